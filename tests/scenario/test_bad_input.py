"""Every mistake is refused before any stepping, with its place and a remedy."""

import re
import sys

import pytest

import pybridge
from tests.support import cli

GOOD = """\
[simulation]
stop = 1.0
step = 0.01
compiler = "embedded"

[area_defaults]
parameters = { Tt = 0.3 }

[areas]
a1 = {}
a2 = {}

[[ties]]
between = ["a1", "a2"]

[controller]
type = "distributed-lqr"
q1 = [100.0, 10.0, 10.0, 5000.0]
r = 100.0

[[events]]
at = 0.5
load = { a1 = 150.0 }
"""
MISTAKES = [
    ("step =", "stpe =", r"line 3.*simulation.stpe.*Did you mean 'step'"),
    ("[controller]", "[controler]", r"line 16.*Did you mean 'controller'"),
    ("stop = 1.0", "", r"simulation.*stop"),
    ("stop = 1.0", "stop = -1.0", r"line 2.*simulation.stop"),
    ("stop = 1.0", "stop = nan", r"line 2.*simulation.stop"),
    ("stop = 1.0", 'stop = "1 s"', r"line 2.*simulation.stop.*number"),
    ("stop = 1.0", "stop = 1,5", r"line 2"),
    ("stop = 1.0", "stop = 1e12", r"steps; the limit is"),
    ("step = 0.01", "step = 0.01\nmethod = 'strange'", r"line 4.*strang"),
    ("step = 0.01", "step = 0.01\nsignals = ['*.freq']", r"No signal matches '\*.freq'"),
    ("Tt = 0.3", "Tt = -0.3", r"line 7.*area_defaults.parameters.Tt.*must be at least"),
    ("Tt = 0.3", "Tt = 0.0", r"line 7.*area_defaults.parameters.Tt.*must be at least"),
    ("Tt = 0.3", "TT = 0.3", r"line 7.*Did you mean 'Tt'"),
    ("Tt = 0.3", "Tt = true", r"line 7.*finite number"),
    ("a2 = {}", "a2 = { model = 'termal' }", r"line 11.*areas.a2.model.*'thermal'"),
    ("a2 = {}", "a2 = { fmu = 'gone.fmu' }", r"line 11.*gone.fmu.*Check the path"),
    ("a2 = {}", "a2 = {}\na2 = {}", r"line 12"),
    ("a2 = {}", "a2 = {}\n'a.3' = {}", r"line 12"),
    ('"a1", "a2"', '"a1", "a3"', r"line 14.*no area 'a3'"),
    ('"a1", "a2"', '"a1", "a1"', r"line 14.*a1"),
    ("[controller]", "[[ties]]\nbetween = ['a2', 'a1']\n[controller]", r"line 17.*duplicate tie.*keep one"),
    ("10.0, 10.0,", "10.0,", r"line 18.*controller.q1.*4"),
    ("10.0, 10.0,", "10.0, -10.0,", r"line 18.*controller.q1"),
    ("r = 100.0", "r = 0.0", r"line 19.*controller.r"),
    ("distributed-lqr", "distributed_lqr", r"Did you mean 'distributed-lqr'"),
    ("a1 = 150.0", "a9 = 150.0", r"line 23.*no area 'a9'"),
    ("at = 0.5", "at = 0.12345678912345", r"line 22.*cannot be met exactly"),
    ("at = 0.5", "at = 0.5\nopen = [['a1', 'a2']]\nclose = [['a1', 'a2']]", r"contradicts"),
    (
        "[[events]]",
        "[[connections]]\nfrom = 'a1.df'\nto = 'a2.p_load'\n[[events]]",
        r"a1.df \[Hz\] to a2.p_load \[MW\]",
    ),
    ("[[events]]", "[[connections]]\nfrom = 'a1.p_gen'\nto = 'a2.u'\n[[events]]", r"The controller drives a2.u"),
    ("[[events]]", "[[checks]]\nsignal = 'a1.f'\nmetric = 'max'\nmax = 1\n[[events]]", r"a1.f"),
    ("[simulation]", "format_version = 2\n[simulation]", r"format version 2.*Upgrade"),
    ("[simulation]", "extends = 's.toml'\n[simulation]", r"extends"),
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=[new for _, new, _ in MISTAKES])
def test_a_mistake_is_refused_with_its_place(tmp_path, old, new, message):
    assert GOOD.count(old) == 1
    (tmp_path / "s.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(pybridge.InputError, match=f"(?s)s.toml.*{message}"):
        pybridge.run(tmp_path / "s.toml", tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows(tmp_path, encoding):
    text = 'description = "Réseau"\n' + GOOD
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "windows.toml").write_text(text, encoding=encoding, newline="\r\n")
    clean, windows = (pybridge.load_scenario(tmp_path / name).to_dict() for name in ("clean.toml", "windows.toml"))
    assert {**windows, "name": "clean"} == clean


@pytest.mark.parametrize("written", ["'plants\\tie.fmu'", '"plants\\\\tie.fmu"'])
def test_a_path_with_backslashes(tmp_path, written):
    pybridge.build_fmu("tie", compiler="embedded", out=tmp_path / "plants")
    (tmp_path / "s.toml").write_text(f"[simulation]\nstop = 0.1\n[components.t]\nfmu = {written}\n")
    assert "t.flow_ab" in pybridge.run(tmp_path / "s.toml").names


def test_a_backslash_that_toml_reads_as_an_escape_is_explained(tmp_path):
    (tmp_path / "s.toml").write_text('[simulation]\nstop = 0.1\n[components.t]\nfmu = "plants\\tie.fmu"\n')
    with pytest.raises(pybridge.InputError, match="backslash"):
        pybridge.run(tmp_path / "s.toml")


@pytest.fixture
def good(tmp_path):
    (tmp_path / "s.toml").write_text(GOOD)
    return tmp_path / "s.toml"


def assert_refused(done, status, message):
    assert (done.returncode, done.stdout) == (status, "")
    assert re.search(message, done.stderr) and "Traceback" not in done.stderr


def test_the_command_exits_with_2_and_shows_a_traceback_only_if_asked(good):
    assert_refused(cli("design", good, "--set", "simulation.stpe=1"), 2, "Did you mean 'step'")
    assert "Traceback" in cli("design", good, "--set", "simulation.stpe=1", "--debug").stderr
    assert_refused(cli("run", "six-area-swiching"), 2, "Did you mean 'six-area-switching'")


def test_a_folder_that_cannot_be_written(good):
    assert_refused(cli("run", good, "--out", good / "out"), 2, "Cannot write to .*--out")


def test_no_c_compiler(good, tmp_path, monkeypatch):
    monkeypatch.setenv("PYBRIDGE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(pybridge.ExportError, match="C compiler.*zig"):
        pybridge.run(good)


def test_without_pyfmi_the_message_says_how_to_get_it(good, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyfmi", None)
    with pytest.raises(pybridge.InputError, match="conda install -c conda-forge pyfmi"):
        pybridge.run(pybridge.load_scenario(good).changed({"simulation.backend": "pyfmi"}))


def test_a_period_outside_the_certificate_draws_a_warning(good):
    with pytest.warns(pybridge.PybridgeWarning, match="period"):
        pybridge.design(pybridge.load_scenario(good).changed({"controller.period": 0.9}))


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({"model": "nuclear"}, "thermal, step-deadband, reheat"),
        ({"model": "battery", "parameters": {"Tr": 7.0}}, "no parameter 'Tr', which belongs to the models reheat"),
    ],
)
def test_an_unknown_model_or_parameter_names_the_known_ones(area, message):
    with pytest.raises(pybridge.InputError, match=message):
        pybridge.run({"simulation": {"stop": 1.0, "compiler": "embedded"}, "areas": {"a1": area}})
