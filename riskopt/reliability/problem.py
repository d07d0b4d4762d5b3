"""This module states what is uncertain and what fails, and says nothing of how its probability is found.

A problem holds a batch of structures that share the form of their formulas. Arrays have one entry per structure on
their last axis, and formulas read standard normal coordinates, sizes and the age.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import cached_property, partial
from typing import TypeVar

from riskopt.arrays import Rows, Value
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr, constant, substitute, symbol
from riskopt.immutable import immutable, immutable_by_identity
from riskopt.probability.nataf import Correlation
from riskopt.reliability.assessments import SCALES, Assessment, Scale
from riskopt.reliability.evidence_set import EvidenceSet
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.lifetime.span import AGE, Span
from riskopt.reliability.limit_state import LimitState, coordinate
from riskopt.reliability.loss_formulas import LossFormulas
from riskopt.reliability.systems.cut_sets import CutSets
from riskopt.reliability.systems.daniels_bundle import DanielsBundle
from riskopt.reliability.systems.elements import ELEMENT, System
from riskopt.reliability.systems.margins import Layout

Item = TypeVar("Item")


@immutable
class RandomVariable:
    """A variable's value and its characteristic value, as formulas of the standard normal coordinates."""

    value: Expr
    characteristic: Expr


@immutable_by_identity
class Observation:
    """The known outcome of a problem with one structure and one limit state, such as a proof load that was borne."""

    problem: Problem
    failed: bool
    assessment: Assessment = field(compare=False)  # It is that of the limit state by itself.


