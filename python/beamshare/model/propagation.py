# SPDX-License-Identifier: GPL-3.0-or-later
"""From a site's rays to channels and gains."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .beams import array_response, direction_cosine, for_transmit, station_weights
from .settings import MAX_PBS_BEAMS, Settings
from .site import Site
from .units import from_db

_SINC_HALF_WIDTH = 16  # taps on each side of a fractional delay
_MAX_DELAY_SAMPLES = 4096
_CHUNK_ELEMENTS = 2**20  # bounds the memory of location_gains


def subcarrier_offsets(subcarriers: int) -> np.ndarray:
    """In cycles per sample, ascending; index subcarriers // 2 is DC."""
    return (np.arange(subcarriers) - subcarriers // 2) / subcarriers


def primary_gains(site: Site, settings: Settings) -> np.ndarray:
    """[location, primary beam] power gain, averaged over subcarriers."""
    return np.hstack(
        [_location_gains(site, settings, *primary, "pbs") for primary in _primaries(site, settings)]
    )


def secondary_gains(site: Site, settings: Settings) -> np.ndarray:
    """[location, secondary beam] power gain, averaged over subcarriers."""
    return _location_gains(site, settings, site.secondary, settings.sbs_axis_deg, "sbs")


def sensing_channel(site: Site, settings: Settings) -> np.ndarray:
    """[subcarrier, primary beam, antenna]; the squared magnitude is an SNR."""
    return np.einsum("pj,pkm->jkm", *_sensing_parts(site, settings, delay_line=False))


def sensing_taps(site: Site, settings: Settings) -> np.ndarray:
    """[primary beam, antenna, tap]: `sensing_channel` as a delay line, from the first ray on."""
    return np.einsum("pt,pkm->kmt", *_sensing_parts(site, settings, delay_line=True))


def _sensing_parts(
    site: Site, settings: Settings, delay_line: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each ray's shape [path, tap or subcarrier] and amplitudes [path, primary beam, antenna]."""
    delays, amplitudes = _sensing_rays(site, settings)
    if not delay_line:
        return _delay_phases(delays, settings.subcarriers), amplitudes
    return _delay_taps(delays, site.name), amplitudes


def _delay_taps(delays: np.ndarray, site_name: str) -> np.ndarray:
    """[path, tap] filters for delays in samples. The shortest becomes _SINC_HALF_WIDTH."""
    delays = delays - (delays.min() if len(delays) else 0)
    longest = delays.max(initial=0)
    if longest > _MAX_DELAY_SAMPLES:
        raise InputError(
            f"{site_name}: the paths to one receiver spread over {longest:.0f} samples, "
            f"and the limit is {_MAX_DELAY_SAMPLES}; is delay_ns in nanoseconds?"
        )
    taps = np.arange(int(np.ceil(longest)) + 2 * _SINC_HALF_WIDTH + 1) - _SINC_HALF_WIDTH
    lag = taps - delays[:, None]
    window = np.cos(np.pi / 2 * np.clip(lag / (_SINC_HALF_WIDTH + 1), -1, 1)) ** 2
    return np.sinc(lag) * window


def delay_line_covariance(taps: np.ndarray, subcarriers: int) -> np.ndarray:
    """[subcarrier, primary beam, antenna, antenna] that an unwindowed DFT sees behind `taps`."""
    length = 2 * max(taps.shape[-1], subcarriers)
    lags = np.arange(1 - subcarriers, subcarriers)
    # The DFT weights the cross-correlation with a triangle.
    transform = (1 - np.abs(lags) / subcarriers) * _delay_phases(lags, subcarriers).T
    beams = []
    for spectrum in np.fft.fft(taps, length):
        correlation = np.fft.ifft(spectrum[:, None] * spectrum.conj())[..., lags]
        beams.append(np.tensordot(transform, correlation, axes=(1, 2)))
    return np.stack(beams, axis=1)


def _primaries(site: Site, settings: Settings) -> Iterator[tuple[int, float]]:
    """Node index and array axis of each primary."""
    count, axes = len(site.primaries), settings.pbs_axis_deg
    if len(axes) not in (1, count):
        raise InputError(f"pbs_axis_deg has {len(axes)} values for {count} primaries")
    if count * settings.pbs_beams > MAX_PBS_BEAMS:
        raise InputError(
            f"{site.name}: {count} primaries with {settings.pbs_beams} beams each exceed "
            f"the limit of {MAX_PBS_BEAMS} beams; lower pbs_beams"
        )
    return zip(site.primaries, np.broadcast_to(axes, count).tolist(), strict=True)


def _delay_phases(delay_samples: np.ndarray, subcarriers: int) -> np.ndarray:
    """[path, subcarrier]"""
    return np.exp(-2j * np.pi * np.outer(delay_samples, subcarrier_offsets(subcarriers)))


def _delay_samples(paths: np.ndarray, settings: Settings) -> np.ndarray:
    return paths["delay_ns"] * 1e-9 * settings.bandwidth_hz


def _departures(paths: np.ndarray, settings: Settings, axis_deg: float, station: str) -> np.ndarray:
    """[path, beam] complex amplitude, with the transmit pattern."""
    weights = for_transmit(station_weights(settings, station))
    cosine = direction_cosine(paths["aod_az_deg"], paths["aod_zen_deg"], axis_deg)
    return _amplitudes(paths)[:, None] * (array_response(cosine, weights.shape[1]) @ weights.T)


def _amplitudes(paths: np.ndarray) -> np.ndarray:
    return np.sqrt(from_db(paths["gain_db"])) * np.exp(1j * np.radians(paths["phase_deg"]))


def _primary_departures(paths: np.ndarray, site: Site, settings: Settings) -> np.ndarray:
    """[path, beam of all primaries]; 0 where the path is another station's."""
    return np.hstack(
        [
            _departures(paths, settings, axis, "pbs") * (paths["tx"] == node)[:, None]
            for node, axis in _primaries(site, settings)
        ]
    )


def _location_gains(
    site: Site, settings: Settings, node: int, axis_deg: float, station: str
) -> np.ndarray:
    gains = np.zeros((len(site.node_ids), getattr(settings, f"{station}_beams")))
    for nodes, channel in _channels(site, settings, node, axis_deg, station, settings.subcarriers):
        gains[nodes] = np.mean(np.abs(channel) ** 2, axis=1)
    return gains[site.locations]


def _secondary_channels(site: Site, settings: Settings, bands: int) -> np.ndarray:
    """[location, band, secondary beam] amplitude gain."""
    found = np.zeros((len(site.node_ids), bands, settings.sbs_beams), np.complex64)
    sender = site.secondary, settings.sbs_axis_deg, "sbs"
    for nodes, channel in _channels(site, settings, *sender, bands):
        found[nodes] = channel
    return found[site.locations]


def _channels(
    site: Site, settings: Settings, node: int, axis_deg: float, station: str, bands: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some of the nodes that `node` reaches at a time, and their [node, band, beam] amplitudes."""
    paths = site.paths[site.paths["tx"] == node]
    paths = paths[np.argsort(paths["rx"], kind="stable")]
    receivers, starts = np.unique(paths["rx"], return_index=True)
    bounds = np.append(starts, len(paths))
    per_receiver = bands * getattr(settings, f"{station}_beams") * np.diff(bounds).max(initial=1)
    step = max(1, _CHUNK_ELEMENTS // per_receiver)
    for first in range(0, len(receivers), step):
        edges = bounds[first : first + step + 1]
        part = paths[edges[0] : edges[-1]]
        phases = _delay_phases(_delay_samples(part, settings), bands)
        rays = phases[:, :, None] * _departures(part, settings, axis_deg, station)[:, None, :]
        yield receivers[first : first + step], np.add.reduceat(rays, edges[:-1] - edges[0])


def _between_stations(site: Site) -> np.ndarray:
    """[path] whether it leads from a primary to the secondary."""
    return (site.paths["rx"] == site.secondary) & np.isin(site.paths["tx"], site.primaries)


def _sensing_rays(site: Site, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Delays [path] in samples, and amplitudes [path, primary beam, antenna] over the noise."""
    paths = site.paths[_between_stations(site)]
    departures = _primary_departures(paths, site, settings)
    cosine = direction_cosine(paths["aoa_az_deg"], paths["aoa_zen_deg"], settings.sbs_axis_deg)
    arrivals = array_response(cosine, station_weights(settings, "sbs").shape[1])
    scale = np.sqrt(from_db(settings.primary_dbm - settings.noise_dbm))
    return _delay_samples(paths, settings), scale * departures[:, :, None] * arrivals[:, None, :]
