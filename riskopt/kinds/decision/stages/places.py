"""This module holds the parameters at a place in a tree, and the numbers, models and probabilities that they give."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import cached_property

from riskopt.errors import KeyPath, StudyError
from riskopt.formula.expression import Expr, constant
from riskopt.formula.parser import Formula
from riskopt.immutable import immutable_by_identity
from riskopt.kinds.decision.stages import dependence, past_years
from riskopt.kinds.decision.stages.written import Written
from riskopt.kinds.optimisation.model import DesignProblem
from riskopt.study.layers import Layer, Question
from riskopt.study.model import batches, quantities
from riskopt.study.model.quantities import Quantity
from riskopt.study.names.scope import Notes, number

_HERE: KeyPath = ("this formula",)  # It stands for a path, which is worked out only for an error.
ROUNDING = 1e-9


@immutable_by_identity
class Exposure:
    """This is a limit state under the parameters of one place."""

    name: str
    model: batches.Model

    @cached_property
    def key(self) -> bytes:
        """Return what is equal for the same event, wherever it is met."""
        return self.model.batches[0].problem.key

    @cached_property
    def variables(self) -> frozenset[str]:
        """Return the random variables whose coordinates the limit state reads."""
        return frozenset(self.model.batches[0].problem.limit_states[self.name].variables)

    @cached_property
    def reads(self) -> frozenset[str]:
        return dependence.of_limit_state(self.model.spec, self.name)


class Setting:
    """This holds the parameters of a place. Equal ones give the same object, so that a shared subtree stays shared."""

    def __init__(self, layer: Layer, notes: Notes, known: dict[frozenset[tuple[str, str]], Setting]) -> None:
        self.layer, self.notes, self.known = layer, notes, known
        self._numbers: dict[Formula, float] = {}
        self._exposures: dict[str, Exposure] = {}
        self._expressions: dict[Formula, Expr] = {}
        self._quantities: dict[Hashable, Quantity] = {}
        self.earlier: dict[str, Formula] = {}  # It holds the values that options above have replaced.
        self.problems: dict[Hashable, DesignProblem] = {}

    def below(self, node: Written, label: str, only: Collection[str] | None = None) -> Setting:
        parameters = node.branches[label].parameters
        if parameters and only is not None:
            parameters = {name: value for name, value in parameters.items() if name in only}
        if not parameters:
            return self
        stated, acts = self.layer.spec.parameters, node.kind == "decision" and self.layer.get("time", "age")
        earlier = {name: stated[name] for name in parameters if acts and name in stated} | self.earlier
        key = frozenset((name, formula.text) for name, formula in (stated | parameters).items())
        key |= {(f"earlier {name}", formula.text) for name, formula in earlier.items()}
        if key not in self.known:
            layer = self.layer
            for name, value in parameters.items():
                path = node.path("branches", label, "parameters", name)
                if name in layer.spec.variables:
                    raise StudyError(f"'{name}' is a random variable. Set a parameter that its fields read.", path)
                self.notes.defined.setdefault(name, path)
                layer = layer.with_parameter(name, value, path)
            self.known[key] = Setting(layer, self.notes, self.known)
            self.known[key].earlier = earlier
        return self.known[key]

    def number(self, formula: Formula | None, node: Written, *keys: str) -> float:
        if formula is None or formula.number is not None:
            return 0.0 if formula is None else formula.number or 0.0
        if formula not in self._numbers:
            try:
                self._numbers[formula] = number(self.layer, self.notes, formula, _HERE)
            except StudyError as error:
                error.path = node.path(*keys) if error.path == _HERE else error.path
                raise
        return self._numbers[formula]

    def expression(self, formula: Formula | None, node: Written, *keys: str) -> Expr:
        """Return the expression of a formula that may read random variables. One that is left out is 0."""
        if formula is None or formula.number is not None:
            return constant(self.number(formula, node))
        if formula not in self._expressions:
            try:
                self._expressions[formula] = quantities.expression(self.layer, self.notes, formula, _HERE)
            except StudyError as error:
                error.path = node.path(*keys) if error.path == _HERE else error.path
                raise
        return self._expressions[formula]

    @cached_property
    def zero(self) -> Quantity:
        """Return the quantity 0, which holds the evidence and the years for all others."""
        return Quantity(constant(0), quantities.problem_without_limit_states(self.layer, self.notes), ())

    def quantity(self, key: Hashable, expression: Expr, place: KeyPath, error: float = 0.0) -> Quantity:
        """Return an expression as a quantity, which is the same object for the same key."""
        return self._quantities.setdefault(key, Quantity(expression, self.zero.problem, place, error))

    def exposure(self, name: str) -> Exposure:
        if name not in self._exposures:
            spec = self.layer.spec
            rates = {
                state: rate for state, rate in spec.rates.items() if state == name or state not in spec.limit_states
            }
            own = {"limit_states": {name: spec.limit_states[name]}, "combine": "governing", "rates": rates}
            alone = spec.model_copy(
                update=own | {"parameters": past_years.parameters_with_past(spec, name, self.earlier)}
            )
            self._exposures[name] = Exposure(
                name, batches.build(replace(self.layer, spec=alone, question=Question(joins=True)), self.notes)
            )
        return self._exposures[name]


def probabilities(node: Written, setting: Setting) -> dict[str, float]:
    return shares_of(
        node, setting, {label: branch.probability for label, branch in node.branches.items()}, "probability"
    )


def shares_of(
    node: Written, setting: Setting, stated: Mapping[str, Formula | str | None], *keys: str
) -> dict[str, float]:
    """Return stated probabilities as numbers, by label. They must sum to 1, and one may take the rest."""
    rest = [label for label, share in stated.items() if not isinstance(share, Formula)]
    if len(rest) > 1:
        raise node.error("Only one branch can take the rest. Give this a value.", "branches", rest[1], *keys)
    shares = {}
    for label, share in stated.items():
        shares[label] = setting.number(share, node, "branches", label, *keys) if isinstance(share, Formula) else 0.0
        if not 0 <= shares[label] <= 1 + ROUNDING:
            raise node.error(f"The value is {shares[label]:.6g}. Give one from 0 to 1.", "branches", label, *keys)
    total = math.fsum(shares.values())
    what = "probabilities" if len(keys) == 1 else f"likelihoods given '{keys[1]}'"
    if total > 1 + ROUNDING and rest:
        raise node.error(
            f"The other {what} sum to {total:.10g}, so the rest is negative. Lower them.", "branches", rest[0], *keys
        )
    if abs(total - 1) > ROUNDING and not rest:
        raise node.error(
            f"The {what} of '{node.name}' sum to {total:.10g}, not 1. Correct them, or give one as 'rest'."
        )
    return shares | dict.fromkeys(rest, max(1 - total, 0.0))
