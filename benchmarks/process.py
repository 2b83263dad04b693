"""Time and memory of the `pybridge` command as a whole process."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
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
    started = time.perf_counter()
    process = subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    with ThreadPoolExecutor(1) as pool:
        peak = pool.submit(_peak_memory, process)
        status, seconds = process.wait(), time.perf_counter() - started
    if status:
        raise RuntimeError(f"pybridge {' '.join(arguments)} ended with status {status}")
    return Cost(seconds, peak.result() / 2**20)


def _peak_memory(process: subprocess.Popen[bytes]) -> int:
    peak = 0
    while process.returncode is None:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))
        time.sleep(0.1)
    return peak
