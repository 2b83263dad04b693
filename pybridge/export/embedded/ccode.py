"""CasADi expressions as C statements.

CasADi's own generator is not used, because the speed of a small FMU comes from three things that it does not do:
computing what depends on parameters alone just once, multiplying by reciprocals, and choosing without adding zeros.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import casadi as ca
from casadi import SX

from pybridge.export.embedded.symbolic import operations

_CHOOSE = -1
_LIBM = "sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log1p fabs floor ceil"
_FORMATS = {
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in _LIBM.split()},
    **dict.fromkeys([ca.OP_POW, ca.OP_CONSTPOW], "pow({0}, {1})"),
    ca.OP_ATAN2: "atan2({0}, {1})",
    ca.OP_COPYSIGN: "copysign({0}, {1})",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_SIGN: "({0} > 0) - ({0} < 0)",
    ca.OP_FMIN: "{0} < {1} ? {0} : {1}",
    ca.OP_FMAX: "{0} > {1} ? {0} : {1}",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "!{0}",
    ca.OP_AND: "{0} && {1}",
    ca.OP_OR: "{0} || {1}",
    ca.OP_IF_ELSE_ZERO: "{0} ? {1} : 0",
    _CHOOSE: "{0} ? {1} : {2}",
}
_LEAVES = (ca.OP_INPUT, ca.OP_CONST)


def c_number(value: float) -> str:
    text = repr(value) if math.isfinite(value) else str(value).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"({text})" if text.startswith("-") else text


def c_string(text: str) -> str:
    """A literal in which no character of `text` can mean anything to the compiler."""
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'


class Printer:
    """Prints assignments, and collects the parameter-only terms of all of them for `hoisted_code`."""

    def __init__(self, places: Mapping[str, str], parameters: set[str], first_free_slot: int) -> None:
        self.places, self.parameters, self.first_free_slot = places, parameters, first_free_slot
        self.hoisted: dict[int, str] = {}
        self._nodes: list[tuple[int, tuple]] = []  # operands come before their users
        self._numbers: dict[tuple[int, tuple], int] = {}
        self._steady: list[bool] = []  # depends on parameters alone

    def assign(self, targets: Iterable[str], values: Sequence[SX], *, hoist: bool = True) -> list[str]:
        """Statements that compute all the values, and only then store them."""
        return self._print(list(targets), self._read(values), hoist)

    def hoisted_code(self) -> list[str]:
        return self._print(list(self.hoisted.values()), list(self.hoisted), hoist=False)

    def _read(self, values: Sequence[SX]) -> list[int]:
        registers: dict[int, int] = {}
        results: dict[int, int] = {}
        for operation, written, read in operations(values):
            if operation == ca.OP_OUTPUT:
                results[written] = registers[read[0]]
            elif operation in _LEAVES:
                registers[written] = self._node(operation, *read)
            else:
                registers[written] = self._simplified(operation, *(registers[register] for register in read))
        return [results[k] for k in range(len(results))]

    def _simplified(self, operation: int, *operands: int) -> int:
        if operation == ca.OP_DIV and self._steady[operands[1]] and not self._steady[operands[0]]:
            return self._simplified(ca.OP_MUL, operands[0], self._node(ca.OP_INV, operands[1]))
        if operation == ca.OP_MUL:
            return self._product(*operands)
        if operation == ca.OP_ADD and all(self._nodes[k][0] == ca.OP_IF_ELSE_ZERO for k in operands):
            (test, a), (other, b) = (self._nodes[k][1] for k in operands)  # CasADi's form of if-then-else
            if self._nodes[other] == (ca.OP_NOT, (test,)):
                return self._choice(test, a, b)
            if self._nodes[test] == (ca.OP_NOT, (other,)):
                return self._choice(other, b, a)
        return self._node(operation, *operands)

    def _product(self, a: int, b: int) -> int:
        """p (q x) becomes (p q) x, where p and q are parameters."""
        factor, other = (a, b) if self._steady[a] else (b, a)
        operation, inner = self._nodes[other]
        if self._steady[factor] and not self._steady[other] and operation == ca.OP_MUL and self._steady[inner[0]]:
            factor, other = self._node(ca.OP_MUL, factor, inner[0]), inner[1]
        return self._node(ca.OP_MUL, factor, other)

    def _choice(self, test: int, a: int, b: int) -> int:
        """A choice of the smaller or the larger is one machine instruction, if written with a strict comparison."""
        for extreme, order in ((ca.OP_FMIN, (a, b)), (ca.OP_FMAX, (b, a))):
            if self._nodes[test] == (ca.OP_LE, order):
                return self._node(extreme, a, b)
        return self._node(_CHOOSE, test, a, b)

    def _node(self, operation: int, *operands: int | float | str) -> int:
        key: tuple[int, tuple] = (operation, operands)
        if key not in self._numbers:
            self._numbers[key] = len(self._nodes)
            self._nodes.append(key)
            if operation in _LEAVES:
                self._steady.append(operation == ca.OP_CONST or operands[0] in self.parameters)
            else:
                self._steady.append(all(self._steady[k] for k in key[1]))
        return self._numbers[key]

    def _print(self, targets: list[str], results: list[int], hoist: bool) -> list[str]:
        needed, stack = set(), list(results)
        while stack:
            if (node := stack.pop()) not in needed:
                needed.add(node)
                operation, operands = self._nodes[node]
                stack += [] if operation in _LEAVES or (hoist and self._steady[node]) else operands
        lines, names = [], {}
        for node in sorted(needed):
            operation, operands = self._nodes[node]
            if operation == ca.OP_CONST:
                names[node] = c_number(operands[0])
                continue
            if operation == ca.OP_INPUT:
                value = self.places[operands[0]]
            elif hoist and self._steady[node]:
                value = self.hoisted.setdefault(node, f"v[{self.first_free_slot + len(self.hoisted)}]")
            else:
                value = _FORMATS[operation].format(*(names[k] for k in operands))
            names[node] = f"a{node}"
            lines.append(f"const double a{node} = {value};")
        return lines + [f"{target} = {names[node]};" for target, node in zip(targets, results, strict=True)]
