# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the dry run of docs/virtual-usrp.md on each model of USRP, and audits the device's record.

    scripts/run python3 benchmarks/first_day.py

Exits 1 if a burst left its window, a closed beam leaked, or 2% of the slots fitted no state.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from device_record import audit, is_sound
from gnuradio import beamshare
from gnuradio.beamshare.cli.output import table

PAGE = Path(__file__).parents[1] / "docs/virtual-usrp.md"
CHANNELS = {"b210": 2, "x310": 2, "n310": 4, "x410": 4}
MAX_NO_FIT_PERCENT = 2


def dry_run(model: str) -> dict[str, float]:
    (commands,) = re.findall(
        r"^```bash\n.*?\n(.*?)^```", PAGE.read_text(), re.DOTALL | re.MULTILINE
    )
    script = f"usrp=type=virtual,model={model} channels={CHANNELS[model]}\n{commands}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": name}
        done = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(done.stderr)
        setup = beamshare.load_setup(folder / "lab.profile", slot_ms=20, guard_ms=5)
        return audit(folder / "decisions.jsonl", folder / "record.jsonl", setup)


def main() -> int:
    results = {model: dry_run(model) for model in sys.argv[1:] or CHANNELS}
    rows = [
        (name, *(f"{figures[name]:.4g}" for figures in results.values()))
        for name in next(iter(results.values()))
    ]
    print(table(("figure", *results), rows))
    return int(
        not all(
            is_sound(figures) and figures["no_fit (% of slots)"] < MAX_NO_FIT_PERCENT
            for figures in results.values()
        )
    )


if __name__ == "__main__":
    sys.exit(main())
