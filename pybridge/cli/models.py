"""The commands for single models and FMUs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import pybridge
from pybridge.cli.arguments import Libraries
from pybridge.cli.output import print_table, progress

MOST_VARIABLES = 40


def build(
    model: Annotated[str | None, typer.Argument(help="A library model such as thermal, or a class name.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the FMU.")] = Path(),
    source: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own .mo file or package folder.")] = None,
    compiler: Annotated[str, typer.Option(metavar="auto|openmodelica|embedded")] = "auto",
    everything: Annotated[bool, typer.Option("--all", help="Export every model of the library.")] = False,
    libraries: Libraries = None,
    verify: Annotated[bool, typer.Option("--verify", help="Compare the FMU with omc's own simulation.")] = False,
    stop: Annotated[float, typer.Option(metavar="SECONDS", help="How long --verify simulates.")] = 10.0,
) -> None:
    """Export a Modelica model as an FMU."""
    from pybridge.export import LIBRARY_MODELS

    if everything == bool(model):
        raise pybridge.InputError(f"Name one model, or give --all. The library has {', '.join(LIBRARY_MODELS)}.")
    wrong = False
    with progress("Exporting"):
        for name in [model] if model else LIBRARY_MODELS:
            built = pybridge.build_fmu(name, source=source, compiler=compiler, out=out, libraries=libraries or ())
            print(f"{built.path}: {built.model}, {built.compiler} compiler{', from the cache' * built.cached}")
            if verify:
                found = pybridge.verify_fmu(built.path, name, source=source, libraries=libraries or (), stop=stop)
                print(f"  {found}")
                wrong |= not found.passed
    raise typer.Exit(int(wrong))


def inspect(
    fmu: Annotated[Path, typer.Argument(help="An .fmu file. None of its code is run.")],
    everything: Annotated[bool, typer.Option("--all", help="List all variables, however many.")] = False,
) -> None:
    """Show an FMU's ports, parameters and quirks, and a stanza to paste into a scenario."""
    found = pybridge.inspect_fmu(fmu)
    print_table(["", ""], list(found.facts.items()))
    for title, variables in found.variables.items():
        if variables and (everything or title != "Other variables" or not found.variables["Outputs"]):
            shown = variables if everything else variables[:MOST_VARIABLES]
            print(f"\n{title}")
            rows = [[v.name, v.type, v.unit.name, "" if v.start is None else v.start, v.description] for v in shown]
            print_table(["name", "type", "unit", "start", "description"], rows, indent="  ")
            if len(shown) < len(variables):
                print(f"  and {len(variables) - len(shown)} more, which --all lists")
    if found.quirks:
        print("\nQuirks", *found.quirks, sep="\n  ")
    print(f"\nFor a scenario:\n\n{found.stanza}")
