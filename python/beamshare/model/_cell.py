# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated 5G NR cell: its carrier, and the users of a scheduler's log."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from ..errors import InputError
from .profile import Profile
from .scenario import Scenario
from .settings import Settings
from .units import from_db

NO_BEAM = -1
SYMBOLS_PER_SLOT = 14

_PRB_SUBCARRIERS = 12
_LEAST_PRBS = 20  # an SSB's width
_MOST_OF_THE_BAND = 0.9  # leaves room for the radio's filters
# The carriers of TS 38.101-1, table 5.3.2-1, by subcarrier spacing in kHz.
_CARRIER_PRBS = {
    15: (25, 52, 79, 106, 133, 160, 216, 270),
    30: (24, 38, 51, 65, 78, 106, 133, 162, 217, 245, 273),
}
_RANDOM_STREAM = 38211


@dataclass(frozen=True, eq=False)
class Grants:
    """A scheduler's log. Each field is [grant], in the order of the slots."""

    slot: np.ndarray
    user: np.ndarray  # numbered from 0
    first_prb: np.ndarray
    prbs: np.ndarray
    first_symbol: np.ndarray
    symbols: np.ndarray
    beam: np.ndarray  # NO_BEAM where the log does not say


def place_users(
    grants: Grants, profile: Profile, settings: Settings, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """[user] a covered location, drawn by the site's weights, and its strongest beam."""
    gains = profile.primary_gain[0]
    snr = gains.max(axis=1) * from_db(profile.primary_dbm - profile.noise_dbm)
    weights = profile.user_weights * (snr >= from_db(settings.coverage_db))
    if not weights.any():
        raise InputError(f"{profile.name}: the primary covers no location for a schedule's users")
    rng = np.random.default_rng([seed, _RANDOM_STREAM])
    locations = rng.choice(len(weights), grants.user.max() + 1, p=weights / weights.sum())
    return locations, gains[locations].argmax(axis=1)


def make_cell(
    scenario: Scenario, settings: Settings, profile: Profile, grants: Grants | None
) -> _native.PrimaryCell:
    """What the scenario leaves open is as the secondary's `settings` expect it."""
    spacing_khz = scenario.primary_spacing_khz or settings.nr_spacing_khz or 15
    expected = spacing_khz == (settings.nr_spacing_khz or 15)
    case, places = settings.ssb_places if expected else {15: ("a", 4), 30: ("c", 8)}[spacing_khz]
    ssbs = min(profile.pbs_beams, places) if scenario.ssbs is None else scenario.ssbs
    room = _MOST_OF_THE_BAND * settings.bandwidth_hz / (_PRB_SUBCARRIERS * 1e3 * spacing_khz)
    fitting = [prbs for prbs in _CARRIER_PRBS[spacing_khz] if prbs <= room]
    offset_hz = scenario.primary_ssb_offset_hz
    options = _native.CellOptions(
        sample_rate=settings.bandwidth_hz,
        spacing_hz=1e3 * spacing_khz,
        beams=profile.pbs_beams,
        prbs=scenario.primary_prbs or max(fitting, default=_LEAST_PRBS),
        cell_id=next(n for n in (scenario.cell_id, settings.nr_cell_id, 1) if n is not None),
        control_symbols=settings.control_symbols,
        tdd_pattern=scenario.primary_tdd or settings.tdd_pattern,
        ssb_pattern=f"{case.upper()}{8 if ssbs > places else places}",
        ssbs=ssbs,
        ssb_period_ms=scenario.ssb_period_ms,
        ssb_offset_hz=settings.ssb_offset_hz if offset_hz is None else offset_hz,
        carrier_error_hz=scenario.carrier_error_hz,
        seed=scenario.seed,
    )
    if grants is not None:
        options.grants = _grant_rows(grants, profile, settings, scenario.seed, options.prbs)
    return _native.PrimaryCell(options)


def _grant_rows(
    grants: Grants, profile: Profile, settings: Settings, seed: int, carrier_prbs: int
) -> np.ndarray:
    """As the kernel takes them. A log that is wider than the carrier is scaled down to it."""
    if grants.beam.max() >= profile.pbs_beams:
        raise InputError(
            f"the schedule names beam {grants.beam.max()}, "
            f"but the primary has beams 0 to {profile.pbs_beams - 1}"
        )
    beam = grants.beam
    if (beam == NO_BEAM).any():
        _, user_beams = place_users(grants, profile, settings, seed)
        beam = np.where(beam == NO_BEAM, user_beams[grants.user], beam)
    end = grants.first_prb + grants.prbs
    logged_prbs = max(end.max(), carrier_prbs)
    first = grants.first_prb * carrier_prbs // logged_prbs
    prbs = np.maximum(end * carrier_prbs // logged_prbs - first, 1)
    return np.column_stack([grants.slot, beam, first, prbs, grants.first_symbol, grants.symbols])
