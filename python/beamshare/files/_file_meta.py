# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink: segments, each described by a serialised dictionary."""

from collections.abc import Iterator
from datetime import datetime, timezone
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import pmt

from ..errors import InputError
from ._description import Description, describe
from .sigmf_store import StoredFile
from .text import check_file, parsing, warn

DETACHED = ".hdr"

_HEADER_BYTES = 149
_MAX_EXTRA_BYTES = 2**14
_MAX_SEGMENTS = 1_000_000
_COMPONENTS = ("i8", "i16", "i32", "i32", None, "f32", "f64")  # by gr_file_types
_SAME_TIME_SAMPLES = 0.01


def is_header(start: bytes) -> bool:
    return all(key in start[:_HEADER_BYTES] for key in (b"\0\4strt", b"\0\7rx_rate", b"\0\5bytes"))


def describe_file_meta(data: Path, headers: Path) -> Description:
    """`headers` is `data` itself unless they are detached."""
    with parsing(headers, "a file of the File Meta Sink"), open(headers, "rb") as file:
        segments = list(_segments(file, data, detached=headers != data))
        first = segments[0]
        for key, what in (("rx_rate", "sample rate"), ("size", "item size"), ("type", "type")):
            for other in (each[key] for each in segments if each[key] != first[key]):
                raise InputError(
                    f"{headers}: its {what} changes from {first[key]:.10g} to {other:.10g}; "
                    "a recording must have one"
                )
        if not (component := _COMPONENTS[first["type"]]):
            raise ValueError("64-bit integers are not read")
        channels, rest = divmod(8 * first["size"], int(component[1:]) * (1 + first["cplx"]))
        if rest:
            raise ValueError(f"its item size of {first['size']} does not fit its type")
        gain = first.get("rx_gain")  # uhd_rx_cfile adds it
        return describe(
            StoredFile(data),
            list(_captures(segments)),
            datatype=f"{'rc'[first['cplx']]}{component}{'_le' * (component != 'i8')}",
            sample_rate=first["rx_rate"],
            num_channels=channels,
            **{"beamshare:rx_gain_db": gain if isinstance(gain, float) else None},
        )


def _segments(file: IO[bytes], data: Path, detached: bool) -> Iterator[dict[str, Any]]:
    """Those that hold samples, with `bytes` as found and `skip`, the bytes before them."""
    left, skip = check_file(data), 0
    for _ in range(_MAX_SEGMENTS):
        header = _read_header(file)
        if not detached:
            skip, left = skip + header["strt"], left - header["strt"]
        after = file.tell() + (0 if detached else header["bytes"])
        file.seek(after)
        is_last = not is_header(following := file.read(_HEADER_BYTES))
        file.seek(after)
        if is_last and header["bytes"] and len(following) == _HEADER_BYTES:
            raise ValueError(f"no header stands at byte {after}")
        if is_last and not header["bytes"] and left > 0:
            warn(f"{data}: was not closed by its File Meta Sink; reading it to its end")
            header["bytes"] = left
        elif header["bytes"] > left:
            warn(f"{data}: is cut short")
        if (size := min(header["bytes"], left)) > 0:
            yield header | {"bytes": size, "skip": skip}
            left, skip = left - size, 0
        if is_last or left <= 0:
            return
    raise ValueError(f"it has more than the limit of {_MAX_SEGMENTS} segments")


def _read_header(file: IO[bytes]) -> dict[str, Any]:
    header = pmt.to_python(pmt.deserialize_str(file.read(_HEADER_BYTES)))
    if not 0 <= header["strt"] - _HEADER_BYTES <= _MAX_EXTRA_BYTES:
        raise ValueError(f"a header claims {header['strt']} bytes")
    extras = pmt.deserialize_str(file.read(header["strt"] - _HEADER_BYTES) or b"\6")
    for key in ("rx_freq", "rx_gain"):
        value = pmt.dict_ref(extras, pmt.intern(key), pmt.PMT_NIL) if pmt.is_dict(extras) else None
        if value is not None and pmt.is_number(value):
            header[key] = float(pmt.to_python(value))
    return header


def _captures(segments: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Only a time that came from an rx_time tag marks a gap.

    The sink also starts a segment at any other tag, where it repeats the last time, and at its
    size limit, where it adds the last segment's length to that time.
    """
    start, own_s = 0, list[Fraction]()
    for segment in segments:
        rate, samples = Fraction(segment["rx_rate"]), segment["bytes"] // segment["size"]
        time_s = segment["rx_time"][0] + Fraction(segment["rx_time"][1])
        is_new = all(abs(time_s - each) * rate > _SAME_TIME_SAMPLES for each in own_s)
        yield {
            "sample_start": start,
            "header_bytes": segment["skip"],
            "frequency": segment.get("rx_freq"),
            "datetime": _iso_time(time_s) if is_new else None,
        }
        start, own_s = start + samples, [time_s, time_s + samples / rate]


def _iso_time(time_s: Fraction) -> str:
    seconds, picoseconds = divmod(round(time_s * 10**12), 10**12)
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%S}.{picoseconds:012}Z"
