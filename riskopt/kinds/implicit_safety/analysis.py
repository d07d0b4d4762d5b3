"""This module finds the target that a code implies if it is optimal on average (Baravalle 2017, Paper III).

A code maker can raise or lower all of a code's indices, but not remove their scatter: they keep their ratios to the
mean. The unknown is the value at which doing either would cost more.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from riskopt.analysis.context import Context, among, summary
from riskopt.analysis.cost_terms import owner
from riskopt.analysis.element_summary import summarise_elements
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.over_time import over_time
from riskopt.analysis.risk_curves import risk_curves
from riskopt.arrays import Array
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.engine import Answer, Driver, checkpoint, fingerprint, sized_and_assessed
from riskopt.errors import AnalysisError, StudyError
from riskopt.immutable import immutable
from riskopt.kinds.implicit_safety.model import SCORES, ImplicitSafety
from riskopt.kinds.implicit_safety.result import Histogram, ImplicitSafetyResult, ScatterCurves
from riskopt.kinds.target import analysis as target
from riskopt.kinds.target.class_costs import ClassCosts, rule
from riskopt.kinds.target.section import search
from riskopt.study.model.batches import Model

_STEP = 2e-3  # The slope of the cost is taken over this change of the factor on the code's indices.
_NEGLIGIBLE = 1e-6  # This share of the code's designs may lie beyond the indices that can be reached.
_BOUNDS = (-3.0, 20.0)  # No structure is sized for an index outside these.
_LEAST_SAMPLE = 500  # A smaller sample of the code's designs holds too few of the least safe ones.
_LOCAL_OPTIMUM = (
    "With {name} = {value:.4g} the code's mean index is only a local optimum: another mean costs less. The code may "
    "not be optimal for any value."
)
_NEGATIVE = (
    "The code is optimal only for a negative {name}: with any positive one, another mean index than {mean:.3g} costs "
    "less. Check that this has a meaning, and the other costs."
)
_OUT_OF_REACH = (
    "A share of {share:.1g} of the code's indices lies outside {low:.3g} to {high:.3g} and is costed at those ends. "
    "Give 'code_beta' a distribution with bounds."
)


@immutable
class CodeIndices:
    """This class holds the indices of a code: one for each structure, or else a distribution that holds for all."""

    beta: Array
    weight: Array
    by_structure: bool

    @property
    def mean(self) -> float:
        """Return the weighted mean index."""
        return float(self.weight @ self.beta)

    def beyond(self, costs: ClassCosts, factor: float) -> float:
        """Return the share of the designs whose index, times a factor, lies beyond what the structures can reach."""
        return float(self.weight @ ((factor * self.beta < costs.low) | (factor * self.beta > costs.high)))

    def cost(self, costs: ClassCosts, factor: float) -> float:
        """Return the expected cost with every index multiplied by a factor."""
        beta, model = np.clip(factor * self.beta, costs.low, costs.high), costs.model
        if not self.by_structure:
            return float(self.weight @ costs.total(owner, beta)) + self._between_scores(costs, factor)
        by_batch = [
            members.cost_terms(owner, beta[members.batch.rows], np.arange(len(members.batch.rows))).expected()
            for members in costs.members
        ]
        return float(self.weight @ model.gather(by_batch))

    @property
    def continuous(self) -> bool:
        """Tell whether the indices have a distribution with some scatter."""
        return not self.by_structure and bool(np.ptp(self.beta) > 0)

    def _between_scores(self, costs: ClassCosts, factor: float) -> float:
        """Return what moves each jump in cost to where it lies. A sum over scores counts it from the next score on."""
        betas, heights = costs.jumps
        if not (betas.size and self.continuous):
            return 0.0
        below = ndtr(np.interp(betas / factor, self.beta, SCORES))
        counted = np.append(0.0, np.cumsum(self.weight))[np.searchsorted(factor * self.beta, betas)]
        return float(heights @ (counted - below))

    def at_jump(self, costs: ClassCosts) -> bool:
        """Tell whether single designs lie so near a jump in cost that it, and not a slope, makes the code optimal."""
        if self.continuous or not costs.jumps[0].size:
            return False
        wide, narrow = (self.cost(costs, 1 + step) - self.cost(costs, 1 - step) for step in (2 * _STEP, _STEP))
        return abs(wide - 2 * narrow) > 0.1 * _STEP * abs(self.cost(costs, 1.1) - self.cost(costs, 1.0))


@immutable
class Solution:
    """This class holds the unknown's value, the costs at that value, and the index that is optimal for them."""

    costs: ClassCosts
    unknown: float
    beta: float
    at_target: target.Exact


