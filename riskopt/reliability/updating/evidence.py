"""This module holds evidence as formulas of the standard normal coordinates, and evaluates them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array, Rows, Value
from riskopt.formula.derivatives import gradient
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable, immutable_by_identity
from riskopt.reliability.limit_state import coordinate


@immutable_by_identity
class Evidence:
    """This class holds one entry of a study's evidence.

    Attributes:
        name: the entry's name in the study.
        misfits: for each measurement, the measured formula less the mean reading, in standard errors of that mean.
        margins: for each fact, a formula that is known to be above 0.
        chances: for each outcome of an inspection, its likelihood given the variables.
        seen: if it was seen at single elements of a system, a formula that is above 0 in those. The other formulas then
            hold in each of them.
    """

    name: str
    misfits: tuple[Expr, ...] = ()
    margins: tuple[Expr, ...] = ()
    chances: tuple[Expr, ...] = ()
    seen: Expr | None = None

    def with_formulas(self, change: Callable[[Expr], Expr]) -> Evidence:
        """Return the entry with a change applied to every formula."""
        misfits, margins, chances = (tuple(map(change, part)) for part in (self.misfits, self.margins, self.chances))
        return Evidence(self.name, misfits, margins, chances, None if self.seen is None else change(self.seen))

    @property
    def formulas(self) -> tuple[Expr, ...]:
        """Return the formulas of all three sorts."""
        return *self.misfits, *self.margins, *self.chances

    @property
    def symbols(self) -> frozenset[str]:
        """Return the coordinates and sizes that the formulas read."""
        return frozenset[str]().union(*(formula.symbols for formula in self.formulas))


def related(pieces: Sequence[Evidence], variables: Sequence[str]) -> dict[tuple[str, ...], list[Evidence]]:
    """Split evidence into groups that share no variable, so that each group can be applied by itself.

    Args:
        pieces: the entries of the evidence.
        variables: the names of all random variables.

    Returns:
        The entries of each group, keyed by the variables that they read, in the order of `variables`.
    """
    groups: list[tuple[set[str], list[Evidence]]] = []
    for piece in pieces:
        read, members = {name for name in variables if coordinate(name) in piece.symbols}, [piece]
        for group in [group for group in groups if group[0] & read]:
            groups.remove(group)
            read, members = read | group[0], group[1] + members
        groups.append((read, members))
    return {tuple(filter(read.__contains__, variables)): members for read, members in groups}


@immutable
class Formulas:
    """This class evaluates some formulas of the evidence for a batch of structures."""

    evaluator: Evaluator
    coordinates: tuple[str, ...]

    @classmethod
    def of(
        cls, formulas: Sequence[Expr], variables: Sequence[str], inputs: Inputs, rows: Rows, gradients: bool = False
    ) -> Formulas:
        """Compile formulas for these `rows` of a batch. With `gradients`, each formula is followed by its gradient."""
        coordinates = tuple(map(coordinate, variables))
        outputs = [
            output
            for formula in formulas
            for output in (formula, *(gradient(formula, coordinates) if gradients else ()))
        ]
        return cls(Evaluator.of(outputs).take(rows).bound(inputs), coordinates)

    def __len__(self) -> int:
        return len(self.evaluator.outputs)

    @property
    def same_for_all(self) -> bool:
        """Tell whether all structures have the same formulas."""
        return all(constant is None or np.ptp(constant) == 0 for constant in self.evaluator.constants)

    def of_first(self) -> Formulas:
        """Return the formulas of the first structure."""
        constants = tuple(value if value is None else np.ravel(value)[0] for value in self.evaluator.constants)
        return replace(self, evaluator=replace(self.evaluator, constants=constants))

    def __call__(self, points: Array, owner: Rows) -> Array:
        """Return the values, shape (formulas, points), at points (columns) of the structures that `owner` names."""
        table = np.empty((len(self), points.shape[1]))
        for row, values in enumerate(self.evaluator.take(owner)(dict(zip(self.coordinates, points, strict=True)))):
            table[row] = values
        return table


def per_point(values: Array, owner: Rows) -> Value:
    """Return for each point the values (last axis) of its structure. Those of a single one are left to broadcast."""
    return values if values.shape[-1] == 1 else values.take(owner, axis=-1)
