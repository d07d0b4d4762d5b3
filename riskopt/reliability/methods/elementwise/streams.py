"""This module gives each centre its own fixed stream of points, so that an estimate is smooth in the sizes.

A centre takes the first points of its stream. The last of them count less and less, so nothing jumps when its share
changes.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskopt.arrays import Array, Rows
from riskopt.immutable import immutable

BLOCKS = 16  # The error is judged from so many interleaved parts of a sample.
_POOL = 2**21  # A point is a stretch of so many fixed normal numbers.
_TAPER = 0.25  # The weights fall from 1 to 0 within this share of a centre's count, on either side of it.
_STEPS = np.sqrt([2.0, 3.0, 7.0]) % 1  # Multiples of these spread evenly, alone and together.


@cache
def _pool() -> Array:
    return np.random.default_rng(20_240).standard_normal(_POOL)


def _hashed(numbers: Rows, salt: int) -> Array:
    """Return a fixed number between 0 and 1 for each whole one, by the finaliser of SplitMix64."""
    bits = (numbers.astype(np.uint64) + np.uint64(1 + (salt << 48))) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


@immutable
class Streams:
    """This class holds some points of the streams.

    Attributes:
        centre: that of each point.
        rank: its place in the centre's stream.
        weight: its weight in a mean over all points.
    """

    centre: Rows
    rank: Rows
    weight: Array

    @classmethod
    def of(cls, shares: Array, count: float) -> Streams:
        """Return about so many points, which the centres divide by their shares."""
        wanted, first = shares * count, _hashed(np.arange(len(shares)), 0)
        counts = np.maximum(np.ceil(wanted * (1 + _TAPER) - first), 0).astype(np.intp)
        centre = np.repeat(np.arange(len(shares)), counts)
        rank = np.arange(len(centre)) - np.repeat(np.cumsum(counts) - counts, counts)
        weight = np.clip((1 + _TAPER - (rank + first[centre]) / wanted[centre]) / (2 * _TAPER), 0, 1)
        return cls(centre, rank, weight / count)

    def take(self, which: slice) -> Streams:
        """Return some of the points."""
        return Streams(self.centre[which], self.rank[which], self.weight[which])

    def uniform(self, salt: int) -> Array:
        """Return an independent number between 0 and 1 for each point. Each `salt` from 4 on gives others."""
        return _hashed(self.centre * 2**24 + self.rank, salt)

    def even(self, axis: int) -> Array:
        """Return numbers between 0 and 1 that spread evenly within each stream, on one of three axes."""
        return np.asarray(np.clip((_hashed(self.centre, 1 + axis) + self.rank * _STEPS[axis]) % 1, 1e-12, 1 - 1e-12))

    def normal(self, dimension: int, salt: int) -> Array:
        """Return independent standard normal numbers, shape (dimension, points)."""
        pool = _pool() if 4 * dimension < _POOL else np.random.default_rng(0).standard_normal(4 * dimension)
        offsets = (self.uniform(salt) * (len(pool) - dimension)).astype(np.intp)
        return np.ascontiguousarray(sliding_window_view(pool, dimension)[offsets].T)
