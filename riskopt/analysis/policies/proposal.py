"""This module fits the density from which the particles of an element are drawn, by the cross-entropy method.

It is a mixture of normal densities: the prior, a wider one, one for the posterior given the evidence, and one for the
elements that fail by each of a few ages.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from riskopt.analysis.policies.system import Cohort, InspectedSystem, log_likelihood
from riskopt.arrays import Array, Value, quiet
from riskopt.immutable import immutable
from riskopt.probability import sobol

_PILOT, _ROUNDS = 3000, 6  # So many points move the mixture so often.
_ELITE, _EFFECTIVE = 150, 60  # A component is fitted to at least so many points, and so many effective ones.
_AGES = (0.1, 0.4, 1.0)  # The failures by these shares of the span get a component each.
_FEW = 12  # With more coordinates only the means are fitted.
_EVEN = 16  # So many coordinates come from a Sobol sequence.
_FARTHEST = 8.0  # A component for failures that lie farther than this from the posterior is dropped.


@immutable
class Proposal:
    """This is a mixture of normal densities with equal shares, over the common, own and yearly coordinates in turn.

    Attributes:
        means: by component and coordinate.
        factors: the Cholesky factor of each component's covariance.
        towards_failure: the step from the posterior's mean to that of the failures at the end of the span.
    """

    means: Array
    factors: Array
    towards_failure: Array

    def draw(self, given: Array, dimensions: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Return points of the next coordinates given the first ones, and the logarithms of their importance weights.

        Args:
            given: the first coordinates, shape (coordinates, points). There may be none.
            dimensions: how many further coordinates are drawn.
        """
        (known, count), components = given.shape, len(self.means)
        if not dimensions:
            return np.empty((0, count)), np.zeros(count)
        new, scores = slice(known, known + dimensions), random.standard_normal((dimensions, count))
        scores[:_EVEN] = special.ndtri(sobol.points(count, min(dimensions, _EVEN), random).T.clip(1e-12, None))
        whitened = np.linalg.inv(self.factors[:, :known, :known]) @ (given - self.means[:, :known, None])
        means, factors = self.means[:, new, None] + self.factors[:, new, :known] @ whitened, self.factors[:, new, new]
        points, runs = np.empty_like(scores), np.linspace(0, count, components + 1).astype(int)
        for mean, factor, run in zip(means, factors, map(slice, runs, runs[1:]), strict=True):
            points[:, run] = mean[:, run] + factor @ scores[:, run]
        logs = ((points**2).sum(axis=0) - ((np.linalg.inv(factors) @ (points - means)) ** 2).sum(axis=1)) / 2
        logs += (np.log(np.diff(runs) / count) - np.log(np.einsum("kii->ki", factors)).sum(axis=1))[:, None]
        peak = logs.max(axis=0)
        return points, -peak - np.log(np.exp(logs - peak).sum(axis=0))


def fit(system: InspectedSystem, cohort: Cohort, random: np.random.Generator) -> Proposal:
    """Return the density for the elements of a cohort."""
    common, lasting = system.common, system.common + len(system.own)
    size = lasting + len(system.loads)
    unit, ages = np.eye(size), cohort.age + np.ceil(np.array(_AGES)[:, None] * system.years)
    fixed: list[tuple[Array, Value]] = [
        (np.zeros(size), unit),
        (np.zeros(size), unit * (1 + min(1.0, 2 / np.sqrt(size)))),
    ]
    proposal = _mixture(fixed, np.zeros(size))
    for _ in range(_ROUNDS):
        points, logs = proposal.draw(np.empty((0, _PILOT)), size, random)
        values = system.values(cohort, points[:common], points[common:lasting])
        likelihood = log_likelihood((*cohort.evidence, *system.shared_evidence), values, _PILOT)
        plausible = np.isfinite(likelihood) & (
            likelihood >= min(likelihood.max() - 8, np.sort(likelihood)[-_PILOT // 5])
        )
        if np.count_nonzero(plausible) <= size:
            continue
        loads = dict(zip(system.loads, points[lasting:], strict=True))
        margins = np.nan_to_num(system.margins(values | loads, ages, (len(ages), _PILOT))[:, plausible], nan=0.0)
        points, logs = points[:, plausible], (logs + likelihood)[plausible]
        mean, scatter = _moments(points, logs)
        fitted: list[tuple[Array, Value]] = [(mean, np.linalg.cholesky(1.3 * scatter) if size <= _FEW else unit)]
        for margin in margins:
            elite = margin <= max(0.0, np.sort(margin)[:_ELITE][-1])
            centre, own = _moments(points[:, elite], logs[elite])
            if np.linalg.norm(centre - mean) < _FARTHEST:
                fitted.append((centre, np.linalg.cholesky(own + 0.6 * scatter) if size <= _FEW else unit))
        proposal = _mixture([*fixed, *fitted], centre - mean)
    return proposal


def _mixture(components: list[tuple[Array, Array]], towards_failure: Array) -> Proposal:
    means, factors = zip(*components, strict=True)
    return Proposal(np.array(means), np.array(factors), towards_failure)


def _moments(points: Array, logs: Array) -> tuple[Array, Array]:
    """Return the weighted mean and covariance of points (columns), with weights flattened until enough count."""
    with quiet():
        while ((weights := special.softmax(logs)) ** 2).sum() > 1 / min(_EFFECTIVE, len(logs) / 2):
            logs = 0.7 * logs
    mean = points @ weights
    centred = points - mean[:, None]
    return mean, (centred * weights) @ centred.T + 1e-8 * np.eye(len(points))
