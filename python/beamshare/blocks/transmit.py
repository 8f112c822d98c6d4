# SPDX-License-Identifier: GPL-3.0-or-later
"""From a decision and payloads to antenna samples."""

from typing import Any

import numpy as np

from .. import _native
from ..errors import InputError
from ..model.beams import for_transmit
from ..model.front_end import FrontEnd
from ..model.options import refuse_unknown
from ..model.setup import Setup
from ..model.units import from_db
from .failure import fail_at_exit

_BUFFER_S = 2e-3
_MAX_BUFFER = 65536  # samples; larger buffers would together outgrow the cache
_GATE_OPTIONS = [name for name in vars(_native.GateOptions) if not name.startswith("_")]


def _gate_options(armed: bool | None = None, **options: Any) -> _native.GateOptions:
    refuse_unknown(options, _GATE_OPTIONS)
    armed = not options.get("bursts") if armed is None else armed
    return _native.GateOptions(armed=armed, **options)


class beam_gate(_native.beam_gate):
    """Keys one payload stream per beam by each slot's decision.

    Options: bursts, realtime, drop_closed, limit_power, patience_s, lead_s, length_tag,
    packet_tag. `length_tag` names the tag that gives a radio each burst's length. `packet_tag`
    names the payloads' own length tags: with it, only whole packets are sent, with their tags.
    A gate that emits bursts feeds a radio, and so starts disarmed unless told otherwise.
    """

    def __init__(self, setup: Setup, armed: bool | None = None, **options: Any) -> None:
        super().__init__(setup.timing, setup.beams, _gate_options(armed, **options))
        self.bundles = {"payload": range(1, 1 + setup.beams), "beams": range(setup.beams)}
        fail_at_exit()


def weighter_options(
    weights: np.ndarray, setup: Setup, front_end: FrontEnd
) -> _native.WeighterOptions:
    if (memory := front_end.tx_correction.shape[-1] - 1) > setup.timing.pad:
        raise InputError(f"the transmit correction needs pad_samples of at least {memory}")
    return _native.WeighterOptions(
        weights=for_transmit(weights),
        correction=front_end.tx_correction,
        full_scale_mw=from_db(front_end.tx_full_scale_dbm),
        limit=front_end.tx_limit,
    )


class beamformer(_native.beamformer):
    """Beam streams in; antenna streams out."""

    def __init__(self, setup: Setup, front_end: FrontEnd | None = None) -> None:
        super().__init__(
            weighter_options(setup.profile.sbs_weights, setup, front_end or FrontEnd())
        )
        # At high rates the default buffers would mean a wake-up every few microseconds.
        samples = min(round(_BUFFER_S * setup.timing.sample_rate) + 1, _MAX_BUFFER)
        for port in range(setup.antennas):
            self.set_min_output_buffer(port, samples)
        self.bundles = {"beams": range(setup.beams), "tx": range(setup.antennas)}
        fail_at_exit()
