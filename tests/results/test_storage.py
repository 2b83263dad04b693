import csv
import errno
import json
import math
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays

from pybridge.errors import InputError, PybridgeWarning, SimulationError
from pybridge.results import Mark, ResultWriter, RunInfo, Topology, load_results, writer
from pybridge.results.checks import Check

ROWS = np.column_stack([np.arange(50) / 10, -np.arange(50) / 7, np.arange(50) / 3])
FROZEN = Path(__file__).parent / "format-1"


def describe(**changes):
    return RunInfo(**{"name": "run", "units": {"a1.df": "Hz", "a1.u": "MW"}, "areas": ["a1"]} | changes)


def store(out, rows=ROWS, info=None, checks=()):
    with ResultWriter(info or describe(), out) as results:
        for part in np.array_split(rows, 3):
            results.append(part)
        return results.finish(checks)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def strict_json(path):
    return json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


@given(arrays(float, (7, 2)))
def test_every_number_comes_back_exactly(values):
    rows = np.column_stack([np.arange(7) * 0.1, values])
    with tempfile.TemporaryDirectory() as out:
        store(Path(out), rows)
        np.testing.assert_array_equal(load_results(out).table.array, rows)
        assert strict_json(Path(out, "summary.json"))["samples"] == 7


def test_a_run_comes_back_whole(tmp_path, chunking):
    info = describe(events=[Mark(1.0, "load", "é")], topologies=[Topology(0.0, [("a1", "a2")])], design={"K": [[1.0]]})
    checks = [Check(signal="*.df", metric="settling_time", band=0.1, max=1), Check(signal="*", metric="max", max=99)]
    out = tmp_path / "résultats 1"
    stored, loaded = store(out, info=info, checks=checks), load_results(out)
    assert (loaded.info, loaded.verdicts, loaded.metrics) == (info, stored.verdicts, stored.metrics)
    assert loaded.verdicts[0].value == math.inf
    assert loaded.complete and not loaded.passed
    for results in (stored, loaded, pickle.loads(pickle.dumps(stored))):
        np.testing.assert_array_equal(results.table.array, ROWS)
    assert set(contents(out)) == {"results.csv", "summary.json"}


def test_names_stay_text(tmp_path):
    names = ["x[1,2]", 'say "a"', "=1+1", "+a", "-a", "@a", "\t=a", "'=a", "a;=b", "two\nlines", "Zürich.df"]
    store(tmp_path, np.zeros((1, 12)), describe(units=dict.fromkeys(names, "")))
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        header = next(csv.reader(file))
    assert header[:4] == ["time", "x[1,2]", 'say "a"', "'=1+1"]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in header)
    assert load_results(tmp_path).names == names


def test_what_is_described_late_is_stored_as_strict_json(tmp_path):
    info = describe()
    with ResultWriter(info, tmp_path) as results:
        results.append(ROWS)
        info.design = {"K": np.eye(1), "lambda_limit": math.inf, "holds": np.True_, "file": Path("a.fmu")}
        results.finish()
    summary = strict_json(tmp_path / "summary.json")
    assert summary["design"] == {"K": [[1.0]], "lambda_limit": None, "holds": True, "file": "a.fmu"}
    assert summary["metrics"]["a1"]["nadir"] == -7


def test_rows_are_copied(chunking):
    buffer = ROWS.copy()
    with ResultWriter(describe(), None) as results:
        results.append(buffer)
        buffer[:] = 0
        np.testing.assert_array_equal(results.finish().table.array, ROWS)


def test_without_a_folder_nothing_is_left(tmp_path, monkeypatch, chunking):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert store(None).time[-1] == 4.9
    assert not contents(tmp_path)


def test_a_failed_run_keeps_its_samples_and_the_earlier_results(tmp_path, chunking):
    store(tmp_path)
    (tmp_path / "report.html").write_text("earlier", "utf-8")
    earlier = contents(tmp_path)
    with pytest.raises(SimulationError) as failure, ResultWriter(describe(), tmp_path) as results:
        results.append(ROWS[:10])
        raise SimulationError("a1 crashed")
    assert earlier.items() <= contents(tmp_path).items()
    summary = strict_json(tmp_path / "summary.incomplete.json")
    assert (summary["complete"], summary["reason"], summary["last_time"]) == (False, "a1 crashed", 0.9)
    for partial in (failure.value.results, load_results(tmp_path / "results.incomplete.csv")):
        assert not partial.complete and not partial.passed
        np.testing.assert_array_equal(partial.table.array, ROWS[:10])
    with pytest.warns(PybridgeWarning, match="later run .* did not finish"):
        assert load_results(tmp_path).complete


def test_a_run_abandoned_before_its_first_sample(tmp_path):
    with ResultWriter(describe(), tmp_path) as results:
        results.abandon("no start")
    loaded = load_results(tmp_path)
    assert (loaded.reason, len(loaded.time), loaded.metrics) == ("no start", 0, {})


def test_ctrl_c_inside_a_write_leaves_whole_rows_and_the_rest_can_follow(tmp_path, monkeypatch, chunking):
    def interrupted(file, data):
        file.write(data[:31])
        raise KeyboardInterrupt

    with ResultWriter(describe(), tmp_path) as results:
        results.append(ROWS[:10])
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(writer, "write_all", interrupted)
            results.append(ROWS[10:20] + 99)
        results.append(ROWS[10:11])
        partial = results.abandon("Ctrl-C")
    for each in (partial, load_results(tmp_path)):
        np.testing.assert_array_equal(each.table.array, ROWS[:11])


