"""This module builds an optimisation: the model with its design variables free, the objectives and the constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array
from riskopt.engine import DesignSpace
from riskopt.errors import KeyPath, listed
from riskopt.formula.evaluator import Evaluator
from riskopt.formula.expression import Expr
from riskopt.formula.parser import INDICES
from riskopt.formula.pieces import switches
from riskopt.immutable import immutable
from riskopt.kinds.optimisation.section import Choices, DesignVariable, NamedChoices, Optimisation, WholeNumbers
from riskopt.optimise.space import Axis, Space, first_population
from riskopt.study.layers import Layer, Question
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes

TOTALS = ("expected_cost", "expected_fatalities")


@immutable
class Variable:
    """This class holds a design variable. One with `labels` picks a row of a table, whose columns are parameters."""

    name: str
    axis: Axis
    labels: Sequence[str | float] = ()
    table: Mapping[str, Array] | None = None

    @property
    def parameters(self) -> list[str]:
        """Return the names of the parameters that the variable sets."""
        return [self.name] if self.table is None else list(self.table)

    @property
    def is_yes_or_no(self) -> bool:
        """Tell whether the variable takes just the values 0 and 1."""
        if self.labels:
            return list(self.labels) == [0, 1]
        return self.axis.whole and (self.axis.low, self.axis.high) == (0, 1)

    @property
    def has_bounds(self) -> bool:
        """Tell whether the variable could take values beyond those that the study allows."""
        return not (self.labels or self.is_yes_or_no)

    def values(self, coordinates: Array) -> list[Array]:
        """Return the values of each of those parameters at some coordinates of the variable's axis."""
        if self.table is None:
            return [coordinates]
        return [column[coordinates.astype(int)] for column in self.table.values()]

    def label(self, coordinate: float) -> str | float:
        """Return what a result shows for a coordinate: a label, a whole number or the value itself."""
        return self.labels[int(coordinate)] if self.labels else int(coordinate) if self.axis.whole else coordinate


@immutable
class DesignProblem:
    """This class holds an optimisation as a study states it.

    Attributes:
        variables: sorted by name, so that no answer depends on the order of the keys.
        written: their names in the order of the study.
        objectives, constraints: their texts, with one constraint for each comparison.
        formulas: for each batch, the objectives and then the lesser and the greater side of each comparison.
        switches: for each batch, the values whose signs tell the pieces of the formulas apart.
        switches_read_results, constraints_read_results: whether those read an index or an expected total.
    """

    model: batches.Model
    variables: Sequence[Variable]
    written: Sequence[str]
    objectives: Sequence[str]
    constraints: Sequence[str]
    formulas: Sequence[Evaluator]
    switches: Sequence[Evaluator]
    switches_read_results: bool
    constraints_read_results: bool

    @property
    def space(self) -> Space:
        """Return the space that the search moves in."""
        return Space([variable.axis for variable in self.variables])

    @property
    def design_space(self) -> DesignSpace:
        """Return the free parameters with their bounds, as the driver knows them."""
        bounds: dict[str, tuple[float, float]] = {}
        for variable in self.variables:
            table = variable.table or {variable.name: np.array([variable.axis.low, variable.axis.high])}
            bounds |= {name: (float(column.min()), float(column.max())) for name, column in table.items()}
        return DesignSpace(bounds, tuple(name for v in self.variables if v.axis.whole for name in v.parameters))

    @property
    def parameters(self) -> list[str]:
        """Return the names of all parameters that the design variables set."""
        return [name for variable in self.variables for name in variable.parameters]


