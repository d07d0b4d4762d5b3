"""This module defines each family of distributions as an expression x = F^-1(Phi(u)) of a standard normal variable u.

A distribution's parameters are expressions too, so a conditional distribution and its derivatives need no code of their
own. A chain of conditional distributions is Rosenblatt's (1952) transformation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from riskopt.formula.expression import Expr, absolute, constant, exp, log, log1p, normal_cdf, not_positive, sqrt, where
from riskopt.immutable import immutable
from riskopt.probability import variates

Require = Callable[[str, Expr, str], None]
"""This function checks a condition on a field. It gets the field's name, the condition, and the rule in words."""


@immutable
class Score:
    """This is one probability, given as the standard normal and the standard Gumbel variate that have it."""

    normal: Expr
    shifted: Expr | None = None  # This is the Gumbel variate, if the normal one was computed from it.

    @property
    def gumbel(self) -> Expr:
        """Return the standard Gumbel variate, without a round trip through the normal one if it is at hand."""
        return variates.to_gumbel(self.normal) if self.shifted is None else self.shifted

    @classmethod
    def of(cls, u: Expr, maximum_of: Expr | None = None) -> Score:
        """Return the score at which to take a distribution's quantile for the standard normal variable u.

        For the maximum of n independent values, that is the probability F at which F^n equals Phi(u). On the Gumbel
        scale this is a shift by log n.
        """
        if maximum_of is None or maximum_of.equals(1):
            return cls(u)
        shifted = variates.to_gumbel(u) + log(maximum_of)
        return cls(variates.from_gumbel(shifted), shifted)


@immutable
class Strata:
    """This splits the normal score of a variable with atoms into intervals, in each of which it is smooth.

    Attributes:
        borders: The scores between the intervals, in rising order.
        atoms: For each interval, whether the variable keeps one value throughout. It has one entry more than `borders`.
    """

    borders: tuple[Expr, ...]
    atoms: tuple[bool, ...]


@immutable
class Distribution:
    """This is a distribution, given by its quantile function.

    Attributes:
        mean: Its mean.
        quantile: Builds the expression for its value at a score.
        span: The least and the greatest value of its table, if it is tabulated.
        strata: Its intervals, if single values have a probability.
    """

    mean: Expr
    quantile: Callable[[Score], Expr]
    span: tuple[Expr, Expr] | None = None
    strata: Strata | None = None


@immutable
class Fields:
    """These are the parameters that a study gives for one distribution, with the checks on them."""

    given: Mapping[str, Expr]
    require: Require

    @property
    def by_moments(self) -> bool:
        """Return whether the distribution is given by its mean rather than by its own parameters."""
        return "mean" in self.given

    @property
    def lower(self) -> Expr:
        """Return the lower bound, which is 0 unless it is given."""
        return self.given.get("lower", constant(0))

    def positive(self, name: str) -> Expr:
        """Return a field that must be greater than 0."""
        self.require(name, self.given[name] > 0, "It must be greater than 0.")
        return self.given[name]

    def scatter(self, name: str) -> Expr:
        """Return a field that must not be negative."""
        self.require(name, self.given[name] >= 0, "A scatter cannot be negative; 0 makes a constant.")
        return self.given[name]

    def moments(self) -> tuple[Expr, Expr]:
        """Return the mean and the standard deviation, of which the second may be given as `cov`."""
        mean = self.given["mean"]
        return mean, self.scatter("std") if "std" in self.given else self.scatter("cov") * absolute(mean)

    def mean_above_lower(self) -> Expr:
        """Return how far the mean lies above the lower bound, which must be more than 0."""
        rule = (
            "The mean must lie above 'lower'."
            if "lower" in self.given
            else "This distribution has only positive values, so its mean must be greater than 0. "
            "Put the minus sign in the formula that uses it, or shift it with 'lower'."
        )
        self.require("mean", self.given["mean"] > self.lower, rule)
        return self.given["mean"] - self.lower

    def shifted_moments(self) -> tuple[Expr, Expr]:
        """Return the mean and the coefficient of variation of the excess over the lower bound."""
        excess = self.mean_above_lower()
        return excess, self.moments()[1] / excess

    def limits(self) -> tuple[Expr, Expr]:
        """Return the lower and the upper bound, which are 0 and 1 unless they are given."""
        upper = self.given.get("upper", constant(1))
        if stated := self.given.keys() & {"lower", "upper"}:
            rule = "'lower' exceeds 'upper'." + " That is 1 unless it is given." * ("upper" not in stated)
            self.require(max(stated), upper >= self.lower, rule)
        return self.lower, upper


def _normal(fields: Fields) -> Distribution:
    """Build a normal distribution."""
    mean, std = fields.moments()
    return Distribution(mean, lambda score: mean + std * score.normal)


