# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a site's files are."""

import os
from pathlib import Path

from ..errors import InputError
from .text import FilePath

NODES_FILE = "nodes.csv"
PATHS_FILE = "paths.csv"
OPTIONS_FILE = "site.yaml"
SITE_FILES = (NODES_FILE, PATHS_FILE, OPTIONS_FILE)

_SHIPPED = Path(__file__).parents[1] / "data"


def site_folder(source: FilePath) -> Path:
    """The folder `source`, or the shipped site of that name where no such path exists."""
    if os.path.isdir(source):
        return Path(source)
    if os.path.exists(source):
        folder = f"; give {Path(source).parent}" if Path(source).name in SITE_FILES else ""
        raise InputError(
            f"{source}: a site is a folder that holds {NODES_FILE} and {PATHS_FILE}{folder}"
        )
    shipped = {
        nodes.parent.name: nodes.parent for nodes in sorted(_SHIPPED.glob(f"*/{NODES_FILE}"))
    }
    if os.fspath(source) not in shipped:
        raise InputError(f"{source}: no such folder, nor a shipped site ({', '.join(shipped)})")
    return shipped[os.fspath(source)]
