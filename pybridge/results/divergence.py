"""The verdict that a run gets without any check, if a frequency runs away."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pybridge.results import metrics
from pybridge.results.recording import Recording
from pybridge.results.verdict import Verdict

NAME, DIVERGENCE = "The grid does not diverge", "divergence"  # the second is its metric

Excursions = Sequence[tuple[float, str, float]]  # when a signal first passed the limit, its name and its peak


def divergence(excursions: Excursions, limit: float, areas: int) -> list[Verdict]:
    """None if there is no excursion."""
    if not excursions:
        return []
    time, signal, peak = min(excursions)
    note = (
        f"{signal} passed {limit:g} Hz at t = {time:.10g} s. No grid runs like that, so look for an unstable loop "
        "with `pybridge design`, or raise simulation.df_limit."
    )
    return [Verdict(NAME, DIVERGENCE, False, signal, peak, None, limit, "Hz", areas, len(excursions), note=note)]


def divergence_at_some_time(peak: float, limit: float) -> Verdict:
    """For a run of which only the largest deviation was kept."""
    return Verdict(NAME, DIVERGENCE, False, "*.df", peak, None, limit, "Hz", note=f"Some df passed {limit:g} Hz.")


def recorded_excursions(results: Recording, limit: float) -> Excursions:
    """From the samples alone, which is all that is left of a run that ended early."""
    if not len(results.time) or not (names := results.of_areas("df")):
        return []
    window = results.window(names)
    _, times = metrics.lowest(window, lambda x: -1.0 * (np.abs(x) > limit))
    found = zip(times.tolist(), names, metrics.max_abs(window).tolist(), strict=True)
    return [each for each in found if each[2] > limit]
