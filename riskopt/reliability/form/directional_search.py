"""This module looks for the limit state along rays from the origin. Such a directional search needs no derivatives."""

from functools import cache

import numpy as np

from riskopt.arrays import Array, Mask, chunks, slices
from riskopt.reliability.limit_state import Surface
from riskopt.tolerances import UNDERFLOW_INDEX

_RADII = (0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 12, 20, UNDERFLOW_INDEX)  # Each ray is tried at these distances.
_FEW_RAYS = 200  # Up to so many rays in all, a call costs more than its points do.
_CHUNK_COORDINATES = 500_000  # So many coordinates are held in memory at a time.


def nearest_crossings(surface: Surface, median: Array, count: int) -> Array:
    """Return the `count` nearest points at which rays cross the limit state, shape (count, coordinates, structures).

    A point is NaN where fewer rays cross it.
    """
    dimension, structures = surface.shape
    rays = _rays(dimension)
    crossings = np.full((count, dimension, structures), np.nan)
    for rows in slices(structures if dimension else 0, _CHUNK_COORDINATES // max(1, rays.size)):
        distance = _crossing_distances(surface.take(rows), rays, median[rows])
        for rank, ray in enumerate(np.argsort(distance, axis=0)[:count]):
            crossings[rank, :, rows] = rays[:, ray] * np.take_along_axis(distance, ray[None], axis=0)
    return crossings


def crosses_within(surface: Surface, median: Array, radius: Array) -> Mask:
    """Tell for each structure whether some ray ends on the other side of the limit state than the origin.

    Args:
        surface: The limit state of the structures.
        median: The value of g at the origin, shape (structures,).
        radius: The length of the rays, shape (structures,).
    """
    rays = _rays(surface.shape[0], 6)
    crossed = np.zeros(len(radius), dtype=bool)
    for rows in slices(len(radius), _CHUNK_COORDINATES // max(1, rays.size)):
        crossed[rows] = _crossed(surface.take(rows).value(rays[:, :, None] * radius[rows]), median[rows]).any(axis=0)
    return crossed


def worst_ray(surface: Surface, beta: Array) -> Array:
    """Return the end of the ray at which g is least, shape (coordinates, structures).

    Args:
        surface: The limit state of the structures.
        beta: The length of the rays, shape (structures,). Where it is negative, the greatest g is sought instead.
    """
    rays = _rays(surface.shape[0], 6)
    ends = np.empty(surface.shape)
    for rows in slices(len(beta), _CHUNK_COORDINATES // max(1, rays.size)):
        values = surface.take(rows).value(rays[:, :, None] * beta[rows]) * np.where(beta[rows] < 0, -1, 1)
        ends[:, rows] = rays[:, np.where(np.isnan(values), np.inf, values).argmin(axis=0)] * beta[rows]
    return ends


def _crossed(value: Array, median: Array) -> Mask:
    """Tell where a value of g lies on the other side of the limit state than the origin. NaN lies on neither side."""
    return np.where(median > 0, value <= 0, value > 0)


@cache
def _rays(dimension: int, oblique: int = 24) -> Array:
    """Return unit vectors, as columns, both ways along each axis and along `oblique` fixed random directions."""
    random = np.random.default_rng(0).standard_normal((dimension, oblique if dimension > 1 else 0))
    rays = np.hstack([np.eye(dimension), random / np.linalg.norm(random, axis=0)])
    return np.hstack([rays, -rays])


def _crossing_distances(surface: Surface, rays: Array, median: Array) -> Array:
    """Return the distance at which each ray first crosses the limit state, or NaN, shape (rays, structures)."""
    # For few structures the number of calls sets the time, so many distances are tried in one.
    together = surface.limit_state.is_plain and rays.shape[1] * surface.shape[1] <= _FEW_RAYS

    def first_crossed(distances: Array) -> tuple[Array, Array]:
        """Return the distance at which a ray has first crossed, or NaN, and the one before, of those given (rows)."""
        tried = chunks(distances[1:], len(distances) if together else 1)
        crossed = np.vstack([_crossed(surface.value(rays[:, None, :, None] * part), median) for part in tried])
        near, far = np.take_along_axis(distances, crossed.argmax(axis=0) + np.array([[[0]], [[1]]]), axis=0)
        return near, np.where(crossed.any(axis=0), far, np.nan)

    near, far = first_crossed(np.multiply.outer((0, *_RADII), np.ones((rays.shape[1], surface.shape[1]))))
    sections, rounds = (16, 2) if together else (2, 8)
    for _ in range(rounds):
        inner = near + np.multiply.outer(np.arange(sections) / sections, far - near)
        before, after = first_crossed(inner)
        near, far = np.where(np.isnan(after), inner[-1], before), np.where(np.isnan(after), far, after)
    return far
