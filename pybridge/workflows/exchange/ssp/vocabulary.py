"""The words that the writer and the reader of a package share."""

from __future__ import annotations

from pybridge.engine.fmi.description import CO_SIMULATION, MODEL_EXCHANGE, Variable

INDEX = "SystemStructure.ssd"
FMU_TYPE = "application/x-fmu-sharedlibrary"
IMPLEMENTATIONS = {MODEL_EXCHANGE: "ModelExchange", CO_SIMULATION: "CoSimulation"}
BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")

# Our annotation holds the keys of a scenario that SSP has no place for. Each has the type of its value.
ANNOTATION = "pybridge"
SIMULATION_KEYS = {"step": float, "record": float, "method": str, "tolerance": float}
PLANT_KEYS = {"solver": str, "substeps": int}


def ssp_type(variable: Variable) -> str:
    if variable.type in ("Boolean", "String"):
        return variable.type
    return "Real" if variable.is_float else "Integer"
