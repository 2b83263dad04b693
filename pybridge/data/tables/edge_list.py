"""Graphs from tables and text with one edge a row."""

from __future__ import annotations

import ast
import re
from dataclasses import replace
from pathlib import Path

from pybridge.data.tables.graph import TRUTH, Edge, EdgeList, read_attributes
from pybridge.data.tables.layout import Layout, is_summary, is_units
from pybridge.data.tables.numbers import is_number
from pybridge.data.tables.rows import Grid, Row, split_text
from pybridge.data.tables.table import Table, fold, make_table
from pybridge.errors import InputError, suggest

_NODE = r"(?:area|node|bus|zone|vertex|region)"
_PAIRS = [
    *(("from", "to"), ("source", "target"), ("src", "dst"), ("start", "end"), ("von", "nach"), ("f", "t")),
    *(("a", "b"), ("u", "v"), ("i", "j"), ("1", "2"), ("", "")),
]
_BLANK = ("", "-")  # leaves an attribute at its default
_DICTIONARY = re.compile(r"[ \t,;]*(\{.*\})[ \t]*$")  # networkx writes `a b {'k': 1090.0}`
_REMARK = re.compile(r"(?<=\S)[ \t]+#[ \t][^\"\n]*$", re.MULTILINE)


def edges_from_text(text: str, path: Path, separator: str | None, decimal: str | None) -> EdgeList:
    lines = _REMARK.sub("", text).split("\n")
    data = {}
    for number, line in enumerate(lines, 1):
        if "{" in line and not line.lstrip().startswith(("#", "%", "{")) and (match := _DICTIONARY.search(line)):
            lines[number - 1] = line[: match.start()]
            try:
                data[number] = dict(ast.literal_eval(match[1]))
            except (SyntaxError, ValueError, TypeError):
                raise InputError(f"{path}, line {number}: cannot read {match[1]}. Write {{'k': 1090.0}}.") from None
    graph = edges_from_grid(split_text("\n".join(lines), path, separator), decimal)
    edges = (
        edge._replace(attributes=edge.attributes | read_attributes(data.get(edge.line or 0, {}), graph.place(edge)))
        for edge in graph.edges
    )
    others = {str(name) for stated in data.values() for name in stated if fold(str(name)) not in ("k", "closed")}
    return replace(graph, edges=tuple(edges), ignored=(*graph.ignored, *sorted(others)))


def edges_from_grid(grid: Grid, decimal: str | None) -> EdgeList:
    if not grid.rows:
        return EdgeList(grid.source, (), ())
    table = _named_table(grid, decimal)
    ends = _find_ends(table.names)
    assert ends is not None
    roles = {name: table.index(name) for name in ("k", "closed") if name in table}
    others = tuple(name for index, name in enumerate(table.names) if index not in (*ends, *roles.values()))
    for name in others:
        if suggest(name, ["closed"]).startswith("Did") or fold(name) in ("open", "status", "state"):
            raise InputError(f"{grid.source}: the column '{name}' would be ignored. Call it 'closed', or remove it.")
    stated = {name: list(table.columns[index]) for name, index in roles.items()}
    if "k" in stated:
        given = [row for row, cell in enumerate(stated["k"]) if cell not in _BLANK]
        for row, k in zip(given, table.select(given).numbers("k").tolist(), strict=True):
            stated["k"][row] = repr(k)
    nodes: dict[str, None] = {}
    edges = []
    for row, (a, b) in enumerate(zip(*(table.columns[index] for index in ends), strict=True)):
        cells = {name: column[row] for name, column in stated.items() if column[row] not in _BLANK}
        if a and b:
            edges.append(Edge(a, b, read_attributes(cells, table.place(row)), table.lines[row]))
        elif cells or not a:
            raise InputError(f"{table.place(row)}: one end of the edge is missing. Add its name, or remove the row.")
        elif grid.separator and re.search(r"[,;\t|]", a):
            raise InputError(f"{table.place(row)}: '{a}' is not separated like the other lines, by {grid.separator!r}.")
        nodes |= dict.fromkeys(filter(None, (a, b)))
    if not edges:
        raise InputError(f"{grid.source} has no edges: no row holds two names. Check the separator.")
    return EdgeList(grid.source, tuple(nodes), tuple(edges), others)


def _find_ends(names: tuple[str, ...]) -> tuple[int, int] | None:
    """The columns that are called like the two ends of an edge: from and to, source and target, area1 and area2."""
    plain = [re.sub(r"[\W_]", "", fold(name)) for name in names]
    for pair in _PAIRS:
        found = [
            [index for index, name in enumerate(plain) if name and re.fullmatch(f"{_NODE}?{end}{_NODE}?(?:id)?", name)]
            for end in pair
        ]
        if all(found) and found[0][0] != found[1][-1]:
            return found[0][0], found[1][-1]
    return None


