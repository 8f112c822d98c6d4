# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that gr-uhd's sink needs on a burst."""

from typing import Any

import pmt
from gnuradio import gr

LENGTH_TAG = "packet_len"


def time_tuple(time: tuple[int, float]) -> Any:
    return pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1]))


def burst_tags(offset: int, time: tuple[int, float], length: int) -> list[Any]:
    """For the first sample of port 0."""
    values = {"tx_time": time_tuple(time), LENGTH_TAG: pmt.from_long(length)}
    return [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for key, value in values.items()
    ]
