"""What can go wrong, and the exit status that each kind gives on the command line."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Place = tuple[str | int, ...]  # a key of a scenario, such as ("areas", "a1", "fmu")


class PybridgeError(Exception):
    """Base of every error that pybridge raises on purpose. The message gives place, cause and remedy."""

    exit_status = 3


class InputError(PybridgeError):
    """A scenario, file or argument is wrong. Raised before any stepping.

    Code that does not know the scenario's file gives the key as `place`, and the file and line are added later.
    """

    exit_status = 2

    def __init__(self, *problem: object, place: Place | None = None) -> None:
        super().__init__(*problem)
        self.place = place


class ExportError(PybridgeError):
    """A Modelica model could not be made into an FMU."""


class MissingToolError(ExportError):
    """An export needs OpenModelica or a Modelica library, and it is not installed."""


class SimulationError(PybridgeError):
    """A run ended early."""

    instance: str | None = None  # the FMU instance at fault, if one was
    time: float | None = None  # simulated time, s
    log: tuple[str, ...] = ()  # the last lines that the FMUs logged
    results: Any = None  # the `Results` recorded until then, marked incomplete


class PybridgeWarning(UserWarning):
    """The run goes on, but its results deserve a second look."""


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Give this place to an `InputError` from inside that has none."""
    try:
        yield
    except InputError as error:
        error.place = place if error.place is None else error.place
        raise


def suggest(word: str, known: Iterable[str], *, most: int = 12) -> str:
    """A sentence that offers the known name nearest to `word`, or else lists the known ones."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := difflib.get_close_matches(word.lower(), by_lower_case):
        nearest.sort(key=lambda name: sorted(name) != sorted(word.lower()))  # swapped letters are the likeliest slip
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Known: {some(names, most=most)}." if names else "None is defined."


def some(names: Iterable[str], *, most: int = 12) -> str:
    """The names as a list in a sentence, cut short when there are many."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
