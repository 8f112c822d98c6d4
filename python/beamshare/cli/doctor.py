# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare doctor"""

import argparse
import importlib
import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import __version__
from ..errors import InputError
from ..files.atomic import atomic_write, check_writable
from ..model.options import integer, options_of, pick
from ..model.settings import MAX_SBS_BEAMS, Settings
from ..radio.device.settings import RadioSettings
from .arguments import add_options, checked, given_options
from .installation import blocks_folder, grc_environment
from .main import EXIT_FAILED
from .output import report

_TIMEOUT_S = 120
_TRANSMIT_OPTIONS = ("arm", "calibration", "tx_gain_db", "rx_full_scale_dbm", "tx_full_scale_dbm")
_LOOP_STATES = (0, 15, 1, 2)

# In a child process: GRC keeps global state, and a broken Gtk can abort.
_LOAD_BLOCKS = """
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
print(sum(name.startswith("beamshare_") for name in platform.blocks))
"""
_LOAD_GTK = "import gi; gi.require_version('Gtk', '3.0'); print('Gtk 3')"


@dataclass(frozen=True)
class Check:
    name: str
    probe: Callable[[], str]  # returns what it found, or raises
    remedy: str
    required: bool = True


@dataclass(frozen=True)
class Finding:
    name: str
    ok: bool
    required: bool
    detail: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        metavar="N",
        type=checked(integer(1, MAX_SBS_BEAMS)),
        help="with --address, the channels to check (default: up to 4)",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        default="beamshare-radio-report.json",
        help="with --address, the report to write (default: %(default)s)",
    )
    unused = options_of(Settings).keys() - {"bandwidth_hz", "guard_ms"}
    add_options(parser, RadioSettings, Settings, skip={*_TRANSMIT_OPTIONS, *unused})


def run(args: argparse.Namespace) -> int:
    checkup = _radio_checkup(args)
    findings = [_examine(check) for check in _checks()]
    if checkup:
        findings += [_examine(Check(name, probe, "")) for name, probe in checkup.steps()]
    healthy = all(finding.ok for finding in findings if finding.required)
    lines = [
        f"{'ok' if f.ok else 'FAILED' if f.required else 'absent':7}{f.name:18}{f.detail}"
        for f in findings
    ]
    result = {"ok": healthy, "checks": [asdict(f) for f in findings]}
    if checkup:
        result = checkup.report() | result
        with atomic_write(args.out) as file:
            print(json.dumps(result, indent=2), file=file)
        lines.append(f"Nothing was sent. Wrote {args.out}, which holds the radio's serial number.")
    report(args, result, "\n".join(lines))
    return 0 if healthy else EXIT_FAILED


def _radio_checkup(args: argparse.Namespace) -> Any:
    given = given_options(args)
    if "address" not in given:
        if given or args.channels:
            raise InputError("these flags describe a radio, so they need --address")
        return None
    radio = pick(RadioSettings, given)
    check_writable(args.out)
    # Only now, so that the installation can be checked without them.
    from ..files.setup import load_setup
    from ..radio.monitoring._checkup import Checkup

    settings = {name: given[name] for name in given.keys() & options_of(Settings).keys()}
    channels = args.channels or len(radio.channel_map or ()) or None
    setup = load_setup(config=args.config, sbs_beams=channels, **settings)
    return Checkup(radio, setup, fewer_channels=channels is None)


def _checks() -> list[Check]:
    def module(name: str, remedy: str, required: bool = True) -> Check:
        return Check(name, partial(_version_of, name), remedy, required)

    reinstall = "install gr-beamshare again"
    return [
        Check("beamshare", lambda: f"{__version__} in {Path(__file__).parents[1]}", reinstall),
        Check("GNU Radio", lambda: f"{gr.version()} under {sys.executable}", ""),
        module("numpy", "use the NumPy that GNU Radio was built against"),
        *(module(n, f"apt install python3-{n}") for n in ("scipy", "matplotlib", "yaml", "tqdm")),
        Check("loop", _run_loop, reinstall),
        Check("GRC blocks", _count_blocks, reinstall),
        Check("GRC window", partial(_python, _LOAD_GTK), "apt install gir1.2-gtk-3.0", False),
        module("pyqtgraph", "apt install python3-pyqtgraph, for the displays", False),
        module("gnuradio.uhd", "install GNU Radio with UHD, for USRPs", False),
        Check("burst sender", _find_burst_sender, "install libuhd-dev and build again", False),
        Check("virtual USRP", _find_virtual_usrp, "", False),
        module("sigmf", "pip install sigmf, for recordings", False),
        module("distributed", "pip install 'dask[distributed]', for clusters", False),
    ]


def _examine(check: Check) -> Finding:
    try:
        return Finding(check.name, True, check.required, check.probe())
    except Exception as error:  # whatever is broken, the other checks still count
        return Finding(check.name, False, check.required, f"{error}; {check.remedy}".rstrip("; "))


def _version_of(name: str) -> str:
    return getattr(importlib.import_module(name), "__version__", "present")


def _python(program: str) -> str:
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=grc_environment(),
        capture_output=True,
        text=True,
        timeout=_TIMEOUT_S,
    )
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines() or ["failed"]
    if done.returncode:
        raise RuntimeError(lines[-1])
    return lines[-1]


def _count_blocks() -> str:
    folder = blocks_folder()
    loaded, present = int(_python(_LOAD_BLOCKS)), len(list(folder.glob("beamshare_*.block.yml")))
    if loaded < present:
        raise RuntimeError(f"GRC loads {loaded} of the {present} in {folder}")
    return f"{loaded} in {folder}; `beamshare grc` opens GRC with them"


def _find_burst_sender() -> str:
    return str(importlib.import_module(".._usrp", __package__).__file__)


def _find_virtual_usrp() -> str:
    from ..radio.virtual.description import module_folder

    return str(module_folder())


def _run_loop() -> str:
    from .. import load_world, simulate  # here, so that a failed import is a finding

    slots = len(_LOOP_STATES)
    metrics = simulate(load_world(script=_LOOP_STATES), slots, timeout_s=_TIMEOUT_S).metrics
    if metrics["slots"] != slots or metrics["unsafe"] or not metrics["beams_per_slot"]:
        raise RuntimeError(f"a short simulation gave {metrics}")
    return f"{slots} slots sensed, decided and sent"
