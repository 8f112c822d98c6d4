# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of docs/lab.md. This process is the air, and the only one that reads the site."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.file_transfer import _read_file
from ...errors import BlockError, InputError
from ...files.profile import load_profile
from ...files.setup import gather_options
from ...files.site import load_site
from ...files.text import FilePath
from ...model.options import flag, integer, option, parse_fields, pick, real
from ...model.settings import Settings
from ..probe.position import Position
from ..probe.reports import gather_reports
from ..virtual.description import module_folder
from ..virtual.shared_air import SharedAir, new_folder
from ._choice import choose_link
from ._shell import Job, Shell

_LAB = "lab"
# Two B210s as the stations, with a noise figure of 7 dB in this band.
_AIR = {"pbs_beams": 2, "sbs_beams": 2, "bandwidth_hz": 250e3, "noise_dbm": -113.0}
_OF_THE_SITE = ("pbs_axis_deg", "sbs_axis_deg")
_RADIO = "type=virtual,model=b210,buffer_s=1.5,air=air,node={}"
_FLOWGRAPHS = "pbs_emulator survey su_probe sbs_send su_receive"
_SENT, _RECEIVED = "message", "received"
_MESSAGE_LINES = 48
_MOST_ROUNDS = 3  # of visits to places that were missed
_MAX_BYTES = 100_000  # some minutes on this link


@dataclass(frozen=True)
class Lab:
    """Each field is a flag of `beamshare lab`."""

    places: int = option(32, integer(2, 1000), _LAB, "places that the probe visits")
    slots: int = option(48, integer(32, 10**4), _LAB, "slots that it measures at each")
    bursts: int = option(
        300, integer(0, 10**6), _LAB, "the station stays on until it has sent so many"
    )
    seed: int = option(0, integer(0, 2**53), _LAB, "seed of the places and the primary's states")
    gain_db: float = option(
        10.0,
        real(-100, 100),
        _LAB,
        "added to every ray, since a bare B210 is weaker than a base station",
    )
    windows: bool = option(False, flag, _LAB, "show the flowgraphs' windows")

    def __post_init__(self) -> None:
        parse_fields(self)


def rehearse(
    site: FilePath, folder: FilePath, lab: Lab, send: FilePath | None, say: Callable[[str], None]
) -> dict[str, Any]:
    """Runs every step in `folder`, which must be empty, and returns the air's verdict."""
    module_folder()
    message = _message(send)
    known = gather_options(site, None, {})
    settings = pick(Settings, {name: known[name] for name in known.keys() & _OF_THE_SITE} | _AIR)
    loaded, folder = load_site(site), new_folder(folder).resolve()
    loaded.paths["gain_db"] += lab.gain_db
    hidden = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder / "logs")}
    with (
        SharedAir(loaded, settings, folder / "air") as air,
        Shell(folder, say, {} if lab.windows else hidden) as shell,
    ):
        (folder / _SENT).write_bytes(message)
        steps = _Steps(lab, folder, air, shell)
        steps.prepare()
        steps.calibrate()
        primary = steps.start_primary()
        noise = steps.survey()
        steps.learn(noise)
        link = steps.deliver()
        shell.interrupt(primary)
        if (folder / _RECEIVED).read_bytes() != message:
            raise BlockError(f"{folder / _RECEIVED}: differs from the file that was sent")
        return air.verdict() | link | {"delivered_bytes": len(message)}


def _message(send: FilePath | None) -> bytes:
    if send is None:
        lines = (f"Line {n} came over the air beside the primary.\n" for n in range(_MESSAGE_LINES))
        return "".join(lines).encode()
    if len(data := _read_file(send)) > _MAX_BYTES:
        raise InputError(f"{send}: the lab's link is slow, so it takes at most {_MAX_BYTES} bytes")
    return data


