"""Cuts delimited text or a worksheet into rows of cells, before anything is known of their meaning."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pybridge.data.tables.numbers import is_number
from pybridge.errors import InputError

SEPARATORS = ("\t", ";", "|", ",")  # the less likely a sign is to stand inside a cell, the earlier
_SAMPLE = 200  # lines that decide the separator
_DECLARED = re.compile(r'\A"?sep=(.)"?[;,\t ]*$', re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|((?:\S+)(?: (?:\[[^\]]*\]|\([^\d)][^)]*\)))?)')  # "Load [MW]" is one word
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Row(NamedTuple):
    line: int  # counted from 1, as an editor or a spreadsheet does
    cells: tuple[str, ...]  # trimmed; empty ones at the end are left off


@dataclass(frozen=True)
class Grid:
    """The rows of a file that hold anything."""

    source: str  # the file, and the sheet if it has any, for messages
    rows: list[Row]
    comments: list[Row]  # lines that start with #, which may hide the header
    separator: str | None  # " " for any white space; None in a workbook


def split_text(text: str, path: Path, separator: str | None) -> Grid:
    """The rows of delimited text. The separator is the one given, or that of a `sep=` line, or the evident one."""
    if text.lstrip().startswith(("<!", "<?", "<html", "<table", '{"', "{\n", "[{", "[\n")):
        raise InputError(f"{path} holds HTML, XML or JSON, not a table. Save or download the data as CSV or xlsx.")
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise InputError(f"{path}: the separator must be one character, such as ';', not {separator!r}.")
    lines = (text if text.isascii() else text.translate(_INVISIBLE)).split("\n")
    remarks = {number: line for number, line in enumerate(lines) if _is_comment(line)}
    for number in remarks:
        lines[number] = ""
    separator = separator or _find_separator(lines)
    comments = [Row(number + 1, trim(_split_line(line.lstrip("#% "), separator))) for number, line in remarks.items()]
    return Grid(str(path), [row for row in _split(lines, separator, path) if row.cells], comments, separator)


def trim(cells: list[str]) -> tuple[str, ...]:
    """The cells without the empty ones at the end."""
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _is_comment(line: str) -> bool:
    """A line that starts with #, % or ```, but no header whose first column is called "#", and no Excel error."""
    line = line.lstrip()
    return line.startswith(("#", "%", "```")) and not re.match(r"#[,;\t|]|#(N/A|NV|REF!|VALUE!|##+)[,;\t|]", line)


def _split(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        yield from (Row(number, trim(_split_line(line, " "))) for number, line in enumerate(lines, 1))
        return
    reader = csv.reader(io.StringIO("\n".join(lines) + "\n\n"), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):  # the cell ran on into the line added above
                raise csv.Error
            yield Row(start, trim([_clean(cell) for cell in cells]))
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {start}: a quotation mark is never closed. Close or remove it.") from None


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(line.partition(" #")[0])]
    return [_clean(cell) for cell in next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])]


def _clean(cell: str) -> str:
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # ="007" keeps Excel from reading 7


def _find_separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    sample = filled[:: len(filled) // _SAMPLE + 1]

    def lines_cut_alike(separator: str) -> int:
        widths = Counter(len(trim(_split_line(line.strip(" \t"), separator))) for line in sample)
        return sum(count for width, count in widths.items() if width > 1)

    counts = {separator: lines_cut_alike(separator) for separator in SEPARATORS}
    spaced = [words for line in sample if len(words := _split_line(line, " ")) > 1]
    best = max(counts.values())
    if 2 * best < len(spaced) or best == 0:
        return " "
    separator = next(separator for separator, count in counts.items() if count >= 0.6 * best)
    if separator == "," and 2 * sum(all(map(is_number, words)) for words in spaced) > best:
        return " "  # as in "0,5  1,25"
    return separator
