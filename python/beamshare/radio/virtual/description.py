# SPDX-License-Identifier: GPL-3.0-or-later
"""The file from which the plug-in learns what device it is."""

import ctypes
import secrets
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import _native
from ...errors import InputError
from ...files.setup import DEFAULT_SITE, load_world
from ...files.site import load_site
from ...model._blank import blank_setup, empty_site
from ...model.calibration import delay_filters
from ...model.options import (
    Parser,
    choice,
    flag,
    integer,
    option,
    options_of,
    parse_fields,
    pick,
    real,
    refuse_unknown,
    sequence,
)
from ...model.scenario import Scenario
from ...model.settings import Settings
from ...model.setup import Setup
from ...model.units import from_db
from ...model.world import World
from ._air_folder import check_node, node_entries, read_manifest
from ._personalities import IDEAL, PERSONALITIES
from .air import _air_entries

COMBINER_LOSS_DB = 50.0
DEFAULT_SCENARIO: dict[str, Any] = {"channel": "delay-line"}  # real air has no symbol boundaries

_GAIN_SPREAD_DB = 1.0
_SKEW_TAPS = 33
_GROUP = "virtual USRP"
_TIMES = sequence(real(0, 1e6))
_SKEWS = sequence(real(-8, 8))


class Wiring(IntEnum):
    """What the antenna cables lead to, as written to user register 0."""

    ANTENNAS = 0
    SPLITTER = 1
    COMBINER = 2


def _line(value: Any) -> str:
    if not str(value).isprintable():
        raise ValueError("must be one line of text")
    return str(value)


def _option(default: Any, parse: Parser, help: str) -> Any:
    return option(default, parse, _GROUP, help)


@dataclass(frozen=True)
class Virtual:
    """Each field is a device argument, and a flag of `beamshare virtual`."""

    site: str = _option(DEFAULT_SITE, _line, "the site whose primary it hears")
    record: str = _option("", _line, "file for its account of what it sent and when")
    serial: str = _option("V1", _line, "decides its fixed gain and phase errors")
    phases: str | None = _option(
        None,
        choice("random", "quadrant", "repeatable", "ideal"),
        "after a tune: random, quadrant (steps of 90 degrees), repeatable (if the tune was "
        "timed), or ideal (no errors at all); by default as the model has them",
    )
    lo_seed: int | None = _option(None, integer(0, 2**53), "seed of those phases")
    rx_skew: tuple[float, ...] | None = _option(None, _SKEWS, "delay of each receiver in samples")
    tx_skew: tuple[float, ...] | None = _option(None, _SKEWS, "the same for each transmitter")
    leakage_db: float = _option(-60.0, real(-300, 0), "from each transmitter to each receiver")
    master_clock_rate: float = _option(0.0, real(0, 1e9), "rates must divide it; 0 for the default")
    tune_lag: int = _option(0, integer(0, 10**9), "samples by which a tune takes effect late")
    buffer_s: float = _option(0.25, real(0.001, 100), "a host that lags by more overflows")
    overflow_at: tuple[float, ...] | None = _option(None, _TIMES, "seconds into the stream")
    overflow_samples: int = _option(50_000, integer(0, 10**9), "lost at each of those")
    rx_stall_at: tuple[float, ...] | None = _option(None, _TIMES, "when samples are held up")
    tx_stall_at: tuple[float, ...] | None = _option(None, _TIMES, "when the sink is held up")
    stall_s: float = _option(0.1, real(0, 100), "length of each stall")
    model: str = _option(IDEAL, choice(*PERSONALITIES), "the USRP that it behaves like")
    transport_s: float | None = _option(None, real(0, 0.1), "delay of the link, each way")
    channel_lag_s: float | None = _option(
        None, real(0, 100), "from one channel's transmit packet to the next channel's"
    )
    gps_locked: bool = _option(True, flag, "whether its GPSDO has a fix")
    blocker_dbm: float | None = _option(None, real(-200, 30), "a signal outside the band")
    air: str = _option("", _line, "the folder of a `beamshare air`, in place of a site's primary")
    node: str = _option("", _line, "which radio of that air it is: pbs, sbs or probe")

    def __post_init__(self) -> None:
        parse_fields(self)
        if bool(self.air) != bool(self.node):
            raise InputError("air and node go together")


def module_folder() -> Path:
    """For UHD_MODULE_PATH."""
    folder = Path(_native.__file__).parent / "uhd_modules"
    if not any(folder.glob("*.so")):
        raise InputError("the virtual USRP was not built; install libuhd-dev and build again")
    return folder


