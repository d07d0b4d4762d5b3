"""This module gives the F-N curve and the curve of losses of the final designs, and says where they are in doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypedDict

import numpy as np

from riskopt.analysis import curves
from riskopt.analysis.assessment import Assessed, place
from riskopt.analysis.cost_terms import owner
from riskopt.arrays import Array, Rows, Value, spread, take
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Inputs, take_inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.designs import Designs
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.losses.failure_sample import bears_on_failure, can_sample, values_given_failure
from riskopt.reliability.losses.figures import means
from riskopt.reliability.losses.quadrature import weighted_values
from riskopt.results.risk_curves import RiskCurve
from riskopt.risk.costs import CostModel, CostTerms
from riskopt.risk.life_safety import Hazards, SocietalRisk
from riskopt.risk.loss_distribution import Amount, LossDistribution, mean_of
from riskopt.study.model.batches import Batch, Model

_DIFFERS = 1.1  # A finer sample may differ by this factor in a risk, which is about 0.02 in an index.
_STRAY = 0.05  # This share of the points that stand for a failure may hold.
_EFFORT = 8  # The finer sample has so many times the lines.
_OWN = "Give the loss a random variable of its own, on the safe side."
_UNSURE = "The loss of '{name}', given its failure, is not accurate: {reason}."
_TOGETHER = (
    "The F-N limit is kept for {names} as separate accidents, but they {can} fail in the same one{where}. With their "
    "deaths added, the F-N curve reaches {most}{ratio:.2g} times the limit."
)
_JOIN = "Join them as one limit state, min(...), whose 'fatalities' add those of each with where()."
_UNBOUNDED = (
    "The deaths have so heavy a tail that the F-N curve rises against its limit without end{where}. It is followed "
    "only to {deaths:.3g} deaths."
)


class RiskCurves(TypedDict):
    """These are the fields that the curves fill in a result."""

    fn_curve: RiskCurve | None
    loss_curve: RiskCurve | None


def risk_curves(model: Model, assessed: Sequence[Assessed], warnings: list[Diagnostic | str]) -> RiskCurves:
    """Return the curves of the worst year, each for the structure at which its risk is greatest.

    Args:
        model: the class of structures.
        assessed: each batch at its final design.
        warnings: those about the curves and the losses join these.

    Raises:
        AnalysisError: a mean loss is negative.
    """
    if not all(part.batch.costs and part.batch.costs.consequences for part in assessed):
        return {"fn_curve": None, "loss_curve": None}
    terms = [owner(part.batch, part.designs) for part in assessed]

    for name, way in (
        pair for part, own in zip(assessed, terms, strict=True) if part.problem.losses for pair in own.outcomes.items()
    ):
        if np.any((np.minimum(way.failure_cost, way.fatalities) < 0) & (way.failed > 1e-12)):
            raise AnalysisError(
                f"Given its failure, the mean loss of '{name}' is negative. Bound it, as in max(..., 0)."
            )

    def worst(measure: Callable[[Assessed, CostTerms], Value]) -> _Structure:
        values = model.gather(
            [spread(np.ravel(measure(p, t)), p.problem.count) for p, t in zip(assessed, terms, strict=True)]
        )
        row = int(np.where(model.situations.weight > 0, np.nan_to_num(values), -np.inf).argmax())
        return _Structure(*place(list(assessed), row), model.situations.describe(row) if len(values) > 1 else "")

    if any(part.batch.life_safety.societal_risk for part in assessed):
        deadliest = worst(lambda part, own: part.batch.life_safety.of_structures("societal_risk", own))
    else:
        deadliest = worst(lambda _, own: sum(way.worst_year * way.fatalities for way in own.outcomes.values()))
    dearest = worst(lambda _, own: own.risk)
    fn_curve = deadliest.curve("fatalities")
    warnings += [*dearest.doubts(), *(deadliest.doubts() if deadliest.words != dearest.words else ())]
    warnings += deadliest.beyond_the_limit(fn_curve) if fn_curve else []
    return {"fn_curve": fn_curve, "loss_curve": dearest.curve("cost")}


def curves_of_years(batch: Batch, inputs: Inputs, chances: Mapping[str, Array]) -> RiskCurves:
    """Return the curves of one structure, each for its worst year, in a kind that finds the probabilities by itself.

    Args:
        batch: the structure. Its losses must be independent of their failures.
        inputs: its sizes.
        chances: by limit state, the probability of failing in each year that may come.
    """
    assert batch.costs is not None
    known, tolls = batch.costs.unit_costs(inputs).losses, batch.costs.death_tolls(inputs)
    costs: dict[str, Amount] = {name: loss.cost for name, loss in known.items()}
    for name, loss in batch.costs.uncertain.items():
        (values,), weights = weighted_values([loss.cost], batch.problem, inputs)
        costs[name] = LossDistribution.of(np.nan_to_num(values), weights)

    def in_worst_year(amounts: Mapping[str, Amount], limit: SocietalRisk | None = None) -> Hazards:
        events = [(chances[name], amount) for name, amount in amounts.items()]
        risk = limit.utilisation(events) if limit else sum(chance * mean_of(amount) for chance, amount in events)
        return [(chance[np.argmax(risk)], amount) for chance, amount in events]

    limit = batch.life_safety.societal_risk
    return {
        "fn_curve": _with_names(curves.fn_curve(in_worst_year(tolls, limit), limit), tolls),
        "loss_curve": _with_names(curves.loss_curve(in_worst_year(costs)), costs),
    }


def _with_names(curve: RiskCurve | None, amounts: Mapping[str, Amount], situation: str = "") -> RiskCurve | None:
    """Return a curve with the names of its structure and of the limit states that it takes as separate accidents."""
    names = tuple(name for name, amount in amounts.items() if np.any(mean_of(amount) > 0))
    return curve and replace(curve, situation=situation, separate=names if len(names) > 1 else ())


@immutable
class _Structure:
    """This class holds the losses of one structure at its final design. `words` name it if there are others."""

    assessed: Assessed
    position: int
    words: str

    @cached_property
    def rows(self) -> Rows:
        return np.array([self.position])

    @property
    def costs(self) -> CostModel:
        assert self.assessed.batch.costs is not None
        return self.assessed.batch.costs

    @cached_property
    def designs(self) -> Designs:
        whole = self.assessed.designs
        indices = {key: take(index, self.rows) for key, index in whole.indices.items()}
        return Designs(take_inputs(whole.inputs, self.rows), indices)

    @cached_property
    def chances(self) -> dict[str, Value]:
        """Return the probability of each limit state in its worst year."""
        return {name: way.worst_year for name, way in self.costs.cost_terms(self.designs, self.rows).outcomes.items()}

    @property
    def limit(self) -> SocietalRisk | None:
        line = self.assessed.batch.life_safety.societal_risk
        return line and SocietalRisk(*(take(part, self.rows) for part in (line.a, line.alpha, line.negligible)))

    def _given(self, name: str, formulas: Sequence[Expr], worst_year: bool = True) -> tuple[Array, Array]:
        """Return the values and weights of some formulas, given that a limit state fails."""
        states = {other: state.take(self.rows) for other, state in self.assessed.limit_states.items()}
        year = int(states[name].life().hazard.argmax()) if worst_year and self.assessed.problem.span else None
        return values_given_failure(formulas, self.assessed.problem, name, states, year, _EFFORT if worst_year else 2)

    def curve(self, part: str) -> RiskCurve | None:
        """Return the curve of the 'cost' or the 'fatalities', with each limit state in its worst year."""
        problem, known = self.assessed.problem, self.costs.unit_costs(self.costs.at(self.designs), self.rows).losses
        amounts: dict[str, Amount] = {name: getattr(loss, part) for name, loss in known.items()}
        for name, loss in self.costs.uncertain.items():
            formula = getattr(loss, part)
            if part == "fatalities" and self.limit and problem.span and AGE in formula.symbols:
                amounts[name] = self.costs.cost_terms(self.designs, self.rows).tolls()[name]  # Another year may govern.
            elif not formula.symbols <= self.designs.inputs.keys():
                (values,), weights = (
                    self._given(name, [formula])
                    if bears_on_failure(formula, problem, name)
                    else weighted_values([formula], problem, self.designs.inputs, self.rows)
                )
                amounts[name] = LossDistribution.of(np.nan_to_num(values), weights) if weights.any() else 0.0
        events = [(self.chances[name], amount) for name, amount in amounts.items()]
        curve = curves.loss_curve(events) if part == "cost" else curves.fn_curve(events, self.limit)
        return _with_names(curve, amounts, self.words)

    def doubts(self) -> list[Diagnostic]:
        """Return a warning for each loss whose points do not all fail, or whose mean a finer sample disputes."""
        problem, found = self.assessed.problem, []
        for name, loss in problem.losses.items():
            state, used = problem.limit_states[name], means(self.designs.indices, name, loss, "lifetime")
            checked = not (problem.system or state.opaque)
            values, weights = self._given(name, [*loss.means.values(), *[state.expression] * checked], False)
            finer, coarse = (np.sum(values * weights, axis=1)[: len(used)].ravel(), np.ravel([*used.values()]))
            scale = np.sum(np.abs(values) * weights, axis=1)[: len(used)].ravel()
            if not weights.any() and np.all(self.chances[name] > 1e-12):
                reason = "no failing point was found, so its variables have their medians"
            elif checked and (stray := np.sum(weights * (values[-1] > 0))) > _STRAY:
                reason = f"its failure domain is so irregular that {stray:.0%} of the points that stand for it hold"
            elif weights.any() and not np.all(np.abs(finer - coarse) <= (_DIFFERS - 1) * scale):
                reason = "a finer sample gives a mean that differs by more than a tenth"
            else:
                continue
            found.append(diagnostic(_UNSURE, _OWN, name=name, reason=reason))
        return found

    def beyond_the_limit(self, curve: RiskCurve) -> list[Diagnostic]:
        """Return a warning for each way in which the structure may break an F-N limit that it seems to keep."""
        limit, where = self.limit, f" in {self.words}" * bool(self.words)
        if not (limit and curve.limit):
            return []
        hazards = self.costs.cost_terms(self.designs, self.rows).worst_years
        kept, found = max(float(np.ravel(limit.utilisation([*hazards.values()]))[0]), 1.0), []
        deadly = [name for name, (_, deaths) in hazards.items() if np.any(mean_of(deaths) > 0)]
        at_peak = curve.probabilities[curve.values.index(curve.limit.fatalities)] if curve.values else 1.0
        if len(curve.values) > 50 and at_peak < 3e-8 * curve.probabilities[0]:
            remedy = "Bound 'fatalities' by the most people who can be there, with min()."
            return [diagnostic(_UNBOUNDED, remedy, where=where, deaths=curve.limit.fatalities)]
        if curve.limit.utilisation > _DIFFERS * kept:
            reason = f"a finer sample puts the F-N curve at {curve.limit.utilisation:.2g} times its limit{where}"
            found.append(diagnostic(_UNSURE, _OWN, name=listed(deadly), reason=reason))
        problem = self.assessed.problem
        if len(joined := [name for name in deadly if name not in problem.rates]) < 2:
            return found
        states = [problem.limit_states[name] for name in joined]
        exact = not problem.system and all(can_sample(problem, name) for name in joined)
        exact &= all(state.is_plain for state in states)
        events = self._together(joined) if exact else self._always_together({name: hazards[name] for name in joined})
        events = [*events, *(hazards[name] for name in deadly if name not in joined)]
        if (ratio := float(np.ravel(limit.utilisation(events))[0])) > _DIFFERS * max(kept, curve.limit.utilisation):
            names, words = listed(f"'{name}'" for name in joined), ("often", "") if exact else ("may", "up to ")
            found.append(
                diagnostic(_TOGETHER, _JOIN, names=names, can=words[0], most=words[1], where=where, ratio=ratio)
            )
        return found

    def _together(self, names: Sequence[str]) -> Hazards:
        """Return accidents with the deaths of all limit states that fail in them, which share its probability."""
        margins = [self.assessed.problem.limit_states[name].expression for name in names]
        tolls = [self.costs.uncertain.get(name, self.costs.consequences[name]).fatalities for name in names]
        events = []
        for own, name in enumerate(names):
            values, weights = self._given(name, [*margins, *tolls])
            fails = (values[: len(names)] <= 0) | (np.arange(len(names)) == own)[:, None, None]
            deaths = (fails * np.nan_to_num(values[len(names) :])).sum(axis=0)
            events.append((self.chances[name], LossDistribution(deaths, weights / fails.sum(axis=0), np.nan)))
        return events

    @staticmethod
    def _always_together(hazards: dict[str, tuple[Value, Amount]]) -> Hazards:
        """Return the accidents if each failure came with all likelier ones, and had its mean number of deaths."""
        chances, deaths = np.array(sorted((np.ravel(p)[0], np.ravel(mean_of(n))[0]) for p, n in hazards.values())).T
        return list(zip(np.diff(chances, prepend=0), np.cumsum(deaths[::-1])[::-1], strict=True))
