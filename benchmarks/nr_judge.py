# SPDX-License-Identifier: GPL-3.0-or-later
"""Block errors of a primary user's PDSCH, which py3gpp encodes and decodes, beside our station.

Usage: scripts/run python3 benchmarks/nr_judge.py SCHEDULE.csv [--site munich] [--slots 200]

It plays the log's busiest stretch. The station runs as a flowgraph, and the samples that it sent
reach the user through the site's rays. Each grant goes to a user at a new random location.
"""

import argparse
import hashlib
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import py3gpp
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import _native
from gnuradio.beamshare.files.schedule import load_schedule
from gnuradio.beamshare.model import propagation
from gnuradio.beamshare.model._cell import Grants, place_users
from gnuradio.beamshare.model.beams import for_transmit
from gnuradio.beamshare.model.units import from_db
from scipy.signal import fftconvolve

RATE, PRBS, SUBCARRIERS = 15.36e6, 52, 32
SLOT = round(RATE / 1e3)
LEAD_SLOTS = 80  # idle, while the station finds the cell
# MCS 4 of TS 38.214, table 5.1.3.1-1, which needs a little less than the 0 dB that we protect.
MODULATION, CODE_RATE = "QPSK", 308 / 1024
DATA_SYMBOLS = [3, 4, 5, 6, 7, 8, 9, 10, 12, 13]  # of a grant from symbol 2, without the DM-RS
ITERATIONS = (1, 3, 8)  # tried in turn, since the decoder cannot stop early
# With everybody allowed to be harmed and no test of fit, the station sends all beams in each slot.
STATIONS = {"off": None, "on": {}, "always send": {"max_harmed": 1, "risk": "off"}}