def prepare(arguments: dict[str, str], setup: Setup, channels: int) -> IO[str]:
    """Loads the plug-in, and describes a device for `setup`. Lists are written 1:2:3."""
    refuse_unknown(arguments, ["type", *options_of(Virtual), *options_of(Scenario)])
    paths = ("site", "record", "air")
    values: dict[str, Any] = {
        k: v if k in paths else v.replace(":", ",") for k, v in arguments.items()
    }
    virtual = pick(Virtual, values)
    # As on a real radio, a channel that is not there is an error only once it is used.
    channels = min(channels, PERSONALITIES[virtual.model].channels or channels)
    ctypes.CDLL(str(next(module_folder().glob("*.so"))))
    if virtual.air:
        if unused := arguments.keys() & {"site", *options_of(Scenario)}:
            raise InputError(f"{min(unused)} has no meaning on a shared air")
        virtual = replace(virtual, serial=arguments.get("serial", virtual.node))
        return describe_node(virtual, channels, setup.settings.bandwidth_hz)
    if channels != setup.antennas:
        plain = replace(setup.settings, sbs_beams=channels, sbs_weights=None, sbs_steering_deg=None)
        setup = Setup.from_site(load_site(virtual.site), plain)
    scenario = DEFAULT_SCENARIO | {k: v for k, v in values.items() if k in options_of(Scenario)}
    world = load_world(virtual.site, setup, **scenario)
    return describe(virtual, world)


def describe(virtual: Virtual, world: World) -> IO[str]:
    """A temporary file for the plug-in to read when the device is opened."""
    return _described(virtual, world, {"oscillator_ppm": 0, "time_error_s": 0})


def describe_node(virtual: Virtual, channels: int, sample_rate: float) -> IO[str]:
    """The same for a radio on a shared air. By itself it hears only its own noise."""
    air = read_manifest(virtual.air)
    check_node(air, virtual.node, channels, sample_rate)
    noise_dbm = air.noise_dbm[virtual.node]
    setup = blank_setup(
        Settings(pbs_beams=1, sbs_beams=channels, bandwidth_hz=sample_rate, noise_dbm=noise_dbm)
    )
    world = World(empty_site(), setup, Scenario(seed=secrets.randbits(32), **DEFAULT_SCENARIO))
    virtual = replace(virtual, buffer_s=min(virtual.buffer_s, air.longest_lag_s))
    return _described(virtual, world, node_entries(air, virtual.air, virtual.serial))


def lines_for_plug_in(entries: dict[str, Any]) -> Iterator[str]:
    return (f"{name} {_words(value)}\n" for name, value in entries.items())


def _described(virtual: Virtual, world: World, more: dict[str, Any]) -> IO[str]:
    channels = world.setup.rx_streams
    entries = _air_entries(world) | _behaviour(virtual, channels) | _chains(virtual, channels)
    file = tempfile.NamedTemporaryFile("w", prefix="beamshare-virtual-")  # noqa: SIM115
    file.writelines(lines_for_plug_in(entries | more))
    file.flush()
    return file


def _behaviour(virtual: Virtual, channels: int) -> dict[str, Any]:
    """The model's own ways, under whatever the arguments say instead."""
    model, asked_hz = PERSONALITIES[virtual.model], virtual.master_clock_rate
    if channels > (model.channels or channels):
        raise InputError(f"model {virtual.model} has {model.channels} channels, not {channels}")
    if asked_hz and model.rfnoc and asked_hz not in model.clocks_hz:
        raise InputError(f"model {virtual.model} has no master clock of {asked_hz:g} Hz")
    given = {
        name: v for name, v in vars(virtual).items() if v is not None or name not in vars(model)
    }
    blocker_mw = 0 if virtual.blocker_dbm is None else from_db(virtual.blocker_dbm)
    derived = {"clock_hz": asked_hz or model.clocks_hz[0], "blocker_amplitude": blocker_mw**0.5}
    return vars(model) | given | derived


def _chains(virtual: Virtual, channels: int) -> dict[str, Any]:
    model = PERSONALITIES[virtual.model]
    rng = np.random.default_rng(zlib.crc32(virtual.serial.encode()))

    def errors(*shape: int) -> np.ndarray:
        gain = np.sqrt(from_db(rng.uniform(-_GAIN_SPREAD_DB, _GAIN_SPREAD_DB, shape)))
        return gain * np.exp(2j * np.pi * rng.random(shape))

    rx, tx = np.ones((2, channels)) if virtual.phases == "ideal" else errors(2, channels)
    combiner = np.zeros((channels, channels))
    combiner[0] = np.sqrt(from_db(-COMBINER_LOSS_DB))
    return {
        "channels": channels,
        "lo_seed": secrets.randbits(32) if virtual.lo_seed is None else virtual.lo_seed,
        "rx_response": rx / np.sqrt(from_db(model.rx_full_scale_dbm)),
        "tx_response": tx * np.sqrt(from_db(model.tx_full_scale_dbm)),
        "rx_skew": _skew_filters("rx_skew", virtual.rx_skew, channels),
        "tx_skew": _skew_filters("tx_skew", virtual.tx_skew, channels),
        "coupling": errors(channels, channels) * np.sqrt(from_db(virtual.leakage_db)),
        "combiner": combiner,
    }


def _skew_filters(name: str, skew: tuple[float, ...] | None, channels: int) -> np.ndarray:
    if skew is None:
        return np.ones((channels, 1))
    if len(skew) != channels:
        raise InputError(f"{name} has {len(skew)} values for {channels} channels")
    return delay_filters(np.array(skew), _SKEW_TAPS)


def _words(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = [*value.shape, *value.astype(complex).ravel().view(float).tolist()]
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
