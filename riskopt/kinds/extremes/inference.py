"""This module finds the maximum of a likelihood, and the uncertainty of its parameters.

The uncertainty is the posterior under flat priors on location, log scale and shape. For a Gumbel distribution its
intervals and its predictive distribution are exact in the frequentist sense too, however short the record.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from riskopt.arrays import Array, quiet
from riskopt.immutable import immutable

LogLikelihood = Callable[[Array], Array]

_DRAWS = (1024, 1024, 8192)  # The first rounds only aim the last.
# The draws come from a t distribution with these degrees of freedom, whose tails are heavier than the posterior's.
_FREEDOM = 5
_AT_ONCE = 256


@immutable
class Maximum:
    """This holds the parameters at which a likelihood is greatest, and its logarithm there."""

    point: Array
    log_likelihood: float
    covariance: Array | None  # It comes from the curvature, and is None where the maximum is not a smooth one.


@immutable
class Posterior:
    """This holds weighted draws of the parameters, with one row for each draw."""

    points: Array
    weights: Array
    spare: Array  # Each point has one more uniform number, for a parameter that is independent of the others.

    @property
    def effective_size(self) -> float:
        """Return the effective sample size of the weighted draws."""
        return float(1 / (self.weights @ self.weights))

    def interval(self, values: Array) -> tuple[float, float]:
        """Return the central 95 % interval of a function of the parameters, from its value at each draw."""
        order = np.argsort(values)
        weights = self.weights[order]
        low, high = np.interp([0.025, 0.975], np.cumsum(weights) - weights / 2, values[order])
        return float(low), float(high)


def maximise(function: LogLikelihood, starts: Sequence[Sequence[float]]) -> Maximum:
    """Return the maximum of a log-likelihood, searching from several starting points.

    The method is Nelder and Mead's (1965) simplex, since the likelihood ends abruptly where a record leaves the range.
    """

    def search(start: Array, step: float) -> tuple[float, Array]:
        simplex = start + step * np.vstack([np.zeros(len(start)), np.eye(len(start))])
        options = {"initial_simplex": simplex, "xatol": step * 1e-3, "fatol": np.inf, "maxfev": 3000}
        with quiet():
            found = optimize.minimize(lambda x: -function(x[None])[0], start, method="Nelder-Mead", options=options)
        return float(found.fun), found.x

    points = np.array(starts, dtype=float)
    _, best = min(
        (search(point, 0.1) for point in points[np.isfinite(function(points))]), key=lambda outcome: outcome[0]
    )
    least, best = search(best, 1e-3)
    return Maximum(best, -least, _covariance(function, best))


def _covariance(function: LogLikelihood, point: Array) -> Array | None:
    steps = 1e-4 * np.eye(len(point))
    first, second = steps[:, None], steps[None]

    def at(offsets: Array) -> Array:
        return function((point + offsets).reshape(-1, len(point))).reshape(len(point), len(point))

    with quiet():
        information = (at(first - second) + at(second - first) - at(first + second) - at(-first - second)) / 4e-8
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-3:
        return None
    return np.asarray(np.linalg.inv(information), dtype=float)


def posterior(function: LogLikelihood, maximum: Maximum, seed: int) -> Posterior:
    """Return weighted posterior draws, by adaptive importance sampling from a t distribution on Sobol points."""
    size = len(maximum.point)
    centre, covariance = maximum.point, 0.02 * np.eye(size) if maximum.covariance is None else maximum.covariance
    scores, spare = _standard_draws(size, seed)
    log_density = -(_FREEDOM + size) / 2 * np.log1p((scores**2).sum(axis=1) / _FREEDOM)
    for count in _DRAWS:
        points = centre + scores[:count] @ np.linalg.cholesky(covariance).T
        log_likelihood = np.concatenate([function(part) for part in np.split(points, count // _AT_ONCE)])
        weights = special.softmax(log_likelihood - log_density[:count])
        centre = weights @ points
        covariance = np.cov(points.T, aweights=weights, ddof=0) + 0.05 * covariance
    counted = weights > 1e-14
    return Posterior(points[counted], weights[counted], spare[counted])


@lru_cache(maxsize=4)
def _standard_draws(size: int, seed: int) -> tuple[Array, Array]:
    from scipy.stats import qmc

    uniform = np.clip(qmc.Sobol(size + 2, rng=seed).random(_DRAWS[-1]), 1e-12, 1 - 1e-12)
    spread = np.sqrt(_FREEDOM / special.chdtri(_FREEDOM, uniform[:, size:-1]))
    return special.ndtri(uniform[:, :size]) * spread, uniform[:, -1]
