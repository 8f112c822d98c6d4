# SPDX-License-Identifier: GPL-3.0-or-later
"""NR Sync, and the slots that the station takes from it, on py3gpp's cells."""

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.model.settings import Settings
from gnuradio.beamshare.model.timing import slot_timing, window_start
from support.nr_air import Air
from support.streams import Capture, Lockstep, noise, run, tag

TIME_S = 0.6e-6  # the second ray is 0.5 us late
AT_30_KHZ = {"spacing_khz": 30, "rate": 7.68e6, "case": "c"}


def drive(block, samples, tags=(), chunk=8000):
    flowgraph, source = gr.top_block(), Lockstep(samples, tags, chunk, block)
    for port in range(len(samples)):
        flowgraph.connect((source, port), (block, port))
    flowgraph.source = source
    return flowgraph


class Sensed:
    """What Beam Energy made of the samples. `slots` are the cell's numbers."""

    def __init__(self, air, samples, /, tags=(), chunk=8000, **settings):
        options = {"bandwidth_hz": air.rate, "nr_spacing_khz": air.spacing_khz}
        self.setup = beamshare.load_setup(sbs_beams=air.antennas, **options | settings)
        self.block = beamshare.beam_energy(self.setup)
        flowgraph = drive(self.block, samples, tags, chunk)
        energy = Capture(flowgraph, (self.block, 0), "f", self.setup.beams)
        run(flowgraph)
        labels, timing = list(energy.tags.values()), self.setup.timing
        self.energy = energy.values
        self.starts = np.array([timing.tick_at(label["slot_time"]) for label in labels])
        self.reasons = np.array([label.get("silence", "sent") for label in labels])
        self.sent, self.times_s = self.reasons == "sent", self.starts / air.rate
        self.slots = air.slot_near(self.starts - window_start(self.setup.settings))
        late = self.starts - window_start(self.setup.settings) - air.slot_start(self.slots)
        self.late_s = late / air.rate
        assert np.all(np.diff([label["slot"] for label in labels]) > 0)


@pytest.mark.parametrize("rate, spacing_khz", [(7.68e6, 15), (23.04e6, 30), (30.72e6, 15)])
@pytest.mark.parametrize("control_symbols", [1, 3])
def test_the_burst_lies_between_the_window_and_the_next_control_symbols(
    rate, spacing_khz, control_symbols
):
    air = Air(rate=rate, spacing_khz=spacing_khz)
    settings = Settings(
        bandwidth_hz=rate, nr_spacing_khz=spacing_khz, control_symbols=control_symbols
    )
    timing, first = slot_timing(settings), window_start(settings)
    symbols, prefix = timing.sensing / air.size, air.size * 9 / 128
    assert symbols in (1, 2, 3, 4) and timing.length == air.slot_s * rate
    assert air.body_start(control_symbols) - first == pytest.approx(prefix / 2, abs=0.5)
    sensed_until = air.body_start(control_symbols + int(symbols) - 1) + air.size - prefix / 2
    assert first + timing.burst_start - sensed_until == pytest.approx(0.2e-3 * rate, abs=1)
    assert timing.length - first - timing.burst_start - timing.burst == round(1e-5 * rate)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"bandwidth_hz": 1e7}, "multiple of 1.92e6"),
        ({"nr_spacing_khz": 20}, "15 or 30"),
        ({"slot_ms": 10}, "a slot has 1 ms"),
        ({"tdd_pattern": "DDU"}, "does not divide 20 ms"),
        ({"tdd_pattern": "DXU"}, "a letter D, S or U"),
        ({"ssb_offset_hz": 3e6}, "outside the band"),
        ({"ssb_pattern": "c8"}, "does not go with"),
        ({"subcarriers": 12}, "must divide the 512"),
        ({"guard_ms": 0.9}, "leaves no payload"),
    ],
)
def test_settings_that_do_not_fit_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        slot_timing(Settings(**{"bandwidth_hz": 7.68e6, "nr_spacing_khz": 15} | settings))


