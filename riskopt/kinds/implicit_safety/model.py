"""This module builds kind `implicit-safety`: a class with an unknown cost parameter, and the code's indices."""

from __future__ import annotations

import contextlib

import numpy as np

from riskopt.arrays import Array, quiet
from riskopt.errors import KeyPath, StudyError
from riskopt.formula import expression as ex
from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.kinds.implicit_safety import section
from riskopt.kinds.target.model import for_target
from riskopt.risk.costs import CostModel
from riskopt.study.keys import schema
from riskopt.study.layers import Layer
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes, Scope, number

# A distribution of indices is evaluated at these normal scores. Failure costs come from its lower tail.
SCORES = np.arange(-7, 5.01, 0.125)
_UNKNOWN = ("implicit_safety", "unknown")


@immutable
class ImplicitSafety:
    """This class holds a study of this kind.

    Attributes:
        layer: the study as one of kind `target`.
        unknown, guess: the name of the parameter that is sought, and the value at which the search starts.
        priced: the class with the unknown at its guess.
        code_beta: the code's index at each of `SCORES`, if a distribution is stated.
        code: or else the class as the code designs it.
    """

    layer: Layer
    unknown: str
    guess: float
    priced: batches.Model
    code_beta: Array | None
    code: batches.Model | None

    def costs(self, value: float) -> list[CostModel | None]:
        """Return the costs of each batch at a value of the unknown. Raise a `StudyError` if it makes a cost invalid."""
        return [batch.costs for batch in _priced(self.layer, self.unknown, value, Notes()).batches]


def build(cell: Layer, notes: Notes) -> ImplicitSafety:
    """Return the study that a cell states, or raise a `StudyError`. `notes` records the names that it reads."""
    stated = cell.spec.section("implicit_safety", section.ImplicitSafety)
    if stated is None or stated.unknown is None:
        raise cell.error("Name the cost parameter that is sought, as 'unknown: H'.", "implicit_safety")
    if cell.get("target", "upgrade"):
        raise cell.error("This kind reads a code for new structures. Remove this.", "target", "upgrade")
    name, path = stated.unknown, cell.place(*_UNKNOWN)
    guess = float(number(cell, notes, cell.spec.parameters.get(name), cell.place("parameters", name)))
    layer = for_target(cell)
    own = Notes(defined=notes.defined)
    priced, guess = _first_valid(layer, name, guess, own)
    notes.used |= own.used
    notes.warnings |= own.warnings
    _check_unknown(cell, layer, name, priced, own)
    if stated.code_beta is not None:
        return ImplicitSafety(layer, name, guess, priced, _indices(cell, notes), None)
    if not all(leaf.layer.get("design", "equations") for leaf in priced.situations.leaves):
        message = "Give the code's indices as a distribution 'code_beta', or its 'equations' under 'design'."
        raise cell.error(message, "implicit_safety")
    code = batches.build(cell, notes, free=[name])
    if any(
        batch.sizing and batch.sizing.equations and name in batch.sizing.equations.symbols for batch in code.batches
    ):
        raise StudyError(f"The design equations depend on '{name}'. Name a parameter that only costs read.", path)
    return ImplicitSafety(layer, name, guess, priced, None, code)


def _priced(layer: Layer, name: str, value: float, notes: Notes) -> batches.Model:
    return batches.build(layer.with_parameter(name, parser.number(value), _UNKNOWN), notes, (), True)


def _first_valid(layer: Layer, name: str, guess: float, notes: Notes) -> tuple[batches.Model, float]:
    """Return the class at the value where the search starts, and that value. A stated value is only such a start."""
    if name in layer.spec.variables or name in layer.axis_of or name in (layer.spec.design or schema.Design()).sizes:
        message = f"'{name}' is a variable, an axis or a size. Name a parameter that only costs read."
        raise layer.error(message, *_UNKNOWN)
    # 1 would be a warning as a rate, and 0 leaves nothing to multiply.
    start = guess if name in layer.spec.parameters and guess else 0.1
    try:
        return _priced(layer, name, start, notes), start
    except StudyError as error:
        if error.path[:1] in (("costs",), ("consequences",)) and _reads_unknown(layer, name, error.path):
            error.message += f" (The search starts at {name} = {start:g}; give another start under 'parameters'.)"
        raise


def _reads_unknown(layer: Layer, name: str, path: KeyPath) -> bool:
    """Tell whether the formula at a place in the study reads the unknown, itself or through other parameters."""
    notes, formula = Notes(), layer.get(*path)
    if isinstance(formula, parser.Formula):
        with contextlib.suppress(StudyError):  # The formula may also read a size, which has no value yet.
            number(layer.with_parameter(name, parser.number(1.0), _UNKNOWN), notes, formula, path)
    return name in notes.used


def _check_unknown(cell: Layer, layer: Layer, name: str, priced: batches.Model, notes: Notes) -> None:
    """Refuse an unknown that no cost reads, or that anything else reads."""

    def refuse(message: str) -> StudyError:
        return cell.error(f"{message} Name one that only costs and consequences read.", *_UNKNOWN)

    if name not in notes.used:
        raise refuse(f"No cost depends on a parameter '{name}'.")
    for leaf in priced.situations.leaves:
        if leaf.layer.place("parameters", name) != _UNKNOWN:
            raise StudyError(f"'{name}' is the unknown, so no case can set it.", leaf.layer.place("parameters", name))
    try:
        free = batches.build(layer, Notes(), free=[name])
    except StudyError:
        raise refuse(f"The class of structures depends on '{name}'.") from None
    if priced.span and name in free.batches[0].scope.formula("costs", "interest_rate").symbols:
        raise refuse(f"With 'time', the interest rate cannot depend on '{name}'.")
    if any(name in formula.symbols for batch in free.batches for formula in batch.problem.formulas):
        raise refuse(f"A limit state depends on '{name}'.")


def _indices(cell: Layer, notes: Notes) -> Array:
    """Return the stated distribution of the code's indices at each of `SCORES`."""
    keys = ("implicit_safety", "code_beta")
    scope = Scope([cell], np.zeros(len(SCORES), dtype=np.intp), None, lambda _: "the code's indices", notes)
    indices = scope.draw(keys, ex.constant(SCORES), scope.every)
    scope.forbid(indices.symbols, keys)
    with quiet():
        values = np.broadcast_to(indices.value, SCORES.shape).astype(float)
    if not np.isfinite(values).all() or not 0 < values[SCORES == 0][0] < 15:
        raise cell.error("These are reliability indices, so their median lies between 0 and 15. Correct it.", *keys)
    return values
