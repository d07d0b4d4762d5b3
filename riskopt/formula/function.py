"""This module lets a user's Python function, such as a finite-element model, stand in for a formula."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import field
from functools import partial
from typing import Any

import numpy as np

from riskopt.arrays import Array, Value
from riskopt.errors import AnalysisError
from riskopt.formula.expression import Expr, Operation
from riskopt.formula.parser import Formula
from riskopt.immutable import immutable_by_identity

_KEPT = 200_000  # The cache is emptied once it holds more points.
_CACHED_CALL = 5_000  # A call with more points is a random sample, whose points never recur.


@immutable_by_identity
class Function(Formula):
    """This is a Python function as a formula. Its arguments are named like the study's variables and parameters."""

    calls: Calls = field(repr=False)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Function:
        """Wrap a Python function.

        Raises:
            ValueError: The function has no named arguments, or has some that can only be given by position.
        """
        calls = Calls(function)
        return cls(f"{calls.name} at {id(function):x}", tuple(calls.parameters), calls)

    def bind(self, resolve: Callable[[str], Expr], defined: Callable[[str], bool]) -> Expr:
        """Return the expression that calls the function. An argument keeps its default unless the study defines it.

        Args:
            resolve: Gives the expression for a name of the study.
            defined: Tells whether the study defines a name.
        """
        stated = self.calls.parameters
        names = [name for name, parameter in stated.items() if parameter.default is parameter.empty or defined(name)]
        operation = Operation(f"{self.text}{names}", partial(self.calls.evaluate, names), monotone=False, opaque=True)
        return operation(*map(resolve, names))


class Calls:
    """This class calls a user's function, caches its values and counts the points at which it was evaluated.

    It passes whole arrays if that proves to give what single points give, and else goes point by point.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        try:
            parameters = inspect.signature(function).parameters
        except ValueError:
            parameters = inspect.signature(lambda: None).parameters
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        self.parameters = {name: parameter for name, parameter in parameters.items() if parameter.kind in named}
        if not self.parameters or any(parameter.kind == parameter.POSITIONAL_ONLY for parameter in parameters.values()):
            raise ValueError("Name the function's arguments like the study's variables, as in 'lambda R, S: R - S'.")
        self.count = 0  # This counts the points that were evaluated.
        self.vectorised = True  # This is assumed until a call shows otherwise.
        self.only_arrays = False
        self.has_answered = False
        self.cache: dict[tuple[float | str, ...], float] = {}

    def evaluate(self, names: Sequence[str], *arguments: Value) -> Array:
        """Return the function's values, in the shape to which the arguments broadcast.

        `names` gives the name of each argument. A point with an argument that is not finite gets NaN without a call.
        """
        columns = np.broadcast_arrays(*arguments)
        points = np.column_stack([column.ravel() for column in columns]).astype(float)
        values = np.full(len(points), np.nan)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(rows) > _CACHED_CALL:
            values[rows] = self._at_points(names, points[rows])
        else:
            if len(self.cache) > _KEPT:
                self.cache.clear()
            keys = [(*point, *names) for point in points[rows].tolist()]
            new = {key: row for key, row in zip(keys, rows, strict=True) if key not in self.cache}
            self.cache.update(zip(new, self._at_points(names, points[list(new.values())]).tolist(), strict=True))
            values[rows] = [self.cache[key] for key in keys]
        return values.reshape(columns[0].shape)

    def _at_points(self, names: Sequence[str], points: Array) -> Array:
        """Return the values at points of shape (points, arguments), from one call if a few probes confirm it."""
        known: dict[int, float] = {}
        if self.vectorised and len(points) > 3:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    values = np.array(self.function(**dict(zip(names, points.T.copy(), strict=True))), dtype=float)
            except Exception:  # It may take only numbers. A real fault shows again point by point.
                values = np.empty(0)
            if values.shape == (len(points),):
                self.count += len(points)
                # A function that mixes points, as with np.max([a, b]) or a.sum(), may still give the right shape.
                probes = {0, len(points) // 2, int(values.argmin()), int(values.argmax())}
                known = {row: self._at_point(names, points[row], lenient=True) for row in probes}
                scale = 1e-10 * np.abs(np.nan_to_num(values, posinf=0, neginf=0)).mean()
                if np.allclose(values[list(known)], list(known.values()), rtol=1e-9, atol=scale, equal_nan=True):
                    return values
            self.vectorised = False
        last = len(points) - 1
        return np.array(
            [
                known[row] if row in known else self._at_point(names, point, row < last)
                for row, point in enumerate(points)
            ]
        )

    def _at_point(self, names: Sequence[str], point: Array, lenient: bool) -> float:
        """Return the value at one point.

        An arithmetic error gives NaN, as it does in a formula, if the call is `lenient` or the function has had a value
        somewhere. Any other error ends the analysis.
        """
        self.count += 1
        arguments = dict(zip(names, point.tolist(), strict=True))
        try:
            value = self._call(arguments)
        except Exception as error:
            if isinstance(error, ArithmeticError | ValueError) and (lenient or self.has_answered):
                return np.nan
            at = ", ".join(f"{name} = {number:.6g}" for name, number in arguments.items())
            raise AnalysisError(
                f"The function {self.name} raised {error!r} at {at}. It must return a number, or NaN for none."
            ) from error
        self.has_answered |= not np.isnan(value)
        return value

    def _call(self, arguments: dict[str, float]) -> float:
        """Call the function on numbers, or on arrays of one entry if it turns out to need arrays."""
        if not self.only_arrays:
            try:
                return _number(self.function(**arguments))
            except (TypeError, AttributeError, IndexError):
                if self.has_answered:
                    raise
        value = _number(self.function(**{name: np.array([number]) for name, number in arguments.items()}))
        self.only_arrays = True
        return value


def _number(result: Any) -> float:
    """Return what a function gave as one float, or raise TypeError if it is not one number."""
    if isinstance(result, complex):  # Python gives this for the root of a negative number.
        return np.nan
    if result is None or np.size(result) != 1:
        raise TypeError(f"the result {result!r} is not one number")
    return float(np.reshape(result, ()))
