"""The supervising side: take the child's rows, watch for crashes and hangs, and name the culprit."""

from __future__ import annotations

import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from pybridge.engine.supervisor.child import Job
from pybridge.engine.supervisor.launch import Child, death, launch, stop
from pybridge.engine.supervisor.shared_status import ACTOR, BEAT, NOBODY, PHASE, WRITTEN, Phase, SharedStatus
from pybridge.errors import InputError, PybridgeError, SimulationError
from pybridge.folders import scratch_folder

POLL = 0.1  # s
LOG_LINES = 10
LINE_BYTES = 1000


@dataclass(frozen=True)
class Outcome:
    result: Any
    warnings: list[str]
    log: tuple[str, ...]  # the last lines that the FMUs logged or printed


def supervise(
    job: Job,
    *,
    actors: Sequence[str],
    timeout: float,
    columns: int = 1,
    on_rows: Callable[[np.ndarray], None] = lambda rows: None,
    on_time: Callable[[float], None] = lambda time: None,
) -> Outcome:
    """Run `job` in a child process. `actors` names the indices that it notes on its shared.

    Every row that the job recorded reaches `on_rows`, however the job ends. No process or folder is left behind.

    Raises
    ------
    SimulationError
        If the job fails, crashes, or spends more than `timeout` seconds in one call.
    """
    with scratch_folder() as folder:
        try:
            shared = SharedStatus(folder / "shared", columns)
        except OSError as error:
            raise SimulationError(
                f"Cannot work in {folder.parent}: {error.strerror}. Free it, or set TMPDIR."
            ) from None
        watch = _Watch(launch(job, folder, shared), shared, on_rows)
        try:
            failure = watch.follow(timeout, on_time)
        finally:
            code = watch.close()
        if failure is None and watch.ended:
            return Outcome(watch.results[0], [], tuple(watch.log))
        fault = _describe(failure or (SimulationError, death(code), ""), shared, actors, tuple(watch.log))
        if watch.results:
            return Outcome(watch.results[0], [f"The results are whole, but afterwards {fault}"], tuple(watch.log))
        raise fault


Failure = tuple[type[PybridgeError], str, str]  # kind, cause, traceback


class _Watch:
    def __init__(self, child: Child, shared: SharedStatus, on_rows: Callable[[np.ndarray], None]) -> None:
        self.child, self.shared, self.on_rows = child, shared, on_rows
        self.log: deque[str] = deque(maxlen=LOG_LINES)
        self.results: list[Any] = []
        self.ended = False
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._readers = [
            threading.Thread(target=self._read_messages, args=(child.stdout,), daemon=True),
            threading.Thread(target=self._read_log, args=(child.stderr,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def follow(self, timeout: float, on_time: Callable[[float], None]) -> Failure | None:
        """Serve the child until it ends, dies or hangs."""
        status, beat, since = self.shared.status, -1, time.monotonic()
        while True:
            try:
                kind, content = self._inbox.get(timeout=min(POLL, timeout))
            except queue.Empty:
                kind, content = "quiet", None
            if kind == "rows":
                self._take(content)
            elif kind == "result":
                self.results.append(content)
            elif kind != "quiet":
                self.ended = kind == "end"
                return content
            on_time(float(self.shared.clock[0]))
            if status[BEAT] != beat or status[ACTOR] == NOBODY:
                beat, since = status[BEAT], time.monotonic()
            elif time.monotonic() - since > timeout:
                return (
                    SimulationError,
                    f"it gave no answer for {timeout:g} s. If it is slow, raise simulation.timeout",
                    "",
                )

    def close(self) -> int:
        code = stop(self.child)
        for reader in self._readers:
            reader.join(timeout=1.0)
        self._take(int(self.shared.status[WRITTEN]))
        return code

    def _take(self, written: int) -> None:
        if len(rows := self.shared.take(written)):
            on_rows, self.on_rows = self.on_rows, lambda rows: None  # if these rows are lost, later ones must be too
            on_rows(rows)
            self.on_rows = on_rows

    def _read_messages(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._inbox.put(pickle.load(stream))
        self._inbox.put(("gone", None))

    def _read_log(self, stream: IO[bytes]) -> None:
        with stream:
            while line := stream.readline(LINE_BYTES):
                text = "".join(c if c.isprintable() else " " for c in line.decode(errors="replace")).strip()
                if text:
                    self.log.append(text)


def _describe(failure: Failure, shared: SharedStatus, actors: Sequence[str], log: tuple[str, ...]) -> PybridgeError:
    kind, cause, traceback = failure
    actor, now = int(shared.status[ACTOR]), float(shared.clock[0])
    name = actors[actor] if 0 <= actor < len(actors) else None
    cause = cause.rstrip(".")
    if issubclass(kind, InputError):
        text = f"{name}: {cause}." if name else f"{cause}."
    elif name:
        text = f"{name} failed at t = {now:.10g} s while {Phase(shared.status[PHASE])!s}: {cause}."
    else:
        text = f"The run failed at t = {now:.10g} s: {cause}."
    error = kind(text + "".join(f"\n  log: {line}" for line in log))
    if isinstance(error, SimulationError):
        error.instance, error.time, error.log = name, now, log
    if traceback:
        error.__cause__ = RuntimeError(f"in the child process:\n{traceback}")
    return error
