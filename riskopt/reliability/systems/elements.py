"""This module states how the elements of a system are arranged, how they differ, and how they are correlated.

Formulas describe one element. They read its own normal scores, and its number through the symbol `ELEMENT`.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import field
from typing import Literal

import numpy as np

from riskopt.arrays import Array, Rows, Value
from riskopt.formula.evaluator import evaluate
from riskopt.formula.expression import Expr, Operation, constant, symbol
from riskopt.immutable import immutable
from riskopt.reliability.systems.margins import Arrangement, Layout

ELEMENT = "the element"  # This symbol counts the elements from 0. With its space it cannot be a name in a study.


def by_element(table: Array, column: Value = 0) -> Expr:
    """Return a formula that has another value in each element.

    Args:
        table: the values, shape (elements,) or (elements, columns).
        column: the column of each structure.
    """
    table = np.asarray(table, dtype=float).reshape(len(table), -1)

    def look_up(element: Value, column: Value) -> Value:
        return table[np.minimum(element, len(table) - 1).astype(np.intp), np.asarray(column, dtype=np.intp)]

    name = f"element {table.shape} {hashlib.sha256(table.tobytes()).hexdigest()}"
    return Operation(name, look_up, (lambda *_: 0.0,) * 2, monotone=False)(symbol(ELEMENT), constant(column))


@immutable
class System:
    """A system of elements, of which each has its own copy of the `independent` variables.

    Arrays have one entry per structure.

    Attributes:
        parts: the capacity and the load of each limit state, where elements pass load on.
        needed: the number of elements that must stand in a k-out-of-n system.
        correlated: by variable, the correlation of the normal scores of any two elements, however far apart.
        correlation_length: by variable, the distance over which the rest of their correlation falls to 1/e.
        position: where an element lies along the length, as a formula of `ELEMENT`.
        length: that along which the elements lie evenly, if they do.
        dynamic_factor: multiplies the load that is shed to a neighbour, at that moment.
        alike: whether all elements have the same formulas, and no evidence names one of them.
        typical: the element whose design points FORM seeks, in place of all.
        lost: the elements that are gone from the start, as in an accidental design situation.
    """

    layout: Literal["series", "k-out-of-n", "ductile", "brittle", "neighbours"]
    elements: Array
    independent: tuple[str, ...]
    parts: Mapping[str, tuple[Expr, Expr]]
    needed: Array | None = None
    correlated: Mapping[str, Array] = field(default_factory=dict)
    correlation_length: Mapping[str, Array] = field(default_factory=dict)
    position: Expr | None = None
    length: Array | None = None
    dynamic_factor: Array | None = None
    alike: bool = True
    typical: Value = 0
    lost: tuple[int, ...] = ()

    @property
    def general(self) -> bool:
        """Return whether every element must be followed, since no single one speaks for the system."""
        plain = self.layout in ("series", "ductile", "brittle") and self.alike
        return bool(not plain or self.correlated or self.correlation_length or self.lost)

    def arrangement(self, layout: Layout, row: int) -> Arrangement:
        """Return how the elements of one structure act together in a layout, which `Problem.layout` gives."""
        needed = 1 if self.needed is None else int(self.needed[row])
        dynamic = 1.0 if self.dynamic_factor is None else float(self.dynamic_factor[row])
        return Arrangement(layout, int(self.elements[row]), needed, dynamic, self.lost)

    def positions(self, row: int) -> Array:
        """Return where the elements of one structure lie. Without a length, they are numbered from 1."""
        numbers = np.arange(self.elements[row])
        if self.position is None:
            return numbers + 1.0
        table = evaluate(self.position, {ELEMENT: numbers[:, None]})
        return np.asarray(table[:, row if table.shape[1] > 1 else 0])

    def correlation(self, variable: str, row: int) -> tuple[float, Array]:
        """Return how the normal scores of an own variable are correlated among the elements of one structure.

        Returns:
            The share of their variance that all elements have in common. And the correlation of the rest between each
            element and the one before it, shape (elements,), which is a Markov chain along the length.
        """
        name, steps = variable.partition("/")[0], np.zeros(int(self.elements[row]))  # A process has parts, as wear/2.
        if name in self.correlation_length:
            steps[1:] = np.exp(-np.diff(self.positions(row)) / self.correlation_length[name][row])
        return float(self.correlated[name][row]) if name in self.correlated else 0.0, steps

    def correlation_matrix(self, variable: str, row: int, among: Rows | slice = slice(None)) -> Array:
        """Return the correlation of an own variable's normal scores, between all elements (rows) and some (columns)."""
        common, steps = self.correlation(variable, row)
        depth = np.cumsum(-np.log(np.maximum(steps, 1e-30)))
        return np.asarray(common + (1 - common) * np.exp(-np.abs(depth[:, None] - depth[among])))
