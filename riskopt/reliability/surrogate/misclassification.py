"""This module bounds what the surrogates' error does to the probability of an event, and tells where runs would help.

A point at which the margin g has the standard deviation s is misclassified with the probability Phi(-|g| / s) (Echard,
Gayton and Lemaire 2011). Importance sampling gives the mean of that probability over the points that hold, and over
those that fail. Errors that the process takes as independent cancel in part.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np
from scipy import special

from riskopt.arrays import Array, quiet
from riskopt.immutable import immutable
from riskopt.reliability.sampling.estimators import SampledEvent
from riskopt.reliability.sampling.importance_density import Mixture, pilot_failures
from riskopt.reliability.surrogate.outputs import PLAUSIBLE_DEVIATIONS, ErrorPropagation, Output

CONFIDENCE = 1.96  # A 95 % confidence interval reaches so many standard deviations to either side.
# Where g is a plane, this times the misclassified probability is what a shift by so many deviations would change.
_FACTOR = CONFIDENCE * np.sqrt(2 * np.pi)
# The sample has as many points as give so many numbers, but within this range.
_SAMPLE_RANGE, _SAMPLE_NUMBERS = (500, 3000), 400_000
_CANDIDATES = 160  # So many of its points are resampled as candidates for the next runs.
_LEAST_COHERENCE = 0.4  # However independent the errors seem, their cancelling narrows the bounds no more than this.


@immutable
class Candidates:
    """This class holds the inputs of a program at which the error of one output matters.

    Attributes:
        output: the output.
        inputs: shape (points, inputs).
        weights: the share of the result's uncertainty that lies at each point.
    """

    output: Output
    inputs: Array
    weights: Array


@immutable
class ProbabilityBounds:
    """This class holds the probability of an event by the surrogates, with the effect of their error.

    Attributes:
        probability: that by the surrogates' means.
        least, greatest: the ends of its 95 % interval.
        candidates: the points at which runs would narrow the interval.
    """

    probability: float
    least: float
    greatest: float
    candidates: list[Candidates]


def of_event(event: SampledEvent, outputs: Collection[Output], random: np.random.Generator) -> ProbabilityBounds:
    """Return the probability of an event, with the bounds that the error of the surrogates puts on it.

    Args:
        event: an event whose margin reads the outputs. Its `given`, `count` and `opposite` are not applied.
        outputs: those whose error counts.
        random: the source of the samples.
    """

    def propagate_error(points: Array) -> ErrorPropagation:
        return ErrorPropagation(
            event.staged(points) if event.staged else partial(event.value, points), outputs, points.shape[1]
        )

    def lower_bound(points: Array) -> Array:
        """Return the least plausible margin, which shows failure regions that the runs have not ruled out."""
        if not points.size:
            return np.zeros(0)
        return (margin := propagate_error(points)).value - PLAUSIBLE_DEVIATIONS * margin.deviation

    dimension = event.design_points.shape[1]
    count = int(np.clip(_SAMPLE_NUMBERS // max(dimension, 1), *_SAMPLE_RANGE))
    with quiet():
        suspects = pilot_failures(lower_bound, dimension, count // 3, random)
        has_centres = len(event.design_points) or suspects.size
        mixture = (
            Mixture.around(event.design_points, suspects)
            if has_centres
            else Mixture(np.zeros((1, dimension)), np.ones(1))
        )
        for refits in range(3):
            # A tenth of the points lie around the origin, which bounds all weights.
            density = Mixture(np.vstack([mixture.centres, np.zeros(dimension)]), np.append(0.9 * mixture.shares, 0.1))
            points = density.draw(count, random)
            margin, log_weights = propagate_error(points), density.log_weights(points)
            weights = np.exp(log_weights + (event.log_weight(points) if event.log_weight else 0.0)) / count
            fails = ~(margin.value > 0)
            misclassified = weights * np.nan_to_num(special.ndtr(-np.abs(margin.value) / margin.deviation))
            # The mixture is good enough once the failing points have an effective sample size of 60.
            if refits == 2 or not fails.any() or weights[fails].sum() ** 2 > 60 * (weights[fails] ** 2).sum():
                break
            mixture = mixture.refitted(points[:, fails])
    failing, holding = (float(weights[side].sum()) for side in (fails, ~fails))
    failing = min(failing, 1.0) if failing < holding else max(1 - holding, 0.5)  # The rarer side is the better known.

    candidates: list[Candidates] = []
    if misclassified.any():  # Systematic resampling picks the candidates.
        picks = np.searchsorted(
            np.cumsum(misclassified), (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES * misclassified.sum()
        )
        picks, times = np.unique(np.minimum(picks, count - 1), return_counts=True)
        candidates = candidates_of(propagate_error(points[:, picks]), times / _CANDIDATES)
    factor = _FACTOR * max([_LEAST_COHERENCE, *map(_coherence, candidates)])
    least = np.exp(_log_share_left(failing, float(misclassified[fails].sum()), factor)) * failing
    greatest = failing - np.expm1(_log_share_left(1 - failing, float(misclassified[~fails].sum()), factor)) * (
        1 - failing
    )
    return ProbabilityBounds(failing, float(least), float(greatest), candidates)


def _coherence(candidates: Candidates) -> float:
    """Return the standard deviation of the weighted mean of the standardised errors, which is 1 if they act as one.

    Correlations count by their absolute value, since the effect of an error on the margin may have either sign.
    """
    kept = np.isfinite(candidates.inputs).all(axis=1) & (candidates.weights > 0)
    covariance, weights = candidates.output.fitted.covariance(candidates.inputs[kept]), candidates.weights[kept]
    scaled = weights / np.sqrt(np.abs(np.diag(covariance)) + 1e-30)
    return float(min(np.sqrt(scaled @ np.abs(covariance) @ scaled) / (weights.sum() or 1.0), 1.0))


def _log_share_left(probability: float, misclassified: float, factor: float) -> float:
    """Return the logarithm of the share of one side's probability that is left at the end of the interval.

    A small error takes away `factor * misclassified`. Next to nothing is left where half is misclassified, since each
    point may then as well lie on the other side.
    """
    return float(factor / 2 * np.log1p(-min(2 * misclassified / probability, 0.999))) if probability else 0.0


def candidates_of(propagation: ErrorPropagation, weights: Array) -> list[Candidates]:
    """Return the inputs of the programs at which runs would make a formula surer at some points.

    Args:
        propagation: the formula at those points.
        weights: how much its error matters at each, shape (points,).

    Returns:
        The candidates of each output that has an effect. A point's weight is shared by the outputs' variances.
    """
    with quiet():
        shares = {
            output: np.nan_to_num((deviation / propagation.deviation) ** 2)
            for output, deviation in propagation.deviations.items()
        }
    return [
        Candidates(output, propagation.governing_inputs(output), weights * share)
        for output, share in shares.items()
        if share.any()
    ]
