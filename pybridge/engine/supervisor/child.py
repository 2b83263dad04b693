"""The supervised side: run a job, and tell the parent how it goes."""

from __future__ import annotations

import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from pybridge.engine.supervisor.shared_status import WRITTEN, SharedStatus
from pybridge.errors import PybridgeError, SimulationError


class ParentChannel:
    """A job's connection to its supervisor."""

    def __init__(self, folder: Path, shared: SharedStatus, messages: BinaryIO) -> None:
        self.folder = folder  # for temporary files; the parent removes it
        self.shared = shared
        self._messages = messages

    def send(self, kind: str, content: Any) -> None:
        self._messages.write(pickle.dumps((kind, content)))
        self._messages.flush()

    def flush(self) -> None:
        """Offer the recorded rows to the parent, and wait until there is room for more."""
        self.send("rows", int(self.shared.status[WRITTEN]))
        while not self.shared.room:
            time.sleep(0.0005)

    def deliver(self, result: Any) -> None:
        """Hand over the job's result. Whatever goes wrong after this is only a warning."""
        self.send("result", result)


Job = Callable[[ParentChannel], None]


def serve(job: Job, channel: ParentChannel, lifeline: int) -> NoReturn:
    """Run the job and end the process, with no exit handlers: those belong to the parent, or to an FMU."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=_follow_parent, args=(lifeline, channel.folder), daemon=True).start()
        job(channel)
        channel.send("end", None)
    except PybridgeError as error:
        channel.send("error", (type(error), str(error), traceback.format_exc()))
    except BaseException as error:
        channel.send("error", (SimulationError, f"{type(error).__name__}: {error}", traceback.format_exc()))
    finally:
        os._exit(0)


def _follow_parent(lifeline: int, folder: Path) -> None:
    """The read returns only if the parent was killed, and then nobody else would tidy up."""
    os.read(lifeline, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main() -> None:
    """Entry of a freshly started interpreter. Messages leave by standard output; all else goes to the log."""
    messages = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    folder, columns = Path(sys.argv[1]), int(sys.argv[2])
    with (folder / "job").open("rb") as file:
        sys.path[:] = pickle.load(file)
        job = pickle.load(file)
    serve(job, ParentChannel(folder, SharedStatus(folder / "shared", columns), messages), lifeline=0)
