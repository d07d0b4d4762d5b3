"""This module runs the first-order reliability method (FORM) on a whole batch of structures at once.

The design point u is the point of the limit state g = 0 that is nearest to the origin of standard normal space, and the
index beta is its distance (Hasofer and Lind 1974). It is found by the Hasofer-Lind-Rackwitz-Fiessler (HL-RF) iteration.
Throughout this package, `median` is g at the origin, and points and gradients have the shape (coordinates, structures).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from riskopt import threads
from riskopt.arrays import Array, Mask, Rows, dot, quiet, slices, take
from riskopt.immutable import immutable
from riskopt.reliability.form.corners import corner_points
from riskopt.reliability.form.directional_search import nearest_crossings
from riskopt.reliability.limit_state import Surface
from riskopt.tolerances import UNDERFLOW_INDEX

BEYOND_RUNS = 10.0  # Of an index above this, a surrogate tells only that it is large.
_MAX_STALLS = 4  # A search is given up after so many steps that the line search has cut to nearly nothing.
_ON_THE_SURFACE = 0.1  # A search that stalls within this distance of the limit state has met a corner of it.
_HASTY_CUTS = 3  # Unless corners are solved for, a step on the surface is shortened at most so often.
_CUTS = 0.4 ** np.arange(1.0, 26)  # The line search tries these shares of a step in turn.
_TRIALS_AT_ONCE = 400  # So many points take hardly longer to evaluate than a single one does.
_CAPTURE_RADIUS = 0.2  # A search that comes this near to a known design point would only find it again.
_CHUNK = 8192, 33_333  # These are the least and the most structures that are solved at a time.
_CHUNK_COORDINATES = 200_000  # Up to so many coordinates in all, a larger chunk is faster.


class Searchable(Protocol):
    """This protocol names what the iteration needs of a limit state. `Surface` documents the members."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def tolerance(self) -> float: ...

    def take(self, which: Rows | Mask | slice) -> Self: ...

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]: ...


@immutable
class DesignPoints:
    """This class holds the answer of FORM for each structure.

    Attributes:
        beta: The index, shape (structures,). It is +inf where the structure cannot fail, -inf where it must, and NaN
            where no design point was found.
        u: The design point, shape (coordinates, structures).
        alpha: The unit normal there, which points into the failure domain, in the same shape.
        gradient_norm: The length of the gradient of g there, shape (structures,).
    """

    beta: Array
    u: Array
    alpha: Array
    gradient_norm: Array

    @classmethod
    def unknown(cls, shape: tuple[int, int]) -> DesignPoints:
        """Return points of the shape (coordinates, structures), of which none has been found yet."""
        return cls(np.full(shape[1], np.nan), np.zeros(shape), np.zeros(shape), np.full(shape[1], np.nan))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the design points of all the parts' structures, in their order."""
        names = "beta", "u", "alpha", "gradient_norm"
        return cls(*(np.hstack([getattr(part, name) for part in parts]) for name in names))

    def take(self, rows: Rows | Mask) -> DesignPoints:
        """Return a copy of the design points of some structures."""
        return DesignPoints(self.beta[rows], take(self.u, rows), take(self.alpha, rows), self.gradient_norm[rows])

    def put(self, rows: Rows | Mask | slice, other: DesignPoints) -> None:
        """Overwrite the design points of some structures with `other`, which has one for each of them."""
        self.beta[rows], self.gradient_norm[rows] = other.beta, other.gradient_norm
        self.u[:, rows], self.alpha[:, rows] = other.u, other.alpha


