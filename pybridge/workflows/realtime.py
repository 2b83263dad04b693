"""Pace a run by the wall clock, and keep count of how well that goes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

from pybridge.errors import InputError
from pybridge.results import RunInfo

SHORTEST_WAIT = 0.001  # s of the wall clock; shorter steps are taken several at a time


class Pacer:
    """`factor` is the simulated seconds in each second of the wall clock."""

    def __init__(self, factor: float) -> None:
        if not 0 < factor < math.inf:
            raise InputError(f"The real-time factor is {factor!r}. Give a number above 0, such as 1 or 10.")
        self._factor = factor
        self._steps = self._overruns = 0
        self._total = self._worst = 0.0

    def stride(self, step: float) -> float:
        """The simulated seconds between two waits."""
        return step * math.ceil(SHORTEST_WAIT * self._factor / step - 1e-9)

    def follow(self, start: float, stop: float, stride: float) -> Iterator[None]:
        """Yield whenever a stride is to begin. Deadlines count from the start, so lateness does not build up."""
        origin = time.perf_counter()
        for number in range(1, math.ceil((stop - start) / stride - 1e-9) + 1):
            yield
            deadline = origin + min(number * stride, stop - start) / self._factor
            self._overruns += (spare := deadline - time.perf_counter()) < 0
            time.sleep(max(spare, 0.0))
            late = max(time.perf_counter() - deadline, 0.0)
            self._steps, self._total, self._worst = self._steps + 1, self._total + late, max(self._worst, late)

    def report(self, info: RunInfo) -> None:
        """An overrun is a step that ends after its deadline. Lateness is how long after it the next one begins."""
        mean = self._total / max(self._steps, 1)
        figures = {"steps": self._steps, "overruns": self._overruns, "mean_lateness": mean, "max_lateness": self._worst}
        info.provenance["realtime"] = {"factor": self._factor, **figures}
        info.notes.insert(
            0,
            f"Paced at {self._factor:g} times real time: {self._overruns} overruns in {self._steps} steps, and a "
            f"lateness of {1e3 * mean:.2g} ms on average and {1e3 * self._worst:.3g} ms at most.",
        )
        if self._overruns > self._steps / 10:
            info.warnings.append(
                f"The run did not keep up with the clock in {self._overruns} of {self._steps} steps. "
                "Lower the real-time factor, or lengthen simulation.step."
            )
