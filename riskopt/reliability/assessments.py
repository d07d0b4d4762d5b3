"""This module holds what the engine knows of one limit state of some structures.

Arrays have one entry per structure.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from riskopt.arrays import Array, Mask, Rows, Value, quiet, take
from riskopt.immutable import immutable
from riskopt.reliability.form.failure_regions import FailureRegions
from riskopt.reliability.form.hlrf import DesignPoints
from riskopt.reliability.form.multistart import all_design_points
from riskopt.reliability.lifetime.span import LifetimeDistribution, Measure, Span
from riskopt.reliability.limit_state import Surface
from riskopt.reliability.loss_formulas import LossFigure

Scale = Literal["component", "system", "any_element"]
"""What fails: one given element, the whole system, or whichever element comes first."""
Priced = Scale | Measure | LossFigure
SCALES: tuple[Scale, ...] = ("system", "component", "any_element")


@immutable
class Assessment:
    """FORM's design points of one limit state, and its index on each scale by the study's method."""

    surface: Surface
    element: DesignPoints
    collapse_surface: Surface
    collapse: DesignPoints  # They are the element's, unless the system's failure has design points of its own.
    component: Array
    system: Array
    any_element: Array
    redundant: bool = False  # It tells whether an element can fail while the system stands.
    span: Span | None = None  # With a span, the design points are those of one typical year.
    lives: Mapping[Scale, LifetimeDistribution] = field(default_factory=dict)
    error: Value = np.nan  # This is the standard error of the system's index, where the method can tell it.
    # Where one limit state bears on the cost of another, this takes them all and gives what replaces `priced`.
    in_service: Callable[[Mapping[str, Assessment]], Mapping[tuple[str, Priced], Array]] | None = None

    def life(self, scale: Scale = "system") -> LifetimeDistribution:
        """Return the integrated years on a scale, in the proportion that gives the index as it has been corrected."""
        period = self.span.index if self.span else "lifetime"
        return self.lives.get(scale, self.lives["system"]).matched(period, getattr(self, scale))

    @cached_property
    def priced(self) -> dict[Priced, Array]:
        """Return the indices that costs and the criteria of life safety read."""
        indices: dict[Priced, Array] = {"system": self.system}
        if self.span is None:
            return indices | {"any_element": self.any_element} if self.redundant else indices
        life, rates = self.life(), {key: take(rate, self.surface.rows) for key, rate in self.span.discounts.items()}
        if rates:
            indices |= {"lifetime": life.index("lifetime"), "worst-year": life.index("worst-year")}
            indices |= {measure: life.discounted(rate) for measure, rate in rates.items()}
        if self.redundant and rates:
            indices["damage"] = self.life("any_element").discounted(rates["owner"])
        return indices

    @property
    def several_regions(self) -> Mask:
        """Return where more than one failure region has been counted."""
        several = [points.several for points in (self.element, self.collapse) if isinstance(points, FailureRegions)]
        return np.asarray(np.any([np.zeros(len(self.system)), *several], axis=0))

    @property
    def surrogate_error(self) -> Array:
        """Return the standard deviation of the index that comes from the surrogates' error at the design point."""
        if not self.surface.limit_state.outputs:
            return np.zeros(len(self.system))
        with quiet():
            deviation = self.collapse_surface.propagate_error(self.collapse.u).deviation
            return np.nan_to_num(deviation / self.collapse.gradient_norm)

    @cached_property
    def every_design_point(self) -> Array:
        """Return the design points (rows) of an element of the only structure, for all the samples that check it."""
        return all_design_points(self.surface, self.element)

    def take(self, which: Rows) -> Assessment:
        """Return the assessment of some of the structures."""
        parts = "surface", "element", "collapse_surface", "collapse", *SCALES
        lives = {scale: life.take(which) for scale, life in self.lives.items()}
        return replace(
            self,
            lives=lives,
            error=take(self.error, which),
            **{name: getattr(self, name).take(which) for name in parts},
        )
