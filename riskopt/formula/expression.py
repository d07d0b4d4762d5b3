"""This module defines expression graphs and their elementary operations.

An operation on constants is computed at once, so a graph holds only what still varies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from riskopt.arrays import Value, quiet

Operand: TypeAlias = "Expr | float"

_NO_SYMBOLS = frozenset[str]()


@dataclass(frozen=True, eq=False)
class Operation:
    """This is an elementwise function of arrays. Calling it on expressions gives a new expression.

    Attributes:
        name: The name that identifies it in an evaluator's fingerprint.
        apply: The function of arrays.
        partials: For each argument, a function that builds the partial derivative from the result and all arguments.
        monotone: Whether it is monotone in each argument, and so takes its extremes at the corners of a box.
        opaque: Whether it is a user's Python function, about which nothing is known.
    """

    name: str
    apply: Callable[..., Value]
    partials: tuple[Callable[..., Operand], ...] = ()
    monotone: bool = True
    opaque: bool = False

    def __call__(self, *operands: Operand) -> Expr:
        arguments = tuple(map(as_expression, operands))
        symbols = _NO_SYMBOLS
        for argument in arguments:
            if argument.symbols:
                symbols = symbols | argument.symbols if symbols else argument.symbols
        if symbols:
            return Expr(self, arguments, None, symbols)
        with quiet():
            return constant(self.apply(*[argument.value for argument in arguments]))


class Expr:
    """This is a node of an expression graph: a constant, a symbol, or an operation on other expressions.

    Attributes:
        operation: The operation, or None for a constant or a symbol.
        arguments: The operands of the operation.
        value: A constant's number or array of shape (structures,), a symbol's name, or else None.
        symbols: The names of all symbols that the expression depends on.
    """

    __slots__ = ("arguments", "operation", "symbols", "value")

    def __init__(
        self, operation: Operation | None, arguments: tuple[Expr, ...], value: Value, symbols: frozenset[str]
    ) -> None:
        self.operation = operation
        self.arguments = arguments
        self.value = value
        self.symbols = symbols

    def equals(self, number: float) -> bool:
        """Return whether this is a scalar constant that equals the number."""
        return isinstance(self.value, float) and self.value == number

    def __add__(self, operand: Operand) -> Expr:
        other = as_expression(operand)
        return self if other.equals(0) else other if self.equals(0) else ADD(self, other)

    def __sub__(self, operand: Operand) -> Expr:
        other = as_expression(operand)
        return self if other.equals(0) else -other if self.equals(0) else SUBTRACT(self, other)

    def __mul__(self, operand: Operand) -> Expr:
        other = as_expression(operand)
        return self if other.equals(1) else other if self.equals(1) else MULTIPLY(self, other)

    def __truediv__(self, operand: Operand) -> Expr:
        other = as_expression(operand)
        return self if other.equals(1) else DIVIDE(self, other)

    def __pow__(self, operand: Operand) -> Expr:
        other = as_expression(operand)
        return self if other.equals(1) else SQUARE(self) if other.equals(2) else POWER(self, other)

    def __neg__(self) -> Expr:
        return self.arguments[0] if self.operation is NEGATE else NEGATE(self)

    def __radd__(self, number: float) -> Expr:
        return constant(number) + self

    def __rsub__(self, number: float) -> Expr:
        return constant(number) - self

    def __rmul__(self, number: float) -> Expr:
        return constant(number) * self

    def __rtruediv__(self, number: float) -> Expr:
        return constant(number) / self

    def __lt__(self, operand: Operand) -> Expr:
        return LESS(self, operand)

    def __le__(self, operand: Operand) -> Expr:
        return LESS_EQUAL(self, operand)

    def __gt__(self, operand: Operand) -> Expr:
        return LESS(operand, self)

    def __ge__(self, operand: Operand) -> Expr:
        return LESS_EQUAL(operand, self)

    def __and__(self, other: Expr) -> Expr:
        return self * other

    def __bool__(self) -> bool:
        raise TypeError("an expression has one truth value per structure")


def constant(value: Value) -> Expr:
    """Return an expression for a number, or for an array with one entry per structure on its last axis."""
    is_number = isinstance(value, float | int) or not np.ndim(value)
    return Expr(None, (), np.float64(value) if is_number else np.asarray(value, dtype=np.float64), _NO_SYMBOLS)


def symbol(name: str) -> Expr:
    """Return an expression for an input whose value is given by this name when an evaluator is evaluated."""
    return Expr(None, (), name, frozenset([name]))


def as_expression(operand: Operand) -> Expr:
    """Return an expression as it is, or a number as a constant."""
    return operand if isinstance(operand, Expr) else constant(operand)


def where(condition: Expr, then: Operand, otherwise: Operand) -> Expr:
    """Return an expression that is `then` where the condition is 1, `otherwise` where it is 0, and else NaN."""
    if condition.equals(1):
        return as_expression(then)
    return as_expression(otherwise) if condition.equals(0) else WHERE(condition, then, otherwise)


def in_order(roots: Iterable[Expr]) -> list[Expr]:
    """Return every node of the expressions once, in topological order with arguments before their operations.

    It does not recurse, because a long sum is a deep graph.
    """
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack: list[tuple[Expr | None, Iterator[Expr]]] = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                if node.arguments:
                    stack.append((node, iter(node.arguments)))
                    break
                order.append(node)
        else:
            if (finished := stack.pop()[0]) is not None:
                order.append(finished)
    return order


def substitute(root: Expr, replacements: Mapping[str, Expr]) -> Expr:
    """Return the expression with the named symbols replaced by other expressions."""
    new: dict[Expr, Expr] = {}
    for node in in_order([root]):
        if node.symbols.isdisjoint(replacements):
            new[node] = node
        elif node.operation is None:
            new[node] = replacements[node.value]
        else:
            new[node] = node.operation(*(new[argument] for argument in node.arguments))
    return new[root]


def _comparison(name: str, compare: np.ufunc, monotone: bool = True) -> Operation:
    """Return an operation that gives 1 where a comparison holds, 0 where it does not, and NaN for NaN."""
    # An undefined operand must stay undefined, or `where` would turn it into a plausible number.
    return Operation(name, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b)), monotone=monotone)


def _select(condition: Value, then: Value, otherwise: Value) -> Value:
    """Pick between two arrays by a condition of 1 or 0. An undefined condition gives NaN."""
    return np.where(condition == 1, then, np.where(condition == 0, otherwise, np.nan))


_ROOT_TWO_PI = math.sqrt(2 * math.pi)

ADD = Operation("+", np.add, (lambda *_: 1.0, lambda *_: 1.0))
SUBTRACT = Operation("-", np.subtract, (lambda *_: 1.0, lambda *_: -1.0))
NEGATE = Operation("negate", np.negative, (lambda *_: -1.0,))
MULTIPLY = Operation("*", np.multiply, (lambda _, a, b: b, lambda _, a, b: a))
DIVIDE = Operation("/", np.divide, (lambda _, a, b: 1 / b, lambda y, a, b: -y / b), monotone=False)
SQUARE = Operation("square", np.square, (lambda _, a: 2 * a,), monotone=False)
POWER: Operation = Operation(
    "^", np.power, (lambda _, a, b: b * a ** (b - 1), lambda y, a, b: where(EQUAL(y, 0), 0, y * log(a))), monotone=False
)
LESS = _comparison("<", np.less)
LESS_EQUAL = _comparison("<=", np.less_equal)
EQUAL: Operation = _comparison("==", np.equal, monotone=False)
WHERE = Operation("where", _select, monotone=False)

minimum = Operation("min", np.minimum)
maximum = Operation("max", np.maximum)
absolute = Operation("abs", np.abs, (lambda _, a: where(a < 0, -1, 1),), monotone=False)
sqrt = Operation("sqrt", np.sqrt, (lambda y, a: 0.5 / y,))
exp: Operation = Operation("exp", np.exp, (lambda y, a: y,))
log: Operation = Operation("log", np.log, (lambda _, a: 1 / a,))
log1p = Operation("log1p", np.log1p, (lambda _, a: 1 / (1 + a),))
log10 = Operation("log10", np.log10, (lambda _, a: 1 / (math.log(10) * a),))
sin: Operation = Operation("sin", np.sin, (lambda _, a: cos(a),), monotone=False)
cos: Operation = Operation("cos", np.cos, (lambda _, a: -sin(a),), monotone=False)
tan = Operation("tan", np.tan, (lambda y, a: 1 + y**2,), monotone=False)
floor = Operation("floor", np.floor, (lambda *_: 0.0,))
# This condition picks between two forms of one smooth function, so searches do not treat it as a kink or a jump.
not_positive = Operation("<=0", lambda a: LESS_EQUAL.apply(a, 0.0))
finite = Operation("finite", np.isfinite, monotone=False)
normal_cdf = Operation("Phi", special.ndtr, (lambda _, a: exp(-0.5 * a**2) / _ROOT_TWO_PI,))
normal_quantile = Operation("Phi_inv", special.ndtri, (lambda y, a: _ROOT_TWO_PI * exp(0.5 * y**2),))
