"""This module finds the minima of functions of one variable, and the ranges in which a condition holds.

A typical function is the expected cost against the target index. It is first evaluated on a *scan*: a rising grid that
holds both bounds and both sides of each jump. Each minimum or root that the scan brackets is then refined.
"""

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Mask, Rows
from riskopt.optimise import chandrupatla

Function = Callable[[Array], Array]

INSIDE = 1e-3  # A step of this length from a bound or a jump shows whether the function falls from there.
_SPACING = 0.25  # The points of a scan lie about this far apart.
_ACCURACY = 2e-5  # A minimum is located to this distance.
_END_ACCURACY = 1e-7  # The end of a range is located to this distance.
_TIE = 1e-13  # This relative difference is a tie, since a cost that falls towards a bound can level out in rounding.


def scan(low: float, high: float, spacing: float = _SPACING) -> Array:
    """Return an even grid from `low` to `high`, with one more point just inside each bound."""
    points = np.linspace(low, high, max(7, round((high - low) / spacing) + 1))
    return np.insert(points, [1, -1], [low + INSIDE, high - INSIDE])


def valleys(function: Callable[[Array, Rows], Array], points: Array, values: Array) -> tuple[Array, Array]:
    """Find the interior local minima of many functions at once.

    Args:
        function: takes arguments and the number of the function for each, and returns the values.
        points: the scan, shape (points, 1) or (points, functions).
        values: the functions on the scan, shape (points, functions).

    Returns:
        The places of the minima and their values, each of shape (minima, functions). The column of a function that has
        fewer minima than another is filled with the first point of its scan.
    """
    points, middle = np.broadcast_to(points, values.shape), values[1:-1]
    lowest = (middle < values[:-2] - _TIE * np.abs(middle)) & (middle <= values[2:])
    column, step = lowest.T.nonzero()
    bracket, around = (np.array([table[step + k, column] for k in range(3)]) for table in (points, values))
    x, least = bracket[1].copy(), middle[step, column]
    wide = np.flatnonzero(np.diff(bracket, axis=0).min(axis=0) > _ACCURACY / 100)
    if wide.size:
        places, minima = chandrupatla.minima(function, bracket[:, wide], around[:, wide], column[wide], _ACCURACY)
        better = minima < least[wide]
        x[wide[better]], least[wide[better]] = places[better], minima[better]
    rank = np.arange(len(column)) - np.searchsorted(column, column)
    places, minima = (np.repeat(table[:1], rank.max(initial=-1) + 1, axis=0) for table in (points, values))
    places[rank, column], minima[rank, column] = x, least
    return places, minima


def with_valleys(function: Function, points: Array, values: Array) -> tuple[Array, Array]:
    """Return the points and values of one function's scan, with its local minima inserted."""
    places, minima = valleys(lambda x, _: function(x), points[:, None], values[:, None])
    points, first = np.unique(np.append(points, places), return_index=True)
    return points, np.append(values, minima)[first]


def argmin_on_grid(points: Array, values: Array) -> Array:
    """Return the grid point at which each function is least. A tie goes to the greatest, which is the safest index.

    Args:
        points: shape (points, 1) or (points, functions).
        values: the functions at those points, shape (points, functions).
    """
    lowest = values.min(axis=0)
    return np.asarray(np.where(values <= lowest + _TIE * np.abs(lowest), points, -np.inf).max(axis=0))


def ranges(excess: Function, points: Array, kept: Mask) -> Array:
    """Return the ranges in which a function is 0 or less, as rows of a lower and an upper end.

    Args:
        excess: the function.
        points: a scan, shape (points,).
        kept: whether the function is 0 or less at each of those points.
    """
    turns = np.diff(kept.astype(int), prepend=0, append=0)
    first, last = np.flatnonzero(turns > 0), np.flatnonzero(turns < 0) - 1
    ends = points[np.column_stack([first, last]).ravel()]
    beyond = points[np.clip(np.column_stack([first - 1, last + 1]).ravel(), 0, len(points) - 1)]
    # An end often is a point of the scan already: a minimum, or a side of a jump.
    near = ends + np.sign(beyond - ends) * _ACCURACY
    if (inexact := np.flatnonzero(np.abs(beyond - ends) > _ACCURACY)).size:
        inexact = inexact[excess(near[inexact]) <= 0]
    if inexact.size:
        ends[inexact] = chandrupatla.borders(excess, near[inexact], beyond[inexact], _END_ACCURACY)
    return np.asarray(ends.reshape(-1, 2))


def within(points: Array, spans: Array) -> Mask:
    """Tell for each point whether it lies in one of the ranges, which have shape (ranges, 2)."""
    return np.asarray(((points[:, None] >= spans[:, 0]) & (points[:, None] <= spans[:, 1])).any(axis=1))


def common(one: Array, other: Array) -> Array:
    """Return the intersection of two sets of ranges. All three have shape (ranges, 2)."""
    starts, ends = np.maximum.outer(one[:, 0], other[:, 0]), np.minimum.outer(one[:, 1], other[:, 1])
    return np.column_stack([starts[starts <= ends], ends[starts <= ends]])
