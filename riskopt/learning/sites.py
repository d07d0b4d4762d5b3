"""This module picks the structures that decide an answer, and bounds the surrogates' error in their indices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from riskopt.analysis.context import DecidingDesign
from riskopt.arrays import Array, Rows, quiet
from riskopt.formula.evaluator import Evaluator, Inputs, take_inputs
from riskopt.immutable import immutable
from riskopt.learning.points import Feed
from riskopt.reliability.assessments import Scale
from riskopt.reliability.form.directional_search import worst_ray
from riskopt.reliability.limit_state import Surface, coordinate
from riskopt.reliability.methods.design_points import Form
from riskopt.reliability.methods.failure_events import FailureEvents
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.methods.interface import Assessments, Failure
from riskopt.reliability.sampling.estimators import DIMENSIONS, SampledEvent
from riskopt.reliability.solver import Solver
from riskopt.reliability.surrogate import misclassification
from riskopt.reliability.surrogate.misclassification import CONFIDENCE, Candidates
from riskopt.reliability.surrogate.outputs import ErrorPropagation, Output, readings
from riskopt.tolerances import FEW_SITUATIONS, NEGLIGIBLE_INDEX, RELEVANT_INDEX

_SCREENED = 128  # Of a large batch, this many structures are screened for the surrogates' error.
_PICKED = 5, 2  # This many with the greatest error are sampled: of a design that is reported, and of another.
_POSTERIOR = 100  # This many points stand for the distribution given the evidence.


@immutable
class Verdict:
    """This class holds the index of one event of a structure, by sampling the surrogates.

    Attributes:
        name: that of the limit state, or None for a combination of limit states.
        beta, low, high: the index, and the 95 % interval that the surrogates' error gives it.
        programs: those whose outputs it rests on.
        candidates: the points at which runs would narrow the interval.
        ceiling: the index above which the event changes no answer.
        reported: the index that stands in the result, if one does.
        shift: what a true run at the design point would add to the index.
    """

    site: Site
    name: str | None
    beta: float
    low: float
    high: float
    programs: frozenset[str]
    candidates: list[Candidates]
    ceiling: float = NEGLIGIBLE_INDEX
    reported: float | None = None
    shift: float = 0.0

    @property
    def scale(self) -> float:
        """Return the factor on the tolerance, which grows in proportion to an index above 4."""
        return max(1.0, min(abs(self.beta), NEGLIGIBLE_INDEX) / 4)

    @property
    def error(self) -> float:
        """Return half the interval over `scale`, which is held against the tolerance."""
        if self.low > self.ceiling or self.high < -RELEVANT_INDEX:
            return 0.0
        low, high = np.clip([self.low, self.high], -2 * NEGLIGIBLE_INDEX, 2 * NEGLIGIBLE_INDEX)
        return float((high - low) / 2 / self.scale)


class Site:
    """This class holds one structure at its size. It is made anew after each fit."""

    def __init__(self, deciding: DecidingDesign, row: int) -> None:
        self.deciding, self.row, self.rows = deciding, row, np.array([row])
        self.inputs = inputs_of(deciding, self.rows)
        self.problem = deciding.batch.problem
        self.solver = Solver(self.problem, Form("all"), deciding.batch.solver.method)
        seen = self.problem.evidence.formulas if self.problem.evidence else []
        self.seen = {output for output, _ in readings(seen)}  # The evidence reads these outputs.

    @property
    def words(self) -> str:
        """Return the name of the structure's situation."""
        return self.problem.describe(self.row)

    @cached_property
    def assessments(self) -> Assessments:
        """Return each limit state by FORM, with all its design points."""
        return self.solver.attempt_all(self.inputs, rows=self.rows)

    @property
    def feeds(self) -> list[tuple[str, Feed]]:
        """Return the name of the program and its inputs, for each way in which the limit states call one."""
        found = {
            (output.program, node.arguments): None
            for output, node in readings(self.problem.with_observed_states.formulas)
        }
        feeds = [(program, Feed(arguments, self.inputs, self.rows)) for program, arguments in found]
        return [
            (name, feed)
            for name, feed in feeds
            if all(a.symbols <= {*feed.coordinates, *self.inputs} for a in feed.arguments)
        ]

    def verdicts(self, seed: int) -> list[Verdict]:
        """Return the interval of the index of each event that reads a program."""
        found = [self._verdict(name, event, seed, shown) for name, event, shown in self._events()]
        others = [state.system[0] for name, state in self.assessments.items() if not state.surface.limit_state.outputs]
        least = np.nanmin([np.inf, *others, *(verdict.beta for verdict in found)])
        ceiling = (
            NEGLIGIBLE_INDEX if self.problem.cut_sets else float(np.clip(least + 1, RELEVANT_INDEX, NEGLIGIBLE_INDEX))
        )
        return [replace(verdict, ceiling=ceiling) for verdict in found]

    def _outputs(self, names: Sequence[str]) -> list[Output]:
        """Return the outputs that these limit states and the observed ones read."""
        states = self.problem.with_observed_states.limit_states
        return list(
            dict.fromkeys(output for name in (*names, *self.problem.observed) for output in states[name].outputs)
        )

    def _events(self) -> Iterator[tuple[str | None, SampledEvent, bool]]:
        """Yield each event to sample, with its limit state's name and whether a result reports its index."""
        problem, span = self.problem, self.problem.span
        for name in (*problem.limit_states, *[None] * bool(problem.cut_sets)):
            if not (self._outputs(Failure(name).names(problem)) or self.seen):
                continue
            scales: tuple[Scale, Scale] = "system", "component"
            system, element = (FailureEvents(problem, Failure(name, scale), self.assessments, 0) for scale in scales)
            chosen = [events for events in (system, element)[: 1 + problem.redundant] if events.dimension <= DIMENSIONS]
            for rank, events in enumerate(chosen or [element]):
                if span is None or problem.observations:
                    yield name, events.event(), not rank
                    continue
                # A year's failures lie between two borders whose errors cancel, so all up to that year are taken.
                for years in sorted({1, span.years}):
                    yield (
                        name,
                        events.until(years),
                        not rank and years == (1 if span.index == "first-year" else span.years),
                    )

    def _verdict(self, name: str | None, event: SampledEvent, seed: int, shown: bool) -> Verdict:
        outputs = self._outputs(Failure(name).names(self.problem))
        bounds = misclassification.of_event(event, dict.fromkeys(outputs), np.random.default_rng([seed, self.row]))
        beta, low, high = (-special.ndtri([bounds.probability, bounds.greatest, bounds.least])).tolist()
        added, more = self._of_evidence(name, seed) if self.seen and name else (0.0, [])
        own = min((high - low) / 2, 1.0) if high > low else 0.0
        share = own / (own + added) if added else 1.0
        parts = (share, bounds.candidates), (1 - share, more)
        candidates = [replace(group, weights=part * group.weights) for part, found in parts for group in found]
        index = self.deciding.indices.get(name) if shown else None
        programs = frozenset(output.program for output in (*outputs, *self.seen))
        reported = None if index is None else float(index[self.row])
        return Verdict(self, name, beta, low - added, high + added, programs, candidates, reported=reported)

    def _of_evidence(self, name: str, seed: int) -> tuple[float, list[Candidates]]:
        """Return what the error of the outputs that evidence reads may add to an index, and where runs would help.

        An error d in a misfit m changes the likelihood by the factor exp(-m d): in the bulk, and at the design point.
        """
        problem, assessment = self.problem, self.assessments[name]
        assert problem.evidence is not None
        known, names = (
            problem.evidence.posterior(problem.variables, self.inputs, self.rows),
            list(problem.variables),
        )
        drawn = np.random.default_rng(seed).standard_normal((len(names), 20 * _POSTERIOR))
        places = np.array([names.index(variable) for variable in known.variables])
        bulk, log_weight = known.transform(drawn, places, np.zeros(drawn.shape[1], dtype=np.intp))
        reached = np.cumsum(special.softmax(np.nan_to_num(log_weight, nan=-np.inf)))
        bulk = bulk[:, np.searchsorted(reached, (np.arange(_POSTERIOR) + 0.5) / _POSTERIOR)]
        centre = np.nan_to_num(Integration().updated_point(problem, name, assessment)[0], posinf=0, neginf=0)
        points = np.hstack([bulk, bulk - bulk.mean(axis=1, keepdims=True) + centre, centre])
        at = {**self.inputs, **dict(zip(map(coordinate, names), points, strict=True))}
        error, candidates, beta = 0.0, [], max(abs(float(np.nan_to_num(assessment.system[0]))), 1.0)
        for piece in problem.evidence.entries:
            for formula in (part for part in piece.formulas if readings([part])):
                evaluator = Evaluator.of([formula]).take(self.rows)
                propagation = ErrorPropagation(partial(_first, evaluator, at), self.seen, points.shape[1])
                value = np.nan_to_num(propagation.value)
                if formula in piece.misfits:
                    scale = np.clip((abs(value[:_POSTERIOR].mean()) + abs(value[-1])) / beta, 0.3, 1.0)
                elif formula in piece.margins:  # Only near its border can a point change sides.
                    spread = value[:_POSTERIOR].std() + 1e-300
                    scale = np.exp(-((value / spread) ** 2) / 8) / spread
                else:
                    scale = 1 / (beta * np.maximum(value, 0.05))
                effects = CONFIDENCE * propagation.deviation * scale / points.shape[1]
                error += float(effects.sum())
                candidates += misclassification.candidates_of(propagation, effects)
        return error, [replace(group, weights=group.weights / (error or 1.0)) for group in candidates]

    def design_point(self, name: str, radius: float) -> tuple[Surface, Array, float]:
        """Return a limit state's surface, its design point and the length of its gradient there.

        A point beyond the radius is drawn in to it, and the length is then NaN.
        """
        assessment, problem = self.assessments[name], self.problem
        surface, u, gradient_norm = (
            assessment.collapse_surface,
            assessment.collapse.u,
            assessment.collapse.gradient_norm[0],
        )
        if not np.isfinite(assessment.collapse.beta[0]):
            return surface, worst_ray(surface, np.array([radius])), np.nan
        if problem.evidence and self.solver.is_integrated(Failure(name)):
            point, names = (
                Integration().updated_point(problem, name, assessment)[0],
                list(problem.variables),
            )
            updated = point[[names.index(variable) for variable in surface.limit_state.variables]]
            if np.isfinite(updated).all():
                surface = assessment.surface
                with quiet():
                    return surface, updated, float(np.linalg.norm(surface.value_and_gradient(updated)[1]))
        distance = float(np.linalg.norm(u))
        return (surface, u, float(gradient_norm)) if distance <= radius else (surface, u * radius / distance, np.nan)


