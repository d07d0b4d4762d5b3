"""This module finds a constrained local minimum by sequential quadratic programming (SLSQP; Kraft 1988)."""

from __future__ import annotations

import contextlib

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array
from riskopt.optimise.evolution import Evaluate
from riskopt.optimise.space import DIFFERENCE_STEP

Rank = tuple[float, float]
"""A point's total violation and its objective order it among others, and the lesser rank is the better."""

_SLACK = 1e-7  # The solver aims this far inside the constraints, because it meets them only to rounding.
_RUNS = 4  # The solver is started at most this often.
_PATIENCE = 15, 40  # A run ends after so many trials without a gain: before any is nearly feasible, and afterwards.
_ROUNDING = 1e-9  # A smaller relative gain in the objective is none.
_NOISE = 1e-6  # Nor is one below this worth a restart, if the point has hardly moved: an inner search may be so noisy.
_UNDEFINED = 1e6  # The solver sees this in place of an undefined value, and so steps back.


def polish(evaluate: Evaluate, bounds: Array, start: Array) -> Array:
    """Return the best point that SLSQP meets on its way from a start, which is never worse than the start.

    A feasible point is better than any infeasible one.

    Args:
        evaluate: gives the objective and the constraints. Of several objectives, the greatest is minimised.
        bounds: the lower and upper bounds, shape (variables, 2).
        start: shape (variables,), as the point that is returned.
    """
    return checkpoints.search("descent", lambda: start, lambda: _best_point(_LocalSearch(evaluate, bounds, start)))


def _best_point(search: _LocalSearch) -> Array:
    radius = 1.0
    for _ in range(_RUNS):  # A restart discards a Hessian that was estimated across a kink.
        before, start = search.rank, search.best
        search.run(radius)
        if search.distance_from_best > 1e-3 and search.rank[0] == 0 and radius > 0.005:
            # The solver has left a narrow feasible range and not come back, so it gets a smaller trust region.
            radius = min(radius, search.distance_from_best) / 10
        elif not _has_improved(search.rank, before, _NOISE if search.is_near(start) else _ROUNDING):
            break
        else:
            radius = min(10 * radius, 1.0)
    return search.best


def _has_improved(rank: Rank, before: Rank, share: float = _ROUNDING) -> bool:
    """Tell whether the violation has fallen by a thousandth, or the objective of a feasible point by that share."""
    return not (rank[0] >= before[0] * 0.999 and (rank[0] > 0 or rank[1] >= before[1] - share * abs(before[1])))


class _StalledError(Exception):
    """This exception ends a run of the solver that no longer makes progress."""