@pytest.mark.parametrize(
    "options, settings, letters",
    [
        ({}, {}, "ss" + 18 * "D"),
        ({"ssbs": (3,), "dmrs_shift": 4, "period_ms": 5}, {}, "ssDDD"),
        ({"period_ms": 10}, {"tdd_pattern": "DDDSU"}, "ssDuuDDDuu"),
        ({"period_ms": 40, "first_s": 0.01}, {"ssb_pattern": "a8"}, "ssss" + 16 * "D"),
        ({"period_ms": 10}, {"tdd_pattern": "DDDDDDDDSU"}, "ssDuuDDDuu"),
        (
            AT_30_KHZ | {"ssbs": (6,), "period_ms": 10},
            {"tdd_pattern": "DDDSU"},
            "ssssuDDDuu" + 2 * "DDDuu",
        ),
        (AT_30_KHZ | {"case": "b", "period_ms": 5}, {"ssb_pattern": "b4"}, "ss" + 8 * "D"),
    ],
    ids=str,
)
def test_only_downlink_slots_without_ssbs_are_sensed(options, settings, letters):
    air = Air(**options)
    locked_s = air.first_s + 0.025 + 2e-3 * air.period_ms
    sensed = Sensed(air, air.samples(locked_s + 0.025), **settings)
    meaning = {"s": "ssb", "u": "uplink", "D": "sent"}
    expected = np.array([meaning[letters[slot % len(letters)]] for slot in sensed.slots])
    listening = sensed.reasons == "listening"
    assert listening[:20].all() and not listening[sensed.times_s > locked_s].any()
    assert np.array_equal(sensed.reasons[~listening], expected[~listening])
    assert np.abs(sensed.late_s[~listening]).max() <= TIME_S
    assert sensed.block.cell().ssb_period_ms == air.period_ms


def test_the_window_is_the_symbols_without_their_prefixes_however_the_stream_is_cut():
    air = Air(antennas=2, ppm=10)
    samples = air.samples(0.07)
    sensed = Sensed(air, samples, samples=48)
    start = sensed.starts[sensed.sent][-1] - air.body_start(2)
    bodies = np.hstack([samples[:, start + air.body_start(s) :][:, :256] for s in (2, 3, 4)])
    assert sensed.energy[sensed.sent][-1].sum() == pytest.approx(
        np.sum(np.abs(bodies) ** 2) / 48, 1e-4
    )
    other = Sensed(air, samples, chunk=331, samples=48)
    assert other.energy.tobytes() == sensed.energy.tobytes()
    assert np.array_equal(other.starts, sensed.starts)


@pytest.mark.parametrize("ppm, error_hz, lock_s", [(20, 17e3, 0.15), (-100, -40e3, 0.3)])
def test_a_free_running_clock_is_followed(ppm, error_hz, lock_s):
    air = Air(ppm=ppm, error_hz=error_hz, snr_db=3)
    sensed = Sensed(air, air.samples(0.5))
    assert set(sensed.reasons[sensed.times_s > lock_s]) == {"sent", "ssb"}
    assert np.abs(sensed.late_s[sensed.sent]).max() <= TIME_S
    assert sensed.block.drift_ppm() == pytest.approx(ppm, abs=2)
    assert sensed.block.cell().frequency_error_hz == pytest.approx(error_hz, abs=200)


@pytest.mark.parametrize("after", ["noise", "NaN", "jump"])
def test_lost_sync_is_silence_from_the_first_missed_ssbs(after):
    air, moved = Air(), Air(first_s=7.5e-3)
    samples, change = air.samples(0.26), round(0.07 * air.rate)
    rest = {"noise": noise(3, *samples.shape), "NaN": samples * np.nan, "jump": moved.samples(0.26)}
    samples[:, change:] = rest[after][:, change:]
    sensed = Sensed(moved, samples)
    assert sensed.sent[(sensed.times_s > 0.065) & (sensed.times_s < 0.069)].all()
    late = sensed.sent & (sensed.times_s > air.first_s + 0.08)
    if after == "jump":
        assert late.sum() > 30 and np.abs(sensed.late_s[late]).max() <= TIME_S
    else:
        assert not late.any()
        assert sensed.reasons[-1] == ("not_finite" if after == "NaN" else "no_clock")
        assert "were lost" in sensed.block.clock_status() and sensed.block.cell() is None


