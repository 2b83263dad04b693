"""Memory that the child writes and the parent reads, and that outlives a crash of the child."""

from __future__ import annotations

import hashlib
import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path

import numpy as np

# The words of the status. A note costs the loop three stores per call.
BEAT = 0  # goes up with every call
ACTOR = 1  # the index of the instance being called
PHASE = 2
TIME = 3  # the simulated time, as a double
WRITTEN = 4  # rows that the child has recorded
TAKEN = 5  # rows that the parent has taken
STATUS_WORDS = 8

NOBODY = -1
RING_BYTES = 2**20


class Phase(IntEnum):
    SETTING_INPUTS = 0
    STEPPING = 1
    READING_OUTPUTS = 2
    COMPUTING = 3
    LOADING = 4
    INITIALISING = 5
    HANDLING_AN_EVENT = 6
    SHUTTING_DOWN = 7

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


def shared_words(path: Path, count: int) -> np.ndarray:
    """Doubles that every process which opens this path shares. The first to open it finds zeros."""
    if sys.platform == "win32":  # a mapped file cannot be removed there, so the path only names the memory
        path.touch()
        name = f"pybridge-{hashlib.sha256(bytes(path)).hexdigest()}"
        return np.frombuffer(mmap.mmap(-1, 8 * count, tagname=name), np.float64)
    if not path.exists():
        path.write_bytes(bytes(8 * count))  # real blocks: a hole in a mapped file is a bus error on a full disk
    with path.open("r+b") as file:
        return np.frombuffer(mmap.mmap(file.fileno(), 8 * count), np.float64)


class SharedStatus:
    """The status, and a ring of recorded rows that the child fills and the parent empties."""

    def __init__(self, path: Path, columns: int) -> None:
        rows = max(4, RING_BYTES // (8 * columns))
        fresh = not path.exists()
        words = shared_words(path, STATUS_WORDS + rows * columns)
        self.status = words[:STATUS_WORDS].view(np.int64)
        self.clock = words[TIME : TIME + 1]
        self.ring = words[STATUS_WORDS:].reshape(rows, columns)
        if fresh:
            self.status[ACTOR] = NOBODY

    def note(self, actor: int, phase: Phase = Phase.COMPUTING) -> None:
        self.status[BEAT] += 1
        self.status[ACTOR], self.status[PHASE] = actor, phase

    @contextmanager
    def calling(self, actor: int, phase: Phase) -> Iterator[None]:
        """Note who is being called. After an exception the note stays, so that it names the culprit."""
        before = int(self.status[ACTOR]), Phase(self.status[PHASE])
        self.note(actor, phase)
        yield
        self.note(*before)

    @property
    def room(self) -> int:
        """How many more rows fit."""
        return len(self.ring) - int(self.status[WRITTEN] - self.status[TAKEN])

    def take(self, written: int) -> np.ndarray:
        """The rows not yet taken, of the first `written`."""
        first, count = int(self.status[TAKEN]) % len(self.ring), max(written - int(self.status[TAKEN]), 0)
        rows = np.concatenate([self.ring[first : first + count], self.ring[: max(first + count - len(self.ring), 0)]])
        self.status[TAKEN] = max(written, self.status[TAKEN])
        return rows
