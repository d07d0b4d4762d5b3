"""This module runs a calibration, and assesses the existing, the calibrated and the rounded code."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskopt.analysis.benefit import benefit
from riskopt.analysis.context import Context, Heading, Warnings, numbers, summary
from riskopt.analysis.element_summary import summarise_elements
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.over_time import over_time
from riskopt.analysis.risk_curves import risk_curves
from riskopt.arrays import Array, quiet
from riskopt.diagnostics import Diagnostic, as_diagnostic, diagnostic
from riskopt.engine import Answer, Driver, Trial, sized_and_assessed
from riskopt.errors import AnalysisError
from riskopt.kinds.calibration import second_moment, statistics
from riskopt.kinds.calibration.alternatives import Alternatives, Optimum
from riskopt.kinds.calibration.model import Calibration
from riskopt.kinds.calibration.problem import CalibrationProblem
from riskopt.kinds.calibration.result import Alternative, CalibrationResult, Format, RoundedFactors, SecondMoment
from riskopt.kinds.calibration.solving import Solution, by_second_moments, solve
from riskopt.kinds.calibration.statistics import Code
from riskopt.kinds.target import analysis as target
from riskopt.kinds.target.model import PricedClass
from riskopt.kinds.target.result import TargetResult
from riskopt.results.base import FrozenDict
from riskopt.risk.periods import convert_index
from riskopt.study.model.batches import Model

_WORST = 10  # The result lists this many of the least safe situations.
_BELOW = 1e-5  # An index must miss the target by this much to lie below it.


def analyse(calibration: Calibration, context: Context) -> CalibrationResult:
    """Return the calibrated factors, with the indices of the existing, the calibrated and the rounded code."""
    if context.is_fallback and any(code.load_cases for code in calibration.formats):
        # FORM's design points define these factors, so the first run stands, with its warning that FORM errs.
        raise AnalysisError("Combination factors by design points take another method only if it is stated.")
    driver, weight = Driver(context), calibration.code.situations.weight
    derived, warnings = _derived_target(calibration, context)
    if calibration.target_period != calibration.code.reference_period:
        warnings.append(
            "The target is converted to the study's period as if spans of 'independent_years' failed independently, "
            "though they share the resistance. State 'time' instead, which gives the exact index of each period."
            + " That needs 'method: global' with a penalty on the index."
            * bool(calibration.formats)
        )
    before = None
    if calibration.existing:
        existing = driver.refine(calibration.existing, lambda code: Answer(None, sized_and_assessed(code)))
        driver.rests_on((before := Code(calibration.existing, existing.designs)).assessed)
    aim = _target(calibration, before, derived)

    def calibrate(code: Model) -> Answer[tuple[CalibrationProblem, Solution]]:
        problem = CalibrationProblem(replace(calibration, code=code), aim)
        solution = solve(problem, context)
        return Answer((problem, solution), _code(problem, solution.point).assessed, calibration.minimum_beta)

    answer = driver.solve(calibration.code, calibrate)
    (problem, solution), assessed = answer.value, answer.designs
    model = problem.calibration.code
    after = Code(model, assessed)
    driver.rests_on(assessed if calibration.penalty == "expected-cost" else (), slopes=True)
    penalty = _penalty(problem, after, solution.point)
    rounded = _rounded(problem, solution.rounded, penalty, driver)
    formats, front, more = _alternatives(problem, solution, penalty, driver)
    stated = np.array([calibration.stated.get(name, np.nan) for name in calibration.factors])
    situations = statistics.situations(before, after)
    shortfall = after.beta - (0 if problem.target is None else problem.target)
    # Situations that differ only by rounding keep their order.
    worst = np.argsort(np.where(weight > 0, shortfall.round(9), np.inf), kind="stable")[:_WORST]
    aimed = None if problem.target is None else summary(problem.target, weight).mean
    return CalibrationResult(
        reference_period=calibration.code.reference_period,
        method=calibration.method,
        penalty_name=calibration.penalty,
        factors=_named(problem, solution.point),
        factors_before=FrozenDict(calibration.stated if before else {}),
        beta_target=aimed,
        penalty=penalty,
        penalty_before=_penalty(problem, before, stated) if before and _comparable(calibration, before) else None,
        before=before.summary() if before else None,
        after=after.summary(),
        share_below_target=None if problem.target is None else float(weight @ (shortfall < -_BELOW)),
        active_constraints=solution.active,
        size_change=statistics.size_change(before, after),
        rounded=rounded,
        by_axis=statistics.by_axis(before, after, [situation.labels for situation in situations]),
        worst=tuple(situations[row] for row in worst),
        situations=situations,
        derived_target=derived,
        measures=_measured(problem, after),
        measures_before=_measured(problem, before, stated) if before else FrozenDict(),
        formats=formats,
        benefit=benefit(model, assessed, more) if calibration.penalty == "expected-cost" else None,
        also_minimised=calibration.also_minimise,
        front=front,
        sensitivities=_sensitivities(problem, solution.point),
        second_moment=FrozenDict({} if context.brief else _second_moment(problem, solution.point)),
        time=over_time(model, assessed, aimed),
        evidence=summarise_evidence(model, assessed),
        elements=summarise_elements(model, assessed, driver.context),
        **risk_curves(model, assessed, more),
        **driver.heading([*warnings, *solution.warnings, *more]),
    )


def _named(problem: CalibrationProblem, point: Array) -> FrozenDict[float]:
    return FrozenDict(zip(problem.calibration.factors, point.tolist(), strict=True))


def _code(problem: CalibrationProblem, point: Array) -> Code:
    """Return the code with these factors, assessed by exact FORM."""
    model = problem.calibration.code
    return Code(model, sized_and_assessed(model, dict(zip(problem.calibration.factors, point, strict=True))))


def _rounded(problem: CalibrationProblem, point: Array | None, least: float, driver: Driver) -> RoundedFactors | None:
    """Return the rounded factors, if there are any, with the penalty that they add to the `least`."""
    step = problem.calibration.round_to
    if point is None or not step:
        return None
    driver.rests_on((code := _code(problem, point)).assessed)
    penalty = _penalty(problem, code, point)
    return RoundedFactors(step, _named(problem, point), penalty, penalty - least, code.summary())


def _alternatives(
    problem: CalibrationProblem, solution: Solution, least: float, driver: Driver
) -> tuple[tuple[Format, ...], tuple[Alternative, ...], list[Diagnostic | str]]:
    """Return the simpler formats, the Pareto front and their warnings, with each code assessed by exact FORM.

    The last of either list is least like the code that sampling has checked, so it is checked too.
    """
    calibration, model = problem.calibration, problem.calibration.code
    if not (calibration.may_share or calibration.also_minimise) or driver.context.brief:
        return (), (), []
    search, best, warnings = (
        Alternatives(problem, driver.context),
        Optimum(solution.point, least, solution.rounded),
        list[Diagnostic | str](),
    )

    def described(point: Array, checked_as: str = "") -> Alternative:
        code = _code(problem, point)
        driver.rests_on(code.assessed)
        if checked_as:
            driver.verify(model, Answer(None, code.assessed, calibration.minimum_beta), checked_as)
        penalty = _penalty(problem, code, point)
        return Alternative(_named(problem, point), penalty, penalty - least, code.summary(), _measured(problem, code))

    formats, shared = [], search.formats(best) if calibration.may_share else []
    for partition, found in shared:
        plain = described(found.point, "In the simplest format" * (found is shared[-1][1] is not best))
        rounded = _rounded(problem, found.rounded, plain.penalty, driver)
        groups = sorted(
            tuple(name for name in calibration.factors if name in part) for part in partition if len(part) > 1
        )
        formats.append(
            Format(
                plain.factors,
                plain.penalty,
                plain.loss,
                plain.after,
                plain.measures,
                len(partition),
                tuple(groups),
                rounded,
            )
        )
    if shared and len(shared[-1][0]) > len(calibration.factors) - sum(
        len(group) - 1 for group in calibration.may_share
    ):
        finding = "No format with fewer than {count} factors keeps the bounds and constraints."
        warnings.append(diagnostic(finding, count=formats[-1].count))
    points = search.front(best) if calibration.also_minimise else []
    front = [
        described(point, "At the far end of the front" * (point is points[-1] is not best.point)) for point in points
    ]
    # A later point has less of the second objective, so one before it must have less penalty.
    kept = [
        code for place, code in enumerate(front) if all(code.penalty < later.penalty for later in front[place + 1 :])
    ]
    return tuple(formats), tuple(kept), warnings


def _second_moment(problem: CalibrationProblem, point: Array) -> Iterator[tuple[str, SecondMoment]]:
    """Yield each form of the second-moment formula with what it gives, beside the calibrated factors."""
    for form in second_moment.FORMS if problem.calibration.second_moment else ():
        own, claimed = by_second_moments(problem, form, point)
        yield form, SecondMoment(_named(problem, own), _code(problem, own).summary(), summary(claimed, problem.weight))


def _measured(problem: CalibrationProblem, code: Code, stated: Array | None = None) -> FrozenDict[float | None]:
    """Return a code's measures. The existing code has its `stated` factors, or NaN where they differ by situation."""
    measures, own = problem.calibration.measures, problem.calibration.code
    rows, others = (np.concatenate([batch.rows for batch in model.batches]) for model in (own, code.model))
    if measures is None or not np.array_equal(rows, others):
        return FrozenDict()
    known = dict(
        zip(measures.factors, np.nan * np.ones(len(measures.factors)) if stated is None else stated, strict=True)
    )
    trials = [Trial.of(replace(assessed, inputs={**known, **assessed.inputs})) for assessed in code.assessed]
    if [trial.beta.shape[1] for trial in trials] != [len(batch.rows) for batch in own.batches]:
        return FrozenDict()
    return FrozenDict({name: numbers(value)[0] for name, value in measures.of(own, trials).items()})


