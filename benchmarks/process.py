# SPDX-License-Identifier: GPL-3.0-or-later
"""What one run of the command costs."""

import subprocess
import sys
import time

# The child reports its own peak, since getrusage would count this process's memory too.
_RUN_AND_REPORT = """
import sys
from gnuradio.beamshare.cli.main import main
status = main(sys.argv[1:])
print(*(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""


def footprint(*arguments: object) -> tuple[float, float]:
    """Seconds on the clock and peak MiB."""
    command = [sys.executable, "-c", _RUN_AND_REPORT, *map(str, arguments), "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, int(done.stdout.splitlines()[-1]) / 1024
