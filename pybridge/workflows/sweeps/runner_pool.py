"""The part of a sweep that lives in a worker. It only passes messages to processes of its own: see `serve`."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any, cast

from pybridge.engine.supervisor.launch import OWN_SESSION
from pybridge.versions import VERSION

PATIENCE = 5.0  # s, for a process to tidy up
PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from pybridge.workflows.sweeps.serve import main; main()"

_open: weakref.WeakSet[RunnerPool] = weakref.WeakSet()


class RunnerPool:
    """Dask holds it as the result of a task, so its processes end with the sweep even if the client is killed."""

    def __init__(self, token: str, version: str, bundle: bytes) -> None:
        if version != VERSION:
            raise RuntimeError(f"it has pybridge {VERSION}, and the sweep needs {version}")
        self.token, self._bundle, self._closed = token, bundle, False
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: list[subprocess.Popen[bytes]] = []
        weakref.finalize(self, _end, self._all)
        _open.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return RunnerPool, (self.token, VERSION, self._bundle)

    def __sizeof__(self) -> int:
        return len(self._bundle)

    def answer(self, request: bytes) -> bytes | int:
        """The pickled row and outline of a run, or the exit code of the process if that ended instead."""
        if self._closed:
            raise RuntimeError("the sweep is over")
        try:
            process, greeting = self._idle.pop(), b""
        except IndexError:
            process, greeting = self._start(), self._bundle
        requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        try:
            requests.write(greeting + request)
            requests.flush()
            answer = pickle.load(answers)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            _end([process])
            self._all.remove(process)
            return process.returncode
        self._idle.append(process)
        return answer

    def close(self) -> None:
        self._closed = True
        _end(self._all)

    def _start(self) -> subprocess.Popen[bytes]:
        """In a session of its own, so that Ctrl-C reaches only the client, which decides what it means."""
        process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            **OWN_SESSION,
        )
        self._all.append(process)
        return process


def work(runner_pool: RunnerPool, requests: Sequence[bytes]) -> list[bytes | int]:
    return [runner_pool.answer(request) for request in requests]


def close(token: str) -> None:
    """End a sweep's processes now, in the middle of their runs."""
    for runner_pool in list(_open):
        if runner_pool.token == token:
            runner_pool.close()


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    """The signal ends one that is in a run, and the closed pipe one that waits for the next."""
    processes = list(processes)
    for process in processes:
        if sys.platform != "win32":  # where that would kill it before it has tidied up
            process.terminate()
        with suppress(OSError):
            cast(IO[bytes], process.stdin).close()
    for process in processes:
        try:
            process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        cast(IO[bytes], process.stdout).close()
