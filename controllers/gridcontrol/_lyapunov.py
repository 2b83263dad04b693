"""The discrete Lyapunov equation by doubling, in which each round doubles the horizon of a cost.

An online design solves hundreds of them. This takes only matrix products, is several times faster than SciPy's Schur
method, which the tests hold it to, and decides stability on the way.
"""

import numpy as np

ROUNDS = 30  # a horizon of 10⁹ samples
FADED, DIVERGED = 1e-6, 1e30  # sizes of the transition over the horizon; the cost beyond goes with the square


def squarings(C: np.ndarray) -> list[np.ndarray] | None:
    """C, C², C⁴, ... until they have faded; None if they never do, which is to say that C is not stable."""
    found = [C]
    while FADED < (size := np.abs(found[-1]).max()) < DIVERGED and len(found) < ROUNDS:
        found.append(found[-1] @ found[-1])
    return found if size <= FADED else None


def lyapunov(powers: list[np.ndarray], Q: np.ndarray) -> np.ndarray:
    """P = C' P C + Q, from the `squarings` of C (Smith)."""
    P = Q
    for power in powers[:-1]:
        P = P + power.T @ P @ power
    return (P + P.T) / 2
