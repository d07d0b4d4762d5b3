"""This module writes the failure of a system of which every element is followed as an event for sampling.

Every draw of every element in every year is a coordinate, so the events assume nothing of the limit states and can
check the integral.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, slices, spread
from riskopt.reliability.assessments import Assessment, Scale
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.elementwise import centres as ways
from riskopt.reliability.methods.elementwise.centres import Centres
from riskopt.reliability.methods.elementwise.integrand import distances_from_mean, onto_collapse, with_weakest_element
from riskopt.reliability.methods.elementwise.lines import BLOCK_SIZE, Space
from riskopt.reliability.methods.elementwise.scores import Scores
from riskopt.reliability.methods.elementwise.structure import Structure
from riskopt.reliability.methods.failure_events import FailureEvents
from riskopt.reliability.methods.frequent_events import FrequentEvents
from riskopt.reliability.methods.life_histories import LifeHistories
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import SampledEvent
from riskopt.reliability.systems.cut_sets import CutSets

_CENTRES = 1500  # About so many importance-sampling centres are kept at most.
_EVENTS = 1000  # The events of a life are drawn one by one while that takes no more variables than this.
_PLANES = 200_000  # FORM is run for at most so many elements times years.
_NO_EVENT = 1e300  # This is the margin against an event that does not occur.


class ElementHistories(LifeHistories):
    """The life histories of one such system. Its points are independent, and it applies correlation and evidence."""

    def __init__(self, problem: Problem, typical: Mapping[str, Assessment], scale: Scale, last: int) -> None:
        super().__init__(problem, typical, "any_element" if scale == "component" else scale, last)
        structure = Structure.of(self.problem, self.surface.rows[0], self.surface.inputs, scale)
        if scale == "component":
            structure = with_weakest_element(structure, Space(structure, list(self.typical)), self.typical)
        blocks = [
            (key if isinstance(key, str) else key[-1], np.unique(places.reshape(-1, places.shape[-1]), axis=0))  # type: ignore[index]
            for key, places in self.places.items()
            if isinstance(key, str) or len(key) > 1  # type: ignore[arg-type]
        ]
        self.structure = structure
        self.joint = Scores(self.problem, structure.row, structure.inputs, blocks, max(self.dimension, 1))
        self.dimension = self.joint.dimension

    def scores(self, points: Array) -> tuple[Array, Array]:
        """Return the scores at points (columns), in the order of `places`, and the logarithms of their weights."""
        return self.joint.finished(self.joint.linear(points)), self.joint.log_weight(points)

    def margins(self, points: Array, severe: Array | None = None, first: int = 0) -> dict[str, Array]:
        assert severe is None, "Only whole lives are followed."
        scores, structure = self.joint.finished(self.joint.linear(points[: self.dimension])), self.structure
        found = {name: np.empty((len(self.ages), points.shape[1])) for name in self.typical}
        for name, margins in found.items():
            variables = self.problem.limit_states[name].variables
            places = {coordinate(v): structure.copies(self.places[self._key(name, v)]) for v in variables}
            width = len(self.ages) * len(structure.numbers) * self.thresholds.get(name, np.ones((1, 1))).shape[1]
            for part in slices(points.shape[1], max(BLOCK_SIZE // width, 1)):
                own = scores[:, part]
                point = {AGE: self.ages[:, None, None, None]} if self.problem.span else {}
                margin = structure.history(name, point | {u: own[place] for u, place in places.items()}).margin
                margin = np.array(margin, ndmin=3, copy=None)
                if name in self.thresholds:
                    margin = np.where(
                        own[self.places[name,][..., 0]] > self.thresholds[name][..., None], margin, _NO_EVENT
                    )
                margins[:, part] = margin.min(axis=1)
        return {name: margins[first:] for name, margins in found.items()}

    def centres(self, cut_sets: CutSets, years: Rows) -> Array:
        structure, joint = self.structure, self.joint
        single = structure.arrangement.layout in ("one", "series") and max(map(len, cut_sets)) == 1
        most = max(_PLANES // len(structure.numbers) if single else 12, 2)
        years = years[np.unique(np.linspace(0, len(years) - 1, most).round().astype(np.intp))]
        alone = {}
        for name in dict.fromkeys(name for cut_set in cut_sets for name in cut_set):
            state = self.problem.limit_states[name]
            places = {v: self.places[self._key(name, v)][:, 0] for v in state.variables}
            planes = ways.element_planes(structure, joint, name, self.typical[name], years, places)
            alone[name] = onto_collapse(structure, self._along, ways.of_system(structure, joint, planes), name)
        centres = Centres.joined([ways.of_cut_set(joint, [alone[name] for name in cut_set]) for cut_set in cut_sets])
        points, centres = _likeliest(joint, centres)
        for name in self.thresholds.keys() & alone.keys():
            level = np.maximum(self.thresholds[name][centres.year, :1], 0)
            np.put_along_axis(points, self.places[name,][centres.year, 0], level, axis=1)
        return np.asarray(points)

    def _along(self, centres: Centres, name: str) -> Array:
        """Return the distance in the direction of each centre at which the system fails in its year."""
        directions, steps = self.joint.transposed(centres.normals.toarray().T), np.linspace(0, 12, 49)
        margins = self.margins((directions[:, None] * steps[:, None]).reshape(len(directions), -1))[name]
        fails = margins.reshape(len(margins), len(steps), -1)[centres.year, :, np.arange(len(centres.year))] <= 0
        return np.where(fails.any(axis=1), steps[fails.argmax(axis=1)] - 0.125, centres.beta)


class ElementEvents(FailureEvents):
    """The events of one failure of one such system."""

    @cached_property
    def _structure(self) -> tuple[Structure, Space]:
        structure = Structure.of(self.problem, self.surface.rows[0], self.surface.inputs, self.failure.scale)
        space = Space(structure, self.names)
        return with_weakest_element(structure, space, self._typical()), space

    @cached_property
    def _rates(self) -> Array:
        """Return the mean number of the limit state's events in each year of the life."""
        ages = np.arange(1.0, self._structure[1].last + 1)
        inputs = {**self.surface.inputs, AGE: ages}
        return spread(self.problem.mean_events(self.names[0], inputs, self.surface.rows), len(ages))

    @cached_property
    def _frequent(self) -> bool:
        if not (self.problem.span and self.failure.name in self.problem.rates and not self.failed):
            return False
        return bool(len(self._rates) * (self._rates.max() + 3) * self._structure[1].is_yearly.sum() > _EVENTS)

    @cached_property
    def _built(self) -> dict[int, ElementHistories]:
        return {}

    @property
    def dimension(self) -> int:
        return self._structure[1].scores.dimension if self._frequent else self._histories().dimension

    def _histories(self, years: int | None = None) -> ElementHistories:
        span, problem = self.problem.span, self.problem if self.by_histories else replace(self.problem, rates={})
        last = self.age + (years or (1 if span.index == "first-year" else span.years)) if span else 1
        if last not in self._built:
            self._built[last] = ElementHistories(problem, self._typical(), self.failure.scale, last)
        self._last = self._built[last]
        return self._last

    def _given_evidence(self, event: SampledEvent, places: Mapping[str, int]) -> SampledEvent:
        return _weighted(event, self._last.joint)

    def _in_one_period(self, fails: bool) -> SampledEvent:
        histories = self._histories()
        if not self.failed:
            return _weighted(histories.failure(self.cut_sets, 0, rare_before=True), histories.joint)
        holding = [name for name, failed in self.failed.items() if not failed] + self.names * (not fails)
        return _weighted(histories.outcomes(holding), histories.joint)

    def _of_frequent_events(self, first: int, years: int) -> SampledEvent:
        (structure, space), (name,) = self._structure, self.names
        joint = space.scores

        def margin(points: Array, ages: Array) -> Array:
            values = np.empty(points.shape[1])
            for part in slices(len(values), BLOCK_SIZE // joint.dimension):
                scores = joint.finished(joint.linear(points[:, part]))
                point = {coordinate(v): scores[structure.copies(places[0])] for v, places in space.places.items()}
                values[part] = structure.arrangement.margin(structure.evaluator(name)({AGE: ages[part], **point}))
            return values

        year = np.array([first + years - 1])
        planes = ways.element_planes(structure, joint, name, self._typical()[name], year, space.places)
        centres = onto_collapse(
            structure, partial(distances_from_mean, structure, space), ways.of_system(structure, joint, planes), name
        )
        events = FrequentEvents(margin, _likeliest(joint, centres)[0], space.is_yearly, self._rates)
        return _weighted(events.failure(first, first + years), joint)


def _likeliest(joint: Scores, centres: Centres) -> tuple[Array, Centres]:
    """Return centres as points (rows). Of too many, a fixed random choice by their probabilities stands for all."""
    keys = special.log_ndtr(-centres.beta) + np.random.default_rng(0).gumbel(size=len(centres.beta))
    kept = np.argsort(-keys)[: _CENTRES // (1 + joint.dimension // 1000)]
    centres = centres.take(kept[centres.beta[kept] < ways.FAR])
    return joint.transposed(centres.weights.toarray().T).T, centres


def _weighted(event: SampledEvent, joint: Scores) -> SampledEvent:
    """Return an event with the weights that the evidence gives to its points."""
    if not joint.krigings:
        return event

    def log_weight(points: Array) -> Array:
        return joint.log_weight(points) + (event.log_weight(points) if event.log_weight else 0.0)

    return replace(event, log_weight=log_weight, given=event.given and _weighted(event.given, joint))
