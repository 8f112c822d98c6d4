"""Keeps every released name importable from the module in which it was released."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old module: {new module: names}.
_MOVED: dict[str, dict[str, tuple[str, ...]]] = {
    "blocks.sensing": {"blocks.decision": ("beam_selector", "beam_state_detector")},
}


def install() -> None:
    sys.meta_path.insert(0, _Finder())


def _forward(module: ModuleType) -> None:
    moves = _MOVED[module.__name__.removeprefix(f"{__package__}.")]

    def moved(name: str) -> Any:
        for home, names in moves.items():
            if name in names:
                return getattr(importlib.import_module(f".{home}", __package__), name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = moved


class _Remaining(SourceFileLoader):
    """For a module that still exists."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Gone(Loader):
    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        own = name.removeprefix(f"{__package__}.")
        if own == name or own not in _MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Gone())
        spec.loader = _Remaining(name, spec.origin)
        return spec