def _is_header(row: Row, grid: Grid) -> bool:
    """`a b` and `area1 area2` are edges if their names come again, or if the row goes on with a number."""
    if (ends := _find_ends(row.cells)) is None or any(map(is_number, row.cells)):
        return False
    names = {row.cells[index] for index in ends}
    more = [cell for cell in row.cells if cell and cell not in names and cell.lower() not in TRUTH]
    if more or not all(re.fullmatch(rf"{_NODE}?[\W_]*\w", fold(name)) for name in names):
        return True
    others = [other for other in grid.rows if other.cells != row.cells]
    if not others or any(names & set(other.cells) for other in others):
        return False
    if row not in grid.comments and any(_shape(cell) == _shape(min(names)) for cell in others[0].cells):
        raise InputError(
            f"{grid.source}, line {row.line}: '{' '.join(row.cells)}' may be a header or an edge. "
            "Begin the file with the header 'from to'."
        )
    return True


def _shape(name: str) -> str:
    return name[:-1] + ("0" if name[-1:].isdigit() else "a")


def _named_table(grid: Grid, decimal: str | None) -> Table:
    above = [row for row in grid.comments if row.line < grid.rows[0].line][-1:]
    above = [row for row in above if len(row.cells) == max(len(other.cells) for other in grid.rows)]
    candidates = [row for row in grid.rows[:20] if len(row.cells) > 1] + above
    header = next((row for row in candidates if _may_lead(row, grid) and _is_header(row, grid)), None)
    if header is None:
        header, rows = _positional(grid)
    else:
        rows = [row for row in grid.rows if row.line > header.line and row.cells != header.cells]
        if rows and is_units(rows[0]) and (not rows[0].cells[0] or rows[0].cells[0][0] in "[(-"):
            del rows[0]
        while rows and _is_footer(rows[-1]):
            rows.pop()
    if not rows:
        raise InputError(f"{grid.source} has no edges under its header. Add one a line.")
    if grid.separator == " ":  # cells at the end of a line are optional
        rows = [Row(row.line, row.cells + ("",) * (len(header.cells) - len(row.cells))) for row in rows]
    return make_table(grid, Layout(header, None, rows, []), decimal)


def _may_lead(row: Row, grid: Grid) -> bool:
    """Only titles stand above a header. Further down, `u v` or `area1 area2` is an edge like any other."""
    if any(re.search(r"from|source|src|von", fold(cell)) for cell in row.cells) or "k" in map(fold, row.cells[2:]):
        return True
    return all(len(other.cells) != len(row.cells) for other in grid.rows[:20] if other.line < row.line)


def _is_footer(row: Row) -> bool:
    first = next(filter(None, row.cells))
    is_sentence = len(row.cells) == 1 and (":" in first or first.count(" ") > 1)
    return is_sentence or (is_summary(first) and (first.endswith(":") or "" in row.cells[:2]))


def _positional(grid: Grid) -> tuple[Row, list[Row]]:
    """The rows of a file without a header, set out under the one that it implies."""
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in grid.rows)
    rows = []
    for line, cells in grid.rows:
        a, b, *rest = (*cells[margin:], "")
        rest = rest[:-1]
        if len(rest) == 1 and rest[0].lower() in TRUTH and not is_number(rest[0]):
            rest = ["", *rest]
        is_title = not b and (":" in a or a.count(" ") > 1)
        if is_title or len(rest) > 2 or (rest and not (is_number(rest[0]) or rest[0] in _BLANK)):
            raise InputError(
                f"{grid.source}, line {line}: expected 'a b', 'a b k' or 'a b k closed', but found "
                f"'{' '.join(cells)}'. Begin a comment with #, or add a header that names the columns 'from' and 'to'."
            )
        rows.append(Row(line, (a, b, *rest)))
    _check_first_row(rows, grid.source)
    thirds = {row.cells[2] for row in rows if len(row.cells) == 3}
    if thirds and thirds <= {"0", "1"} and all(len(row.cells) < 4 for row in rows):
        raise InputError(
            f"{grid.source}: the third column holds only 0 and 1, so it may be k or closed. "
            "Add the header 'from to k' or 'from to closed'."
        )
    return Row(0, ("from", "to", "k", "closed")), rows


def _check_first_row(rows: list[Row], source: str) -> None:
    """A title or an unknown header would pass for a node or an edge. It shows by being unlike the rest."""
    (line, first), rest = rows[0], [row.cells for row in rows[1:]]
    names, others = set(first[:2]) - {""}, {name for cells in rest for name in cells[:2]} - {""}
    if not rest or names & others:
        return
    is_title = len(names) == 1 and bool(rest[0][1])
    lacks_digits = not re.search(r"\d", "".join(first)) and all(re.search(r"\d", "".join(cells)) for cells in rest)
    if is_title or lacks_digits:
        raise InputError(
            f"{source}, line {line}: '{' '.join(first).strip()}' may be a heading or part of the graph. "
            "Put # before it if it is a heading, or else begin the file with the header 'from to'."
        )
