"""The commands that take work to other tools, and from them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import pybridge
from pybridge.cli.arguments import ScenarioName, Settings, scenario_from
from pybridge.cli.output import progress
from pybridge.errors import some


def export_ssp(
    scenario: ScenarioName,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, SCENARIO.ssp here.")] = None,
    settings: Settings = None,
) -> None:
    """Write a scenario's fixed wiring and its FMUs as an SSP package."""
    with progress("Exporting"):
        print(pybridge.export_ssp(scenario_from(scenario, settings), out or f"{Path(scenario).stem}.ssp"))


def import_ssp(
    package: Annotated[Path, typer.Argument(help="An .ssp file, or an unpacked one. None of its code is run.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for scenario.toml and the FMUs.")],
) -> None:
    """Make a scenario from an SSP package."""
    with progress("Importing"):
        scenario = pybridge.import_ssp(package, out)
    print(f"{out / 'scenario.toml'}: {len(scenario.components)} components, {len(scenario.connections)} connections")


def export_controller(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")] = Path(),
    name: Annotated[str, typer.Option(help="The name of the block and of its files.")] = "GridController",
    continuous: Annotated[bool, typer.Option("--continuous", help="Do not sample and hold.")] = False,
    settings: Settings = None,
) -> None:
    """Write a scenario's linear controller as a Modelica block and an FMU."""
    with progress("Exporting"):
        exported = pybridge.export_controller(scenario_from(scenario, settings), out, name=name, continuous=continuous)
    print(f"{exported.source}: the Modelica block\n{exported.fmu}: its FMU")
    print(f"{exported.scenario}: the scenario, with the loop closed through that FMU")
    print(f"The ports' elements, from 1, are the areas {some(exported.areas)}.")
    if exported.links:
        print(f"Those of `linked` are the links {some(map('-'.join, exported.links))}.")
