"""The grid of a scenario: its areas and ties as components, and the plants that are swapped in."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from pybridge.assembly import areas
from pybridge.assembly.limits import exact_time
from pybridge.assembly.network import NetworkTables
from pybridge.assembly.nominal import find_bias, find_nominal
from pybridge.assembly.open_loop import AreaPlant, OpenLoop
from pybridge.assembly.plants import SystemBuilder
from pybridge.assembly.swings import check_step, find_swings
from pybridge.assembly.tie_damping import add_damping, damping_time
from pybridge.assembly.ties import add_tie
from pybridge.data.tables import read_edges
from pybridge.data.toml.fields import plain_name
from pybridge.engine.master.system import Component, Findings
from pybridge.errors import InputError, Place, at, some, suggest
from pybridge.scenario.plants import Area, Swap, Tie, merged
from pybridge.scenario.schema import Event, Topology

Tables = tuple[dict[str, Area], list[tuple[Tie, Place]]]  # the areas, and each tie with its place


def add_grid(
    builder: SystemBuilder, open_loop: OpenLoop, tables: Tables, events: Sequence[Event], network: NetworkTables | None
) -> None:
    area_tables, tie_tables = tables
    open_loop.areas = list(area_tables)
    _name_ties(open_loop, tie_tables)
    successors = _successors(builder, open_loop, events, network)
    plants = [areas.area_component(builder, name, table, ("areas", name)) for name, table in area_tables.items()]
    for plant in plants:
        areas.add_area(builder, plant, [each for _, each, _ in successors.get(plant.name, ())])
    ties = [add_tie(builder, open_loop.ties[tie.between], tie, place) for tie, place in tie_tables]
    open_loop.tie_plants = dict(zip(open_loop.ties, ties, strict=True))
    add_damping(builder.system, open_loop.tie_plants)
    damping = max(map(damping_time, ties), default=0.0)
    if plants:
        find_nominal(builder, open_loop, plants, ties)
        find_bias(builder, open_loop, plants, area_tables)
    for plant in plants:
        limits = areas.effective(builder, area_tables[plant.name]).limits
        placed = open_loop.plants[plant.name] = [AreaPlant(0.0, plant, open_loop.bias[plant.name], limits)]
        for time, successor, swap in successors.get(plant.name, ()):
            bias = placed[-1].bias if swap.bias is None else swap.bias
            if not time:  # the first plant never runs
                placed.clear()
            placed.append(AreaPlant(time, successor, bias, areas.effective(builder, swap).limits))
    if network or open_loop.safety or damping:
        find_swings(open_loop)
    if network:
        network.add_demand()
    if network or damping:
        check_step(builder, open_loop, damping)


def check_area(known: Collection[str], name: str, place: Place) -> None:
    if name not in known:
        raise InputError(f"There is no area '{name}'. {suggest(name, known)}", place=place)


def with_topology(
    own_areas: dict[str, Area], own_ties: list[Tie], topology: Topology | None, findings: Findings
) -> Tables:
    """The scenario's own areas and ties, and those of its topology file. Its own may restate one of those."""
    own: list[tuple[Tie, Place]] = [(tie, ("ties", index)) for index, tie in enumerate(own_ties)]
    if topology is None:
        return dict(own_areas), own
    place = ("topology", "file")
    with at(*place):
        graph = read_edges(topology.file)
        try:
            listed = dict.fromkeys(map(plain_name, graph.nodes), Area())
        except ValueError as error:
            raise InputError(f"In {topology.file.name}, {error}.") from None
    if graph.ignored:
        findings.warnings.append(f"{graph.source}: only k and closed are read, not {some(graph.ignored)}.")
    restated = {frozenset(tie.between): index for index, tie in enumerate(own_ties)}
    ties = []
    for edge in graph.edges:
        stated = {key: edge.attributes[key] for key in ("k", "closed") if key in edge.attributes}
        if stated.get("k", 1) <= 0:
            raise InputError(f"{graph.place(edge)}: k is {stated['k']:g}. It must be above 0.", place=place)
        tie = Tie(between=(edge.a, edge.b), **stated)
        if (index := restated.get(frozenset(tie.between))) is None:
            ties.append((tie, place))
        else:
            own[index] = merged(tie, own[index][0]), own[index][1]
    return listed | own_areas, [*ties, *own]


def _name_ties(open_loop: OpenLoop, tables: list[tuple[Tie, Place]]) -> None:
    known, names = set(open_loop.areas), set(open_loop.areas)
    for tie, place in tables:
        (a, b), name = tie.between, "-".join(tie.between)
        for end in tie.between:
            check_area(known, end, (*place, "between"))
        if (a, b) in open_loop.ties or (b, a) in open_loop.ties:
            raise InputError(
                f"This is a duplicate tie between {a} and {b}. Keep one, with the sum of their k.",
                place=(*place, "between"),
            )
        if name in names:
            raise InputError(f"This tie would be called '{name}', a name that is taken. Rename an area.", place=place)
        open_loop.ties[a, b] = name
        names.add(name)


def _successors(
    builder: SystemBuilder, open_loop: OpenLoop, events: Sequence[Event], network: NetworkTables | None
) -> dict[str, list[tuple[float, Component, Swap]]]:
    """By area, in the order of time."""
    found: dict[str, list[tuple[float, Component, Swap]]] = {}
    for index, event in sorted(enumerate(events), key=lambda each: each[1].at):
        for swap in event.swap if event.at <= builder.system.stop else ():
            place = ("events", index, "swap")
            check_area(set(open_loop.areas), swap.area, (*place, "area"))
            swaps = builder.event(event.at, ("events", index, "at")).swaps
            if any(other.name == swap.area for other in swaps):
                raise InputError(f"{swap.area} is swapped twice at {event.at:g} s. Keep one swap.", place=place)
            swaps.append(areas.successor(builder, network.fitted(swap.area, swap) if network else swap, place))
            found.setdefault(swap.area, []).append((exact_time(event.at, place), swaps[-1], swap))
            if swap.bias is not None:
                open_loop.bias_changes.append((exact_time(event.at, place), swap.area, swap.bias))
    return found
