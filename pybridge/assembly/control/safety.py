"""The safety filter in the compiled loop. It goes around whatever else gives the orders: u = u_nominal + u_safety."""

from __future__ import annotations

import functools
import math
from dataclasses import asdict, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from gridcontrol.errors import DesignError
from gridcontrol.safety import SafetyFilter, least_correction
from pybridge.assembly.control.base import Control, Grid, Swing, certificate
from pybridge.assembly.control.selection import chosen_areas, values_by_area
from pybridge.engine.master.system import Findings, Signals, Sum, System, Task
from pybridge.engine.native import Block, Floats, compiled, view
from pybridge.errors import some
from pybridge.scenario import Scenario

GAMMA = 100.0  # MW: the paper's 1 pu
SLACK = 0.01  # of a bound: a smaller excess is put down to sampling, and draws no warning
READ = ("df", "p_gen", "p_load", "p_tie", "u_nominal")
LAW = ("low", "low_threshold", "high_threshold", "high", "gamma")
PLANT = ("E", "lag", "share", "limit")
GUARD = np.dtype(
    [(name, "i8") for name in (*READ, "u_safety", "was_inside")]  # slots, and a flag
    + [(name, "f8") for name in (*LAW, *PLANT, "delivered", "ordered", "excess", "limited")]
)


def safety_filters(scenario: Scenario, grid: Grid) -> dict[str, SafetyFilter]:
    """The law of each protected area."""
    table = scenario.safety
    assert table is not None
    areas = chosen_areas(scenario, table.protected, grid.areas, ("safety", "protected"))
    given = {key: values_by_area(scenario, getattr(table, key), areas, ("safety", key)) for key in LAW}
    filters = {}
    for area in areas:
        if (low := given["low"].get(area)) is None:
            raise scenario.error(("safety", "low"), f'{area} has no bound. Add it, or "*" for all the others.')
        high = given["high"].get(area, -low)
        usual = {"low": low, "high": high, "low_threshold": low / 2, "high_threshold": high / 2, "gamma": GAMMA}
        try:
            filters[area] = SafetyFilter(**{key: given[key].get(area, value) for key, value in usual.items()})
        except DesignError as error:
            raise scenario.error(("safety",), f"At {area}: {error}") from None
    return filters


def filter_period(scenario: Scenario, grid: Grid) -> float:
    assert scenario.safety is not None
    return scenario.safety.period or min(scenario.simulation.step, grid.period)


def add_safety_filter(scenario: Scenario, grid: Grid, control: Control, system: System) -> None:
    """To be called once the controller is installed."""
    assert scenario.safety is not None
    filters, period = safety_filters(scenario, grid), filter_period(scenario, grid)
    plants = _plants(scenario, grid, list(filters))
    _intercept_orders(system, list(filters))
    task = SafetyTask(filters, period, scenario.safety.start)
    system.controls.append(task)
    for index, swings in enumerate(plants.values()):
        for swing in swings:
            system.at(swing.start).actions.append(functools.partial(task.use, index, swing))
    control.units |= {f"{area}.{kind}": "MW" for area in filters for kind in ("u_nominal", "u_safety")}

    proof = _certificate(filters, plants, period)
    laws = {area: asdict(law) for area, law in filters.items()}
    control.summary["safety"] = {"period": period, "start": scenario.safety.start, "areas": laws}
    control.summary["certificates"] = [*control.summary.get("certificates", []), proof]
    if proof["holds"] is False:
        control.findings.warnings.append(proof["statement"])
    if any(scenario.communication.noise.model_dump().values()):
        control.findings.notes.append("The safety filter measures for itself, without the noise of [communication].")


def _plants(scenario: Scenario, grid: Grid, areas: list[str]) -> dict[str, list[Swing]]:
    """Each plant that a protected area has during the run, with what [safety] states in place of what it declares."""
    keys = ("M", "E", "lag", "limit")
    given = {key: values_by_area(scenario, getattr(scenario.safety, key), areas, ("safety", key)) for key in keys}
    plants = {}
    for area in areas:
        stated: dict[str, Any] = {key: values[area] for key, values in given.items() if area in values}
        plants[area] = [replace(swing, **stated) for swing in grid.swings[area]]
        for declared, swing in zip(grid.swings[area], plants[area], strict=True):
            plant = f"{area} ({swing.model}{f', from {swing.start:g} s' if swing.start else ''})"
            if swing.lag is None:
                raise scenario.error(
                    ("safety", "protected"),
                    f'{plant} has no fast actuator that the filter knows. Use model = "bus", or "battery" with an '
                    "agc_share above 0, or state safety.lag, the time constant with which p_gen follows u.",
                )
            if declared.lag == 0 and swing.lag:
                raise scenario.error(("safety", "lag"), f"{plant} injects u at once, so it has no lag. Remove this.")
            if swing.M is None or swing.E is None:
                raise scenario.error(
                    ("safety",), f"{plant} declares no inertia and damping. State safety.M and safety.E."
                )
    return plants


