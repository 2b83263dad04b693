import control
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import gridcontrol as gc
from tests.gridcontrol.cases import AREA, PLANT, S1, S3I, closed, design, loop


def assert_same_spectrum(found, expected, *, zeros):
    expected = expected[np.argsort(np.abs(expected))]
    assert np.abs(expected[:zeros]).max() < 1e-7
    distance = np.abs(found[:, None] - expected[zeros:])
    assert distance.shape[0] == distance.shape[1]
    assert max(distance.min(axis=0).max(), distance.min(axis=1).max()) < 1e-6  # round-off, with entries up to 1e4


@pytest.mark.parametrize(("graph", "islands"), [(S1, 1), (S3I, 2)])
def test_identical_areas_have_the_papers_spectrum_less_one_zero_per_island(graph, islands):
    result = gc.closed_loop_modes(loop(design().gain(graph), graph))
    assert result.stable
    assert len(result.removed) == islands
    assert_same_spectrum(result.eigenvalues, np.linalg.eigvals(closed(design(), graph)), zeros=islands)


@given(st.integers(0, 10**6))
def test_a_random_mix_agrees_with_a_model_wired_signal_by_signal(seed):
    rng, ties = np.random.default_rng(seed), [(0, 1, 1.0), (1, 2, 2.0), (2, 0, 0.5)]
    G, bias, plants, blocks = rng.normal(size=(3, 12)) / 5, rng.uniform(1, 2, 3), {}, []
    for i in range(3):
        n = i + 1
        plants[i] = p = gc.LinearPlant(*(rng.normal(size=shape) / 3 for shape in [(n, n), (n, 3), (2, n), (2, 3)]))
        blocks.append((p.A, p.B[:, ::2], p.C, p.D[:, ::2]))
    # The oracle keeps one flow per tie. Its outputs are 3 × (df, p_gen), 3 flows, 3 ∫ace; its inputs 3 × (u, p_tie),
    # 3 flow rates and 3 aces.
    blocks.append((np.zeros((6, 6)), np.eye(6), np.eye(6), np.zeros((6, 6))))
    parts = control.ss(*(block_diag(*matrices) for matrices in zip(*blocks, strict=True)))
    y, incidence = np.eye(12), np.array([[1, 0, -1], [-1, 1, 0], [0, -1, 1]])
    df, p_gen, p_tie, wiring = y[0:6:2], y[1:6:2], incidence @ y[6:9], np.zeros((12, 12))
    wiring[0:6:2], wiring[1:6:2] = G @ np.stack([df, p_gen, p_tie, y[9:]], axis=1).reshape(12, 12), p_tie
    wiring[6:9], wiring[9:] = [k * (df[a] - df[b]) for a, b, k in ties], bias[:, None] * df + p_tie

    result = gc.closed_loop_modes(gc.assemble_loop(plants, ties, gain=G, bias=bias))

    assert_same_spectrum(result.eigenvalues, parts.feedback(wiring, sign=1).poles(), zeros=1)


def extended(rate=0.0, reads=0.0, feeds=0.0):
    """The thermal plant with one more state w: dw/dt = rate w + reads p_gen, and w feeds the turbine."""
    A = block_diag(PLANT.A, rate)
    A[2, 1], A[1, 2] = reads, feeds
    return gc.LinearPlant(A, np.vstack([PLANT.B, [0, 0, 0]]), np.eye(2, 3))


@pytest.mark.parametrize("period", [None, 0.01])
def test_structural_zero_modes_are_removed_and_named(period):
    plants = {"1": extended(feeds=1), "2": extended(reads=-1)}  # an unused lag and a stored energy
    result = gc.closed_loop_modes(loop(np.zeros((6, 24)), plants=plants), period=period)
    assert result.stable
    assert len(result.eigenvalues) == 6 * 2 + 5
    assert {"1: state 3, which nothing moves", "2: state 3, an integrator that nothing reads"} < set(result.removed)


@pytest.mark.parametrize("period", [None, 0.01])
def test_real_marginal_and_unstable_modes_are_not_hidden(period):
    creeping = gc.closed_loop_modes(loop(design().gain(S1), plants={"4": extended(rate=1e-6)}), period=period)
    assert creeping.verdict == "unstable"
    assert creeping.abscissa == pytest.approx(1e-6)
    assert creeping.modes[0].areas == (("4", pytest.approx(1)),)

    mass = gc.LinearPlant([[0]], [[1, -1, -1]], [[1], [0]])  # no damping and no governor: df drifts
    alone = gc.assemble_loop({"a": mass}, [], gain=np.zeros((1, 4)), bias=1)
    assert gc.closed_loop_modes(alone, period=period).verdict == "marginal"


def test_two_masses_swing_at_the_closed_form_frequency():
    mass = gc.LinearPlant([[-0.2]], [[0, -1, -1]], [[1], [0]])  # the difference obeys s² + 0.2 s + 2 k = 0
    pair = gc.assemble_loop({"a": mass, "b": mass}, [("a", "b", 8)], gain=np.zeros((2, 8)), bias=1)
    mode = gc.closed_loop_modes(pair).modes[0]
    assert (mode.hz, mode.damping) == pytest.approx((np.sqrt(16 - 0.01) / (2 * np.pi), 0.1 / 4))
    assert dict(mode.areas) == pytest.approx({"a": 0.5, "b": 0.5})


def test_a_flipped_gain_is_refused():
    assert gc.closed_loop_modes(loop(-design().gain(S1))).verdict == "unstable"


def test_the_sampled_verdict_changes_at_the_period_limit():
    limit, assembled = gc.period_limit(design("coupled"), S1), loop(design("coupled").gain(S1))
    verdicts = [gc.closed_loop_modes(assembled, period=limit * factor).verdict for factor in (0.999, 1.001)]
    assert verdicts == ["stable", "unstable"]


def test_a_sampled_controller_sees_its_last_output_through_feedthrough():
    direct = gc.LinearPlant([[-1]], [[0, -1, -1]], [[1], [0]], [[0, 0, 0], [1, 0, 0]])  # p_gen = u
    echo = gc.assemble_loop({"a": direct}, [], gain=[[0, -1.5, 0, 0]], bias=1)  # u ← -1.5 u
    assert gc.closed_loop_modes(echo, period=0.1).abscissa == pytest.approx(np.log(1.5) / 0.1)
    with pytest.raises(gc.DesignError, match="1.5 times.*Give the period"):
        gc.closed_loop_modes(echo)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plants": {}}, "plants is empty"),
        ({"plants": {"a": gc.LinearPlant(PLANT.A, AREA.B, PLANT.C)}}, "B of area a has shape"),
        ({"plants": dict.fromkeys(nx.path_graph(400), PLANT)}, "1600 states.*limited to 1500"),
        ({"ties": [("a", "c", 1)]}, "between 'a' and 'c'"),
        ({"ties": [("a", "b", -1)]}, "k of the tie between a and b"),
        ({"gain": np.zeros((2, 4))}, "gain has shape"),
        ({"bias": [1, 2, 3]}, "bias has shape"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    arguments = {"plants": {"a": PLANT, "b": PLANT}, "ties": [], "gain": np.zeros((2, 8)), "bias": 1}
    with pytest.raises(gc.DesignError, match=message):
        gc.assemble_loop(**arguments | changes)
