# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns the signatures while the station runs: listens, follows, and starts over."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from ..errors import InputError
from ..model._whole_slots import WholeSlots
from ..model.profile import Profile
from ..model.setup import Setup
from ..model.units import from_db, to_db
from ._diagnosis import level_text, noise_level, receiver_fault
from ._identity import Identity
from ._novelty import Novelty
from ._pairing import MAX_PAIRED_BEAMS, Pairer
from ._source_search import Explanation, blind_guess, explain, grown
from ._sources import LEAST_SEEN, Sources, noise_floor
from ._track import Track

BATCH = 8  # slots between lessons

_WINDOW_ELEMENTS = 2**23
_WHOLE_TOLERANCE = 1.5  # wide, since slots are few and misfits are left out later
_LIFETIME = 256  # slots for which a lesson holds if no other follows
_RECENT = 16  # slots in which misfits are counted
_JUMP_SHARE = 0.3  # of the busy ones among them
_MOST_MISFITS = 2  # in a batch
_MOST_MISFIT_SHARE = 0.1  # of the slots that new signatures were learned from
_LEAST_GAIN = 0.02  # in Explanation.cost, for which the sources are exchanged
_PAUSE, _COMPLETE_PAUSE = 0.4, 2.0  # between searches, as a share of the time since the start
_PATIENCE = 4  # trials for which the station waits until every source is confirmed
_BURSTY = 0.3  # share of slots that repeat
_LONGEST_REVIEW = 1024
_NOISE_DB = 10.0  # from the profile's noise, either way
_MOST_WEAKNESS_DB = 20.0  # of the primary, below the profile
_TRAINING_CROSSTALK = 0.02


def check_adaptable(setup: Setup) -> None:
    settings = setup.settings
    if settings.detector != "robust":
        raise InputError(f"adapt needs the robust detector, not {settings.detector}")
    if settings.risk_bound is None:
        raise InputError("adapt needs a risk, to keep masks safe under its doubts; it is off")
    if (beams := setup.profile.pbs_beams) > MAX_PAIRED_BEAMS:
        raise InputError(f"adapt can pair at most {MAX_PAIRED_BEAMS} primary beams, not {beams}")