def _lognormal(fields: Fields) -> Distribution:
    """Build a lognormal distribution, shifted by its lower bound."""
    if fields.by_moments:
        excess, cov = fields.shifted_moments()
        sigma = sqrt(log1p(cov**2))
        median = excess / sqrt(1 + cov**2)
    else:
        sigma, median = fields.scatter("log_std"), exp(fields.given["log_mean"])
    mean = fields.given.get("mean", fields.lower + median * exp(0.5 * sigma**2))
    return Distribution(mean, lambda score: fields.lower + median * exp(sigma * score.normal))


def _location_scale(fields: Fields, standard: Distribution, standard_std: Expr | float) -> Distribution:
    """Shift and scale a standard distribution, to the given moments or by the given location and scale."""
    if fields.by_moments:
        mean, std = fields.moments()
        scale = std / standard_std
        location = mean - scale * standard.mean
    else:
        location, scale = fields.given["location"], fields.scatter("scale")
        mean = location + scale * standard.mean
    return Distribution(mean, lambda score: location + scale * standard.quantile(score))


def _gumbel(fields: Fields) -> Distribution:
    """Build a Gumbel distribution of maxima."""
    standard = Distribution(constant(np.euler_gamma), lambda score: score.gumbel)
    return _location_scale(fields, standard, math.pi / math.sqrt(6))


def _gumbel_for_minima(score: Score) -> Expr:
    """Return the standard Gumbel variate of minima, which is the logarithm of a standard exponential one."""
    return -variates.to_gumbel(-score.normal)


def _gumbel_min(fields: Fields) -> Distribution:
    """Build a Gumbel distribution of minima."""
    return _location_scale(fields, Distribution(constant(-np.euler_gamma), _gumbel_for_minima), math.pi / math.sqrt(6))


def _gev(fields: Fields) -> Distribution:
    """Build a generalised extreme value distribution, whose shape is positive for a heavy tail."""
    shape = fields.given["shape"]
    if fields.by_moments:
        fields.require("shape", shape < 0.5, "From 0.5 on the variance is infinite; give 'location' and 'scale'.")
    standard = Distribution(variates.gev_mean(shape), lambda score: variates.gev(score.gumbel, shape))
    return _location_scale(fields, standard, variates.gev_std(shape))


def _power_of_exponential(
    fields: Fields, sign: float, exponent_of_cov: Callable[[Expr], Expr], variate: Callable[[Score], Expr]
) -> Distribution:
    """Build a distribution whose variable is a standard exponential one to the power `sign`/shape.

    Args:
        fields: What the study gives.
        sign: 1 for the Weibull distribution, and -1 for the Fréchet distribution.
        exponent_of_cov: Gives 1/shape for a coefficient of variation.
        variate: Gives the standard Gumbel variate, of minima or of maxima, at a score.
    """
    if fields.by_moments:
        excess, cov = fields.shifted_moments()
        exponent = exponent_of_cov(cov)
        scale = excess / variates.gamma_function(1 + sign * exponent)
    else:
        scale, exponent = fields.positive("scale"), 1 / fields.positive("shape")
    mean = fields.given.get("mean", fields.lower + scale * variates.gamma_function(1 + sign * exponent))
    return Distribution(mean, lambda score: fields.lower + scale * exp(exponent * variate(score)))


def _weibull(fields: Fields) -> Distribution:
    """Build a Weibull distribution of minima, shifted by its lower bound."""
    return _power_of_exponential(fields, 1, variates.weibull_exponent, _gumbel_for_minima)


def _frechet(fields: Fields) -> Distribution:
    """Build a Fréchet distribution, shifted by its lower bound."""
    return _power_of_exponential(fields, -1, variates.frechet_exponent, lambda score: score.gumbel)


def _exponential(fields: Fields) -> Distribution:
    """Build an exponential distribution, shifted by its lower bound."""
    scale = fields.mean_above_lower() if fields.by_moments else 1 / fields.positive("rate")
    return Distribution(fields.lower + scale, lambda score: fields.lower + scale * exp(_gumbel_for_minima(score)))


def _gamma(fields: Fields) -> Distribution:
    """Build a gamma distribution, shifted by its lower bound. Without scatter it is a constant."""
    if fields.by_moments:
        excess, cov = fields.shifted_moments()
        shape, scale = 1 / cov**2, excess * cov**2
    else:
        shape, scale = fields.positive("shape"), fields.positive("scale")
        excess = shape * scale
    return Distribution(
        fields.lower + excess,
        lambda score: fields.lower + where(scale > 0, scale * variates.gamma(score.normal, shape), excess),
    )


def _between(lower: Expr, upper: Expr, z: Expr, from_below: Expr, from_above: Expr) -> Expr:
    """Return a value between two bounds, given its distance from each as a share of the whole range."""
    # Each tail is measured from its own end, or it would be lost in rounding.
    return where(not_positive(z), lower + (upper - lower) * from_below, upper - (upper - lower) * from_above)


