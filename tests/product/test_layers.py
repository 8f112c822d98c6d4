import ast

from support.cities import ROOT

PACKAGE = ROOT / "python/beamshare"
# A sub-package may import those in earlier rows.
LAYERS = [
    ["_aliases", "_native", "errors", "__version__"],
    ["model"],
    ["files", "learning"],
    ["plots"],
    ["blocks"],
    ["flowgraphs", "radio", "bench"],
    ["study"],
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
