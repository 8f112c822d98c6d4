"""The flags of every command that reads samples."""

import argparse

from ..files.recording import Recording, open_recording


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="a SigMF file, or an archive")


def given_recording(args: argparse.Namespace, assumed_rate: float | None = None) -> Recording:
    """`assumed_rate` stands in, with a warning, where neither a file nor a flag gives a rate."""
    return open_recording(args.recording, assumed_rate)
