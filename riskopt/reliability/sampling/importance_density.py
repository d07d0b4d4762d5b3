"""This module builds the density for importance sampling: a mixture of standard normal ones around several centres.

The density is h(u) = sum of share * phi(u - centre). The failure probability is the mean of phi(u) / h(u) over points
drawn from h, with 0 for those that do not fail. Points are columns, and centres are rows.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value, bisect, dot
from riskopt.immutable import immutable

_MOST_ADDED_CENTRES = 40  # This bounds the centres beside the design points, each of which costs time at every point.
# A point whose squared distance exceeds the nearest failure's by this has 3,000 times less density, and is no centre.
_RELEVANT_SQUARED_DISTANCE = 16.0
_RAY_FRACTIONS = np.linspace(1 / 16, 1, 16)  # One evaluation at all of these finds where failure begins on a ray.


@immutable
class Mixture:
    """This class holds a mixture of standard normal densities.

    Attributes:
        centres: their means, shape (centres, coordinates).
        shares: their probabilities, which add up to 1.
    """

    centres: Array
    shares: Array

    @classmethod
    def around(cls, design_points: Array, failures: Array) -> Mixture:
        """Return a mixture that covers the design points and some other points that are known to fail.

        A centre covers the points beyond its tangent plane, and those just before it. The nearest failing point that is
        not covered becomes a further centre, until none is left. The shares follow the centres' probabilities by FORM.

        Args:
            design_points: shape (design points, coordinates).
            failures: shape (coordinates, points). At least one of the two must hold a point.
        """
        centres = list(design_points)
        squares = dot(failures, failures)
        nearest = min([squares.min(initial=np.inf), *(centre @ centre for centre in centres)])
        uncovered = failures[:, squares.argsort()[: np.count_nonzero(squares < nearest + _RELEVANT_SQUARED_DISTANCE)]]
        for centre in centres:
            uncovered = uncovered[:, centre @ uncovered < centre @ centre - 1.0]
        while uncovered.shape[1] and len(centres) < len(design_points) + _MOST_ADDED_CENTRES:
            centres.append(centre := uncovered[:, 0])
            uncovered = uncovered[:, centre @ uncovered < centre @ centre - 1.0]
        table = np.array(centres)
        # Design points that are far less likely than the nearest would only cost time.
        table = table[dot(table.T, table.T) < nearest + 2 * _RELEVANT_SQUARED_DISTANCE]
        logs = special.log_ndtr(-np.linalg.norm(table, axis=1))
        shares = np.exp(logs - logs.max())  # SciPy's softmax takes longer to check so few numbers than to sum them.
        return cls(table, _defensive(shares / shares.sum()))

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Return random points of this density, shape (coordinates, count)."""
        components = random.choice(len(self.shares), count, p=self.shares)
        points = random.standard_normal((self.centres.shape[1], count))
        points += self.centres.T if len(self.shares) == 1 else self.centres.T.take(components, axis=1)
        return points

    def _log_ratios(self, points: Array) -> Array:
        """Return log(share * phi(u - centre) / phi(u)), shape (centres, points)."""
        offsets = np.log(self.shares) - 0.5 * dot(self.centres.T, self.centres.T)
        return np.asarray(self.centres @ points + offsets[:, None])

    def log_weights(self, points: Array) -> Array:
        """Return log(phi(u) / h(u)), the logarithm of the importance weight, for each point (column)."""
        peak = (ratios := self._log_ratios(points)).max(axis=0)
        return np.asarray(-peak if len(ratios) == 1 else -peak - np.log(np.exp(ratios - peak).sum(axis=0)))

    def refitted(self, failures: Array, of_event: Value = 0.0) -> Mixture:
        """Return the mixture after one step of the cross-entropy method.

        Args:
            failures: its own failing points, as columns.
            of_event: the logarithms of the weights that the event gives them, as by evidence.
        """
        own = self.log_weights(failures)
        log_weights = own + np.maximum(of_event, -700)
        # Each point's weight is shared among the centres by their densities there, as in expectation-maximisation.
        weights = np.exp(self._log_ratios(failures) + own + log_weights - log_weights.max())
        totals = weights.sum(axis=1) + 1e-300
        weights /= totals[:, None]
        # A mean of few points in many dimensions is mostly noise, so a centre moves only part of the way to it.
        fraction = 1 / (1 + 2 * len(failures) * (weights**2).sum(axis=1))
        return Mixture(
            self.centres + fraction[:, None] * (weights @ failures.T - self.centres), _defensive(totals / totals.sum())
        )


def _defensive(shares: Array) -> Array:
    """Return the shares with a part spread evenly, so that a centre whose share is underrated still gets points."""
    return np.asarray(0.85 * shares + 0.15 / len(shares))


def _wide_sample(dimension: int, count: int, random: np.random.Generator) -> Array:
    """Return normal points around the origin, with standard deviations from a little to far above 1."""
    points = random.standard_normal((dimension, count))
    points *= np.linspace(1.2, 4.5, count)
    return points


def uncovered_failures(
    margin: Callable[[Array], Array], centres: Array, count: int, random: np.random.Generator
) -> Array:
    """Return the failing points (columns) of a wide pilot sample that the centres (rows) do not cover.

    Each is moved towards the origin, to about where failure begins.
    """
    points, squares = _wide_sample(centres.shape[1], count, random), dot(centres.T, centres.T)
    beyond = (centres @ points / (squares - 1.0)[:, None]).max(axis=0)
    far = np.sqrt(dot(points, points) / (squares.min() + _RELEVANT_SQUARED_DISTANCE))
    # A point that a centre covers, or that is too far out to matter, is drawn in until that is no longer so.
    points /= np.maximum(np.maximum(beyond, far), 1.0)
    points = points.compress(margin(points) <= 0, axis=1)
    if not points.shape[1]:
        return points
    points, fractions = points[:, np.argsort(dot(points, points))[:_MOST_ADDED_CENTRES]], _RAY_FRACTIONS
    fails = margin((points[:, :, None] * fractions).reshape(len(points), -1)).reshape(-1, len(fractions)) <= 0
    return np.asarray(points * fractions[fails.argmax(axis=1)])


def pilot_failures(margin: Callable[[Array], Array], dimension: int, count: int, random: np.random.Generator) -> Array:
    """Search for failure regions with a pilot sample that is much wider than the standard normal density.

    Only the sign of the margin is read, so neither a jump nor a misleading slope can hide a region.

    Args:
        margin: gives the margin at points (columns). Failure is a margin of 0 or less.
        dimension: the number of coordinates.
        count: the size of the sample.
        random: the source of the sample.

    Returns:
        The nearest failing points, each moved towards the origin to where failure begins; shape (dimension, points).
    """
    points = _wide_sample(dimension, count, random)
    points = points[:, margin(points) <= 0]
    if not points.shape[1]:
        return points
    # In many dimensions a single point is mostly noise, but their mean points at the region.
    mean = points.mean(axis=1, keepdims=True)
    points = np.hstack([points[:, np.argsort(dot(points, points))[: count // 10]], 9 * mean / np.linalg.norm(mean)])
    points = points[:, margin(points) <= 0]
    safe, failing = np.zeros(points.shape[1]), np.ones(points.shape[1])
    _, failing = bisect(lambda fraction: margin(points * fraction) <= 0, safe, failing, 6)
    return np.asarray(points * failing)
