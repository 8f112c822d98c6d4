# SPDX-License-Identifier: GPL-3.0-or-later
"""Metadata as recorders and people write it, brought into the schema's form."""

import math
import re
from typing import Any

from ..errors import InputError
from ..model.options import parse_value, real
from .sigmf_store import StoredFile
from .text import warn

RATE = real(1e-3, 1e12)
FREQUENCY = real(-1e13, 1e13)

Section = dict[str, Any]

# Other names for a key of the core, with any namespace or none.
_OTHER_NAMES = {
    "sample_rate": ("sampling_rate", "samp_rate", "samplerate", "rx_rate"),
    "frequency": ("center_frequency", "centre_frequency", "center_freq", "rx_freq"),
    "datatype": ("data_type",),
    "num_channels": (),
}
_CORE_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in (name, *others)}
_CORE_KEYS = (
    *("dataset", "offset", "trailing_bytes", "metadata_only", "sha512"),
    *("sample_start", "datetime", "global_index", "header_bytes", "length"),
)


def same_rate(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7)


def same_frequency(one_hz: float, other_hz: float) -> bool:
    """A radio tunes only nearly as it is told."""
    return math.isclose(one_hz, other_hz, rel_tol=1e-7, abs_tol=1)


def sections(document: dict[str, Any], meta: StoredFile) -> tuple[Section, list[Section]]:
    """The global object and the captures. What holds for all samples is in the first."""
    parts = {str(key).strip().lower(): value for key, value in document.items()}
    info = parts.get("global", parts.get("_metadata", parts))
    if isinstance(info, dict) and isinstance(info.get("global"), dict):  # as the sigmf class has it
        parts, info = info, info["global"]
    if not isinstance(info, dict) or (info is parts and "core:datatype" not in parts):
        raise InputError(f"{meta}: has no global object")
    segments = parts.get("captures") or parts.get("capture") or info.get("captures") or []
    segments = [segments] if isinstance(segments, dict) else segments
    if not (isinstance(segments, list) and all(isinstance(s, dict) for s in segments)):
        raise InputError(f"{meta}: captures must be a list of objects")
    rates = _stated_rates([info, *segments], meta)
    info, segments = _with_core_keys(info), [_with_core_keys(each) for each in segments or [{}]]
    if rates and rates[0][0] != "core:sample_rate":
        key, rate = rates[0]
        warn(f"{meta}: core:sample_rate is missing; taking {rate:.10g} from {key[:60]}")
    info["core:sample_rate"] = rates[0][1] if rates else None
    for key in ("core:datatype", "core:num_channels"):
        stated = [part[key] for part in (info, *segments) if part.get(key) is not None]
        if len({str(value).lower() for value in stated}) > 1:
            raise InputError(f"{meta}: its captures differ in {key}; split it into recordings")
        info[key] = stated[0] if stated else None
    if segments[0].get("core:frequency") is None:
        segments[0]["core:frequency"] = info.get("core:frequency")
    return info, segments


def _core_name(key: str) -> str | None:
    namespace, _, name = re.sub(r"[- ]", "_", key.strip().lower()).rpartition(":")
    name = name.removeprefix("core_").removeprefix("core.")
    if name in _CORE_KEYS:
        return name if namespace in ("", "core") else None
    is_shared = _CORE_NAME.get(name) == "sample_rate" or name.startswith("cent")
    return _CORE_NAME.get(name) if is_shared or namespace in ("", "core") else None


def _with_core_keys(section: Section) -> Section:
    renamed = {f"core:{name}": value for key, value in section.items() if (name := _core_name(key))}
    return renamed | {key: value for key, value in section.items() if value is not None}


def _stated_rates(parts: list[Section], meta: StoredFile) -> list[tuple[str, float]]:
    """(key, rate) wherever one stands. They must agree, since a stream has one rate."""
    rates = [
        (key if not index else f"{key} of capture {index - 1}", value)
        for index, part in enumerate(parts)
        for key, value in sorted(part.items(), key=lambda item: item[0] != "core:sample_rate")
        if value is not None and _core_name(key) == "sample_rate"
    ]
    rates = [(key, parse_value(f"{meta}: {key[:60]}", RATE, value, "hz")) for key, value in rates]
    for key, rate in rates[1:]:
        if not same_rate(rate, rates[0][1]):
            raise InputError(
                f"{meta}: {key[:60]} is {rate:.10g}, but {rates[0][0][:60]} is {rates[0][1]:.10g}; "
                "a recording must have one sample rate, so correct the metadata or split it"
            )
    return rates
