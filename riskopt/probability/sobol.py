"""This module generates scrambled Sobol sequences, with the same points as `scipy.stats.qmc.Sobol`.

Importing `scipy.stats` takes longer than deriving the target for thousands of structures, so the usual few dimensions
are generated here.
"""

import warnings
from functools import cache

import numpy as np
from numpy.typing import NDArray

from riskopt.arrays import Array

BITS = 30
# Each dimension after the first has a primitive polynomial in binary, and first direction numbers (Joe and Kuo 2008).
_DIRECTIONS = {
    3: (1,),
    7: (1, 3),
    11: (1, 3, 1),
    13: (1, 1, 1),
    19: (1, 1, 3, 3),
    25: (1, 3, 5, 13),
    37: (1, 1, 5, 5, 17),
    41: (1, 1, 5, 5, 5),
    47: (1, 1, 7, 11, 19),
    55: (1, 1, 5, 1, 1),
    59: (1, 1, 1, 3, 11),
    61: (1, 3, 5, 5, 31),
    67: (1, 3, 3, 9, 7, 49),
    91: (1, 1, 1, 15, 21, 21),
    97: (1, 3, 1, 13, 27, 49),
    103: (1, 1, 1, 15, 7, 5),
    109: (1, 3, 1, 15, 13, 25),
    115: (1, 1, 5, 5, 19, 61),
    131: (1, 3, 7, 11, 23, 15, 103),
    137: (1, 3, 7, 13, 13, 15, 69),
    143: (1, 1, 3, 13, 7, 35, 63),
    145: (1, 3, 5, 9, 1, 25, 53),
    157: (1, 3, 1, 13, 9, 35, 107),
    167: (1, 3, 1, 5, 27, 61, 31),
    171: (1, 1, 5, 11, 19, 41, 61),
    185: (1, 3, 5, 3, 3, 13, 69),
    191: (1, 1, 7, 13, 1, 19, 1),
    193: (1, 3, 7, 5, 13, 19, 59),
    203: (1, 1, 3, 9, 25, 29, 41),
    211: (1, 3, 5, 13, 23, 1, 55),
    213: (1, 3, 7, 3, 13, 59, 17),
    229: (1, 3, 1, 3, 5, 53, 69),
    239: (1, 1, 5, 5, 23, 33, 13),
    241: (1, 1, 7, 7, 1, 61, 123),
    247: (1, 1, 7, 9, 13, 61, 49),
    253: (1, 3, 3, 5, 3, 55, 33),
}


def _direction_numbers(polynomial: int, first: tuple[int, ...]) -> list[int]:
    """Return all direction numbers of one dimension, from the first ones and the polynomial's recurrence."""
    numbers, degree = list(first), len(first)
    while len(numbers) < BITS:
        new = numbers[-degree]
        for back in range(1, degree + 1):
            new ^= (polynomial >> (degree - back) & 1) * (numbers[-back] << back)
        numbers.append(new)
    return numbers


@cache
def _all_direction_numbers() -> NDArray[np.int64]:
    """Return the direction numbers, shape (dimensions, bits)."""
    return np.array([[1] * BITS, *(_direction_numbers(*entry) for entry in _DIRECTIONS.items())])


def points(count: int, dimensions: int, random: np.random.Generator) -> Array:
    """Return scrambled Sobol points in the unit cube, shape (count, dimensions).

    Args:
        count: The number of points. Any count is unbiased, but a power of two spreads them best.
        dimensions: The number of coordinates.
        random: The generator from which the scrambling is seeded.
    """
    if dimensions > len(_DIRECTIONS) + 1:
        from scipy.stats import qmc

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return np.asarray(qmc.Sobol(dimensions, rng=random).random(count))
    (own,), places = random.spawn(1), np.arange(BITS)[::-1]
    numbers = _all_direction_numbers()[:dimensions] << places
    # The scrambling is a random shift and a random mixing of each binary digit with those before it (Matoušek 1998).
    shift = own.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (1 << places[::-1])
    mixing = np.tril(own.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32)) | np.eye(BITS, dtype=np.uint32)
    directions = (1 << places) @ (mixing @ (numbers[:, None] >> places[:, None] & 1) & 1)
    # In the order of the Gray code, each point differs from the last by one direction.
    order = np.arange(1, count)
    steps = np.vstack([shift, directions.T[np.log2(order & -order).astype(np.intp)]])
    return np.asarray(np.bitwise_xor.accumulate(steps)[:count] / 2**BITS)
