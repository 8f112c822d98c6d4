# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the frame of a 5G NR cell."""

from .. import _native
from ..model.options import integer, parse_value
from ..model.settings import MAX_ANTENNAS, Settings
from ..model.timing import frame_options
from .failure import fail_at_exit
from .sensing import _Clocked


class nr_sync(_native.nr_sync, _Clocked):
    """Antenna streams in; the same streams out, with an `nr_slot` tag at each slot of the cell.

    The arguments are the settings of the same names. The port `cell` reports each burst of SSBs.
    """

    def __init__(
        self,
        bandwidth_hz: float,
        nr_spacing_khz: int,
        antennas: int = 1,
        ssb_offset_hz: float = 0.0,
        ssb_pattern: str | None = None,
        nr_cell_id: int | None = None,
        tdd_pattern: str = "D",
    ) -> None:
        settings = Settings(
            bandwidth_hz=bandwidth_hz,
            nr_spacing_khz=parse_value("nr_spacing_khz", integer(15, 30), nr_spacing_khz),
            ssb_offset_hz=ssb_offset_hz,
            ssb_pattern=ssb_pattern,
            nr_cell_id=nr_cell_id,
            tdd_pattern=tdd_pattern,
        )
        antennas = parse_value("antennas", integer(1, MAX_ANTENNAS), antennas)
        options = frame_options(settings)
        assert options
        super().__init__(settings.bandwidth_hz, antennas, options)
        self.bundles = {"rx": range(antennas)}
        fail_at_exit()