START = """
import os, sys, numpy as np
from pybridge.results import ResultWriter, RunInfo
writer = ResultWriter(RunInfo("run", {"x": ""}), sys.argv[1])
rows = np.column_stack([np.arange(20000), np.arange(20000) / 3])
"""


def test_a_killed_run_is_marked_incomplete_and_frees_its_folder(tmp_path):
    python(START + "writer.append(rows[:5]); os._exit(1)", tmp_path)
    with (tmp_path / "results.incomplete.csv").open("ab") as file:
        file.write(b"5.0,1.6")
    loaded = load_results(tmp_path)
    assert "killed" in loaded.reason and loaded.time.tolist() == [0, 1, 2, 3, 4]
    store(tmp_path)
    assert set(contents(tmp_path)) == {"results.csv", "summary.json"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size to stand for a full disk")
def test_a_write_that_the_system_cuts_short_keeps_every_whole_row(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000))\n"
    done = python(START + limit + "with writer: writer.append(rows)", tmp_path)
    assert "SimulationError: Cannot write the results" in done.stderr
    text, loaded = (tmp_path / "results.incomplete.csv").read_bytes(), load_results(tmp_path)
    assert text.endswith(b"\n") and len(text) > 100000 - 30  # a row is shorter than 30 bytes
    np.testing.assert_array_equal(loaded["x"], np.arange(len(loaded.time)) / 3)
    assert strict_json(tmp_path / "summary.incomplete.json")["last_time"] == loaded.time[-1]


@pytest.mark.parametrize("late_note", ["short", "long" * 50_000], ids=["fits", "too long"])
def test_with_no_room_for_a_summary_the_reserved_one_tells_why(tmp_path, monkeypatch, late_note):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    store(tmp_path)
    earlier, info = contents(tmp_path), describe()
    with pytest.raises(SimulationError, match="No space left.*to 4.9 s"), ResultWriter(info, tmp_path) as results:
        results.append(ROWS)
        reserved = (tmp_path / "summary.incomplete.json").stat().st_size
        info.notes.append(late_note)
        monkeypatch.setattr(Path, "write_bytes", full)
        results.finish()
    assert earlier.items() <= contents(tmp_path).items()
    assert (tmp_path / "summary.incomplete.json").stat().st_size <= reserved
    assert "No space left" in load_results(tmp_path / "results.incomplete.csv").reason


def test_a_second_run_into_the_folder_is_refused(tmp_path):
    with ResultWriter(describe(), tmp_path) as first:
        first.append(ROWS)
        with pytest.raises(InputError, match="Another run is writing to"):
            ResultWriter(describe(), tmp_path)
        assert "Another run is writing to" in python(START, tmp_path).stderr
        first.finish()
    np.testing.assert_array_equal(load_results(tmp_path).table.array, ROWS)


def test_a_folder_in_the_way_is_found_before_the_run(tmp_path):
    (tmp_path / "results.csv").mkdir()
    with pytest.raises(InputError, match="results.csv: it is a folder"):
        ResultWriter(describe(), tmp_path)


def test_storage_imports_nothing_heavy(tmp_path):
    heavy = "{'pydantic', 'scipy', 'pandas', 'matplotlib', 'pyarrow', 'jinja2'} & set(sys.modules)"
    assert python(START + f"writer.append(rows[:9]); writer.finish(); print({heavy})", tmp_path).stdout == "set()\n"


def test_format_1_stays_readable_and_is_still_what_is_written(tmp_path):
    results = load_results(FROZEN)
    assert results["a1.df"].tolist() == [0, -0.25, 0.1, 0, 0]
    assert results.names == ["a1.df", "=x[1,2]"]
    assert results.info.events == [Mark(0.0, "load", "a1 load 150 MW")]
    assert [(verdict.passed, verdict.value) for verdict in results.verdicts] == [(False, 0.25)]
    store(tmp_path, results.table.array, results.info, [Check(signal="*.df", metric="max_abs", max=0.2)])
    assert (tmp_path / "results.csv").read_text("utf-8") == (FROZEN / "results.csv").read_text("utf-8")
    assert strict_json(FROZEN / "summary.json").items() <= strict_json(tmp_path / "summary.json").items()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format_version": 1', '"format_version": 2', "format version 2.*Upgrade pybridge"),
        ("summary.json", "format_version", "version", "has no format_version"),
        ("summary.json", "{", "", "not valid JSON"),
        ("summary.json", '"units"', '"other"', "summary.json is damaged"),
        ("results.csv", "a1.df", "a2.df", "header of .* is not the one"),
        ("results.csv", "-0.25", "oops", "damaged .*oops"),
        ("results.csv", "2.0,0.0,4.0\n", "", "has 4 samples, but summary.json says 5"),
    ],
)
def test_damaged_or_newer_results_are_refused(tmp_path, name, old, new, message):
    path = shutil.copytree(FROZEN, tmp_path / "out") / name
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=message):
        load_results(path.parent)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="found no results.csv"):
        load_results(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        load_results(tmp_path / "missing")
