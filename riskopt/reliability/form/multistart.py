"""This module starts FORM from several points (multistart), in order to find further design points.

One search follows the gradient to one design point, which need not be the nearest or the only one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array, Mask, Rows, chunks, dot, quiet, take
from riskopt.immutable import immutable
from riskopt.reliability.form.directional_search import crosses_within, nearest_crossings
from riskopt.reliability.form.hlrf import DesignPoints, form, iterate
from riskopt.reliability.limit_state import Surface

_DOMINANT_VARIABLES = 6  # So many variables are each tried as the dominant one.
_CROSSINGS = 8  # The centres for sampling are also sought from so many crossings of rays.
_CHUNK = 2048  # The starts of so many structures are held in memory at a time.
_NEARER_BY = 1e-4  # A design point replaces another only if it is this much nearer, so that rounding decides no tie.
_SAME_CENTRE = 0.3  # Design points within this distance of one another make one centre for sampling.
_DESCENT_STEPS = 6
_SAME_WAY = 0.9  # A start leads to the known design point if the cosine of the angle between them is above this.
_MIRROR_EXCESS = 1.5  # Mirror images are tested this much farther from the origin than their design point.

Starts = tuple[Rows, Array]
"""Starts are the positions of structures, which may recur, and a point for each, shape (coordinates, starts)."""


@immutable
class LocalDesignPoints:
    """This class holds any number of design points for each structure. Each is a local minimum of the distance.

    Attributes:
        rows: For each point, the position of its structure in the surface.
        points: The points, which take the place of the structures on the last axis.
    """

    rows: Rows
    points: DesignPoints

    @classmethod
    def joined(cls, parts: Sequence[LocalDesignPoints]) -> LocalDesignPoints:
        """Return the points of all the parts, in their order."""
        fields = ([getattr(part.points, name) for part in parts] for name in ("beta", "u", "alpha", "gradient_norm"))
        return cls(np.hstack([part.rows for part in parts]), DesignPoints(*map(np.hstack, fields)))

    def take(self, which: Rows | Mask) -> LocalDesignPoints:
        """Return some of the points."""
        return LocalDesignPoints(self.rows[which], self.points.take(which))


def nearest_design_points(surface: Surface, start: Array | None = None) -> DesignPoints:
    """Return the nearest design point of each structure that several starts lead to. The arguments are as in `form`."""
    return multistart(surface, start, mirrored=False)[0]


def multistart(surface: Surface, start: Array | None, mirrored: bool) -> tuple[DesignPoints, LocalDesignPoints]:
    """Return the nearest design point of each structure, and all design points that were reached, with repeats.

    After a first search from `start`, FORM is started anew with each important variable dominant, on each piece of the
    formula, from wherever a ray meets the limit state sooner. If `mirrored`, it also starts from the first point's
    mirror images, and from the end of the path of steepest descent.
    """
    nearest = form(surface, start)
    solved = np.flatnonzero(np.isfinite(nearest.beta))
    surface = replace(surface, coarse=True) if surface.corners == "accept" else surface  # These points only guide.
    unfinished = list[LocalDesignPoints]()
    reached = [LocalDesignPoints(solved, nearest.take(solved))]
    with quiet():
        for known in map(reached[0].take, chunks(np.arange(solved.size), _CHUNK)):
            rows, part = known.rows, surface.take(known.rows)
            starts = [_as_starts(rows, _dominant_variable_starts(known.points)), _as_starts(rows, _piece_starts(part))]
            if mirrored:
                starts += [mirror_images(surface, known), _as_starts(rows, _descent_start(part, known.points))]
            which, points = map(np.hstack, zip(*starts, strict=True))
            reached.append(search_from(surface, which, points, nearest.u, unfinished))
            _keep_nearest(nearest, reached[-1])
            median = part.median
            if (sooner := crosses_within(part, median, 0.99 * np.abs(nearest.beta[rows]))).any():
                crossings = nearest_crossings(part.take(sooner), median[sooner], 3)
                reached.append(search_from(surface, *_as_starts(rows[sooner], crossings)))
                _keep_nearest(nearest, reached[-1])
        if unfinished and (odd := _before_the_planes(LocalDesignPoints.joined(unfinished), reached, nearest)).rows.size:
            if surface.corners == "accept":
                reached.append(odd)
                _keep_nearest(nearest, odd)
            else:  # There is a failure region without a design point, so FORM has no answer.
                nearest.beta[odd.rows] = np.nan
    return nearest, LocalDesignPoints.joined(reached)


def _before_the_planes(
    stalled: LocalDesignPoints, reached: list[LocalDesignPoints], nearest: DesignPoints
) -> LocalDesignPoints:
    """Return each structure's nearest point of a stall that is likely, and that no tangent plane counts as failing."""
    stalled = stalled.take((stalled.points.beta > 0) & (stalled.points.beta < nearest.beta[stalled.rows] + 1))
    stalled = stalled.take(np.argsort(stalled.points.beta))
    planes, uncovered = LocalDesignPoints.joined(reached), np.ones(len(stalled.rows), dtype=bool)
    order = np.argsort(planes.rows, kind="stable")
    first, end = (np.searchsorted(planes.rows[order], stalled.rows, side) for side in ("left", "right"))
    for rank in range((end - first).max(initial=0)):
        plane = planes.points.take(order[np.minimum(first + rank, end - 1)])
        uncovered &= dot(plane.alpha, stalled.points.u) < plane.beta - _SAME_CENTRE
    stalled = stalled.take(uncovered)
    return stalled.take(np.unique(stalled.rows, return_index=True)[1])


