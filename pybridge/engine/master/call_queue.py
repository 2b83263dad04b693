"""A queue of FMI calls in shared memory, from the loop to a worker process.

Sets and steps are posted and return at once; a get waits for everything before it. Both sides spin, because waking a
sleeping process takes about as long as the steps that are worth sharing out.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pybridge.engine.master.loop import GET, OK, SET, STEP, TERMINATED, failure
from pybridge.engine.native import Block, Integers, address_of, call, callback, fence, floats_at, integers_at, view
from pybridge.engine.supervisor.shared_status import ACTOR, BEAT, PHASE, shared_words

POSTED, DONE, CALLS = 0, 16, 32  # words of the queue. Each counter has a cache line to itself
KIND, WHO, FUNCTION, CONTEXT, REFERENCES, COUNT, SIZE, VALUES = range(8)  # words of a call
PYTHON = 99  # a kind of call besides the loop's SET, STEP and GET: the request is in a file
CAPACITY = 64
SPINS = 256  # between two pauses


class CallQueue(NamedTuple):
    words: Integers
    width: int  # of a call
    pause: int  # Python: (pauses so far) -> let others run; fails if the other side has


class Address(NamedTuple):
    """A function and its context in the worker's memory."""

    queue: int
    actor: int
    function: int
    context: int


def open_call_queue(path: Path, most_values: int, pause: Callable[[int], None]) -> Block[CallQueue]:
    width = VALUES + max(2, most_values)
    words = shared_words(path, CALLS + CAPACITY * width).view(np.int64)
    return Block(CallQueue(words, width, callback(pause, int)))


def post_set(address: int, references: int, count: int, values: int, size: int) -> int:
    to = view(address, Address)
    queue = view(to.queue, CallQueue)
    entry = _start_call(queue, to, SET, references, count, size)
    for k in range(size):
        floats_at(_values(queue, entry), size)[k] = floats_at(values, size)[k]
    return _post(queue, CAPACITY - 1)


def post_step(address: int, time: float, step: float) -> int:
    to = view(address, Address)
    queue = view(to.queue, CallQueue)
    values = floats_at(_values(queue, _start_call(queue, to, STEP, 0, 0, 2)), 2)
    values[0], values[1] = time, step
    return _post(queue, CAPACITY - 1)


def post_get(address: int, references: int, count: int, values: int, size: int) -> int:
    to = view(address, Address)
    queue = view(to.queue, CallQueue)
    entry = _start_call(queue, to, GET, references, count, size)
    result = _post(queue, 0)
    for k in range(size):
        floats_at(values, size)[k] = floats_at(_values(queue, entry), size)[k]
    return result


def post_python(address: int) -> int:
    queue = view(address, CallQueue)
    queue.words[_place_of(queue, POSTED) + KIND] = PYTHON
    return _post(queue, 0)


def drain(address: int) -> int:
    return _wait(view(address, CallQueue), -1, 0)


def serve(address: int, status: int, flags: int, answered: int) -> int:
    """In the worker: perform calls until one needs Python or fails. `answered` is 1 once Python has done its part."""
    queue = view(address, CallQueue)
    shared, words = integers_at(status, PHASE + 1), queue.words
    while True:
        fence()
        words[DONE] += answered
        answered = 1
        result = _wait(queue, 1, CAPACITY)
        entry = _place_of(queue, DONE)
        kind, function, context = words[entry + KIND], words[entry + FUNCTION], words[entry + CONTEXT]
        if result != OK or kind == PYTHON:
            return result
        shared[BEAT] += 1
        shared[ACTOR], shared[PHASE] = words[entry + WHO], kind
        values = floats_at(_values(queue, entry), queue.width - VALUES)
        if kind == STEP:
            result = call(function, context, values[0], values[1], 1, flags, flags + 8, flags + 16, flags + 24)
            result = TERMINATED if integers_at(flags, 2)[1] else result
        else:
            references, count, size = words[entry + REFERENCES], words[entry + COUNT], words[entry + SIZE]
            result = call(function, context, references, count, address_of(values), size)
        if failure(result):
            return result


def _place_of(queue: CallQueue, counter: int) -> int:
    return CALLS + (queue.words[counter] & (CAPACITY - 1)) * queue.width


def _values(queue: CallQueue, entry: int) -> int:
    return address_of(queue.words) + 8 * (entry + VALUES)


def _start_call(queue: CallQueue, to: Address, kind: int, references: int, count: int, size: int) -> int:
    words, entry = queue.words, _place_of(queue, POSTED)
    words[entry + KIND], words[entry + WHO] = kind, to.actor
    words[entry + FUNCTION], words[entry + CONTEXT] = to.function, to.context
    words[entry + REFERENCES], words[entry + COUNT], words[entry + SIZE] = references, count, size
    return entry


def _post(queue: CallQueue, most_unread: int) -> int:
    fence()
    queue.words[POSTED] += 1
    return _wait(queue, -1, most_unread)


def _wait(queue: CallQueue, fewest: int, most: int) -> int:
    """Until the number of calls not yet done is within these bounds."""
    spins = 0
    while not fewest <= queue.words[POSTED] - queue.words[DONE] <= most:
        fence()
        spins += 1
        if spins % SPINS == 0:
            result = call(queue.pause, spins // SPINS)
            if result != OK:
                return result
    fence()
    return OK
