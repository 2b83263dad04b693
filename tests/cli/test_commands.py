"""The commands, as a user types them."""

import json
import subprocess
import sys

import fmpy.validation
import numpy as np
import pytest

import pybridge
from tests.support import cli


def test_a_study_is_copied_and_run_in_a_folder_with_spaces_and_accents(tmp_path):
    (folder := tmp_path / "mes études").mkdir()
    assert "saadat-agc" in cli("studies").stdout
    assert cli("init", "saadat-agc", cwd=folder).returncode == 0
    done = cli("run", "saadat-agc.toml", "--out", "é é", "--also", "parquet", "--also", "mat", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "compiler" in done.stdout and "nadir" in done.stdout
    written = {path.name for path in (folder / "é é").iterdir()}
    assert written == {
        "results.csv",
        "summary.json",
        "report.html",
        "results.parquet",
        "results.mat",
        ".pybridge-files",
    }
    np.testing.assert_array_equal(pybridge.load_results(folder / "é é")["a1.df"], pybridge.run("saadat-agc")["a1.df"])


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "saadat-agc.toml").write_text("mine")
    assert cli("init", "saadat-agc", cwd=tmp_path).returncode == 2
    assert (tmp_path / "saadat-agc.toml").read_text() == "mine"


def test_a_failed_check_exits_with_1(tmp_path):
    done = cli("run", "saadat-agc", "--no-report", "--set", "controller.ki=0", cwd=tmp_path)
    assert done.returncode == 1
    assert not (tmp_path / "out" / "report.html").exists()


def test_design_prints_gains_and_limits():
    design = json.loads(cli("design", "six-area-switching", "--json").stdout)
    assert {"K", "K2", "n_l", "lambda_limit", "period_limit"} <= design.keys()
    assert f"{design['period_limit']:.4g}" in cli("design", "six-area-switching").stdout


def test_build_writes_a_valid_fmu_and_names_its_compiler(tmp_path):
    done = cli("build", "thermal", "--out", tmp_path, "--compiler", "embedded")
    assert "embedded" in done.stdout
    assert fmpy.validation.validate_fmu(str(tmp_path / "thermal.fmu")) == []


def test_doctor_lists_the_tools():
    done = cli("doctor")
    assert done.returncode == 0 and "C compiler" in done.stdout and "OpenModelica" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (["run", "saadat-agc", "--no-report"], {"numba", "casadi", "matplotlib", "pandas", "clarabel", "dask"}),
    ],
)
def test_a_warm_command_imports_nothing_heavy(tmp_path, arguments, unwanted):
    assert cli(*arguments, cwd=tmp_path).returncode == 0
    command = [sys.executable, "-X", "importtime", "-m", "pybridge", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported and not imported & unwanted
