"""For the scripts that GRC generates."""

import functools
import os
import sys
from types import TracebackType

from ..errors import InputError


@functools.cache
def plain_errors() -> None:
    """From now on an uncaught InputError ends the script as it ends a command: one line, exit 2."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            return previous(kind, error, trace)
        sys.stdout.flush()
        print(f"beamshare: error: {error}", file=sys.stderr, flush=True)
        os._exit(2)

    sys.excepthook = hook
