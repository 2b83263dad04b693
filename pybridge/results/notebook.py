"""How results show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from pybridge.results.recording import Recording

MOST_ROWS = 15
COLUMNS = {"nadir": "Nadir ({})", "peak": "Peak ({})", "rocof": "RoCoF ({}/s)", "final": "Final ({})"}


def summary_html(results: Recording) -> str:
    """The run's size, the areas that deviate most, and the verdicts with the failed ones first."""
    size = f"{len(results.names):,} signals, {len(results.time):,} samples"
    parts = [f"<p><b>{escape(results.info.name)}</b>: {size}</p>"]
    if metrics := results.metrics:
        areas = sorted(metrics, key=lambda area: min(metrics[area]["nadir"], -metrics[area]["peak"]))[:MOST_ROWS]
        unit = results.info.units[f"{areas[0]}.df"]
        head = _row("th", ["Area", *(title.format(unit) for title in COLUMNS.values())])
        rows = (_row("td", [area, *(f"{metrics[area][key]:.4g}" for key in COLUMNS)]) for area in areas)
        parts.append(f"<table>{head}{''.join(rows)}</table>")
        parts += [f"<p>These {MOST_ROWS} of {len(metrics):,} areas deviate most.</p>"] * (len(metrics) > MOST_ROWS)
    lines = [f"The run ended early. {results.reason}"] * (not results.complete)
    lines += map(str, sorted(results.verdicts, key=lambda verdict: verdict.passed))
    return "".join([*parts, *(f"<p>{escape(line)}</p>" for line in lines)])


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
