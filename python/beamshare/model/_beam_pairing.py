# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the true beams each beam of a learned profile stands for."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .. import _native
from .units import bits


def state_names(known: np.ndarray, true: np.ndarray, traced: np.ndarray) -> list[int]:
    """[known state] the true one; empty if both number their beams alike.

    The arguments are channels [subcarrier, primary beam, antenna].
    """
    if known.shape == true.shape and (np.allclose(known, true) or np.allclose(known, traced)):
        return []
    overlap = np.sum(np.abs(known.conj() @ true.swapaxes(1, 2)) ** 2, axis=0)
    size = [np.sum(np.sum(np.abs(h) ** 2, axis=2) ** 2, axis=0) for h in (known, true)]
    # The squared distance between two covariances h hᴴ, relative to their sizes.
    distance = 1 - 2 * overlap / np.maximum(size[0][:, None] + size[1], 1e-300)
    known_beams, true_beams = linear_sum_assignment(distance)
    on = bits(np.arange(1 << known.shape[1]), known.shape[1])
    names = on[:, known_beams] @ (1 << true_beams)
    names[np.delete(on, known_beams, axis=1).any(axis=1)] = _native.no_state
    return names.tolist()
