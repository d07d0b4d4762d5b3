"""This module carries the error that sampling has found at a few designs over to all others, by regression kriging.

The trend is a parabola in the uncorrected index, through one design and up to two beside it. Where further designs were
sampled, such as other choices or other years, what the trend misses there is interpolated between them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field, replace

import numpy as np

from riskopt.arrays import Array, Rows, quiet
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable

STEP = 0.3  # The designs on either side lie this far off in index, so that the slope shows in the noise of sampling.
_SLOPES = -0.95, 2.0  # Within these the corrected index keeps rising with the uncorrected one.
_OTHER_VALUE = 0.1  # Another value of a discrete input adds this to a squared distance, however near it is.
_NOISE = 2e-4  # This is the variance of a sampled error, as a share of that of the errors themselves.


@immutable
class DesignSpace:
    """The free inputs on which a method's error may depend, with their bounds."""

    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    discrete: tuple[str, ...] = ()

    def coordinates(self, inputs: Inputs, count: int = 1) -> Array:
        """Return designs in the unit box, one per row.

        An input that spans over a factor of 30 counts by its logarithm.
        """
        columns = np.zeros((count, len(self.bounds)))
        for column, (name, (low, high)) in zip(columns.T, self.bounds.items(), strict=True):
            scale = np.log if 0 < 30 * low < high else np.asarray
            with quiet():
                column[:] = np.nan_to_num(scale(inputs[name]) / (scale(high) - scale(low) or 1.0), posinf=0, neginf=0)
        return columns

    def correlation(self, designs: Array, others: Array) -> Array:
        """Return Matérn's kernel of order 5/2, by design and other design."""
        gaps = designs[:, None] - others
        differs = (gaps != 0) @ np.isin(list(self.bounds), self.discrete).astype(float)
        distance = np.sqrt(5 * ((gaps**2).sum(axis=2) + _OTHER_VALUE * differs))
        return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))


@immutable
class SampledDesign:
    """The uncorrected and the sampled index of each structure at one design. The latter is NaN where there is none."""

    inputs: Inputs
    beta: Array
    sampled: Array


@immutable
class Correction:
    """What is added to the index of each structure."""

    trend: Array  # Its rows are the index at which the parabola is centred, and its value, slope and curvature there.
    space: DesignSpace
    designs: Array | None = None  # These are the coordinates of the designs between which it interpolates.
    weights: Array | None = None  # They are by design and structure.

    @classmethod
    def fit(
        cls, middle: SampledDesign, sides: Sequence[SampledDesign], others: Sequence[SampledDesign], space: DesignSpace
    ) -> Correction:
        """Return the correction through a design, up to two `sides` about a STEP from it, and any `others`."""
        runs, secants = np.full((2, 2, len(middle.beta)), np.nan)
        with quiet():
            shift = middle.sampled - middle.beta
            for run, secant, side in zip(runs, secants, sides, strict=False):
                run[:] = np.where(np.abs(side.beta - middle.beta) > STEP / 3, side.beta - middle.beta, np.nan)
                secant[:] = np.clip((side.sampled - side.beta - shift) / run, *_SLOPES)
            curvature = np.nan_to_num((secants[1] - secants[0]) / (runs[1] - runs[0])) * (runs[0] * runs[1] < 0)
            slope = np.nan_to_num(np.fmax(*(secants - curvature * runs)))
            trend = cls(np.where(np.isfinite(shift), [middle.beta, shift, slope, curvature], 0.0), space)
            if not others:
                return trend
            known, rows = (middle, *sides, *others), np.arange(len(shift))
            missed = np.nan_to_num([d.sampled - trend(d.beta, d.inputs, rows) for d in known], posinf=0, neginf=0)
        designs = np.vstack([space.coordinates(design.inputs) for design in known])
        matrix = space.correlation(designs, designs) + _NOISE * np.eye(len(known))
        return replace(trend, designs=designs, weights=np.linalg.solve(matrix, missed))

    def __call__(self, beta: Array, inputs: Inputs, rows: Rows) -> Array:
        """Return the corrected indices of some structures, which may recur, at their inputs."""
        centre, shift, slope, curvature = self.trend[:, rows]
        with quiet():
            run = beta - centre
            # The parabola gives way to its tangent after a step, and sooner where its slope would leave the range.
            ends = (np.array(_SLOPES)[:, None] - slope) / (2 * curvature)
            near = np.clip(run, np.fmax(ends.min(axis=0), -STEP), np.fmin(ends.max(axis=0), STEP))
            added = shift + slope * run + curvature * near * (2 * run - near)
        if self.designs is not None and self.weights is not None:
            correlation = self.space.correlation(self.space.coordinates(inputs, len(rows)), self.designs)
            added += np.einsum("rd,dr->r", correlation, self.weights[:, rows])
        return np.where(np.isfinite(beta), beta + added, beta)
