# SPDX-License-Identifier: GPL-3.0-or-later
"""Which radio, and how it is set. Nothing here opens a device."""

import os
import re
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...model.front_end import CLIP_LEVEL, TX_LIMIT, FrontEnd
from ...model.options import choice, integer, option, parse_fields, real, sequence

_RADIO = "radio"
_BY_DEFAULT = "by default the calibration's, or one that suits the model"
_NAMES_A_DEVICE = re.compile(r"(type|addr|mgmt_addr|serial|name|resource)\d*")


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("must be text")
    return str(value).strip()


def _gain(value: Any) -> float | None:
    return None if value == "auto" else real(-100, 100)(value)


def device_arguments(address: str) -> dict[str, str]:
    pairs = (item.partition("=") for item in address.split(",") if item.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


@dataclass(frozen=True)
class RadioSettings:
    """Checked values. Each is also a flag, and a field of the Radio block."""

    address: str = option("", _text, _RADIO, "UHD device arguments, or type=virtual")
    frequency_hz: float = option(2.45e9, real(1, 1e11), _RADIO, "centre frequency")
    rx_gain_db: float | None = option(None, _gain, _RADIO, f"receive gain; {_BY_DEFAULT}")
    tx_gain_db: float | None = option(None, _gain, _RADIO, f"transmit gain; {_BY_DEFAULT}")
    channel_map: tuple[int, ...] | None = option(
        None,
        sequence(integer(0, 255)),
        _RADIO,
        "UHD's channel of each antenna, in the array's order; by default 0, 1, ...",
    )
    subdev: str = option("", _text, _RADIO, "UHD's subdevice specification")
    rx_port: str = option("TX/RX", _text, _RADIO, "the port that senses")
    clock: str = option(
        "internal",
        choice("internal", "external", "gpsdo"),
        _RADIO,
        "source of the 10 MHz and PPS: internal, external or gpsdo",
    )
    lo_offset_hz: float | None = option(
        None,
        real(-1e9, 1e9),
        _RADIO,
        "distance of the LO; by default 0.75 of the sample rate, if it fits",
    )
    packet_samples: int | None = option(
        None, integer(16, 8192), _RADIO, "samples per receive packet; by default 0.2 ms of them"
    )
    calibration: str = option("", _text, _RADIO, "a file from `beamshare calibrate`")
    arm: str = option(
        "no",
        choice("no", "ready", "yes", "unchecked"),
        _RADIO,
        "no: only listen; ready: check the calibration and wait; yes: check it and transmit; "
        "unchecked: transmit on the calibration as stored, or on none",
    )
    rx_full_scale_dbm: float = option(
        -40.0, real(-300, 300), _RADIO, "power at full scale, assumed without a calibration"
    )
    tx_full_scale_dbm: float = option(
        20.0, real(-300, 300), _RADIO, "EIRP at full scale, assumed without a calibration"
    )

    def __post_init__(self) -> None:
        parse_fields(self)
        arguments = device_arguments(self.address)
        if not any(_NAMES_A_DEVICE.fullmatch(key) and value for key, value in arguments.items()):
            raise InputError(
                "address must name a device, such as serial=31A4F2B, addr=192.168.10.2 or "
                "type=virtual; UHD would otherwise search the network and take any radio"
            )
        if self.channel_map and len(set(self.channel_map)) < len(self.channel_map):
            raise InputError("channel_map names a channel twice")
        if self.arm in ("ready", "yes") and not self.calibration:
            raise InputError(
                f"arm {self.arm} needs a calibration, without which beams point anywhere; "
                "run `beamshare calibrate`, or accept that with arm unchecked"
            )

    def __repr__(self) -> str:
        return f"<{self.address}>"

    @property
    def is_virtual(self) -> bool:
        return device_arguments(self.address).get("type") == "virtual"

    @property
    def front_end(self) -> FrontEnd:
        """Without calibration. GRC sees this, and `armed`, while a flowgraph is edited."""
        return FrontEnd(self.rx_full_scale_dbm, self.tx_full_scale_dbm, CLIP_LEVEL, TX_LIMIT)
