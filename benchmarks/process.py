"""Time and memory of the `pybridge` command as a whole process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import pybridge

COMMAND = [sys.executable, "-m", "pybridge"]


class Cost(NamedTuple):
    seconds: float
    mebibytes: float  # the peak of the resident memory of all its processes together; shared pages count twice


def cost_of_run(scenario: dict[str, Any], *flags: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        pybridge.Scenario(**scenario).save(Path(folder, "scenario.toml"))
        return cost_of("run", "scenario.toml", *flags, folder=folder)


def cost_of(*arguments: str, folder: str = ".") -> Cost:
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*COMMAND, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(min((time.perf_counter() - started) / 100, 0.1))  # looking costs time too
    if process.returncode:
        raise RuntimeError(f"pybridge {' '.join(arguments)} ended with status {process.returncode}")
    return Cost(time.perf_counter() - started, peak / 2**20)