@immutable_by_identity
class Problem:
    """A reliability problem. Every probability of it is conditional on its `evidence` and its `observations`."""

    count: int
    # Variables and their correlation reach a probability only through the formulas of the limit states.
    variables: Mapping[str, RandomVariable] = field(compare=False)
    limit_states: Mapping[str, LimitState]
    describe: Callable[[int], str] = field(compare=False)  # It names a structure in a message.
    correlation: Correlation | None = field(default=None, compare=False)
    system: System | None = None
    cut_sets: CutSets | None = None  # Without them the least index governs.
    rates: Mapping[str, Expr] = field(default_factory=dict)  # Events come at these in a period, or in a year of a span.
    span: Span | None = None
    evidence: EvidenceSet | None = None
    observations: tuple[Observation, ...] = ()
    losses: Mapping[str, LossFormulas] = field(default_factory=dict)  # Costs take these given the failure.

    @cached_property
    def key(self) -> bytes:
        """Return what is equal for problems with the same probabilities at every size."""
        return fingerprint(self)

    @cached_property
    def typical(self) -> Problem:
        """Return the problem whose design points stand for this one: in one year, and with alike elements."""
        fixed = {AGE: constant(self.span.typical_age)} if self.span else {}
        if self.system and not self.system.alike:
            fixed[ELEMENT] = constant(self.system.typical)
        return replace(self.with_formulas(partial(substitute, replacements=fixed)), span=None) if fixed else self

    @property
    def follows_elements(self) -> bool:
        """Return whether the system is one of which every element must be followed, and FORM has no answer."""
        return bool(self.system and self.system.general)

    @cached_property
    def one_element(self) -> Problem:
        """Return a problem with the same index of a component, which is quicker to solve where any element will do."""
        if self.system and self.follows_elements and self.system.alike and not (self.observations or self.rates):
            return replace(self, system=None)
        return self

    def with_formulas(self, change: Callable[[Expr], Expr]) -> Problem:
        """Return the problem with a change applied to every formula of its variables and its limit states."""
        states, pairs = self.limit_states.items(), self.system.parts.items() if self.system else ()
        parts = {name: (change(capacity), change(load)) for name, (capacity, load) in pairs}
        return replace(
            self,
            variables={n: RandomVariable(change(v.value), change(v.characteristic)) for n, v in self.variables.items()},
            limit_states={n: LimitState(change(s.expression), s.variables, s.count) for n, s in states},
            system=self.system and replace(self.system, parts=parts),
        )

    @property
    def formulas(self) -> list[Expr]:
        """Return all formulas through which a size or another input reaches an index, at the typical age."""
        states = [state.expression for state in self.typical.limit_states.values()]
        states += [formula for loss in self.losses.values() for formula in loss.formulas]
        return [*states, *self.rates.values(), *(self.evidence.formulas if self.evidence else ())]

    def mean_events(self, name: str, inputs: Inputs, rows: Rows) -> Value:
        """Return the mean number of a limit state's events for some structures."""
        return Evaluator.of([self.rates[name]]).take(rows)(inputs)[0]

    def layout(self, scale: Scale = "system") -> Layout:
        """Return how the elements are joined in a failure on that scale."""
        if self.system is None or scale == "component":
            return "one"
        return "series" if scale == "any_element" else self.system.layout

    def element_formulas(self, name: str, layout: Layout) -> tuple[Expr, ...]:
        """Return what one element adds to a system's margin: its limit state, or its capacity and load."""
        system = self.system
        if system and (layout in ("brittle", "neighbours") or (layout == "ductile" and system.lost)):
            return system.parts[name]
        return (self.limit_states[name].expression,)

    def element_margin(self, name: str, layout: Layout) -> Evaluator:
        """Return the evaluator of `element_formulas`."""
        formulas = self.element_formulas(name, layout)
        return Evaluator.of(formulas) if len(formulas) > 1 else self.limit_states[name].value

    @property
    def redundant(self) -> bool:
        """Return whether an element can fail while the system stands."""
        return self.layout() not in ("one", "series")

    @property
    def scales(self) -> tuple[Scale, ...]:
        """Return the scales whose indices differ."""
        return SCALES[: 3 if self.redundant else 2 if self.system else 1]

    @property
    def coordinates(self) -> int:
        """Return the most standard normal coordinates that one period of a structure has, with every element's own."""
        own = len(self.system.independent) * (int(self.system.elements.max()) - 1) if self.system else 0
        return len(self.variables) + own

    @property
    def opaque(self) -> bool:
        """Return whether a limit state calls a Python function, whose calls may be costly."""
        return any(state.opaque for state in self.limit_states.values())

    @property
    def has_surrogate(self) -> bool:
        """Return whether a limit state reads the surrogate of an outside program."""
        return any(state.outputs for state in self.limit_states.values())

    @property
    def is_plain(self) -> bool:
        """Return whether all limit states are plain formulas. Only those can be shared among threads."""
        return all(state.is_plain for state in self.limit_states.values())

    @cached_property
    def copies(self) -> dict[str, Expr]:
        """Return each element's own coordinates in a redundant system.

        By symmetry the n copies of a variable move as one coordinate, of which each takes 1/sqrt(n).
        """
        if self.system is None or not self.redundant or self.follows_elements:
            return {}
        share = constant(self.system.elements**-0.5)
        return {name: share * symbol(name) for name in map(coordinate, self.system.independent)}

    @cached_property
    def collapse_states(self) -> Mapping[str, LimitState]:
        """Return the limit states of a ductile system as a whole, and otherwise those of an element."""
        if self.layout() != "ductile" or self.follows_elements:
            return self.limit_states
        return {
            name: LimitState(substitute(element.expression, self.copies), element.variables, self.count)
            for name, element in self.limit_states.items()
        }

    @cached_property
    def bundles(self) -> dict[str, DanielsBundle]:
        """Return each limit state of a brittle system as a Daniels bundle."""
        system = self.system
        assert system is not None
        return {
            name: DanielsBundle(state, system.parts[name], system.independent, system.elements)
            for name, state in self.limit_states.items()
        }

    @cached_property
    def observed(self) -> dict[str, Observation]:
        """Return the observations by the names that their limit states have in `with_observed_states`."""
        return {f"observation:{number}": observation for number, observation in enumerate(self.observations)}

    @cached_property
    def with_observed_states(self) -> Problem:
        """Return the problem with the observed limit states among its own. Variables of one name are the same."""
        if not self.observations:
            return self
        others = {name: observation.problem for name, observation in self.observed.items()}

        def joined(part: Callable[[Problem], Mapping[str, Item]]) -> dict[str, Item]:
            return {**part(self), **{name: value for name, other in others.items() for value in part(other).values()}}

        variables = {name: variable for other in others.values() for name, variable in other.variables.items()}
        parts = joined(lambda problem: problem.system.parts if problem.system else {})
        return replace(
            self,
            variables={**variables, **self.variables},
            limit_states=joined(lambda problem: problem.limit_states),
            system=self.system and replace(self.system, parts=parts),
            rates=joined(lambda problem: problem.rates),
            observations=(),
        )
