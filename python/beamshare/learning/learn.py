# SPDX-License-Identifier: GPL-3.0-or-later
"""From a survey to a profile."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model._clock_time import clock_time
from ..model._whole_slots import WholeSlots
from ..model.beams import for_sensing, station_weights
from ..model.options import integer, option, parse_fields, real
from ..model.profile import Profile
from ..model.survey import Area, Reports, Sensing, listening_timing
from ..model.units import from_db, to_db
from ._drive import Pools, gathered, is_drive
from ._false_levels import without_false_levels
from ._places import Coverage, Places, cover, forbidding
from .gains import Gains, Heard
from .labels import check_beam_count, label_by_sensing, label_with_reports
from .regions import Regions, Uplinks, draw_gains, thinly_reported
from .signatures import Signatures, Slots, state_flags, unpack

MAX_REGIONS = 100_000

_LEARNING = "learning"
_MOST_REGION_STATES = 2**25
_LEAST_SLOTS = 50
_WHOLE_TOLERANCE = 0.85  # narrow, since a survey has slots to spare
_NONE_WHOLE = "none falls into a slot in which each beam is off or fills the carrier"
_LEAST_IDLE_SLOTS = 2
_REPORTED_LABEL_DOUBT = 2.0  # labels from the reports have errors that the draws do not model
_UNEVEN_NOISE = 2.0  # ratio of the strongest direction to the noise floor while all beams are off
_MANY_POSITIONS = 10  # in one region
_FEW_REGIONS = 4
_LEAST_SPAN_M = 5.0
_NOTABLE_FAR_SHARE = 0.01


@dataclass(frozen=True)
class Learning:
    """How a profile is learned. Each field is also a command-line flag and a YAML key."""

    region_m: float | None = option(
        None,
        real(1e-3, 1e6),
        _LEARNING,
        "side of the cubes whose reports are pooled; by default 1, and for a drive as it needs",
    )
    user_noise_dbm: float | None = option(
        None,
        real(-300, 300),
        _LEARNING,
        "noise power of the users' receivers; by default the secondary's own",
    )
    draws: int = option(
        32, integer(2, 256), _LEARNING, "sets of plausible gains under which a mask must be safe"
    )
    caution: float = option(
        2.0, real(0, 10), _LEARNING, "standard errors by which those sets raise all uplink gains"
    )
    margin_db: float = option(
        0.0, real(0, 100), _LEARNING, "a further rise of those gains, for errors of calibration"
    )
    seed: int = option(0, integer(0, 2**53), _LEARNING, "seed of everything random")
    clock_zero: float = option(
        0.0,
        clock_time,
        _LEARNING,
        "what the reports' clock showed when the radio's showed 0: seconds, or an ISO 8601 time",
    )

    def __post_init__(self) -> None:
        parse_fields(self)


@dataclass(frozen=True, eq=False)
class Learned:
    profile: Profile
    on: np.ndarray  # [usable slot, primary beam] probability
    reports: int  # that fell into a usable slot and had a true level
    coverage: Coverage | None = None  # of the area, if the survey has one


def learn(
    sensing: Sensing, reports: Reports | None, options: Learning | None = None, name: str = "survey"
) -> Learned:
    """Whatever cannot be determined is in the profile's notes, and counts against transmitting."""
    return _Learner(sensing, options or Learning(), name).learn(reports)


