"""Refuse, before it starts, a run whose times cannot be met or that is too large to finish."""

from __future__ import annotations

from pybridge.assembly.plants import SystemBuilder
from pybridge.data.toml.messages import Place
from pybridge.engine.fmi.description import CO_SIMULATION
from pybridge.engine.master.clock import clock_of

MAX_STEPS = 10**10
MAX_RECORDED_VALUES = 2 * 10**9


def check_limits(builder: SystemBuilder) -> None:
    system, scenario = builder.system, builder.scenario
    periods: dict[Place, float] = {("simulation", "step"): system.step, ("simulation", "record"): system.record}
    if scenario.safety and scenario.safety.period:
        periods["safety", "period"] = scenario.safety.period
    periods |= {("controller", "period"): min(task.period for task in system.controls)} if system.controls else {}
    for place, period in periods.items():
        if system.stop / period > MAX_STEPS:
            raise scenario.error(
                place, f"This makes {system.stop / period:.1e} steps; the limit is {MAX_STEPS:.0e}. Lengthen it."
            )
    times = {**periods, ("simulation", "stop"): system.stop}
    times |= {("events", i, "at"): event.at for i, event in enumerate(scenario.events) if event.at <= system.stop}
    times = {place: builder.time(time, place) for place, time in times.items()}
    with builder.at("simulation"):
        clock = clock_of(system)
    if (count := system.stop / system.record * (1 + len(system.recorded))) > MAX_RECORDED_VALUES:
        raise scenario.error(
            ("simulation", "record"),
            f"The results would hold {count:.1e} values, and the limit is {MAX_RECORDED_VALUES:.0e}. "
            "Record less often, or choose fewer with simulation.signals.",
        )
    rigid = (
        c
        for c in system.all_components
        if c.interface == CO_SIMULATION and not c.fmu.interfaces[c.interface].variable_step
    )
    if component := next(rigid, None):
        for place, time in times.items():
            if round(time * clock.rate) % clock.ticks(system.step):
                raise scenario.error(
                    place,
                    f"{time:g} s is no multiple of the step, {system.step:g} s, and {component.name} cannot vary its "
                    "step. Move this time, or choose a step that divides it.",
                )
