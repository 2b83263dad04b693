"""Coupling schemes, as data: which groups of components advance, in what order, over which part of the step.

No component feeds another of its own group. In a grid, group 0 is the areas and group 1 the ties.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

START, MIDDLE, END = 0, 1, 2  # of a step


class Stage(NamedTuple):
    """These groups all read their inputs, and then advance from `begin` to `end` with the inputs held."""

    groups: Sequence[int]
    begin: int
    end: int


def jacobi(groups: int) -> list[Stage]:
    """First order. Everyone sees the others as they were at the start, which feeds energy into oscillations."""
    return [Stage(range(groups), START, END)]


def gauss_seidel(groups: int) -> list[Stage]:
    """First order. Each group sees the results of those before it."""
    return [Stage([group], START, END) for group in range(groups)]


def strang(groups: int) -> list[Stage]:
    """Second order, by symmetry: half steps inwards, a whole step of group 0, half steps outwards."""
    inwards = [Stage([group], START, MIDDLE) for group in reversed(range(1, groups))]
    outwards = [Stage([group], MIDDLE, END) for group in range(1, groups)]
    return [*inwards, Stage([0], START, END), *outwards]


SCHEMES: dict[str, Callable[[int], list[Stage]]] = {"strang": strang, "jacobi": jacobi, "gauss-seidel": gauss_seidel}
