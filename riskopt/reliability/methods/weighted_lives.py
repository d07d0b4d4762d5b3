"""This module holds a weighted sample of whole lives of one structure, and tries plans of inspection on it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, quiet, slices
from riskopt.immutable import immutable
from riskopt.reliability.methods.interface import Estimate
from riskopt.reliability.methods.sampling import standard_error
from riskopt.reliability.sampling.estimators import SampleEstimate

ANY, FIRST_EVER, FIRST, END = -4, -3, -2, -1
"""The events of a year are the failure of each limit state, and then these four: that any of them fails, that this is
the first failure since the structure was built, that it is the first in the span, and that the service ends."""

_IN_CACHE = 200_000  # This many plans times entries fit a processor's cache.


@immutable
class WeightedLives:
    """This class holds entries (last axis) in the order of their years. Each is one life with its events of one year.

    Every life has the event `END` once: in the span, or in an entry for the year after it. Those weights add up to 1.

    Attributes:
        year: the year of the span, from 0.
        events: whether each event happens, shape (events, entries).
        detection: the probability of a finding by method, year and entry. It is 0 from the entry's own year on, and
            once the service has ended.
        undefined: the share of the failures at which a limit state has no value.
        following: by limit state, the share of its failures that follow an earlier failure of another one, of which
            the study does not say what it leaves.
    """

    weights: Array
    year: Rows
    events: Mask
    detection: Array
    undefined: float
    following: Array

    @cached_property
    def _layout(self) -> tuple[Rows, Rows, Array, Array, Array]:
        """Return the first entry of each stratum and after each year, the strata's events by year, and fast copies."""
        years = np.arange(self.detection.shape[1] + 1)
        firsts = np.flatnonzero(np.diff([self.year, *self.events], prepend=-1).any(axis=0))
        table = self.events[:, firsts].T[:, :, None] & (self.year[firsts, None, None] == years)
        detection = np.asarray(as_chance(self.detection), dtype="float32")
        later = np.searchsorted(self.year, years, side="right")
        return firsts, later, table.reshape(len(firsts), -1) * 1.0, 1 - detection, detection * self.events[END]

    def inspected(self, plans: Rows) -> tuple[Array, Array]:
        """Update the lives by inspections that find nothing.

        By Bayes's rule each such inspection multiplies the weight of a life by its chance of being missed.

        Args:
            plans: by plan and year, the number of the method that is used at the end of the year, from 1; or 0.

        Returns:
            The probability of each event with no finding before, shape (plans, events, years + 1); and that of the
            first finding, shape (plans, years).
        """
        (methods, years, count), (firsts, later, table, missed, found) = self.detection.shape, self._layout
        strata, findings = np.zeros((len(plans), len(firsts))), np.zeros(plans.shape)
        for part in slices(len(plans), _IN_CACHE // count):
            using = plans[part].T[:, None] == np.arange(1, methods + 1)[:, None]  # by year, method and plan
            weights, users = np.tile(self.weights.astype(np.float32), (using.shape[2], 1)), using.sum(axis=2)
            for year, method in np.argwhere(users).tolist():
                rows = slice(None) if users[year, method] == len(weights) else using[year, method].nonzero()[0]
                left = weights[rows, (first := later[year]) :]
                findings[part][rows, year] = left @ found[method, year, first:]
                left *= missed[method, year, first:]
                if not isinstance(rows, slice):
                    weights[rows, first:] = left
            strata[part] = np.add.reduceat(weights, firsts, axis=1)
        return (strata @ table).reshape(len(plans), len(self.events), years + 1), findings

    def first_failures(self, plan: Rows, year: int) -> Array:
        """Return the probability of the first failure ever in each year from `year` on, with no further inspection.

        It is given that the plan has reached that year with no failure and no finding.
        """
        first = self.inspected(np.where(np.arange(len(plan)) < year, plan, 0)[None])[0][0, FIRST_EVER, year:]
        return np.asarray(first[:-1] / (first.sum() or 1))


def estimate_of_replicates(chances: Sequence[float]) -> Estimate:
    """Return the index of one structure, from the probabilities that a few independent sets of weighted lives give."""
    mean, count = float(np.mean(chances)), len(chances)
    rarer, student = min(mean, 1 - mean), special.stdtrit(count - 1, 0.975) / special.ndtri(0.975)
    with quiet():
        cov = float(student * np.std(chances, ddof=1) / np.sqrt(count) / rarer)
        sample = SampleEstimate(float(np.log(rarer)), cov, "importance", complement=mean > 0.5)
    return Estimate(np.array([sample.beta]), np.array([standard_error(sample)]), samples={0: sample})


def as_chance(values: Array) -> Array:
    """Return values within 0 and 1, with 0 for any that is undefined."""
    return np.asarray(np.fmax(values.clip(None, 1), 0))
