"""Start the child: by fork on Linux, which takes milliseconds, and as a new interpreter elsewhere."""

from __future__ import annotations

import contextlib
import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path
from typing import IO, Any, Protocol

from pybridge.engine.supervisor.child import Factory, ParentChannel, serve
from pybridge.engine.supervisor.shared_status import SharedStatus

# The options of a process that the terminal's Ctrl-C does not reach.
OWN_SESSION: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
WINDOWS_FAULTS = 0xC0000000  # the lowest exit code of a process that Windows has ended

_forking = threading.Lock()  # a sibling that inherited a child's ends of its pipes would hide that child's death


class Child(Protocol):
    pid: int
    stdin: IO[bytes]  # pickled requests
    stdout: IO[bytes]  # pickled messages
    stderr: IO[bytes]  # whatever the FMUs log or print

    def wait(self) -> int: ...

    def kill(self) -> None: ...


def launch(make: Factory, folder: Path, shared: SharedStatus, *, own_log: bool = True) -> Child:
    """Without `own_log`, what the child prints goes to this process's standard error."""
    if sys.platform == "linux" and os.environ.get("PYBRIDGE_START") != "spawn":
        with _forking:
            return Fork(make, folder, shared, own_log)
    import cloudpickle

    (folder / "job").write_bytes(pickle.dumps(sys.path) + cloudpickle.dumps(make))
    program = "from pybridge.engine.supervisor.child import main; main()"
    command = [sys.executable, "-c", program, *map(str, (folder, shared.ring.shape[1], os.getpid(), int(own_log)))]
    pipe, log = subprocess.PIPE, subprocess.PIPE if own_log else None
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, **OWN_SESSION)  # type: ignore[return-value]


def stop(child: Child) -> int:
    """End the child and whatever it started, and give its exit code: negative for a signal."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    with contextlib.suppress(OSError):  # a request may be unsent
        child.stdin.close()
    return child.wait()


def death(code: int) -> str:
    """An exit code in words."""
    if code >= WINDOWS_FAULTS:
        return f"it crashed (Windows status 0x{code:X})"
    if code >= 0:
        return f"it ended the process with exit status {code}"
    return f"it crashed ({signal.strsignal(-code)}, signal {-code})"


class Fork:
    """A forked child with the interface of `subprocess.Popen`."""

    stdin: IO[bytes]
    stdout: IO[bytes]
    stderr: IO[bytes]

    def __init__(self, make: Factory, folder: Path, shared: SharedStatus, own_log: bool) -> None:
        (requests, asking), (inbox, outbox), (log_end, log) = os.pipe(), os.pipe(), os.pipe()
        parent = os.getpid()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads; it uses none
            self.pid = os.fork()
        if self.pid == 0:
            try:
                _forking.release()  # it may start children too
                gc.freeze()  # collecting the parent's objects would copy their pages and run their finalisers
                faulthandler.disable()
                os.setsid()
                if own_log:
                    _keep_python_output()
                    os.dup2(log, 1)
                    os.dup2(log, 2)
                for unused in (asking, inbox, log_end, log):
                    os.close(unused)
                serve(make, ParentChannel(folder, shared, os.fdopen(outbox, "wb")), os.fdopen(requests, "rb"), parent)
            finally:
                os._exit(1)
        for unused in (requests, outbox, log):
            os.close(unused)
        self.stdin, self.stdout, self.stderr = os.fdopen(asking, "wb"), os.fdopen(inbox, "rb"), os.fdopen(log_end, "rb")

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)  # not yet waited for, so the number is still this child's


def _keep_python_output() -> None:
    """Let a user's controller print to the terminal, while what FMUs print goes to the log."""
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, errors="replace")
    sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="replace")
