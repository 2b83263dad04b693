import functools
from types import SimpleNamespace

import fmpy
import numpy as np
import pytest
from fmpy.sundials import CVodeSolver

from pybridge.export import build_fmu

AREAS = ["thermal", "step-deadband", "reheat", "tgov1", "ieeeg1", "hydro", "gast", "battery", "multi-unit"]
AREAS += ["grid-forming-battery", "wind", "solar"]


class Plant:
    """An exported model, driven by FMPy alone."""

    def __init__(self, folder):
        self.folder = folder
        self.description = fmpy.read_model_description(folder, validate=False)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.parameters = {
            name: variable
            for name, variable in self.variables.items()
            if variable.causality == "parameter" and "." not in name
        }

    def default(self, name):
        return float(self.variables[name].start)

    def names(self, causality):
        return {name for name, variable in self.variables.items() if variable.causality == causality}

    def run(self, stop, *, every=None, steps=None, output=None, **values):
        """Simulate with parameters and constant inputs in `values`, and with `steps` = {input: {time: value}}.

        CVODE integrates the Model Exchange side, since OpenModelica's doStep is one Euler step. At a relative
        tolerance of 1e-10, its global error stays below 1e-6 of a signal's peak, which is what most tests allow.
        """
        result = fmpy.simulate_fmu(
            self.folder,
            model_description=self.description,
            validate=False,
            fmi_type="ModelExchange",
            stop_time=stop,
            output_interval=every or stop / 100,
            relative_tolerance=1e-10,
            start_values=values,
            input=self._table(steps, stop) if steps else None,
            output=output,
        )
        return result[np.append(np.diff(result["time"]) > 1e-9, True)]  # at an event, keep the sample after it

    def _table(self, steps, stop):
        """Rows for FMPy, which takes two rows with the same time as a jump."""

        def row(time, held_from):
            return time, *(levels[max(t for t in levels if t <= held_from)] for levels in steps.values())

        starts = sorted({time for levels in steps.values() for time in levels})
        rows = [
            row(time, start)
            for start, end in zip(starts, [*starts[1:], 2 * stop], strict=True)
            for time in (start, end)
        ]
        types = [(name, bool if self.variables[name].type == "Boolean" else float) for name in steps]
        return np.array(rows, dtype=[("time", float), *types])


@pytest.fixture(autouse=True)
def _patient_solver(monkeypatch):
    """FMPy allows 500 steps between samples, too few at this tolerance, and simulate_fmu has no option for it.

    Its solver also sets discrete inputs between events, which the standard forbids and OpenModelica's FMUs refuse.
    """

    def solver(*, input, **options):
        continuous = SimpleNamespace(apply=functools.partial(input.apply, discrete=False))
        return CVodeSolver(input=continuous, maxNumSteps=50_000, **options)

    monkeypatch.setattr("fmpy.sundials.CVodeSolver", solver)


@pytest.fixture(scope="session")
def export(tmp_path_factory):
    @functools.cache
    def export(model, compiler):
        return Plant(fmpy.extract(build_fmu(model, compiler=compiler).path, tmp_path_factory.mktemp("plant")))

    return export


@pytest.fixture
def plant(export, compiler):
    """Gives a library model by name, as exported by each compiler in turn."""
    return lambda model: export(model, compiler)


@pytest.fixture(params=AREAS)
def area_name(request):
    return request.param


@pytest.fixture
def area(plant, area_name):
    return plant(area_name)
