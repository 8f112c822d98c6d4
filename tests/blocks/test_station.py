import numpy as np
from gnuradio import beamshare, gr
from support.streams import capture_streams, feed, noise, run, source, stacked, tag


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
