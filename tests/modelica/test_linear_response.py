"""Within its limits, each area is the textbook's transfer function: p_gen = from_u(s) u - from_df(s) df."""

import itertools
from pathlib import Path

import control
import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

MANUAL = Path(__file__).parents[2] / "docs" / "plants.md"
s = control.tf("s")


def lag(T):
    return 1 / (1 + s * T)


def governed(G, R, damping=0):
    return G, G / R + damping


def thermal(p):
    return governed(p("Kt") * lag(p("Tg")) * lag(p("Tt")), p("R"))


def reheat(p):
    return governed(thermal(p)[0] * (1 + s * p("Fhp") * p("Tr")) * lag(p("Tr")), p("R"))


def tgov1(p):
    return governed(lag(p("T1")) * (1 + s * p("T2")) * lag(p("T3")), p("R"), p("Dt"))


def ieeeg1(p):
    stages = p("K1") + lag(p("T5")) * (p("K3") + lag(p("T6")) * (p("K5") + lag(p("T7")) * p("K7")))
    G = lag(p("T3")) * lag(p("T4")) * stages
    return G, G * (1 + s * p("T2")) * lag(p("T1")) / p("R")


def hydro(p):
    dashpot = (1 + s * p("Tr")) * lag(p("Tr") * p("Rt") / p("R"))
    return governed(dashpot * lag(p("Tg")) * (1 - s * p("Tw")) * lag(p("Tw") / 2), p("R"))


def gast(p):
    return governed(lag(p("T1")) * lag(p("T2")), p("R"), p("Dturb"))


def battery(p):
    steam, converter = thermal(p)[0], lag(p("Tb"))
    agc, droop = p("agc_share"), p("droop_share")
    inertia = p("Mb") * s * lag(p("Tf"))
    return (1 - agc) * steam + agc * converter, (1 - droop) / p("R") * steam + (droop / p("R") + inertia) * converter


def multi_unit(p):
    def within(unit):
        return lambda name: p(name if name in ("R", "Rt") else f"{unit}.{name}")

    units = {unit: model(within(unit))[0] for unit, model in {"steam": tgov1, "hydro": hydro, "gas": gast}.items()}

    def mean(weight):
        return sum(p(f"{weight}_{unit}") * G for unit, G in units.items()) / sum(
            p(f"{weight}_{unit}") for unit in units
        )

    return mean("alpha"), mean("size") / p("R")


TEXTBOOK = {
    model.__name__.replace("_", "-"): model
    for model in (thermal, reheat, tgov1, ieeeg1, hydro, gast, battery, multi_unit)
}
OTHER_VALUES = {
    "thermal": {"Kt": 0.9, "Tt": 0.5, "Tg": 0.08},
    "reheat": {"Kt": 1.1, "Tg": 0.0, "Tr": 7.0, "Fhp": 0.25},
    "tgov1": {"T1": 0.4, "T2": 2.0, "T3": 6.0, "Dt": 20.0},
    "ieeeg1": {"T1": 0.25, "T2": 0.1, "T4": 0.0, "T7": 0.4, "K1": 0.25, "K5": 0.35, "K7": 0.1},
    "hydro": {"Rt": 0.02, "Tr": 5.0, "Tg": 0.2, "Tw": 2.0},
    "gast": {"T1": 0.5, "T2": 0.5, "Dturb": 7.0},
    "battery": {"agc_share": 0.6, "droop_share": 0.35, "Mb": 150.0, "Tb": 0.02, "Tf": 0.2, "Tg": 0.1},
    "multi-unit": {"size_steam": 900.0, "size_hydro": 700.0, "size_gas": 400.0, "alpha_hydro": 0.0, "hydro.Tw": 1.5},
}


