# SPDX-License-Identifier: GPL-3.0-or-later
"""The station as one block gives what the chain of separate blocks gives, to the bit."""

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import FrontEnd, Scenario, Settings, Setup, World
from gnuradio.beamshare.blocks.bundle import connect_bundle
from support.cities import random_site
from support.streams import (
    Capture,
    capture_reports,
    capture_streams,
    feed,
    noise,
    run,
    source,
    stacked,
    tag,
)

SLOTS, PACKET = 40, 90
SLOT = {"samples": 10, "slot_ms": 0.6, "guard_ms": 0.05, "tail_ms": 0.01, "pad_samples": 4}
TAPS = np.complex64([[1, 0.1j, 0.02], [1j, 0, 0.1], [-1, 0.2, 0], [1, 0, 0]])
PACKETS = {"packet_tag": "length"}


def world_with(**settings):
    site = random_site(3)
    return World(site, Setup.from_site(site, Settings(**SLOT | settings)), Scenario(seed=1))


def station_on_air(flowgraph, world, rows, slots=SLOTS, **options):
    station = beamshare.secondary_base_station(world.setup, patience_s=60, **options)
    air = beamshare.multipath_channel_source(world, slots)
    connect_bundle(flowgraph, (air, "rx"), (station, "rx"))
    sources = [
        source(x, [tag(at, "length", PACKET) for at in range(0, len(x), PACKET)]) for x in rows
    ]
    feed(flowgraph, station, sources, world.setup.antennas)
    return station


def payloads(kind):
    rows = noise(5, 4, 200 * PACKET)
    if kind == "alike":
        return [rows[0]] * 4
    if kind == "scarce":
        return [rows[0], rows[1, :0], rows[2, : 7 * PACKET], rows[3]]
    rows[1, 1000] = np.nan
    return rows


def everything(world, rows, **options):
    flowgraph, setup = gr.top_block(), world.setup
    station = station_on_air(flowgraph, world, rows, **options)
    antennas = capture_streams(flowgraph, station, setup.antennas)
    per_slot = [
        Capture(flowgraph, (station, station.energy_port), "f", setup.beams),
        Capture(flowgraph, (station, station.state_port), "i"),
        Capture(flowgraph, (station, station.mask_port), "i"),
    ]
    reports = capture_reports(flowgraph, station)
    run(flowgraph)
    tags = [capture.tags for capture in antennas + per_slot]
    for label in tags[setup.antennas].values():
        del label["sensed_at"]  # the host's time
    return {
        "antennas": stacked(antennas),
        "per_slot": [capture.values for capture in per_slot],
        "tags": tags,
        "reports": reports(),
        "counts": station.counts(),
        "limited": station.beamformer.limited_samples(),
        "status": station.adapt_status(),
    }


@pytest.mark.parametrize(
    ("settings", "payload", "options"),
    [
        ({}, "one NaN", {}),
        ({"power_control": True}, "one NaN", {"bursts": True, "armed": True}),
        ({"detector": "euclidean"}, "scarce", {"drop_closed": True}),
        ({"access": "bdba"}, "alike", {}),
        ({}, "alike", PACKETS | {"bursts": True, "armed": True}),
        ({}, "scarce", PACKETS | {"prefer_waiting": True}),
        ({}, "one NaN", {"front_end": FrontEnd(tx_correction=TAPS, tx_limit=0.5)}),
    ],
)
def test_samples_tags_reports_and_counts_are_the_same(settings, payload, options):
    world = world_with(**settings)
    one, chain = (everything(world, payloads(payload), chain=c, **options) for c in (False, True))
    assert sum(one["counts"].values()) == SLOTS
    assert one["antennas"].any()
    np.testing.assert_equal(one, chain)


def test_they_are_the_same_while_adapting():
    world = world_with(adapt=True, samples=40, slot_ms=4, guard_ms=0.3, tail_ms=0.2)
    rows = noise(5, 4, 100 * PACKET)
    one, chain = (everything(world, rows, slots=150, chain=c) for c in (False, True))
    assert one["counts"]["listening"] and one["counts"]["sent"], one["status"]
    np.testing.assert_equal(one, chain)


def test_they_are_the_same_on_an_nr_cell():
    world = beamshare.load_world(bandwidth_hz=7.68e6, nr_spacing_khz=15, tdd_pattern="DDDSU")
    rows = noise(5, 4, 100 * PACKET)
    one, chain = (everything(world, rows, slots=65, chain=c) for c in (False, True))
    assert one["counts"]["ssb"] and one["counts"]["uplink"]
    np.testing.assert_equal(one, chain)


@pytest.mark.parametrize(("port", "width"), [("energy_port", 4), ("mask_port", 1)])
def test_any_optional_output_may_be_connected_alone(port, width):
    flowgraph, world = gr.top_block(), world_with()
    station = station_on_air(flowgraph, world, payloads("alike"))
    for antenna in station.bundles["tx"]:
        flowgraph.connect((station, antenna), blocks.null_sink(gr.sizeof_gr_complex))
    items = Capture(flowgraph, (station, getattr(station, port)), "f" if width > 1 else "i", width)
    run(flowgraph)
    assert len(items.values) == SLOTS
