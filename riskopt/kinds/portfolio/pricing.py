"""This module prices what can be done to each structure: nothing, or one measure in one year.

The years before a measure are those of the structure as it is, so all options of one structure share them exactly.
Years count from 0 here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.analysis.in_parts import in_parts
from riskopt.analysis.yearly_risks import YearlyChances, YearlyRisks, flowing, yearly_chances, yearly_risks
from riskopt.arrays import Array, Mask, Rows, chunks, quiet, spread
from riskopt.engine import Assessed
from riskopt.errors import StudyError
from riskopt.formula.evaluator import Inputs, evaluate, take_inputs
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.model import NO_MEASURE, Stock
from riskopt.risk.life_safety import LIMITS as RISK_LIMITS
from riskopt.study.model.batches import Batch, Model
from riskopt.study.names.changes import CHANGE, UNTIL

LIMITS = (*RISK_LIMITS, "least_beta")
ACCOUNTS = ("measures", "yearly_costs", "failures", "lives", "upkeep")
_YEARS_AT_ONCE = 60_000  # A block holds so many years of all its options' lives, which take about a second.
_WITHIN = 1 + 1e-9  # A limit holds up to this utilisation.


@immutable
class Totals:
    """This holds some options over their whole service life. The options are on the last axes.

    Attributes:
        outlay: what the budget pays.
        accounts: the present values, in the order of `ACCOUNTS`.
        deaths: their expected number.
        excess: the sum of the risk over its limit, over the years that break one. It is 0 where all limits hold.
    """

    outlay: Array
    accounts: Array
    deaths: Array
    excess: Array

    @cached_property
    def cost(self) -> Array:
        """Return the expected cost, which is infinite where an option is barred."""
        return np.asarray(self.accounts.sum(axis=0))

    def account(self, name: str) -> Array:
        """Return the present value of one account."""
        return np.asarray(self.accounts[ACCOUNTS.index(name)])


@immutable
class Options:
    """This numbers the options. The first is to do nothing, and the others are each measure in each year."""

    measure: Rows
    year: Rows

    @classmethod
    def of(cls, stock: Stock) -> Options:
        """Return the options of a stock."""
        measure, year = np.divmod(np.arange(len(stock.measures) * len(stock.budgets)), len(stock.budgets))
        return cls(np.append(NO_MEASURE, measure), np.append(0, year))


def utilisation(risks: YearlyRisks, least_beta: Array) -> Array:
    """Return the risk over each of `LIMITS`, shape (limits, years, structures)."""
    with quiet():
        ratio = np.exp(special.log_ndtr(-risks.beta) - special.log_ndtr(-least_beta)) * np.isfinite(least_beta)
    return np.concatenate([risks.utilisation, ratio[None]])


def breaks(ratios: Array) -> Mask:
    """Return where a utilisation breaks its limit."""
    return ratios > _WITHIN


class Pricing:
    """This class prices measures on a stock whose structures have been assessed as they are, and as new.

    Args:
        as_is: the structures without a measure, by batch.
        new: by the number of each measure that replaces, the structures that it builds.
    """

    def __init__(self, stock: Stock, as_is: Sequence[Assessed], new: Mapping[int, Sequence[Assessed]]) -> None:
        self.stock, self.as_is, self.new, self.options = stock, as_is, new, Options.of(stock)
        self._chances = [yearly_chances(assessed, stock.years) for assessed in as_is]
        self._as_new = {key: [yearly_chances(part, stock.years) for part in parts] for key, parts in new.items()}
        self._risks = [
            yearly_risks(assessed.batch, chances, assessed.inputs, np.arange(assessed.problem.count))
            for assessed, chances in zip(as_is, self._chances, strict=True)
        ]
        # These have a last row of zeros, which `NO_MEASURE` picks.
        self.outlay, self.yearly_cost = self._amounts("cost"), self._amounts("yearly_cost")
        fixed = stock.committed
        own = self.outlay[fixed.measure, fixed.rows]
        self.outlay[fixed.measure, fixed.rows] = np.where(np.isnan(fixed.cost), own, fixed.cost)

    def _amounts(self, key: str) -> Array:
        for assessed in self.as_is:
            assessed.batch.check(assessed.inputs)
        values = [
            [evaluate(formula, part.inputs) for formula, part in zip(getattr(measure, key), self.as_is, strict=True)]
            for measure in self.stock.measures
        ]
        return np.array([*map(self.stock.as_is.gather, values), np.zeros(self.stock.as_is.situations.count)])

    @cached_property
    def allowed(self) -> Mask:
        """Return which options each structure has, shape (options, structures)."""
        stock, options, fixed = self.stock, self.options, self.stock.committed
        eligible = np.array([*(measure.eligible for measure in stock.measures), np.ones_like(stock.service_life, bool)])
        allowed: Mask = eligible[options.measure] & (options.year[:, None] < stock.service_life)
        allowed[:, fixed.rows] = np.arange(len(allowed))[:, None] == self.committed[fixed.rows]
        return allowed

    @cached_property
    def committed(self) -> Rows:
        """Return the programme that holds only the work which is decided already."""
        fixed, choice = self.stock.committed, np.zeros(len(self.stock.service_life), dtype=np.intp)
        choice[fixed.rows] = 1 + fixed.measure * len(self.stock.budgets) + fixed.year
        return choice

    @cached_property
    def without(self) -> YearlyRisks:
        """Return the years of all structures without any measure."""
        return self._gathered(self._risks)

    def table(self, model: Model, tick: Callable[[float], None]) -> Totals:
        """Return the totals of all options, shape (options, structures). Doing nothing is priced even where barred.

        Args:
            model: the changed structures, by whatever method the driver has reached.
        """
        options, allowed, blocks = self.options, self.allowed.copy(), []
        allowed[0] = True
        for number, batch in enumerate(model.batches):
            ages = batch.problem.span.age if batch.problem.span else np.zeros(batch.problem.count)
            most = _YEARS_AT_ONCE // int(len(allowed) * (self.stock.years + ages.mean()))
            # The engine integrates the structures of one age together.
            blocks += [(number, part) for part in chunks(np.argsort(ages, kind="stable"), max(most, 1))]

        def priced(block: tuple[int, Rows]) -> tuple[Rows, Rows, Totals]:
            number, part = block
            option, column = np.nonzero(allowed[:, model.batches[number].rows[part]])
            work = model, number, part[column], options.measure[option], options.year[option]
            return option, model.batches[number].rows[part[column]], self._totals(*work)

        def joined(parts: list[tuple[Rows, Rows, Totals]]) -> Totals:
            outlay, deaths, excess = np.zeros((3, *allowed.shape))
            whole = Totals(outlay, np.full((len(ACCOUNTS), *allowed.shape), np.inf), deaths, excess)
            for option, rows, totals in parts:
                for entry in fields(Totals):
                    getattr(whole, entry.name)[..., option, rows] = getattr(totals, entry.name)
            return whole

        return in_parts("prices", blocks, priced, joined, tick)

    def totals(self, model: Model, measure: Rows, year: Rows) -> Totals:
        """Return the totals of one option for each structure, whose year may lie after those of the budgets."""
        parts = [
            self._totals(model, number, np.arange(len(batch.rows)), measure[batch.rows], year[batch.rows])
            for number, batch in enumerate(model.batches)
        ]
        return Totals(*(model.gather([getattr(part, entry.name) for part in parts]) for entry in fields(Totals)))

    def risks(self, model: Model, measure: Rows, year: Rows) -> YearlyRisks:
        """Return the years of all structures under a programme."""
        parts = [
            self._years(model, number, np.arange(len(batch.rows)), measure[batch.rows], year[batch.rows])
            for number, batch in enumerate(model.batches)
        ]
        return self._gathered(parts)

    def inputs(self, number: int, positions: Rows, measure: Rows, year: Rows) -> Inputs:
        """Return what the changed problem of a batch reads, for some of its structures."""
        assessed = self.as_is[number]
        age = assessed.problem.span.age[positions] if assessed.problem.span else 0
        sizes = {name: spread(size, assessed.problem.count) for name, size in assessed.sizes.items()}
        return {**take_inputs(sizes, positions), CHANGE: measure * 1.0, UNTIL: age + year * 1.0}

    def _gathered(self, parts: Sequence[YearlyRisks]) -> YearlyRisks:
        gather = self.stock.as_is.gather
        return YearlyRisks(*(gather([getattr(part, entry.name) for part in parts]) for entry in fields(YearlyRisks)))

    def _totals(self, model: Model, number: int, positions: Rows, measure: Rows, year: Rows) -> Totals:
        batch, risks = self.as_is[number].batch, self._years(model, number, positions, measure, year)
        assert batch.costs is not None
        rows, rate = batch.rows[positions], spread(batch.costs.interest_rate, len(batch.rows))[positions]
        outlay, later = self.outlay[measure, rows], np.arange(self.stock.years)[:, None] >= year
        running = self.yearly_cost[measure, rows] * (flowing(batch.costs, self.stock.years, positions) * later).sum(0)
        accounts = [
            outlay * np.exp(-rate * year),
            running,
            *np.sum([risks.failures, risks.lives, risks.upkeep], axis=1),
        ]
        worst = utilisation(risks, self.stock.least_beta[rows]).max(axis=0)
        return Totals(outlay, np.array(accounts), risks.deaths.sum(axis=0), (worst * breaks(worst)).sum(axis=0))

    def _years(self, model: Model, number: int, positions: Rows, measure: Rows, year: Rows) -> YearlyRisks:
        """Return the years of some structures of a batch, which may recur, each with its own measure and year."""
        found = self._risks[number].take(positions)
        replaces = np.isin(measure, list(self.new))
        groups = [(None, ~replaces & (measure != NO_MEASURE)), *((key, measure == key) for key in self.new)]
        for key, which in ((key, np.flatnonzero(members)) for key, members in groups if members.any()):
            own, waited = positions[which], year[which]
            inputs = self.inputs(number, own, measure[which], waited)
            batch = model.batches[number] if key is None else self.new[key][number].batch
            chances = self._changed(batch, own, inputs) if key is None else self._as_new[key][number].take(own)
            if key is not None or not batch.problem.span:
                chances = chances.following(self._chances[number].take(own), waited, batch, key is not None)
            risks = yearly_risks(batch, chances, inputs, own).after(found.take(which), waited)
            for entry in fields(YearlyRisks):
                getattr(found, entry.name)[..., which] = getattr(risks, entry.name)
        return found

    def _changed(self, batch: Batch, positions: Rows, inputs: Inputs) -> YearlyChances:
        """Return the probabilities of changed structures. Without a span, one assessment serves every year."""
        distinct = again = np.arange(len(positions))
        if not batch.problem.span:
            _, distinct, again = np.unique([inputs[CHANGE], positions], True, True, axis=1)
        at, rows = take_inputs(inputs, distinct), positions[distinct]
        states = {name: batch.solver.assess(name, at, rows=rows) for name in batch.problem.limit_states}
        return yearly_chances(Assessed(batch, {}, at, states), self.stock.years).take(again.ravel())


def check_committed(pricing: Pricing, overspent: Array) -> None:
    """Raise an error if the work that is decided passes a budget by itself."""
    for year in np.flatnonzero(overspent > 0)[:1].tolist():
        place = pricing.stock.as_is.batches[0].scope.layer.place("portfolio", "committed")
        raise StudyError(
            f"This work alone passes the budget by {overspent[year]:.6g} in year {year + 1}. Raise the 'budget', or "
            "give work that is paid from other funds its own 'cost: 0'.",
            place,
        )
