"""This module writes the failure of one structure as an event for sampling, with every copy of every variable."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial, reduce

import numpy as np

from riskopt.arrays import Array, Value, spread
from riskopt.reliability.form.stratification import points_to_sample
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.frequent_events import FrequentEvents
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.methods.interface import Assessments, Failure
from riskopt.reliability.methods.life_histories import LifeHistories, reversed_margin
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import SampledEvent
from riskopt.reliability.systems.cut_sets import Plane, corner
from riskopt.reliability.systems.margins import of_cut_sets, of_elements
from riskopt.reliability.updating.posterior import Posterior
from riskopt.reliability.updating.sampling_centres import by_planes, without_updated

_RARE = 0.003  # An earlier failure that is no likelier than this changes no index.
_EVENTS = 1000  # The events of a life are drawn one by one while that takes no more variables than this.
_ONE_BY_ONE = 20  # A brittle system of up to this many elements gets a centre for the failure of each.


class FailureEvents:
    """The events of one failure of one structure. FORM only lends its design points, and may have found none.

    Attributes:
        regions: the number of nearby design points of the last limit state, once an event has been built.
    """

    def __init__(
        self, problem: Problem, failure: Failure, assessments: Assessments, position: int, multistart: bool = True
    ) -> None:
        """Take the structure at a position of the assessments. With `multistart`, further design points are sought."""
        self.failure, self.names, self.cut_sets = failure, failure.names(problem), failure.cut_sets(problem)
        self.failed = {name: seen.failed for name, seen in problem.observed.items()}
        self.problem, self.assessments, self.at = problem, assessments, np.array([position])
        if self.failed:
            self.assessments = {name: state.take(self.at) for name, state in assessments.items()}
            self.assessments |= {name: seen.assessment for name, seen in problem.observed.items()}
            self.problem, self.at = problem.with_observed_states, np.array([0])
        self.surface = self.assessments[self.names[0]].surface.take(self.at)
        self.age = int(problem.span.age[self.surface.rows[0]]) if problem.span else 0
        self.multistart, self.regions = multistart, 0
        every = [*self.failed, *self.names]
        # Years must be drawn one by one, and so must rare events that meet another limit state.
        self.by_histories = bool(problem.span or (len(every) > 1 and self.problem.rates.keys() & set(every)))

    @property
    def dimension(self) -> int:
        """Return the number of standard normal variables that a sample takes."""
        return self._histories().dimension if self.by_histories and not self._frequent else _Space(self).dimension

    @cached_property
    def _frequent(self) -> bool:
        """Return whether the failure is that of one limit state whose events are too many to be drawn one by one."""
        alone = self.problem.span and self.failure.name in self.problem.rates and not self.failed
        return bool(alone and self._histories(self.problem.span.years).dimension > _EVENTS)  # type: ignore[union-attr]

    def event(self, fails: bool = True) -> SampledEvent:
        """Return the event that the structure fails and that all observations come true.

        With observations, `fails=False` gives the event that it holds instead.
        """
        if not self.by_histories:
            event = self._in_one_period(fails)
            if (name := self.names[0]) not in self.problem.rates:
                return event
            count = self.problem.mean_events(name, self.surface.inputs, self.surface.rows)
            return replace(event, count=float(np.ravel(count)[0]))
        if self.failed and self.failure.year is not None:
            return self._in_year(self.failure.year, fails)
        if self.failed:
            holding = [name for name, failed in self.failed.items() if not failed] + self.names * (not fails)
            return self._given_evidence((histories := self._histories()).outcomes(holding), histories.first_places)
        if (span := self.problem.span) is None:
            return self.until(1)
        typical, year = self._typical(), self.failure.year
        if self.failure.name:
            life = typical[self.failure.name].life(self.failure.scale)
        else:
            life = Integration().estimate(self.problem, self.failure, typical).life  # type: ignore[assignment]
        if year is None and span.index == "worst-year":
            year = int(life.hazard.argmax())
        if self._frequent:
            years = 1 if year is not None or span.index == "first-year" else span.years
            return self._of_frequent_events(self.age + (year or 0), years)
        rare_before = bool(life.stood[0] - life.hazard[: year or 0].sum() > 1 - _RARE)
        histories = self._histories(None if year is None else year + 1)
        event = histories.failure(self.cut_sets, self.age + (year or 0), rare_before)
        return self._given_evidence(event, histories.first_places)

    def _in_year(self, year: int, fails: bool) -> SampledEvent:
        """Return the event that the observations come true in the first year, and this year is reached and fails."""
        histories, (name,) = self._histories(year + 1), self.names

        def value(points: Array) -> Array:
            margins = histories.margins(points)
            outcomes = [(margins[other][: self.age + 1].min(axis=0), failed) for other, failed in self.failed.items()]
            outcomes += [(margins[name][:-1].min(axis=0, initial=np.inf), False), (margins[name][-1], fails)]
            return np.asarray(reduce(np.maximum, (g if failed else reversed_margin(g) for g, failed in outcomes)))

        failing = (*(other for other, failed in self.failed.items() if failed), *[name] * fails)
        centres = histories.centres((failing or (name,),), np.array([self.age + year]))
        return self._given_evidence(SampledEvent(value, centres), histories.first_places)

    def until(self, years: int) -> SampledEvent:
        """Return the event that the structure fails at any age up to that year of the span."""
        histories = self._histories(years)
        return self._given_evidence(histories.failure(self.cut_sets, 0, rare_before=True), histories.first_places)

    def _of_frequent_events(self, first: int, years: int) -> SampledEvent:
        space, name, span = _Space(self), self.names[0], self.problem.span
        assert span is not None
        ages, drawn = np.arange(1.0, first + years + 1), np.zeros(space.dimension, dtype=bool)
        rates = spread(self.problem.mean_events(name, {**self.surface.inputs, AGE: ages}, self.surface.rows), len(ages))
        for variable in span.periods.keys() & space.places.keys():
            drawn[space.places[variable]] = True
        events = FrequentEvents(space.margin(name), space.design_points(name), drawn, rates)
        return self._given_evidence(events.failure(first, first + years), space.first_places)

    def _typical(self) -> Assessments:
        states = {name: self.assessments[name] for name in (*self.failed, *self.names)}
        return {name: state if len(state.system) == 1 else state.take(self.at) for name, state in states.items()}

    def _histories(self, years: int | None = None) -> LifeHistories:
        span = self.problem.span
        last = self.age + (years or (1 if span.index == "first-year" else span.years)) if span else 1
        return LifeHistories(self.problem, self._typical(), self.failure.scale, last)

    def _given_evidence(self, event: SampledEvent, places: Mapping[str, int]) -> SampledEvent:
        if self.problem.evidence is None:
            return event
        return _transformed(
            event, self.problem.evidence.posterior(places, self.surface.inputs, self.surface.rows), places
        )

    def _in_one_period(self, fails: bool) -> SampledEvent:
        space = _Space(self)
        margins = {name: space.margin(name) for name in space.layouts}

        def value(points: Array) -> Array:
            values = {name: margin(points) for name, margin in margins.items()}
            outcomes = [(of_cut_sets(values, self.cut_sets), fails), *((values[n], f) for n, f in self.failed.items())]
            return np.asarray(reduce(np.maximum, (g if failed else reversed_margin(g) for g, failed in outcomes)))

        points = {name: space.design_points(name) for name in space.layouts}
        centres = [np.empty((0, space.dimension))]
        for cut_set in self.cut_sets:
            outcomes = self.failed | dict.fromkeys(cut_set, fails)
            if len(outcomes) == 1:
                centres.append(points[cut_set[0]])
            elif planes := [self._plane(n, points[n], failed) for n, failed in outcomes.items() if len(points[n])]:
                centres.append(corner(planes).T)
        return self._given_evidence(SampledEvent(value, np.vstack(centres)), space.first_places)

    def _plane(self, name: str, points: Array, failed: bool) -> Plane:
        distance = float(np.linalg.norm(points[0]))
        side = (1.0 if failed else -1.0) * (-1.0 if self.assessments[name].element.beta[self.at] < 0 else 1.0)
        return Plane(np.array([side * distance]), side * points[:1].T / max(distance, 1e-12))


def _transformed(event: SampledEvent, posterior: Posterior, places: Mapping[str, int]) -> SampledEvent:
    """Return an event given the evidence. `places` has the coordinate of each variable; others are added behind."""
    if not posterior.groups:
        return event
    dimension = event.design_points.shape[1]
    added = [name for name in posterior.variables if name not in places]
    rows = np.array([places[n] if n in places else dimension + added.index(n) for n in posterior.variables])

    def transform(points: Array) -> tuple[Array, Array]:
        return posterior.transform(points, rows, np.zeros(points.shape[1], dtype=np.intp))

    def log_weight(points: Array) -> Array:
        images, of_evidence = transform(points)
        return of_evidence + event.log_weight(images[:dimension]) if event.log_weight else of_evidence

    def value(points: Array) -> Array:
        return event.value(transform(points)[0][:dimension])

    known = np.pad(event.design_points, ((0, 0), (0, len(added))))
    return replace(
        event,
        value=value,
        staged=lambda points: partial(event.value, transform(points)[0][:dimension]),
        design_points=np.vstack([by_planes(posterior, rows, known), without_updated(value, rows, known)]),
        given=event.given and _transformed(event.given, posterior, places),
        log_weight=log_weight,
    )


class _Space:
    """The coordinates of one period: a shared variable has one, and an element's own variable one for each element."""

    def __init__(self, events: FailureEvents) -> None:
        self.events, problem, scale = events, events.problem, events.failure.scale
        system = problem.system if scale != "component" or events.failed else None
        # What was observed is the outcome of the whole system.
        self.layouts = dict.fromkeys(events.failed, problem.layout()) | dict.fromkeys(
            events.names, problem.layout(scale)
        )
        self.copies = int(system.elements[events.surface.rows[0]]) if system else 1
        read = {variable for name in self.layouts for variable in problem.limit_states[name].variables}
        self.places: dict[str, slice] = {}
        self.dimension = 0
        for name in filter(read.__contains__, problem.variables):
            width = self.copies if system and name in system.independent else 1
            self.places[name] = slice(self.dimension, self.dimension + width)
            self.dimension += width

    @property
    def first_places(self) -> dict[str, int]:
        """Return the first coordinate of each variable, by name."""
        return {name: place.start for name, place in self.places.items()}

    def margin(self, name: str) -> Callable[..., Array]:
        """Return a limit state's margin as a function of points, by coordinate and sample, and of any ages."""
        layout, surface = self.layouts[name], self.events.assessments[name].surface.take(self.events.at)
        evaluator = self.events.problem.element_margin(name, layout).take(surface.rows)

        def value(points: Array, ages: Value = 1.0) -> Array:
            point = {coordinate(variable): points[place] for variable, place in self.places.items()}
            return np.full(
                points.shape[1:], of_elements(layout, evaluator({AGE: ages, **surface.inputs, **point}), self.copies)
            )

        return value

    def design_points(self, name: str) -> Array:
        """Return the points (rows) around which a limit state is sampled."""
        events, layout = self.events, self.layouts[name]
        assessment, ductile = events.assessments[name], layout == "ductile"
        surface = (assessment.collapse_surface if ductile else assessment.surface).take(events.at)
        known = (assessment.collapse if ductile else assessment.element).take(events.at)
        points = points_to_sample(surface, known, events.multistart)
        distances = np.linalg.norm(points, axis=1)
        events.regions = int(np.count_nonzero(distances < distances.min(initial=np.inf) + 1))
        together, variables = np.full((1, self.copies), self.copies**-0.5), surface.limit_state.variables
        if layout != "brittle":
            alone = np.eye(1 if layout == "one" else self.copies, self.copies)
            return self._spread(points, variables, together if ductile else alone)
        collapse = assessment.collapse.take(events.at)
        one_by_one = np.eye(self.copies)[: self.copies * (self.copies <= _ONE_BY_ONE)]
        all_alike = self._spread(collapse.u.T[np.isfinite(collapse.beta)], variables, together)
        return np.vstack([all_alike, self._spread(points, variables, one_by_one)])

    def _spread(self, points: Array, variables: tuple[str, ...], patterns: Array) -> Array:
        """Return each point once for each pattern, which shares its own coordinates out among the elements."""
        spread = np.zeros((len(points), len(patterns), self.dimension))
        for name, values in zip(variables, points.T, strict=True):
            place = self.places[name]
            spread[:, :, place] = values[:, None, None] * (patterns if place.stop - place.start > 1 else 1.0)
        return spread.reshape(len(points) * len(patterns), self.dimension)
