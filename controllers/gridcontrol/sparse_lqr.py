"""Online sparse LQR: from the state that a disturbance leaves, candidate gains, their scores, and a choice.

After Jain, Chakrabortty and Biyik, "An Online Structurally Constrained LQR Design for Damping Oscillations in Power
System Networks", with a descent beside their iteration, which alone often fails.
"""

import math
import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gridcontrol._arguments import number
from gridcontrol.errors import DesignError
from gridcontrol.structure import Structure, running_mean_structures
from gridcontrol.structured import Ending, Iterate, descend, gdare
from gridcontrol.swing_design import SwingModel

METHODS = ("gdare", "descent")
SPREAD = 1e-4  # ε, as a share of the states' mean square: it keeps the descent from trusting them wholly
SLOWEST_SWING = 0.1  # Hz


@dataclass(frozen=True, eq=False)
class Candidate:
    """What one method made of one structure."""

    method: str
    structure: Structure
    K: np.ndarray | None  # u = K x; None if the gain must not be used
    flaw: str | None  # why not
    stable: bool
    suboptimality: float  # ξ = (J - J_opt) / J_opt; infinite if unstable
    ending: Ending
    iterations: int
    seconds: float  # of processor time

    @property
    def sparsity(self) -> float:
        return self.structure.sparsity


@dataclass(frozen=True, eq=False)
class SparseLqr:
    """The candidates for one disturbance. All costs count from the state that it left, as in the paper."""

    targets: np.ndarray  # the modes of interest, as indices into the model's, by rising frequency
    residues: np.ndarray  # (generators, targets): the sizes of the speeds' residues, rad/s
    structures: tuple[Structure, ...]
    candidates: tuple[Candidate, ...]
    optimal_cost: float  # of the full LQR
    open_loop_suboptimality: float  # infinite if the plant is unstable

    def choose(
        self,
        prefer: Literal["sparsest", "cheapest"] = "sparsest",
        *,
        max_suboptimality: float = math.inf,
        min_sparsity: float = 0.0,
    ) -> Candidate | None:
        """The preferred one of the flawless candidates within these bounds, if there is any.

        `prefer` is "sparsest" or "cheapest". `max_suboptimality` and `min_sparsity` are fractions.
        """
        if prefer not in ("sparsest", "cheapest"):
            raise DesignError(f"prefer is {prefer!r}. Give 'sparsest' or 'cheapest'.")
        eligible = [
            each
            for each in self.candidates
            if not each.flaw and each.suboptimality <= max_suboptimality and each.sparsity >= min_sparsity
        ]
        return min(eligible, key=lambda c: (-c.sparsity * (prefer == "sparsest"), c.suboptimality), default=None)


def design_sparse_lqr(
    model: SwingModel,
    state: ArrayLike,
    *,
    delay: float = 0.0,
    structures: int = 3,
    modes: int | None = None,
    methods: Collection[str] = METHODS,
    tolerance: float = 1e-3,
    iterations: int = 40,
    time_budget: float = math.inf,
) -> SparseLqr:
    """Design for a deviation `state`, with gains that will be switched in `delay` seconds later.

    The structures come from the speeds' residues in the least damped oscillations: `modes` of them, by default one
    fewer than there are generators. Each structure is designed on a thread of its own. The descent lowers the sum of
    the costs from `state` and from the state expected at switch-in. A method stops at its `tolerance`, after
    `iterations`, or after `time_budget` seconds of processor time. Only the last makes results depend on the machine.

    `model` comes from `swing_model`, and `methods` are any of "gdare" and "descent".
    """
    if not methods or not set(methods) <= set(METHODS):
        raise DesignError(f"methods is {methods!r}. List one or both of {METHODS}.")
    targets = _targets(model, model.generators - 1 if modes is None else modes)
    residues = np.abs(model.modes.residues(state)[model.speeds, targets])
    x = model.centred(state)
    later = scipy.linalg.expm(number("delay", delay, zero=True) * model.A) @ x
    if not (optimal := float(x @ model.regulator.optimum @ x)) > 1e-18:
        raise DesignError("The state is at rest, so there is nothing to damp.")
    limits = {
        "tolerance": number("tolerance", tolerance),
        "iterations": number("iterations", iterations),
        "budget": number("time_budget", time_budget, infinite=True),
    }
    designer, found = _Designer(model, x, later, methods, limits), running_mean_structures(residues, structures)
    with ThreadPoolExecutor(min(len(found), os.cpu_count() or 1)) as pool:
        candidates = tuple(each for group in pool.map(designer.candidates, found) for each in group)
    return SparseLqr(targets, residues, tuple(found), candidates, optimal, designer.open_loop)


