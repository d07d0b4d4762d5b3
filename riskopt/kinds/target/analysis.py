"""This module finds the one index for a class that minimises the expected cost and meets life safety."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from riskopt.analysis.benefit import benefit
from riskopt.analysis.context import Context, among, summary
from riskopt.analysis.cost_terms import owner
from riskopt.analysis.element_summary import summarise_elements
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.over_time import over_time
from riskopt.analysis.risk_curves import risk_curves
from riskopt.arrays import Array, Value, quiet, take
from riskopt.diagnostics import Diagnostic
from riskopt.engine import Answer, Assessed, Driver, designed_for_index
from riskopt.immutable import immutable
from riskopt.kinds.target.acceptance import Demand
from riskopt.kinds.target.class_costs import ClassCosts, rule
from riskopt.kinds.target.model import Cut, PricedClass
from riskopt.kinds.target.result import CostCurve, Criteria, IndividualOptima, Published, Split, TargetResult
from riskopt.kinds.target.section import search
from riskopt.kinds.target.split import part
from riskopt.kinds.target.upgrade import Existing, Minimum
from riskopt.kinds.target.verdict import Verdict, verdict
from riskopt.optimise import univariate
from riskopt.results.parts import CostBreakdown
from riskopt.risk.costs import CostTerms
from riskopt.risk.published import TABLES
from riskopt.study.model.batches import Model
from riskopt.trees.classes import Option, code_makers_tree, cost_by_account, expected_cost
from riskopt.trees.graph import condense

_NEAR = 0.01  # A cost is near the optimum within this share of the least safety-dependent cost.
_DRAWN = 200  # The cost curve may hold this many indices around breaks.
_SAME_INDEX = 1e-4  # Two searches for one minimum end this near to each other.
_MISMATCH = 0.005  # The curves and exact FORM may differ by this much in index, on average.


@immutable
class Exact:
    """This holds the class as exact FORM designs it for an index."""

    assessed: list[Assessed]
    cost_terms: list[CostTerms]
    cost: float
    mismatch: Array


@immutable
class TargetSolution:
    """This holds the indices that cost and each criterion ask for, and the class designed for the winner."""

    costs: ClassCosts
    verdict: Verdict
    at_target: Exact
    warnings: list[str]
    upgrade: tuple[Existing, Minimum] | None = None


def _search(model: Model, context: Context) -> Answer[TargetSolution]:
    if not search(model.spec).upgrade:
        found = _solve(ClassCosts(model, context), context)
        return Answer(found, found.at_target.assessed)
    existing = Existing(model, context)
    minimum = existing.minimum(existing.kept.low)
    found = _solve(existing.strengthened_from(minimum.beta), context)
    if found.verdict.target is not found.verdict.optimum and minimum.criterion == "cost":
        # The owner's best upgrade is not allowed.
        minimum = existing.minimum(found.verdict.target.beta)
        found = _solve(existing.strengthened_from(minimum.beta), context)
    if minimum.beta == existing.kept.low:
        found.warnings.append(
            f"Strengthening does not pay even at the lower bound, {minimum.beta:.4g}, which stands for the minimum. "
            "Widen 'target.bounds', or check the costs."
        )
    return Answer(replace(found, upgrade=(existing, minimum)), found.at_target.assessed)


def _solve(costs: ClassCosts, context: Context) -> TargetSolution:
    context.tick(0.6)
    found = verdict(costs)
    context.tick(0.7)
    return TargetSolution(costs, found, exact(costs, found.target.beta), list(found.warnings))


def analyse(priced: PricedClass, context: Context) -> TargetResult:
    """Return the target of a class, with what the result shows beside it."""
    model = priced.model
    situations, weight = model.situations, model.situations.weight
    answer = (driver := Driver(context)).solve(model, partial(_search, context=context))
    found, assessed = answer.value, answer.designs
    costs, optimum, target, at_target = found.costs, found.verdict.optimum, found.verdict.target, found.at_target
    acceptable, criteria = found.verdict.acceptable, found.verdict.criteria
    warnings, beta_minimum, upgrade = list[Diagnostic | str](found.warnings), None, None
    if found.upgrade:
        existing, minimum = found.upgrade
        driver.verify(model, Answer(None, exact(existing.kept, minimum.beta).assessed), "At the minimum")
        upgraded = model.gather([terms.expected() for terms in at_target.cost_terms])
        upgrade = existing.record(minimum, upgraded, existing.as_they_stand(model, driver))
        beta_minimum = minimum.beta

    at_optimum = at_target if target is optimum else exact(costs, optimum.beta, coarse=True)
    options = [Option(f"{optimum.beta:.2f}, the optimum", at_optimum.cost_terms, target is optimum, target is optimum)]
    if target is not optimum:
        options.append(Option(f"{target.beta:.2f}, for the {target.words}", at_target.cost_terms, chosen=True))
    tree = condense(code_makers_tree("target index", model.subclasses, options))
    context.tick(0.8)

    own = costs.optimum_of_each()
    is_shared = situations.count == 1 and abs(own[0] - optimum.beta) < _SAME_INDEX
    at_own = at_optimum if is_shared else exact(costs, own, coarse=True)
    if driver.has_programs:
        driver.rests_on(at_optimum.assessed, slopes=True)
        driver.rests_on(at_own.assessed if situations.count > 1 else ())
        for least in sorted({criterion.least for criterion in criteria.values() if criterion.least is not None}):
            driver.rests_on(exact(costs, least).assessed, slopes=True)
    warnings += mismatch_warnings(model, at_optimum, at_target, at_own)
    if situations.count > 1 and weight @ (on_end := (own == costs.low) | (own == costs.high)) > 0.01:
        warnings.append(
            f"The structure's own optimum lies on a bound in {among(situations, on_end)}, so 'individual' "
            "understates what a shared target loses. Widen 'target.bounds'."
        )
    context.tick(0.9)

    split = None
    if priced.cuts and not context.brief:
        split = _split(found, priced.cuts, own, driver, warnings)
    fixed = _fixed_cost(costs.model, at_optimum.cost)
    sampling_error = _sampling_error(model, target, warnings)
    betas = np.linspace(costs.low, costs.high, 41)
    if 0 < len(breaks := costs.breaks()) <= _DRAWN:
        betas = np.union1d(betas, [*breaks, optimum.beta, target.beta])
    governed = [sized.limit_states[rule(sized.batch).limit_state] for sized in at_target.assessed]
    return TargetResult(
        reference_period=model.reference_period,
        level=search(model.spec).level,
        structures=situations.count,
        beta_target=target.beta,
        beta_optimal=optimum.beta,
        beta_acceptable=None if acceptable is None else float(acceptable[0, 0]),
        acceptable_ranges=() if acceptable is None else tuple(map(tuple, acceptable.tolist())),
        governed_by=target.criterion,
        criteria=Criteria(**{name: criteria[name].least if name in criteria else None for name in Criteria.__slots__}),
        sampling_error=sampling_error,
        expected_cost=tree.nodes[0]["expected_cost"],
        safety_dependent_cost=None if fixed is None else at_target.cost - fixed,
        cost_breakdown=CostBreakdown(**cost_by_account(tree)),
        near_optimal_range=None if fixed is None else _near_optimal(costs, optimum.beta, fixed),
        individual=IndividualOptima(at_own.cost, summary(own, weight), max(0.0, at_optimum.cost - at_own.cost)),
        beta_component=summary(model.gather([state.component for state in governed]), weight),
        beta_system=summary(model.gather([state.system for state in governed]), weight),
        robustness=summary(model.gather([_robustness(terms) for terms in at_target.cost_terms]), weight),
        cost_curve=CostCurve(tuple(betas.tolist()), tuple(costs.total(owner, betas).tolist())),
        tree=tree,
        published=_published(search(model.spec).published, priced.entry),
        beta_minimum=beta_minimum,
        upgrade=upgrade,
        split=split,
        benefit=benefit(model, at_target.assessed, warnings),
        time=over_time(model, assessed, target.beta, designed=True),
        evidence=summarise_evidence(model, assessed),
        elements=summarise_elements(model, assessed, driver.context),
        **risk_curves(model, at_target.assessed, warnings),
        **driver.heading(warnings),
    )


def _split(
    found: TargetSolution, cuts: Sequence[Cut], own: Array, driver: Driver, warnings: list[Diagnostic | str]
) -> Split:
    """Return the split class. Exact FORM and the check by sampling have the last word, as for the whole class."""
    model, parted = found.costs.model, part(found.costs, cuts, found.verdict, own)
    designed, shape = exact(found.costs, parted.beta), tuple(cut.classes for cut in cuts)
    driver.verify(model, Answer(None, designed.assessed), "Once split")
    warnings += parted.warnings + mismatch_warnings(model, designed)
    known = {(1,) * len(cuts): found.at_target.cost, shape: designed.cost}
    by_count = tuple(
        replace(count, expected_cost=known.get(count.classes, count.expected_cost)) for count in parted.by_count
    )
    saving = found.at_target.cost - designed.cost
    return Split(
        tuple(cut.name for cut in cuts), designed.cost, saving, parted.classes, by_count, parted.axes, parted.exact
    )


def _published(name: str | None, entry: tuple[str, str] | None) -> Published | None:
    if name is None:
        return None
    table = TABLES[name]
    if entry is None:
        return Published(name=name, **asdict(table), row=None, column=None, beta=None)
    row, column = entry
    beta = table.indices[table.rows.index(row)][table.columns.index(column)]
    return Published(name=name, **asdict(table), row=row, column=column, beta=beta)


def exact(costs: ClassCosts, beta: Value, coarse: bool = False) -> Exact:
    """Return the class designed for an index. A `coarse` search will do where only the sum of the costs is wanted."""
    model = costs.model
    assessed, cost_terms, mismatch = [], [], []
    for members in costs.members:
        designed, apart = designed_for_index(members.batch, members.breaks, take(beta, members.batch.rows), coarse)
        assessed.append(designed)
        cost_terms.append(owner(members.batch, designed.designs))
        mismatch.append(apart)
    return Exact(assessed, cost_terms, float(expected_cost(model.subclasses, cost_terms)), model.gather(mismatch))


def mismatch_warnings(model: Model, *designed: Exact) -> list[str]:
    """Return a warning if the curves that were searched differ from the exact designs."""
    mismatch = np.max([design.mismatch for design in designed], axis=0)
    if model.situations.weight @ mismatch <= _MISMATCH:
        return []
    return [
        f"The search and the final FORM differ by up to {mismatch.max():.2g} in index, in "
        f"{model.situations.describe(int(mismatch.argmax()))}, so the target is uncertain by about that much. "
        "The limit state may have a jump or several design points."
    ]


def _fixed_cost(model: Model, least: float) -> float | None:
    """Return what the class costs at size 0, if that is below the least total. The rest depends on safety."""
    zero = np.float64(0)
    with quiet():
        fixed = model.gather(
            [batch.costs.certain({rule(batch).variable: zero}) for batch in model.batches if batch.costs]
        )
    total = float(model.situations.weight @ fixed) if np.isfinite(fixed).all() else np.inf
    return total if total < least else None


def _near_optimal(costs: ClassCosts, optimum: float, fixed: float) -> tuple[float, float]:
    """Return the unbroken range of indices around the optimum that cost about as little."""
    least = costs.total(owner, np.array([optimum]))[0]

    def excess(betas: Array) -> Array:
        return np.asarray(costs.total(owner, betas) - least - _NEAR * abs(least - fixed))

    points, totals = costs.owners_scan
    near = totals - least <= _NEAR * abs(least - fixed)
    spans = univariate.ranges(excess, points, near | (points == optimum))
    low, high = spans[spans[:, 1] >= optimum][0].tolist()
    return low, high


def _sampling_error(model: Model, target: Demand, warnings: list[Diagnostic | str]) -> float | None:
    if not model.situations.sampled:
        return 0.0
    weights = model.situations.replicate_weights()
    if weights.shape[1] < 2:
        warnings.append("The sample is too small to estimate its own error. Raise 'sampling.size'.")
        return None
    error = target.error(weights)
    if target.situation:
        warnings.append(
            f"The most extreme structure of the sample sets the target: {target.situation}. A larger sample may hold "
            "a more extreme one; to be sure, add the extremes of the class as listed values."
        )
    elif error > 0.02:
        warnings.append(f"The target has a sampling error of {error:.2g}. Raise 'sampling.size'.")
    return error


def _robustness(cost_terms: CostTerms) -> Value:
    """Return the direct risk over all risk (Baker, Schubert and Faber 2008)."""
    direct = sum(outcome.damaged * outcome.repair_cost for outcome in cost_terms.outcomes.values())
    indirect = sum(outcome.failed * outcome.failure_cost for outcome in cost_terms.outcomes.values())
    with quiet():
        return direct / (direct + indirect)
