"""This module follows lives through plans of inspection, until their service ends or they are renewed.

A renewal starts a new life with fewer years left, so a policy is a plan for the present life and one for each number of
years left. Its value follows by recursion over those. Arrays are by plan first, and by year of a life last.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Rows, quiet
from riskopt.engine import WeightedLives
from riskopt.immutable import immutable, immutable_by_identity

ACCOUNTS = ("inspection", "repair", "replacement", "failure")
_GONE = 1e-7  # No limit is held against a branch that is less likely than this.


@immutable
class PlanTrajectory:
    """This holds the probabilities of what happens in each year of a life, with no renewal before.

    Attributes:
        failing: that a limit state fails, shape (plans, limit states, years).
        any_failing: that at least one does.
        first_failing: that this is the life's first failure.
        starting: that the year starts in service.
        ending: that the service ends in it.
    """

    plans: Rows
    failing: Array
    any_failing: Array
    first_failing: Array
    starting: Array
    ending: Array
    repaired: Array
    replaced: Array

    @property
    def _probabilities(self) -> tuple[Array, ...]:
        failures = self.failing, self.any_failing, self.first_failing
        return *failures, self.starting, self.ending, self.repaired, self.replaced

    @classmethod
    def mean(cls, parts: Sequence[PlanTrajectory]) -> PlanTrajectory:
        """Return the mean of the same plans on several samples."""
        columns = zip(*(part._probabilities for part in parts), strict=True)
        return cls(parts[0].plans, *(np.mean(column, axis=0) for column in columns))

    def cut_short(self, plans: Rows) -> PlanTrajectory:
        """Return the same for plans that follow the only one here until their last year, which has no action."""
        *kept, repaired, replaced = (np.broadcast_to(p, (len(plans), *p.shape[1:])) for p in self._probabilities)
        return PlanTrajectory(plans, *kept, repaired * (plans > 0), replaced * (plans > 0))  # type: ignore[call-arg]

    @property
    def hazards(self) -> Array:
        """Return the probability of failing in a year that starts in service: by limit state, and last that of any."""
        failing = np.concatenate([self.failing.swapaxes(0, 1), self.any_failing[None]])
        with quiet():
            return np.where(self.starting > _GONE, np.minimum(failing / self.starting, 1), 0.0)

    @property
    def renewed(self) -> Array:
        """Return the probability of a repair or a replacement at the end of each year."""
        return self.repaired + self.replaced


class PlanSimulator:
    """This class follows one sample of lives through plans."""

    def __init__(self, lives: WeightedLives) -> None:
        self.lives, (self.methods, self.years, _) = lives, lives.detection.shape

    def __call__(self, plans: Rows) -> PlanTrajectory:
        """Return the trajectory of plans, shape (plans, years). An action above the methods is a replacement."""
        replacing = plans > self.methods
        present = np.cumsum(replacing, axis=1) <= replacing
        events, repaired = self.lives.inspected(plans := plans * present)
        # All that is still to come is summed, since a difference from 1 would lose a rare branch.
        leaving = events[:, -1].copy()
        leaving[:, :-1] += repaired
        starting = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
        *failing, some, _, first, ending = (events[..., :-1] * present[:, None]).swapaxes(0, 1)
        replaced = starting[:, 1:] * (plans > self.methods)
        return PlanTrajectory(
            plans, np.stack(failing, axis=1), some, first, starting[:, :-1] * present, ending, repaired, replaced
        )


@immutable
class Prices:
    """This holds the costs of a plan's actions, and what the study's cost model says of discounting and failure.

    Attributes:
        discounts: the present value of 1 at the end of each year.
        failures: the present value of a failure, shape (limit states, years).
        inspections: the cost of each method.
    """

    discounts: Array
    failures: Array
    inspections: Array
    repair: float
    replacement: float

    def paid(self, trajectory: PlanTrajectory) -> Array:
        """Return the present values within the life itself, by account, plan and year."""
        standing = np.maximum(trajectory.starting - trajectory.ending, 0)
        inspections = np.concatenate([[0.0], self.inspections, [0.0]])[trajectory.plans] * standing
        actions = np.array([inspections, self.repair * trajectory.repaired, self.replacement * trajectory.replaced])
        return np.concatenate([actions * self.discounts, (self.failures * trajectory.failing).sum(axis=1)[None]])

    def values(self, trajectory: PlanTrajectory, years: int, later: Array) -> Array:
        """Return the costs over so many years by account and plan, given those of a new life by the years left."""
        renewed = (trajectory.renewed * self.discounts)[:, :years]
        return np.asarray(self.paid(trajectory)[..., :years].sum(axis=2) + later[:, :years][:, ::-1] @ renewed.T)

    def of_new_lives(self, trajectory: PlanTrajectory) -> Array:
        """Return the costs of a new life by account and years left, from the trajectory of the plan for each."""
        count = len(trajectory.plans)
        paid, renewed = (self.paid(trajectory) * np.tri(count, k=-1)).sum(axis=2), trajectory.renewed * self.discounts
        for years in range(1, count):
            paid[:, years] += paid[:, :years][:, ::-1] @ renewed[years, :years]
        return np.asarray(paid)


@immutable_by_identity
class Policy:
    """This holds the plan of the present life, and that of a new life for each number of years left, from 0."""

    first: Rows
    later: Rows

    @classmethod
    def by_age(cls, first: Rows, new: Rows) -> Policy:
        """Return the policy in which every new life follows one plan. Nothing is done at the end of the span."""
        count = len(first)
        return cls(first * (np.arange(count) < count - 1), new * np.tri(count, k=-2, dtype=np.intp))

    @classmethod
    def by_calendar(cls, plan: Rows) -> Policy:
        """Return the policy that keeps its dates, whatever is renewed."""
        count = len(plan)
        return cls(plan, np.array([np.pad(plan[count - left :], (0, count - left)) for left in range(count)]))


@immutable
class Outcome:
    """This holds the trajectories of a policy's plans."""

    first: PlanTrajectory
    later: PlanTrajectory

    def accounts(self, prices: Prices) -> Array:
        """Return the expected cost of the policy in each account."""
        return prices.values(self.first, len(self.later.plans), prices.of_new_lives(self.later))[:, 0]

    @cached_property
    def _new_lives(self) -> Array:
        """Return the expected number of new lives by the years left, in each year that they have."""
        count = len(self.later.plans)
        starts = self.first.renewed[0, ::-1].copy()
        for left in range(count - 1, 0, -1):
            starts[:left] += starts[left] * self.later.renewed[left, :left][::-1]
        return np.asarray(np.tri(count, k=-1) * starts[:, None])

    @cached_property
    def hazards(self) -> Array:
        """Return the hazards of each year of every life that may come, as columns."""
        return np.hstack([self.first.hazards[:, 0], self.later.hazards[:, self._new_lives > _GONE]])

    @property
    def failure_probability(self) -> float:
        """Return the probability of a failure within the span. One before a repair and one after it count as two."""
        return min(float(self.first.first_failing.sum() + (self._new_lives * self.later.first_failing).sum()), 1.0)
