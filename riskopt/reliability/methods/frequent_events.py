"""This module writes a life with too many events to draw one by one as an event for sampling, such as years of waves.

Given the variables that last, the events that would fail form a Poisson process, whose mean number over some years is
m. A sample is one event of those years. If it fails it gets the weight (1 - exp(-m)) / m, since only the first failure
counts, and m comes from an inner sample of further events.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, slices
from riskopt.immutable import immutable
from riskopt.reliability.sampling.estimators import SampledEvent

_INNER = 16, 256  # So many events give m: at first, and where it is not small.
_SMALL = 0.005  # Below this m, the weight hardly differs from 1.
_SHARES = np.array([0.6, 0.8, 1.0, 1.1])  # The inner events lie around these multiples of the design points.
_AT_ONCE = 200_000  # So many inner events are held in memory at a time.


@immutable
class FrequentEvents:
    """The events of one limit state of one structure.

    Attributes:
        margin: gives the margins from points (columns) and the age of each.
        design_points: are those of a single event, one per row.
        drawn: tells which coordinates each event draws anew.
        rates: are the mean numbers of events in each year since the structure was built.
    """

    margin: Callable[[Array, Array], Array]
    design_points: Array
    drawn: Mask
    rates: Array

    def failure(self, first: int, end: int) -> SampledEvent:
        """Return the event of failing in the years from `first` (counted from 0) to before `end`, given survival."""
        given = self._first_failure(0, first, opposite=True) if self.rates[:first].any() else None
        return self._first_failure(first, end, given)

    def _first_failure(
        self, first: int, end: int, given: SampledEvent | None = None, opposite: bool = False
    ) -> SampledEvent:
        """Return the event that the first failure comes in those years. Its last coordinate picks the year."""

        def value(points: Array) -> Array:
            return self.margin(points[:-1], self._ages(special.ndtr(points[-1]), first, end))

        def log_weight(points: Array) -> Array:
            before, within = (self._failures(points[:-1], *years) for years in ((0, first), (first, end)))
            return np.asarray(np.log(special.exprel(-within)) - before)

        centres, factor = np.pad(self.design_points, ((0, 0), (0, 1))), float(self.rates[first:end].sum())
        return SampledEvent(value, centres, given, opposite=opposite, log_weight=log_weight, factor=factor)

    def _ages(self, shares: Array, first: int, end: int) -> Array:
        """Return the ages at which those shares of the events of some years have occurred."""
        reached = np.cumsum(self.rates[first:end])
        return np.asarray(first + 1.0 + np.searchsorted(reached, shares * reached[-1]).clip(max=end - first - 1))

    def _failures(self, points: Array, first: int, end: int) -> Array:
        """Return the mean number of events that would fail in some years, given what lasts of each point."""
        means, which = np.zeros(points.shape[1]), np.arange(points.shape[1] * bool(self.rates[first:end].any()))
        # The points seed their own inner events, so that a resumed job draws the same.
        random = np.random.default_rng(points[:, 0].copy().view(np.uint64))
        for count in _INNER:
            for part in slices(len(which), _AT_ONCE // count):
                means[which[part]] = self._inner(points[:, which[part]], count, first, end, random)
            which = which[means[which] > _SMALL]
        return means

    def _inner(self, points: Array, count: int, first: int, end: int, random: np.random.Generator) -> Array:
        known = self.design_points if len(self.design_points) else np.zeros((1, len(points)))
        known = known[:, self.drawn]  # Those of different elements mostly share their loads.
        known = known[np.sort(np.unique((2 * known).round() + 0.0, axis=0, return_index=True)[1])]
        centres = (_SHARES[:, None, None] * known).reshape(len(_SHARES) * len(known), -1)
        events = np.repeat(points, count, axis=1)
        drawn = centres[random.integers(len(centres), size=events.shape[1])].T
        events[self.drawn] = drawn = drawn + random.standard_normal(drawn.shape)
        density = np.exp(centres @ drawn - (centres**2).sum(axis=1)[:, None] / 2).mean(axis=0)
        fails = ~(self.margin(events, self._ages(random.random(len(density)), first, end)) > 0)
        return np.asarray((fails / density).reshape(-1, count).mean(axis=1) * self.rates[first:end].sum())
