"""This module gives the predictive distribution of a normal sample in which some values are only lower bounds.

The posterior of the mean and the scatter is that of the observed values, times the chance of exceeding each bound. It
has no closed form, so it is integrated: over the logarithm of the scatter by the trapezoidal rule, and over the mean by
Gauss-Hermite quadrature around its conditional mode.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from riskopt.arrays import Array, bisect
from riskopt.immutable import immutable

_NEGLIGIBLE = 45.0  # A scatter is left out where the logarithm of its density lies this far below the greatest.
_SCORES = np.linspace(-7.25, 7.25, 30)  # The quantiles at these normal scores are computed.
SQUASH = 25.0  # A score u is mapped into (-1, 1) as u / sqrt(u² + SQUASH), so that a polynomial of it stays bounded.


@immutable
class Posterior:
    """This is a quadrature rule over the population's mean and standard deviation, whose weights sum to 1."""

    means: Array
    stds: Array
    weights: Array

    @property
    def std(self) -> float:
        """Return the scatter of mean precision, which without censoring is the sample's standard deviation."""
        return float((self.weights @ self.stds**-2) ** -0.5)

    def quantiles(self, scores: Array) -> Array:
        """Return the quantiles of one more specimen at these standard normal scores."""
        centre, side = self.means[self.weights.argmax()], np.where(scores > 0, -1.0, 1.0)

        def value(stretched: Array) -> Array:
            return np.asarray(centre + self.std * np.sinh(stretched))

        def is_above(stretched: Array) -> Array:
            # Each tail is summed by itself, so that a small probability keeps its digits.
            tail = special.ndtr(side[:, None] * (value(stretched)[:, None] - self.means) / self.stds) @ self.weights
            return np.asarray(side * (tail - special.ndtr(-np.abs(scores))) > 0)

        low, high = np.full(len(scores), -40.0), np.full(len(scores), 40.0)
        return value(np.mean(bisect(is_above, low, high, 32), axis=0))


@lru_cache(maxsize=64)
def posterior(mean: float, count: float, std: float, dof: float, bounds: tuple[float, ...]) -> Posterior:
    """Return the posterior of a normal population, given some observed values and lower bounds on others.

    Args:
        mean, count, std, dof: the statistics of the observed values, with any prior, as in `predictive.Sample`.
        bounds: the values at which the other tests were stopped.
    """
    levels, repeats = np.unique(bounds, return_counts=True)

    def conditional(stds: Array, order: int) -> tuple[Array, Array]:
        """Return nodes of the mean for each scatter, and the logarithms of their weights."""
        gaps, mode = (mean - levels) / stds[:, None], np.zeros(len(stds))
        for _ in range(40):  # The density is log-concave, so Newton's method finds its mode.
            scores = gaps + mode[:, None]
            hazard = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(scores, 30) / np.sqrt(2))
            curvature = count + np.clip(hazard * (hazard + scores), 0, 1) @ repeats
            mode += (step := (hazard @ repeats - count * mode) / curvature)
            if np.abs(step).max() < 1e-6:
                break
        nodes, weights = np.polynomial.hermite_e.hermegauss(order)
        shifts = mode[:, None] + nodes / np.sqrt(curvature)[:, None]
        survival = special.log_ndtr(gaps[:, None] + shifts[:, :, None]) @ repeats
        logs = survival - count * shifts**2 / 2 + nodes**2 / 2 + np.log(weights) - np.log(curvature)[:, None] / 2
        if np.isfinite(dof):
            logs -= dof * (np.log(stds / std) + (std / stds) ** 2 / 2)[:, None]
        return mean + stds[:, None] * shifts, logs

    stds = np.array([std])
    if np.isfinite(dof):
        stds = std * np.exp(np.linspace(-4, 60, 160))
        for _ in range(2):
            density = conditional(stds, 1)[1][:, 0]
            kept = np.flatnonzero(density > density.max() - _NEGLIGIBLE)
            stds = np.geomspace(stds[max(kept[0] - 1, 0)], stds[min(kept[-1] + 1, len(stds) - 1)], 160)
    means, logs = conditional(stds, 32)
    weights = np.exp(logs - special.logsumexp(logs)).ravel()
    counted = weights > np.exp(-_NEGLIGIBLE)
    return Posterior(means.ravel()[counted], np.repeat(stds, 32)[counted], weights[counted])


@lru_cache(maxsize=256)
def smooth_quantile(mean: float, count: float, std: float, dof: float, bounds: tuple[float, ...]) -> Array:
    """Return the median, the scatter, and the coefficients of a polynomial P from its highest power down.

    The quantile at the score u is then median + T(u) exp P(u / sqrt(u² + SQUASH)), where T is the quantile of Student's
    t with `dof` degrees of freedom, whose tails the predictive distribution shares. See `posterior` for the arguments.
    """
    found = posterior(mean, count, std, dof, bounds)
    median, *quantiles = found.quantiles(np.append(0.0, _SCORES))
    student = _SCORES if np.isinf(dof) else -np.sign(_SCORES) * special.stdtrit(dof, special.ndtr(-np.abs(_SCORES)))
    scales = (np.array(quantiles) - median) / student
    coefficients = np.polyfit(_SCORES / np.sqrt(_SCORES**2 + SQUASH), np.log(scales), 12)
    return np.array([median, found.std, *coefficients])
