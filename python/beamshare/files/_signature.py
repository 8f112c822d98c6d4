# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows the settings behind `**options` to `help`. Editors read them in _keywords.pyi."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_settings(*classes: Any) -> Callable[[Function], Function]:
    """Lists the fields of the option dataclasses in a function's signature and docstring."""
    settings = {field.name: field for cls in classes for field in fields(cls)}

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=None) for name in settings]
        function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        lines = [
            inspect.cleandoc(function.__doc__ or ""),
            "",
            "Each setting is a keyword, and as text it may carry its unit. With None, its value "
            "comes\nfrom `config`, the site's site.yaml, the profile, or the default below.",
        ]
        for group in dict.fromkeys(field.metadata["option"].group for field in settings.values()):
            lines += ["", f"{group[0].upper()}{group[1:]}:", ""]
            lines += [_entry(f) for f in settings.values() if f.metadata["option"].group == group]
        function.__doc__ = "\n".join(lines)
        return function

    return describe


def _entry(field: Any) -> str:
    text = f"- `{field.name}={field.default!r}`: {field.metadata['option'].help}"
    return textwrap.fill(text, 92, subsequent_indent="  ")
