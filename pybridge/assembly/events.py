"""The scenario's events as changes of signals, and the topologies that they lead through."""

from __future__ import annotations

import itertools

from pybridge.assembly import variables
from pybridge.assembly.areas import load_step
from pybridge.assembly.control.base import Epoch, Grid, Pair
from pybridge.assembly.drives import Drives
from pybridge.assembly.grid import check_area
from pybridge.assembly.plants import SystemBuilder
from pybridge.data.tables import read_edges
from pybridge.data.toml.messages import Place
from pybridge.errors import InputError, some
from pybridge.results import Mark
from pybridge.scenario.schema import Event


class EventBuilder:
    def __init__(self, builder: SystemBuilder, grid: Grid, drives: Drives) -> None:
        self._builder, self._grid, self._drives, self._areas = builder, grid, drives, set(grid.areas)
        self._closed = {pair: bool(builder.system.values[f"{name}.closed"]) for pair, name in grid.ties.items()}
        self._links = self._own_links()
        self._working = dict.fromkeys(grid.ties if self._links is None else self._links, True)
        self.marks: list[Mark] = []

    def add_events(self) -> None:
        builder, stop = self._builder, self._builder.system.stop
        self._note_epoch(0.0)
        numbered = sorted(enumerate(builder.scenario.events), key=lambda pair: pair[1].at)
        if late := [f"{event.at:g} s" for _, event in numbered if event.at > stop]:
            builder.findings.warnings.append(f"The run stops at {stop:g} s, before the events at {some(late)}.")
        timed = [(builder.time(e.at, ("events", i, "at")), i, e) for i, e in numbered if e.at <= stop]
        for time, events in itertools.groupby(timed, key=lambda entry: entry[0]):
            before = len(self.marks)
            for _, index, event in events:
                self._add(event, time, ("events", index))
            if any(mark.kind in ("open", "close", "cut", "restore") for mark in self.marks[before:]):
                self._note_epoch(time)

    def _add(self, event: Event, time: float, place: Place) -> None:
        builder = self._builder
        for area, load in event.load.items():
            check_area(builder.scenario, self._areas, area, (*place, "load", area))
            self._set(load_step(area), load, time, (*place, "load", area))
            self.marks.append(Mark(time, "load", f"{area} load {load:g} {builder.units[f'{area}.p_load'].name}"))
        for kind, pairs in (("open", event.open), ("close", event.close)):
            for given in pairs:
                pair = self._switch(self._closed, given, time, kind, (*place, kind))
                self._set(f"{self._grid.ties[pair]}.closed", float(kind == "close"), time, (*place, kind))
        for kind, pairs in (("cut", event.cut), ("restore", event.restore)):
            for given in pairs:
                self._switch(self._working, given, time, kind, (*place, kind))
        for swap in event.swap:
            successor = next(each for each in builder.system.at(time).swaps if each.name == swap.area)
            for signal, number in successor.given.items():
                with builder.at(*place, "swap", "inputs"):
                    self._drives.check_free(signal, "events")
                self._set(signal, number, time, (*place, "swap", "inputs"))
            plant = swap.fmu.name if swap.fmu else swap.model or "another plant"
            self.marks.append(Mark(time, "swap", f"{swap.area} swapped for {plant}"))
        for name, value in event.set.items():
            signal = builder.aliases.get(name, name)
            with builder.at(*place, "set", name):
                self._drives.check_free(signal, "events")
                if variable := builder.free_inputs.get(signal):
                    variables.checked(variable, value)
                elif isinstance(value, str):
                    raise InputError(f"{signal} is {value!r}. It must be a number.")
            self._set(signal, float(value), time, (*place, "set"))
            self.marks.append(Mark(time, "set", f"{signal} = {value:g}"))

    def _set(self, signal: str, value: float, time: float, place: Place) -> None:
        if self._builder.system.at(time).values.setdefault(signal, value) != value:
            raise self._builder.scenario.error(place, f"Another change at {time:g} s contradicts this one. Keep one.")

    def _switch(self, states: dict[Pair, bool], given: Pair, time: float, kind: str, place: Place) -> Pair:
        for end in given:
            check_area(self._builder.scenario, self._areas, end, place)
        a, b = pair = given if given in states else (given[1], given[0])
        is_tie, wanted = states is self._closed, kind in ("close", "restore")
        if pair not in states:
            remedy = (
                "Add it to [[ties]], with closed = false if it starts open." if is_tie else "Name one of the links."
            )
            raise self._builder.scenario.error(
                place, f"There is no {'tie' if is_tie else 'link'} between {b} and {a}. {remedy}"
            )
        if states[pair] == wanted:
            self._builder.findings.warnings.append(f"The event `{kind}` at {time:g} s leaves {a}-{b} as it already is.")
        states[pair] = wanted
        self.marks.append(Mark(time, kind, f"{kind} {a}-{b}"))
        return pair

    def _note_epoch(self, time: float) -> None:
        ties = tuple(pair for pair, closed in self._closed.items() if closed)
        links = tuple(pair for pair in (ties if self._links is None else self._links) if self._working[pair])
        self._grid.epochs[:] = [*(epoch for epoch in self._grid.epochs if epoch.start < time), Epoch(time, ties, links)]

    def _own_links(self) -> list[Pair] | None:
        """The communication graph, if it does not follow the ties."""
        scenario, table = self._builder.scenario, self._builder.scenario.communication
        if table.links is None and table.file is None:
            return None
        given: list[tuple[Pair, Place]] = [(link.between, ("links", i)) for i, link in enumerate(table.links or ())]
        if table.file:
            with self._builder.at("communication", "file"):
                given += [((edge.a, edge.b), ("file",)) for edge in read_edges(table.file).edges]
        links: dict[frozenset[str], Pair] = {}
        for (a, b), place in given:
            for end in (a, b):
                check_area(scenario, self._areas, end, ("communication", *place))
            if frozenset((a, b)) in links and place != ("file",):
                raise scenario.error(("communication", *place), f"{a} and {b} are linked twice. Keep one link.")
            links[frozenset((a, b))] = (b, a) if (b, a) in self._grid.ties else (a, b)
        return list(links.values())