def _sensitivities(problem: CalibrationProblem, point: Array) -> FrozenDict[float]:
    """Return each factor's calibrated sensitivity, as the mean over the situations in which the factor acts."""
    calibration, sums = problem.calibration, defaultdict[str, Array](lambda: np.zeros(2))
    for at_target in problem.at_target if calibration.formats else ():
        weight = problem.weight[at_target.batch.rows]
        for name, alpha in at_target.sensitivities(calibration, point):
            sums[name] += np.array([np.nan_to_num(alpha), ~np.isnan(alpha)]) @ weight
    return FrozenDict({name: float(total / weight) for name, (total, weight) in sums.items() if weight})


def _derived_target(calibration: Calibration, context: Context) -> tuple[TargetResult | None, list[Diagnostic | str]]:
    if calibration.risk is None:
        return None, []
    warnings: list[Diagnostic | str] = []

    def heading(raised: Warnings) -> Heading:
        warnings.extend(as_diagnostic(warning).within("Deriving the target") for warning in raised)
        return {**context.heading(raised), "kind": "target"}

    own = replace(context, tick=lambda done: context.tick(0.1 * done), heading=heading)
    result = target.analyse(PricedClass(calibration.risk), own)
    if result.level == "component" and any(batch.problem.system for batch in calibration.code.batches):
        warnings.append(
            "The target is derived for one element, but the calibration compares it with the system's index. "
            "Set 'target: {level: system}', or keep 'system' to the case 'calibration.risk'."
        )
    return result, warnings


