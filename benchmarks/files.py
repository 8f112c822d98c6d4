"""Time and memory of reading a site and replaying a recording, each at two sizes.

Run with: scripts/run python3 benchmarks/files.py
"""

import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import sigmf
from gnuradio import beamshare


def measure(label: str, job: Callable[[], object]) -> None:
    start = time.process_time()
    job()
    seconds = time.process_time() - start
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{label:42} {seconds:6.2f} s of CPU   peak memory so far {peak_mib:5.0f} MiB")


def write_noise(base: Path, setup: beamshare.Setup, slots: int) -> None:
    shape = (setup.timing.length, setup.antennas, 2)
    slot = np.random.default_rng(0).normal(0, 10 ** (setup.profile.noise_dbm / 20) / 2**0.5, shape)
    with open(base.with_suffix(".sigmf-data"), "wb") as file:
        file.writelines([slot.astype("<f4").tobytes()] * slots)
    info = {"datatype": "cf32_le", "sample_rate": 1e6, "num_channels": setup.antennas}
    metadata = sigmf.SigMFFile(global_info={f"core:{key}": value for key, value in info.items()})
    metadata.tofile(base, overwrite=True)


def main(folder: Path) -> None:
    setup, site = beamshare.load_setup(), beamshare.load_site("munich")
    for slots in (200, 2000):
        write_noise(folder / "noise", setup, slots)
        job = partial(beamshare.replay, beamshare.open_recording(folder / "noise"), setup)
        measure(f"replay {slots // 100} s of 4 antennas at 1 MS/s", job)
    for paths in (100_000, 1_000_000):
        beamshare.save_site(replace(site, paths=np.resize(site.paths, paths)), folder)
        measure(f"load a site of {paths:,} paths", partial(beamshare.load_site, folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
