"""One problem as FMU instances and wires, in two ways, for pybridge and for the masters that it is compared with.

`nodes` needs only wires from an output to an input, so every master can run it. `library` is the scenario as a user
writes it, where the master sums the ties and runs the controller.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.problem import Problem, whole
from pybridge.engine.fmi.description import Fmu
from pybridge.engine.fmi.reader import read_fmu
from pybridge.export import build_fmu

NODE = Path(__file__).with_name("Node.mo")
PERIOD = 0.01  # s; of the library wiring's controller, whatever the step
Terms = dict[str, float]  # a weight for each signal, named as "instance.variable"


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    fmu: Fmu
    parameters: dict[str, float]
    inputs: dict[str, str]  # the signal that each is given at every step
    outputs: tuple[str, ...]  # read at every step

    def references(self, names: Any) -> list[int]:
        return [self.fmu.variables[name].reference for name in names]


class Advance(NamedTuple):
    """These instances take their inputs, and then step from `begin` to `end`, as fractions of the step."""

    instances: list[Instance]
    begin: float
    end: float
    together: bool = False  # they feed each other, so all must take their inputs before any steps


class Assign(NamedTuple):
    """Each signal becomes a weighted sum of signals, once in `every` steps."""

    sums: dict[str, Terms]
    every: int = 1


@dataclass(frozen=True, eq=False)
class Case:
    """What every master is given: `scenario` says it to pybridge, `instances` and `program` to the others."""

    problem: Problem
    step: float
    period: float | None  # of the controller; None if it is continuous
    instances: list[Instance]  # the areas, and then the ties
    program: list[Advance | Assign]  # one step, for the masters that are written by hand
    scenario: dict[str, Any]
    enough: float = math.inf  # s of stepping, after which a peer may stop at the next sample

    @property
    def areas(self) -> list[Instance]:
        return self.instances[: len(self.problem.areas)]

    @property
    def steps_per_sample(self) -> int:
        return whole(self.problem.record / self.step)

    @property
    def steps(self) -> int:
        return self.steps_per_sample * self.problem.samples

    def wires(self) -> list[tuple[str, str, str, str]]:
        """Source, its output, target, its input."""
        return [
            (*signal.split("."), each.name, port) for each in self.instances for port, signal in each.inputs.items()
        ]

    def slots(self) -> dict[str, int]:
        """A number for each signal. One instance's outputs are neighbours."""
        outputs = [f"{each.name}.{port}" for each in self.instances for port in each.outputs]
        sums = [signal for part in self.program if isinstance(part, Assign) for signal in part.sums]
        return {signal: slot for slot, signal in enumerate(dict.fromkeys([*outputs, *sums]))}

    def for_pybridge(self, *, method: str | None = None, integrate: bool = False) -> Case:
        """With another scheme; or with pybridge choosing the interface, so that it integrates OpenModelica's FMUs."""
        scenario = dict(self.scenario)
        if method:
            scenario["simulation"] = scenario["simulation"] | {"method": method}
        if integrate and "components" in scenario:
            scenario["components"] = {name: _any_interface(table) for name, table in scenario["components"].items()}
        elif integrate:
            scenario |= {key: _any_interface(scenario[key]) for key in ("area_defaults", "tie_defaults")}
        return replace(self, scenario=scenario)


ONE_DO_STEP = {"interface": "co-simulation", "substeps": 1}  # what the other masters do


def _any_interface(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in ONE_DO_STEP}


def nodes(problem: Problem, compiler: str, step: float) -> Case:
    """Jacobi steps of Node.mo, which has the sums and the controller inside, and of the library's tie."""
    exports = problem.exports()
    gains = {area: _flow_gains(problem, exports, area) for area in problem.areas}
    sizes = {"n_flows": max(map(len, gains.values())), "n_shares": max(map(len, exports.values()))}
    fmu = _fmu("Node", compiler, NODE, **sizes)
    areas = [_node(problem, fmu, area, exports[area], gains[area]) for area in problem.areas]
    instances = [*areas, *_ties(problem, compiler)]
    scenario = {
        "simulation": _simulation(problem, step, "jacobi"),
        "components": {i.name: {"fmu": i.fmu.path, "parameters": i.parameters, **ONE_DO_STEP} for i in instances},
        "connections": [{"from": s, "to": f"{i.name}.{port}"} for i in instances for port, s in i.inputs.items()],
        "events": [
            {"at": event["at"], "set": {f"{area}.p_load": load for area, load in event["load"].items()}}
            for event in _events(problem)
        ],
    }
    return Case(problem, step, None, instances, [Advance(instances, 0.0, 1.0, together=True)], scenario)


