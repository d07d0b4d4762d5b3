"""This module writes the programmes of a stock into its result, and warns where life safety is not met."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from riskopt.analysis.context import numbers
from riskopt.analysis.yearly_risks import YearlyRisks
from riskopt.arrays import Array, Mask, Rows, quiet, spread
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.errors import listed
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.model import NO_MEASURE
from riskopt.kinds.portfolio.pricing import ACCOUNTS, LIMITS, Pricing, breaks, utilisation
from riskopt.kinds.portfolio.programmes import GAP, Plan, Planner
from riskopt.kinds.portfolio.result import (
    Breach,
    BudgetPoint,
    FrontPoint,
    PortfolioResult,
    Programme,
    Structure,
    Work,
    Year,
    YearlyRisk,
)
from riskopt.optimise.knapsack import chosen
from riskopt.results.base import FrozenDict, in_bulk
from riskopt.risk.life_quality import life_quality_margin
from riskopt.study.model.batches import Model

_BREACHES = {
    "budget": (
        "The budget cannot keep the limits of life safety: {structures} would break them. The programme lowers the "
        "excess risk as far as the money goes.",
        "A budget of {least:,.12g} in every year would do.",
    ),
    "measures": (
        "No measure keeps the limits of life safety in {structures}, whatever the budget.",
        "Add a stronger measure, or one that closes the structure.",
    ),
    "committed": (
        "With the work that is committed, {structures} would break the limits of life safety.",
        "Commit an earlier year or a stronger measure, or leave the choice to the programme.",
    ),
}
_LIVES_LEFT = (
    "The budget leaves {structures} without any work, although a measure would save lives there for less than 'swtp'. "
    "By the Life Quality Index that is not acceptable."
)
_GAP = "The programme is proved to lie only within {gap:.1%} of the best one, so a somewhat cheaper one may exist."


@immutable
class Records:
    """This class holds the best programme with all that explains it.

    Attributes:
        model: the changed structures, by the method that has priced them.
        risks: the years of every structure under the programme.
    """

    pricing: Pricing
    model: Model
    planner: Planner
    plan: Plan
    risks: YearlyRisks

    @property
    def choice(self) -> Rows:
        """Return the option of each structure."""
        return self.plan.solution.choice

    @cached_property
    def gap(self) -> float:
        """Return the share by which the proved bound lies below the expected cost."""
        cost = float(chosen(self.planner.totals.cost, self.choice).sum())
        return max(1 - float(self.plan.solution.bound) / cost, 0.0) if cost else 0.0

    @cached_property
    def least_budget(self) -> float | None:
        """Return the least equal budget that keeps the limits, rounded up to five digits, or None without limits."""
        stock, least = self.pricing.stock, self.planner.least_budget[1]
        if not (np.isfinite(stock.least_beta).any() or any(batch.life_safety.limits for batch in stock.as_is.batches)):
            return None
        if chosen(
            self.planner.safest, self.choice
        ).all():  # The search for the least one is not exact in a large stock.
            least = min(least, self.planner.knapsack.needed(self.choice))
        digits = 4 - math.floor(math.log10(least)) if least else 0
        return round(math.ceil(least * (1 - 1e-13) * 10.0**digits) / 10.0**digits, digits)

    @cached_property
    def breaches(self) -> tuple[Breach, ...]:
        """Return the structures that break a limit, the worst first."""
        ratios, names = utilisation(self.risks, self.pricing.stock.least_beta), self.pricing.stock.structures.names
        broken, worst = breaks(ratios), ratios.max(axis=(0, 1))
        causes = np.where(self.planner.least_excess > 0, "measures", "budget")
        causes = np.where(self.pricing.committed > 0, "committed", causes)
        return tuple(
            Breach(
                names[row],
                _limits(broken[..., row]),
                int(broken[..., row].any(axis=0).argmax()) + 1,
                int(broken[..., row].any(axis=0).sum()),
                float(worst[row]),
                str(causes[row]),
            )
            for row in np.argsort(-worst, kind="stable")[: np.count_nonzero(breaks(worst))].tolist()
        )

    def warnings(self) -> list[Diagnostic]:
        """Return what the programme leaves unsafe, and a warning if it is not proved to be near the best."""
        found, totals = [], self.planner.totals
        for cause, (finding, remedy) in _BREACHES.items():
            if names := [breach.structure for breach in self.breaches if breach.cause == cause]:
                found.append(diagnostic(finding, remedy.format(least=self.least_budget), structures=_named(names)))
        with quiet():
            price = np.sum([totals.account(name) for name in ("measures", "yearly_costs", "upkeep")], axis=0)
            saved = totals.account("lives")[0] - totals.account("lives")
            owed = (life_quality_margin(price - price[0], saved) > 0) & (totals.cost < totals.cost[0])
        if (left := (owed & self.planner.safest).any(axis=0) & (self.choice == 0)).any():
            names = np.array(self.pricing.stock.structures.names, dtype=object)[left].tolist()
            found.append(diagnostic(_LIVES_LEFT, "Raise the 'budget'.", structures=_named(names)))
        return found + [diagnostic(_GAP, gap=self.gap)] * (self.gap > GAP)

    def result(
        self, by_budget: Mapping[float, Rows], front: Iterable[Rows], heading: Mapping[str, Any]
    ) -> PortfolioResult:
        """Return the result, given the programmes under other budgets and along the front."""
        stock, planner, without = self.pricing.stock, self.planner, self.pricing.without
        choices = {
            "best": self.choice,
            "benefit-over-cost": planner.benefit_over_cost(),
            "lowest-index-first": planner.lowest_index_first(without.beta),
            "none": np.zeros_like(self.choice),
        }
        programmes = FrozenDict({name: self._programme(choice) for name, choice in choices.items()})
        least, mean_budget = stock.least_beta, float(stock.budgets.mean())
        return PortfolioResult(
            expected_cost=programmes["best"].expected_cost,
            expected_cost_without=programmes["none"].expected_cost,
            gap=self.gap,
            shadow_price=float(self.plan.solution.shadow_prices.sum()),
            least_budget=self.least_budget,
            least_beta=float(least[0]) if np.isfinite(least[0]) and (least == least[0]).all() else None,
            carry_over=stock.carry_over,
            works=self._works(),
            by_year=self._by_year(),
            breaches=self.breaches,
            programmes=programmes,
            by_budget=tuple(BudgetPoint(by, by * mean_budget, self._programme(own)) for by, own in by_budget.items()),
            front=tuple(
                FrontPoint(point.expected_cost - point.costs["lives"], point.expected_deaths, point.works)
                for point in map(self._programme, front)
            ),
            yearly_risk=YearlyRisk(
                *(tuple(risks.failures.sum(axis=1).tolist()) for risks in (self.risks, without)),
                *(tuple(risks.deaths.sum(axis=1).tolist()) for risks in (self.risks, without)),
                *(tuple(numbers(risks.beta.min(axis=1))) for risks in (self.risks, without)),
            ),
            situations=self._structures(),
            **heading,
        )

    def _programme(self, choice: Rows) -> Programme:
        totals = self.planner.totals
        costs = FrozenDict({name: float(chosen(totals.account(name), choice).sum()) for name in ACCOUNTS})
        cost, deaths, spent = (float(chosen(by, choice).sum()) for by in (totals.cost, totals.deaths, totals.outlay))
        works, breaches = np.count_nonzero(choice), np.count_nonzero(chosen(totals.excess, choice))
        return Programme(cost, costs, deaths, spent, int(works), int(breaches))

    def _by_year(self) -> tuple[Year, ...]:
        knapsack, years = self.planner.knapsack, len(self.planner.knapsack.budgets)
        works = np.bincount(knapsack.period[self.choice[self.choice > 0]], minlength=years)
        columns = knapsack.budgets, knapsack.spent(self.choice), works, self.plan.solution.shadow_prices
        return tuple(map(Year, range(1, years + 1), *(column.tolist() for column in columns)))

    def _works(self) -> tuple[Work, ...]:
        pricing, totals, stock, choice = self.pricing, self.planner.totals, self.pricing.stock, self.choice
        measure, year = pricing.options.measure[choice], pricing.options.year[choice]
        delayed = pricing.totals(self.model, np.where(year + 1 < stock.service_life, measure, NO_MEASURE), year + 1)
        risk, cost = totals.account("failures") + totals.account("lives"), chosen(totals.cost, choice)
        rows = np.flatnonzero(choice)
        rows = rows[np.lexsort(((cost - totals.cost[0])[rows], year[rows]))]
        is_needed = chosen(totals.excess, choice) < totals.excess[0]
        broken = breaks(utilisation(pricing.without, stock.least_beta))

        def reason(row: int) -> str:
            if pricing.committed[row]:
                return "committed"
            return ", ".join(_limits(broken[..., row])) if is_needed[row] else "pays"

        def column(values: Array | Mask) -> list[Any]:
            return list(values[rows].tolist())

        works = in_bulk(
            Work,
            len(rows),
            year=(year[rows] + 1).tolist(),
            structure=[stock.structures.names[row] for row in rows.tolist()],
            measure=[stock.measures[number].name for number in measure[rows].tolist()],
            cost=column(chosen(totals.outlay, choice)),
            reason=map(reason, rows.tolist()),
            yearly_cost=column(chosen(pricing.yearly_cost, measure)),
            risk_removed=column(risk[0] - chosen(risk, choice)),
            deaths_avoided=column(totals.deaths[0] - chosen(totals.deaths, choice)),
            net_benefit=column(totals.cost[0] - cost),
            delay_cost=column(delayed.cost - cost),
            delay_breaks_limit=column(delayed.excess > chosen(totals.excess, choice) + 0.5),
            beta_before=numbers(chosen(pricing.without.beta, year)[rows]),
            beta_after=numbers(chosen(self.risks.beta, year)[rows]),
            kept=[FrozenDict(stock.structures.kept[row]) for row in rows.tolist()],
        )
        return tuple(works)

    def _structures(self) -> tuple[Structure, ...]:
        pricing, stock, choice = self.pricing, self.pricing.stock, self.choice
        names = np.array([*(measure.name for measure in stock.measures), None], dtype=object)
        designs = [FrozenDict[float]()] * len(choice)
        for assessed in (part for part in pricing.as_is if part.sizes):
            sizes = np.array([spread(size, assessed.problem.count) for size in assessed.sizes.values()])
            for row, own in zip(assessed.batch.rows.tolist(), sizes.T.tolist(), strict=True):
                designs[row] = FrozenDict(zip(assessed.sizes, own, strict=True))
        structures = in_bulk(
            Structure,
            len(choice),
            structure=stock.structures.names,
            labels=map(FrozenDict, stock.structures.labels),
            kept=map(FrozenDict, stock.structures.kept),
            design=designs,
            measure=names[pricing.options.measure[choice]].tolist(),
            year=np.where(choice > 0, pricing.options.year[choice] + 1, np.array(None)).tolist(),
            beta=numbers(self.risks.beta.min(axis=0)),
            beta_without=numbers(pricing.without.beta.min(axis=0)),
            risk=(self.risks.failures + self.risks.lives).sum(axis=0).tolist(),
            risk_without=(pricing.without.failures + pricing.without.lives).sum(axis=0).tolist(),
        )
        return tuple(structures)


def _limits(broken: Mask) -> tuple[str, ...]:
    """Return the names of the limits that one structure breaks in any year, from its table by limit and year."""
    return tuple(name for name, years in zip(LIMITS, broken, strict=True) if years.any())


def _named(names: list[str]) -> str:
    quoted = listed((f"'{name}'" for name in names), 5)
    return quoted if len(names) == 1 else f"{len(names):,} structures ({quoted})"