def all_design_points(surface: Surface, known: DesignPoints) -> Array:
    """Find the distinct design points of one structure, as centres for importance sampling.

    Args:
        surface: The limit state of that one structure.
        known: The design point that FORM has found for it, if any.

    Returns:
        The points, nearest first, shape (points, coordinates).
    """
    surface = replace(surface, coarse=True)  # A centre needs few digits.
    with quiet():
        crossings = nearest_crossings(surface, surface.median, _CROSSINGS)
        starts = np.concatenate([_dominant_variable_starts(known), _piece_starts(surface), crossings])
        others = search_from(surface, *_as_starts(np.zeros(1, dtype=np.intp), starts)).points
    beta, u = np.concatenate([known.beta, others.beta]), np.hstack([known.u, others.u]).T
    points: list[Array] = []
    for index in np.argsort(np.abs(beta)):
        if np.isfinite(beta[index]) and all(np.linalg.norm(u[index] - point) > _SAME_CENTRE for point in points):
            points.append(u[index])
    return np.reshape(points, (len(points), surface.shape[0]))


def search_from(
    surface: Surface,
    rows: Rows,
    starts: Array,
    known: Array | None = None,
    stalled: list[LocalDesignPoints] | None = None,
) -> LocalDesignPoints:
    """Run FORM from each start that is finite, and return the design points of the searches that converge.

    A search is given up near to the design point that is `known` for its structure, shape (coordinates, structures).
    Those that end on the limit state without converging are added to `stalled`.
    """
    usable = np.isfinite(starts).all(axis=0)
    part = surface.take(rows[usable])
    if not part.rows.size:
        return LocalDesignPoints(rows[usable], DesignPoints.unknown(part.shape))
    # A formula with pieces can have distinct design points side by side, so there no search is given up.
    known = None if surface.limit_state.pieces else take(known, rows[usable])
    ends = LocalDesignPoints(rows[usable], DesignPoints.unknown(part.shape))
    points = iterate(part, starts.compress(usable, axis=1), part.median, 40, known=known, stalled=ends.points)
    if stalled is not None and (ended := np.isfinite(ends.points.beta)).any():
        stalled.append(ends.take(ended))
    return LocalDesignPoints(rows[usable], points).take(np.isfinite(points.beta))


