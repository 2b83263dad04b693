"""Verdicts on a page."""

from __future__ import annotations

from collections.abc import Sequence

from pybridge.report.page import Badge, Block, Numeral, Table, Text, count
from pybridge.results import Verdict


def verdict_blocks(verdicts: Sequence[Verdict]) -> list[Block]:
    """A table of the checks, failures first, and under it the notes on them."""
    if not verdicts:
        return []
    ordered = sorted(verdicts, key=lambda verdict: verdict.passed)
    rows = [[_badge(v), v.name, _signals(v), Numeral(v.measured), Numeral(v.bound)] for v in ordered]
    notes = [Text(f"{verdict.name}: {verdict.note}", quiet=True) for verdict in ordered if verdict.note]
    return [Table(["Verdict", "Check", "Worst signal", "Value", "Must be"], rows), *notes]


def tally(verdicts: Sequence[Verdict]) -> Badge:
    if failed := sum(not verdict.passed for verdict in verdicts):
        return Badge(f"{failed:,} of {count(len(verdicts), 'check')} failed", "bad")
    return Badge(f"{count(len(verdicts), 'check')} passed", "good") if verdicts else Badge("no checks")


def _badge(verdict: Verdict) -> Badge:
    suffix = ", indicative" if verdict.indicative else ""
    if not verdict.passed:
        return Badge(f"failed{suffix}", "bad")
    return Badge(f"passed{suffix}", "warn" if verdict.indicative else "good")


def _signals(verdict: Verdict) -> str:
    return verdict.signal + (f" ({verdict.failed:,} of {verdict.matched:,} fail)" if verdict.failed > 1 else "")
