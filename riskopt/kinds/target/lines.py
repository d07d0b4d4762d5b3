"""This module finds the best lines between classes, by dynamic programming over a table of costs (Fisher 1958).

Structures are put in bins, in their order along an axis. A class is a run of bins, and has the cheapest index that life
safety accepts for it. Tables have the indices of an even grid on their last axis.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from riskopt.arrays import Array, Mask, Rows, chunks, quiet
from riskopt.engine import checkpoint
from riskopt.immutable import immutable

Edges = tuple[int, ...]
"""These are the first bin of each class, and then the number of bins."""

_ENUMERATED = 2_000  # Up to this many sets of lines along one axis are all tried.
_AT_ONCE = 2_000  # This many classes fit the processor's cache.
_STRIPS = 2_000_000  # At most this many classes are priced to try all sets of lines.


@immutable
class Costs:
    """This holds weighted costs by structure or bin, and by index. Positions count steps of the grid."""

    owner: Array
    society: Array | None  # It is the price of safety plus the lives lost, if the Life Quality Index holds for a class.
    barred: Array  # It is above 0 where a criterion for each structure rules the index out.
    least: Array  # This is the position of the least index that those criteria accept.

    def binned(self, bins: Rows, count: int, rows: Rows | slice = slice(None)) -> Costs:
        def summed(table: Array) -> Array:
            return np.column_stack([np.bincount(bins[rows], column[rows], count) for column in table.T]).astype(float)

        least = np.zeros(count)
        np.maximum.at(least, bins[rows], self.least[rows])
        return Costs(
            summed(self.owner), None if self.society is None else summed(self.society), summed(self.barred), least
        )

    def of_classes(self) -> Array:
        """Return the least cost of each class by its first bin and end. It is infinite if no index is accepted."""
        count = len(self.least)
        table, least = np.full((count + 1, count + 1), np.inf), np.zeros((count + 1, count + 1))
        least[:-1, 1:] = np.maximum.accumulate(np.triu(np.tile(self.least, (count, 1))), axis=1)
        owner, barred = _sums(self.owner), _sums(self.barred)
        society = None if self.society is None else _sums(self.society)
        for first, end in zip(*(chunks(ends, _AT_ONCE) for ends in np.triu_indices(count + 1, 1)), strict=True):
            lives = None if society is None else society[end] - society[first]
            table[first, end] = _cheapest(
                owner[end] - owner[first], lives, barred[end] > barred[first], least[first, end]
            )
        return table


def _sums(table: Array) -> Array:
    """Return for each bin the sum over the bins before it."""
    return np.cumsum(np.vstack([np.zeros(table.shape[1]), table]), axis=0)


def _around(table: Array, nodes: Rows) -> tuple[Rows, Array, Array, Array]:
    """Return the middle of three nodes in each row, and the value, slope and curvature of their parabola there."""
    middle = np.clip(nodes, 1, table.shape[1] - 2)
    below, value, above = (table[np.arange(len(table)), middle + step] for step in (-1, 0, 1))
    return middle, value, (above - below) / 2, above - 2 * value + below


def _minimum(table: Array, barred: Mask) -> Array:
    """Return the position of each row's minimum, which may lie between the nodes."""
    rows, last = np.arange(len(table)), table.shape[1] - 1
    best = np.where(barred, np.inf, table).argmin(axis=1)
    middle, _, slope, bend = _around(table, best)
    with quiet():
        vertex = np.where(bend > 0, middle - slope / bend, best)
    top = np.where(barred[rows, np.minimum(best + 1, last)], best, np.minimum(best + 1, last))
    return np.asarray(np.clip(vertex, np.maximum(best - 1, 0), top))


def _cheapest(owner: Array, society: Array | None, barred: Mask, least: Array) -> Array:
    lost = barred.all(axis=1)
    if society is not None:  # An index is barred while a higher one costs society less.
        least = np.maximum(least, _minimum(society, barred))
        allowed = np.where(barred, np.inf, society)
        barred = barred | (allowed > np.minimum.accumulate(allowed[:, ::-1], axis=1)[:, ::-1])
    position = np.maximum(_minimum(owner, barred), least)
    middle, value, slope, bend = _around(owner, np.round(position).astype(np.intp))
    return np.where(lost, np.inf, value + (position - middle) * (slope + bend * (position - middle) / 2))


def best_lines(table: Array, most: int) -> list[tuple[float, Edges]]:
    """Return the least cost and the edges for one class, for two and so on, from the cost of each possible class."""
    count = len(table) - 1
    totals, starts, found = np.where(np.arange(count + 1) == 0, 0.0, np.inf), [], []
    for _ in range(min(most, count)):
        options = totals[:, None] + table
        starts.append(options.argmin(axis=0))
        totals, edges = options.min(axis=0), [count]
        for start in reversed(starts):
            edges.insert(0, int(start[edges[0]]))
        found.append((float(totals[count]), tuple(edges)))
    return found


def best_table(costs: Costs, bins: Sequence[Rows], classes: Sequence[int]) -> tuple[list[Edges], bool]:
    """Return lines along two axes that run through the whole table, and whether all sets of them were tried.

    Otherwise the two axes take turns, from several starts, until neither can gain.
    """
    counts = [int(of_axis.max()) + 1 for of_axis in bins]

    @cache
    def strip(axis: int, first: int, end: int) -> Array:
        rows = np.flatnonzero((bins[axis] >= first) & (bins[axis] < end))
        return costs.binned(bins[1 - axis], counts[1 - axis], rows).of_classes()

    def across(axis: int, edges: Edges) -> tuple[float, Edges, Edges]:
        return checkpoint("across", lambda: (axis, edges), partial(best_across, axis, edges))

    def best_across(axis: int, edges: Edges) -> tuple[float, Edges, Edges]:
        table = np.sum([strip(axis, *span) for span in itertools.pairwise(edges)], axis=0)
        total, other = best_lines(table, classes[1 - axis])[-1]
        return (total, edges, other) if axis == 0 else (total, other, edges)

    sets = [math.comb(count - 1, wanted - 1) for count, wanted in zip(counts, classes, strict=True)]
    axis = int(np.argmin(sets))
    if sets[axis] <= _ENUMERATED and sets[axis] * classes[axis] * counts[1 - axis] ** 2 <= _STRIPS:
        inner = itertools.combinations(range(1, counts[axis]), classes[axis] - 1)
        return list(min(across(axis, (0, *cuts, counts[axis])) for cuts in inner)[1:]), True
    found = []
    for axis, even in itertools.product((0, 1), (False, True)):
        edges = best_lines(strip(1 - axis, 0, counts[1 - axis]), classes[axis])[-1][1]
        best = across(
            axis, tuple(counts[axis] * k // classes[axis] for k in range(classes[axis] + 1)) if even else edges
        )
        turn = 1 - axis
        while (better := across(turn, best[2] if turn else best[1]))[0] < best[0]:
            best, turn = better, 1 - turn
        found.append(best)
    return list(min(found)[1:]), False
