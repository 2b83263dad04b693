"""The supervised side: make an object, and call its methods as the parent asks."""

from __future__ import annotations

import io
import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from pybridge.engine.supervisor.shared_status import NOBODY, WRITTEN, SharedStatus
from pybridge.errors import PybridgeError, SimulationError

END_OF_LOG = b"\0\n"
LOOK_SECONDS = 0.2  # between looks at whether the parent lives


class ParentChannel:
    """A child's connection to its supervisor."""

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

    def end_log(self) -> None:
        """Let the parent's `take_log` know that it has seen all that was logged so far."""
        os.write(2, END_OF_LOG)


Factory = Callable[[ParentChannel], Any]


def serve(make: Factory, channel: ParentChannel, requests: BinaryIO, parent: int) -> NoReturn:
    """Answer requests until one fails. Exit handlers never run: those belong to the parent, or to an FMU."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=_follow, args=(parent, channel.folder), daemon=True).start()
        server = make(channel)
        while requests.peek(1):  # type: ignore[attr-defined]
            method, arguments = pickle.load(requests)
            answer = getattr(server, method)(*arguments)
            channel.shared.note(NOBODY)
            channel.send("answer", answer)
        _tidy_up(channel.folder)
    except PybridgeError as error:
        channel.send("error", (type(error), str(error), traceback.format_exc()))
    except BrokenPipeError:
        _tidy_up(channel.folder)
    except BaseException as error:
        channel.send("error", (SimulationError, f"{type(error).__name__}: {error}", traceback.format_exc()))
    finally:
        os._exit(0)


def _follow(parent: int, folder: Path) -> None:
    """A closed pipe would not tell, since the parent's other children may hold it open."""
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(LOOK_SECONDS)
    _tidy_up(folder)


def _tidy_up(folder: Path) -> NoReturn:
    """The parent was killed, so nobody else will."""
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


class _Forwarded(io.TextIOBase):
    """Lets a user's controller print where the parent does, while what FMUs print goes to the log."""

    def __init__(self, stream: str, channel: ParentChannel) -> None:
        self._stream, self._channel = stream, channel

    def write(self, text: str) -> int:
        self._channel.send("print", (self._stream, text))
        return len(text)


def main() -> None:
    """Entry of a freshly started interpreter. It talks on standard input and output; all else goes to the log.

    Both move to other descriptors. On Windows, loading a library waits for any read of descriptor 0 to end.
    """
    requests, messages = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "win32":  # a crash is to end the process, and not to wait in a dialog
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
    folder, (columns, parent, forwards_prints) = Path(sys.argv[1]), map(int, sys.argv[2:])
    channel = ParentChannel(folder, SharedStatus(folder / "status", columns), messages)
    if forwards_prints:
        sys.stdout, sys.stderr = _Forwarded("stdout", channel), _Forwarded("stderr", channel)
    with (folder / "job").open("rb") as file:
        sys.path[:] = pickle.load(file)
        make = pickle.load(file)
    serve(make, channel, requests, parent)
