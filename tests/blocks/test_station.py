# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import beamshare, gr
from support.streams import Capture, capture_streams, feed, noise, run, source, stacked, tag


def test_with_a_radio_it_needs_time_starts_disarmed_and_notices_clipping():
    setup = beamshare.load_setup(sbs_beams=2, samples=10, slot_ms=0.5, guard_ms=0.1, tail_ms=0)
    received = noise(0, 2, 4 * 500) * np.float32(10 ** (-107 / 20))
    received[1, 3 * 500 + 7] = 0.95
    flowgraph, station = (
        gr.top_block(),
        beamshare.secondary_base_station(setup, radio=True, lead_s=0),
    )
    timed_from_slot_1 = [tag(500, "rx_time", (9, 0.0))]
    feed(flowgraph, station, [source(x, timed_from_slot_1) for x in (*received, *received)])
    sent = capture_streams(flowgraph, station, 2)
    run(flowgraph)
    assert {name: n for name, n in station.counts().items() if n} == {"disarmed": 2, "clipping": 1}
    assert stacked(sent).size == 0


@pytest.mark.filterwarnings("ignore:.*6 dB of map error")
@pytest.mark.parametrize("changed_live", [False, True])
def test_on_a_radio_a_traced_profile_keeps_its_map_error(changed_live):
    setup = beamshare.load_setup(ratio_db=-15, slot_ms=2, guard_ms=0.1)
    careful = setup.with_settings(map_error_db=6).policy.masks.tolist()
    assert careful != setup.policy.masks.tolist()
    first = setup.with_settings(ratio_db=-10) if changed_live else setup
    station = beamshare.secondary_base_station(first, beamshare.FrontEnd(), radio=True, lead_s=0)
    if changed_live:
        station.set_setup(setup)

    flowgraph = gr.top_block()
    world = beamshare.load_world("munich", setup, script=range(16))
    air, payload = beamshare.multipath_channel_source(world, 16), beamshare.payload_source(setup)
    beamshare.connect_bundle(flowgraph, (air, "rx"), (station, "rx"))
    beamshare.connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    capture_streams(flowgraph, station, 4)
    masks = Capture(flowgraph, (station, station.mask_port), "i")
    run(flowgraph)
    assert masks.values.tolist() == careful
