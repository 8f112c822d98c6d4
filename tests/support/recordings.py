# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, written by hand so that they can be as imperfect as real ones."""

import hashlib
import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np


def write_recording(base, samples, rate=1e6, captures=None, annotations=(), **info):
    """`samples` is [channel, sample] or the data file's bytes; `info` overrides core: keys."""
    fields = {"datatype": "cf32_le", "sample_rate": rate, "version": "1.2.0"}
    if not isinstance(samples, bytes):
        fields["num_channels"] = len(samples)
        samples = np.asarray(samples, "<c8").T.tobytes()
    fields |= {"sha512": hashlib.sha512(samples).hexdigest()} | info
    document = {
        "global": core(fields),
        "captures": [core(capture) for capture in captures or [{"sample_start": 0}]],
        "annotations": list(annotations),
    }
    Path(f"{base}.sigmf-data").write_bytes(samples)
    meta = Path(f"{base}.sigmf-meta")
    meta.write_text(json.dumps(document))
    return meta


def core(fields):
    return {f"core:{key}": value for key, value in fields.items() if value is not None}


def write_collection(base, samples, rate=1e6, pairs=False):
    """Names sort against the order of the channels."""
    streams = []
    for channel, row in enumerate(samples):
        meta = write_recording(f"{base}_{len(samples) - channel}", [row], rate)
        digest = hashlib.sha512(meta.read_bytes()).hexdigest()
        streams.append([meta.stem, digest] if pairs else {"name": meta.stem, "hash": digest})
    path = Path(f"{base}.sigmf-collection")
    path.write_text(json.dumps({"collection": core({"version": "1.2.0", "streams": streams})}))
    return path


def write_archive(path, folder):
    """Packs every file in `folder`, compressed as the name says."""
    files = {file: f"packed/{file.name}" for file in sorted(folder.iterdir())}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file, name in files.items():
                archive.write(file, name)
    else:
        with tarfile.open(path, {".gz": "w:gz", ".xz": "w:xz"}.get(path.suffix, "w")) as tar:
            for file, name in files.items():
                tar.add(file, name)
    return path
