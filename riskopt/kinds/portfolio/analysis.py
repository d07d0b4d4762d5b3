"""This module finds the best programme of a stock through the driver, which verifies the indices that it rests on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from riskopt import tolerances
from riskopt.analysis.context import Context
from riskopt.analysis.yearly_risks import YearlyRisks
from riskopt.arrays import Array, Mask, Rows
from riskopt.diagnostics import USE_INTEGRATION, USE_SAMPLING, Diagnostic, Finding, diagnostic
from riskopt.engine import (
    Answer,
    Assessed,
    CheckedIndex,
    DecidingIndex,
    Driver,
    Failure,
    Judge,
    assess,
    place,
    sized_and_assessed,
)
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.model import NO_MEASURE, Stock
from riskopt.kinds.portfolio.pricing import LIMITS, Pricing, breaks, check_committed, utilisation
from riskopt.kinds.portfolio.programmes import Plan, Planner
from riskopt.kinds.portfolio.records import Records
from riskopt.kinds.portfolio.result import PortfolioResult
from riskopt.optimise.knapsack import Knapsack
from riskopt.results.base import FrozenDict
from riskopt.study.model.batches import Model
from riskopt.study.names.changes import CHANGE

_NEAR_A_LIMIT = 0.1  # From this utilisation on, an error of the method could carry a structure past a limit.
_PROGRESS = 0.05, 0.7, 0.8, 0.9, 1.0  # The prices, the check, the other budgets and the front lie between these.


@immutable
class _Found:
    """This holds the best programme on the changed structures as the driver's last method has them."""

    model: Model
    planner: Planner
    plan: Plan
    risks: YearlyRisks


def analyse(stock: Stock, context: Context) -> PortfolioResult:
    """Return the best programme, with the reason for each work and the programmes that stand beside it."""
    driver = Driver(context)
    as_is = driver.refine(stock.as_is, lambda model: Answer(None, sized_and_assessed(model)))
    new = {
        number: driver.refine(stock.new, partial(_as_new, stock, as_is.designs, number))
        for number, measure in enumerate(stock.measures)
        if stock.new and measure.replaces
    }
    pricing = Pricing(stock, as_is.designs, {number: answer.designs for number, answer in new.items()})
    options = pricing.options
    knapsack = Knapsack(pricing.outlay[options.measure], options.year, stock.budgets, stock.carry_over)
    check_committed(pricing, knapsack.overspent(pricing.committed))
    found = driver.solve(stock.changed, partial(_question, pricing, knapsack, _stage(context, 0))).value
    choice = found.plan.solution.choice

    # What the works are worth rests on the structures as they are, and most on the one with the greatest risk.
    risk = (pricing.without.failures + pricing.without.lives).sum(axis=0)
    driver.verify(_weighted(stock.as_is, risk + 1e-9 * risk.max() + 1e-300), as_is, "Without measures")
    for number, answer in new.items():
        if stock.new and (built := options.measure[choice] == number).any():
            driver.verify(_weighted(stock.new, built), answer, f"After '{stock.measures[number].name}'")

    planner, has_deaths = found.planner, pricing.without.deaths.any()
    by_budget = {1.0: choice} if context.brief else planner.by_budget(choice, _stage(context, 2))
    front: Iterable[Rows] = ()
    if has_deaths and not context.brief:
        front = planner.front(found.plan, context.seed, _stage(context, 3))
    records = Records(pricing, found.model, planner, found.plan, found.risks)
    heading = driver.heading(records.warnings())
    heading.update({"warnings": tuple(dict.fromkeys(heading["warnings"])), "intervals": FrozenDict()})
    return records.result(by_budget, front, heading)


def _stage(context: Context, number: int) -> Callable[[float], None]:
    start, end = _PROGRESS[number : number + 2]
    return lambda done: context.tick(start + done * (end - start))


def _weighted(model: Model, weights: Array | Mask) -> Model:
    return replace(model, situations=replace(model.situations, weight=weights / weights.sum()))


def _as_new(stock: Stock, as_is: Sequence[Assessed], number: int, model: Model) -> Answer[None]:
    """Return the structures that a measure builds, which have the old sizes unless it sets others."""
    change = np.where(stock.measures[number].eligible, float(number), NO_MEASURE)
    pairs = zip(model.batches, as_is, strict=True)
    return Answer(None, [assess(batch, old.sizes, free={CHANGE: change[batch.rows]}) for batch, old in pairs])


def _question(pricing: Pricing, knapsack: Knapsack, tick: Callable[[float], None], model: Model) -> Answer[_Found]:
    planner = Planner(pricing.table(model, tick), pricing.allowed, knapsack, pricing.committed)
    plan = planner.best()
    measure, year = pricing.options.measure[plan.solution.choice], pricing.options.year[plan.solution.choice]
    designs = []
    for number, (batch, old) in enumerate(zip(model.batches, pricing.as_is, strict=True)):
        inputs = pricing.inputs(number, np.arange(len(batch.rows)), measure[batch.rows], year[batch.rows])
        designs.append(assess(batch, old.sizes, free=inputs))
    risks = pricing.risks(model, measure, year)
    judges = partial(_judges, pricing, designs, risks, measure, year)
    return Answer(_Found(model, planner, plan, risks), designs, judges=judges)


def _judges(pricing: Pricing, designs: list[Assessed], risks: YearlyRisks, measure: Rows, year: Rows) -> list[Judge]:
    """Return a judge for the structure and the year that come nearest to each limit without breaking it."""
    judges = []
    for limit, ratios in zip(LIMITS, utilisation(risks, pricing.stock.least_beta), strict=True):
        kept = np.where(breaks(ratios), 0.0, ratios)
        at, row = map(int, np.unravel_index(kept.argmax(), kept.shape))
        if kept[at, row] < _NEAR_A_LIMIT:
            continue
        ratio, state, situation = float(kept[at, row]), designs, ""
        if measure[row] == NO_MEASURE or at < year[row]:
            state = list(pricing.as_is)
        elif measure[row] in pricing.new:
            state, at = list(pricing.new[measure[row]]), at - int(year[row])
            situation = f"the new '{pricing.stock.structures.names[row]}'"
        assessed, position = place(state, row)
        failures = [Failure(name, year=at if assessed.problem.span else None) for name in assessed.limit_states]
        failure = failures[int(np.argmin([assessed.index(failure)[position] for failure in failures]))]
        failure = replace(failure, name=None) if assessed.problem.cut_sets and limit == "least_beta" else failure
        index = DecidingIndex(assessed, position, failure, f"nearest to {limit}", situation=situation)
        judges.append(Judge([index], partial(_broken, limit, ratio)))
    return judges


def _broken(limit: str, ratio: float, checked: Sequence[CheckedIndex], deviations: float) -> list[Diagnostic]:
    """Return a diagnostic if the sampled index of the structure that comes nearest to a limit breaks it."""
    index = checked[0].index
    ratio *= float(np.exp(special.log_ndtr(-checked[0].sampled(-deviations)) - special.log_ndtr(-index.beta)))
    advice = USE_SAMPLING if index.assessed.batch.solver.integrates else USE_INTEGRATION
    found = diagnostic(Finding.LIMIT_BROKEN, advice, name=limit, situation=index.place, ratio=ratio)
    return [found] * (ratio > tolerances.LIMIT_FACTOR)
