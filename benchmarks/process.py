"""What one run of the command costs."""

import os
import subprocess
import sys
import time


def footprint(*arguments: object) -> tuple[float, float]:
    """Seconds on the clock and peak MiB."""
    command = [sys.executable, "-m", "gnuradio.beamshare", *map(str, arguments), "--json"]
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