@dataclass(frozen=True)
class _Pace:
    """In the slots that Novelty keeps. More beams and shorter windows need more of them."""

    resume: int  # to take up the last signatures again
    listen: int  # to find them from nothing
    trial: int  # later slots that must fit before anything is sent
    horizon: int  # a slot of this age has half of its weight
    refit: int
    search: int  # the most that a search looks at
    window: int

    @classmethod
    def of(cls, setup: Setup) -> "_Pace":
        beams = max(setup.profile.pbs_beams, 2)
        slow = min(max(100 / setup.settings.samples, 1) ** 0.5, 4)
        horizon, listen = round(2 * beams**2 * slow), round(beams * (4 + 2 * beams) * slow)
        window = max(min(max(256, 4 * horizon), _WINDOW_ELEMENTS // setup.covariance_size), listen)
        return cls(
            listen // 2, listen, 4 * beams, horizon, 4 * beams, min(3 * listen, window), window
        )


class Adapter:
    """Takes slots in their order, and says how later ones are to be judged."""

    def __init__(self, setup: Setup) -> None:
        check_adaptable(setup)
        self._setup, self._pace = setup, _Pace.of(setup)
        self._traced = Sources.of_profile(setup)
        self._window = np.empty((0, *self._traced.added.shape[1:]), np.complex64)
        self._track: Track | None = None
        self._lost: Track | None = None  # before the last jump
        self._age = 0  # slots since the start or the last jump
        self._searched_at, self._next_search = 0, self._pace.listen
        self._misfits = 0  # since the last search
        self._weakness_db: tuple[float, float] | None = None  # of the primary when last heard
        self._novelty = Novelty(setup.settings.samples)
        in_parts = setup.settings.sub_band_count > 1
        self._whole = WholeSlots(setup.settings.samples, _WHOLE_TOLERANCE) if in_parts else None
        self.air: _native.LearnedAir | None = None  # the last lesson, unless it was to listen
        self.status = "listening for the primary's beams"

    @cached_property
    def _pairer(self) -> Pairer:
        return Pairer(self._setup)

    def learn(self, covariance_mw: np.ndarray, last_slot: int) -> _native.LearnedAir | None:
        """From [slot, sensed subcarrier, stream, stream]. None means to go on listening."""
        with np.errstate(over="ignore", invalid="ignore"):
            batch = covariance_mw / np.float32(from_db(self._setup.profile.noise_dbm))
            batch = batch[np.abs(batch).max(axis=(1, 2, 3)) < 1e15]
        if not len(batch):
            self.air = None
        elif len(batch := self._novelty.thinned(self._whole_slots(batch))):
            self.air = self._lesson(batch)
        if self.air:
            self.air.last_slot = last_slot + _LIFETIME
        return self.air

    def _whole_slots(self, batch: np.ndarray) -> np.ndarray:
        return batch[self._whole.among(batch)] if self._whole else batch

    def _lesson(self, batch: np.ndarray) -> _native.LearnedAir | None:
        self._window = np.concatenate([self._window, batch])[-self._pace.window :]
        self._age += len(batch)
        if not self._noise_is_plausible():
            return None
        if self._track:
            self._follow(self._track, batch)
        if self._age >= self._next_search:
            self._search()
        if not (track := self._track) or not self._has_proved_itself(track):
            return None
        resolved = track.resolved()
        if resolved.sum() < len(self._traced):
            self._next_search = min(self._next_search, self._searched_at + self._pause(False))
        if (weakness_db := self._heard_weakness_db(track.sources.of(resolved))) is None:
            return None
        track.identity.update(track.sources, resolved, self._age, weakness_db)
        self.status = track.identity.describe()
        if not track.identity.plausible:
            return None
        sources = track.sources.for_deciding(track.labels[-self._pace.search :].usual_residual())
        noise_mw = from_db(self._setup.profile.noise_dbm)
        return _native.LearnedAir(
            sources=sources.model(track.crosstalk(), noise_mw),
            equaliser=(1 / track.sources.noise).tolist(),
            meaning=track.identity.meaning,
            most_misfits=_MOST_MISFITS,
        )

    def _noise_is_plausible(self) -> bool:
        """A dead receiver or a wrong scale must not be learned as the way things are."""
        slots, samples = self._window[-self._pace.search :], self._setup.settings.samples
        self._noise = noise_floor(slots, samples)
        if abs(to_db(np.median(self._noise))) <= _NOISE_DB:
            return True
        self._start_over(keep=_RECENT)
        self.status = receiver_fault(self._setup, slots) or level_text(
            None, to_db(noise_level(slots, samples))
        )
        return False

    def _heard_weakness_db(self, switching: Sources) -> float | None:
        """The most by which the primary may be weaker than profiled; None to stay silent."""
        if len(switching):
            self._weakness_db = self._pairer.weakness_db(switching.added)
        if self._weakness_db is None:
            self.status = (
                "no beam of the primary has been heard to switch yet; "
                "an idle primary and a deaf receiver look the same"
            )
            return None
        least, most = self._weakness_db
        if least > _MOST_WEAKNESS_DB:
            self.status = (
                f"the primary is {least:.0f} dB weaker than in the profile; check the antennas, "
                "primary_dbm, and whether a strong signal overloads the receiver"
            )
            return None
        return most

    def _follow(self, track: Track, batch: np.ndarray) -> None:
        pace = self._pace
        crosstalk = np.maximum(track.crosstalk(), _TRAINING_CROSSTALK)
        fresh = track.sources.label(batch, crosstalk)
        track.labels = (track.labels + fresh)[-len(self._window) :]
        track.tested += len(batch)
        track.unfitted += len(batch)

        recent = track.labels[-min(max(_RECENT, len(batch)), track.tested) :]
        misfits = np.flatnonzero(~recent.fits)
        busy = len(misfits) + recent.surely_on.any(axis=1).sum()
        if len(misfits) > max(_MOST_MISFITS, _JUMP_SHARE * busy):
            self.status = "the signatures have changed at once; listening again"
            self._start_over(keep=len(recent.fits) - misfits[0])
            return
        self._misfits += np.sum(~fresh.fits)
        if self._misfits >= LEAST_SEEN and len(track.sources) < len(self._traced):
            self._next_search = min(self._next_search, self._age + pace.refit)
        if track.unfitted >= pace.refit:
            self._refit(track)

    def _refit(self, track: Track) -> None:
        # A source that has not been on for a whole window is no longer known.
        if not (known := track.labels.surely_on.any(axis=0)).all():
            track.sources, track.labels = track.sources.of(known), track.labels.of(known)
            track.identity = Identity(self._pairer)
        scale = track.labels.full_levels()
        track.labels = track.labels.over(scale)
        age = np.arange(len(track.labels.fits))[::-1]
        # The long tail keeps beams that are seldom on.
        weights = track.labels.fits / (1 + (age / self._pace.horizon) ** 2)
        sources = replace(track.sources.times(scale), noise=self._noise)
        sources = sources.tolerating(track.labels[-self._pace.search :].usual_residual())
        track.sources = sources.refit(self._window[-len(age) :], track.labels, weights)
        track.unfitted = 0

    def _start_over(self, keep: int) -> None:
        if self._track:
            self._lost, self._track = self._track, None
        self._window, self._weakness_db = self._window[-keep:], None
        self._age, self._misfits = len(self._window), 0
        self._next_search = self._pace.resume if self._lost else self._pace.listen

    def _search(self) -> None:
        """Looks for the sources afresh. Following alone could keep an error for ever."""
        pace, track = self._pace, self._track
        slots = self._window[-pace.search :]
        self._searched_at = self._age
        self._next_search = self._age + self._pause(bool(track and track.is_complete()))
        self._misfits = 0
        if not track and self._resume(slots):
            return
        if self._age < pace.listen:
            self._next_search = min(self._next_search, pace.listen)
            return

        guesses = [track.sources if track else self._traced, blind_guess(slots, self._traced)]
        if self._novelty.repeating > _BURSTY:
            guesses.append(blind_guess(slots, self._traced, by_steps=True))
        found = [explain(slots, guess) for guess in guesses]
        best = min(found, key=lambda each: each.cost(slots) - _LEAST_GAIN * (each is found[0]))
        if track and best is found[0] and _are_same(track.sources, best.sources, or_fewer=True):
            self._grow(track)
        elif best.misfits <= _MOST_MISFIT_SHARE * len(slots):
            self._take_up(best, trial=pace.trial)
        elif not track:
            self.status = receiver_fault(self._setup, slots) or (
                f"{best.misfits} of the last {len(slots)} slots are no sum of up to "
                f"{len(self._traced)} steady signatures; is there another transmitter, "
                "or a channel that moves fast?"
            )

    def _take_up(
        self, found: Explanation, identity: Identity | None = None, trial: int = 0
    ) -> None:
        identity, memory = identity or Identity(self._pairer), 4 * self._pace.horizon
        self._track = Track(found.sources, found.labels, identity, memory, trial=trial)
        self._lost = None

    def _pause(self, complete: bool) -> int:
        """From the last search to the next."""
        pause = self._searched_at * (_COMPLETE_PAUSE if complete else _PAUSE)
        return round(min(pause, _LONGEST_REVIEW if self._track else self._pace.search))

    def _grow(self, track: Track) -> None:
        """Adds a beam that is too seldom on to be found in a search's few slots."""
        slots = self._window[-len(track.labels.fits) :]
        wider = grown(slots, Explanation(track.sources, track.labels))
        if len(wider.sources) > len(track.sources):
            self._take_up(wider)

    def _resume(self, slots: np.ndarray) -> bool:
        """After a jump too small to confuse them, the sources keep their beams."""
        if not (lost := self._lost):
            return False
        found = explain(slots, lost.sources)
        if found.misfits > _MOST_MISFIT_SHARE * len(slots) or not _are_same(
            lost.sources, found.sources
        ):
            return False
        if (found.sources.resolved(found.labels) != lost.sources.resolved(lost.labels)).any():
            return False
        self._take_up(found, lost.identity)
        return True

    def _has_proved_itself(self, track: Track) -> bool:
        waiting = track.tested < _PATIENCE * self._pace.trial and not track.confirmed().all()
        if track.tested < track.trial or waiting:
            self.status = "testing the learned signatures on further slots"
            return False
        return True

    def profile(self) -> Profile | None:
        """The profile with the signatures as they are now; None while they are not known."""
        track, old = self._track, self._setup.profile
        if not (self.air and track):
            return None
        if self._setup.rx_streams < old.antennas:
            raise InputError("with fewer beams than antennas at the inputs, no profile can be made")
        sensed = np.array(self._setup.settings.sensed_subcarriers)
        nearest = np.abs(np.arange(old.subcarriers)[:, None] - sensed).argmin(axis=1)
        to_antennas = np.linalg.inv(self._setup.to_streams)
        sources, beams = track.identity.certain()
        heard, leaked = (part[nearest] for part in track.sources.of(sources).parts)
        channel, spread = np.zeros_like(old.channel), np.zeros_like(old.spread)
        channel[:, beams] = heard @ to_antennas.T
        spread[:, beams] = to_antennas @ leaked @ to_antennas.conj().T
        notes = [
            f"primary beam {k} was not identified on the air, so it has no signature"
            for k in range(old.pbs_beams)
            if k not in beams
        ]
        return replace(
            old, channel=channel, spread=spread, notes=tuple(dict.fromkeys([*old.notes, *notes]))
        )


def _are_same(before: Sources, after: Sources, or_fewer: bool = False) -> bool:
    """Whether each source is far nearer to its own earlier self than to any other."""
    if len(after) != len(before):
        return or_fewer and len(after) < len(before)
    distance = before.distances(after)
    others = np.where(np.eye(len(before)), 1, np.minimum(distance, distance.T)).min(
        axis=1, initial=1
    )
    return bool((np.diag(distance) < 0.6 * others).all())