def form(surface: Surface, start: Array | None = None) -> DesignPoints:
    """Find one design point for each structure. It need not be the nearest, which `multistart` looks for.

    Args:
        surface: The limit state of the structures.
        start: Where the search starts, shape (coordinates, structures). By default that is the origin.
    """
    points = DesignPoints.unknown(surface.shape)
    u = np.zeros(surface.shape) if start is None else start
    parts = slices(len(u.T), int(np.clip(_CHUNK_COORDINATES // max(len(u), 1), *_CHUNK)))
    with quiet():
        threads.mapped(lambda rows: points.put(rows, _solve(surface.take(rows), u[:, rows])), parts)
    return points


def _solve(surface: Surface, start: Array) -> DesignPoints:
    """Run a short search, which solves nearly every structure, and try ever costlier remedies on the others."""
    median = surface.median
    stalled = DesignPoints.unknown(surface.shape)
    points = iterate(surface, start, median, iterations=30, stalled=stalled)
    at_corner = np.isfinite(stalled.beta) & (surface.corners != "solve")
    if surface.corners == "accept":
        points.put(at_corner, stalled.take(at_corner))

    def unsolved() -> Rows:
        return np.flatnonzero(np.isnan(points.beta) & ~np.isnan(median) & ~at_corner)

    if (rows := unsolved()).size:
        # Bounds on g may prove that the structure cannot fail, or that it must.
        low, high = surface.take(rows).bounds(UNDERFLOW_INDEX)
        points.beta[rows] = np.where(low > 0, np.inf, np.where(high <= 0, -np.inf, np.nan))
    if (rows := unsolved()).size and (corners := corner_points(surface.take(rows), median[rows])):
        points.put(rows, DesignPoints(*corners))
    if (rows := unsolved()).size:
        # Newton's method starts slightly off the origin, where the gradient may vanish by symmetry.
        offset = 0.01 * np.cos(np.arange(1.0, len(start) + 1))[:, None]
        points.put(rows, iterate(surface.take(rows), np.tile(offset, rows.size), median[rows], 100, newton=True))
    if (rows := unsolved()).size:
        # Where g is flat around the origin, rays find a start without any gradient.
        crossings = nearest_crossings(surface.take(rows), median[rows], 1)[0]
        points.put(rows, iterate(surface.take(rows), crossings, median[rows], iterations=300))
        if surface.limit_state.outputs:
            # No bound can prove that a surrogate never fails. Further runs of its program put that to the test.
            far = ~(dot(crossings, crossings) < BEYOND_RUNS**2) & (median[rows] > 0)
            points.beta[rows[far & np.isnan(points.beta[rows])]] = np.inf
    return points


def iterate(
    surface: Searchable,
    start: Array,
    median: Array,
    iterations: int,
    newton: bool = False,
    known: Array | None = None,
    stalled: DesignPoints | None = None,
) -> DesignPoints:
    """Run the HL-RF iteration (Rackwitz and Fiessler 1978) with two safeguards.

    With alpha = -grad g / |grad g|, the plain step leads to (alpha . u + g / |grad g|) alpha. It has a part across the
    surface, of length `gap`, and a part along it, the `tangent_step`. The latter is scaled by the curvature that the
    last step met (Barzilai and Borwein 1988), which cures both oscillation and slow convergence. A line search then
    shortens the step until it lowers an augmented Lagrangian.

    Args:
        surface: The limit state of the structures.
        start: The first point, shape (coordinates, structures).
        median: The value of g at the origin, shape (structures,).
        iterations: The most steps that are taken.
        newton: Whether all curvatures are computed instead, for the long flat valleys in which two design points are
            about to merge.
        known: A design point of each structure, in the shape of `start`. A search that comes near to it is given up.
        stalled: Receives the last points of the searches that end on the surface, but not at a design point.

    Returns:
        The design points, with an index of NaN where the search did not converge.
    """
    points = DesignPoints.unknown(surface.shape)
    rows = np.arange(surface.shape[1])
    active = np.ones(rows.size, dtype=bool)
    stalls = np.zeros(rows.size, dtype=np.intp)
    u = start
    g, gradient = surface.value_and_gradient(u)
    last_step = last_tangent_step = np.zeros(surface.shape)
    hasty = isinstance(surface, Surface) and surface.corners != "solve"
    for iteration in range(iterations):
        gradient_norm = np.sqrt(dot(gradient, gradient))
        alpha = gradient / -gradient_norm
        along, gap = dot(alpha, u), g / gradient_norm
        tangent_step = along * alpha - u
        error = dot(tangent_step, tangent_step) + gap * gap
        active &= np.isfinite(error + gradient_norm)
        if (done := (active & (error < surface.tolerance**2)).nonzero()[0]).size:
            solved = rows[done]
            points.beta[solved], points.gradient_norm[solved] = (along + gap)[done], gradient_norm[done]
            points.alpha[:, solved] = take(alpha, done)
            active[done] = False
        if hasty:
            ends = active & ((stalls > 0) | (iteration == iterations - 1)) & (np.abs(gap) < _ON_THE_SURFACE)
            if stalled is not None and ends.any():
                distance = np.copysign(np.sqrt(dot(u, u)), median[rows])
                stalled.put(rows[ends], DesignPoints(distance, u, u / distance, gradient_norm).take(ends))
            active &= ~ends
        if known is not None:
            active &= dot(away := u - known, away) > _CAPTURE_RADIUS**2
        if not (remaining := np.count_nonzero(active)):
            break
        if newton and isinstance(surface, Surface):
            step = gap * alpha + _newton_step(
                surface.hessian(u, gradient) * (along / gradient_norm)[:, None, None], alpha, tangent_step
            )
        else:
            step = gap * alpha + _barzilai_borwein(alpha, last_step, last_tangent_step - tangent_step) * tangent_step
        if remaining < 0.6 * active.size:  # Dropping the finished structures costs a copy, so it waits for many.
            kept = active.nonzero()[0]
            surface, known = surface.take(kept), take(known, kept)
            state = rows, stalls, active, u, step, tangent_step, along, gap, gradient_norm
            rows, stalls, active, u, step, tangent_step, along, gap, gradient_norm = (
                take(array, kept) for array in state
            )
        length2 = dot(step, step)
        last_step, u, g, gradient, share = _line_search(
            surface, u, step, length2, along + gap, gap, gradient_norm, active, hasty
        )
        last_tangent_step = tangent_step
        # At a corner every step is cut to nearly nothing, and the search would never end.
        stalls += share * share * length2 < (1e-3 if hasty else 1e-7) * np.minimum(length2, 1.0)
        active &= stalls < _MAX_STALLS
    np.multiply(points.beta, points.alpha, out=points.u, where=~np.isnan(points.beta))
    # An index whose sign contradicts g at the origin belongs to the far side of a failure domain.
    points.beta[(points.beta * np.sign(median) < -surface.tolerance) | np.isnan(median)] = np.nan
    return points


def _barzilai_borwein(alpha: Array, step: Array, change: Array) -> Array:
    """Return the inverse of the curvature that the last step met, or 1 unless that step ran mainly along the surface.

    `change` is how much the tangent step has shrunk over that step.
    """
    across2 = dot(alpha, step) ** 2
    along2 = dot(step, step) - across2
    curvature = dot(step, change) / along2
    return np.where(along2 > across2, 1 / np.minimum(np.maximum(curvature, 0.25), 1e3), 1.0)


def tangential(matrix: Array, alpha: Array) -> Array:
    """Project matrices, shape (structures, coordinates, coordinates), onto the planes with the unit normals alpha."""
    projection = np.eye(len(alpha)) - alpha.T[:, :, None] * alpha.T[:, None]
    return np.asarray(projection @ matrix @ projection)


def _newton_step(curvature: Array, alpha: Array, tangent_step: Array) -> Array:
    """Return Newton's step within the tangent plane, where `curvature` is the Hessian of g times beta / |grad g|.

    Each eigenvalue counts by its absolute value, so that the step leads away from a saddle point. The step is at most
    0.5 long in each principal direction.
    """
    eigenvalues, vectors = np.linalg.eigh(
        np.eye(len(alpha)) + np.nan_to_num(tangential(curvature, alpha), posinf=0, neginf=0)
    )
    components = np.einsum("nkl,kn->nl", vectors, tangent_step)
    components /= np.maximum(np.abs(eigenvalues), np.abs(components) / 0.5 + 1e-12)
    return np.asarray(np.einsum("nkl,nl->kn", vectors, components))


def _line_search(
    surface: Searchable,
    u: Array,
    step: Array,
    length2: Array,
    beta: Array,
    gap: Array,
    gradient_norm: Array,
    active: Mask,
    hasty: bool,
) -> tuple[Array, Array, Array, Array, Array]:
    """Shorten each step, whose squared length is `length2`, until it lowers the merit function.

    That is the augmented Lagrangian |u|^2 / 2 + gap (beta + gap). No step is longer than 6, or than |u| if greater.

    Returns:
        The step that is taken, its end, g and its gradient there, and the step's share of the proposed one. Where no
        step helps, g is NaN, which ends that search.
    """
    radius2 = dot(u, u)
    share = np.minimum(1.0, np.sqrt(np.maximum(radius2, 36.0) / length2))
    # The tolerance leaves room for rounding, which swamps the change in merit of a last, tiny step.
    merit = (0.5 + 100 * surface.tolerance**2) * radius2 + gap * (beta + gap) + 100 * surface.tolerance**2

    def too_far(rows: Rows | slice, end: Array, g: Array, gradient: Array) -> Mask:
        new_gap, gradient2 = g / gradient_norm[rows], dot(gradient, gradient)
        lower = 0.5 * dot(end, end) + new_gap * (beta[rows] + new_gap) <= merit[rows]
        accepted: Mask = lower & (gradient2 > 0) & (gradient2 < np.inf)
        return ~accepted

    step = step * share
    end = u + step
    g, gradient = surface.value_and_gradient(end)
    rows = (active & too_far(slice(None), end, g, gradient)).nonzero()[0]
    cheap = isinstance(surface, Surface) and surface.limit_state.is_plain
    cuts = 0
    while rows.size and cuts < len(_CUTS):
        # For few structures the number of calls sets the time, so several ever shorter steps are tried in one.
        limit = _HASTY_CUTS if hasty and cuts < _HASTY_CUTS else len(_CUTS)
        tried = _CUTS[cuts : min(cuts + max(cheap * _TRIALS_AT_ONCE // rows.size, 1), limit)]
        repeated, cut = np.tile(rows, len(tried)), np.repeat(tried, rows.size)
        shorter = cut * take(step, repeated)
        nearer = take(u, repeated) + shorter
        there = surface.take(repeated).value_and_gradient(nearer)
        refused = too_far(repeated, nearer, *there).reshape(len(tried), -1)
        cuts += len(tried)
        goes_on = refused.all(axis=0)
        # On the surface, so short a step is a stall, and need not be any shorter.
        stalls = goes_on & (hasty and cuts == _HASTY_CUTS) & (np.abs(gap[rows]) < _ON_THE_SURFACE)
        ends = (~goes_on | stalls).nonzero()[0]
        taken, ended = np.where(goes_on, len(tried) - 1, refused.argmin(axis=0))[ends] * rows.size + ends, rows[ends]
        share[ended] *= cut[taken] * ~stalls[ends]
        step[:, ended], end[:, ended] = take(shorter, taken), take(nearer, taken)
        g[ended], gradient[:, ended] = there[0][taken], take(there[1], taken)
        rows = rows[goes_on & ~stalls]
    g[rows] = np.nan
    return step, end, g, gradient, share
