"""This module holds the sums over simulated lives under one policy, and the estimates that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np

from riskopt.analysis.policies.system import Wholes
from riskopt.arrays import Array, Mask, Value
from riskopt.immutable import immutable

_BY_YEAR = 10.0  # A year's own correction counts as much as that of the span once it rests on so many failures.


@immutable
class Tally:
    """This holds weighted sums over lives. `work` is by the year at whose end it is done, from 0; the others from 1.

    Attributes:
        lives: how many were simulated.
        start: the weight of those that stand today, of their twins, and the same as the beliefs compute it.
        element: the first element's probability of failing in the span with no inspection, times the lives.
        work: the campaigns, repairs and replacements, and then the inspections by each method.
        crossings: the computed probability that the number of failed elements becomes critical, given each history.
        failures: the lives that fail, and the twins that do, as two rows.
        counted: the plain number of twins that fail, and the sum of the squared weights of the lives that do.
        worst: the greatest probability of failing in the year, given its history, among the lives that stand.
        beyond: the weight of the lives that ever pass each of the stated limits.
        excess: without inspections, by the year of the system's failure, the discounted further elements that fail.
    """

    lives: int
    start: Array
    element: float
    work: Array
    crossings: Array
    failures: Array
    counted: Array
    worst: Array
    beyond: Array
    excess: Array
    caution: float = 3.0  # The correction is drawn towards 1 as if so many more failures had shown none.

    @classmethod
    def total(cls, parts: Sequence[Tally]) -> Tally:
        """Return the tally of all lives of some independent ones."""
        sums: dict[str, Value] = {entry.name: sum(getattr(part, entry.name) for part in parts) for entry in fields(cls)}
        sums.update(worst=np.max([part.worst for part in parts], axis=0), caution=parts[0].caution)
        return cls(**sums)

    @cached_property
    def failing(self) -> Array:
        """Return the probability that the system fails in each year, given that it stands today.

        The computed crossings are the exact mean of the twins' failures. So they serve as a control variate, in the
        form of a ratio, for the failures of the lives themselves.
        """
        true, twin = self.failures / np.maximum(self.start[:2, None], 1e-300)
        one = twin.sum() / self.counted[0] if self.counted[0] else 1 / self.lives
        overall = (true.sum() + self.caution * one) / (twin.sum() + self.caution * one)
        found = self.crossings / self.start[2] * (true + _BY_YEAR * one * overall) / (twin + _BY_YEAR * one)
        return np.asarray(found / max(found.sum(), 1.0))

    @property
    def hazard(self) -> Array:
        """Return the probability of failing in each year given survival until then, over all histories."""
        return np.asarray(np.minimum(self.failing / np.maximum(1 - np.cumsum(self.failing) + self.failing, 1e-12), 1))

    @property
    def mean_work(self) -> Array:
        """Return the expected number of each sort of work in each year."""
        return np.asarray(self.work / self.start[0])


@immutable
class SimulatedYear:
    """This holds what happened at the end of one year in some lives, which are the last axis of its arrays.

    Attributes:
        methods, outcomes, readings, repaired: by element, as policies and `Lives.inspect` give them.
        hazard: the probability of failing in the next year, after all that was done.
        standing: whether the system has stood until now.
    """

    year: int
    readings: Array
    standing: Mask
    methods: Wholes
    outcomes: Wholes
    repaired: Mask
    replaced: Mask
    hazard: Array
