"""Modelica's unit strings in terms of SI base units, for FMI's UnitDefinitions."""

from __future__ import annotations

import math
import re
from collections import Counter

_WATT = {"kg": 1, "m": 2, "s": -3}
_UNITS: dict[str, tuple[float, dict[str, int]]] = {
    **{name: (1, {name: 1}) for name in ("m", "s", "A", "K", "mol", "cd", "rad")},
    **dict.fromkeys(("W", "VA", "var"), (1, _WATT)),
    "1": (1, {}),
    "g": (1e-3, {"kg": 1}),
    "Hz": (1, {"s": -1}),
    "min": (60, {"s": 1}),
    "h": (3600, {"s": 1}),
    "deg": (math.pi / 180, {"rad": 1}),
    "rpm": (math.pi / 30, {"rad": 1, "s": -1}),
    "N": (1, {"kg": 1, "m": 1, "s": -2}),
    "Pa": (1, {"kg": 1, "m": -1, "s": -2}),
    "bar": (1e5, {"kg": 1, "m": -1, "s": -2}),
    "J": (1, _WATT | {"s": -2}),
    "Wh": (3600, _WATT | {"s": -2}),
    "C": (1, {"A": 1, "s": 1}),
    "V": (1, _WATT | {"A": -1}),
    "Ohm": (1, _WATT | {"A": -2}),
    "S": (1, {"kg": -1, "m": -2, "s": 3, "A": 2}),
    "F": (1, {"kg": -1, "m": -2, "s": 4, "A": 2}),
    "H": (1, _WATT | {"s": -2, "A": -2}),
}
_PREFIXES = {"": 1, "T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}


def base_unit(unit: str) -> dict[str, float] | None:
    """The attributes of a BaseUnit element, such as kg=1, m=2, s=-3, factor=1e6 for "MW"; None if not known."""
    if unit == "degC":
        return {"K": 1, "offset": 273.15}
    factor, exponents = 1.0, Counter[str]()
    numerator, *denominators = unit.split("/")
    if len(denominators) > 1 or (denominators and "." in denominators[0] and "(" not in denominators[0]):
        return None  # not Modelica's syntax, and open to two readings
    for sign, product in zip((1, -1), (numerator, *denominators), strict=False):
        for term in product.strip("()").split("."):
            parts = re.fullmatch(r"([A-Za-z]+|1)([+-]?\d)?", term)
            prefixes = [p for p in _PREFIXES if parts and parts[1].startswith(p) and parts[1][len(p) :] in _UNITS]
            if not parts or not prefixes:
                return None
            scale, dimensions = _UNITS[parts[1][len(prefixes[0]) :]]
            power = sign * int(parts[2] or 1)
            factor *= (_PREFIXES[prefixes[0]] * scale) ** power
            exponents.update({name: power * exponent for name, exponent in dimensions.items()})
    attributes: dict[str, float] = {name: exponent for name, exponent in exponents.items() if exponent}
    return attributes if factor == 1 else attributes | {"factor": factor}


def per_second(unit: str | None) -> str | None:
    """The unit of a time derivative."""
    if not unit:
        return None
    numerator, _, denominator = unit.partition("/")
    return f"{numerator}/({denominator.strip('()')}.s)" if denominator else f"{numerator}/s"
