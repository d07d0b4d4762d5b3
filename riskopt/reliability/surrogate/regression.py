"""This module fits a Gaussian process to one output of some runs.

The hyperparameters are the mode of their posterior. scikit-learn gives their marginal likelihood.
"""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array
from riskopt.immutable import immutable
from riskopt.reliability.surrogate.gaussian_process import TREND, GaussianProcess, Kernel, Warp

_NUGGET = 1e-9  # This variance keeps the covariance matrix positive definite.
# A few runs cannot fix the correlation lengths, so these have a lognormal prior. Its parameters are the median, the
# standard deviation of the mean of their logarithms, and that of each logarithm around this mean.
_MEDIAN_LENGTH, _STD_OF_MEAN, _STD_AROUND_MEAN = 2.0, 1.0, 0.8
# An input's length differs from the common one by this factor at most, since with few runs an input may seem linear.
_LARGEST_ANISOTROPY = 2.5
_NOISE_PENALTY = 0.25  # The log-prior falls by this per factor e of the noise, so that curvature does not pass for it.
# The hyperparameters are estimated after each of so many first runs, and then whenever the runs grow by this factor.
_ALWAYS_ESTIMATED, _GROWTH = 40, 1.15
_RECENT_RUNS = 8  # Cross-validation reads so many of the last runs, which lie where the answer is decided.


@immutable
class _Hyperparameters:
    """This class holds a prior, and how well it explains the runs.

    Attributes:
        logarithms: whether logarithms are taken of the inputs, and of the output.
        kernel: the prior covariance.
        noise: the variance of the warped output's noise.
        likelihood: the logarithm of the marginal likelihood of the unwarped outputs times the prior of the parameters.
    """

    logarithms: tuple[bool, bool]
    kernel: Kernel
    noise: float
    likelihood: float


def fit(points: Array, values: Array) -> GaussianProcess:
    """Return the surrogate of one output. It depends on the runs and their order alone.

    Args:
        points: the inputs of the runs, shape (runs, inputs), the latest last.
        values: their outputs, shape (runs,).

    Returns:
        The process. If the other runs predict the latest ones worse than it claims, its standard deviations are widened
        by the root mean square of those standardised errors, up to tenfold.
    """
    count = _runs_for_estimation(points)
    prior = _cached_hyperparameters(points[:count].tobytes(), values[:count].tobytes())
    inputs, output = _warps(points[:count], values[:count], prior.logarithms)
    if _out_of_range(inputs, points) or _out_of_range(output, values):
        prior = _cached_hyperparameters(points.tobytes(), values.tobytes())
        inputs, output = _warps(points, values, prior.logarithms)
    variances = _rounding_variances(values, output) + prior.noise
    process = GaussianProcess(inputs, output, prior.kernel, inputs(points), output(values), variances, prior.noise)
    mean, deviation = process.left_out()
    errors = ((process.targets - mean) / deviation)[-_RECENT_RUNS:]
    return replace(process, inflation=float(np.clip(np.sqrt(np.mean(errors**2)), 1, 10)))


def _runs_for_estimation(points: Array) -> int:
    """Return how many of the first runs set the hyperparameters. All do where the later ones reach much further."""
    count = min(len(points), _ALWAYS_ESTIMATED)
    while int(count * _GROWTH) <= len(points) and count >= _ALWAYS_ESTIMATED:
        count = int(count * _GROWTH)
    return len(points) if (np.ptp(points, axis=0) > 1.5 * np.ptp(points[:count], axis=0)).any() else count


def _out_of_range(warp: Warp, values: Array) -> bool:
    """Tell whether a column in logarithms lies far outside the range of its warp, as after a change of sign."""
    return bool(np.any((warp.knee > 0) & (np.abs(warp(values)).max(axis=0) > 3)))


def _warps(points: Array, values: Array, logarithms: tuple[bool, bool]) -> tuple[Warp, Warp]:
    """Return the warps of the inputs and of the output."""
    output = Warp.of(values, logarithms[1])
    if np.isinf(output.half):  # An output that has not changed yet still needs a scale for its error.
        output = Warp(np.zeros(()), values[0], np.asarray(1e-3 * abs(values[0]) or 1.0))
    return Warp.of(points, logarithms[0]), output


