"""Model Exchange instances as one ODE with events: the kernels that both integrators share.

The ODE has one member under a coupling scheme. Under `method = "model-exchange"` it has them all, and their
connections are evaluated inside its right-hand side.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from pybridge.engine.master.loop import CHATTERING, OK, TERMINATED, failure
from pybridge.engine.native import Floats, Integers, Matrix, address_of, call, floats_at, view
from pybridge.engine.supervisor.shared_status import ACTOR, BEAT, PHASE

FUNCTIONS = ("set_time", "set_states", "get_states", "get_derivatives", "get_indicators", "complete_step")
MEMBER = np.dtype(
    [
        *[(name, "i8") for name in ("actor", "handle", *FUNCTIONS)],
        *[(name, "i8") for name in ("first_state", "states", "first_indicator", "indicators", "wants_event")],
        *[(name, "i8") for name in ("get_doubles", "reference")],  # for a member that must be read to be up to date
        ("epoch", "f8"),
        ("next_event", "f8"),  # on the member's own clock
    ]
)
STEPPING = 1  # the supervisor's phase
SAME_TIME = 1e-13  # relative: instants closer than this are one
MAX_EVENT_ROUNDS = 100
CROSSED = EVENT = -1  # results that are no failures


class Ode(NamedTuple):
    members: Annotated[np.ndarray, MEMBER, 1]
    x: Floats  # the members' states, then the integrals
    nominal: Floats
    z: Floats  # event indicators now
    z_before: Floats  # and after the last event
    work: Matrix  # the integrator's vectors
    memory: Floats  # and what it remembers between calls
    flags: Integers
    status: Integers
    tolerance: float
    longest: float  # s, of an internal step
    lazy: int  # whether any member must be read to be up to date
    slope: int  # the addresses of the kernels below
    settle: int
    on_event: int  # Python: (member) -> handle its event
    on_error: int  # Python: () -> DISCARD if the member that failed at a trial point can go on, else ERROR
    stiff: int  # Python: (time, end) -> integrate with CVODE
    values: Floats  # the rest is for an ODE with connections inside
    integrals: Integers  # slots
    integrands: Integers
    machine: int
    perform: int
    exchange_moves: int  # moves from here to `discrete_moves` pass continuous signals; the rest, discrete ones
    discrete_moves: int
    end_moves: int


def slope(address: int, time: float, states: int, derivatives: int, whole: int) -> int:
    """Put the members at this time and state, and get the derivatives unless their address is 0.

    With `whole`, the members evaluate all their equations, as they must before their event indicators are read.
    """
    ode = view(address, Ode)
    x, own = floats_at(states, len(ode.x)), len(ode.x) - len(ode.integrals)
    for m in range(len(ode.members)):
        member = _calling(ode, m)
        own_time = member.next_event if _is_due(member, time) else time - member.epoch
        result = call(member.set_time, member.handle, own_time)
        if member.states and not failure(result):
            result = call(member.set_states, member.handle, states + 8 * member.first_state, member.states)
        if failure(result):
            return result
    for k in range(len(ode.integrals)):
        ode.values[ode.integrals[k]] = x[own + k]
    if ode.machine:
        result = call(ode.perform, ode.machine, ode.exchange_moves, ode.discrete_moves, time, time, time)
        if result != OK:
            return result
    result = _update(ode) if whole and ode.lazy else OK
    if result != OK or not derivatives:
        return result
    for m in range(len(ode.members)):
        member = _calling(ode, m)
        if member.states:
            result = call(member.get_derivatives, member.handle, derivatives + 8 * member.first_state, member.states)
            if failure(result):
                return result
    for k in range(len(ode.integrals)):
        floats_at(derivatives, len(ode.x))[own + k] = ode.values[ode.integrands[k]]
    return OK


def _update(ode: Ode) -> int:
    """OpenModelica evaluates what its derivatives do not need only when a variable is read after a set.

    Until then, its event indicators are stale and its delays remember nothing.
    """
    for m in range(len(ode.members)):
        member = _calling(ode, m)
        if member.get_doubles:
            result = call(member.get_doubles, member.handle, member.reference, 1, address_of(ode.flags) + 16, 1)
            if failure(result):
                return result
    return OK


def settle(address: int, time: float, stepped: int) -> int:
    """Complete a step if one was taken, and handle events until none is left. Returns EVENT if there was any."""
    ode = view(address, Ode)
    for m in range(len(ode.members) if stepped else 0):
        member, flags = _calling(ode, m), address_of(ode.flags)
        ode.flags[0] = 0
        result = call(member.complete_step, member.handle, 1, flags, flags + 8)
        if failure(result) or ode.flags[1]:
            return TERMINATED if ode.flags[1] else result
        member.wants_event |= ode.flags[0]
    for rounds in range(MAX_EVENT_ROUNDS):
        result = OK
        if ode.end_moves > ode.discrete_moves:
            result = call(ode.perform, ode.machine, ode.discrete_moves, ode.end_moves, time, time, time)
        if result == OK:
            result = _handle_events(ode, time)
        if result != EVENT:
            return EVENT if result == OK and rounds else result
        result = read_states(ode)
        if result == OK:
            result = call(ode.slope, address, time, address_of(ode.x), 0, 1)
        if result != OK:
            return result
    return CHATTERING


def read_states(ode: Ode) -> int:
    for m in range(len(ode.members)):
        member = _calling(ode, m)
        if member.states:
            result = call(member.get_states, member.handle, address_of(ode.x) + 8 * member.first_state, member.states)
            if failure(result):
                return result
    return OK


def read_indicators(ode: Ode) -> int:
    """Returns CROSSED if any has changed its side since the last event."""
    found = OK
    for m in range(len(ode.members) if len(ode.z) else 0):
        result = _read_indicators(ode, _calling(ode, m))
        if result != OK and result != CROSSED:
            return result
        found = min(found, result)
    return found


def next_time_event(ode: Ode) -> float:
    soonest = math.inf
    for m in range(len(ode.members)):
        soonest = min(soonest, ode.members[m].next_event + ode.members[m].epoch)
    return soonest


def _handle_events(ode: Ode, time: float) -> int:
    found = OK
    for m in range(len(ode.members)):
        member = _calling(ode, m)
        result = _read_indicators(ode, member)
        if result == CROSSED or (result == OK and (member.wants_event or _is_due(member, time))):
            found, result = EVENT, call(ode.on_event, m)
        if result != OK:
            return result
    return found


def _read_indicators(ode: Ode, member: np.record) -> int:
    if not member.indicators:
        return OK
    first = member.first_indicator
    result = call(member.get_indicators, member.handle, address_of(ode.z) + 8 * first, member.indicators)
    if failure(result):
        return result
    for k in range(first, first + member.indicators):
        if (ode.z[k] > 0) != (ode.z_before[k] > 0):
            return CROSSED
    return OK


def _is_due(member: np.record, time: float) -> bool:
    return abs(time - member.epoch - member.next_event) <= SAME_TIME * max(1.0, time)


def _calling(ode: Ode, m: int) -> np.record:
    member = ode.members[m]
    ode.status[BEAT] += 1
    ode.status[ACTOR] = member.actor
    ode.status[PHASE] = STEPPING
    return member
