# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a file so that it is either complete or as it was before."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

Watcher = Callable[[Path], AbstractContextManager[None]]

_watchers: list[Watcher] = []


@contextmanager
def atomic_write(path: str | os.PathLike[str], binary: bool = False) -> Iterator[IO[Any]]:
    """An open file that replaces `path` when the block ends without an error.

    Text is UTF-8 with line ends as written. Missing folders are made, a link is followed, and a
    file that is replaced keeps its permissions.
    """
    text: dict[str, Any] = {} if binary else {"encoding": "utf-8", "newline": ""}
    mode = "wb" if binary else "w"
    with writing(path):
        if os.path.exists(path) and not os.path.isfile(path):  # a device or pipe is not replaced
            with open(path, mode, **text) as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        with ExitStack() as stack:
            for watch in _watchers:
                stack.enter_context(watch(Path(path)))
            with _replacing(target) as draft, open(draft, mode, **text) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Names the file when the disk is full, or the write fails otherwise."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None


@contextmanager
def watched(watch: Watcher) -> Iterator[None]:
    """Meanwhile, each `atomic_write` of a file runs inside `watch(path)`, which may refuse it."""
    _watchers.append(watch)
    try:
        yield
    finally:
        _watchers.remove(watch)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises what `atomic_write` would, before work that is hard to repeat."""

    class Abandoned(Exception):
        pass

    with suppress(Abandoned), atomic_write(path):
        raise Abandoned


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    with suppress(FileExistsError):  # opening the draft then says "Not a directory"
        target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".beamshare-{secrets.token_hex(8)}.tmp")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
