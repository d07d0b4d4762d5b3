"""This module builds a stock: its structures as they are, as a measure leaves them and as new, and the budgets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskopt import limits
from riskopt.arrays import Array, Mask, Rows, spread
from riskopt.errors import KeyPath, StudyError, listed, suggest
from riskopt.formula import expression as ex
from riskopt.formula import parser, sums
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.section import Measure, Portfolio
from riskopt.kinds.portfolio.structures import Structures
from riskopt.study.keys import schema
from riskopt.study.layers import Layer
from riskopt.study.model import batches, undone_damage
from riskopt.study.model.batches import Batch, Model
from riskopt.study.model.uncertain_losses import refuse_losses_given_failure
from riskopt.study.names.changes import CHANGE, UNTIL, ChangedScope
from riskopt.study.names.scope import Notes, Scope, number

NO_MEASURE = -1
_MOST_OPTIONS = 20_000_000  # This limits the structures times the measures times the years, which are held in memory.


@immutable
class PricedMeasure:
    """This is a measure with its costs, each as one formula of the sizes for every batch."""

    name: str
    replaces: bool
    eligible: Mask
    cost: Sequence[Expr]
    yearly_cost: Sequence[Expr]


@immutable
class Committed:
    """This holds the work that is decided. Its years count from 0, and a cost is NaN where it is the measure's own."""

    rows: Rows
    measure: Rows
    year: Rows
    cost: Array


@immutable
class Stock:
    """This holds a study. Its three models have the same batches.

    Attributes:
        as_is: the structures without any measure.
        changed: the same, with the inputs `CHANGE` and `UNTIL`, which say what they get and when.
        new: the structures that replace them, with the input `CHANGE`. It is None if no measure replaces.
        years: those of the longest service life.
        service_life, least_beta: by structure. The latter is minus infinity where there is no such limit.
        budgets: one for each year in which work is planned.
    """

    as_is: Model
    changed: Model
    new: Model | None
    structures: Structures
    measures: Sequence[PricedMeasure]
    committed: Committed
    years: int
    service_life: Array
    least_beta: Array
    budgets: Array
    carry_over: bool


def build(cell: Layer, notes: Notes) -> Stock:
    """Return the stock of a cell, or raise an error of input."""
    stated = cell.spec.section("portfolio", Portfolio)
    if stated is None or not stated.measures:
        raise cell.error("Add 'measures', each as 'plates: {cost: 20, parameters: {gain: 1.2}}'.", "portfolio")
    budgets, layer = _budgets(cell, stated, notes), _completed(cell, stated)
    model = _as_it_is(layer, notes)
    lives = model.gather([_service_life(batch) for batch in model.batches])
    _check_extent(layer, model, lives, len(budgets), len(stated.measures))
    structures, measures = Structures.of(layer, model, notes), []
    changes: list[list[dict[str, Expr]]] = [[] for _ in model.batches]
    for name, measure in stated.measures.items():
        _check_measure(layer, model, name, measure, notes)
        eligible, keys = structures.eligible(layer, model, name, measure, notes), ("portfolio", "measures", name)
        costs = ([_amount(b, eligible, (*keys, key)) for b in model.batches] for key in ("cost", "yearly_cost"))
        measures.append(PricedMeasure(name, measure.replaces, eligible, *costs))
        for own, batch in zip(changes, model.batches, strict=True):
            own.append({key: _formula(batch, eligible, (*keys, "parameters", key)) for key in measure.parameters})
    # Each model holds only its own measures, so that a replacement may set what no strengthening can.
    replacing = [measure.replaces for measure in measures]
    changed = _with_changes(layer, model, changes, [not replaces for replaces in replacing], False)
    new = _with_changes(layer, model, changes, replacing, True) if any(replacing) else None
    for position, priced in enumerate(measures):
        for batch in (new if new and priced.replaces else changed).batches:
            _probe(batch, position, priced, len(budgets), notes)
    least_beta = model.gather([_least_beta(batch.scope) for batch in model.batches])
    committed = _committed(layer, stated, structures, measures, np.minimum(lives, len(budgets)))
    years = int(lives.max())
    return Stock(
        model, changed, new, structures, measures, committed, years, lives, least_beta, budgets, stated.carry_over
    )


