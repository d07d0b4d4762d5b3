"""This module is the method of integration: line sampling on a fixed lattice, over the years and given the evidence.

It prepares what `lifetime` integrates: the margins of a year, and the centres around which the lattice is laid. Without
a span, all variables last for a single year.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from riskopt import checkpoints, tolerances
from riskopt.arrays import Array, Rows, chunks, dot, quiet
from riskopt.formula.evaluator import Inputs, take_inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.form.failure_regions import FailureRegions
from riskopt.reliability.form.hlrf import DesignPoints
from riskopt.reliability.form.multistart import LocalDesignPoints
from riskopt.reliability.lifetime.line_sampling import LifetimeProblem, Margin
from riskopt.reliability.lifetime.quadrature import life
from riskopt.reliability.lifetime.sampling_centres import LASTING, Centres, Space, ages_to_seek
from riskopt.reliability.lifetime.secondary_centres import shift_to_secondary_centre
from riskopt.reliability.lifetime.span import AGE, CERTAIN, LifetimeDistribution, Span, in_events
from riskopt.reliability.limit_state import Surface
from riskopt.reliability.methods.design_points import Form
from riskopt.reliability.methods.elementwise.design_point import of_weakest_element
from riskopt.reliability.methods.elementwise.integration import lives
from riskopt.reliability.methods.first_order import FirstOrder, given_observations
from riskopt.reliability.methods.history_lines import life_with_memory
from riskopt.reliability.methods.interface import Assessments, Estimate, Failure
from riskopt.reliability.methods.joined_modes import joined
from riskopt.reliability.methods.memory import has_memory
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.cut_sets import Plane, corner
from riskopt.reliability.systems.margins import Layout
from riskopt.reliability.updating.posterior import Posterior
from riskopt.reliability.updating.sampling_centres import moved

_POINTS = 64, 256  # The lattice starts with this many: with one coordinate across the line, and with more.
_UNEVEN = 8  # It takes this many times more where the evidence weighs the points unevenly.
_CENTRES = 4  # Each structure has so many centres for its nearest failure region.
_APART = 0.5  # A further design point needs no centre if it lies within this distance of the nearest.
_FAINT = 3.0  # A failure region gets none if its index exceeds the nearest one's by this much.
_UPDATED = 2_048  # The centres of so many structures are moved by the evidence between two checkpoints.


@immutable
class Integration:
    """Line sampling (Koutsourelakis et al. 2004) on a lattice, which is refined for each structure by itself.

    Attributes:
        tolerance: the standard error of an index from which the lattice is refined.
        general: whether nothing is assumed of the failure domain, and everything that can be is integrated. Otherwise
            each line is taken to enter the domain once at each end, and tangent planes join what was observed.
        points: the number of lines to start with, in place of the usual one.
    """

    tolerance: float = tolerances.OVER_YEARS[0]
    general: bool = False
    points: int | None = None

    def covers(self, problem: Problem, failure: Failure) -> bool:
        """Return whether a failure is integrated. Without a span, a rare event shares no variable with others."""
        rare = not problem.rates.keys().isdisjoint(failure.names(problem))
        return bool(problem.span or not rare or ((self.general or problem.follows_elements) and failure.name))

    def joins_observations(self, problem: Problem) -> bool:
        """Return whether the problem's observations are integrated together with a failure."""
        return self.general and not (problem.span or problem.with_observed_states.rates or problem.follows_elements)

    def estimate(self, problem: Problem, failure: Failure, assessments: Assessments) -> Estimate:
        """Return the index for the span's period, with the probability of each year."""
        problem, failure, assessments = joined(problem, failure, assessments)
        if not self.covers(problem, failure):
            return FirstOrder().estimate(problem, failure, assessments)
        states, name = {name: assessments[name] for name in failure.names(problem)}, failure.name
        if name and problem.observations and self.joins_observations(problem):
            return self._given_observations(problem, failure, states[name])
        years = self._years(problem if problem.span else replace(problem, rates={}), failure, states)
        beta = years.index(_span(problem).index) if failure.year is None else years.yearly[failure.year]
        # Bounds on the formula may have proved the outcome.
        if name and not (problem.span or problem.evidence or problem.follows_elements):
            beta = np.where(np.isinf(proved := states[name].collapse.beta), proved, beta)
        if name and name in problem.rates and not problem.span:
            surface = states[name].surface
            beta = in_events(beta, problem.mean_events(name, surface.inputs, surface.rows))
        if name:
            beta = FirstOrder().given_observations(problem, failure, states[name], beta)
        return Estimate(beta, years.error, life=years)

    def _given_observations(self, problem: Problem, failure: Failure, state: Assessment) -> Estimate:
        """Return the index given the observations, from the joint events in which the limit state fails and holds."""
        name, count = str(failure.name), len(state.system)
        states = {name: state} | {
            n: seen.assessment.take(np.zeros(count, np.intp)) for n, seen in problem.observed.items()
        }
        held = frozenset(n for n, seen in problem.observed.items() if not seen.failed)
        joint = replace(problem.with_observed_states, cut_sets=(tuple(states),))
        fails, holds = (self._years(joint, Failure(None, failure.scale), states, h) for h in (held, held | {name}))
        with quiet():
            beta = given_observations(np.log(fails.hazard[0]), np.log(holds.hazard[0]))
        hazard = np.minimum(special.ndtr(-beta), CERTAIN)[None]
        error = np.hypot(fails.error, holds.error)
        return Estimate(beta, error, life=LifetimeDistribution(hazard, fails.stood, error))

    def _years(
        self, problem: Problem, failure: Failure, states: Assessments, holding: frozenset[str] = frozenset()
    ) -> LifetimeDistribution:
        if problem.evidence and len(blocks := chunks(np.arange(len(next(iter(states.values())).system)), _UPDATED)) > 1:
            parts = ({name: state.take(rows) for name, state in states.items()} for rows in blocks)
            lives = [self._years(problem, failure, part, holding) for part in parts]
            columns = zip(*((part.hazard, part.stood, part.error) for part in lives), strict=True)
            return LifetimeDistribution(*map(np.hstack, columns))

        def content() -> object:
            points = [(state.surface, state.collapse.u) for state in states.values()]
            return problem.key, fingerprint([self, failure, sorted(holding), points])

        return checkpoints.step("years", content, partial(self._lifetime, problem, failure, states, holding))

    def _lifetime(
        self, problem: Problem, failure: Failure, states: Assessments, holding: frozenset[str]
    ) -> LifetimeDistribution:
        if len(states) > 1 and not problem.rates.keys().isdisjoint(states):
            # Rare events are combined only in series. Taken as independent, they fail a little too often.
            members = [state.life() for state in states.values()]
            hazard = -np.expm1(np.sum([np.log1p(-member.hazard) for member in members], axis=0))
            stood, error = np.prod([m.stood for m in members], axis=0), np.max([m.error for m in members], axis=0)
            return LifetimeDistribution(np.minimum(hazard, CERTAIN), stood, error)
        if problem.follows_elements:
            return lives(problem, failure.scale, states, failure.cut_sets(problem), self.tolerance)
        count = len(next(iter(states.values())).system)
        hazard, (stood, error) = np.full((_span(problem).years, count), np.nan), np.full((2, count), np.nan)
        for which, integrand in self.integrands(problem, failure, states, holding):
            # Without any design point nobody knows where to lay the lattice.
            if (known := np.flatnonzero(~integrand.centres.lost)).size:
                which = which[known]
                part = self._life(problem, states, which, integrand.take(known))
                hazard[:, which], stood[which], error[which] = part.hazard, part.stood, part.error
        return LifetimeDistribution(hazard, stood, error)

    def _life(
        self, problem: Problem, states: Assessments, which: Rows, integrand: LifetimeProblem
    ) -> LifetimeDistribution:
        """Return the years of the structures at some positions: over whole histories if they have a memory."""
        margin = integrand.margin
        if not has_memory(problem, (*margin.cut_sets, *(margin.past or ())), margin.space.layout):
            return life(integrand, self.tolerance)
        return life_with_memory(problem, next(iter(states.values())).surface.rows[which], integrand, self.tolerance)

    def joins(self, problem: Problem, name: str, other: str) -> bool:
        """Return whether `in_service` can follow both limit states, of which neither may have a rate."""
        return problem.rates.keys().isdisjoint((name, other))

    def in_service(self, problem: Problem, name: str, before: Sequence[str], assessments: Assessments) -> Array:
        """Return the probability that a limit state is reached in a year while those `before` have held until then.

        It has the shape (years of the span, structures), and is not conditional on survival.
        """
        states, past = {n: assessments[n] for n in (name, *before)}, tuple((other,) for other in before)
        if problem.follows_elements:
            return lives(problem, "system", states, ((name,),), self.tolerance, past).hazard
        yearly = np.full((_span(problem).years, len(states[name].system)), np.nan)
        for which, integrand in self.integrands(problem, Failure(name), states):
            if (known := np.flatnonzero(~integrand.centres.lost)).size:
                integrand = replace(integrand, margin=replace(integrand.margin, past=past))
                yearly[:, which[known]] = self._life(problem, states, which[known], integrand.take(known)).hazard
        return yearly

    def updated_point(self, problem: Problem, name: str, typical: Assessment) -> tuple[Array, Array]:
        """Return the design point of the typical year given the evidence, and its unit normal, by variable and
        structure.
        """
        if problem.follows_elements:
            return of_weakest_element(problem, name, typical)
        u, alpha = np.zeros((2, len(problem.variables), len(typical.system)))
        for which, integrand in self.integrands(problem, Failure(name), {name: typical}):
            centres, space, columns = integrand.centres, integrand.margin.space, np.arange(len(which))
            at_typical_age = centres.ages == _span(problem).typical_age[typical.surface.rows[which]]
            knot = np.where(at_typical_age, centres.beta, np.inf).argmin(axis=0)
            normal = centres.alpha[:, knot, columns]
            point = normal * centres.beta[knot, columns]
            if integrand.update:
                point = integrand.update.transform(point, space.rows(integrand.update.variables), columns)[0]
            for row, place in enumerate(map(space.places.get, problem.variables)):
                if place is not None:
                    u[row, which] = point[place.start]
                    alpha[row, which] = np.copysign(np.linalg.norm(normal[place], axis=0), normal[place.start])
        return u, alpha

    def integrands(
        self, problem: Problem, failure: Failure, states: Assessments, holding: frozenset[str] = frozenset()
    ) -> Iterator[tuple[Rows, LifetimeProblem]]:
        """Yield the structures in parts that are alike in age, periods, elements and regions, with their positions."""
        assert not problem.follows_elements, "These lines know only alike, uncorrelated elements."
        span, layout, surface = _span(problem), problem.layout(failure.scale), next(iter(states.values())).surface
        read = {variable for name in states for variable in problem.limit_states[name].variables}
        posterior = problem.evidence and problem.evidence.posterior(read, surface.inputs, surface.rows)
        posterior = posterior if posterior and posterior.groups else None
        used = [name for name in problem.variables if name in read or (posterior and name in posterior.variables)]
        elements = problem.system.elements if problem.system and layout != "one" else np.ones(problem.count)
        periods = (span.periods.get(name, np.full(problem.count, LASTING)) for name in used)
        if next(iter(states)) in problem.rates:  # Each event draws the renewed variables anew.
            periods = (np.minimum(period, 1) for period in periods)
        table = np.array([span.age, elements, *periods], dtype=np.intp)[:, surface.rows]
        table = np.vstack(
            [np.max([_room_for_regions(_points(state, layout)) for state in states.values()], axis=0), table]
        )
        for alike in (table[:, :1] if (table == table[:, :1]).all() else np.unique(table, axis=1)).T:
            which, (regions, age, copies, *every) = np.flatnonzero((alike == table.T).all(axis=1)), alike.tolist()
            own = problem.system.independent if problem.system else ()
            space = Space.of(dict(zip(used, every, strict=True)), own, layout, copies)
            planes = {name: _centres(problem, name, space, state, which, regions) for name, state in states.items()}
            planes |= {
                name: replace(planes[name], beta=-planes[name].beta, alpha=-planes[name].alpha) for name in holding
            }
            evaluators = {name: problem.element_margin(name, layout).take(surface.rows[which]) for name in states}
            margin = Margin(evaluators, failure.cut_sets(problem), space, holding)
            yield (
                which,
                self._integrand(problem, margin, surface.take(which), age, planes, posterior and posterior.take(which)),
            )

    def _integrand(
        self,
        problem: Problem,
        margin: Margin,
        surface: Surface,
        age: int,
        planes: dict[str, Centres],
        posterior: Posterior | None,
    ) -> LifetimeProblem:
        first, span, cut_sets, space = next(iter(planes)), _span(problem), margin.cut_sets, margin.space
        for name in planes if posterior else ():
            alone = Margin({name: margin.evaluators[name]}, ((name,),), space, margin.holding & {name})
            ages = span.typical_age[surface.rows]
            planes[name] = _given_evidence(posterior, alone, surface.inputs, planes[name], ages)  # type: ignore[arg-type]
        parts = [planes[names[0]] if len(names) == 1 else _corners([planes[n] for n in names]) for names in cut_sets]
        rates = None
        if first in problem.rates:
            inputs = {**surface.inputs, AGE: np.arange(1.0, age + span.years + 1)[:, None]}
            rates = np.broadcast_to(
                problem.mean_events(first, inputs, surface.rows), (age + span.years, len(surface.rows))
            )
        points = self.points or _POINTS[self.general or len(space.periods) > 2]
        points *= len(parts) if len(parts) <= 2 else 4
        points *= _UNEVEN if posterior and posterior.uneven else 1
        lost = np.any([np.isnan(centres.beta).all(axis=0) for centres in planes.values()], axis=0)
        centres = replace(Centres.joined(parts), lost=lost)
        return LifetimeProblem(
            margin, surface.inputs, centres, age, span.years, rates, points, self.general, posterior, members=planes
        )


