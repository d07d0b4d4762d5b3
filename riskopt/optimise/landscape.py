"""This module describes a piecewise smooth problem, and runs local searches that each keep to one piece of it.

A *switch* is a function that changes its sign where a formula changes its branch, such as `x - 4` for
`where(x > 4, ...)`. A *piece* is a part of the bounds in which no switch changes its sign. A *region* is a piece with
fixed values of the whole-number variables. Within a region the objectives and the constraints are smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array, Mask, Rows, quiet
from riskopt.immutable import immutable
from riskopt.optimise.evolution import Evaluate
from riskopt.optimise.local_search import polish
from riskopt.optimise.lockstep import in_lockstep
from riskopt.optimise.restoration import restore
from riskopt.optimise.space import Space

Subproblem = Callable[[Array, Array], tuple[Array, Array]]
"""Such a function turns the problem's objectives and constraints into those of one local search."""

_CLEARANCE = 1e-8  # A point is moved this far past a border or a constraint, so that rounding cannot put it back.
_INWARD_STEP = 0.1  # The slope at a border is taken over this share of a point's distance from its piece.


@immutable
class Landscape:
    """This class holds a piecewise smooth problem. All its methods take points of shape (points, variables).

    Attributes:
        evaluate: gives the objectives and the constraints of points.
        space: the variables and their bounds.
        switches: gives the switches of points, shape (points, switches).
        costly: whether every point takes time, and not only every call, so that fewer starts can be afforded.
    """

    evaluate: Evaluate
    space: Space
    switches: Callable[[Array], Array] = lambda points: points[:, :0]
    costly: bool = False

    def sides(self, points: Array) -> Array:
        """Return -1 where a switch is positive and 1 elsewhere, shape (points, switches). A row identifies a piece."""
        return np.where(self.switches(points) > 0, -1.0, 1.0)

    def regions(self, points: Array) -> Array:
        """Return a row for each point that identifies its region: its whole numbers, and then its sides."""
        return np.hstack([self.space.snapped(points)[:, self.space.whole], self.sides(points)])

    def _borders(self, sides: Array, points: Array) -> Array:
        """Return the borders of the piece with these sides as constraints, which are 0 or less within it."""
        return np.asarray(np.nan_to_num(sides * self.switches(points), nan=-1.0))

    def ranked(self, points: Array) -> Array:
        """Return the points in order, the best first."""
        return np.asarray(points[ranking(*self.evaluate(points))])

    def restored(self, points: Array, level: float = -_CLEARANCE, keep_active: bool = False) -> Array:
        """Move each point to where no constraint exceeds `level`, as far as `restore` can within its region."""
        sides = self.sides(points)

        def constraints(trials: Array) -> Array:
            return np.hstack([self._switches_and_negatives(trials), self.evaluate(trials)[1]])

        levels = np.hstack([_levels(sides), np.full((len(points), self.evaluate(points[:1])[1].shape[1]), level)])
        return restore(constraints, self.space.bounds, points, ~self.space.whole, levels, keep_active=keep_active)

    def _switches_and_negatives(self, points: Array) -> Array:
        """Return each switch with both signs, so that an upper limit on one of the two picks either side."""
        switches = np.nan_to_num(self.switches(points))
        return np.hstack([switches, -switches])

    def across_borders(self, points: Array) -> Array:
        """Return the nearest point beyond each border from each point. This finds a piece however narrow it is."""
        sides = self.sides(points)
        count = sides.shape[1]
        # Each row holds the present side of the one switch that is to be crossed, and 0 for the others.
        to_cross = np.tile(np.eye(count), (len(points), 1)) * np.repeat(sides, count, axis=0)
        starts = np.repeat(points, count, axis=0)
        moved = restore(
            self._switches_and_negatives, self.space.bounds, starts, ~self.space.whole, _levels(-to_cross), steps=25
        )
        return np.asarray(moved[(self.sides(moved) * to_cross < 0).any(axis=1)]) if count else starts

    def polished(self, starts: Array, subproblems: Sequence[Subproblem] = (), free: Mask | None = None) -> Array:
        """Return the local minimum that a search from each start reaches within that start's region.

        Args:
            starts: shape (starts, variables).
            subproblems: one for each start. By default every search solves the problem itself.
            free: the continuous variables that may change. By default all of them may.
        """
        free = ~self.space.whole if free is None else free
        if not (free.any() and len(starts)):
            return starts
        tasks = zip(starts, self.sides(starts), subproblems or [_unchanged] * len(starts), strict=True)
        searches = [partial(self._polish_one, free, *task) for task in tasks]
        return np.array(checkpoints.search("descents", lambda: starts, partial(in_lockstep, self.evaluate, searches)))

    def _polish_one(self, free: Mask, start: Array, sides: Array, subproblem: Subproblem, evaluate: Evaluate) -> Array:
        def completed(trials: Array) -> Array:
            points = np.tile(start, (len(trials), 1))
            points[:, free] = trials
            return points

        def evaluate_free(trials: Array) -> tuple[Array, Array]:
            values = (
                self._extrapolated(evaluate, sides, free, completed(trials))
                if len(sides)
                else evaluate(completed(trials))
            )
            return subproblem(*values)

        return np.asarray(completed(polish(evaluate_free, self.space.bounds[free], start[free])[None])[0])

    def _extrapolated(self, evaluate: Evaluate, sides: Array, free: Mask, points: Array) -> tuple[Array, Array]:
        """Evaluate points as if one piece went on linearly past its borders, and add those borders as constraints.

        A local search then meets no jump, and can converge to a minimum that lies on a border.
        """
        borders, bounds = self._borders(sides, points), self.space.bounds
        outside = np.flatnonzero((borders > 0).any(axis=1))
        if not outside.size:
            objectives, constraints = evaluate(points)
            return objectives, np.hstack([constraints, borders])
        nearest = points.copy()
        nearest[outside] = restore(
            partial(self._borders, sides), bounds, points[outside], free, -_CLEARANCE / 10, steps=12
        )
        inner = nearest[outside] + _INWARD_STEP * (nearest - points)[outside]
        usable = ((inner >= bounds[:, 0]) & (inner <= bounds[:, 1])).all(axis=1)
        usable[usable] = (self._borders(sides, inner[usable]) <= 0).all(axis=1) if usable.any() else False
        rows, tables = outside[usable], []
        for values in evaluate(np.vstack([nearest, inner[usable]])):
            tables.append(values[: len(points)].copy())
            with quiet():
                tables[-1][rows] += (values[rows] - values[len(points) :]) / _INWARD_STEP
        return tables[0], np.hstack([tables[1], borders])


def _levels(sides: Array) -> Array:
    """Return the limits on the switches and their negatives that keep points on these sides. A side of 0 is free."""
    return np.where(np.hstack([sides, -sides]) > 0, -_CLEARANCE, np.inf)


def _unchanged(objectives: Array, constraints: Array) -> tuple[Array, Array]:
    return objectives, constraints


def violation(constraints: Array) -> Array:
    """Return by how much each point (row) breaks its constraints in total. It is infinite where one is undefined."""
    return np.asarray(np.nan_to_num(np.maximum(constraints, 0).sum(axis=1), nan=np.inf, posinf=np.inf))


def ranking(objective: Array, constraints: Array) -> Rows:
    """Return the order of points by their violation and then by their objective. Of equals, the earlier comes first."""
    return np.lexsort((objective, np.where(np.isnan(objective), np.inf, violation(constraints))))


def firsts(rows: Array | Rows) -> Rows:
    """Return the positions, in rising order, at which each distinct row of a table first occurs."""
    return np.sort(np.unique(rows, axis=0, return_index=True)[1]) if rows.size else np.arange(len(rows))[:1]
