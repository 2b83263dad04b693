"""A process that the supervised child starts in turn. The supervisor sees its calls and its log as the child's own."""

from __future__ import annotations

import pickle
import threading
from contextlib import suppress
from pathlib import Path

from pybridge.engine.supervisor.child import Factory
from pybridge.engine.supervisor.launch import death, launch, stop
from pybridge.engine.supervisor.shared_status import ACTOR, BEAT, PHASE, SharedStatus
from pybridge.errors import PybridgeError, SimulationError


class WorkerProcess:
    """It ends by itself when the process that started it does."""

    def __init__(self, work: Factory, folder: Path, shared: SharedStatus) -> None:
        self._shown, self._own = shared, SharedStatus(folder / "status", 1)
        self._beat = 0
        self._child = launch(work, folder, self._own, own_log=False)
        self._failure: PybridgeError | None = None
        self._gone = threading.Event()
        threading.Thread(target=self._await_end, daemon=True).start()

    def follow(self) -> None:
        """To be called while waiting for it: note whom it is calling, and raise its failure."""
        gone, status = self._gone.is_set(), self._own.status
        if status[BEAT] != self._beat or gone:
            self._beat = status[BEAT]
            self._shown.status[BEAT] += 1
        self._shown.status[ACTOR], self._shown.status[PHASE] = status[ACTOR], status[PHASE]
        if gone:
            code = self.stop()
            raise self._failure or SimulationError(death(code))

    def stop(self) -> int:
        return stop(self._child)

    def _await_end(self) -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            _, (kind, cause, _) = pickle.load(self._child.stdout)
            self._failure = kind(cause)
        self._gone.set()
