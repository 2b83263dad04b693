import dataclasses
import math

import control
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridcontrol as gc
from tests.gridcontrol.cases import S1, S3I, TUNINGS, design, network, random_design, with_modes


def worst(found, lam):
    return np.linalg.eigvals(found.M(lam)).real.max()


@pytest.mark.parametrize(("tuning", "limit"), [("plain", 28.62), ("coupled", math.inf), ("bryson", 10.10)])
def test_condition_2_holds_for_the_papers_tunings(tuning, limit):
    found = design(tuning)
    assert gc.lambda_limit(found) == pytest.approx(limit, abs=0.005)
    assert worst(found, np.geomspace(1e-4, min(limit - 0.01, 1e5), 300)) < 0
    assert limit == math.inf or worst(found, limit + 0.01) > 0
    curve = gc.condition2_curve(found)
    assert (curve.lam[-1], curve.abscissa[0]) == (5, pytest.approx(0, abs=1e-12))
    assert (curve.abscissa[1:] < 0).all()


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 2))
def test_lambda_limit_is_the_first_loss_of_stability(seed, n, m):
    found = random_design(seed, n, m)
    limit = gc.lambda_limit(found)
    assert worst(found, np.geomspace(1e-6, 1 - 1e-5, 500) * min(limit, 1e4)) < 0
    assert limit == math.inf or worst(found, limit * (1 + 1e-5)) > 0


@pytest.mark.parametrize("half_width", [1e-4, 0])
def test_lambda_limit_sees_a_window_that_a_plot_misses(half_width):
    # det M = 1 - λ (c - λ) has its roots at c/2 ± half_width.
    c = 2 * math.sqrt(1 + half_width**2)
    found = with_modes([[-1, 0], [c, -1]], [[0, 1], [-1, 0]], n_l=2)
    assert gc.lambda_limit(found) == pytest.approx(c / 2 - half_width, rel=1e-7)  # a double root: √ε
    assert (gc.condition2_curve(found, lam_max=2.1).abscissa < 0).all()


def test_a_flipped_gain_fails_at_once():
    found = dataclasses.replace(design(), K=-design().K)
    assert (gc.lambda_limit(found), gc.period_limit(found, [S1]), gc.condition2_lmi(found).holds) == (0, 0, False)


def sampled_radius(found, graph, period):
    A, B = network(found.problem, graph)
    sampled = control.c2d(control.ss(A, B, np.eye(len(A)), 0), period)
    z = np.linalg.eigvals(sampled.A + sampled.B @ found.gain(graph).toarray())
    return np.abs(z[np.abs(z - 1) > 1e-9]).max()  # but for each island's total export


@pytest.mark.parametrize(("tuning", "limit"), [("plain", 0.354), ("coupled", 0.053), ("bryson", 0.381)])
def test_period_limit_on_the_papers_grid(tuning, limit):
    assert limit < gc.period_limit(design(tuning), [S1]) < limit + 0.001


@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("graph", [S1, S3I, nx.empty_graph(2)])
def test_the_full_size_sampled_loop_turns_unstable_at_the_period_limit(tuning, graph):
    found = design(tuning)
    limit = gc.period_limit(found, [graph])
    assert sampled_radius(found, graph, 0.9999 * limit) < 1 < sampled_radius(found, graph, 1.0001 * limit)


def test_period_limit_in_closed_form():
    integrator = gc.design_distributed_lqr([[0]], [[0]], [1], Q1=9, Q2=0, R=1, n_l=2)  # x ← (1 - 3 h) x
    assert gc.period_limit(integrator, nx.path_graph(2)) == pytest.approx(2 / 3)
    lag = gc.design_distributed_lqr([[-1]], [[0]], [1], Q1=1, Q2=0, R=1, n_l=2)  # a loop gain below 1
    assert gc.period_limit(lag, nx.path_graph(2)) == math.inf


@pytest.mark.parametrize("tuning", TUNINGS)
def test_a_large_ring_has_the_period_limit_of_a_small_one(tuning):
    found = design(tuning)
    assert gc.period_limit(found, nx.cycle_graph(2000)) == pytest.approx(gc.period_limit(found, nx.cycle_graph(40)))


@pytest.mark.parametrize("tuning", TUNINGS)
def test_the_lmi_is_too_cautious_for_the_papers_tunings(tuning):
    found = design(tuning)
    assert not gc.condition2_lmi(found).holds
    assert gc.lambda_limit(found) > found.n_l


@pytest.mark.parametrize("found", [design(R=1), with_modes([[-1, 5], [0, -2]], [[0, 0], [-1, 0]])])
def test_the_lmi_returns_a_lyapunov_function(found):
    P = gc.condition2_lmi(found).P
    root = np.linalg.cholesky(P).T
    start, end = (root @ found.M(lam) @ np.linalg.inv(root) for lam in (0, found.n_l))
    assert np.linalg.eigvalsh(start + start.T).max() < 1e-9  # zero along a conserved sum, to round-off
    assert np.linalg.eigvalsh(end + end.T).max() < 0


def test_the_lmi_refuses_stable_ends_with_an_unstable_middle():
    found = with_modes([[-1, 0], [3, -1]], [[0, 1], [-1, 0]], n_l=3)
    assert worst(found, 1.5) > 0 > worst(found, [0, 3])
    assert gc.condition2_lmi(found).P is None


def test_size_limits():
    large = with_modes(-np.eye(41), np.zeros((41, 41)))
    for test in gc.lambda_limit, gc.condition2_lmi:
        with pytest.raises(gc.DesignError, match="41 states per node"):
            test(large)
