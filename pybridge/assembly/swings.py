"""What the plants declare about their swing equations, and whether the step can follow the fastest swing."""

from __future__ import annotations

import math

import numpy as np

from pybridge.assembly.areas import parameter_value
from pybridge.assembly.open_loop import OpenLoop, Swing
from pybridge.assembly.plants import SystemBuilder
from pybridge.engine.master.system import Component
from pybridge.errors import InputError

MOST_DENSE = 200  # areas
MARGIN = 0.7  # of the longest stable step, in a suggestion


def find_swings(builder: SystemBuilder, open_loop: OpenLoop, plants: list[Component], ties: list[Component]) -> None:
    open_loop.swings = {plant.name: [_swing(plant, 0.0)] for plant in plants}
    for time, event in sorted(builder.system.events.items()):
        for plant in event.swaps:
            open_loop.swings[plant.name].append(_swing(plant, time))
    open_loop.k = {pair: parameter_value(tie, "k", "MW/(Hz.s)") for pair, tie in zip(open_loop.ties, ties, strict=True)}


def _swing(plant: Component, start: float) -> Swing:
    model = plant.fmu.model
    M, E = parameter_value(plant, "M", "MW.s/Hz"), parameter_value(plant, "E", "MW/Hz")
    if M is not None and E is not None:
        return Swing(start, model, M, E, lag=0.0)
    Kp, Tp = parameter_value(plant, "Kp", "Hz/MW"), parameter_value(plant, "Tp", "s")
    M, E = (Tp / Kp, 1 / Kp) if Kp and Tp else (None, None)
    lag, limit = parameter_value(plant, "Tb", "s"), parameter_value(plant, "p_max", "MW")
    share = parameter_value(plant, "agc_share", "1")
    if lag and share and limit is not None:  # a battery that follows u
        return Swing(start, model, M, E, lag, share, limit)
    return Swing(start, model, M, E, lag=None)


def check_step(builder: SystemBuilder, open_loop: OpenLoop) -> None:
    """Splitting buses from lines is the leapfrog method, which is stable while step × ω < 2 for every swing."""
    table = builder.system
    if table.method == "model-exchange" or not (fastest := _fastest_swing(open_loop)):
        return
    swing = f"The network's fastest swing, at {fastest / math.tau:.3g} Hz,"
    if table.method == "jacobi":
        builder.findings.warnings.append(f'{swing} gains energy under this method, and may grow. Use "strang".')
    elif table.step * fastest >= 2:
        decade = 10.0 ** math.floor(math.log10(MARGIN * 2 / fastest))
        step = max(size * decade for size in (1, 2, 5) if size * decade <= MARGIN * 2 / fastest)
        raise InputError(
            f"{swing} grows without bound at steps above {2 / fastest:.2g} s, and the step is {table.step:g} s. "
            f"Set step = {step:g}, give the lightest buses more inertia, or raise network.x_min.",
            place=("simulation", "step"),
        )


def _fastest_swing(open_loop: OpenLoop) -> float:
    """In rad/s, with every tie closed and each area at its lightest: ω² is an eigenvalue of M⁻¹ Dᵀ k D."""
    from scipy import sparse
    from scipy.sparse import linalg

    row = {area: index for index, area in enumerate(open_loop.areas)}
    M = {area: min(swing.M or math.inf for swing in swings) for area, swings in open_loop.swings.items()}
    entries = [
        (sign * math.sqrt(k / M[end]), line, row[end])
        for line, (pair, k) in enumerate(open_loop.k.items())
        for sign, end in zip((1, -1), pair, strict=True)
        if k and M[end] < math.inf
    ]
    if not entries:
        return 0.0
    values, lines, columns = zip(*entries, strict=True)
    root = sparse.csr_array((values, (lines, columns)), shape=(len(open_loop.k), len(row)))
    if len(row) <= MOST_DENSE:
        return math.sqrt(np.linalg.eigvalsh((root.T @ root).toarray())[-1])
    first_guess = np.random.default_rng(0).normal(size=len(row))
    return math.sqrt(linalg.eigsh(root.T @ root, k=1, v0=first_guess, tol=1e-4, return_eigenvectors=False)[0])
