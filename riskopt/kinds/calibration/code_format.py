"""This module builds a code's design equations with their factors and characteristic values left as symbols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from riskopt.arrays import Array, Value
from riskopt.engine import coordinate
from riskopt.errors import KeyPath, suggest
from riskopt.formula.expression import Expr, substitute, symbol
from riskopt.immutable import immutable
from riskopt.kinds.calibration import section
from riskopt.study.cases.load_combination import combined_forms
from riskopt.study.keys import schema
from riskopt.study.model.batches import Batch
from riskopt.study.names.scope import Cases, Notes, Scope


@immutable
class Cover:
    """This is a factor as the design equations read it, with its variables. Cases may set it to different free ones."""

    value: Expr
    variables: tuple[str, ...]
    accompanying: tuple[str, ...]  # A combination factor has these forms of its variables, and any other none.


@immutable
class CodeFormat:
    """This is the code format of one batch. In its expressions a variable's name stands for a value of it."""

    covers: Mapping[str, Cover]
    equations: list[Expr]  # of the size, the covers' names, and the variables, which stand in for `X_k`
    limit_state: Expr  # the one that is designed for; of the size and the variables
    characteristic: Mapping[str, Value]  # as the equations read it
    # Where loads lead in turn, these hold the variables of each load case, and the load of each combined form.
    load_cases: Mapping[str, Sequence[str]]
    load_of: Mapping[str, str]


class _Open(Scope):
    """This scope holds the same situations as another, but gives some names other meanings."""

    def __init__(self, scope: Scope, meanings: Mapping[str, Expr]) -> None:
        super().__init__(scope.layers, scope.layer_of_row, scope.positions, scope.describe, Notes(), scope.free)
        self.closed, self.meanings = scope, meanings

    def value(self, name: str, cases: Cases | None = None, reader: KeyPath = ()) -> Expr:
        return self.meanings[name] if name in self.meanings else super().value(name, cases, reader)

    def characteristic(self, name: str, cases: Cases | None = None) -> Expr:
        return self.closed.characteristic(name, cases)

    def _axis(self, name: str, position: Array, cases: Cases) -> Expr:
        return self.closed.value(name, cases)


def sides_of(batch: Batch, name: str) -> tuple[Expr, Expr | None]:
    """Return a limit state's capacity and load, or its one formula and None, with the variables left as symbols."""
    scope, keys = _Open(batch.scope, {one: symbol(one) for one in batch.problem.variables}), ("limit_states", name)
    if isinstance(batch.scope.layer.get(*keys), schema.Margin):
        return scope.formula(*keys, "capacity"), scope.formula(*keys, "load")
    return scope.formula(*keys), None


def code_format(batch: Batch, stated: section.Calibration) -> CodeFormat:
    """Return the format of a batch, or raise a `StudyError` if `applies_to` does not fit its design equations."""
    assert batch.sizing is not None
    scope, variables, designed_for = batch.scope, batch.problem.variables, batch.sizing.limit_state
    nominal = {name: value for name in variables if not (value := scope.value(f"{name}_k")).symbols}
    meanings = {f"{name}_k": symbol(name) for name in nominal} | {name: symbol(name) for name in stated.applies_to}
    code, count = _Open(scope, meanings), len(scope.layer.get("design", "equations"))
    _check_names(batch, stated)
    equations = [code.formula("design", "equations", index) for index in range(count)]
    for equation in equations:
        for name in sorted((equation.symbols & scope.free) - stated.applies_to.keys()):
            message = f"Factor '{name}' covers no variable in a design equation. Add it here, or use 'method: global' "
            remedy = "with a penalty on the index. A combination factor covers X_accompanying of 'load_combination'."
            raise scope.layer.error(message + remedy, "calibration", "applies_to")
    load_of = _combined_forms(batch, stated)
    states = batch.problem.limit_states.items()
    cases = {
        name: state.variables for name, state in states if load_of and batch.sizing.variable in state.expression.symbols
    }
    if cases:
        whole = (name for name, read in cases.items() if {load_of.get(one, one) for one in read} >= {*load_of.values()})
        if not (designed_for := next(whole, "")):
            message = "Design values need one load case in which all these loads act. Use 'method: global'"
            raise scope.layer.error(f"{message} with a penalty on the index.", "load_combination", "loads")
    capacity, load = sides_of(batch, designed_for)
    loads = {form: symbol(name) for form, name in load_of.items()}
    *equations, margin = (substitute(one, loads) for one in (*equations, capacity if load is None else capacity - load))
    characteristic = {name: nominal.get(name, variable.characteristic).value for name, variable in variables.items()}
    return CodeFormat(_covers(batch, stated, load_of), equations, margin, characteristic, cases, load_of)


