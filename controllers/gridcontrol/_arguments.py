"""Turns arguments into checked, read-only arrays and numbers."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gridcontrol.errors import DesignError


def number(name: str, value: object, *, zero: bool = False, infinite: bool = False) -> float:
    """A positive, finite number; `zero` and `infinite` admit those ends."""
    if isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
        if 0 < found < math.inf or (zero and found == 0) or (infinite and found == math.inf):
            return found
    raise DesignError(f"{name} is {value!r}. Give a number {'of at least' if zero else 'above'} 0.")


def array(name: str, value: ArrayLike) -> np.ndarray:
    """A copy of `value` as finite floats."""
    try:
        found = np.asarray(value)
        if found.dtype.kind not in "iuf":
            raise TypeError(found.dtype)
    except (TypeError, ValueError) as error:
        raise DesignError(f"{name} is not an array of real numbers. Give numbers, in rows of equal length.") from error
    if not np.isfinite(found).all():
        raise DesignError(f"{name} holds NaN or infinity. Give finite numbers.")
    return frozen(found.astype(float))


def frozen(values: np.ndarray) -> np.ndarray:
    values.setflags(write=False)
    return values


def matrix(name: str, value: ArrayLike, shape: tuple[int, int], meaning: str) -> np.ndarray:
    found = array(name, value)
    if found.shape != shape:
        raise DesignError(f"{name} has shape {found.shape}. Give a {shape[0]} × {shape[1]} matrix: {meaning}.")
    return found


def weight(name: str, value: ArrayLike, size: int, *, definite: bool = False) -> np.ndarray:
    """A symmetric, positive (semi)definite matrix, from itself or from its diagonal."""
    found = array(name, value)
    full = np.diag(np.atleast_1d(found)) if found.ndim < 2 else found
    if full.shape != (size, size):
        what = {0: "is a single number", 1: f"has {found.size} entries"}.get(found.ndim, f"has shape {found.shape}")
        per = "input" if definite else "state"
        raise DesignError(f"{name} {what}. Give a diagonal of {size}, one per {per}, or a {size} × {size} matrix.")
    # Weights in mixed units span many decades, so judge them with the diagonal scaled to one.
    scale = np.sqrt(np.where(np.diag(full) == 0, 1.0, np.abs(np.diag(full))))
    scaled = full / np.outer(scale, scale)
    if (skew := np.abs(scaled - scaled.T)).max() > 1e-9:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise DesignError(
            f"{name} is not symmetric: row {i + 1}, column {j + 1} is {full[i, j]:g}, but row {j + 1}, "
            f"column {i + 1} is {full[j, i]:g}. Make them equal."
        )
    least = np.linalg.eigvalsh(scaled)[0]
    if definite and least <= 1e-12:
        raise DesignError(
            f"{name} is not positive definite, so some control is free. Give each input a weight above 0."
        )
    if least < -1e-10:
        raise DesignError(
            f"{name} is not positive semidefinite, so it rewards some deviation. "
            "Give no negative weight, and keep the off-diagonal entries small beside the diagonal."
        )
    return frozen((full + full.T) / 2)
