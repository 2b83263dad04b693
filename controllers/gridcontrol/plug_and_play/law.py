"""One area's law, u = -ki ∫ace + Σ_k lag_k(a_k bias df + b_k p_tie), which is linear in its gains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridcontrol.state_space import StateSpace

LAGS = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)  # s; 0 is the direct term
SLOW_LAGS = (0.0, 4.0, 16.0)
SLOW = 0.5  # s; beyond this period, samples of df and p_tie would alias tie-line swings, so only the mean ace is used


def lags_of(period: float) -> tuple[float, ...]:
    return LAGS if period <= SLOW else SLOW_LAGS


def terms(period: float, bias: float) -> StateSpace:
    """The difference equation from [df, p_tie, ∫ace] to the terms that the gains multiply."""
    poles = np.exp(-period / np.array(lags_of(period)[1:]))
    B = (1 - poles)[:, None]
    lags = StateSpace(np.diag(poles), B, np.pad(np.diag(poles), ((1, 0), (0, 0))), np.vstack([[1.0], B]))
    if period <= SLOW:
        A, B, C, D = (np.kron(np.eye(2), part) for part in lags)
        scale = np.repeat([bias, 1.0], len(lags.C))[:, None]
        A, B, C, D = StateSpace.static(np.eye(2, 3)).then(StateSpace(A, B, scale * C, scale * D))
    else:
        integral = np.eye(3)[2:]
        A, B, C, D = StateSpace(np.zeros((1, 1)), integral, -np.eye(1) / period, integral / period).then(lags)
    return StateSpace(A, B, np.pad(C, ((1, 0), (0, 0))), np.vstack([[0.0, 0.0, -1.0], D]))


def term_responses(omega: np.ndarray, period: float, bias: float) -> tuple[np.ndarray, np.ndarray]:
    """F and P of u = (F gains) df + (P gains) p_tie, with the hold and without aliasing."""
    s = 1j * omega[:, None]
    each, hold = terms(period, bias).response(np.exp(s[:, 0] * period)), -np.expm1(-s * period) / (s * period)
    return hold * (each[..., 0] + bias * each[..., 2] / s), hold * (each[..., 1] + each[..., 2] / s)


@dataclass(frozen=True)
class LocalLaw:
    """`gains` are ki in 1/s, then the a_k and the b_k. With a period above 0.5 s they are ki and those on the ace."""

    gains: tuple[float, ...]
    period: float  # s
    bias: float  # MW/Hz

    def on_filters(self) -> StateSpace:
        """From [df, p_tie, ∫ace] to u. Its states do not depend on the gains, so another law can take them over."""
        return terms(self.period, self.bias).then(StateSpace.static(np.array([self.gains])))

    def minimal(self) -> StateSpace:
        """The same, with one state for each lag."""
        A, B, C, D = self.on_filters()
        if self.period > SLOW:
            return StateSpace(A, B, C, D)
        n = len(A) // 2
        return StateSpace(A[:n, :n], (C.T * B).reshape(2, n, 3).sum(axis=0), np.ones((1, n)), D)
