"""Linear state feedback u = G x, with a gain that follows the communication graph."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pybridge.assembly.control.base import Control, Setting
from pybridge.assembly.control.links import Links, link_qualities, required_links
from pybridge.assembly.control.sensors import sensors
from pybridge.assembly.control.state_space import Matrices, StateSpaceTask
from pybridge.assembly.open_loop import OpenLoop, Pair, graph_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from gridcontrol import LinearDesign


class StateFeedbackControl(Control):
    linear: LinearDesign

    def __init__(self, open_loop: OpenLoop, period: float, linear: LinearDesign, bias: float | None = None) -> None:
        super().__init__(period)
        self.linear, self.bias, self._areas = linear, bias, tuple(open_loop.areas)
        self.tasks, measured = sensors(open_loop, period, bias)
        self._links: Links | None = None
        if qualities := link_qualities(open_loop, period):
            if pairs := sorted(required_links(self.gain(tuple(open_loop.links)))):
                self._links = Links.between(open_loop.areas, pairs, measured, qualities, period)
                self.tasks.append(self._links)
                measured = [*measured, *self._links.writes]
            else:
                self.findings.warnings.append(
                    "No area uses another's data, so delay and loss on the links have no effect."
                )
        self.tasks.append(StateSpaceTask(period=period, reads=measured, writes=open_loop.signals("u")))

    def gain(self, links: tuple[Pair, ...]) -> csr_array:
        return _gain(self.linear, self._areas, links)  # type: ignore[arg-type]

    def settings(self, open_loop: OpenLoop) -> Iterator[Setting]:
        for epoch in open_loop.epochs:
            gain = self.gain(epoch.links)
            if self._links:
                yield epoch.start, self._links, required_links(gain)
            yield epoch.start, self.tasks[-1], self._links.rewired(gain) if self._links else Matrices.of(gain)


@functools.lru_cache(maxsize=64)
def _gain(linear: LinearDesign, areas: tuple[str, ...], links: tuple[Pair, ...]) -> csr_array:
    return linear.gain(graph_of(areas, links))