def _budgets(cell: Layer, stated: Portfolio, notes: Notes) -> Array:
    if stated.budget is None:
        raise cell.error("Add what may be spent in each year, as 'budget: 1500'.", "portfolio")
    if stated.years is None and not isinstance(stated.budget, list):
        raise cell.error("Add the number of years in which work is planned, as 'years: 5'.", "portfolio")
    place = cell.place("portfolio", "budget")
    if isinstance(stated.budget, list):
        places = {(*place, year): formula for year, formula in enumerate(stated.budget)}
    else:
        places = {place: stated.budget}
    amounts = [float(number(cell, notes, formula, at)) for at, formula in places.items()]
    for at, amount in zip(places, amounts, strict=True):
        if amount < 0:
            raise StudyError(f"The value is {amount:g}. It cannot be negative.", at)
    years = float(number(cell, notes, stated.years, cell.place("portfolio", "years"), len(amounts)))
    if not (years.is_integer() and 1 <= years <= limits.PLANNED_YEARS):
        message = f"The value is {years:g}. Give a whole number of years, from 1 to {limits.PLANNED_YEARS}."
        raise cell.error(message, "portfolio", "years")
    if isinstance(stated.budget, list) and len(amounts) != years:
        raise StudyError(f"There are {years:g} 'years' but {len(amounts)} amounts. Give one for each year.", place)
    return np.resize(amounts, int(years))


def _completed(cell: Layer, stated: Portfolio) -> Layer:
    """Return the study with what goes without saying here, and with the measures to try a program's first runs on."""
    spec, costs = cell.spec, cell.spec.costs or schema.Costs()
    if costs.interest_rate is None:
        raise cell.error("Add the 'interest_rate' at which costs are discounted.", "costs")
    if (life := costs.service_life or cell.get("time", "years")) is None:
        raise cell.error("Add the years for which failures count, as 'service_life: 30'.", "costs")
    given = {"construction": costs.construction or parser.number(0), "service_life": life}
    changes: dict[str, object] = {"costs": costs.model_copy(update=given)}
    if spec.time and not cell.get("design", "beta"):
        changes["time"] = spec.time.model_copy(update={"index": "lifetime"})
    numbers = np.arange(NO_MEASURE, len(stated.measures), dtype=float)
    question = replace(cell.question, tried={CHANGE: numbers, UNTIL: np.zeros_like(numbers)})
    return replace(cell, spec=spec.model_copy(update=changes), question=question)


def _as_it_is(layer: Layer, notes: Notes) -> Model:
    model = batches.build(layer, notes, priced=True)
    situations = model.situations
    for case in (leaf.layer for leaf in situations.leaves):
        notes.warnings.pop(case.place("costs", "construction"), None)
        if case.get("costs", "obsolescence_rate"):
            message = "A programme replaces a structure only by a measure with 'replaces: true'. Remove this."
            raise case.error(message, "costs", "obsolescence_rate")
        for name, axis in case.spec.situations.items():
            cases = axis.cases.values() if isinstance(axis, schema.CasesAxis) else ()
            weights = axis.table.weights if isinstance(axis, schema.FileAxis) else getattr(axis, "weights", None)
            if weights is not None or any(own.weight for own in cases):
                notes.warnings[case.place("situations", name)] = (
                    "each situation is one structure, so no weight is used."
                )
    return replace(model, situations=replace(situations, weight=np.full(situations.count, 1 / situations.count)))


def _service_life(batch: Batch) -> Array:
    life, keys = batch.scope.fixed("costs", "service_life"), ("costs", "service_life")
    rule = f"Give a whole number of years, up to {limits.AGE:,}."
    batch.scope.require(ex.EQUAL(life, ex.floor(life)) & (life <= limits.AGE), life, rule, keys)
    return spread(life.value, batch.problem.count)


