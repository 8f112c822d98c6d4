# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare export"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.atomic import atomic_write, check_writable
from ..files.setup import load_world
from ..files.sigmf_store import DATA, META
from ..flowgraphs._record_air import record_air
from ..flowgraphs.labelled_slots import labelled_slots
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.world import World
from .arguments import add_options, add_slots, given_options
from .output import progress, report

FORMAT, VERSION = "beamshare-labelled-slots", 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or a shipped site")
    parser.add_argument(
        "--out",
        metavar="FILE",
        required=True,
        help="FILE.npz for what is sensed, or FILE.sigmf-meta for the antennas' samples",
    )
    add_slots(parser)
    add_options(parser, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    write = {".npz": _write_arrays, META: _write_samples}.get(Path(args.out).suffix)
    if not write:
        raise InputError(f"--out must end in .npz or {META}, not {args.out!r}")
    check_writable(args.out)
    write(args, load_world(args.site, config=args.config, **given_options(args)))


def _write_samples(args: argparse.Namespace, world: World) -> None:
    data = Path(args.out).with_suffix(DATA)
    if data.exists() and not args.overwrite:
        raise InputError(f"{data}: exists; choose another --out, or give --overwrite")
    with progress(args.slots, "slot", "recording") as bar:
        record_air(world, args.slots, Path(args.out), bar.update)
    size = data.stat().st_size
    result = {"out": args.out, "data": str(data), "slots": args.slots, "bytes": size}
    report(args, result, f"Wrote {args.out} and {data}: {args.slots} slots, {size / 1e6:.3g} MB")


def _write_arrays(args: argparse.Namespace, world: World) -> None:
    with progress(args.slots, "slot", "sensing") as bar:
        arrays: dict[str, Any] = labelled_slots(world, args.slots, advance=bar.update)
    settings = json.dumps(asdict(world.setup.settings) | asdict(world.scenario), default=str)
    about: dict[str, Any] = {"format": FORMAT, "version": VERSION, "site": world.site.name}
    with atomic_write(args.out, binary=True) as file:
        np.savez(file, **arrays, **about, settings=settings)
    shapes = {name: array.shape for name, array in arrays.items()}
    listed = ", ".join(f"{name} {list(shape)}" for name, shape in shapes.items())
    report(args, {"out": args.out, "shapes": shapes}, f"Wrote {args.out}: {listed}")