def test_what_arrives_during_a_burst_is_not_used():
    air = Air(ppm=20)
    samples = air.samples(0.11)
    clean = Sensed(air, samples)
    timing = clean.setup.timing
    for start in clean.starts[clean.sent] + timing.burst_start:
        samples[:, start - 50 : start + timing.burst + 30] = np.nan
    spoiled = Sensed(air, samples)
    assert clean.sent.sum() > 40 and spoiled.energy.tobytes() == clean.energy.tobytes()


def test_lost_samples_are_bridged_on_a_unix_clock():
    air, epoch = Air(ppm=20), 1_700_000_000
    lost = slice(round(0.075 * air.rate), round(0.09 * air.rate))
    samples = np.delete(air.samples(0.13), lost, axis=1)
    tags = [tag(0, "rx_time", (epoch, 0.0)), tag(lost.start, "rx_time", (epoch, 0.09))]
    sensed = Sensed(air, samples, tags)
    assert set(sensed.reasons[sensed.times_s > epoch + 0.091]) == {"sent", "ssb"}
    late = (
        sensed.starts[sensed.sent] - epoch * round(air.rate) - window_start(sensed.setup.settings)
    )
    assert np.abs(late - air.slot_start(air.slot_near(late))).max() <= TIME_S * air.rate


@pytest.mark.parametrize("wanted, found", [(None, 321), (77, 77), (5, None)])
def test_the_strongest_cell_or_the_named_one_is_followed(wanted, found):
    air, weak = Air(busy=False), Air(77, first_s=9.4e-3, snr_db=5, busy=False)
    block = beamshare.nr_sync(air.rate, 15, nr_cell_id=wanted)
    run(drive(block, air.samples(0.08) + weak.signal(0.08)))
    assert (block.cell() and block.cell().cell_id) == found


def test_ssbs_that_contradict_the_pattern_keep_the_station_silent():
    air = Air(ssbs=(0, 5))
    sensed = Sensed(air, air.samples(0.08))
    assert not sensed.sent.any() and "ssb_pattern" in sensed.block.clock_status()


def test_nr_sync_tags_the_slots_and_reports_the_cell():
    air = Air(rate=7.68e6, offset_hz=-1.5e6, error_hz=500, antennas=2, ssbs=(0, 2), period_ms=10)
    samples = air.samples(0.06)
    block = beamshare.nr_sync(air.rate, 15, 2, ssb_offset_hz=-1.5e6, tdd_pattern="DDDSU")
    flowgraph, store = drive(block, samples, [tag(5, "own", 1)]), blocks.message_debug()
    flowgraph.msg_connect(block, "cell", store, "store")
    out = Capture(flowgraph, (block, 0), "c")
    run(flowgraph)

    assert np.array_equal(out.values, samples[0]) and out.tags[5] == {"own": 1}
    slots = {at: tags["nr_slot"] for at, tags in out.tags.items() if "nr_slot" in tags}
    assert len(slots) >= 15
    for at, value in slots.items():
        slot = air.slot_near(at)
        assert abs(at - air.slot_start(slot)) <= TIME_S * air.rate
        kind = "ssb" if slot % 10 < 2 else "uplink" if slot % 5 > 2 else "downlink"
        assert value == {"slot": slot % 5, "kind": kind}
    last = pmt.to_python(store.get_message(store.num_messages() - 1))
    assert (last["locked"], last["cell_id"], list(last["ssb_indices"])) == (True, 321, [0, 2])
    assert last["frequency_error_hz"] == pytest.approx(500, abs=200)


def test_a_survey_records_the_data_symbols_of_downlink_slots(tmp_path):
    air = Air(antennas=2)
    setup = beamshare.load_setup(bandwidth_hz=air.rate, nr_spacing_khz=15, sbs_beams=2)
    recorder, flowgraph = beamshare.survey_recorder(setup, tmp_path), gr.top_block()
    for port, row in enumerate(air.samples(0.08)):
        flowgraph.connect(blocks.vector_source_c(row), (recorder, port))
    run(flowgraph)
    sensing, _ = beamshare.load_survey(tmp_path)
    starts = sensing.times_s * air.rate - window_start(sensing.settings)
    slots = air.slot_near(starts)
    assert len(slots) > 15 and np.all(slots % 20 >= 2)
    assert np.abs(starts - air.slot_start(slots)).max() <= TIME_S * air.rate
    assert sensing.samples * setup.settings.subcarriers == 12 * air.size
