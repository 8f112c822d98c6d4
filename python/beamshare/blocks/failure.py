# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes an error in a running block end the run, with that error.

Left to GNU Radio, such a flowgraph hangs or exits 0. Our blocks record the error and finish;
`run` raises it, and a process that never looked at it exits with status 1.
"""

import atexit
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from gnuradio import gr

from .. import _native
from ..errors import BlockError

WORK_DONE = -1
_POLL_S = 0.05

Block = TypeVar("Block")
Method = TypeVar("Method", bound=Callable[..., Any])


def run(
    flowgraph: gr.top_block,
    timeout_s: float | None = None,
    poll: Callable[[], object] | None = None,
) -> None:
    """Runs to the end. Raises BlockError if a block fails or the time runs out.

    `poll` is called now and then, and ends the run by returning True. Whatever happens,
    Ctrl-C included, the flowgraph has stopped when this returns.
    """
    deadline = time.monotonic() + (timeout_s or float("inf"))
    flowgraph.start()
    ended = _watch(flowgraph)
    edges = flowgraph.edge_list() + flowgraph.msg_edge_list()
    timed_out = False
    try:
        while not ended.is_set() and not _failed_blocks(edges):
            if (poll and _is_true(poll())) or (timed_out := time.monotonic() > deadline):
                break
            ended.wait(_POLL_S)
    finally:
        flowgraph.stop()
        ended.wait()
    failures = [f for block in _failed_blocks(edges) for f in _native.take_failures(block)]
    if failures:
        raise BlockError(_describe(failures))
    if timed_out:
        raise BlockError(f"the flowgraph did not end within {timeout_s:g} s")


def guarded(method: Method) -> Method:
    """Gives `work` or a message handler of a Python block the same behaviour."""

    @functools.wraps(method)  # GNU Radio finds a handler by its name
    def wrapper(self: Any, *args: Any) -> Any:
        try:
            return method(self, *args)
        except Exception as error:
            fail_at_exit()
            _native.report_failure(self.alias(), str(error) or repr(error))
            return WORK_DONE

    return cast(Method, wrapper)


def supervised(block: Block) -> Block:
    """For generated scripts, which call no `run`: any block's failure ends the process."""
    _start_supervisor()
    return block


@functools.cache
def fail_at_exit() -> None:
    """From now on, a failure that nobody took turns the exit status into 1."""
    atexit.register(_exit_if_failed)


@functools.cache
def _start_supervisor() -> None:
    def watch() -> None:
        while not _native.pending_failures():
            time.sleep(_POLL_S)
        os.kill(os.getpid(), signal.SIGTERM)  # the script's handler stops its flowgraph

    fail_at_exit()
    threading.Thread(target=watch, name="beamshare supervisor", daemon=True).start()


def _is_true(answer: object) -> bool:
    """Not any true value: a poll that only reports progress may return a count."""
    return isinstance(answer, bool | np.bool_) and bool(answer)


def _watch(flowgraph: gr.top_block) -> threading.Event:
    """Set at the end. Thread.join would not do: once Ctrl-C has hit it, it waits no more."""
    ended = threading.Event()

    def wait() -> None:
        try:
            flowgraph.wait()
        finally:
            ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return ended


def _exit_if_failed() -> None:
    if failures := _native.pending_failures():
        sys.stdout.flush()
        print(f"beamshare: error: {_describe(failures)}", file=sys.stderr, flush=True)
        os._exit(1)  # sys.exit has no effect this late


def _failed_blocks(edges: str) -> list[str]:
    """`edges` has lines of alias:port->alias:port."""
    own = {end.rpartition(":")[0] for end in edges.replace("->", "\n").splitlines()}
    return [failure.block for failure in _native.pending_failures() if failure.block in own]


def _describe(failures: list[Any]) -> str:
    return "; ".join(f"{failure.block}: {failure.message}" for failure in failures)
