"""Discrete LQR with zeros prescribed in the gain: the generalised Riccati iteration, and descent on the cost."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.linalg

from gridcontrol._lyapunov import lyapunov, squarings
from gridcontrol.errors import DesignError

Ending = Literal["converged", "not converged", "diverged", "out of time"]

RUNAWAY = 1e6  # times the unconstrained P
HALVINGS = HEWER_STEPS = 30


@dataclass(frozen=True, eq=False)
class Regulator:
    """Minimise Σ x'Qx + u'Ru subject to x(k+1) = A x(k) + B u(k), with u = K x."""

    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    R: np.ndarray

    @cached_property
    def optimum(self) -> np.ndarray:
        """P of eq. 12: with any gain allowed, the least cost from x is x'Px."""
        try:
            return scipy.linalg.solve_discrete_are(self.A, self.B, self.Q, self.R)
        except (np.linalg.LinAlgError, ValueError) as error:
            raise DesignError(
                "The Riccati equation has no stabilising solution. "
                "Check that the control can move every mode that does not decay by itself."
            ) from error

    def greedy(self, P: np.ndarray) -> np.ndarray:
        """Ψ(P) of eq. 18: the best gain for one step, if P gives the cost from there on."""
        return -np.linalg.solve(self.R + self.B.T @ P @ self.B, self.B.T @ P @ self.A)

    def cost(self, K: np.ndarray, W: np.ndarray) -> float:
        """The mean cost from states of covariance W, which is x x' for one state. Infinite if K does not stabilise."""
        powers = squarings(self.A + self.B @ K)
        return math.inf if powers is None else float(np.vdot(lyapunov(powers, self.Q + K.T @ self.R @ K), W))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The gains that may be used: zero outside `allowed`, and with each row's entries on `relative` adding up to 0."""

    allowed: np.ndarray  # (inputs, states) of bool
    relative: np.ndarray  # (states,) of bool: those of which only differences are fed back

    def project(self, K: np.ndarray) -> np.ndarray:
        """The nearest such gain. With no relative states it is K ∘ I_Ω of eq. 19."""
        tied = self.allowed & self.relative
        means = (K * tied).sum(axis=1, keepdims=True) / np.maximum(tied.sum(axis=1, keepdims=True), 1)
        return K * self.allowed - means * tied

    @cached_property
    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """For each free parameter: the input that it drives, and the combination of states that it multiplies."""
        inputs, states = np.nonzero(self.allowed)
        measured = np.eye(len(self.relative))[states]
        first_tied = (self.allowed & self.relative).argmax(axis=1)
        measured[np.arange(len(states)), first_tied[inputs]] -= self.relative[states]
        free = measured.any(axis=1)
        return inputs[free], measured[free]


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where a method stopped. The gain has the pattern, but need not stabilise."""

    K: np.ndarray
    iterations: int
    ending: Ending
    seconds: float  # of processor time


def gdare(problem: Regulator, pattern: Pattern, *, tolerance: float, iterations: int, budget: float) -> Iterate:
    """Algorithm 2 of Jain, Chakrabortty and Biyik: charge the forbidden part of the gain, L, to Q, and repeat."""
    started, P = time.thread_time(), problem.optimum
    B, Q, R, scale = problem.B, problem.Q, problem.R, _norm(P)
    done, ending = 0, None
    while ending is None:
        psi = problem.greedy(P)
        K = pattern.project(psi)
        L = psi - K
        following, done = _riccati(problem, Q + L.T @ (R + B.T @ P @ B) @ L, psi, tolerance), done + 1
        if following is None or np.abs(following).max() > RUNAWAY * scale:
            return Iterate(K, done, "diverged", time.thread_time() - started)
        ending = _ending(_norm(following - P) < tolerance * scale, done >= iterations, started, budget)
        P = following
    return Iterate(K, done, ending, time.thread_time() - started)


def descend(
    problem: Regulator,
    pattern: Pattern,
    K: np.ndarray,
    W: np.ndarray,
    *,
    tolerance: float,
    iterations: int,
    budget: float,
) -> Iterate:
    """Lower `problem.cost(K, W)` from a stabilising K, through stabilising gains only. W must be positive definite."""
    started, cost = time.thread_time(), problem.cost(K, W)
    done, ending = 0, None
    while ending is None:
        before, step, done = cost, _step(problem, pattern, K, W), done + 1
        for trial in (K + step / 2**halvings for halvings in range(HALVINGS)):
            if (lower := problem.cost(trial, W)) < cost:
                K, cost = trial, lower
                break
        ending = _ending(before - cost <= tolerance * cost, done >= iterations, started, budget)
    return Iterate(K, done, ending, time.thread_time() - started)


def _riccati(problem: Regulator, Q: np.ndarray, K: np.ndarray, tolerance: float) -> np.ndarray | None:
    """The Riccati equation with another Q, by Hewer's iteration. From the last gain it takes only a step or two."""
    A, B, R = problem.A, problem.B, problem.R
    for _ in range(HEWER_STEPS):
        if (powers := squarings(A + B @ K)) is None:
            break
        P = lyapunov(powers, Q + K.T @ R @ K)
        K, before = problem.greedy(P), K
        residual = (K - before).T @ (R + B.T @ P @ B) @ (K - before)
        if np.trace(residual) <= 0.01 * tolerance * np.trace(Q):
            return P
    return None


def _step(problem: Regulator, pattern: Pattern, K: np.ndarray, W: np.ndarray) -> np.ndarray:
    """With C = A + BK, and P and Y its Lyapunov solutions, half the gradient is (RK + B'PC) Y, and half the Hessian
    is nearly (R + B'PB) ⊗ Y. This is Newton's step with those two, within the pattern."""
    B, R, C = problem.B, problem.R, problem.A + problem.B @ K
    if (powers := squarings(C)) is None:
        raise DesignError("The descent cannot start from a gain that does not stabilise. Give one that does.")
    P, Y = lyapunov(powers, problem.Q + K.T @ R @ K), lyapunov([power.T for power in powers], W)
    inputs, measured = pattern.basis
    gradient = (((R @ K + B.T @ P @ C) @ Y)[inputs] * measured).sum(axis=1)
    hessian = (R + B.T @ P @ B)[np.ix_(inputs, inputs)] * (measured @ Y @ measured.T)
    amounts = -scipy.linalg.cho_solve(scipy.linalg.cho_factor(hessian, overwrite_a=True), gradient)
    return np.eye(len(K))[:, inputs] @ (amounts[:, None] * measured)


def _ending(converged: bool, last: bool, started: float, budget: float) -> Ending | None:
    if time.thread_time() - started > budget:
        return "out of time"
    return "converged" if converged else "not converged" if last else None


def _norm(symmetric: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvalsh(symmetric)).max())
