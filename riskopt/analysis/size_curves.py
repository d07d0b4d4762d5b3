"""This module fits each situation's indices as curves of its size, which then serve all trial factors."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from riskopt.analysis.context import Shared
from riskopt.analysis.trials import Trial, TrialSolver
from riskopt.arrays import Array, chunks, quiet
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Priced
from riskopt.reliability.designs import Designs
from riskopt.reliability.sizing.switching_points import jumps_with
from riskopt.tolerances import CANNOT_FAIL

_NODES = 10  # Each curve goes through the indices at this many sizes.
_AT_ONCE = 3000  # Small batches are solved at several sizes at once, up to so many structures in all.
# The last terms of the curves may be this large on average. Where a function may hide a jump, none may be larger.
_USABLE = 0.01


@immutable
class SizeCurves:
    """This class holds each index as a Chebyshev series in the logarithm of the one size that the factors set.

    Attributes:
        exact: the solver that takes over beyond the curves.
        variable: the name of the size.
        middle, reach: the middle and half the width of each situation's range of the logarithm.
        keys: those of the curves. A last curve, without a key, is that of the situation's own index.
        terms: the coefficients, shape (degrees, curves, situations).
    """

    exact: TrialSolver
    variable: str
    middle: Array
    reach: Array
    keys: list[tuple[str, Priced]]
    terms: Array

    @classmethod
    def fit(cls, exact: TrialSolver, points: Array, shared: Shared | None = None) -> SizeCurves | None:
        """Return the curves, or None where the factors act through more than one size or the indices are not smooth.

        Args:
            exact: the solver of one batch.
            points: sets of factors (rows), whose sizes the curves are to span.
            shared: keeps the curves for other cells of a sweep.
        """
        sizing, problem = exact.batch.sizing, exact.batch.problem
        direct = any(not formula.symbols.isdisjoint(exact.names) for formula in problem.formulas)
        if sizing is None or len(sizing.variables) > 1 or direct:
            return None
        if jumps_with(problem.formulas, sizing.variables, kinks=True):
            return None
        with quiet():
            sizes = np.log(exact.inputs(points)[0][sizing.variable].reshape(-1, exact.count))
        if not np.isfinite(sizes).all():
            return None
        middle, reach = (sizes.max(axis=0) + sizes.min(axis=0)) / 2, np.ptp(sizes, axis=0) / 2 + 0.02
        # They get a solver of their own, so that no other's starting points depend on what is kept.
        own = TrialSolver(replace(exact.batch, solver=exact.batch.solver.for_curves()), exact.names)
        make = partial(cls._through_nodes, own, sizing.variable, middle, reach)
        if shared is None:
            kept = make()
        else:
            key = exact.batch.solver.key, sizing.variable, middle.tobytes(), reach.tobytes()
            kept = shared.get(key, exact.count, make)
        return kept and replace(kept, exact=exact)

    @classmethod
    def _through_nodes(cls, exact: TrialSolver, variable: str, middle: Array, reach: Array) -> SizeCurves | None:
        nodes = chebyshev.chebpts1(_NODES)
        curves = []
        problem = exact.batch.problem
        # A user's function and an integral are slow enough to gain more from a start at the last node's design point.
        for group in chunks(nodes, 1 if problem.opaque or problem.span else _AT_ONCE // exact.count):
            sizes = np.exp(middle + reach * group[:, None]).ravel()
            trial = exact.at({variable: sizes}, np.tile(np.arange(exact.count), len(group)))
            curves.append(np.stack([*trial.designs.indices.values(), trial.beta], axis=1))
        values = np.clip(np.concatenate(curves), -CANNOT_FAIL, CANNOT_FAIL)
        if np.isnan(values).any():
            return None
        terms = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1)), values, 1)
        # A limit state that is far from governing may have kinks, or cease to fail, without harm.
        matters = (values < values[:, -1:] + 2).any(axis=0)
        last = (np.abs(terms[-2:]).sum(axis=0) * matters)[:-1]
        if last.mean() > _USABLE or (problem.opaque and last.max() > _USABLE):
            return None
        return cls(exact, variable, middle, reach, list(trial.designs.indices), terms)

    def __call__(self, points: Array) -> Trial:
        """Return the trial of factors of shape (sets, factors)."""
        inputs = self.exact.by_trial(self.exact.inputs(points)[0])
        with quiet():
            position = (np.log(inputs[self.variable]) - self.middle) / self.reach
        if not (np.abs(position) < 1.1).all():
            return self.exact(points)
        least = self.exact.batch.problem.cut_sets is None
        terms = self.terms[:, :-1] if least else self.terms
        curves = list(chebyshev.chebval(position, terms[:, :, None], tensor=False))
        designs = Designs(inputs, dict(zip(self.keys, curves, strict=False)))
        # The least of the curves keeps the corners where another limit state begins to govern.
        beta = np.min(list(designs.system.values()), axis=0) if least else curves[-1]
        return Trial(designs, np.where(beta > CANNOT_FAIL - 1, np.inf, beta))
