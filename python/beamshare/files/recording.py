# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording of one antenna or several, streamed."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ._description import MAX_CHANNELS, Layout
from ._other_formats import describe_file
from ._recording_files import find_files, siblings_of
from ._sigmf_habits import same_frequency, same_rate
from .sigmf_dataset import Capture, Dataset, check_sha512
from .sigmf_store import COLLECTION, META, StoredFile, _find_all_metadata
from .text import FilePath, parsing, warn

__all__ = ["Capture", "Recording", "open_recording"]

CHUNK_SAMPLES = 2**16

Source = FilePath | Sequence[FilePath]


@dataclass(frozen=True)
class Recording:
    """Holds no open file. The channels are in the order of the files, and then as in each file."""

    metadata: StoredFile  # the .sigmf-collection, or what describes the first file
    datasets: tuple[Dataset, ...]
    chosen: tuple[int, ...] | None = None  # the channels that are read, if not all

    @property
    def name(self) -> str:
        """For messages."""
        return str(self.metadata)

    @property
    def channels(self) -> int:
        return len(self._rows)

    @property
    def stored_channels(self) -> int:
        """With those that were not chosen."""
        return sum(dataset.channels for dataset in self.datasets)

    @property
    def samples(self) -> int:
        """Per channel."""
        return min(dataset.samples for dataset in self._used)

    @property
    def sample_rate(self) -> float:
        return self._used[0].sample_rate

    @property
    def is_complex(self) -> bool:
        return all(dataset.is_complex for dataset in self._used)

    @property
    def captures(self) -> tuple[Capture, ...]:
        """In order of both sample and time. The first starts at sample 0."""
        samples = self.samples
        return tuple(capture for capture in self._used[0].captures if capture.start < samples)

    @cached_property
    def _rows(self) -> list[tuple[Dataset, int]]:
        rows = [(dataset, row) for dataset in self.datasets for row in range(dataset.channels)]
        return rows if self.chosen is None else [rows[channel] for channel in self.chosen]

    @cached_property
    def _used(self) -> list[Dataset]:
        return list(dict.fromkeys(dataset for dataset, _ in self._rows))

    def chunks(
        self, size: int = CHUNK_SAMPLES, start: int = 0, stop: int | None = None
    ) -> Iterator[np.ndarray]:
        """complex64 [channel, sample] of `size` samples; only the last may be shorter."""
        stop = self.samples if stop is None else min(stop, self.samples)
        with ExitStack() as stack:
            with parsing(self.name, "samples"):
                files = {d: stack.enter_context(d.data.open()) for d in self._used}
            for first in range(start, stop, size):
                last = min(first + size, stop)
                parts = {
                    dataset: dataset.read(file, first, last) for dataset, file in files.items()
                }
                yield np.stack([parts[dataset][row] for dataset, row in self._rows])

    def read(self, start: int, count: int) -> np.ndarray:
        """complex64 [channel, sample]; fewer than `count` samples at the end of the recording."""
        empty = np.empty((self.channels, 0), np.complex64)
        return np.concatenate([empty, *self.chunks(start=start, stop=start + count)], axis=1)

    def check_hashes(self) -> None:
        """Reads all the data, and warns of any that differs from its core:sha512."""
        for dataset in self.datasets:
            dataset.check_hash()

    def require_channels(self, count: int) -> None:
        """Refuses any other number, and says how to get it."""
        if count == self.channels:
            return
        first = self.datasets[0]
        siblings = siblings_of(first.meta.path) if len(self.datasets) == 1 else []
        if self.chosen is not None:
            advice = f"--use-channels must name {count}"
        elif self.channels == 2 * count and not self.is_complex:
            advice = (
                f"if they are I and Q, give --sample-type c{first.datatype[1:]} "
                f"--file-channels {count // len(self.datasets)}"
            )
        elif self.channels > count:
            advice = f"choose {count} with --use-channels"
        elif len(siblings) * self.channels >= count:
            advice = f"give a file for each antenna, as {siblings[0]} ... {siblings[-1]}"
        elif len(self.datasets) == 1 and not first.states_channels:
            advice = f"give a file for each antenna, or --file-channels {count} if this holds all"
        else:
            advice = "give a file for each antenna, or use a profile with as many antennas"
        raise InputError(f"{self.name}: has {self.channels} channels, not {count}; {advice}")


def open_recording(
    source: Source,
    sample_rate: float | None = None,
    *,
    sample_type: str | None = None,
    sample_rate_hz: float | None = None,
    centre_hz: float | None = None,
    file_channels: int | None = None,
    planar: bool = False,
    use_channels: Sequence[int] | None = None,
) -> Recording:
    """Opens SigMF, raw samples, a File Meta Sink's file, or a .npy, .npz, .mat or WAV file.

    `source` is one file, or one for each antenna: as a list, a folder, or a pattern like ant*.dat.
    `sample_type`, `sample_rate_hz`, `centre_hz`, `file_channels` and `planar` say what the files
    do not. A rate or a frequency that contradicts them is refused; `sample_rate` is only assumed
    where there is no other. `use_channels` picks channels, in the order of the antennas.
    """
    chosen = use_channels if use_channels is None else np.atleast_1d(use_channels).tolist()
    layout = Layout(sample_type, sample_rate_hz, centre_hz, file_channels, planar, chosen)
    paths = find_files(source)
    if len(paths) > MAX_CHANNELS:
        raise InputError(f"{paths[0]}: {len(paths)} files exceed the limit of {MAX_CHANNELS}")
    parts = [part for path in paths for part in _open_file(path, sample_rate, layout)]
    datasets = tuple(dataset for part in parts for dataset in part.datasets)
    recording = Recording(parts[0].metadata, datasets, layout.use_channels)
    if chosen := layout.use_channels:
        if max(chosen) >= (stored := recording.stored_channels):
            raise InputError(
                f"{recording.name}: has no channel {max(chosen)}; its {stored} are counted from 0"
            )
        if len(set(chosen)) < len(chosen):
            raise InputError("use_channels names a channel twice")
    _check_alike(recording._used)
    return recording


