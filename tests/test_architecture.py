"""Imports run one way, between packages and between files."""

import ast
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parent.parent
# Each may import only from those before it.
ORDER = ["errors", "versions", "folders", "data", "export", "engine", "results", "report", "scenario", "assembly"]
ORDER += ["workflows", "cli", "__main__"]
PUBLIC_NAMES = {"__init__", "exchange", "gym", "networks", "profiles", "tables"}  # nothing imports from these

FILES = {
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
    for top, package in ((ROOT, "pybridge"), (ROOT / "controllers", "gridcontrol"))
    for path in top.glob(f"{package}/**/*.py")
}


def imports(path):
    """All of them, also those in functions and those for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (own if (own := f"{node.module}.{a.name}") in FILES else node.module for a in node.names)


GRAPH = nx.DiGraph((module, used) for module, path in FILES.items() for used in imports(path) if used in FILES)


def test_there_are_nine_packages():
    assert {path.parent.name for path in ROOT.glob("pybridge/*/__init__.py")} == set(ORDER[3:-1])
    assert {path.stem for path in ROOT.glob("pybridge/*.py")} <= {*ORDER, *PUBLIC_NAMES}


def test_a_package_imports_only_from_those_before_it():
    def rank(module):
        part = [*module.split("."), "__init__"][1]
        return len(ORDER) if part in PUBLIC_NAMES else ORDER.index(part)

    ours = [(a, b) for a, b in GRAPH.edges if a.startswith("pybridge") and b.startswith("pybridge")]
    assert len(ours) > 500
    assert [(a, b) for a, b in ours if rank(b) > rank(a) and not (b == "pybridge" and ".cli" in a)] == []


def test_no_files_import_each_other_in_a_circle():
    assert [files for files in nx.strongly_connected_components(GRAPH) if len(files) > 1] == []


def test_gridcontrol_knows_no_fmu():
    used = {name.split(".")[0] for path in ROOT.glob("controllers/gridcontrol/**/*.py") for name in imports(path)}
    assert "numpy" in used and not used & {"pybridge", "fmpy", "pyfmi"}
