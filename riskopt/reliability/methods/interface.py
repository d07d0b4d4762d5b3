"""This module defines the one query that every method answers: how likely is a failure, given what was observed?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from typing import Protocol

import numpy as np

from riskopt.arrays import Array, Value
from riskopt.diagnostics import Diagnostic
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment, Scale
from riskopt.reliability.lifetime.span import LifetimeDistribution
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import SampleEstimate
from riskopt.reliability.systems.cut_sets import CutSets

Assessments = Mapping[str, Assessment]
"""The design points of each limit state, for the same structures at the same sizes."""


@immutable
class Failure:
    """The event that a query asks for."""

    name: str | None  # It names a limit state. None stands for their combination by the problem's cut sets.
    scale: Scale = "system"
    year: int | None = None  # Failure comes in this year of the span, from 0. By default the span's `index` says when.

    def cut_sets(self, problem: Problem) -> CutSets:
        """Return the sets of limit states of which one must fail as a whole."""
        return ((self.name,),) if self.name else problem.cut_sets or ()

    def names(self, problem: Problem) -> list[str]:
        """Return the limit states that take part."""
        return list(dict.fromkeys(name for cut_set in self.cut_sets(problem) for name in cut_set))

    def __str__(self) -> str:
        return f"limit state '{self.name}'" if self.name else "the combined limit states"


@immutable
class Estimate:
    """A method's answer, with one entry per structure."""

    beta: Array  # It is infinite where the outcome is certain, and NaN where the method has no answer.
    error: Value = (
        np.nan
    )  # This is the standard error of the index. It is NaN where the method cannot tell, as in FORM.
    diagnostics: tuple[Diagnostic, ...] = ()
    life: LifetimeDistribution | None = None  # An integral gives the probability of each year.
    samples: Mapping[int, SampleEstimate] = field(default_factory=dict)  # Sampling tells how it went, by position.
    design_points: int = 0  # Sampling counts those that it found near the nearest.


class Method(Protocol):
    """A way to estimate probabilities. Every method starts from FORM's design points."""

    def estimate(self, problem: Problem, failure: Failure, assessments: Assessments) -> Estimate:
        """Return the index of a failure for the structures and sizes that the assessments hold."""
