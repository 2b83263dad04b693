"""MATPOWER's case format, version 2. `matpowercaseframes` takes the matrices from the text; no code is run."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

from pybridge.data.networks.case import Branch, Bus, Case, Generator
from pybridge.errors import InputError

Rows = Sequence[Sequence[float]]

KINDS: dict[float, Literal["pq", "pv", "slack"]] = {1: "pq", 2: "pv", 3: "slack"}
ISOLATED = 4
COLUMNS = {"bus": 10, "gen": 8, "branch": 11, "dcline": 7}  # as many as are read
FIELDS = "|".join(["baseMVA", *COLUMNS])


def parse_matpower(text: str) -> Case:
    text = _plain(text)
    if re.search(r"^[ \t]*baseMVA[ \t]*=", text, re.MULTILINE) and "mpc.bus" not in text:
        raise InputError("This is version 1 of the format. Convert it in MATPOWER: savecase(name, loadcase(name)).")
    _refuse_code(text)
    # MATLAB also parts values by commas and rows by semicolons, and continues a line after three dots.
    text = re.sub(r"\.\.\..*\n", " ", text).replace(",", " ").replace("]", "];").replace(";", ";\n")
    text = re.sub(r"^([ \t]*mpc\.baseMVA.*?);?$", r"\1;", text, flags=re.MULTILINE)
    base = _matrix("baseMVA", text)
    if [len(row) for row in base] != [1]:
        raise InputError("mpc.baseMVA is not one number. Give one.")
    dcline = _matrix("dcline", text) if re.search(r"mpc\.dcline\s*=", text) else []
    return from_matrices(base[0][0], _matrix("bus", text), _matrix("gen", text), _matrix("branch", text), dcline)


def from_matrices(base_power: float, bus: Rows, gen: Rows, branch: Rows, dcline: Rows) -> Case:
    """Isolated buses are left out, with what stands on them. A DC line is a generator at each end."""
    isolated = {row[0] for row in bus if row[1] == ISOLATED}
    buses = [_bus(row) for row in bus if row[1] != ISOLATED]
    generators = [
        Generator(_whole(row[0], "A generator's bus"), p=row[1], q=row[2], voltage=row[5], rating=row[6])
        for row in gen
        if row[7] > 0 and row[0] not in isolated
    ]
    for a, b, status, p_from, p_to, q_from, q_to, *_ in dcline:
        if status > 0 and not isolated & {a, b}:
            generators += [
                Generator(_whole(end, "A DC line's bus"), p, q) for end, p, q in ((a, -p_from, q_from), (b, p_to, q_to))
            ]
    branches = [_branch(row) for row in branch if not isolated & {row[0], row[1]}]
    return Case(base_power, tuple(buses), tuple(branches), tuple(generators))


def _plain(text: str) -> str:
    """Without comments, but on the same lines, and with the case called `mpc`."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line.partition("%")[0].rstrip())
        depth -= bool(depth) and line.strip() == "%}"
    text = "\n".join(lines)
    named = re.search(r"^[ \t]*function[ \t]+(\w+)[ \t]*=", text, re.MULTILINE)
    return re.sub(rf"\b{named[1]}\.", "mpc.", text) if named else text


def _refuse_code(text: str) -> None:
    """Some cases convert their units in MATLAB afterwards. To skip that would misread them."""

    def refusal(position: int, what: str) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(
            f"Line {line} changes {what} by MATLAB code, which is not run here. "
            "Write the finished case out in MATPOWER, with savecase(name, loadcase(name))."
        )

    seen = set()
    for found in re.finditer(rf"(?<![\w.])mpc\.({FIELDS})[ \t]*(\([^=\n]{{0,200}}\)[ \t]*)?=(?!=)", text):
        if found[2] or found[1] in seen:
            raise refusal(found.start(), f"mpc.{found[1]}")
        seen.add(found[1])
        if operator := re.compile(r"\s*\[[^\]]*\][ \t]*[-+*/.^']").match(text, found.end()):
            raise refusal(operator.end(), "a matrix")


def _matrix(name: str, text: str) -> list[list[float]]:
    from matpowercaseframes.reader import parse_file

    rows: list[list[Any]] | None = parse_file(name, text)
    if rows is None:
        raise InputError(f"There is no complete mpc.{name}. A MATPOWER case needs baseMVA, bus, gen and branch.")
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    for number, row in enumerate(rows, 1):
        place = f"Row {number} of mpc.{name}"
        if word := next((cell for cell in row if isinstance(cell, str)), None):
            raise InputError(f"{place} holds '{word[:40]}'. Write it as a plain number.")
        if len(row) != usual:
            raise InputError(
                f"{place} has {len(row)} values, and most have {usual}. Correct it; decimals take a point."
            )
        if len(row) < COLUMNS.get(name, 1):
            raise InputError(f"{place} has {len(row)} values. The format has at least {COLUMNS[name]}: add the rest.")
    return [[float(cell) for cell in row] for row in rows]


def _bus(row: Sequence[float]) -> Bus:
    number, kind, p_load, q_load, g_shunt, b_shunt, area, voltage, angle, base_voltage, *_ = row
    if kind not in KINDS:
        raise InputError(f"Bus {number:g} has type {kind:g}. Give 1 (PQ), 2 (PV), 3 (slack) or 4 (isolated).")
    number, area = _whole(number, "A bus's number"), _whole(area, "A bus's area")
    return Bus(number, KINDS[kind], p_load, q_load, g_shunt, b_shunt, area, voltage, angle, base_voltage)


def _branch(row: Sequence[float]) -> Branch:
    a, b = (_whole(end, "A branch's bus") for end in row[:2])
    return Branch((a, b), r=row[2], x=row[3], b=row[4], ratio=row[8] or 1.0, shift=row[9], closed=row[10] > 0)


def _whole(value: float, what: str) -> int:
    if not (value >= 0 and value.is_integer()):
        raise InputError(f"{what} is {value:g}. Give a whole number that is not negative.")
    return int(value)
