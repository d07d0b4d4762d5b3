"""This module fits distributions of the yearly maximum, with their intervals and predictive distributions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.optimize.elementwise import find_root

from riskopt.arrays import Array, Value, quiet
from riskopt.immutable import immutable
from riskopt.kinds.extremes.inference import Maximum, Posterior, maximise, posterior
from riskopt.kinds.extremes.likelihood import SHAPE_LIMIT, Likelihood, of_fractile, quantile, reduced_variate
from riskopt.kinds.extremes.result import Fit, Predictive, QuantileCurve
from riskopt.results.base import FrozenDict

_PAPER = np.arange(-2, 9.3, 0.25)  # These reduced variates reach the fractile 0.9999.
_TAIL = _PAPER >= 1  # The tail is the upper 30 %.


@immutable
class Inferred:
    """This holds the location, scale and shape in the records' unit: the likeliest, and a row of draws for each."""

    best: Array
    draws: Array
    posterior: Posterior
    log_likelihood: float
    aic: float | None
    has_shape: bool
    is_lognormal: bool = False  # Its location and scale are then those of the logarithm.

    def fitted_quantile(self, parameters: Any, reduced: Value) -> Array:
        """Return the quantile at a reduced variate, for a lognormal variable that of its logarithm."""
        location, scale, shape = parameters
        if self.is_lognormal:
            return np.asarray(location - scale * special.ndtri(-np.expm1(-np.exp(-reduced))))
        return quantile(location, scale, shape, reduced)

    def as_load(self, values: Array) -> Array:
        """Return the loads that values of `fitted_quantile` stand for."""
        return np.exp(np.minimum(values, 700)) if self.is_lognormal else values

    def moments(self, location: float, scale: float, shape: float) -> tuple[float | None, float | None, float | None]:
        """Return the mean, the standard deviation and the coefficient of variation, where they exist."""
        if not self.is_lognormal:
            return moments(location, scale, shape)
        if location + scale**2 > 700 or scale > 26:
            return None, None, None
        mean, cov = math.exp(location + scale**2 / 2), math.sqrt(math.expm1(scale**2))
        return mean, mean * cov, cov


def is_regular(maximum: Maximum) -> bool:
    """Return whether a fit whose last parameter is the shape has ended inside its limits."""
    return maximum.covariance is not None and abs(maximum.point[-1]) < SHAPE_LIMIT - 0.01


def estimate(sample: Likelihood, family: str, seed: int) -> Inferred | None:
    """Return the maximum likelihood fit of a family with its posterior, or None where there is no maximum.

    Akaike's criterion is 2 parameters - 2 log L. For the family `lognormal`, the sample holds the logarithms of the
    records.
    """
    function = sample.of_normal if family == "lognormal" else sample.of_maxima
    maximum = maximise(function, [[-0.3, -0.3], [-1.0, 1.5]])
    if family == "gev":
        maximum = maximise(sample.of_maxima, [[*maximum.point, shape] for shape in (0.0, -0.2, 0.3)])
    if not (is_regular(maximum) if family == "gev" else maximum.covariance is not None):
        return None

    def parameters(points: Array) -> Array:
        shape = points[:, 2] if family == "gev" else np.zeros(len(points))
        return np.array([sample.origin + sample.unit * points[:, 0], sample.unit * np.exp(points[:, 1]), shape])

    drawn = posterior(function, maximum, seed)
    log_likelihood = maximum.log_likelihood + sample.log_jacobian
    if family == "lognormal":  # The density of a record is that of its logarithm over the record.
        log_likelihood -= float((sample.origin + sample.unit * sample.exact) @ sample.exact_counts)
    aic = 2 * len(maximum.point) - 2 * log_likelihood
    best = parameters(maximum.point[None])[:, 0]
    return Inferred(best, parameters(drawn.points), drawn, log_likelihood, aic, family == "gev", family == "lognormal")


def describe(found: Inferred, name: str, fractile: float) -> Fit:
    """Return a fit as the result holds it, for a variable of this name whose characteristic value is at `fractile`."""
    location, scale, shape = found.best.tolist()
    reduced = np.append(_PAPER, of_fractile(fractile))
    fitted = found.as_load(found.fitted_quantile(found.best, reduced))
    quantiles = found.fitted_quantile(found.draws, reduced[:, None])
    bands = found.as_load(np.array([found.posterior.interval(draws) for draws in quantiles]))
    predictive = _predictive(found, reduced, quantiles)
    tail, misfit = _stand_in(predictive[:-1][_TAIL], found)
    predictive = found.as_load(predictive)
    names = ("location", "scale", "shape")[: 2 + found.has_shape]
    intervals = {
        parameter: found.posterior.interval(draws) for parameter, draws in zip(names, found.draws, strict=False)
    }
    curves = (tuple(curve[:-1].tolist()) for curve in (reduced, fitted, bands[:, 0], bands[:, 1], predictive))
    mean, std, cov = found.moments(location, scale, shape)
    return Fit(
        location=location,
        scale=scale,
        shape=shape,
        mean=mean,
        std=std,
        cov=cov,
        characteristic=float(fitted[-1]),
        intervals=FrozenDict(intervals | {"characteristic": (float(bands[-1, 0]), float(bands[-1, 1]))}),
        log_likelihood=found.log_likelihood,
        aic=found.aic,
        predictive=Predictive(float(predictive[-1]), *tail, found.moments(*tail)[2], misfit),
        variable=entry(name, *tail, f"value: {fitted[-1]:.{_digits(*tail[:2])}g}", found.is_lognormal),
        curve=QuantileCurve(*curves),
    )


