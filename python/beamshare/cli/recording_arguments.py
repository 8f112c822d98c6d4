# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of every command that reads samples."""

import argparse
from dataclasses import fields

from ..files._description import Layout
from ..files.recording import Recording, open_recording
from ..files.text import warn
from ..model.options import options_of
from .arguments import _add_flag

_FORMATS = "SigMF, raw samples, a File Meta Sink's file, .npy, .npz, .mat or WAV"


def add_recording(parser: argparse.ArgumentParser) -> None:
    summary = f"{_FORMATS}: one file, one for each antenna in their order, or their folder"
    parser.add_argument("recording", metavar="RECORDING", nargs="+", help=summary)
    add_layout(parser)


def add_layout(parser: argparse.ArgumentParser) -> None:
    """Alone, for a command that names its recording by a flag."""
    options = options_of(Layout)
    group = parser.add_argument_group(options["sample_type"].group)
    for name, option in options.items():
        _add_flag(group, name, option.parse, option.help, None)


def given_recording(
    args: argparse.Namespace, assumed_rate: float | None = None, name: str = "recording"
) -> Recording:
    """`assumed_rate` stands in, with a warning, where neither a file nor a flag gives a rate."""
    layout = {f.name: getattr(args, f.name) for f in fields(Layout) if hasattr(args, f.name)}
    recording = open_recording(getattr(args, name), assumed_rate, **layout)
    if getattr(args, "recorded_time", False) and not recording.captures[0].time_s:
        warn(f"{recording.name}: states no time, so --recorded-time counts from its first sample")
    return recording
