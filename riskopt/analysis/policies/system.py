"""This module states a system whose elements are inspected one by one, and evaluates the formulas of an element."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskopt.arrays import Array, quiet
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable, immutable_by_identity
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.reliability.updating.evidence import Evidence

Wholes: TypeAlias = NDArray[Any]
"""These are small whole numbers, which are kept in a short type to save time."""


@immutable
class InspectionMethod:
    """An inspection of one element gives a finding with the probability `detects`, and may then measure its size."""

    name: str
    detects: Expr
    measured: Expr | None = None
    error: float = 0.0  # This is the standard deviation of a reading's normal error.

    @property
    def size(self) -> Expr:
        """Return what is measured. Without a measurement the probability of detection stands in for it."""
        return self.detects if self.measured is None else self.measured


@immutable
class Cohort:
    """This describes elements that are alike, and of which the same is known when they enter the simulation."""

    age: int = 0
    evidence: tuple[Evidence, ...] = ()
    repaired: bool = False  # A repaired element is no longer correlated with the others.
    place: int = 0  # Where formulas differ by element, this is the number of the one that is meant, from 0.


@immutable_by_identity
class InspectedSystem:
    """This is a system that fails once `critical` of its elements have failed. Variables are named by coordinates.

    Attributes:
        margin: the limit state of one element, in which the age is that of the element.
        inputs: the sizes.
        present: the cohort of each element today.
        removed: the elements that were repaired in the past, each with its number and what was seen of it.
        awaiting: the elements with a finding of today that is not repaired yet.
        shared, own: the variables that last, common to all elements or drawn for each.
        shared_loads, own_loads: the same for those that are drawn anew in every year.
        correlated: for some of `own`, the correlation between any two elements.
        random_field: one of `own` that is a random field, with the correlation of each element with the next.
        shared_evidence: what is known of the `shared` variables.
        alike: whether new elements all have the same formulas.
        renews_all: whether a repair renews the whole structure, and not only its element.
        replaced_at: the age at which the structure is always replaced.
    """

    margin: Expr
    methods: tuple[InspectionMethod, ...]
    inputs: Inputs
    critical: int
    age: int
    years: int
    present: tuple[Cohort, ...]
    removed: tuple[tuple[int, Cohort], ...] = ()
    awaiting: tuple[int, ...] = ()
    shared: tuple[str, ...] = ()
    own: tuple[str, ...] = ()
    shared_loads: tuple[str, ...] = ()
    own_loads: tuple[str, ...] = ()
    correlated: Mapping[str, float] = field(default_factory=dict)
    random_field: tuple[str, tuple[float, ...]] | None = None
    shared_evidence: tuple[Evidence, ...] = ()
    alike: bool = True
    renews_all: bool = False
    replaceable: bool = False
    replaced_at: int | None = None

    @property
    def elements(self) -> int:
        """Return the number of elements."""
        return len(self.present)

    @property
    def loads(self) -> tuple[str, ...]:
        """Return all variables that are drawn anew in every year."""
        return *self.shared_loads, *self.own_loads

    @cached_property
    def ties(self) -> list[tuple[str, float]]:
        """Return the share of each correlated variable's variance that lies in a common factor. A field comes last."""
        return [*self.correlated.items(), *([(self.random_field[0], 1.0)] if self.random_field else [])]

    @property
    def common(self) -> int:
        """Return the number of coordinates given which the elements are independent: `shared`, and then `ties`."""
        return len(self.shared) + len(self.ties)

    def new_cohorts(self, repaired: bool) -> list[Cohort]:
        """Return the cohort of each element after its repair, or else in a new structure."""
        return [
            Cohort(repaired=repaired and bool(self.ties), place=0 if self.alike else at) for at in range(self.elements)
        ]

    def values(self, cohort: Cohort, common: Array, own: Array) -> dict[str, Array]:
        """Return what the formulas of an element read of all that lasts, from standard normal points (columns)."""
        values = {**self.inputs, ELEMENT: np.array([cohort.place])}
        values |= dict(zip((*self.shared, *self.own), (*common[: len(self.shared)], *own), strict=True))
        for (name, share), factor in zip(self.ties[::-1], common[::-1], strict=False):
            if not cohort.repaired:
                values[name] = np.sqrt(share) * factor + np.sqrt(1 - share) * values[name]
        return values

    @cached_property
    def _evaluators(self) -> tuple[Evaluator, Evaluator]:
        seen = [formula for method in self.methods for formula in (method.detects, method.size)]
        return _compiled([self.margin]), _compiled(seen)

    def margins(self, values: Inputs, ages: Array, shape: tuple[int, ...]) -> Array:
        """Return the margin of an element in that shape. The values include those of the loads."""
        return np.broadcast_to(self._evaluators[0]({**values, AGE: ages})[0], shape)

    def seen(self, values: Inputs, ages: Array, count: int) -> tuple[Array, Array]:
        """Return the probability of detection and the true size, each by method, age and point."""
        found = [
            np.broadcast_to(part, (len(ages), count)) for part in self._evaluators[1]({**values, AGE: ages[:, None]})
        ]
        table = np.reshape(found, (len(self.methods), 2, len(ages), count))
        return table[:, 0], table[:, 1]


def log_likelihood(evidence: Sequence[Evidence], values: Inputs, count: int) -> Array:
    """Return the logarithm of the likelihood of some evidence at `count` points, up to a constant."""
    total = np.zeros(count)
    if not evidence:
        return total
    results = iter(_compiled([formula for entry in evidence for formula in entry.formulas])(values))
    with quiet():
        for entry in evidence:
            total -= sum(next(results) ** 2 for _ in entry.misfits) / 2
            total += sum(np.log(1.0 * (next(results) > 0)) for _ in entry.margins)
            total += sum(np.log(np.clip(next(results), 0, 1)) for _ in entry.chances)
    return np.where(np.isnan(total), -np.inf, total)


def _compiled(formulas: Sequence[Expr]) -> Evaluator:
    return Evaluator.of(formulas).take(np.zeros(1, dtype=np.intp))
