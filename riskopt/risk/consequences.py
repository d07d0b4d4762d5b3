"""This module says what follows when a limit state is reached."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from riskopt.arrays import Value
from riskopt.formula.expression import Expr, constant
from riskopt.immutable import immutable
from riskopt.reliability.loss_formulas import LossFormulas
from riskopt.risk.loss_distribution import LossDistribution

NOTHING = constant(0)


class Loss(NamedTuple):
    """This holds the expected amounts of a `Consequence`, given that its limit state is reached."""

    cost: Value
    repair: Value
    fatalities: Value
    downtime: Value


@immutable
class Consequence:
    """This holds what a failure brings, as formulas of the sizes. Of an uncertain loss it holds the mean."""

    cost: Expr
    repair: Expr
    fatalities: Expr
    downtime: Expr = NOTHING

    @property
    def formulas(self) -> list[Expr]:
        """Return the formulas in the order of the fields of `Loss`."""
        return [getattr(self, part) for part in Loss._fields]


@immutable
class UncertainLoss:
    """This holds what the means of a `Consequence` leave out, where it reads random variables.

    Attributes:
        cost, fatalities: the formulas as they are stated.
        toll: the distribution of the fatalities over the `factor`, if they are random and independent of the failure.
        factor: a formula of the sizes.
        given_failure: what the engine must find at each size. The means read it as symbols.
    """

    cost: Expr
    fatalities: Expr
    toll: LossDistribution | None
    factor: Expr
    given_failure: LossFormulas | None

    @classmethod
    def certain(cls, known: Consequence | None) -> UncertainLoss:
        """Return the same for a consequence that reads nothing random, or for none."""
        return cls(known.cost if known else NOTHING, known.fatalities if known else NOTHING, None, NOTHING, None)

    def with_fatalities_of(self, other: UncertainLoss) -> UncertainLoss:
        """Return the loss with this cost and the fatalities of another."""
        own, theirs = (loss.given_failure or LossFormulas({}) for loss in (self, other))
        given = replace(theirs, means={**own.means, **theirs.means})
        return replace(other, cost=self.cost, given_failure=given if given.formulas else None)
