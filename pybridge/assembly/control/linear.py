"""Any linear controller in the loop: its sensors, its links, and the one task that runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from gridcontrol import DesignError
from gridcontrol.compensator import Compensator
from pybridge.assembly.control.base import Control, Setting
from pybridge.assembly.control.links import Links, link_qualities
from pybridge.assembly.control.localise import Owners, localised
from pybridge.assembly.control.order_limits import order_limits
from pybridge.assembly.control.sensors import sensors
from pybridge.assembly.control.state_space import Matrices, StateSpaceTask
from pybridge.assembly.open_loop import OpenLoop, Pair
from pybridge.errors import InputError
from pybridge.scenario.controllers import CONTINUOUS, Controller


class LinearControl(Control, ABC):
    """A subclass gives the law, from the signals `inputs` to the orders `outputs`. The analyses read the same law."""

    def __init__(
        self,
        settings: Controller,
        open_loop: OpenLoop,
        inputs: Sequence[str],
        outputs: Sequence[str],
        states: Sequence[str] = (),
    ) -> None:
        super().__init__(settings.sampling_period(open_loop.system.step))
        self.inputs, self.outputs, self.states = list(inputs), list(outputs), list(states)
        self.is_continuous = settings.period == CONTINUOUS
        widest = self.law(tuple(open_loop.links))
        self.limits = order_limits(settings, open_loop, widest, self.inputs, self.outputs)
        self.tasks, measured = sensors(open_loop, self.period, self.bias)
        reads = [measured.get(signal, signal) for signal in inputs]
        self._owners, self._links = Owners(open_loop.areas, inputs, outputs), None
        if qualities := link_qualities(open_loop, self.period):
            if pairs := sorted(localised(widest, self._owners).pairs):
                self._links = Links.between(self._owners, pairs, reads, qualities, self.period)
                self.tasks.append(self._links)
                reads += self._links.writes
            else:
                self.findings.warnings.append(
                    "No area uses another's data, so delay and loss on the links have no effect."
                )
        self._first = widest, self._running(widest)
        limits = self.limits.each_sample(self.period) if self.limits else None
        self.task = StateSpaceTask(
            period=self.period, reads=reads, writes=outputs, states=self._first[1].states, limits=limits
        )
        self.tasks.append(self.task)

    @abstractmethod
    def law(self, links: tuple[Pair, ...]) -> Compensator:
        """The law while these links work."""

    def stepped(self, law: Compensator) -> Compensator:
        """The difference equation by which a law is run."""
        try:
            return law.analogue(self.period) if self.is_continuous else law.sampled(self.period)
        except DesignError as error:
            raise InputError(str(error), place=("controller",)) from None

    def law_at(self, open_loop: OpenLoop, time: float) -> Compensator:
        return self.law(open_loop.topology_at(time).links if open_loop.epochs else ())

    def changes(self, open_loop: OpenLoop) -> list[float]:
        """The times from which the law is another one, beginning with 0."""
        return [epoch.start for epoch in open_loop.epochs]

    def settings(self, open_loop: OpenLoop) -> Iterator[Setting]:
        for time in self.changes(open_loop):
            law = self.law_at(open_loop, time)
            if self._links:
                yield time, self._links, localised(law, self._owners).pairs
            yield time, self.task, self._first[1] if law is self._first[0] else self._running(law)

    @property
    def runs_copies(self) -> bool:
        """Whether each area has its own copy of the law's states."""
        return self._links is not None

    def _running(self, law: Compensator) -> Matrices:
        heard = localised(law, self._owners).over(self._links.channels) if self._links else law
        return Matrices.of(self.stepped(heard), self.limits.tracking(self.period) if self.limits else None)