def busiest(log: Grants, slots: int) -> Grants:
    """Starts after LEAD_SLOTS, at a multiple of the SSBs' period. Each grant has its own user."""
    counts = np.bincount(log.slot // 20)
    first = 20 * np.convolve(counts, np.ones(max(slots // 20, 1)), "valid").argmax()
    kept = (log.slot >= first) & (log.slot < first + slots)
    stretch = Grants(**{name: values[kept] for name, values in vars(log).items()})
    return replace(stretch, slot=stretch.slot - first + LEAD_SLOTS, user=np.arange(kept.sum()))


def station_beams(world: beamshare.World, slots: int, folder: Path) -> tuple[np.ndarray, dict]:
    """[beam, tick] what the station sent, in sqrt(mW) of EIRP, and the outcomes of its slots."""
    setup, flowgraph = world.setup, gr.top_block()
    source = beamshare.multipath_channel_source(world, slots)
    payload = beamshare.payload_source(setup, occupancy=1)
    station = beamshare.secondary_base_station(setup, patience_s=60)
    beamshare.connect_bundle(flowgraph, (source, "rx"), (station, "rx"))
    beamshare.connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    times = blocks.tag_debug(gr.sizeof_gr_complex, "", "slot_time")
    times.set_display(False)
    times.set_save_all(True)
    flowgraph.connect((station, 0), times)
    files = [folder / f"antenna{m}" for m in range(setup.antennas)]
    sinks = [blocks.file_sink(gr.sizeof_gr_complex, str(file)) for file in files]
    for antenna, sink in enumerate(sinks):
        flowgraph.connect((station, antenna), sink)
    beamshare.run(flowgraph, 600)
    for sink in sinks:
        sink.close()
    antennas = [np.memmap(file, np.complex64, "r") for file in files]
    to_beams = np.linalg.pinv(for_transmit(setup.profile.sbs_weights).T)
    beams = np.zeros((setup.beams, (slots + 2) * SLOT), np.complex64)
    for tag in times.current_tags():
        tick = setup.timing.tick_at(pmt.to_python(tag.value))
        sent = np.array([each[tag.offset : tag.offset + SLOT] for each in antennas])
        beams[:, tick : tick + sent.shape[1]] += to_beams @ sent
    return beams, {name: count for name, count in station.counts().items() if count}


def through_rays(
    world: beamshare.World, station: str, location: int, beams: np.ndarray
) -> np.ndarray:
    """A user's samples from a station's [beam, sample]. The first ray arrives on time."""
    site, settings = world.true_site, world.settings
    node, axis = site.secondary, settings.sbs_axis_deg
    if station == "pbs":
        node, axis = site.primaries[0], settings.pbs_axis_deg[0]
    receiver = np.arange(len(site.node_ids))[site.locations][location]
    paths = site.paths[(site.paths["tx"] == node) & (site.paths["rx"] == receiver)]
    shapes = propagation._delay_taps(propagation._delay_samples(paths, settings), site.name)
    taps = propagation._departures(paths, settings, axis, station).T @ shapes
    heard = fftconvolve(beams, taps, axes=1).sum(axis=0)
    return heard[propagation._SINC_HALF_WIDTH :][: beams.shape[1]]


def demodulated(samples: np.ndarray) -> np.ndarray:
    return py3gpp.nrOFDMDemodulate(
        waveform=samples, nrb=PRBS, scs=15, initialNSlot=0, SampleRate=RATE
    )


class Block:
    """One transport block on a grant's PRBs."""

    def __init__(self, first_prb: int, prbs: int, rng: np.random.Generator) -> None:
        self._places = np.ix_(np.arange(12 * first_prb, 12 * (first_prb + prbs)), DATA_SYMBOLS)
        elements = 12 * len(DATA_SYMBOLS)
        size = int(py3gpp.nrTBS(MODULATION, 1, prbs, elements, CODE_RATE))
        self._bits, self._code = rng.integers(2, size=size), py3gpp.nrDLSCHInfo(size, CODE_RATE)
        checked = py3gpp.nrCRCEncode(self._bits, self._code["CRC"])
        segments = py3gpp.nrCodeBlockSegmentLDPC(checked.ravel(), self._code["BGN"])
        coded = py3gpp.nrLDPCEncode(segments, self._code["BGN"])
        matched = py3gpp.nrRateMatchLDPC(coded, 2 * elements * prbs, 0, MODULATION, 1)
        symbols = py3gpp.nrSymbolModulate(matched.astype(int), MODULATION)  # random, so unscrambled
        self._grid = np.zeros((12 * PRBS, 14), complex)
        self._grid[self._places] = symbols.reshape(len(DATA_SYMBOLS), -1).T
        self._verdicts: dict[bytes, bool] = {}

    def samples(self) -> np.ndarray:
        """At the density of a beam that fills the band with a power of 1."""
        made, _ = py3gpp.nrOFDMModulate(grid=self._grid, scs=15, initialNSlot=0, SampleRate=RATE)
        return made * np.sqrt(SLOT / 15)

    def fails(self, wanted: np.ndarray, unwanted: np.ndarray) -> bool:
        """The receiver knows its channel, and takes all else for steady white noise."""
        key = hashlib.sha1(unwanted.tobytes()).digest()
        if key not in self._verdicts:
            channel = demodulated(wanted)[self._places] / self._grid[self._places]
            channel = channel.mean(axis=1, keepdims=True)
            matched = demodulated(wanted + unwanted)[self._places] * channel.conj()
            self._verdicts[key] = not self._decodes(matched.T.ravel() / np.mean(abs(matched)))
        return self._verdicts[key]

    def _decodes(self, symbols: np.ndarray) -> bool:
        size, graph = len(self._bits), self._code["BGN"]
        soft = np.column_stack([symbols.real, symbols.imag]).ravel()  # of QPSK
        coded = py3gpp.nrRateRecoverLDPC(soft, size, CODE_RATE, 0, MODULATION, 1)
        for iterations in ITERATIONS:
            segments, _ = py3gpp.nrLDPCDecode(coded, graph, iterations, "Normalized min-sum")
            bits, _ = py3gpp.nrCodeBlockDesegmentLDPC(segments, graph, size + self._code["L"])
            if np.array_equal(np.ravel(bits)[:size], self._bits):
                return True
        return False


def judge(site: str, log: Grants, slots: int, seed: int = 0, **options: object) -> dict[str, dict]:
    """For each of STATIONS: the blocks, those that failed, those that only it made fail."""
    grants = busiest(log, slots)
    fixed = {"bandwidth_hz": RATE, "subcarriers": SUBCARRIERS, "nr_spacing_khz": 15, "seed": seed}
    world = replace(beamshare.load_world(site, **fixed, **options), grants=grants)
    sent: dict[str, np.ndarray] = {}
    results: dict[str, dict] = {name: {"blocks": 0, "failed": 0, "ours": 0} for name in STATIONS}
    for name, changes in STATIONS.items():
        if changes is not None:
            changed = replace(world, setup=world.setup.with_settings(**changes))
            with tempfile.TemporaryDirectory() as folder:
                found = station_beams(changed, LEAD_SLOTS + slots + 1, Path(folder))
            sent[name], results[name]["outcomes"] = found
            bursts = sent[name][:, LEAD_SLOTS * SLOT :][:, : slots * SLOT]
            used = (abs(bursts.reshape(len(bursts), slots, SLOT)) ** 2).mean(axis=2)
            busy = np.unique(grants.slot - LEAD_SLOTS)
            results[name]["beams"] = float(np.mean(np.sum(used[:, busy] > 1e-3 * used.max(), 0)))

    rng, timeline = np.random.default_rng(seed), world.timeline()
    transmitter = _native.PrimaryTransmitter(world.activity_options())
    locations, beams = place_users(grants, world.profile, world.settings, seed)
    amplitude = np.sqrt(from_db(world.settings.primary_dbm))
    for index, slot in enumerate(grants.slot.tolist()):
        span = timeline.at(slot * SLOT)
        if any(part.kind == _native.AllocationKind.ssb for part in span.parts):
            continue  # the station is silent there
        block = Block(int(grants.first_prb[index]), int(grants.prbs[index]), rng)
        others, own = transmitter.send(span), np.zeros((world.pbs_beams, SLOT), complex)
        others[beams[index]], own[beams[index]] = 0, block.samples()
        wanted, crosstalk = (
            through_rays(world, "pbs", locations[index], amplitude * each) for each in (own, others)
        )
        noise = rng.standard_normal((SLOT, 2)) @ [1, 1j]
        background = crosstalk + noise * np.sqrt(from_db(world.settings.noise_dbm) / 2)
        failed_alone = block.fails(wanted, background)
        for name, result in results.items():
            unwanted = background
            if name in sent and (burst := sent[name][:, span.begin : span.end]).any():
                unwanted = background + through_rays(world, "sbs", locations[index], burst)
            failed = block.fails(wanted, unwanted)
            result["blocks"] += 1
            result["failed"] += failed
            result["ours"] += failed and not failed_alone
        print(f"grant {index + 1} of {len(beams)}", end="\r", file=sys.stderr)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("schedule", help="a scheduler's log with 52 PRBs and slots of 1 ms")
    parser.add_argument("--site", default="munich")
    parser.add_argument("--slots", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--ratio-db", type=float, default=-10)
    args = parser.parse_args()
    log = load_schedule(args.schedule)
    for name, result in judge(
        args.site, log, args.slots, args.seed, ratio_db=args.ratio_db
    ).items():
        print(f"{name}: {result}")


if __name__ == "__main__":
    main()
