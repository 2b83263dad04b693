"""The comparison with other masters can be trusted: equal work, a true reference, and failures that show."""

import ctypes
import os
import sys
import time
import types

import numpy as np
import pytest

from benchmarks import grids, peers, wirings
from benchmarks.convergence import Curve, Point
from benchmarks.problem import Problem, distance, exact
from benchmarks.trial import Referee, Run, attempt
from pybridge.engine.fmi.fmpy_backend import Library

LIMIT = 120.0  # s; the first run may have to compile the loop
WIRINGS = [wirings.nodes, wirings.library]


@pytest.fixture(scope="module")
def problem():
    return Problem.of(grids.six_areas(stop=3.0))


@pytest.mark.parametrize("wiring", WIRINGS)
def test_the_exact_solution_is_that_of_the_fmus_solved_as_one_ode(problem, wiring):
    case = wiring(problem, "embedded", 0.01).for_pybridge(method="model-exchange", integrate=True)

    run = attempt(peers.PYBRIDGE, case, LIMIT)

    assert distance(run.df, exact(problem, case.period)) < 1e-6  # the integrator's tolerance is 1e-8 a step


@pytest.mark.parametrize("master", [peers.FLOOR, peers.FMPY_LOOP, peers.FMPY_BUFFERS], ids=lambda master: master.name)
@pytest.mark.parametrize("wiring", WIRINGS)
def test_loops_written_by_hand_give_pybridges_results(problem, wiring, master):
    case = wiring(problem, "embedded", 0.005)

    ours, theirs = (attempt(each, case, LIMIT) for each in (peers.PYBRIDGE, master))

    assert distance(theirs.df, ours.df) < 1e-10  # the same calls: round-off only


@pytest.mark.parametrize("wiring", WIRINGS)
def test_the_floor_makes_the_calls_that_pybridge_makes(wiring, monkeypatch, tmp_path):
    case = wiring(Problem.of(grids.six_areas(stop=0.1)), "embedded", 0.01)
    address, kept, trace = Library.address, [], tmp_path / "calls"

    def traced(library, name):
        word, real = ctypes.c_void_p, ctypes.c_double
        kind = ctypes.CFUNCTYPE(ctypes.c_int, word, *([real, real] if name == "DoStep" else [word, word]), word)
        function = kind(address(library, name))

        def note(*arguments):
            detail = f"{arguments[1]:.4f} {arguments[2]:.4f}" if name == "DoStep" else arguments[2]
            with trace.open("a") as file:
                print(library.fmu.path.stem, name, detail, file=file)
            return function(*arguments)

        kept.append(kind(note))
        return ctypes.cast(kept[-1], word).value

    def calls(master):
        """Of five steps in mid-run. Within a stage, the order of instances is free."""
        trace.write_text("")
        assert isinstance(attempt(master, case, LIMIT), Run)
        lines = trace.read_text().splitlines()
        first, last = (next(k for k, line in enumerate(lines) if f"DoStep {at}" in line) for at in ("0.0200", "0.0700"))
        return sorted(lines[first:last])

    monkeypatch.setattr(Library, "address", traced)
    floor = calls(peers.FLOOR)

    assert len(floor) >= 5 * 3 * len(case.instances)
    assert calls(peers.PYBRIDGE) == floor


def hang(case, folder, say):
    say("while stepping")
    time.sleep(60)


def crash(case, folder, say):
    os.write(2, b"last words\n")
    os._exit(7)


def refuse(case, folder, say):
    raise ValueError("no such port")


@pytest.mark.parametrize(
    ("run", "limit", "reason"),
    [
        (hang, 2.0, "stopped after 2 s, while stepping"),
        (crash, LIMIT, "crashed (exit status 7): last words"),
        (refuse, LIMIT, "failed: ValueError: no such port"),
        (None, LIMIT, "skipped: No module named 'benchmarks.peers.mock'. Install it."),
    ],
)
def test_a_master_that_does_not_finish_is_an_outcome(run, limit, reason, monkeypatch):
    if run:
        monkeypatch.setitem(sys.modules, "benchmarks.peers.mock", types.SimpleNamespace(run=run))

    assert attempt(peers.Master("mock", "mock", remedy="Install it."), None, limit).reason == reason


@pytest.mark.parametrize("wrong", [1.00001, np.nan])
def test_a_mismatch_fails_the_benchmark(wrong):
    referee = Referee()
    for who, value in (("first", 1.0), ("same", 1.0 + 1e-12)):
        referee.compare("case", who, Run(np.array([[value]]), 1.0, 0.0))
    referee.close()

    referee.compare("case", "other", Run(np.array([[wrong]]), 1.0, 0.0))

    with pytest.raises(SystemExit, match="other differs from first"):
        referee.close()


@pytest.mark.parametrize(("last", "how"), [(5e-3, "extrapolated"), (5e-4, "interpolated")])
def test_the_time_to_a_target_follows_the_measured_order(last, how):
    curve = Curve("second order", False, [Point(step, 0.02 / step, 100 * step**2) for step in (1e-2, last)])

    assert curve.arrival(1e-4) == (pytest.approx(1e-3), pytest.approx(20.0), how)


@pytest.mark.omsimulator
def test_omsimulator_solves_the_same_problem(problem):
    weak, strong = wirings.nodes(problem, "embedded", 0.01), wirings.nodes(problem, "embedded", 0.1)
    strong.scenario["simulation"]["tolerance"] = 1e-9

    assert distance(*(attempt(master, weak, LIMIT).df for master in (peers.OMSIMULATOR, peers.PYBRIDGE))) < 1e-10
    assert distance(attempt(peers.OMSIMULATOR_TUNED, strong, LIMIT).df, exact(problem, None)) < 1e-6
