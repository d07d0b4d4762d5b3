"""This module gives the likelihood of exact, rounded and left-censored records (Baravalle 2017, Eq. 6.12 and 6.13).

Parameters are arrays with one row per trial, so that thousands of them cost one call.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value, quiet
from riskopt.immutable import immutable

SHAPE_LIMIT = 1.0  # Below -1 the likelihood has no maximum, and from 1 on a load has no mean.
_EXACT = 1e-6  # A narrower interval, in units of the records' scatter, would be lost in rounding.


def reduced_variate(z: Value, shape: Value) -> Array:
    """Return -ln(-ln F) of a standard GEV variable, which is -ln(1 - F) of a generalised Pareto one.

    It is infinite beyond a bound.
    """
    with quiet():
        return np.asarray(np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1.0)) / shape))


def quantile(location: Value, scale: Value, shape: Value, reduced: Value) -> Array:
    """Return the GEV quantile at a reduced variate -ln(-ln F) (Baravalle 2017, Eq. 6.11). Shape 0 is Gumbel's."""
    return np.asarray(location + scale * reduced * special.exprel(shape * reduced))


def of_fractile(fractile: Value) -> Value:
    """Return the reduced variate -ln(-ln F) at a fractile F."""
    return -np.log(-np.log(fractile))


@immutable
class Likelihood:
    """This holds records less `origin`, in multiples of `unit`, with the number of times that each occurs."""

    origin: float
    unit: float
    exact: Array
    exact_counts: Array
    lower: Array  # The intervals of the rounded records are cut off at the censoring level.
    upper: Array
    share_below: Array  # This share of each rounding interval lies below the censoring level.
    rounded_counts: Array
    censor: float
    censored: int

    @classmethod
    def of(
        cls, lower: Array, upper: Array, origin: float, censor: float = -np.inf, share_below: Array | None = None
    ) -> Likelihood:
        """Return the likelihood of records that lie between `lower` and `upper`, which are equal for an exact one."""
        below = np.zeros(len(lower)) if share_below is None else share_below
        unit = float(np.std((lower + upper) / 2)) or 1.0
        seen = below < 1
        exact = seen & (upper - lower < _EXACT * unit)
        values, counts = np.unique(lower[exact], return_counts=True)
        rounded = np.array([np.maximum(lower, censor), upper, below])[:, seen & ~exact]
        (low, high, below), repeats = np.unique(rounded, axis=1, return_counts=True)
        values, low, high = ((unscaled - origin) / unit for unscaled in (values, low, high))
        level, censored = (censor - origin) / unit, int(np.sum(~seen))
        return cls(origin, unit, values, counts.astype(float), low, high, below, repeats.astype(float), level, censored)

    @property
    def count(self) -> float:
        """Return the number of records that are not wholly censored."""
        return float(self.exact_counts.sum() + self.rounded_counts.sum())

    @property
    def log_jacobian(self) -> float:
        """Return the term that turns a log-likelihood into that of the records in their own unit."""
        return float(-self.exact_counts.sum() * np.log(self.unit))

    def of_maxima(self, points: Array) -> Array:
        """Return the GEV log-likelihood for each row of location, log scale and, unless it is Gumbel's 0, shape."""
        location, log_scale = points[:, :1], points[:, 1:2]
        shape = points[:, 2:] if points.shape[1] > 2 else np.zeros_like(location)

        def reduced(x: Value) -> Array:
            return reduced_variate((x - location) * np.exp(-log_scale), shape)

        with quiet():
            y = reduced(self.exact)
            total = (-log_scale - (1 + shape) * y - np.exp(-y)) @ self.exact_counts
            low, high = np.exp(-reduced(self.lower)), np.exp(-reduced(self.upper))
            within = np.nan_to_num(np.log(-np.expm1(high - low)) - high, nan=-np.inf, neginf=-np.inf)
            if self.censor > -np.inf:
                below = -np.exp(-reduced(self.censor))
                within = np.logaddexp(np.log(self.share_below) + below, np.log1p(-self.share_below) + within)
                total += self.censored * below[:, 0] if self.censored else 0.0
            return _valid(total + within @ self.rounded_counts, shape)

    def of_normal(self, points: Array) -> Array:
        """Return the normal log-likelihood for each row of mean and log standard deviation."""
        location, log_scale = points[:, :1], points[:, 1:2]
        with quiet():
            exact, low, high, level = (
                (x - location) * np.exp(-log_scale) for x in (self.exact, self.lower, self.upper, self.censor)
            )
            total = (-log_scale - exact**2 / 2 - np.log(2 * np.pi) / 2) @ self.exact_counts
            side = np.where(low > 0, -1, 1)  # The nearer tail keeps its digits.
            within = np.log(side * (special.ndtr(side * high) - special.ndtr(side * low)))
            if self.censor > -np.inf:
                below = special.log_ndtr(level)
                within = np.logaddexp(np.log(self.share_below) + below, np.log1p(-self.share_below) + within)
                total += self.censored * below[:, 0]
            return _valid(total + within @ self.rounded_counts, np.zeros_like(location))

    def of_excesses(self, points: Array) -> Array:
        """Return the generalised Pareto log-likelihood for each row of log scale and shape.

        The origin is the threshold.
        """
        log_scale, shape = points[:, :1], points[:, 1:]
        with quiet():
            y, low, high = (
                reduced_variate(x * np.exp(-log_scale), shape) for x in (self.exact, self.lower, self.upper)
            )
            within = np.log(-np.expm1(low - high)) - low
            return _valid((-log_scale - (1 + shape) * y) @ self.exact_counts + within @ self.rounded_counts, shape)


def _valid(total: Array, shape: Array) -> Array:
    return np.where(np.isfinite(total) & (np.abs(shape[:, 0]) < SHAPE_LIMIT), total, -np.inf)
