"""beamshare export"""

import argparse
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.atomic import atomic_write, check_writable
from ..files.setup import load_world
from ..flowgraphs.labelled_slots import labelled_slots
from ..model.scenario import Scenario
from ..model.settings import Settings
from .arguments import add_options, add_slots, given_options
from .output import progress, report

FORMAT, VERSION = "beamshare-labelled-slots", 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or a shipped site")
    parser.add_argument("--out", metavar="FILE.npz", required=True, help="NumPy arrays to write")
    add_slots(parser)
    add_options(parser, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    if not args.out.endswith(".npz"):
        raise InputError(f"--out must end in .npz, not {args.out!r}")
    check_writable(args.out)
    world = load_world(args.site, config=args.config, **given_options(args))
    with progress(args.slots, "slot", "sensing") as bar:
        arrays: dict[str, Any] = labelled_slots(world, args.slots, advance=bar.update)
    settings = json.dumps(asdict(world.setup.settings) | asdict(world.scenario), default=str)
    about: dict[str, Any] = {"format": FORMAT, "version": VERSION, "site": world.site.name}
    with atomic_write(args.out, binary=True) as file:
        np.savez(file, **arrays, **about, settings=settings)
    shapes = {name: array.shape for name, array in arrays.items()}
    listed = ", ".join(f"{name} {list(shape)}" for name, shape in shapes.items())
    report(args, {"out": args.out, "shapes": shapes}, f"Wrote {args.out}: {listed}")
