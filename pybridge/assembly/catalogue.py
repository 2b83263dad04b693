"""Find or build the FMU that a plant names, once for all the plants that share it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pybridge.errors import ExportError, InputError
from pybridge.export import BuiltFmu, build_fmu
from pybridge.fmi.description import Fmu
from pybridge.fmi.quirks import native_platform
from pybridge.fmi.reader import read_fmu
from pybridge.master.system import Findings
from pybridge.scenario import Scenario
from pybridge.scenario.messages import Place
from pybridge.scenario.plants import Plant

Exporter = Callable[..., BuiltFmu]  # called like `build_fmu`


class Catalogue:
    def __init__(self, scenario: Scenario, findings: Findings, exporter: Exporter | None = None) -> None:
        self._scenario, self._findings, self._export = scenario, findings, exporter or build_fmu
        self._fmus: dict[Any, Fmu] = {}

    def fmu(self, plant: Plant, place: Place) -> Fmu:
        """A parameter of the user's own model that its compiler has fixed is set by exporting it again."""
        if not plant.fmu and not plant.model:
            raise self._scenario.error(place, "It has no plant. Give `fmu`, or `model` with or without `source`.")
        fmu = self._find(plant, place, {})
        variables = fmu.variables if plant.source else {}
        fixed = {
            name: value
            for name, value in plant.parameters.items()
            if name in variables
            and not variables[name].settable
            and variables[name].variability in ("constant", "fixed")
        }
        try:
            return self._find(plant, place, fixed) if fixed else fmu
        except ExportError as error:
            raise self._scenario.error((*place, "parameters"), f"{', '.join(fixed)} cannot be set. {error}") from None

    def sized(self, plant: Plant, place: Place, sizes: dict[str, int]) -> Fmu:
        """A model whose arrays get their sizes at export."""
        return self._find(plant, place, sizes)

    def provenance(self) -> list[dict[str, Any]]:
        return [
            {"model": fmu.model, "file": fmu.path.name, "sha256": fmu.sha256, "tool": fmu.tool, "fmi": fmu.version}
            for fmu in dict.fromkeys(self._fmus.values())
        ]

    def _find(self, plant: Plant, place: Place, fixed: dict[str, Any]) -> Fmu:
        key = (plant.fmu, plant.model, plant.source, plant.compile_sources, *fixed.items())
        if key not in self._fmus:
            try:
                self._fmus[key] = self._read(plant.fmu, plant) if plant.fmu else self._build(plant, fixed)
            except InputError as error:
                raise self._scenario.error((*place, "fmu" if plant.fmu else "model"), str(error)) from None
        return self._fmus[key]

    def _build(self, plant: Plant, fixed: dict[str, Any]) -> Fmu:
        compiler = self._scenario.simulation.compiler
        built = self._export(plant.model or "", source=plant.source, compiler=compiler, fixed=fixed or None)
        origin = "taken from the cache" if built.cached else "exported now"
        self._findings.notes.append(f"{built.model}: {built.compiler} compiler, {origin}.")
        return read_fmu(built.path, validate=False)

    def _read(self, path: Path, plant: Plant) -> Fmu:
        fmu = read_fmu(path)
        if fmu.faults:
            self._findings.warnings.append(
                f"{path.name} breaks the FMI standard in {len(fmu.faults)} places, and is run as it is: {fmu.faults[0]}"
            )
        if plant.compile_sources:
            from pybridge.assembly.recompile import with_binary

            return read_fmu(with_binary(fmu), validate=False)
        if native_platform(fmu) not in fmu.platforms:
            remedy = "Set compile_sources = true to build its sources." if fmu.has_sources else "Export it again here."
            present = ", ".join(fmu.platforms) or "none"
            raise InputError(f"{path.name} has no binary for {native_platform(fmu)} (it has: {present}). {remedy}")
        return fmu