ACCURATE = Integration(tolerances.INTEGRATION, general=True)
"""This is what `method: integration` asks for."""
FIRST_LOOK, SECOND_LOOK = (Integration(np.inf, general=True, points=points) for points in (32, 256))
"""These are not refined. The first costs about as much as FORM, and mostly comes within 0.05 of an index."""


def design_points_at(problem: Problem, name: str, layout: Layout, surface: Surface, ages: Array) -> tuple[Array, Array]:
    """Return FORM's index by age and structure, and its unit normal by coordinate, age and structure."""
    which = np.tile(np.arange(len(surface.rows)), len(ages))
    inputs, rows = {AGE: ages.ravel()} | take_inputs(surface.inputs, which), surface.rows[which]
    if layout in ("ductile", "brittle"):
        points = Form(corners="accept").assess(problem, name, inputs, {}, rows).collapse
    else:
        points = Form(corners="accept").search(problem.limit_states[name].at(inputs, rows))
    return points.beta.reshape(ages.shape), points.alpha.reshape(len(points.alpha), *ages.shape)


def _span(problem: Problem) -> Span:
    return problem.span or Span(1, np.zeros(problem.count, dtype=np.intp), {}, "lifetime")


def _points(state: Assessment, layout: Layout) -> DesignPoints:
    return state.collapse if layout in ("ductile", "brittle") else state.element


