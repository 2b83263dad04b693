"""The grid of a scenario: its areas and ties on the builder, and the description of it that controllers get."""

from __future__ import annotations

from collections.abc import Collection

from pybridge.assembly import areas
from pybridge.assembly.control.base import Grid
from pybridge.assembly.network import NetworkTables, read_network
from pybridge.assembly.nominal import find_bias, find_nominal
from pybridge.assembly.plants import SystemBuilder
from pybridge.assembly.swings import check_step, find_swings
from pybridge.assembly.ties import add_tie
from pybridge.data.tables import read_edges
from pybridge.data.toml.fields import plain_name
from pybridge.data.toml.messages import Place
from pybridge.engine.master.system import Component
from pybridge.errors import InputError, some, suggest
from pybridge.scenario import Scenario
from pybridge.scenario.plants import Area, Tie, merged

MAX_INSTANCES = 100_000


def add_grid(builder: SystemBuilder) -> Grid:
    scenario = builder.scenario
    network = read_network(builder)
    area_tables, tie_tables = network.tables() if network else _tables(builder)
    if (count := len(area_tables) + len(tie_tables) + len(scenario.components)) > MAX_INSTANCES:
        raise scenario.error((), f"It has {count} FMU instances, and the limit is {MAX_INSTANCES}. Merge some areas.")
    grid = Grid(list(area_tables), period=scenario.controller.period or scenario.simulation.step)
    _name_ties(scenario, grid, tie_tables)

    successors = _successors(builder, grid, network)
    plants = [areas.area_component(builder, name, table, ("areas", name)) for name, table in area_tables.items()]
    for plant in plants:
        areas.add_area(builder, plant, successors.get(plant.name, []))
    ties = [add_tie(builder, grid.ties[tie.between], tie, place) for tie, place in tie_tables]
    if plants:
        find_nominal(builder, grid, plants, ties)
        find_bias(builder, grid, plants, area_tables)
    if network or scenario.safety:
        find_swings(builder, grid, plants, ties)
    if network:
        network.add_demand()
        check_step(builder, grid)
    return grid


def check_area(scenario: Scenario, known: Collection[str], name: str, place: Place) -> None:
    if name not in known:
        raise scenario.error(place, f"There is no area '{name}'. {suggest(name, known)}")


def _tables(builder: SystemBuilder) -> tuple[dict[str, Area], list[tuple[Tie, Place]]]:
    """The scenario's own areas and ties, and those of its topology file. Its own may restate one of those."""
    scenario = builder.scenario
    own: list[tuple[Tie, Place]] = [(tie, ("ties", index)) for index, tie in enumerate(scenario.ties)]
    if scenario.topology is None:
        return dict(scenario.areas), own
    place = ("topology", "file")
    with builder.at(*place):
        graph = read_edges(scenario.topology.file)
        try:
            listed = dict.fromkeys(map(plain_name, graph.nodes), Area())
        except ValueError as error:
            raise InputError(f"In {scenario.topology.file.name}, {error}.") from None
    if graph.ignored:
        builder.findings.warnings.append(f"{graph.source}: only k and closed are read, not {some(graph.ignored)}.")
    restated = {frozenset(tie.between): index for index, tie in enumerate(scenario.ties)}
    ties = []
    for edge in graph.edges:
        stated = {key: edge.attributes[key] for key in ("k", "closed") if key in edge.attributes}
        if stated.get("k", 1) <= 0:
            raise scenario.error(place, f"{graph.place(edge)}: k is {stated['k']:g}. It must be above 0.")
        tie = Tie(between=(edge.a, edge.b), **stated)
        if (index := restated.get(frozenset(tie.between))) is None:
            ties.append((tie, place))
        else:
            own[index] = merged(tie, own[index][0]), own[index][1]
    return listed | scenario.areas, [*ties, *own]


def _name_ties(scenario: Scenario, grid: Grid, tables: list[tuple[Tie, Place]]) -> None:
    known, names = set(grid.areas), set(grid.areas)
    for tie, place in tables:
        (a, b), name = tie.between, "-".join(tie.between)
        for end in tie.between:
            check_area(scenario, known, end, (*place, "between"))
        if (a, b) in grid.ties or (b, a) in grid.ties:
            raise scenario.error(
                (*place, "between"), f"This is a duplicate tie between {a} and {b}. Keep one, with the sum of their k."
            )
        if name in names:
            raise scenario.error(place, f"This tie would be called '{name}', a name that is taken. Rename an area.")
        grid.ties[a, b] = name
        names.add(name)
    if clash := names & scenario.components.keys():
        raise scenario.error(("components", min(clash)), "An area or a tie has this name too. Rename one of them.")


def _successors(builder: SystemBuilder, grid: Grid, network: NetworkTables | None) -> dict[str, list[Component]]:
    found: dict[str, list[Component]] = {}
    for index, event in enumerate(builder.scenario.events):
        for swap in event.swap if event.at <= builder.system.stop else ():
            place = ("events", index, "swap")
            check_area(builder.scenario, set(grid.areas), swap.area, (*place, "area"))
            swaps = builder.event(event.at, ("events", index, "at")).swaps
            if any(other.name == swap.area for other in swaps):
                raise builder.scenario.error(place, f"{swap.area} is swapped twice at {event.at:g} s. Keep one swap.")
            swaps.append(areas.successor(builder, network.fitted(swap.area, swap) if network else swap, place))
            found.setdefault(swap.area, []).append(swaps[-1])
    return found
