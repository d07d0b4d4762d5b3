"""This module holds the distribution of an uncertain cost or number of deaths."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, take
from riskopt.immutable import immutable

# An outline follows the probabilities of these normal scores, after the least value.
_OUTLINE = np.append(1.0, special.ndtr(-np.arange(-3, 6, 0.025)))


@immutable
class LossDistribution:
    """This holds the outcomes of one loss on the first axis. Any further axes are trials and structures.

    Attributes:
        values, probabilities: those of the outcomes, in any order.
        mean: the expected loss, which stays exact in an outline.
    """

    values: Array
    probabilities: Array
    mean: Value

    @classmethod
    def of(cls, values: Array, weights: Array) -> LossDistribution:
        """Return the distribution of a weighted sample. The weights need not add up to 1."""
        values, probabilities = np.broadcast_arrays(values, weights / weights.sum(axis=0))
        return cls(values, probabilities, (values * probabilities).sum(axis=0))

    @classmethod
    def certain(cls, value: Value) -> LossDistribution:
        """Return the distribution of a loss that is known."""
        values = np.asarray(value, dtype=float)[None]
        return cls(values, np.ones_like(values), value)

    @classmethod
    def through(cls, values: Array, reached: Array, mean: Value) -> LossDistribution:
        """Return the least distribution that reaches each value with the probability given for it."""
        order = np.argsort(-values, axis=0, kind="stable")
        at_least = np.maximum.accumulate(np.take_along_axis(reached, order, axis=0), axis=0)
        return cls(np.take_along_axis(values, order, axis=0), np.diff(at_least, axis=0, prepend=0), mean)

    def outline(self) -> LossDistribution:
        """Return a few hundred outcomes at most, each of which is reached exactly as often as in this distribution."""
        if len(self.values) <= len(_OUTLINE):
            return self
        order = np.argsort(-self.values, axis=0, kind="stable")
        values = np.take_along_axis(self.values, order, axis=0)
        reached = np.cumsum(np.take_along_axis(self.probabilities, order, axis=0), axis=0)
        # Of equal values, the last has the probability of them all.
        last = np.diff(values, axis=0, append=-np.inf) < 0
        reached = np.minimum.accumulate(np.where(last, reached, np.inf)[::-1], axis=0)[::-1]
        picks = np.array([(reached < level - 1e-12).sum(axis=0) for level in _OUTLINE]).clip(max=len(values) - 1)
        picked = np.take_along_axis(values, picks, axis=0), np.take_along_axis(reached, picks, axis=0)
        return self.through(*picked, self.mean)

    def scaled(self, factor: Value) -> LossDistribution:
        """Return the distribution of the loss times a factor, which may have axes of trials before the structures."""
        trials = tuple(range(1, max(np.ndim(factor) + 2 - self.values.ndim, 1)))
        values, probabilities = (np.expand_dims(part, trials) for part in (self.values, self.probabilities))
        return LossDistribution(values * factor, probabilities, self.mean * factor)

    def take(self, rows: Rows | slice) -> LossDistribution:
        """Return the distribution for some of the structures. An axis of length 1 stands for them all."""
        parts = self.values, self.probabilities, self.mean
        return LossDistribution(*(part if np.shape(part)[-1:] == (1,) else take(part, rows) for part in parts))


Amount: TypeAlias = "Value | LossDistribution"
"""This is a loss that is known, or else its distribution."""


def mean_of(amount: Amount) -> Value:
    """Return the expected value of a loss."""
    return amount.mean if isinstance(amount, LossDistribution) else amount


def distribution_of(amount: Amount) -> LossDistribution:
    """Return the distribution of a loss, whether or not it is known."""
    return amount if isinstance(amount, LossDistribution) else LossDistribution.certain(amount)
