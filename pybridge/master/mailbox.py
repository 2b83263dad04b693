"""A queue of FMI calls in shared memory, from the loop to a worker process.

Sets and steps are posted and return at once; a get waits for everything before it. Both sides spin, because waking a
sleeping process takes about as long as the steps that are worth sharing out.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pybridge.master.loop import GET, OK, SET, STEP, TERMINATED, failure
from pybridge.native import Block, Integers, address_of, call, callback, fence, floats_at, integers_at, view
from pybridge.supervisor.board import ACTOR, BEAT, PHASE, shared_words

POSTED, DONE, LETTERS = 0, 16, 32  # words of the queue. Each counter has a cache line to itself
KIND, WHO, FUNCTION, CONTEXT, REFERENCES, COUNT, SIZE, VALUES = range(8)  # words of a letter
PYTHON = 9  # a kind of letter besides the loop's SET, STEP and GET: the request is in a file
CAPACITY = 64
SPINS = 256  # between two pauses


class Mailbox(NamedTuple):
    words: Integers
    width: int  # of a letter
    pause: int  # Python: (pauses so far) -> let others run; fails if the other side has


class Address(NamedTuple):
    """A function and its context in the worker's memory."""

    mailbox: int
    actor: int
    function: int
    context: int


def open_mailbox(path: Path, most_values: int, pause: Callable[[int], None]) -> Block[Mailbox]:
    width = VALUES + max(2, most_values)
    words = shared_words(path, LETTERS + CAPACITY * width).view(np.int64)
    return Block(Mailbox(words, width, callback(pause, int)))


def post_set(address: int, references: int, count: int, values: int, size: int) -> int:
    to = view(address, Address)
    box = view(to.mailbox, Mailbox)
    letter = _address_letter(box, to, SET, references, count, size)
    for k in range(size):
        floats_at(_values(box, letter), size)[k] = floats_at(values, size)[k]
    return _post(box, CAPACITY - 1)


def post_step(address: int, time: float, step: float) -> int:
    to = view(address, Address)
    box = view(to.mailbox, Mailbox)
    values = floats_at(_values(box, _address_letter(box, to, STEP, 0, 0, 2)), 2)
    values[0], values[1] = time, step
    return _post(box, CAPACITY - 1)


def post_get(address: int, references: int, count: int, values: int, size: int) -> int:
    to = view(address, Address)
    box = view(to.mailbox, Mailbox)
    letter = _address_letter(box, to, GET, references, count, size)
    result = _post(box, 0)
    for k in range(size):
        floats_at(values, size)[k] = floats_at(_values(box, letter), size)[k]
    return result


def post_python(mailbox: int) -> int:
    box = view(mailbox, Mailbox)
    box.words[_letter(box, POSTED) + KIND] = PYTHON
    return _post(box, 0)


def drain(mailbox: int) -> int:
    return _wait(view(mailbox, Mailbox), -1, 0)


def serve(mailbox: int, status: int, flags: int, answered: int) -> int:
    """In the worker: perform letters until one needs Python or fails. `answered` is 1 once Python has done its part."""
    box = view(mailbox, Mailbox)
    board, words = integers_at(status, PHASE + 1), box.words
    while True:
        fence()
        words[DONE] += answered
        answered = 1
        result = _wait(box, 1, CAPACITY)
        letter = _letter(box, DONE)
        kind, function, context = words[letter + KIND], words[letter + FUNCTION], words[letter + CONTEXT]
        if result != OK or kind == PYTHON:
            return result
        board[BEAT] += 1
        board[ACTOR], board[PHASE] = words[letter + WHO], kind
        values = floats_at(_values(box, letter), box.width - VALUES)
        if kind == STEP:
            result = call(function, context, values[0], values[1], 1, flags, flags + 8, flags + 16, flags + 24)
            result = TERMINATED if integers_at(flags, 2)[1] else result
        else:
            references, count, size = words[letter + REFERENCES], words[letter + COUNT], words[letter + SIZE]
            result = call(function, context, references, count, address_of(values), size)
        if failure(result):
            return result


def _letter(box: Mailbox, counter: int) -> int:
    return LETTERS + (box.words[counter] & (CAPACITY - 1)) * box.width


def _values(box: Mailbox, letter: int) -> int:
    return address_of(box.words) + 8 * (letter + VALUES)


def _address_letter(box: Mailbox, to: Address, kind: int, references: int, count: int, size: int) -> int:
    words, letter = box.words, _letter(box, POSTED)
    words[letter + KIND], words[letter + WHO] = kind, to.actor
    words[letter + FUNCTION], words[letter + CONTEXT] = to.function, to.context
    words[letter + REFERENCES], words[letter + COUNT], words[letter + SIZE] = references, count, size
    return letter


def _post(box: Mailbox, most_unread: int) -> int:
    fence()
    box.words[POSTED] += 1
    return _wait(box, -1, most_unread)


def _wait(box: Mailbox, fewest: int, most: int) -> int:
    """Until the number of letters not yet done is within these bounds."""
    spins = 0
    while not fewest <= box.words[POSTED] - box.words[DONE] <= most:
        fence()
        spins += 1
        if spins % SPINS == 0:
            result = call(box.pause, spins // SPINS)
            if result != OK:
                return result
    fence()
    return OK