def analyse(study: ImplicitSafety, context: Context) -> ImplicitSafetyResult:
    """Return the result of a study of this kind."""
    driver, warnings = Driver(context), list[Diagnostic | str]()
    code = _code(study, driver)
    likely = code.beta[code.weight > _NEGLIGIBLE / 100 * (not code.by_structure)]
    low, high = np.clip([min(0.5, np.floor(code.beta.min())), max(8.0, np.ceil(1.25 * likely.max()))], *_BOUNDS)
    bounds = search(study.priced.spec).model_copy(update={"bounds": [float(low), float(high)]})
    model = replace(study.priced, spec=study.priced.spec.model_copy(update={"target": bounds}))
    answer = driver.solve(model, partial(_solve, study, code, context))
    found, assessed = answer.value, answer.designs
    costs, model = found.costs, found.costs.model
    driver.rests_on(assessed, slopes=True)
    context.tick(0.9)

    least, of_code = float(costs.total(owner, np.array([found.beta]))[0]), code.cost(costs, 1.0)
    ends = max(min(found.beta, code.mean) - 1.5, costs.low, 0.1), min(max(found.beta, code.mean) + 1.5, costs.high)
    betas = np.linspace(*ends, 41)
    factors = betas / code.mean
    scattered = [
        checkpoint("scattered", tuple, partial(code.cost, costs, factor))
        if code.beyond(costs, factor) < 100 * _NEGLIGIBLE
        else None
        for factor in factors
    ]
    if min(cost for cost in (of_code, *scattered) if cost is not None) < of_code - 1e-7 * abs(of_code):
        warnings.append(diagnostic(_LOCAL_OPTIMUM, name=study.unknown, value=found.unknown))
    if code.at_jump(costs):
        warnings.append(
            f"The costs jump at some of the code's designs, so other values of {study.unknown} make it optimal too, "
            "and imply other targets. Give the code's indices as a distribution, or smooth the costs."
        )
    if found.unknown < 0 < study.guess:
        warnings.append(diagnostic(_NEGATIVE, name=study.unknown, mean=code.mean))
    if (share := code.beyond(costs, 1.0)) > _NEGLIGIBLE:
        warnings.append(diagnostic(_OUT_OF_REACH, share=share, low=costs.low, high=costs.high))
    if model.situations.sampled and code.by_structure and model.situations.count < _LEAST_SAMPLE:
        remedy = f"Raise 'sampling.size' to {_LEAST_SAMPLE} or more."
        warnings.append(f"The least safe designs weigh most, and so small a sample has few. {remedy}")
    warnings += target.mismatch_warnings(model, found.at_target)
    spread = summary(code.beta, code.weight)
    return ImplicitSafetyResult(
        reference_period=model.reference_period,
        level=search(model.spec).level,
        beta_implicit=found.beta,
        unknown_name=study.unknown,
        unknown=found.unknown,
        code_beta=spread if code.by_structure else replace(spread, min=None, max=None),
        expected_cost=least,
        expected_cost_code=of_code,
        price_of_scatter=of_code - least,
        cost_curve=ScatterCurves(tuple(betas.tolist()), tuple(costs.total(owner, betas).tolist()), tuple(scattered)),
        code_histogram=_histogram(code),
        time=over_time(model, assessed, found.beta, designed=True),
        evidence=summarise_evidence(model, assessed),
        elements=summarise_elements(model, assessed, driver.context),
        **risk_curves(model, assessed, warnings),
        **driver.heading(warnings),
    )


def _code(study: ImplicitSafety, driver: Driver) -> CodeIndices:
    """Return the code's indices, from their stated distribution or from the designs by its equations."""
    if study.code is None:
        assert study.code_beta is not None
        density = np.exp(-(SCORES**2) / 2)
        return CodeIndices(study.code_beta, density / density.sum(), False)

    model = study.code
    assessed = driver.solve(model, lambda code: Answer(None, sized_and_assessed(code))).designs
    level = search(model.spec).level
    beta = model.gather([getattr(part.limit_states[rule(part.batch).limit_state], level) for part in assessed])
    weight = model.situations.weight
    if (odd := (weight > 0) & ~((beta > 0) & (beta < 15))).any():
        raise AnalysisError(
            f"The code's design has an index of {beta[odd][0]:.3g} in {among(model.situations, odd)}. Only indices "
            "between 0 and 15 can be weighed against cost. Check the design equations, or leave these out."
        )
    beta = np.where(weight > 0, beta, beta[np.argmax(weight)])
    return CodeIndices(beta, weight, True)


