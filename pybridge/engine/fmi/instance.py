"""One running instance of an FMU, whichever version and backend."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pybridge.engine.fmi.description import MODEL_EXCHANGE, Fmu, Value, Variable
from pybridge.errors import SimulationError

STATUS_NAMES = {2: "Discard", 3: "Error", 4: "Fatal", 5: "Pending"}
MAX_EVENT_ITERATIONS = 1000


class Functions(NamedTuple):
    """Addresses of the C functions that the compiled loop calls. Each takes the instance's handle first."""

    set_doubles: int  # (references, count, values, count)
    get_doubles: int  # likewise
    do_step: int = 0  # (time, step, true, &event, &terminate, &early_return, &last_time)
    set_time: int = 0  # (time)
    set_states: int = 0  # (values, count)
    get_states: int = 0  # likewise, as are the next three
    get_nominals: int = 0
    get_derivatives: int = 0
    get_indicators: int = 0
    complete_step: int = 0  # (true, &event, &terminate)


class EventUpdate(NamedTuple):
    again: bool
    terminate: bool
    next_time: float  # of a time event; infinite if none is due


class Instance(ABC):
    """Subclasses translate these calls for one FMI version and backend; a failed call raises `SimulationError`."""

    handle: int
    functions: Functions

    def __init__(self, fmu: Fmu, interface: str) -> None:
        self.fmu = fmu
        self.model_exchange = interface == MODEL_EXCHANGE
        self.next_event = math.inf  # on the instance's own clock
        self._arrays: dict[int, list[Any]] = {}  # as last set, so that one element can change alone

    def set(self, values: Mapping[Variable, Value]) -> None:
        batches: dict[str, dict[int, list[Any]]] = {}
        for variable, value in values.items():
            elements = [value]
            if variable.size > 1:
                starts = [element.start or 0 for element in self.fmu.arrays[variable.reference]]
                elements = self._arrays.setdefault(variable.reference, starts)
                elements[variable.index] = value
            batches.setdefault(variable.type, {})[variable.reference] = elements
        for kind, batch in batches.items():
            self._set(kind, list(batch), [_convert(kind, value) for elements in batch.values() for value in elements])

    def get(self, variables: Sequence[Variable]) -> list[float]:
        return [float(self._get(v.type, [v.reference], v.size)[v.index]) for v in variables]

    def initialise(self) -> None:
        """Leave initialisation mode, ready to step."""
        self._exit_initialisation()
        if self.model_exchange:
            self._settle()

    def event(self, changes: Mapping[Variable, Value]) -> None:
        """Apply discontinuous changes of inputs, if any, and handle whatever event is due."""
        if self.model_exchange:
            self._enter_event_mode()
        self.set(changes)
        if self.model_exchange:
            self._settle()

    def save(self) -> Any:
        """Its whole state for `restore`, or None if it cannot be trusted to give that."""
        return None

    def restore(self, saved: Any) -> None:
        raise NotImplementedError

    def _settle(self) -> None:
        for _ in range(MAX_EVENT_ITERATIONS):
            update = self._update_discrete_states()
            if update.terminate:
                raise SimulationError("it asked to end the simulation")
            if not update.again:
                self.next_event = update.next_time
                self._enter_continuous_mode()
                return
        raise SimulationError(f"its discrete states still changed after {MAX_EVENT_ITERATIONS} event iterations")

    @abstractmethod
    def enter_initialisation(self, time: float) -> None:
        """The stop time is left undefined: some FMUs fail on a last step that passes it by a rounding error."""

    @abstractmethod
    def directional_derivative(self, of: list[int], by: list[int], seed: list[float], count: int) -> list[float]:
        """The Jacobian of the variables `of` by the variables `by`, times `seed`: `count` values."""

    @abstractmethod
    def has_ended_itself(self) -> bool:
        """Whether that is why the last doStep returned Discard, which is how FMI 2 says it."""

    @abstractmethod
    def terminate(self) -> None: ...

    @abstractmethod
    def free(self) -> None: ...

    @abstractmethod
    def _set(self, kind: str, references: list[int], values: list[Any]) -> None: ...

    @abstractmethod
    def _get(self, kind: str, references: list[int], count: int) -> Sequence[Any]: ...

    @abstractmethod
    def _exit_initialisation(self) -> None: ...

    @abstractmethod
    def _enter_event_mode(self) -> None: ...

    @abstractmethod
    def _update_discrete_states(self) -> EventUpdate: ...

    @abstractmethod
    def _enter_continuous_mode(self) -> None: ...


def _convert(kind: str, value: Any) -> Any:
    if kind == "String":
        return value
    if kind == "Boolean":
        return bool(value)
    return float(value) if kind in ("Real", "Float64", "Float32") else round(value)


def failed(function: str, status: int) -> SimulationError:
    return SimulationError(f"{function} returned status {STATUS_NAMES.get(status, status)}")
