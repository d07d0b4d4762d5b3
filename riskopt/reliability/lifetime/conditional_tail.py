"""This module solves a margin for its one renewed load, so that a line needs no search (conditional expectation).

If the margin reads the load once, through operations that can be undone, the probability of failure given all other
variables is that load's distribution function at the capacity (Ayyub and Haldar 1984).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value, quiet
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import ADD, DIVIDE, MULTIPLY, NEGATE, SUBTRACT, Operation, exp
from riskopt.immutable import immutable
from riskopt.probability.variates import to_gumbel

_Undo = Callable[[Value, Value], tuple[Value, Value]]
"""From an operation's result and its other argument, this gives the unknown argument and the sign of the slope."""

_UNDO: dict[tuple[Operation, int], _Undo] = {
    (ADD, 0): lambda y, other: (y - other, 1.0),
    (ADD, 1): lambda y, other: (y - other, 1.0),
    (SUBTRACT, 0): lambda y, other: (y + other, 1.0),
    (SUBTRACT, 1): lambda y, other: (other - y, -1.0),
    (MULTIPLY, 0): lambda y, other: (y / other, np.sign(other)),
    (MULTIPLY, 1): lambda y, other: (y / other, np.sign(other)),
    (DIVIDE, 0): lambda y, other: (y * other, np.sign(other)),
    (NEGATE, 0): lambda y, _: (-y, -1.0),
    (exp, 0): lambda y, _: (np.log(np.maximum(y, 0.0)), 1.0),
}


@immutable
class ConditionalTail:
    """This class holds a margin that is solved for one standard normal coordinate.

    Attributes:
        others: Computes the other argument of each operation between the coordinate and the margin.
        undo: Undoes those operations, from the margin back.
        is_gumbel: Whether they start from the coordinate's standard Gumbel variate, whose tail has a closed form.
    """

    others: Evaluator
    undo: tuple[_Undo, ...]
    is_gumbel: bool

    @classmethod
    def of(cls, margin: Evaluator, coordinate: str) -> ConditionalTail | None:
        """Return the margin solved for the input of this name, or None if that cannot be done."""
        unknown, is_gumbel = dict(margin.inputs).get(coordinate), False
        behind, rest, undo, others = set[int](), [], list[_Undo](), list[int]()
        for operation, places, result, _ in margin.steps:
            if not behind.isdisjoint(places) or places.count(unknown) > 1:
                return None
            if unknown is None or unknown not in places:
                rest.append((operation, places, result, ()))
                continue
            position = places.index(unknown)
            if operation is to_gumbel and not behind:
                is_gumbel = True
            elif (operation, position) in _UNDO:
                undo.append(_UNDO[operation, position])
                others.append(places[1 - position] if len(places) == 2 else unknown)
            else:
                return None
            behind.add(unknown)
            unknown = result
        if margin.outputs != (unknown,):
            return None
        inputs = tuple(entry for entry in margin.inputs if entry[0] != coordinate)
        evaluator = replace(margin, inputs=inputs, steps=tuple(rest), outputs=tuple(reversed(others)))
        return cls(evaluator, tuple(reversed(undo)), is_gumbel)

    def __call__(self, inputs: Inputs, direction: Array) -> Array | None:
        """Return each line's probability of failure, or None unless the margin falls along every line.

        Args:
            inputs: What else the margin reads.
            direction: Of each line, which is 1 where it runs to greater values of the coordinate, and -1 otherwise.
        """
        root, slope = 0.0, 1.0
        with quiet():
            for undo, other in zip(self.undo, self.others(inputs), strict=True):
                root, sign = undo(root, other)
                slope = slope * sign
            if not np.all(slope * direction < 0) or np.isnan(root).any():
                return None
            if not self.is_gumbel:
                return np.asarray(special.ndtr(-root * direction))
            return np.asarray(-np.expm1(-np.exp(-root)) * direction) if direction.min() > 0 else None
