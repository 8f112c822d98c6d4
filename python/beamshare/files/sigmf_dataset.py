# SPDX-License-Identifier: GPL-3.0-or-later
"""One .sigmf-meta and its samples, with allowance for what real recorders write."""

import hashlib
import re
import warnings
from bisect import bisect_right
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import IO, Any

import numpy as np
from sigmf.sigmffile import dtype_info
from sigmf.validate import validate

from ..errors import InputError
from ..model.options import Parser, integer, parse_value, real
from ._description import MAX_CHANNELS, Description, Layout
from ._sample_types import likelier_component, sigmf_type, type_of
from ._sigmf_habits import FREQUENCY, RATE, same_frequency, same_rate, sections
from .sigmf_store import DATA, META, StoredFile
from .text import MIB, parsing, shown, warn

_DATA_SUFFIXES = (".dat", ".bin", ".raw", ".iq", ".cfile", ".data")
_EXAMINED_BYTES = 2**16
_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d):([0-6]\d(?:\.\d{1,18})?)(?:Z|([+-]\d\d):?(\d\d))?"
)
_COUNT = integer(0, 2**53)
_SCHEMA_CHECKED_SEGMENTS = 100  # the check is slow, and a recorder repeats its habits


@dataclass(frozen=True)
class Capture:
    """A run of samples with no gap."""

    start: int  # index of its first sample in the file
    time_s: Fraction  # of that sample: Unix time if the recording is dated, else from its start
    frequency_hz: float | None