def _open_file(path: Path, sample_rate: float | None, layout: Layout) -> list[Recording]:
    if found := _find_all_metadata(path):
        if layout.planar:
            raise InputError(f"{path}: is SigMF, whose channels are interleaved and not planar")
        if len(found) > 1:
            warn(f"{path}: taking its {len(found)} recordings as the antennas, sorted by name")
        return [_open_sigmf(metadata, sample_rate, layout) for metadata in found]
    descriptions, meta = describe_file(path, layout), StoredFile(path)
    if len(descriptions) > 1:  # each is one channel
        layout = replace(layout, file_channels=1)
    elif layout.planar and layout.file_channels != 1:
        raise InputError(f"{path}: says how its channels are stored, so it takes no --planar")
    return [Recording(meta, tuple(Dataset(meta, sample_rate, layout, d) for d in descriptions))]


def _open_sigmf(metadata: StoredFile, sample_rate: float | None, layout: Layout) -> Recording:
    if not metadata.file_name.endswith(COLLECTION):
        return Recording(metadata, (Dataset(metadata, sample_rate, layout),))
    datasets = []
    for stream in collection_streams(metadata.read_json(), metadata):
        name, digest = (
            (stream.get("name"), stream.get("hash")) if isinstance(stream, dict) else stream
        )
        meta = metadata.beside(name.removesuffix(META) + META if isinstance(name, str) else name)
        datasets.append(Dataset(meta, sample_rate, layout))
        if digest:
            check_sha512(meta, digest, metadata)
    return Recording(metadata, tuple(datasets))


def collection_streams(document: dict[str, Any], place: StoredFile) -> list[Any]:
    """core:streams: {name, hash} objects, or the [name, hash] pairs of SigMF 1.0."""
    collection = document.get("collection")
    streams = collection.get("core:streams") if isinstance(collection, dict) else None
    if isinstance(streams, list):  # a bare name has no hash
        streams[:] = [{"name": each} if isinstance(each, str) else each for each in streams]
    if not (
        isinstance(streams, list)
        and 1 <= len(streams) <= MAX_CHANNELS
        and all(isinstance(s, dict) or (isinstance(s, list) and len(s) == 2) for s in streams)
    ):
        raise InputError(
            f"{place}: core:streams must list 1 to {MAX_CHANNELS} recordings by name and hash"
        )
    return streams


def _check_alike(datasets: list[Dataset]) -> None:
    """The antennas of one array share their rate, their frequency and their time."""
    first, *others = datasets
    name = first.meta.file_name
    for other in others:
        if not same_rate(other.sample_rate, first.sample_rate):
            raise InputError(
                f"{other.meta}: its sample rate {other.sample_rate:.10g} differs from "
                f"{first.sample_rate:.10g} in {name}"
            )
        ours, theirs = first.captures[0].frequency_hz, other.captures[0].frequency_hz
        if ours and theirs and not same_frequency(ours, theirs):
            raise InputError(
                f"{other.meta}: was recorded at {theirs:.10g} Hz and {name} at {ours:.10g} Hz, so "
                "they are not antennas of one array"
            )
        if other.datatype != first.datatype:
            warn(f"{other.meta}: holds {other.datatype}, but {name} holds {first.datatype}")
        if other.samples != first.samples:
            warn(f"{other.meta}: differs in length from {name}; the shorter counts")
        if difference := _difference(first, other):
            warn(
                f"{other.meta}: its captures differ from those of {name}, which count: "
                f"{difference}; the channels may not be aligned"
            )


def _difference(first: Dataset, other: Dataset) -> str:
    """The first in time or frequency. Where the captures are cut does not matter."""
    end, rate = min(first.samples, other.samples), Fraction(first.sample_rate)
    events = [(c.start, side, c) for side, d in enumerate((first, other)) for c in d.captures]
    current = [first.captures[0], other.captures[0]]
    for start, group in groupby(sorted(events, key=lambda e: e[:2]), key=lambda e: e[0]):
        for _, side, capture in group:
            current[side] = capture
        ours, theirs = current
        late = (theirs.time_s - ours.time_s) * rate - (theirs.start - ours.start)
        if start < end and abs(late) >= 0.5:
            return f"at sample {start} it is {float(late / rate):+.9g} s off"
        tuned = ours.frequency_hz, theirs.frequency_hz
        if start < end and tuned[0] and tuned[1] and not same_frequency(tuned[0], tuned[1]):
            return f"from sample {start} it is tuned to {tuned[1]:.10g} Hz"
    return ""
