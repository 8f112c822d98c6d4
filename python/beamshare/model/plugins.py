# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector or access rule: loading it, calling it, and checking what it returns.

Code is named only by a flag, a block's field or an argument. No setting can name it, so that
opening a settings file, a site or a profile runs nothing.
"""

import functools
import hashlib
import inspect
import os
import reprlib
import sys
import traceback
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .. import _native
from ..errors import BlockError, InputError
from .setup import Setup
from .units import bits, from_db

_MAX_SOURCE_BYTES = 2**24
_SUM_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Plugin:
    """A callable, or the text of the file that defines it, which other processes can load too."""

    role: str  # "detector" or "rule"
    name: str
    path: str = ""
    source: bytes = b""
    given: Callable[..., Any] | None = None
    # A callable may hide any state, so it is like no other.
    digest: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __str__(self) -> str:
        return f"the {self.role} {self.name}"

    def load(self) -> Callable[..., Any]:
        if self.given is not None:
            return self.given
        found = getattr(_run_file(self.path, self.source), self.name, None)
        if not callable(found):
            raise InputError(f"{self.path}: defines no function or class named {self.name!r}")
        return found


OwnCode = Plugin | Callable[..., Any] | str | os.PathLike[str]


def plugin_of(code: OwnCode, role: str) -> Plugin:
    """From a callable, or from FILE.py:NAME. NAME may be left out if the file defines only one."""
    if isinstance(code, Plugin):
        return code
    if callable(code):
        return Plugin(role, getattr(code, "__name__", type(code).__name__), given=code)
    if not isinstance(code, str | os.PathLike):
        raise InputError(f"own_{role} must be a function or FILE.py:NAME, not {reprlib.repr(code)}")
    path, name = os.fspath(code), ""
    if not path.endswith(".py"):
        path, _, name = path.rpartition(":")
    if not path.endswith(".py"):
        raise InputError(f"own_{role} must be FILE.py or FILE.py:NAME, not {os.fspath(code)!r}")
    try:
        with open(path, "rb") as file:
            source = file.read(_MAX_SOURCE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None
    if len(source) > _MAX_SOURCE_BYTES:
        raise InputError(f"{path}: is larger than {_MAX_SOURCE_BYTES >> 20} MiB")
    path = os.path.abspath(path)
    name = name or _only_name(_run_file(path, source))
    plugin = Plugin(role, name, path, source, digest=hashlib.sha256(source).hexdigest())
    plugin.load()
    return plugin


@functools.cache
def _run_file(path: str, source: bytes) -> ModuleType:
    module = ModuleType(f"_beamshare_own_{uuid.uuid4().hex}")
    module.__file__ = path
    vars(module)["print"] = functools.partial(print, file=sys.stderr)  # stdout may hold JSON
    sys.modules[module.__name__] = module  # dataclasses look for it there
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: loading it raised {_described(error, path)}") from error
    return module


def _only_name(module: ModuleType) -> str:
    names = [
        name
        for name, value in vars(module).items()
        if callable(value)
        and not name.startswith("_")
        and getattr(value, "__module__", None) == module.__name__
    ]
    if len(names) != 1:
        found = ", ".join(names) or "no function or class"
        raise InputError(f"{module.__file__}: defines {found}; name one as FILE.py:NAME")
    return names[0]


def _described(error: BaseException, path: str) -> str:
    """With the innermost line of the user's file, or else the first outside this one."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    own = [frame for frame in frames if frame.filename == path][-1:] or frames[:1]
    places = [f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in own]
    return f"{type(error).__name__}: {' '.join(str(error).split())}{''.join(places)}"


