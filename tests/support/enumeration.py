# SPDX-License-Identifier: GPL-3.0-or-later
"""Harm, service and policies by brute force, straight from the formulas in docs/model.md."""

import itertools

import numpy as np


class Enumeration:
    def __init__(self, profile, settings, draw=0):
        self.primary = profile.primary_gain[draw] * 10 ** (profile.primary_dbm / 10)
        self.secondary = profile.secondary_gain[draw]
        self.weights = profile.user_weights
        self.noise = 10 ** (profile.noise_dbm / 10)
        self.theta = 10 ** (settings.theta_db / 10)
        self.power = 10 ** ((profile.primary_dbm + settings.ratio_db) / 10)
        self.settings = settings
        self.K, self.L = self.primary.shape[1], self.secondary.shape[1]
        covered = self.primary.max(axis=1) / self.noise >= 10 ** (settings.coverage_db / 10)
        self.sector = np.where(covered, self.primary.argmax(axis=1), -1)

    def on(self, state):
        return np.array([state >> k & 1 for k in range(self.K)])

    def powers(self, mask):
        return self.power * np.array([mask >> beam & 1 for beam in range(self.L)])

    def harmed(self, state, powers):
        on = self.on(state)
        wanted = self.primary.max(axis=1)
        others = (self.primary * (np.arange(self.K) != self.sector[:, None])) @ on + self.noise
        below = wanted / (others + self.secondary @ powers) < self.theta
        if self.settings.harm == "increase":
            below &= wanted / others >= self.theta
        return below & (self.sector >= 0) & (on[self.sector] == 1)

    def shares(self, state, powers):
        harmed = self.harmed(state, powers) * self.weights
        members = self.sector == np.arange(self.K)[:, None]
        return members @ harmed / np.maximum(members @ self.weights, 1e-300)

    def admissible(self, state, powers):
        return not powers.any() or self.shares(state, powers).max() <= self.settings.max_harmed

    def served(self, state, powers):
        own = self.secondary.argmax(axis=1)
        wanted = powers[own] * self.secondary.max(axis=1)
        others = (self.secondary * (np.arange(self.L) != own[:, None])) @ powers
        return wanted / (others + self.primary @ self.on(state) + self.noise) > self.theta

    def best_mask(self, state, allowed=None):
        allowed = allowed or (lambda mask: self.admissible(state, self.powers(mask)))
        return min(
            filter(allowed, range(2**self.L)),
            key=lambda m: (-m.bit_count(), self.shares(state, self.powers(m)).max(), m),
        )

    def most_served(self, state, levels_db):
        levels = [0, *(self.power * 10 ** (db / 10) for db in levels_db)]
        choices = map(np.array, itertools.product(levels, repeat=self.L))
        return max(self.served(state, p).sum() for p in choices if self.admissible(state, p))
