"""A linear model of an area from its step responses, with a bound on its error.

The responses are Laplace-transformed just right of the axis, so that their tails need not have died away. A rational
function is fitted to that by Gustavsen and Semlyen, "Rational approximation of frequency domain responses by vector
fitting", with the lowest order that does about as well as any.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from gridcontrol.errors import DesignError
from gridcontrol.plug_and_play.problem import AreaResponse
from gridcontrol.state_space import StateSpace, side_by_side

MOST_ORDER = 14
DECAY = 9.0  # of the transform's exponential window, over the whole record
POINTS = 120
QUOTED = (0.01, 10.0)  # rad/s
ROUNDS = 12
SAFETY = 2.0  # a fit follows some of the noise, so it is further from the plant than from the measurements


class Identified(NamedTuple):
    response: AreaResponse
    misfit: float  # the largest relative error from 0.01 to 10 rad/s


def identify(responses: np.ndarray, step: float) -> Identified:
    """`responses[trial, input]` is df, from time 0 on, for each unit of a step in u (input 0) or p_tie (input 1).

    The model is fitted to the first trial. The others, with steps of other sizes, add their nonlinearity and noise to
    the error bound.
    """
    if not np.abs(responses[0]).max(axis=1).all():
        raise DesignError("df does not answer both u and p_tie. Check the plant's ports.")
    duration = step * (responses.shape[-1] - 1)
    omega = np.geomspace(1 / duration, min(60.0, 1 / step), POINTS)
    s = DECAY / duration + 1j * omega
    measured = _transforms(responses, step, s)
    sizes = np.maximum(abs(measured[0]), 1e-3 * abs(measured[0, 1]))  # df/u soon falls far below df/p_tie
    weights = 1 / (sizes * np.maximum(1, omega / QUOTED[1]) ** 2)
    fits = [_vector_fit(s, measured[0], weights, order) for order in range(1, MOST_ORDER + 1)]
    misfits = np.array([(abs(fit.response(s)[:, 0].T - measured[0]) * weights).max() for fit in fits])
    spread = (abs(measured - measured[0]) * weights).max()
    model = fits[np.flatnonzero(misfits <= max(2 * misfits.min(), spread, 1e-4))[0]]
    error = maximum_filter1d(abs(model.response(s)[:, 0].T - measured).max(axis=0) / sizes, 5, axis=1)
    quoted = (omega >= QUOTED[0]) & (omega <= QUOTED[1])
    on_axis = np.maximum(sizes, abs(model.response(1j * omega)[:, 0].T))
    poles = np.linalg.eigvals(model.A)[:, None]
    nearer = (abs(s - poles) / abs(1j * omega - poles)).max(axis=0)  # the axis is to a pole, which magnifies its error
    bound = SAFETY * nearer**2 * np.maximum(error, np.median(error, axis=1, keepdims=True)) * on_axis
    return Identified(AreaResponse(model, np.vstack([omega, bound])), float(error[:, quoted].max()))


def _transforms(responses: np.ndarray, step: float, s: np.ndarray) -> np.ndarray:
    """The Laplace transforms of the slopes of cubic splines through the responses, by Gauss's rule on each piece."""
    times = step * np.arange(responses.shape[-1])
    slopes = CubicSpline(times, responses, axis=-1).derivative()
    nodes, shares = np.polynomial.legendre.leggauss(3)
    offsets, found = step * (nodes + 1) / 2, []
    values = slopes(times[:-1] + offsets[:, None])
    for point in s:
        window = np.exp(-point * times[:-1])
        found.append((values @ window.real + 1j * (values @ window.imag)) @ (shares * np.exp(-point * offsets)))
    return step / 2 * np.moveaxis(np.array(found), 0, -1)


def _vector_fit(s: np.ndarray, G: np.ndarray, weights: np.ndarray, order: int) -> StateSpace:
    """A stable, strictly proper system with one output, whose two inputs have the responses G."""
    poles = -np.geomspace(0.03, 30, order + 2)[1:-1].astype(complex)
    for _ in range(ROUNDS):
        A, b, basis = _partial_fractions(poles, s)
        none = np.zeros_like(basis)
        rows = np.block([[basis, none, -G[0, :, None] * basis], [none, basis, -G[1, :, None] * basis]])
        poles = np.linalg.eigvals(A - b * _least_squares(rows, G.ravel(), weights.ravel())[2 * order :])
        poles = -np.maximum(abs(poles.real), 1e-6) + 1j * poles.imag
    A, b, basis = _partial_fractions(poles, s)
    residues = np.column_stack([_least_squares(basis, *each) for each in zip(G, weights, strict=True)])
    return StateSpace(A.T, residues, b.T, np.zeros((1, 2)))


def _partial_fractions(poles: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Real A and b with these poles, and (sI - A)⁻¹ b at each s."""
    blocks = [np.array([[p.real, p.imag], [-p.imag, p.real]] if p.imag else [[p.real]]) for p in poles[poles.imag >= 0]]
    parts = side_by_side([StateSpace(A, np.eye(len(A), 1), np.eye(len(A)), np.zeros((len(A), 1))) for A in blocks])
    b = parts.B.sum(axis=1, keepdims=True)
    return parts.A, b, parts._replace(B=b, D=0 * b).response(s)[..., 0]


def _least_squares(rows: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, values = rows * weights[:, None], values * weights
    sizes = np.linalg.norm(rows, axis=0) + math.ulp(0.0)
    return np.linalg.lstsq(np.vstack([rows.real, rows.imag]) / sizes, np.append(values.real, values.imag))[0] / sizes
