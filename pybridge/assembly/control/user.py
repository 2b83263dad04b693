"""A controller written in Python by the user, which the loop calls back once a period."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridcontrol import Controller, Measurements
from pybridge.assembly.control.base import Control, Grid, Pair
from pybridge.assembly.control.links import link_qualities
from pybridge.assembly.control.sensors import measure
from pybridge.engine.master.system import Signals, System, Task
from pybridge.engine.native import callback
from pybridge.errors import SimulationError
from pybridge.scenario import Scenario

if TYPE_CHECKING:
    from networkx import Graph

PLACE = ("controller", "type")


def design(scenario: Scenario, grid: Grid) -> Control:
    """Import `module:Class`, from beside the scenario or else as Python would, and make an instance."""
    module, _, name = scenario.controller.type.rpartition(":")
    try:
        made: Any = functools.reduce(getattr, name.split("."), _import(module, scenario.folder))
        controller = made(**(scenario.controller.model_extra or {}))
    except ModuleNotFoundError as error:
        raise scenario.error(PLACE, f"{error}. Put {error.name}.py beside the scenario, or install it.") from error
    except Exception as error:
        raise scenario.error(PLACE, f"{name} could not be made: {_summary(error)}") from error
    return UserControl(scenario, grid, controller)


def module_file(name: str, folder: Path) -> Path:
    """Where the module of `module:Class` is, if it is a file of the user's."""
    return folder / (name if name.endswith(".py") else f"{name}.py")


def _import(name: str, folder: Path) -> Any:
    """A file beside the scenario is read afresh, so that two scenarios may each have their own of one name."""
    file = module_file(name, folder)
    sys.path.insert(0, str(file.parent))
    try:
        if not file.is_file() or not (spec := importlib.util.spec_from_file_location(file.stem, file)):
            return importlib.import_module(name)
        module = importlib.util.module_from_spec(spec)
        module.__name__ = f"pybridge_user_{file.stem}"
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
        finally:
            del sys.modules[module.__name__]  # and then it is pickled by value, for a child that is not forked
        return module
    finally:
        sys.path.remove(str(file.parent))


def _summary(error: BaseException) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__ and "<" not in f.filename]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"


class UserControl(Control):
    def __init__(self, scenario: Scenario, grid: Grid, controller: Any) -> None:
        super().__init__()
        if not isinstance(controller, Controller):
            raise scenario.error(PLACE, f"{type(controller).__name__} has no method control(measured). Add one.")
        if link_qualities(scenario, grid):
            raise scenario.error(
                ("communication",),
                "A controller of your own sees all areas at once, so delay and loss have no link to act on. "
                'Model them in it, or give its gains with type = "state-feedback".',
            )
        self._scenario, self._grid, self._controller = scenario, grid, controller

    def install(self, system: System) -> None:
        task = UserTask(self._controller, self._grid, measure(system, self._grid, self._scenario.communication))
        system.controls.append(task)
        for epoch in self._grid.epochs:
            system.at(epoch.start).actions.append(functools.partial(task.use, epoch.links))


class UserTask(Task):
    _graph: Graph

    def __init__(self, controller: Controller, grid: Grid, measured: list[str]) -> None:
        self._controller, self._grid = controller, grid
        self.name = f"the controller {type(controller).__name__}"
        self.period, self.reads, self.writes = grid.period, measured, grid.signals("u")

    def use(self, links: tuple[Pair, ...]) -> None:
        self._graph = self._grid.graph(links)

    def start(self, signals: Signals) -> tuple[int, int]:
        states, orders = signals.slots(self.reads).reshape(len(self.writes), -1).T, signals.slots(self.writes)

        def control(_: int, time: float) -> None:
            df, p_gen, p_tie, integral = signals.values[states]
            signals.values[orders] = self._orders(Measurements(time, df, p_gen, p_tie, integral, self._graph))

        return callback(control, int, float), 0

    def _orders(self, measured: Measurements) -> np.ndarray:
        try:
            answer = self._controller.control(measured)
            orders = np.asarray(answer, dtype=float).ravel()
        except Exception as error:
            raise SimulationError(_summary(error)) from error
        if len(orders) != len(self.writes) or not np.isfinite(orders).all():
            raise SimulationError(
                f"it returned {answer!r:.80}. It must return {len(self.writes)} finite numbers, in MW"
            )
        return orders
