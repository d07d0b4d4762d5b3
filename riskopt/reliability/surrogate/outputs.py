"""This module makes a program's output an operation in formulas, and propagates its surrogate's error through them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from riskopt.arrays import Array, Value, quiet
from riskopt.formula.expression import Expr, Operation, in_order
from riskopt.immutable import immutable
from riskopt.reliability.surrogate.gaussian_process import GaussianProcess

# An output is taken to err by up to so many standard deviations, which brings hidden branches of a formula to light.
PLAUSIBLE_DEVIATIONS = 3.0


class Output:
    """This class stands for one output of a program in formulas.

    Attributes:
        program, name: the names of the program and of the output.
        process: the surrogate. It is replaced as runs come in, and the formulas that read the output follow. Until
            there is one, a smooth placeholder near 1 lets those formulas be checked.
        propagation: the error propagation that is evaluating a formula at present, if any.
        operation: the function of the program's inputs that formulas call.
    """

    def __init__(self, program: str, name: str, inputs: int) -> None:
        self.program, self.name = program, name
        self.process: GaussianProcess | None = None
        self.propagation: ErrorPropagation | None = None
        slopes = Operation(f"{program}.{name}'", self._slopes, monotone=False)
        picks = [Operation(f"[{k}]", operator.itemgetter(k), monotone=False) for k in range(inputs)]
        partials = tuple(partial(_partial_derivative, pick, slopes) for pick in picks)
        self.operation = OutputOperation(f"{program}.{name}", self._value, partials, monotone=False, output=self)

    @property
    def fitted(self) -> GaussianProcess:
        """Return the surrogate, which must exist by now."""
        assert self.process is not None
        return self.process

    def _value(self, *arguments: Value) -> Array:
        points = _as_points(arguments)
        if self.process is None:
            return np.asarray(1 + 1e-3 * np.arcsinh(points).mean(axis=-1))
        return self.propagation.predict(self, points) if self.propagation else self.process.value(points)

    def _slopes(self, *arguments: Value) -> Array:
        points = _as_points(arguments)
        slopes = self.process.slopes(points) if self.process else 1e-3 / np.hypot(1, points) / points.shape[-1]
        return np.moveaxis(slopes, -1, 0)


def _as_points(arguments: tuple[Value, ...]) -> Array:
    """Return the arguments of an operation as one array, shape (..., inputs)."""
    return np.stack(np.broadcast_arrays(*arguments), axis=-1, dtype=float)


def _partial_derivative(pick: Operation, slopes: Operation, _: Expr, *arguments: Expr) -> Expr:
    """Return one entry of the gradient as a formula. All entries share the node that computes the gradient."""
    return pick(slopes(*arguments))


@dataclass(frozen=True, eq=False)
class OutputOperation(Operation):
    """This class marks the nodes of a formula that read the output of a program."""

    output: Output = field(kw_only=True)


def readings(formulas: Iterable[Expr]) -> list[tuple[Output, Expr]]:
    """Return each node at which the formulas read the output of a program, as a pair of the output and the node."""
    return [(node.operation.output, node) for node in in_order(formulas) if isinstance(node.operation, OutputOperation)]


def is_blank(formulas: Iterable[Expr]) -> bool:
    """Tell whether the formulas read an output that has no surrogate yet, so that their values mean nothing."""
    return any(output.process is None for output, _ in readings(formulas))


@immutable
class Predictions:
    """This class holds what a formula has read of one output: one reading for each year, element or limit state.

    Attributes:
        inputs: those of the program, shape (readings, points, inputs).
        mean, deviation: the mean and the standard deviation of the warped output, shape (readings, points).
    """

    inputs: Array
    mean: Array
    deviation: Array


class ErrorPropagation:
    """This class evaluates a formula at some points, and again with the outputs moved by their errors.

    Args:
        evaluate: returns the formula at the points. It must read the outputs in the same order each time.
        outputs: those whose error counts.
        count: the number of points.

    Attributes:
        value: the formula by the surrogates' means, shape (points,).
        predictions: the predictions of each output that the formula has read.
    """

    def __init__(self, evaluate: Callable[[], Value], outputs: Iterable[Output], count: int) -> None:
        self._evaluate, self._count = evaluate, count
        self._calls: dict[Output, list[Predictions]] = {output: [] for output in outputs}
        self._moves: Mapping[Output, Array] | None = None
        self._position: dict[Output, tuple[int, int]] = {}  # This counts the calls and the readings of an evaluation.
        self.value = self._run()
        self.predictions = {
            output: Predictions(*map(np.concatenate, zip(*(vars(call).values() for call in calls), strict=True)))
            for output, calls in self._calls.items()
            if calls
        }

    def predict(self, output: Output, points: Array) -> Array:
        """Return an output to the formula. The first evaluation records the predictions, and later ones move them."""
        shape, process = np.broadcast_shapes(points.shape[:-1], (self._count,)), output.fitted
        if self._moves is None:
            mean, deviation = (np.broadcast_to(f(points), shape) for f in (process.mean, process.deviation))
            inputs = np.broadcast_to(points, (*shape, points.shape[-1])).reshape(-1, self._count, points.shape[-1])
            self._calls[output].append(
                Predictions(inputs, *(array.reshape(-1, self._count) for array in (mean, deviation)))
            )
            return process.output.back(mean)
        call, first = self._position.get(output, (0, 0))
        mean = self._calls[output][call].mean
        self._position[output] = call + 1, first + len(mean)
        move = self._moves[output][first : first + len(mean)] if output in self._moves else 0.0
        return process.output.back(mean + move).reshape(shape)

    def _run(self) -> Array:
        """Evaluate the formula while the outputs take their values from `predict`."""
        self._position = {}
        try:
            for output in self._calls:
                output.propagation = self
            with quiet():
                return np.broadcast_to(self._evaluate(), self._count)
        finally:
            for output in self._calls:
                output.propagation = None

    def moved(self, moves: Mapping[Output, Array]) -> Array:
        """Return the formula, shape (points,), with `moves` of shape (readings, points) added to the warped outputs."""
        self._moves = moves
        return self._run()

    def _effect(self, output: Output, which: Value = 1.0) -> Array:
        """Return how far one standard deviation of an output, up or down, takes the formula towards a change of sign.

        `which` marks the readings that are moved.
        """
        move, side = (
            PLAUSIBLE_DEVIATIONS * self.predictions[output].deviation * which,
            np.where(self.value > 0, 1.0, -1.0),
        )
        with quiet():
            changes = [side * (self.value - self.moved({output: sign * move})) for sign in (1, -1)]
            return np.asarray(np.nan_to_num(np.fmax(np.fmax(*changes), 0), posinf=1e300) / PLAUSIBLE_DEVIATIONS)

    @cached_property
    def deviations(self) -> dict[Output, Array]:
        """Return the standard deviation that each output's error gives the formula, shape (points,)."""
        return {output: self._effect(output) for output in self.predictions}

    @cached_property
    def deviation(self) -> Array:
        """Return the standard deviation of the formula, shape (points,), with the outputs' errors independent."""
        return np.asarray(np.hypot.reduce([np.zeros(self._count), *self.deviations.values()], axis=0))

    def governing_inputs(self, output: Output) -> Array:
        """Return the inputs of the reading whose error matters most, shape (points, inputs). Bisection finds it."""
        inputs = self.predictions[output].inputs
        reading, low = np.arange(len(inputs))[:, None], np.zeros(self._count, dtype=np.intp)
        high = low + len(inputs)
        while (high - low > 1).any():
            middle = (low + high + 1) // 2
            halves = (reading >= low) & (reading < middle), (reading >= middle) & (reading < high)
            in_first = np.greater_equal(*(self._effect(output, half) for half in halves))
            low, high = np.where(in_first, low, middle), np.where(in_first, middle, high)
        return np.asarray(inputs[low, np.arange(self._count)])
