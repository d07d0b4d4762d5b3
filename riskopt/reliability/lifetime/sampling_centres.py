"""This module places the importance-sampling centres and the direction of line sampling over the years.

Both follow from the design points of a few years. The period of a variable is the number of years between its renewals.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import field

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, Value
from riskopt.immutable import immutable
from riskopt.reliability.systems.margins import Layout

LASTING = 0  # This is the period of a variable that is never renewed.
# Design points are sought at these fractions of the span. They lie closer at first, where they move fastest.
_SPAN_FRACTIONS = np.array([0.0, 0.12, 0.45, 1.0])
_FARTHEST_CENTRE = 12.0  # Samples around a design point with a greater index would be wasted.
# Lines come to run among the variables of a period as the sum of their squared sensitivities rises through this range.
_LINE_SENSITIVITY = 0.004, 0.01


@immutable
class Space:
    """This class lays out one year's standard normal space, for structures with equal periods and elements.

    Attributes:
        places: the coordinates of each variable: a single one, or one for each element.
        periods: the period of each coordinate.
        layout: how the elements act together.
        elements: their number.
    """

    places: Mapping[str, slice]
    periods: Rows
    layout: Layout
    elements: int

    @classmethod
    def of(cls, periods: Mapping[str, int], independent: Collection[str], layout: Layout, elements: int) -> Space:
        """Return the space of variables with these periods. Each element has its own copy of the `independent` ones."""
        widths = [elements if name in independent else 1 for name in periods]
        places = {
            name: slice(end - width, end) for name, width, end in zip(periods, widths, np.cumsum(widths), strict=True)
        }
        return cls(places, np.repeat(np.array([*periods.values()], dtype=np.intp), widths), layout, elements)

    def among(self, coordinates: Mask) -> Space:
        """Return the space of those variables whose coordinates are chosen."""
        chosen = {name: place for name, place in self.places.items() if coordinates[place.start]}
        own = [name for name, place in chosen.items() if place.stop - place.start > 1]
        return Space.of(
            {name: self.periods[place.start] for name, place in chosen.items()}, own, self.layout, self.elements
        )

    def normals(self, variables: Sequence[str], alpha: Array) -> Array:
        """Return FORM's vectors in the coordinates of this space.

        FORM has one coordinate for each variable. It stands for the first element of a series, and otherwise for all
        elements together.

        Args:
            variables: the names of FORM's coordinates.
            alpha: the vectors, shape (variables, ...).

        Returns:
            Vectors of the same lengths, shape (coordinates, ...).
        """
        normals = np.zeros((len(self.periods), *alpha.shape[1:]))
        for name, values in zip(variables, alpha, strict=True):
            place = self.places[name]
            if self.layout == "series":
                normals[place.start] = values
            else:
                normals[place] = values / np.sqrt(place.stop - place.start)
        return normals

    def rows(self, variables: Sequence[str]) -> Rows:
        """Return the coordinate of each of these variables, which all elements must share."""
        return np.array([self.places[name].start for name in variables], dtype=np.intp)

    def mean_over_elements(self, vectors: Array) -> Array:
        """Return vectors of shape (coordinates, ...) with each element's entry replaced by the mean of all elements."""
        means = vectors.copy()
        for place in self.places.values():
            means[place] = vectors[place].mean(axis=0)
        return means


def ages_to_seek(age: Rows, years: int) -> Array:
    """Return the ages at which design points are sought.

    Args:
        age: that of each structure when the span begins, shape (structures,).
        years: the length of the span.

    Returns:
        The ages at the ends of a few years, from the first to the last, shape (centres, structures).
    """
    return np.asarray(age + 1 + np.round(_SPAN_FRACTIONS * (years - 1))[:, None])


