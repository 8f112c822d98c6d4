# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's references and its time. Source and sink share them, so only the source is used."""

import time
from collections.abc import Iterator
from typing import Any

from gnuradio import uhd

from ...errors import InputError

_LOCK_TIMEOUT_S = 5.0
_ROUND_TRIPS = 16


def select_references(source: Any, clock: str) -> None:
    boards = range(source.get_num_mboards())
    if clock == "internal":
        if len(boards) > 1:
            raise InputError("several boards need clock external or gpsdo")
        return
    source.set_clock_source(clock, uhd.ALL_MBOARDS)
    source.set_time_source(clock, uhd.ALL_MBOARDS)
    failures = {"ref_locked": f"no lock to the {clock} 10 MHz reference"}
    if clock == "gpsdo":  # without a fix it still gives a PPS, at a time of its own
        failures["gps_locked"] = "the GPSDO has no fix, which can take minutes under an open sky"
    for sensor, failure in failures.items():
        for _ in _polling(failure):
            if all(source.get_mboard_sensor(sensor, board).to_bool() for board in boards):
                break


def set_unix_time(source: Any, clock: str) -> None:
    """So that radios on different hosts agree on when slots begin."""
    if clock == "internal":
        source.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        return
    _await_pps(source, clock)
    source.set_time_next_pps(uhd.time_spec(round(time.time()) + 1, 0.0))
    _await_pps(source, clock)


def round_trip_s(source: Any) -> float:
    """Of the link: the quickest of several requests, since a busy host only adds to them."""

    def once() -> float:
        asked = time.perf_counter()
        source.get_time_now()
        return time.perf_counter() - asked

    return min(once() for _ in range(_ROUND_TRIPS))


def _await_pps(source: Any, clock: str) -> None:
    last = source.get_time_last_pps().get_real_secs()
    for _ in _polling(f"no {clock} PPS"):
        if source.get_time_last_pps().get_real_secs() != last:
            return


def _polling(failure: str) -> Iterator[None]:
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while time.monotonic() < deadline:
        yield
        time.sleep(0.02)
    raise InputError(failure)