def _first(evaluator: Evaluator, inputs: Inputs) -> Array:
    return np.asarray(evaluator(inputs)[0])


def inputs_of(deciding: DecidingDesign, rows: Rows) -> Mapping[str, Array]:
    """Return the sizes and other free values of some structures of a design, each of shape (rows,)."""
    count = deciding.batch.problem.count
    return take_inputs({name: np.broadcast_to(value, count) for name, value in deciding.inputs.items()}, rows)


def distinct(deciding: Sequence[DecidingDesign]) -> list[DecidingDesign]:
    """Return each design once. Of equal ones, one with reported indices is kept."""
    found: dict[object, DecidingDesign] = {}
    for design in sorted(deciding, key=lambda design: not design.indices):
        states = tuple(map(id, design.batch.problem.limit_states.values()))
        found.setdefault(
            (states, design.batch.problem.observations, *(np.asarray(v).tobytes() for v in design.inputs.values())),
            design,
        )
    return list(found.values())


def spread_rows(count: int) -> Rows:
    """Return the rows of a batch that are screened: all, or some that are evenly spread."""
    return np.unique(np.linspace(0, count - 1, min(count, _SCREENED)).round().astype(np.intp))


def sites(deciding: Sequence[DecidingDesign]) -> list[Site]:
    """Return the structures to sample: of a large class the least safe, the safest, and those of greatest error."""
    found = []
    for design in deciding:
        problem = replace(design.batch.problem.typical, evidence=None, observations=(), rates={})
        rows = spread_rows(problem.count)
        if problem.count > (FEW_SITUATIONS if design.indices else _PICKED[1]) and problem.limit_states:
            states = Solver(problem).attempt_all(inputs_of(design, rows), rows=rows).values()
            error = np.max([state.surrogate_error * (state.system < NEGLIGIBLE_INDEX) for state in states], axis=0)
            picked = rows[np.argsort(-error, kind="stable")[: _PICKED[not design.indices]]]
            least = np.min(list(design.indices.values()), axis=0) if design.indices else None
            rows = picked if least is None else np.union1d(picked, [least.argmin(), least.argmax()])
        found += [Site(design, row) for row in rows.tolist()]
    return found
