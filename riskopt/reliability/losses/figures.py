"""This module condenses a loss, given its failure, into figures that are passed on beside the indices.

A figure is smooth in the size, so curves interpolate it as they do an index. It is kept as its asinh, which is a
logarithm for large values, and a probability as its index.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, quiet, spread, take
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Evaluator
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Priced
from riskopt.reliability.lifetime.span import AGE, Measure, discount_factors
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.loss_formulas import LossFigure, LossFormulas
from riskopt.reliability.losses.failure_sample import DEPTHS, FailureSample
from riskopt.reliability.methods.interface import Assessments
from riskopt.reliability.problem import Problem

Figures = Mapping[tuple[str, Priced], Array]

# The fatalities are averaged between the probabilities of these normal scores, which smooths the steps of a sample.
_EDGES = special.ndtr(-np.linspace(-2.5, 5.5, 51))
_LEVELS = (_EDGES[:-1] + _EDGES[1:]) / 2
_COMMON = 1e-5  # The sample's own highest point is sought above this probability, below which it is mostly noise.
_NOISE = 0.01  # That point is lowered by this share, so that the smooth averages lead unless there is a corner.
_FOR_MEANS = 4  # A mean needs no more points on each line.
_STRAY = 0.01  # A loss may be undefined in this share of the failures.
_RAREST = 1e-12  # A probability given the failure is kept at this distance from 0 and 1.


@immutable
class WithLosses:
    """This class adds the figures of the problem's losses to what `others` gives for all limit states together."""

    problem: Problem
    others: Callable[[Assessments], Figures] | None

    def __call__(self, states: Assessments) -> Figures:
        """Return the figures, given the assessments of all limit states at the same sizes."""
        found = dict(self.others(states)) if self.others else {}
        for name, loss in self.problem.losses.items():
            if name in states:
                figures = _figures(self.problem, name, loss, states)
                found |= {(name, LossFigure(f"loss {key}")): figure for key, figure in figures.items()}
        return found


def means(figures: Figures, name: str, loss: LossFormulas, measure: Measure) -> dict[str, Array]:
    """Return the means of a loss by their symbols, with the years weighed as in a measure. NaN marks a missing one."""
    found = {}
    for symbol in loss.means:
        keys = [(name, LossFigure(f"loss {symbol} {weighed}")) for weighed in (measure, "lifetime")]
        found[symbol] = np.sinh(next((figures[key] for key in keys if key in figures), np.nan))
    return found


def fatalities(figures: Figures, name: str, loss: LossFormulas, finer: int) -> tuple[Array, Array, Array]:
    """Return numbers of deaths (first axis), the probability of reaching each given the failure, and their mean.

    They hold for the worst year. A continuous curve gets `finer` times its points, by interpolation.
    """

    def series(key: str, count: int) -> Array:
        return np.array([figures.get((name, LossFigure(f"loss {key} {k}")), np.nan) for k in range(count)])

    atoms = len(next(iter(loss.atoms.values()), ()))
    mean, share = np.sinh(series("year", 2))
    values, reached = [series("atom", atoms + 1)], [special.ndtr(-series("reached", atoms + 1))]
    if loss.continuous:
        knots, at = np.arange(len(_LEVELS)), np.linspace(0, len(_LEVELS) - 1, finer * (len(_LEVELS) - 1) + 1)
        blend = np.maximum(1 - np.abs(at[:, None] - knots), 0)
        values.append(np.tensordot(blend, series("level", len(_LEVELS)), 1))
        levels = np.exp(blend @ np.log(_LEVELS)).reshape(-1, *[1] * np.ndim(mean))
        reached.append(levels * (values[1] >= np.arcsinh(1.0)))  # The atom at 1 holds the chance of one death.
        size, ratio, alpha = series("peak", 3)
        values.append(size[None])
        reached.append(np.maximum(np.sinh(ratio), 0)[None] / np.maximum(np.sinh(size), 1) ** alpha)
    return np.maximum(np.sinh(np.concatenate(values)), 1), np.concatenate(reached) * share, mean * share


