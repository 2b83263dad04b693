"""The longest delay of the neighbours' data that an assembled loop tolerates.

Let T(s) be the undelayed closed loop from an addition to u to the neighbours' share of u. A delay τ adds
(exp(-s τ) - 1) times that share, so a root lies at s = jω when an eigenvalue t of T(jω) has exp(-jωτ) = 1 + 1/t.
That needs Re t = -1/2, and so a zero of T(s) ⊗ I + I ⊗ T(-s) + I at jω. Those zeros are the eigenvalues of one
matrix, so no crossing can slip between the points of a sweep.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.linalg
from scipy.optimize import brentq

from gridcontrol._linalg import balancing, rescaled
from gridcontrol.errors import DesignError
from gridcontrol.loop import ClosedLoop
from gridcontrol.loop_stability import closed_loop_modes
from gridcontrol.state_space import StateSpace

MAX_SIZE = 1250  # states × areas: 17 areas of four states
_MAX_QUEUE = 400  # delayed values kept as states, where whole periods are tried one by one


@dataclass(frozen=True)
class DelayMargin:
    """The loop is stable for every delay below `delay`."""

    delay: float  # s; `math.inf` if no delay destabilises it, 0 if it is not stable to begin with
    hz: float | None  # of the oscillation that sets in
    crossings: tuple[tuple[float, float], ...]  # (delay, hz): each frequency that a root can cross at, soonest first
    statement: str
    assumptions: str


def _eigenvalues(T: StateSpace, frequency: float) -> np.ndarray:
    """Of the transfer matrix, by ascending real part."""
    return np.sort(np.linalg.eigvals(T.response(1j * frequency)))


def delay_margin(loop: ClosedLoop, *, period: float | None = None) -> DelayMargin:
    """The margin when each area uses its own state at once, and all others' (the gain's other blocks) after a delay.

    With `period` the loop is sampled and u is held. The verdict is then on delays of whole periods: `delay` may fall
    between two, and all below it are stable. States × areas may be up to 1,250.
    """
    assumptions = "Deviations are small, the topology is fixed, every link has the same constant delay, and " + (
        "control is continuous." if period is None else f"it is a whole number of periods of {period} s."
    )

    def result(delay: float, statement: str, crossings: list[tuple[float, float]] | None = None) -> DelayMargin:
        return DelayMargin(
            delay, crossings[0][1] if crossings else None, tuple(crossings or ()), statement, assumptions
        )

    remote = loop.G * (1 - np.kron(np.eye(len(loop.G)), np.ones(4)))
    listening = remote.any(axis=1)
    if (size := len(loop.A) * listening.sum()) > MAX_SIZE:
        raise DesignError(
            f"loop has {len(loop.A)} states and {listening.sum()} areas that use others' data. The delay margin "
            f"takes a product of up to {MAX_SIZE}, not {size}. Analyse a part of the grid, or simulate the delay."
        )
    if not closed_loop_modes(loop, period=period, count=0).stable:
        return result(0.0, "The loop is not stable even without delay.")
    if not listening.any():
        return result(math.inf, "No area uses another's data, so no delay matters.")

    A, B, C, D = loop.closed(period)
    d, remote = balancing(A), remote[listening]
    T = StateSpace(rescaled(A, d), B[:, listening] / d[:, None], remote @ C * d, remote @ D[:, listening])
    continuous = T if period is None else T.bilinear()
    if np.linalg.eigvals(continuous.D).real.min() <= -0.5:  # the delayed path has a gain of 1 at the top frequency
        if period is None:
            return result(0.0, "u reaches the neighbours at once and so strongly that any delay destabilises the loop.")
        crossings = [_by_whole_periods(T, period)]
    else:
        crossings = _crossings(continuous, period)
    if not crossings:
        return result(math.inf, "The loop is stable whatever the delay.")
    delay, hz = crossings[0]
    return result(
        delay, f"The loop is stable for delays below {delay:.4g} s; it then swings at {hz:.3g} Hz.", crossings
    )


def _crossings(T: StateSpace, period: float | None) -> list[tuple[float, float]]:
    """Each crossing is found on T itself, between probes that the zeros place on either side of it."""
    zeros = _zeros(T)
    marks = np.unique(zeros.imag[zeros.imag > np.abs(zeros.real)])  # generous: a needless mark costs one probe
    if not marks.size:
        return []
    probes = np.r_[marks[0] / 2, np.sqrt(marks[:-1] * marks[1:]), 2 * marks[-1]]
    sides = [(probe, _eigenvalues(T, probe).real > -0.5) for probe in probes]
    found: list[tuple[float, float]] = []
    for (low, before), (high, after) in pairwise(sides):
        for k in np.flatnonzero(before != after):
            at = brentq(lambda w, k=k: _eigenvalues(T, w)[k].real + 0.5, low, high, xtol=1e-14 * low)
            omega = at if period is None else 2 * math.atan(at) / period
            # In a symmetric grid several eigenvalues cross together, each with a phase of its own.
            t = _eigenvalues(T, at)
            together = t[np.abs(t.real - t[k].real) <= 1e-7 * np.abs(t)]
            delay, hz = float((-np.angle(1 + 1 / together) % math.tau).min() / omega), omega / math.tau
            if not any(math.isclose(hz, known) for _, known in found):
                found.append((delay, hz))
    return sorted(found)


def _zeros(T: StateSpace) -> np.ndarray:
    """Of T(s) ⊗ I + I ⊗ T(-s) + I."""
    one = np.eye(len(T.D))
    A = scipy.linalg.block_diag(np.kron(T.A, one), np.kron(one, -T.A))
    B = np.vstack([np.kron(T.B, one), np.kron(one, T.B)])
    C = np.hstack([np.kron(T.C, one), np.kron(one, -T.C)])
    D = np.kron(T.D, one) + np.kron(one, T.D + one)
    return np.linalg.eigvals(A - B @ np.linalg.solve(D, C))


def _by_whole_periods(T: StateSpace, period: float) -> tuple[float, float]:
    """The first whole number of periods that is unstable, as (delay, hz), with the delay line as states."""
    n, m = T.B.shape
    for periods in range(1, _MAX_QUEUE // m + 1):
        A = scipy.linalg.block_diag(T.A - T.B @ T.C, np.eye(periods * m, k=-m))
        A[n : n + m, :n], A[:n, -m:] = T.C, T.B
        if abs(worst := max(np.linalg.eigvals(A), key=abs)) >= 1:
            return periods * period, float(abs(np.angle(worst)) / (math.tau * period))
    raise DesignError(
        f"period is {period:g} s, so long that the margin must be sought one period at a time; the loop is stable up "
        f"to {periods} periods, where that search ends. Give a shorter period."
    )
