"""This module prices the failures of structures year by year, for a kind that joins the years of several states.

Each year is handed to the cost model as a span in which only that year can fail. So the years add up to the expected
cost that every other kind gives. Arrays have the years on their last axis but one, and the structures on the last.
"""

from __future__ import annotations

from dataclasses import fields, replace
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from riskopt.analysis.assessment import Assessed
from riskopt.arrays import Array, Rows, take
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Priced
from riskopt.reliability.designs import Designs
from riskopt.reliability.lifetime.span import CERTAIN, discount_factors
from riskopt.reliability.service_life import ServiceLife
from riskopt.risk.costs import CostModel, CostTerms, worst_year
from riskopt.risk.life_safety import LIMITS
from riskopt.study.model.batches import Batch


@immutable
class YearlyChances:
    """This holds the probabilities of each year. The first three fields have the limit states on their first axis.

    Attributes:
        paid: that a limit state is reached and paid for.
        damaged: that an element fails while its system stands.
        hazard: that a limit state is reached, given that the structure is in service.
        in_service: that no limit state which is `lost` has failed before the year.
        ending: the share of the year's `lost` failures that end the life. Of two that come together, only one can.
        beta: the structure's own yearly index.
    """

    paid: Array
    damaged: Array
    hazard: Array
    in_service: Array
    ending: Array
    beta: Array

    def take(self, which: Rows) -> YearlyChances:
        """Return the years of some of the structures."""
        return YearlyChances(*(getattr(self, part.name)[..., which] for part in fields(self)))

    def following(self, earlier: YearlyChances, waited: Rows, batch: Batch, is_new: bool) -> YearlyChances:
        """Return these years as those that follow some years of another state, of which they are independent.

        The entries of the years that are `waited` have no meaning.

        Args:
            is_new: whether the structure is replaced, so that one that was damaged can be damaged again.
        """
        assert batch.costs is not None
        columns, again = np.arange(len(waited)), ("restored", *["damaged"] * is_new)
        once = np.array([batch.costs.afterwards.get(name) not in again for name in batch.problem.limit_states])
        already = (np.cumsum(earlier.paid, axis=1) - earlier.paid)[:, waited, columns] * once[:, None]
        reached = np.minimum(1 - already, earlier.in_service[waited, columns])[:, None]
        years = np.maximum(np.arange(len(self.beta))[:, None] - waited, 0)
        later = YearlyChances(*(getattr(self, part.name)[..., years, columns] for part in fields(self)))
        return replace(later, paid=later.paid * reached, damaged=later.damaged * reached)


@immutable
class YearlyRisks:
    """This holds what each year brings. Amounts of money are present values.

    Attributes:
        failures: the owner's expected losses.
        lives: the expected deaths at society's willingness to pay, or 0 where the study states none.
        upkeep: the owner's.
        deaths: their expected number.
        beta: the yearly index, which is infinite after the service life.
        utilisation: the risk over each of `life_safety.LIMITS`, on a further first axis.
    """

    failures: Array
    lives: Array
    upkeep: Array
    deaths: Array
    beta: Array
    utilisation: Array

    def take(self, which: Rows) -> YearlyRisks:
        """Return the years of some of the structures."""
        return YearlyRisks(*(getattr(self, part.name)[..., which] for part in fields(self)))

    def after(self, earlier: YearlyRisks, waited: Rows) -> YearlyRisks:
        """Return these risks with those of another state in the first years, which number `waited` by structure."""
        waits = np.arange(len(self.beta))[:, None] < waited
        return YearlyRisks(*(np.where(waits, getattr(earlier, p.name), getattr(self, p.name)) for p in fields(self)))


def yearly_chances(assessed: Assessed, years: int) -> YearlyChances:
    """Return the probabilities of so many years. Without a span, the years are alike and independent."""
    return _over_span(assessed) if assessed.problem.span else _of_independent_years(assessed, years)


def _over_span(assessed: Assessed) -> YearlyChances:
    states = assessed.limit_states
    joint, lives = next(iter(states.values())).in_service, {name: state.life() for name, state in states.items()}
    counted, service = joint.by_year(states) if isinstance(joint, ServiceLife) else ({}, None)
    beta = np.min([life.yearly for life in assessed.lives], axis=0)
    in_service = service.survival if service else np.ones_like(beta)
    paid = [counted.get(name, life.first_failures) for name, life in lives.items()]
    hazard = [
        counted[name] / np.maximum(in_service, 1e-300) if name in counted else life.hazard
        for name, life in lives.items()
    ]
    damaged = [
        np.maximum(state.life("any_element").first_failures - lives[name].first_failures, 0) * state.redundant
        for name, state in states.items()
    ]
    afterwards, ending = assessed.problem.span.afterwards if assessed.problem.span else {}, np.ones_like(beta)
    if service:
        lost = sum(own for name, own in zip(lives, paid, strict=True) if afterwards.get(name) == "lost")
        ending = np.minimum(service.first_failures / np.maximum(lost, 1e-300), 1)
    return YearlyChances(np.array(paid), np.array(damaged), np.array(hazard), in_service, ending, beta)


