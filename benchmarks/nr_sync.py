# SPDX-License-Identifier: GPL-3.0-or-later
"""How weak a cell the search finds, how well it measures it, and how often noise passes for one.

Usage: scripts/run python3 benchmarks/nr_sync.py [--trials I] [--noise-ms X]

Each trial is one SSB of a random busy cell, made by py3gpp, on one antenna with two rays. Its
frequency error is uniform within 20 kHz. The errors are root mean squares over the cells found.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import beamshare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.nr_air import Air
from support.streams import noise

CELLS = (
    {"spacing_khz": 15, "rate": 3.84e6, "case": "a", "radio_hz": 2134.85e6},
    {"spacing_khz": 30, "rate": 7.68e6, "case": "c", "radio_hz": 3512.64e6},
)
SNRS_DB = (-6, -3, 0, 10, 20)
NOISE_RATE = 7.68e6


def print_row(options: dict, snr_db: float, trials: int) -> None:
    rng, errors, wrong = np.random.default_rng(0), [], 0
    for seed in range(trials):
        air = Air(
            cell_id=int(rng.integers(1008)),
            ssbs=(0,),
            first_s=1e-4,
            error_hz=rng.uniform(-20e3, 20e3),
            snr_db=snr_db,
            seed=seed,
            **options,
        )
        for cell in beamshare.find_cells(air.samples(air.slot_s), air.rate, air.radio_hz):
            if (cell.cell_id, cell.ssb_indices) == (air.cell_id, air.ssbs):
                late_us = 1e6 * (cell.ssb_time_s - air.ssb_time_s(0))
                errors.append((late_us, cell.frequency_error_hz - air.error_hz))
            else:
                wrong += 1
    time_us, frequency_hz = np.sqrt(np.mean(np.square(errors), 0)) if errors else (np.nan,) * 2
    print(
        f"| {options['spacing_khz']} | {snr_db} | {len(errors) / trials:.2f} | {wrong} "
        f"| {time_us:.2f} | {frequency_hz:.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--noise-ms", type=float, default=40)
    args = parser.parse_args()
    print("| kHz | SNR, dB | Found | Wrong cells | Time error, us | Frequency error, Hz |")
    print("|---|---|---|---|---|---|")
    for options in CELLS:
        for snr_db in SNRS_DB:
            print_row(options, snr_db, args.trials)
    samples = noise(0, round(args.noise_ms * NOISE_RATE / 1e3))
    found = beamshare.find_cells(samples, NOISE_RATE, everywhere=True)
    print(f"\n{len(found)} cells in {args.noise_ms:g} ms of noise, searched at every frequency")


if __name__ == "__main__":
    main()
