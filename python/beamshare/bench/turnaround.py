# SPDX-License-Identifier: GPL-3.0-or-later
"""The time from the end of sensing to the start of the reply, on the virtual USRP."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.bundle import connect_bundle
from ..blocks.failure import run
from ..blocks.payload import payload_source
from ..blocks.station import secondary_base_station
from ..files.setup import load_setup
from ..model.setup import Setup
from ..radio.blocks import radio_sink, radio_source
from ..radio.opened import Device
from ..radio.radio import Radio
from ..radio.record import read_record
from ..radio.station import radio_station

# Radio Station; Secondary Base Station between Radio Source and Radio Sink; the separate blocks.
FORMS = ("station", "one_block", "chain")

_LEAST_BURSTS = 5
_TIMEOUT_S = 20.0


def turnaround_setup() -> Setup:
    """4 antennas at 1 MS/s. The long guard lets slow replies count too, even on a busy host."""
    return load_setup(slot_ms=40, guard_ms=25, map_error_db=0)


def connect_station(flowgraph: gr.top_block, device: Device, form: str, **options: Any) -> Any:
    """Connects a station of this form to the radio and to endless payload, and returns it."""
    setup = device.setup
    if form == "station":
        station: Any = radio_station(device, **options)
    else:
        options |= {"armed": device.armed, "chain": form == "chain"}
        station = secondary_base_station(setup, device.front_end, radio=True, **options)
        connect_bundle(flowgraph, (radio_source(device), "rx"), (station, "rx"))
        connect_bundle(flowgraph, (station, "tx"), (radio_sink(device), "tx"))
    connect_bundle(flowgraph, (payload_source(setup), "payload"), (station, "payload"))
    return station


def turnarounds_us(setup: Setup, form: str, seconds: float) -> list[float]:
    """For each burst, from the window's last sample until the device is handed the burst's first.

    The device itself takes both times. It has no transport delay here.
    """
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "record")
        radio = Radio(f"type=virtual,phases=ideal,buffer_s=5,record={record}", arm="unchecked")
        flowgraph = gr.top_block()
        station = connect_station(flowgraph, radio.open(setup), form)
        deadline = time.monotonic() + seconds + _TIMEOUT_S
        slots = seconds * setup.timing.sample_rate / setup.timing.length

        def enough() -> bool:
            counts = station.counts()
            measured = counts["sent"] >= _LEAST_BURSTS and sum(counts.values()) >= slots
            return measured or time.monotonic() > deadline

        try:
            run(flowgraph, poll=enough)
        finally:
            station.release()
        leads_s = [event["lead_s"] for event in read_record(record) if event["event"] == "handover"]
    return list(1e6 * (setup.timing.guard / setup.timing.sample_rate - np.array(leads_s)))
