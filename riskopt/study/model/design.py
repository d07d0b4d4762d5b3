"""This module builds the rule by which the designers of a batch pick their sizes."""

from __future__ import annotations

import numpy as np

from riskopt.arrays import Value
from riskopt.errors import listed, suggest
from riskopt.immutable import immutable
from riskopt.reliability.problem import Problem
from riskopt.reliability.sizing.design_equations import DesignEquations
from riskopt.reliability.sizing.interior_point import CheapestDesign
from riskopt.reliability.solver import Level
from riskopt.study.keys import schema
from riskopt.study.names.scope import Scope


@immutable
class Sizing:
    """Sizes are picked by equations, for an index, or for the index that is sought. Only equations can pick several."""

    variables: tuple[str, ...]
    limit_state: str
    level: Level
    equations: DesignEquations | CheapestDesign | None = None
    beta: Value | None = None

    @property
    def variable(self) -> str:
        (variable,) = self.variables
        return variable


def sizing(scope: Scope, problem: Problem) -> Sizing | None:
    """Return the rule that sizes the structures of a batch, or None if the study states their sizes."""
    layer, spec = scope.layer, scope.layer.spec
    design = spec.design or schema.Design()
    governed = design.limit_state or next(iter(spec.limit_states), "")
    if governed and governed not in spec.limit_states:
        message = f"There is no limit state '{governed}'. {suggest(governed, spec.limit_states)}"
        raise layer.error(message, "design", "limit_state")
    if not layer.is_sized:
        return None
    sizes = tuple(design.sizes)
    if not sizes:
        raise layer.error("Name the size that a designer picks, such as 'design: {variable: p}'.", "design")
    if design.equations and not layer.question.sought:
        if governed and all(formula.symbols.isdisjoint(sizes) for formula in problem.formulas):
            if not layer.question.shows_size:
                raise layer.error(f"No limit state depends on the size '{listed(sizes)}'. Add it to one.", "design")
            scope.notes.warnings[layer.place("design")] = (
                f"no limit state depends on the size '{listed(sizes)}', so it changes no index. Add it to one."
            )
        return Sizing(sizes, governed, design.level, _equations(scope, design))
    if not governed:
        raise layer.error("An index needs a limit state. Add one, or give 'equations'.", "design")
    if design.variables:
        message = "One index fixes only one size. Name it as 'variable', and make the others parameters."
        raise layer.error(message, "design", "variables")
    if sizes[0] not in problem.limit_states[governed].expression.symbols:
        message = f"The target applies to this limit state, but it does not depend on the size '{sizes[0]}'. Add it."
        raise layer.error(message, "limit_states", governed)
    if spec.combine != "governing" and len(spec.limit_states) > 1:
        scope.notes.warnings[layer.place("combine")] = f"the size is picked for '{governed}' alone, not for this."
    if layer.question.sought:
        return Sizing(sizes, governed, layer.question.sought)
    return Sizing(sizes, governed, design.level, beta=scope.fixed("design", "beta").value)


def _equations(scope: Scope, design: schema.Design) -> DesignEquations | CheapestDesign:
    layer, known = scope.layer, scope.free.union(design.sizes)
    equations = [scope.formula("design", "equations", index) for index in range(len(design.equations or ()))]
    for index, equation in enumerate(equations):
        scope.forbid(equation.symbols - known, ("design", "equations", index))
    for size in design.sizes:
        if not any(size in equation.symbols for equation in equations):
            raise layer.error(f"No equation contains the size '{size}'. Add it.", "design", "equations")
    if design.variable:
        if design.minimise:
            message = "One 'variable' is always as small as possible. Remove this, or give 'variables' with bounds."
            raise layer.error(message, "design", "minimise")
        return DesignEquations(equations, design.variable, scope.count)
    if design.minimise is None:
        raise layer.error("Several sizes need something to minimise, such as 'minimise: b*h'.", "design")
    cost = scope.formula("design", "minimise")
    scope.forbid(cost.symbols - known, ("design", "minimise"))
    for size in design.sizes:
        if size not in cost.symbols:
            raise layer.error(f"It does not contain '{size}', which would then be arbitrary.", "design", "minimise")
    bounds = {size: np.array(layer.get("design", "variables", size)) for size in design.sizes}
    return CheapestDesign(cost, equations, bounds, scope.count)
