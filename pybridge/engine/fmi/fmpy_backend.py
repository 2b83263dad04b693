"""Instances on shared libraries that FMPy loads.

An FMPy object costs a millisecond and tens of kilobytes, so one is made per library and shared by all its instances.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import math
import os
from ctypes import byref
from pathlib import Path
from typing import Any, ClassVar

import fmpy
from fmpy import fmi2, fmi3

from pybridge.engine.fmi.description import MODEL_EXCHANGE, Fmu
from pybridge.engine.fmi.instance import EventUpdate, Functions, Instance, failed
from pybridge.errors import InputError, SimulationError


def _log(name: bytes | None, message: bytes | None) -> None:
    """Bytes go to standard error as they are; the supervisor decodes them leniently."""
    os.write(2, b"[%s] %s\n" % (name or b"?", (message or b"").rstrip()))


@functools.cache
def _fmi2_callbacks() -> fmi2.fmi2CallbackFunctions:
    """Made in the process that steps, not on import: FMPy's proxy serves one logger for the whole process."""
    callbacks = fmi2.fmi2CallbackFunctions(
        logger=FMI2_LOGGER,
        allocateMemory=ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE),
        freeMemory=ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE),
    )
    with contextlib.suppress(OSError):  # FMPy has no such library for ARM Linux, where messages keep their %s
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))  # expands the printf arguments, which ctypes cannot
    return callbacks


FMI2_LOGGER = fmi2.fmi2CallbackLoggerTYPE(lambda environment, name, status, category, message: _log(name, message))
FMI3_LOGGER = fmi3.fmi3LogMessageCallback(lambda name, status, category, text: _log(ctypes.c_char_p(name).value, text))


class Library:
    """The shared library of an unpacked FMU."""

    def __init__(self, fmu: Fmu, interface: str, folder: Path) -> None:
        self.fmu, self.interface, self.resources = fmu, interface, folder / "resources"
        self._kind = Fmi2Instance if fmu.version == 2 else Fmi3Instance
        exchange = interface == MODEL_EXCHANGE
        loader = ((fmi2.FMU2Slave, fmi2.FMU2Model), (fmi3.FMU3Slave, fmi3.FMU3Model))[fmu.version - 2][exchange]
        working_folder = Path.cwd()
        try:
            identifier = fmu.interfaces[interface].identifier
            self.dll = loader(guid=fmu.token, modelIdentifier=identifier, unzipDirectory=str(folder)).dll
        except Exception as error:  # FMPy raises plain Exception
            cause = str(error.__context__ or error).replace(f"{folder}{os.sep}", "")
            raise InputError(
                f"{fmu.path.name} cannot be loaded: {cause}. It has binaries for {', '.join(fmu.platforms)}. Install "
                "the library that it lacks, or export it again on this platform with its dependencies inside"
            ) from None
        finally:
            os.chdir(working_folder)  # FMPy leaves it changed after a failure
        names = self._kind.MODEL_EXCHANGE if exchange else {"do_step": "DoStep"}
        double = "Real" if fmu.version == 2 else "Float64"
        names = {"set_doubles": f"Set{double}", "get_doubles": f"Get{double}", **names}
        self.functions = Functions(**{field: self.address(name) for field, name in names.items()})

    def address(self, name: str) -> int:
        return ctypes.cast(getattr(self.dll, f"fmi{self.fmu.version}{name}"), ctypes.c_void_p).value or 0

    def instantiate(self, name: str) -> Instance:
        return self._kind(self, name)


