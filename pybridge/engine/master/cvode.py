"""CVODE's backward differentiation formulas, from the SUNDIALS that FMPy ships, for stiff Model Exchange FMUs.

CVODE calls the compiled right-hand side directly; Python only asks for one step after another.
"""

from __future__ import annotations

import ctypes
import math
from ctypes import byref, c_double, c_void_p
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials.libraries import sundials_cvode
from fmpy.sundials.nvector_serial import _N_VectorContent_Serial

from pybridge.engine.master.loop import CHATTERING, DISCARD, ERROR, NOT_FINITE, OK
from pybridge.engine.master.ode import CROSSED, EVENT, SAME_TIME, Ode, read_indicators, settle, slope
from pybridge.engine.master.runge_kutta import MAX_EVENTS
from pybridge.engine.native import Block, address_of, call, compiled, floats_at, integers_at, raise_pending, view
from pybridge.errors import SimulationError

ONE_STEP = 2
DATA_WORD = _N_VectorContent_Serial.data.offset // 8


def right_hand_side(time: float, y: int, rates: int, address: int) -> int:
    """For CVODE, a positive result asks for a shorter step and a negative one gives up."""
    ode = view(address, Ode)
    result = call(ode.slope, address, time, _data(y), _data(rates), 0)
    result = call(ode.on_error) if result == ERROR else result
    return 0 if result == OK else 1 if result == DISCARD or result == NOT_FINITE else -1


def roots(time: float, y: int, out: int, address: int) -> int:
    ode = view(address, Ode)
    result = call(ode.slope, address, time, _data(y), 0, 1)
    if result == OK:
        result = read_indicators(ode)
    for k in range(len(ode.z)):  # FMI counts zero as negative, and CVODE as a root
        floats_at(out, len(ode.z))[k] = ode.z[k] if ode.z[k] > 0 else ode.z[k] - 1e-100
    return 0 if result == OK or result == CROSSED else -1


def _data(vector: int) -> int:
    return integers_at(integers_at(vector, 1)[0], DATA_WORD + 1)[DATA_WORD]


class Cvode:
    def __init__(self, block: Block[Ode]) -> None:
        self._block, ode, size = block, block.fields, len(block.fields.x)
        context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, byref(context))
        self._y, tolerances = sundials.N_VNew_Serial(size, context), sundials.N_VNew_Serial(size, context)
        self._states = _values(self._y, size)
        self._states[:] = ode.x
        _values(tolerances, size)[:] = ode.tolerance * ode.nominal
        self._memory = sundials.CVodeCreate(sundials.CV_BDF, context)
        matrix = sundials.SUNDenseMatrix(size, size, context)
        flags = [
            sundials.CVodeInit(self._memory, sundials.CVRhsFn(compiled(right_hand_side).address), 0.0, self._y),
            sundials_cvode.CVodeSetUserData(c_void_p(self._memory), c_void_p(block.address)),
            sundials.CVodeSVtolerances(self._memory, ode.tolerance, tolerances),
            sundials.CVodeSetMaxStep(self._memory, ode.longest if math.isfinite(ode.longest) else 0.0),
            sundials.CVodeRootInit(self._memory, len(ode.z), sundials.CVRootFn(compiled(roots).address)),
            sundials.CVodeSetLinearSolver(self._memory, sundials.SUNLinSol_Dense(self._y, matrix, context), matrix),
        ]
        if any(flags):
            raise SimulationError(f"CVODE could not be set up (flags {flags})")

    def integrate(self, time: float, end: float) -> int:
        """Inputs jump between calls and states jump at events, so both restart the method."""
        ode, tiny = self._block.fields, SAME_TIME * max(1.0, end)
        for _ in range(MAX_EVENTS):
            if end - time <= tiny:
                return OK
            target = min(end, float((ode.members["next_event"] + ode.members["epoch"]).min()))
            self._states[:] = ode.x
            sundials.CVodeReInit(self._memory, time, self._y)
            sundials_cvode.CVodeSetStopTime(c_void_p(self._memory), c_double(target))
            result = OK
            while result == OK and time < target:
                time, result = self._step(target)
            if result not in (OK, EVENT):
                return result
        return CHATTERING

    def _step(self, target: float) -> tuple[float, int]:
        ode, address, reached = self._block.fields, self._block.address, c_double()
        if (flag := sundials.CVode(self._memory, target, self._y, byref(reached), ONE_STEP)) < 0:
            raise_pending()
            raise SimulationError(f"CVODE gave up at t = {reached.value:.10g} s (flag {flag})")
        ode.x[:] = self._states
        result = compiled(slope)(address, reached.value, address_of(ode.x), 0, 1)
        return reached.value, result or compiled(settle)(address, reached.value, 1)


def _values(vector: Any, size: int) -> np.ndarray:
    return floats_at(ctypes.cast(sundials.NV_DATA_S(vector), c_void_p).value or 0, size)
