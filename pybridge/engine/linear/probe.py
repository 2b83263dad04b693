"""A whole system's equations, as its FMUs state them: its rates at any state, its Jacobian and its steady state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pybridge.engine.fmi.description import MODEL_EXCHANGE
from pybridge.engine.linear.delays import ignore_delays
from pybridge.engine.linear.linearise import (
    DELAY_PASSES,
    LinearModel,
    linear_model,
    require_model_exchange,
    unit_vector,
)
from pybridge.engine.master.master import Master
from pybridge.engine.master.startup import inputs_of
from pybridge.engine.master.status import check
from pybridge.engine.master.system import Component, Event, System
from pybridge.engine.native import address_of, call
from pybridge.errors import InputError

MAX_STATES = 2000
NEWTON_STEPS = 20
PSEUDO_STEPS = np.geomspace(0.01, 100, 60)  # s
SETTLED = 1e-9  # of a state's size: Newton's last step
AT_REST = 1e-6  # of a state's size, per second


def until(system: System, stop: float) -> System:
    """The beginning of a run, with nothing recorded."""
    events = {time: event for time, event in system.events.items() if time <= stop}
    return replace(system, stop=stop, events=events, recorded=[])


def as_one_ode(system: System) -> System:
    """The system with every component on its Model Exchange side, where its states can be set. It records nothing."""
    require_model_exchange(system.all_components)
    if (states := sum(len(component.fmu.states) for component in system.components)) > MAX_STATES:
        raise InputError(f"The scenario has {states} states, and the limit is {MAX_STATES}. Analyse a part of it.")

    def exchanged(components: Sequence[Component]) -> list[Component]:
        return [replace(component, interface=MODEL_EXCHANGE) for component in components]

    events = {time: replace(event, swaps=exchanged(event.swaps)) for time, event in system.events.items()}
    components = exchanged(system.components)
    return replace(system, method=MODEL_EXCHANGE, workers=1, components=components, events=events, recorded=[])


class Probe:
    """Takes over a simulation of `as_one_ode`, and leaves it unfit for stepping.

    The state is that of the FMUs, followed by the signals `integrals`. The `inputs` are signals that no FMU writes.
    """

    def __init__(self, simulation: Master, inputs: Sequence[str] = (), integrals: Sequence[str] = ()) -> None:
        self._simulation, self._inputs, self._integrals = simulation, list(inputs), list(integrals)
        self._units, self._values = list(simulation.units.values()), simulation.signals.values
        self._ends = np.cumsum([len(unit.component.fmu.states) for unit in self._units])
        self._integrands = [simulation.system.integrals[signal] for signal in integrals]

    def state(self) -> np.ndarray:
        parts = [unit_vector(unit, unit.instance.functions.get_states) for unit in self._units]
        return np.concatenate([*parts, self.read(self._integrals)])

    def move(self, x: np.ndarray, u: np.ndarray | float = 0.0) -> np.ndarray:
        """Put the system in this state, with these inputs, and give its rates there. Delays count as zero."""
        delaying = [unit for unit in self._units if unit.component.fmu.runtime.delays]
        for unit in delaying:
            ignore_delays(unit)
        return [self._move(x, u) for _ in range(DELAY_PASSES if delaying else 1)][-1]

    def _move(self, x: np.ndarray, u: np.ndarray | float) -> np.ndarray:
        simulation, slots = self._simulation, self._simulation.signals.slots
        *parts, self._values[slots(self._integrals)] = np.split(x.copy(), self._ends)
        self._values[slots(self._inputs)] = u
        for unit, part in zip(self._units, parts, strict=True):
            if len(part):
                check(call(unit.instance.functions.set_states, unit.instance.handle, address_of(part), len(part)))
        simulation.apply(Event(0.0))  # passes the outputs on
        rates = []
        for unit in self._units:
            ports = [port for port in unit.component.inputs if unit.is_continuous(port)]
            unit.write(inputs_of(ports, simulation.wiring, simulation.signals))
            outputs = unit.component.outputs
            self._values[slots(port.signal for port in outputs)] = unit.read(outputs)
            rates.append(unit_vector(unit, unit.instance.functions.get_derivatives))
        return np.concatenate([*rates, self.read(self._integrands)])

    def read(self, signals: Sequence[str]) -> np.ndarray:
        slot, sums = self._simulation.signals.slot, map(self._simulation.wiring.resolve, signals)
        return np.array([s.offset + sum(w * self._values[slot[name]] for name, w in s.terms.items()) for s in sums])

    def linearised(self, outputs: Sequence[str], *, delays: bool = True) -> LinearModel:
        """Where `move` last put it: each FMU's own linear model, joined as the FMUs are. Its `delays` add states."""
        models = self._models(delays)
        owned = zip(self._units, models, strict=True)
        states = [*(f"{u.component.name}.{state}" for u, model in owned for state in model.states), *self._integrals]
        A, B, C, D = (sparse.block_diag([getattr(model, part) for model in models], "csr") for part in "ABCD")
        theirs = [signal for model in models for signal in model.outputs]
        # Every signal is a sum of these: the FMUs' outputs y, and the integrals and inputs w.
        known = {signal: index for index, signal in enumerate([*theirs, *self._integrals, *self._inputs])}
        feeding = self._sums([signal for model in models for signal in model.inputs], known)
        own = len(known) - len(theirs)
        through = sparse.eye_array(len(known)) - sparse.vstack([D @ feeding, sparse.csr_array((own, len(known)))])
        try:  # (y, w) from (x, w)
            signals = splu(through.tocsc()).solve(sparse.block_diag([C, np.eye(own)]).toarray())
        except RuntimeError:
            raise InputError("An algebraic loop has a gain of 1 here, so it has no linear model") from None
        rates = np.vstack([B @ feeding @ signals, self._sums(self._integrands, known) @ signals])
        rates[: A.shape[0], : A.shape[0]] += A.toarray()
        seen, n = self._sums(outputs, known) @ signals, len(states)
        return LinearModel(rates[:, :n], rates[:, n:], seen[:, :n], seen[:, n:], states, self._inputs, list(outputs))

    def settle(
        self, x: np.ndarray, *, angles: Sequence[str] = (), measured: Sequence[str] = (), gain: np.ndarray | None = None
    ) -> np.ndarray | None:
        """Move to the steady state that Newton's method finds from `x`, and give it; or None.

        The signals `angles` may go on turning together, as rotors do off nominal frequency. With `gain`, the inputs
        are gain @ measured, which must not answer them directly.
        """
        gain = np.zeros((len(self._inputs), len(measured))) if gain is None else gain
        for _ in range(NEWTON_STEPS):
            rates, size = self._closed_rates(x, measured, gain), 1 + np.abs(x)
            if not np.isfinite(rates).all():
                return None
            model = self.linearised([*angles, *measured], delays=False)
            turning = model.C[: len(angles)].sum(axis=0)[:, None]
            jacobian = np.hstack([(model.A + model.B @ gain @ model.C[len(angles) :]) * size, -turning])
            step = np.linalg.lstsq(jacobian / size[:, None], -rates / size, rcond=1e-10)[0]
            if np.abs(step[:-1]).max() < SETTLED:
                return x if np.abs((rates - step[-1] * turning[:, 0]) / size).max() < AT_REST else None
            x = x + size * step[:-1]
        return None

    def approach(self, x: np.ndarray, *, measured: Sequence[str] = (), gain: np.ndarray | None = None) -> np.ndarray:
        """Follow the system from `x` in ever longer implicit steps, through the deadbands that trap Newton's method.

        C. T. Kelley and D. E. Keyes, "Convergence analysis of pseudo-transient continuation", 1998.
        """
        gain = np.zeros((len(self._inputs), len(measured))) if gain is None else gain
        for step in PSEUDO_STEPS:
            rates = self._closed_rates(x, measured, gain)
            if not np.isfinite(rates).all():
                break
            model = self.linearised(measured, delays=False)
            x = x + np.linalg.solve(np.eye(len(x)) / step - model.A - model.B @ gain @ model.C, rates)
        return x

    def _closed_rates(self, x: np.ndarray, measured: Sequence[str], gain: np.ndarray) -> np.ndarray:
        self.move(x)
        return self.move(x, gain @ self.read(measured))

    def _models(self, delays: bool) -> list[LinearModel]:
        wiring, models = self._simulation.wiring, []
        for unit in self._units:
            moving = {*wiring.varying_inputs[unit.component]}
            ports = [port for port in unit.component.inputs if port in moving or port.signal in self._inputs]
            signals = [port.signal for port in ports]
            values = dict(zip(signals, self.read(signals).tolist(), strict=True))
            models.append(linear_model(unit, values, ports, delays=delays))
        return models

    def _sums(self, signals: Sequence[str], known: dict[str, int]) -> np.ndarray:
        """Each signal's weights on the known ones. Any other that it depends on is held."""
        weights = np.zeros((len(signals), len(known)))
        for row, signal in enumerate(signals):
            for source, weight in self._simulation.wiring.resolve(signal).terms.items():
                if source in known:
                    weights[row, known[source]] = weight
        return weights

    def state_names(self) -> list[str]:
        names = [f"{u.component.name}.{state.name}" for u in self._units for state, _ in u.component.fmu.states]
        return [*names, *self._integrals]
