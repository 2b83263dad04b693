import dataclasses
import subprocess
import sys

import control
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridcontrol as gc
from tests.gridcontrol.cases import AREA, Q1, S1, S2, S3I, TUNINGS, design, network, random_design


def full_size_lqr(problem, graph):
    A, B = network(problem, graph)
    identity, L = np.eye(len(graph)), nx.laplacian_matrix(graph).toarray()
    A = A + np.kron(identity - np.linalg.pinv(L, rtol=1e-9) @ L, problem.E)
    K, P, _ = control.lqr(A, B, np.kron(identity, problem.Q1) + np.kron(L, problem.Q2), np.kron(identity, problem.R))
    return -K, P


def assert_close(found, expected):
    # Both sides solve a Riccati equation to round-off, which the full-size one amplifies by up to 1e8.
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("tuning", "K2"), [("plain", [-342.491, -0.104, 0.225, 0]), ("coupled", [-12084.071, -2.356, -6.374, -43.329])]
)
def test_gains_are_those_printed_in_the_paper(tuning, K2):
    found = design(tuning)
    # Equations 67 and 68: three decimals, from parameters that Table 1 rounds to four digits.
    assert found.K[0] == pytest.approx([-2502.857, -1.203, -1.757, -7.071], rel=1e-4, abs=1e-3)
    assert found.K2[0] == pytest.approx(K2, rel=1e-4, abs=1e-3)


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 3), st.integers(2, 5))
def test_theorem_1_gives_the_full_size_optimum_on_a_complete_graph(seed, n, m, n_l):
    found, graph = random_design(seed, n, m, n_l), nx.complete_graph(n_l)
    G, P = full_size_lqr(found.problem, graph)
    assert_close(found.gain(graph).toarray(), G)
    assert_close(np.kron(np.eye(n_l), found.P) - np.kron(nx.laplacian_matrix(graph).toarray(), found.P2), P)


@pytest.mark.parametrize("tuning", TUNINGS)
def test_theorem_1_holds_with_the_perturbation(tuning):
    found, graph = design(tuning), nx.complete_graph(5)
    assert_close(found.gain(graph).toarray(), full_size_lqr(found.problem, graph)[0])


@pytest.mark.parametrize("graph", [S1, S3I, nx.empty_graph(2)])
def test_centralised_lqr_is_the_full_size_optimum(graph):
    found = gc.design_centralised_lqr(AREA.A1, AREA.A2, AREA.B, **TUNINGS["coupled"], E=AREA.perturbation())
    assert_close(found.gain(graph).toarray(), full_size_lqr(found.problem, graph)[0])


def test_centralised_lqr_takes_several_inputs_and_refuses_a_large_graph():
    found = gc.CentralisedLqr(random_design(1, m=2).problem)
    assert_close(found.gain(S3I).toarray(), full_size_lqr(found.problem, S3I)[0])
    with pytest.raises(gc.DesignError, match="501 nodes.*limited to 500"):
        found.gain(nx.path_graph(501))


def measurements(graph):
    return gc.Measurements(0.0, *np.random.default_rng(0).normal(size=(4, len(graph))), graph=graph)


def test_a_linear_controller_applies_the_nodewise_law_and_follows_a_graph_changed_in_place():
    found, graph = design("coupled"), nx.Graph([("c", "a"), ("a", "b")])
    controller, measured = gc.LinearController(found), measurements(graph)
    x = dict(zip(graph, measured.x, strict=True))
    assert isinstance(controller, gc.Controller)
    for _ in range(2):
        expected = [found.K[0] @ x[i] + sum(found.K2[0] @ (x[i] - x[j]) for j in graph[i]) for i in graph]
        assert controller.control(measured) == pytest.approx(expected)
        graph.add_edge("b", "c")


def test_integral_control_reads_only_its_own_ace():
    measured = measurements(S2)
    assert gc.LinearController(gc.IntegralControl(0.3)).control(measured) == pytest.approx(-0.3 * measured.ace_integral)


def test_the_default_bias_is_the_frequency_response():
    assert dataclasses.replace(AREA, bias=None).A1[3, 0] == pytest.approx(850)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Q1": [1, 2, 3]}, "Q1 has 3 entries. Give a diagonal of 4"),
        ({"Q2": 0}, "Q2 is a single number"),
        ({"Q1": np.triu(np.ones((4, 4)))}, "Q1 is not symmetric: row 1, column 2"),
        ({"Q1": [1e6, 1, 1, -1e-9]}, "Q1 is not positive semidefinite"),
        ({"Q1": [[1, 2], [3]]}, "Q1 is not an array"),
        ({"Q2": Q1 * np.nan}, "Q2 holds NaN"),
        ({"R": 0}, "R is not positive definite"),
        ({"A2": np.eye(3)}, r"A2 has shape \(3, 3\)"),
        ({"B": [1, 2]}, "B has shape"),
        ({"n_l": 4.5}, "n_l is 4.5"),
        ({"E": None}, "no stabilising solution.*perturbation"),
        ({"Q1": [100, 10, 10, 0]}, "no stabilising solution.*Q1 penalises"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(gc.DesignError, match=message):
        design(**changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dataclasses.replace(AREA, Tt=-0.3), "Tt is -0.3. Give a number above 0"),
        (lambda: AREA.perturbation(0.01), "e is 0.01"),
        (lambda: gc.bryson([1, 0]), "maxima is"),
        (lambda: gc.IntegralControl(-1), "ki is -1"),
    ],
)
def test_a_bad_number_is_named(call, message):
    with pytest.raises(gc.DesignError, match=message):
        call()


def test_a_design_and_its_limits_import_nothing_heavy():
    script = """
import sys, types
import gridcontrol as gc
assert "numpy" not in sys.modules
import scipy.linalg
needed = set(sys.modules)
area = gc.AreaModel(0.06, 24, 1.2e-3, 0.3, 1, 1090)
graph = types.SimpleNamespace(nodes="ab", edges=["ab"])
weights = dict(Q1=[1] * 4, Q2=[0] * 4, R=1, E=area.perturbation())
design = gc.design_distributed_lqr(area.A1, area.A2, area.B, n_l=gc.choose_n_l([graph]), **weights)
gc.lambda_limit(design), gc.period_limit(design, [graph]), design.gain(graph)
print(*{"networkx", "clarabel", "pybridge", "scipy.optimize", "scipy.sparse.linalg"} & (set(sys.modules) - needed))
"""
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").split() == []


def test_every_export_resolves():
    assert [getattr(gc, name).__name__ for name in dir(gc)] == gc.__all__
    assert not hasattr(gc, "missing")