def library(problem: Problem, compiler: str, step: float) -> Case:
    """Strang steps of the library's area and tie. ∫ace follows the trapezoidal rule, as in pybridge."""
    fmu, exports, ties = _fmu("thermal", compiler), problem.exports(), _ties(problem, compiler)
    areas = [
        Instance(area, fmu, problem.plant, {"u": f"{area}.u", "p_tie": f"{area}.p_tie"}, ("df", "p_gen"))
        for area in problem.areas
    ]
    p_tie = {area: {f"{tie}.flow_ab": sign for tie, sign in signs.items()} for area, signs in exports.items()}
    orders = {f"{area}.u": _order(problem, exports, area) for area in problem.areas}
    half_integral = Assign(
        {
            f"{area}.integral": {f"{area}.integral": 1.0, f"{area}.df": problem.bias * step / 2}
            | {flow: sign * step / 2 for flow, sign in p_tie[area].items()}
            for area in problem.areas
        }
    )
    program = [
        Assign(orders, every=whole(PERIOD / step)),
        half_integral,
        Advance(ties, 0.0, 0.5),
        Assign({f"{area}.p_tie": flows for area, flows in p_tie.items()}),
        Advance(areas, 0.0, 1.0),
        Advance(ties, 0.5, 1.0),
        half_integral,
    ]
    given = problem.scenario
    scenario = given | {key: given[key] | ONE_DO_STEP for key in ("area_defaults", "tie_defaults")}
    scenario["simulation"] = _simulation(problem, step, "strang") | {"compiler": compiler}
    scenario |= {"controller": given["controller"] | {"period": PERIOD}, "events": _events(problem)}
    return Case(problem, step, PERIOD, [*areas, *ties], program, scenario)


@functools.cache
def _fmu(model: str, compiler: str, source: Path | None = None, **fixed: int) -> Fmu:
    return read_fmu(build_fmu(model, source=source, compiler=compiler, fixed=fixed).path, validate=False)


def _simulation(problem: Problem, step: float, method: str) -> dict[str, Any]:
    return problem.scenario["simulation"] | {"step": step, "method": method, "signals": ["*.df"]}


def _events(problem: Problem) -> list[dict[str, Any]]:
    return [event for event in problem.scenario["events"] if event["at"] < problem.scenario["simulation"]["stop"]]


def _ties(problem: Problem, compiler: str) -> list[Instance]:
    fmu = _fmu("tie", compiler)
    return [
        Instance(tie, fmu, {"k": problem.k}, {"df_a": f"{a}.df", "df_b": f"{b}.df"}, ("flow_ab",))
        for tie, (a, b) in problem.ties.items()
    ]


def _gains(problem: Problem, exports: dict[str, Terms], area: str) -> dict[str, list[float]]:
    """The gain from the x of this area, and of each neighbour, to this area's order."""
    own = problem.K + len(exports[area]) * problem.K2
    return {area: own.tolist(), **{problem.across(tie, area): (-problem.K2).tolist() for tie in exports[area]}}


def _flow_gains(problem: Problem, exports: dict[str, Terms], area: str) -> Terms:
    """The part of an order that comes from net exports, as a gain on each tie's flow."""
    total: Any = Counter()
    for other, gain in _gains(problem, exports, area).items():
        total.update({tie: gain[2] * sign for tie, sign in exports[other].items()})
    return dict(total)


def _order(problem: Problem, exports: dict[str, Terms], area: str) -> Terms:
    terms = {f"{tie}.flow_ab": gain for tie, gain in _flow_gains(problem, exports, area).items()}
    for other, (df, p_gen, _, integral) in _gains(problem, exports, area).items():
        terms |= {f"{other}.df": df, f"{other}.p_gen": p_gen, f"{other}.integral": integral}
    return terms


def _node(problem: Problem, fmu: Fmu, area: str, exports: Terms, flow_gains: Terms) -> Instance:
    parameters, inputs = {**problem.plant, "bias": problem.bias}, {}
    for index, state in enumerate((0, 1, 3), 1):
        parameters[f"k_own[{index}]"] = float(problem.K[state] + len(exports) * problem.K2[state])
        parameters[f"k_share[{index}]"] = float(problem.K2[state])
    for index, (tie, gain) in enumerate(flow_gains.items(), 1):
        parameters |= {f"k_flow[{index}]": gain, f"outward[{index}]": exports.get(tie, 0.0)}
        inputs[f"flows[{index}]"] = f"{tie}.flow_ab"
    inputs |= {f"shares[{index}]": f"{problem.across(tie, area)}.share" for index, tie in enumerate(exports, 1)}
    return Instance(area, fmu, parameters, inputs, ("df", "share"))
