"""This module builds a calibration: the code with its factors free, the existing code, and the aim."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array
from riskopt.errors import KeyPath, StudyError, listed, suggest
from riskopt.immutable import immutable
from riskopt.kinds.calibration import measures, second_moment, section
from riskopt.kinds.calibration.code_format import CodeFormat, code_format
from riskopt.kinds.calibration.code_risks import with_life_safety
from riskopt.kinds.calibration.second_moment import DOF_FOR_MOMENTS, Moments, has_moments
from riskopt.kinds.calibration.section import PENALTIES
from riskopt.kinds.target.model import priced
from riskopt.optimise.space import first_population
from riskopt.study.cases.situations import leaves_of
from riskopt.study.layers import Layer, Question
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes, number

_BELL_NUMBERS = (1, 1, 2, 5, 15, 52, 203, 877, 4140, 21147)  # So many factors have so many partitions.
_FORMATS = 5_000


@immutable
class Calibration:
    """This is all that the analysis of one calibration needs."""

    code: batches.Model
    existing: batches.Model | None  # None where the factors have no stated values
    risk: batches.Model | None  # the study of kind `target` that gives the target
    factors: Mapping[str, tuple[float, float]]
    stated: Mapping[str, float]  # those that have one value in the existing code
    method: str
    penalty: str
    constant: float  # of the penalty
    target: Array | None  # by situation, where the study states it
    target_period: float
    independent_years: float
    minimum_beta: Array | None
    share_below_target: float | None
    round_to: float | None
    formats: list[CodeFormat]  # by batch, for the methods that work from design points
    sensitivities: Mapping[str, Array]
    measures: measures.Measures | None
    also_minimise: str | None
    may_share: Sequence[Sequence[str]]
    second_moment: Sequence[Moments]  # by batch, where that formula is shown


def build(cell: Layer, notes: Notes) -> Calibration:
    cell = replace(cell, question=Question(least_only=True))
    stated = cell.spec.section("calibration", section.Calibration)
    if stated is None or stated.factors is None:
        raise cell.error("Name the factors and their bounds, as 'factors: {gamma_Q: [1, 2.5]}'.", "calibration")
    by_cost = stated.penalty.name == "expected-cost"
    source = stated.target.text.strip() if stated.target else None
    _check_choices(cell, stated, source)
    if stated.method == "design-value" and not any(leaf.layer.spec.limit_states for leaf in leaves_of(cell, Notes())):
        message = (
            "This needs a limit state. For a material factor alone, use 'kind: resistance-model', which needs none."
        )
        raise cell.error(message, "calibration", "method")
    if by_cost and (cell.get("target", "upgrade") or cell.get("calibration", "risk", "target", "upgrade")):
        message = "With 'upgrade' the factors assess a structure, and build none. Use a penalty on the index."
        raise cell.error(message, "calibration", "penalty")
    if cell.spec.programs:
        sample = first_population(np.array(list(stated.factors.values())), 0).T
        cell = replace(cell, question=replace(cell.question, tried=dict(zip(stated.factors, sample, strict=True))))
    code = batches.build(cell, notes, free=stated.factors, priced=by_cost)
    _check_factors(cell, code, notes)
    _check_time(cell, code, stated)
    _check_tests(code, stated)
    _check_design(code, stated, source == "risk", notes)

    def by_situation(*keys: str) -> Array:
        return code.gather([batch.scope.fixed("calibration", *keys).value for batch in code.batches])

    def scalar(*keys: str, default: float = 0.0, share: bool = False) -> float:
        formula, path = cell.get("calibration", *keys), cell.place("calibration", *keys)
        value = float(number(cell, notes, formula, path, default))
        if formula and not (0 <= value < 1 if share else value > 0):
            rule = "Give a share from 0 to below 1, such as 0.05." if share else "It must be greater than 0."
            raise StudyError(f"The value is {value:.6g}. {rule}", path)
        return value

    risk = _risk(cell, stated, notes) if source == "risk" else None
    constant = PENALTIES[stated.penalty.name]
    return Calibration(
        code=with_life_safety(cell, code, risk, notes) if risk else code,
        existing=_existing(cell, stated, code, source == "existing", notes),
        risk=risk,
        factors={name: (low, high) for name, (low, high) in stated.factors.items()},
        stated=_stated_values(cell, stated),
        method=stated.method,
        penalty=stated.penalty.name,
        constant=scalar("penalty", constant) if constant else 0.0,
        target=by_situation("target") if source not in (None, "existing", "risk") else None,
        target_period=risk.reference_period if risk else scalar("target_period", default=code.reference_period),
        independent_years=scalar("independent_years", default=1.0),
        minimum_beta=by_situation("minimum_beta") if stated.minimum_beta else None,
        share_below_target=scalar("share_below_target", share=True) if stated.share_below_target else None,
        round_to=scalar("round_to") if stated.round_to else None,
        formats=[code_format(batch, stated) for batch in code.batches] if stated.by_design_points else [],
        sensitivities={name: _sensitivity(cell, name, by_situation) for name in stated.sensitivities},
        measures=measures.build(cell, stated, code, notes),
        also_minimise=stated.also_minimise,
        may_share=_groups(cell, stated),
        second_moment=second_moment.build(cell, stated, code),
    )


def _check_choices(cell: Layer, stated: section.Calibration, source: str | None) -> None:
    def refuse(message: str, *keys: str) -> StudyError:
        return cell.error(message, "calibration", *keys)

    method, penalty = stated.method, stated.penalty.name
    if source is None and (penalty != "expected-cost" or stated.share_below_target):
        raise refuse("Add a 'target': an index, 'existing' for the existing code's mean, or 'risk' to derive it.")
    if stated.target_period and source in (None, "existing", "risk"):
        raise refuse("Only a stated target has a period of its own. Remove this.", "target_period")
    if stated.risk and source != "risk":
        raise refuse("This case is used only with 'target: risk'. Set that, or remove it.", "risk")
    if method != "global":
        for key in sorted(
            stated.model_fields_set
            & {"minimum_beta", "share_below_target", "constraints", "also_minimise", "may_share"}
        ):
            raise refuse(f"Method '{method}' cannot keep a constraint. Use 'method: global'.", key)
        allowed = ("squared-beta", "skewed") if method == "one-vector" else ("squared-beta",)
        if penalty not in allowed:
            raise refuse(f"Method '{method}' takes only {listed(allowed)}. Use 'method: global'.", "penalty")
    if stated.by_design_points and not stated.applies_to:
        raise refuse("This needs the variables that each factor covers, as 'applies_to: {gamma_Q: Q}'.")


def _groups(cell: Layer, stated: section.Calibration) -> list[list[str]]:
    seen, factors = set[str](), stated.factors or {}
    for position, group in enumerate(stated.may_share):
        for place, name in enumerate(group):
            if name not in factors or name in seen:
                fault = (
                    "is named twice. Keep it to one group."
                    if name in seen
                    else f"is no free factor. {suggest(name, factors)}"
                )
                raise cell.error(f"'{name}' {fault}", "calibration", "may_share", position, place)
            seen.add(name)
    if stated.may_share and stated.by_design_points:
        raise cell.error(
            "This penalty holds each factor to its own variables. Use another.", "calibration", "may_share"
        )
    if math.prod(_BELL_NUMBERS[min(len(group), len(_BELL_NUMBERS) - 1)] for group in stated.may_share) > _FORMATS:
        raise cell.error(
            f"They can be shared in over {_FORMATS:,} ways. Make the groups smaller.", "calibration", "may_share"
        )
    return stated.may_share


def _check_time(cell: Layer, code: batches.Model, stated: section.Calibration) -> None:
    key = "time" if code.span else "evidence" if any(batch.problem.evidence for batch in code.batches) else "rates"
    if stated.by_design_points and any(
        batch.problem.span or batch.problem.evidence or batch.problem.rates for batch in code.batches
    ):
        message = f"This works from a design point at the target, and with '{key}' no one point has that index."
        raise cell.error(
            f"{message} Use 'method: global' with a penalty on the index.",
            "calibration",
            "penalty" if stated.method == "global" else "method",
        )
    for name in stated.model_fields_set & {"target_period", "independent_years"} if code.span else ():
        message = "With 'time' no index is converted. Remove this, and name the target's period as 'time.index'."
        raise cell.error(message, "calibration", name)
    for name in ("existing", "risk"):
        if cell.get("calibration", name, "time") or (code.span and cell.get("calibration", name, "reference_period")):
            raise cell.error("The years cannot differ here. State 'time' at the top of the study.", "calibration", name)


def _check_tests(code: batches.Model, stated: section.Calibration) -> None:
    for batch in code.batches if stated.by_design_points else ():
        layer = batch.scope.layer
        for name, variable in layer.spec.variables.items():
            if variable.has_atoms:
                message = "This calibration works from one design point, which a discrete or absent variable lacks."
                raise layer.error(f"{message} Use 'method: global' with a penalty on the index.", "variables", name)
            if stated.method in ("lind", "vrouwenvelder-siemes") and not has_moments(batch, name, variable):
                message = f"This method works from moments, which {DOF_FOR_MOMENTS} tests or fewer do not give."
                remedy = "State a known 'cov', or use 'method: global' or 'method: design-value'."
                raise layer.error(f"{message} {remedy}", "variables", name)


def _check_factors(cell: Layer, code: batches.Model, notes: Notes) -> None:
    stated = cell.get("calibration")
    reaching: set[str] = set()
    for batch in code.batches:
        layer, sizing = batch.scope.layer, batch.sizing
        if sizing and not sizing.equations:
            raise layer.error("A code sizes by 'equations' that hold its factors, not by an index.", "design", "beta")
        direct = {name for formula in batch.problem.formulas for name in formula.symbols}
        reaching |= direct | (sizing.equations.symbols if sizing and sizing.equations else set())
        if stated.by_design_points or stated.penalty.name == "squared-size":
            if sizing is None or len(sizing.variables) > 1 or not direct.isdisjoint(stated.factors):
                message = "This method or penalty needs one 'variable' here, and factors only in the 'equations'."
                raise layer.error(message, "design")
            if sizing.variable not in batch.problem.limit_states[sizing.limit_state].expression.symbols:
                raise layer.error(f"It does not depend on '{sizing.variable}'.", "limit_states", sizing.limit_state)
    for name in stated.factors:
        for layer in (leaf.layer for leaf in code.situations.leaves):
            spec = layer.spec
            if name in spec.variables or name in spec.situations or (spec.design and name in spec.design.sizes):
                message = f"'{name}' is a variable, an axis or a size, but a factor is a parameter. Rename one."
                raise cell.error(message, "calibration", "factors", name)
            if layer.place("parameters", name) != cell.place("parameters", name):
                notes.warnings[layer.place("parameters", name)] = (
                    f"'{name}' is calibrated to one value for all cases; this value holds only for the existing code."
                )
        if name not in reaching:
            message = f"No design equation or limit state depends on '{name}'. {suggest(name, cell.spec.parameters)}"
            raise cell.error(message, "calibration", "factors", name)


def _check_design(code: batches.Model, stated: section.Calibration, derived: bool, notes: Notes) -> None:
    """Warn of keys that suggest another index or cost than the one that is calibrated."""
    sizes_for_target = stated.by_design_points or stated.penalty.name == "squared-size"
    for batch in code.batches:
        layer, several = batch.scope.layer, len(batch.problem.limit_states) > 1
        if batch.problem.system and layer.get("design", "level") == "component":
            notes.warnings[layer.place("design", "level")] = (
                "a calibration compares the system's index with its target. For one element's, remove 'system'."
            )
        if several and layer.get("design", "limit_state") and not (sizes_for_target or derived):
            notes.warnings[layer.place("design", "limit_state")] = (
                "a calibration compares the index of all limit states with its target. Remove those that do not count."
            )
        if batch.problem.cut_sets and batch.costs:
            notes.warnings[layer.place("combine")] = (
                "costs and risks add up over the limit states, and do not use this."
            )


def _laid_over(cell: Layer, key: str, fixed: tuple[str, ...]) -> Layer:
    case = cell.get("calibration", key)
    if case is None:
        return cell
    path: KeyPath = cell.place("calibration", key)
    for name in sorted(case.model_fields_set.intersection((*fixed, "calibration", "weight"))):
        raise StudyError(f"'{name}' cannot differ here. Move it to the top of the study.", (*path, name))
    return cell.with_case(case, path)


def _existing(
    cell: Layer, stated: section.Calibration, code: batches.Model, needed: bool, notes: Notes
) -> batches.Model | None:
    """Return the existing code, or None if the study does not give every factor a value."""
    layer = _laid_over(cell, "existing", ("situations", "sampling", "reference_period", "method"))
    leaves = [leaf.layer.spec.parameters for leaf in code.situations.leaves]
    missing = [name for name in stated.factors or () if not all(name in parameters for parameters in leaves)]
    if missing and stated.existing is None:
        if needed:
            message = f"The existing code needs a value for {listed(missing)}. Give it under 'parameters'."
            raise cell.error(message, "calibration", "target")
        return None
    return batches.build(layer, notes, priced=stated.penalty.name == "expected-cost")


def _stated_values(cell: Layer, stated: section.Calibration) -> dict[str, float]:
    parameters = cell.spec.parameters | (stated.existing.parameters if stated.existing else {})
    numbers = {name: parameters[name].number for name in stated.factors or () if name in parameters}
    return {name: value for name, value in numbers.items() if value is not None}


def _risk(cell: Layer, stated: section.Calibration, notes: Notes) -> batches.Model:
    """Return the model of kind `target` from which the target is derived."""
    layer = _laid_over(cell, "risk", ())
    # A factor that has no stated value may stand in a parameter that only the design equations read.
    own = Notes(notes.used, notes.defined)
    built = priced(layer, own, stated.factors or ())
    notes.warnings.update({path: text for path, text in own.warnings.items() if path[-2:-1] != ("design",)})
    for batch in built.batches:
        assert batch.costs is not None
        expressions = batch.problem.formulas
        if any(
            not formula.symbols.isdisjoint(stated.factors or ()) for formula in (*expressions, batch.costs.construction)
        ):
            message = "A target from risk needs limit states and costs without the factors. Keep those to 'equations'."
            raise cell.error(message, "calibration", "target")
    return built


def _sensitivity(cell: Layer, name: str, by_situation: Callable[..., Array]) -> Array:
    alpha = by_situation("sensitivities", name)
    if (np.abs(alpha) > 1).any():
        message = "A sensitivity lies between -1 (a resistance) and 1 (a load). Correct it."
        raise cell.error(message, "calibration", "sensitivities", name)
    return alpha
