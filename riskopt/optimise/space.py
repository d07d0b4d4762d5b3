"""This module turns continuous and whole-number variables into the one box in which the searches work."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from riskopt.arrays import Array, Mask
from riskopt.immutable import immutable

DIFFERENCE_STEP = 1e-6  # Finite differences take this share of the bounds' width.


@immutable
class Axis:
    """This class holds the bounds of one variable, and whether it takes only whole numbers."""

    low: float
    high: float
    whole: bool = False
    ordered: bool = True  # Neighbouring values are alike, unlike named choices.


class Space:
    """This class maps the points of a search to the values of the variables.

    A positive variable with wide bounds is searched in logarithms, so that its small values are tried too. The bounds
    of a whole number are widened by almost a half, so that rounding gives all its values an equal share.

    Attributes:
        limits: the bounds of the values, shape (variables, 2).
        bounds: the bounds of the points of a search, in the same shape.
        whole, logarithmic: which variables are whole numbers, and which are searched in logarithms.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.whole: Mask = np.array([axis.whole for axis in axes])
        self.limits = np.array([(axis.low, axis.high) for axis in axes], dtype=float)
        self.logarithmic = np.array([not axis.whole and 0 < 30 * axis.low < axis.high for axis in axes])
        self.bounds = self.limits + 0.499 * np.outer(self.whole, [-1, 1])
        self.bounds[self.logarithmic] = np.log(self.bounds[self.logarithmic])

    @property
    def count(self) -> int:
        """Return the number of combinations of the whole-number variables."""
        return math.prod(int(axis.high - axis.low) + 1 for axis in self.axes if axis.whole)

    def combinations(self) -> Array:
        """Return all those combinations, shape (combinations, whole-number variables)."""
        steps = [np.arange(axis.low, axis.high + 1) for axis in self.axes if axis.whole]
        return np.array(list(itertools.product(*steps)), dtype=float)

    def snapped(self, points: Array) -> Array:
        """Return the points with their whole-number variables rounded."""
        return np.where(self.whole, np.round(points) + 0.0, points)

    def values(self, points: Array) -> Array:
        """Return the values of the variables that points of the search stand for, in the shape of the points."""
        values = self.snapped(points)
        values[..., self.logarithmic] = np.exp(values[..., self.logarithmic])
        return np.asarray(np.clip(values, *self.limits.T))


def first_population(bounds: Array, seed: int, least: int = 48) -> Array:
    """Return a Latin hypercube (McKay, Beckman and Conover 1979) within the bounds, shape (points, variables).

    It has ten points for each variable, and `least` or more: enough in one dimension to tell close minima apart.
    """
    count, random = max(least, 10 * len(bounds)), np.random.default_rng(seed)
    strata = random.permuted(np.tile(np.linspace(0, 1, count), (len(bounds), 1)), axis=1).T
    return np.asarray(bounds[:, 0] + strata * np.ptp(bounds, axis=1))


def apart(bounds: Array, ranked: Array, most: int, least: float) -> Array:
    """Pick good points that lie far from each other, and so perhaps near different minima.

    Args:
        bounds: the lower and upper bounds, shape (variables, 2).
        ranked: the candidates, shape (points, variables), the best first.
        most: the greatest number of points to pick.
        least: the share of the bounds' width by which any two must differ in some variable.
    """
    starts = [ranked[0]]
    for point in ranked:
        distance = np.abs(point - np.array(starts)) / np.ptp(bounds, axis=1)
        if len(starts) < most and distance.max(axis=1).min() > least:
            starts.append(point)
    return np.array(starts)


def valleys(ranked: Array) -> Array:
    """Return the points that are better than both their neighbours, of points of shape (points, 1), the best first."""
    ranks = np.argsort(ranked[:, 0])
    padded = np.pad(ranks, 1, constant_values=len(ranks))
    return np.asarray(ranked[np.sort(ranks[(ranks < padded[:-2]) & (ranks < padded[2:])])])
