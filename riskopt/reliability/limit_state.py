"""This module evaluates a limit state function g and its derivatives in standard normal space.

A `LimitState` is the compiled formula of a whole batch. A `Surface` is that formula for chosen structures at given
sizes, so that only the standard normal coordinates u are left to vary.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from riskopt import limits
from riskopt.arrays import Array, Mask, Rows, spread
from riskopt.formula import intervals
from riskopt.formula.branches import branches
from riskopt.formula.derivatives import gradient
from riskopt.formula.evaluator import Evaluator, Inputs, take_inputs
from riskopt.formula.expression import Expr, constant, in_order, substitute, symbol
from riskopt.immutable import immutable
from riskopt.probability import mixtures
from riskopt.probability.distributions import Strata
from riskopt.reliability.surrogate.outputs import ErrorPropagation, readings

Corners = Literal["solve", "accept", "skip"]

_DIFFERENCE_STEP = 0.01  # A Python function is differenced over this step in u, which is long enough to outweigh noise.
_MAX_PIECES = 40  # Each piece of a formula costs a search, so no more than these are tried.
NEGLIGIBLE_MASS = 1e-25  # A stratum that is less probable than this is left out.


def coordinate(variable: str) -> str:
    """Return the symbol of the standard normal coordinate behind the random variable of this name."""
    return f"u:{variable}"


class LimitState:
    """This class holds one limit state of a batch, compiled once. Failure is a value of 0 or less.

    Args:
        expression: The limit state function, of standard normal coordinates and of inputs such as sizes.
        variables: The names of the random variables, in order. Only those that the expression reads are kept.
        count: The number of structures in the batch.

    Attributes:
        opaque: Whether it calls a Python function, which has no exact derivatives and may carry a solver's noise.
        outputs: The outputs of outside programs that it reads through their surrogates.
        is_plain: Whether it does neither, so that further points cost little and leave no record.
    """

    def __init__(self, expression: Expr, variables: Sequence[str], count: int) -> None:
        self.expression = expression
        self.variables = tuple(name for name in variables if coordinate(name) in expression.symbols)
        self.coordinates = tuple(map(coordinate, self.variables))
        self.count = count
        self.opaque = any(node.operation and node.operation.opaque for node in in_order([expression]))
        self.outputs = tuple(dict.fromkeys(output for output, _ in readings([expression])))
        self.is_plain = not (self.opaque or self.outputs)
        self._slopes: dict[str, Evaluator] = {}

    @cached_property
    def value(self) -> Evaluator:
        """Return the evaluator that computes g."""
        return Evaluator.of([self.expression])

    @cached_property
    def value_and_gradient(self) -> Evaluator:
        """Return the evaluator that computes g, followed by its derivative with respect to each coordinate."""
        return Evaluator.of([self.expression, *gradient(self.expression, self.coordinates)])

    @cached_property
    def fingerprint(self) -> bytes:
        """Return a key that is equal for limit states that compute the same values."""
        return self.value.fingerprint()

    @cached_property
    def pieces(self) -> list[LimitState]:
        """Return a limit state for each branch of a `min`, `max`, `abs` or `where`, taken to hold everywhere.

        Each may have a failure region of its own. There are none for a Python function, whose calls are expensive.
        """
        formulas = itertools.islice(branches(self.expression, self.coordinates), 0 if self.opaque else _MAX_PIECES)
        return [piece for formula in formulas if (piece := LimitState(formula, self.variables, self.count)).variables]

    @cached_property
    def strata(self) -> dict[int, Strata]:
        """Return the strata of each variable that is discrete or sometimes absent, by the position of its coordinate.

        A stratum is an interval of the coordinate within which the variable is constant, or else continuous.
        """
        marks = mixtures.marks(in_order([self.expression]))
        return {self.coordinates.index(score.value): strata for score, strata in marks if score.operation is None}

    @cached_property
    def combinations(self) -> list[tuple[int, ...]]:
        """Return the ways to choose one stratum of each such variable, without strata that no structure can reach.

        The list ends one entry beyond `limits.STRATA`, so that a caller can tell that there are too many.
        """
        reachable = []
        for strata in self.strata.values():
            ends = [-mixtures.FAR, *(border.value for border in strata.borders), mixtures.FAR]
            masses = (mixtures.mass(low, high).value for low, high in itertools.pairwise(map(constant, ends)))
            reachable.append([position for position, mass in enumerate(masses) if np.max(mass) > NEGLIGIBLE_MASS])
        return list(itertools.islice(itertools.product(*reachable), limits.STRATA + 1))

    @cached_property
    def within_strata(self) -> LimitState:
        """Return the limit state given that each such coordinate lies between the inputs `low:NAME` and `high:NAME`."""
        names = [self.coordinates[position] for position in self.strata]
        kept = {name: mixtures.within(symbol(name), symbol(f"low:{name}"), symbol(f"high:{name}")) for name in names}
        return LimitState(substitute(self.expression, kept), self.variables, self.count)

    def slope(self, name: str) -> Evaluator:
        """Return the evaluator that computes the derivative of g with respect to a size or another input."""
        if name not in self._slopes:
            self._slopes[name] = Evaluator.of(gradient(self.expression, [name]))
        return self._slopes[name]

    def at(self, inputs: Inputs, rows: Rows | None = None) -> Surface:
        """Return the limit state of some structures at given sizes.

        Args:
            inputs: The sizes and other free names, each as one number or with one entry for each of the rows.
            rows: The positions of the structures in the batch. By default all are taken.
        """
        return Surface(self, inputs, np.arange(self.count) if rows is None else rows)


@immutable
class Surface:
    """This class holds a limit state whose inputs are all given. Points u have the shape (coordinates, structures).

    Attributes:
        rows: The positions of the structures in the batch. A position may occur more than once.
        coarse: Whether the design points need only three digits, which give the index six.
        corners: What becomes of a search that stalls at a corner of the limit state. The corner's design point is
            solved for, or the point of the stall is accepted in its place, or the structure is skipped.
    """

    limit_state: LimitState
    inputs: Inputs
    rows: Rows
    coarse: bool = False
    corners: Corners = "solve"

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of coordinates and of structures."""
        return len(self.limit_state.coordinates), len(self.rows)

    @property
    def tolerance(self) -> float:
        """Return the distance in standard normal space to which a design point is sought. It is free of units."""
        return 1e-3 if self.limit_state.opaque or self.coarse else 1e-5 if self.limit_state.outputs else 1e-6

    @cached_property
    def _value(self) -> Evaluator:
        return self.limit_state.value.take(self.rows)

    @cached_property
    def _value_and_gradient(self) -> Evaluator:
        return self.limit_state.value_and_gradient.take(self.rows)

    def take(self, which: Rows | Mask | slice) -> Surface:
        """Return the surface of some of these structures, chosen by their positions here and not in the batch."""
        return Surface(self.limit_state, take_inputs(self.inputs, which), self.rows[which], self.coarse, self.corners)

    def fingerprint(self) -> tuple[object, ...]:
        """Return a key that is equal for surfaces with the same formula, inputs and structures."""
        return self.limit_state.fingerprint, dict(self.inputs), self.rows

    def point(self, u: Array) -> Inputs:
        """Return all that the formula reads at the points u, by name: the inputs and the coordinates."""
        return {**self.inputs, **dict(zip(self.limit_state.coordinates, u, strict=True))}

    def value(self, u: Array) -> Array:
        """Return g, shape (..., structures), at points of shape (coordinates, ..., structures)."""
        return np.broadcast_to(self._value(self.point(u))[0], u.shape[1:])

    @cached_property
    def median(self) -> Array:
        """Return g at the origin, where every variable has its median, in the shape (structures,)."""
        dimension, count = self.shape
        # A plain formula broadcasts, so it transforms the origin only once for all structures.
        origin = np.zeros((dimension, 1 if self.limit_state.is_plain else count))
        return spread(self._value(self.point(origin))[0], count)

    def propagate_error(self, u: Array) -> ErrorPropagation:
        """Return g at the points u, together with the error that the surrogates of programs bring into it."""
        return ErrorPropagation(lambda: self.value(u), self.limit_state.outputs, len(self.rows))

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]:
        """Return g at the points u, shape (structures,), and its gradient, shape (coordinates, structures).

        The gradient is exact, except that of a Python function, which comes from central differences.
        """
        if self.limit_state.opaque:
            steps = _DIFFERENCE_STEP * np.eye(len(u))
            values = self.value(u[:, None] + np.hstack([np.zeros((len(u), 1)), steps, -steps])[:, :, None])
            return values[0].copy(), (values[1 : len(u) + 1] - values[len(u) + 1 :]) / (2 * _DIFFERENCE_STEP)
        results = np.empty((len(u) + 1, len(self.rows)))
        for index, values in enumerate(self._value_and_gradient(self.point(u))):
            results[index] = values
        return results[0], results[1:]

    def hessian(self, u: Array, gradient: Array) -> Array:
        """Return the second derivatives of g, shape (structures, coordinates, coordinates).

        They are forward differences from the `gradient` at u. The noisier the gradient, the longer is the step.
        """
        dimension, count = self.shape
        step = 10 * _DIFFERENCE_STEP if self.limit_state.opaque else 1e-4 if self.limit_state.outputs else 1e-6
        moved = (u[:, None] + step * np.eye(dimension)[:, :, None]).reshape(dimension, -1)
        nearby = self.take(np.tile(np.arange(count), dimension)).value_and_gradient(moved)[1]
        matrix = (nearby.reshape(dimension, dimension, count) - gradient[:, None]).T / step
        return np.asarray(matrix + matrix.transpose(0, 2, 1)) / 2

    def slope(self, name: str, u: Array) -> Array:
        """Return the derivative of g with respect to the input `name` at the points u, shape (structures,)."""
        if self.limit_state.opaque:
            point, at = self.point(u), self.inputs[name]
            step = 1e-3 * np.where(at == 0, 1.0, np.abs(at))
            low, high = (self._value({**point, name: at + offset})[0] for offset in (-step, step))
            return spread((high - low) / (2 * step), len(self.rows))
        return spread(self.limit_state.slope(name).take(self.rows)(self.point(u))[0], len(self.rows))

    def bounds(self, reach: float) -> tuple[Array, Array]:
        """Return a lower and an upper bound on g, by interval arithmetic, while no coordinate exceeds +-`reach`."""
        if self.limit_state.opaque:
            return np.full(len(self.rows), -np.inf), np.full(len(self.rows), np.inf)
        box = {name: (value, value) for name, value in self.inputs.items()}
        box |= dict.fromkeys(self.limit_state.coordinates, (np.float64(-reach), np.float64(reach)))
        low, high = intervals.bounds(self._value, box)
        return spread(low, len(self.rows)), spread(high, len(self.rows))