def _further(points: DesignPoints) -> LocalDesignPoints:
    """Return the further design points that need a centre of their own, by structure and then nearest first."""
    if not isinstance(points, FailureRegions):
        return LocalDesignPoints(np.zeros(0, dtype=np.intp), DesignPoints.unknown((len(points.u), 0)))
    rows, others = points.further.rows, points.further.points
    with quiet():
        apart = np.linalg.norm(others.u - (points.beta * points.alpha)[:, rows], axis=0) > _APART
    which = np.flatnonzero(apart & (others.beta < points.beta[rows] + _FAINT))
    return points.further.take(which[np.lexsort((others.beta[which], rows[which]))])


def _room_for_regions(points: DesignPoints) -> Rows:
    """Return the number of centres that each structure gets for further regions.

    With all centres they make a power of 2, so that each gets an even part of the sequence.
    """
    count = np.bincount(_further(points).rows, minlength=len(points.beta))
    return np.asarray(2 ** np.ceil(np.log2(count + _CENTRES)) - _CENTRES, dtype=np.intp)


def _centres(problem: Problem, name: str, space: Space, typical: Assessment, which: Rows, regions: int) -> Centres:
    """Return the design points of one limit state at a few ages, and those of its further failure regions."""
    surface, element, span = typical.surface.take(which), problem.limit_states[name], _span(problem)
    points = _points(typical, space.layout)
    age, nearest = span.age[surface.rows], points.take(which)
    ages = ages_to_seek(age, span.years)
    beta, alpha = np.tile(nearest.beta, (len(ages), 1)), np.tile(nearest.alpha[:, None], (1, len(ages), 1))
    if AGE in element.expression.symbols - surface.inputs.keys():
        # One year may stand out, as when a structure is built or rebuilt.
        every = age + np.arange(1.0, span.years + 1)[:, None]
        margins = element.value.take(surface.rows)({**surface.point(nearest.u), AGE: every})[0]
        weakest = age + 1 + np.nan_to_num(np.broadcast_to(margins, every.shape), nan=-np.inf).argmin(axis=0)
        ages = np.vstack([ages, weakest])
        beta, alpha = design_points_at(problem, name, space.layout, surface, ages)
    if space.layout in ("one", "series") and len(element.variables) > 1 and not element.opaque:
        with quiet():  # One of the middle years moves to where a heavy tail makes the limit state bulge.
            point = beta[2] * alpha[:, 2] + (shift := shift_to_secondary_centre(surface, nearest))
            length, moves = np.linalg.norm(point, axis=0), shift.any(axis=0) & np.isfinite(beta[2]) & (beta[2] > 0)
            beta[2], alpha[:, 2] = np.where(moves, length, beta[2]), np.where(moves, point / length, alpha[:, 2])
    if regions:
        further = _further_regions(nearest, regions)
        ages = np.vstack([ages, np.tile(ages[-1], (regions, 1))])
        beta, alpha = np.vstack([beta, further[0]]), np.concatenate([alpha, further[1]], axis=1)
    return Centres(beta, space.normals(element.variables, alpha), ages)


