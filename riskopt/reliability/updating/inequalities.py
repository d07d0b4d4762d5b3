"""This module conditions standard normal points on inequalities, by truncating one of their coordinates.

One axis leads into the region where all facts hold. A point's coordinate along it is mapped to the normal distribution
truncated to the interval in which they do, and the point's weight is the probability of that interval. So no point is
rejected, and the weights are continuous.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, dot
from riskopt.immutable import immutable
from riskopt.probability.multinormal import lattice, nearest_point
from riskopt.reliability.lifetime.root_finding import crossings
from riskopt.reliability.updating.evidence import per_point
from riskopt.reliability.updating.ray_search import LARGEST_RADIUS, ROOT_STEPS, Margins, approximate_design_points
from riskopt.tolerances import UNDERFLOW_INDEX

_TEST_POINTS = 128  # So many widely spread points test whether the facts also hold outside the intervals.


@immutable
class Truncation:
    """This class maps points into the region where some facts hold, which is about where normal . u > distance.

    Attributes:
        margins: gives the margins of the facts, shape (facts, points).
        axis: the direction along which points are moved, shape (coordinates, structures).
        normals: the unit normal of each fact's tangent plane, shape (facts, coordinates, structures).
        distances: those of the planes from the origin, shape (facts, structures).
        gradient_norm: the length of each margin's gradient at its plane, shape (facts, structures).
        inside: the likeliest point on the right side of all planes, shape (coordinates, structures).
    """

    margins: Margins
    axis: Array
    normals: Array
    distances: Array
    gradient_norm: Array
    inside: Array

    @classmethod
    def fit(cls, margins: Margins, facts: int, dimension: int, count: int) -> tuple[Truncation, Array]:
        """Return the map for `count` structures, and the gap of each.

        The gap is how far the log-density falls from `inside` to the likeliest test point at which the facts hold, but
        which the map cannot reach. It is infinite where there is no such point.
        """

        def margin_of_one_fact(points: Array, problems: Rows) -> Array:
            return margins(points, problems % count)[problems // count, np.arange(len(problems))]

        beta, alpha, gradient_norm = approximate_design_points(
            margin_of_one_fact, np.zeros((dimension, facts * count)), np.zeros(facts * count)
        )
        distances, normals = -beta.reshape(facts, count), -alpha.reshape(-1, facts, count).transpose(1, 0, 2)
        inside = np.clip(nearest_point(distances, normals)[0], -UNDERFLOW_INDEX, UNDERFLOW_INDEX)
        # Each fact turns the axis by its probability of not holding. The two bounds of a range must not cancel, so
        # normals that oppose that of the strictest fact are reversed.
        strictest = normals[distances.argmax(axis=0), :, np.arange(count)].T
        sides = np.where(np.einsum("fds,ds->fs", normals, strictest) < -0.3, -1.0, 1.0)
        axis = inside + np.einsum("fs,fds->ds", sides * np.maximum(special.ndtr(distances), 1e-9), normals)
        axis /= np.linalg.norm(axis, axis=0)
        gradient_norm = np.where(gradient_norm > 0, gradient_norm, 1.0).reshape(facts, count)
        truncation = cls(margins, axis, normals, distances, gradient_norm, inside)
        owner = np.tile(np.arange(count), _TEST_POINTS)
        points = np.repeat(2 * special.ndtri(lattice(_TEST_POINTS, dimension)), count, axis=1) + inside[:, owner] / 2
        along = dot(axis[:, owner], points)
        low, high = truncation._interval(points - axis[:, owner] * along, owner)
        missed = (margins(points, owner) > 0).all(axis=0) & ((along < low - 1e-3) | (along > high + 1e-3))
        gaps = np.where(missed, dot(points, points) - dot(inside, inside)[owner], np.inf) / 2
        return truncation, gaps.reshape(-1, count).min(axis=0)

    def __call__(self, v: Array, owner: Rows) -> tuple[Array, Array]:
        """Return the images of standard normal points (columns), and the logarithms of their weights."""
        axis = np.broadcast_to(per_point(self.axis, owner), v.shape)
        along = dot(axis, v)
        across = v - axis * along
        # Remote points weigh nothing and are slow to map, so they are drawn in. Typical ones lie at the square root.
        across *= np.minimum(1, (np.sqrt(len(v) - 1) + LARGEST_RADIUS) / np.linalg.norm(across, axis=0))
        low, high = self._interval(across, owner)
        # The image x has Phi(x) = Phi(low) Phi(-along) + Phi(high) Phi(along). It is computed in logarithms and from
        # the smaller tail, which keeps its digits however far out the interval lies.
        below, above = special.log_ndtr([low, high]), special.log_ndtr([-low, -high])
        shares = special.log_ndtr([-along, along])
        left, right = np.logaddexp(*(below + shares)), np.logaddexp(*(above + shares))
        image = np.where(left < right, 1, -1) * special.ndtri_exp(np.minimum(left, right))
        near, far = np.where(low > -high, above, below[::-1])
        # An empty interval gives no weight. Its middle keeps the limit states continuous for the search along a line.
        image = np.where(low < high, image, (low + high) / 2)
        return across + axis * image, np.where(low < high, near + np.log(-np.expm1(far - near)), -np.inf)

    def _interval(self, across: Array, owner: Rows) -> tuple[Array, Array]:
        """Return the ends of the interval in which all facts hold, on the line along the axis through each point."""
        axis, normals = np.broadcast_to(per_point(self.axis, owner), across.shape), self.normals[..., owner]
        cosines, scale = np.einsum("fdp,dp->fp", normals, axis), self.gradient_norm[:, owner]
        to_planes = (self.distances[:, owner] - np.einsum("fdp,dp->fp", normals, across)) / cosines
        ends = []
        for side, bounding in ((-1.0, cosines >= 0), (1.0, cosines < 0)):
            if not bounding.any():
                ends.append(np.full(len(owner), side * np.inf))
                continue

            def margin(distance: Array, which: Rows | slice, side: float = side, bounding: Array = bounding) -> Array:
                points = across[:, which] + axis[:, which] * (side * distance)
                scaled: Array = np.where(
                    bounding[:, which], self.margins(points, owner[which]) / scale[:, which], UNDERFLOW_INDEX
                )
                return np.asarray(scaled.min(axis=0))

            guesses = np.where(bounding, np.nan_to_num(side * to_planes), np.inf)
            slope = -np.abs(cosines[guesses.argmin(axis=0), np.arange(len(owner))])
            end = crossings(margin, guesses.min(axis=0), slope, -UNDERFLOW_INDEX, ROOT_STEPS)[0]
            ends.append(side * np.where(end < UNDERFLOW_INDEX, end, np.inf))
        return ends[0], ends[1]