def _solve(study: ImplicitSafety, code: CodeIndices, context: Context, model: Model) -> Answer[Solution]:
    """Return the unknown at which the cost has no slope along the code's indices, with the target that it implies."""
    traced = ClassCosts(model, context)
    if (share := code.beyond(traced, 1.0)) > (0 if code.by_structure else 100 * _NEGLIGIBLE):
        reason = traced.why_cut(above=True) or traced.why_cut(above=False) or "Reduce their scatter."
        raise AnalysisError(
            f"A share of {share:.2g} of the code's indices lies outside {traced.low:.3g} to {traced.high:.3g}, "
            f"which is as far as all structures can be designed. {reason}"
        )

    def priced(value: float) -> ClassCosts:
        context.tick(0.7)
        batches = [replace(batch, costs=new) for batch, new in zip(model.batches, study.costs(value), strict=True)]
        # The curves hold the losses that are taken given a failure, and the unknown may lie within those.
        before, after = (fingerprint([batch.problem.losses for batch in part]) for part in (model.batches, batches))
        return ClassCosts(replace(model, batches=batches), context, traced.curves if before == after else None)

    def slope(value: float) -> float:
        return checkpoint("slope", lambda: value, partial(slope_of_cost, value))

    def slope_of_cost(value: float) -> float:
        try:
            costs = priced(value)
            higher, lower = code.cost(costs, 1 + _STEP), code.cost(costs, 1 - _STEP)
        except (StudyError, AnalysisError):
            return np.nan
        return (higher - lower) / (abs(higher) + abs(lower)) if higher or lower else np.nan

    value = _root(slope, study.guess) or _root(slope, -1e-9 * study.guess)
    if value is None:
        side = "higher" if slope(study.guess) < 0 else "lower"
        raise AnalysisError(
            f"No value of '{study.unknown}' makes the code's mean index of {code.mean:.3g} optimal: a {side} one "
            "costs less whatever it is. Check the other costs, above all that of more safety, or seek another unknown."
        )
    costs = priced(value)
    beta = costs.optimum()
    if beta in (costs.low, costs.high):
        raise AnalysisError(f"Without scatter the cost still falls at an index of {beta:.3g}. Check the costs.")
    at_target = target.exact(costs, beta)
    return Answer(Solution(costs, value, beta, at_target), at_target.assessed)


def _root(function: Callable[[float], float], guess: float) -> float | None:
    """Return the root nearest to a guess and of its sign, by factors of 4, or None. NaN marks an invalid value."""
    from scipy.optimize import brentq

    def at(exponent: float) -> float:
        return function(guess * 4.0**exponent)

    start = at(0)
    reached = {1: 0.0, -1: 0.0}
    steps = {1: 1.0, -1: 1.0}
    while steps:
        for side in list(steps):
            exponent = reached[side] + side * steps[side]
            value = at(exponent)
            if value * start <= 0 and (value or not start):
                return float(guess * 4.0 ** brentq(at, reached[side], exponent, xtol=1e-9))
            if np.isnan(value):
                steps[side] /= 2  # This closes in on where the values stop being valid.
            else:
                reached[side] = exponent
            if steps[side] < 1e-3 or abs(exponent) >= 30:
                del steps[side]
    return None


def _histogram(code: CodeIndices) -> Histogram:
    counted = code.beta[code.weight > 0] if code.by_structure else code.beta[np.abs(SCORES) <= 3.5]
    edges = np.linspace(counted.min() - 0.01, counted.max() + 0.01, 31)
    if code.by_structure or np.ptp(counted) == 0:
        shares = np.histogram(code.beta, edges, weights=code.weight)[0]
    else:
        shares = np.diff(ndtr(np.interp(edges, code.beta, SCORES)))
    return Histogram(tuple(edges.tolist()), tuple(shares.tolist()))
