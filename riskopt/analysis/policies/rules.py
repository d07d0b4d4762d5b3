"""This module holds the policies. Each says, at the end of a year, what is inspected, repaired and replaced.

A policy sees the beliefs and the findings, and never the true state. Methods are numbered from 1, and 0 is none.
Arrays have the elements on their first axis and the histories on their second, and years count from the span's start.
"""

from __future__ import annotations

import numpy as np

from riskopt.analysis.policies.beliefs import Beliefs
from riskopt.analysis.policies.system import Wholes
from riskopt.arrays import Mask, Rows
from riskopt.immutable import immutable


@immutable
class Schedule:
    """This policy inspects on fixed dates, and repairs every finding.

    Attributes:
        methods: the method at the end of each year, from the first.
        count: how many elements each campaign inspects, or None for all. They take turns, the least safe first.
        by_probability: whether it picks instead those with the highest updated probability of failure.
        least_class: a finding with a reading is repaired from this class on.
        replacements: the years at whose end the structure is replaced.
    """

    methods: tuple[int, ...]
    count: int | None = None
    by_probability: bool = False
    least_class: int = 1
    replacements: tuple[int, ...] = ()

    @property
    def adapts(self) -> bool:
        """Tell whether the policy needs beliefs that are updated."""
        return self.by_probability and self.count is not None

    def inspections(self, year: int, beliefs: Beliefs, left: Mask, ranks: Rows) -> Wholes | None:
        """Return the method for each element, or None if there is no campaign at all.

        Args:
            left: whether the element's last inspection gave a finding that was not repaired.
            ranks: the elements' order today, from 0 for the least safe.
        """
        if not (method := self.methods[year - 1]):
            return None
        if self.count is None:
            return np.full(left.shape, method, dtype=np.int8)
        if self.by_probability:
            order = np.argsort(-beliefs.element_failure(year, 1, np.arange(beliefs.count)), axis=0, kind="stable")
            chosen = np.zeros(left.shape, dtype=np.int8)
            np.put_along_axis(chosen, order[: self.count], method, axis=0)
            return chosen
        turn = (ranks - self.count * np.count_nonzero(self.methods[: year - 1])) % len(ranks) < self.count
        return np.broadcast_to(method * turn[:, None], left.shape).astype(np.int8)

    def repairs(self, year: int, beliefs: Beliefs, outcomes: Wholes, measured: Mask) -> Mask:
        """Return which findings are repaired, given each outcome and whether it is the class of a reading."""
        return np.asarray((outcomes >= np.where(measured, self.least_class, 1)) & any(self.methods))

    def limit(self, year: int) -> tuple[float, float]:
        """Return the next year's probabilities above which all findings are repaired, and the structure is replaced."""
        return np.inf, -np.inf if year in self.replacements else np.inf


@immutable
class ThresholdRule:
    """This policy compares updated probabilities with thresholds. Its tuples have an entry for each year, from 0.

    A campaign is held in a planned year, or if the system's probability of failing in the next year is above
    `campaign_above`. It inspects the elements whose probability of having failed within `inspection_horizon` years is
    above `inspect_above`. A finding is repaired if that within `repair_horizon` years is then above `repair_above`.

    Attributes:
        method, second_method: for an element without a finding, and for one whose last finding was left.
        allowed: the system's yearly probability of failure that the limits allow. Above it all elements are inspected,
            and if that does not help, all findings are repaired, and at last the structure is replaced.
        replace_above: the structure is replaced if that probability is above this after the year's other work.
    """

    planned: tuple[int, ...]
    campaign_above: tuple[float, ...]
    inspect_above: tuple[float, ...]
    repair_above: tuple[float, ...]
    inspection_horizon: int
    repair_horizon: int
    method: int = 1
    second_method: int = 1
    allowed: float = np.inf
    replace_above: float = np.inf
    replacements: tuple[int, ...] = ()

    adapts = True

    def inspections(self, year: int, beliefs: Beliefs, left: Mask, ranks: Rows) -> Wholes | None:
        """Return the method for each element, as `Schedule.inspections` does."""
        if year >= len(self.inspect_above) or year in self.replacements:
            return None
        threshold = -1.0 if year in self.planned else self.campaign_above[year]
        chosen = np.zeros(left.shape, dtype=bool)
        if self.inspect_above[year] < 1 and threshold < 1:
            due = np.flatnonzero(beliefs.hazard(year) > threshold) if threshold > 0 else np.arange(beliefs.count)
            chosen[:, due] = beliefs.element_failure(year, self.inspection_horizon, due) >= self.inspect_above[year]
        if self.allowed < 1:
            chosen |= beliefs.hazard(year) > self.allowed
        return chosen * np.where(left, np.int8(self.second_method), np.int8(self.method)) if chosen.any() else None

    def repairs(self, year: int, beliefs: Beliefs, outcomes: Wholes, measured: Mask) -> Mask:
        """Return which findings are repaired, as `Schedule.repairs` does."""
        found = outcomes > 0
        some = np.flatnonzero(found.any(axis=0))
        found[:, some] &= beliefs.element_failure(year, self.repair_horizon, some) >= self.repair_above[year]
        return np.asarray(found)

    def limit(self, year: int) -> tuple[float, float]:
        """Return the two probabilities, as `Schedule.limit` does."""
        if year >= len(self.inspect_above):
            return np.inf, np.inf
        return self.allowed, -np.inf if year in self.replacements else min(self.allowed, self.replace_above)


SystemPolicy = Schedule | ThresholdRule
