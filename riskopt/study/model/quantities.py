"""This module builds formulas of random variables that are no limit states, such as a reading or a branch's cost."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from riskopt.errors import KeyPath, StudyError
from riskopt.formula import expression as ex
from riskopt.formula import parser
from riskopt.formula.evaluator import Evaluator
from riskopt.formula.expression import Expr
from riskopt.formula.parser import Formula
from riskopt.immutable import immutable_by_identity
from riskopt.probability import processes
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.lifetime.span import AGE, Span
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.problem import Problem, RandomVariable
from riskopt.reliability.surrogate.outputs import readings
from riskopt.study.layers import Layer
from riskopt.study.model import evidence, years
from riskopt.study.names.scope import Notes, Scope

_PLACEHOLDER = " "  # No name in a study can clash with this one.


@immutable_by_identity
class Quantity:
    """This is a formula of the random variables of one structure.

    Attributes:
        problem: holds the evidence and the years, and has no limit state.
        place: where the study states it.
        error: for a reading, the standard deviation of its normal error.
    """

    expression: Expr
    problem: Problem
    place: KeyPath
    error: float = 0.0

    @cached_property
    def evaluator(self) -> Evaluator:
        """Return the evaluator that computes the formula from standard normal coordinates."""
        return Evaluator.of([self.expression])

    @cached_property
    def key(self) -> tuple[bytes, float]:
        """Return what is equal for the same formula with the same error, wherever it stands."""
        return self.evaluator.fingerprint(), self.error

    @cached_property
    def evidence_key(self) -> bytes:
        """Return what is equal for the same evidence."""
        return fingerprint(self.problem.evidence)

    @cached_property
    def variables(self) -> frozenset[str]:
        """Return the names of the variables whose coordinates the formula reads."""
        return frozenset(name for name in self.problem.variables if coordinate(name) in self.expression.symbols)


def expression(layer: Layer, notes: Notes, formula: Formula, path: KeyPath, free: frozenset[str] = frozenset()) -> Expr:
    """Return the expression of a formula at a path, which may read random variables and some `free` names."""
    scope = Scope([layer.with_parameter(_PLACEHOLDER, formula, path)], np.zeros(1, dtype=int), None, str, notes, free)
    found = scope.formula("parameters", _PLACEHOLDER)
    if not found.symbols:
        scope.require_defined(found, ("parameters", _PLACEHOLDER))
    if readings([found]):
        raise StudyError("Only a limit state can read the output of a program. Write this as a formula.", path)
    system = layer.spec.system
    for name in (system.independent or ()) if system else ():
        if coordinate(name) in map(processes.owner, found.symbols):
            message = f"Each element of the 'system' has its own '{name}', and this does not say whose it is."
            raise StudyError(f"{message} Let it read shared variables only.", path)
    return found


def today(formula: Expr, span: Span | None) -> Expr:
    """Return a formula at the age that the structure has now."""
    return processes.settled(ex.substitute(formula, {AGE: ex.constant(float(span.age[0]))})) if span else formula


def follows_a_process(formula: Expr) -> bool:
    """Tell whether a formula reads how a process runs from year to year."""
    return any(map(processes.is_in_bridge, formula.symbols))


def problem_without_limit_states(layer: Layer, notes: Notes) -> Problem:
    """Return the evidence and the years of a study. Each variable stands for its standard normal coordinate."""
    spec = layer.spec.model_copy(update={"limit_states": layer.spec.limit_states or {_PLACEHOLDER: parser.number(1)}})
    scope = Scope([replace(layer, spec=spec)], np.zeros(1, dtype=int), None, str, notes)
    variables = {name: RandomVariable(ex.symbol(coordinate(name)), ex.constant(0)) for name in spec.variables}
    for name in (name for name, stated in spec.variables.items() if stated.increments):
        variables[name] = RandomVariable(scope.value(name), ex.constant(0))  # Its value names its further coordinates.
    problem = years.with_sums(scope, Problem(1, variables, {}, str, span=years.span(scope)))
    return replace(problem, evidence=evidence.evidence_set(scope, problem))
