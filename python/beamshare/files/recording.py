"""A SigMF recording of one antenna or several, streamed."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .sigmf_dataset import MAX_CHANNELS, Capture, Dataset, check_sha512
from .sigmf_store import COLLECTION, META, StoredFile, find_metadata
from .text import FilePath, parsing, warn

__all__ = ["Capture", "Recording", "open_recording"]

CHUNK_SAMPLES = 2**16


@dataclass(frozen=True)
class Recording:
    """Holds no open file. The channels of a collection are in the order of its core:streams."""

    metadata: StoredFile  # the .sigmf-meta or .sigmf-collection
    datasets: tuple[Dataset, ...]

    @property
    def name(self) -> str:
        """For messages."""
        return str(self.metadata)

    @property
    def channels(self) -> int:
        return sum(dataset.channels for dataset in self.datasets)

    @property
    def samples(self) -> int:
        """Per channel."""
        return min(dataset.samples for dataset in self.datasets)

    @property
    def sample_rate(self) -> float:
        return self.datasets[0].sample_rate

    @property
    def is_complex(self) -> bool:
        return all(dataset.is_complex for dataset in self.datasets)

    @property
    def captures(self) -> tuple[Capture, ...]:
        """In order of both sample and time. The first starts at sample 0."""
        samples = self.samples
        return tuple(capture for capture in self.datasets[0].captures if capture.start < samples)

    def chunks(
        self, size: int = CHUNK_SAMPLES, start: int = 0, stop: int | None = None
    ) -> Iterator[np.ndarray]:
        """complex64 [channel, sample] of `size` samples; only the last may be shorter."""
        stop = self.samples if stop is None else min(stop, self.samples)
        with ExitStack() as stack:
            with parsing(str(self.metadata), "SigMF"):
                files = {d: stack.enter_context(d.data.open()) for d in self.datasets}
            for first in range(start, stop, size):
                last = min(first + size, stop)
                parts = [dataset.read(file, first, last) for dataset, file in files.items()]
                yield np.ascontiguousarray(np.concatenate(parts))

    def read(self, start: int, count: int) -> np.ndarray:
        """complex64 [channel, sample]; fewer than `count` samples at the end of the recording."""
        empty = np.empty((self.channels, 0), np.complex64)
        return np.concatenate([empty, *self.chunks(start=start, stop=start + count)], axis=1)

    def check_hashes(self) -> None:
        """Reads all the data, and warns of any that differs from its core:sha512."""
        for dataset in self.datasets:
            dataset.check_hash()


def open_recording(source: FilePath, sample_rate: float | None = None) -> Recording:
    """Opens a metadata file, data file, collection or archive, or a folder that holds just one.

    `sample_rate` stands in where the metadata gives none.
    """
    metadata = find_metadata(source)
    if not metadata.file_name.endswith(COLLECTION):
        return Recording(metadata, (Dataset(metadata, sample_rate),))
    datasets = []
    for stream in collection_streams(metadata.read_json(), metadata):
        name, digest = (
            (stream.get("name"), stream.get("hash")) if isinstance(stream, dict) else stream
        )
        meta = metadata.beside(name.removesuffix(META) + META if isinstance(name, str) else name)
        datasets.append(Dataset(meta, sample_rate))
        if digest:
            check_sha512(meta, digest, metadata)
    _check_alike(datasets)
    return Recording(metadata, tuple(datasets))


def collection_streams(document: dict[str, Any], place: StoredFile) -> list[Any]:
    """core:streams: {name, hash} objects, or the [name, hash] pairs of SigMF 1.0."""
    collection = document.get("collection")
    streams = collection.get("core:streams") if isinstance(collection, dict) else None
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
    first, *others = datasets
    for other in others:
        if other.sample_rate != first.sample_rate:
            raise InputError(
                f"{other.meta}: its sample rate {other.sample_rate:g} differs from "
                f"{first.sample_rate:g} in {first.meta.file_name}"
            )
        if other.samples != first.samples:
            warn(f"{other.meta}: differs in length from {first.meta.file_name}; the shorter counts")
        if other.captures != first.captures:
            warn(
                f"{other.meta}: its captures differ from those of {first.meta.file_name}, which "
                "count; the channels may not be aligned"
            )
