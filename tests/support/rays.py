# SPDX-License-Identifier: GPL-3.0-or-later
"""What the users really hear of the secondary's beams, from the site's rays alone."""

import numpy as np

_BANDS = 64  # a channel hardly changes within one


class Rays:
    def __init__(self, site, setup):
        settings, weights = setup.settings, setup.profile.sbs_weights
        paths = site.paths[site.paths["tx"] == site.secondary]
        cosine = np.sin(np.radians(paths["aod_zen_deg"])) * np.cos(
            np.radians(paths["aod_az_deg"] - settings.sbs_axis_deg)
        )
        amplitude = 10 ** (paths["gain_db"] / 20) * np.exp(1j * np.radians(paths["phase_deg"]))
        elements = np.exp(1j * np.pi * np.outer(cosine, range(setup.antennas)))
        leaving = amplitude[:, None] * (elements @ (weights.T / np.abs(weights).sum(axis=1)))
        centres_hz = ((np.arange(_BANDS) + 0.5) / _BANDS - 0.5) * settings.bandwidth_hz
        delayed = np.exp(-2j * np.pi * np.outer(centres_hz, paths["delay_ns"] * 1e-9))
        arriving = [paths["rx"] == node for node in site.locations]
        # [band, location, beam]
        self._channel = np.stack([delayed[:, own] @ leaving[own] for own in arriving], axis=1)

    def heard_mw(self, beams):
        """[location] mean power, for beams [beam, sample] in sqrt(mW) that repeat for ever."""
        spectrum = np.fft.fftshift(np.fft.fft(beams), axes=1) / beams.shape[1]
        bands = np.array_split(spectrum, _BANDS, axis=1)
        cross = np.array([band @ band.conj().T for band in bands])
        return np.sum(self._channel @ cross * self._channel.conj(), axis=(0, 2)).real
