# SPDX-License-Identifier: GPL-3.0-or-later
"""Masks judged in plain NumPy, in worlds that differ from the profile."""

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare.learning._prediction import predict
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .samples import SAMPLES

POWDER = SAMPLES / "measured" / "powder_levels.csv"


class Judge:
    """The formulas of docs/model.md at the default theta, coverage and V, for every state."""

    def __init__(self, profile, ratio_db, primary_db=0.0, secondary_db=0.0):
        """The last two change each station's gains: one number, or one for each location."""
        scale = 10 ** ((profile.primary_dbm - profile.noise_dbm) / 10)
        primary = profile.primary_gain[0] * scale * 10 ** (np.c_[primary_db] / 10)
        secondary = profile.secondary_gain[0] * scale * 10 ** (np.c_[secondary_db] / 10)
        self.primary, self.secondary = primary, secondary * 10 ** (ratio_db / 10)
        self.on, self.open = (flags(gain.shape[1]) for gain in (primary, secondary))
        own = np.eye(primary.shape[1])[primary.argmax(axis=1)]
        room = primary.max(axis=1) - 1 - self.on @ (primary * (1 - own)).T
        self.room = np.where(room < 0, np.inf, room)  # [state, location]
        members = own * (profile.user_weights * (primary.max(axis=1) >= 10**0.3))[:, None]
        self.members, self.sizes = members, np.maximum(members.sum(axis=0), 1e-300)

    def shares(self, opened):
        """[state] the worst sector's harmed share, from [state, beam] relative powers."""
        harmed = opened @ self.secondary.T > self.room
        return (harmed @ self.members / self.sizes * self.on).max(axis=1)

    def unsafe(self, masks):
        """The share of the states whose mask is not admissible."""
        return np.mean(self.shares(self.open[masks]) > 0.1)

    def served(self, masks):
        """[state] the share of the locations that its mask serves."""
        opened = self.open[masks]
        wanted = opened[:, self.secondary.argmax(axis=1)] * self.secondary.max(axis=1)
        unwanted = opened @ self.secondary.T - wanted + self.on @ self.primary.T + 1
        return np.mean(wanted > unwanted, axis=1)

    def throughput(self, masks):
        return np.mean(self.served(masks))

    def best_masks(self):
        shares = np.array([self.shares(opened[None]) for opened in self.open])
        return np.where(shares <= 0.1, self.open.sum(axis=1)[:, None] - shares, -1).argmax(axis=0)


def flags(beams):
    return (np.arange(1 << beams)[:, None] >> np.arange(beams) & 1).astype(float)


def shadowed_worlds(profile, ratio_db, error_db, count, seed, correlation_m=20, primary_db=0):
    """A Judge for each."""
    rng = np.random.default_rng(seed)
    values, vectors = np.linalg.eigh(np.exp(-cdist(*[profile.positions_m] * 2) / correlation_m))
    root = error_db * vectors * np.sqrt(np.maximum(values, 0))
    for first, second in rng.standard_normal((count, 2, len(root))) @ root.T:
        yield Judge(profile, ratio_db, first + primary_db, second)


def learned_states(learned, true):
    """[true state] the same state in a learned profile, whose beams come in any order."""
    first, second = (p.channel.swapaxes(0, 1) for p in (true, learned))
    first, second = (
        np.einsum("kjm,kjn->kjmn", h, h.conj()).reshape(len(h), -1) for h in (first, second)
    )
    errors = np.linalg.norm(first[:, None] - second, axis=2)
    order = linear_sum_assignment(errors / np.linalg.norm(first, axis=1)[:, None])[1]
    return (flags(len(order)) @ 2**order).astype(int)


def unsafe_and_share(learned, true, ratio_db=-10):
    """Of a learned profile's masks; the share is of the true gains' own throughput."""
    setup, judge = beamshare.Setup.from_profile(learned, ratio_db=ratio_db), Judge(true, ratio_db)
    masks = setup.policy.masks[learned_states(learned, true)]
    return judge.unsafe(masks), judge.throughput(masks) / judge.throughput(judge.best_masks())


def held_back_bounds(block_m, quantiles, receivers=range(6), folds=4):
    """Rows: POWDER's levels in dB, then their predicted quantiles, from the other blocks alone."""
    table = np.genfromtxt(POWDER, delimiter=",", skip_header=1)[:, 1:]
    metres = (table[:, 1::-1] - table[0, 1::-1]) * [84_400, 111_050]
    positions = np.column_stack([metres, np.zeros(len(table))])
    rng = np.random.default_rng(0)
    block = np.unique(metres // block_m, axis=0, return_inverse=True)[1].ravel()
    fold = rng.permutation(block.max() + 1)[block] % folds
    found = []
    for level in table[:, 2:].T[list(receivers)]:
        for held in np.arange(folds)[:, None] == fold:
            known, asked = (part & np.isfinite(level) for part in (~held, held))
            gains = 10 ** (level[None, known, None] / 10)
            (drawn,) = predict(positions[known], [gains], positions[asked], 400, rng)
            bounds = np.quantile(10 * np.log10(drawn[1:, :, 0]), quantiles, axis=0)
            found.append(np.vstack([level[asked], bounds]))
    return np.hstack(found)
