"""Areas that a scenario picks by name or pattern, and the values that it gives them in that way."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from pybridge.errors import InputError, Place, suggest
from pybridge.results.names import matching


def chosen_areas(patterns: Iterable[str], areas: Collection[str], place: Place) -> list[str]:
    """In the order of `areas`. A pattern that fits none is an error."""
    found = values_by_area(dict.fromkeys(patterns, 0.0), areas, place)
    return [area for area in areas if area in found]


def values_by_area(given: Mapping[str, float], areas: Collection[str], place: Place) -> dict[str, float]:
    """The last pattern that fits an area holds. An area that none fits is left out."""
    values: dict[str, float] = {}
    known = dict.fromkeys(areas)
    for pattern, value in given.items():
        if not (found := matching(pattern, known)):
            raise InputError(
                f"'{pattern}' is none of the areas that it can name. {suggest(pattern, known)}", place=place
            )
        values |= dict.fromkeys(found, value)
    return values
