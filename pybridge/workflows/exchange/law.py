"""A scenario's linear controller as plain numbers, and what those numbers leave out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pybridge.assembly.assemble import Assembly
from pybridge.assembly.control.feedback import StateFeedbackControl
from pybridge.assembly.control.links import Links
from pybridge.assembly.control.sensors import NoisySensors
from pybridge.assembly.control.state_space import StateSpaceTask
from pybridge.assembly.open_loop import Pair

MAX_AREAS = 1000  # the embedded compiler's limit on states
MAX_CENTRALISED_AREAS = 30  # the gain is dense


@dataclass(frozen=True, eq=False)
class Law:
    """u_i = K x_i + K2 Σ_j (x_i - x_j) over the working links, or else u = G x; x_i = [df, p_gen, p_tie, ∫ace]."""

    kind: str  # the controller's type
    period: float  # s
    bias: dict[str, float]  # MW/Hz, by area, in the order of the areas
    links: dict[Pair, bool]  # every link that ever works, and whether it does at the start
    K: np.ndarray | None = None
    K2: np.ndarray | None = None
    G: np.ndarray | None = None

    @property
    def areas(self) -> list[str]:
        return list(self.bias)


def linear_law(assembly: Assembly) -> Law | None:
    """None unless the controller is a linear state feedback."""
    control, open_loop = assembly.control, assembly.open_loop
    if not isinstance(control, StateFeedbackControl):
        return None
    design, kind, first = control.linear, control.summary["type"], open_loop.epochs[0].links
    distributed = hasattr(design, "K2")
    if len(open_loop.areas) > (most := MAX_AREAS if distributed else MAX_CENTRALISED_AREAS):
        raise assembly.scenario.error(
            ("controller", "type"),
            f"A {kind} controller can be exported for at most {most} areas, and this one has {len(open_loop.areas)}. "
            "Export a part of the grid.",
        )
    bias = {area: assembly.bias[area] for area in open_loop.areas}
    if not distributed:
        return Law(kind, assembly.control.period, bias, {}, G=design.gain(open_loop.graph(first)).toarray())
    K, K2 = (np.ravel(getattr(design, name)) for name in ("K", "K2"))
    working = set(first)
    links = {pair: pair in working for epoch in open_loop.epochs for pair in epoch.links} if K2.any() else {}
    return Law(kind, assembly.control.period, bias, links, K=K, K2=K2)


def beyond_the_law(assembly: Assembly) -> list[str]:
    """What the scenario adds to the law, and an exported controller does not have."""
    table = assembly.scenario.communication
    qualities = [table, *(table.links or ())]
    present = {
        "delay": any(each.delay for each in qualities),
        "packet loss": any(each.loss for each in qualities),
        "measurement noise": any(table.noise.model_dump().values()),
    }
    others = [task for task in assembly.system.controls if not isinstance(task, StateSpaceTask | Links | NoisySensors)]
    return [name for name, found in present.items() if found] + [task.name.removeprefix("the ") for task in others]
