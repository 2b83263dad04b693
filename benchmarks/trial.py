"""Run one master on one case in a child process, so that a crash or a hang is an outcome like any other."""

from __future__ import annotations

import gc
import importlib
import multiprocessing
import os
import signal
import sys
import tempfile
import time
import traceback
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers import Master
from benchmarks.problem import distance
from benchmarks.wirings import Case
from pybridge.folders import scratch_folder

AGREEMENT = 1e-6  # of the peak: FMUs integrate to 1e-8 a step, and a signal that is 10 ms late makes 1e-2
REPEATS = 7
SETTING_UP = "in set-up"


@dataclass(frozen=True, eq=False)
class Run:
    df: np.ndarray  # (samples, areas); fewer samples if the master stopped early
    seconds: float  # of stepping, by the wall clock, scaled to all samples
    set_up: float  # s; the rest of the master's call


@dataclass(frozen=True)
class Failure:
    reason: str


class Referee:
    """Holds runs that ought to be equal to the first of them."""

    def __init__(self) -> None:
        self._first: dict[Any, tuple[str, np.ndarray]] = {}
        self.faults: list[str] = []

    def compare(self, key: Any, who: str, run: Run) -> float | None:
        """The difference from the first run with this key, or None if this is the first."""
        first, df = self._first.setdefault(key, (who, run.df))
        if df is run.df:
            return None
        if (difference := distance(run.df[: len(df)], df[: len(run.df)])) > AGREEMENT:
            self.faults.append(f"{who} differs from {first} by {difference:.1e} of the peak.")
        return difference

    def close(self) -> None:
        if self.faults:
            sys.exit("\n".join(["The benchmark failed.", *self.faults]))


def best_of(master: Master, case: Case, *, limit: float, patience: float) -> Run | Failure:
    """The fastest of as many runs as fit in `patience` seconds. Each may take `limit` seconds, set-up included."""
    started, runs = time.perf_counter(), []
    while len(runs) < REPEATS:
        outcome = attempt(master, case, limit)
        if isinstance(outcome, Failure):
            return outcome
        runs.append(outcome)
        if (time.perf_counter() - started) * (1 + 1 / len(runs)) > patience:
            break
    return Run(runs[0].df, min(run.seconds for run in runs), min(run.set_up for run in runs))


def attempt(master: Master, case: Case, limit: float) -> Run | Failure:
    context = multiprocessing.get_context("fork")
    inbox, outbox = context.Pipe(duplex=False)
    sys.stdout.flush()
    with scratch_folder() as folder, inbox:
        child = context.Process(target=_work, args=(master, case, folder, outbox))
        child.start()
        outbox.close()
        try:
            return _await(inbox, limit)
        except EOFError:
            child.join()
            code = child.exitcode or 0
            how = signal.Signals(-code).name if code < 0 else f"exit status {code}"
            log = (folder / "log").read_text(errors="replace").strip().splitlines()
            return Failure(": ".join([f"crashed ({how})", *log[-1:]]))
        finally:
            child.kill()
            child.join()


def _await(inbox: Connection, limit: float) -> Run | Failure:
    deadline, phase = time.perf_counter() + limit, SETTING_UP
    while inbox.poll(max(deadline - time.perf_counter(), 0)):
        if not isinstance(message := inbox.recv(), str):
            return message
        phase = message
    return Failure(f"stopped after {limit:g} s, {phase}")


def _work(master: Master, case: Case, folder: Path, outbox: Connection) -> None:
    """Whatever a master prints or leaves behind stays in the folder."""
    gc.freeze()  # the parent's objects are no master's to collect
    os.chdir(folder)
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
    log = os.open("log", os.O_WRONLY | os.O_CREAT)
    os.dup2(log, 1)
    os.dup2(log, 2)
    try:
        module = importlib.import_module(f"benchmarks.peers.{master.module}")
    except (ImportError, OSError) as error:  # a package, or a shared library that it needs
        outbox.send(Failure(f"skipped: {error}. {master.remedy}".strip()))
        return
    try:
        started = time.perf_counter()
        df, seconds = module.run(case, folder, outbox.send, **master.options)
        set_up = time.perf_counter() - started - seconds
        outbox.send(Run(df, seconds * case.problem.samples / (len(df) - 1), set_up))
    except Exception as error:
        outbox.send(Failure("failed: " + traceback.format_exception_only(error)[0].strip().splitlines()[0]))
