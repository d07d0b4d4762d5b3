"""This module adds up the failure regions of a limit state with several design points (multi-point FORM).

A load that can act either way is the usual cause. Each region is replaced by the half-space beyond its tangent plane,
and their union is bounded from above as a series system (Ditlevsen 1979).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, quiet
from riskopt.immutable import immutable
from riskopt.reliability.form.hlrf import DesignPoints, tangential
from riskopt.reliability.form.multistart import LocalDesignPoints, mirror_images, multistart, search_from
from riskopt.reliability.limit_state import Surface

_MAX_REGIONS = 24  # No more regions than these are counted for one structure.
_MIRROR_ROUNDS = 4  # New design points are mirrored so many times over.
_NEGLIGIBLE_EXCESS = 3.0  # A region adds nothing if its index exceeds the nearest one's by this much.
_SAME_POINT = 0.02  # Design points within this distance of one another are the same.
_FULL_CONVEXITY = 0.2  # A design point counts in full if 1 + beta k is at least this for each principal curvature k.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@immutable
class FailureRegions(DesignPoints):
    """This class holds the nearest design point of each structure, together with its further ones.

    Attributes:
        further: The further design points of all structures.
        shares: For each of those, the share of its probability that no nearer region has counted.
    """

    further: LocalDesignPoints
    shares: Array

    @classmethod
    def joined(cls, parts: Sequence[FailureRegions]) -> FailureRegions:
        """Return the failure regions of all the parts' structures, in their order."""
        firsts = np.cumsum([0, *(len(part.beta) for part in parts[:-1])])
        further = [
            LocalDesignPoints(p.further.rows + first, p.further.points) for p, first in zip(parts, firsts, strict=True)
        ]
        beta, u, alpha, gradient_norm, shares = (
            np.hstack([getattr(part, name) for part in parts])
            for name in ("beta", "u", "alpha", "gradient_norm", "shares")
        )
        return cls(beta, u, alpha, gradient_norm, LocalDesignPoints.joined(further), shares)

    def take(self, rows: Rows | Mask) -> FailureRegions:
        """Return a copy of the failure regions of some structures, which may recur."""
        nearest, chosen = super().take(rows), np.arange(len(self.beta))[rows]
        order = np.argsort(self.further.rows, kind="stable")
        first, end = (np.searchsorted(self.further.rows[order], chosen, side) for side in ("left", "right"))
        owner = np.repeat(np.arange(len(chosen)), end - first)
        which = order[first[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)]
        further = LocalDesignPoints(owner, self.further.points.take(which))
        return FailureRegions(
            nearest.beta, nearest.u, nearest.alpha, nearest.gradient_norm, further, self.shares[which]
        )

    def _sum_by_structure(self, values: Array) -> Array:
        """Add up values, one for each further design point, into the shape (structures,)."""
        return np.bincount(self.further.rows, values, len(self.beta)).astype(float)

    @cached_property
    def _added(self) -> Array:
        """Return the probability that each further region adds, in units of the nearest region's probability."""
        nearest = self.beta[self.further.rows]
        return np.asarray(
            self.shares * np.exp(special.log_ndtr(-self.further.points.beta) - special.log_ndtr(-nearest))
        )

    @property
    def several(self) -> Mask:
        """Tell for each structure whether its further regions add more than 1 % to its probability of failure."""
        return self._sum_by_structure(self._added) > 0.01

    @property
    def union(self) -> Array:
        """Return the index of all regions together, shape (structures,)."""
        added = self._sum_by_structure(self._added)
        index = -special.ndtri_exp(np.minimum(special.log_ndtr(-self.beta) + np.log1p(added), -1e-9))
        return np.where(added > 0, index, self.beta)

    def of_system(self, nearest: Array, further: Array) -> Array:
        """Return the index of a system of elements that can fail in any of the regions, shape (structures,).

        A system's indices may be low, so the probabilities of survival are multiplied, where `union` takes a sum.

        Args:
            nearest: The system's index if only the nearest region counted, shape (structures,).
            further: Its index if only one further region counted, for each further design point.
        """
        with quiet():
            log_safe = self._sum_by_structure(np.log1p(-self.shares * np.minimum(special.ndtr(-further), 1 - 1e-16)))
            return np.where(log_safe < 0, special.ndtri_exp(special.log_ndtr(nearest) + log_safe), nearest)


