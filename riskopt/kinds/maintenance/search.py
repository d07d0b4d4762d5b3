"""This module finds the best policy on one sample, and the best of the simple rules.

The plans of new lives are found from the fewest years left upwards, by a descent from the plan before. That of the
present life is then searched by differential evolution, and polished by the same descent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows
from riskopt.engine import checkpoint
from riskopt.immutable import immutable
from riskopt.kinds.maintenance.trajectories import ACCOUNTS, Outcome, PlanSimulator, Policy, Prices
from riskopt.optimise.evolution import evolve

_ALL_SEARCHED, _THEN_EVERY = 30, 5  # Beyond 30 years left, the plans between every fifth are their neighbours'.
_POPULATION, _GENERATIONS = 40, 25
_LEVELS = 12  # So many thresholds are tried.

Judge = Callable[[Rows], tuple[Array, Array]]
"""Such a function takes plans, and returns their costs and by how much they break the limits."""


@immutable
class ServiceLife:
    """This is the present life of the structure, or a new one."""

    simulate: PlanSimulator
    due: int | None  # This is the year of its planned replacement, from 0.

    def settled(self, plans: Rows, years: int, useful: bool = True) -> Rows:
        """Return plans with the planned replacement, and with nothing after a replacement or the `years`.

        If only `useful` actions are wanted, there is none at the end of the last year either.
        """
        plans = np.array(plans, ndmin=2)
        plans[:, max(years - useful, 0) :] = 0
        if self.due is not None and self.due < years - 1:
            plans[:, self.due] = self.simulate.methods + 1
        replacing = plans > self.simulate.methods
        return np.where(np.cumsum(replacing, axis=1) > replacing, 0, plans)


@immutable
class PlanSearch:
    """This class searches for policies on one sample of the present life and one of new lives."""

    present: ServiceLife
    new: ServiceLife
    actions: int  # A plan may choose from so many.
    excess: Callable[[Array], Array]  # It gives the logarithm of the hazards' ratio to the limits.
    seed: int
    tick: Callable[[], None]

    @property
    def years(self) -> int:
        return int(self.present.simulate.years)

    def settled(self, policy: Policy) -> Policy:
        later = [self.new.settled(plan, left, useful=False)[0] for left, plan in enumerate(policy.later)]
        return Policy(self.present.settled(policy.first, self.years, useful=False)[0], np.array(later))

    def _best_rule(self, rules: Iterator[tuple[float, Rows, Rows]], prices: Prices) -> tuple[float, Policy]:
        """Return the cheapest rule by age that keeps the limits, or else the nearest to that, with its setting."""

        def rank(first: Rows, new: Rows) -> tuple[float, float]:
            policy, plan = self.settled(Policy.by_age(first, new)), self.new.settled(new, self.years)
            # Every new life runs alike until its years end, so one trajectory serves all.
            trajectory = self.new.simulate(plan).cut_short(policy.later)
            outcome = Outcome(self.present.simulate(policy.first[None]), trajectory)
            return max(float(self.excess(outcome.hazards).max()), 0.0), float(outcome.accounts(prices).sum())

        ranked = []
        for setting, first, new in rules:
            self.tick()
            ranked.append((checkpoint("rule", tuple, partial(rank, first, new)), setting, first, new))
        _, setting, first, new = min(ranked, key=lambda entry: entry[0])
        return setting, self.settled(Policy.by_age(first, new))

    def _every(self, interval: int, method: int) -> Rows:
        return np.where(np.arange(1, self.years + 1) % interval == 0, method, 0)

    def equal_intervals(self, prices: Prices) -> tuple[float, Policy]:
        """Return the best interval between inspections by one method, and its policy."""
        methods, intervals = range(1, self.present.simulate.methods + 1), range(1, max(self.years, 2))
        plans = ((interval, self._every(interval, method)) for method in methods for interval in intervals)
        rules = ((interval, plan, plan) for interval, plan in plans)
        return checkpoint("intervals", tuple, partial(self._best_rule, rules, prices))

    def _just_in_time(self, life: ServiceLife, method: int, excess: Callable[[Array], Array]) -> Rows:
        """Return the plan with an inspection before each year that would break the limit."""
        plan, start = life.settled(np.zeros(self.years, dtype=np.intp), self.years), 1
        while (late := np.flatnonzero(excess(life.simulate(plan).hazards)[0, start:] > 0)).size:
            start += int(late[0]) + 1
            plan[0, start - 2] = plan[0, start - 2] or method
        return np.asarray(plan[0])

    def at_threshold(self, prices: Prices, limited: bool) -> tuple[float, Policy]:
        """Return the best threshold of the yearly index, and its policy. NaN stands for the study's own limits."""
        hazards = self.present.simulate(np.zeros((1, self.years), dtype=np.intp)).hazards[-1]
        least = float(-special.ndtri(np.clip(hazards.max(), 1e-12, 0.5)))
        levels = np.round(least + np.linspace(0.05, 1.7, _LEVELS), 2).tolist() + [np.nan] * limited

        def rule(level: float, method: int) -> tuple[float, Rows, Rows]:
            excess = self.excess if np.isnan(level) else lambda hazards: hazards[-1] - special.ndtr(-level)
            return level, self._just_in_time(self.present, method, excess), self._just_in_time(self.new, method, excess)

        methods = range(1, self.present.simulate.methods + 1)
        rules = (checkpoint("threshold", tuple, partial(rule, level, method)) for method in methods for level in levels)
        return checkpoint("thresholds", tuple, partial(self._best_rule, rules, prices))

    def best(self, prices: Prices, rules: list[Policy]) -> Policy:
        """Return the policy of the least expected cost that keeps the limits. The `rules` lend the starts."""
        return checkpoint("plans", lambda: prices, partial(self._best, prices, rules))

    def _best(self, prices: Prices, rules: list[Policy]) -> Policy:
        count = self.years
        plans, later = np.zeros((count, count), dtype=np.intp), np.zeros((len(ACCOUNTS), count))
        for left in range(1, count):
            self.tick()
            judge, before = self._judge(self.new, left, prices, later), plans[left - 1]
            starts = [before, np.roll(before, 1), *(rule.later[left] for rule in rules)]
            found = self._descent(
                self.new, left, judge, np.array(starts), left <= _ALL_SEARCHED or not left % _THEN_EVERY
            )
            plans[left], later[:, left] = found, prices.values(self.new.simulate(found[None]), left, later)[:, 0]
        judge = self._judge(self.present, count, prices, later)
        starts = [
            self._descent(self.present, count, judge, plan[None]) for plan in (plans[-1], *(r.first for r in rules))
        ]
        evolved = self._evolved(judge, np.array(starts))
        return Policy(self._descent(self.present, count, judge, np.vstack([*starts, evolved])), plans)

    def _judge(self, life: ServiceLife, years: int, prices: Prices, later: Array) -> Judge:
        def judge(plans: Rows) -> tuple[Array, Array]:
            trajectory = life.simulate(plans)
            broken = np.maximum(self.excess(trajectory.hazards)[:, :years], 0).sum(axis=1)
            return prices.values(trajectory, years, later).sum(axis=0), broken

        return judge

    def _descent(self, life: ServiceLife, years: int, judge: Judge, starts: Rows, going: bool = True) -> Rows:
        return checkpoint("descent", lambda: (years, starts), partial(self._descend, life, years, judge, starts, going))

    def _descend(self, life: ServiceLife, years: int, judge: Judge, starts: Rows, going: bool) -> Rows:
        best: tuple[tuple[float, float], Rows] | None = None
        while True:
            plans = np.unique(life.settled(starts, years), axis=0)
            costs, broken = checkpoint("neighbours", tuple, partial(judge, plans))
            pick = np.lexsort((costs, broken.round(5)))[0]
            if best is not None and (broken[pick].round(5), costs[pick] * (1 + 1e-5)) >= best[0]:
                return best[1]
            best = (broken[pick].round(5), costs[pick]), plans[pick]
            if not going:
                return best[1]
            self.tick()
            starts = np.array(list(self._neighbours(plans[pick], years)))

    def _neighbours(self, plan: Rows, years: int) -> Iterator[Rows]:
        """Yield the plan with one action changed, added or moved, with a run of them moved, and with more or fewer."""
        at = np.flatnonzero(plan[: years - 1])
        yield plan
        for year in range(years - 1):
            for action in range(self.actions + 1) if plan[year] or years <= _ALL_SEARCHED or year % 2 else ():
                yield np.where(np.arange(len(plan)) == year, action, plan)
        places = np.arange(len(at))
        for k in places:
            for step in (-1, 1):
                for moving in (places == k, places >= k, places <= k):
                    yield self._placed(at + step * moving, plan[at])
        for count in (len(at) - 1, len(at) + 1) if len(at) > 1 else ():
            for inset in (0.0, 0.3):
                spread = np.linspace(inset, len(at) - 1 - inset, count)
                yield self._placed(np.interp(spread, places, at), plan[at][spread.round().astype(np.intp)])
        for method in range(1, self.present.simulate.methods + 1):
            yield np.where((plan > 0) & (plan <= self.present.simulate.methods), method, plan)

    def _placed(self, years: Array | Rows, actions: Array | Rows) -> Rows:
        plan = np.zeros(self.years, dtype=np.intp)
        plan[np.clip(np.round(years), 0, self.years - 1).astype(np.intp)] = actions
        return plan

    def _evolved(self, judge: Judge, starts: Rows) -> Rows:
        """Return plans from differential evolution. A candidate has a year and an action for each of some places.

        The last year, or the action 0, leaves a place idle.
        """
        if not self.actions or self.years < 3:
            return starts
        places, random = int(np.count_nonzero(starts, axis=1).max()) + 2, np.random.default_rng(self.seed)
        bounds = np.repeat([[0, self.years - 1], [0.7, self.actions + 0.999]], places, axis=0)
        first = random.uniform(bounds[:, 0], bounds[:, 1], (_POPULATION, 2 * places))
        first[:, :places].sort(axis=1)
        for row in range(3 * _POPULATION // 4):
            at = np.flatnonzero(plan := starts[row % len(starts)])
            noise = random.normal(0, 0.05 * self.years, len(at)) * (row >= len(starts))
            first[row, :places] = np.pad(at + noise, (0, places - len(at)), constant_values=self.years - 1)
            first[row, places : places + len(at)] = plan[at] + 0.5

        def plans(points: Array) -> Rows:
            self.tick()
            found = [self._placed(point[:places], np.floor(point[places:])) for point in points]
            return self.present.settled(np.array(found), self.years)

        def evaluate(points: Array) -> tuple[Array, Array]:
            costs, broken = judge(plans(points))
            return costs[:, None], broken[:, None]

        return plans(evolve(evaluate, bounds, np.clip(first, *bounds.T), _GENERATIONS, self.seed)[0])
