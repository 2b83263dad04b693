"""Modelica expressions for a law's states and limits, which are the elements of z. They follow `StateSpaceTask`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import scipy.sparse as sp

from gridcontrol.compensator import Compensator
from pybridge.workflows.exchange.law import Law


def system_orders(law: Law) -> Iterable[str]:
    system = _system(law)
    return (f"order[{k}] = {row};" for k, row in enumerate(_rows(system.C, system.D, law), 1))


def limited_orders(law: Law) -> Iterable[str]:
    for k in range(len(law.orders)) if (limits := law.limits) else ():
        assert limits
        offset, last = _limit_states(law)[k]
        order = _within(
            f"order[{k + 1}] + {offset}" if offset else f"order[{k + 1}]", "", limits.low[k], limits.high[k]
        )
        change = float(limits.rate[k] * law.period)
        yield f"limited[{k + 1}] = {_within(order, f'{last} + ', -change, change) if last else order};"


def states_of(law: Law) -> list[str]:
    """For each element of z, its rate if the law is continuous, and otherwise its value at the next sample."""
    found = _rows((system := _system(law)).A, system.B, law) if law.system else []
    for k, (offset, last) in enumerate(_limit_states(law), 1):
        assert law.limits
        if offset:
            excess = f"(limited[{k}] - order[{k}] - {offset})"
            share = float(law.limits.tracking(law.period)[k - 1])
            found.append(
                f"{excess}/{law.limits.tracking_time!r}" if law.is_continuous else f"{offset} + {share!r}*{excess}"
            )
        found += [f"limited[{k}]"] * bool(last)
    return found


def _system(law: Law) -> Compensator:
    assert law.system
    return law.system if law.is_continuous else law.system.sampled(law.period)


def _limit_states(law: Law) -> list[tuple[str, str]]:
    """For each order, the elements that hold its anti-windup offset and its last value, where it has them."""
    count, found = law.system.states if law.system else 0, []
    for tracked, rate in zip(law.limits.tracked, law.limits.rate, strict=True) if law.limits else ():
        needed = bool(tracked), math.isfinite(rate) and not law.is_continuous
        offset, last = (f"z[{(count := count + 1)}]" if each else "" for each in needed)
        found.append((offset, last))
    return found


def _within(value: str, base: str, low: float, high: float) -> str:
    for function, bound in (("max", low), ("min", high)):
        value = f"{function}({value}, {base}({float(bound)!r}))" if math.isfinite(bound) else value
    return value


def _rows(on_states: sp.csr_array, on_inputs: sp.csr_array, law: Law) -> list[str]:
    names = {signal: port for port, signal in law.inputs.items()}
    for i, area in enumerate(law.areas, 1):
        names |= {f"{area}.ace": f"(bias[{i}]*df[{i}] + p_tie[{i}])", f"{area}.ace_integral": f"ace_integral[{i}]"}
    columns = [*(f"z[{k + 1}]" for k in range(on_states.shape[1])), *(names[signal] for signal in law.reads)]
    rows = sp.hstack([on_states, on_inputs], format="lil")
    return [_sum(weights, [columns[k] for k in places]) for weights, places in zip(rows.data, rows.rows, strict=True)]


def _sum(weights: Sequence[float], names: Sequence[str]) -> str:
    terms = [f"{'-' if w < 0 else '+'} {abs(float(w))!r}*{name}" for w, name in zip(weights, names, strict=True) if w]
    return " ".join(terms).removeprefix("+ ") or "0"
