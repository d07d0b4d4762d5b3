"""This module holds the years that are assessed, and the indices over them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, quiet, take
from riskopt.immutable import immutable

AGE = "t"  # This is the symbol of the age at the end of a year.

CERTAIN = 1 - 1e-12  # This is the greatest probability of failing in a year.
NEGLIGIBLE = 7.0  # The error of a yearly index above this weighs in nothing.

Period = Literal["lifetime", "first-year", "worst-year"]
Afterwards = Literal["lost", "damaged", "restored"]
"""A failure ends the life, or stays while the structure serves on, or is mended within the year."""
Measure = Literal["lifetime", "worst-year", "owner", "society", "damage", "end"]
"""These are the probabilities that costs and criteria read of a limit state over a span.

`owner` and `society` are that of `lifetime`, discounted at two rates, and `damage` is the discounted one of any
element. For a limit state that is restored, they are means over the years. `end` is the part of `lifetime` that ends a
life, where several limit states can.
"""


@immutable
class Span:
    """This holds the years that are assessed. Its arrays have one whole number for each structure."""

    years: int
    age: Rows
    periods: Mapping[str, Rows]  # These are the years between a variable's renewals. Other variables last.
    index: Period  # An index refers to this period unless another is named.
    discounts: Mapping[Measure, Value] = field(default_factory=dict)  # These are yearly rates.
    afterwards: Mapping[str, Afterwards] = field(default_factory=dict)  # It holds the limit states that state it.

    @property
    def typical_age(self) -> Array:
        """Return the age of the design point that stands for all years."""
        return np.asarray(self.age + (1 if self.index == "first-year" else self.years), dtype=float)


@immutable
class LifetimeDistribution:
    """This holds one way of failing by year (first axis) and structure, given survival until the span."""

    hazard: Array  # the probability of failing in a year, given survival until then; NaN if it is not known
    stood: Array  # the probability of having survived until the span
    error: Value = 0.0  # This is the standard error of its indices.

    def take(self, which: Rows) -> LifetimeDistribution:
        return LifetimeDistribution(self.hazard[:, which], self.stood[which], take(self.error, which))

    @cached_property
    def _log_survival(self) -> Array:
        return np.asarray(np.cumsum(np.log1p(-self.hazard), axis=0))

    @property
    def survival(self) -> Array:
        """Return the probability of reaching each year."""
        return np.asarray(np.exp(self._log_survival - np.log1p(-self.hazard)))

    @property
    def first_failures(self) -> Array:
        """Return the probability that each year is the first to fail."""
        return self.hazard * self.survival

    @property
    def yearly(self) -> Array:
        return np.asarray(-special.ndtri(self.hazard))

    @property
    def cumulative(self) -> Array:
        return np.asarray(special.ndtri_exp(self._log_survival))

    def index(self, period: Period) -> Array:
        if period == "lifetime":
            return np.asarray(special.ndtri_exp(self._log_survival[-1]))
        return np.asarray(-special.ndtri(self.hazard[0] if period == "first-year" else self.hazard.max(axis=0)))

    def matched(self, period: Period, beta: Array) -> LifetimeDistribution:
        """Return the life with every year's risk in the proportion that gives this index, as sampling has found it."""
        own = self.index(period)
        if np.array_equal(own, beta, equal_nan=True):
            return self
        return replace(self, hazard=np.minimum(special.ndtr(-carried(self.yearly, own, beta)), CERTAIN))

    def discounted(self, rate: Value) -> Array:
        """Return the index of the sum of f_i exp(-r i), with f_i the probability that year i is the first to fail."""
        return np.asarray(-special.ndtri((self.first_failures * discount_factors(rate, len(self.hazard))).sum(axis=0)))


def discount_factors(rate: Value, years: int) -> Array:
    """Return the present value of 1 that is paid at the end of each year, by year and structure."""
    return np.asarray(np.exp(-rate * np.arange(1, years + 1)[:, None]))


def carried(beta: Array, old: Array, new: Array) -> Array:
    """Return an index whose risk changes in the same proportion as that of another one does from `old` to `new`."""
    with quiet():
        ratio = special.log_ndtr(new) / special.log_ndtr(old)
        changed: Array = special.ndtri_exp(special.log_ndtr(beta) * ratio)
        return np.where(np.isfinite(ratio) & (ratio != 1), changed, beta)


def in_events(beta: Array, count: Value) -> Array:
    """Return the index against a Poisson number of events with that mean, from the index against one."""
    with quiet():
        log_mean = np.log(count) + special.log_ndtr(-beta)
        return np.asarray(np.where(log_mean < -30, -special.ndtri_exp(log_mean), special.ndtri_exp(-np.exp(log_mean))))