@immutable
class Centres:
    """This class holds a few design points of each structure, each with its tangent plane alpha . u = beta.

    Attributes:
        beta: the indices, shape (centres, structures).
        alpha: the unit normals, shape (coordinates, centres, structures).
        ages: the age to which each belongs, shape (centres, structures).
        lost: for each structure, whether one of its limit states has no design point at all.
    """

    beta: Array
    alpha: Array
    ages: Array
    lost: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @classmethod
    def joined(cls, parts: Sequence[Centres]) -> Centres:
        """Return the centres of all parts together. The nearest one replaces those that are missing or too far out."""
        beta, alpha, ages = (
            np.concatenate([getattr(part, name) for part in parts], axis=-2) for name in ("beta", "alpha", "ages")
        )
        known = np.isfinite(beta)
        nearest = np.where(known, beta, np.inf).argmin(axis=0)
        picks = (
            np.where(known & (beta < _FARTHEST_CENTRE), np.arange(len(beta))[:, None], nearest),
            np.arange(beta.shape[1]),
        )
        return cls(
            np.where(known, np.maximum(beta, -_FARTHEST_CENTRE), 0.0)[picks],
            np.where(known, alpha, 0.0)[:, *picks],
            ages,
        )

    def take(self, which: Rows | slice) -> Centres:
        """Return the centres of some of the structures."""
        return Centres(self.beta[:, which], self.alpha[:, :, which], self.ages[:, which])

    def after_renewals(self, space: Space, events: Value) -> Array:
        """Return the design points, moved along their planes to where a renewed variable sets a record.

        A structure that has survived n draws of a load fails only at about the greatest of n + 1. The load's
        coordinates are raised to that level, and the variables that last give way by as much as keeps the point on its
        plane. `events` is the number of draws a year. The result has the shape of `alpha`.
        """
        points, past_plane = self.beta * self.alpha, np.zeros_like(self.beta)
        for period in np.setdiff1d(space.periods, [LASTING]):
            renewed = self.alpha * (space.periods == period)[:, None, None]
            length = np.linalg.norm(renewed, axis=0)
            record = -special.ndtri(1 / (1 + np.maximum(np.ceil(self.ages / period) * events, 1)))
            rise = np.maximum(record - length * self.beta, 0)
            points, past_plane = points + renewed * rise / np.maximum(length, 1e-3), past_plane + length * rise
        lasting = self.alpha * (space.periods == LASTING)[:, None, None]
        length = np.maximum(np.linalg.norm(lasting, axis=0), 1e-3)
        return np.asarray(points - lasting / length * np.minimum(past_plane / length, 3.0))

    def weights_of_lines(self, space: Space) -> dict[int, Array]:
        """Return for each period the weight, by structure, of the estimate from lines among its variables.

        The weights add up to 1. The variables that are renewed most often serve best, unless they hardly matter. A
        blend keeps the result smooth where that changes with the size.
        """
        squares = space.mean_over_elements(self.alpha) ** 2
        *faster, slowest = sorted(set(space.periods.tolist()) or {LASTING}, key=lambda period: period or np.inf)
        weights, rest = {}, np.ones(self.beta.shape[1])
        for period in faster:
            share = squares[space.periods == period].sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)
            weights[period] = rest * np.interp(
                np.sqrt(share.min(axis=0) * share.max(axis=0)), _LINE_SENSITIVITY, (0.0, 1.0)
            )
            rest = rest - weights[period]
        return weights | {slowest: rest}

    def line(self, space: Space, period: int) -> tuple[Array, Mask]:
        """Return the important direction among the variables of a period, and whether failure lies at both its ends.

        The direction is the mean of the centres' normals, of which those that point the other way are reversed. Its
        shape is (coordinates, structures).
        """
        normals = space.mean_over_elements(self.alpha) * (space.periods == period)[:, None, None]
        lengths = np.linalg.norm(normals, axis=0)
        longest = normals[:, lengths.argmax(axis=0), np.arange(normals.shape[2])]
        cosines = np.einsum("dks,ds->ks", normals, longest) / np.maximum(lengths * lengths.max(axis=0), 1e-300)
        opposed = cosines < -0.3
        direction = (normals * np.where(opposed, -1.0, 1.0)).sum(axis=1)
        direction += 1e-100 * (space.periods == period)[:, None]  # Any direction will do where FORM has found none.
        return direction / np.linalg.norm(direction, axis=0), (opposed & (lengths > 0.1)).any(axis=0)