def _targets(model: SwingModel, count: int) -> np.ndarray:
    if not isinstance(count, int) or count < 1:
        raise DesignError(f"modes is {count!r}. Give a whole number of modes, at least 1.")
    least_damped = np.flatnonzero(model.modes.hz >= SLOWEST_SWING)[:count]
    if not len(least_damped):
        raise DesignError(f"The plant has no oscillation above {SLOWEST_SWING} Hz, so there is nothing to damp.")
    return least_damped[np.argsort(model.modes.hz[least_damped])]


class _Designer:
    """`now` is the state that was measured, and `later` the one that it will have become at switch-in."""

    def __init__(
        self, model: SwingModel, now: np.ndarray, later: np.ndarray, methods: Collection[str], limits: dict[str, Any]
    ) -> None:
        self._model, self._methods, self._limits = model, methods, limits
        self._now, self._later = np.outer(now, now), np.outer(later, later)
        both = self._now + self._later
        self._spread = both + SPREAD * np.diag(both).mean() * np.eye(len(now))
        self._optimal = float(now @ model.regulator.optimum @ now)
        self._zero = np.zeros_like(model.regulator.B.T)
        self.open_loop = self._suboptimality(self._zero)
        self._open_loop_later = model.regulator.cost(self._zero, self._later)

    def candidates(self, structure: Structure) -> list[Candidate]:
        problem, pattern = self._model.regulator, self._model.pattern(structure.omega)
        found, starts = [], [self._zero]
        if "gdare" in self._methods:
            iterate = gdare(problem, pattern, **self._limits)
            found.append(self._judged("gdare", structure, iterate))
            starts.append(iterate.K)
        if "descent" in self._methods:
            if math.isinf(self.open_loop):  # no control is no start, so try the full LQR's gain, cut down
                starts.append(pattern.project(problem.greedy(problem.optimum)))
            cost, start = min(((problem.cost(K, self._spread), K) for K in starts), key=lambda pair: pair[0])
            if math.isinf(cost):
                iterate = Iterate(start, 0, "not converged", 0.0)
            else:
                iterate = descend(problem, pattern, start, self._spread, **self._limits)
            found.append(self._judged("descent", structure, iterate))
        return found

    def _suboptimality(self, K: np.ndarray) -> float:
        return self._model.regulator.cost(K, self._now) / self._optimal - 1

    def _judged(self, method: str, structure: Structure, iterate: Iterate) -> Candidate:
        """As in the paper, the iteration counts only if it converges in time. Any point of the descent is a gain."""
        suboptimality, flaw = self._suboptimality(iterate.K), None
        if math.isinf(suboptimality):
            flaw = "unstable"
        elif suboptimality >= self.open_loop:
            flaw = "no better than no control"
        elif self._model.regulator.cost(iterate.K, self._later) >= self._open_loop_later:
            flaw = "no better than no control by the time it is switched in"
        elif method == "gdare" and iterate.ending != "converged":
            flaw = iterate.ending
        return Candidate(
            method=method,
            structure=structure,
            K=None if flaw else iterate.K,
            flaw=flaw,
            stable=math.isfinite(suboptimality),
            suboptimality=suboptimality,
            ending=iterate.ending,
            iterations=iterate.iterations,
            seconds=iterate.seconds,
        )
