"""The linear closed loop of a grid's actual plants, in each configuration that the scenario goes through."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

import gridcontrol
from gridcontrol.compensator import Compensator
from gridcontrol.state_space import StateSpace, pade, side_by_side
from pybridge.assembly.assemble import Assembly
from pybridge.assembly.control.linear import LinearControl
from pybridge.assembly.open_loop import Epoch, OpenLoop
from pybridge.engine.linear.linearise import LinearModel, linearise
from pybridge.errors import PybridgeError

MAX_AREAS = 250
MAX_CONFIGURATIONS = 50


@dataclass(frozen=True)
class Configuration:
    start: float
    loop: gridcontrol.ClosedLoop  # with the controller's delay
    prompt: gridcontrol.ClosedLoop  # and without it


def stays_within_areas(control: LinearControl, open_loop: OpenLoop) -> bool:
    """Whether the law needs only the signals that every area has."""
    known = {*open_loop.measurements, *open_loop.signals("ace", "p_load")}
    return known >= set(control.inputs) and set(open_loop.signals("u")) >= set(control.outputs)


def configurations(assembly: Assembly) -> list[Configuration]:
    """One for the start, and one for each new combination of topology and plants."""
    system, open_loop, control = assembly.system, assembly.open_loop, assembly.control
    starts = sorted(
        {*(epoch.start for epoch in open_loop.epochs), *(e.time for e in system.events.values() if e.swaps)}
    )
    if len(open_loop.areas) > MAX_AREAS or len(starts) > MAX_CONFIGURATIONS:
        raise PybridgeError(f"The limits are {MAX_AREAS} areas and {MAX_CONFIGURATIONS} changes of topology or plant.")
    members = {*open_loop.areas, *open_loop.ties.values()}
    if any(connection.to.partition(".")[0] in members for connection in assembly.scenario.connections):
        raise PybridgeError("Connections lead into the grid, and this certificate does not follow them.")
    closed = {f"{name}.closed": 1.0 for name in open_loop.ties.values()}
    components = [component for component in system.all_components if component.name in members]
    models = linearise(system, components, timeout=open_loop.timeout, values=closed)
    present, bias, found = {c.name: c for c in system.components}, dict(assembly.bias), {}
    for start in starts:
        if event := system.events.get(start):
            present |= {swap.name: swap for swap in event.swaps}
            bias |= {a: event.sums[f"{a}.ace"].terms[f"{a}.df"] for a in open_loop.areas if f"{a}.ace" in event.sums}
        epoch = open_loop.topology_at(start)
        key = (epoch.ties, epoch.links, *present.values())
        if key not in found:
            named = {name: models[component] for name, component in present.items() if name in members}
            law = Compensator.static(sp.csr_array((len(bias), 4 * len(bias))))
            if isinstance(control, LinearControl):
                law = _on_area_states(control, open_loop, start, bias)
            loops = {
                delay: _close(named, open_loop, epoch, law, list(bias.values()), delay)
                for delay in {control.delay, 0.0}
            }
            found[key] = Configuration(start, loops[control.delay], loops[0.0])
    return list(found.values())


def _on_area_states(control: LinearControl, open_loop: OpenLoop, time: float, bias: dict[str, float]) -> Compensator:
    """The law from every area's x to every area's u. A load that it reads closes no loop."""
    column = {signal: index for index, signal in enumerate(open_loop.measurements)}
    reads = sp.dok_array((len(control.inputs), len(column)))
    for row, signal in enumerate(control.inputs):
        area, _, kind = signal.partition(".")
        terms = {f"{area}.df": bias[area], f"{area}.p_tie": 1.0} if kind == "ace" else {signal: 1.0}
        for name in terms.keys() & column.keys():
            reads[row, column[name]] = terms[name]
    law, orders = control.law_at(open_loop, time), open_loop.signals("u")
    writes = sp.eye_array(len(orders), format="csr")[:, [orders.index(signal) for signal in control.outputs]]
    return replace(law, B=law.B @ reads.tocsr(), C=writes @ law.C, D=writes @ law.D @ reads.tocsr())


def _close(
    models: dict[str, LinearModel], open_loop: OpenLoop, epoch: Epoch, law: Compensator, bias: list[float], delay: float
) -> gridcontrol.ClosedLoop:
    late, plants = side_by_side([pade(delay), StateSpace.static(np.eye(2))]), dict[object, gridcontrol.LinearPlant]()
    for a in open_loop.areas:
        plant = StateSpace(*models[a].between([f"{a}.u", f"{a}.p_load", f"{a}.p_tie"], [f"{a}.df", f"{a}.p_gen"]))
        plants[a] = gridcontrol.LinearPlant(*late.then(plant))
    ties = []
    for a, b in epoch.ties:
        name = open_loop.ties[a, b]
        A, B, C, D = models[name].between([f"{a}.df"], [f"{name}.flow"])
        if not (np.allclose(A, 0) and np.allclose(D, 0)):
            raise PybridgeError(f"The tie {name} has dynamics beyond flow' = k (df_a - df_b).")
        ties.append((a, b, (C @ B).item()))
    return gridcontrol.assemble_loop(plants, ties, gain=law, bias=bias)
