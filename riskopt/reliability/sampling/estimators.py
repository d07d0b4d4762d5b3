"""This module estimates the probability of an event by sampling, and chooses the estimator from pilot samples.

Crude Monte Carlo serves where it is cheap. Otherwise importance sampling covers every failure region that FORM, a wide
pilot sample or a subset simulation has found. The subset simulation's points also test that cover: they are drawn
given failure, so their mean weight gives the estimator's second moment. Where the cover is poor, repeated subset
simulations give the estimate.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from riskopt import checkpoints
from riskopt.arrays import Array, quiet
from riskopt.immutable import immutable
from riskopt.reliability.sampling.importance_density import Mixture, pilot_failures, uncovered_failures
from riskopt.reliability.sampling.subset_simulation import subset_simulation

Estimator = Literal["crude", "importance", "subset"]

DIMENSIONS = 5_000  # No event with more coordinates is sampled. Every element's copy and every year's draw counts.
_BLOCK_SIZE = 1_000_000  # This bounds the points times the coordinates that are held in memory at once.
# Importance sampling counts as efficient below this relative variance of one point. A plane has about 1.2 beta.
_EFFICIENT_VARIANCE = 25.0
_RARE_INDEX = 2.5  # Where all design points lie beyond this, crude Monte Carlo is not worth a pilot sample.
Z_95 = 1.959964  # A 95 % confidence interval reaches so many standard deviations to either side.


@immutable
class SampledEvent:
    """This class describes an event in standard normal space, whose probability is to be sampled.

    Attributes:
        value: gives the margin at points (columns). The event happens where it is 0 or less.
        design_points: those that are known, shape (design points, coordinates). There may be none.
        given: an event that contains this one, and on which the probability is conditional.
        count: the mean of a Poisson number of independent trials. The probability is then that of the event happening
            in any of them.
        opposite: whether the complement of all the above is meant.
        log_weight: gives the logarithm of each point's weight in the probability. Evidence gives weights of mean 1.
        staged: maps points by the evidence once, and returns a function that evaluates `value` at them.
        factor: multiplies the probability, where one sample stands for so many like it.
    """

    value: Callable[[Array], Array]
    design_points: Array
    given: SampledEvent | None = None
    count: float | None = None
    opposite: bool = False
    log_weight: Callable[[Array], Array] | None = None
    staged: Callable[[Array], Callable[[], Array]] | None = None
    factor: float = 1.0


@immutable
class Effort:
    """This class says how precise an estimate should be, and how much work it may take.

    Attributes:
        cov: the target coefficient of variation of the probability, or of its complement if that is smaller.
        pilot: the size of a pilot sample.
        budget: the greatest number of evaluations times coordinates.
        evaluations: the greatest number of evaluations.
        cross_check: whether a subset simulation tests importance sampling even where that looks efficient.
        of_rarer: whether `cov` holds for the rarer of the event and its complement, or else for the event itself.
        skip_crude_pilot: whether to skip that sample where the design points lie far out, as suits a large class.
    """

    cov: float
    pilot: int = 4000
    budget: float = 6e8
    evaluations: float = 3e7
    cross_check: bool = True
    of_rarer: bool = True
    skip_crude_pilot: bool = False


@immutable
class SampleEstimate:
    """This class holds a sampled probability. If no point fell on one side, the index is infinite and `cov` unknown.

    Attributes:
        log_p: the logarithm of the probability of the event, or of its complement.
        cov: the coefficient of variation of that probability.
        estimator: the method that gave it.
        evaluations: the number of points at which the margin was evaluated.
        complement: whether `log_p` and `cov` belong to the complement.
        undefined: the share of the probability that comes from points at which the margin has no value.
    """

    log_p: float
    cov: float
    estimator: Estimator
    evaluations: int = 0
    complement: bool = False
    undefined: float = 0.0

    def _index(self, log_p: float) -> float:
        return float(special.ndtri_exp(min(log_p, -1e-16))) * (1 if self.complement else -1)

    @property
    def beta(self) -> float:
        """Return the generalised reliability index against the event."""
        return self._index(self.log_p)

    @property
    def of_event(self) -> tuple[float, float]:
        """Return the logarithm of the probability of the event itself, and its coefficient of variation."""
        if not self.complement:
            return self.log_p, self.cov
        p_complement = float(np.exp(self.log_p))
        return float(np.log1p(-p_complement)), self.cov * p_complement / (1 - p_complement) if p_complement else 0.0

    @property
    def beta_interval(self) -> tuple[float, float]:
        """Return the ends of the index's 95 % confidence interval."""
        low, high = sorted(self._index(self.log_p + side * Z_95 * self.cov) for side in (-1, 1))
        return low, high


