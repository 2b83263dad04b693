"""SciPy's differential evolution over the whole range, and then the Nelder-Mead simplex round its best point."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution, minimize

from pybridge.workflows.sweeps.dispatch import Finished, Workers, distribute
from pybridge.workflows.sweeps.measure import Row
from pybridge.workflows.tuning.problem import Point, Problem

POINTS_PER_KEY = 1000
MEMBERS_PER_KEY, FEWEST_MEMBERS = 6, 16
SPREAD = 0.02  # of the population's scores, at which the evolution hands over
EVOLUTION_SHARE = 0.8  # of the points, at most
CLOSE = 1e-4  # of each range: the simplex's size at the end


class _OutOfPointsError(Exception):
    pass


class Search:
    """The order of its points depends on the seed alone, not on the workers."""

    def __init__(self, problem: Problem, progress: Callable[[float], None] | None) -> None:
        self._problem, self._progress = problem, progress or (lambda done: None)
        self.most = problem.table.points or POINTS_PER_KEY * len(problem.keys)
        self.members = max(FEWEST_MEMBERS, MEMBERS_PER_KEY * len(problem.keys))
        self.points: dict[tuple[float, ...], Point] = {}
        self.before: Point | None = None  # the scenario as it is
        self.converged, self._done = False, 0.0

    @property
    def best(self) -> Point | None:
        return min(self.points.values(), key=lambda point: point.score, default=None)

    def run(self, workers: Workers) -> None:
        self._workers, keys = workers, self._problem.keys
        self._evaluate([{}], lambda point: setattr(self, "before", point))
        start = [0.5 if key.start is None else min(max(key.share(key.start), 0.0), 1.0) for key in keys]
        bounds, generations = [(0.0, 1.0)] * len(keys), int(EVOLUTION_SHARE * self.most / self.members)
        with suppress(_OutOfPointsError):
            found = differential_evolution(
                self._scores,
                bounds,
                x0=start,
                popsize=-(-self.members // len(keys)),
                maxiter=max(generations - 1, 0),
                tol=SPREAD,
                seed=np.random.default_rng(self._problem.table.seed),
                callback=self._narrowed,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
            sides = np.clip(found.population.std(axis=0), 0.01, 0.2) * np.where(found.x < 0.5, 1, -1)
            options = {
                "initial_simplex": found.x + np.vstack([0 * sides, np.diag(sides)]),
                "xatol": CLOSE,
                "fatol": np.inf,
            }
            options |= {"maxfev": 2 * self.most, "adaptive": len(keys) > 3}
            simplex = minimize(
                lambda x: self._scores(x[:, None])[0], found.x, method="Nelder-Mead", bounds=bounds, options=options
            )
            self.converged = bool(simplex.success)

    def _narrowed(self, intermediate_result: Any) -> None:
        self._done = max(self._done, EVOLUTION_SHARE * min(intermediate_result.convergence, 1.0) ** 0.25)

    def _scores(self, shares: np.ndarray) -> np.ndarray:
        """A column for each point. None is run twice."""
        keys = self._problem.keys
        asked = [tuple(key.value(share) for key, share in zip(keys, column, strict=True)) for column in shares.T]
        fresh, room = [each for each in dict.fromkeys(asked) if each not in self.points], self.most - len(self.points)
        named = [{key.name: value for key, value in zip(keys, each, strict=True)} for each in fresh[:room]]
        self._evaluate(named, lambda point: self.points.update({tuple(point.values.values()): point}))
        if len(fresh) > room:
            raise _OutOfPointsError
        return np.array([self.points[each].score for each in asked])

    def _evaluate(self, points: list[dict[str, float]], keep: Callable[[Point], None]) -> None:
        cases, rows = self._problem.cases, dict[int, Row]()

        def take(finished: Finished) -> None:
            rows.update((row.run, row) for row, _ in finished)
            self._progress(max(self._done, (len(self.points) + len(rows) / len(cases)) / (self.most + 1)))

        try:
            distribute(
                self._workers,
                enumerate(case | each for each in points for case in cases),
                len(points) * len(cases),
                take,
            )
        finally:  # also at Ctrl-C
            for number, values in enumerate(points):
                runs = range(number * len(cases), (number + 1) * len(cases))
                if all(run in rows for run in runs):
                    keep(self._problem.point(values, [rows[run] for run in runs]))
