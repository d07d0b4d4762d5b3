"""This module finds the best design of one structure, whose indices are that structure's targets."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from riskopt.analysis.benefit import benefit
from riskopt.analysis.context import Context, numbers
from riskopt.analysis.cost_terms import owner
from riskopt.analysis.element_summary import summarise_elements
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.over_time import over_time
from riskopt.analysis.risk_curves import risk_curves
from riskopt.arrays import Array
from riskopt.diagnostics import Diagnostic
from riskopt.engine import Answer, Assessed, Designs, Driver
from riskopt.errors import RiskoptError
from riskopt.immutable import immutable
from riskopt.kinds.optimisation import judges, rivals
from riskopt.kinds.optimisation.model import DesignProblem
from riskopt.kinds.optimisation.problem import OptimisationProblem
from riskopt.kinds.optimisation.result import FrontPoint, OptimisationResult
from riskopt.kinds.optimisation.search import DesignSearch, NoAcceptableDesignError, SearchResult
from riskopt.results.base import FrozenDict
from riskopt.results.parts import CostBreakdown, LimitStateResult
from riskopt.study.model.batches import Model
from riskopt.trees.classes import Option, code_makers_tree, cost_by_account
from riskopt.trees.graph import condense

__all__ = ["NoAcceptableDesignError", "Optimum", "analyse", "optimise"]


@immutable
class Optimum:
    """This class holds a result, the model that gave it, and each batch at the best design."""

    result: OptimisationResult
    model: Model
    designs: list[Designs]


def analyse(stated: DesignProblem, context: Context) -> OptimisationResult:
    """Return the result of a study of this kind."""
    return optimise(stated, context).result


def optimise(stated: DesignProblem, context: Context) -> Optimum:
    """Return the best design, or the Pareto front, verified by the driver.

    Args:
        stated: the problem, of a study or of one branch of a tree.
        context: the surroundings of the analysis.

    Raises:
        NoAcceptableDesignError: if only the criteria of life safety bar all designs.
        AnalysisError: if no design meets the constraints for another reason.
    """
    calls = itertools.count()

    def tick() -> None:
        context.tick(0.9 - 0.9 * 0.995 ** next(calls))  # The number of trials is not known beforehand.

    driver, warnings = Driver(context), list[Diagnostic | str]()
    answer = driver.solve(stated.model, partial(_answer, stated, tick, driver))
    (search, found), assessed = answer.value, answer.designs
    if not found.feasible:
        raise search.refusal(found.points[0])
    problem, model, point = search.problem, search.problem.model, found.points[0]
    designs = [part.designs for part in assessed]
    figures = problem.of_designs(designs)
    if len(found.points) > 1:  # The far end of a front is the design least like the one that has been checked.
        far = problem.assess(found.points[-1])
        of_far_end = Answer(None, far, every_limit_state=True, judges=lambda: list(judges.of_constraints(problem, far)))
        driver.verify(model, of_far_end, "At the far end of the front")
        for between in found.points[1:-1][:: len(found.points) // 4 + 1] if driver.has_programs else ():
            driver.rests_on(problem.assess(between))
    if (problem.margins(figures) > 1e-3).any():
        warnings.append(
            "The final FORM breaks a constraint that the search had met. A limit state may have several design points."
        )

    tree = None
    if model.batches[0].costs:
        option = Option(search.describe(point), list(map(owner, model.batches, designs)), chosen=True)
        tree = condense(code_makers_tree("design", model.subclasses, [option]))
    sizes = {name: float(size[0]) for name, size in assessed[0].sizes.items() if model.situations.count == 1}
    result = OptimisationResult(
        reference_period=model.reference_period,
        design=FrozenDict({**search.design(point), **sizes}),
        minimised=tuple(stated.objectives),
        objectives=tuple(figures.objectives[0].tolist()),
        active_constraints=search.active(found),
        limit_states=FrozenDict({name: _least_safe(model, assessed, name) for name in problem.names}),
        expected_cost=tree.nodes[0]["expected_cost"] if tree else None,
        cost_breakdown=CostBreakdown(**cost_by_account(tree)) if tree else None,
        expected_fatalities=float(figures.fatalities[0]) if tree else None,
        front=_front(search, found.points) if len(stated.objectives) > 1 else None,
        tree=tree,
        yes_or_no=tuple(variable.name for variable in stated.variables if variable.is_yes_or_no),
        benefit=benefit(model, assessed, warnings),
        time=over_time(model, assessed),
        evidence=summarise_evidence(model, assessed),
        elements=summarise_elements(model, assessed, driver.context),
        **risk_curves(model, assessed, warnings),
        **driver.heading([*found.warnings, *warnings]),
    )
    return Optimum(result, model, designs)


def _answer(
    stated: DesignProblem, tick: Callable[[], None], driver: Driver, model: Model
) -> Answer[tuple[DesignSearch, SearchResult]]:
    """Return the best design on a model.

    With sampling the nearest miss is returned too, since the correction of its indices may show it to be feasible.
    """
    search = DesignSearch(problem := OptimisationProblem(replace(stated, model=model), driver.context.seed, tick))
    found, designs = search.run(), []
    with contextlib.suppress(*() if found.feasible else [RiskoptError]):
        designs = problem.assess(found.points[0])
    if not (found.feasible or (designs and problem.names and model.spec.method.name == "sampling")):
        driver.rests_on(designs)  # A surrogate may be what bars the nearest miss.
        raise search.refusal(found.points[0])
    return Answer(
        (search, found),
        designs,
        every_limit_state=True,
        judges=lambda: [*judges.of_constraints(problem, designs), *judges.of_choices(search, found, designs)],
        alternatives=rivals.alternatives(problem, found.points, found.minima),
    )


def _least_safe(model: Model, assessed: list[Assessed], name: str) -> LimitStateResult:
    """Return the least indices that a limit state has in any situation with weight."""
    system, component = (
        model.gather([getattr(part.limit_states[name], scale) for part in assessed])[model.situations.weight > 0].min()
        for scale in ("system", "component")
    )
    beta, beta_component = numbers(np.array([system, component]))
    return LimitStateResult(beta, float(special.ndtr(-system)), beta_component)


def _front(search: DesignSearch, points: Array) -> tuple[FrontPoint, ...]:
    figures = search.problem.figures(points)
    return tuple(
        FrontPoint(search.design(point), tuple(objectives), FrozenDict(zip(search.problem.names, beta, strict=True)))
        for point, objectives, beta in zip(points, figures.objectives.tolist(), numbers(figures.beta), strict=True)
    )
