"""This module builds one cell of a study into batches of structures."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from riskopt import limits
from riskopt.arrays import Array, Mask, Rows, Value
from riskopt.errors import AnalysisError, StudyError
from riskopt.formula import sums
from riskopt.formula.evaluator import Inputs
from riskopt.formula.expression import Expr, constant
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.span import AGE, Span
from riskopt.reliability.limit_state import LimitState, coordinate
from riskopt.reliability.problem import Problem, RandomVariable
from riskopt.reliability.solver import Solver
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.risk.costs import CostModel
from riskopt.risk.life_safety import LifeSafety
from riskopt.study.cases.load_combination import check_processes
from riskopt.study.cases.situations import Situations, expand, rows_by_value
from riskopt.study.keys import schema
from riskopt.study.keys.variables import Distribution
from riskopt.study.layers import Layer
from riskopt.study.model import design, economics, evidence, layouts, methods, programs, undone_damage, years
from riskopt.study.model.design import Sizing
from riskopt.study.names import samples, tables
from riskopt.study.names.scope import Notes, Scope
from riskopt.trees.classes import Subclass


@immutable
class Batch:
    """A batch holds the situations that share the form of their model."""

    rows: Rows  # These are the positions of its situations in the class.
    solver: Solver
    sizing: Sizing | None
    costs: CostModel | None
    life_safety: LifeSafety
    scope: Scope  # It reads further formulas for these situations.

    def __post_init__(self) -> None:
        """Let the engine find the losses of whatever costs the batch is given, and discount at their rates."""
        if self.costs and (losses := self.costs.given_failure(self.problem)) != self.problem.losses:
            object.__setattr__(self, "solver", replace(self.solver, problem=replace(self.problem, losses=losses)))
        if (span := self.problem.span) and self.costs:
            rates = {payer.discounted: payer.interest_rate for payer in (self.costs, self.life_safety.lqi) if payer}
            afterwards = {**span.afterwards, **self.costs.afterwards}
            if afterwards != span.afterwards or any(span.discounts.get(key) is not rate for key, rate in rates.items()):
                problem = replace(self.problem, span=replace(span, discounts=rates, afterwards=afterwards))
                object.__setattr__(self, "solver", replace(self.solver, problem=problem))

    @property
    def problem(self) -> Problem:
        """Return what is uncertain about these situations, and what fails."""
        return self.solver.problem

    def with_problem(self, **changes: Any) -> Batch:
        """Return the batch with some fields of its problem changed."""
        return replace(self, solver=replace(self.solver, problem=replace(self.problem, **changes)))

    def accumulates(self, size: str) -> bool:
        """Return whether a sum over the years reads a size, and some of those years have passed."""
        span, formulas = self.problem.span, [state.expression for state in self.problem.limit_states.values()]
        return bool(span and span.age.any() and any(size in node.symbols for node in sums.sums_in(formulas)))

    def with_past(self, earlier: Mapping[str, Expr], age: Value) -> Batch:
        """Return the batch in which a change of some sizes or other free names acts only after an age.

        Args:
            earlier: the value that each of them has until then.
            age: that of each structure at the end of the last year with those values.
        """
        change = partial(sums.with_past, earlier=earlier, age=constant(age))
        rates = {name: change(rate) for name, rate in self.problem.rates.items()}
        return replace(
            self, solver=replace(self.solver, problem=replace(self.problem.with_formulas(change), rates=rates))
        )

    def check(self, inputs: Inputs, among: Mask | bool = True) -> None:
        """Check the conditions on the input that these sizes let be tested at the median, `among` some structures."""
        known = {**dict.fromkeys(map(coordinate, self.problem.variables), np.float64(0)), **inputs}
        span, system = self.problem.span, self.problem.system
        if system and not system.alike:
            known[ELEMENT] = np.minimum(np.arange(system.elements.max())[:, None], system.elements - 1)
        for requirement in self.scope.deferred:
            if requirement.holds.symbols.issubset(known):
                requirement.check(known, among)
            elif span and requirement.holds.symbols.issubset({*known, AGE}):
                for age in np.unique(np.linspace(0, 1, 12) ** 2 * (span.age[:, None] + span.years - 1) // 1, axis=1).T:
                    requirement.check(known | {AGE: age + 1}, among)

    def check_design_point(self, point: Inputs, among: Mask | bool = True) -> None:
        """Raise an error if a condition on the input is broken at a design point."""
        span = self.problem.span
        try:
            self.check({**point, AGE: span.typical_age} if span else point, among)
        except StudyError as error:
            raise AnalysisError(
                f"At the design point, {error.key} is not valid: {error.message} "
                "Give the variables that it depends on a distribution that keeps it valid."
            ) from None


@immutable
class Model:
    """A model holds all situations of one cell, in batches."""

    spec: schema.StudyFile
    situations: Situations
    batches: Sequence[Batch]
    subclasses: Sequence[Subclass]
    reference_period: float

    @property
    def span(self) -> Span | None:
        """Return the span of the first batch, whose years and index are those of all."""
        return self.batches[0].problem.span

    def with_solvers(self, solvers: Sequence[Solver]) -> Model:
        """Return the model with the method of another solver for each batch. The problems stay as they are."""
        pairs = zip(self.batches, solvers, strict=True)
        return replace(self, batches=[replace(b, solver=replace(new, problem=b.problem)) for b, new in pairs])

    def gather(self, values: Sequence[Value]) -> Array:
        """Return one value per situation, on the last axis, from one set of values per batch."""
        leading = np.broadcast_shapes(*(np.shape(part)[:-1] for part in values))
        gathered = np.empty((*leading, self.situations.count))
        for batch, part in zip(self.batches, values, strict=True):
            gathered[..., batch.rows] = part
        return gathered


def build(cell: Layer, notes: Notes, free: Collection[str] = (), priced: bool = False) -> Model:
    """Return the model of a cell.

    Args:
        notes: collects the names that are read, and the warnings about the input.
        free: the names that stay symbols, as inputs beside the size.
        priced: whether the batches get costs and criteria of life safety.

    Raises:
        StudyError: the input is not valid.
    """
    situations = expand(cell, notes)
    groups: dict[Hashable, list[int]] = {}
    for index, leaf in enumerate(situations.leaves):
        _check_names(leaf.layer, notes, free)
        programs.check_names(leaf.layer, notes, free)
        groups.setdefault(_form(leaf.layer.spec), []).append(index)
    rows_of_leaf = rows_by_value(situations.leaf, len(situations.leaves))
    batches: list[Batch] = []
    subclasses: dict[int, Subclass] = {}
    periods: set[float] = set()
    for members in groups.values():
        # Each leaf is one slice of its batch.
        rows = np.concatenate([rows_of_leaf[index] for index in members])
        counts = [len(rows_of_leaf[index]) for index in members]
        for index, count, end in zip(members, counts, np.cumsum(counts), strict=True):
            leaf = situations.leaves[index]
            cases = tuple((branch.axis, branch.label, branch.probability) for branch in leaf.branches)
            axes = tuple(leaf.axes(schema.ValuesAxis, schema.RangeAxis, schema.FileAxis, Distribution))
            weights = situations.weight_in_leaf[rows_of_leaf[index]]
            subclasses[index] = Subclass(cases, axes, len(batches), slice(end - count, end), weights)
        scope = _scope(situations, members, rows, np.repeat(np.arange(len(members)), counts), notes, free)
        periods.update(years.period_of(scope))
        if len(periods) > 1:
            message = "Indices of different periods cannot be compared. Use one period, or vary it under 'sweep'."
            raise scope.layers[-1].error(message, "reference_period")
        batches.append(_batch(scope, rows, min(periods), priced))
    spans = {span and (span.years, span.index) for span in (batch.problem.span for batch in batches)}
    if len(spans) > 1:
        raise batches[-1].scope.layer.error(
            "All cases of a class need the same 'years' and 'index'. State them at the top.", "time"
        )
    if batches[0].costs is not None:
        economics.check_class(situations, [(batch.problem, batch.life_safety) for batch in batches], notes)
    return Model(cell.spec, situations, batches, [subclasses[index] for index in sorted(subclasses)], min(periods))


def in_scopes(model: Model, scopes: Sequence[Scope]) -> Model:
    """Return a model with each batch built again in another scope, in which some names have other values."""
    pairs = zip(model.batches, scopes, strict=True)
    built = [_batch(scope, batch.rows, model.reference_period, batch.costs is not None) for batch, scope in pairs]
    return replace(model, batches=built)


def _form(spec: schema.StudyFile) -> Hashable:
    """Return what must be equal for situations to be computed together."""
    rule = spec.design or schema.Design()
    return (
        tuple((name, _form_of(stated)) for name, stated in spec.variables.items()),
        tuple(
            (name, _form_of(stated))
            for name, stated in spec.situations.items()
            if isinstance(stated, Distribution) and not stated.is_plain
        ),
        tuple((name, isinstance(stated, schema.Margin)) for name, stated in spec.limit_states.items()),
        (rule.variable, str(rule.variables), rule.minimise is None, rule.limit_state, rule.level),
        (len(rule.equations or ()), rule.beta is None),
        tuple(spec.load_combination.loads or ()) if spec.load_combination else None,
        layouts.form(spec),
        (str(spec.combine), tuple(stated[:2] for stated in spec.correlations)),
        economics.form(spec),
        years.form(spec),
        evidence.form(spec),
    )


def _form_of(stated: Distribution) -> Hashable:
    if getattr(stated, "tests", None):
        return stated
    ends = stated.truncate and frozenset(stated.truncate.model_fields_set)
    entries = len(stated.values or ()) if stated.distribution == "discrete" else 0
    return stated.distribution, stated.parameters, ends, stated.present is None, entries


def _check_names(layer: Layer, notes: Notes, free: Collection[str]) -> None:
    """Refuse names that have two meanings, and record where each is defined."""
    spec = layer.spec
    axes = layer.axis_of
    sizes = spec.design.sizes if spec.design else []
    for section, names in (("parameters", spec.parameters), ("situations", axes), ("variables", spec.variables)):
        for name in names:
            keys = section, axes[name] if section == "situations" else name
            notes.defined.setdefault(name, layer.place(*keys))
            if section != "variables" and name in spec.variables:
                raise layer.error(f"'{name}' is also a random variable. Rename or remove one.", *keys)
            if name == AGE and spec.time:
                raise layer.error(f"With 'time', formulas read {AGE} as the age. Rename this.", *keys)
            if name == "construction" and spec.costs is not None:
                raise layer.error("Formulas read this name as the cost of construction. Rename it.", *keys)
            if name in free and name not in (keys[1], layer.question.held):
                raise layer.error(f"The analysis seeks '{name}', so no column can set it. Rename one.", *keys)
            if name in sizes and layer.is_sized:
                if section != "parameters" or ("parameters", name) in layer.origins:
                    raise layer.error(f"'{name}' is the size that 'design' picks. Rename or remove one.", *keys)
                if not spec.programs or layer.get("design", "equations"):  # Otherwise their runs start from it.
                    notes.warnings[section, name] = "this value is not used, because 'design' picks the size."
    if spec.time and AGE in (*sizes, *free):
        raise layer.error(f"With this, formulas read {AGE} as the age. Rename the size or factor '{AGE}'.", "time")
    if not spec.limit_states and not layer.question.by_formulas:
        raise layer.error("The study has no limit state. Add one, such as 'collapse: R - S'.", "limit_states")
    if len(spec.variables) > limits.VARIABLES:
        raise layer.error(f"The limit is {limits.VARIABLES:,} random variables. Join some of them.", "variables")


def _scope(
    situations: Situations, members: Sequence[int], rows: Rows, layer_of_row: Rows, notes: Notes, free: Collection[str]
) -> Scope:
    leaves = [situations.leaves[index] for index in members]
    positions = {name: position[rows] for name, position in situations.positions.items()}
    layers = [leaf.layer for leaf in leaves]
    scope = Scope(layers, layer_of_row, positions, lambda row: situations.describe(rows[row]), notes, free)
    stating = scope
    if (held := layers[0].question.held) in positions:
        stating = Scope(layers, layer_of_row, positions, scope.describe, notes, {*free} - {held})
    for name in positions:
        if cases := scope.on_axis(name):
            values = situations.values.setdefault(name, np.full(situations.count, np.nan))
            values[rows] = np.where(scope.rows(cases), stating.value(name, cases).value, np.nan)
    return scope


def _batch(scope: Scope, rows: Rows, period: float, priced: bool) -> Batch:
    spec = scope.layer.spec
    check_processes(scope)
    scope.notes.warnings.update(tables.method_warnings(scope.layers))
    samples.check_draws(scope.layer, scope.notes.warnings)
    variables = {name: _variable(scope, name) for name in spec.variables}
    limit_states = {
        name: LimitState(_limit_state(scope, name), list(variables), scope.count) for name in spec.limit_states
    }
    problem = Problem(
        scope.count,
        variables,
        limit_states,
        scope.describe,
        system=layouts.system(scope, variables),
        cut_sets=layouts.cut_sets(scope),
        correlation=scope.correlation,
        rates=years.events(scope, period),
        span=years.span(scope),
    )
    problem = years.with_sums(scope, problem)
    problem = layouts.with_differences(scope, problem)
    methods.check_strata(scope, problem)
    years.check(scope, problem, period)
    undone_damage.check(scope, problem)
    problem = replace(problem, evidence=evidence.evidence_set(scope, problem))
    sizing = design.sizing(scope, problem)
    costs, life_safety = None, LifeSafety()
    if priced:
        costs = economics.costs(scope, sizing.variables if sizing else (), period, problem)
        governed = sizing.limit_state if sizing else next(iter(limit_states), "")
        life_safety = economics.life_safety(scope, costs, governed)
    scope.check_parameters()
    batch = Batch(rows, methods.first_solver(scope, problem), sizing, costs, life_safety, scope)
    batch.check({})
    if spec.programs:
        scope.layer.surrogates.trials.append(partial(programs.trials, scope, problem, sizing))
    return batch


def _variable(scope: Scope, name: str) -> RandomVariable:
    variable = RandomVariable(scope.value(name), scope.characteristic(name))
    if f"{name}_k" in scope.layer.spec.parameters and scope.layer.get("variables", name, "characteristic", "fractile"):
        scope.notes.warnings[scope.layer.place("parameters", f"{name}_k")] = (
            f"formulas read this parameter, not the fractile stated for {name}. Rename it if that is not meant."
        )
    return variable


def _limit_state(scope: Scope, name: str) -> Expr:
    keys = ("limit_states", name)
    if isinstance(scope.layer.get(*keys), schema.Margin):
        margin = scope.formula(*keys, "capacity") - scope.formula(*keys, "load")
    else:
        margin = scope.formula(*keys)
    scope.require_defined(margin, keys)
    return programs.with_crashes(scope, margin) if scope.readings else margin
