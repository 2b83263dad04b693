"""Sparse LQR against the paper's tables, SciPy's and python-control's solvers, and a general optimiser."""

import itertools

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from gridcontrol import DesignError, design_sparse_lqr, running_mean_structures, swing_model, swing_weight
from gridcontrol.structured import Pattern, Regulator, descend, gdare

# Table I of Jain, Chakrabortty and Biyik: the residues of ten speeds in nine modes.
TABLE_1 = [
    [0.05, 0.60, 0.77, 0.14, 0.24, 0.09, 0.09, 0.42, 4.84],
    [0.04, 0.55, 0.63, 0.78, 0.28, 1.01, 1.03, 2.48, 1.27],
    [0.07, 0.42, 0.60, 0.94, 0.36, 1.51, 1.64, 1.44, 0.03],
    [0.08, 0.40, 0.45, 2.31, 0.53, 0.35, 0.10, 0.73, 0.81],
    [0.04, 0.47, 0.46, 3.14, 1.42, 2.33, 0.93, 0.31, 0.21],
    [0.04, 0.51, 0.49, 2.50, 0.49, 1.06, 1.16, 0.23, 0.12],
    [0.04, 0.56, 0.46, 2.45, 0.45, 0.91, 1.01, 0.20, 0.21],
    [0.04, 0.57, 0.68, 0.18, 0.46, 0.06, 0.08, 0.42, 5.06],
    [0.05, 0.62, 0.51, 0.96, 3.41, 0.67, 0.18, 0.11, 0.64],
    [0.05, 0.66, 1.01, 0.75, 0.13, 0.07, 0.06, 0.04, 0.20],
]
TIGHT = {"tolerance": 1e-11, "iterations": 500, "budget": np.inf}


def rotors(seed, n=4, damping=0.3):
    """(A, B, x): masses on random springs, each pushed through a lag. A generator's states are angle, speed, force."""
    random = np.random.default_rng(seed)
    springs = np.triu(random.uniform(1, 20, (n, n)), 1)
    springs += springs.T
    A = np.kron(np.eye(n), [[0, 1, 0], [0, -damping, 1], [0, 0, -2]])
    A[1::3, ::3] = (springs - np.diag(springs.sum(axis=1))) / random.uniform(0.5, 2, (n, 1))
    return A, np.kron(np.eye(n), [[0], [0], [2.0]]), random.normal(size=3 * n)


def small_problem():
    random = np.random.default_rng(3)
    A = random.normal(size=(5, 5))
    problem = Regulator(0.9 * A / np.abs(np.linalg.eigvals(A)).max(), random.normal(size=(5, 2)), np.eye(5), np.eye(2))
    return problem, Pattern(np.array([[1, 1, 1, 0, 1], [0, 1, 1, 1, 1]], bool), np.zeros(5, bool))


def summed_cost(A, B, K, x, period=0.02):
    """Eq. 2 and 3 term by term, on the plant as it is, with its common angle."""
    plant, total = control.c2d(control.ss(A, B, np.eye(len(A)), 0), period), 0.0
    for _ in range(4000):
        u = K @ x
        total += sum((a - b) ** 2 for a, b in itertools.combinations(x[::3], 2)) + x[1::3] @ x[1::3] + x[2::3] @ x[2::3]
        total, x = total + 0.1 * u @ u, plant.A @ x + plant.B @ u
    return total


def test_table_1_gives_the_papers_thresholds_and_sparsities():
    found = running_mean_structures(TABLE_1)
    # The paper prints two decimals of the means of residues that it also rounds to two.
    assert [each.threshold for each in found] == pytest.approx([0.76, 1.79, 3.17], abs=0.01)
    assert [each.links for each in found] == [37, 15, 4]
    assert [round(100 * each.sparsity, 1) for each in found] == [32.7, 72.7, 92.7]


def test_the_five_machine_example_gives_the_structure_of_eq_7():
    (found,) = running_mean_structures([[1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0]])
    first, second = [1, 0, 1, 1, 0], [0, 1, 0, 0, 1]
    np.testing.assert_array_equal(found.omega, [first, second, first, first, second])


def test_the_weight_is_the_sum_of_eq_3():
    x = np.random.default_rng(0).normal(size=(4, 3))
    expected = sum((a - b) ** 2 for a, b in itertools.combinations(x[:, 0], 2)) + (x[:, 1:] ** 2).sum()
    assert x.ravel() @ swing_weight(4, 3) @ x.ravel() == pytest.approx(expected)


def test_the_cost_is_that_of_scipys_lyapunov_solver_and_infinite_when_unstable():
    problem, _ = small_problem()
    K, W = np.full((2, 5), 0.01), np.diag([1.0, 2, 3, 4, 5])
    P = scipy.linalg.solve_discrete_lyapunov((problem.A + problem.B @ K).T, problem.Q + K.T @ K)
    assert problem.cost(K, W) == pytest.approx(np.trace(P @ W), rel=1e-10)
    assert problem.cost(1000 * K, W) == np.inf


def test_with_nothing_forbidden_both_methods_give_the_full_lqr():
    problem, _ = small_problem()
    free, expected = (
        Pattern(np.ones((2, 5), bool), np.zeros(5, bool)),
        -control.dlqr(problem.A, problem.B, np.eye(5), np.eye(2))[0],
    )
    np.testing.assert_allclose(gdare(problem, free, **TIGHT).K, expected, atol=1e-8)
    np.testing.assert_allclose(descend(problem, free, np.zeros((2, 5)), np.eye(5), **TIGHT).K, expected, atol=1e-6)


