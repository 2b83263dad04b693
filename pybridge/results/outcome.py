"""How one scenario fared in a validation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pybridge.results.results import Results
from pybridge.results.verdict import Verdict


@dataclass(frozen=True)
class Outcome:
    """A scenario's results, or the error that stopped it, or both if it stopped part of the way."""

    name: str
    results: Results | None = None
    error: str | None = None
    coupling_error: float | None = None  # estimated by halving the step, as a share of the signals' peak
    seconds: float | None = None  # wall-clock time
    bad_input: bool = False  # the error is the scenario's, not the simulation's
    skipped: bool = False  # a bundled study that needs a tool which is not installed; the error says which
    sampling_error: float | None = None  # likewise, by halving the period of a linear controller

    def __post_init__(self) -> None:
        if self.results is None and self.error is None:
            raise ValueError(f"The outcome of '{self.name}' needs its results or its error.")

    @property
    def problem(self) -> str | None:
        """Why the run did not reach its end, if it did not."""
        return self.results.reason if self.error is None and self.results is not None else self.error

    @property
    def remark(self) -> str | None:
        """That a shorter step would not bring the results nearer to those of a continuous controller."""
        if self.sampling_error is None or self.sampling_error <= max(self.coupling_error or 0.0, 1e-9):
            return None
        return (
            f"The controller's period, not the step, limits the accuracy: the results are {self.sampling_error:.1e} "
            'of the peak from those of a continuous controller. If you mean that one, set period = "continuous".'
        )

    @property
    def verdicts(self) -> list[Verdict]:
        return [] if self.results is None else self.results.verdicts

    @property
    def status(self) -> Literal["passed", "failed", "error", "skipped"]:
        if self.skipped:
            return "skipped"
        if self.problem is not None:
            return "error"
        return "passed" if all(verdict.passed for verdict in self.verdicts) else "failed"

    @property
    def passed(self) -> bool:
        return self.status == "passed"

    @property
    def exit_status(self) -> int:
        return {"passed": 0, "skipped": 0, "failed": 1, "error": 2 if self.bad_input else 3}[self.status]
