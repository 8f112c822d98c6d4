# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of a file of samples, from the file and from the user."""

from dataclasses import dataclass
from typing import Any

from ..model.options import flag, integer, option, parse_fields, real, sequence
from ._sample_types import sample_type
from .sigmf_store import StoredFile

MAX_CHANNELS = 256

_GROUP = "how the samples are stored"


@dataclass(frozen=True)
class Layout:
    """What the user says of a recording. Each field is also a flag."""

    sample_type: str | None = option(
        None,
        sample_type,
        _GROUP,
        "of raw files, or in place of a wrong label: fc32 (File Sink), sc16 (UHD), sc8, cu8, "
        "or any type of SigMF",
    )
    sample_rate_hz: float | None = option(
        None, real(1e-3, 1e12), _GROUP, "samples per second, for files that do not say"
    )
    centre_hz: float | None = option(
        None, real(0, 1e13), _GROUP, "the frequency that was tuned, for files that do not say"
    )
    file_channels: int | None = option(
        None, integer(1, MAX_CHANNELS), _GROUP, "channels in each raw file (default: 1)"
    )
    planar: bool = option(
        False, flag, _GROUP, "those channels follow each other whole, and are not interleaved"
    )
    use_channels: tuple[int, ...] | None = option(
        None,
        sequence(integer(0, MAX_CHANNELS - 1)),
        _GROUP,
        "the channels to take, from 0 and in the order of the antennas (default: all)",
    )

    def __post_init__(self) -> None:
        parse_fields(self)


@dataclass(frozen=True)
class Description:
    """The SigMF metadata that a file of another format would have."""

    data: StoredFile
    document: dict[str, Any]


def describe(
    data: StoredFile, captures: list[dict[str, Any]] | None = None, **info: Any
) -> Description:
    """The keys of `info` and of each capture are those of the core, without `core:`."""

    def core(fields: dict[str, Any]) -> dict[str, Any]:
        return {k if ":" in k else f"core:{k}": v for k, v in fields.items() if v is not None}

    document = {
        "global": core(info | {"dataset": data.file_name, "version": "1.2.0"}),
        "captures": [core({"sample_start": 0} | capture) for capture in captures or [{}]],
        "annotations": [],
    }
    return Description(data, document)


def describe_planes(
    data: StoredFile, channels: int, start: int, plane_bytes: int, frequency: Any, **info: Any
) -> list[Description]:
    """One for each of the channels that follow each other from the byte `start`."""
    starts = [start + channel * plane_bytes for channel in range(channels)]
    return [
        describe(
            data,
            [{"header_bytes": first, "frequency": frequency}],
            trailing_bytes=data.size() - first - plane_bytes,
            **info,
        )
        for first in starts
    ]
