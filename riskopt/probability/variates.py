"""This module gives standard variates as functions of a standard normal one, z, accurate far into both tails.

The functions of arrays come first. The operations at the end make them parts of expressions, with their derivatives.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from riskopt.arrays import Value, bisect
from riskopt.formula.derivatives import by_differences
from riskopt.formula.expression import Operation, exp
from riskopt.probability.tabulation import HermiteTable

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_WORTH_A_TABLE = 512  # From so many values of one shape on, a table soon repays the time that it takes to make.


def gumbel_of_normal(z: Value) -> Value:
    """Return the standard Gumbel variates -log(-log Phi(z)) for standard normal ones, elementwise."""
    return _gumbel(z) if np.size(z) < _WORTH_A_TABLE else _gumbel_table()(z)


@cache
def _gumbel_table() -> HermiteTable:
    return HermiteTable(_gumbel, _gumbel_slope, 16)


def _gumbel(z: Value) -> Value:
    """Return the standard Gumbel variates from the special functions."""
    y = -np.log(-special.log_ndtr(z))
    # log Phi underflows near z = 38; long before that it equals -Phi(-z).
    return np.where(z > 30, -special.log_ndtr(-z), y) if np.count_nonzero(z > 30) else y


def normal_of_gumbel(y: Value) -> Value:
    """Return the standard normal variates that have the probabilities of standard Gumbel ones, elementwise."""
    z = special.ndtri_exp(-np.exp(-y))
    return np.where(y > 40, -special.ndtri_exp(-y), z) if np.count_nonzero(y > 40) else z


def _gumbel_slope(z: Value, y: Value) -> Value:
    """Return the derivative of the Gumbel variate y by z, which is the ratio of their densities."""
    return np.exp(y + np.exp(-y) - 0.5 * z * z - _LOG_ROOT_TWO_PI)


def _operation_on_shape(function: Callable[[Value], Value]) -> Operation:
    """Return the operation for a function of one shape parameter, differentiated by central differences."""
    return Operation(function.__name__, function, (by_differences(function, 0),), monotone=False)


def _gamma(z: Value, shape: Value) -> Value:
    """Return the standard gamma variate of this shape. Each tail is inverted from its own side."""
    z, shape = np.broadcast_arrays(z, shape)
    tail, upper = np.asarray(special.ndtr(-np.abs(z))), z > 0
    x = np.empty(z.shape)
    x[upper] = special.gammainccinv(shape[upper], tail[upper])
    x[~upper] = special.gammaincinv(shape[~upper], tail[~upper])
    return x


def _gamma_slope(z: Value, shape: Value, x: Value) -> Value:
    """Return the derivative of the gamma variate x by z."""
    return np.exp(x + special.gammaln(shape) - special.xlogy(shape - 1, x) - 0.5 * z * z - _LOG_ROOT_TWO_PI)


def _beta(z: Value, a: Value, b: Value) -> Value:
    """Return the standard beta variate with the exponents a and b."""
    return special.betaincinv(a, b, special.ndtr(z))


def _beta_slope(z: Value, a: Value, b: Value, x: Value) -> Value:
    """Return the derivative of the beta variate x by z."""
    log_density = special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)
    return np.exp(-log_density - 0.5 * z * z - _LOG_ROOT_TWO_PI)


def _student(z: Value, dof: Value) -> Value:
    """Return the variate of Student's t with so many degrees of freedom."""
    # SciPy's own inverse loses the far tail. Here x and 1 - x are inverted separately, so that both keep their digits.
    tail = 2 * special.ndtr(-np.abs(z))
    outer, inner = special.betaincinv(dof / 2, 0.5, tail), special.betainccinv(0.5, dof / 2, tail)
    return np.sign(z) * np.sqrt(dof * inner / outer)