def mirror_images(surface: Surface, known: LocalDesignPoints) -> Starts:
    """Return starts at those mirror images of design points that fail, although the tangent plane has them safe.

    The images are the point reflected in the origin, the point with one coordinate reversed, and the opposite end of
    that coordinate's axis. Only the most important coordinates are reversed.
    """
    points, dimension = known.points, surface.shape[0]
    radius = points.beta + _MIRROR_EXCESS
    # The axes are the coordinate, the image and the design point.
    chosen = np.arange(dimension)[:, None, None] == np.argsort(-np.abs(points.alpha), axis=0)[: 2 * _DOMINANT_VARIABLES]
    alpha = points.alpha[:, None]
    images = radius * np.hstack([-alpha, np.where(chosen, -alpha, alpha), chosen * -np.copysign(1.0, alpha)])
    safe_by_plane = (points.beta > 0) & ((images * alpha).sum(axis=0) < points.beta)
    image, column = np.nonzero(safe_by_plane & (surface.take(known.rows).value(images) <= 0))
    return known.rows[column], (images * (points.beta / radius))[:, image, column]


def _as_starts(rows: Rows, starts: Array) -> Starts:
    """Flatten points of the shape (starts, coordinates, rows), and pair each with its structure."""
    return np.tile(rows, len(starts)), starts.transpose(1, 0, 2).reshape(starts.shape[1], len(starts) * len(rows))


def _dominant_variable_starts(known: DesignPoints) -> Array:
    """Return starts in each of which another variable dominates, shape (starts, coordinates, structures).

    The variable that dominates the known design point needs none.
    """
    dimension, count = known.u.shape
    dominant = np.argsort(-np.abs(known.alpha), axis=0)[1 : _DOMINANT_VARIABLES + 1]
    starts = np.zeros((len(dominant), dimension, count))
    # The known point's other coordinates are kept in part, since a load seldom brings failure all by itself.
    starts[:] = 0.3 * known.u
    distance = np.copysign(0.95 * known.beta, np.take_along_axis(known.u, dominant, axis=0))
    np.put_along_axis(starts, dominant[:, None], distance[:, None], axis=1)
    return starts


def _descent_start(surface: Surface, known: DesignPoints) -> Array:
    """Return where short steps of steepest descent lead from the origin, shape (1, coordinates, structures).

    They follow a curved ridge, such as a resonance, which FORM's first long step leaves. The start is NaN where it
    lies near the known design point. A Python function is spared this.
    """
    u = np.zeros(surface.shape)
    for _ in range(0 if surface.limit_state.opaque else _DESCENT_STEPS):
        gradient = surface.value_and_gradient(u)[1]
        u -= gradient * (known.beta / _DESCENT_STEPS / np.sqrt(dot(gradient, gradient)))
    radius2 = dot(u, u)
    return np.where(dot(u, known.alpha) ** 2 < _SAME_WAY**2 * radius2, u, np.nan)[None]


def _piece_starts(surface: Surface) -> Array:
    """Return the design point of each piece of the formula, or NaN, shape (pieces, coordinates, structures)."""
    whole = surface.limit_state
    starts = np.zeros((len(whole.pieces), *surface.shape))
    for start, piece in zip(starts, whole.pieces, strict=True):
        part = replace(surface, limit_state=piece)
        points = iterate(part, np.zeros(part.shape), part.median, 10 if surface.corners == "accept" else 30)
        start[[whole.variables.index(name) for name in piece.variables]] = points.u
        start[:, ~(dot(points.u, points.u) > 0)] = np.nan
    return starts


def _keep_nearest(nearest: DesignPoints, candidates: LocalDesignPoints) -> None:
    """Overwrite the design point of each structure with its nearest candidate, if that is nearer to the origin."""
    nearer = np.flatnonzero(np.abs(candidates.points.beta) < np.abs(nearest.beta[candidates.rows]) - _NEARER_BY)
    nearer = nearer[np.argsort(np.abs(candidates.points.beta[nearer]))]
    rows, first = np.unique(candidates.rows[nearer], return_index=True)
    nearest.put(rows, candidates.points.take(nearer[first]))
