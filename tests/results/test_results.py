import json
import subprocess

import DyMat
import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from pybridge.errors import InputError
from pybridge.export import find_omc
from pybridge.results import formats

TIME = np.arange(120) / 10


@pytest.fixture
def results(make):
    return make(TIME, {"a1.df": np.sin(TIME), "a2.df": np.cos(TIME), "a1-a2.flow": TIME / 3, "left.x[1,2]": -TIME})


def test_signals_by_name_and_by_pattern(results):
    np.testing.assert_array_equal(results["a2.df"], np.cos(TIME))
    assert list(results.select("*.df")) == list(results.select("a?.df", "a1.df")) == ["a1.df", "a2.df"]
    assert list(results.select("*.x[1,2]")) == ["left.x[1,2]"]
    assert "a1.df" in results and "a3.df" not in results and list(results) == results.names


@pytest.mark.parametrize(("name", "advice"), [("a1.fd", "Did you mean 'a1.df'"), ("*.df", "use select")])
def test_an_unknown_name_is_a_key_error_with_advice(results, name, advice):
    with pytest.raises(KeyError, match=f"^The results of 'run' have no signal.*{advice}") as failure:
        results[name]
    assert isinstance(failure.value, InputError)


def test_a_pattern_that_fits_nothing_is_an_error(results):
    with pytest.raises(KeyError, match=r"Did you mean '\*.flow'"):
        results.select("*.flows")


def test_the_samples_cannot_be_changed_but_a_dataframe_can(results):
    with pytest.raises(ValueError, match="read-only"):
        results["a1.df"][0] = 1
    frame = results.to_dataframe("*.df")
    assert frame.loc[0.5, "a1.df"] == np.sin(0.5) and frame.attrs["units"] == {"a1.df": "Hz", "a2.df": "Hz"}
    frame.iloc[0, 0] = 1
    assert results["a1.df"][0] == 0


def test_csv_is_read_by_arrow(results, tmp_path, chunking):
    frame = pyarrow.csv.read_csv(results.save(tmp_path / "new" / "é.CSV")).to_pandas().set_index("time")
    pd.testing.assert_frame_equal(frame, results.to_dataframe(), check_exact=True)


def test_parquet_holds_the_samples_units_and_summary(results, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "ROW_GROUP_VALUES", 100)
    table = pq.read_table(results.save(tmp_path / "r.parquet"))
    pd.testing.assert_frame_equal(table.to_pandas().set_index("time"), results.to_dataframe(), check_exact=True)
    assert table.schema.field("a1.df").metadata == {b"unit": b"Hz"}
    assert json.loads(table.schema.metadata[b"pybridge"])["complete"] is True


def test_mat_is_read_by_dymat(results, tmp_path, chunking):
    mat = DyMat.DyMatFile(str(results.save(tmp_path / "r.mat")))
    assert list(mat.names()) == [*results.names, "'a1-a2.flow'"]
    for name in results.names:
        np.testing.assert_array_equal(mat[name], results[name])
    np.testing.assert_array_equal(mat.abscissa("a1.df", valuesOnly=True), TIME)
    assert mat.description("a1.df").strip() == "[Hz]"


@pytest.mark.omc
@pytest.mark.parametrize(("name", "value"), [("a2.df", np.cos(1.5)), ("'a1-a2.flow'", 0.5), ("left.x[1,2]", -1.5)])
def test_mat_is_read_by_openmodelica(results, tmp_path, name, value):
    results.save(tmp_path / "r.mat")
    (tmp_path / "read.mos").write_text(f'val({name}, 1.5, "r.mat");', "utf-8")
    printed = subprocess.run([find_omc(), "read.mos"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(value, rel=1e-14)  # omc prints 16 digits


def test_a_refused_save_leaves_the_earlier_file(results, tmp_path, monkeypatch):
    (tmp_path / "r.mat").write_bytes(b"earlier")
    monkeypatch.setattr(formats, "MAT_MOST_VALUES", 100)
    for name, message in [
        ("r.mat", "Save them as .parquet"),
        ("r.xls", "End its name in"),
        ("r.mat/r.csv", "Cannot write"),
    ]:
        with pytest.raises(InputError, match=message):
            results.save(tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]
