"""pybridge, through `pybridge.run`. Its time includes events, recording and supervision."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import pybridge
from benchmarks.peers.driver import Result, Say
from benchmarks.wirings import Case
from pybridge.engine.master import loop
from pybridge.engine.native import compiled


def run(case: Case, folder: Path, say: Say) -> Result:
    say("in set-up or stepping")
    compiled(loop.advance)  # loading machine code is set-up, as it is for the others
    results = pybridge.run(case.scenario)
    df = np.column_stack([results[f"{area}.df"] for area in case.problem.areas])
    return df, results.info.provenance["stepping_seconds"]
