"""This module sizes the structures of a batch by the study's rule, and finds their indices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Rows, Value, quiet, spread, take
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Evaluator, Inputs, take_inputs
from riskopt.immutable import immutable
from riskopt.probability.nataf import importance
from riskopt.reliability.breakpoints import Breakpoints
from riskopt.reliability.designs import Designs
from riskopt.reliability.lifetime.span import LifetimeDistribution
from riskopt.reliability.methods.design_points import Form, Starts
from riskopt.reliability.methods.first_order import FirstOrder
from riskopt.reliability.methods.integration import ACCURATE
from riskopt.reliability.methods.interface import Assessments, Estimate, Failure
from riskopt.reliability.problem import Problem
from riskopt.reliability.process_paths import joined_by_process
from riskopt.study.model.batches import Batch, Model
from riskopt.tolerances import FEW_SITUATIONS


@immutable
class Assessed:
    """A batch at its sizes, with the design points and indices of every limit state."""

    batch: Batch
    sizes: Mapping[str, Array]
    inputs: Inputs  # These are the sizes, and whatever else is free.
    limit_states: Assessments
    revised: Estimate | None = None  # The driver has sampled or refined the situations' own indices.

    @property
    def problem(self) -> Problem:
        """Return the problem of the batch."""
        return self.batch.problem

    @cached_property
    def estimate(self) -> Estimate:
        """Return the index of each situation, with what its method tells beside it."""
        if self.revised or not self.limit_states:
            return self.revised or Estimate(np.full(self.problem.count, np.inf))
        return self.batch.solver.combined(self.limit_states)

    @property
    def beta(self) -> Array:
        """Return the index of each situation."""
        return self.estimate.beta

    def index(self, failure: Failure) -> Array:
        """Return each structure's index against a failure."""
        state = self.limit_states[failure.name] if failure.name else None
        if failure.year is not None:
            return np.asarray((state.life(failure.scale) if state else self.lives[0]).yearly[failure.year])
        return getattr(state, failure.scale) if state else self.beta

    def is_integrated(self, failure: Failure, position: int) -> bool:
        """Return whether an index of one structure comes from an integral, which may have taken over from FORM."""
        taken_over = any(
            np.isfinite(spread(state.error, self.problem.count)[position]) for state in self.limit_states.values()
        )
        return self.batch.solver.is_integrated(failure) or (taken_over and ACCURATE.covers(self.problem, failure))

    @cached_property
    def lives(self) -> list[LifetimeDistribution]:
        """Return the years of the limit states' combination or, where the least index governs, those of each."""
        if (life := self.estimate.life) is None:
            return [state.life() for state in self.limit_states.values()]
        return [life.matched(self.problem.span.index if self.problem.span else "lifetime", self.beta)]

    @cached_property
    def designs(self) -> Designs:
        """Return the sizes and the indices that costs and life safety read."""
        return Designs.of(self.inputs, self.limit_states)


def place(assessed: list[Assessed], row: int) -> tuple[Assessed, int]:
    """Return the batch of a situation, and the situation's position in it."""
    owner = next(part for part in assessed if row in part.batch.rows)
    return owner, int(np.argmax(owner.batch.rows == row))


def size(batch: Batch, free: Inputs | None = None, rows: Rows | None = None) -> dict[str, Array]:
    """Return the sizes that the batch's rule picks, by name, given its free factors. By default all rows get one."""
    sizing = batch.sizing
    if sizing is None:
        return {}
    if sizing.equations is None:
        target = sizing.beta if rows is None else take(sizing.beta, rows)
        return {
            sizing.variable: batch.solver.size(
                sizing.limit_state, sizing.level, sizing.variable, target, rows=rows
            ).size
        }
    rows = np.arange(batch.problem.count) if rows is None else rows
    sizes = {name: value[rows] for name, value in sizing.equations.sizes(free or {}).items()}
    if (missing := np.isnan(sizes[sizing.variables[0]])).any():
        widen = ", and check the bounds" if len(sizes) > 1 else ""
        raise AnalysisError(
            f"No value of '{listed(sizes)}' makes all design equations 0 or more in "
            f"{batch.problem.describe(int(rows[missing.argmax()]))}. Write each as resistance minus load effect{widen}."
        )
    return sizes


def assess(
    batch: Batch,
    sizes: Mapping[str, Array],
    starts: Starts | None = None,
    free: Inputs | None = None,
    rows: Rows | None = None,
) -> Assessed:
    """Return every limit state at these sizes and free values, with no curve or other short cut in between.

    With `rows` only those structures are assessed, in order to learn why they have no index.

    Raises:
        AnalysisError: a structure has no index.
    """
    solver, inputs = batch.solver, {**(free or {}), **sizes}
    if rows is None:
        batch.check(inputs)
    assessments = {name: solver.assess(name, inputs, starts, rows) for name in batch.problem.limit_states}
    for name, assessment in assessments.items():
        if rows is None:
            batch.check_design_point(solver.design_point(assessment, inputs))
        refuse_certain_failure(batch.problem, name, assessment.system, assessment.surface.rows)
    return Assessed(batch, sizes, inputs, assessments)