def all_regions(surface: Surface, start: Array | None = None) -> FailureRegions:
    """Find the failure regions of each structure. Where the origin fails, only the nearest design point counts.

    Args:
        surface: The limit state of the structures.
        start: Where the first search starts, shape (coordinates, structures). By default that is the origin.
    """
    nearest, further = multistart(surface, start, mirrored=True)
    further, shares = further.take(_are_further(further, nearest) & (nearest.beta[further.rows] > 0)), np.empty(0)
    if further.rows.size:
        with quiet():
            regions, ranking = _complete_by_mirroring(surface, nearest, further, np.unique(further.rows))
            further = regions.take(ranking[1:][ranking[1:] >= 0])
            shares = _uncounted_shares(regions.points, ranking) * _convexity(surface.take(further.rows), further.points)
    return FailureRegions(nearest.beta, nearest.u, nearest.alpha, nearest.gradient_norm, further, shares)


def _are_further(candidates: LocalDesignPoints, nearest: DesignPoints) -> Mask:
    """Tell which candidates differ from their structure's nearest design point, and are near enough to matter."""
    apart = np.linalg.norm(candidates.points.u - nearest.u[:, candidates.rows], axis=0) > _SAME_POINT
    return np.asarray(apart & (candidates.points.beta < nearest.beta[candidates.rows] + _NEGLIGIBLE_EXCESS))


def _complete_by_mirroring(
    surface: Surface, nearest: DesignPoints, new: LocalDesignPoints, rows: Rows
) -> tuple[LocalDesignPoints, Rows]:
    """Search from the mirror images of each new design point in turn, and return all points with their ranking."""
    regions = LocalDesignPoints(rows, nearest.take(rows))
    for _ in range(_MIRROR_ROUNDS):
        known, regions = len(regions.rows), LocalDesignPoints.joined([regions, new])
        ranking = _ranking(regions, rows)
        new = regions.take(ranking[ranking >= known])
        new = search_from(surface, *mirror_images(surface, new))
        if not (new := new.take(_are_further(new, nearest))).rows.size:
            break
    return regions, ranking


def _ranking(regions: LocalDesignPoints, rows: Rows) -> Rows:
    """Return the positions of the distinct design points of each of the rows, nearest first, shape (ranks, rows).

    Where a structure has fewer points than there are ranks, the position is -1.
    """
    ranks: list[Rows] = []
    unranked = np.argsort(regions.points.beta.round(9), kind="stable")
    columns, u = np.searchsorted(rows, regions.rows), regions.points.u
    while unranked.size and len(ranks) < _MAX_REGIONS:
        which, first = np.unique(columns[unranked], return_index=True)
        ranks.append(np.full(len(rows), -1))
        ranks[-1][which] = unranked[first]
        unranked = unranked[np.linalg.norm(u[:, unranked] - u[:, ranks[-1][columns[unranked]]], axis=0) > _SAME_POINT]
    return np.array(ranks)


def _uncounted_shares(points: DesignPoints, ranking: Rows) -> Array:
    """Return the share of its probability that each further region adds, rank by rank.

    By Ditlevsen's upper bound, a region adds its probability less its greatest overlap with any one nearer region.
    """
    shares = [np.empty(0)]
    for rank in range(1, len(ranking)):
        region, nearer = ranking[rank, ranking[rank] >= 0], ranking[:rank, ranking[rank] >= 0]
        correlation = np.einsum("ds,dks->ks", points.alpha[:, region], points.alpha[:, nearer])
        shares.append(1 - _overlap(points.beta[nearer], points.beta[region], correlation).max(axis=0))
    return np.concatenate(shares)


def _overlap(other: Array, beta: Array, correlation: Array) -> Array:
    """Return P(beyond the other plane | beyond this one), by Plackett's (1954) integral over arcsin(correlation).

    Args:
        other: The distances of the other planes, shape (planes, structures).
        beta: The distance of this plane, shape (structures,).
        correlation: The cosines between this plane's normal and theirs, shape (planes, structures).
    """
    end = np.arcsin(np.clip(correlation, -1, 1))[..., None]
    angle, a, b = end * (_NODES + 1) / 2, other[..., None], beta[..., None]
    log_density = -(a * a + b * b - 2 * a * b * np.sin(angle)) / (2 * np.cos(angle) ** 2) - special.log_ndtr(-b)
    return np.asarray(np.clip(special.ndtr(-other) + (np.exp(log_density) * end / (4 * np.pi)) @ _WEIGHTS, 0, 1))


def _convexity(surface: Surface, points: DesignPoints) -> Array:
    """Return a weight that falls from 1 at a clear minimum of the distance to 0 at a saddle point.

    With it the index has no jump where a change of size turns a design point into a saddle point.
    """
    if not surface.rows.size:
        return np.empty(0)
    curvature = surface.hessian(points.u, surface.value_and_gradient(points.u)[1])
    curvature = tangential(curvature * (points.beta / points.gradient_norm)[:, None, None], points.alpha)
    least = 1 + np.linalg.eigvalsh(np.nan_to_num(curvature, posinf=0, neginf=0))[:, 0]
    return np.asarray(np.clip(least / _FULL_CONVEXITY, 0, 1) ** 2)
