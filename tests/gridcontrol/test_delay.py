import math

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import gridcontrol as gc
from tests.gridcontrol.cases import S1, S2, design, loop, network


def split(G):
    own = G * np.kron(np.eye(len(G)), np.ones(4))
    return own, G - own


def start():
    x = np.zeros(24)
    x[::4] = [0.1, 0, -0.05, 0.02, 0, 0.03]
    return x


def simulate_dde(found, links, delay, steps=100):
    """The full-size delay equation on the ties S1 by the trapezoidal rule; df over 300 delays."""
    (A, B), (own, remote) = network(found.problem, S1), split(found.gain(links).toarray())
    half = delay / steps / 2
    implicit = np.linalg.inv(np.eye(24) - half * (A + B @ own))
    now, past = implicit @ (np.eye(24) + half * (A + B @ own)), half * implicit @ B @ remote
    x = [start()] * (steps + 1)
    for _ in range(300 * steps):
        x.append(now @ x[-1] + past @ (x[-1 - steps] + x[-steps]))
    return np.array(x)[:, ::4]


def simulate_sampled(found, period, periods):
    (A, B), (own, remote) = network(found.problem, S1), split(found.gain(S1).toarray())
    step = expm(np.block([[A, B], [np.zeros((6, 30))]]) * period)[:24]
    x = [start()] * (periods + 1)
    for _ in range(6000):
        x.append(step @ np.r_[x[-1], own @ x[-1] + remote @ x[-1 - periods]])
    return np.array(x)[:, ::4]


def grows(df):
    *_, earlier, _, last = np.array_split(np.abs(df), 6)
    return last.max() > max(earlier.max(), 1e-9)


@pytest.mark.parametrize("links", [S1, S2])
def test_a_simulation_decays_below_the_margin_and_grows_above_it(links):
    found = design("coupled")
    margin = gc.delay_margin(loop(found.gain(links)))
    assert not grows(simulate_dde(found, links, 0.99 * margin.delay))
    df = simulate_dde(found, links, 1.01 * margin.delay)
    assert grows(df)
    tail = df[len(df) // 2 :, np.abs(df[-100:]).max(axis=0).argmax()]
    hz = np.count_nonzero(np.diff(np.sign(tail))) / 2 / (len(tail) * 1.01 * margin.delay / 100)
    assert hz == pytest.approx(margin.hz, rel=0.02)  # 1 % more delay, and whole half-cycles counted


@pytest.mark.parametrize(("tuning", "period"), [("coupled", 0.01), ("coupled", 0.04), ("plain", 0.3)])
def test_the_sampled_margin_lies_between_the_right_whole_periods(tuning, period):
    found = design(tuning)
    periods = math.ceil(gc.delay_margin(loop(found.gain(S1)), period=period).delay / period)
    assert not grows(simulate_sampled(found, period, periods - 1))
    assert grows(simulate_sampled(found, period, periods))


def test_weak_neighbour_gains_tolerate_any_delay():
    margin = gc.delay_margin(loop(design().gain(S1)))
    assert (margin.delay, margin.hz) == (math.inf, None)
    assert not any(grows(simulate_dde(design(), S1, delay, steps=50)) for delay in (0.3, 0.7, 2))
    assert gc.delay_margin(loop(gc.IntegralControl(0.1).gain(S1))).delay == math.inf


def pair(a, b):
    """d(df_1)/dt = -a df_1 + b df_2 and d(df_2)/dt = -a df_2 - b df_1, all by control, with no tie."""
    mass = gc.LinearPlant([[0]], [[1, -1, -1]], [[1], [0]])
    return gc.assemble_loop({1: mass, 2: mass}, [], gain=np.kron([[-a, b], [-b, -a]], [1, 0, 0, 0]), bias=1)


@pytest.mark.parametrize("b", [1.0001, 2, 50])
def test_closed_form(b):
    omega = math.sqrt(b**2 - 1)  # of s + 1 = j b exp(-s τ)
    margin = gc.delay_margin(pair(1, b))
    assert (margin.delay, margin.hz) == pytest.approx((math.atan2(1, omega) / omega, omega / (2 * math.pi)))
    assert gc.delay_margin(pair(1, 1 / b)).delay == math.inf


def test_a_period_near_its_limit_is_searched_by_whole_periods():
    def radius(periods):  # of z^(d + 1) + 0.7 z^d = 0.6 j, which is the pair sampled every second
        return np.abs(np.roots(np.polyadd([1, 0.7] + [0] * periods, [-0.6j]))).max()

    assert gc.delay_margin(pair(1.7, 0.6), period=1).delay == next(d for d in range(50) if radius(d) >= 1)


def test_an_unstable_loop_has_no_margin():
    margin = gc.delay_margin(loop(-design().gain(S1)))
    assert (margin.delay, margin.statement) == (0, "The loop is not stable even without delay.")


def test_size_limit():
    ring = nx.cycle_graph(18)
    with pytest.raises(gc.DesignError, match="up to 1250, not 1278"):
        gc.delay_margin(loop(design().gain(ring), ring))