def _of_independent_years(assessed: Assessed, years: int) -> YearlyChances:
    costs, states, before = assessed.batch.costs, assessed.limit_states, np.arange(years)[:, None]
    assert costs is not None
    period = costs.reference_period

    def of_one_year(beta: Array) -> Array:
        return np.asarray(np.minimum(-np.expm1(special.log_ndtr(beta) / period), CERTAIN))

    chances = {name: of_one_year(state.system) for name, state in states.items()}
    # As in the cost model, the likeliest of the failures that end the payments stands for them all.
    lost = reduce(np.maximum, (chances[name] for name in chances if costs.afterwards.get(name) == "lost"), np.zeros(1))
    paid, damaged = [], []
    for name, state in states.items():
        reached = (1 - np.maximum(lost, chances[name] * (costs.afterwards.get(name) != "restored"))) ** before
        paid.append(reached * chances[name])
        damaged.append(reached * np.maximum(of_one_year(state.any_element) - chances[name], 0) * state.redundant)
    every_year = np.ones_like(paid[0])
    hazard = [worst_year(special.ndtr(-state.system), period) * every_year for state in states.values()]
    beta = -special.ndtri(np.minimum(worst_year(special.ndtr(-assessed.beta), period), CERTAIN)) * every_year
    in_service = (1 - lost) ** before * every_year
    return YearlyChances(np.array(paid), np.array(damaged), np.array(hazard), in_service, every_year, beta)


def yearly_risks(batch: Batch, chances: YearlyChances, inputs: Inputs, rows: Rows) -> YearlyRisks:
    """Return the risks of some structures of a batch, which has costs with a service life.

    Args:
        chances: their probabilities.
        inputs: the sizes and other free values that the costs read, one for each of the rows.
    """
    costs, safety, years = batch.costs, batch.life_safety, len(chances.beta)
    assert costs is not None
    flows = flowing(costs, years, rows)
    serves, nothing = flows > 0, np.zeros_like(chances.beta)
    chances = replace(
        chances, paid=chances.paid * serves, damaged=chances.damaged * serves, hazard=chances.hazard * serves
    )
    names = list(batch.problem.limit_states)
    owner = _terms(costs, names, chances, inputs, rows)
    lives = _terms(safety.lqi, names, chances, inputs, rows).risk if safety.lqi else 0.0
    deaths = sum(outcome.yearly * years * outcome.fatalities for outcome in owner.outcomes.values())
    upkeep = owner.certain.get("upkeep", 0.0) * flows / flows.sum(axis=0)
    of_rows = replace(safety, **{name: _of_rows(getattr(safety, name), rows) for name in safety.limits})
    utilisation = [
        nothing + of_rows.of_structures(name, owner) if name in safety.limits else nothing for name in LIMITS
    ]
    amounts = (nothing + amount for amount in (owner.risk, lives, upkeep, deaths))
    return YearlyRisks(*amounts, np.where(serves, chances.beta, np.inf), np.array(utilisation))  # type: ignore[call-arg]


def flowing(costs: CostModel, years: int, rows: Rows) -> Array:
    """Return the present value of 1 that flows during each year, as upkeep does. After the service life it is 0."""
    assert costs.service_life is not None
    ends = np.minimum(np.arange(years + 1.0)[:, None], take(costs.service_life, rows))
    rate = take(costs.interest_rate, rows)
    until = replace(costs, service_life=ends, interest_rate=rate).annuity()
    return np.broadcast_to(np.diff(until, axis=0), (years, len(rows)))


def _of_rows(limit: Any, rows: Rows) -> Any:
    """Return a risk limit with its values for some of the structures."""
    return replace(limit, **{name: take(value, rows) for name, value in vars(limit).items() if np.ndim(value)})


def _terms(costs: CostModel, names: list[str], chances: YearlyChances, inputs: Inputs, rows: Rows) -> CostTerms:
    years = len(chances.beta)
    discount = discount_factors(take(costs.interest_rate, rows), years)
    table: dict[tuple[str, Priced], Array] = {}
    for name, paid, damaged, hazard in zip(names, chances.paid, chances.damaged, chances.hazard, strict=True):
        times = years if costs.afterwards.get(name) == "restored" else 1
        table |= {(name, "lifetime"): paid / times, (name, costs.discounted): paid / times * discount}
        table[name, "worst-year"] = hazard
        if damaged.any():
            table[name, "damage"] = (paid + damaged) / times * discount
        if costs.afterwards.get(name) == "lost" and (chances.ending < 1).any():
            table[name, "end"] = paid * chances.ending
    indices = {key: -special.ndtri(np.minimum(chance, CERTAIN)) for key, chance in table.items()}
    return replace(costs, years=years).cost_terms(Designs(inputs, indices), rows)
