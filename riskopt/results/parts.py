"""This module defines the records that the results of several kinds hold."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from riskopt.results.base import pickled_by_fields


@dataclass(frozen=True, slots=True)
class LimitStateResult:
    """This is the reliability in one limit state. An index is None where failure is impossible.

    With a system, `beta` and `pf` are the system's, and `beta_component` is that of one element.
    """

    beta: float | None
    pf: float | None  # It is None where the situation has no answer.
    beta_component: float | None

    __reduce__ = pickled_by_fields


@dataclass(frozen=True, slots=True)
class CostBreakdown:
    """This splits an expected cost into its accounts, each a present value."""

    construction: float
    obsolescence: float
    failure: float
    repair: float
    upkeep: float = 0.0

    @property
    def accounts(self) -> dict[str, float | None]:
        """Return the amounts by name for display, without the upkeep if there is none."""
        return {name: amount for name, amount in asdict(self).items() if amount or name != "upkeep"}
