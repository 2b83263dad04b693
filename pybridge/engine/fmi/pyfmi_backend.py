"""Instances that PyFMI runs. They offer the compiled loop Python callbacks in place of the FMU's own functions."""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyfmi
from lxml import etree

from pybridge.engine.fmi.description import MODEL_EXCHANGE, Fmu
from pybridge.engine.fmi.instance import EventUpdate, Functions, Instance
from pybridge.engine.native import callback, floats_at, integers_at
from pybridge.errors import InputError, SimulationError

LOG_ERRORS = 2  # PyFMI's log level


class Library:
    """An unpacked FMU. PyFMI loads it anew for each instance."""

    def __init__(self, fmu: Fmu, interface: str, folder: Path) -> None:
        self.fmu, self.interface, self.folder = fmu, interface, folder
        if not fmu.interfaces[interface].declared:
            _declare_model_exchange(folder / "modelDescription.xml")

    def instantiate(self, name: str) -> Instance:
        return PyfmiInstance(self, name)


def _declare_model_exchange(description: Path) -> None:
    """PyFMI loads only a side that the description names."""
    tree = etree.parse(description, etree.XMLParser(resolve_entities=False))
    side = tree.find("CoSimulation")
    side.getparent().replace(side, etree.Element("ModelExchange", modelIdentifier=side.get("modelIdentifier")))
    tree.write(description, encoding="UTF-8", xml_declaration=True)


class _Log:
    """Where PyFMI writes, instead of a file in the working folder."""

    def __init__(self, name: str) -> None:
        self.name, self.closed = name, False

    def write(self, text: str) -> None:
        with open(2, "w", encoding="utf-8", errors="replace", closefd=False) as stream:
            stream.write(f"[{self.name}] {text.rstrip()}\n")


def _translated(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def wrapper(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except pyfmi.exceptions.FMUException as error:
            raise SimulationError(f"PyFMI reports: {str(error).rstrip('. ')}") from None

    return wrapper


class PyfmiInstance(Instance):
    def __init__(self, library: Library, name: str) -> None:
        super().__init__(library.fmu, library.interface)
        kind = "ME" if library.interface == MODEL_EXCHANGE else "CS"
        try:
            self._model = pyfmi.load_fmu(
                str(library.folder), log_file_name=_Log(name), kind=kind, log_level=LOG_ERRORS, allow_unzipped_fmu=True
            )
        except pyfmi.exceptions.FMUException as error:
            raise InputError(f'PyFMI cannot load {self.fmu.path.name}: {error} Try backend = "fmpy"') from None
        self.handle = 0
        self.functions = self._callbacks()

    def _callbacks(self) -> Functions:
        model, double = self._model, "Real" if self.fmu.version == 2 else "Float64"

        def references(address: int, count: int) -> list[int]:
            return list((ctypes.c_uint * count).from_address(address))

        def set_doubles(_: int, where: int, count: int, values: int, size: int) -> None:
            self._set(double, references(where, count), floats_at(values, size).tolist())

        def get_doubles(_: int, where: int, count: int, values: int, size: int) -> None:
            floats_at(values, size)[:] = self._get(double, references(where, count), size)

        def do_step(_: int, time: float, step: float) -> int:
            return model.do_step(time, step, True)

        def complete_step(_: int, keep: int, event: int, terminate: int) -> None:
            integers_at(event, 1)[0], integers_at(terminate, 1)[0] = model.completed_integrator_step()

        def set_states(_: int, values: int, size: int) -> None:
            model.continuous_states = floats_at(values, size).copy()

        def reader(read: Callable[[], np.ndarray]) -> int:
            return callback(_translated(lambda _, to, size: np.copyto(floats_at(to, size), read())), int, int, int)

        return Functions(
            set_doubles=callback(set_doubles, *[int] * 5),
            get_doubles=callback(get_doubles, *[int] * 5),
            do_step=callback(_translated(do_step), int, float, float),
            set_time=callback(_translated(lambda _, time: setattr(model, "time", time)), int, float),
            set_states=callback(_translated(set_states), int, int, int),
            get_states=reader(lambda: model.continuous_states),
            get_nominals=reader(lambda: model.nominal_continuous_states),
            get_derivatives=reader(lambda: model.get_derivatives()),
            get_indicators=reader(lambda: model.get_event_indicators()),
            complete_step=callback(_translated(complete_step), *[int] * 4),
        )

    @_translated
    def _set(self, kind: str, references: list[int], values: list[Any]) -> None:
        getattr(self._model, f"set_{kind.lower()}")(references, values)

    @_translated
    def _get(self, kind: str, references: list[int], count: int) -> Any:
        return getattr(self._model, f"get_{kind.lower()}")(references)

    @_translated
    def enter_initialisation(self, time: float) -> None:
        if self.fmu.version == 2:
            self._model.setup_experiment(tolerance_defined=False, start_time=time, stop_time_defined=False)
            self._model.enter_initialization_mode()
        else:
            self._model.enter_initialization_mode(tolerance_defined=False, start_time=time, stop_time_defined=False)

    @_translated
    def directional_derivative(self, of: list[int], by: list[int], seed: list[float], count: int) -> list[float]:
        return list(self._model.get_directional_derivative(by, of, seed))

    @_translated
    def _exit_initialisation(self) -> None:
        self._model.exit_initialization_mode()

    @_translated
    def _enter_event_mode(self) -> None:
        self._model.enter_event_mode()

    @_translated
    def _update_discrete_states(self) -> EventUpdate:
        self._model.event_update(intermediateResult=True)
        info = self._model.get_event_info()
        next_time = info.nextEventTime if info.nextEventTimeDefined else math.inf
        return EventUpdate(bool(info.newDiscreteStatesNeeded), bool(info.terminateSimulation), next_time)

    @_translated
    def _enter_continuous_mode(self) -> None:
        self._model.enter_continuous_time_mode()

    @_translated
    def has_ended_itself(self) -> bool:
        asks = self.fmu.version == 2 and not self.model_exchange
        return asks and bool(self._model.get_boolean_status(pyfmi.fmi.FMI2_TERMINATED))

    @_translated
    def terminate(self) -> None:
        self._model.terminate()

    def free(self) -> None:
        self._model.free_instance()
