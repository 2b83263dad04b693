"""The double-layered controller of Zhang and Cortés, bound to a scenario. Its top layer is the safety filter."""

from __future__ import annotations

import functools
from typing import Any

import networkx as nx

from gridcontrol import ControlledBus, DesignError, RegionMpc, check_regions, regions_by_hops
from pybridge.assembly.control.base import Control, Grid, certificate
from pybridge.assembly.control.bottom_layer import FilterTask, RegionTask, plan_of
from pybridge.assembly.control.forecast import Foresight
from pybridge.assembly.control.safety import filter_period, safety_filters
from pybridge.assembly.control.selection import chosen_areas, values_by_area
from pybridge.engine.master.system import System
from pybridge.errors import some
from pybridge.scenario import Scenario
from pybridge.scenario.controllers import Communication, DoubleLayer

ASSUMPTIONS = (
    "Buses and lines are linear, and each island is damped and ends in balance. The filters and the top layer run "
    "continuously and without limit. Nothing is assumed of the MPC or its forecast."
)


def design(scenario: Scenario, grid: Grid) -> Control:
    table = scenario.controller
    assert isinstance(table, DoubleLayer)
    if scenario.safety is None:
        raise scenario.error(
            ("controller", "type"), "Its top layer is missing. Add [safety], with `protected` and `low`."
        )
    cuts = [("events", index, "cut") for index, event in enumerate(scenario.events) if event.cut]
    if cuts or scenario.communication.model_dump() != Communication().model_dump():
        raise scenario.error(
            cuts[0] if cuts else ("communication",),
            "Each region of a double-layered controller measures its own buses directly, over no link. Remove this.",
        )
    return DoubleLayerControl(scenario, grid, table, scenario.safety.start)


