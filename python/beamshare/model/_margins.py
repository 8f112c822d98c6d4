# SPDX-License-Identifier: GPL-3.0-or-later
"""The other maps that a mask must withstand: shadowed ones, and those of a weaker primary."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .profile import Profile
from .settings import Settings
from .units import from_db

RADIO_MAP_ERROR_DB = 6.0
MAX_FIELD_PLACES = 2048  # a field costs the cube of this

# A mask that is admissible in n drawn maps fails in one more with a chance of about 1 / (n + 1)
# at most, and far less often on average over the states.
_SHADOWED_MAPS = 64
_WEAKER_STEP_DB = 0.25
_MOST_WEAKER_STEPS = 32
_SEED = 0x5AD0  # fixed, so that equal settings give equal masks


class Maps(NamedTuple):
    """As the arrays of a Profile."""

    primary_gain: np.ndarray
    secondary_gain: np.ndarray
    user_weights: np.ndarray


def has_margins(settings: Settings) -> bool:
    return bool(settings.map_error_db or settings.primary_margin_db)


def describe_margins(settings: Settings) -> str:
    parts = []
    if settings.map_error_db:
        parts.append(f"{settings.map_error_db:g} dB of map error")
    if settings.primary_margin_db:
        parts.append(f"a primary up to {settings.primary_margin_db:g} dB weaker")
    return " and ".join(parts)


def correlated_normal(
    positions_m: np.ndarray, correlation_m: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """[count, place] of unit variance, and correlated by exp(-distance / correlation_m)."""
    correlation = np.exp(cdist(positions_m, positions_m) / -correlation_m)
    correlation[np.diag_indices_from(correlation)] += 1e-6  # places may coincide
    return rng.standard_normal((count, len(positions_m))) @ np.linalg.cholesky(correlation).T


def draw_maps(profile: Profile, settings: Settings) -> Maps:
    """Each starts from one of the profile's own draws, so that both doubts add up."""
    rng = np.random.default_rng(_SEED)
    error_db, margin_db = settings.map_error_db or 0.0, settings.primary_margin_db
    own = np.arange(1, len(profile.primary_gain)) if len(profile.primary_gain) > 1 else [0]
    # A weaker primary also covers fewer places, so the weakest is not always the worst.
    steps = min(math.ceil(margin_db / _WEAKER_STEP_DB), _MOST_WEAKER_STEPS)
    weakest = np.full(max(len(own), _SHADOWED_MAPS if error_db else 1), margin_db)
    weaker_db = np.append(weakest, np.linspace(0, margin_db, steps, endpoint=False))

    kept, weights = np.arange(profile.locations), profile.user_weights
    shadow_db = np.zeros((2, len(weaker_db), 1))
    if error_db:
        kept, weights = _sample(profile, settings, rng)
        field = correlated_normal(
            profile.positions_m[kept], settings.map_correlation_m, 2 * len(weaker_db), rng
        )
        shadow_db = error_db * np.stack([field[::2], field[1::2]])
    origin = np.ix_(np.resize(own, len(weaker_db)), kept)
    return Maps(
        profile.primary_gain[origin] * from_db(shadow_db[0] - weaker_db[:, None])[..., None],
        profile.secondary_gain[origin] * from_db(shadow_db[1])[..., None],
        weights,
    )


def _sample(
    profile: Profile, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(locations, weights) that stand for a large map. Small sectors are kept whole."""
    weights = profile.user_weights
    if profile.locations <= MAX_FIELD_PLACES or not weights.any():
        return np.arange(profile.locations)[:MAX_FIELD_PLACES], weights[:MAX_FIELD_PLACES]
    gain = profile.primary_gain[0]
    least = from_db(profile.noise_dbm + settings.coverage_db - profile.primary_dbm)
    sector = np.where(gain.max(axis=1) >= least, gain.argmax(axis=1) + 1, 0)
    totals = np.bincount(sector, weights)
    share = np.divide(weights, totals[sector], out=np.zeros(len(weights)), where=weights > 0)
    scale = MAX_FIELD_PLACES / share.sum()
    for _ in range(8):  # hands on what the small sectors cannot use
        scale *= MAX_FIELD_PLACES / np.minimum(scale * share, 1).sum()
    chance = np.minimum(scale * share, 1)
    # Even steps through each sector, by the secondary's gain, which mostly decides the harm.
    order = np.lexsort((profile.secondary_gain[0].sum(axis=1), sector))
    marks = np.floor(np.cumsum(np.append(rng.random(), chance[order])))
    kept = order[np.diff(marks) > 0]
    return kept, weights[kept] / chance[kept]