class _LocalSearch:
    """This class runs the solver on variables that are scaled to the unit box, and remembers the best point met."""

    def __init__(self, evaluate: Evaluate, bounds: Array, start: Array) -> None:
        self.evaluate = evaluate
        self.low, self.high = bounds.T
        self.width = np.where(self.high > self.low, self.high - self.low, 1.0)
        self.scaled_high = (self.high - self.low) / self.width  # This is 1, or 0 for a variable that is fixed.
        self.best = start
        self.rank = (np.inf, np.inf)
        self.last: tuple[bytes, Array, Array] | None = None
        self.objective_count = 1
        self.trials_without_gain = 0
        self.distance_from_best = 0.0  # This is the last trial's distance, in the unit box.
        self.linearised((start - self.low) / self.width)

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """Return the objectives followed by the constraints at a scaled point, and their Jacobian.

        The point and its neighbours for the finite differences are evaluated in one call.
        """
        x = np.clip(x, 0, self.scaled_high)
        if self.last is None or self.last[0] != x.tobytes():
            steps = np.where(x + DIFFERENCE_STEP > 1, -DIFFERENCE_STEP, DIFFERENCE_STEP)
            points = np.minimum(self.low + self.width * np.vstack([x, x + np.diag(steps)]), self.high)
            objective, constraints = self.evaluate(points)
            objective = objective.reshape(len(points), -1)
            self.objective_count = objective.shape[1]
            rank = (float(np.maximum(constraints[0], 0).sum()), float(objective[0].max()))
            self.trials_without_gain += 1
            if not np.isnan(rank).any() and rank < self.rank:
                self.trials_without_gain *= not _has_improved(rank, self.rank)
                self.best, self.rank = points[0], rank
            self.distance_from_best = float(np.abs((points[0] - self.best) / self.width).max())
            values = np.hstack([objective, constraints])
            with np.errstate(invalid="ignore"):
                slopes = ((values[1:] - values[0]) / steps[:, None]).T
            self.last = x.tobytes(), values[0], np.where(np.isfinite(slopes), slopes, 0.0)
        return self.last[1], self.last[2]

    def is_near(self, point: Array) -> bool:
        """Tell whether the best point lies within a hundred steps of the finite differences from this one."""
        return bool(np.abs((self.best - point) / self.width).max() < 100 * DIFFERENCE_STEP)

    def run(self, radius: float) -> None:
        """Run the solver once from the best point, within that distance of it in the unit box."""
        from scipy.optimize import minimize

        start = (self.best - self.low) / self.width
        values, slopes = self.linearised(start)
        count, objectives, self.trials_without_gain = len(start), self.objective_count, 0
        box = zip(np.maximum(start - radius, 0), np.minimum(start + radius, self.scaled_high), strict=True)
        level = values[:objectives].max()
        if not np.isfinite(level):
            return
        # The objective needs a scale, since the solver's first step is the slope itself and its tolerance is absolute.
        scale = 10 * np.abs(slopes[:objectives]).max() or 1.0
        minimax = objectives > 1

        def scaled(x: Array) -> tuple[Array, Array]:
            """Return the solver's objective followed by its constraints, and their Jacobian.

            With several objectives the last unknown is a ceiling over them all, and that is what is minimised.
            """
            if self.trials_without_gain > _PATIENCE[self.rank[0] < 1e-4] + count:
                raise _StalledError
            values, slopes = (table.copy() for table in self.linearised(x[:count]))
            values[:objectives], slopes[:objectives] = (
                (values[:objectives] - level) / scale,
                slopes[:objectives] / scale,
            )
            values[objectives:] += _SLACK
            values = np.nan_to_num(values, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=-_UNDEFINED)
            if not minimax:
                return values, slopes
            ceiling = -1.0 * (np.arange(len(values)) < objectives)
            jacobian = np.vstack([np.eye(count + 1)[-1], np.column_stack([slopes, ceiling])])
            return np.concatenate([x[-1:], values + ceiling * x[-1]]), jacobian

        iterates: list[tuple[Array, Rank]] = []

        def gradient(x: Array) -> Array:
            """Return the objective's gradient, for which the solver asks after each step that it accepts.

            A short step without a gain ends the run: near a minimum the solver follows the error of the differences.
            """
            point = x[:count].copy()
            if iterates and (self.linearised(point)[0][objectives:] <= 0).all():
                last, before = iterates[-1]
                if np.abs(point - last).max() < 100 * DIFFERENCE_STEP and not _has_improved(self.rank, before):
                    raise _StalledError
            iterates.append((point, self.rank))
            return np.asarray(scaled(x)[1][0])

        constraint = {"type": "ineq", "fun": lambda x: -scaled(x)[0][1:], "jac": lambda x: -scaled(x)[1][1:]}
        with contextlib.suppress(_StalledError):
            minimize(
                lambda x: scaled(x)[0][0],
                np.append(start, [0.0] * minimax),
                jac=gradient,
                method="SLSQP",
                bounds=[*box, *[(None, None)] * minimax],
                constraints=[constraint] * (len(values) > 1),
                options={"maxiter": 60, "ftol": 1e-11},
            )
