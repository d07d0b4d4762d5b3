"""This module finds the sizes and indices that trial factors or trial designs give every situation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from riskopt import checkpoints
from riskopt.analysis.assessment import Assessed
from riskopt.arrays import Array, Rows, Value, take
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.designs import Designs
from riskopt.reliability.methods.design_points import Starts
from riskopt.reliability.sizing.design_equations import DesignEquations
from riskopt.study.model.batches import Batch, Model

Key = TypeVar("Key")


@immutable
class Trial:
    """This class holds one batch under several sets of free values. NaN marks a situation without a size or an index.

    Attributes:
        designs: the sizes and the limit states' indices, each of shape (sets, situations).
        beta: the situations' own indices, in the same shape.
    """

    designs: Designs
    beta: Array

    @classmethod
    def of(cls, assessed: Assessed) -> Trial:
        """Return an assessed batch as a trial of one set."""
        return cls(assessed.designs, assessed.beta[None])


class TrialSolver:
    """This class solves a whole population as one batch for FORM, from the design points of the last trial.

    Args:
        batch: the situations.
        names: those of the free values, in the order of the columns of any points.
    """

    def __init__(self, batch: Batch, names: Sequence[str]) -> None:
        self.batch = batch
        self.names = names
        self.count = batch.problem.count
        self.last: Starts = {}

    def inputs(self, points: Array) -> tuple[Inputs, Rows]:
        """Return the free values and sizes of all situations for each point (row) in turn, and each one's situation."""
        rows = np.tile(np.arange(self.count), len(points))
        inputs = dict(zip(self.names, np.repeat(points.T, self.count, axis=1), strict=True))
        equations = self.batch.sizing.equations if self.batch.sizing else None
        if isinstance(equations, DesignEquations) and equations.affine:  # Its closed form broadcasts.
            size = equations.sizes(dict(zip(self.names, points.T[:, :, None], strict=True)))[equations.variable]
            inputs[equations.variable] = np.broadcast_to(size, (len(points), self.count)).flatten()
        elif equations:
            inputs |= equations.sizes(inputs, rows)
        return inputs, rows

    def __call__(self, points: Array) -> Trial:
        """Return the trial of free values of shape (sets, names)."""
        return self.at(*self.inputs(points))

    def at(self, inputs: Inputs, rows: Rows) -> Trial:
        """Return the trial of values and situations such as `inputs` gives."""
        solver = self.batch.solver
        starts = {limit_state: take(u, rows) for limit_state, u in self.last.items()}
        assessments = solver.attempt_all(inputs, starts, rows)
        self.last = {limit_state: u[:, : self.count] for limit_state, u in solver.starts(assessments).items()}
        designs = Designs(self.by_trial(inputs), self.by_trial(Designs.of(inputs, assessments).indices))
        beta = solver.combined(assessments).beta if assessments else np.full(len(rows), np.inf)
        return Trial(designs, beta.reshape(-1, self.count))

    def snapshot(self) -> list[Array | None]:
        """Return the design points of the last trial, for a checkpoint."""
        return [self.last.get(state) for state in self.batch.solver.searched]

    def restore(self, snapshot: list[Array | None]) -> None:
        """Go on from a snapshot."""
        self.last = {state: u for state, u in zip(self.batch.solver.searched, snapshot, strict=True) if u is not None}

    def by_trial(self, values: Mapping[Key, Value]) -> dict[Key, Array]:
        """Return flat arrays in the shape (sets, situations)."""
        return {name: value.reshape(-1, self.count) for name, value in values.items()}


def trial_solvers(model: Model, names: Sequence[str]) -> list[TrialSolver]:
    """Return a solver for each batch, for trial values of these free names.

    A resumed search finds them as they were.
    """
    solvers = [TrialSolver(batch, names) for batch in model.batches]
    for solver in solvers:
        checkpoints.track(solver)
    return solvers
