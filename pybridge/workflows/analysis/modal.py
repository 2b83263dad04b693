"""The modes of any scenario, from its linearised FMUs."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import scipy.linalg

import gridcontrol
from pybridge.assembly.assemble import Assembly
from pybridge.engine.linear.delays import PADE_ORDER
from pybridge.engine.linear.linearise import LinearModel
from pybridge.engine.linear.probe import AT_REST, Probe, as_one_ode, until
from pybridge.engine.master.clock import exact
from pybridge.engine.master.master import Master
from pybridge.engine.master.system import System
from pybridge.engine.supervisor import ParentChannel, supervise
from pybridge.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Modes:
    """A scenario's modes: each a real eigenvalue or a complex pair, the least damped first and those at zero last.

    Every array that is given by name has one entry for each mode.
    """

    eigenvalues: np.ndarray  # 1/s; of a pair, the one in the upper half-plane
    hz: np.ndarray
    damping: np.ndarray  # the ratio -Re λ / |λ|
    shapes: dict[str, np.ndarray]  # by signal, complex; only the ratios within one mode have a meaning
    participation: dict[str, np.ndarray]  # by state; a mode's add up to 1
    state: dict[str, float]  # the deviation from the steady state that the run has at `at`; else zeros
    notes: list[str]
    _model: LinearModel
    _analysis: gridcontrol.ModalAnalysis

    def residues(self, state: Mapping[str, float] | None = None) -> dict[str, np.ndarray]:
        """By signal: its free response is Σ r e^(λt), and a pair adds its conjugate too, so it swings by 2 |r|.

        `state` gives deviations by the names of states, and any that it leaves out are zero. By default, `self.state`.
        """
        x = dict.fromkeys(self.state, 0.0)
        for name, value in (self.state if state is None else state).items():
            if name not in x:
                raise InputError(f"There is no state '{name}'. {suggest(name, x)}")
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"The state {name} is {value!r}. Give a finite number.")
            x[name] = float(value)
        try:
            found = self._model.C @ self._analysis.residues(list(x.values()))
        except gridcontrol.DesignError as error:
            raise InputError(str(error)) from None
        return dict(zip(self._model.outputs, found, strict=True))


@dataclass(frozen=True)
class _Question:
    system: System
    at: float | None
    signals: list[str]
    angles: list[str]
    inputs: list[str]  # that a controller writes
    gain: np.ndarray | None  # from `measured` to `inputs`, if the controller is part of the model
    measured: list[str]


def find_modes(assembly: Assembly, at: float | None, open_loop: bool) -> Modes:
    question, timeout = _question(assembly, at, open_loop), assembly.scenario.simulation.timeout
    job = functools.partial(_linearise, question)
    model, deviation, notes = supervise(job, actors=question.system.actors, timeout=timeout)
    kind, period = assembly.control.summary["type"], assembly.control.period
    if question.gain is None:
        analysis = gridcontrol.modal_analysis(model.A)
        notes += [f"The controller, {kind}, is left out: these are the plant's modes."] * bool(assembly.control.tasks)
    else:
        analysis = gridcontrol.modal_analysis(_sampled_loop(model, question, period), period=period)
        notes += [f"The controller, {kind}, is in the loop, sampled every {period:g} s and with ideal links."]
    moving = [row for row in range(len(question.signals)) if model.C[row].any()]
    model = replace(model, C=model.C[moving], outputs=[model.outputs[row] for row in moving])
    states = _state_names(model)
    return Modes(
        eigenvalues=analysis.eigenvalues,
        hz=analysis.hz,
        damping=analysis.damping,
        shapes=dict(zip(model.outputs, model.C @ analysis.shapes, strict=True)),
        participation=dict(zip(states, analysis.participation, strict=True)),
        state=dict(zip(states, deviation.tolist(), strict=True)),
        notes=notes,
        _model=model,
        _analysis=analysis,
    )


def _question(assembly: Assembly, at: float | None, leave_open: bool) -> _Question:
    system, open_loop, linear = assembly.system, assembly.open_loop, assembly.control.linear
    if at is not None and not (0 < at <= system.stop and exact(at)):
        raise InputError(
            f"`at` is {at!r}. Give a time above 0 and up to {system.stop:g} s, with at most nine decimals."
        )
    outputs = [port.signal for component in system.components for port in component.outputs]
    signals = list(dict.fromkeys([*system.recorded, *(signal for signal in outputs if ":" not in signal)]))
    angles = open_loop.machines.signals("angle") if open_loop.machines else []
    ode = as_one_ode(until(system, at or 0.0))
    if linear is None or leave_open:
        return _Question(ode, at, signals, angles, [s for task in system.controls for s in task.writes], None, [])
    epoch = open_loop.topology_at(at or 0.0)
    gain = linear.gain(open_loop.graph(epoch.links)).toarray()
    orders = list(system.controls[len(assembly.control.tasks) - 1].writes)
    return _Question(ode, at, signals, angles, orders, gain, open_loop.measurements)


def _linearise(question: _Question, channel: ParentChannel) -> tuple[LinearModel, np.ndarray, list[str]]:
    """The model, whose outputs are the signals and then the measured ones, the deviation, and notes."""
    simulation, notes = Master(question.system, channel), []
    integrals = [signal for signal in question.measured if signal in question.system.integrals]
    start = Probe(simulation, question.inputs, integrals).state()
    simulation.run()
    probe = Probe(simulation, question.inputs, integrals)
    present = probe.state()
    if not len(present):
        raise InputError("No FMU of the scenario has a continuous state, so it has no modes")
    if question.at is None:
        steady = present
        if np.abs(probe.move(present) / (1 + np.abs(present))).max() > AT_REST:
            notes.append("The system is not at rest at the start, and is linearised there all the same.")
    else:
        swapped = any(event.swaps for event in question.system.events.values())
        settle = functools.partial(probe.settle, angles=question.angles, measured=question.measured, gain=question.gain)
        found = next((x for x in map(settle, [present] if swapped else [start, present]) if x is not None), None)
        if found is None:
            found = settle(probe.approach(present, measured=question.measured, gain=question.gain))
        if found is None:
            raise InputError(
                f"No steady state was found for the system as it is at {question.at:g} s. Choose a time at which no "
                "fault is on, no limit is reached for good, and the machines form one island"
            )
        steady = found
        notes.append(f"It is linearised at the steady state of the system as it is at {question.at:g} s.")
    model = probe.linearised([*question.signals, *question.measured])
    deviation = dict(zip(probe.state_names(), present - steady, strict=True))
    if len(model.states) > len(deviation):
        notes.append(f"Each delay() is replaced by a Padé approximant of order {PADE_ORDER}, which adds fast modes.")
    return model, np.array([deviation.get(state, 0.0) for state in model.states]), notes


def _sampled_loop(model: LinearModel, question: _Question, period: float) -> np.ndarray:
    (n, inputs), measured = model.B.shape, slice(len(question.signals), None)
    if model.D[measured].any():
        raise InputError("A plant's df or p_gen answers u directly, which this model lacks. Analyse the open loop.")
    step = scipy.linalg.expm(period * np.block([[model.A, model.B], [np.zeros((inputs, n + inputs))]]))[:n]
    return step[:, :n] + step[:, n:] @ question.gain @ model.C[measured]


def _state_names(model: LinearModel) -> list[str]:
    """A state that is also a signal goes by that signal's name, which is the same from every compiler."""
    names = list(model.states)
    for signal, row in reversed(list(zip(model.outputs, model.C, strict=True))):
        (states,) = np.nonzero(row)
        own = len(states) == 1 and model.states[states[0]].partition(".")[0] == signal.partition(".")[0]
        if own and math.isclose(row[states[0]], 1.0, rel_tol=1e-6):
            names[states[0]] = signal
    return names
