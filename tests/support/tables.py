# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks' tables of safety and throughput, in Markdown."""

import numpy as np

SUMMARY = ["Runs", "Mean unsafe", "Runs over 0.01", "Worst", "Median throughput", "Least"]


def summary(scores):
    """The cells under SUMMARY, from (unsafe share, relative throughput) of each run."""
    unsafe, kept = np.transpose(scores)
    return [
        len(unsafe),
        f"{unsafe.mean():.4f}",
        np.sum(unsafe > 0.01),
        f"{unsafe.max():.3f}",
        f"{np.median(kept):.0%}",
        f"{kept.min():.0%}",
    ]


def print_tables(tables):
    """By name. Each is an iterator of rows, of which the first is the header."""
    for name, rows in tables.items():
        print(f"\n{name}\n")
        for index, row in enumerate(rows):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
            if index == 0:
                print("|---" * len(row) + "|")
