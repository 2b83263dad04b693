"""What a program pays for `Simulation`: reruns against SciPy's lsim, and single steps against a loop over FMPy."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil
from scipy import signal

import pybridge
from benchmarks import grids, peers, wirings
from benchmarks.comparison import COMPILERS, compilers, flags
from benchmarks.problem import Problem
from benchmarks.trial import Run, best_of

ROUNDS = 15
KP, TP, R, TT, K, BIAS = 0.06, 24.0, 1.2e-3, 0.3, 1090.0, 850.0
TWO_AREAS = {
    "simulation": {"stop": 50.0, "step": 0.01},
    "areas": {"a1": {}, "a2": {}},
    "ties": [{"between": ["a1", "a2"], "k": K}],
    "controller": {"type": "integral", "ki": 0.2},
    "events": [{"at": 0.0, "load": {"a1": 100.0}}],
}


def by_lsim(ki: float) -> np.ndarray:
    """The same grid under continuous control. The states are df, p_gen and ∫ace of each area, and the tie's flow."""
    A = np.zeros((7, 7))
    for first, sign in ((0, 1), (3, -1)):
        A[first, [first, first + 1, 6]] = -1 / TP, KP / TP, -sign * KP / TP
        A[first + 1, first : first + 3] = -1 / (R * TT), -1 / TT, -ki / TT
        A[first + 2, [first, 6]] = BIAS, sign
        A[6, first] = sign * K
    times = np.linspace(0, 50, 5001)
    return signal.lsim((A, -KP / TP * np.eye(7, 1), np.eye(7), np.zeros((7, 1))), np.full(5001, 100.0), times)[1][:, 0]


def best_times(*calls: Callable[[float], Any]) -> list[float]:
    """They take turns, so that a busy machine slows all alike."""
    seconds = np.zeros((ROUNDS, len(calls)))
    for row, gain in zip(seconds, np.linspace(0.1, 0.3, ROUNDS).tolist(), strict=True):
        for column, call in enumerate(calls):
            started = time.perf_counter()
            call(gain)
            row[column] = time.perf_counter() - started
    return seconds.min(axis=0).tolist()


def reruns() -> None:
    with pybridge.Simulation(TWO_AREAS) as simulation:

        def rerun(ki: float) -> np.ndarray:
            simulation.reset({"controller.ki": ki})
            return simulation.run()["a1.df"]

        difference = np.abs(rerun(0.25) - by_lsim(0.25)).max() / np.abs(by_lsim(0.25)).max()
        ours, theirs = best_times(rerun, by_lsim)
    print(f"reset and run, two areas for 50 s: {1e3 * ours:.2f} ms; lsim: {1e3 * theirs:.2f} ms")
    print(f"  {theirs / ours:.1f} times as fast; the results differ by {difference:.0e} of the peak")


def single_steps() -> None:
    scenario = grids.six_areas()
    theirs = best_of(peers.FMPY_LOOP, wirings.library(Problem.of(scenario), "embedded", 0.01), limit=60, patience=5)
    assert isinstance(theirs, Run), theirs
    with pybridge.Simulation({**scenario, "controller": {}}) as simulation:
        orders = simulation.match("*.u")

        def episode(gain: float) -> None:
            simulation.reset()
            for _ in range(600):
                simulation.set(dict(zip(orders, (-1000 * gain * simulation.read("*.df")).tolist(), strict=True)))
                simulation.step(0.1)

        (ours,) = best_times(episode)
    print(f"set, step(0.1) and read, six areas: {1e6 * ours / 600:.0f} µs; FMPy: {1e6 * theirs.seconds / 600:.0f} µs")
    print(f"  {theirs.seconds / ours:.1f} times as fast")


def memory(compiler: str, resets: int) -> None:
    scenario, sizes = {**TWO_AREAS, "simulation": {"stop": 0.05, "compiler": compiler}}, []
    with pybridge.Simulation(scenario) as simulation:
        for number, ki in enumerate(np.linspace(0.1, 0.3, resets).tolist()):
            simulation.reset({"controller.ki": ki})
            simulation.step(0.05)
            if number % 100 == 0:
                sizes.append(sum(p.memory_info().rss for p in (psutil.Process(), *psutil.Process().children())) / 2**20)
    quarters = ", ".join(f"{part.max():.0f}" for part in np.array_split(sizes, 4))
    print(f"most memory in each quarter of {resets:,} resets, {COMPILERS[compiler]}: {quarters} MiB")


def main() -> None:
    parser = flags(__doc__)
    parser.add_argument("--resets", type=int, default=10_000, help="how many to measure the memory over")
    arguments = parser.parse_args()
    reruns()
    single_steps()
    for compiler in compilers(arguments.compiler):
        memory(compiler, arguments.resets)


if __name__ == "__main__":
    main()
