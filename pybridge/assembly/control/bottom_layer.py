"""The bottom layer in the loop: its filters, which are compiled, and the MPC of each region, which is called back."""

from __future__ import annotations

from collections.abc import Mapping
from time import thread_time
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from gridcontrol.bottom_layer import ControlledBus, low_pass_step
from pybridge.assembly.control.forecast import Foresight
from pybridge.engine.master.system import Findings, Signals, Task
from pybridge.engine.native import Block, Floats, callback, compiled, view

if TYPE_CHECKING:
    from gridcontrol import RegionMpc

FILTER = np.dtype(
    [(name, "i8") for name in ("df", "plan", "alpha", "order")]  # slots
    + [(name, "f8") for name in ("epsilon", "T", "last_df", "running")]
)


def alpha_of(bus: str) -> str:
    return f"{bus}:alpha"


def plan_of(bus: str) -> str:
    return f"{bus}.plan"


class Filters(NamedTuple):
    values: Floats
    filters: Annotated[np.ndarray, FILTER, 1]
    base: float
    period: float
    start: float


class FilterTask(Task):
    """It runs ahead of the MPC, so it finishes the last period under the old plan, and the MPC sees the present α."""

    name = "the bottom layer's filters"

    def __init__(self, buses: Mapping[str, ControlledBus], *, base: float, period: float, start: float) -> None:
        self._buses, self._base, self.period, self._start = buses, base, period, start
        self.reads = [*(f"{bus}.df" for bus in buses), *map(plan_of, buses)]
        self.writes = [*map(alpha_of, buses), *(f"{bus}.u" for bus in buses)]

    def start(self, signals: Signals) -> tuple[int, int]:
        filters = np.zeros(len(self._buses), FILTER)
        filters["df"], filters["plan"] = signals.slots(self.reads).reshape(2, -1)
        filters["alpha"], filters["order"] = signals.slots(self.writes).reshape(2, -1)
        filters["epsilon"], filters["T"] = np.array([(bus.epsilon, bus.T) for bus in self._buses.values()]).T
        self._block = Block(Filters(signals.values, filters, self._base, self.period, self._start))
        return compiled(low_pass).address, self._block.address


def low_pass(address: int, time: float, step: float) -> int:
    data = view(address, Filters)
    values = data.values
    for f in data.filters:
        if f.running:
            drive = data.base * (f.last_df + values[f.df]) / 2
            values[f.alpha] = low_pass_step(values[f.alpha], values[f.plan], drive, f.epsilon, f.T, data.period)
            values[f.order] = values[f.alpha]
        f.last_df, f.running = values[f.df], time >= data.start
    return 0


class RegionTask(Task):
    """It reads the signals of its own buses, and knows the future of their loads alone."""

    _mpc: RegionMpc

    def __init__(
        self,
        number: int,
        buses: list[str],
        controlled: list[str],
        *,
        foresight: Foresight | None,
        scale: float,
        period: float,
        start: float,
        tallies: list[dict[str, Any]],
    ) -> None:
        """`tallies` is shared by all regions, and each adds the count and the CPU time of its solves."""
        self.name, self.period, self._start = f"the MPC of region {number}", period, start
        self._measured = [f"{bus}.{kind}" for kind in ("df", "p_tie", "p_gen", "p_load") for bus in buses]
        self._alphas = [alpha_of(bus) for bus in controlled]
        self.reads, self.writes = [*self._measured, *self._alphas], [plan_of(bus) for bus in controlled]
        self._foresight, self._scale = foresight, scale
        self._tallies, self._tally = tallies, {"solves": 0, "failed": 0, "seconds": 0.0, "longest": 0.0}
        tallies.append(self._tally)
        self._first_failure = ""

    def use(self, mpc: RegionMpc) -> None:
        self._mpc = mpc

    def start(self, signals: Signals) -> tuple[int, int]:
        measured, alphas, plans = map(signals.slots, (self._measured, self._alphas, self.writes))

        def act(_: int, time: float) -> None:
            if time >= self._start:
                signals.values[plans] = self._plan(
                    time, signals.values[measured].reshape(4, -1), signals.values[alphas]
                )

        return callback(act, int, float), 0

    def _plan(self, time: float, measured: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        began, (df, p_tie, p_gen, load) = thread_time(), measured
        if self._foresight:
            load = load + self._foresight.change(time, time + self._mpc.step * (np.arange(self._mpc.steps) + 0.5))
        plan = self._mpc.solve(df=df, p_tie=p_tie, alpha=alpha, injection=p_gen - self._scale * load)
        seconds = thread_time() - began
        self._tally["solves"] += 1
        self._tally["seconds"] += seconds
        self._tally["longest"] = max(self._tally["longest"], seconds)
        if plan.failure:
            self._tally["failed"] += 1
            self._first_failure = self._first_failure or f"first at {time:g} s, where {plan.failure}"
        return plan.u

    def findings(self) -> Findings:
        found = Findings(design={"solves": self._tallies})
        if failed := self._tally["failed"]:
            found.warnings.append(
                f"{failed} of {self._tally['solves']} solves of {self.name} failed, {self._first_failure}. "
                "Its input was then zero, which is safe and stable but costs more. Check the scale of c and d."
            )
        return found
