"""The mathematics of the double-layered controller, with no FMU."""

import casadi
import networkx as nx
import numpy as np
import pypower.api
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import cont2discrete

from gridcontrol import ControlledBus, DesignError, RegionMpc, SafetyFilter, check_regions, regions_by_hops

PAPER = SafetyFilter(low=-0.2, high=0.2, low_threshold=-0.1, high_threshold=0.1, gamma=100.0)


@pytest.mark.parametrize(
    ("df", "v", "expected"),
    [(-0.1, 1e6, 0), (-0.15, 99, 0), (-0.15, 130, 30), (-0.2, 70, 70), (-0.2, -70, 0), (-0.3, 0, 50)],
)
def test_the_top_layer_is_equation_12_on_both_sides(df, v, expected):
    assert PAPER.correction(df=df, v=v) == pytest.approx(expected)
    assert PAPER.correction(df=-df, v=-v) == pytest.approx(-expected)


@given(M=st.floats(20, 500), period=st.floats(1e-3, 0.015))
def test_a_sampled_filter_stops_its_largest_deficit_from_any_start_and_not_much_more(M, period):
    def lowest(v):
        starts = np.linspace(-0.2, -0.09, 221)
        return min(df + period * (PAPER.correction(df=df, v=v) - v) / M for df in starts)

    most = PAPER.largest_deficit(M=M, period=period)
    assert lowest(most) >= -0.2 - 1e-12
    assert lowest(1.01 * (most + PAPER.gamma)) < -0.2


@given(alpha=st.floats(1e-3, 1e3), plan=st.floats(-1e6, 1e6), period=st.floats(1e-3, 100))
def test_no_plan_can_keep_the_low_pass_filter_from_decaying(alpha, plan, period):
    assert abs(ControlledBus().advance(alpha, plan=plan, df=0.0, period=period)) < alpha


def test_epsilon_times_t_of_one_is_refused():
    with pytest.raises(DesignError, match="epsilon T is 2 × 0.5 = 1"):
        ControlledBus(epsilon=2.0, T=0.5)


def test_two_hops_give_the_regions_of_the_paper():
    graph = nx.empty_graph(range(1, 40))
    graph.add_edges_from(pypower.api.case39()["branch"][:, :2].astype(int).tolist())
    regions = regions_by_hops(graph, protected=[30, 31, 32, 37], controlled=[3, 7, 25], hops=2)
    assert regions == [[1, 2, 3, 25, 26, 30, 37], [5, 6, 7, 11, 31], [10, 11, 13, 32]]
    check_regions(regions, [3, 7, 25, 30, 31, 32, 37])
    with pytest.raises(DesignError, match="11 is controlled, and lies in regions 2 and 3"):
        check_regions(regions, [11])
    with pytest.raises(DesignError, match="4 is controlled, but lies in no region"):
        check_regions(regions, [4])
    assert len(regions_by_hops(graph, protected=[30, 31, 32, 37], controlled=[11, 25], hops=2)) == 2


def uncondensed(D, b, M, E, buses, bands, flow, df, alpha, p, *, step, d):
    """Eq. 3 per unit, with a variable for each line's flow, each frequency and each α at each step."""
    (m, n), inputs, steps = D.shape, len(buses), len(p)
    S = np.eye(n)[:, list(buses)]
    A = np.zeros((m + n + inputs,) * 2)
    f, w, a = slice(m), slice(m, m + n), slice(m + n, None)
    A[f, w], A[w, f], A[w, w], A[w, a] = b[:, None] * D, -D.T / M[:, None], np.diag(-E / M), S / M[:, None]
    A[a, w], A[a, a] = -S.T, np.diag([-1 / bus.T for bus in buses.values()])
    B = np.eye(len(A))[:, m:] / np.r_[M, np.ones(inputs)]
    Ad, Bd, *_ = cont2discrete((A, B, np.eye(len(A)), 0 * B), step)
    problem = casadi.Opti()
    x, u, beta = problem.variable(len(A), steps + 1), problem.variable(inputs), problem.variable()
    most = np.abs(alpha) * [bus.epsilon for bus in buses.values()]
    problem.subject_to([x[:, 0] == np.r_[flow, df, alpha], problem.bounded(-most, u, most)])
    problem.subject_to([x[:, k + 1] == Ad @ x[:, k] + Bd[:, :n] @ p[k] + Bd[:, n:] @ u for k in range(steps)])
    for bus, (low, high) in bands.items():
        problem.subject_to([x[m + bus, 1:] >= low - beta, x[m + bus, 1:] <= high + beta])
    problem.minimize(casadi.dot(casadi.DM([bus.c for bus in buses.values()]), u**2) + steps * d * beta**2)
    problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-12})
    solution = problem.solve()
    return solution.value(u), solution.value(beta)


