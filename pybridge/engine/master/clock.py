"""Time as a count of ticks, so that instants coincide exactly and no rounding error builds up."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from fractions import Fraction

from pybridge.engine.master.system import System
from pybridge.errors import InputError

MAX_TICKS = 2**52  # half ticks still convert to doubles exactly
FINEST = 10**9  # ticks per second that one time may need


@functools.lru_cache(maxsize=4096)
def exact(time: float) -> Fraction | None:
    """The fraction that a time stands for, such as 57/100 or 1/60; None if it is no whole number of nanoseconds."""
    for fraction in (Fraction(time).limit_denominator(10**4), Fraction(round(time * FINEST), FINEST)):
        if abs(float(fraction) - time) <= 4 * math.ulp(time):  # forgives sums such as 0.1 + 0.2
            return fraction
    return None


class Clock:
    """Ticks on which all the given times fall, and as many decimals of a second besides as there is room for."""

    def __init__(self, times: Iterable[float]) -> None:
        self._fractions: dict[float, Fraction] = {}
        for time in set(times):
            if (fraction := exact(time)) is None:
                raise InputError(f"The time {time!r} s cannot be met exactly. Round it to at most nine decimals.")
            self._fractions[time] = fraction
        self.rate = math.lcm(*(fraction.denominator for fraction in self._fractions.values()))  # ticks per second
        if max(self._fractions) * self.rate > MAX_TICKS:
            raise InputError(
                f"To meet all times exactly, a second needs {self.rate} ticks, which is too many for "
                f"{max(self._fractions):g} s. Round the step, the periods and the times of events to fewer decimals."
            )
        finer = (math.lcm(self.rate, 10**decimals) for decimals in range(9, 0, -1))
        self.rate = next((rate for rate in finer if max(self._fractions) * rate <= MAX_TICKS), self.rate)

    def ticks(self, time: float) -> int:
        fraction = self._fractions[time] if time in self._fractions else exact(time)
        if fraction is None or self.rate % fraction.denominator:
            raise InputError(f"The time {time!r} s cannot be met exactly. Round it to fewer decimals.")
        return fraction.numerator * (self.rate // fraction.denominator)


def clock_of(system: System) -> Clock:
    return Clock([system.stop, system.step, system.record, *(c.period for c in system.controls), *system.events])
