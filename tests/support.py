"""What the tests of whole runs share: small scenarios, the command line, and an independent solution of a grid."""

import shutil
import subprocess
import sys

import numpy as np
from scipy.integrate import solve_ivp

from pybridge.export.tools import omc_home

TABLE_1 = {"Kp": 0.06, "Tp": 24.0, "R": 1.2e-3, "Kt": 1.0, "Tt": 0.3}
THERMAL = {**TABLE_1, "Tg": 0.0, "deadband": 0.0, "u_max": np.inf, "grc": np.inf}
LQR = {"type": "distributed-lqr", "q1": [100.0, 10.0, 10.0, 5000.0], "r": 100.0}


def grid(edges="12 23", *, simulation=None, **sections):
    """Areas a1, a2, ... of Table 1, joined by `edges`, with a load step in a1."""
    pairs = [[f"a{end}" for end in edge] for edge in edges.split()]
    return {
        "simulation": {"stop": 5.0, "step": 0.01, "compiler": "embedded", **(simulation or {})},
        "area_defaults": {"model": "thermal", "parameters": dict(TABLE_1)},
        "areas": {name: {} for name in sorted({end for pair in pairs for end in pair})},
        "tie_defaults": {"k": 1090.0},
        "ties": [{"between": pair} for pair in pairs],
        "events": [{"at": 0.5, "load": {"a1": 100.0}}],
        **sections,
    }


def cli(*arguments, **options):
    command = [sys.executable, "-m", "pybridge", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def find_browser():
    return next(filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None)


def find_omsimulator():
    return shutil.which("OMSimulator", path=home / "bin") if (home := omc_home()) else None


def error_over_peak(results, expected, kinds=("df", "p_gen", "p_tie")):
    """The largest difference in any kind of signal, over that kind's peak."""
    worst = 0.0
    for kind in kinds:
        names = [f"{area}.{kind}" for area in results.info.areas]
        ours, theirs = np.array([results[n] for n in names]), np.array([expected[n] for n in names])
        worst = max(worst, np.abs(ours - theirs).max() / np.abs(theirs).max())
    return worst


def solve_whole(scenario, times, *, K=(0, 0, 0, 0), K2=(0, 0, 0, 0), bias=None, delay=0, extra_load=None):
    """The grid of thermal areas as one ODE under SciPy's DOP853, written from the equations in docs/plants.md.

    The law u_i = K x_i + K2 Σ_j (x_i - x_j) is sampled and held, with the neighbours' states `delay` samples old.
    """
    names, ties = list(scenario["areas"]), scenario["ties"]
    defaults, n = {**THERMAL, **scenario["area_defaults"]["parameters"]}, len(names)
    p = {
        key: np.array([a.get("parameters", {}).get(key, v) for a in scenario["areas"].values()])
        for key, v in defaults.items()
    }
    bias = 1 / p["Kp"] + 1 / p["R"] if bias is None else bias
    ends = np.array([[(name == a) - (name == b) for name in names] for a, b in (t["between"] for t in ties)], float)
    k = np.array([tie.get("k", scenario["tie_defaults"]["k"]) for tie in ties])
    closed = np.array([tie.get("closed", True) for tie in ties])
    load, u, lag = np.zeros(n), np.zeros(n), p["Tg"] > 0

    def rates(t, y):
        df, valve, p_gen, _, flow = np.split(y, [n, 2 * n, 3 * n, 4 * n])
        order = np.clip(u - (df - np.clip(df, -p["deadband"], p["deadband"])) / p["R"], -p["u_max"], p["u_max"])
        p_tie, demand = ends.T @ flow, load + (extra_load(t) if extra_load else 0)
        return np.concatenate(
            [
                (p["Kp"] * (p_gen - demand - p_tie) - df) / p["Tp"],
                lag * (order - valve) / np.where(lag, p["Tg"], 1),
                np.clip((p["Kt"] * np.where(lag, valve, order) - p_gen) / p["Tt"], -p["grc"], p["grc"]),
                bias * df + p_tie,
                closed * k * (ends @ df),
            ]
        )

    stop = scenario["simulation"]["stop"]
    period = scenario.get("controller", {}).get("period", scenario["simulation"]["step"])
    samples = set(np.round(np.arange(0, stop + 1e-9, period), 9)) if np.any([K, K2]) else set()
    recorded = set(np.round(times, 9))
    instants = sorted({*samples, *recorded, *(event["at"] for event in scenario["events"])})
    y, rows, history = np.zeros(4 * n + len(ties)), [], [np.zeros((n, 4))] * delay
    for now, then in zip(instants, [*instants[1:], None], strict=True):
        for event in (event for event in scenario["events"] if event["at"] == now):
            for name, value in event.get("load", {}).items():
                load[names.index(name)] = value
            for index, tie in enumerate(ties):
                was_opened, was_closed = (
                    set(tie["between"]) in map(set, event.get(key, [])) for key in ("open", "close")
                )
                closed[index] = (closed[index] or was_closed) and not was_opened
                if was_opened and scenario["tie_defaults"].get("on_open") != "hold":
                    y[4 * n + index] = 0
        x = np.column_stack([y[:n], y[2 * n : 3 * n], ends.T @ y[4 * n :], y[3 * n : 4 * n]])
        if now in samples:
            history.append(x)
            laplacian = ends[closed].T @ ends[closed]
            degrees = np.diag(np.diag(laplacian))
            u = x @ K + (degrees @ x + (laplacian - degrees) @ history[-1 - delay]) @ K2
        if now in recorded:
            rows.append(x)
        if then is not None:
            y = solve_ivp(rates, (now, then), y, method="DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    kinds = ("df", "p_gen", "p_tie")
    return {f"{name}.{kind}": np.array(rows)[:, i, j] for i, name in enumerate(names) for j, kind in enumerate(kinds)}
