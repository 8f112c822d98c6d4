# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP hears the same true world as the channel source."""

import numpy as np
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.radio.record import read_record
from support.radio import roomy_setup, virtual_radio
from support.streams import Capture, run

SAMPLES = 60_000


def test_the_record_and_the_samples_have_the_primarys_switches(tmp_path):
    world = "script=15:0,boundary_ms=0.7,primary_slot_ms=5,gain_error_db=10,ray_walk_deg=50"
    radio = virtual_radio(f"phases=ideal,record={tmp_path / 'record'},{world}", arm="no")
    source, flowgraph = beamshare.radio_source(radio.open(roomy_setup())), gr.top_block()
    heads = [blocks.head(gr.sizeof_gr_complex, SAMPLES) for _ in range(2)]
    for port, head in enumerate(heads):
        flowgraph.connect((source, port), head)
    heard, _ = (Capture(flowgraph, head, "c") for head in heads)
    run(flowgraph)

    seconds, fraction = heard.tags[0]["rx_time"]
    first = round((seconds + fraction) * 1e6)
    switches = [e for e in read_record(tmp_path / "record") if e["event"] == "switch"]
    assert {event["tick"] % 5000 for event in switches} == {700}
    power = {0: [], 15: []}
    for event in switches:
        if 0 <= (start := event["tick"] - first) <= SAMPLES - 5000:
            pieces = np.abs(heard.values[start + 50 : start + 4950].reshape(-1, 100)) ** 2
            power[event["state"]] += pieces.mean(axis=1).tolist()
    assert min(map(len, power.values())) >= 5 * 49
    assert min(power[15]) > 30 * max(power[0])
