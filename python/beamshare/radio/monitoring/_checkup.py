# SPDX-License-Identifier: GPL-3.0-or-later
"""Examines a radio without opening its transmitter."""

import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from typing import Any

import numpy as np
from gnuradio import gr, uhd
from scipy import signal

from ... import __version__
from ...errors import BlockError, InputError
from ...model.front_end import CLIP_LEVEL
from ...model.setup import Setup
from ...model.units import to_db
from ..device._capture import record
from ..device.settings import RadioSettings
from ..device.usrp import Usrp, _TooFewChannels

REPORT_FORMAT, REPORT_VERSION = "beamshare-radio-report", 1

_SAMPLES = 2**18
_BINS = 16
_DEAD_CHANNEL_DB = 20.0  # below the strongest
_CLOCK_WATCH_S = 1.0
_MAX_CLOCK_ERROR = 0.01  # far beyond any oscillator: the radio counts at another rate


@dataclass
class Checkup:
    """`measured` grows step by step, so a step that fails leaves the earlier results."""

    radio: RadioSettings
    setup: Setup
    fewer_channels: bool = False  # than the setup's will do, if the radio has no more
    measured: dict[str, Any] = field(default_factory=dict)

    def steps(self) -> Iterator[tuple[str, Callable[[], str]]]:
        """Each returns what it found, or raises. None follows a radio that did not open."""
        yield "radio", self._open
        if "device" in self.measured:
            yield "radio's clock", self._time_clock
            yield "radio's lead", self._check_lead
            yield "radio's stream", self._stream
        if "levels" in self.measured:
            yield "radio's levels", self._check_levels

    def report(self) -> dict[str, Any]:
        return {
            "format": REPORT_FORMAT,
            "version": REPORT_VERSION,
            "made": datetime.now(timezone.utc).isoformat(timespec="seconds"),
            "software": {
                "beamshare": __version__,
                "gnuradio": gr.version(),
                "uhd": uhd.get_version_string(),
                "system": platform.platform(),
            },
            "asked": vars(self.radio) | {"bandwidth_hz": self.setup.settings.bandwidth_hz},
            **self.measured,
        }

    def _open(self) -> str:
        usrp = self._usrp = self._listening_usrp()
        source, channels = usrp.source, range(usrp.antennas)
        sensors = source.get_mboard_sensor_names(0)
        self.measured["device"] = usrp.conditions() | {
            "model": usrp.model,
            "front_ends": [source.get_usrp_info(i).get("rx_subdev_name", "") for i in channels],
            "ports": list(source.get_antennas(0)),
            "sensors": list(sensors),
            "locked": {
                n: source.get_mboard_sensor(n, 0).to_bool() for n in sensors if "locked" in n
            },
        }
        return (
            f"{usrp.model} with {usrp.antennas} channels at {usrp.sample_rate / 1e6:g} MS/s from "
            f"a clock of {usrp.clock_hz / 1e6:g} MHz; {usrp.gain_advice()}"
        )

    def _listening_usrp(self) -> Usrp:
        radio = replace(self.radio, arm="no", calibration="")
        try:
            return Usrp(radio, self.setup)
        except _TooFewChannels as error:
            if not self.fewer_channels:
                raise
            present = tuple(range(error.present))
        return Usrp(replace(radio, channel_map=present), self.setup)

    def _time_clock(self) -> str:
        def ahead_s() -> float:
            """Of the host's clock, by the answer that came soonest."""
            asked = [(time.time(), self._usrp.now()) for _ in range(16)]
            return min(seconds - host + fraction for host, (seconds, fraction) in asked)

        first, began = ahead_s(), time.monotonic()
        time.sleep(_CLOCK_WATCH_S)
        error = (ahead_s() - first) / (time.monotonic() - began)
        self.measured["clock"] = {"ahead_s": round(first, 6), "drift_ppm": round(error * 1e6)}
        if abs(error) > _MAX_CLOCK_ERROR:
            raise InputError(f"runs at {1 + error:.3f} times the host's speed")
        return f"{first * 1e3:+.1f} ms from the host's, and {error * 1e6:+.0f} ppm"

    def _check_lead(self) -> str:
        usrp, guard_ms = self._usrp, self.setup.settings.guard_ms
        self.measured["link"] = {"round_trip_s": usrp.round_trip_s, "lead_s": usrp.lead_s}
        found = f"{usrp.lead_s * 1e3:.2f} ms, with a round trip of {usrp.round_trip_s * 1e3:.2f}"
        if usrp.lead_s * 1e3 >= guard_ms:
            raise InputError(f"{found}, leaves nothing of guard_ms {guard_ms:g}")
        return found

    def _stream(self) -> str:
        """Twice, since a radio's first start and its later ones differ."""
        takes = [record(self._usrp, _SAMPLES) for _ in range(2)]
        offsets = [[round(offset, 2) for offset in t.offsets] if t else None for t in takes]
        self.measured["stream"] = {"samples": _SAMPLES, "time_tag_offsets": offsets}
        if not (takes[0] and takes[1]):
            raise BlockError("no samples came")
        self.measured["levels"] = _levels(takes[1].samples, self._usrp)
        first, second = (take.offsets for take in takes if take)
        if np.ptp(first) >= 0.5 or np.ptp(second) >= 0.5:
            raise BlockError("samples were lost; lower bandwidth_hz, or check the link")
        return f"no gap; started {first[0]:.1f}, then {second[0]:.1f} samples after the command"

    def _check_levels(self) -> str:
        levels = self.measured["levels"]
        power = np.array(levels["power_dbfs"])
        if max(levels["peak"]) >= CLIP_LEVEL:
            raise InputError(f"the receiver clips; {self._usrp.gain_advice()}")
        if np.ptp(power) > _DEAD_CHANNEL_DB:
            raise InputError(
                f"antenna {power.argmin()} is {np.ptp(power):.0f} dB weaker than antenna "
                f"{power.argmax()}; check its cable"
            )
        return ", ".join(f"{dbfs:.0f}" for dbfs in power) + " dB of full scale"


def _levels(samples: np.ndarray, usrp: Usrp) -> dict[str, Any]:
    """Per antenna. With the ports terminated, the spectrum shows the radio's own droop."""

    def decibels(power: np.ndarray) -> Any:
        return to_db(np.maximum(power, 1e-30)).round(1).tolist()

    frequency, density = signal.welch(samples, nperseg=_BINS, detrend=False, return_onesided=False)
    rising = np.argsort(frequency)
    expected = usrp.droop(frequency) if usrp.droop else np.ones(_BINS)
    return {
        "power_dbfs": decibels(np.mean(np.abs(samples) ** 2, axis=1)),
        "dc_dbfs": decibels(np.abs(samples.mean(axis=1)) ** 2),
        "peak": np.abs(samples.view(float)).max(axis=1).round(5).tolist(),
        "spectrum_dbfs": decibels(density[:, rising]),
        "expected_droop_db": decibels(expected[rising] ** 2),
    }
