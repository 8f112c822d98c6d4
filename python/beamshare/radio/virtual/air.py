# SPDX-License-Identifier: GPL-3.0-or-later
"""What the virtual USRP hears, for lib/virtual_usrp/air.cc."""

from typing import Any

import numpy as np

from ...model.units import from_db
from ...model.world import World

REFERENCE_DBM = -60.0  # at each port, from the splitter


def _cell_entries(world: World) -> dict[str, Any]:
    if world.cell is None:
        return {"cell_prbs": 0}
    options = world.cell.options
    names = (
        *("sample_rate", "spacing_hz", "prbs", "cell_id", "control_symbols", "tdd_pattern"),
        *("ssb_pattern", "ssbs", "ssb_period_ms", "ssb_offset_hz", "carrier_error_hz"),
    )
    grants = {"cell_grants": options.grants.ravel().tolist()}
    return {f"cell_{name}": getattr(options, name) for name in names} | grants


def _air_entries(world: World) -> dict[str, Any]:
    channel, activity = world.channel_options(), world.activity_options()
    timing, streams = world.setup.timing, world.setup.rx_streams
    errors = ("gain_error_db", "noise_error_db", "drift_slots", "min_load")
    reference = np.sqrt(from_db(REFERENCE_DBM) / channel.noise_power)
    return {
        **{
            n: getattr(channel, n)
            for n in ("response", "taps", "strangers", "noise_power", *errors)
        },
        **{n: getattr(activity, n) for n in ("beams", "activity", "burstiness", "script", "seed")},
        **{
            f"ray_{n}": getattr(channel.motion, n)
            for n in ("amplitudes", "shapes", "walk_deg", "walk_db", "jump_slot")
        },
        "quarters": activity.quarters,
        "prompt_tap": channel.prompt_tap,
        **_cell_entries(world),
        "primary_slot_samples": world.schedule().slot_samples,
        "primary_offset_samples": world.schedule().offset_samples,
        "reference_taps": np.full((1, streams, 1), reference),
        "slot_length": timing.length,
        "epoch_tick": -timing.tick_at((0, 0.0)),
    }