def build(cell: Layer, notes: Notes) -> DesignProblem:
    """Return the optimisation that a cell states, or raise a `StudyError`. `notes` records the names that it reads."""
    cell = replace(cell, question=Question(by_formulas=True))
    spec, stated = cell.spec, cell.spec.section("optimisation", Optimisation)
    if stated is None or not stated.variables:
        raise cell.error("Name what can be chosen, as 'variables: {depth: [0.2, 1.5]}'.", "optimisation")
    variables = [_variable(name, entry) for name, entry in sorted(stated.variables.items())]
    chosen = _check_names(cell, variables)
    if spec.programs:
        cell = replace(cell, question=replace(cell.question, tried=_sample(variables)))
    outputs = {*TOTALS, *(f"{index}({name})" for index in INDICES for name in spec.limit_states)}
    priced = bool(spec.consequences or spec.life_safety)
    built = batches.build(cell, notes, free=outputs.union(chosen), priced=priced)
    if (
        spec.costs
        and not priced
        and any("expected_cost" in e.symbols for b in built.batches for _, e in _formulas(b, stated))
    ):
        built = batches.build(cell, notes, free=outputs.union(chosen), priced=True)
    if built.situations.count > 1 and cell.get("life_safety", "scope") == "each":
        raise cell.error("One design serves all situations here. Use 'scope: class'.", "life_safety", "scope")

    for leaf in built.situations.leaves:
        if leaf.layer.spec.limit_states.keys() != spec.limit_states.keys():
            raise leaf.layer.error("Every case needs the same limit states. Name them all at the top.", "limit_states")

    formulas, pieces, reached, constrained = [], [], set[str](), set[str]()
    stepped = {name for variable in variables if variable.axis.whole for name in variable.parameters}
    for batch in built.batches:
        expressions = _checked_formulas(batch, stated)
        inner = _inner_expressions(batch)
        for keys, symbols in inner:
            batch.scope.forbid(symbols & outputs, keys)
        reached.update(*(formula.symbols for formula in expressions), *(symbols for _, symbols in inner))
        constrained.update(*(formula.symbols for formula in expressions[len(stated.minimise) :]))
        formulas.append(Evaluator.of(expressions))
        found = switches([*expressions, *_inner_formulas(batch)], _known(batch))
        pieces.append([switch for switch in found if not switch.symbols <= stepped])
    for variable in variables:
        if reached.isdisjoint(variable.parameters):
            names = listed(variable.parameters or [variable.name])
            message = f"Nothing depends on {names}. Use it in a formula, or remove it."
            raise cell.error(message, "optimisation", "variables", variable.name)
    texts = [constraint.text for constraint in stated.constraints for _ in constraint.sides]
    objectives = [objective.text for objective in stated.minimise]
    reads = any(switch.symbols & outputs for found in pieces for switch in found), bool(constrained & outputs)
    evaluators = list(map(Evaluator.of, pieces))
    return DesignProblem(built, variables, list(stated.variables), objectives, texts, formulas, evaluators, *reads)


def _sample(variables: Sequence[Variable]) -> dict[str, Array]:
    """Return the parameters of the search's first designs, over which a program's first runs are spread."""
    space = Space([variable.axis for variable in variables])
    pairs = zip(variables, space.values(first_population(space.bounds, 0)).T, strict=True)
    return {
        name: column
        for variable, at in pairs
        for name, column in zip(variable.parameters, variable.values(at), strict=True)
    }


def _variable(name: str, stated: DesignVariable) -> Variable:
    if isinstance(stated, WholeNumbers):
        return Variable(name, Axis(stated.whole[0], stated.whole[1], whole=True))
    if isinstance(stated, Choices):
        values = sorted(set(stated.choices))
        return Variable(name, Axis(0, len(values) - 1, whole=True), values, {name: np.array(values)})
    if isinstance(stated, NamedChoices):
        labels = sorted(stated.choices)
        entries = [stated.choices[label] for label in labels]
        table = {key: np.array([entry[key] for entry in entries]) for key in entries[0]}
        return Variable(name, Axis(0, len(entries) - 1, whole=True, ordered=False), labels, table)
    return Variable(name, Axis(stated[0], stated[1]))


