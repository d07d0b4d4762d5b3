"""This module serves `method: sampling` where the indices decide the designs.

No search can afford to sample every trial. It runs on the quick method instead, corrected by samples at its last
answer, and is repeated until the designs stay where they were sampled.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from riskopt import tolerances
from riskopt.analysis.assessment import Assessed, sized_and_assessed
from riskopt.analysis.context import Context
from riskopt.analysis.driver.answers import Alternatives, Answer
from riskopt.analysis.driver.relevance import has_few_situations, matters
from riskopt.analysis.driver.sampling import StudySampler
from riskopt.arrays import Array, Mask, quiet, spread
from riskopt.diagnostics import Diagnostic, Finding, diagnostic
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment
from riskopt.reliability.correction import STEP, Correction, DesignSpace, SampledDesign
from riskopt.reliability.methods.interface import Failure
from riskopt.reliability.sampling.estimators import Z_95
from riskopt.reliability.solver import Solver
from riskopt.study.model.batches import Model

_ROUNDS = 6, 12  # The search is repeated this often at most: without alternatives, and with them.
_PROBABILITIES = 400  # This many are spent on the first rivals.
_RIVALS = 4, 40  # These are the fewest and the most rivals that a round may sample.
_SAME = 0.997  # Two designs that correlate this much differ only by the noise of sampling.


@immutable
class _Samples:
    """One design of a whole model."""

    inputs: Inputs
    by_batch: list[dict[Failure, SampledDesign]]
    miss: float  # The last correction misses the samples by this many standard errors, in the mean over the situations.


class SamplingCorrection:
    """A refinement that corrects the method by sampling, at the answer and at the designs that might beat it."""

    def __init__(self, model: Model, context: Context) -> None:
        self._sampler, self._few, self._rounds = StudySampler(model, context), has_few_situations(model), 0
        self._sampled_at: Array | None = None
        self._known: list[_Samples] = []  # These are earlier answers and rivals.
        self._tried: set[tuple[float, ...]] = set()  # These choices have been sampled.
        self.diagnostics: list[Diagnostic] = []  # This tells of rival choices that were left without a sample.
        self._interpolates, self.settled = False, True
        self._errors: list[Array] = []  # These are the standard errors at the last design that was sampled, by batch.

    def at_confidence_limit(self, model: Model, share: float) -> Model:
        """Return a corrected model with its indices raised by that share of their 95 % intervals' half widths."""

        def raised(correction: Correction, error: Array) -> Correction:
            return replace(correction, trend=correction.trend + np.outer([0, 1, 0, 0], share * Z_95 * error))

        solvers = [batch.solver for batch in model.batches]
        return model.with_solvers(
            [
                replace(solver, corrections={key: raised(own, error) for key, own in solver.corrections.items()})
                for solver, error in zip(solvers, self._errors, strict=True)
            ]
        )

    def __call__(self, model: Model, answer: Answer[Any]) -> Model | None:
        """Return the model with a new correction, or None if the last one is right for the answer."""
        alternatives, distances = answer.alternatives, _distances(model, answer.designs)
        stayed = self._sampled_at is not None and bool(
            model.situations.weight @ np.abs(distances - self._sampled_at) < tolerances.DESIGN_MOVED
        )
        middle = self._samples(model, answer.designs) if self._interpolates else None
        if alternatives and (stayed or self._rounds >= _ROUNDS[0] // 2 or self._interpolates):
            new = self._of_alternatives(model, answer.designs[0].inputs, alternatives)
            misses = [samples.miss for samples in (*new, middle) if samples]
            stayed &= max(misses, default=0.0) <= (1.2 if self._interpolates else 2.0)
            self._known, self._interpolates = self._known + new, not stayed
        if stayed or self._rounds == _ROUNDS[bool(alternatives)]:
            self.settled = stayed
            return None
        middle = middle or self._samples(model, answer.designs)
        space = alternatives.space if alternatives else DesignSpace()
        others = [known for known in self._known if self._interpolates and _are_apart(space, known, middle)]
        self._known, self._sampled_at, self._rounds = (
            [*others, middle] if others else [middle],
            distances,
            self._rounds + 1,
        )
        return model.with_solvers(
            [
                self._corrected(assessed, middle.by_batch[k], [other.by_batch[k] for other in others], space)
                for k, assessed in enumerate(answer.designs)
            ]
        )

    def _of_alternatives(self, model: Model, best: Inputs, alternatives: Alternatives) -> list[_Samples]:
        """Sample the rest of the answer and its rivals. After the first round only new choices are rivals."""

        def choice(inputs: Inputs) -> tuple[float, ...]:
            return tuple(float(inputs[name]) for name in alternatives.space.discrete)

        count = model.situations.count * len(model.spec.limit_states)
        costly = self._tried or any(batch.problem.opaque for batch in model.batches)
        most = _RIVALS[0] if costly else int(np.clip(_PROBABILITIES // count, *_RIVALS))
        rivals = [rival for rival in alternatives.rivals() if choice(rival) not in self._tried]
        designs, samples = [*alternatives.others, *rivals[:most]], []
        self._tried |= {choice(best), *map(choice, designs)}
        left = len(set(map(choice, rivals)) - self._tried)
        sampled = len(self._tried) - 1
        self.diagnostics = [diagnostic(Finding.RIVALS_LEFT, sampled=sampled, count=sampled + left)] * bool(left)
        for free in designs:
            with contextlib.suppress(AnalysisError):  # Only the answer must have an index.
                samples.append(self._samples(model, sized_and_assessed(model, free)))
        return samples

    def _samples(self, model: Model, designs: list[Assessed]) -> _Samples:
        by_batch, misses = list[dict[Failure, SampledDesign]](), list[Array]()
        self._errors = [np.zeros(assessed.problem.count) for assessed in designs]
        for assessed in designs:
            solver, problem = replace(assessed.batch.solver, corrections={}), assessed.problem
            plain = solver.attempt_all(assessed.inputs, solver.starts(assessed.limit_states))
            by_batch.append({})
            misses.append(np.zeros(problem.count))
            for (name, state), scale in itertools.product(plain.items(), problem.scales):
                failure, beta = Failure(name, scale), getattr(state, scale)
                # A system of one element has one index on every scale.
                same = (problem.system.elements == 1) & (scale != "system") if problem.system else np.False_
                design, error = self._sample(assessed, failure, beta, matters(assessed, beta - 1) & ~same)
                system = by_batch[-1].get(Failure(name), design)
                by_batch[-1][failure] = replace(design, sampled=np.where(same, system.sampled, design.sampled))
                errors = self._errors[len(misses) - 1]
                errors[:] = np.fmax(errors, np.where(np.isfinite(error), error, 0.0))
                with quiet():
                    miss = np.abs(getattr(assessed.limit_states[name], scale) - design.sampled) / np.maximum(
                        error, 1e-3
                    )
                misses[-1] = np.fmax(misses[-1], miss * (scale == "system"))
        return _Samples(designs[0].inputs, by_batch, float(model.gather(misses) @ model.situations.weight))

    def _sample(
        self, assessed: Assessed, failure: Failure, beta: Array, wanted: Mask, strict: bool = True
    ) -> tuple[SampledDesign, Array]:
        estimate = self._sampler.sample(assessed, failure, wanted & np.isfinite(beta), self._few, strict)
        sampled = np.where(np.isfinite(estimate.beta), estimate.beta, np.nan)
        return SampledDesign(assessed.inputs, beta, sampled), estimate.error

    def _corrected(
        self,
        assessed: Assessed,
        middle: Mapping[Failure, SampledDesign],
        others: Sequence[Mapping[Failure, SampledDesign]],
        space: DesignSpace,
    ) -> Solver:
        """Return a batch's new solver.

        An optimum lies where slopes balance, so either side of a design is sampled too.
        """
        solver, corrections = replace(assessed.batch.solver, corrections={}), dict[Failure, Correction]()
        starts, system = solver.starts(assessed.limit_states), assessed.problem.system
        for name, state in assessed.limit_states.items():
            nearby = beside(assessed, state, space.discrete)[: 1 + self._few]
            attempts = [
                replace(assessed, inputs=at, limit_states={name: solver.attempt(name, at, starts)}) for at in nearby
            ]
            for failure in (failure for failure in middle if failure.name == name):
                same = (system.elements == 1) & (failure.scale != "system") if system else np.False_
                with quiet():
                    shift = np.abs(middle[failure].sampled - middle[failure].beta)
                wanted = (shift >= tolerances.SHIFT_WORTH_A_SLOPE * (not self._few)) & ~same
                sides = [
                    self._sample(side, failure, getattr(side.limit_states[name], failure.scale), wanted, False)[0]
                    for side in attempts
                ]
                own = Correction.fit(middle[failure], sides, [other[failure] for other in others], space)
                corrections[failure] = replace(
                    own, trend=np.where(same, corrections.get(Failure(name), own).trend, own.trend)
                )
        solver = replace(solver, corrections=corrections)
        if assessed.problem.cut_sets is None:
            return solver
        beta = solver.combined(solver.attempt_all(assessed.inputs, starts)).beta
        joint = self._sample(assessed, Failure(None), beta, matters(assessed, beta - 1))[0]
        return replace(solver, corrections={**corrections, Failure(None): Correction.fit(joint, (), (), space)})


def shifted(model: Model, space: DesignSpace, designs: Sequence[tuple[list[Assessed], Mapping[str, float]]]) -> Model:
    """Return the model with its indices moved by amounts that are known at some designs.

    Args:
        designs: each with the amounts by limit state, which hold in all its situations. A limit state may be missing.
    """

    def correction(batch: int, name: str) -> Correction:
        known = [(parts[batch], shifts[name]) for parts, shifts in designs if name in shifts]
        first, *others = (
            SampledDesign(at.inputs, at.limit_states[name].system, at.limit_states[name].system + shift)
            for at, shift in known
        )
        return Correction.fit(first, (), others, space)

    names = dict.fromkeys(name for _, shifts in designs for name in shifts)
    return model.with_solvers(
        [
            replace(batch.solver, corrections={Failure(name): correction(k, name) for name in names})
            for k, batch in enumerate(model.batches)
        ]
    )


def beside(assessed: Assessed, state: Assessment, fixed: Collection[str] = ()) -> list[Inputs]:
    """Return the inputs at which FORM's index is a step higher, and lower.

    They change by as small a ratio as they can.
    """
    surface, points, read = state.surface, state.element, state.surface.limit_state.expression.symbols
    names = [name for name in assessed.sizes or assessed.inputs if name in read and name not in fixed]
    values = np.array([spread(assessed.inputs[name], len(points.beta)) for name in names])
    with quiet():
        slopes = np.array([surface.slope(name, points.u) / points.gradient_norm for name in names])
        pull = slopes * np.where(values == 0, 1.0, values**2)
        step = np.nan_to_num(STEP * pull / (pull * slopes).sum(axis=0), posinf=0, neginf=0)
    return [{**assessed.inputs, **dict(zip(names, values + side * step, strict=True))} for side in (1, -1) if names]


def _distances(model: Model, designs: list[Assessed]) -> Array:
    """Return the least distance of each structure's design points, which stands for its design."""
    least = [np.min([state.element.beta for state in part.limit_states.values()], axis=0) for part in designs]
    return np.minimum(model.gather(least), tolerances.CANNOT_FAIL)


def _are_apart(space: DesignSpace, one: _Samples, other: _Samples) -> bool:
    return bool(space.correlation(space.coordinates(one.inputs), space.coordinates(other.inputs))[0, 0] < _SAME)
