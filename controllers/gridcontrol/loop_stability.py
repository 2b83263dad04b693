"""The modes of an assembled loop, and its verdict."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.linalg

from gridcontrol._linalg import balancing, rescaled
from gridcontrol.errors import DesignError
from gridcontrol.loop import ClosedLoop


@dataclass(frozen=True)
class Mode:
    """One real eigenvalue, or one complex pair."""

    eigenvalue: complex  # 1/s
    hz: float
    damping: float  # the ratio -Re / |eigenvalue|: 1 for a plain decay, 0 on the edge, negative if it grows
    areas: tuple[tuple[Hashable, float], ...]  # up to three areas that take part most, each with its share of 1


@dataclass(frozen=True, eq=False)
class LoopModes:
    """The verdict on one topology. "marginal" means that a mode neither decays nor grows, to within round-off."""

    verdict: Literal["stable", "marginal", "unstable"]
    modes: tuple[Mode, ...]  # the least damped first
    eigenvalues: np.ndarray  # all, in 1/s; of a sampled loop, log(z) / period
    removed: tuple[str, ...]  # the structural zero modes that were left out
    assumptions: str

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def abscissa(self) -> float:
        """The largest real part, in 1/s."""
        return float(self.eigenvalues.real.max())


def closed_loop_modes(loop: ClosedLoop, *, period: float | None = None, count: int = 5) -> LoopModes:
    """Judge the loop and list its `count` least damped modes; with `period`, u is held between samples."""
    if not isinstance(count, int) or count < 0:
        raise DesignError(f"count is {count!r}. Give a whole number of modes to list.")
    A = loop.closed(period)[0]
    if not A.size:
        raise DesignError("plants have no state that moves. Check their linearisation: A and B are zero.")
    d = balancing(A)
    A = rescaled(A, d)
    values, left, right = scipy.linalg.eig(A, left=True) if count else (scipy.linalg.eigvals(A), A, A)
    noise = 1e-12 * np.linalg.norm(A, 1)
    if period is not None:
        values, noise = np.log(np.where(values == 0, np.finfo(float).tiny, values)) / period, noise / period
    decay = np.where(np.abs(values.real) <= noise, 0.0, -values.real)
    damping = decay / np.maximum(np.abs(values), np.finfo(float).tiny)
    order = [i for i in np.lexsort((decay, damping)) if values[i].imag >= 0][:count]
    modes = tuple(
        Mode(
            eigenvalue=complex(values[i]),
            hz=float(values[i].imag / (2 * np.pi)),
            damping=float(damping[i]),
            areas=_participation(loop, left[:, i] / d, right[:, i] * d),
        )
        for i in order
    )
    return LoopModes(
        verdict="stable" if decay.min() > 0 else "marginal" if decay.min() == 0 else "unstable",
        modes=modes,
        eigenvalues=values,
        removed=loop.removed,
        assumptions="Deviations are small enough for the linearised plants, the topology is fixed, there is no delay, "
        + ("and control is continuous." if period is None else f"and u is held for {period:g} s."),
    )


def _participation(loop: ClosedLoop, left: np.ndarray, right: np.ndarray) -> tuple[tuple[Hashable, float], ...]:
    """Participation factors |left_k right_k|, which no choice of units changes, summed over each area's states."""
    n = loop.lift.shape[1]
    shares = np.bincount(loop.owner, np.abs((loop.lift @ left[:n]) * (loop.lift @ right[:n])))
    if not shares.any():  # a defective eigenvalue: its shape is all there is to go by
        shares = np.bincount(loop.owner, np.abs(loop.lift @ right[:n]))
    largest = [i for i in np.argsort(-shares, kind="stable")[:3] if shares[i] > 1e-6 * shares.sum()]
    return tuple((loop.areas[i], float(shares[i] / shares.sum())) for i in largest)
