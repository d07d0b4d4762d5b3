"""This module finds the design points of a limit state by FORM, and its indices for one period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array, Rows, slices, take
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.form.cross_entropy import completed
from riskopt.reliability.form.failure_regions import FailureRegions, all_regions
from riskopt.reliability.form.hlrf import DesignPoints, form
from riskopt.reliability.form.multistart import nearest_design_points
from riskopt.reliability.form.sorm import second_order, with_curvature
from riskopt.reliability.form.stratification import DesignPointSearch, searched
from riskopt.reliability.limit_state import Corners, LimitState, Surface
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.series import series_index

Starts = Mapping[LimitState, Array]
"""The points from which FORM starts, by coordinate and structure."""
_SEARCHES: dict[str, DesignPointSearch] = {"first": form, "nearest": nearest_design_points, "all": all_regions}
# A search from many starts takes at most so many structures, and coordinates in all, at a time. Each such block is a
# checkpoint, and cores can share them. Smaller ones would each wait for their own slowest structure.
_BLOCK, _BLOCK_COORDINATES = 6144, 50_000
_SAME_COLLAPSE = 0.3  # Two collapses whose shared coordinates lie nearer together than this are one.


@immutable
class Form:
    """The settings of the search for design points.

    Attributes:
        regions: "first" keeps the design point that the gradient leads to. "nearest" and "all" start FORM again from
            many points, and keep the nearest design point or count every failure region.
        curvature: "full" is SORM. "faded" corrects FORM by SORM only as far as that correction is small.
        coarse: whether four digits of an index will do, as in a sum over many structures.
        corners: "solve" spares no effort at a corner of the limit state, and "skip" leaves it to integration. "accept"
            makes do with an approximate point there and wherever else FORM does not converge, as integration can.
    """

    regions: Literal["first", "nearest", "all"] = "first"
    curvature: Literal["none", "faded", "full"] = "none"
    coarse: bool = False
    corners: Corners = "solve"

    @property
    def approximate(self) -> bool:
        """Return whether the points only guide another method."""
        return self.corners == "accept"

    def search(self, surface: Surface, start: Array | None = None) -> DesignPoints:
        """Return the design points of a surface, searched from `start` or else from the median point."""
        block = min(_BLOCK, _BLOCK_COORDINATES // max(surface.shape[0], 1))
        if self.regions != "first" and len(parts := slices(len(surface.rows), block)) > 1:

            def of_part(index: int) -> DesignPoints:
                return self.search(surface.take(parts[index]), take(start, parts[index]))

            found = checkpoints.each("points", lambda: fingerprint([self, surface, start]), len(parts), of_part)
            return type(found[0]).joined(found)
        search, surface = _SEARCHES[self.regions], replace(surface, coarse=self.coarse, corners=self.corners)
        search = partial(with_curvature, search) if self.curvature == "faded" else search

        def compute() -> DesignPoints:
            points = searched(search, surface, start)
            return completed(surface, points, self.regions == "all") if self.approximate else points

        return checkpoints.step("form", lambda: fingerprint([self, surface, start]), compute)

    def assess(self, problem: Problem, name: str, inputs: Inputs, starts: Starts, rows: Rows | None) -> Assessment:
        """Return the design points of a limit state, with its indices for one event and without any observation."""
        surface = collapse_surface = problem.limit_states[name].at(inputs, rows)
        element = collapse = self.search(surface, starts.get(surface.limit_state))
        component = self.element_index(surface, element)
        if problem.follows_elements:  # One element only shows where failure is likely, and integration does the rest.
            return Assessment(surface, element, surface, element, component, component, component, problem.redundant)
        system = any_element = self._any_element(problem, surface, element, component)
        if problem.layout() == "ductile":
            collapse_surface = problem.collapse_states[name].at(inputs, rows)
            collapse = self.search(collapse_surface, starts.get(collapse_surface.limit_state))
        if problem.redundant:
            collapse, system = self.system_index(problem, name, collapse_surface, collapse)
        return Assessment(
            surface, element, collapse_surface, collapse, component, system, any_element, problem.redundant
        )

    def element_index(self, surface: Surface, points: DesignPoints) -> Array:
        """Return the index of one element, from its design points."""
        return second_order(surface, points) if self.curvature == "full" else _first_order(points)

    def system_index(
        self, problem: Problem, name: str, surface: Surface, points: DesignPoints
    ) -> tuple[DesignPoints, Array]:
        """Return the design points and the index of a system, from the points on its `collapse_states`."""
        if problem.follows_elements:
            return points, self.element_index(surface, points)
        if problem.layout() == "brittle":
            return _brittle_collapse(problem, name, surface, points)
        if problem.layout() == "ductile":
            full = self.curvature == "full"
            return points, second_order_of_collapse(problem, surface, points) if full else _first_order(points)
        return points, self._any_element(problem, surface, points, self.element_index(surface, points))

    def _any_element(self, problem: Problem, surface: Surface, points: DesignPoints, element: Array) -> Array:
        """Return the index of the first failure of any element."""
        if problem.system is None:
            return element
        own, elements = _own_variables(problem, surface), problem.system.elements[surface.rows]

        def in_series(beta: Array, at: DesignPoints, rows: Rows | slice) -> Array:
            return series_index(beta, (at.alpha[own] ** 2).sum(axis=0), elements[rows], self.coarse)

        if not isinstance(points, FailureRegions):
            return in_series(element, points, slice(None))
        further = points.further
        nearest = in_series(points.beta, points, slice(None))
        return np.minimum(
            points.of_system(nearest, in_series(further.points.beta, further.points, further.rows)), element
        )


def second_order_of_collapse(problem: Problem, surface: Surface, points: DesignPoints) -> Array:
    """Return the index by SORM on the `collapse_states`. A ductile system is curved across its copies too."""
    if problem.system and problem.layout() == "ductile":
        return second_order(surface, points, _own_variables(problem, surface), problem.system.elements[surface.rows])
    return second_order(surface, points)


def _own_variables(problem: Problem, surface: Surface) -> list[bool]:
    """Return for each coordinate whether every element has a copy of its own."""
    return [bool(problem.system and name in problem.system.independent) for name in surface.limit_state.variables]


def _first_order(points: DesignPoints) -> Array:
    return points.union if isinstance(points, FailureRegions) else points.beta


def _brittle_collapse(
    problem: Problem, name: str, surface: Surface, element: DesignPoints
) -> tuple[DesignPoints, Array]:
    bundle = problem.bundles[name]
    collapse = bundle.collapse(surface, element)
    if not isinstance(element, FailureRegions) or not element.further.rows.size:
        return collapse, collapse.beta
    further = bundle.collapse(surface.take(element.further.rows), element.further.points)
    # Regions that differ only in the elements' own variables lead to one collapse, which has counted them.
    shared = np.logical_not(_own_variables(problem, surface))
    apart = np.linalg.norm((further.u - collapse.u[:, element.further.rows])[shared], axis=0) > _SAME_COLLAPSE
    return collapse, element.of_system(collapse.beta, np.where(apart & ~np.isnan(further.beta), further.beta, np.inf))
