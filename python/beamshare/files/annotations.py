# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes our annotations into SigMF metadata, keeping all that is not ours."""

import json
import os
import stat
from pathlib import Path
from typing import Any

from ..errors import InputError
from .atomic import atomic_write
from .recording import Recording, collection_streams
from .sigmf_dataset import Dataset, sha512
from .sigmf_store import COLLECTION, META, StoredFile
from .text import FilePath, check_version, warn

EXTENSION_VERSION = 1
MAX_ANNOTATIONS = 500_000  # so that the metadata stays within what is read back

_NAMESPACE = "beamshare"
_GENERATOR = "beamshare replay"


def annotation_target(recording: Recording, out: FilePath | None = None) -> Path:
    """Where `write_annotations` should write. Raises now whatever would stop it then.

    Without `out`, that is the first channel's own metadata, or else a copy in the current folder.
    """
    dataset = recording.datasets[0]
    meta = dataset.meta
    if dataset.description and (out is None or dataset.data.content is not None):
        raise InputError(f"{meta}: is no file that SigMF metadata can describe or annotate")
    if out is not None:
        target = Path(out)
        if target.suffix != META:
            raise InputError(f"{out}: the name of a metadata file must end in {META}")
    elif not meta.in_archive and _is_writable(meta.path) and _is_writable(recording.metadata.path):
        target = meta.path
    else:
        target = Path(f"{meta.file_name.removesuffix(META)}.{_NAMESPACE}{META}")
        reason = "an archive" if meta.in_archive else "read-only"
        warn(f"{meta.path}: is {reason}, so the annotations go to a copy of its metadata, {target}")
    try:
        _users_document(dataset, target)
    except InputError as error:
        raise InputError(f"{error}, or give --no-annotations") from None
    return target


def write_annotations(
    recording: Recording, target: Path, annotations: list[dict[str, Any]]
) -> None:
    """Replaces those of an earlier call. Their core:sample_start counts from the file's start."""
    dataset = recording.datasets[0]
    document = _users_document(dataset, target)
    extension = {"name": _NAMESPACE, "version": f"{EXTENSION_VERSION}.0.0", "optional": True}
    extensions = document["global"].setdefault("core:extensions", [])
    if isinstance(extensions, list):
        extensions.append(extension)
    else:  # as before SigMF 1.0
        extensions[_NAMESPACE] = "optional"
    for annotation in annotations:
        start = annotation["core:sample_start"] + dataset.first_index
        entry = annotation | {"core:sample_start": start, "core:generator": _GENERATOR}
        document["annotations"].append(entry)
    document["annotations"].sort(key=_sample_start)
    _write_json(target, document)
    if recording.metadata.file_name.endswith(COLLECTION) and _is_same_file(dataset.meta, target):
        _renew_first_hash(recording.metadata, dataset.meta)


def _is_writable(path: Path) -> bool:
    """The permission bits count too, since root passes every access check."""
    path = path.resolve()
    return all(
        os.access(p, os.W_OK) and p.stat().st_mode & stat.S_IWUSR for p in (path, path.parent)
    )


def _is_same_file(meta: StoredFile, target: Path) -> bool:
    return not meta.in_archive and target.exists() and target.samefile(meta.path)


def _users_document(dataset: Dataset, target: Path) -> dict[str, Any]:
    """The metadata without our part. A copy at `target` is built on: it may hold edits."""
    meta = dataset.meta
    document = _without_ours(dataset.as_sigmf() or meta.read_json(to_rewrite=True), meta)
    if not target.exists() or _is_same_file(meta, target):
        return document
    copy = _without_ours(StoredFile(target).read_json(to_rewrite=True), StoredFile(target))
    if any(copy.get(key) != document.get(key) for key in ("global", "captures")):
        raise InputError(f"{target}: exists and is no copy of {meta}; choose another --out")
    known = {json.dumps(entry, sort_keys=True) for entry in copy["annotations"]}
    added = [e for e in document["annotations"] if json.dumps(e, sort_keys=True) not in known]
    return copy | {"annotations": copy["annotations"] + added}


def _without_ours(document: dict[str, Any], meta: StoredFile) -> dict[str, Any]:
    info, annotations = document.get("global"), document.get("annotations") or []
    extensions = (info.pop("core:extensions", None) or []) if isinstance(info, dict) else None
    if not (isinstance(annotations, list) and isinstance(extensions, list | dict)):
        raise InputError(
            f"{meta}: cannot be annotated: its global or annotations are malformed; mend them"
        )
    if isinstance(extensions, dict):
        extensions.pop(_NAMESPACE, None)
    else:
        for entry in [e for e in extensions if isinstance(e, dict) and e.get("name") == _NAMESPACE]:
            check_version(str(entry.get("version")).split(".")[0], EXTENSION_VERSION, meta)
            extensions.remove(entry)
    if extensions:
        document["global"]["core:extensions"] = extensions
    document["annotations"] = [kept for entry in annotations for kept in _users_part(entry)]
    return document


def _users_part(entry: Any) -> list[Any]:
    """An annotation of ours to which the user has added, say a comment, lives on as theirs."""
    if not isinstance(entry, dict) or entry.get("core:generator") != _GENERATOR:
        return [entry]
    ours = ("core:generator", "core:label", f"{_NAMESPACE}:")
    rest = {key: value for key, value in entry.items() if not key.startswith(ours)}
    return [rest] if rest.keys() - {"core:sample_start", "core:sample_count"} else []


def _sample_start(entry: Any) -> float:
    start = entry.get("core:sample_start") if isinstance(entry, dict) else None
    return start if isinstance(start, int | float) else 0


def _renew_first_hash(collection: StoredFile, meta: StoredFile) -> None:
    document = collection.read_json(to_rewrite=True)
    stream = collection_streams(document, collection)[0]
    stream["hash" if isinstance(stream, dict) else 1] = sha512(meta)
    _write_json(collection.path, document)


def _write_json(path: Path, document: dict[str, Any]) -> None:
    with atomic_write(path) as file:
        json.dump(document, file, indent=2)
        file.write("\n")
