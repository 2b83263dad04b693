"""A run replaces and removes only what a run wrote."""

import pytest

import pybridge
from pybridge import InputError, PybridgeWarning
from tests.support import cli, grid

SCENARIO = grid("12", simulation={"stop": 1.0})


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_users_own_files_stay(tmp_path):
    own = {name: f"my {name}" for name in ("report.html", "results.mat", "results.parquet", "notes.txt")}
    for name, text in own.items():
        (tmp_path / name).write_text(text, "utf-8")
    with pytest.warns(PybridgeWarning, match="The report is report.pybridge.html"):
        pybridge.run(SCENARIO, tmp_path)
    assert "report.pybridge.html" in names(tmp_path)
    pybridge.run(SCENARIO, tmp_path, report=False)
    assert names(tmp_path) == {*own, "results.csv", "summary.json"}
    assert {name: (tmp_path / name).read_text("utf-8") for name in own} == own


@pytest.mark.parametrize("name", ["results.csv", "summary.json"])
def test_a_file_that_would_have_to_be_replaced_stops_the_run(tmp_path, name):
    (tmp_path / name).write_text("mine", "utf-8")
    with pytest.raises(InputError, match=f"{name} would be replaced.*--out"):
        pybridge.run(SCENARIO, tmp_path)
    assert names(tmp_path) == {name} and (tmp_path / name).read_text("utf-8") == "mine"


def test_an_earlier_runs_files_go_unless_they_were_edited(tmp_path):
    pybridge.Scenario(**SCENARIO).save(tmp_path / "s.toml")
    out = tmp_path / "out"
    assert cli("run", tmp_path / "s.toml", "--out", out, "--also", "mat", "--also", "parquet").returncode == 0
    with (out / "results.mat").open("ab") as file:
        file.write(b"a variable that the user added")
    pybridge.run(SCENARIO, out, report=False)
    assert names(out) == {"results.csv", "summary.json", "results.mat"}
