# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/link.md: scripts/run python3 benchmarks/link.py [SITE ...]"""

import argparse
from dataclasses import replace

import numpy as np
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.blocks._modems import NEEDED_SINR_DB, PACKET_TAG, PRIMARY, SECONDARY, Modem
from gnuradio.beamshare.cli.output import table
from gnuradio.beamshare.flowgraphs._link_users import Forecast
from gnuradio.beamshare.model._user_links import location_name
from gnuradio.beamshare.model.beams import for_transmit
from gnuradio.beamshare.model.units import from_db, to_db

METHODS = ("per-beam", "mdba", "bdba", "always send")
RATIOS_DB = range(-30, 11, 5)
ENDLESS = np.random.default_rng(0).bytes(100_000)
TIMEOUT_S = 600
ECHO_SAMPLES = 100  # at the start of a slot, which still hold the beam before


def plan_for(
    world: beamshare.World, method: str, ratio_db: float, user: str = "", others: tuple = ()
) -> beamshare.LinkPlan:
    always = method == "always send"
    setup = world.setup.with_settings(ratio_db=ratio_db, access="per-beam" if always else method)
    changed = replace(world, setup=setup, exact_profile=world.profile)
    return beamshare.LinkPlan(changed, user, others, always)


def best_ratio(world: beamshare.World, method: str) -> float:
    """The power at which the model serves a random user in the most slots."""
    forecast = Forecast(world, plan_for(world, method, 0).setup)
    return max(RATIOS_DB, key=lambda ratio: forecast.at_ratio(ratio).shares().mean())


def draw_users(world: beamshare.World, rng: np.random.Generator) -> tuple[str, tuple[str, ...]]:
    """A secondary user anywhere, and a primary user whose own beam is loud enough for the modem."""
    profile = world.profile
    snr_db = to_db(profile.primary_gain[0].max(axis=1)) + profile.primary_dbm - profile.noise_dbm
    places = rng.integers(profile.locations), rng.choice(np.flatnonzero(snr_db >= NEEDED_SINR_DB))
    user, primary = (location_name(world.site, place) for place in places)
    return user, (primary,)


def mean_and_error(values: np.ndarray) -> str:
    return f"{values.mean():.1f} ± {values.std(ddof=1) / np.sqrt(len(values)):.1f}"


def compare(world: beamshare.World, draws: int, ratio_db: float | None) -> None:
    """Each draw of the users runs once through every state of the primary, under each method."""
    states, rng = world.setup.states, np.random.default_rng(1)
    users = [draw_users(world, rng) for _ in range(draws)]
    rows = []
    for method in METHODS:
        ratio, runs = best_ratio(world, method) if ratio_db is None else ratio_db, []
        for seed, drawn in enumerate(users):
            scenario = beamshare.Scenario(seed=seed, script=tuple(range(states)))
            plan = plan_for(replace(world, scenario=scenario), method, ratio, *drawn)
            runs.append(beamshare.link(plan, ENDLESS, slots=states, timeout_s=TIMEOUT_S).metrics)
        goodput, with_us, without, unsafe = (
            np.array([run[name] for run in runs])
            for name in ("goodput_bps", "primary_loss_with", "primary_loss_without", "unsafe")
        )
        rows.append(
            (
                method,
                ratio,
                mean_and_error(goodput / 1e3),
                f"{100 * with_us.mean():.1f}",
                f"{100 * without.mean():.1f}",
                mean_and_error(100 * (with_us - without)),
                f"{unsafe.mean():.3f}",
            )
        )
    header = ("method", "ratio dB", "kbit/s", "loss %", "without us %", "added %", "unsafe")
    print(table(header, rows), flush=True)


def modulated(modem: Modem, packet_bytes: int, packets: int, seed: int) -> list:
    data = list(np.random.default_rng(seed).bytes(packet_bytes * packets))
    tagger = blocks.stream_to_tagged_stream(1, 1, packet_bytes, PACKET_TAG)
    return [blocks.vector_source_b(data), tagger, modem.transmitter()]


def measure_sinr(world: beamshare.World, chosen: np.ndarray, ofdm: bool) -> np.ndarray:
    """[location, secondary beam] at 0 dBm, with all primary beams on."""
    length, beams = world.setup.timing.length, world.setup.beams
    names = [location_name(world.site, index) for index in chosen]
    wave = np.exp(2j * np.pi * np.random.default_rng(3).random(length))
    if ofdm:
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(*modulated(SECONDARY, 170, 2 + length // 2500, 0), sink)
        beamshare.run(graph, TIMEOUT_S)
        wave = np.array(sink.data())[:length] * SECONDARY.gain
    antennas = np.kron(for_transmit(world.profile.sbs_weights).T, wave)

    graph, with_packets = gr.top_block(), range(world.pbs_beams if ofdm else 0)
    channel = beamshare.user_channel(world, names, with_packets, without_secondary=names)
    graph.connect(blocks.vector_source_i([world.setup.states - 1] * beams), channel)
    for port, samples in zip(channel.bundles["tx"], antennas, strict=True):
        graph.connect(blocks.vector_source_c(samples), (channel, port))
    for port in channel.primary_ports:
        graph.connect(*modulated(PRIMARY, 146, beams * length // 1000, port), (channel, port))
    sinks = [blocks.vector_sink_c() for _ in range(2 * len(names))]
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    beamshare.run(graph, TIMEOUT_S)
    heard = np.reshape([sink.data() for sink in sinks], (2, len(names), beams, length))
    both, alone = heard[..., ECHO_SAMPLES:]
    return np.mean(np.abs(both - alone) ** 2, axis=2) / np.mean(np.abs(alone) ** 2, axis=2)


def check_sinr(world: beamshare.World, count: int) -> None:
    profile = world.profile
    reached = np.flatnonzero(profile.secondary_gain[0].all(axis=1))
    chosen = np.random.default_rng(2).choice(reached, min(count, len(reached)), replace=False)
    primary = profile.primary_gain[0, chosen].sum(axis=1) * from_db(profile.primary_dbm)
    model = profile.secondary_gain[0, chosen] / (primary + from_db(profile.noise_dbm))[:, None]
    strongest = model == model.max(axis=1, keepdims=True)
    rows = []
    for signal, ofdm in (("white", False), ("OFDM", True)):
        errors = np.abs(to_db(measure_sinr(world, chosen, ofdm) / model))
        for beams, part in (("all", errors), ("strongest", errors[strongest])):
            figures = f"{np.median(part):.2f}", f"{part.max():.2f}", f"{np.mean(part <= 1):.1%}"
            rows.append((signal, beams, *figures))
    print(table(("signal", "beams", "median dB", "worst dB", "within 1 dB"), rows), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["munich", "etoile"])
    parser.add_argument("--draws", type=int, default=60, help="of the users; 0 checks only SINR")
    parser.add_argument("--ratio-db", type=float, help="one power for all (default: each its best)")
    args = parser.parse_args()
    for site in args.sites:
        world = beamshare.load_world(site)
        world = replace(world, exact_profile=world.profile)
        print(f"\n{world.site.name}")
        check_sinr(world, 100)
        if args.draws:
            compare(world, args.draws, args.ratio_db)


if __name__ == "__main__":
    main()
