"""Who talks to whom: Algorithm 1 of Jain, Chakrabortty and Biyik, "An Online Structurally Constrained LQR Design"."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridcontrol._arguments import array
from gridcontrol.errors import DesignError


@dataclass(frozen=True, eq=False)
class Structure:
    """The generators whose residues in one mode reach the threshold form a group, and all hear each other."""

    threshold: float  # μ
    dominant: np.ndarray  # (generators, modes): whether a residue reaches it. A column is Ξ of eq. 8.

    @property
    def omega(self) -> np.ndarray:
        """Ω of eq. 9: whether generator i's control may use generator j's states. One in no group gets no control."""
        return self.dominant @ self.dominant.T

    @property
    def links(self) -> int:
        """The distinct pairs i ≤ j. The paper's formula counts a pair once for each group, and its tables do not."""
        return int(np.triu(self.omega).sum())

    @property
    def sparsity(self) -> float:
        """θ: the share of the n (n + 1) / 2 possible links that is left out."""
        n = len(self.dominant)
        return 1 - self.links / (n * (n + 1) / 2)


def running_mean_structures(residues: ArrayLike, count: int = 3) -> list[Structure]:
    """Ever sparser structures from the sizes of residues, (generators, modes).

    Each threshold is the mean of the residues that reached the one before. There are fewer than `count` structures
    if the residues that remain are all equal.
    """
    sizes = array("residues", residues)
    if sizes.ndim != 2 or not sizes.size or sizes.min() < 0:
        raise DesignError("residues must be magnitudes, with a row for each generator and a column for each mode.")
    if not isinstance(count, int) or count < 1:
        raise DesignError(f"count is {count!r}. Give a whole number of structures, at least 1.")
    found: list[Structure] = []
    remaining = sizes.ravel()
    while len(found) < count and not (found and remaining.min() == remaining.max()):
        threshold = float(min(remaining.mean(), remaining.max()))  # the mean of equal numbers can round up
        found.append(Structure(threshold, sizes >= threshold))
        remaining = remaining[remaining >= threshold]
    return found
