"""The scenario's events as changes of signals, and the topologies that they lead through."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from pybridge.assembly import variables
from pybridge.assembly.areas import load_step
from pybridge.assembly.grid import check_area
from pybridge.assembly.limits import exact_time
from pybridge.assembly.open_loop import Epoch, OpenLoop, Pair
from pybridge.assembly.plants import SystemBuilder
from pybridge.assembly.signal_table import EVENTS, SignalTable
from pybridge.data.tables import read_edges
from pybridge.errors import InputError, Place, at, some
from pybridge.results import Mark
from pybridge.scenario.schema import Event


class EventBuilder:
    def __init__(self, builder: SystemBuilder, open_loop: OpenLoop) -> None:
        self._builder, self._open_loop, self._areas = builder, open_loop, set(open_loop.areas)
        self._closed = {pair: bool(builder.system.values[f"{name}.closed"]) for pair, name in open_loop.ties.items()}
        self._links = self._own_links()
        self._working = dict.fromkeys(open_loop.ties if self._links is None else self._links, True)
        self.marks = open_loop.marks
        open_loop.links = list(self._working)

    def add_events(self, events: Sequence[Event]) -> None:
        builder, stop = self._builder, self._builder.system.stop
        self._note_epoch(0.0)
        numbered = sorted(enumerate(events), key=lambda pair: pair[1].at)
        if late := [f"{event.at:g} s" for _, event in numbered if event.at > stop]:
            builder.findings.warnings.append(f"The run stops at {stop:g} s, before the events at {some(late)}.")
        timed = [(exact_time(e.at, ("events", i, "at")), i, e) for i, e in numbered if e.at <= stop]
        for time, together in itertools.groupby(timed, key=lambda entry: entry[0]):
            before = len(self.marks)
            for _, index, event in together:
                self._add(event, time, ("events", index))
            if any(mark.kind in ("open", "close", "cut", "restore") for mark in self.marks[before:]):
                self._note_epoch(time)

    def _add(self, event: Event, time: float, place: Place) -> None:
        builder = self._builder
        for area, load in event.load.items():
            check_area(self._areas, area, (*place, "load", area))
            self._set(load_step(area), load, time, (*place, "load", area))
            self.marks.append(Mark(time, "load", f"{area} load {load:g} {builder.table[f'{area}.p_load'].unit.name}"))
        for kind, pairs in (("open", event.open), ("close", event.close)):
            for given in pairs:
                pair = self._switch(self._closed, given, time, kind, (*place, kind))
                self._set(f"{self._open_loop.ties[pair]}.closed", float(kind == "close"), time, (*place, kind))
        for kind, pairs in (("cut", event.cut), ("restore", event.restore)):
            for given in pairs:
                self._switch(self._working, given, time, kind, (*place, kind))
        for swap in event.swap:
            successor = next(each for each in builder.system.at(time).swaps if each.name == swap.area)
            for signal, number in successor.given.items():
                with at(*place, "swap", "inputs"):
                    builder.table.claim(signal, EVENTS, (*place, "swap", "inputs"))
                self._set(signal, number, time, (*place, "swap", "inputs"))
            plant = swap.fmu.name if swap.fmu else swap.model or "another plant"
            self.marks.append(Mark(time, "swap", f"{swap.area} swapped for {plant}"))
        for name, value in event.set.items():
            with at(*place, "set", name):
                signal = builder.table.claim(name, EVENTS, (*place, "set", name))
                number = checked_input(builder.table, name, value)
            self._set(signal, number, time, (*place, "set"))
            self.marks.append(Mark(time, "set", f"{name} = {value:g}"))

    def _set(self, signal: str, value: float, time: float, place: Place) -> None:
        if self._builder.system.at(time).values.setdefault(signal, value) != value:
            raise InputError(f"Another change at {time:g} s contradicts this one. Keep one.", place=place)

    def _switch(self, states: dict[Pair, bool], given: Pair, time: float, kind: str, place: Place) -> Pair:
        for end in given:
            check_area(self._areas, end, place)
        a, b = pair = given if given in states else (given[1], given[0])
        is_tie, wanted = states is self._closed, kind in ("close", "restore")
        if pair not in states:
            remedy = (
                "Add it to [[ties]], with closed = false if it starts open." if is_tie else "Name one of the links."
            )
            raise InputError(f"There is no {'tie' if is_tie else 'link'} between {b} and {a}. {remedy}", place=place)
        if states[pair] == wanted:
            self._builder.findings.warnings.append(f"The event `{kind}` at {time:g} s leaves {a}-{b} as it already is.")
        states[pair] = wanted
        self.marks.append(Mark(time, kind, f"{kind} {a}-{b}"))
        return pair

    def _note_epoch(self, time: float) -> None:
        ties = tuple(pair for pair, closed in self._closed.items() if closed)
        links = tuple(pair for pair in (ties if self._links is None else self._links) if self._working[pair])
        self._open_loop.epochs[:] = [
            *(epoch for epoch in self._open_loop.epochs if epoch.start < time),
            Epoch(time, ties, links),
        ]

    def _own_links(self) -> list[Pair] | None:
        """The communication graph, if it does not follow the ties."""
        table = self._open_loop.communication
        if table.links is None and table.file is None:
            return None
        given: list[tuple[Pair, Place]] = [(link.between, ("links", i)) for i, link in enumerate(table.links or ())]
        if table.file:
            with at("communication", "file"):
                given += [((edge.a, edge.b), ("file",)) for edge in read_edges(table.file).edges]
        links: dict[frozenset[str], Pair] = {}
        for (a, b), place in given:
            for end in (a, b):
                check_area(self._areas, end, ("communication", *place))
            if frozenset((a, b)) in links and place != ("file",):
                raise InputError(f"{a} and {b} are linked twice. Keep one link.", place=("communication", *place))
            links[frozenset((a, b))] = (b, a) if (b, a) in self._open_loop.ties else (a, b)
        return list(links.values())


def checked_input(table: SignalTable, name: str, value: Any) -> float:
    """The value as a number, if it suits this input."""
    if variable := table[table[name].alias_of or name].variable:
        return float(variables.checked(variable, value))
    if isinstance(value, str) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}. It must be a finite number.")
    return float(value)
