# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts what a Radio Sink says on async_msgs."""

from collections import Counter
from typing import Any

import pmt

# Event code: its name in a summary.
_OF_CHANNELS = {
    "time_error": "late_packets",
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "lost_packets",
    "seq_error_in_burst": "lost_packets",
}
_OF_SENDER = {
    "burst_dropped": "bursts_dropped",
    "burst_cut": "bursts_cut",
    "burst_held": "bursts_held",
    "backoff": "backoffs",
}


class EventCounts:
    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self._counts: Counter[tuple[str, int]] = Counter()  # by name and channel

    def add(self, message: Any) -> None:
        event = pmt.cdr(message)
        channel = pmt.to_uint64(pmt.dict_ref(event, pmt.intern("channel"), pmt.from_uint64(0)))
        codes = pmt.dict_ref(event, pmt.intern("event_code"), pmt.PMT_NIL)
        for code in (str(pmt.nth(i, codes)) for i in range(pmt.length(codes))):
            if name := _OF_CHANNELS.get(code) or _OF_SENDER.get(code):
                self._counts[name, channel] += 1

    def summary(self) -> dict[str, Any]:
        """Each of the device's complaints as the count of the worst channel, and by antenna."""
        by_antenna = {
            name: [self._counts[name, port] for port in range(self._antennas)]
            for name in _OF_CHANNELS.values()
        }
        return {
            **{name: max(counts) for name, counts in by_antenna.items()},
            **{name: self._counts[name, 0] for name in _OF_SENDER.values()},
            "by_antenna": by_antenna,
        }
