# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a Radio Station beside a 5G NR cell on the virtual X310, and audits the device's record.

    scripts/run python3 benchmarks/nr_soak.py --minutes 5

The cell has 1 ms slots and a clock of its own, which the station must find and follow. Exits 1 if
a burst left its window or reached only some antennas, or if none was sent.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import beamshare, gr
from gnuradio.beamshare.bench.turnaround import FORMS, connect_station
from gnuradio.beamshare.cli.output import table
from gnuradio.beamshare.radio.calibration.steps import calibrate
from gnuradio.beamshare.radio.record import read_record

X310 = "type=virtual,model=x310"
SPACING_HZ = 15e3
BOUNDARY_MS = 0.337
CONTROL_SYMBOLS = 2
SSB_PERIOD, SSB_SLOTS = 20, 2  # in slots


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__.partition("\n")[0],
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--minutes", type=float, default=5, help="of the device's time")
    add("--rate", type=float, default=7.68e6, help="samples per second")
    add("--symbols", type=int, default=1, help="length of the sensing window")
    add("--guard-ms", type=float, default=0.5, help="0.2 ms of it is the link's delay")
    add("--packet-us", type=float, default=25, help="length of a receive packet")
    add("--clock-ppm", type=float, default=2, help="the cell's clock against the radio's")
    add("--activity", type=float, default=0.005, help="of each beam; 2%% of slots are then busy")
    add("--schedule", default="", help="a scheduler's log, in place of random traffic")
    add("--form", choices=FORMS, default=FORMS[0], help="of the station")
    add("--monitor", action="store_true", help="also run a Radio Monitor with a decision log")
    return parser.parse_args()


def run_station(folder: Path, setup: beamshare.Setup, args: argparse.Namespace) -> dict[str, int]:
    """Returns the slots by their outcome."""
    calibration = folder / "calibration.json"
    beamshare.save_calibration(calibrate(beamshare.Radio(X310), setup), calibration)
    traffic = f"schedule={args.schedule}" if args.schedule else f"activity={args.activity}"
    cell = f"clock_ppm={args.clock_ppm},boundary_ms={BOUNDARY_MS},{traffic}"
    device = beamshare.Radio(
        f"{X310},{cell},record={folder / 'record'}",
        calibration=calibration,
        arm="yes",
        packet_samples=round(args.packet_us * 1e-6 * args.rate),
    ).open(setup)
    flowgraph = gr.top_block()
    station = connect_station(flowgraph, device, args.form)
    if args.monitor:
        monitor = beamshare.radio_monitor(device, station, folder / "log")
        flowgraph.msg_connect(station, "report", monitor, "report")

    def done() -> bool:
        time.sleep(0.2)
        slots = sum(station.counts().values()) + station.energy.skipped_slots()
        return slots >= 60e3 * args.minutes

    beamshare.run(flowgraph, 120 * args.minutes + 60, done)
    return station.counts() | {"skipped": station.energy.skipped_slots()}


def read_run(path: Path) -> dict[str, np.ndarray]:
    """The events since the last start, which leaves out the calibration's probe."""
    keys = {
        "switch": ("tick",),
        "burst": ("tick", "samples", "partial"),
        "handover": ("lead_s",),
        "overflow": ("tick",),
        "late": ("tick",),
    }
    rows: dict[str, list[Any]] = {kind: [] for kind in keys}
    for event in read_record(path):
        if (kind := event["event"]) == "start":
            rows = {name: [] for name in keys}
        elif kind in keys:
            rows[kind].append([event[key] for key in keys[kind]])
    return {kind: np.reshape(found, (-1, len(keys[kind]))).T for kind, found in rows.items()}


def count_outside(run: dict[str, np.ndarray], args: argparse.Namespace) -> int:
    """A burst's window runs from the end of the sensed symbols to the end of the cell's true slot.

    A slot that may hold SSBs has none. The station's own idea of the slots plays no part here.
    """
    (starts,), (ticks, lengths, _) = run["switch"], run["burst"].astype(np.int64)
    period = args.rate / 1e3 * (1 + args.clock_ppm * 1e-6)
    slot_start = starts[np.searchsorted(starts, ticks, side="right") - 1]
    position = ticks - slot_start
    number = np.round((slot_start - BOUNDARY_MS * args.rate / 1e3) / period)
    inside = (
        (position >= (CONTROL_SYMBOLS + args.symbols) * period / 14)
        & (position + lengths <= period)
        & (number % SSB_PERIOD >= SSB_SLOTS)
    )
    return int(np.count_nonzero(~inside))


def audit(
    record: Path, counts: dict[str, int], setup: beamshare.Setup, args: argparse.Namespace
) -> dict[str, Any]:
    run, timing, slots = read_run(record), setup.timing, sum(counts.values())
    _, lengths, partial = run["burst"]
    spoilt = counts["sent"] - np.count_nonzero(lengths == timing.burst)
    lost = counts["gap"] + counts["skipped"]
    turnarounds = 1e3 * args.guard_ms - 1e6 * run["handover"][0]
    p50, p99 = np.percentile(turnarounds, [50, 99]) if turnarounds.size else (np.nan, np.nan)
    return {
        "slots": slots,
        "bursts": len(lengths),
        "bursts outside their window": count_outside(run, args),
        "bursts on only some antennas": np.count_nonzero(partial),
        "a burst's share of its slot (%)": 100 * timing.airtime,
        "airtime (%)": 100 * lengths.sum() / (slots * timing.length),
        "late (% of slots)": 100 * (counts["late"] + spoilt + lost) / slots,
        "  at the gate": 100 * counts["late"] / slots,
        "  dropped, cut or held by the sender": 100 * spoilt / slots,
        "  lost to overruns": 100 * lost / slots,
        "packets that the device found late": run["late"].shape[1],
        "overflows": run["overflow"].shape[1],
        "turnaround p50, with the link's delay one way (us)": p50,
        "turnaround p99 (us)": p99,
    }


def main() -> int:
    args = parse_arguments()
    subcarriers = beamshare.Settings().subcarriers
    setup = beamshare.load_setup(
        sbs_beams=2,
        bandwidth_hz=args.rate,
        nr_spacing_khz=round(SPACING_HZ / 1e3),
        control_symbols=CONTROL_SYMBOLS,
        samples=args.symbols * round(args.rate / SPACING_HZ) // subcarriers,
        guard_ms=args.guard_ms,
        map_error_db=0,
    )
    with tempfile.TemporaryDirectory() as name:
        counts = run_station(Path(name), setup, args)
        results = audit(Path(name, "record"), counts, setup, args)
    rows = [(k, f"{v:.2f}" if isinstance(v, float) else v) for k, v in results.items()]
    print(table(("figure", "value"), rows))
    print(", ".join(f"{name} {n}" for name, n in Counter(counts).most_common() if n))
    faults = results["bursts outside their window"] + results["bursts on only some antennas"]
    return int(faults > 0 or results["bursts"] == 0)


if __name__ == "__main__":
    sys.exit(main())
