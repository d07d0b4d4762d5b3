"""This module finds a problem's factors by the method that the study names."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskopt.analysis.context import Context
from riskopt.arrays import Array, Rows, quiet
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.engine import SizeCurves, Trial, TrialSolver, trial_solvers
from riskopt.errors import AnalysisError, listed
from riskopt.immutable import immutable
from riskopt.kinds.calibration.design_points import TARGET_MISSED, closed_form, sizing_warnings, tangent_planes
from riskopt.kinds.calibration.jumps import Jumps
from riskopt.kinds.calibration.life_quality import LifeQuality, warnings_after_target
from riskopt.kinds.calibration.problem import CalibrationProblem, Outcome, Trials
from riskopt.kinds.calibration.search import FactorSearch, in_steps
from riskopt.optimise.space import first_population
from riskopt.risk.life_safety import LIMITS
from riskopt.study.cases.situations import describe_labels

_SAME = 1e-4  # Where an index on the curves differs by more from exact FORM, that polishes the factors.
_SAME_OVER_YEARS = 3e-3  # The integral over the years is no more exact than this.
_BROKEN = 2e-3  # A risk may lie this many powers of ten above a limit that a derived target just meets.
_SEARCHING = ("global", "one-vector", "vrouwenvelder-siemes")


@immutable
class Solution:
    """These are the calibrated and the rounded factors, with the constraints that hold them back."""

    point: Array
    rounded: Array | None
    active: tuple[str, ...]
    warnings: list[Diagnostic | str]


@immutable
class Route:
    """This is one route to the indices of trial factors, by curves or by exact FORM, with the search that takes it."""

    source: Trials
    solvers: Sequence[TrialSolver]
    search: FactorSearch
    life_quality: LifeQuality | None  # where it is a constraint
    columns: Rows | None  # where factors are shared: the one of the search that stands for each of the code's

    @classmethod
    def of(
        cls,
        problem: CalibrationProblem,
        solvers: Sequence[TrialSolver],
        sources: Sequence[Callable[[Array], Trial]],
        tick: Callable[[], None],
        columns: Rows | None = None,
        brief: bool = False,
    ) -> Route:
        def source(points: Array) -> list[Trial]:
            return [indices(points if columns is None else points[:, columns]) for indices in sources]

        calibration = problem.calibration
        binds = calibration.penalty == "expected-cost" and calibration.code.batches[0].life_safety.lqi
        criterion = LifeQuality(problem, source) if binds else None
        outcome = criterion.outcome if criterion else partial(problem.outcome, source=source)
        jumps = Jumps(solvers, problem.bounds, columns)
        return cls(source, solvers, FactorSearch(problem, outcome, tick, jumps, brief=brief), criterion, columns)

    def minimum(self, first: Array, stated: Array | None, seed: int) -> Array:
        if self.life_quality:
            return self.life_quality.minimum(self.search, first, stated, seed)
        return self.search.minimum(first, stated, seed)

    def rounded(self, point: Array, step: float) -> Array | None:
        for _ in range(8):  # Each round teaches the search a large change that bars its rounded factors.
            found = self.search.rounded(point, step)
            if found is None or not (self.life_quality and self.life_quality.changes.barred(found[None])[0]):
                return found
        return None


def solve(problem: CalibrationProblem, context: Context) -> Solution:
    """Return the calibrated and the rounded factors, the constraints that hold them back, and the warnings."""
    calibration, bounds, step = problem.calibration, problem.bounds, problem.calibration.round_to
    names, calls = list(calibration.factors), itertools.count()
    stated = np.array([calibration.stated[name] for name in names]) if len(calibration.stated) == len(names) else None
    seed = 0 if calibration.share_below_target else context.seed  # among many near minima, no seed may pick
    first = first_population(bounds, seed)
    warnings: list[Diagnostic | str] = []

    def tick() -> None:
        context.tick(0.9 - 0.8 * 0.99 ** next(calls))  # the number of trials is not known beforehand

    solvers = trial_solvers(calibration.code, names)
    route = exact = Route.of(problem, solvers, solvers, tick)
    if calibration.method == "global":
        point, route = global_minimum(exact, curves(problem, solvers, first), first, stated, seed)
        rounded = best_rounded(route, exact, point)
    elif calibration.method in _SEARCHING:
        linearised = _linearised(problem, Jumps(solvers, bounds))
        point = _nearest_to_design_points(linearised, linearised.minimum(first, stated, seed))
        rounded = linearised.rounded(point, step) if step else None
    else:
        point, safe = closed_form(calibration, problem.at_target, warnings)
        point = np.clip(point, *bounds.T)
        rounded = _whole_steps(problem, point, safe, step) if step else None

    outcome = exact.search.outcome(point[None])
    active: tuple[str, ...] = ()
    if calibration.method == "global" or not outcome.constraints:
        active = active_constraints(problem, outcome, point, exact.search.is_feasible(point))
    else:
        warnings += _broken_limits(problem, outcome, "calibrated")
        warnings += [] if rounded is None else _broken_limits(problem, exact.search.outcome(rounded[None]), "rounded")
    warnings += bound_warnings(problem, point)
    if route.life_quality and exact.life_quality:
        # Exact FORM has the last word: the point that it polished may lie just outside what the curves accept.
        barred = route.life_quality.changes.barred(point[None])[0]
        warnings += (exact.life_quality if barred else route.life_quality).warnings(point)
    elif calibration.code.batches[0].life_safety.lqi and not np.isnan(outcome.beta).any():
        warnings += warnings_after_target(problem, route.source, point, rounded)
    if calibration.method == "largest":
        warnings += _shortfall_warnings(problem, outcome.beta[0])
    if problem.target is not None and (calibration.formats or calibration.penalty == "squared-size"):
        warnings += sizing_warnings(calibration.code, problem.target, problem.at_target if calibration.formats else ())
    warnings += _search_warnings(route.search, point)
    if step and rounded is None:
        warnings.append("No rounded factors near the optimum keep the bounds and constraints. Use a finer step.")
    return Solution(point, rounded, active, warnings)


def curves(problem: CalibrationProblem, solvers: Sequence[TrialSolver], first: Array) -> list[Callable[[Array], Trial]]:
    """Return each batch's curves of size against index, or exact FORM where none can be fitted."""
    return [SizeCurves.fit(solver, reached(problem, first)) or solver for solver in solvers]


