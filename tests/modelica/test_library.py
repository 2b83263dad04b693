"""The library as a user meets it in a Modelica editor."""

import re
import subprocess
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
from fmpy.validation import validate_fmu

from pybridge.export import LIBRARY_MODELS, build_fmu, find_omc

LIBRARY = Path(__file__).parents[2] / "modelica" / "GridFrequency"
SOURCES = {path: path.read_text(encoding="utf-8") for path in LIBRARY.rglob("*.mo")}
SIGNALS = ["a.df", "b.df", "a.p_gen", "b.p_gen", "tie.flow_ab"]


def test_each_package_lists_its_classes():
    for package in LIBRARY.rglob("package.mo"):
        classes = {path.stem for path in package.parent.iterdir() if path.stem != "package"}
        classes |= set(re.findall(r"^  partial package (\w+)", package.read_text(encoding="utf-8"), re.MULTILINE))
        assert sorted(package.with_suffix(".order").read_text(encoding="utf-8").split()) == sorted(classes), package


def test_links_in_the_documentation_lead_to_classes():
    links = {link for text in SOURCES.values() for link in re.findall(r"modelica://GridFrequency\.([\w.]+)", text)}
    assert links
    for link in links:
        path = LIBRARY.joinpath(*link.split("."))
        assert path.is_dir() or path.with_suffix(".mo").is_file(), link


def test_every_class_has_a_description_and_every_model_an_icon_and_documentation():
    for path, text in SOURCES.items():
        assert re.match(r'within[^;]*;\n[^\n"]+ "[^"]+"', text), path
        if re.search(r"^(model|block) ", text, re.MULTILINE):
            assert "Documentation(info=" in text, path
            assert "Icon(graphics" in text or "extends Icons.Example" in text, path


@pytest.mark.parametrize("model", LIBRARY_MODELS)
def test_embedded_fmus_give_fmpy_nothing_to_remark(model):
    assert validate_fmu(str(build_fmu(model, compiler="embedded").path)) == []


@pytest.mark.omc
def test_openmodelica_finds_every_model_balanced_and_has_no_remark(tmp_path):
    models = [
        ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts)
        for path, text in SOURCES.items()
        if re.search(r"^(model|block) ", text, re.MULTILINE)
    ]
    calls = [f'loadFile("{LIBRARY.as_posix()}/package.mo")', *(f"checkModel({model})" for model in models)]
    (tmp_path / "check.mos").write_text("".join(f"{call}; getErrorString();\n" for call in calls), encoding="utf-8")
    printed = subprocess.check_output([find_omc(), "check.mos"], cwd=tmp_path, encoding="utf-8")
    assert not re.search("Warning|Error", printed), printed
    assert sorted(re.findall(r"Class (\S+) has (\d+) equation\(s\) and \2 variable", printed, re.M)) == [
        (model, ANY) for model in sorted(models)
    ]


def test_in_the_example_the_disturbed_area_ends_up_covering_its_own_load(plant):
    result = plant("GridFrequency.Examples.TwoAreas").run(400, output=SIGNALS)
    assert result["tie.flow_ab"].min() < -10
    assert [result[name][-1] for name in SIGNALS] == pytest.approx([0, 0, 100, 0, 0], abs=1e-4)


def test_in_the_example_without_agc_the_areas_share_the_load_until_the_tie_trips(plant):
    result = plant("GridFrequency.Examples.TwoAreas").run(400, output=SIGNALS, ki=0.0, trip_time=202.0)
    joined, apart = result[result["time"] < 202][-1], result[-1]
    np.testing.assert_allclose(
        [joined["a.df"], joined["b.df"], joined["tie.flow_ab"]], [-1 / 17, -1 / 17, -50], rtol=1e-6
    )
    np.testing.assert_allclose([apart["a.df"], apart["b.df"], apart["tie.flow_ab"]], [-2 / 17, 0, 0], atol=1e-7)
