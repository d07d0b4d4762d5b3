"""This module predicts an output from some runs, by Gaussian-process regression (Rasmussen and Williams 2006, 2.2).

The prior is a linear trend plus a Matérn 5/2 kernel, k(a, b) = TREND (1 + a.b) + amplitude m(|a - b| / lengths), on
warped inputs and a warped output. Means, standard deviations and covariances are those of the warped output. Points
have their inputs on the last axis.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, chunks, quiet
from riskopt.immutable import immutable, immutable_by_identity

TREND = 2.0  # This is the prior variance of each coefficient of the trend, for values that are warped to [-1, 1].
_BLOCK_SIZE = 60_000  # So many points times runs fit the processor's cache.
_KNEE = 1e-3  # Below this share of the least value a logarithm turns linear, so that it is defined everywhere.
_LARGEST_DISTANCE = 1e4  # Only the trend is left so many lengths away, and the bound keeps squares from overflowing.
# This share of the noise's variance counts as error. A solver's noise averages out of a probability, but a poor fit
# may pass for noise.
_NOISE_COUNTED = 0.1


@immutable
class Warp:
    """This class scales each column of some values to between -1 and 1, some by way of their logarithm.

    The logarithm is taken as arcsinh(value / knee). A constant column becomes 0.

    Attributes:
        knee: for each column, the value below which the logarithm turns linear, or 0 if none is taken.
        middle: the middle of each column's range, after any logarithm.
        half: half the width of that range, or infinity for a constant column.
    """

    knee: Array
    middle: Array
    half: Array

    @classmethod
    def of(cls, values: Array, logarithmic: bool) -> Warp:
        """Return the warp for these values (rows). If `logarithmic`, each column of one sign takes a logarithm."""
        one_sign = (values.min(axis=0) > 0) | (values.max(axis=0) < 0)
        knee = _KNEE * np.abs(values).min(axis=0) * one_sign * logarithmic
        unscaled = cls(knee, np.zeros_like(knee), np.ones_like(knee))(values)
        half = np.ptp(unscaled, axis=0) / 2
        return cls(knee, unscaled.min(axis=0) + half, np.where(half > 0, half, np.inf))

    def __call__(self, values: Array) -> Array:
        """Return the warped values."""
        with quiet():
            unscaled = np.where(self.knee > 0, np.arcsinh(values / self.knee), values) if self.knee.any() else values
            return np.asarray((unscaled - self.middle) / self.half)

    def slope(self, values: Array) -> Array:
        """Return the derivative of the warp at these values."""
        with quiet():
            return np.asarray(np.where(self.knee > 0, 1 / np.hypot(values, self.knee), 1.0) / self.half)

    def back(self, warped: Array) -> Array:
        """Return the original values of a single warped column, such as an output."""
        unscaled = warped * self.half + self.middle
        return np.asarray(self.knee * np.sinh(np.clip(unscaled, -300, 300)) if self.knee.any() else unscaled)


@immutable
class Kernel:
    """This class gives the prior covariance of two sets of warped points (rows), as a matrix.

    Attributes:
        amplitude: the variance of the Matérn part.
        lengths: its correlation length along each input.
    """

    amplitude: float
    lengths: Array

    def distances(self, one: Array, other: Array) -> Array:
        """Return the distances in correlation lengths, times the root of 5."""
        one, other = (
            np.clip(points * (5**0.5 / self.lengths), -_LARGEST_DISTANCE, _LARGEST_DISTANCE) for points in (one, other)
        )
        squares = one @ (-2 * other.T)
        squares += (one**2).sum(axis=1)[:, None]
        squares += (other**2).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))

    def matern(self, one: Array, other: Array) -> Array:
        """Return the Matérn 5/2 correlations."""
        r = self.distances(one, other)
        return np.asarray((r * (r / 3 + 1) + 1) * np.exp(-r))

    def __call__(self, one: Array, other: Array) -> Array:
        """Return the covariances of the trend and the Matérn part together."""
        return TREND * (1 + one @ other.T) + self.amplitude * self.matern(one, other)


@immutable_by_identity
class GaussianProcess:
    """This class holds the posterior of one output, given the runs of its program.

    Attributes:
        inputs, output: the warps of the inputs and of the output.
        kernel: the prior covariance.
        features: the warped inputs of the runs, shape (runs, inputs).
        targets: their warped outputs, shape (runs,).
        variances: the variance of each target's error.
        noise: the part of those variances that the rounding of printed numbers does not explain.
        inflation: the factor by which cross-validation has shown the standard deviations to be too small.
    """

    inputs: Warp
    output: Warp
    kernel: Kernel
    features: Array
    targets: Array
    variances: Array
    noise: float = 0.0
    inflation: float = 1.0

    @cached_property
    def _whitening(self) -> Array:
        """Return the inverse of the Cholesky factor of the runs' covariance."""
        from scipy import linalg

        factor = np.linalg.cholesky(self.kernel(self.features, self.features) + np.diag(self.variances))
        return np.asarray(linalg.solve_triangular(factor, np.eye(len(factor)), lower=True))

    @cached_property
    def _weights(self) -> Array:
        """Return the inverse of the runs' covariance times their targets."""
        return np.asarray(self._whitening.T @ (self._whitening @ self.targets))

    @cached_property
    def _trend(self) -> tuple[float, Array]:
        """Return the intercept and the slopes of the mean's linear part."""
        return float(TREND * self._weights.sum()), TREND * self._weights @ self.features

    def _in_blocks(self, compute: Callable[[Array], Array], points: Array) -> Array:
        """Apply a function of warped points (rows) to points of any shape, a block at a time."""
        flat = self.inputs(points.reshape(-1, points.shape[-1]))
        with quiet():
            results = np.concatenate(
                [compute(block) for block in chunks(flat, _BLOCK_SIZE // len(self.targets)) or [flat]]
            )
        return results.reshape(points.shape[:-1] + results.shape[1:])

    def _mean(self, x: Array) -> Array:
        intercept, slopes = self._trend
        return intercept + x @ slopes + self.kernel.matern(x, self.features) @ (self.kernel.amplitude * self._weights)

    def mean(self, points: Array) -> Array:
        """Return the mean of the warped output, shape (...), at points of shape (..., inputs)."""
        return self._in_blocks(self._mean, points)

    def value(self, points: Array) -> Array:
        """Return the predicted output in its own units, shape (...), at points of shape (..., inputs)."""
        return self.output.back(self.mean(points))

    def slopes(self, points: Array) -> Array:
        """Return the derivatives of `value` by each input, in the shape of the points."""

        def compute(x: Array) -> Array:
            r = self.kernel.distances(x, self.features)
            factors = (1 + r) * np.exp(-r) * (5 / 3 * self.kernel.amplitude * self._weights)
            matern = (factors @ self.features - factors.sum(axis=1)[:, None] * x) / self.kernel.lengths**2
            return np.asarray((self._trend[1] + matern) / self.output.slope(self.output.back(self._mean(x)))[:, None])

        return self._in_blocks(compute, points) * self.inputs.slope(points)

    def deviation(self, points: Array) -> Array:
        """Return the standard deviation of the warped output, shape (...), at points of shape (..., inputs)."""

        def compute(x: Array) -> Array:
            prior = TREND * (1 + (x**2).sum(axis=1)) + self.kernel.amplitude
            explained = ((self.kernel(x, self.features) @ self._whitening.T) ** 2).sum(axis=1)
            return np.asarray(np.sqrt(np.maximum(prior - explained, 1e-12 * prior) + _NOISE_COUNTED * self.noise))

        return self.inflation * self._in_blocks(compute, points)

    def covariance(self, points: Array) -> Array:
        """Return the covariance matrix of the warped output at points (rows), without the noise and `inflation`."""
        x = self.inputs(points)
        explained = self.kernel(x, self.features) @ self._whitening.T
        return np.asarray(self.kernel(x, x) - explained @ explained.T)

    def left_out(self) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of each run's target, as the other runs predict it.

        This is leave-one-out cross-validation in closed form (Rasmussen and Williams 2006, Eq. 5.12).
        """
        precision = (self._whitening**2).sum(axis=0)
        return self.targets - self._weights / precision, precision**-0.5