class Dataset:
    """The channels that one data file interleaves."""

    def __init__(
        self,
        meta: StoredFile,
        sample_rate: float | None,
        layout: Layout | None = None,
        description: Description | None = None,
    ) -> None:
        """`sample_rate` stands in where neither the metadata nor `layout` gives one.

        For a file of another format, `meta` is that file, and `description` is read in its place.
        """
        self.meta, self.description = meta, description
        self._layout = layout or Layout()
        document = description.document if description else meta.read_json()
        self._info, segments = sections(document, meta)
        self._read_datatype()
        self._read_channels()
        self.sample_rate = self._rate(sample_rate)
        self.rx_gain_db = self._field(self._info, "beamshare:rx_gain_db", real(-200, 200), None)
        self.data = description.data if description else self._find_data()
        self._frame_bytes = self._format["sample_size"] * self.channels
        self._lay_out(segments)
        self._examine_values()
        if not description:
            _check_schema(document, meta)

    def read(self, file: IO[bytes], start: int, stop: int) -> np.ndarray:
        """complex64 [channel, sample] from the open data file. Integers are scaled to ±1."""
        return self._to_complex(self._read_bytes(file, start, stop)).reshape(-1, self.channels).T

    def _read_bytes(self, file: IO[bytes], start: int, stop: int) -> bytes:
        pieces = []
        while start < stop:
            index = bisect_right(self._starts, start)
            end = min([stop, *self._starts[index : index + 1]])
            with parsing(str(self.data), "samples"):
                file.seek(self._skipped_bytes[index - 1] + start * self._frame_bytes)
                pieces.append(file.read((end - start) * self._frame_bytes))
            if len(pieces[-1]) != (end - start) * self._frame_bytes:
                raise InputError(f"{self.data}: ends before sample {end}")
            start = end
        return b"".join(pieces)

    def as_sigmf(self) -> dict[str, Any] | None:
        """For a file of another format, metadata that says how it was read."""
        if not self.description:
            return None
        document = deepcopy(self.description.document)
        document["global"] |= {
            "core:datatype": self.datatype,
            "core:sample_rate": self.sample_rate,
            "core:num_channels": self.channels,
        }
        if frequency_hz := self.captures[0].frequency_hz:
            document["captures"][0]["core:frequency"] = frequency_hz
        return document

    def check_hash(self) -> None:
        """Warns if the data is not what core:sha512 describes."""
        if expected := self._info.get("core:sha512"):
            check_sha512(self.data, expected, self.meta)

    def _to_complex(self, data: bytes) -> np.ndarray:
        stored = np.frombuffer(data, self._format["component_dtype"])
        half_scale = 2.0 ** (self._bits - 1)
        with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 becomes Inf
            centred = stored - half_scale if self._format["is_unsigned"] else stored
            values = centred.astype(np.float32)
        if self._format["is_fixedpoint"]:
            values /= half_scale
        return values.view(np.complex64) if self.is_complex else values.astype(np.complex64)

    def _field(self, section: dict[str, Any], key: str, parse: Parser, default: Any) -> Any:
        value, unit = section.get(key), "hz" if parse is FREQUENCY else None
        return default if value is None else parse_value(f"{self.meta}: {key}", parse, value, unit)

    def _read_datatype(self) -> None:
        stated, given = self._info.get("core:datatype"), self._layout.sample_type
        name, has_order = sigmf_type(stated) or (None, True)
        if given and name not in (None, given):
            warn(f"{self.meta}: says that it holds {name}, but is read as {given}, as was asked")
        elif not (given or has_order):
            warn(f"{self.meta}: core:datatype {stated} gives no byte order; taking it as {name}")
        if not (datatype := given or name):
            raise InputError(
                f"{self.meta}: core:datatype {shown(stated)} is no SigMF type; give --sample-type"
            )
        self.datatype: str = datatype
        self._format = dtype_info(datatype)
        self.is_complex: bool = self._format["is_complex"]
        self._bits = 8 * np.dtype(self._format["component_dtype"]).itemsize

    def _read_channels(self) -> None:
        stated = self._field(self._info, "core:num_channels", integer(1, MAX_CHANNELS), None)
        given = self._layout.file_channels
        if given and stated not in (None, given):
            warn(f"{self.meta}: says that it has {stated} channels, but is read as {given}")
        self.states_channels = bool(given or stated)
        self.channels: int = given or stated or 1

    def _rate(self, assumed: float | None) -> float:
        stated, given = self._info["core:sample_rate"], self._layout.sample_rate_hz
        if stated and given and not same_rate(stated, given):
            raise InputError(f"{self.meta}: has {stated:.10g} samples per second, not {given:.10g}")
        if known := stated or given:
            return known
        fault = "states no sample rate" if self.description else "core:sample_rate is missing"
        if not assumed:
            raise InputError(f"{self.meta}: {fault}; give --sample-rate-hz")
        warn(f"{self.meta}: {fault}; assuming {assumed:g}")
        return parse_value("sample_rate", RATE, assumed, "hz")

    def _find_data(self) -> StoredFile:
        named = self._info.get("core:dataset")
        if self._info.get("core:metadata_only") is True and not named:
            raise InputError(f"{self.meta}: is metadata only, with no samples")
        stem = self.meta.file_name.removesuffix(META)
        expected = named or stem + DATA
        with suppress(InputError):
            (data := self.meta.beside(expected)).size()
            return data
        present = self.meta.neighbours()
        if named:  # often the path on the machine that recorded
            found = [name for name in present if name == PureWindowsPath(str(named)).name]
        else:
            found = [name for name in present if name in (stem + end for end in _DATA_SUFFIXES)]
        if len(found) != 1:
            return self.meta.beside(expected)
        if named != f"./{found[0]}":
            warn(f"{self.meta}: taking {shown(found[0])}, which lies beside it, as its samples")
        return self.meta.beside(found[0])

    def _examine_values(self) -> None:
        """Labels are sometimes wrong, and the values show it."""
        dtype, count = (
            np.dtype(self._format["component_dtype"]),
            _EXAMINED_BYTES // self._frame_bytes,
        )
        with parsing(str(self.data), "samples"), self.data.open() as file:
            data = self._read_bytes(file, 0, min(count, self.samples))
            if not any(data) and not self.data.in_archive:
                middle = self.samples // 2
                data = self._read_bytes(file, middle, min(middle + count, self.samples))
        likelier = likelier_component(data, dtype)
        self.fits_type = likelier is None
        if likelier is not None:
            name = type_of(likelier, self.is_complex)
            advice = f"they look like {name}, so try --sample-type {name}" if name else "check it"
            label = "the type" if self.description or self._layout.sample_type else "core:datatype"
            warn(f"{self.meta}: its values do not fit {label} {self.datatype}; {advice}")
        bits = self._field(self._info, "sdrangel:rx_bits", integer(2, 64), self._bits)
        if dtype.kind == "i" and bits < self._bits:
            values = np.frombuffer(data, dtype)
            if -(2 ** (bits - 1)) <= values.min() and values.max() < 2 ** (bits - 1):
                warn(
                    f"{self.meta}: sdrangel:rx_bits is {bits}, so full scale is taken to be "
                    f"{6.02 * (self._bits - bits):.0f} dB below that of {self.datatype}"
                )
                self._bits = bits
            else:
                warn(f"{self.meta}: its values exceed sdrangel:rx_bits {bits}, which is ignored")

    def _lay_out(self, segments: list[dict[str, Any]]) -> None:
        """Places each capture in the file and in time."""
        segments = sorted(self._with_starts(segments), key=lambda s: s["core:sample_start"])
        stated = [segment["core:sample_start"] for segment in segments]
        headers = [self._field(s, "core:header_bytes", _COUNT, 0) for s in segments]
        self.samples = self._count_samples(sum(headers))
        self.first_index = self._first_index(stated[0])  # what the metadata calls sample 0
        starts = [start - self.first_index for start in stated]
        self._starts = [0, *starts]
        self._skipped_bytes = np.cumsum([0, *headers], dtype=object).tolist()
        captures = self._captures(segments, starts)
        if captures[-1].start >= self.samples:
            warn(f"{self.data}: ends before the last capture in its metadata")
        first = captures[0]  # also covers any samples before it
        lead_s = first.start / Fraction(self.sample_rate)
        captures[0] = replace(first, start=0, time_s=max(first.time_s - lead_s, Fraction(0)))
        self.captures = tuple({c.start: c for c in captures if c.start < self.samples}.values())
        if self.description:  # a File Meta Sink cuts an unbroken run into segments
            later = (b for a, b in pairwise(self.captures) if not self._continues(a, b))
            self.captures = (self.captures[0], *later)

    def _continues(self, before: Capture, after: Capture) -> bool:
        elapsed = (after.time_s - before.time_s) * Fraction(self.sample_rate)
        is_unbroken = abs(elapsed - (after.start - before.start)) < 0.5
        return is_unbroken and after.frequency_hz == before.frequency_hz

    def _with_starts(self, segments: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """SDRangel leaves the starts out and gives each capture's core:length."""
        filled: list[dict[str, Any]] = []
        following: int | None = 0
        for segment in segments or [{}]:
            start = self._field(segment, "core:sample_start", _COUNT, following)
            if start is None:
                raise InputError(f"{self.meta}: capture {len(filled)} has no core:sample_start")
            length = self._field(segment, "core:length", _COUNT, None)
            following = None if length is None else start + length
            filled.append(segment | {"core:sample_start": start})
        return filled

    def _count_samples(self, header_bytes: int) -> int:
        trailing_bytes = self._field(self._info, "core:trailing_bytes", _COUNT, 0)
        samples, rest = divmod(self.data.size() - header_bytes - trailing_bytes, self._frame_bytes)
        if samples <= 0:
            raise InputError(f"{self.data}: holds no samples")
        if rest:
            warn(f"{self.data}: ends in the middle of a sample, which is left out")
        return samples

    def _first_index(self, first_start: int) -> int:
        offset = self._field(self._info, "core:offset", _COUNT, 0)
        if first_start < offset:  # so its indices count from the start of this file
            offset = 0
        if first_start - offset >= self.samples:
            warn(f"{self.meta}: the first capture lies beyond the data; taking it as core:offset")
            return first_start
        return offset

    def _captures(self, segments: list[dict[str, Any]], starts: list[int]) -> list[Capture]:
        """core:global_index is exact, so it outranks core:datetime. Time never runs backward."""
        period_s = 1 / Fraction(self.sample_rate)
        captures: list[Capture] = []
        origin_s = Fraction(0)  # the time of global index 0
        for segment, start in zip(segments, starts, strict=True):
            time_s = _unix_time(segment.get("core:datetime"), self.meta)
            index = self._field(segment, "core:global_index", _COUNT, None)
            if not captures:
                time_s = time_s or start * period_s
                origin_s = (
                    time_s - (start + self.first_index if index is None else index) * period_s
                )
            else:
                unbroken_s = captures[-1].time_s + (start - captures[-1].start) * period_s
                time_s = (time_s or unbroken_s) if index is None else origin_s + index * period_s
                if time_s < unbroken_s - period_s:
                    warn(f"{self.meta}: captures overlap in time; taking them as consecutive")
                time_s = max(time_s, unbroken_s)
            captures.append(Capture(start, time_s, self._frequency(segment)))
        return captures

    def _frequency(self, segment: dict[str, Any]) -> float | None:
        stated = self._field(segment, "core:frequency", FREQUENCY, None)
        given = self._layout.centre_hz
        if stated and given and not same_frequency(stated, given):
            raise InputError(f"{self.meta}: was recorded at {stated:.10g} Hz, not {given:.10g}")
        return stated or given or stated


def sha512(stored: StoredFile) -> str:
    digest = hashlib.sha512()
    with parsing(str(stored), "SigMF"), stored.open() as file:
        while block := file.read(MIB):
            digest.update(block)
    return digest.hexdigest()


def check_sha512(stored: StoredFile, expected: object, source: StoredFile) -> None:
    if sha512(stored) != str(expected).lower():
        warn(f"{stored}: has changed since {source.file_name} recorded its hash")


def _unix_time(stated: object, meta: StoredFile) -> Fraction | None:
    """With all its digits, which the sigmf package cuts to microseconds."""
    if stated is None:
        return None
    if match := _DATETIME.fullmatch(str(stated).strip().upper()):
        zone = f"{match[3] or '+00'}:{match[4] or '00'}"
        try:
            minute_s = datetime.fromisoformat(match[1] + zone).timestamp()
        except ValueError:
            minute_s = -1
        if minute_s >= 0:
            return int(minute_s) + Fraction(match[2])
    warn(f"{meta}: ignoring a core:datetime that is not an ISO 8601 time from 1970 on")
    return None


def _check_schema(document: dict[str, Any], meta: StoredFile) -> None:
    sample = {
        key: value[:_SCHEMA_CHECKED_SEGMENTS] if isinstance(value, list) else value
        for key, value in document.items()
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # undeclared extensions
            validate(sample)
    except Exception as error:  # jsonschema's, or whatever the package's own checks trip on
        cause = str(error).partition("\n")[0][:100]
        warn(f"{meta}: does not follow the SigMF schema ({cause}); reading it all the same")