def _student_slope(z: Value, dof: Value, t: Value) -> Value:
    """Return the derivative of Student's variate t by z."""
    log_density = -special.betaln(dof / 2, 0.5) - np.log(dof) / 2 - (dof + 1) / 2 * np.log1p(t * t / dof)
    return np.exp(-log_density - 0.5 * z * z - _LOG_ROOT_TWO_PI)


@lru_cache(maxsize=64)
def _student_table(dof: float) -> HermiteTable:
    return HermiteTable(lambda z: _student(z, dof), lambda z, t: _student_slope(z, dof, t), 7)


@lru_cache(maxsize=64)
def _log_gamma_table(shape: float) -> HermiteTable:
    """Return a table of the gamma variate's logarithm, which is smooth also where a small shape crowds it at 0."""
    return HermiteTable(
        lambda z: np.log(_gamma(z, shape)), lambda z, y: _gamma_slope(z, shape, np.exp(y)) * np.exp(-y), 7
    )


def _one_shape(z: Value, shape: Value, least_count: int = _WORTH_A_TABLE) -> float | None:
    """Return the shape if at least so many values of z all have the same, or else None."""
    if np.size(z) < least_count or np.broadcast_shapes(np.shape(z), np.shape(shape)) != np.shape(z):
        return None
    least = float(np.min(shape))
    return least if least == np.max(shape) else None