def _figures(problem: Problem, name: str, loss: LossFormulas, states: Assessments) -> dict[str, Array]:
    """Return the figures by name and structure. Where no failure is found, they are those of the median point."""
    surface, span = states[name].surface, problem.span
    count, evaluator = len(surface.rows), Evaluator.of(loss.formulas).take(surface.rows)
    at_median = dict.fromkeys(map(coordinate, problem.variables), np.float64(0)) | dict(surface.inputs)
    at_median |= {AGE: span.typical_age[surface.rows]} if span else {}
    median = np.nan_to_num([np.broadcast_to(value, count) for value in evaluator(at_median)], posinf=0, neginf=0)
    rates = {"lifetime": 0.0, **(span.discounts if span else {})}
    averages, atoms = np.repeat(median[None], len(rates), axis=0), np.ones((1, count))
    if loss.atoms:
        at_atoms = evaluator(at_median | {key: points[:, None] for key, points in loss.atoms.items()})[-1]
        atoms = np.vstack([atoms, np.fmax(at_atoms * atoms, 1)])
    alpha = spread(take(loss.alpha, surface.rows), count)
    toll = {} if loss.fatalities is None else _toll(median[-1:], np.ones((1, count)), atoms, alpha, np.ones(count))
    for sample in FailureSample.parts(problem, name, states):
        values, weights = sample.over_the_span(loss.formulas, _FOR_MEANS if span or not toll else DEPTHS)
        values = _defined(name, values, weights)
        yearly, sums = weights.sum(axis=1), (values * weights).sum(axis=2)
        found = yearly.sum(axis=0) > 0
        for position, rate in enumerate(rates.values()):
            factors = discount_factors(take(rate, sample.rows), sample.years)
            mean = (sums * factors).sum(axis=1) / np.maximum((yearly * factors).sum(axis=0), 1e-300)
            averages[position][:, sample.which[found]] = mean[:, found]
        if loss.fatalities is not None:
            deaths, shares, share = values[-1, 0], weights[0], np.ones(len(found))
            if span:
                powers = np.maximum(values[-1], 0) ** np.maximum(alpha[sample.which], 1)
                severity = (powers * weights).sum(axis=1) / np.maximum(yearly, 1e-300)
                year, share = _worst_year(name, states, sample, severity if AGE in loss.fatalities.symbols else 1.0)
                (deaths,), shares = sample.in_year([loss.fatalities], year)
                deaths = _defined(name, deaths, shares)
            for key, rows in _toll(deaths, shares, atoms[:, sample.which], alpha[sample.which], share).items():
                toll[key][:, sample.which[found]] = rows[:, found]
    figures = {
        f"{symbol} {measure}": np.arcsinh(averages[position, number])
        for position, measure in enumerate(rates)
        for number, symbol in enumerate(loss.means)
    }
    kept = {key: rows for key, rows in toll.items() if loss.continuous or key not in ("level", "peak")}
    return figures | {f"{key} {k}": row for key, rows in kept.items() for k, row in enumerate(rows)}


def _defined(name: str, values: Array, weights: Array) -> Array:
    """Return the values with 0 for the stray ones that are undefined, as a root is just before the limit state."""
    if (defined := np.isfinite(values)).all():
        return values
    undefined, whole = (part.reshape(-1, weights.shape[-1]).sum(axis=0) for part in (weights * ~defined, weights))
    if np.any(undefined > _STRAY * whole):
        raise AnalysisError(
            f"The loss of '{name}' has no value in some of its failures. Look for a root or logarithm of what can be "
            "negative, and bound that with max()."
        )
    return np.where(defined, values, 0.0)


def _worst_year(name: str, states: Assessments, sample: FailureSample, severity: Value) -> tuple[Rows, Array]:
    """Return the year in which probability times `severity` is greatest, and its probability over the greatest one."""
    span = sample.problem.span
    restored = span and span.afterwards.get(name) == "restored"
    hazard = sample.yearly if restored else states[name].life().take(sample.which).hazard
    year = np.nan_to_num(hazard * severity).argmax(axis=0)
    with quiet():
        return year, np.nan_to_num(np.take_along_axis(hazard, year[None], axis=0)[0] / hazard.max(axis=0), nan=1.0)


def _toll(deaths: Array, weights: Array, atoms: Array, alpha: Array, share: Array) -> dict[str, Array]:
    """Return the figures of the fatalities in series by name, from a weighted sample by point and structure."""
    weights = weights / np.maximum(weights.sum(axis=0), 1e-300)
    reached = [((deaths >= atom * (1 - 1e-9)) * weights).sum(axis=0) for atom in atoms[1:]]
    reached = [(deaths.clip(0, 1) * weights).sum(axis=0), *reached]
    order = np.argsort(-deaths, axis=0)
    sizes, shares = np.arcsinh(np.take_along_axis(deaths, order, axis=0)), np.take_along_axis(weights, order, axis=0)
    passed, sums = np.cumsum(shares, axis=0), np.cumsum(sizes * shares, axis=0)
    # Each structure's probabilities are moved into a range of their own, so that one search serves all.
    columns = np.arange(deaths.shape[1])
    within = np.searchsorted((passed + 2 * columns).T.ravel(), _EDGES[:, None] + 2 * columns) - len(deaths) * columns
    point = within.clip(0, len(deaths) - 1), columns
    integrals = sums[point] - sizes[point] * (passed[point] - _EDGES[:, None])
    # The averages round off a corner of the curve, so its highest point against the limit is kept too.
    ratios = np.maximum(np.sinh(sizes), 1) ** alpha * passed * (passed > _COMMON) * (sizes >= np.arcsinh(1.0))
    peak = ratios.argmax(axis=0), columns
    return {
        "year": np.arcsinh([(deaths * weights).sum(axis=0), share]),
        "atom": np.arcsinh(atoms),
        "reached": -special.ndtri(np.clip(reached, _RAREST, 1 - _RAREST)),
        "level": np.diff(integrals, axis=0) / np.diff(_EDGES)[:, None],
        "peak": np.array([sizes[peak], np.arcsinh(ratios[peak] * (1 - _NOISE)), alpha]),
    }
