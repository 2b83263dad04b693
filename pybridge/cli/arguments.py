"""Arguments that several commands share."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pybridge
from pybridge.errors import InputError

if TYPE_CHECKING:
    from pybridge.scenario import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A .toml file, or a bundled study.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as simulation.step=0.005. May be repeated."),
]
Libraries = Annotated[
    list[Path] | None,
    typer.Option("--library", metavar="DIR", help="A folder that holds Modelica libraries. May be repeated."),
]


def changes(
    settings: list[str] | None, option: str = "--set", example: str = "simulation.step=0.005"
) -> dict[str, Any]:
    """Each value is read as TOML, and a bare word as text."""
    found = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{option} {setting} has no value. Write it as KEY=VALUE, such as {example}.")
        try:
            found[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            found[key.strip()] = text
    return found


def scenario_from(name: str, settings: list[str] | None) -> Scenario:
    scenario = pybridge.load_scenario(name)
    return scenario.changed(changes(settings)) if settings else scenario
