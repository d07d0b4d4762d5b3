"""This module computes the first-order probability that all limit states of any one cut set fail.

Each limit state is replaced by a plane, which makes every joint event a multinormal probability (Hohenbichler and
Rackwitz 1983). The union of the cut sets is written as a sum of disjoint products.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
from scipy import special

from riskopt.arrays import Array, dot, quiet
from riskopt.immutable import immutable
from riskopt.probability.multinormal import log_intersection, nearest_point
from riskopt.reliability.limit_state import Surface

CutSets = tuple[tuple[str, ...], ...]
"""Each cut set names limit states. The system fails if all limit states of any one cut set fail."""

_JOINT_POINT_TOLERANCE = 1e-4  # The search for a joint design point ends with a step that is shorter than this.


@immutable
class Plane:
    """This class holds a linearised limit state, which fails where alpha . u >= beta.

    Attributes:
        beta: The distance from the origin, shape (structures,).
        alpha: The unit normal, with a row for every variable of the batch, shape (variables, structures).
    """

    beta: Array
    alpha: Array

    def reversed_if(self, holds: bool) -> Plane:
        """Return the plane of the complementary event if `holds` is true, and otherwise this plane."""
        return Plane(-self.beta, -self.alpha) if holds else self


def disjoint_terms(cut_sets: CutSets) -> Iterator[dict[str, bool]]:
    """Yield events that exclude one another and together make up the failure of the system.

    Each event maps some limit states to True if they fail, and to False if they hold. Unlike inclusion and exclusion,
    this subtracts no term, and so loses no digits.
    """
    stack: list[tuple[CutSets, dict[str, bool]]] = [(cut_sets, {})]
    while stack:
        remaining, outcomes = stack.pop()
        if () in remaining:
            yield outcomes
        elif remaining:
            name = min(remaining, key=len)[0]
            stack.append((tuple(cut for cut in remaining if name not in cut), outcomes | {name: False}))
            stack.append((tuple(tuple(n for n in cut if n != name) for cut in remaining), outcomes | {name: True}))


def system_index(planes: Mapping[str, Plane], cut_sets: CutSets) -> Array:
    """Compute the index of a system from the sum of the probabilities of its disjoint terms.

    Args:
        planes: The plane of each limit state, by name.
        cut_sets: The cut sets of the system.

    Returns:
        The index, shape (structures,). It is NaN where that of any limit state in a cut set is.
    """
    terms = []
    unknown = np.isnan([planes[name].beta for cut in cut_sets for name in cut]).any(axis=0)
    for outcomes in disjoint_terms(cut_sets):
        signs = np.where(list(outcomes.values()), 1.0, -1.0)
        beta = np.where(unknown, 0.0, [planes[name].beta for name in outcomes]) * signs[:, None]
        terms.append(log_intersection(beta, np.array([planes[name].alpha for name in outcomes]) * signs[:, None, None]))
    with quiet():
        log_p = special.logsumexp(terms, axis=0)
    # The sum has too few digits to tell how near to 1 it is, but no cut set fails more often than the system.
    likeliest = reduce(np.minimum, (planes[cut[0]].beta for cut in cut_sets if len(cut) == 1), np.array(np.inf))
    return np.where(unknown, np.nan, np.minimum(-special.ndtri_exp(np.minimum(log_p, -1e-12)), likeliest))


def corner(planes: Sequence[Plane]) -> Array:
    """Return the joint design point of planes, which is the nearest beyond them all, shape (variables, structures)."""
    return nearest_point(np.array([plane.beta for plane in planes]), np.array([plane.alpha for plane in planes]))[0]


def at_joint_design_points(
    planes: Mapping[str, Plane],
    surfaces: Mapping[str, Surface],
    variables: Sequence[str],
    cut_sets: CutSets,
    holding: Collection[str] = (),
) -> dict[str, Plane]:
    """Linearise the limit states of each cut set at their joint design point, where they most likely fail together.

    Args:
        planes: The tangent plane of each limit state at its own design point, by name.
        surfaces: The limit states, by name.
        variables: The names of all variables of the batch, in the order of the rows of the normals.
        cut_sets: The cut sets of the system.
        holding: The limit states that must hold in the joint event, and not fail.

    Returns:
        The new planes, by name. A limit state in several cut sets takes its plane from the likeliest of them. Where the
        search does not converge, the given plane stays.
    """
    joint = dict(planes)
    nearest = {name: np.full(len(plane.beta), np.inf) for name, plane in planes.items()}
    for cut_set in cut_sets:
        tangents = {name: planes[name] for name in cut_set}
        u = corner([plane.reversed_if(name in holding) for name, plane in tangents.items()])
        converged = np.full(u.shape[1], len(cut_set) == 1)
        with quiet():
            for _ in range(40):
                if (converged | np.isnan(u).any(axis=0)).all():
                    break
                # Each limit state is linearised on its own surface, which need not pass through the joint point.
                feet = {name: _projection(plane, u) for name, plane in tangents.items()}
                tangents = {name: _tangent_plane(surfaces[name], variables, foot) for name, foot in feet.items()}
                step = corner([plane.reversed_if(name in holding) for name, plane in tangents.items()]) - u
                gaps = [np.abs(plane.beta - dot(plane.alpha, feet[name])) for name, plane in tangents.items()]
                on_surfaces = np.nan_to_num(gaps, posinf=0).max(axis=0) < 10 * _JOINT_POINT_TOLERANCE
                # The step is damped, since a full one oscillates on a curved surface.
                converged, u = (dot(step, step) < _JOINT_POINT_TOLERANCE**2) & on_surfaces, u + 0.7 * step
        for name, tangent in tangents.items():
            better = converged & np.isfinite(planes[name].beta + tangent.beta) & (dot(u, u) < nearest[name])
            nearest[name] = np.where(better, dot(u, u), nearest[name])
            old = joint[name]
            joint[name] = Plane(np.where(better, tangent.beta, old.beta), np.where(better, tangent.alpha, old.alpha))
    return joint


def _projection(plane: Plane, u: Array) -> Array:
    """Return the foot of the perpendicular from u to a plane, or u itself where the plane lies at infinity."""
    return np.asarray(u + np.nan_to_num(plane.beta - dot(plane.alpha, u), posinf=0, neginf=0) * plane.alpha)


def _tangent_plane(surface: Surface, variables: Sequence[str], u: Array) -> Plane:
    """Return the plane on which the linearisation of g at the points u is 0."""
    rows = [variables.index(name) for name in surface.limit_state.variables]
    value, gradient = surface.value_and_gradient(u[rows])
    gradient_norm, alpha = np.sqrt(dot(gradient, gradient)), np.zeros_like(u)
    alpha[rows] = gradient / -gradient_norm
    return Plane(dot(alpha, u) + value / gradient_norm, alpha)
