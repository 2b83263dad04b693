"""Error against time as the step shrinks: where such a curve meets a target, and a plot of several."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class Point(NamedTuple):
    step: float
    seconds: float
    error: float


class Arrival(NamedTuple):
    step: float
    seconds: float
    how: str  # "measured", "interpolated" or "extrapolated"


@dataclass
class Curve:
    name: str
    ours: bool
    points: list[Point] = field(default_factory=list)  # from the longest step to the shortest
    adaptive: bool = False  # then a point's `step` is a tolerance
    set_up: float = math.inf  # s; the least of its runs
    remark: str = ""  # why it has no more points, if a run failed

    @property
    def order(self) -> float | None:
        """Of convergence, between the two shortest steps."""
        if len(self.points) < 2 or not all(0 < point.error < math.inf for point in self.points[-2:]):
            return None
        before, last = self.points[-2:]
        return math.log(before.error / last.error) / math.log(before.step / last.step)

    def arrival(self, target: float) -> Arrival | None:
        """The step at which the error is `target`, and its time. A step longer than the first is never assumed."""
        if self.points and self.points[0].error <= target:
            return Arrival(self.points[0].step, self.points[0].seconds, "measured")
        if self.order is None or self.order < 0.5:  # no FMI master converges more slowly, if it converges at all
            return None
        last = self.points[-1]
        step = last.step * (target / last.error) ** (1 / self.order)
        before = self.points[-2]
        growth = math.log(last.seconds / before.seconds) / math.log(before.step / last.step) if self.adaptive else 1.0
        seconds = last.seconds * (last.step / step) ** growth
        return Arrival(step, seconds, "interpolated" if last.error <= target else "extrapolated")


def plot(curves: list[Curve], target: float, title: str, path: Path) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.5), layout="constrained")
    axes = figure.subplots()
    palette = [*colormaps["tab10"].colors, *colormaps["Dark2"].colors[3:], "black", "navy", "maroon"]
    for curve, colour in zip(curves, palette, strict=False):
        if not curve.points:
            continue
        _, seconds, errors = zip(*curve.points, strict=True)
        style = {"marker": "o", "linewidth": 2.2} if curve.ours else {"marker": "s", "linewidth": 1.2, "markersize": 4}
        axes.loglog(seconds, errors, color=colour, label=curve.name, **style)
        if (arrival := curve.arrival(target)) and arrival.how == "extrapolated":
            axes.loglog([seconds[-1], arrival.seconds], [errors[-1], target], ":", color=colour)
    axes.plot([], [], ":", color="grey", label="extrapolated")
    axes.axhline(target, color="grey", linewidth=0.8, linestyle="--", label="target")
    axes.set(title=title, xlabel="wall-clock time of stepping, s", ylabel="largest error in df, over its peak")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
