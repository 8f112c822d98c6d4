"""One .sigmf-meta and its samples, with allowance for what real recorders write."""

import hashlib
import re
import warnings
from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from typing import IO, Any

import numpy as np
from sigmf.sigmffile import dtype_info
from sigmf.validate import validate

from ..errors import InputError
from ..model.options import Parser, integer, parse_value, real
from .sigmf_store import DATA, META, StoredFile
from .text import MIB, parsing, shown, warn

MAX_CHANNELS = 256

_DATATYPE = re.compile(r"[cr](f32|f64|[iu](8|16|32))(_le|_be)?")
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

    def __init__(self, meta: StoredFile, sample_rate: float | None) -> None:
        """`sample_rate` stands in where the metadata gives none."""
        self.meta = meta
        document = meta.read_json()
        self._info, segments = _sections(document, meta)
        self._read_datatype()
        self.channels = self._field(self._info, "core:num_channels", integer(1, MAX_CHANNELS), 1)
        rate = self._field(self._info, "core:sample_rate", real(1e-3, 1e12), sample_rate)
        if rate is None:
            raise InputError(f"{meta}: core:sample_rate is missing")
        if self._info.get("core:sample_rate") is None:
            warn(f"{meta}: core:sample_rate is missing; assuming {rate:g}")
        self.sample_rate: float = rate
        self.data = self._find_data()
        self._frame_bytes = self._format["sample_size"] * self.channels
        self._lay_out(segments)
        _check_schema(document, meta)

    def read(self, file: IO[bytes], start: int, stop: int) -> np.ndarray:
        """complex64 [channel, sample] from the open data file. Integers are scaled to ±1."""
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
        return self._to_complex(b"".join(pieces)).reshape(-1, self.channels).T

    def check_hash(self) -> None:
        """Warns if the data is not what core:sha512 describes."""
        if expected := self._info.get("core:sha512"):
            check_sha512(self.data, expected, self.meta)

    def _to_complex(self, data: bytes) -> np.ndarray:
        stored = np.frombuffer(data, self._format["component_dtype"])
        half_scale = 2.0 ** (8 * stored.itemsize - 1)
        with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 becomes Inf
            centred = stored - half_scale if self._format["is_unsigned"] else stored
            values = centred.astype(np.float32)
        if self._format["is_fixedpoint"]:
            values /= half_scale
        return values.view(np.complex64) if self.is_complex else values.astype(np.complex64)

    def _field(self, section: dict[str, Any], key: str, parse: Parser, default: Any) -> Any:
        value = section.get(key)
        return default if value is None else parse_value(f"{self.meta}: {key}", parse, value)

    def _read_datatype(self) -> None:
        stated = self._info.get("core:datatype")
        match = _DATATYPE.fullmatch(str(stated).strip().lower())
        if not match:
            raise InputError(f"{self.meta}: core:datatype {shown(stated)} is no SigMF type")
        if not match[3] and match[2] != "8":
            warn(f"{self.meta}: core:datatype {stated} gives no byte order; assuming _le")
        self._format = dtype_info(match[0] if match[3] else f"{match[0]}_le")
        self.is_complex: bool = self._format["is_complex"]

    def _find_data(self) -> StoredFile:
        if self._info.get("core:metadata_only") is True and not self._info.get("core:dataset"):
            raise InputError(f"{self.meta}: is metadata only, with no samples")
        usual = self.meta.file_name.removesuffix(META) + DATA
        return self.meta.beside(self._info.get("core:dataset") or usual)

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
            frequency = self._field(segment, "core:frequency", real(-1e13, 1e13), None)
            captures.append(Capture(start, time_s, frequency))
        return captures


def sha512(stored: StoredFile) -> str:
    digest = hashlib.sha512()
    with parsing(str(stored), "SigMF"), stored.open() as file:
        while block := file.read(MIB):
            digest.update(block)
    return digest.hexdigest()


def check_sha512(stored: StoredFile, expected: object, source: StoredFile) -> None:
    if sha512(stored) != str(expected).lower():
        warn(f"{stored}: has changed since {source.file_name} recorded its hash")


def _sections(document: dict[str, Any], meta: StoredFile) -> tuple[dict, list[dict]]:
    info, segments = document.get("global"), document.get("captures") or []
    if not isinstance(info, dict):
        raise InputError(f"{meta}: has no global object")
    if not (isinstance(segments, list) and all(isinstance(s, dict) for s in segments)):
        raise InputError(f"{meta}: captures must be a list of objects")
    return info, segments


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