def _check_names(cell: Layer, variables: Sequence[Variable]) -> list[str]:
    """Return the parameters that the design variables set, and refuse any that has another meaning."""
    spec, chosen = cell.spec, list[str]()
    sizes = spec.design.sizes if spec.design and cell.is_sized else []
    for variable in variables:
        for name in variable.parameters:
            if name in (*spec.variables, *spec.situations, *sizes, *chosen, *TOTALS, "construction"):
                message = f"'{name}' already names a random variable, an axis, a size or a total. Rename one."
                raise cell.error(message, "optimisation", "variables", variable.name)
            chosen.append(name)
    for name in TOTALS:
        if name in spec.parameters or name in spec.variables:
            section = "parameters" if name in spec.parameters else "variables"
            raise cell.error("An optimisation computes this name by itself. Rename it.", section, name)
    if spec.design and spec.design.beta:
        raise cell.error("State this under 'constraints', as 'beta(name) >= 3.8'.", "design", "beta")
    return chosen


def _known(batch: batches.Batch) -> frozenset[str]:
    """Return the names that an objective or a constraint may read, beside the fixed parameters."""
    return batch.scope.free.union(batch.sizing.variables if batch.sizing else ())


def _formulas(batch: batches.Batch, stated: Optimisation) -> list[tuple[KeyPath, Expr]]:
    """Return the objectives and then both sides of each comparison, each with its place in the study."""
    scope = batch.scope
    places: list[KeyPath] = [("optimisation", "minimise", index) for index in range(len(stated.minimise))]
    for index, constraint in enumerate(stated.constraints):
        places += [
            ("optimisation", "constraints", index, 1, k, side) for k in range(len(constraint.sides)) for side in (0, 1)
        ]
    return [(keys, scope.stated(scope.layer.get(*keys), keys[:3])) for keys in places]


def _checked_formulas(batch: batches.Batch, stated: Optimisation) -> list[Expr]:
    scope, formulas = batch.scope, _formulas(batch, stated)
    for keys, expression in formulas:
        scope.forbid(expression.symbols - _known(batch), keys[:3])
        if not batch.costs and (totals := expression.symbols.intersection(TOTALS)):
            message = f"'{min(totals)}' needs 'costs' and 'consequences'. Add them, or name what to 'minimise'."
            raise scope.layer.error(message, *keys[:3])
        if keys[1] == "minimise" and not expression.symbols:
            raise scope.layer.error("This is the same for every design. Minimise something that is not.", *keys)
    return [expression for _, expression in formulas]


def _inner_formulas(batch: batches.Batch) -> list[Expr]:
    """Return the formulas of the limit states, the design equations and the costs."""
    found = batch.problem.formulas
    if batch.sizing and batch.sizing.equations:
        count = len(batch.scope.layer.get("design", "equations"))
        found += [batch.scope.formula("design", "equations", index) for index in range(count)]
    return found + (batch.costs.formulas if batch.costs else [])


def _inner_expressions(batch: batches.Batch) -> list[tuple[KeyPath, frozenset[str]]]:
    """Return the place and the symbols of all that indices and totals are computed from, and so cannot read them."""
    found: list[tuple[KeyPath, frozenset[str]]] = [
        (("limit_states", name), state.expression.symbols) for name, state in batch.problem.limit_states.items()
    ]
    found += [(("rates", name), rate.symbols) for name, rate in batch.problem.rates.items()]
    if batch.sizing and batch.sizing.equations:
        found.append((("design",), batch.sizing.equations.symbols))
    if batch.costs:
        found.append((("costs",), frozenset().union(*(formula.symbols for formula in batch.costs.formulas[:3]))))
        for name, loss in batch.costs.uncertain.items():
            found.append((("consequences", name), loss.cost.symbols | loss.fatalities.symbols))
        for name, consequence in batch.costs.consequences.items():
            found.append(
                (("consequences", name), frozenset().union(*(part.symbols for part in vars(consequence).values())))
            )
    return found