@given(seed=st.integers(0, 2**32), size=st.integers(3, 7), sign=st.sampled_from([-1, 1]), idle=st.booleans())
def test_the_condensed_qp_agrees_with_the_uncondensed_one_under_ipopt(seed, size, sign, idle):
    random, steps, step = np.random.default_rng(seed), 20, 0.05
    graph = nx.connected_watts_strogatz_graph(size, 2, 0.5, seed=seed)
    M, E, b = random.uniform(0.1, 1.5, size), random.uniform(0.5, 2, size), random.uniform(20, 600, len(graph.edges))
    graph.add_nodes_from((node, {"M": 100 * M[node], "E": 100 * E[node]}) for node in range(size))
    graph.add_edges_from([(*edge, {"k": 100 * each}) for edge, each in zip(graph.edges, b, strict=True)])
    D = nx.incidence_matrix(graph, oriented=True).toarray().T
    chosen = random.permutation(size)[:3].tolist()
    buses = {bus: ControlledBus(c=random.uniform(1, 4), epsilon=random.uniform(1, 1.9), T=0.5) for bus in chosen}
    bands = {chosen[2]: (-0.2, 0.15), chosen[0]: (-0.1, 0.2)}
    flow, boundary = random.normal(0, 0.1, len(b)), random.normal(0, 0.05, size)
    df, p = sign * random.uniform(0.1, 0.2, size), sign * random.uniform(0.2, 0.8, (steps, size))
    alpha, d = random.normal(0, 0.5, 3) * [1, not idle, 1], 10 ** random.uniform(-1, 3)

    u, beta = uncondensed(D, b, M, E, buses, bands, flow, df, alpha, p - boundary, step=step, d=d)
    mpc = RegionMpc(graph, controlled=buses, protected=bands, horizon=steps * step, step=step, d=d)
    plan = mpc.solve(df=df, p_tie=100 * (D.T @ flow + boundary), alpha=100 * alpha, injection=100 * p)

    assert beta > 1e-4  # the band binds, so the case says something
    np.testing.assert_allclose([*plan.u / 100, plan.beta], [*u, beta], atol=1e-5)  # an interior point's accuracy


def one_bus(**options):
    graph = nx.Graph()
    graph.add_node("b", M=50.0, E=100.0)
    return RegionMpc(graph, **{"controlled": {"b": ControlledBus()}, "protected": {"b": (-0.2, 0.2)}} | options)


def test_nothing_is_planned_while_the_band_holds_or_when_a_measurement_is_lost():
    calm, lost = (one_bus().solve(df=[df], p_tie=[0], alpha=[5], injection=[-10]) for df in (-0.1, np.nan))
    assert (calm.u, calm.beta, calm.failure) == ([0], 0, None)
    assert lost.u == [0] and "not finite" in lost.failure


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protected": {}}, "no protected bus"),
        ({"controlled": {}}, "b is not a controlled bus"),
        ({"protected": {"b": (0.2, -0.2)}}, "the lower first"),
        ({"horizon": 1e9}, "The limits are"),
        ({"d": 0}, "d is 0"),
    ],
)
def test_an_mpc_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(DesignError, match=message):
        one_bus(**options)
