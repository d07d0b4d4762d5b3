"""This module computes how much life a lower mortality buys (Rackwitz 2002; ISO 2394:2015, Annex G)."""

from __future__ import annotations

import numpy as np

from riskopt.arrays import Array
from riskopt.immutable import immutable

_STEPS_PER_YEAR = 24


@immutable
class Survival:
    """This class holds a survival curve: the logarithm of the share of people who reach each age of a fine grid.

    Mortality is smooth between the ages of a life table, and beyond the last one it stays as it was.
    """

    ages: Array
    logarithm: Array

    @classmethod
    def of(cls, ages: Array, survivors: Array) -> Survival:
        """Return the survival curve of a life table, given its rising ages and the survivors at each."""
        from scipy.interpolate import PchipInterpolator

        ages, logs = ages[survivors > 0], np.log(survivors[survivors > 0] / survivors[0])
        last_mortality = (logs[-2] - logs[-1]) / (ages[-1] - ages[-2])
        oldest = ages[-1] + min(30 / last_mortality, 3000.0)
        fine = np.arange(ages[0], oldest, 1 / _STEPS_PER_YEAR)
        return cls(
            fine, PchipInterpolator([*ages, oldest], [*logs, logs[-1] - last_mortality * (oldest - ages[-1])])(fine)
        )

    def remaining(self, rate: float) -> tuple[Array, Array]:
        """Return by age the discounted life expectancy, and its relative loss per unit of added mortality."""
        logs = self.logarithm - rate * (self.ages - self.ages[0])
        years = _log_tail_integral(logs)
        return np.exp(years - logs), np.exp(_log_tail_integral(years) - years)

    def demographic_constant(self, rate: float, growth: float) -> float:
        """Return the demographic constant for a risk that strikes all ages alike, averaged over a stable population.

        Args:
            rate: the yearly rate at which years of life are discounted.
            growth: the yearly rate at which the population grows.
        """
        people = np.exp(self.logarithm - growth * (self.ages - self.ages[0]))
        return float(np.trapezoid(people * self.remaining(rate)[1]) / np.trapezoid(people))


def _log_tail_integral(logs: Array) -> Array:
    """Return the logarithm of a function's integral from each age on, from its logarithms (trapezoidal rule)."""
    sums = np.logaddexp.accumulate(logs[::-1])[::-1]
    return np.asarray(sums + np.log1p(-np.exp(logs - sums) / 2) - np.log(_STEPS_PER_YEAR))
