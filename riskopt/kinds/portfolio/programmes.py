"""This module picks programmes from the prices of all options: the best one, and those that stand beside it.

A programme is a choice of one option for each structure, by its number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskopt.analysis.in_parts import in_parts
from riskopt.arrays import Array, Mask, Rows, quiet
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.pricing import Totals
from riskopt.optimise.evolution import evolve_front
from riskopt.optimise.knapsack import CLOSELY, ROUGHLY, Effort, Knapsack, Solution, chosen

GAP = 0.005  # A programme that is not proved to lie within this share of the best gets a warning.
_SAME_EXCESS = 1.05  # Where no option keeps the limits, those within this factor of the least excess count as equal.
_BUDGET_FACTORS = 0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0
_PRICES_OF_LIFE = 6  # So many programmes between its ends start the front.
_POPULATION, _GENERATIONS, _FRONT_POINTS = 40, 15, 25


@immutable
class Plan:
    """This is the best programme within some budgets.

    Attributes:
        solution: the programme, with its bound and the budgets' shadow prices.
        acceptable: the options among which it was sought, which are as safe as those budgets allow.
    """

    solution: Solution
    acceptable: Mask


@immutable
class Planner:
    """This class finds programmes.

    Attributes:
        totals: the prices, shape (options, structures).
        allowed: the options that each structure has.
        knapsack: what they draw on the study's budgets.
        committed: the programme of the work that is decided already, which fits those.
    """

    totals: Totals
    allowed: Mask
    knapsack: Knapsack
    committed: Rows

    @cached_property
    def least_excess(self) -> Array:
        """Return each structure's excess over the limits where money is no object."""
        return np.asarray(np.where(self.allowed, self.totals.excess, np.inf).min(axis=0))

    @cached_property
    def safest(self) -> Mask:
        """Return the options that keep the limits or, where none does, come nearest to them."""
        return self.allowed & (self.totals.excess <= _SAME_EXCESS * self.least_excess)

    @cached_property
    def least_budget(self) -> tuple[Rows, float]:
        """Return the programme of safest options that needs the least equal budgets, and that amount."""
        return self.knapsack.least_budget(self.safest)

    def best(self) -> Plan:
        """Return the programme of least expected cost, among those that keep the limits as far as the budgets can."""
        return self._plan(self.knapsack, CLOSELY)

    def _plan(self, knapsack: Knapsack, effort: Effort) -> Plan:
        start, acceptable = self.least_budget[0], self.safest
        if not knapsack.fits(start):
            avoidable = np.where(self.safest, 0.0, self.totals.excess - self.least_excess)
            # No bound is reported of this search, so it is spared the rounds that mostly serve to prove one.
            start = knapsack.best(np.where(self.allowed, avoidable, np.inf), self.committed, effort[:2]).choice
            acceptable = self.allowed & (avoidable <= chosen(avoidable, start))
        return Plan(knapsack.best(np.where(acceptable, self.totals.cost, np.inf), start, effort), acceptable)

    def by_budget(self, best: Rows, tick: Callable[[float], None]) -> dict[float, Rows]:
        """Return the best programmes under other budgets, by the factor on the study's own."""
        scaled = {factor: replace(self.knapsack, budgets=factor * self.knapsack.budgets) for factor in _BUDGET_FACTORS}
        others = [factor for factor in scaled if factor != 1 and scaled[factor].fits(self.committed)]
        others = others if self.knapsack.budgets.any() else []
        _ = self.least_budget  # The parts may not be the first to ask for it.
        found = in_parts("budgets", others, lambda by: self._plan(scaled[by], ROUGHLY).solution.choice, list, tick)
        return dict(sorted({1.0: best, **dict(zip(others, found, strict=True))}.items()))

    def lowest_index_first(self, beta: Array) -> Rows:
        """Return the programme that takes the structures by their index until the money is gone, pay as it may.

        Each gets the measure that is best for it alone.

        Args:
            beta: the indices without any work, shape (years, structures).
        """

        def ranked(year: int, options: Rows, worthwhile: Mask) -> tuple[Rows, Array]:
            excess = np.where(self.safest[options], 0.0, self.totals.excess[options])
            return np.lexsort((self.totals.cost[options], excess, ~worthwhile), axis=0)[0], beta[year]

        safer = self.totals.excess * _SAME_EXCESS < self.totals.excess[0]
        return self._by_rule(ranked, safer | (self.totals.cost < self.totals.cost[0]) | (self.totals.outlay > 0))

    def benefit_over_cost(self) -> Rows:
        """Return the programme that takes the measures by what they save for each unit that the budget pays."""
        with quiet():
            ratios = (self.totals.cost[0] - self.totals.cost) / np.maximum(self.totals.account("measures"), 1e-200)

        def ranked(_: int, options: Rows, worthwhile: Mask) -> tuple[Rows, Array]:
            own = np.where(worthwhile, ratios[options], -np.inf)
            return own.argmax(axis=0), -own.max(axis=0)

        return self._by_rule(ranked, self.totals.cost < self.totals.cost[0])

    def _by_rule(self, ranked: Callable[[int, Rows, Mask], tuple[Rows, Array]], worthwhile: Mask) -> Rows:
        """Fill one year after another in the order of a rule. Work that does not fit gives way to the next.

        Args:
            ranked: takes a year, its options and which of them come into question. For each structure it gives the
                position of one among those options, and a rank, of which the least comes first.
        """
        choice, knapsack = self.committed.copy(), self.knapsack
        for year in range(len(knapsack.budgets)):  # Each year takes what the last has left.
            options, over = np.flatnonzero(knapsack.period == year), knapsack.overspent(choice)
            room = -(over[year:].max() if knapsack.carry_over else over[year])
            possible = (worthwhile & self.allowed)[options] & (choice == 0) & (knapsack.outlay[options] <= room)
            picks, rank = ranked(year, options, possible)
            waiting = np.flatnonzero(possible.any(axis=0))
            waiting, outlay = waiting[np.argsort(rank[waiting], kind="stable")], chosen(knapsack.outlay, options[picks])
            while (waiting := waiting[outlay[waiting] <= room]).size:
                taken = waiting[np.cumsum(outlay[waiting]) <= room]
                choice[taken], room, waiting = options[picks[taken]], room - outlay[taken].sum(), waiting[len(taken) :]
        return choice

    def front(self, plan: Plan, seed: int, tick: Callable[[float], None]) -> Rows:
        """Return the programmes that no other beats in both money and deaths, the cheapest first, a row for each.

        Each price of a life gives one by the integer solver. NSGA-II then finds those in between, by letting each
        structure take its option from any of them.
        """
        with quiet():
            money = np.where(plan.acceptable, self.totals.cost - self.totals.account("lives"), np.inf)
        deaths, best = np.where(plan.acceptable, self.totals.deaths, np.inf), plan.solution.choice

        def objectives(choices: Rows) -> Array:
            return np.stack([chosen(money, choices).sum(axis=-1), chosen(deaths, choices).sum(axis=-1)], axis=-1)

        def at_price(price: float) -> Rows:
            return self.knapsack.best(money + price * self.totals.deaths, best, ROUGHLY).choice

        cost, dead = objectives(best)
        if dead <= 0:
            return best[None]
        ends = in_parts("ends", [0.0, 1e4 * max(cost, 1e-12) / dead], at_price, list, tick)
        (least_cost, most_dead), (most_cost, least_dead) = objectives(np.array(ends))
        if most_cost <= least_cost or most_dead <= least_dead:
            return _non_dominated(known := np.array([best, *ends]), objectives(known))
        prices = (most_cost - least_cost) / (most_dead - least_dead) * np.geomspace(0.1, 6, _PRICES_OF_LIFE)
        known = np.array([best, *ends, *in_parts("prices of life", prices.tolist(), at_price, list, tick)])
        known = _non_dominated(known, objectives(known))
        known = self._recombined(known, objectives, seed)
        known = _non_dominated(known, objectives(known))
        return np.array([known[at] for at in np.unique(np.linspace(0, len(known) - 1, _FRONT_POINTS).astype(int))])

    def _recombined(self, parents: Rows, objectives: Callable[[Rows], Array], seed: int) -> Rows:
        """Return the parents, and the programmes of NSGA-II's last population that fit the budgets."""
        differing = np.flatnonzero(np.ptp(parents, axis=0))
        if len(differing) < 2:
            return parents

        def decoded(genes: Array) -> Rows:
            choices = np.tile(parents[0], (len(genes), 1))
            choices[:, differing] = parents[np.minimum(genes.astype(np.intp), len(parents) - 1), differing]
            return choices

        def evaluate(genes: Array) -> tuple[Array, Array]:
            choices = decoded(genes)
            return objectives(choices), np.array([self.knapsack.overspent(choice) for choice in choices])

        # The first population holds the parents, and mixtures of neighbours.
        shares = np.random.default_rng(seed).random((_POPULATION, len(differing)))
        first = np.linspace(0, len(parents) - 1, _POPULATION)[:, None] + shares
        first[: len(parents)] = np.arange(len(parents))[:, None] + 0.5
        bounds = np.tile([0.0, len(parents)], (len(differing), 1))
        last = decoded(evolve_front(evaluate, bounds, first, _GENERATIONS, seed))
        return np.array([choice for choice in (*parents, *last) if self.knapsack.fits(choice)])


def _non_dominated(choices: Rows, objectives: Array) -> Rows:
    """Return the programmes that have fewer deaths than every cheaper one, the cheapest first."""
    order = np.lexsort(objectives.T[::-1])
    fewest = np.minimum.accumulate(np.append(np.inf, objectives[order, 1]))[:-1]
    return np.asarray(choices[order[objectives[order, 1] < fewest]])
