"""The scenario format as a JSON Schema, from which editors complete keys and mark unknown ones."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from pybridge.data.toml.fields import for_all, listed
from pybridge.scenario.controllers import TYPES, USER_CLASS, controller_type
from pybridge.scenario.schema import FORMAT_VERSION, Scenario

NO_TABLE = {"not": {"type": "object"}}
BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


class _AsToml(GenerateJsonSchema):
    """TOML has no null, and any key may be left to the file that this one `extends`."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def field_is_required(self, field: Any, total: bool) -> bool:
        return False

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        """These validators take short forms, such as one item for a list, or a name for a table."""
        full, function = super().function_before_schema(schema), schema["function"]["function"]
        if function in (listed, for_all):
            return {"anyOf": [full, full.get("items") or full.get("additionalProperties") or {}]}
        is_of_a_table = hasattr(function, "__self__")  # a class's own validator, as against those of plain values
        return {"anyOf": [full, NO_TABLE]} if is_of_a_table and NO_TABLE not in full.get("anyOf", ()) else full


def scenario_schema() -> dict[str, Any]:
    """It knows the keys and their kinds of value. Rules that join several keys are left to loading the scenario."""
    settings = {kind: controller_type(kind).settings for kind in TYPES}
    models = [(model, "validation") for model in dict.fromkeys([Scenario, *settings.values()])]
    references, found = models_json_schema(models, schema_generator=_AsToml)  # type: ignore[arg-type]
    for table in (table for table in found["$defs"].values() if "anyOf" in table):
        table["anyOf"][0]["additionalProperties"] = table.pop("additionalProperties")
    top = found["$defs"].pop("Scenario")["anyOf"][0]
    top["properties"]["extends"] = {"type": "string"}
    top["properties"]["controller"] = {
        "type": "object",
        "properties": {"type": {"anyOf": [{"enum": list(TYPES)}, {"type": "string", "pattern": USER_CLASS.pattern}]}},
        "allOf": [
            {
                "if": {"properties": {"type": {"const": kind}}, "required": ["type"]},
                "then": references[model, "validation"],
            }
            for kind, model in settings.items()
        ],
    }
    about = {"title": f"pybridge scenario, format {FORMAT_VERSION}", "description": "A simulation to run."}
    return _tidy({"$schema": _AsToml.schema_dialect} | top | about | found)


def _tidy(node: Any) -> Any:
    """Without the defaults that stand for no value, and with the bounds under their standard names."""
    if isinstance(node, list):
        return list(map(_tidy, node))
    if not isinstance(node, dict):
        return node
    kept = {key: value for key, value in node.items() if key != "default" or isinstance(value, str | int | float)}
    return {BOUNDS.get(key, key): _tidy(value) for key, value in kept.items()}