def textbook_area(plant, model, **values):
    """From (u, p_load + p_tie) to (df, p_gen)."""

    def p(name):
        return values[name] if name in values else plant(model).default(name)

    from_u, from_df = TEXTBOOK[model](p)
    parts = [
        control.ss(from_u, inputs="u", outputs="secondary", name="agc"),
        control.ss(from_df, inputs="df", outputs="primary", name="droop"),
        control.ss(p("Kp") * lag(p("Tp")), inputs="surplus", outputs="df", name="swing"),
        control.summing_junction(["secondary", "-primary"], "p_gen"),
        control.summing_junction(["p_gen", "-demand"], "surplus"),
    ]
    return control.interconnect(parts, inputs=["u", "demand"], outputs=["df", "p_gen"])


@pytest.mark.parametrize("tuned", [False, True], ids=["defaults", "other values"])
@pytest.mark.parametrize("model", TEXTBOOK)
def test_step_response_is_that_of_the_transfer_function(plant, model, tuned):
    values = OTHER_VALUES[model] | {"Kp": 0.05, "Tp": 18.0, "R": 1.5e-3} if tuned else {}
    result = plant(model).run(30, u=-20.0, p_load=25.0, p_tie=15.0, **values)
    time = np.linspace(0, 30, len(result))
    expected = control.forced_response(textbook_area(plant, model, **values), time, np.outer([-20, 40], time**0))
    for name, signal in zip(("df", "p_gen"), expected.outputs, strict=True):
        np.testing.assert_allclose(result[name], signal, atol=1e-6 * np.abs(signal).max())
    assert not result["saturated"].any()


# Vlahakis, Dritsas and Halikias: topology S1, and gains on (df, p_gen, p_tie, integral of ACE) of the area itself and
# of its differences from its neighbours.
S1 = nx.laplacian_matrix(nx.Graph([(1, 2), (1, 5), (2, 3), (3, 4), (3, 6), (4, 5)]), range(1, 7)).toarray()
LQR = [-2502.845, -1.2032, -1.7575, -7.0711]
CONTROLLERS = {
    "integral": ([0, 0, 0, -0.05], [0, 0, 0, 0]),
    "first LQR": (LQR, [-342.468, -0.1042, 0.2253, 0]),
    "second LQR": (LQR, [-12083.68, -2.3556, -6.3738, -43.3295]),
}


def growth_rate(areas, controller):
    """The largest real part of a pole of the six-area grid, with states (areas, five angles, ACE integrals)."""
    A = block_diag(*(area.A for area in areas), np.zeros((11, 11)))
    n = len(A) - 11
    B_u, B_demand = (np.vstack([block_diag(*(a.B[:, [i]] for a in areas)), np.zeros((11, 6))]) for i in (0, 1))
    df, p_gen = (np.hstack([block_diag(*(a.C[[i]] for a in areas)), np.zeros((6, 11))]) for i in (0, 1))
    p_tie, integral = 1090 * S1[:, 1:] @ np.eye(len(A))[n : n + 5], np.eye(len(A))[n + 5 :]
    A[n:] = np.vstack([df[1:] - df[0], 850 * df + p_tie])
    signals = (df, p_gen, p_tie, integral)
    u = sum(
        (own * np.eye(6) + shared * S1) @ x for own, shared, x in zip(*CONTROLLERS[controller], signals, strict=True)
    )
    return np.linalg.eigvals(A + B_u @ u + B_demand @ p_tie).real.max()


def most_replaceable(area, others, controller):
    """The largest n for which the grid is stable with `area` in any n places or fewer, and `others` in the rest."""
    for count in range(1, 7):
        for places in itertools.combinations(range(6), count):
            if growth_rate([area if i in places else others for i in range(6)], controller) >= 0:
                return count - 1
    return 6


@pytest.mark.parametrize("model", TEXTBOOK)
def test_the_manual_says_which_grids_are_stable(export, model):
    def plant(name):
        return export(name, "embedded")

    area, others = textbook_area(plant, model), textbook_area(plant, "thermal")
    counts = " | ".join(str(most_replaceable(area, others, controller)) for controller in CONTROLLERS)
    assert f"| `{model}` | {counts} |" in MANUAL.read_text(encoding="utf-8")
