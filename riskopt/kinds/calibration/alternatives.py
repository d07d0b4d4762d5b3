"""This module finds other codes than the best: simpler ones, and those that save on a second objective."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskopt.analysis.context import Context
from riskopt.arrays import Array, Rows
from riskopt.engine import trial_solvers
from riskopt.immutable import immutable
from riskopt.kinds.calibration.problem import CalibrationProblem
from riskopt.kinds.calibration.solving import Route, best_rounded, curves, global_minimum
from riskopt.optimise.space import first_population

Partition = frozenset[frozenset[str]]
"""Each set of a partition holds factors that take one common value."""

_FRONT = 9  # The Pareto front has this many points.


@immutable
class Optimum:
    """This is the best code under some restriction. Its points hold all of the code's factors."""

    point: Array
    penalty: float
    rounded: Array | None = None


class Alternatives:
    """This class runs the searches for other codes, which share one set of curves of size against index."""

    def __init__(self, problem: CalibrationProblem, context: Context) -> None:
        self.problem, self.names = problem, list(problem.calibration.factors)
        self.seed = 0 if problem.calibration.share_below_target else context.seed
        self.solvers = trial_solvers(problem.calibration.code, self.names)
        self.sources = curves(problem, self.solvers, first_population(problem.bounds, self.seed))
        self.tick: Callable[[], None] = lambda: context.tick(0.92)

    def _best(self, problem: CalibrationProblem, start: Array, columns: Rows | None = None) -> Optimum | None:
        """Return the optimum of a restricted problem, or None if no factors keep the constraints."""
        exact = Route.of(problem, self.solvers, self.solvers, self.tick, columns)
        first = first_population(problem.bounds, self.seed)
        point, route = global_minimum(exact, self.sources, first, start, self.seed)
        if not exact.search.is_feasible(point):
            return None
        penalty = float(exact.search.rank(point[None])[0][0])
        if columns is None:
            return Optimum(point, penalty)
        rounded = best_rounded(route, exact, point)
        return Optimum(point[columns], penalty, None if rounded is None else rounded[columns])

    def formats(self, best: Optimum) -> list[tuple[Partition, Optimum]]:
        """Return the best code for each number of different factors, beginning with the most.

        Sharing never lowers the penalty, so a format is passed over if a finer one is already worse than a rival.
        """
        groups = self.problem.calibration.may_share
        alone = [frozenset([name]) for name in self.names if not any(name in group for group in groups)]
        every = [frozenset(itertools.chain(alone, *parts)) for parts in itertools.product(*map(_partitions, groups))]
        # The Life Quality Index asks something else of each format.
        bounded = not self.problem.calibration.code.batches[0].life_safety.lqi
        penalties, found = dict[Partition, float](), [(frozenset(frozenset([name]) for name in self.names), best)]
        for count in sorted({len(partition) for partition in every}, reverse=True)[1:]:
            bounds = {
                partition: max(
                    (least for finer, least in penalties.items() if bounded and _refines(finer, partition)),
                    default=-np.inf,
                )
                for partition in every
                if len(partition) == count
            }
            leader: tuple[Partition, Optimum] | None = None
            for partition in sorted(bounds, key=bounds.__getitem__):
                penalties[partition] = bounds[partition]
                if bounds[partition] < (leader[1].penalty if leader else np.inf):
                    tried = self._shared(partition, best.point)
                    penalties[partition] = tried.penalty if tried else np.inf
                    if tried and not (leader and leader[1].penalty <= tried.penalty):
                        leader = partition, tried
            found += [leader] if leader else []
        return found

    def _shared(self, partition: Partition, near: Array) -> Optimum | None:
        """Return the best code in which each part of the partition is one factor, if there is any."""
        members = sorted(sorted(map(self.names.index, part)) for part in partition)
        bounds = {self.names[e[0]]: (self.problem.bounds[e, 0].max(), self.problem.bounds[e, 1].min()) for e in members}
        if any(low >= high for low, high in bounds.values()):
            return None
        columns = np.array(
            [next(k for k, part in enumerate(members) if index in part) for index in range(len(self.names))]
        )
        problem = replace(self.problem, calibration=replace(self.problem.calibration, factors=bounds))
        return self._best(problem, np.array([near[part].mean() for part in members]), columns)

    def front(self, best: Optimum) -> list[Array]:
        """Return the Pareto front of the penalty and the second objective, by ever lower caps on that (Haimes 1971)."""
        far = self._best(replace(self.problem, by_second=True), best.point)
        exact = Route.of(replace(self.problem, by_second=True), self.solvers, self.solvers, self.tick)
        top, found = float(exact.search.rank(best.point[None])[0][0]), [best.point]
        if far is None or far.penalty > top - 1e-6 * abs(top):
            return found
        for share in np.linspace(0, 1, _FRONT)[1:] ** 1.5:  # They lie denser where the penalty is low.
            cap = top + share * (far.penalty - top) + 1e-5 * abs(far.penalty) * (share == 1)
            capped = self._best(replace(self.problem, cap=cap), far.point if share == 1 else found[-1])
            found += [capped.point] if capped else []
        return found


def _partitions(names: Sequence[str]) -> Iterator[list[frozenset[str]]]:
    """Yield every way to divide the names into sets."""
    if not names:
        yield []
        return
    for rest in _partitions(names[1:]):
        yield [frozenset(names[:1]), *rest]
        for place, part in enumerate(rest):
            yield [*rest[:place], part | {names[0]}, *rest[place + 1 :]]


def _refines(finer: Partition, coarser: Partition) -> bool:
    return all(any(part <= whole for whole in coarser) for part in finer)
