"""The 5(4) pair of Dormand and Prince, with error control and location of events.

J. R. Dormand and P. J. Prince, "A family of embedded Runge-Kutta formulae", 1980.
"""

from __future__ import annotations

import math

import numpy as np

from pybridge.engine.master.loop import CHATTERING, DISCARD, ERROR, NOT_FINITE, OK, STEP_TOO_SMALL
from pybridge.engine.master.ode import CROSSED, EVENT, SAME_TIME, Ode, next_time_event, read_indicators, read_states
from pybridge.engine.native import address_of, call, view

NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR_WEIGHTS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

LAST, TRIAL, VECTORS = 6, 7, 8  # rows of `work`: the seven slopes, then the state being tried
STEP_SIZE, PATIENCE = 0, 1  # words of `memory`. After PATIENCE attempts in one call, CVODE takes over
STRAIGHT = 2  # whether the states moved in a straight line through the last attempt
MAX_EVENTS = 10_000  # in one call


def integrate(address: int, time: float, duration: float) -> int:
    """Advance an `Ode` by `duration`, as doStep would. With a duration of 0 it only handles events."""
    ode = view(address, Ode)
    end, tiny = time + duration, SAME_TIME * max(1.0, time + duration)
    crossing = math.inf  # an indicator is known to change its side before this time
    attempts = events = 0
    result = _begin(ode, address, time, duration)
    while result == OK and end - time > tiny:
        if attempts >= ode.memory[PATIENCE]:
            result = call(ode.slope, address, time, address_of(ode.x), 0, 1)
            return call(ode.stiff, time, end) if result == OK else result
        target = min(end, next_time_event(ode), time + min(ode.memory[STEP_SIZE], ode.longest))
        close = crossing - time <= 100 * tiny
        target = min(target, crossing if close else (time + crossing) / 2)  # bisection, with steps of full accuracy
        target = end if end - target <= tiny else target
        attempts += crossing == math.inf and ode.memory[STEP_SIZE] < ode.longest

        result = _attempt(ode, address, time, target)
        error = _error(ode, target - time) if result == OK else math.inf
        verdict = call(ode.on_error) if result == ERROR else result
        if verdict != OK and verdict != DISCARD and verdict != NOT_FINITE:
            return result
        _adapt(ode, target - time, error)
        if not error <= 1:
            if ode.memory[STEP_SIZE] < tiny:
                return STEP_TOO_SMALL if result == OK else result
            result = OK
            continue
        result = read_indicators(ode)
        if result == CROSSED and not close:
            crossing, result = target, OK
        elif result == CROSSED or result == OK:
            time, crossing = target, math.inf if target >= crossing else crossing
            result = _accept(ode, address, time)
            if result == EVENT:
                crossing, events = math.inf, events + 1
                result = CHATTERING if events > MAX_EVENTS else _first_slope(ode, address, time)
    if result == OK and events:  # OpenModelica refreshes its outputs only after a set
        result = call(ode.slope, address, time, address_of(ode.x), 0, 1)
    return result


def _begin(ode: Ode, address: int, time: float, duration: float) -> int:
    """Inputs may have changed since the last call, and may have caused an event."""
    result, early = read_states(ode), ode.machine or ode.lazy  # then the event indicators need an evaluation first
    if result == OK and early:
        result = call(ode.slope, address, time, address_of(ode.x), _row(ode, 0) if duration else 0, 1)
    if result == OK:
        result = call(ode.settle, address, time, 0)
    if result == EVENT or (result == OK and not early):
        return _first_slope(ode, address, time) if duration else OK
    return result


def _first_slope(ode: Ode, address: int, time: float) -> int:
    return call(ode.slope, address, time, address_of(ode.x), _row(ode, 0), 1)


def _attempt(ode: Ode, address: int, time: float, target: float) -> int:
    """Leaves the fifth-order solution in the trial row, and the members at it."""
    step = target - time
    if ode.memory[STRAIGHT]:
        result = _attempt_straight(ode, address, step, target)
        if result != OK or ode.memory[STRAIGHT]:
            return result
    for stage in range(1, LAST + 1):
        for i in range(len(ode.x)):
            total = 0.0
            for earlier in range(stage):
                total += WEIGHTS[stage, earlier] * ode.work[earlier, i]
            ode.work[TRIAL, i] = ode.x[i] + step * total
        when = target if NODES[stage] == 1 else time + NODES[stage] * step
        result = call(ode.slope, address, when, _row(ode, TRIAL), _row(ode, stage), int(stage == LAST))
        if result != OK:
            return result
    ode.memory[STRAIGHT] = _is_straight(ode)
    return OK


def _attempt_straight(ode: Ode, address: int, step: float, target: float) -> int:
    """A pure integrator such as a tie has one slope under held inputs, and the slope at the end confirms that."""
    for i in range(len(ode.x)):
        ode.work[TRIAL, i] = ode.x[i] + step * ode.work[0, i]
        for stage in range(1, LAST):
            ode.work[stage, i] = ode.work[0, i]
    result = call(ode.slope, address, target, _row(ode, TRIAL), _row(ode, LAST), 1)
    ode.memory[STRAIGHT] = result == OK and _is_straight(ode)
    return result


def _is_straight(ode: Ode) -> bool:
    """Whether all the slopes are the same to the last bit. Rest does not count, as it says nothing of the model."""
    moving = False
    for i in range(len(ode.x)):
        for stage in range(1, LAST + 1):
            if ode.work[stage, i] != ode.work[0, i]:
                return False
        moving |= ode.work[0, i] != 0
    return moving


def _error(ode: Ode, step: float) -> float:
    """The largest estimated error over its tolerance; infinite for NaN."""
    worst = 0.0
    for i in range(len(ode.x)):
        total = 0.0
        for stage in range(LAST + 1):
            total += ERROR_WEIGHTS[stage] * ode.work[stage, i]
        ratio = abs(step * total) / (ode.tolerance * (ode.nominal[i] + abs(ode.x[i])))
        worst = max(worst, ratio) if math.isfinite(ratio) else math.inf
    return worst


def _adapt(ode: Ode, step: float, error: float) -> None:
    if error < 1e-4:  # common, and a step that was cut short says nothing against a longer one
        ode.memory[STEP_SIZE] = max(ode.memory[STEP_SIZE], 5 * step)
    else:
        ode.memory[STEP_SIZE] = step * max(0.2, 0.9 * error**-0.2)


def _accept(ode: Ode, address: int, time: float) -> int:
    for i in range(len(ode.x)):
        ode.x[i] = ode.work[TRIAL, i]
        ode.work[0, i] = ode.work[LAST, i]
    return call(ode.settle, address, time, 1)


def _row(ode: Ode, row: int) -> int:
    return address_of(ode.work) + 8 * row * len(ode.x)
