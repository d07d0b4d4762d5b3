"""This module implements the Nataf model: correlated standard normal scores behind variables of any distribution.

The correlation of the scores is the one that gives the variables their stated correlation (Liu and Der Kiureghian
1986). It is found from each variable's expansion in Hermite polynomials.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy import special

from riskopt.arrays import Array, bisect, dot, quiet
from riskopt.immutable import immutable
from riskopt.probability.marginals import Marginal, quadrature


@cache
def _hermite() -> Array:
    """Return the matrix that takes values at the quadrature's nodes to orthonormal Hermite coefficients.

    Its shape is (degrees, nodes), and the degrees start at 1.
    """
    nodes, weights = quadrature()
    polynomials = hermevander(nodes, len(nodes) - 1) / np.sqrt(special.factorial(np.arange(len(nodes))))
    return np.asarray(polynomials.T[1:] * weights)


def shape_of(marginal: Marginal) -> Array:
    """Return the Hermite coefficients of a standardised variable, shape (degrees, structures).

    They are 0 for a constant. They are NaN where the variance is infinite, or lies too far out in the tail to be found.
    """
    values = marginal.at(quadrature()[0][:, None])
    with quiet():
        coefficients = _hermite() @ (values - values[len(values) // 2])
        variance = dot(coefficients, coefficients)
        settled = dot(coefficients[-10:], coefficients[-10:]) <= 1e-3 * variance
        return np.where(variance == 0, 0.0, np.where(settled, coefficients / np.sqrt(variance), np.nan))


def pearson(one: Array, other: Array, normal: Array | float) -> Array:
    """Return the correlation of two variables, shape (structures,), from that of their normal scores.

    By Mehler's formula it is the sum of a_k b_k r^k over the degrees k.

    Args:
        one: The coefficients a of the first variable, as `shape_of` gives them.
        other: The coefficients b of the second.
        normal: The correlation r of the scores, a number or of shape (structures,).
    """
    return np.asarray(normal * np.polynomial.polynomial.polyval(normal, one * other, tensor=False))


def normal_correlation(one: Array, other: Array, wanted: Array) -> Array:
    """Return the correlation of the normal scores that gives two variables the wanted correlation.

    It inverts `pearson` by bisection, which is as reliable near 1 as anywhere.

    Args:
        one: The Hermite coefficients of the first variable, as `shape_of` gives them.
        other: Those of the second.
        wanted: The correlation of the variables, shape (structures,), which is also the shape of the result.
    """
    low, high = np.full_like(wanted, -1.0), np.full_like(wanted, 1.0)
    high, low = bisect(lambda middle: pearson(one, other, middle) < wanted, high, low, 50)
    return np.where((wanted == 0) | ~(one * other).any(axis=0), 0.0, (low + high) / 2)


@immutable
class Correlation:
    """This is the Cholesky factor that turns independent coordinates into the named variables' normal scores.

    `factor` is lower triangular. Its shape is (structures, names, names), or (1, names, names) if all structures share
    it.
    """

    names: Sequence[str]
    factor: Array


def importance(alpha: Array, variables: Sequence[str], correlation: Correlation | None) -> tuple[Array, Array]:
    """Return the sensitivity factors and the omission factors that follow from FORM's unit normal.

    Under correlation that normal depends on the order of the variables. The gradient by the scores themselves does not
    (Der Kiureghian's importance vector). An omission factor is the ratio by which the index grows when a variable is
    fixed at its median (Madsen 1988).

    Args:
        alpha: The unit normal in independent coordinates, shape (variables, structures).
        variables: The name of each row of `alpha`.
        correlation: The correlation among some of the variables, if there is any.

    Returns:
        Two arrays of the shape of `alpha`. An omission factor is NaN where no other variable matters.
    """
    gradient, pull = alpha.copy(), alpha.copy()  # The pull is the correlation matrix times the gradient.
    if correlation is not None:
        rows = [variables.index(name) for name in correlation.names]
        columns = alpha[rows].T[:, :, None]
        gradient[rows] = np.linalg.solve(correlation.factor.transpose(0, 2, 1), columns)[:, :, 0].T
        pull[rows] = (correlation.factor @ columns)[:, :, 0].T
        gradient[np.abs(gradient) < 1e-12] = 0.0
    with quiet():
        rest = 1 - 2 * gradient * pull + gradient**2
        return gradient / np.sqrt(dot(gradient, gradient)), np.where(rest > 1e-12, rest, np.nan) ** -0.5
