"""The scenarios that are measured."""

from __future__ import annotations

from typing import Any

LQR = {"type": "distributed-lqr", "q1": [100.0, 10.0, 10.0, 5000.0], "r": 100.0}
THERMAL = {"model": "thermal", "parameters": {"Kp": 0.06, "Tp": 24.0, "R": 1.2e-3, "Kt": 1.0, "Tt": 0.3}}


def _grid(count: int, edges: list[tuple[int, int]], loads: list[tuple[float, int, float]]) -> dict[str, Any]:
    return {
        "area_defaults": THERMAL,
        "areas": {f"a{k}": {} for k in range(1, count + 1)},
        "tie_defaults": {"k": 1090.0},
        "ties": [{"between": [f"a{a}", f"a{b}"]} for a, b in edges],
        "controller": LQR,
        "events": [{"at": at, "load": {f"a{area}": load}} for at, area, load in loads],
    }


def six_areas(**simulation: Any) -> dict[str, Any]:
    """Topology S1 of Vlahakis, Dritsas and Halikias under distributed LQR, with six load steps in 60 s."""
    loads = [(1.0, 1, 150.0), (10.0, 3, -100.0), (19.0, 5, 120.0), (28.0, 2, 80.0), (39.0, 6, -140.0), (48.0, 4, 100.0)]
    grid = _grid(6, [(1, 2), (1, 5), (2, 3), (3, 4), (3, 6), (4, 5)], loads)
    return {"simulation": {"stop": 60.0, "step": 0.01, "record": 0.1, **simulation}, **grid}


def ring(count: int, **simulation: Any) -> dict[str, Any]:
    """Every tenth area has a load step at the start, so that none stays at rest."""
    edges = [(k, k % count + 1) for k in range(1, count + 1)]
    grid = _grid(count, edges, [])
    grid["events"] = [{"at": 0.0, "load": {f"a{k}": 100.0 * (-1) ** (k // 10) for k in range(1, count + 1, 10)}}]
    return {"simulation": {"stop": 60.0, "step": 0.01, "record": 5.0, **simulation}, **grid}
