"""What wide-area damping needs from the FMUs besides the run itself: linear models, and the same run without it."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from pybridge.assembly.assemble import Assembly
from pybridge.assembly.control.base import GENERATOR_STATES, Machines, OperatingPoint, certificate
from pybridge.assembly.control.sparse_lqr import SparseControl
from pybridge.engine.linear.probe import Probe, as_one_ode, until
from pybridge.engine.master.master import Master, simulate
from pybridge.engine.master.system import Event, Findings, System
from pybridge.engine.supervisor import ParentChannel, supervise
from pybridge.errors import SimulationError

BEFORE, AFTER = 0.5, 15.0  # s around the disturbances, for which the uncontrolled run is kept
MOST_SAMPLES = 800
NONLINEAR = "The nonlinear plant"


class OnlineDamping:
    """An assembly whose controller is sparse LQR."""

    def __init__(self, assembly: Assembly) -> None:
        assert isinstance(assembly.control, SparseControl)
        self._control, self._machines = assembly.control, assembly.control.machines
        self._system, self._design = assembly.system, assembly.info.design
        self._timeout = assembly.scenario.simulation.timeout

    def prepare(self) -> None:
        """Give the controller a linear model of the machines at the start, and after each change of their network."""
        machines, step = self._machines, self._system.step
        alone = System(step, step, step, backend=self._system.backend, components=machines.components)
        alone.values = dict.fromkeys(machines.signals("u"), 0.0) | machines.network
        job = functools.partial(_operating_points, as_one_ode(alone), machines)
        self._design |= self._control.learn(supervise(job, actors=alone.actors, timeout=self._timeout).result)

    def rehearse(self) -> Findings:
        """Prepare, and run only as far as the last design, which needs the state that its disturbance leaves."""
        self.prepare()
        clearings = self._control.clearings
        findings = self._run(until(self._system, clearings[-1]))[0] if clearings else Findings()
        findings.design.pop("cost", None)
        return findings

    def compare_with_no_control(self) -> list[dict[str, Any]]:
        """After a run: run again with no gain, keep its speeds and powers for the report, and judge the two costs."""
        design, changes, task = self._design, self._machines.changes, self._control.task
        if not any(each.get("applied") for each in (design, *design["later"])):
            return []
        system = replace(self._system, recorded=self._machines.signals("speed", "p_e"))
        task.watch_only = True
        try:
            findings, rows = self._run(system, changes[0].time - BEFORE, changes[-1].time + AFTER)
        except SimulationError as error:
            return [certificate(NONLINEAR, None, f"Not judged, as the run with no control failed. {error}")]
        finally:
            task.watch_only = False
        if not len(rows):
            return [
                certificate(NONLINEAR, None, "Not judged, as no sample follows the disturbance. Record more often.")
            ]
        columns = rows[:: math.ceil(len(rows) / MOST_SAMPLES)].T.round(6).tolist()
        ours, theirs = design["cost"], findings.design["cost"]
        design["uncontrolled"] = {"cost": theirs, **dict(zip(["time", *system.recorded], columns, strict=True))}
        statement = f"From the clearing to the end, the cost is {ours:.5g} with control and {theirs:.5g} without."
        remedy = "" if ours < theirs else " The swings may be too large for a linear design, or the run too short."
        return [certificate(NONLINEAR, ours < theirs, statement + remedy, "This disturbance, delay and limit.")]

    def _run(self, system: System, start: float = 0.0, stop: float = 0.0) -> tuple[Findings, np.ndarray]:
        """The findings of a run, and the rows that it recorded from `start` to `stop`."""
        kept: list[np.ndarray] = []
        outcome = supervise(
            functools.partial(simulate, system),
            actors=system.actors,
            timeout=self._timeout,
            columns=1 + len(system.recorded),
            on_rows=lambda rows: kept.append(rows[(rows[:, 0] >= start) & (rows[:, 0] <= stop)]),
        )
        return outcome.result[0], np.concatenate(kept)


def _operating_points(system: System, machines: Machines, channel: ParentChannel) -> None:
    """Delivers a point for each change that leaves one sound network with a steady state; under None, the start."""
    simulation = Master(system, channel)
    probe, signals = Probe(simulation, machines.signals("u")), machines.signals(*GENERATOR_STATES)
    start = probe.state()

    @functools.cache
    def point(network: tuple[tuple[str, float], ...]) -> OperatingPoint | None:
        simulation.apply(Event(0.0, dict(network)))
        if probe.settle(start, angles=machines.signals("angle")) is None:
            return None
        model = probe.linearised(signals)  # the signals are the states, in an order and units that no compiler changes
        return OperatingPoint(probe.read(signals), model.C @ model.A @ np.linalg.inv(model.C), model.C @ model.B)

    networks: dict[float | None, dict[str, float]] = {None: machines.network}
    networks |= {
        change.time: change.inputs for change in machines.changes if change.islands == 1 and not change.faulted
    }
    found = {time: point(tuple(network.items())) for time, network in networks.items()}
    channel.deliver({time: each for time, each in found.items() if each})
