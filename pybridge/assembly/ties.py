"""Ties as components, between the areas that they join."""

from __future__ import annotations

from typing import Any

from pybridge.assembly import variables
from pybridge.assembly.areas import HZ, MW
from pybridge.assembly.plants import Role, Socket, SystemBuilder
from pybridge.engine.fmi.units import Unit
from pybridge.engine.master.system import Component
from pybridge.errors import Place, at
from pybridge.scenario.plants import Tie, merged

DEFAULT_MODEL = "tie"


def add_tie(builder: SystemBuilder, name: str, own: Tie, place: Place) -> Component:
    """The tie's flow counts as an export of its first area, and as an import of its second."""
    tie, (a, b) = merged(builder.tie_defaults, own), own.between
    if not (tie.fmu or tie.model):
        tie = tie.model_copy(update={"model": DEFAULT_MODEL})
    role = Role(
        inputs={
            "df_a": Socket(f"{a}.df", HZ, "df_a"),
            "df_b": Socket(f"{b}.df", HZ, "df_b"),
            "closed": Socket(f"{name}.closed", Unit(), "closed"),
        },
        outputs={"flow": Socket(f"{name}.flow", MW, "flow_ab")},
    )
    component = builder.component(name, tie, place, role, defaults=("tie_defaults", own))
    for key, (parameter, value) in _as_parameters(tie).items():
        if key in own.model_fields_set or not tie.is_foreign or variables.settable(component.fmu, parameter):
            with at(*(place if key in own.model_fields_set else ("tie_defaults",)), key):
                variable = variables.parameter(component.fmu, parameter)
                if parameter not in own.parameters or key in own.model_fields_set:
                    component.parameters[variable] = variables.checked(variable, value)
    builder.table.declare(f"{name}.flow", MW)
    builder.table.declare(f"{name}.closed", Unit(), record=False)
    builder.add(component)
    builder.system.values[f"{name}.closed"] = float(tie.closed)
    builder.system.sums[f"{a}.p_tie"].terms[f"{name}.flow"] = 1.0
    builder.system.sums[f"{b}.p_tie"].terms[f"{name}.flow"] = -1.0
    return component


def _as_parameters(tie: Tie) -> dict[str, tuple[str, Any]]:
    """The keys that were given, each as a parameter of the model."""
    keys = {key: (key, getattr(tie, key)) for key in ("k", "Td", "scheduled")}
    keys["on_open"] = "hold", tie.on_open == "hold"
    return {
        key: parameter for key, parameter in keys.items() if key in tie.model_fields_set and parameter[1] is not None
    }
