"""This module states what costs need to know of a loss that depends on the variables of its failure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from typing import NewType

from riskopt.arrays import Array, Value
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable_by_identity

LossFigure = NewType("LossFigure", str)
"""This names a mean or a point of a distribution, given a failure. It is passed on beside the indices."""


@immutable_by_identity
class LossFormulas:
    """This holds the formulas of one limit state that are taken given its failure.

    Attributes:
        means: those whose mean is needed, by the symbol that stands for it in the costs.
        fatalities: the number of deaths, where a risk limit needs it.
        atoms: by coordinate, a point for each number of deaths that has a probability of its own.
        continuous: whether other numbers may occur too.
        alpha: the exponent of the F-N limit.
    """

    means: Mapping[str, Expr]
    fatalities: Expr | None = None
    atoms: Mapping[str, Array] = field(default_factory=dict)
    continuous: bool = False
    alpha: Value = 1.0

    @property
    def formulas(self) -> list[Expr]:
        """Return all formulas. The fatalities come last."""
        return [*self.means.values(), *([] if self.fatalities is None else [self.fatalities])]