def _rounding_variances(values: Array, output: Warp) -> Array:
    """Return the variance that printing adds to each warped value, with as many digits or decimals as any run shows."""
    printed = [Decimal(repr(value)).normalize() for value in values.tolist() if value]
    digits = max((len(number.as_tuple().digits) for number in printed), default=0)
    if digits < 3:  # Such an output is a count or a flag, which is exact.
        return np.full(len(values), _NUGGET)
    last_place = min(int(number.as_tuple().exponent) for number in printed)
    steps = 10.0 ** np.maximum(np.floor(np.log10(np.abs(values) + 1e-300)) + 1 - digits, last_place)
    return np.asarray((steps * output.slope(values)) ** 2 / 12 + _NUGGET)


@functools.lru_cache(maxsize=64)
def _cached_hyperparameters(inputs: bytes, output: bytes) -> _Hyperparameters:
    """Return the hyperparameters for runs that are given as bytes, which a cache can take as its key."""
    values = np.frombuffer(output)
    points = np.frombuffer(inputs).reshape(len(values), -1)
    return checkpoints.step("fit", lambda: (inputs, output), lambda: _best_hyperparameters(points, values))


def _best_hyperparameters(points: Array, values: Array) -> _Hyperparameters:
    """Choose the logarithms with one length for all inputs, and then estimate a length for each input.

    The response of a structure is often near a power law, so logarithms are tried on the inputs and on the output.
    """
    if np.ptp(values) == 0 or not np.ptp(points, axis=0).any():
        return _Hyperparameters((False, False), Kernel(1e-2, np.full(points.shape[1], _MEDIAN_LENGTH)), 0.0, 0.0)
    options = [(False, True)[: 1 + Warp.of(side, True).knee.any()] for side in (points, values)]
    start, bounds = Kernel(0.1, np.array([_MEDIAN_LENGTH])), (0.02, 100.0)
    best = max(
        (_estimate(points, values, (one, other), start, bounds) for one, other in itertools.product(*options)),
        key=lambda option: option.likelihood,
    )
    length = float(best.kernel.lengths[0])
    start = replace(best.kernel, lengths=np.full(points.shape[1], length))
    return _estimate(
        points, values, best.logarithms, start, (length / _LARGEST_ANISOTROPY, length * _LARGEST_ANISOTROPY)
    )


def _estimate(
    points: Array, values: Array, logarithms: tuple[bool, bool], start: Kernel, bounds: tuple[float, float]
) -> _Hyperparameters:
    """Return the likeliest hyperparameters for one choice of logarithms, with the lengths within `bounds`."""
    from sklearn import config_context
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    inputs, output = _warps(points, values, logarithms)
    trend = kernels.ConstantKernel(TREND, "fixed") * kernels.DotProduct(1.0, "fixed")
    matern = kernels.ConstantKernel(start.amplitude, (1e-9, 100)) * kernels.Matern(start.lengths, bounds, nu=2.5)
    kernel = trend + matern + kernels.WhiteKernel(1e-7, (1e-11, 0.1))
    regressor = GaussianProcessRegressor(kernel, alpha=_rounding_variances(values, output), optimizer=_posterior_mode)
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        warnings.simplefilter("ignore")  # scikit-learn warns of a parameter on its bound, which is right for a plane.
        regressor.fit(inputs(points), output(values))
    amplitude, *lengths, noise = np.exp(regressor.kernel_.theta).tolist()
    # The Jacobian of the warp makes the likelihoods with and without a logarithm comparable.
    likelihood = regressor.log_marginal_likelihood_value_ + np.log(output.slope(values)).sum()
    return _Hyperparameters(logarithms, Kernel(amplitude, np.array(lengths)), noise, float(likelihood))


def _posterior_mode(objective: Callable[..., Any], start: Array, bounds: Array) -> tuple[Array, float]:
    """Minimise scikit-learn's negative log-likelihood less the log-prior, and return the parameters and the minimum.

    The parameters theta are the logarithms of the amplitude, the lengths and the noise.
    """
    from scipy.optimize import minimize

    def penalised(theta: Array) -> tuple[float, Array]:
        value, gradient = objective(theta)
        apart, offset = theta[1:-1] - theta[1:-1].mean(), theta[1:-1].mean() - np.log(_MEDIAN_LENGTH)
        penalty = (apart @ apart / _STD_AROUND_MEAN**2 + (offset / _STD_OF_MEAN) ** 2) / 2 + _NOISE_PENALTY * theta[-1]
        by_lengths = apart / _STD_AROUND_MEAN**2 + offset / _STD_OF_MEAN**2 / len(apart)
        return min(value, 1e10) + penalty, gradient + np.array([0, *by_lengths, _NOISE_PENALTY])

    result = minimize(penalised, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-4})
    return result.x, float(result.fun)