def reached(problem: CalibrationProblem, first: Array) -> Array:
    """Return factors whose sizes span those that a search meets."""
    corners = np.array(list(itertools.islice(itertools.product(*problem.bounds), 64)))
    return np.vstack([first, corners, problem.bounds.T])


def best_rounded(route: Route, exact: Route, point: Array) -> Array | None:
    step = exact.search.problem.calibration.round_to
    rounded = route.rounded(point, step) if step else None
    return (
        exact.rounded(point, step)
        if step and rounded is not None and not exact.search.is_feasible(rounded)
        else rounded
    )


def global_minimum(
    exact: Route, sources: Sequence[Callable[[Array], Trial]], first: Array, stated: Array | None, seed: int
) -> tuple[Array, Route]:
    """Return the best factors and the route to them, which is the curves unless exact FORM shows them to mislead."""
    problem = exact.search.problem
    quick = Route.of(problem, exact.solvers, sources, exact.search.tick, exact.columns)
    point = quick.minimum(first, stated, seed)
    if exact.life_quality and quick.life_quality:
        exact.life_quality.changes.known = quick.life_quality.changes.known
    with quiet():
        mismatch = np.abs(np.subtract(*(problem.outcome(point[None], route.source).beta for route in (quick, exact))))
    mismatch = np.nan_to_num(mismatch)[0]
    if problem.weight @ np.minimum(mismatch, 1) > TARGET_MISSED:
        return exact.minimum(first, stated, seed), exact
    same = _SAME_OVER_YEARS if problem.calibration.code.span else _SAME
    if mismatch.max() > same or not exact.search.is_feasible(point):
        point = exact.search.polished(point)
    return point, quick


def _search_warnings(search: FactorSearch, point: Array) -> list[Diagnostic | str]:
    calibration, warnings = search.problem.calibration, list[Diagnostic | str]()
    names = list(calibration.factors)
    if calibration.penalty != "near-design-point" and calibration.method in _SEARCHING:
        groups = [group.tolist() for group in search.undetermined(point)]
        if calibration.penalty == "largest-deviation":  # which sees only the situations at the extremes
            groups += [[index] for index in search.slack(point) if not any(index in group for group in groups)]
        warnings += [_undetermined([names[index] for index in group]) for group in groups]
    if search.unconfirmed:
        warnings.append(
            "'share_below_target' gives the penalty many local minima, and independent searches ended in different "
            "ones. This is their best, but a better set may exist. Narrow the bounds, or use 'minimum_beta'."
        )
    if search.undefined:
        finding = "At some factors, such as {factors}, a situation has no size or no index, so they were passed over."
        remedy = "Narrow the bounds to where the code makes sense."
        warnings.append(diagnostic(finding, remedy, factors=_named(search.problem, search.undefined[0])))
    return warnings


def _broken_limits(problem: CalibrationProblem, outcome: Outcome, which: str) -> list[Diagnostic]:
    calibration = problem.calibration
    return [
        diagnostic(
            "Method '{method}' keeps no constraint, and the {side} code breaks '{name}': the risk is {ratio:.3g} times "
            "the limit in {situation}.",
            "Use 'method: global'.",
            method=calibration.method,
            side=which,
            name=constraint.name,
            ratio=10 ** constraint.margins.max(),
            situation=calibration.code.situations.describe(int(constraint.margins.argmax())),
        )
        for constraint in outcome.constraints
        if constraint.name in LIMITS and constraint.margins.max() > _BROKEN
    ]