def _uniform(fields: Fields) -> Distribution:
    """Build a uniform distribution."""
    if fields.by_moments:
        mean, std = fields.moments()
        lower, upper = mean - math.sqrt(3) * std, mean + math.sqrt(3) * std
    else:
        lower, upper = fields.limits()
    return Distribution(
        (lower + upper) / 2,
        lambda score: _between(lower, upper, score.normal, normal_cdf(score.normal), normal_cdf(-score.normal)),
    )


def _beta(fields: Fields) -> Distribution:
    """Build a beta distribution between its bounds. Without scatter it is a constant."""
    lower, upper = fields.limits()
    if fields.by_moments:
        mean, std = fields.moments()
        fields.require("mean", (mean > lower) & (mean < upper), "It must lie between 'lower' (0) and 'upper' (1).")
        total = (mean - lower) * (upper - mean) / std**2 - 1
        rule = "No beta distribution scatters that much: std^2 must be below (mean - lower)*(upper - mean)."
        fields.require("std" if "std" in fields.given else "cov", total > 0, rule)
        a, b = total * (mean - lower) / (upper - lower), total * (upper - mean) / (upper - lower)
        scatters = std > 0
    else:
        a, b = fields.positive("shape_a"), fields.positive("shape_b")
        mean, scatters = lower + (upper - lower) * a / (a + b), constant(1)

    def quantile(score: Score) -> Expr:
        z = score.normal
        return where(scatters, _between(lower, upper, z, variates.beta(z, a, b), variates.beta(-z, b, a)), mean)

    return Distribution(mean, quantile)


def _student(fields: Fields) -> Distribution:
    """Build a Student's t distribution with a location and a scale."""
    dof = fields.positive("dof")
    if fields.by_moments:
        fields.require("dof", dof > 2, "Up to 2 the variance is infinite; give 'location' and 'scale'.")
    standard = Distribution(constant(0), lambda score: variates.student(score.normal, dof))
    return _location_scale(fields, standard, sqrt(dof / (dof - 2)))


def _triangular(fields: Fields) -> Distribution:
    """Build a triangular distribution."""
    (lower, upper), mode = fields.limits(), fields.given["mode"]
    fields.require("mode", (mode >= lower) & (mode <= upper), "It must lie from 'lower' to 'upper'.")

    def quantile(score: Score) -> Expr:
        return lower + (upper - lower) * variates.triangular(score.normal, (mode - lower) / (upper - lower))

    return Distribution((lower + mode + upper) / 3, quantile)


def _pareto(fields: Fields) -> Distribution:
    """Build a generalised Pareto distribution, whose shape is positive for a heavy tail."""
    shape = fields.given["shape"]
    if fields.by_moments:
        fields.require("shape", shape < 0.5, "From 0.5 on the variance is infinite; give 'location' and 'scale'.")
    mean = where(shape < 1, 1 / (1 - shape), np.inf)
    standard = Distribution(mean, lambda score: variates.gev(exp(_gumbel_for_minima(score)), shape))
    return _location_scale(fields, standard, mean / sqrt(1 - 2 * shape))


@immutable
class Family:
    """This is a family of distributions that a study can name.

    Attributes:
        build: Builds a distribution from the study's fields.
        forms: The sets of fields of which any one defines a distribution.
        optional: The fields that may be added to any form.
    """

    build: Callable[[Fields], Distribution]
    forms: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...] = ()


_MOMENTS = (("mean", "std"), ("mean", "cov"))
FAMILIES = {
    "normal": Family(_normal, _MOMENTS),
    "lognormal": Family(_lognormal, (*_MOMENTS, ("log_mean", "log_std")), ("lower",)),
    "gumbel": Family(_gumbel, (*_MOMENTS, ("location", "scale"))),
    "gumbel-min": Family(_gumbel_min, (*_MOMENTS, ("location", "scale"))),
    "weibull": Family(_weibull, (*_MOMENTS, ("scale", "shape")), ("lower",)),
    "frechet": Family(_frechet, (*_MOMENTS, ("scale", "shape")), ("lower",)),
    "gev": Family(_gev, (*((*form, "shape") for form in _MOMENTS), ("location", "scale", "shape"))),
    "gamma": Family(_gamma, (*_MOMENTS, ("scale", "shape")), ("lower",)),
    "exponential": Family(_exponential, (("mean",), ("rate",)), ("lower",)),
    "uniform": Family(_uniform, (("lower", "upper"), *_MOMENTS)),
    "beta": Family(_beta, (*_MOMENTS, ("shape_a", "shape_b")), ("lower", "upper")),
    "student-t": Family(_student, (*((*form, "dof") for form in _MOMENTS), ("location", "scale", "dof"))),
    "triangular": Family(_triangular, (("lower", "mode", "upper"),)),
    "generalised-pareto": Family(_pareto, (*((*form, "shape") for form in _MOMENTS), ("location", "scale", "shape"))),
}
