"""This module writes a structure's whole life as an event for sampling, with every draw and every rare event."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Hashable, Mapping
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, quiet, slices, spread
from riskopt.reliability.assessments import Assessment, Scale
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods import memory
from riskopt.reliability.methods.integration import design_points_at
from riskopt.reliability.methods.memory import HistoryMargin
from riskopt.reliability.methods.whole_paths import for_whole_lives
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import DIMENSIONS, SampledEvent
from riskopt.reliability.systems.cut_sets import CutSets, Plane, corner

_KNOTS = 12  # The design points of this many years serve the others.
_MISSED = 1e-3  # This share of the years with events has more of them than are drawn.
_CENTRES = 3_000  # About this many importance-sampling centres are kept at most.
_IN_CACHE = 200_000  # So many margins fit a processor's cache.
_LEAST_POINTS = 200  # No fewer points are worth a call.
_NO_EVENT = 1e300  # This is the margin against an event that does not occur.


class LifeHistories:
    """The life histories of one structure until an age, as points of one standard normal space.

    It assumes nothing of the limit states, unlike `lifetime`, and so can check that. Margins have the axes year, event
    within it, element and point. A single reference period counts as one year.

    Attributes:
        places: the coordinates of each variable, by year, event and element.
        thresholds: by limit state and year, the scores above which a first, a second, ... event occurs.
    """

    def __init__(self, problem: Problem, typical: Mapping[str, Assessment], scale: Scale, last: int) -> None:
        problem, typical = for_whole_lives(problem, typical)
        self.problem, self.typical, self.ages = problem, typical, np.arange(1.0, last + 1)
        self.surface = next(iter(typical.values())).surface
        row, system = self.surface.rows[0], problem.system
        self.layout = problem.layout(scale)
        self.elements = int(system.elements[row]) if system and self.layout != "one" else 1
        self.own = system.independent if system else ()
        self.periods = {n: int(period[row]) for n, period in problem.span.periods.items()} if problem.span else {}
        self.dimension = 0
        self.places: dict[Hashable, Rows] = {}
        self.thresholds: dict[str, Array] = {}
        for name in typical:
            if name in problem.rates:
                self._add_events(name)
            for variable in problem.limit_states[name].variables:
                self._add_variable(name, variable)

    def _add(self, key: Hashable, *shape: int) -> None:
        self.places[key] = self.dimension + np.arange(math.prod(shape)).reshape(shape)
        self.dimension += math.prod(shape)

    def _key(self, name: str, variable: str) -> Hashable:
        of_event = name in self.thresholds and (variable in self.periods or not self.problem.span)
        return (name, variable) if of_event else variable

    def _add_events(self, name: str) -> None:
        inputs = {AGE: self.ages, **self.surface.inputs}  # Without time, a size may have that name.
        rates = spread(self.problem.mean_events(name, inputs, self.surface.rows), len(self.ages))
        counts = np.arange(min(rates.max() + 5 * np.sqrt(rates.max()) + 6, DIMENSIONS))
        more = special.pdtrc(counts, rates.max()) > -_MISSED * np.expm1(-rates.max())
        self.thresholds[name] = -special.ndtri(special.pdtrc(counts[: max(1, np.count_nonzero(more))], rates[:, None]))
        self._add((name,), len(self.ages), 1, 1)

    def _add_variable(self, name: str, variable: str) -> None:
        key, copies = self._key(name, variable), self.elements if variable in self.own else 1
        if key != variable:
            self._add(key, *self.thresholds[name].shape, copies)
        elif key not in self.places:
            period = self.periods.get(variable)
            self._add(key, math.ceil(len(self.ages) / period) if period else 1, 1, copies)
            if period:
                self.places[key] = self.places[key][np.arange(len(self.ages)) // period]

    @property
    def first_places(self) -> dict[str, int]:
        """Return the first coordinate of each variable, by name."""
        return {key: int(place.flat[0]) for key, place in self.places.items() if isinstance(key, str)}

    @property
    def of_each_year(self) -> Rows:
        """Return the coordinates that a year shares with no other, shape (years, coordinates)."""
        own = [place for key, place in self.places.items() if not isinstance(key, str) or self.periods.get(key) == 1]
        return np.hstack(
            [np.empty((len(self.ages), 0), np.intp), *(place.reshape(len(self.ages), -1) for place in own)]
        )

    def margins(self, points: Array, severe: Array | None = None, first: int = 0) -> dict[str, Array]:
        """Return each limit state's least margin in a year, shape (years, points), at points in columns.

        Args:
            severe: values for the coordinates `of_each_year`, shape (coordinates, points). Every year is then tried
                under those, after the points' own earlier years.
            first: the first year that is wanted, from 0.
        """
        found = {}
        for name, margin_of in (self._margins if severe is None else self._margins_after_a_past).items():
            start = 0 if margin_of.reads_earlier_years else first
            least = np.empty((len(self.ages) - start, points.shape[1]))
            for part in slices(points.shape[1], max(_IN_CACHE // (len(least) * self.elements), _LEAST_POINTS)):
                loads = None if severe is None else severe[:, part]
                least[:, part] = self._least_margin(name, margin_of, points[:, part], loads, start)
            found[name] = least[first - start :]
        return found

    def _least_margin(
        self, name: str, margin_of: HistoryMargin, points: Array, severe: Array | None, first: int
    ) -> Array:
        """Return the least margin among the events of each year from the `first` on, as `margins` describes it."""

        def of_year(place: Rows) -> Array:
            if severe is not None and self._among_severe[place.flat[0]] >= 0:
                return severe[self._among_severe[place[:1]]]
            return points[place[first:] if len(place) > 1 else place]

        places = {coordinate(v): self.places[self._key(name, v)] for v in self.problem.limit_states[name].variables}
        inputs = {u: of_year(place) for u, place in places.items()}
        past = None if severe is None else {u: points[place] for u, place in places.items() if margin_of.remembers(u)}
        margin = margin_of({AGE: self.ages[first:, None, None, None], **self.surface.inputs, **inputs}, past)
        if name in self.thresholds:
            scores = of_year(self.places[name,][..., 0])
            margin = np.where(scores > self.thresholds[name][first:, :, None], margin, _NO_EVENT)
        return np.asarray(margin[:, 0] if margin.shape[1] == 1 else margin.min(axis=1))

    @cached_property
    def _among_severe(self) -> Rows:
        """Return each coordinate's place among those of its year, or -1 if it lasts longer."""
        position = np.full(self.dimension, -1)
        position[self.of_each_year] = np.arange(self.of_each_year.shape[1])
        return position

    @cached_property
    def _margins(self) -> dict[str, HistoryMargin]:
        return {name: HistoryMargin.of(self.problem, name, self.layout, self.surface.rows) for name in self.typical}

    @cached_property
    def _margins_after_a_past(self) -> dict[str, HistoryMargin]:
        rows = self.surface.rows
        return {name: HistoryMargin.of(self.problem, name, self.layout, rows, apart=True) for name in self.typical}

    def failure(self, cut_sets: CutSets, first: int, rare_before: bool) -> SampledEvent:
        """Return the event that a cut set fails from the year `first` on (counted from 0), given none before.

        Where an earlier failure is `rare_before`, it is not worth sampling how likely the structure was to get so far.
        """

        def value(points: Array) -> Array:
            margin = memory.system_margin(self.problem, self.margins(points), cut_sets)
            return np.asarray(
                np.maximum(margin[first:].min(axis=0), reversed_margin(margin[:first].min(axis=0, initial=np.inf)))
            )

        def stood(points: Array) -> Array:
            return reversed_margin(
                memory.system_margin(self.problem, self.margins(points), cut_sets)[:first].min(axis=0)
            )

        given = None if rare_before or not first else SampledEvent(stood, self.centres(cut_sets, np.arange(first)))
        return SampledEvent(value, self.centres(cut_sets, np.arange(first, len(self.ages))), given)

    def outcomes(self, holding: Collection[str]) -> SampledEvent:
        """Return the event that each limit state fails in some year, except those that are `holding` in all."""

        def value(points: Array) -> Array:
            least = {name: margin.min(axis=0) for name, margin in self.margins(points).items()}
            return np.asarray(
                np.max(
                    [reversed_margin(margin) if name in holding else margin for name, margin in least.items()], axis=0
                )
            )

        failing = tuple(name for name in self.typical if name not in holding)
        cut_sets = (failing,) if failing else tuple((name,) for name in holding)
        return SampledEvent(value, self.centres(cut_sets, np.arange(len(self.ages))))

    def centres(self, cut_sets: CutSets, years: Rows) -> Array:
        """Return the importance-sampling centres for a failure in these years, shape (centres, coordinates)."""
        found = []
        for cut_set in cut_sets:
            if len(cut_set) == 1:
                found.append(self._design_points(cut_set[0], years).reshape(-1, self.dimension))
                continue
            if (failing := self._years_of_failure(cut_set, years, _CENTRES // len(cut_sets))) is None:
                return np.empty((0, self.dimension))  # Some centres would hide the others, so subset simulation leads.
            points = [self._design_points(name, own)[0] for name, own in zip(cut_set, failing, strict=True)]
            lengths = np.linalg.norm(points, axis=2)
            planes = [Plane(r, point.T / np.maximum(r, 1e-12)) for r, point in zip(lengths, points, strict=True)]
            found.append(corner(planes).T)
        centres = np.vstack(found)
        centres = centres[np.isfinite(centres).all(axis=1)]
        centres = centres[np.unique(centres @ np.cos(np.arange(self.dimension)), return_index=True)[1]]
        return centres[:: 1 + len(centres) // _CENTRES]

    def _years_of_failure(self, cut_set: tuple[str, ...], years: Rows, most: int) -> Rows | None:
        """Return the years in which the members of a cut set may fail, the last in one of `years`, by member and case.

        Of too many cases, the common year stands for all if the members share their loads. Otherwise there is None.
        """
        staying = memory.members_that_stay_failed(self.problem, (cut_set,))
        loads = [frozenset(memory.summed_coordinates(self.problem, name)[1]) for name in cut_set]
        early = [name in staying and bool(own) for name, own in zip(cut_set, loads, strict=True)]
        together = np.tile(years, (len(cut_set), 1))
        if not any(early):
            return together
        if len(years) * (years[-1] + 1) ** min(sum(early), len(cut_set) - 1) > most:
            return together if len(set(loads)) == 1 else None
        cases = [together]
        for last in range(len(cut_set)):
            free = [member for member, may in enumerate(early) if may and member != last]
            grid = np.indices((len(years), *[years[-1] + 1] * len(free))).reshape(1 + len(free), -1)
            own = together[:, grid[0]]
            own[free] = grid[1:]
            cases.append(own[:, (own <= own[last]).all(axis=0)])
        return np.unique(np.hstack(cases), axis=1)

    def _design_points(self, name: str, years: Rows) -> Array:
        """Return a limit state's design points, by way of failing, year and coordinate.

        The ways are its failure regions, the elements of a series, and the events of a year.
        """
        typical, together = self.typical[name], self.layout in ("ductile", "brittle")
        knots = np.unique(np.linspace(years.min(), years.max(), _KNOTS).round())
        beta, alpha = design_points_at(self.problem, name, self.layout, typical.surface, knots[:, None] + 1)
        with quiet():
            regions = [
                np.where(np.isfinite(beta), beta * alpha, np.nan)[:, np.abs(years[:, None] - knots).argmin(axis=1), 0]
            ]
        if not (together or self.problem.opaque):
            regions += [point[:, None] for point in typical.every_design_point[1:]]
        turns = range(self.elements if self.layout == "series" else 1)
        levels = self.thresholds.get(name, np.zeros((len(self.ages), 1)))[years]
        events = range(np.count_nonzero(levels.min(axis=0) < max(levels.min(), 0) + 1) or 1)
        found, summed = [], memory.summed_coordinates(self.problem, name)[0]
        for spreads, u, turn, event in itertools.product((True, False)[not summed :], regions, turns, events):
            point = np.zeros((len(years), self.dimension))
            for variable, values in zip(typical.surface.limit_state.variables, u, strict=True):
                at = self.places[self._key(name, variable)]
                if spreads and coordinate(variable) in summed:  # All draws until that year share the shift.
                    draws, first = np.unique(
                        at[:, 0] if together else at[:, 0, [turn % at.shape[2]]], return_index=True
                    )
                    drawn = first // (at.shape[2] if together else 1) <= years[:, None]
                    point[:, draws] = values[:, None] * drawn / np.sqrt(drawn.sum(axis=1, keepdims=True))
                    continue
                at = at[years % len(at), event % at.shape[1]]
                at = at if together else at[:, turn % at.shape[1], None]
                np.put_along_axis(point, at, values[:, None] / np.sqrt(at.shape[1]), axis=1)
            if name in self.thresholds:
                np.put_along_axis(point, self.places[name,][years, 0], np.maximum(levels[:, event, None], 0), axis=1)
            found.append(point)
        return np.array(found)


def reversed_margin(margin: Array) -> Array:
    """Return a margin that is 0 or less where this one is above 0."""
    return np.where(margin == 0, 1e-300, -margin)
