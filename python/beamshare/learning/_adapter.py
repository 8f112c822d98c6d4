"""Learns the signatures while the station runs: listens, follows, and starts over."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from ..errors import InputError
from ..model.profile import Profile
from ..model.setup import Setup
from ..model.units import from_db, to_db
from ._identity import Identity
from ._novelty import Novelty
from ._pairing import MAX_PAIRED_BEAMS, Pairer
from ._source_search import FIRST_CROSSTALK, Explanation, blind_guess, explain, grown
from ._sources import LEAST_SEEN, Labels, Sources, noise_floor

BATCH = 8  # slots between lessons

_WINDOW_ELEMENTS = 2**23
_LIFETIME = 256  # slots for which a lesson holds if no other follows
_RECENT = 16  # slots in which misfits are counted
_JUMP_SHARE = 0.3  # of the busy ones among them
_MOST_MISFITS = 2  # in a batch
_MOST_MISFIT_SHARE = 0.1  # of the slots that new signatures were learned from
_LEAST_GAIN = 0.02  # in Explanation.cost, for which the sources are exchanged
_PAUSE, _COMPLETE_PAUSE = 0.4, 2.0  # between searches, as a share of the time since the start
_CLEAN_RESIDUAL = 0.2
_LONGEST_REVIEW = 1024
_NOISE_DB = 10.0  # from the profile's noise, either way
_MOST_WEAKNESS_DB = 20.0  # of the primary, below the profile
_CROSSTALK_MARGIN = 1.5
_PRIOR_SLOTS = 2  # the weight of FIRST_CROSSTALK against slots that have tested a source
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


@dataclass(eq=False)
class _Track:
    """Sources that are being followed."""

    sources: Sources
    labels: Labels  # of the newest slots of the window
    identity: Identity
    tested: int = 0  # slots that were labelled before the sources had learned from them
    trial: int = 0  # how many must be
    unfitted: int = 0  # slots since the last refit

    def is_complete(self) -> bool:
        """Whether every beam has a source, and these leave little unexplained."""
        return (
            self.sources.resolved(self.labels).sum() == self.sources.setup.profile.pbs_beams
            and self.labels.usual_residual() < _CLEAN_RESIDUAL
        )

    def crosstalk(self, slots: int) -> np.ndarray:
        """[source] the level that it seems to have while off, in slots that it had not seen.

        This is how the signatures' own error reaches the posterior, whatever its cause.
        """
        labels = self.labels[max(len(self.labels.fits) - min(self.tested, slots), 0) :]
        busy = labels.fits & labels.surely_on.any(axis=1)
        precision = FIRST_CROSSTALK**2 / (FIRST_CROSSTALK**2 + labels.sd**2)
        weights = (labels.on < 0.5) * busy[:, None] * precision
        excess = np.sum(
            weights * (_CROSSTALK_MARGIN**2 * labels.fitted**2 - labels.sd**2), axis=0
        ).clip(0)
        return np.sqrt(
            (excess + _PRIOR_SLOTS * FIRST_CROSSTALK**2) / (weights.sum(axis=0) + _PRIOR_SLOTS)
        )


class Adapter:
    """Takes slots in their order, and says how later ones are to be judged."""

    def __init__(self, setup: Setup) -> None:
        check_adaptable(setup)
        self._setup, self._pace = setup, _Pace.of(setup)
        self._traced = Sources.of_profile(setup)
        self._window = np.empty((0, *self._traced.added.shape[1:]), np.complex64)
        self._track: _Track | None = None
        self._lost: _Track | None = None  # before the last jump
        self._age = 0  # slots since the start or the last jump
        self._next_search = self._pace.listen
        self._misfits = 0  # since the last search
        self._weakness_db: tuple[float, float] | None = None  # of the primary when last heard
        self._novelty = Novelty(setup.settings.samples)
        self.air: _native.LearnedAir | None = None  # the last lesson, unless it was to listen
        self.restarts = 0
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
        elif len(batch := self._novelty.thinned(batch)):
            self.air = self._lesson(batch)
        if self.air:
            self.air.last_slot = last_slot + _LIFETIME
        return self.air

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
        resolved = track.sources.resolved(track.labels)
        if (weakness_db := self._heard_weakness_db(track.sources.of(resolved))) is None:
            return None
        track.identity.update(track.sources, resolved, self._age, weakness_db)
        self.status = track.identity.describe()
        if not track.identity.plausible:
            return None
        sources = track.sources.for_deciding(track.labels[-self._pace.search :].usual_residual())
        noise_mw = from_db(self._setup.profile.noise_dbm)
        return _native.LearnedAir(
            sources=sources.model(track.crosstalk(4 * self._pace.horizon), noise_mw),
            equaliser=(1 / track.sources.noise).tolist(),
            meaning=track.identity.meaning,
            most_misfits=_MOST_MISFITS,
        )

    def _noise_is_plausible(self) -> bool:
        """A dead receiver or a wrong scale must not be learned as the way things are."""
        self._noise = noise_floor(self._window[-self._pace.search :], self._setup.settings.samples)
        off_db = to_db(np.median(self._noise))
        if abs(off_db) > _NOISE_DB:
            side = "above" if off_db > 0 else "below"
            self.status = (
                f"the quietest slots are more than {_NOISE_DB:g} dB {side} the "
                "profile's noise; check the receiver, rx_full_scale_dbm and noise_dbm"
            )
            self._start_over(keep=BATCH)
        return bool(abs(off_db) <= _NOISE_DB)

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

    def _follow(self, track: _Track, batch: np.ndarray) -> None:
        pace = self._pace
        crosstalk = np.maximum(track.crosstalk(4 * pace.horizon), _TRAINING_CROSSTALK)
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

    def _refit(self, track: _Track) -> None:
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
            self.restarts += 1
        self._window, self._weakness_db = self._window[-keep:], None
        self._age, self._misfits = len(self._window), 0
        self._next_search = self._pace.resume if self._lost else self._pace.listen

    def _search(self) -> None:
        """Looks for the sources afresh. Following alone could keep an error for ever."""
        pace, track = self._pace, self._track
        slots = self._window[-pace.search :]
        complete = track and track.is_complete()
        pause = self._age * (_COMPLETE_PAUSE if complete else _PAUSE)
        self._next_search = self._age + round(min(pause, _LONGEST_REVIEW if track else pace.search))
        self._misfits = 0
        if not track and self._resume(slots):
            return
        if self._age < pace.listen:
            self._next_search = min(self._next_search, pace.listen)
            return

        guesses = [blind_guess(slots, self._traced), track.sources if track else self._traced]
        found = [explain(slots, guess) for guess in guesses]
        costs = [each.cost(slots) for each in found]
        best = found[int(costs[1] < costs[0] + _LEAST_GAIN)]
        if track and best is found[1] and _are_same(track.sources, best.sources, or_fewer=True):
            self._grow(track)
        elif best.misfits <= _MOST_MISFIT_SHARE * len(slots):
            self._track = _Track(
                best.sources, best.labels, Identity(self._pairer), trial=pace.trial
            )
            self._lost = None
        elif not track:
            self.status = (
                f"{best.misfits} of the last {len(slots)} slots are no sum of up to "
                f"{len(self._traced)} steady signatures; is there another transmitter, "
                "or a channel that moves fast?"
            )

    def _grow(self, track: _Track) -> None:
        """Adds a beam that is too seldom on to be found in a search's few slots."""
        slots = self._window[-len(track.labels.fits) :]
        wider = grown(slots, Explanation(track.sources, track.labels))
        if len(wider.sources) > len(track.sources):
            self._track = _Track(wider.sources, wider.labels, Identity(self._pairer))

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
        self._track, self._lost = _Track(found.sources, found.labels, lost.identity), None
        return True

    def _has_proved_itself(self, track: _Track) -> bool:
        if track.tested < track.trial:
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
