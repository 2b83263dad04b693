"""Scenarios as data: saved, extended, changed and stored by earlier releases."""

from pathlib import Path

import numpy as np
import pytest

import pybridge
from tests.support import error_over_peak, grid


@pytest.mark.parametrize("study", pybridge.list_studies())
def test_every_study_survives_saving_and_copying(study, tmp_path):
    scenario = pybridge.load_scenario(study)
    scenario.save(tmp_path / "saved.toml")
    assert pybridge.load_scenario(tmp_path / "saved.toml").to_dict() == {**scenario.to_dict(), "format_version": 1}
    copy = pybridge.load_scenario(pybridge.copy_study(study, tmp_path / "copy")[0])
    assert copy.simulation == scenario.simulation and copy.areas.keys() == scenario.areas.keys()


def test_a_scenario_of_format_1_still_runs():
    results = pybridge.run(Path(__file__).parent / "format-1" / "every-section.toml")
    assert results.passed and len(results.verdicts) == 2


def test_changes_make_a_copy_and_take_patterns():
    scenario = pybridge.Scenario(**grid())
    changed = scenario.changed({"areas.*.parameters.Tt": 0.5, "simulation.stop": 2})
    assert [area.parameters for area in changed.areas.values()] == [{"Tt": 0.5}] * 3
    assert (scenario.simulation.stop, changed.simulation.stop) == (5, 2)


def test_a_topology_file_gives_the_grid_that_was_written_out(tmp_path):
    (tmp_path / "edges.csv").write_text("from;to;k\na1;a2;1090,0\na2;a3;1090,0\n")
    from_file = pybridge.run(grid(areas={}, ties=[], topology={"file": tmp_path / "edges.csv"}))
    assert error_over_peak(from_file, pybridge.run(grid())) == 0


def test_only_the_chosen_signals_are_recorded():
    chosen, everything = pybridge.run(grid(simulation={"signals": ["*.df"]})), pybridge.run(grid())
    assert list(chosen.names) == ["a1.df", "a2.df", "a3.df"]
    np.testing.assert_array_equal(chosen["a3.df"], everything["a3.df"])
