"""The samples of a run, their storage, their metrics and the verdicts on them.

Importing this package costs NumPy alone. Checks, which need pydantic, are in `pybridge.results.checks`.
"""

from pybridge.results.info import Mark, RunInfo, Topology
from pybridge.results.loading import load_results
from pybridge.results.recording import UnknownSignalError
from pybridge.results.results import Results
from pybridge.results.verdict import Verdict
from pybridge.results.writer import ResultWriter

__all__ = ["Mark", "ResultWriter", "Results", "RunInfo", "Topology", "UnknownSignalError", "Verdict", "load_results"]
