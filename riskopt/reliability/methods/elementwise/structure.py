"""This module evaluates the limit states of all elements of one structure, in one year or along a whole life."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Mask, Rows, Value
from riskopt.formula import sums
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr, symbol
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Scale
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.methods import memory
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.elements import ELEMENT, System
from riskopt.reliability.systems.margins import Arrangement


@immutable
class History:
    """This class holds one limit state along some lives. Arrays have the years on their first axis.

    Attributes:
        margin: that of the system, shape (years, ..., points).
        broken: the elements that have failed before each year, if that matters.
        sums: by its symbol, each sum over the years before.
    """

    margin: Array
    broken: Mask | None
    sums: Mapping[str, Array]


@immutable
class Structure:
    """This class holds one structure of a batch at its sizes, and the scale on which it fails.

    Attributes:
        inputs: its sizes and other free values, as numbers.
        element: the one that counts on the scale of a component.
    """

    problem: Problem
    row: int
    inputs: Inputs
    scale: Scale
    element: int | None = None

    @classmethod
    def of(cls, problem: Problem, row: int, inputs: Inputs, scale: Scale) -> Structure:
        """Return a structure, from inputs that are numbers or have one entry."""
        return cls(problem, int(row), {name: np.ravel(value)[0] for name, value in inputs.items()}, scale)

    @property
    def system(self) -> System:
        """Return the problem's system."""
        assert self.problem.system is not None
        return self.problem.system

    @cached_property
    def arrangement(self) -> Arrangement:
        """Return how the elements act together on this scale."""
        return self.system.arrangement(self.problem.layout(self.scale), self.row)

    @cached_property
    def numbers(self) -> Rows:
        """Return the elements that count."""
        return np.arange(self.arrangement.elements) if self.element is None else np.array([self.element])

    def copies(self, places: Rows) -> Rows:
        """Return those of a variable's places, shape (..., copies), that belong to the elements that count."""
        return places if self.element is None or places.shape[-1] == 1 else places[..., self.numbers]

    def _compiled(self, formulas: Sequence[Expr]) -> Evaluator:
        evaluator = Evaluator.of(formulas).take(np.array([self.row]))
        return evaluator.bound({**self.inputs, ELEMENT: self.numbers[:, None]})

    @cached_property
    def _evaluators(self) -> dict[tuple[str, bool], tuple[Evaluator, dict[str, Evaluator]]]:
        return {}

    def evaluator(self, name: str, running: bool = False) -> Evaluator:
        """Return the evaluator of `Problem.element_formulas`. If `running`, it reads the `History.sums` as inputs."""
        return self._with_terms(name, running)[0]

    def _with_terms(self, name: str, running: bool) -> tuple[Evaluator, dict[str, Evaluator]]:
        if (name, running) not in self._evaluators:
            formulas, terms = self.problem.element_formulas(name, self.arrangement.layout), dict[str, Evaluator]()

            def earlier_and_present(_: Expr, term: Expr) -> Expr:
                terms[key := f"sum {len(terms)}"] = self._compiled([term])
                return symbol(key) + term

            if running:
                formulas = tuple(sums.rewritten(formula, earlier_and_present) for formula in formulas)
            self._evaluators[name, running] = self._compiled(formulas), terms
        return self._evaluators[name, running]

    def remembers(self, name: str) -> bool:
        """Return whether an element that has reached a limit state stays failed, in a system that outlasts it."""
        redundant = self.arrangement.layout in ("k-out-of-n", "brittle", "neighbours")
        return redundant and memory.stays_failed(self.problem, name) and name not in self.problem.rates

    def parts(self, name: str, point: Inputs) -> tuple[list[Value], dict[str, Array]]:
        """Return each element's parts and the `History.sums`, from inputs as `history` takes them."""
        (evaluator, terms), earlier = self._with_terms(name, True), dict[str, Array]()
        for key, term in terms.items():
            values = np.broadcast_arrays(term({**point, **earlier})[0], point[AGE])[0]
            earlier[key] = np.zeros(values.shape)
            np.cumsum(values[:-1], axis=0, out=earlier[key][1:])
        axes = max(map(np.ndim, point.values()), default=2)
        return [np.array(part, ndmin=axes, copy=None) for part in evaluator({**point, **earlier})], earlier

    def history(self, name: str, point: Inputs) -> History:
        """Return a limit state along some lives, from the first year on.

        Args:
            point: the ages and the scores, which broadcast to (years, ..., elements, points). The ages have all axes.
        """
        (parts, earlier), broken = self.parts(name, point), None
        if self.remembers(name) and np.size(point.get(AGE, 1)) > 1:
            parts = list(np.broadcast_arrays(*parts, point[AGE])[:-1])
            broken = self.arrangement.broken_before(parts)
        return History(self.arrangement.margin(parts, broken), broken, earlier)


def of_points(evaluator: Evaluator, which: Rows | slice) -> Evaluator:
    """Return an evaluator whose constants have been bound to points, for some of those points."""
    return replace(evaluator, constants=tuple(some_points(value, which) for value in evaluator.constants))


def some_points(value: Value, which: Rows | slice) -> Value:
    """Return some points of an array, unless it is the same for all."""
    return value if isinstance(which, slice) or np.shape(value)[-1:] in ((), (1,)) else value.take(which, axis=-1)
