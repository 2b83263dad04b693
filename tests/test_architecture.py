"""Imports run one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Each may import only from lines above its own.
LAYERS = """
    errors versions
    folders
    native tables export supervisor
    fmi networks profiles results studies
    master report
    scenario
    control machines
    assembly
    analysis exchange
    runner inspection installation
    sweeps validation verification
    cli
    __main__
"""
LAYER = {name: depth for depth, line in enumerate(LAYERS.split("\n")) for name in line.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(part):
    return [*ROOT.glob(f"pybridge/{part}.py"), *ROOT.glob(f"pybridge/{part}/**/*.py")]


def test_every_part_has_a_layer():
    parts = {path.relative_to(ROOT / "pybridge").parts[0].removesuffix(".py") for path in ROOT.glob("pybridge/**/*.py")}
    assert parts - {"__init__"} == LAYER.keys()


@pytest.mark.parametrize("part", LAYER)
def test_a_part_imports_only_from_the_layers_before_it(part):
    used = {(name.split(".")[1], path.name) for path in files_of(part) for name in imports(path) if "pybridge." in name}
    assert not {(other, file) for other, file in used if other != part and LAYER.get(other, -1) >= LAYER[part]}


def test_gridcontrol_knows_no_fmu():
    used = {name.split(".")[0] for path in ROOT.glob("controllers/gridcontrol/**/*.py") for name in imports(path)}
    assert "numpy" in used and not used & {"pybridge", "fmpy", "pyfmi"}
