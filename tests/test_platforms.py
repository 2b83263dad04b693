"""What differs between operating systems and processors, as far as one of them can show it."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import pybridge
from pybridge.engine.supervisor.launch import death
from tests.support import grid

ROOT = Path(__file__).parent.parent
FOLDERS = ("benchmarks", "controllers", "docs", "modelica", "pybridge", "tests")

STIFF_RUN = """
import ctypes, fmpy, pybridge
from tests.support import grid
load = ctypes.cdll.LoadLibrary
def load_unless_missing(path):
    if {missing!r} in str(path):
        raise OSError("wrong ELF class")
    return load(path)
ctypes.cdll.LoadLibrary = load_unless_missing
scenario = grid("12")
scenario["area_defaults"]["solver"] = "cvode"
print(pybridge.run(scenario).complete)
"""


def python(script):
    return subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)


def test_no_two_paths_differ_only_in_case():
    paths = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    assert [path for path, count in Counter(str(path).casefold() for path in paths).items() if count > 1] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked child inherits the loader that fails")
def test_without_the_libraries_that_fmpy_lacks_for_arm_linux_only_cvode_is_missing():
    assert python(STIFF_RUN.format(missing="logging")).stdout == "True\n"
    assert "which FMPy does not ship for" in python(STIFF_RUN.format(missing="sundials")).stderr


def test_an_intel_mac_looks_for_sundials_in_a_folder_that_exists():
    script = """
import ctypes, fmpy
from pathlib import Path
from pybridge.engine.master.sundials import load_sundials
fmpy.platform_tuple = "x86_64-darwin"
ctypes.cdll.LoadLibrary = lambda path: exit(print(Path(path).parent.name, Path(path).parent.is_dir()))
load_sundials()
"""
    assert python(script).stdout == "aarch64-darwin True\n"


def test_a_controller_prints_where_its_caller_does_without_fork(monkeypatch, capsys):
    class Talker:
        def control(self, measured):
            print("hello from the controller")
            return [0.0, 0.0]

    monkeypatch.setenv("PYBRIDGE_START", "spawn")
    pybridge.run(grid("12", simulation={"stop": 0.6}), controller=Talker())
    assert "hello from the controller\n" in capsys.readouterr().out


def test_a_windows_fault_is_a_crash():
    assert death(0xC0000005) == "it crashed (Windows status 0xC0000005)"