def test_the_iteration_is_algorithm_2_as_printed():
    problem, pattern = small_problem()
    A, B, Q, R = problem.A, problem.B, problem.Q, problem.R
    P = scipy.linalg.solve_discrete_are(A, B, Q, R)
    for _ in range(200):
        psi = -np.linalg.inv(R + B.T @ P @ B) @ B.T @ P @ A
        L = psi * ~pattern.allowed
        P = scipy.linalg.solve_discrete_are(A, B, Q + L.T @ (R + B.T @ P @ B) @ L, R)
    found = gdare(problem, pattern, **TIGHT)
    assert found.ending == "converged"
    np.testing.assert_allclose(found.K, psi - L, atol=1e-8)


def test_the_descent_ends_where_a_general_optimiser_does():
    problem, pattern = small_problem()

    def cost(entries):
        K = np.zeros((2, 5))
        K[pattern.allowed] = entries
        C = problem.A + problem.B @ K
        stable = np.abs(np.linalg.eigvals(C)).max() < 1
        return np.trace(scipy.linalg.solve_discrete_lyapunov(C.T, problem.Q + K.T @ K)) if stable else 1e6

    best = scipy.optimize.minimize(cost, np.zeros(8), method="BFGS")
    found = descend(problem, pattern, np.zeros((2, 5)), np.eye(5), **TIGHT)
    np.testing.assert_allclose(found.K[pattern.allowed], best.x, atol=1e-4)  # BFGS differentiates numerically


def test_scores_are_those_of_simulating_the_plant_with_its_common_angle():
    A, B, x = rotors(1)
    found = design_sparse_lqr(swing_model(A, B, period=0.02), x)
    chosen, scored = found.choose(), lambda K: summed_cost(A, B, K, x) / found.optimal_cost - 1
    assert scored(chosen.K) == pytest.approx(chosen.suboptimality, rel=1e-6)
    assert scored(np.zeros((4, 12))) == pytest.approx(found.open_loop_suboptimality, rel=1e-6)


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([0.3, -0.05]), st.sampled_from([0.0, 0.5]))
def test_any_gain_handed_back_is_structured_stable_and_better_than_none(seed, n, damping, delay):
    A, B, x = rotors(seed, n, damping)
    found = design_sparse_lqr(swing_model(A, B, period=0.02), x, delay=delay, iterations=10)
    plant = control.c2d(control.ss(A, B, np.eye(3 * n), 0), 0.02)
    assert np.isinf(found.open_loop_suboptimality) == (damping < 0)
    assert found.choose() or damping < 0
    for each in found.candidates:
        assert (each.K is None) == bool(each.flaw)
        if each.K is not None:
            assert not each.K[~np.repeat(each.structure.omega, 3, axis=1)].any()
            np.testing.assert_allclose(each.K[:, ::3].sum(axis=1), 0, atol=1e-9)  # blind to the common angle
            poles = np.linalg.eigvals(plant.A + plant.B @ each.K)
            assert np.abs(np.delete(poles, np.abs(poles - 1).argmin())).max() < 1
            assert -1e-9 < each.suboptimality < found.open_loop_suboptimality


@pytest.mark.parametrize(
    ("seed", "damping", "flaw"),
    [
        (0, -0.3, "unstable"),
        (1, 1.0, "no better than no control"),
        (6, 1.0, "no better than no control by the time it is switched in"),
    ],
)
def test_a_gain_that_is_unstable_or_worse_than_none_is_withheld(seed, damping, flaw):
    A, B, x = rotors(seed, damping=damping)
    found = design_sparse_lqr(swing_model(A, B, period=0.02, R=10), x, methods=["gdare"], iterations=1, delay=2.0)
    withheld = next(each for each in found.candidates if each.flaw == flaw)
    assert (withheld.K, withheld.stable) == (None, flaw != "unstable")
    assert found.choose() is not withheld


def test_out_of_time_the_iteration_is_rejected_and_the_descent_keeps_what_it_has():
    A, B, x = rotors(1)
    found = design_sparse_lqr(swing_model(A, B, period=0.02), x, structures=1, time_budget=1e-9)
    iteration, descent = found.candidates
    assert (iteration.flaw, iteration.iterations, iteration.K) == ("out of time", 1, None)
    assert (descent.ending, descent.iterations, descent.flaw) == ("out of time", 1, None)


def test_the_rule_decides_among_the_sound_candidates():
    A, B, x = rotors(2, n=6)
    found = design_sparse_lqr(swing_model(A, B, period=0.02), x, methods=["descent"])
    dense, middle, sparse = found.candidates
    assert (found.choose("sparsest"), found.choose("cheapest")) == (sparse, dense)
    assert found.choose("sparsest", max_suboptimality=middle.suboptimality) is middle
    assert found.choose("cheapest", min_sparsity=middle.sparsity) is middle
    assert found.choose(max_suboptimality=middle.suboptimality, min_sparsity=sparse.sparsity) is None


def test_bad_arguments_are_refused_by_name():
    A, B, x = rotors(0)
    model = swing_model(A, B, period=0.02)
    for call, message in [
        (lambda: swing_model(A - np.eye(12), B, period=0.02), "all angles turn together"),
        (lambda: swing_model(A, B[:, :0], period=0.02), "B has shape"),
        (lambda: swing_model(A, B, period=0.02, R=[1, 2]), "R has 2 entries"),
        (lambda: design_sparse_lqr(model, x[1:]), "Give 12 numbers"),
        (lambda: design_sparse_lqr(model, 0 * x), "at rest"),
        (lambda: design_sparse_lqr(model, x, methods=["newton"]), "methods is"),
        (lambda: running_mean_structures([[-1.0]]), "magnitudes"),
    ]:
        with pytest.raises(DesignError, match=message):
            call()