def moments(location: float, scale: float, shape: float) -> tuple[float | None, float | None, float | None]:
    """Return the mean, standard deviation and coefficient of variation of a GEV variable, where they exist."""
    if abs(shape) < 1e-5:
        mean, std = location + np.euler_gamma * scale, scale * math.pi / math.sqrt(6)
    elif shape >= 1:
        return None, None, None
    else:
        first = float(special.gamma(1 - shape))
        mean = location + scale * (first - 1) / shape
        if shape >= 0.5:
            return mean, None, None
        std = scale * math.sqrt(special.gamma(1 - 2 * shape) - first**2) / abs(shape)
    return mean, std, std / abs(mean) if mean else None


def _digits(location: float, scale: float) -> int:
    """Return how many digits a level is written with. One above a far datum needs more."""
    return 5 + max(0, round(math.log10(max(abs(location) / scale, 1))) - 1)


def entry(
    name: str, location: float, scale: float, shape: float, characteristic: str | None, is_lognormal: bool = False
) -> str:
    """Return one line for a study's `variables`. `characteristic` is the text within the braces of that key."""
    mean, _, cov = moments(location, scale, shape)
    digits = _digits(location, scale)
    if is_lognormal:
        fields = f"lognormal, log_mean: {location:.{digits}g}, log_std: {scale:.5g}"
    elif shape:
        fields = f"gev, location: {location:.{digits}g}, scale: {scale:.5g}, shape: {shape:.4f}"
    elif mean and cov and mean > 0:
        fields = f"gumbel, mean: {mean:.{digits}g}, cov: {cov:.4g}"
    else:
        fields = f"gumbel, location: {location:.{digits}g}, scale: {scale:.5g}"
    characteristic = f", characteristic: {{{characteristic}}}" if characteristic else ""
    return f"{name}: {{distribution: {fields}{characteristic}}}"


def _predictive(found: Inferred, reduced: Array, quantiles: Array) -> Array:
    """Return quantiles of the distribution function averaged over the parameters (Baravalle 2017, Eq. 6.2)."""
    (location, scale, shape), (origin, unit, _) = found.draws, found.best

    def excess(position: Array, wanted: Array) -> Array:
        x = origin + unit * np.sinh(position[:, None])
        with quiet():
            z = (x - location) / scale
            if found.is_lognormal:
                beyond = special.ndtr(-z) @ found.posterior.weights
            else:
                beyond = (
                    -np.expm1(-np.exp(-(reduced_variate(z, shape) if found.has_shape else z))) @ found.posterior.weights
                )
            return np.asarray(-np.log(-np.log1p(-np.clip(beyond, 1e-300, 1 - 1e-15))) - wanted)

    ends = np.arcsinh((np.array([quantiles.min(axis=1), quantiles.max(axis=1)]) - origin) / unit)
    root = find_root(excess, tuple(ends), args=(reduced,), tolerances={"xatol": 1e-6, "fatol": 1e-6})
    return np.asarray(origin + unit * np.sinh(root.x))


def _stand_in(tail: Array, found: Inferred) -> tuple[tuple[float, float, float], float]:
    """Return the parameters of the fit's family that are nearest on probability paper, and their greatest error."""
    origin, unit, shape = found.best
    # An error in a logarithm is a relative error already.
    size = np.ones(len(tail)) if found.is_lognormal else np.maximum(np.abs(tail), tail - origin + unit)

    def parameters(x: Array) -> tuple[float, float, float]:
        return float(origin + unit * x[0]), float(unit * np.exp(x[1])), float(x[2]) if found.has_shape else 0.0

    def errors(x: Array) -> Array:
        return np.asarray((found.fitted_quantile(parameters(x), _PAPER[_TAIL]) - tail) / size)

    best = optimize.least_squares(lambda x: errors(x) * size[0] / unit, [0.0, 0.0, shape][: 2 + found.has_shape]).x
    return parameters(best), float(np.abs(errors(best)).max())
