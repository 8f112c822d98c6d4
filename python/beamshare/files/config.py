# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML files of settings: --config, and a site's site.yaml."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from ..errors import InputError
from ..model._doubts import warn_of_doubts
from ..model.options import Option, options_of, parse_value, refuse_unknown
from ..model.scenario import Scenario
from ..model.settings import Settings
from .atomic import atomic_write
from .site_folder import OPTIONS_FILE, site_folder
from .text import MIB, FilePath, check_version, parsing, read_text

CONFIG_VERSION = 1
MAX_BYTES = MIB // 4

_MAX_VALUES = 10_000  # of one setting, with YAML's aliases expanded
_NOTHING = ("", "~", "null", "none")


def read_config(path: FilePath, *more: Any) -> dict[str, Any]:
    """Parsed values by field name: of Settings, Scenario and the option dataclasses in `more`."""
    classes = (Settings, Scenario, *more)
    options = {name: option for cls in classes for name, option in options_of(cls).items()}
    optional = {n for cls in classes for n in options_of(cls) if getattr(cls, n, "") is None}
    values = {
        name: _parse(name, _plain(node, place), options, name in optional, place)
        for name, (place, node) in _entries(path).items()
    }
    warn_of_doubts(values, str(path))
    return values


def site_options(source: FilePath, *more: Any) -> dict[str, Any]:
    """The settings in a site's site.yaml; none if it has no such file."""
    path = site_folder(source) / OPTIONS_FILE
    return read_config(path, *more) if path.exists() else {}


def check_config_version(path: FilePath) -> None:
    """Refuses a file of a newer release, whatever its settings."""
    _entries(path)


def write_config(path: FilePath, values: Mapping[str, Any]) -> None:
    """Writes what `read_config` reads back."""
    content = {"version": CONFIG_VERSION} | {k: _storable(v) for k, v in values.items()}
    with atomic_write(path) as file:
        for name, value in content.items():
            flow = None if isinstance(value, list) else False
            yaml.safe_dump({name: value}, file, default_flow_style=flow)


def _storable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    return str(value).strip("()") if isinstance(value, complex) else value


def _entries(path: FilePath) -> dict[str, tuple[str, yaml.Node]]:
    """(place, node) by name. Nodes keep each scalar as typed, so YAML guesses no types."""
    text = unicodedata.normalize("NFKC", read_text(path, MAX_BYTES)).expandtabs(1)
    with parsing(path, "YAML"):
        try:
            root = yaml.compose(text, yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            cause = ", ".join(filter(None, (error.context, error.problem)))
            raise InputError(f"{path}, line {line}: is not valid YAML: {cause}") from None
    if root is None or root.value == "":
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}, line {root.start_mark.line + 1}: expected `name: value` lines")
    entries: dict[str, tuple[str, yaml.Node]] = {}
    for key, node in root.value:
        place = f"{path}, line {key.start_mark.line + 1}"
        name = "_".join(str(_plain(key, place)).lower().replace("-", " ").split())[:80]
        if name in entries:
            raise InputError(f"{place}: {name} is set twice")
        entries[name] = (place, node)
    if "version" in entries:
        place, node = entries.pop("version")
        check_version(_plain(node, place), CONFIG_VERSION, place)
    return entries


def _plain(root: yaml.Node, place: str) -> Any:
    """Text, or lists of text."""
    budget: Iterator[int] = iter(range(_MAX_VALUES))

    def convert(node: yaml.Node, depth: int) -> Any:
        if isinstance(node, yaml.MappingNode):
            raise InputError(f"{place}: settings are not nested; write `name: value` unindented")
        if depth > 2 or next(budget, None) is None:
            raise InputError(f"{place}: the list is too long or too deeply nested")
        if isinstance(node, yaml.ScalarNode):
            return node.value.strip()
        return [convert(item, depth + 1) for item in node.value]

    return convert(root, 0)


def _parse(name: str, value: Any, options: Mapping[str, Option], optional: bool, place: str) -> Any:
    try:
        refuse_unknown([name], options)
        if optional and str(value).lower() in _NOTHING:
            return None
        parsed = parse_value(name, options[name].parse, value)
        if isinstance(parsed, int) and re.fullmatch(r"[1-9]\d{0,2}\.000", str(value)):
            raise InputError(f"{name} is {value}; write {parsed} or {parsed}000")
        return parsed
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