def _intercept_orders(system: System, areas: list[str]) -> None:
    """Whatever gave `u`, be it a controller, a connection, a profile or an event, now gives `u_nominal`."""
    renamed = {f"{area}.u": f"{area}.u_nominal" for area in areas}
    for task in system.controls:
        task.writes = [renamed.get(signal, signal) for signal in task.writes]
    tables: list[dict[str, Any]] = [system.values, system.sums, *(event.values for event in system.events.values())]
    for table in tables:
        table |= {renamed[signal]: table.pop(signal) for signal in list(table) if signal in renamed}
    system.sums |= {f"{area}.u": Sum({f"{area}.u_nominal": 1.0, f"{area}.u_safety": 1.0}) for area in areas}


def _certificate(filters: dict[str, SafetyFilter], plants: dict[str, list[Swing]], period: float) -> dict[str, Any]:
    judged = [
        (area, swing, filters[area].largest_deficit(M=swing.M or 0.0, period=period, lag=swing.lag or 0.0))
        for area, swings in plants.items()
        for swing in swings
    ]
    area, swing, deficit = min(judged, key=lambda each: min(each[2], each[1].limit))
    holds: bool | None = None if any(swing.lag for _, swing, _ in judged) else True
    statement = (
        f"Sampled every {period:g} s, the filter stops a steady deficit of up to {min(deficit, swing.limit):.4g} MW "
        f"at the bound; {area} is the weakest."
    )
    statement += "" if holds else " With an actuator that lags, this is a rule of thumb and no proof."
    if not deficit:
        remedy = "Shorten safety.period or the actuator's lag, lower gamma, or move the thresholds towards 0."
        holds, statement = False, f"At {area} the safety filter is too slow to stop at its bound. {remedy}"
    assumptions = (
        "The deficit is measured exactly, is steady within a period, and stays within the actuator's power and "
        "energy. A jump of ΔP at the bound can carry the frequency about ΔP (period + lag)/M beyond it."
    )
    columns = ["Area", "From (s)", "M (MW s/Hz)", "Lag (s)", "Limit (MW)", "Largest deficit (MW)"]
    rows = [
        [area, s.start, s.M, s.lag, s.limit if s.limit < math.inf else "none", min(most, s.limit)]
        for area, s, most in judged
    ]
    return certificate("Safe band", holds, statement, assumptions, table={"columns": columns, "rows": rows})


class Guards(NamedTuple):
    values: Floats
    guards: Annotated[np.ndarray, GUARD, 1]
    period: float
    start: float


class SafetyTask(Task):
    name = "the safety filter"

    def __init__(self, filters: dict[str, SafetyFilter], period: float, start: float) -> None:
        self._filters, self.period, self._start = filters, period, start
        self.reads = [f"{area}.{kind}" for area in filters for kind in READ]
        self.writes = [f"{area}.u_safety" for area in filters]

    def start(self, signals: Signals) -> tuple[int, int]:
        self._guards = np.zeros(len(self._filters), GUARD)
        for kind in (*READ, "u_safety"):
            self._guards[kind] = signals.slots(f"{area}.{kind}" for area in self._filters)
        for key in LAW:
            self._guards[key] = [getattr(law, key) for law in self._filters.values()]
        self._block = Block(Guards(signals.values, self._guards, self.period, self._start))
        return compiled(guard).address, self._block.address

    def use(self, index: int, swing: Swing) -> None:
        for key in PLANT:
            self._guards[key][index] = getattr(swing, key)

    def findings(self) -> Findings:
        seen = dict(zip(self._filters, self._guards, strict=True))
        left = [area for area, g in seen.items() if g["excess"] > SLACK * min(-g["low"], g["high"])]
        record = {area: {"excess": float(g["excess"]), "limited": float(g["limited"])} for area, g in seen.items()}
        found = Findings(design={"safety_record": record})
        if left:
            worst = max(left, key=lambda area: seen[area]["excess"])
            excess, limited = seen[worst]["excess"], seen[worst]["limited"]
            cause = (
                f"Its actuator was at its limit for {limited:.3g} s: it needs a larger one."
                if limited
                else "Shorten safety.period or the actuator's lag, and check that the actuator has energy left."
            )
            found.warnings.append(
                f"The frequency left the safe band at {some(left)}, by {excess:.3g} Hz at {worst}. {cause}"
            )
        return found


def guard(address: int, time: float, step: float) -> int:
    """An actuator that lags is part of p_gen. A copy of its lag tells which part, and the rest is counted on."""
    data = view(address, Guards)
    values = data.values
    for g in data.guards:
        df, nominal = values[g.df], values[g.u_nominal]
        g.delivered = g.ordered + (g.delivered - g.ordered) * math.exp(-data.period / g.lag) if g.lag else 0.0
        extra = 0.0
        if time >= data.start:
            injected = values[g.p_gen] - g.delivered + _clamp(g.share * nominal, g.limit)
            v = g.E * df + values[g.p_tie] + values[g.p_load] - injected
            wanted = least_correction(df, v, g.low, g.low_threshold, g.high_threshold, g.high, g.gamma)
            if wanted:
                order = _clamp(g.share * nominal, g.limit) + wanted
                g.limited += data.period * (abs(order) > g.limit)
                extra = _clamp(order, g.limit) / g.share - nominal
                extra = extra if extra * wanted > 0 else 0.0  # an order that is beyond the limit already stays there
            g.was_inside |= g.low <= df <= g.high
            g.excess = max(g.excess, g.was_inside * max(g.low - df, df - g.high))
        values[g.u_safety] = extra
        g.ordered = _clamp(g.share * (nominal + extra), g.limit)
    return 0


def _clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
