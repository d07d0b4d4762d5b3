"""This module gives the predictive distribution of the next specimen after a series of tests.

It uses the conjugate Bayesian analysis of a normal sample, as in EN 1990 Annex D.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from riskopt.arrays import Array, Value, quiet
from riskopt.formula.expression import Expr, constant, exp
from riskopt.immutable import immutable
from riskopt.probability import censored, variates
from riskopt.probability.distributions import Distribution, Score


@immutable
class Sample:
    """These are the sufficient statistics of a normal sample, or a prior that is stated as an equivalent sample.

    Each is a number or has the shape (structures,). Infinite degrees of freedom mean that the scatter is known.
    The statistics leave out censored tests, whose lower `bounds` have a row for each, with NaN where there is none.
    """

    mean: Value
    count: Value
    std: Value
    dof: Value
    bounds: Array | None = None

    @classmethod
    def of(cls, values: Array) -> Sample:
        """Return the statistics of test results of shape (tests,) or (tests, structures), in which NaN is no test."""
        count, mean = np.sum(~np.isnan(values), axis=0), np.nanmean(values, axis=0)
        return cls(mean, count, np.sqrt(np.nansum((values - mean) ** 2, axis=0) / np.maximum(count - 1, 1)), count - 1)

    def with_prior(self, prior: Sample) -> Sample:
        """Return the posterior statistics, from this sample and a normal-inverse-gamma prior."""
        count, dof = self.count + prior.count, self.dof + prior.dof + (prior.count > 0)
        apart = self.count * prior.count / count * (self.mean - prior.mean) ** 2
        with quiet():
            std = np.sqrt(np.divide(self.dof * self.std**2 + prior.dof * prior.std**2 + apart, dof))
        return Sample((self.count * self.mean + prior.count * prior.mean) / count, count, std, dof)

    def censored_fit(self) -> Array:
        """Return what `censored.smooth_quantile` gives, with a second axis where the structures differ."""
        assert self.bounds is not None
        table = np.array(np.broadcast_arrays(self.mean, self.count, self.std, self.dof, *self.bounds))
        columns = np.nan_to_num(table.reshape(len(table), -1), nan=-np.inf, posinf=np.inf)
        distinct, which = np.unique(columns.T, axis=0, return_inverse=True)
        fits = [censored.smooth_quantile(*row[:4].tolist(), tuple(row[4:][row[4:] > -np.inf])) for row in distinct]
        return np.array(fits)[which.ravel()].T.reshape(-1, *table.shape[1:])

    def predictive(self, logarithms: bool) -> Distribution:
        """Return the distribution of the next value: Student's t, or normal if the scatter is known.

        With `logarithms`, the sample is one of logarithms and the variable is the exponential of that. The exponential
        of Student's t has no mean, so the mean of the lognormal population stands in for it.
        """
        median, std, *coefficients = (self.mean, self.std) if self.bounds is None else self.censored_fit()

        def quantile(score: Score) -> Expr:
            known = np.isinf(self.dof).all()
            scale = constant(self.std * np.sqrt(1 + 1 / self.count))
            if coefficients:
                squashed = score.normal * (score.normal**2 + censored.SQUASH) ** -0.5
                scale = exp(reduce(lambda total, term: total * squashed + term, map(constant, coefficients)))
            value = constant(median) + scale * (
                score.normal if known else variates.student(score.normal, constant(self.dof))
            )
            return exp(value) if logarithms else value

        return Distribution(constant(np.exp(median + std**2 / 2) if logarithms else median), quantile)