class NativeInstance(Instance):
    """What FMI 2 and 3 spell alike."""

    MODEL_EXCHANGE: ClassVar[dict[str, str]] = {
        "set_time": "SetTime",
        "set_states": "SetContinuousStates",
        "get_states": "GetContinuousStates",
        "get_nominals": "GetNominalsOfContinuousStates",
        "get_derivatives": "GetDerivatives",
        "get_indicators": "GetEventIndicators",
        "complete_step": "CompletedIntegratorStep",
    }

    def __init__(self, library: Library, name: str) -> None:
        super().__init__(library.fmu, library.interface)
        self._dll, self._prefix, self.functions = library.dll, f"fmi{library.fmu.version}", library.functions
        self._name = name.encode()  # some FMUs keep the pointer
        self.handle = self._instantiate(library.resources)
        if not self.handle:
            raise SimulationError("it refused to be instantiated")

    def _instantiate(self, resources: Path) -> int:
        raise NotImplementedError

    def _call(self, name: str, *arguments: Any) -> None:
        if (status := getattr(self._dll, self._prefix + name)(self.handle, *arguments)) not in (0, 1):
            raise failed(self._prefix + name, status)

    def _transfer(self, name: str, references: list[int], values: Any) -> None:
        counted = (len(values),) if self.fmu.version == 3 else ()
        self._call(name, _references(references), len(references), values, *counted)

    def _array(self, kind: str, count: int) -> Any:
        return getattr(fmi2 if self.fmu.version == 2 else fmi3, self._prefix + kind) * count

    def _set(self, kind: str, references: list[int], values: list[Any]) -> None:
        encoded = [text.encode() for text in values] if kind == "String" else values
        self._transfer("Set" + kind, references, self._array(kind, len(values))(*encoded))

    def _get(self, kind: str, references: list[int], count: int) -> Any:
        values = self._array(kind, count)()
        self._transfer("Get" + kind, references, values)
        return values

    def directional_derivative(self, of: list[int], by: list[int], seed: list[float], count: int) -> list[float]:
        given, result = (ctypes.c_double * len(seed))(*seed), (ctypes.c_double * count)()
        vectors = (given, result) if self.fmu.version == 2 else (given, len(seed), result, count)
        self._call("GetDirectionalDerivative", _references(of), len(of), _references(by), len(by), *vectors)
        return list(result)

    def _exit_initialisation(self) -> None:
        self._call("ExitInitializationMode")

    def _enter_event_mode(self) -> None:
        self._call("EnterEventMode")

    def _enter_continuous_mode(self) -> None:
        self._call("EnterContinuousTimeMode")

    def has_ended_itself(self) -> bool:
        if self.fmu.version != 2 or self.model_exchange:
            return False
        ended = fmi2.fmi2Boolean()
        return not self._dll.fmi2GetBooleanStatus(self.handle, fmi2.fmi2Terminated, byref(ended)) and bool(ended)

    def terminate(self) -> None:
        self._call("Terminate")

    def free(self) -> None:
        getattr(self._dll, self._prefix + "FreeInstance")(self.handle)


class Fmi2Instance(NativeInstance):
    def _instantiate(self, resources: Path) -> int:
        kind = fmi2.fmi2ModelExchange if self.model_exchange else fmi2.fmi2CoSimulation
        location = resources.as_uri().encode()
        return self._dll.fmi2Instantiate(
            self._name, kind, self.fmu.token.encode(), location, byref(_fmi2_callbacks()), False, False
        )

    def enter_initialisation(self, time: float) -> None:
        self._call("SetupExperiment", False, 0.0, time, False, 0.0)
        self._call("EnterInitializationMode")

    def save(self) -> Any:
        """Too many FMUs declare that they can, and get it wrong, so only our own are asked."""
        if not self.fmu.is_embedded:
            return None
        state, size = fmi2.fmi2FMUstate(), ctypes.c_size_t()
        self._call("GetFMUstate", byref(state))
        self._call("SerializedFMUstateSize", state, byref(size))
        self._call("SerializeFMUstate", state, content := ctypes.create_string_buffer(size.value), size)
        self._call("FreeFMUstate", byref(state))
        return content, self.next_event

    def restore(self, saved: Any) -> None:
        (content, self.next_event), state = saved, fmi2.fmi2FMUstate()
        self._call("DeSerializeFMUstate", content, len(content), byref(state))
        self._call("SetFMUstate", state)
        self._call("FreeFMUstate", byref(state))

    def _update_discrete_states(self) -> EventUpdate:
        info = fmi2.fmi2EventInfo()
        self._call("NewDiscreteStates", byref(info))
        next_time = info.nextEventTime if info.nextEventTimeDefined else math.inf
        return EventUpdate(bool(info.newDiscreteStatesNeeded), bool(info.terminateSimulation), next_time)


class Fmi3Instance(NativeInstance):
    MODEL_EXCHANGE: ClassVar[dict[str, str]] = {
        **NativeInstance.MODEL_EXCHANGE,
        "get_derivatives": "GetContinuousStateDerivatives",
    }

    def _instantiate(self, resources: Path) -> int:
        common = (self._name, self.fmu.token.encode(), os.fsencode(f"{resources}{os.sep}"), False, False)
        logging = (ctypes.cast(ctypes.c_char_p(self._name), ctypes.c_void_p), FMI3_LOGGER)
        if self.model_exchange:
            return self._dll.fmi3InstantiateModelExchange(*common, *logging)
        # Without event mode and early return, the FMU handles its own events and always ends the step.
        no_updates = fmi3.fmi3IntermediateUpdateCallback()
        return self._dll.fmi3InstantiateCoSimulation(*common, False, False, None, 0, *logging, no_updates)

    def enter_initialisation(self, time: float) -> None:
        self._call("EnterInitializationMode", False, 0.0, time, False, 0.0)

    def _update_discrete_states(self) -> EventUpdate:
        again, terminate, _, _, timed = flags = [ctypes.c_bool() for _ in range(5)]
        next_time = ctypes.c_double()
        self._call("UpdateDiscreteStates", *map(byref, flags), byref(next_time))
        return EventUpdate(again.value, terminate.value, next_time.value if timed else math.inf)


def _references(references: list[int]) -> Any:
    return (ctypes.c_uint * len(references))(*references)
