# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stubs of the native module and of the package's lazy exports.

    scripts/run python3 scripts/write_stubs.py [--check]

With --check it changes nothing, and exits 1 if a stub is out of date.
"""

import ast
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from gnuradio import beamshare

PACKAGE = Path(__file__).parents[1] / "python/beamshare"
HEADER = "# SPDX-License-Identifier: GPL-3.0-or-later\n# Written by scripts/write_stubs.py.\n"
KEPT_SPECIAL_METHODS = ("__init__", "__len__", "__call__", "__getitem__", "__int__")
# pybind11 does not say which pointers may be null.
NULLABLE = {
    "cell": "PrimaryCell | None",
    "refused": "RefusedSlots | None",
    "radio": "RadioStreams | None",
    "learner": "typing.Callable[[SensedSlots], AdaptedDetector | None] | None",
}


class _Trim(ast.NodeTransformer):
    """Drops what pybind11 adds to every module and enumeration, and widens what it narrows."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        special = node.name.startswith("__") and node.name not in KEPT_SPECIAL_METHODS
        return None if special else self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = _widened(node.arg, node.annotation)
        if node.annotation and ast.unparse(node.annotation) == "numpy.ndarray":
            node.annotation = ast.Name("numpy.typing.ArrayLike")  # the bindings convert it
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        node.value = None  # the version and the constants may change
        node.annotation = _widened(ast.unparse(node.target), node.annotation)
        return None if ast.unparse(node.target).startswith("__") else node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        if (ast.get_docstring(node) or "").startswith("Members:"):
            del node.body[0]
        _name_keywords(node)
        self.generic_visit(node)
        node.body = node.body or [ast.Expr(ast.Constant(...))]
        return node


def _widened(name: str, annotation: Any) -> Any:
    nullable = annotation and NULLABLE.get(name, "").replace(" | None", "")
    return (
        ast.Name(NULLABLE[name]) if nullable and nullable == ast.unparse(annotation) else annotation
    )


def _name_keywords(options: ast.ClassDef) -> None:
    """A class of options takes any of its members as a keyword."""
    members = [item for item in options.body if isinstance(item, ast.AnnAssign)]
    for method in options.body:
        if isinstance(method, ast.FunctionDef) and method.args.kwarg:
            method.args.kwarg = None
            method.args.kwonlyargs = [ast.arg(ast.unparse(m.target), m.annotation) for m in members]
            method.args.kw_defaults = [ast.Constant(...) for _ in members]


def native_stub() -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = ["pybind11-stubgen", "gnuradio.beamshare._native", "--output-dir", folder]
        subprocess.run([*command, "--ignore-invalid-expressions", "<.*>"], check=True)
        text = Path(folder, "gnuradio/beamshare/_native.pyi").read_text()
    text = text.replace("import numpy\n", "import numpy\nimport numpy.typing\n")
    return ast.unparse(_Trim().visit(ast.parse(text)))


def exports_stub() -> str:
    lines = ["__version__: str", "_EXPORTS: dict[str, tuple[str, ...]]"]
    imports = [
        f"from .{module} import {name} as {name}"
        for module, names in beamshare._EXPORTS.items()
        for name in names
    ]
    return "\n".join([*imports, *lines])


def tidied(text: str, path: Path) -> str:
    for tool in (["check", "--fix-only", "--quiet"], ["format"]):
        command = ["ruff", *tool, "--stdin-filename", str(path), "-"]
        text = subprocess.check_output(command, input=text, text=True)
    return HEADER + text


def main() -> int:
    stubs = {PACKAGE / "_native.pyi": native_stub(), PACKAGE / "__init__.pyi": exports_stub()}
    stale = False
    for path, text in stubs.items():
        text = tidied(text, path)
        if "--check" not in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            print(f"{path.name} is out of date: run scripts/write_stubs.py")
            stale = True
    return int(stale)


if __name__ == "__main__":
    sys.exit(main())
