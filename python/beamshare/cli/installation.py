# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this installation keeps its GRC files."""

import os
from pathlib import Path

from ..errors import InputError

_MARKER = "beamshare_setup.block.yml"


def blocks_folder() -> Path:
    return _find((Path("share/gnuradio/grc/blocks"), Path("grc")), _MARKER)


def examples_folder() -> Path:
    return _find((Path("share/gnuradio/examples/beamshare"), Path("examples")), "sbs_sim.grc")


def grc_environment() -> dict[str, str]:
    """The environment in which GRC, and the flowgraphs that it starts, find this module."""
    # The folder above gnuradio/, unresolved: a build tree links to the sources.
    additions = {"GRC_BLOCKS_PATH": blocks_folder(), "PYTHONPATH": Path(__file__).parents[3]}
    return os.environ | {
        name: os.pathsep.join(filter(None, (str(folder), os.environ.get(name))))
        for name, folder in additions.items()
    }


def _find(candidates: tuple[Path, ...], marker: str) -> Path:
    """Searches upward from the package: an install prefix, or else the checkout."""
    for parent in Path(__file__).resolve().parents:
        for candidate in candidates:
            if (parent / candidate / marker).exists():
                return parent / candidate
    raise InputError(f"{marker} is missing from this installation; install it again")