def _linearised(problem: CalibrationProblem, jumps: Jumps) -> FactorSearch:
    calibration = problem.calibration
    by_moments = calibration.method == "vrouwenvelder-siemes"
    planes = [tangent_planes(at_target, list(calibration.factors), by_moments) for at_target in problem.at_target]

    def outcome(points: Array) -> Outcome:
        beta = calibration.code.gather([plane(points) for plane in planes])
        return Outcome(problem.penalty_of_indices(beta), [], beta)

    return FactorSearch(problem, outcome, jumps=jumps)


def by_second_moments(problem: CalibrationProblem, form: str, point: Array) -> tuple[Array, Array]:
    """Return the factors by the second-moment formula, and its indices by situation at the calibrated `point`."""
    calibration = replace(problem.calibration, share_below_target=None)  # The formula keeps no constraint.

    def outcome(trials: Array) -> Outcome:
        beta = calibration.code.gather([moments.indices(trials, form) for moments in calibration.second_moment])
        return Outcome(problem.penalty_of_indices(beta), [], beta)

    search = FactorSearch(replace(problem, calibration=calibration), outcome, brief=True)
    return search.minimum(first_population(problem.bounds, 0), point, 0), outcome(point[None]).beta[0]


def _nearest_to_design_points(linearised: FactorSearch, point: Array) -> Array:
    """Return, of factors that are equally good on the tangent planes, those for which the planes are true."""
    problem = linearised.problem
    try:
        own = closed_form(replace(problem.calibration, method="mean"), problem.at_target, [])[0]
    except AnalysisError:  # a format that has no such factors
        return point
    near = linearised.polished(np.clip(own, *problem.bounds.T))
    least, penalty = linearised.rank(np.array([point, near]))[0]
    return near if penalty <= least + 1e-10 else point


def _whole_steps(problem: CalibrationProblem, point: Array, safe: Array, step: float) -> Array | None:
    """Round the factors of a closed form, which has no penalty. All but the mean go to their safe sides."""
    counts = (
        np.round(point / step) if problem.calibration.method == "mean" else safe * np.ceil(safe * point / step - 1e-9)
    )
    found = in_steps(counts, step)
    return found if ((found >= problem.bounds[:, 0]) & (found <= problem.bounds[:, 1])).all() else None


def _named(problem: CalibrationProblem, point: Array) -> str:
    return describe_labels(
        {name: round(value, 3) for name, value in zip(problem.calibration.factors, point, strict=True)}
    )


def active_constraints(problem: CalibrationProblem, outcome: Outcome, point: Array, feasible: bool) -> tuple[str, ...]:
    """Return the constraints that hold the factors back, or raise an error for one that cannot be met."""
    margins = {constraint.name: constraint.binding(problem.weight)[0] for constraint in outcome.constraints}
    if feasible or np.isnan(outcome.beta).any():  # the final assessment names a situation that has no index
        return tuple(
            constraint.name for constraint in outcome.constraints if margins[constraint.name].max() > -constraint.near
        )
    if not margins:
        raise AnalysisError("No situation can fail, so there is nothing to calibrate. Check the limit states.")
    worst = max(outcome.constraints, key=lambda constraint: margins[constraint.name].max())
    column = int(margins[worst.name].argmax())
    calibration = problem.calibration
    where = f" in {calibration.code.situations.describe(column)}" if worst.by_situation else ""
    if worst.of_factors:
        where = f" through {list(calibration.factors)[column * len(point) // len(margins[worst.name])]}"
    raise AnalysisError(
        f"No factors within the bounds meet '{worst.name}'. The nearest miss is at {_named(problem, point)}: "
        f"{worst.words.format(margins[worst.name][column])}{where}. Widen the bounds, or relax the constraint."
    )


def bound_warnings(problem: CalibrationProblem, point: Array) -> list[str]:
    near = np.abs(problem.bounds - point[:, None]) <= 1e-6 * np.ptp(problem.bounds, axis=1, keepdims=True)
    return [
        f"{name} lies on its {side} bound, {bound:.4g}; the best value may lie beyond it."
        for (name, bounds), sides in zip(problem.calibration.factors.items(), near, strict=True)
        for side, bound, on in zip(("lower", "upper"), bounds, sides, strict=True)
        if on
    ]


def _shortfall_warnings(problem: CalibrationProblem, beta: Array) -> list[Diagnostic]:
    assert problem.target is not None
    short = np.where(problem.weight > 0, problem.target - beta, 0.0)
    if not short.max() > TARGET_MISSED:
        return []
    where = problem.calibration.code.situations.describe(int(short.argmax()))
    finding = "Even these factors leave {situation} {short:.2f} below the target."
    return [diagnostic(finding, "Use 'method: global'.", situation=where, short=short.max())]


def _undetermined(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} does not change the penalty near the optimum, so its value is arbitrary. Fix it."
    return (
        f"Only a product or another combination of {listed(names, 50)} is determined: other values of them are "
        "equally good. Fix one, by taking it out of 'factors'."
    )