def _combined_forms(batch: Batch, stated: section.Calibration) -> dict[str, str]:
    """Return the load of each leading or accompanying form, if the factors come from each load case by itself.

    They do where `applies_to` names a load that acts only in such forms, or one that leads as well as accompanies.
    """
    layer, covered = batch.scope.layer, {name for names in stated.applies_to.values() for name in names}
    load_of = {form: load for form, load in combined_forms(layer).items() if form in batch.problem.variables}
    read = {name for state in batch.problem.limit_states.values() for name in state.variables}
    if not any(
        load in covered - read or (form in covered - {f"{load}_leading"} and read & {load, f"{load}_leading"})
        for form, load in load_of.items()
    ):
        return {}
    if stated.method not in ("global", "largest", "mean"):
        message = f"Method '{stated.method}' gives no factors for loads that lead in turn. Use 'largest' or 'mean'."
        raise layer.error(message, "calibration", "method")
    return {form: load for form, load in load_of.items() if read & {load, *(f for f in load_of if load_of[f] == load)}}


def _covers(batch: Batch, stated: section.Calibration, load_of: Mapping[str, str]) -> dict[str, Cover]:
    scope, layer = batch.scope, batch.scope.layer
    covers, covered = {}, set[str]()
    read = {name for state in batch.problem.limit_states.values() for name in state.variables}
    for factor, names in stated.applies_to.items():
        keys = ("calibration", "applies_to", factor)
        accompanying = tuple(name for name in names if name in load_of and name != f"{load_of[name]}_leading")
        if accompanying and (len(accompanying) < len(names) or not read.issuperset(accompanying)):
            message = "A combination factor covers only accompanying loads that a limit state reads."
            raise layer.error(f"{message} For a load's own factor, name the load itself.", *keys)
        variables = tuple(dict.fromkeys(load_of.get(name, name) for name in names))
        for name in accompanying or variables:
            if name in covered:
                raise layer.error(f"Two factors cover '{name}'. Define their product as a parameter.", *keys)
            covered.add(name)
        covers[factor] = Cover(scope.value(factor), variables, accompanying)
    return covers


def _check_names(batch: Batch, stated: section.Calibration) -> None:
    scope, layer, variables = batch.scope, batch.scope.layer, batch.problem.variables
    for factor, names in stated.applies_to.items():
        keys = ("calibration", "applies_to", factor)
        scope.forbid(scope.value(factor, reader=keys).symbols - scope.free, keys)
        for name in (name for name in names if name not in variables):
            raise layer.error(f"'{name}' is not a random variable. {suggest(name, variables)}", *keys)
    for name, variable in variables.items():
        if variable.value.symbols - {coordinate(name)} or variable.characteristic.symbols:
            message = (
                "Design values need variables that depend on nothing else. "
                "Use 'method: global' with a penalty on the index."
            )
            raise layer.error(message, "variables", name)
    for name in stated.sensitivities:
        if name not in variables:
            message = f"'{name}' is not a random variable. {suggest(name, variables)}"
            raise layer.error(message, "calibration", "sensitivities", name)
