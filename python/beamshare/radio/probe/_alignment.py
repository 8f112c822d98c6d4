# SPDX-License-Identifier: GPL-3.0-or-later
"""From a probe's clock to the station's, by the random pattern of the slots that had a pilot."""

import numpy as np
from scipy import signal

_BINS_PER_SLOT = 8
_STRETCH_SLOTS = 1000  # over which two clocks drift by much less than a bin
_LEAST_SIGMAS = 5.5  # a wrong offset gets there once in 5e7
_LEAST_AGREEMENT = 0.8
_MAX_DRIFT = 100e-6


def clock_offsets(
    times_s: np.ndarray, pilot: np.ndarray, heard_s: np.ndarray, slot_s: float
) -> np.ndarray | None:
    """[row] what the station's clock is ahead by; None if it heard too few of these pilots.

    `times_s` is when each row's pilot was due, and `pilot` is as in a ProbeLog.
    """
    anchors: list[tuple[float, float]] = []
    signs = np.nan_to_num(2 * pilot - 1)
    stretch = (times_s - times_s[0]) // (_STRETCH_SLOTS * slot_s)
    for rows in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(stretch)) + 1):
        due_s, near_s = times_s[rows], heard_s
        if anchors:
            doubt_s = slot_s + _MAX_DRIFT * (due_s[-1] - anchors[-1][0])
            bounds_s = due_s[[0, -1]] + anchors[-1][1] + (-doubt_s, doubt_s)
            near_s = heard_s[slice(*np.searchsorted(heard_s, bounds_s))]
        # Surveys on different days may share a folder, and the time between them holds nothing.
        apart = np.flatnonzero(np.diff(near_s) > _STRETCH_SLOTS * slot_s) + 1
        found = [_match(due_s, signs[rows], part, slot_s) for part in np.split(near_s, apart)]
        if matches := [match for match in found if match]:
            anchors.append((due_s.mean(), max(matches)[1]))
    return np.interp(times_s, *np.transpose(anchors)) if anchors else None


def nearest(times_s: np.ndarray, among_s: np.ndarray) -> np.ndarray:
    """Indices into `among_s`, which rises."""
    return np.searchsorted((among_s[1:] + among_s[:-1]) / 2, times_s)


def _match(
    due_s: np.ndarray, signs: np.ndarray, heard_s: np.ndarray, slot_s: float
) -> tuple[float, float] | None:
    """(certainty, offset). The right offset has pilots heard only where one was sent, whereas a
    wrong one has as many in the silent slots."""
    if not len(heard_s):
        return None
    bin_s = slot_s / _BINS_PER_SLOT
    due, heard = (np.round((t - t[0]) / bin_s).astype(int) for t in (due_s, heard_s))
    train = np.convolve(np.bincount(heard), np.ones(3)) > 0  # one bin of play on each side
    lead, met = (
        signal.correlate(train * 1.0, np.bincount(due, weights), method="fft").round()
        for weights in (signs, np.abs(signs))
    )
    sigmas = lead / np.sqrt(np.maximum(met, 1)) * (lead >= _LEAST_AGREEMENT * met)
    if sigmas[best := int(sigmas.argmax())] < _LEAST_SIGMAS:
        return None
    rough_s = heard_s[0] - due_s[0] + (best - due[-1] - 1) * bin_s
    sent_s = due_s[signs > 0] + rough_s
    errors_s = heard_s[nearest(sent_s, heard_s)] - sent_s
    return sigmas[best], rough_s + float(np.median(errors_s[np.abs(errors_s) < 3 * bin_s]))
