# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import graphlib
import importlib

import pytest
from gnuradio.beamshare import _aliases
from support.cities import ROOT

PACKAGE = ROOT / "python/beamshare"
# A sub-package may import those in earlier rows.
LAYERS = [
    ["_aliases", "_native", "_usrp", "errors", "__version__"],
    ["model"],
    ["files", "learning"],
    ["plots"],
    ["blocks"],
    ["flowgraphs", "radio"],
    ["bench", "study"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imported_siblings(path):
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else (n.name for n in node.names)


def test_imports_run_one_way():
    imports = {
        (folder.name, sibling)
        for folder in PACKAGE.iterdir()
        if folder.name != "cli"
        for path in folder.rglob("*.py")
        for sibling in imported_siblings(path)
    }
    assert ("blocks", "model") in imports
    assert {(a, b) for a, b in imports if a != b and LEVEL[b] >= LEVEL[a]} == set()


def imported_modules(path):
    """Also those imported inside a function or for type checking."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            targets = [home, *(home / name.name for name in node.names)]
            yield from (t.with_suffix(".py") for t in targets if t.with_suffix(".py").is_file())


def test_the_radio_s_modules_form_no_circle():
    imports = {path: set(imported_modules(path)) for path in (PACKAGE / "radio").rglob("*.py")}
    assert PACKAGE / "radio/device/usrp.py" in imports[PACKAGE / "radio/opened.py"]
    graphlib.TopologicalSorter(imports).prepare()  # raises, and names the circle


def test_a_name_that_moved_is_still_at_its_old_place():
    for old, moves in _aliases._MOVED.items():
        for new, names in moves.items():
            modules = [importlib.import_module(f"gnuradio.beamshare.{m}") for m in (old, new)]
            assert [getattr(modules[0], n) for n in names] == [
                getattr(modules[1], n) for n in names
            ]
    with pytest.raises(ImportError):
        from gnuradio.beamshare.radio.usrp import nothing  # noqa: F401