def _check_extent(layer: Layer, model: Model, lives: Array, years: int, measures: int) -> None:
    if years > lives.max():
        message = f"Work is planned in {years} years, but failures count for only {lives.max():g}. Plan fewer years."
        raise layer.error(message, "portfolio", "years" if layer.get("portfolio", "years") else "budget")
    if np.ptp(lives) and any(batch.costs and batch.costs.benefit is not None for batch in model.batches):
        message = "With a 'benefit', all structures of a stock need the same service life. Give one number."
        raise layer.error(message, "costs", "service_life")
    if len(lives) * measures * years > _MOST_OPTIONS:
        message = f"Structures times measures times years may be {_MOST_OPTIONS:,} at most. Divide the stock."
        raise layer.error(message, "portfolio")


def _check_measure(layer: Layer, model: Model, name: str, measure: Measure, notes: Notes) -> None:
    keys, cases = ("portfolio", "measures", name), [leaf.layer for leaf in model.situations.leaves]
    if measure.cost is None and measure.yearly_cost is None:
        raise layer.error("Add what it costs, as 'cost: 20' or as 'yearly_cost: 2'.", *keys)
    if not (measure.parameters or measure.replaces):
        raise layer.error("It changes nothing. Add 'parameters', as '{gain: 1.2}', or 'replaces: true'.", *keys)
    if not (measure.parameters or any(case.spec.time or case.spec.evidence for case in cases)):
        notes.warnings[layer.place(*keys)] = "without 'time' a new structure is as safe as the old. Add 'parameters'."
    of_age = {key for case in cases if (age := case.get("time", "age")) for key in age.names}
    for key in () if measure.replaces else sorted(of_age & measure.parameters.keys()):
        notes.warnings[layer.place(*keys, "parameters", key)] = (
            "this does not change 'time.age', so the structure goes on ageing. For a new one, add 'replaces: true'."
        )
    known = {key for case in cases for key in (*case.spec.parameters, *case.axis_of)}
    known |= {size for batch in model.batches if batch.sizing for size in batch.sizing.variables}
    for key in (key for key in measure.parameters if key not in known):
        remedy = suggest(key, sorted(known))
        if any(key in case.spec.variables for case in cases):
            remedy = "Let a field of that variable read a parameter, such as its 'mean', and set that."
        raise layer.error(f"'{key}' is no parameter, column or size. {remedy}", *keys, "parameters", key)


def _cases(batch: Batch, eligible: Mask) -> int:
    """Return the cases of a batch, as bits, in which some structure can get a measure."""
    return sum(1 << case for case in np.unique(batch.scope.layer_of_row[eligible[batch.rows]]).tolist())


def _formula(batch: Batch, eligible: Mask, keys: KeyPath) -> Expr:
    """Return a formula of a measure, which is 0 for the structures that cannot get it."""
    if not (cases := _cases(batch, eligible)):
        return ex.constant(0)
    value, can = batch.scope.formula(*keys, cases=cases), eligible[batch.rows]
    value = value if can.all() else ex.where(ex.constant(can), value, 0)
    batch.scope.require_defined(value, keys)
    return value


def _amount(batch: Batch, eligible: Mask, keys: KeyPath) -> Expr:
    value = _formula(batch, eligible, keys)
    batch.scope.forbid(value.symbols.difference(batch.sizing.variables if batch.sizing else ()), keys)
    batch.scope.require(value >= 0, value, "It cannot be negative.", keys)
    return value


def _with_changes(
    layer: Layer, model: Model, changes: Sequence[Sequence[Mapping[str, Expr]]], held: Sequence[bool], is_new: bool
) -> Model:
    """Return the model in which the measures that are `held` set their parameters."""

    def as_new(case: Layer) -> Layer:
        time = case.spec.time and case.spec.time.model_copy(update={"age": None})
        return replace(case, spec=case.spec.model_copy(update={"time": time, "evidence": {}}))

    scopes = [
        ChangedScope(
            batch.scope,
            [change if is_held else {} for change, is_held in zip(own, held, strict=True)],
            bool(model.span) and not is_new,
            [*map(as_new, batch.scope.layers)] * is_new,
        )
        for batch, own in zip(model.batches, changes, strict=True)
    ]
    try:
        for scope in () if is_new else scopes:
            _check_processes(scope)
        changed = batches.in_scopes(model, scopes)
    except StudyError as error:
        if not any(symbol in error.message for symbol in (CHANGE, UNTIL, "settled beforehand")):
            raise
        message = f"A measure sets a parameter that {error.key} reads, which must stay as it is. Let it set another."
        raise layer.error(message, "portfolio", "measures") from None
    for batch in (*model.batches, *changed.batches):
        refuse_losses_given_failure(batch.scope, batch.costs, "A programme")
    return changed