def _student_of_normal(z: Value, dof: Value) -> Value:
    """Return the variate of Student's t, from a table where that pays."""
    common = _one_shape(z, dof, _WORTH_A_TABLE // 16)  # A study has few of these tables, and the exact form is slow.
    return _student_table(common)(z) if common and common >= 2 else _student(z, dof)


def _gamma_of_normal(z: Value, shape: Value) -> Value:
    """Return the standard gamma variate, from a table where that pays."""
    common = _one_shape(z, shape)
    return np.exp(table(z)) if common and (table := _log_gamma_table(common)).is_finite else _gamma(z, shape)


def _triangular_side(z: Value, mode: Value) -> tuple[Value, Value, Value]:
    """Return whether a triangular variate lies below its mode, its tail's probability, and its side's."""
    below, above = special.ndtr(z), special.ndtr(-z)
    rising = (below * (1 - mode) <= above * mode) & (mode > 0)
    return rising, np.where(rising, below, above), np.where(rising, mode, 1 - mode)


def _triangular(z: Value, mode: Value) -> Value:
    """Return the triangular variate from 0 to 1 with this mode.

    As one monotone operation it has exact interval bounds, which a formula with two branches would not have.
    """
    rising, tail, side = _triangular_side(z, mode)
    return np.where(rising, np.sqrt(tail * side), 1 - np.sqrt(tail * side))


def _triangular_slope(z: Value, mode: Value) -> Value:
    """Return the derivative of the triangular variate by z."""
    rising, _, side = _triangular_side(z, mode)
    return np.sqrt(side) / 2 * np.exp(-special.log_ndtr(np.where(rising, z, -z)) / 2 - 0.5 * z * z - _LOG_ROOT_TWO_PI)


def _triangular_shift(z: Value, mode: Value) -> Value:
    """Return the derivative of the triangular variate by its mode."""
    _, tail, side = _triangular_side(z, mode)
    return np.sqrt(tail / side) / 2


def _gev(y: Value, shape: Value) -> Value:
    """Return the generalised extreme value variate (exp(shape y) - 1) / shape for a standard Gumbel variate y.

    This is the inverse of Baravalle (2017), Eq. 6.11.
    """
    return y * special.exprel(shape * y)


def _log_moment_ratio(c: Value) -> Value:
    """Return log(1 + cov^2) / c^2, where cov is that of E^c for a standard exponential variable E.

    A series takes over near c = 0, where the closed form cancels.
    """
    series = sum((-c) ** (k - 2) * special.zeta(k) * (2**k - 2) / k for k in range(2, 9))
    return np.where(np.abs(c) < 3e-3, series, (special.gammaln(1 + 2 * c) - 2 * special.gammaln(1 + c)) / (c * c))


def _exponent(cov: Value, sign: float, highest: float) -> Value:
    """Return the absolute value of the c, of this sign, at which E^c has this cov, by bisection of its logarithm."""

    def is_above(log_c: Value) -> Value:
        return np.exp(2 * log_c) * _log_moment_ratio(sign * np.exp(log_c)) > np.log1p(cov * cov)

    low, high = 1e-3 * np.minimum(cov, 1.0), np.minimum(highest, 2 * cov)
    return np.exp(bisect(is_above, np.log(low), np.log(high), 56)[1])


def _weibull_exponent(cov: Value) -> Value:
    """Return 1/shape of the Weibull distribution with this coefficient of variation."""
    return _exponent(cov, 1.0, 100.0)


def _frechet_exponent(cov: Value) -> Value:
    """Return 1/shape of the Fréchet distribution with this coefficient of variation."""
    return _exponent(cov, -1.0, 0.5)


def _gamma_function(x: Value) -> Value:
    """Return the gamma function, or infinity from 0 down, where the moments that it stands for diverge."""
    return np.where(x > 0, special.gamma(x), np.inf)


def _gev_mean(shape: Value) -> Value:
    """Return the mean of the standard generalised extreme value variate, by a series near a shape of 0."""
    slope = np.euler_gamma + sum(special.zeta(k) * shape ** (k - 1) / k for k in range(2, 7))
    return np.where(np.abs(shape) < 1e-3, _gev(slope, shape), (_gamma_function(1 - shape) - 1) / shape)


def _gev_std(shape: Value) -> Value:
    """Return the standard deviation of the standard generalised extreme value variate."""
    spread = _log_moment_ratio(-shape)
    return special.gamma(1 - shape) * np.sqrt(spread * special.exprel(shape * shape * spread))


_GUMBEL_SLOPE = Operation("gumbel'", _gumbel_slope, monotone=False)
_GAMMA_SLOPE = Operation("gamma'", _gamma_slope, monotone=False)
_BETA_SLOPE = Operation("beta'", _beta_slope, monotone=False)
_STUDENT_SLOPE = Operation("student'", _student_slope, monotone=False)
_TRIANGULAR_SLOPE = Operation("triangular'", _triangular_slope, monotone=False)
_TRIANGULAR_SHIFT = Operation("triangular by mode", _triangular_shift, monotone=False)

triangular = Operation(
    "triangular", _triangular, (lambda _, *at: _TRIANGULAR_SLOPE(*at), lambda _, *at: _TRIANGULAR_SHIFT(*at))
)
student = Operation(
    "student", _student_of_normal, (lambda t, z, dof: _STUDENT_SLOPE(z, dof, t), by_differences(_student, 1))
)
to_gumbel = Operation("to_gumbel", gumbel_of_normal, (lambda y, z: _GUMBEL_SLOPE(z, y),))
from_gumbel = Operation("from_gumbel", normal_of_gumbel, (lambda z, y: 1 / _GUMBEL_SLOPE(z, y),))
gamma = Operation("gamma", _gamma_of_normal, (lambda x, z, shape: _GAMMA_SLOPE(z, shape, x), by_differences(_gamma, 1)))
beta = Operation(
    "beta", _beta, (lambda x, z, a, b: _BETA_SLOPE(z, a, b, x), by_differences(_beta, 1), by_differences(_beta, 2))
)
gev = Operation("gev", _gev, (lambda _, y, shape: exp(shape * y), by_differences(_gev, 1)))
weibull_exponent = _operation_on_shape(_weibull_exponent)
frechet_exponent = _operation_on_shape(_frechet_exponent)
gamma_function = _operation_on_shape(_gamma_function)
gev_mean = _operation_on_shape(_gev_mean)
gev_std = _operation_on_shape(_gev_std)
