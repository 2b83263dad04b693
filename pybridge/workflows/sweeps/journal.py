"""The runs that have ended, on disk. SQLite keeps rows and envelopes in step however the sweep is stopped."""

from __future__ import annotations

import json
import sqlite3
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from pybridge.errors import InputError, PybridgeWarning, SimulationError, some
from pybridge.results import Verdict
from pybridge.versions import VERSION
from pybridge.workflows.sweeps.measure import Layout, Row, widen

FILE = "sweep.db"
TOOLS = "the source or the compiler of"
REMEDY = "Discard its runs with --restart, or choose another folder with --out."
SCHEMA = """
    CREATE TABLE IF NOT EXISTS rows (run INTEGER PRIMARY KEY, finished INTEGER, row TEXT);
    CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value);
"""


class Journal:
    """`envelopes` holds one for all finished runs, and one for those that passed."""

    def __init__(self, database: sqlite3.Connection, folder: Path, layout: Layout) -> None:
        self._database, self._folder = database, folder
        self.envelopes = np.array([layout.blank(), layout.blank()])
        self._stop = layout.stop

    def adopt(self, fingerprint: dict[str, str], runs: int) -> None:
        """Go on from what is there, provided that it belongs to this very sweep."""
        self._database.executescript(SCHEMA)
        facts = dict(self._database.execute("SELECT name, value FROM facts"))
        fingerprint = fingerprint | {"pybridge's version": VERSION, "the longest run's length": str(self._stop)}
        if last := self._database.execute("SELECT max(run) FROM rows WHERE finished").fetchone()[0]:
            before = json.loads(facts["fingerprint"])
            differing = sorted(name for name, digest in fingerprint.items() if before.get(name, digest) != digest)
            if tools := [name for name in differing if name.startswith(TOOLS)]:  # a user's own sources have names too
                text = f"The earlier runs in {self._folder} were made with another release of {some(tools)}."
                warnings.warn(text, PybridgeWarning, stacklevel=3)
            if changed := [name for name in differing if name not in tools]:
                raise InputError(f"{self._folder} holds a sweep that differs in {some(changed)}. {REMEDY}")
            if last > runs:
                raise InputError(f"{self._folder} holds a sweep with more samples than this one. {REMEDY}")
            fingerprint = before | fingerprint
            self.envelopes[:] = np.frombuffer(facts["envelopes"]).reshape(self.envelopes.shape)
        with self._database:
            self._database.execute("DELETE FROM rows WHERE NOT finished")  # their cause may have passed
            self._note("fingerprint", json.dumps(fingerprint))

    def missing(self, runs: int) -> np.ndarray:
        lacking = np.arange(runs + 1) > 0
        for (run,) in self._database.execute("SELECT run FROM rows"):
            lacking[run] = False
        return np.flatnonzero(lacking)

    def add(self, finished: Sequence[tuple[Row, np.ndarray | None]]) -> None:
        for row, outline in finished:
            for envelope in self.envelopes[: 1 + (row.status == "passed")] if outline is not None else ():
                widen(envelope, outline)  # type: ignore[arg-type]
        records = [(row.run, row.error is None, json.dumps(row, default=vars)) for row, _ in finished]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO rows VALUES (?, ?, ?)", records)
            self._note("envelopes", self.envelopes.tobytes())

    def __len__(self) -> int:
        return self._database.execute("SELECT count(*) FROM rows").fetchone()[0]

    def __iter__(self) -> Iterator[Row]:
        for (text,) in self._database.execute("SELECT row FROM rows ORDER BY run"):
            data = json.loads(text)
            yield Row(**data | {"verdicts": [Verdict(**verdict) for verdict in data["verdicts"]]})

    def _note(self, name: str, value: str | bytes) -> None:
        self._database.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))


@contextmanager
def open_journal(folder: Path, layout: Layout) -> Iterator[Journal]:
    try:
        with closing(sqlite3.connect(folder / FILE)) as database:
            yield Journal(database, folder, layout)
    except sqlite3.OperationalError as error:
        raise SimulationError(
            f"Cannot keep the runs in {folder / FILE}: {error}. Make room, and repeat the command to go on."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{folder / FILE} is damaged: {error}. {REMEDY}") from error
