"""This module defines the expected cost: by Rackwitz's (2000) renewal model, or Holický's for one working life.

With renewal the present value is C + (C + D) w / r + H P / (T r), for construction C, demolition D, obsolescence rate
w, interest rate r, and a failure that costs H and has the probability P in the reference period T. For one working life
the sum of its discounted years stands for 1 / r (Holický, Diamantidis and Sýkora, Eq. 3 and 4). Values are by structure
on their last axis; leading axes are trials.

A risk is the product of two parts that are found apart. `unit_costs` gives what a failure brings, and `Frequency` how
often and when it comes. An uncertain loss counts with its mean, given the failure.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, quiet, take
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.designs import Designs
from riskopt.reliability.lifetime.span import CERTAIN, Afterwards, Measure, discount_factors
from riskopt.reliability.loss_formulas import LossFormulas
from riskopt.reliability.losses import figures
from riskopt.reliability.losses.quadrature import tied_by_evidence, variables_of
from riskopt.reliability.problem import Problem
from riskopt.risk.consequences import NOTHING, Consequence, Loss, UncertainLoss
from riskopt.risk.loss_distribution import Amount, LossDistribution

__all__ = ["NOTHING", "Consequence", "CostModel", "CostTerms", "Outcomes", "worst_year"]

_UNDISCOUNTED = 1e-7  # This stands for a rate of 0 in a quotient.
_FINER = 4  # An F-N curve that is added to another needs so many times its points.


class UnitCosts(NamedTuple):
    """This holds what each thing costs when it happens, at some sizes."""

    construction: Value
    demolition: Value
    upkeep: Value
    losses: Mapping[str, Loss]  # They are by limit state.


class Frequency(NamedTuple):
    """This says how often one limit state is reached, whatever that costs.

    Attributes:
        failed: its probability in the reference period or the span. Of one that is restored, that in a mean year.
        damaged: the probability that an element fails and the system stands.
        yearly: its mean probability in a year.
        worst_year: the most that one year can hold.
        worth: the present value of paying 1 at each failure, per unit of `failed`.
        remaining: the discounted years from the start of its year to the end of the service life, per unit of `failed`.
    """

    failed: Value
    damaged: Value
    yearly: Value
    worst_year: Value
    worth: Value
    remaining: Value | None  # It is None where no benefit is lost for good.


@immutable
class Outcomes:
    """This holds the probabilities of one limit state, as in `Frequency`, and the present value of each outcome."""

    failed: Value
    damaged: Value
    failure_cost: Value
    repair_cost: Value
    fatalities: Value
    yearly: Value
    worst_year: Value
    lost_benefit: Value = 0.0  # This is a part of the failure's cost.

    @property
    def risk(self) -> Value:
        """Return the expected present value of the losses."""
        return self.failed * self.failure_cost + self.damaged * self.repair_cost


@immutable
class CostTerms:
    """This holds what is paid for certain for sized structures, by account, and the outcomes of each limit state."""

    certain: Mapping[str, Value]
    outcomes: Mapping[str, Outcomes]
    tolls: Callable[[], Mapping[str, Amount]] = dict  # It gives the uncertain fatalities, which only a limit reads.

    @property
    def spent(self) -> Value:
        """Return all that is paid for certain."""
        return sum(self.certain.values())

    @property
    def risk(self) -> Value:
        """Return the expected losses. Those of the limit states add, whether or not they fail in the same year."""
        return sum(outcome.risk for outcome in self.outcomes.values())

    @property
    def worst_years(self) -> dict[str, tuple[Value, Amount]]:
        """Return the probability of the worst year and the fatalities, by limit state."""
        tolls = self.tolls()
        return {name: (way.worst_year, tolls.get(name, way.fatalities)) for name, way in self.outcomes.items()}

    def expected(self) -> Value:
        """Return the expected total of each structure."""
        return self.spent + self.risk


@immutable
class CostModel:
    """This holds the costs of a batch. Formulas may depend on sizes, and rates are yearly and continuous."""

    construction: Expr
    demolition: Expr
    consequences: Mapping[str, Consequence]
    interest_rate: Value
    obsolescence_rate: Value
    service_life: Value | None
    reference_period: float
    years: int | None = None  # The years of a span are weighed one by one.
    discounted: Measure = "owner"  # The engine calls its indices at this interest rate so.
    upkeep: Expr = NOTHING  # It is yearly, as the benefit is.
    benefit: Value | None = None
    afterwards: Mapping[str, Afterwards] = field(default_factory=dict)  # It holds the limit states that state it.
    uncertain: Mapping[str, UncertainLoss] = field(default_factory=dict)  # It holds those with a random loss.

    @property
    def formulas(self) -> list[Expr]:
        """Return all formulas through which a size reaches a cost."""
        parts = [part for consequence in self.consequences.values() for part in consequence.formulas]
        return [self.construction, self.demolition, self.upkeep, *parts]

    def ends_service(self, name: str) -> bool:
        """Tell whether a failure ends the benefit until the structure is rebuilt. It does unless it says otherwise."""
        return self.afterwards.get(name, "lost") == "lost"

    @cached_property
    def _lost(self) -> list[str]:
        return [name for name, afterwards in self.afterwards.items() if afterwards == "lost"]

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator.of(self.formulas)

    @cached_property
    def _given_failure(self) -> dict[str, LossFormulas]:
        return {name: loss.given_failure for name, loss in self.uncertain.items() if loss.given_failure}

    def given_failure(self, problem: Problem) -> dict[str, LossFormulas]:
        """Return the losses that the engine must take given their failure, by limit state.

        Raises:
            AnalysisError: an observation of the problem bears on a random loss.
        """
        seen = {v for name in problem.observed for v in problem.with_observed_states.limit_states[name].variables}
        for name, loss in self.uncertain.items() if seen else ():
            read = {*variables_of([loss.cost, loss.fatalities], problem)}
            read |= {*problem.limit_states[name].variables} if loss.given_failure else set()
            if shared := sorted(seen & (read | tied_by_evidence(read, problem))):
                raise AnalysisError(
                    f"The random loss of '{name}' depends on {listed(shared)}, and cannot follow what the tree has "
                    "observed of that. Give the loss a random variable of its own."
                )
        return self._given_failure

    def at(self, designs: Designs, measure: Measure = "lifetime") -> Inputs:
        """Return the sizes with the means that are taken given a failure, whose years are weighed as in a measure."""
        inputs = dict(designs.inputs)
        for name, loss in self._given_failure.items():
            inputs |= figures.means(designs.indices, name, loss, measure)
        return inputs

    def death_tolls(self, inputs: Inputs, rows: Rows | slice = slice(None)) -> dict[str, Amount]:
        """Return the fatalities of each limit state: their distribution if they are random, and else their number."""
        tolls: dict[str, Amount] = {
            name: loss.fatalities for name, loss in self.unit_costs(inputs, rows).losses.items()
        }
        for name, loss in self.uncertain.items():
            if loss.toll:
                tolls[name] = loss.toll.take(rows).scaled(Evaluator.of([loss.factor]).take(rows)(inputs)[0])
        return tolls

    def _tolls_at(self, designs: Designs, rows: Rows | slice) -> dict[str, Amount]:
        tolls, finer = self.death_tolls(self.at(designs), rows), _FINER if len(self.consequences) > 1 else 1
        for name, loss in self._given_failure.items():
            if loss.fatalities is not None:
                tolls[name] = LossDistribution.through(*figures.fatalities(designs.indices, name, loss, finer))
        return tolls

    def unit_costs(self, inputs: Inputs, rows: Rows | slice = slice(None)) -> UnitCosts:
        """Return the costs of some structures at their sizes, before any probability or discount.

        Where a loss depends on its failure, the inputs must come from `at`.
        """
        for name, given in self._given_failure.items():
            if not given.means.keys() <= inputs.keys():
                raise AnalysisError(
                    f"This kind of study cannot take the loss of '{name}' given its failure. Give the loss a random "
                    "variable of its own."
                )
        construction, demolition, upkeep, *parts = self._evaluator.take(rows)(inputs)
        width = len(Loss._fields)
        losses = {name: Loss(*parts[width * k : width * (k + 1)]) for k, name in enumerate(self.consequences)}
        return UnitCosts(construction, demolition, upkeep, losses)

    def certain(self, inputs: Inputs) -> Value:
        """Return construction, obsolescence and upkeep together, for structures that never fail."""
        construction, demolition, upkeep, _ = self.unit_costs(self.at(Designs(inputs, {})))
        renewals = self._renewals(slice(None)) if self.years is None else self._cycle(0.0, 0.0, slice(None))[1]
        return construction + (construction + demolition) * renewals + upkeep * self.annuity()

    def annuity(self, rows: Rows | slice = slice(None)) -> Value:
        """Return the present value of 1 a year, flowing for the service life or for ever."""
        rate = take(self.interest_rate, rows)
        if self.service_life is not None:
            return _flowing(take(self.service_life, rows), rate)
        with quiet():
            return np.where(rate > 0, 1 / rate, 0.0)  # Without a rate nothing may flow.

    def discounts(self) -> Array:
        """Return the present value of 1 that is paid at the end of each year of the span, for one structure."""
        assert self.years is not None
        return discount_factors(self.interest_rate, self.years)[:, 0]

    def failure_costs(self, inputs: Inputs, names: Sequence[str]) -> Array:
        """Return the present value of a failure of one structure, shape (limit states, years of the span).

        It serves a kind that finds each year's probability by itself. A limit state without consequences costs 0.
        """
        losses = self.unit_costs(inputs).losses
        return np.outer([np.ravel(losses[name].cost)[0] if name in losses else 0.0 for name in names], self.discounts())

    def cost_terms(self, designs: Designs, rows: Rows | slice = slice(None)) -> CostTerms:
        """Return the present values of some structures, given their sizes and the indices at them."""
        construction, demolition, upkeep, losses = self.unit_costs(self.at(designs, self.discounted), rows)
        if self._given_failure and self.years:  # Deaths are counted without a discount.
            counted = self.unit_costs(self.at(designs), rows).losses
            losses = {name: loss._replace(fatalities=counted[name].fatalities) for name, loss in losses.items()}
        if self.years is None:
            frequencies, renewals = self._in_period(designs, rows), self._renewals(rows)
        else:
            frequencies, renewals = self._over_years(designs, losses, rows)
        certain = {"construction": construction, "obsolescence": (construction + demolition) * renewals}
        if self.upkeep is not NOTHING:
            certain["upkeep"] = upkeep * self.annuity(rows)
        outcomes = {}
        for name, loss in losses.items():
            failed, damaged, yearly, worst, worth, years = frequencies[name]
            cost: Value = loss.cost * worth
            unused: Value = 0.0
            if self.benefit is not None:
                years = worth * _flowing(loss.downtime, take(self.interest_rate, rows)) if years is None else years
                cost = cost + (unused := (take(self.benefit, rows) - upkeep) * years)
            outcomes[name] = Outcomes(
                failed, damaged, cost, loss.repair * worth, loss.fatalities, yearly, worst, unused
            )
        return CostTerms(certain, outcomes, partial(self._tolls_at, designs, rows) if self.uncertain else dict)

    def _renewals(self, rows: Rows | slice) -> Value:
        """Return the discounted number of replacements of a sound structure."""
        rate, obsolescence = take(self.interest_rate, rows), take(self.obsolescence_rate, rows)
        with quiet():
            return np.where(obsolescence > 0, obsolescence / rate, 0.0)

    def _takes_the_rest(self, name: str) -> bool:
        """Tell whether a limit state takes the benefit of its own year and of all later ones."""
        return self.benefit is not None and self.service_life is not None and self.ends_service(name)

    def _in_period(self, designs: Designs, rows: Rows | slice) -> dict[str, Frequency]:
        """Return the frequencies where all years are alike and independent."""
        period, rate, frequencies = self.reference_period, take(self.interest_rate, rows), {}
        chances = {name: special.ndtr(-designs.indices[name, "system"]) for name in self.consequences}
        for name, failed in chances.items():
            afterwards, first = self.afterwards.get(name), designs.indices.get((name, "any_element"))
            damaged: Value = 0.0 if first is None else np.maximum(special.ndtr(-first) - failed, 0.0)
            per_year, remaining = 1 / period, None
            if afterwards == "restored":  # It may be likely, so P / T will not do.
                floored = np.clip(failed, 1e-300, CERTAIN)
                per_year = -np.expm1(np.log1p(-floored) / period) / floored
            if self.service_life is not None:
                # It is paid until it has happened or the structure is lost. The likeliest of those is a lower bound.
                stops = [chances[other] for other in {*self._lost, *[name] * (afterwards != "restored")}]
                stopping, life = reduce(np.maximum, stops, 0.0) / period, take(self.service_life, rows)
                years = _discounted_years(stopping, life, rate)
                if self._takes_the_rest(name):
                    slow = np.maximum(rate, _UNDISCOUNTED)
                    paid, ever = (_discounted_years(stopping, life, at) * per_year for at in (slow, 0.0))
                    remaining = _remaining_years(paid, ever, life, slow)
            elif afterwards == "damaged":  # It can be paid again only after the structure has been replaced.
                ends = sum(chances[other] for other in chances if self.ends_service(other))
                anew = rate + take(self.obsolescence_rate, rows) + ends / period
                years = anew / (anew + failed / period) / rate
            else:
                years = 1 / rate
            yearly = failed * per_year
            frequencies[name] = Frequency(
                failed, damaged, yearly, worst_year(failed, period), years * per_year, remaining
            )
        return frequencies

    def _over_years(
        self, designs: Designs, losses: Mapping[str, Loss], rows: Rows | slice
    ) -> tuple[dict[str, Frequency], Value]:
        """Return the frequencies over a span, and the discounted number of replacements."""
        assert self.years is not None

        def chance(name: str, measure: Measure) -> Value:
            return special.ndtr(-designs.indices[name, measure])

        def ending(name: str) -> Value:
            """Return the share of its failures that end a life. Of two that come in one year, only one can."""
            if (name, "end") not in designs.indices:
                return 1.0
            return np.minimum(chance(name, "end") / np.maximum(chance(name, "lifetime"), 1e-300), 1.0)

        rebuilt = {name: ending(name) for name in self._lost} or self._dearest(designs, losses)
        ever, paid = (
            sum(share * chance(n, at) for n, share in rebuilt.items()) for at in ("lifetime", self.discounted)
        )
        lives, renewals = self._cycle(np.minimum(ever, 1.0), paid, rows)
        frequencies = {}
        for name in losses:
            failed, paid = chance(name, "lifetime"), chance(name, self.discounted)
            times = self.years if self.afterwards.get(name) == "restored" else 1
            discount, remaining = np.where(failed > 0, paid / np.maximum(failed, 1e-300), 1.0) * times, None
            repaired = (name, "damage") in designs.indices and self.discounted == "owner"
            damaged = np.clip((chance(name, "damage") - paid) / discount, 0.0, 1 - failed) if repaired else 0.0
            if self._takes_the_rest(name):
                remaining = ending(name) * _remaining_years(discount, 1.0, self.years, take(self.interest_rate, rows))
            yearly, worst = failed * times / self.years, chance(name, "worst-year")
            frequencies[name] = Frequency(failed, damaged, yearly, worst, discount * lives, remaining)
        return frequencies, renewals

    def _dearest(self, designs: Designs, losses: Mapping[str, Loss]) -> dict[str, Value]:
        """Mark the dearest limit state that does not say what it leaves, since its cost pays for rebuilding.

        Of equally dear ones it is the likeliest.
        """
        if not (names := [name for name in losses if name not in self.afterwards]):
            return {}
        keys = [*(-designs.indices[name, "lifetime"] for name in names), *(losses[name].cost for name in names)]
        dearest = np.lexsort(np.split(np.array(np.broadcast_arrays(*keys)), 2), axis=0)[-1]
        return {name: dearest == position for position, name in enumerate(names)}

    def _cycle(self, failed: Value, paid: Value, rows: Rows | slice) -> tuple[Value, Value]:
        """Return the discounted numbers of lives, and of those that end in replacement: 1 and 0 unless it is rebuilt.

        With `paid` the sum of f_i d_i and S = 1 - `failed`, lives = 1 / (1 - paid - S d_N).
        """
        if self.service_life is not None or self.years is None:
            return 1.0, 0.0
        rate = take(self.interest_rate, rows)
        first, last = -np.expm1(-rate), -np.expm1(-rate * self.years)
        # At a tiny rate the difference is all rounding, but its bounds are not.
        lives = 1 / (np.clip(failed - paid, failed * first, failed * last) + (1 - failed) * last)
        return lives, (1 - failed) * (1 - last) * lives


def _discounted_years(stopping: Value, years: Value, rate: Value) -> Value:
    """Return the sum over the years i = 1..N of (1 - p)^(i - 1) exp(-r i), for the yearly probability p of stopping."""
    decay = rate - np.log1p(-np.minimum(stopping, 1 - 1e-16))
    return np.exp(-rate) * years * special.exprel(-decay * years) / special.exprel(-decay)


def _remaining_years(paid: Value, ever: Value, life: Value, rate: Value) -> Value:
    """Return the discounted years that failures take of a service life (Sørensen 2002, Eq. 4.1).

    Args:
        paid, ever: the number of failures with discounting, and without.
    """
    return np.maximum(paid * np.exp(rate) - ever * np.exp(-rate * life), 0.0) / rate


def _flowing(years: Value, rate: Value) -> Value:
    return years * special.exprel(-rate * years)


def worst_year(chance: Value, period: float) -> Value:
    """Return the most that one year can hold of a probability for a reference period.

    A longer period's failures may all come in its first year, as they do where the scatter is the same in every year.
    """
    return chance / min(period, 1.0)