class _Learner:
    def __init__(self, sensing: Sensing, options: Learning, name: str) -> None:
        self._sensing, self._options, self._name = sensing, options, name
        self._beams = sensing.settings.pbs_beams
        check_beam_count(self._beams)
        self._slots = Slots.of(sensing)
        self._sensed, self._whole = self._slots.index, np.ones(len(self._slots.index), bool)
        if sensing.settings.sub_band_count > 1:
            picker = WholeSlots(int(self._slots.samples.min()), _WHOLE_TOLERANCE)
            self._whole = picker.among(unpack(self._slots.packed))
            self._slots = self._slots[self._whole]
        if (usable := len(self._slots.index)) < _LEAST_SLOTS:
            raise InputError(f"{usable} usable slots are too few; learning needs {_LEAST_SLOTS}")
        self._rng = np.random.default_rng(options.seed)
        self._notes: list[str] = []
        self._trusted = True  # whether the beams that were found are all there is
        self._moving = False  # whether the reports come from a drive
        self._coverage: Coverage | None = None

        self._posterior, self._components = label_by_sensing(self._slots, self._beams, self._rng)
        self._sensed_beams = state_flags(self._posterior).shape[1]

    def learn(self, reports: Reports | None) -> Learned:
        used = 0
        if reports is None or not len(reports):
            places = self._without_reports()
        else:
            self._moving = is_drive(reports, self._beams)
            reports, slot = self._usable(reports)
            places, used = self._with_reports(reports, slot), len(slot)
        on = self._padded(self._posterior @ state_flags(self._posterior))
        return Learned(self._profile(places), on, used, self._coverage)

    def _slots_of(self, reports: Reports) -> np.ndarray:
        """[report] the usable slot that it was measured in, or -1."""
        timing = listening_timing(self._sensing.settings)
        starts, length_s = (
            self._sensing.times_s[self._sensed],
            timing.length / timing.sample_rate,
        )
        if (np.diff(starts) <= 0).any():
            raise InputError("the sensing's clock steps back, so reports cannot be matched to it")
        times_s = reports.times_s - self._options.clock_zero
        slot = np.searchsorted(starts, times_s + 0.5 / timing.sample_rate, "right") - 1
        slot[times_s >= starts[slot] + length_s] = -1
        span = f"the sensing runs from time_s {starts[0]:.3f} to {starts[-1] + length_s:.3f}"
        if (slot < 0).all():
            raise InputError(
                f"no report falls into a sensed slot; {span}, and the reports from "
                f"{times_s.min():.3f} to {times_s.max():.3f}. If they have another clock, give "
                "clock_zero: the time on it, in seconds or ISO 8601, at which the radio's showed 0"
            )
        if missed := np.sum(slot < 0):
            self._notes.append(f"{missed} of {len(slot)} reports fall into no sensed slot; {span}")
        usable = np.where(self._whole, np.cumsum(self._whole) - 1, -1)
        return np.where(slot < 0, -1, usable[slot])

    def _without_reports(self) -> Places:
        self._notes.append(
            "the survey has no reports, so the profile holds signatures only and allows nothing "
            "while a primary beam may be on"
        )
        if self._sensed_beams < self._beams:
            self._distrust(
                f"sensing tells only {self._sensed_beams} of {self._beams} primary beams apart"
            )
        elif self._components > self._beams:
            self._distrust(self._too_few_beams())
        primary, secondary = (
            np.zeros((1, 1, n)) for n in (self._beams, self._sensing.settings.sbs_beams)
        )
        return forbidding(Places(np.zeros((1, 3)), np.ones(1), primary, secondary))

    def _user_noise_mw(self) -> float:
        given = self._options.user_noise_dbm
        return self._slots.fit(self._posterior).noise_mw if given is None else from_db(given)

    def _usable(self, reports: Reports) -> tuple[Reports, np.ndarray]:
        """Those that fall into a slot and have a true power, and [report] that slot."""
        self._notes += reports.notes
        slot = self._slots_of(reports)
        on = (self._posterior @ state_flags(self._posterior) > 0.5)[slot]
        if self._sensed_beams < self._beams:
            on = np.ones((len(slot), 1), bool)  # idle says nothing while a beam may be hidden
        reports, true, notes = without_false_levels(
            reports, on, self._user_noise_mw(), self._moving
        )
        self._notes += notes
        if not (kept := true & (slot >= 0)).any():
            raise InputError(f"no report is left; {notes[0] if notes else _NONE_WHOLE}")
        return reports[kept], slot[kept]

    def _regions(self, reports: Reports) -> tuple[Regions, float]:
        """And the least scatter of a region, in metres."""
        if self._moving and self._options.region_m is None:
            regions, least_m = gathered(reports, self._beams)
        else:
            regions, least_m = Regions.of(reports, self._options.region_m or 1.0), 0.0
        if len(regions) > (limit := min(MAX_REGIONS, _MOST_REGION_STATES >> self._beams)):
            raise InputError(f"{len(regions)} regions exceed the limit of {limit}; raise region_m")
        self._check_scale(reports, len(regions))
        return regions, least_m

    def _check_scale(self, reports: Reports, regions: int) -> None:
        """Kilometres or degrees, taken as metres, pool a whole site into a few regions."""
        tiny = np.ptp(reports.positions_m[:, :2], axis=0).max() < _LEAST_SPAN_M
        if not (tiny or regions <= _FEW_REGIONS):
            return
        if (positions := len(Regions.of(reports, 1e-7))) >= _MANY_POSITIONS * regions:
            pooled = (
                f"{positions} different positions are pooled into {regions}, which hides their "
                "differences; check that they are in metres"
            )
            if tiny and self._options.region_m is None:
                self._distrust(f"{pooled}, and if so give region_m")
            else:
                self._notes.append(pooled)

    def _with_reports(self, reports: Reports, slot: np.ndarray) -> Places:
        user_noise_mw = self._user_noise_mw()
        regions, least_scatter_m = self._regions(reports)
        shape = (len(self._posterior), len(regions))
        heard = Heard(slot, regions.of_report, reports.power_mw / user_noise_mw, shape)
        labelling = label_with_reports(self._slots, heard, self._posterior, self._beams, self._rng)
        if labelling.explained:
            self._posterior = labelling.posterior
        self._note_beams(labelling.gains.levels.shape[1], labelling.explained)
        positions_m = regions.mean(regions.reports.positions_m)
        levels, secondary = self._draw(positions_m, labelling.gains, heard, Uplinks.fit(regions))
        visited = Places(
            positions_m,
            regions.mean(reports.weights[:, None])[:, 0],
            self._padded(levels),
            secondary / user_noise_mw,
        )
        offsets_m = np.linalg.norm(reports.positions_m - positions_m[regions.of_report], axis=1)
        scatter_m = np.maximum(regions.mean(offsets_m[:, None])[:, 0], least_scatter_m)
        return self._protected(visited, scatter_m, reports.area)

    def _draw(
        self, positions_m: np.ndarray, gains: Gains, heard: Heard, uplinks: Uplinks
    ) -> tuple[np.ndarray, np.ndarray]:
        options, found = self._options, gains.levels.shape[1]
        thin, dispersions = thinly_reported(gains, uplinks), gains.dispersions(heard)
        pools = None
        if self._moving and options.region_m is None and found and thin.any():
            pools = Pools(positions_m, gains)
            uplinks = pools.with_missing(uplinks)
        caution = options.caution * (_REPORTED_LABEL_DOUBT if found > self._sensed_beams else 1)
        levels, secondary = draw_gains(
            gains, dispersions, uplinks, options.draws, caution, self._rng
        )
        secondary[1:] *= from_db(options.margin_db)
        if pools:
            thin = pools.redraw(levels, thin, uplinks, self._rng)
        if thin.any():
            self._notes.append(
                f"{thin.sum()} of {len(thin)} regions have too few reports, and count as easily "
                "harmed; gather more, or raise region_m"
            )
        return levels, secondary

    def _protected(self, visited: Places, scatter_m: np.ndarray, area: Area | None) -> Places:
        if area is None:
            self._notes.append(
                f"the survey has no area.csv, so only the {len(visited.weights)} visited regions "
                "are protected; list there every place where a primary user can be"
            )
            if not self._moving or self._options.region_m:
                return visited
            return cover(visited, scatter_m, Area(visited.positions_m), self._rng)[0]
        places, self._coverage = cover(visited, scatter_m, area, self._rng)
        if (far := self._coverage.far_share(places.weights)) >= _NOTABLE_FAR_SHARE:
            self._notes.append(
                f"{far:.0%} of the area is far from any report, and counts as harmed by any "
                "transmission; gather reports there, or check that area.csv is in their frame"
            )
        return places

    def _note_beams(self, found: int, explained: bool) -> None:
        sensed, beams = self._sensed_beams, self._beams
        if not explained and self._components > beams:
            self._distrust(self._too_few_beams())
        elif not explained and sensed < beams:
            self._distrust(
                f"sensing tells only {sensed} of {beams} primary beams apart, and the reports "
                "show the power of others without labelling them"
            )
        elif not explained:
            self._distrust(
                f"the reports show power that the {beams} primary beams do not explain (pbs_beams "
                "or user_noise_dbm may be too low, the reports' clock wrong, or the load unsteady)"
            )
        elif self._components > beams:
            self._notes.append(f"{self._too_few_beams()}, or something else transmits or drifts")
        if explained and sensed < found:
            self._notes.append(
                f"sensing tells only {sensed} of {beams} primary beams apart; the others are "
                "hidden or too alike, and were labelled from the reports"
            )
        if explained and found < beams:
            self._notes.append(
                f"only {found} of {beams} primary beams show in the sensing or the reports; "
                "pbs_beams may be too high, or a beam was never on or reached no user"
            )

    def _too_few_beams(self) -> str:
        return (
            f"sensing shows {self._components} independent sources, so pbs_beams {self._beams} "
            "may be too low"
        )

    def _distrust(self, reason: str) -> None:
        self._trusted = False
        self._notes.append(f"{reason}; this profile never allows a transmission")

    def _padded(self, found: np.ndarray) -> np.ndarray:
        """[..., beam] with zeros for the beams that were not found."""
        missing = np.zeros((*found.shape[:-1], self._beams - found.shape[-1]))
        return np.concatenate([found, missing], axis=-1)

    def _profile(self, places: Places) -> Profile:
        settings = self._sensing.settings
        signatures = Signatures.per_subcarrier(self._sensing, self._slots, self._posterior)
        noise_dbm = round(float(to_db(self._checked_noise_mw())), 2)
        added = np.moveaxis(self._padded(np.moveaxis(signatures.added, 0, -1)), -1, 1)
        if not self._trusted:
            places = forbidding(places)
            added[:, -1] = 0  # a beam that cannot be heard is always possibly on
        weights = station_weights(settings, "sbs")
        if settings.inputs == "beams":
            to_antennas = np.linalg.pinv(for_sensing(weights))
            added = to_antennas @ added @ to_antennas.conj().T
        values, vectors = np.linalg.eigh(added / from_db(noise_dbm))
        scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
        return Profile(
            name=self._name,
            bandwidth_hz=settings.bandwidth_hz,
            primary_dbm=settings.primary_dbm,
            noise_dbm=noise_dbm,
            sbs_weights=weights,
            channel=scaled[..., -1],
            spread=scaled[..., :-1] @ scaled[..., :-1].conj().swapaxes(-1, -2),
            positions_m=places.positions_m,
            user_weights=places.weights,
            primary_gain=places.primary * from_db(noise_dbm - settings.primary_dbm),
            secondary_gain=places.secondary * from_db(noise_dbm),
            notes=tuple(self._notes),
            traced=False,
        )

    def _checked_noise_mw(self) -> float:
        signatures = self._slots.fit(self._posterior)
        if self._posterior[:, 0].sum() < _LEAST_IDLE_SLOTS - 0.5:
            self._distrust("the primary was never idle, which leaves the noise floor unknown")
        uneven = np.linalg.eigvalsh(signatures.idle.mean(axis=0))[-1] / signatures.noise_mw
        if uneven > _UNEVEN_NOISE:
            self._notes.append(
                f"with every beam off, one direction is {to_db(uneven):.0f} dB above the noise: "
                "something never stops transmitting, or the receivers are not calibrated"
            )
        return signatures.noise_mw
