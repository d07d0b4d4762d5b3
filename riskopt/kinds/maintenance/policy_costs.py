"""This module prices what a policy does, and bounds from below what any policy can cost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskopt.arrays import Array
from riskopt.engine import InspectedSystem, Tally
from riskopt.immutable import immutable

ACCOUNTS = ("campaign", "inspection", "repair", "replacement", "failure")


@immutable
class WorkPrices:
    """This holds the prices of the work on a system.

    Attributes:
        discounts: the present value of 1 at the end of each year, from 0.
        failure: the present value of the system's failure in each year, from 1.
        inspections: the cost of each method, for one element.
    """

    discounts: Array
    failure: Array
    campaign: float
    inspections: Array
    repair: float
    replacement: float

    def accounts(self, tally: Tally) -> Array:
        """Return the expected cost in each account."""
        campaigns, repairs, replacements, *inspections = tally.mean_work @ self.discounts
        work = self.campaign * campaigns, self.inspections @ inspections, self.repair * repairs
        return np.array([*work, self.replacement * replacements, self.failure @ tally.failing])

    def cost(self, tally: Tally) -> float:
        """Return the expected cost in all accounts together."""
        return float(self.accounts(tally).sum())

    def _renewal(self, system: InspectedSystem) -> float:
        """Return the least that it costs to be rid of an element that would bring the system down."""
        return min(self.repair, self.replacement if system.replaceable else np.inf, self._loss)

    @property
    def _loss(self) -> float:
        return float((self.failure / self.discounts[1:]).min())

    def further_repairs(self, system: InspectedSystem) -> int:
        """Return how many repairs after the first the bound may charge, so that no other way out is cheaper."""
        most = min(self._loss, self.replacement if system.replaceable else np.inf)
        if system.renews_all or system.replaced_at or not self.repair:
            return 0
        return max(int(min(most / self.repair, system.elements)) - 1, 0)

    def lower_bound(self, system: InspectedSystem, unattended: Tally) -> float:
        """Return the cost with perfect information from the first action on, given the tally with no action at all.

        Nothing is learnt before that action, so its year is fixed, and the failures until then are paid in full. After
        it, a life that would fail must pay one repair for each element too many, by the year in which that one fails.
        """
        years = np.arange(system.years)  # Nothing is counted after a replacement that every policy must make.
        failing = unattended.failing * (system.replaced_at is None or years < system.replaced_at - system.age)
        failed = np.append(0, np.cumsum(failing))
        before = np.append(0, np.cumsum(self.failure * failing))
        avoided = (
            self._renewal(system) * self.discounts[1:] * failing + self.repair * unattended.excess / unattended.start[0]
        )
        first = np.full(len(before), self.campaign + self.inspections.min(), dtype=float)
        replacing = before + self.replacement * self.discounts * (1 - failed)
        first[0] = 0 if system.awaiting else np.inf
        inspecting = before + first * self.discounts * (1 - failed)
        inspecting += np.append(np.cumsum(avoided[::-1])[::-1], 0)
        return float(min(before[-1], inspecting.min(), replacing[1:].min() if system.replaceable else np.inf))


def jackknife(replicates: Sequence[Tally]) -> list[Tally]:
    """Return the total of the replicates with each one left out in turn."""
    return [Tally.total([*replicates[:left], *replicates[left + 1 :]]) for left in range(len(replicates))]


def standard_error(values: Array | Sequence[float]) -> Array:
    """Return the standard error of an estimate, from its values (first axis) on the tallies of `jackknife`."""
    return np.asarray(np.std(values, axis=0) * np.sqrt(len(values) - 1))
