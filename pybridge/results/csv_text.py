"""Samples as CSV text, in UTF-8."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable

import numpy as np


def as_text_cell(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def header_line(names: Iterable[str]) -> bytes:
    line = io.StringIO()
    cells = ["time", *map(as_text_cell, names)]
    # Some spreadsheets split at semicolons and tabs too, which would start a new cell inside a name.
    quote_all = any(";" in cell or "\t" in cell for cell in cells)
    csv.writer(line, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL).writerow(cells)
    return line.getvalue().removesuffix("\r\n").encode("utf-8") + b"\n"


def number_lines(rows: np.ndarray) -> bytes:
    """Each number in the fewest digits that read back as the same number."""
    line = ",".join(["%r"] * rows.shape[1]) + "\n"
    return (line * len(rows) % tuple(rows.ravel().tolist())).encode("ascii")
