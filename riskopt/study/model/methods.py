"""This module picks the method with which a problem is first solved, and refuses what no method takes."""

from __future__ import annotations

from typing import Literal

from riskopt import limits
from riskopt.reliability.methods.design_points import Form
from riskopt.reliability.methods.first_order import FirstOrder
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import DIMENSIONS
from riskopt.reliability.solver import Solver
from riskopt.study.names.scope import Scope

_BENDING = "triangular", "student-t", "generalised-pareto", "quantiles"


def check_strata(scope: Scope, problem: Problem) -> None:
    """Refuse what cannot go with a variable that is discrete or sometimes absent."""
    layer = scope.layer
    stepped = {name: state for name, state in problem.limit_states.items() if state.strata}
    for name, state in stepped.items():
        variable = state.variables[min(state.strata)]
        what = f"'{variable}' is discrete or sometimes absent"
        if len(state.combinations) > limits.STRATA:
            message = f"Its discrete and absent variables make over {limits.STRATA} combinations."
            raise layer.error(f"{message} Join values, or make one of them an axis.", "limit_states", name)
        if layer.spec.method.name == "sorm":
            raise layer.error(f"{what}, and so has no curvature. Use 'integration'.", "method")
        if problem.layout() == "brittle" and not problem.follows_elements:
            raise layer.error(f"{what}, which a brittle system does not take. Use a smooth distribution.", "system")
        if state.outputs:
            raise layer.error(
                f"{what}, which a limit state with a program does not take. Make it an axis.", "limit_states", name
            )


def first_solver(scope: Scope, problem: Problem) -> Solver:
    """Return the solver that an analysis starts with. The driver refines it where an answer calls for that.

    Years and evidence are integrated. So are discrete or absent variables in a joint failure, which planes misjudge.
    """
    layer, states = scope.layer, problem.limit_states.values()
    joined = problem.system or problem.cut_sets or layer.question.joins
    explores = layer.surrogates.upper_confidence_bound and layer.question.by_formulas
    if layer.spec.method.name == "integration":
        if problem.coordinates > DIMENSIONS and not problem.follows_elements:
            message = f"Integration takes at most {DIMENSIONS:,} variables, with those of every element counted."
            raise layer.error(f"{message} Remove this, or use fewer elements.", "method")
        return Solver(problem, upper_confidence_bound=explores).integrating()
    if (
        problem.span
        or problem.evidence
        or problem.follows_elements
        or (joined and any(state.strata for state in states))
    ):
        return Solver(problem, Form(corners="accept"), Integration(), upper_confidence_bound=explores)
    variables = layer.spec.variables.items()
    bending = {
        name for name, stated in variables if stated.truncate or stated.present or stated.distribution in _BENDING
    }
    bends = any(bending.intersection(state.variables) for state in states if state.is_plain)
    curvature: Literal["none", "faded", "full"] = "faded" if bends and layer.spec.method.is_default else "none"
    form = Form(curvature="full" if layer.spec.method.name == "sorm" else curvature)
    return Solver(problem, form, FirstOrder(), upper_confidence_bound=explores)
