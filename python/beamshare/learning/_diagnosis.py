# SPDX-License-Identifier: GPL-3.0-or-later
"""Why slots fit no state. Each usual fault is undone in turn, until the slots do fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native
from ..model.settings import MAX_PBS_BEAMS
from ..model.setup import Setup
from ..model.units import from_db, to_db
from ._sources import noise_floor

_CURED = 0.7  # share of the slots that must fit
_NOTABLE_DB = 3.0
_WEAK_STREAM_DB, _DEAD_STREAM_DB = 6.0, 12.0  # below the others
_WRONG_LEVEL_DB = 10.0  # for which `robust` refuses a slot whatever else is right
_STEADY = 0.5  # a stranger's least level over its median
_TINY = 1e-30
_GAINS_DB = np.arange(-100, 100.5, 0.5)
_MOST_STATES = 256  # whose energies are compared
_ENERGY_DB = 1.0  # within which energies count as explained


@dataclass(frozen=True, eq=False)
class _Trial:
    """Refused slots and what was expected of them, over the expected noise power."""

    heard: np.ndarray  # [slot, subcarrier, stream, stream]
    channel: np.ndarray
    spread: np.ndarray
    samples: int

    @cached_property
    def _examined(self) -> tuple[Any, ...]:
        streams = np.eye(self.heard.shape[-1])
        model = _native.SensingModel(self.channel, self.spread, streams, 1, self.samples)
        options = _native.DetectorOptions(_native.DetectorMethod.robust, check_fit=False)
        return _native.StateDetector(model, options).examine(np.complex64(self.heard))

    @property
    def levels(self) -> np.ndarray:
        """[slot, beam] as `robust` fits them."""
        return np.nan_to_num(self._examined[1])

    @property
    def fits(self) -> bool:
        return bool(np.mean(self._examined[4]) >= _CURED)

    @cached_property
    def noise(self) -> float:
        return noise_level(self.heard, self.samples)

    @property
    def expected_powers(self) -> np.ndarray:
        """[subcarrier, stream] of the signal, with half of the beams on."""
        return np.sum(np.abs(self.channel) ** 2, axis=1) / 2

    def louder(self, factor: float) -> "_Trial":
        return replace(self, channel=self.channel * factor**0.5, spread=self.spread * factor)

    def on_subcarriers(self, kept: np.ndarray) -> "_Trial":
        return _Trial(self.heard[:, kept], self.channel[kept], self.spread[kept], self.samples)

    def on_streams(self, kept: np.ndarray) -> "_Trial":
        heard, spread = (x[..., kept, :][..., kept] for x in (self.heard, self.spread))
        return _Trial(heard, self.channel[..., kept], spread, self.samples)


def likely_cause(setup: Setup, model: Any, energy: np.ndarray, covariance: np.ndarray) -> str:
    """A clause, from the detector's SensingModel and its refused inputs, [slot, value] in mW.

    Without values in `covariance`, only the level can be examined.
    """
    if not covariance.size:
        return _cause_in_energies(setup, model.signatures(), energy / model.noise_mw)
    shape = (len(covariance), len(model.channel), setup.rx_streams, setup.rx_streams)
    heard = np.nan_to_num(covariance.reshape(shape)).astype(complex) / model.noise_mw
    trial = _Trial(heard, model.channel, model.spread, model.samples)
    return receiver_fault(setup, heard) or next(_causes(setup, trial))


def receiver_fault(setup: Setup, heard: np.ndarray) -> str | None:
    """What shows in slots [slot, subcarrier, stream, stream] whatever the signatures are."""
    powers = _powers(heard)
    if not powers.any():
        return "all samples are zero; check what feeds the receive streams"
    if _is_mirrored(setup, heard):
        return "the spectrum is mirrored, as with real samples; both I and Q are needed"
    streams = powers.mean(axis=(0, 1))
    others = np.delete(np.arange(len(streams)), streams.argmin())
    noise = np.linalg.eigvalsh(heard.mean(axis=1)[:, others][..., others]).min(initial=np.inf)
    if len(others) and streams.min() < min(noise, 1) * from_db(-_DEAD_STREAM_DB):
        return f"{_stream(setup, streams.argmin())} is dead: it lacks even the noise of the others"
    quietest = powers.mean(axis=2).min(axis=0)
    if len(quietest) > 2 and quietest.max() > from_db(2 * _NOTABLE_DB) * np.sort(quietest)[-2]:
        return _spur_text(setup, int(quietest.argmax()))
    return None


def noise_level(heard: np.ndarray, samples: int) -> float:
    """However far it is from 1."""
    return float(np.median(noise_floor(heard, samples, (_TINY, np.inf))))


def level_text(primary_db: float | None, noise_db: float) -> str:
    """Both are relative to the profile. The primary's is None if it is not known."""

    def off(db: float) -> str:
        return f"{abs(db):.0f} dB {'above' if db > 0 else 'below'} the profile's"

    scale = "check rx_full_scale_dbm and the receiver's gain"
    if primary_db is None:
        return f"the noise is {off(noise_db)}; {scale}, and noise_dbm"
    if abs(primary_db - noise_db) < min(_NOTABLE_DB, abs(noise_db)):
        return f"the level of the primary and of the noise is {off(primary_db)}; {scale}"
    if abs(noise_db) < min(_NOTABLE_DB, abs(primary_db)):
        return f"the primary's level is {off(primary_db)}; check primary_dbm and the antennas"
    if abs(primary_db) < _NOTABLE_DB:
        return f"the noise is {off(noise_db)}; check noise_dbm"
    return f"the primary's level is {off(primary_db)}, and the noise is {off(noise_db)}; {scale}"