class _Running:
    """One run of a plug-in. A class is constructed with the setup, so each run starts afresh."""

    _ROLE = ""
    _ARGUMENTS: tuple[str, ...] = ()

    def __init__(self, code: OwnCode, setup: Setup) -> None:
        self.plugin, self.setup = plugin_of(code, self._ROLE), setup
        self._function = self.plugin.load()
        if inspect.isclass(self._function):
            self._function = self._call(setup, failure=InputError)
        try:
            inspect.signature(self._function).bind(*self._ARGUMENTS)
        except TypeError:
            arguments = ", ".join(self._ARGUMENTS)
            raise InputError(f"{self.plugin} must take the arguments ({arguments})") from None
        except ValueError:  # compiled code may have no signature
            pass

    def _call(self, *arguments: Any, failure: type[Exception] = BlockError) -> Any:
        try:
            return self._function(*arguments)
        except (Exception, SystemExit) as error:
            raise failure(f"{self.plugin} raised {_described(error, self.plugin.path)}") from error

    def _nonsense(self, answer: Any, wanted: str) -> BlockError:
        shown = " ".join(reprlib.repr(answer).split())
        return BlockError(f"{self.plugin} returned {shown}, but must return {wanted}, or None")


def _as_array(answer: Any) -> np.ndarray:
    """Real numbers only; anything else comes back as one NaN."""
    try:
        values = np.asarray(answer)
    except (TypeError, ValueError, RuntimeError):
        return np.array(np.nan)
    return values if values.dtype.kind in "biuf" else np.array(np.nan)


def _is_index(values: np.ndarray, count: int) -> bool:
    return values.ndim == 0 and values.dtype.kind in "iu" and 0 <= int(values) < count


class OwnDetector(_Running):
    """Calls `detector(energy, covariance, setup)` for one slot at a time."""

    _ROLE, _ARGUMENTS = "detector", ("energy", "covariance", "setup")

    def __init__(self, code: OwnCode, setup: Setup) -> None:
        if setup.settings.adapt:
            raise InputError("adapt is a part of the built-in detectors, and not of an own one")
        super().__init__(code, setup)

    def detect(self, energy: np.ndarray, covariance: np.ndarray) -> tuple[int, np.ndarray]:
        """The most probable state and the posterior; no_state and zeros if there is none."""
        setup, states = self.setup, self.setup.states
        matrices = covariance.reshape(-1, setup.rx_streams, setup.rx_streams)
        answer = self._call(energy.copy(), matrices.copy(), setup)
        posterior = np.zeros(states, np.float32)
        if answer is None:
            return _native.no_state, posterior
        values = _as_array(answer)
        if _is_index(values, states):
            posterior[int(values)] = 1
        elif (
            values.shape == (states,)
            and values.min() >= 0
            and abs(values.sum() - 1) <= _SUM_TOLERANCE
        ):
            posterior[:] = values
        else:
            wanted = f"a state from 0 to {states - 1}, {states} probabilities that sum to 1"
            raise self._nonsense(answer, wanted)
        return states - 1 - int(posterior[::-1].argmax()), posterior  # ties go to beams that are on


class OwnRule(_Running):
    """Calls `rule(posterior, setup)` for one slot at a time."""

    _ROLE, _ARGUMENTS = "rule", ("posterior", "setup")

    def __init__(self, code: OwnCode, setup: Setup) -> None:
        super().__init__(code, setup)
        self._full_mw = from_db(setup.profile.primary_dbm + setup.settings.ratio_db)

    def choose(self, posterior: np.ndarray) -> np.ndarray:
        """[secondary beam] EIRP in mW. The rule is not asked about a slot without a state."""
        beams = self.setup.beams
        known = posterior.min() >= 0 and 0 < posterior.sum() < np.inf
        if not known or (answer := self._call(posterior.copy(), self.setup)) is None:
            return np.zeros(beams)
        values = _as_array(answer)
        if _is_index(values, 1 << beams):
            return self._full_mw * bits(values.astype(int), beams)
        if values.shape == (beams,) and values.min() >= 0 and values.max() <= 1:
            return self._full_mw * values.astype(float)
        wanted = f"a mask from 0 to {(1 << beams) - 1}, {beams} shares of the power from 0 to 1"
        raise self._nonsense(answer, wanted)
