"""The time that pybridge and other FMI masters need to simulate six areas to an error of 1e-4."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import grids, peers
from benchmarks.comparison import COMPILERS, compilers, figure, flags, print_table, warm_up
from benchmarks.convergence import Curve, Point, plot
from benchmarks.peers import Master
from benchmarks.problem import Problem, distance, exact
from benchmarks.trial import Failure, Referee, best_of
from benchmarks.wirings import Case, library, nodes

TARGET = 1e-4  # the largest error in df, over its peak
STEPS = [1e-2, 5e-3, 1e-3, 2e-4, 4e-5, 1e-5]  # s
TOLERANCES = [1e-4, 1e-5, 1e-6, 1e-7]  # for a master that controls its error, and is stopped only by the samples
BUDGET = 3.0  # s; after its first two, a master takes no run that would step for longer
LIMIT = 60.0  # s, after which a run counts as hung
PATIENCE = 0.5  # s that may go on repeating a run
PLOTS = Path("build/benchmarks")


class Entry(NamedTuple):
    master: Master
    wiring: Callable[[Problem, str, float], Case]
    method: str
    by_do_step: bool = False  # pybridge is kept from integrating OpenModelica's FMUs itself, and does as a peer does
    adaptive: bool = False  # it is given tolerances, not steps

    @property
    def ours(self) -> bool:
        return self.master is peers.PYBRIDGE

    @property
    def name(self) -> str:
        return ", ".join([self.master.name, self.wiring.__name__, self.method, *["Euler"] * self.by_do_step])

    def case(self, problem: Problem, compiler: str, step: float) -> Case:
        case = self.wiring(problem, compiler, problem.record if self.adaptive else step)
        if self.adaptive:
            case.scenario["simulation"]["tolerance"] = step
        return case.for_pybridge(method=self.method, integrate=not self.by_do_step) if self.ours else case


AS_WRITTEN = Entry(peers.PYBRIDGE, library, "strang")
ON_NODES = Entry(peers.PYBRIDGE, nodes, "strang")
LONG_STEPS = Entry(peers.PYBRIDGE, nodes, "model-exchange", adaptive=True)
STRANG_BY_HAND = Entry(peers.FMPY_LOOP, library, "strang")


def entries(compiler: str) -> Iterator[Entry]:
    yield AS_WRITTEN
    yield from (Entry(peers.PYBRIDGE, library, method) for method in ("gauss-seidel", "jacobi", "model-exchange"))
    yield ON_NODES
    yield LONG_STEPS
    by_euler = compiler == "openmodelica"
    yield Entry(peers.PYBRIDGE, nodes, "jacobi", by_do_step=by_euler)
    if by_euler:
        yield AS_WRITTEN._replace(by_do_step=True)
    by_jacobi = (*peers.COMPILED, peers.OMSIMULATOR, peers.PYFMI, peers.FMPY_LOOP)
    yield from (Entry(master, nodes, "jacobi") for master in by_jacobi)
    for master in (peers.OMSIMULATOR_STRONG, peers.OMSIMULATOR_TUNED):
        yield Entry(master, nodes, "CVODE", adaptive=True)
    yield STRANG_BY_HAND


def refine(entry: Entry, problem: Problem, compiler: str, budget: float, referee: Referee) -> Curve:
    """Shorten the step until the error is below the target, or the next run would pass the budget."""
    curve = Curve(entry.name, entry.ours, adaptive=entry.adaptive)
    steps = STEPS[:1] if entry.method == "model-exchange" else STEPS  # which has no coupling error to shrink
    for step in TOLERANCES if entry.adaptive else steps:
        if len(curve.points) >= 2:
            last = curve.points[-1]
            if last.error <= TARGET or last.seconds * (1 if entry.adaptive else last.step / step) > budget:
                break
        case = entry.case(problem, compiler, step)
        run = best_of(entry.master, case, limit=LIMIT, patience=min(PATIENCE, budget))
        if isinstance(run, Failure):
            curve.remark = run.reason
            if entry.ours:
                referee.faults.append(f"{entry.name} did not finish at a step of {step:g} s: {run.reason}")
            break
        integrated = compiler == "openmodelica" and entry.ours and not entry.by_do_step
        key = (entry.wiring, entry.method, step, "embedded" if integrated else compiler)
        if not entry.adaptive:  # two integrators agree only to their tolerance
            referee.compare(key, f"{entry.name} ({COMPILERS[compiler]}, {step:g} s)", run)
        curve.points.append(Point(step, run.seconds, distance(run.df, exact(problem, case.period))))
        curve.set_up = min(curve.set_up, run.set_up)
    return curve


def row(curve: Curve) -> list[str]:
    if not curve.points:
        return [curve.name, curve.remark]
    arrival, order = curve.arrival(TARGET), curve.order
    reach = ["", "", "no convergence"]
    if arrival:
        setting = f"tolerance {arrival.step:.1e}" if curve.adaptive else f"{figure(1e3 * arrival.step)} ms"
        reach = [setting, figure(arrival.seconds), arrival.how]
    if curve.remark:
        reach[-1] += f"; then {curve.remark}"
    return [curve.name, f"{curve.points[0].error:.1e}", f"{order:.2f}" if order else "", *reach, f"{curve.set_up:.2f}"]


def against(ours: Curve, others: list[Curve]) -> list[str]:
    """The fastest of the others, and its time over ours: of stepping, and of the whole call."""
    arrivals = [(arrival, curve) for curve in others if (arrival := curve.arrival(TARGET))]
    if not arrivals or not (own := ours.arrival(TARGET)):
        return [ours.name, "not measured"]
    arrival, fastest = min(arrivals, key=lambda pair: pair[0].seconds)
    ratio, whole = arrival.seconds / own.seconds, (arrival.seconds + fastest.set_up) / (own.seconds + ours.set_up)
    return [ours.name, f"{fastest.name} ({arrival.how})", figure(ratio), figure(whole)]


def report(compiler: str, curves: dict[Entry, Curve]) -> None:
    print_table(
        f"Time to an error of {TARGET:.0e}, {COMPILERS[compiler]}",
        ["master, wiring, scheme", "first error", "order", "setting", "stepping, s", "how found", "set-up, s"],
        map(row, curves.values()),
    )
    masters = [curve for entry, curve in curves.items() if not entry.ours and entry != STRANG_BY_HAND]
    pairs = [(LONG_STEPS, masters), (ON_NODES, masters), (AS_WRITTEN, masters), (AS_WRITTEN, [curves[STRANG_BY_HAND]])]
    print_table(
        f"Against the fastest peer, {COMPILERS[compiler]}",
        ["pybridge", "fastest peer", "its stepping / pybridge's", "with set-up"],
        [against(curves[ours], others) for ours, others in pairs],
    )
    path = PLOTS / f"accuracy-{compiler}.png"
    plot(list(curves.values()), TARGET, f"Six areas, {COMPILERS[compiler]}", path)
    print(f"Plotted in {path}\n", flush=True)


def main() -> None:
    arguments = flags(__doc__).parse_args()
    problem = Problem.of(grids.six_areas(stop=3.0) if arguments.quick else grids.six_areas())
    referee, budget = Referee(), 0.0 if arguments.quick else BUDGET
    for compiler in compilers(arguments.compiler):
        warm_up(compiler)
        report(compiler, {entry: refine(entry, problem, compiler, budget, referee) for entry in entries(compiler)})
    referee.close()


if __name__ == "__main__":
    main()