def _given_evidence(posterior: Posterior, margin: Margin, inputs: Inputs, centres: Centres, age: Array) -> Centres:
    """Return the centres given the evidence. One more starts afresh, since that may favour another way of failing."""
    space, count = margin.space, centres.beta.shape[1]
    variables, rows = list(space.places), space.rows(posterior.variables)
    beta, ages = np.vstack([centres.beta, centres.beta[-1]]), np.vstack([centres.ages, age])
    planes = np.concatenate([centres.alpha, centres.alpha[:, -1:]], axis=1)
    alpha = np.einsum("dv,dks->vks", space.normals(variables, np.eye(len(variables))), planes)
    alpha[:, -1] = 0

    def margin_and_weight(points: Array, searches: Rows) -> tuple[Array, Array]:
        owner = searches % count
        at, log_weight = posterior.transform(space.normals(variables, points), rows, owner)
        if space.layout == "brittle":  # Alike elements do not show how a bundle fails, but its plane does.
            return beta.ravel()[searches] - dot(planes.reshape(len(at), -1)[:, searches], at), log_weight
        named = margin.named(at, np.ones(len(at), dtype=bool))
        value = margin.take(owner)({AGE: ages.ravel()[searches], **take_inputs(inputs, owner), **named})
        return np.broadcast_to(value, owner.shape), log_weight

    distance, direction = moved(margin_and_weight, beta, alpha, np.isin(variables, posterior.variables))
    return Centres(distance, space.normals(variables, direction), ages)


