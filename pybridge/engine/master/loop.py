"""The compiled loop. It knows no scheme and no controller: it performs a list of moves, once per step."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from pybridge.engine.native import Floats, Integers, Matrix, address_of, call, view
from pybridge.engine.supervisor.shared_status import ACTOR, BEAT, PHASE, TAKEN, WRITTEN

# The kinds of move. The first four call somebody, and are numbered like the supervisor's phases.
SET = 0  # evaluate the formulas first..last, and hand the values to `function`
STEP = 1  # call `function` from time `begin` to time `end`
GET = 2  # take values from `function`, and put them in the slots of first..last
TASK = 3  # like STEP
SUM = 4  # put the formulas first..last in their slots
INTEGRATE = 5  # add the formulas, times the time from `begin` to `end`, to their slots
REPEAT = 6  # go back `count` moves, unless the slots of first..last have stopped changing
SKIP = 7  # skip `count` moves, unless cadence number `first` is due
RECORD = 8  # write the time and the formulas to the ring
OBSERVE = 9  # put the formulas in the buffer

MOVE = np.dtype(
    [
        *[("kind", "u1"), ("begin", "u1"), ("end", "u1"), ("actor", "i4")],
        *[("function", "i8"), ("context", "i8"), ("references", "i8")],
        *[("count", "u4"), ("first", "u4"), ("last", "u4")],
        ("epoch", "f8"),  # the time at which the callee's own clock reads 0
    ],
    align=True,
)
# A formula is offset + Σ weight * values[slot] over the terms first..last. In a GET it is offset + scale * value.
FORMULA = np.dtype([("slot", "u4"), ("first", "u4"), ("last", "u4"), ("scale", "f8"), ("offset", "f8")], align=True)
TERM = np.dtype([("slot", "u4"), ("weight", "f8")], align=True)

# Results, beyond FMI's statuses. OK and WARNING both mean success.
OK, WARNING, DISCARD, ERROR = 0, 1, 2, 3
NOT_FINITE, TERMINATED, LOOP_UNSOLVED, STEP_TOO_SMALL, CHATTERING = 10, 11, 12, 13, 14

TICK, CULPRIT = 0, 1  # words of `state`: now, and the slot at fault
RECORD_CADENCE = 0
LOOP_TOLERANCE = 1e-12
MAX_LOOP_ITERATIONS = 500


class LoopState(NamedTuple):
    values: Floats
    moves: Annotated[np.ndarray, MOVE, 1]
    formulas: Annotated[np.ndarray, FORMULA, 1]
    terms: Annotated[np.ndarray, TERM, 1]
    buffer: Floats  # values on their way to or from an FMU
    flags: Integers  # where fmi3DoStep answers
    state: Integers
    periods: Integers  # of each cadence, in ticks
    due: Integers  # when each is next due
    status: Integers  # shared with the supervisor
    clock: Floats
    ring: Matrix
    perform: int  # the address of `perform`
    step_moves: int  # moves before this one belong to an instant, and those up to `end_moves` to a step
    end_moves: int
    rate: int  # ticks per second
    stop: int


def advance(address: int, until: int, most: int) -> int:
    """Sample and step until tick `until`, for at most `most` steps, or until the ring is full.

    A step ends at the next instant at which anything is due, so none is ever moved. At the stop there is only sampling.
    """
    machine = view(address, LoopState)
    due, rate = machine.due, machine.rate
    for _ in range(most):
        now = machine.state[TICK]
        if now >= until or machine.status[WRITTEN] - machine.status[TAKEN] == len(machine.ring):
            break
        due[RECORD_CADENCE] = min(due[RECORD_CADENCE], machine.stop)
        then = min(until, max(machine.stop, now + 1))
        for cadence in range(len(due)):
            then = min(then, due[cadence] + machine.periods[cadence] * (due[cadence] == now))
        machine.clock[0] = now / rate
        last = machine.end_moves if now < machine.stop else machine.step_moves
        result = call(machine.perform, address, 0, last, now / rate, (now + then) / (2 * rate), then / rate)
        if result != OK:
            return result
        for cadence in range(len(due)):
            due[cadence] += machine.periods[cadence] * (due[cadence] == now)
        machine.state[TICK] = then
    return OK


def perform(address: int, first: int, last: int, start: float, middle: float, end: float) -> int:
    """Perform the moves first..last of a step that has these three times."""
    machine = view(address, LoopState)
    times = (start, middle, end)
    index, iterations = first, 0
    while index < last:
        move = machine.moves[np.uint64(index)]
        index += 1
        if move.kind <= TASK:
            note(machine, move)
            if move.kind == SET:
                result = _set(machine, move)
            elif move.kind == GET:
                result = _get(machine, move)
            else:
                result = _step(machine, move, _pick(times, move.begin), _pick(times, move.end))
            if failure(result):
                return result
        elif move.kind == SKIP:
            if machine.due[move.first] != machine.state[TICK]:
                index += int(move.count)
        elif move.kind == REPEAT:
            iterations = 0 if _settled(machine, move) else iterations + 1
            if iterations > MAX_LOOP_ITERATIONS:
                return LOOP_UNSOLVED
            if iterations:
                index -= int(move.count) + 1
        elif move.kind == OBSERVE:
            _fill_buffer(machine, move)
        elif move.kind == RECORD:
            _record(machine, move, start)
        else:
            _sum(machine, move, _pick(times, move.end) - _pick(times, move.begin))
    return OK


def note(machine: LoopState, move: np.record) -> None:
    """Tell the supervisor who is about to be called."""
    machine.status[BEAT] += 1
    machine.status[ACTOR] = move.actor
    machine.status[PHASE] = move.kind


def failure(result: int) -> bool:
    return result != OK and result != WARNING


def _pick(times: tuple[float, float, float], which: int) -> float:
    return times[0] if which == 0 else times[1] if which == 1 else times[2]


def _evaluate(machine: LoopState, formula: np.record) -> float:
    total = formula.offset
    for k in range(formula.first, formula.last):
        total += machine.terms[k].weight * machine.values[machine.terms[k].slot]
    return total


def _fill_buffer(machine: LoopState, move: np.record) -> None:
    for k in range(move.last - move.first):
        machine.buffer[k] = _evaluate(machine, machine.formulas[move.first + k])


def _set(machine: LoopState, move: np.record) -> int:
    _fill_buffer(machine, move)
    size = move.last - move.first
    return call(move.function, move.context, move.references, move.count, address_of(machine.buffer), size)


def _get(machine: LoopState, move: np.record) -> int:
    size = move.last - move.first
    result = call(move.function, move.context, move.references, move.count, address_of(machine.buffer), size)
    if failure(result):
        return result
    for k in range(size):
        formula = machine.formulas[move.first + k]
        value = formula.offset + formula.scale * machine.buffer[k]
        machine.values[formula.slot] = value
        if not math.isfinite(value) and formula.slot:
            machine.state[CULPRIT] = formula.slot
            return NOT_FINITE
    return OK


def _step(machine: LoopState, move: np.record, begin: float, end: float) -> int:
    """The step is a difference of the two times, so that the FMU's own sum of time and step lands on `end`."""
    time, flags = begin - move.epoch, address_of(machine.flags)
    step = (end - move.epoch) - time
    result = call(move.function, move.context, time, step, 1, flags, flags + 8, flags + 16, flags + 24)
    return TERMINATED if machine.flags[1] else result


def _sum(machine: LoopState, move: np.record, duration: float) -> None:
    for k in range(move.first, move.last):
        formula = machine.formulas[k]
        value = _evaluate(machine, formula)
        machine.values[formula.slot] = value if move.kind == SUM else machine.values[formula.slot] + duration * value


def _settled(machine: LoopState, move: np.record) -> bool:
    """Each formula's offset remembers the slot's value in the previous iteration."""
    settled = True
    for k in range(move.first, move.last):
        formula = machine.formulas[k]
        value = machine.values[formula.slot]
        if abs(value - formula.offset) > LOOP_TOLERANCE * (1 + abs(value)):
            settled = False
            machine.state[CULPRIT] = formula.slot
        formula.offset = value
    return settled


def _record(machine: LoopState, move: np.record, time: float) -> None:
    row = machine.status[WRITTEN] % len(machine.ring)
    machine.ring[row, 0] = time
    for k in range(move.last - move.first):
        machine.ring[row, k + np.uint64(1)] = _evaluate(machine, machine.formulas[move.first + k])
    machine.status[WRITTEN] += 1