def estimate(
    event: SampledEvent, effort: Effort, random: np.random.Generator, tick: Callable[[], None] = lambda: None
) -> SampleEstimate:
    """Estimate the probability of an event. A point at which the margin has no value counts as failing.

    Args:
        event: the event.
        effort: the precision to aim for, and the limits of the work.
        random: the source of the samples.
        tick: is called before each block of points, so that the caller can report progress or stop the work.

    Returns:
        The probability, with the precision that was reached and the share of the points without a value.
    """
    if event.opposite:
        result = estimate(replace(event, opposite=False), effort, random, tick)
        return replace(result, complement=not result.complement)
    with quiet():
        if event.count is not None:
            return _in_any_trial(estimate(replace(event, count=None), effort, random, tick), event.count)
        if event.given is None:
            sampled = _Sampler(event, effort, random, tick).run()
            if event.factor == 1:
                return sampled
            log_p, cov = sampled.of_event
            return replace(sampled, log_p=min(log_p + np.log(event.factor), 0.0), cov=cov, complement=False)
        effort = replace(effort, cov=0.7 * effort.cov)  # The errors of the two estimates add in squares.
        part = estimate(replace(event, given=None), effort, random, tick)
        whole = estimate(event.given, replace(effort, of_rarer=False), random, tick)
        (log_part, cov_part), (log_whole, cov_whole) = part.of_event, whole.of_event
        log_p = min(log_part - log_whole, 0.0) if log_whole > -np.inf else -np.inf
        cov, evaluations = float(np.hypot(cov_part, cov_whole)), part.evaluations + whole.evaluations
        return SampleEstimate(log_p, cov, part.estimator, evaluations, undefined=max(part.undefined, whole.undefined))


def _in_any_trial(one: SampleEstimate, count: float) -> SampleEstimate:
    """Return the estimate of 1 - exp(-count * p), from that of the probability p of failing in one trial."""
    log_p, cov = one.of_event
    mean_failures = float(count * np.exp(log_p))
    if mean_failures > 1:
        return replace(one, log_p=-mean_failures, cov=cov * mean_failures, complement=True)
    log_any = np.log(count) + log_p + np.log(special.exprel(-mean_failures))
    return replace(one, log_p=float(log_any), cov=cov / float(special.exprel(mean_failures)), complement=False)


@dataclass
class _Tally:
    """This class sums the weights of the failing points of a sample.

    Attributes:
        log_unit: the logarithm of the unit of the weights, which keeps them from underflowing.
        count: the number of all points, failing or not.
        total, squares: the sums of the weights and of their squares.
        undefined: the sum of the weights of the points at which the margin has no value.
    """

    log_unit: float = 0.0
    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    undefined: float = 0.0

    @property
    def log_p(self) -> float:
        return float(np.log(np.float64(self.total) / self.count) + self.log_unit)

    @property
    def relative_variance(self) -> float:
        """Return the variance of the estimate from a single point, divided by the squared probability."""
        return self.squares * self.count / self.total**2 - 1 if self.total else np.inf

    @property
    def cov(self) -> float:
        return float(np.sqrt(max(self.relative_variance, 0) / self.count))


