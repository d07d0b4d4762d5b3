"""This module finds the best fixed schedule, the best usual heuristic and the best rule, by direct policy search.

All candidates meet the same simulated lives. Differential evolution explores on a few, and a descent polishes on more.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from riskopt.arrays import Array
from riskopt.engine import PolicySimulator, Schedule, SystemPolicy, Tally, ThresholdRule
from riskopt.immutable import immutable
from riskopt.kinds.maintenance.policy_costs import WorkPrices
from riskopt.kinds.maintenance.rule_space import RuleSpace, spaced
from riskopt.optimise.evolution import evolve

Rank = tuple[float, float]  # This is how far a policy passes the limits, and its cost.

_POPULATION, _GENERATIONS = 12, 7
_STEPS, _NEIGHBOURS = 6, 36  # A descent takes at most so many steps, and tries so many schedules in each.
_POLISH, _SCHEDULES = 2, 4  # These multiply the lives for polishing a rule, and for schedules, which take little work.
_FEW = 5  # With so few elements trials are cheap and the cost has wide plateaus, so the search starts twice.


@immutable
class SystemSearch:
    """This class searches for policies at one set of prices.

    Attributes:
        allowed: the system's yearly probability of failure that no history may pass.
        known: the tallies that have been found, which searches at other prices may share.
    """

    simulator: PolicySimulator
    prices: WorkPrices
    allowed: float
    seed: int
    known: dict[tuple[SystemPolicy, int], Tally] = field(default_factory=dict)

    @property
    def years(self) -> int:
        return self.simulator.system.years

    def tallies(self, policies: Sequence[SystemPolicy], size: int = 1) -> list[Tally]:
        if new := [policy for policy in dict.fromkeys(policies) if (policy, size) not in self.known]:
            self.known.update(zip(itertools.product(new, [size]), self.simulator.tried(new, size), strict=True))
        return [self.known[policy, size] for policy in policies]

    def ranks(self, policies: Sequence[SystemPolicy], size: int = 1) -> list[Rank]:
        def excess(tally: Tally) -> float:
            return round(float(np.log(np.maximum(tally.worst / self.allowed, 1)).sum()), 4)

        return [(excess(tally), self.prices.cost(tally)) for tally in self.tallies(policies, size)]

    def _best(self, schedules: Iterable[Schedule]) -> Schedule:
        listed = list(schedules)
        return listed[_least(self.ranks(listed, _SCHEDULES))]

    def _descent(
        self, start: Schedule, neighbours: Callable[[Schedule], Iterable[Schedule]], steps: int = _STEPS
    ) -> Schedule:
        for step in range(steps):
            near = [*dict.fromkeys(neighbours(start))]
            near = [near[at] for at in np.random.default_rng([self.seed, step]).permutation(len(near))]
            if (better := self._best([start, *near[:_NEIGHBOURS]])) == start and len(near) <= _NEIGHBOURS:
                break
            start = better
        return start

    # Fixed schedules

    def _on(self, dates: Iterable[int], method: int) -> tuple[int, ...]:
        chosen = set(dates)
        return tuple(method * (year in chosen) for year in range(1, self.years + 1))

    def every(self, interval: int, method: int) -> tuple[int, ...]:
        return self._on(range(interval, self.years, interval), method)

    @cached_property
    def _methods(self) -> range:
        return range(1, len(self.simulator.classes) + 1)

    def _classes(self, schedule: Schedule) -> range:
        """Return the classes of a reading from which a schedule might repair."""
        edges = (len(self.simulator.classes[method - 1].edges) for method in set(schedule.methods) - {0})
        return range(1, 2 + max(edges, default=0))

    def with_best_limit(self, schedule: Schedule) -> Schedule:
        """Return the schedule with the reading from which it is best to repair."""
        return self._best(replace(schedule, least_class=least) for least in self._classes(schedule))

    def equal_intervals(self) -> Schedule:
        """Return the best schedule that inspects all elements at equal intervals."""
        intervals = np.unique(np.geomspace(1, max(self.years - 1, 1), 12).round()).astype(int).tolist()
        starts = []
        for method in self._methods:
            least = self.with_best_limit(Schedule(self.every(max(self.years // 5, 1), method))).least_class
            starts += [Schedule(self.every(interval, method), least_class=least) for interval in intervals]
        return self._descent(self._best(starts), self._other_intervals)

    def _other_intervals(self, schedule: Schedule) -> Iterator[Schedule]:
        interval, method = interval_of(schedule), max(schedule.methods)
        for other in range(max(interval - 2, 1), min(interval + 3, self.years)):
            yield replace(schedule, methods=self.every(other, method))
        yield from self._other_limits(schedule)

    def _other_limits(self, schedule: Schedule) -> Iterator[Schedule]:
        near = (least for least in self._classes(schedule) if abs(least - schedule.least_class) == 1)
        return (replace(schedule, least_class=least) for least in near)

    def _counted(self, schedule: Schedule, count: float) -> Schedule:
        whole = max(round(count), 1)
        return replace(schedule, count=whole if whole < self.simulator.system.elements else None)

    def heuristic(self, equal: Schedule) -> Schedule:
        """Return the best fixed interval and number of elements, which are those likeliest to have failed."""
        elements, interval, start = (
            self.simulator.system.elements,
            interval_of(equal),
            replace(equal, by_probability=True),
        )
        if elements == 1 or not any(equal.methods):
            return start

        def neighbours(schedule: Schedule) -> Iterator[Schedule]:
            count, step = schedule.count or elements, max(elements // 20, 1)
            for other in (count - step, count + step):
                yield self._counted(schedule, other)
            yield from self._other_intervals(schedule)

        grid = [
            self._counted(
                replace(start, methods=self.every(max(round(interval * share), 1), max(equal.methods))), elements * part
            )
            for share, parts in ((1, (0.5, 0.8)), (0.75, (0.4, 0.6, 0.8)), (0.5, (0.3, 0.5, 0.7)), (0.25, (0.15, 0.3)))
            for part in parts
        ]
        return self._descent(self._best([start, *grid]), neighbours)

    def fixed(self, starts: Sequence[Schedule]) -> Schedule:
        """Return the best schedule with free dates. The first of the `starts` is the best at equal intervals."""
        system, last, most = self.simulator.system, self.years - 1, sum(map(bool, starts[0].methods))
        if last < 1:
            return self._best(starts)
        classes = max(len(method.edges) for method in self.simulator.classes) + 1
        chooses = system.replaceable and system.replaced_at is None
        # These are the number of campaigns, the first and the last year, the share of the elements, the method, the
        # least class, and the number of replacements.
        bounds = np.array(
            [
                (0.6, min(2 * most + 3, last) + 0.4),
                (0.6, last + 0.4),
                (0.6, last + 0.4),
                (0.3, 1.6),
                (0.6, len(self._methods) + 0.4),
                (0.6, classes + 0.4),
                (0, 0.4 + 3 * chooses),
            ]
        )

        def schedule(point: Array) -> Schedule:
            count, first, final, _, method, least, renewals = np.round(point).astype(int).tolist()
            replacements = spaced(renewals + 2, 0, self.years)[1:-1]
            methods = self._on({*spaced(count, first, final)} - {*replacements}, method)
            return self._counted(Schedule(methods, None, False, least, replacements), point[3] * system.elements)

        random = np.random.default_rng([self.seed, 1])
        first = random.uniform(bounds[:, 0], bounds[:, 1], (_POPULATION, len(bounds)))
        first[:, 1], first[:, 2] = (
            random.uniform(0, 0.5, _POPULATION) * last,
            random.uniform(0.55, 1, _POPULATION) * last,
        )
        first[::2, 3:] = 1.2, max(*starts[0].methods, 1), starts[0].least_class, 0
        found = schedule(self._evolved(schedule, bounds, first, _GENERATIONS // 2)[0])
        return self._descent(self._best([*starts, found]), self._other_dates)

    def _other_dates(self, schedule: Schedule) -> Iterator[Schedule]:
        """Yield the schedule with dates moved, added or dropped, and with another method, count or replacement."""
        system, last = self.simulator.system, self.years - 1
        dates = {year: method for year, method in enumerate(schedule.methods, 1) if method}

        def dated(changed: dict[int, int]) -> Schedule:
            return replace(
                schedule, methods=tuple(changed.get(year, 0) * (year <= last) for year in range(1, last + 2))
            )

        for date, step in itertools.product(dates, (-1, 1)):
            yield dated({year + step * (year == date): method for year, method in dates.items()})
            yield dated({year + step * (year >= date): method for year, method in dates.items()})
        for date, method in itertools.product(dates, (0, *self._methods)):
            yield dated(dates | {date: method})
        for before, after in itertools.pairwise([0, *dates, self.years]):
            yield dated({(before + after + 1) // 2: dates.get(after, dates.get(before, 1))} | dates)
        for step in (-1, 1):
            yield self._counted(schedule, (schedule.count or system.elements) + step * max(system.elements // 10, 1))
        yield from self._other_limits(schedule)
        for date, step in itertools.product(schedule.replacements, (-3, -1, 1, 3, self.years)):
            moved = {year + step * (year == date) for year in schedule.replacements}
            yield replace(schedule, replacements=tuple(sorted(year for year in moved if 1 <= year <= last)))

    # The adaptive rule

    def _evolved(self, policy: Callable[[Array], SystemPolicy], bounds: Array, first: Array, generations: int) -> Array:
        def evaluate(points: Array) -> tuple[Array, Array]:
            excess, costs = np.transpose(self.ranks(list(map(policy, points))))
            return costs[:, None], excess[:, None]

        return evolve(evaluate, bounds, np.clip(first, *bounds.T), generations, self.seed)[0]

    def rule(self, fixed: Schedule) -> ThresholdRule:
        """Return the best rule. The best fixed schedule gives the scales of its thresholds."""
        space = RuleSpace(self.simulator, fixed, self.tallies([fixed])[0], self.allowed)
        starts = 2 if self.simulator.system.elements <= _FEW else 1
        found = [self._from_one_start(space, np.random.default_rng([self.seed, 2 + start])) for start in range(starts)]
        return found[_least(self.ranks(found, _POLISH))]

    def _from_one_start(self, space: RuleSpace, random: np.random.Generator) -> ThresholdRule:
        first = space.first(3 * _POPULATION, random)
        ranks = self.ranks(list(map(space.rule, first)))
        first = first[sorted(range(len(first)), key=ranks.__getitem__)[:_POPULATION]]
        points = self._evolved(space.rule, space.bounds, first, _GENERATIONS)[:4]
        point = points[_least(self.ranks(list(map(space.rule, points)), _POLISH))]
        for scale in (1.0, 0.7):
            point = self._pattern_step(space, point, scale)
        return space.rule(point)

    def _pattern_step(self, space: RuleSpace, point: Array, scale: float) -> Array:
        """Return the best of a step along each axis, and of those steps together that improve."""
        moves = np.vstack([np.zeros(len(point)), space.moves(point, scale)])
        ranks = self.ranks([space.rule(point + move) for move in moves], _POLISH)
        better = [at for at in sorted(range(len(moves)), key=ranks.__getitem__) if ranks[at] < ranks[0]]
        moves = np.vstack([moves[0], np.cumsum(moves[better[:4]], axis=0), 2 * moves[better[:1]]])
        points = np.clip(point + moves, *space.bounds.T)
        return np.asarray(points[_least(self.ranks(list(map(space.rule, points)), _POLISH))])


def interval_of(schedule: Schedule) -> int:
    """Return the years between the campaigns of a schedule at equal intervals."""
    return int(np.argmax(np.array(schedule.methods) > 0)) + 1


def _least(ranks: Sequence[Rank]) -> int:
    return min(range(len(ranks)), key=ranks.__getitem__)