def _causes(setup: Setup, trial: _Trial) -> Iterator[str]:
    """The most specific come first."""
    detector = setup.settings.detector
    primary_db, noise_db, cured = _levels_db(trial)
    if cured and max(abs(primary_db), abs(noise_db)) >= (
        _NOTABLE_DB if detector == "robust" else 1
    ):
        yield level_text(primary_db, noise_db)
    if trial.fits and detector != "robust":
        yield f"the air differs from the profile by more than {detector} allows; use robust"
    if trial.fits or replace(trial, samples=-(-trial.samples // 2)).fits:
        yield "they only just miss; chance, or a small change of the channel, does that"
    yield from _stream_causes(setup, trial)
    yield from _spectrum_causes(setup, trial)
    if (above_db := _stranger_db(trial)) is not None:
        yield f"another transmitter is on the air, about {above_db:.0f} dB above the noise"
    if abs(noise_db) > _WRONG_LEVEL_DB:
        yield level_text(None, noise_db)
    if setup.settings.adapt:
        yield "the channel changed faster than adapt follows, or another transmitter came on"
    yield (
        "the signatures on the air are not the profile's: the channel or the antennas' phases "
        "differ; turn adapt on, or calibrate and learn the profile again"
    )


def _levels_db(trial: _Trial) -> tuple[float, float, bool]:
    """Of the primary and of the noise, and whether the slots fit once those are undone."""
    # Where every slot is busy, some of the signal can pass for noise. So 1 is tried first.
    for noise in (1.0, trial.noise):
        scaled = replace(trial, heard=trial.heard / noise)
        signal = max(_powers(scaled.heard).mean() - trial.noise / noise, 0.01)
        rough = signal / max(trial.expected_powers.mean(), _TINY)
        highest = scaled.louder(rough).levels.max(axis=1)
        level = rough * max(np.quantile(highest, 0.75), 1e-3)
        if cured := scaled.louder(level).fits:
            break
    noise_db = float(to_db(trial.noise))
    if signal < 0.1:  # only idle slots were refused
        return 0.0, noise_db, cured
    return float(to_db(level * noise)), noise_db, cured


def _stream_causes(setup: Setup, trial: _Trial) -> Iterator[str]:
    if setup.rx_streams < 2:
        return
    heard = np.maximum(_powers(trial.heard).mean(axis=(0, 1)), _TINY)
    level_db = to_db(heard / (1 + trial.expected_powers.mean(axis=0)))
    others = np.delete(np.arange(len(heard)), weakest := level_db.argmin())
    below_db = np.median(level_db[others]) - level_db[weakest]
    if below_db > _WEAK_STREAM_DB and trial.on_streams(others).fits:
        yield f"{_stream(setup, weakest)} is {below_db:.0f} dB too weak; check its cable and gain"
    if replace(trial, heard=trial.heard[..., ::-1, ::-1]).fits:
        yield "the antennas are in reverse order; check the cables and sbs_axis_deg"


def _spectrum_causes(setup: Setup, trial: _Trial) -> Iterator[str]:
    every = np.arange(len(trial.channel))
    if len(every) < 4:
        return
    quietest = _powers(trial.heard).mean(axis=2).min(axis=0)
    peak = int(np.argmax(quietest[1:-1] / np.maximum(quietest[:-2] + quietest[2:], _TINY))) + 1
    stands_out = quietest[peak] > quietest[peak - 1] + quietest[peak + 1]
    if stands_out and trial.on_subcarriers(np.delete(every, peak)).fits:
        yield _spur_text(setup, peak)
    inner = every[len(every) // 4 : -(len(every) // 4)]
    level = _powers(trial.heard).mean(axis=(0, 2)) / (1 + trial.expected_powers.mean(axis=1))
    sags = level[inner].mean() > from_db(2 * _NOTABLE_DB) * level[[0, -1]].min()
    if sags and trial.on_subcarriers(inner).fits:
        yield "the edges of the band differ from the profile; raise guard_subcarriers"


def _stranger_db(trial: _Trial) -> float | None:
    """Its level, if one more beam that is on in every slot explains them."""
    if trial.channel.shape[1] >= MAX_PBS_BEAMS:
        return None
    # What all slots have in common is what their harmonic mean keeps.
    loading = _TINY + trial.heard.shape[-1] / trial.samples
    loaded = trial.heard + loading * np.eye(trial.heard.shape[-1])
    values, vectors = np.linalg.eigh(np.linalg.inv(np.linalg.inv(loaded).mean(axis=0)))
    beam = vectors[..., -1] * np.sqrt(np.maximum(values[:, -1:] - 1, 0.01))
    wider = replace(
        trial,
        channel=np.concatenate([trial.channel, beam[:, None]], axis=1),
        spread=np.concatenate([trial.spread, 0 * trial.spread[:, :1]], axis=1),
    )
    level = wider.levels[:, -1]
    if not wider.fits or np.quantile(level, 0.1) <= _STEADY * max(np.median(level), 0.1):
        return None
    return float(to_db(np.median(level) * np.mean(np.abs(beam) ** 2)))


def _cause_in_energies(setup: Setup, signatures: np.ndarray, energy: np.ndarray) -> str:
    idle, energy = signatures[0], np.maximum(np.nan_to_num(energy), _TINY)
    added = signatures[:: -(-len(signatures) // _MOST_STATES)] - idle

    def error_db(primary_db: float, noise_db: float) -> float:
        expected = added * from_db(primary_db) + idle * from_db(noise_db)
        return float(np.abs(to_db(energy[:, None] / expected)).max(axis=2).min(axis=1).mean())

    # In idle slots the primary's level does not matter, so the smallest change wins a tie.
    tried = [
        (p * db, n * db) for db in sorted(_GAINS_DB, key=abs) for p, n in ((1, 0), (0, 1), (1, 1))
    ]
    errors = np.array([error_db(*levels) for levels in tried])
    best = tried[errors.argmin()]
    if errors.min() < _ENERGY_DB and max(map(abs, best)) >= 1:
        return level_text(*best)
    return (
        f"the beams' energies differ from the profile by more than {setup.settings.detector} "
        "allows; robust allows more, and can tell more causes apart"
    )


def _is_mirrored(setup: Setup, heard: np.ndarray) -> bool:
    offsets = np.array(setup.settings.sensed_subcarriers) - setup.settings.subcarriers // 2
    above, below = np.nonzero((offsets[:, None] == -offsets) & (offsets[:, None] > 0))
    difference = np.abs(heard[:, above] - heard[:, below].conj()).sum()
    return bool(difference < 1e-3 * np.abs(heard[:, above]).sum())


def _spur_text(setup: Setup, sensed: int) -> str:
    settings = setup.settings
    offset = settings.sensed_subcarriers[sensed] - settings.subcarriers // 2
    if offset == 0:
        return "the receiver has a DC offset; set drop_dc, or tune with an LO offset"
    offset_khz = offset * settings.bandwidth_hz / settings.subcarriers / 1e3
    return f"a narrow signal or a spur lies near {offset_khz:+.4g} kHz from the centre"


def _stream(setup: Setup, index: Any) -> str:
    return f"{'antenna' if setup.settings.inputs == 'antennas' else 'receive beam'} {index}"


def _powers(heard: np.ndarray) -> np.ndarray:
    """[slot, subcarrier, stream]"""
    return np.einsum("tfmm->tfm", heard).real
