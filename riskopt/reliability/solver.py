"""This module joins a problem with a method: sizes go in and indices come out, or the reverse.

Arrays have one entry per structure on their last axis.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from riskopt import tolerances
from riskopt.arrays import Array, Rows, Value, spread, take
from riskopt.diagnostics import USE_INTEGRATION
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import SCALES, Assessment, Scale
from riskopt.reliability.correction import Correction
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.form.hlrf import DesignPoints
from riskopt.reliability.lifetime.span import AGE, CERTAIN, LifetimeDistribution
from riskopt.reliability.limit_state import LimitState, Surface, coordinate
from riskopt.reliability.losses.figures import WithLosses
from riskopt.reliability.methods.design_points import Form, Starts
from riskopt.reliability.methods.first_order import FirstOrder, unit_normal
from riskopt.reliability.methods.integration import ACCURATE, FIRST_LOOK, SECOND_LOOK, Integration
from riskopt.reliability.methods.interface import Assessments, Estimate, Failure, Method
from riskopt.reliability.problem import Problem
from riskopt.reliability.service_life import ServiceLife
from riskopt.reliability.sizing.for_index import Sized, SizingProblem, size_for_index

Level = Literal["component", "system"]
_LAST_STEPS = {FIRST_LOOK: 0.2, SECOND_LOOK: 0.1}  # These find a size only roughly, as a start for the next.
_MANY = 500  # The small errors of this many structures cancel in a sum.


@immutable
class Solver:
    """A problem with the way in which it is solved. The model states the first way, and only the driver changes it.

    Attributes:
        corrections: what sampling has found the method to miss.
        upper_confidence_bound: whether indices are as high as the surrogates' error allows, so that a search explores.
    """

    problem: Problem
    form: Form = field(default_factory=Form)
    method: Method = field(default_factory=FirstOrder)
    corrections: Mapping[Failure, Correction] = field(default_factory=dict)
    upper_confidence_bound: bool = False

    @cached_property
    def key(self) -> bytes:
        """Return what is equal for solvers that give the same indices at every size."""
        return fingerprint(self)

    @property
    def integrates(self) -> bool:
        """Return whether the method is integration, which takes far longer than FORM."""
        return isinstance(self.method, Integration)

    def is_integrated(self, failure: Failure) -> bool:
        """Return whether the index of this failure comes from an integral."""
        return isinstance(self.method, Integration) and self.method.covers(self.problem, failure)

    @property
    def _beyond_form(self) -> bool:
        """Return whether an element's index is more than the distance of its design point."""
        return bool(self.form.curvature != "none" or self.problem.observations or self.integrates)

    @property
    def noisy(self) -> bool:
        """Return whether an index reads more of a design point than its distance, which alone is exact."""
        problem = self.problem
        joined = problem.layout() in ("series", "brittle") or problem.cut_sets
        return bool(self._beyond_form or joined or not problem.is_plain or problem.losses)

    def for_sums(self) -> Solver:
        """Return a quicker solver for indices that are summed, if the structures are many and plain FORM serves."""
        problem = self.problem
        costly = self._beyond_form or not problem.is_plain or problem.layout() == "brittle"
        if costly or self.form.regions != "first" or problem.count < _MANY:
            return self
        return replace(self, form=replace(self.form, coarse=True))

    def for_curves(self) -> Solver:
        """Return a quicker solver for the nodes of a curve, if an index is only the distance of one design point.

        Three digits of that point give the index six.
        """
        if self.noisy or self.form.regions != "first":
            return self
        return replace(self, form=replace(self.form, coarse=True))

    def integrating(self) -> Solver:
        """Return the solver of `method: integration`, to which FORM only lends the points where failure is likely."""
        regions: Literal["first", "all"] = "first" if self.problem.opaque else "all"
        return replace(self, form=Form(regions, corners="accept"), method=ACCURATE)

    def with_tolerance(self, tolerance: float) -> Solver:
        """Return the solver with another tolerance in its integral, unless `method: integration` has set that."""
        if not isinstance(self.method, Integration) or self.method.general:
            return self
        return replace(self, method=replace(self.method, tolerance=tolerance))

    def attempt(self, name: str, inputs: Inputs, starts: Starts | None = None, rows: Rows | None = None) -> Assessment:
        """Return the design points and indices of a limit state, with NaN where there are none.

        Args:
            inputs: the sizes and other free values, one for each of the rows.
            starts: points near the design points, from `starts`. By default FORM starts from the median point.
            rows: the structures, by default all. One may occur more than once.
        """
        plain = self.form.assess(self.problem.typical, name, inputs, starts or {}, rows)
        assessment, span = self._by_method(name, plain, self.problem.scales), self.problem.span
        if span and span.discounts and span.afterwards and isinstance(self.method, Integration):
            assessment = replace(assessment, in_service=ServiceLife(self.problem, self.method))
        if self.problem.losses:
            return replace(assessment, in_service=WithLosses(self.problem, assessment.in_service))
        return assessment

    def assess(self, name: str, inputs: Inputs, starts: Starts | None = None, rows: Rows | None = None) -> Assessment:
        """Return the same as `attempt`, or raise an error that names the structure without an index."""
        assessment = self.attempt(name, inputs, starts, rows)
        lost = np.flatnonzero(np.isnan(assessment.system) | np.isnan(assessment.any_element))
        if not lost.size:
            return assessment
        first = self.problem.describe(assessment.surface.rows[lost[0]])
        where = f"limit state '{name}' in {first}" + f" (and {lost.size - 1} more)" * (lost.size > 1)
        if self.form.approximate:
            raise AnalysisError(
                f"No point was found at which {where} fails, or it has no value where every variable has its median. "
                "Check the formula. If failure is confined to a tiny region, use 'method: sampling'."
            )
        if not np.isnan([assessment.element.beta[lost[0]], assessment.collapse.beta[lost[0]]]).any():
            raise AnalysisError(f"SORM has no answer for {where}: it is too strongly curved. {USE_INTEGRATION}")
        raise AnalysisError(
            f"FORM does not converge for {where}. It may have a corner or a jump near failure, be undefined there, "
            "or never reach 0. Check the formula. If that is right, use 'method: integration', which needs no FORM."
        )

    def attempt_all(self, inputs: Inputs, starts: Starts | None = None, rows: Rows | None = None) -> Assessments:
        """Return the `attempt` of every limit state, by name."""
        return {name: self.attempt(name, inputs, starts, rows) for name in self.problem.limit_states}

    def combined(self, assessments: Assessments) -> Estimate:
        """Return the index of each situation: that of the cut sets, or else the least of its limit states."""
        if self.problem.cut_sets is None:
            indices, errors = np.array(
                [(s.system, spread(s.error, len(s.system))) for s in assessments.values()]
            ).swapaxes(0, 1)
            return Estimate(indices.min(axis=0), np.take_along_axis(errors, indices.argmin(axis=0)[None], axis=0)[0])
        return self._estimate(Failure(None), assessments)

    def _estimate(self, failure: Failure, assessments: Assessments) -> Estimate:
        problem = self.problem.one_element if failure.scale == "component" else self.problem
        estimate = self.method.estimate(problem, failure, assessments)
        if not self.corrections:
            return estimate
        # A scale that was not sampled takes the system's correction.
        correction = self.corrections.get(failure) or self.corrections.get(Failure(failure.name))
        surface = next(iter(assessments.values())).surface
        return (
            replace(estimate, beta=correction(estimate.beta, surface.inputs, surface.rows)) if correction else estimate
        )

    def _by_method(self, name: str, plain: Assessment, scales: Sequence[Scale]) -> Assessment:
        """Return FORM's assessment with the method's indices on some scales. The first stands in for the others."""
        estimates = {scale: self._estimate(Failure(name, scale), {name: plain}) for scale in scales}
        bonus = np.minimum(2 * plain.surrogate_error, 2) if self.upper_confidence_bound else 0.0
        system, component, any_element = (estimates.get(scale, estimates[scales[0]]).beta + bonus for scale in SCALES)
        lives = {scale: estimate.life for scale, estimate in estimates.items() if estimate.life}
        span = self.problem.span
        indices = {"system": system, "component": component, "any_element": any_element}
        return replace(plain, **indices, span=span, lives=lives, error=estimates[scales[0]].error)  # type: ignore[arg-type]

    @property
    def searched(self) -> list[LimitState]:
        """Return all limit states for which `starts` gives a point."""
        return [*self.problem.typical.limit_states.values(), *self.problem.typical.collapse_states.values()]

    @staticmethod
    def starts(assessments: Assessments) -> dict[LimitState, Array]:
        """Return the design points of some assessments, as the starts of similar ones."""
        elements = {state.surface.limit_state: state.element.u for state in assessments.values()}
        return {state.collapse_surface.limit_state: state.collapse.u for state in assessments.values()} | elements

    def sizing_problem(self, name: str, level: Level) -> SizingProblem:
        """Return the index of an element or of the system as a function that sizing can invert."""
        typical = self.problem.typical
        limit_state = (typical.limit_states if level == "component" else typical.collapse_states)[name]
        noisy = self._beyond_form or self.form.coarse or (level == "system" and typical.layout() == "brittle")
        beta = partial(self._index_from, name, level)
        tolerance, updated = tolerances.NOISY_INDEX * noisy, self.integrates and self.problem.evidence is not None
        sizing = SizingProblem(limit_state, beta, self.form.search, tolerance, self.integrates, updated=updated)
        if isinstance(self.method, Integration) and self.method.general:
            return replace(sizing, last_step=(_LAST_STEPS.get(self.method, tolerances.LAST_STEP),) * 2)
        if self.integrates:
            return replace(sizing, last_step=(0.0, tolerances.LAST_STEP / 4))
        return replace(sizing, patient=self.form.corners != "skip")

    def _index_from(self, name: str, level: Level, surface: Surface, points: DesignPoints) -> Array:
        if level == "component":
            collapse, beta = points, self.form.element_index(surface, points)
        else:
            collapse, beta = self.form.system_index(self.problem.typical, name, surface, points)
        return self._by_method(name, Assessment(surface, points, surface, collapse, beta, beta, beta), [level]).system

    def attempt_size(
        self,
        name: str,
        level: Level,
        variable: str,
        target: Value,
        guess: Array | None = None,
        start: Array | None = None,
        rows: Rows | None = None,
    ) -> Sized:
        """Return the value of `variable` that gives a limit state the target index, or NaN where there is none.

        A `guess` of the sizes and a `start` for FORM save time. The rows are all structures by default.
        """
        sizing = self.sizing_problem(name, level)
        if self.method == ACCURATE and not self.problem.opaque and (guess is None or np.isnan(guess).any()):
            # A few lines find nearly the right size, and leave only the last steps to the many.
            for look in (FIRST_LOOK, SECOND_LOOK):
                coarse = replace(self, form=replace(self.form, regions="first"), method=look).sizing_problem(
                    name, level
                )
                near = size_for_index(coarse, variable, target, {}, guess, start, rows)
                guess, start = near.size, near.points.u
        sized = size_for_index(sizing, variable, target, {}, guess, start, rows)
        # An integral has small steps where the limit state jumps, and an index jumps where a region comes into sight.
        steps = [tolerances.INTEGRATION] * self.integrates
        if self.method != ACCURATE and (self.form.regions == "all" or self.problem.evidence):
            steps.append(tolerances.REGION_JUMP)
        for step in steps:
            if (
                missed := np.flatnonzero(
                    np.isnan(sized.size) & ~sized.abandoned & (np.abs(sized.nearest - target) < step)
                )
            ).size:
                members = missed if rows is None else rows[missed]
                again = size_for_index(
                    replace(sizing, tolerance=step), variable, take(target, missed), {}, members=members
                )
                sized.size[missed] = again.size
                sized.points.put(missed, again.points)
        return sized

    def size(
        self,
        name: str,
        level: Level,
        variable: str,
        target: Value,
        guess: Array | None = None,
        start: Array | None = None,
        rows: Rows | None = None,
    ) -> Sized:
        """Return the same as `attempt_size`, or raise an error that names the structure without a size."""
        self._check_reach(name, variable, target, rows)
        sized = self.attempt_size(name, level, variable, target, guess, start, rows)
        missed = np.flatnonzero(np.isnan(sized.size))
        if not missed.size:
            return sized
        row = missed[0]
        nearest = sized.nearest[row]
        if np.isfinite(nearest):
            reason = f"the nearest is {nearest:.2f}. Choose an index within reach, or check the distributions' tails."
        elif np.isnan(nearest):
            reason = "FORM does not converge. Check that the formula is defined near failure."
            reason += " If it has a corner or a jump there, use 'method: integration'." * (not self.form.approximate)
        else:
            reason = f"it {'cannot fail' if nearest > 0 else 'always fails'}. Check the loads of that situation."
        raise AnalysisError(
            f"No value of '{variable}' gives limit state '{name}' an index of {take(target, row):.4g} "
            f"in {self.problem.describe(row if rows is None else rows[row])}: {reason}"
        )

    def _check_reach(self, name: str, variable: str, target: Value, rows: Rows | None) -> None:
        """Refuse a target below the index of a structure that stands none of its rare events."""
        problem, span = self.problem, self.problem.span
        if name not in problem.rates or problem.observations or not problem.rates[name].symbols <= {AGE} - {variable}:
            return
        ages = span.age + np.arange(1.0, span.years + 1)[:, None] if span else np.zeros((1, problem.count))
        means = np.broadcast_to(problem.mean_events(name, {AGE: ages}, np.arange(problem.count)), ages.shape)
        always_fails = LifetimeDistribution(np.minimum(-np.expm1(-means), CERTAIN), np.ones(problem.count))
        least = always_fails.index(span.index if span else "lifetime")
        rows = np.arange(problem.count) if rows is None else rows
        if (out_of_reach := least[rows] >= target).any():
            row = int(rows[out_of_reach.argmax()])
            raise AnalysisError(
                f"No value of '{variable}' gives limit state '{name}' so low an index in {problem.describe(row)}: its "
                f"events are so rare that it has {least[row]:.2f} even if each one makes it fail. Ask for more."
            )

    def design_point(self, assessment: Assessment, inputs: Inputs) -> dict[str, Value]:
        """Return the inputs and coordinates of the system's most likely failure.

        Unused variables rest at their median.
        """
        problem = self.problem
        point: dict[str, Value] = {**inputs, **{coordinate(v): np.zeros(problem.count) for v in problem.variables}}
        point.update(zip(assessment.surface.limit_state.coordinates, assessment.collapse.u, strict=True))
        if problem.system is not None:
            point.update({copy: point[copy] * problem.system.elements**-0.5 for copy in problem.copies})
        return point

    def reported_point(self, name: str, assessment: Assessment, inputs: Inputs) -> tuple[dict[str, Value], Array]:
        """Return the design point given the evidence, and the unit normal there by variable and structure."""
        point = self.design_point(assessment, inputs)
        if not (self.problem.evidence and self.is_integrated(Failure(name))):
            return point, unit_normal(self.problem, assessment)
        u, alpha = Integration().updated_point(self.problem, name, assessment)
        return point | dict(zip(map(coordinate, self.problem.variables), u, strict=True)), alpha
