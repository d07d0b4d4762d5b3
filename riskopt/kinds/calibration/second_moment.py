"""This module calibrates by the lognormal second-moment formula of North American codes, for comparison with FORM.

The formula is β = ln[(μ_R/μ_Q) √((1 + V_Q²)/(1 + V_R²))] / √ln[(1 + V_R²)(1 + V_Q²)]. It takes the resistance R and the
total load Q as lognormal, and their moments to first order at the variables' means.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskopt.arrays import Array, quiet, spread
from riskopt.engine import DesignEquations, TrialSolver, coordinate
from riskopt.formula.evaluator import Evaluator
from riskopt.formula.expression import constant, substitute
from riskopt.immutable import immutable
from riskopt.kinds.calibration import section
from riskopt.kinds.calibration.code_format import sides_of
from riskopt.probability.marginals import Marginal
from riskopt.study.keys.variables import Variable
from riskopt.study.layers import Layer
from riskopt.study.model.batches import Batch, Model
from riskopt.study.names import samples

FORMS = ("summed", "weighted")  # V_Q² is the sum of the loads' own squared covs, or that of their total.
DOF_FOR_MOMENTS = 30  # With fewer degrees of freedom, the far tail of Student's t decides the moments.
_STEP = 1e-4  # Differences take this share of a standard deviation.


@immutable
class Moments:
    """This holds what the formula needs of one batch. `mean` and `std` have the shape (variables, structures)."""

    solver: TrialSolver
    size: str
    sides: Evaluator  # It gives the resistance and the load from the size and the variables' values.
    names: Sequence[str]
    mean: Array
    std: Array

    def indices(self, points: Array, form: str) -> Array:
        """Return the formula's index by trial and structure, for factors of shape (trials, factors)."""
        size = self.solver.inputs(points)[0][self.size].reshape(len(points), -1)

        def sides(values: Array) -> Array:
            found = self.sides({self.size: size, **dict(zip(self.names, values, strict=True))})
            return np.array([np.broadcast_to(side, size.shape) for side in found])

        with quiet():
            means, steps = sides(self.mean), _STEP * np.eye(len(self.names))[:, :, None] * self.std
            shares = np.array([sides(self.mean + step) - sides(self.mean - step) for step in steps]) / (
                2 * _STEP * means
            )
            if form == "summed":
                shares[:, 1] = np.where(np.abs(shares[:, 1]) > 1e-9, (self.std / self.mean)[:, None], 0.0)
            resistance, load = np.log1p((shares**2).sum(axis=0))
            return np.asarray((np.log(means[0] / means[1]) + (load - resistance) / 2) / np.sqrt(resistance + load))


def build(cell: Layer, stated: section.Calibration, code: Model) -> list[Moments]:
    """Return each batch's moments if the study asks for the formula, or states a `bias` and lets the formula apply."""
    variables = (variable for leaf in code.situations.leaves for variable in leaf.layer.spec.variables.values())
    if not (any(variable.bias for variable in variables) if stated.second_moment is None else stated.second_moment):
        return []
    found = [_moments(batch, stated) for batch in code.batches]
    for need in (need for need in found if isinstance(need, str) and stated.second_moment):
        raise cell.error(f"The second-moment formula needs {need}. Remove this key.", "calibration", "second_moment")
    usable = [moments for moments in found if isinstance(moments, Moments)]
    return usable if len(usable) == len(found) else []


def has_moments(batch: Batch, name: str, variable: Variable) -> bool:
    """Return whether a variable has a mean and a variance that its far tail does not decide, as with few tests."""
    scope, keys = batch.scope, ("variables", name)
    return not variable.tests or np.min(samples.sample(scope, scope.layer, keys, scope.every).dof) >= DOF_FOR_MOMENTS


def _moments(batch: Batch, stated: section.Calibration) -> Moments | str:
    """Return what the formula needs of a batch, or else the words for what that lacks."""
    problem, sizing = batch.problem, batch.sizing
    if stated.penalty.name in ("expected-cost", "squared-size"):
        return "a penalty on the index"
    if problem.span or problem.evidence or problem.rates or problem.system or len(problem.limit_states) > 1:
        return "one limit state, without 'time', 'rates', 'evidence' or a 'system'"
    read = {name for formula in problem.formulas for name in formula.symbols}
    if not (sizing and isinstance(sizing.equations, DesignEquations) and read.isdisjoint(stated.factors or ())):
        return "one size, and factors only in the design equations"
    variables, specified = problem.variables, batch.scope.layer.spec.variables
    if batch.scope.readings or any(one.value.symbols - {coordinate(name)} for name, one in variables.items()):
        return "independent variables, and no program"
    if any(variable.has_atoms or not has_moments(batch, name, variable) for name, variable in specified.items()):
        return f"continuous variables, each with a known scatter or more than {DOF_FOR_MOMENTS} tests"
    resistance, load = sides_of(batch, sizing.limit_state)
    if load is None:  # What remains without any size is the load.
        load = -substitute(resistance, {sizing.variable: constant(0)})
        resistance = resistance + load
    moments = [Marginal(variable.value, coordinate(name)).moments() for name, variable in variables.items()]
    mean, std = (np.array([spread(row, problem.count) for row in rows]) for rows in zip(*moments, strict=True))
    factors = stated.factors or {}
    found = Moments(
        TrialSolver(batch, list(factors)), sizing.variable, Evaluator.of([resistance, load]), list(variables), mean, std
    )
    middle = np.mean(list(factors.values()), axis=1)[None]
    if not all(np.isfinite(found.indices(middle, form)).all() for form in FORMS):
        return "a resistance and a load that scatter and whose means are above 0, as a 'capacity' and a 'load'"
    return found
