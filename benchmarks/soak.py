# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs examples/sbs_loop.grc on the virtual USRP for a long time, and audits the device's record.

    scripts/run python3 benchmarks/soak.py --minutes 10

Exits 1 if a burst left its window, a closed beam leaked, or memory grew.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from device_record import audit, is_sound
from gnuradio import beamshare
from gnuradio.beamshare.cli.output import table

BEAMSHARE = [sys.executable, "-m", "gnuradio.beamshare"]
SLOT_MS = 20
MAX_GROWTH_MIB = 5


def run_loop(folder: Path, args: argparse.Namespace) -> list[float]:
    """Returns the resident memory in MiB, once a second."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    quietly = {"cwd": folder, "env": environment, "stdout": subprocess.DEVNULL}
    for command in (
        "grc --compile . sbs_loop",
        f"calibrate --address type=virtual --channels {args.channels} --out calibration",
    ):
        subprocess.run([*BEAMSHARE, *command.split()], check=True, **quietly)
    options = (
        "--address type=virtual,record=record --calibration calibration --arm yes --log log "
        "--map-error-db 0 "
        f"--channels {args.channels} --slot-ms {SLOT_MS} --guard-ms {args.guard_ms} "
        f"--duration {60 * args.minutes}"
    )
    memory = []
    with subprocess.Popen([sys.executable, "sbs_loop.py", *options.split()], **quietly) as loop:
        while loop.poll() is None:
            pages = int(Path(f"/proc/{loop.pid}/statm").read_text().split()[1])
            memory.append(pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
            time.sleep(1)
    if loop.returncode:
        sys.exit(f"sbs_loop.py ended with status {loop.returncode}")
    return memory


def processor_ticks() -> np.ndarray:
    """Since boot, by kind. The last kind is time that a hypervisor gave to other guests."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], float)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--channels", type=int, default=4)
    parser.add_argument("--guard-ms", type=float, default=5)
    args = parser.parse_args()
    setup = beamshare.load_setup(sbs_beams=args.channels, slot_ms=SLOT_MS, guard_ms=args.guard_ms)
    with tempfile.TemporaryDirectory() as name:
        before = processor_ticks()
        memory = run_loop(Path(name), args)
        ticks = processor_ticks() - before
        results = audit(Path(name, "log"), Path(name, "record"), setup)
    results["processor time stolen by a hypervisor (%)"] = 100 * ticks[-1] / ticks.sum()
    # The first quarter holds the start-up.
    quarters = [float(np.median(part)) for part in np.array_split(memory, 4)]
    results["memory, second quarter (MiB)"] = quarters[1]
    results["memory, last quarter (MiB)"] = quarters[3]
    rows = [(k, f"{v:.2f}" if isinstance(v, float) else v) for k, v in results.items()]
    print(table(("figure", "value"), rows))
    return int(not is_sound(results) or quarters[3] - quarters[1] > MAX_GROWTH_MIB)


if __name__ == "__main__":
    sys.exit(main())