class DoubleLayerControl(Control):
    def __init__(self, scenario: Scenario, grid: Grid, table: DoubleLayer, start: float) -> None:
        super().__init__()
        self._scenario, self._grid, self._table, self._start = scenario, grid, table, start
        self._bands = {bus: (law.low, law.high) for bus, law in safety_filters(scenario, grid).items()}
        self._buses = self._controlled_buses()
        self._key = "regions" if table.regions else "hops"
        try:
            self._regions = self._find_regions()
            check_regions(self._regions, self._buses)
        except DesignError as error:
            raise scenario.error(("controller", self._key), str(error)) from None
        self._mpcs = [self._condense(number, region) for number, region in enumerate(self._regions, 1)]
        self.units = {plan_of(bus): "MW/s" for bus in self._buses}
        self.summary = {
            **table.model_dump(include={"horizon", "prediction_step", "d", "base", "forecast", "forecast_scale"}),
            "controlled": {name: vars(bus) for name, bus in self._buses.items()},
            "regions": self._regions,
            "certificates": [self._certificate()],
        }

    def install(self, system: System) -> None:
        grid, table, period = self._grid, self._table, filter_period(self._scenario, self._grid)
        system.controls.append(FilterTask(self._buses, base=table.base, period=period, start=self._start))
        tallies: list[dict[str, Any]] = []
        for number, (region, mpcs) in enumerate(zip(self._regions, self._mpcs, strict=True), 1):
            loads = [f"{bus}.p_load" for bus in region]
            task = RegionTask(
                number,
                region,
                [bus for bus in region if bus in self._buses],
                foresight=Foresight(system, grid, loads) if table.forecast == "exact" else None,
                scale=table.forecast_scale,
                period=grid.period,
                start=self._start,
                tallies=tallies,
            )
            system.controls.append(task)
            for time, mpc in mpcs.items():
                system.at(time).actions.append(functools.partial(task.use, mpc))

    def _controlled_buses(self) -> dict[str, ControlledBus]:
        scenario, table, place = self._scenario, self._table, ("controller", "controlled")
        names = chosen_areas(scenario, [*self._bands, *(table.controlled or ())], self._grid.areas, place)
        given = {
            k: values_by_area(scenario, getattr(table, k), names, ("controller", k)) for k in ("c", "epsilon", "T")
        }
        buses = {}
        for name in names:
            if other := next((swing for swing in self._grid.swings[name] if swing.lag != 0), None):
                raise scenario.error(
                    place,
                    f"{name} is {other.model} from {other.start:g} s, but the MPC needs a plant that injects u at "
                    'once. Use model = "bus" there, or put [safety] around another type of controller.',
                )
            try:
                buses[name] = ControlledBus(**{key: values[name] for key, values in given.items() if name in values})
            except DesignError as error:
                key = "epsilon" if name in given["epsilon"] else "T"
                raise scenario.error(("controller", key), f"At {name}, {error}") from None
        return buses

    def _find_regions(self) -> list[list[str]]:
        """They are drawn once, on the topology at the start."""
        grid, table = self._grid, self._table
        if table.hops:
            graph = grid.graph(grid.epochs[0].ties)
            return regions_by_hops(graph, protected=self._bands, controlled=self._buses, hops=table.hops)
        return [
            chosen_areas(self._scenario, patterns, grid.areas, ("controller", "regions", index))
            for index, patterns in enumerate(table.regions or [["*"]])
        ]

    def _condense(self, number: int, region: list[str]) -> dict[float, RegionMpc]:
        """The MPC from each instant on at which lines or plants change. A state of the region is condensed once."""
        grid, table = self._grid, self._table
        starts = {*(epoch.start for epoch in grid.epochs), *(s.start for bus in region for s in grid.swings[bus])}
        made: dict[Any, RegionMpc] = {}
        mpcs = {}
        try:
            for start in sorted(starts):
                graph = self._graph(region, start)
                if (state := (*graph.edges, *graph.nodes(data="M"), *graph.nodes(data="E"))) not in made:
                    made[state] = RegionMpc(
                        graph,
                        controlled={bus: self._buses[bus] for bus in region if bus in self._buses},
                        protected={bus: self._bands[bus] for bus in region if bus in self._bands},
                        horizon=table.horizon,
                        step=table.prediction_step,
                        d=table.d,
                        base=table.base,
                    )
                mpcs[start] = made[state]
        except DesignError as error:
            raise self._scenario.error(("controller", self._key), f"Region {number}: {error}") from None
        return mpcs

    def _graph(self, region: list[str], time: float) -> nx.Graph:
        grid, graph = self._grid, nx.Graph()
        for bus in region:
            swing = [swing for swing in grid.swings[bus] if swing.start <= time][-1]
            if swing.M is None:
                raise DesignError(f"{bus} declares neither M and E nor Kp and Tp. Leave it out of the region.")
            graph.add_node(bus, M=swing.M, E=swing.E)
        for a, b in [epoch for epoch in grid.epochs if epoch.start <= time][-1].ties:
            if a in graph and b in graph:
                if grid.k[a, b] is None:
                    raise DesignError(f"The line {a}-{b} declares no k. Leave one of its ends out of the region.")
                graph.add_edge(a, b, k=grid.k[a, b])
        return graph

    def _certificate(self) -> dict[str, Any]:
        product = max(bus.epsilon * bus.T for bus in self._buses.values())
        statement = (
            f"ε T is at most {product:.4g}, below 1, and each controlled bus lies in one region. So under steady "
            "loads the network's energy falls, it settles where it would without control, and all control ends."
        )
        others = [bus for bus, swings in self._grid.swings.items() if any(swing.lag != 0 for swing in swings)]
        if others:
            statement = f"The proof is for buses, and does not cover the plants of {some(others)}."
        kinds = (self._grid.areas, self._buses, self._bands)
        rows = [
            [number, *(some((bus for bus in region if bus in kind), most=8) for kind in kinds)]
            for number, region in enumerate(self._regions, 1)
        ]
        table = {"columns": ["Region", "Buses", "Controlled", "Protected"], "rows": rows}
        return certificate("Stability of the two layers", None if others else True, statement, ASSUMPTIONS, table=table)
