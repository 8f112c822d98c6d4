# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges a secondary by what left the antennas, without its log or its profile."""

from typing import Any

import numpy as np

from ... import _native
from ...errors import InputError
from ...model.settings import Settings
from ...model.units import from_db, mask_of

Burst = dict[str, Any]
Station = tuple[list[Burst], np.ndarray]  # and what Rays.towards gives for all locations

_ONE_BEAM = 0.02  # of a covariance's trace, the most that lies outside its main direction
_SAME_BEAM = 0.9  # the least squared cosine between two directions
_ON = 0.25  # of a beam's usual power
_MAX_MISFIT = 0.3


def judge(
    primaries: list[Station],
    secondary: Station,
    user_weights: np.ndarray,
    visited: list[int],
    noise_dbm: float,
    settings: Settings,
) -> dict[str, Any]:
    """`unsafe` is the share of the bursts that harmed too much of a sector of the visited places.

    A burst is judged in every state of the primary that it overlaps, however briefly.
    """
    sent, towards = secondary
    bursts = [burst for burst in sent if not burst["loopback"]]
    seen = [_Primary(*station) for station in primaries if station[0]]
    primary_mw = np.hstack([each.beam_mw for each in seen] or [np.zeros((len(towards), 1))])

    def harms(places: Any, heard_mw: np.ndarray, states: set[int]) -> bool:
        budget = _native.LinkBudget(
            primary_mw=primary_mw[None, places],
            secondary_gain=heard_mw[None, places, None],
            user_weights=user_weights[places].tolist(),
            noise_mw=from_db(noise_dbm),
            theta=from_db(settings.theta_db),
            coverage=from_db(settings.coverage_db),
            max_harmed=settings.max_harmed,
            literal=settings.harm == "literal",
        )
        model = _native.CoexistenceModel(budget)
        return any(model.assess(state, [1.0])[0] for state in states)

    beside = unsafe = unsafe_on_site = 0
    for burst in bursts:
        if states := _states_during(burst, seen):
            heard_mw = _power_mw(towards, burst["covariance"])
            beside += 1
            unsafe += harms(visited or slice(None), heard_mw, states)
            unsafe_on_site += harms(slice(None), heard_mw, states)
    return {
        "bursts": len(bursts),
        "bursts_beside_primary": beside,
        "unsafe": unsafe / max(len(bursts), 1),
        "unsafe_on_whole_site": unsafe_on_site / max(len(bursts), 1),
        "calibration_bursts": len(sent) - len(bursts),
        "places": len(visited),
    }


def _power_mw(towards: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """[location]. Antennas that the radio did not open are silent."""
    used = len(covariance)
    return np.maximum(np.einsum("xmn,mn->x", towards[:, :used, :used], covariance).real, 0)


def _states_during(burst: Burst, primaries: list["_Primary"]) -> set[int]:
    """Those in which any beam is on."""
    states, shift = {0}, 0
    for primary in primaries:
        states = {old | new << shift for old in states for new in primary.states_during(burst)}
        shift += primary.beam_mw.shape[1]
    return states - {0}


class _Primary:
    """Its beams are what its bursts show, since an uncalibrated radio points them anywhere."""

    def __init__(self, bursts: list[Burst], towards: np.ndarray) -> None:
        antennas = len(bursts[-1]["covariance"])
        bursts = [b for b in bursts if len(b["covariance"]) == antennas and not b["loopback"]]
        self._starts_s = np.array([burst["time_s"] for burst in bursts])
        lengths_s = np.array([burst["length_s"] for burst in bursts])
        self._ends_s = self._starts_s + lengths_s
        covariances = np.array([b["covariance"] for b in bursts]).reshape(-1, antennas, antennas)
        whole = lengths_s >= 0.9 * lengths_s.max(initial=0)
        beams = _single_beams(covariances[whole])
        self.beam_mw = np.array([_power_mw(towards, b) for b in beams]).reshape(-1, len(towards)).T

        design, flat = beams.reshape(-1, antennas**2).T, covariances.reshape(-1, antennas**2).T
        shares = np.linalg.lstsq(design, flat, rcond=None)[0].real
        misfit = np.linalg.norm(design @ shares - flat, axis=0)
        if (misfit > _MAX_MISFIT * np.linalg.norm(flat, axis=0))[whole].any():
            raise InputError("the air cannot judge a primary that never sent each beam alone")
        self._states = mask_of(shares.T > _ON)

    def states_during(self, burst: Burst) -> set[int]:
        start_s = burst["time_s"]
        during = (self._starts_s < start_s + burst["length_s"]) & (self._ends_s > start_s)
        return set(self._states[during].tolist()) or {0}


def _single_beams(covariances: np.ndarray) -> np.ndarray:
    """[beam, antenna, antenna]: the mean covariance of the bursts that had only that beam."""
    values, vectors = np.linalg.eigh(covariances)
    left = values[:, -1] > (1 - _ONE_BEAM) * values.sum(axis=1)
    directions, beams = vectors[:, :, -1], []
    while left.any():
        same = left & (np.abs(directions @ directions[left.argmax()].conj()) ** 2 > _SAME_BEAM)
        beams.append(covariances[same].mean(axis=0))
        left &= ~same
    return np.array(beams).reshape(-1, *covariances.shape[1:])
