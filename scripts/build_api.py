# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the reference of the Python interface from its docstrings, with pdoc.

    scripts/run python3 scripts/build_api.py [FOLDER]

The pages go to build/api by default. A public name without a docstring is an error.
"""

import os
import sys
from pathlib import Path

import pdoc
from gnuradio import beamshare


def main() -> int:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "build/api")
    # pdoc sees only what has been imported, and the package imports on first use.
    exports = {name: getattr(beamshare, name) for name in beamshare.__all__}
    vars(beamshare).update(exports)
    pdoc.render.configure(docformat="markdown", show_source=False)
    pdoc.pdoc("gnuradio.beamshare", "gnuradio.beamshare._native", output_directory=folder)
    print(folder / "index.html")

    # A dataclass without a docstring gets its signature as one.
    bare = [n for n, value in exports.items() if (value.__doc__ or f"{n}(").startswith(f"{n}(")]
    if bare:
        print(f"these names have no docstring: {', '.join(bare)}", file=sys.stderr)
    return int(bool(bare))


if __name__ == "__main__":
    sys.exit(main())