def sized_and_assessed(model: Model, free: Inputs | None = None) -> list[Assessed]:
    """Return every batch of a model at the sizes that its rule picks, given the values of the free factors."""
    return [assess(batch, size(batch, free), free=free) for batch in model.batches]


def designed_for_index(batch: Batch, breakpoints: Breakpoints, beta: Value, summed: bool) -> tuple[Assessed, Array]:
    """Return a batch that is sized exactly for an index, and how far its curves lie from that, by structure.

    Args:
        summed: whether only a sum over the structures is read, for which fewer digits will do.
    """
    batch, count = replace(batch, solver=batch.solver.for_sums()) if summed else batch, batch.problem.count
    rule, curves, target = breakpoints.rule, breakpoints.curves, np.broadcast_to(beta, count)
    guess = curves.at(target, np.arange(count)).size
    sized = batch.solver.size(rule.limit_state, rule.level, rule.variable, target, guess)
    assessed = assess(batch, {rule.variable: breakpoints.place(target, sized.size)}, sized.starts)
    return assessed, curves.mismatch(target, assessed.designs) * ~curves.spans(target, breakpoints.kinks)


def refuse_certain_failure(problem: Problem, name: str, beta: Array, rows: Rows) -> None:
    """Raise an error where a limit state always fails, which mostly comes from a wrong sign."""
    if (certain := np.isneginf(beta)).any():
        raise AnalysisError(
            f"Limit state '{name}' fails with certainty in {problem.describe(int(rows[certain.argmax()]))}, so it "
            "has no index. Check its sign: failure is a value of 0 or less."
        )


def plain_form_indices(assessed: Assessed) -> Array:
    """Return the situations' indices by the nearest design point alone, or NaN with time or evidence."""
    solver = assessed.batch.solver
    # A large table is not searched again where integration has had no need of FORM's index.
    again = solver.method == ACCURATE and solver.problem.count <= FEW_SITUATIONS
    if solver.problem.span or solver.problem.evidence or (solver.integrates and not again):
        return np.full(len(assessed.beta), np.nan)
    several = any(state.several_regions.any() for state in assessed.limit_states.values())
    if solver.form.curvature == "none" and not (several or assessed.revised or solver.integrates):
        return assessed.beta
    plain = replace(
        solver,
        form=Form(
            "first" if solver.form.regions == "first" else "nearest",
            corners="skip" if solver.form.corners == "skip" else "solve",
        ),
        method=FirstOrder(),
    )
    return plain.combined(plain.attempt_all(assessed.inputs, plain.starts(assessed.limit_states))).beta


def given_first_entries(assessed: Assessed, count: int, positions: Rows) -> Array:
    """Return some situations' indices given only the first entries of the evidence."""
    solver, evidence = assessed.batch.solver, assessed.problem.evidence
    assert evidence is not None
    problem = replace(solver.problem, evidence=replace(evidence, entries=evidence.entries[:count]))
    solver = replace(solver, problem=problem, corrections={})
    try:
        return solver.combined(solver.attempt_all(take_inputs(assessed.inputs, positions), rows=positions)).beta
    except AnalysisError:  # A part of the evidence may have several explanations.
        return np.full(len(positions), np.nan)


def design_values(assessed: Assessed, name: str) -> Array:
    """Return the sensitivities, design point, partial and omission factors, each by variable and structure."""
    problem, variables = assessed.problem, assessed.problem.typical.variables
    evaluator = Evaluator.of(
        [part for variable in variables.values() for part in (variable.value, variable.characteristic)]
    )
    located, normal = assessed.batch.solver.reported_point(name, assessed.limit_states[name], assessed.inputs)
    values = evaluator(located)
    point, characteristic = (
        np.reshape([spread(value, problem.count) for value in values[start::2]], (len(variables), problem.count))
        for start in (0, 1)
    )
    alpha, omission = importance(joined_by_process(normal, list(variables)), list(variables), problem.correlation)
    with quiet():
        ratio = point / characteristic
        # A factor multiplies what harms by being large, whichever its sign, and divides what helps.
        factor = np.where(alpha * characteristic > 0, ratio, 1 / ratio)
    return np.array(
        [alpha + 0.0, point, np.where((alpha != 0) & (ratio > 0) & np.isfinite(ratio), factor, np.nan), omission]
    )
