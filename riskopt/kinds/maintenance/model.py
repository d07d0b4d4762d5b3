"""This module builds a plan's structure as it is and as new, what can be done to it, and the prices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskopt import limits
from riskopt.arrays import Rows
from riskopt.engine import InspectedSystem, coordinate, readings
from riskopt.errors import suggest
from riskopt.formula import parser
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.kinds.maintenance import system_model
from riskopt.kinds.maintenance.section import Maintenance
from riskopt.study.keys import schema
from riskopt.study.layers import Layer
from riskopt.study.model import batches, evidence
from riskopt.study.model.uncertain_losses import refuse_losses_given_failure
from riskopt.study.names.processes import dates
from riskopt.study.names.scope import Notes, Scope

REPLACEMENT = "replacement"
BEST, NONE, EQUAL, THRESHOLD = OWN = ("best", "none", "equal-intervals", "threshold")
FIXED, HEURISTIC = "fixed-schedule", "heuristic"  # These stand beside an adaptive policy.


@immutable
class Upkeep:
    """This holds a study. A plan has one action a year: 0 for none, then the inspections in order, then replacement."""

    model: batches.Model
    new: batches.Model  # After a repair the structure has the age 0, and no evidence.
    inspections: Mapping[str, tuple[Expr, Expr]]  # Each has its cost, and the probability that it leads to a repair.
    repair: Expr
    replacement: Expr | None
    replaced_at: int | None  # This is an age.
    least_beta: float | None
    compare: Mapping[str, Rows]
    campaign: Expr | None = None
    system: InspectedSystem | None = None  # It is stated where policies are simulated element by element.
    adaptive: bool = False


def build(cell: Layer, notes: Notes) -> Upkeep:
    stated = cell.spec.section("maintenance", Maintenance)
    if stated is None or not (stated.inspections or stated.replacement):
        raise cell.error("Add 'inspections', each as 'survey: {cost: 1, detects: ...}'.", "maintenance")
    if stated.inspections and stated.repair is None:
        raise cell.error("Add what a repair costs, as 'repair: {cost: 10}'.", "maintenance")
    if cell.spec.situations:
        remedy = "Move these axes under 'sweep', as lists of values or cases without weights."
        raise cell.error(f"A plan is for one structure. {remedy}", "situations")
    if cell.get("time", "years") is None:
        raise cell.error("A plan covers a span of years. Add it, as 'time: {years: 30}'.", "time")
    layer = _completed(cell, stated)
    notes.inspected = True
    model = batches.build(layer, notes, priced=True)
    batch, span = model.batches[0], model.span
    assert span is not None
    notes.warnings.pop(layer.place("costs", "construction"), None)
    _check_model(layer, batch)
    simulated = system_model.is_simulated(batch, stated)
    scope, sizes = batch.scope, frozenset(batch.sizing.variables if batch.sizing else ())

    def cost(*keys: str) -> Expr:
        value = scope.fixed("maintenance", *keys, "cost", may_read=sizes)
        scope.require(value >= 0, value, "It cannot be negative.", ("maintenance", *keys, "cost"))
        return value

    if stated.repair and not stated.inspections:
        notes.warnings[layer.place("maintenance", "repair")] = "without 'inspections' nothing is ever repaired."
    for key in ("campaign", "adaptive", "findings") if not stated.inspections else ():
        if getattr(stated, key):
            notes.warnings[layer.place("maintenance", key)] = "there are no 'inspections', so it is not used."
    inspections = {
        name: (cost("inspections", name), _repaired(batch, stated, name, simulated)) for name in stated.inspections
    }
    age, time = int(span.age[0]), layer.get("time").model_copy(update={"age": None})
    as_new = replace(layer, spec=layer.spec.model_copy(update={"time": time, "evidence": {}}))
    differs = bool(age or layer.spec.evidence)
    found = Upkeep(
        model=model,
        new=batches.build(as_new, Notes(inspected=True, dates=dates(scope))) if differs and not simulated else model,
        inspections=inspections,
        repair=cost("repair"),
        replacement=cost(REPLACEMENT) if stated.replacement else None,
        replaced_at=_age(scope, age) if stated.replacement and stated.replacement.age else None,
        least_beta=float(scope.fixed("time", "least_beta").value) if layer.get("time", "least_beta") else None,
        compare={name: _plan(layer, stated, name, span.years) for name in stated.compare},
        campaign=cost("campaign") if stated.campaign else None,
        adaptive=stated.adaptive and simulated,
    )
    if simulated:
        methods = {name: (detects, _measured(batch, stated, name)) for name, (_, detects) in inspections.items()}
        found = replace(found, system=system_model.build(batch, stated, methods, found.replaced_at))
    batch.check({})
    return found


def _completed(cell: Layer, stated: Maintenance) -> Layer:
    """Return the study with what goes without saying here. Evidence may name an inspection for its `detects`."""
    spec, costs = cell.spec, cell.spec.costs or schema.Costs()
    if spec.combine not in ("governing", "series"):
        raise cell.error(
            "Here the yearly index is that of any limit state failing. Remove this, or use 'series'.", "combine"
        )
    if costs.interest_rate is None:
        raise cell.error("Add the 'interest_rate' at which costs are discounted.", "costs")
    for key in (key for key in ("upkeep", "benefit") if getattr(costs, key)):
        raise cell.error("A plan does not take this. Add a loss of use to the cost of failure.", "costs", key)
    given = {"construction": costs.construction or parser.number(0)}
    given["service_life"] = costs.service_life or cell.get("time", "years")
    seen = dict(spec.evidence)
    for name, entry in spec.evidence.items():
        if entry.undetected and (method := stated.inspections.get(entry.undetected.text.strip())):
            seen[name] = entry.model_copy(update={"undetected": method.detects or parser.number(1)})
    changes = {"costs": costs.model_copy(update=given), "evidence": seen, "combine": "series"}
    return replace(cell, spec=spec.model_copy(update=changes))


def _check_model(layer: Layer, batch: batches.Batch) -> None:
    assert batch.problem.span is not None
    refuse_losses_given_failure(batch.scope, batch.costs, "A plan")
    if batch.problem.span.years > limits.PLANNED_YEARS:
        raise layer.error(f"A plan covers {limits.PLANNED_YEARS} years at most. Shorten the span.", "time", "years")
    for name, consequence in layer.spec.consequences.items():
        if consequence.repair and batch.problem.redundant:
            message = "A plan counts only the repairs that follow an inspection. Remove this."
            raise layer.error(message, "consequences", name, "repair")
    if REPLACEMENT in layer.get("maintenance", "inspections"):
        raise layer.error("This name stands for a new structure. Rename it.", "maintenance", "inspections", REPLACEMENT)


def _repaired(batch: batches.Batch, stated: Maintenance, name: str, simulated: bool) -> Expr:
    scope, keys = batch.scope, ("maintenance", "inspections", name, "detects")
    found = _visible(batch, scope.formula(*keys, default=1.0), keys, simulated)
    scope.require((found >= 0) & (found <= 1), found, "A probability of detection lies between 0 and 1.", keys)
    if stated.repair and stated.repair.when:
        for margin in evidence.margins(scope, stated.repair.when, when := ("maintenance", "repair", "when")):
            found = found & (_visible(batch, margin, when, simulated) >= 0)
    return found


def _measured(batch: batches.Batch, stated: Maintenance, name: str) -> Expr | None:
    keys = ("maintenance", "inspections", name, "measured")
    if stated.inspections[name].measured is None:
        return None
    if stated.repair and stated.repair.when:
        message = f"'{name}' measures a size, so the search finds the reading from which to repair. Remove this."
        raise batch.scope.layer.error(message, "maintenance", "repair", "when")
    return _visible(batch, batch.scope.formula(*keys), keys, True)


def _visible(batch: batches.Batch, formula: Expr, keys: tuple[str, ...], by_element: bool) -> Expr:
    problem, layer = batch.problem, batch.scope.layer
    assert problem.span is not None
    for output, _ in readings([formula]):
        message = f"This reads '{output.name}' of a program, whose surrogate is refined near failure only."
        raise layer.error(f"{message} Write what an inspection sees as a formula of the variables.", *keys)
    for name in (name for name in problem.variables if coordinate(name) in formula.symbols):
        if name in problem.span.periods:
            message = f"This reads '{name}', which is renewed. An inspection sees only what lasts; use such variables."
            raise layer.error(message, *keys)
        if problem.system and name in problem.system.independent and not by_element:
            message = f"Each element of the 'system' has its own '{name}', and this does not say whose is inspected."
            raise layer.error(f"{message} Add 'each: element' to the inspection, or read shared variables only.", *keys)
    return formula


def _age(scope: Scope, today: int) -> int:
    keys = ("maintenance", REPLACEMENT, "age")
    age = float(scope.fixed(*keys).value)
    if not (age.is_integer() and age > today):
        raise scope.layer.error(f"The value is {age:g}. Give a whole number of years above {today}.", *keys)
    return int(age)


def _plan(layer: Layer, stated: Maintenance, name: str, years: int) -> Rows:
    keys, actions = ("maintenance", "compare", name), [*stated.inspections, *[REPLACEMENT] * bool(stated.replacement)]
    if name in OWN or (stated.adaptive and name in (FIXED, HEURISTIC)):
        raise layer.error("The result has a plan of this name already. Rename it.", *keys)
    plan = np.zeros(years, dtype=np.intp)
    for action, listed in stated.compare[name].items():
        if action not in actions:
            raise layer.error(f"'maintenance' has no '{action}'. {suggest(action, actions)}", *keys, action)
        for position, year in enumerate(listed):
            if not 1 <= year <= years:
                message = f"Year {year} lies outside the span. Count the years from its start: 1 to {years}."
                raise layer.error(message, *keys, action, position)
            if plan[year - 1]:
                message = f"Year {year} has an action already. Keep one, or make both one entry of 'inspections'."
                raise layer.error(message, *keys, action, position)
            plan[year - 1] = actions.index(action) + 1
    return plan