def _check_processes(scope: Scope) -> None:
    """Refuse a measure that would change what a process has gained before it."""
    for name, variable in scope.layer.spec.variables.items():
        for field in variable.parameters if variable.increments else ():
            outside_sums = sums.rewritten(scope.formula("variables", name, field), lambda *_: ex.constant(1))
            if CHANGE in outside_sums.symbols:
                raise scope.layer.error(
                    "A measure sets a parameter that this reads, but cannot change what the process has gained before. "
                    "Write the rate of one year inside accumulated(), as in 'shape: accumulated(0.5*coat)'.",
                    *("variables", name, field),
                )


def _probe(batch: Batch, position: int, measure: PricedMeasure, years: int, notes: Notes) -> None:
    """Check the input as a measure leaves it, and warn where the measure would undo the years before it."""
    span, scope = batch.problem.span, batch.scope
    chosen = np.where(measure.eligible[batch.rows], float(position), NO_MEASURE)
    age = span.age * 1.0 if span else np.zeros(len(chosen))
    try:
        batch.check({CHANGE: chosen, UNTIL: age})
    except StudyError as error:
        error.message += f" (This is with the measure '{measure.name}'.)"
        raise
    if span and not measure.replaces:
        values = {CHANGE: ex.constant(chosen), UNTIL: ex.constant(age + max(years - 1, 2))}
        scope.notes.warnings.clear()
        undone_damage.check(scope, batch.problem.with_formulas(partial(ex.substitute, replacements=values)))
        if names := listed(f"'{place[-1]}'" for place in scope.notes.warnings):
            notes.warnings[scope.layer.place("portfolio", "measures", measure.name)] = (
                f"in limit state {names} it acts on the years before it too, and so undoes their damage. Unless the "
                "work does that, write the damage of one year inside accumulated(), as in '1 - accumulated(rust)'."
            )


def _least_beta(scope: Scope) -> Array:
    keys = ("portfolio" if scope.layer.get("portfolio", "least_beta") else "time", "least_beta")
    return spread(scope.fixed(*keys).value if scope.layer.get(*keys) else -np.inf, scope.count)


def _committed(
    layer: Layer, stated: Portfolio, structures: Structures, measures: Sequence[PricedMeasure], last_year: Array
) -> Committed:
    row_of, names, table = {name: row for row, name in enumerate(structures.names)}, list(stated.measures), []
    for name, work in stated.committed.items():
        keys = ("portfolio", "committed", name)
        if name not in row_of:
            raise layer.error(f"The stock has no structure '{name}'. {suggest(name, row_of)}", *keys)
        if work.measure not in names:
            raise layer.error(f"There is no measure '{work.measure}'. {suggest(work.measure, names)}", *keys, "measure")
        row, measure = row_of[name], names.index(work.measure)
        if not measures[measure].eligible[row]:
            message = f"By its 'only' or 'leave_out', '{name}' cannot get '{work.measure}'. Change one or the other."
            raise layer.error(message, *keys, "measure")
        if work.year > last_year[row]:
            message = f"Count the years from the start of the programme: 1 to {last_year[row]:g}."
            raise layer.error(f"No work is planned in year {work.year}. {message}", *keys, "year")
        table.append((row, measure, work.year - 1, np.nan if work.cost is None else work.cost))
    rows, chosen, years, costs = np.reshape(table, (-1, 4)).T
    return Committed(rows.astype(np.intp), chosen.astype(np.intp), years.astype(np.intp), costs)