class _Sampler:
    """This class chooses and runs the estimator of one event. A mixture of None stands for crude Monte Carlo."""

    def __init__(
        self, event: SampledEvent, effort: Effort, random: np.random.Generator, tick: Callable[[], None]
    ) -> None:
        self.event, self.effort, self.random, self.tick = event, effort, random, tick
        self.dimension = event.design_points.shape[1]
        self.most_evaluations = min(effort.evaluations, effort.budget / max(self.dimension, 1))
        self.evaluations = 0
        self.complement = False
        self.undefined = np.zeros(0, dtype=bool)  # This marks those of the last points at which there was no value.

    def margin(self, points: Array) -> Array:
        """Return the margins of what is being sampled, which is the complement once that has proved the rarer."""
        self.evaluations += points.shape[1]
        values = np.full(points.shape[1:], self.event.value(points))
        self.undefined = np.isnan(values)
        values[self.undefined] = -1e300
        return np.where(values > 0, -values, np.maximum(-values, 1e-300)) if self.complement else values

    def run(self) -> SampleEstimate:
        result = self._choose_and_estimate()
        return replace(result, evaluations=self.evaluations, complement=self.complement)

    def _choose_and_estimate(self) -> SampleEstimate:
        """Try the estimators from the cheapest to the most general, and finish with the first that suits the event."""
        effort, crude = self.effort, _Tally()
        if effort.skip_crude_pilot and (result := self._around_design_points()):
            return result
        self._draw(None, crude, effort.pilot)
        if crude.total > 0.5 * crude.count:
            self.complement, holding = True, crude.count - crude.total
            crude = _Tally(0.0, crude.count, holding, holding, crude.undefined)
            if self.event.log_weight:  # The weights of the points that hold were not kept.
                self._draw(None, crude := _Tally(), effort.pilot)
                holding = crude.total
            # A nearly certain event is known well enough already, unless its complement is asked for.
            if not (effort.of_rarer or crude.undefined) and np.sqrt(holding + 1) / crude.count < effort.cov / 5:
                return SampleEstimate(crude.log_p, crude.cov, "crude")
        if (
            crude.total >= 10
            and crude.relative_variance / effort.cov**2 < (200 if effort.cross_check else 10) * effort.pilot
        ):
            return self._finish(None, crude)
        if not self.dimension:
            return SampleEstimate(-np.inf, 0.0, "crude")

        failures = pilot_failures(self.margin, self.dimension, effort.pilot // 2, self.random)
        if not effort.cross_check and (len(self.event.design_points) or failures.size):
            mixture, tally = self._adapt(Mixture.around(self.event.design_points, failures))
            if tally.relative_variance < _EFFICIENT_VARIANCE:
                return self._finish(mixture, tally)
        log_subset, conditional = self._subset_simulation(max(effort.pilot // 2, 100))
        centres = self.event.design_points
        # In many dimensions a single failing point is mostly noise, so their mean stands in for a design point.
        if conditional.size and not len(centres) and self.dimension > 3:
            centres = conditional.mean(axis=1)[None]
        if not (len(centres) or failures.size or conditional.size):
            return SampleEstimate(-np.inf, np.inf, "subset")
        mixture, tally = self._adapt(Mixture.around(centres, np.hstack([failures, conditional])))
        if not conditional.size:
            return self._finish(mixture, tally)

        # Unlike the pilot sample's own variance, this one shows a failure region that the mixture hardly covers.
        predicted_variance = np.exp(
            special.logsumexp(mixture.log_weights(conditional)) - np.log(conditional.shape[1]) - tally.log_p
        )
        levels = 1 - log_subset / np.log(10)
        # With few variables many more samples are affordable, and subset simulation is more easily misled.
        subset_variance = 30 * levels**2 * (10 if self.dimension <= 5 else 0.2)
        subset_missed_a_region = tally.cov < 0.3 and tally.log_p > log_subset + 1.5
        if subset_missed_a_region or max(tally.relative_variance, predicted_variance) < subset_variance:
            return self._finish(mixture, tally, least_count=min(predicted_variance, subset_variance) / effort.cov**2)
        return self._repeat_subset_simulation(levels)

    def _around_design_points(self) -> SampleEstimate | None:
        """Return the estimate by importance sampling if the event is rare and that proves efficient, or else None."""
        centres, count = self.event.design_points, self.effort.pilot // 2
        if not len(centres) or self.event.log_weight or np.linalg.norm(centres, axis=1).min() < _RARE_INDEX:
            return None
        mixture = Mixture.around(centres, uncovered_failures(self.margin, centres, count // 2, self.random))
        self._draw(mixture, tally := _Tally(), count)
        return self._finish(mixture, tally) if tally.relative_variance < _EFFICIENT_VARIANCE else None

    def _subset_simulation(self, size: int) -> tuple[float, Array]:
        """Return the log-probability and the failing points of one run, resampled by the weights of any evidence."""
        log_p, conditional = subset_simulation(self.margin, self.dimension, size, self.random)
        if not (self.event.log_weight and conditional.size):
            return log_p, conditional
        log_weights = self.event.log_weight(conditional)
        if not np.isfinite(log_total := float(special.logsumexp(log_weights))):
            return -np.inf, conditional[:, :0]
        picks = self.random.choice(len(log_weights), len(log_weights), p=special.softmax(log_weights))
        return log_p + log_total - np.log(len(log_weights)), conditional[:, picks]

    def _draw(self, mixture: Mixture | None, tally: _Tally, count: int) -> Array:
        """Add `count` new points to the tally, and return those that fail."""
        self.tick()
        points = mixture.draw(count, self.random) if mixture else self.random.standard_normal((self.dimension, count))
        fails = self.margin(points) <= 0
        counted = fails | self.undefined
        points = points.compress(counted, axis=1)
        log_weights = mixture.log_weights(points) if mixture else np.zeros(points.shape[1])
        if self.event.log_weight and log_weights.size:
            log_weights = log_weights + self.event.log_weight(points)
        if mixture and not tally.total and np.isfinite(log_weights.max(initial=-np.inf)):
            tally.log_unit = float(log_weights.max())
        weights = np.exp(log_weights - tally.log_unit)
        tally.count += count
        tally.undefined += float(weights[self.undefined[counted]].sum())
        weights = weights[fails[counted]]
        tally.total, tally.squares = tally.total + float(weights.sum()), tally.squares + float(weights @ weights)
        return points if fails[counted].all() else points[:, fails[counted]]

    def _adapt(self, mixture: Mixture) -> tuple[Mixture, _Tally]:
        """Refit the mixture a few times or until it is efficient, and return it with the tally of its pilot sample."""
        count = self.effort.pilot if self.effort.cross_check else self.effort.pilot // 2
        for refits in range(5):
            tally = _Tally()
            failures = self._draw(mixture, tally, count)
            if tally.relative_variance < _EFFICIENT_VARIANCE or refits == 4:
                break
            if failures.size:
                mixture = mixture.refitted(failures, self.event.log_weight(failures) if self.event.log_weight else 0.0)
        return mixture, tally

    def _finish(self, mixture: Mixture | None, tally: _Tally, least_count: float = 0.0) -> SampleEstimate:
        """Add points until the tally has the target precision and `least_count` points, or the budget is spent."""
        block = max(100, _BLOCK_SIZE // max(self.dimension, len(mixture.shares) if mixture else 1, 1))
        while self.evaluations < self.most_evaluations:
            needed = (
                max(tally.relative_variance / self.effort.cov**2, least_count)
                if tally.total
                else 100 * self.effort.pilot
            )
            if tally.count >= needed:
                break
            more = min(1.1 * needed - tally.count, 10 * tally.count, block, self.most_evaluations - self.evaluations)
            tally = self._add_block(mixture, tally, int(more) + 1)
        undefined = tally.undefined / (
            tally.count - tally.total if self.complement and not mixture else tally.total or 1
        )
        return SampleEstimate(
            tally.log_p, tally.cov, "importance" if mixture else "crude", undefined=min(undefined, 1.0)
        )

    def _add_block(self, mixture: Mixture | None, tally: _Tally, count: int) -> _Tally:
        """Return the tally with `count` more points, as a step from which a queued job can resume."""

        def block() -> _Tally:
            self._draw(mixture, tally, count)
            return tally

        return checkpoints.step("samples", lambda: (mixture, tally, count, self.snapshot()), block, self)

    def snapshot(self) -> tuple[int, Any]:
        """Return the state that a checkpoint must keep."""
        return self.evaluations, self.random.bit_generator.state

    def restore(self, snapshot: tuple[int, Any]) -> None:
        """Go on from the state that a checkpoint has kept."""
        self.evaluations, self.random.bit_generator.state = snapshot

    def _repeat_subset_simulation(self, levels: float) -> SampleEstimate:
        """Return the mean of independent subset simulations, each of about so many levels.

        Their scatter gives the error, since a single run's own estimate of it is known to be too low.
        """
        size = int(np.clip(30 * levels / self.effort.cov**2 / 16, 1000, 4 * _BLOCK_SIZE / self.dimension))
        logs: list[float] = []
        undefined = 0.0
        while True:
            self.tick()
            log_p, conditional = self._subset_simulation(size)
            logs.append(log_p)
            self.margin(conditional[:, :200])  # This shows which share of the failing points has no value.
            undefined += float(self.undefined.mean()) if conditional.size else 0.0
            runs = np.exp(np.array(logs) - max(logs))
            cov = float(runs.std(ddof=1) / runs.mean() / np.sqrt(len(runs))) if len(runs) > 1 else np.inf
            if (len(runs) >= 12 and cov <= self.effort.cov) or (
                len(runs) >= 3 and self.evaluations >= self.most_evaluations
            ):
                break
        if np.isnan(cov):
            return SampleEstimate(-np.inf, np.inf, "subset")
        # With few runs, Student's t widens the confidence interval.
        cov *= float(special.stdtrit(len(runs) - 1, 0.975)) / Z_95 if len(runs) < 12 else 1.0
        return SampleEstimate(float(np.log(runs.mean()) + max(logs)), cov, "subset", undefined=undefined / len(runs))