class _Steps:
    def __init__(self, lab: Lab, folder: Path, air: SharedAir, shell: Shell) -> None:
        self._lab, self._folder, self._air, self._shell = lab, folder, air, shell
        self._step = 0

    def prepare(self) -> None:
        shell = self._begin("Name the radios, and make the scripts")
        nodes = {"primary": self._air.nodes[0], "station": "sbs", "user": "probe"}
        for name, node in nodes.items():
            shell.define(name, _RADIO.format(node), "a real one: serial=...")
        shell.define("band", "--bandwidth 250k --slot-ms 40", "the same for all")
        shell.run("grc", f"beamshare grc --compile . {_FLOWGRAPHS}")

    def calibrate(self) -> None:
        shell = self._begin("Calibrate the station and the user (virtual radios move their cables)")
        # The virtual bench has -60 dBm and 50 dB. Both only have to be the same for both radios.
        bench = "--bandwidth-hz 250e3 --reference-dbm=-62 --loss-db 53"
        for name, channels in (("station", 2), ("user", 1)):
            job = shell.run(
                f"calibrate-{name}",
                f"beamshare calibrate --address ${name} --channels {channels} {bench} "
                f"--out {name}.json",
            )
            shell.show(job.said("full scale"))

    def start_primary(self) -> Job:
        shell = self._begin("Start the primary, and leave it on")
        seed = f" --seed {self._lab.seed}" if self._lab.seed else ""
        job = shell.start(
            "primary",
            f"python3 pbs_emulator.py --address $primary $band --channels 2 --arm unchecked{seed}",
        )
        shell.wait(job, lambda: self._air.bursts(self._air.nodes[0]), "transmit")
        return job

    def survey(self) -> str:
        """Returns the command that the probe suggests."""
        shell = self._begin("Survey: the station listens while the user visits each place")
        station = shell.start(
            "survey",
            "python3 survey.py --address $station $band --channels 2 --pbs-beams 2 "
            "--calibration station.json --arm ready --slots 0",
        )
        shell.wait(station, lambda: station.said("recording"), "find the primary's slots")
        shell.show(station.said("recording"))
        slots = "" if self._lab.slots == Lab.slots else f" --slots {self._lab.slots}"
        probe = shell.start(
            "probe",
            "python3 su_probe.py --address $user $band --calibration user.json --arm yes "
            f"--position=-{slots}",
        )
        for place in self._air.route(self._lab.places, self._lab.seed):
            self._visit(probe, place)
        for _ in range(_MOST_ROUNDS):
            for position in self._missed():
                shell.say("  (the station missed most slots of this place)")
                self._visit(probe, self._air.nearest(np.array(position)))
        probe.type(None)
        shell.say("  (Ctrl-D in probe)")
        if not shell.finish(probe).said("Next:"):
            raise probe.failure("wrote no reports")
        lines = probe.lines()
        shell.show(lines[lines.index(probe.said("Measured at")[-1]) + 1 :])
        shell.show(shell.interrupt(station).said("recorded"))
        return probe.said("Next:")[-1].partition("Next: ")[2]

    def learn(self, command: str) -> None:
        shell = self._begin("Learn the profile")
        shell.show(shell.run("learn", f"{command} --margin-db 2").lines())

    def deliver(self) -> dict[str, Any]:
        shell = self._begin("Send a file")
        choice = choose_link(load_profile(self._folder / "lab.profile"))
        self._air.move_probe(self._air.nearest(choice.position_m))
        shell.say("  (the user goes to {:g} {:g})".format(*choice.position_m))
        user = shell.start(
            "receive", f"python3 su_receive.py --address $user --bandwidth 250k --out {_RECEIVED}"
        )
        station = shell.start(
            "send",
            "python3 sbs_send.py --address $station --slot-ms 40 --guard-ms 20 "
            "--profile lab.profile --calibration station.json --arm yes "
            f"--ratio-db={choice.ratio_db} --max-harmed {choice.max_harmed} "
            f"--beam {choice.beam} --send {_SENT}",
        )
        while "is whole" not in "".join(lines := user.lines()):
            shell.wait_for_more(user, user.lines, "receive a packet", len(lines))
        shell.show(shell.finish(user).said("is whole"))
        while (count := len(self._sensed_bursts())) < self._lab.bursts:
            shell.wait_for_more(station, self._sensed_bursts, "transmit", count)
        lines = shell.interrupt(station).lines()
        shell.show(lines[lines.index(station.said("calibration")[-1]) + 1 :])
        position = np.round(choice.position_m[:2], 3).tolist()
        return {"ratio_db": choice.ratio_db, "beam": choice.beam, "user_m": position}

    def _visit(self, probe: Job, place: int) -> None:
        measured = partial(probe.said, "Measured at")
        done = len(measured())
        self._air.move_probe(place)
        probe.type("{:.10g} {:.10g}".format(*self._air.positions_m[place]))
        self._shell.wait_for_more(probe, measured, "measure", done)
        self._shell.show(measured()[done:])

    def _missed(self) -> list[Position]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the probe gives them when it ends
            return gather_reports(self._folder / "survey").missed

    def _sensed_bursts(self) -> list[dict[str, Any]]:
        return [burst for burst in self._air.bursts("sbs") if not burst["loopback"]]

    def _begin(self, title: str) -> Shell:
        self._step += 1
        self._shell.say(f"\n{self._step}. {title}")
        return self._shell
