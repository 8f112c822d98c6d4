# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole station on an NR cell whose clock runs free: simulated, replayed and on a radio."""

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare.model.timing import window_start
from support.nr_air import Air
from support.radio import Loop
from support.recordings import write_recording
from support.streams import capture_streams, run, stacked

TIME_S = 1.5e-6  # covers the site's own delays
FREE_CLOCK = {"boundary_ms": 3.3, "clock_ppm": 20}


@pytest.mark.parametrize("spacing_khz, ssb_slots", [(15, 2), (30, 4)])
def test_nothing_is_sent_over_control_ssbs_or_the_uplink(spacing_khz, ssb_slots):
    settings = {"bandwidth_hz": 7.68e6, "nr_spacing_khz": spacing_khz, "tdd_pattern": "DDDSU"}
    world = beamshare.load_world(**settings | FREE_CLOCK, sbs_beams=2, script=0)
    air = Air(spacing_khz=spacing_khz, rate=7.68e6, first_s=3.3e-3, ppm=20)
    flowgraph, station = gr.top_block(), beamshare.secondary_base_station(world.setup, bursts=True)
    source = beamshare.multipath_channel_source(world, round(0.09 / air.slot_s))
    payload = beamshare.payload_source(world.setup)
    beamshare.connect_bundle(flowgraph, (source, "rx"), (station, "rx"))
    beamshare.connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    station.set_armed(True)
    sent = capture_streams(flowgraph, station, 2)
    run(flowgraph)

    bursts = [tags for tags in sent[0].tags.values() if "tx_time" in tags]
    assert len(bursts) >= 15 and stacked(sent).any()
    for tags in bursts:
        first = sum(tags["tx_time"]) * air.rate
        slot = air.slot_near(first + tags["packet_len"]) - 1
        assert slot % 5 < 3 and slot % round(0.02 / air.slot_s) >= ssb_slots
        assert first > air.slot_start(slot) + air.body_start(3) + 0.2e-3 * air.rate
        gap_s = (air.slot_start(slot + 1) - first - tags["packet_len"]) / air.rate
        assert gap_s == pytest.approx(10e-6, abs=TIME_S)


def test_replay_follows_the_cell_of_a_recording(tmp_path):
    air = Air(antennas=2, ppm=-20)
    setup = beamshare.load_setup(bandwidth_hz=air.rate, nr_spacing_khz=15, sbs_beams=2)
    samples = air.samples(0.09) * 10 ** (setup.profile.noise_dbm / 20)
    recording = beamshare.open_recording(write_recording(tmp_path / "cell", samples, air.rate))
    decisions = [d for d in beamshare.replay(recording, setup) if d.silence != "listening"]
    starts = np.array([d.sample_start for d in decisions]) - window_start(setup.settings)
    slots = air.slot_near(starts)
    assert len(slots) > 40 and np.abs(starts - air.slot_start(slots)).max() <= TIME_S * air.rate
    assert [d.silence == "ssb" for d in decisions] == list(slots % 20 < 2)


def test_a_radio_locks_to_the_cell_with_no_shared_time(tmp_path):
    setup = beamshare.load_setup(
        bandwidth_hz=3.84e6, nr_spacing_khz=15, sbs_beams=2, map_error_db=0
    )
    cell = "phases=ideal,script=0,cell_id=77,boundary_ms=3.3,carrier_error_hz=2000"
    loop = Loop(tmp_path, cell, setup, lead_s=0)
    heard = []
    loop.run(lambda: heard.append(loop.station.energy.cell()) or (heard[-1] and loop.count("ssb")))
    assert heard[-1].cell_id == 77
    assert heard[-1].frequency_error_hz == pytest.approx(2000, abs=500)
