"""The whole of `pybridge.tune` on the two-area benchmark, against SciPy's differential evolution over lsim."""

from __future__ import annotations

import time
import warnings

import numpy as np
from scipy import optimize, signal

import pybridge

KP, TP, R, TG, TT, BIAS, K, N = 120.0, 20.0, 2.4, 0.08, 0.3, 0.425, 0.545, 100.0
TIMES = np.linspace(0, 20, 2001)


def itae_by_lsim(gains: np.ndarray) -> float:
    """The states are df, turbine, valve, ∫ace and the filtered ace of each area, and the tie's flow."""
    (kp, ki, kd), A, unit = gains, np.zeros((11, 11)), np.eye(11)
    for first, sign in ((0, 1), (5, -1)):
        df, turbine, valve, integral, filtered = unit[first : first + 5]
        ace = BIAS * df + sign * unit[10]
        u = -(kp * ace + ki * integral + kd * N * (ace - filtered))
        A[first] = (KP * (turbine - sign * unit[10]) - df) / TP
        A[first + 1 : first + 5] = (valve - turbine) / TT, (u - df / R - valve) / TG, ace, N * (ace - filtered)
        A[10] += sign * K * df
    system = A, -KP / TP * unit[:, :1], unit[[0, 5, 10]], np.zeros((3, 1))
    return float(np.trapezoid(TIMES * np.abs(signal.lsim(system, np.full(2001, 0.1), TIMES)[1]).sum(axis=1), TIMES))


def main() -> None:
    warnings.simplefilter("ignore")
    blind = {"checks": [], "controller.kp": 0.0, "controller.ki": 0.0, "controller.kd": 0.0}  # no good start is given
    study = pybridge.load_scenario("two-area-pid").changed(blind)
    pybridge.run(study)  # fills the cache
    started = time.perf_counter()
    theirs = optimize.differential_evolution(itae_by_lsim, [(0, 2)] * 3, seed=1)
    seconds = time.perf_counter() - started
    print(f"differential evolution over lsim: ITAE {theirs.fun:.5f} after {theirs.nfev} runs, {seconds:.1f} s")
    for workers in (1, 2):
        started = time.perf_counter()
        found = pybridge.tune(study, workers=workers)
        ratio = seconds / (time.perf_counter() - started)
        print(
            f"pybridge.tune on {workers}: ITAE {found.objective:.5f} after {len(found.history)} runs, "
            f"{ratio:.1f} times as fast"
        )


if __name__ == "__main__":
    main()
