"""The [simulation] table of an imported package. SSP states no step, so that comes from tools' annotations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pybridge.workflows.exchange.ssp.package import Node
from pybridge.workflows.exchange.ssp.vocabulary import ANNOTATION, SIMULATION_KEYS

DEFAULT_STOP, DEFAULT_STEP = 10.0, 1e-3  # s
STEPS = {"FixedStepAlgorithm": "baseStepSize", "FixedStepMaster": "stepSize"}  # of libcosim, and of OMSimulator


def our_settings(node: Node, keys: Mapping[str, type]) -> dict[str, Any]:
    """What pybridge's own annotation on this node says."""
    found: dict[str, Any] = {}
    for annotation in (each for each in node.all("Annotations/Annotation") if each.get("type") == ANNOTATION):
        for settings in annotation.all("Settings"):
            stated = ((key, kind) for key, kind in keys.items() if settings.get(key))
            found |= {key: settings.get(key) if kind is str else kind(settings.number(key)) for key, kind in stated}
    return found


def read_simulation(root: Node) -> tuple[dict[str, Any], list[str]]:
    """The table, and a warning for each value that had to be chosen or moved."""
    experiment, warnings = root.first("DefaultExperiment"), []
    start = experiment.number("startTime", 0) if experiment else 0.0
    if start:
        warnings.append(f"The package starts at {start:g} s, but a run starts at 0. Its length is kept.")
    stop = round(experiment.number("stopTime", start) - start, 9) if experiment else 0.0
    if stop <= 0:
        stop = DEFAULT_STOP
        warnings.append(f"The package states no time to stop after its start, so simulation.stop is {stop:g} s.")
    steps = [node.number(key, 0) for tag, key in STEPS.items() for node in root.all(f".//{tag}")]
    table = {"stop": stop, "step": min((step for step in steps if step > 0), default=None)}
    table |= our_settings(experiment, SIMULATION_KEYS) if experiment else {}
    if table["step"] is None:
        table["step"] = DEFAULT_STEP
        warnings.append(f"The package states no step, so simulation.step is {DEFAULT_STEP:g} s.")
    return table, warnings