def _further_regions(regions: DesignPoints, count: int) -> tuple[Array, Array]:
    """Return so many of the further failure regions of each structure. All of its regions take turns to fill them."""
    beta, alpha = np.tile(regions.beta, (count + 1, 1)), np.tile(regions.alpha[:, None], (1, count + 1, 1))
    further = _further(regions)
    rank = np.arange(len(further.rows)) - np.searchsorted(further.rows, further.rows)
    beta[rank, further.rows], alpha[:, rank, further.rows] = further.points.beta, further.points.alpha
    found = np.bincount(further.rows, minlength=len(regions.beta))
    turns = np.arange(count)[:, None] % np.maximum(found, 1), np.arange(len(found))
    return beta[turns], alpha[:, *turns]


def _corners(members: Sequence[Centres]) -> Centres:
    """Return the points at which all members of a cut set fail, at the ages that they have in common."""
    knots, count = min(len(member.beta) for member in members), members[0].beta.shape[1]
    point = corner([Plane(m.beta[:knots].ravel(), m.alpha[:, :knots].reshape(-1, knots * count)) for m in members])
    distance = np.linalg.norm(point, axis=0)
    alpha = np.where(
        distance > 0, point / np.maximum(distance, 1e-300), members[0].alpha[:, :knots].reshape(point.shape)
    )
    return Centres(distance.reshape(knots, count), alpha.reshape(-1, knots, count), members[0].ages[:knots])
