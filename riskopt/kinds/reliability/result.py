"""This module defines the result of kind `reliability`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from riskopt.results.base import FrozenDict, Labels, Lifetime, Result, Summary, pickled_by_fields
from riskopt.results.elements import Elements
from riskopt.results.parts import LimitStateResult
from riskopt.results.sites import Kept


@dataclass(frozen=True, slots=True)
class Sampled:
    """This tells how a probability was sampled. The intervals have 95 % confidence."""

    estimator: str
    evaluations: int
    cov: float
    pf_interval: tuple[float, float]
    beta_interval: tuple[float, float]


@dataclass(frozen=True, slots=True)
class Situation:
    """This is one design situation. Its design point and what follows from that are of the governing limit state."""

    labels: Labels
    weight: float
    design: Mapping[str, float]  # It is empty where no size meets the rule.
    beta: float | None
    pf: float | None  # It is None where the situation has no answer.
    governing: str | None
    alpha: Mapping[str, float]
    design_point: Mapping[str, float]
    partial_factors: Mapping[str, float | None]
    omission_factors: Mapping[str, float | None]
    limit_states: Mapping[str, LimitStateResult]
    beta_form: float | None
    sampled: Sampled | None
    lifetime: Lifetime | None = None
    beta_prior: float | None = None  # This is the index without the evidence.
    beta_error: float | None = None  # This is the standard error of an integrated index.
    design_intervals: Mapping[str, tuple[float, float]] = field(
        default_factory=FrozenDict
    )  # These are of sampled sizes.
    kept: Kept = field(default_factory=FrozenDict)
    elements: Elements | None = field(default=None, repr=False)

    __reduce__ = pickled_by_fields


@dataclass(frozen=True, kw_only=True)
class ReliabilityResult(Result):
    """This holds the reliability of each design situation, and the summary of their indices."""

    reference_period: float
    beta: Summary
    situations: tuple[Situation, ...] = field(repr=False)