def _target(calibration: Calibration, before: Code | None, derived: TargetResult | None) -> Array | None:
    """Return each situation's target index for the study's period, or None if the calibration has no target."""
    code = calibration.code
    stated = calibration.target
    if derived:  # factors for assessment tell whether a structure may stay
        stated = np.full(code.situations.count, derived.beta_minimum if derived.upgrade else derived.beta_target)
    if stated is not None:
        if calibration.target_period == code.reference_period:
            return stated
        periods = calibration.target_period, code.reference_period, calibration.independent_years
        return np.asarray(convert_index(stated, *periods))
    if before is None or not calibration.code.batches[0].scope.layer.get("calibration", "target"):
        return None
    if (mean := before.summary().mean) is None:
        raise AnalysisError("No situation can fail under the existing code, so it gives no target. State one.")
    return np.full(code.situations.count, mean)


def _comparable(calibration: Calibration, before: Code) -> bool:
    """Return whether the existing code has all that the penalty reads."""
    if calibration.penalty == "squared-size":
        return all(len(assessed.sizes) == 1 for assessed in before.assessed)
    whole = calibration.penalty != "near-design-point" or len(calibration.stated) == len(calibration.factors)
    return whole and before.summary().mean is not None


def _penalty(problem: CalibrationProblem, code: Code, point: Array) -> float:
    with quiet():
        return float(problem.penalty(code.model, [Trial.of(assessed) for assessed in code.assessed], point[None]).max())
