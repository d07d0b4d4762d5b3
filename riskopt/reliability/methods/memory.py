"""This module evaluates limit states along life histories, in which a year depends on the years before it.

Three things carry over: a sum over the years, a member of a cut set that has failed, and a broken element of a brittle
system. Arrays have the years on their first axis, from the first of the structure's life.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Rows, Value
from riskopt.formula import sums
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr, Operation, substitute, symbol
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.cut_sets import CutSets
from riskopt.reliability.systems.margins import Layout, of_cut_sets, of_elements


def _sum_of_earlier_years(terms: Value, ages: Array) -> Array:
    terms = np.broadcast_arrays(terms, ages)[0]
    earlier = np.zeros(terms.shape)
    np.cumsum(terms[:-1], axis=0, out=earlier[1:])
    return earlier


_EARLIER = Operation("earlier years", _sum_of_earlier_years, monotone=False)


def _past(name: str) -> str:
    return f"past:{name}"


@immutable
class HistoryMargin:
    """One limit state of one structure, compiled for whole histories.

    Attributes:
        evaluator: gives an element's margin or, in a brittle system, its capacity and its load.
        past_evaluator: gives the same as it was in the past, if broken elements stay broken.
    """

    evaluator: Evaluator
    past_evaluator: Evaluator | None
    layout: Layout
    elements: int

    @classmethod
    def of(cls, problem: Problem, name: str, layout: Layout, row: Rows, apart: bool = False) -> HistoryMargin:
        """Compile a limit state for the structure in `row`. With `apart`, calls give the past values of their own."""
        coordinates = problem.limit_states[name].coordinates
        as_it_was = {u: symbol(_past(u)) for u in coordinates if apart}

        def running(_: Expr, term: Expr) -> Expr:
            return _EARLIER(substitute(term, as_it_was), symbol(AGE)) + term

        parts = [sums.rewritten(part, running) for part in _parts(problem, name, layout)]
        evaluator, past_evaluator = Evaluator.of(parts).take(row), None
        if layout == "brittle" and stays_failed(problem, name) and name not in problem.rates:
            past_evaluator = (
                Evaluator.of([substitute(part, as_it_was) for part in parts]).take(row) if apart else evaluator
            )
        elements = int(problem.system.elements[row[0]]) if problem.system and layout != "one" else 1
        return cls(evaluator, past_evaluator, layout, elements)

    @cached_property
    def reads_earlier_years(self) -> bool:
        """Return whether the margin of a year depends on earlier years."""
        return self.past_evaluator is not None or any(operation is _EARLIER for operation, *_ in self.evaluator.steps)

    def remembers(self, name: str) -> bool:
        """Return whether the margin, compiled `apart`, reads the past values of a coordinate."""
        evaluators = [self.evaluator, self.past_evaluator or self.evaluator]
        return any(read == _past(name) for evaluator in evaluators for read, _ in evaluator.inputs)

    def __call__(self, inputs: Inputs, past: Inputs | None = None) -> Array:
        """Return the margin of the system, shape (years, ..., points).

        Args:
            inputs: the sizes, the ages and the coordinates, which broadcast to (years, ..., elements, points). The ages
                have all those axes.
            past: the coordinates by which each year acts on the later ones, if the margin was compiled `apart`.
        """
        axes = max(map(np.ndim, inputs.values()))
        inputs = {**inputs, **{_past(name): value for name, value in (past or {}).items()}}
        parts = [np.array(part, ndmin=axes, copy=None) for part in self.evaluator(inputs)]
        if self.past_evaluator is None or self.elements == 1 or (len(parts[0]) == 1 and not past):
            return np.asarray(of_elements(self.layout, parts, self.elements))
        earlier = parts if self.past_evaluator is self.evaluator else self.past_evaluator(inputs)
        capacity, load, old_capacity, old_load, _ = np.broadcast_arrays(*parts, *earlier, np.empty((self.elements, 1)))
        intact = _intact_elements(old_capacity, old_load)
        return np.asarray(of_elements("brittle", [np.where(intact, capacity, 0.0), load], self.elements))


def _intact_elements(capacity: Array, load: Array) -> Array:
    """Return which elements of a bundle are whole when each year begins, shape (years, ..., elements, points)."""
    intact, count = np.ones(capacity.shape, dtype=bool), capacity.shape[-2]
    sharing = np.arange(count, 0, -1)[:, None] / count
    for year in range(len(capacity) - 1):  # Each year starts from what the last has left.
        left = np.where(intact[year], capacity[year], 0.0)
        ranked = np.sort(left, axis=-2)
        weakest_whole = np.where(ranked * sharing > load[year], ranked, np.inf).min(axis=-2, keepdims=True)
        intact[year + 1] = intact[year] & (left >= weakest_whole)
    return np.asarray(intact)


def system_margin(problem: Problem, margins: Mapping[str, Array], cut_sets: CutSets) -> Array:
    """Return a margin by year that is 0 or less once all members of a cut set have failed, in whichever years."""
    staying = members_that_stay_failed(problem, cut_sets)
    worst = {name: np.minimum.accumulate(margins[name], axis=0) for name in staying}
    return np.asarray(of_cut_sets({**margins, **worst}, cut_sets))


def stays_failed(problem: Problem, name: str) -> bool:
    """Return whether a limit state, once reached, counts as failed in all later years."""
    return problem.span is not None and problem.span.afterwards.get(name) != "restored"


def members_that_stay_failed(problem: Problem, cut_sets: CutSets) -> set[str]:
    """Return the limit states that can fail in one year, and bring the system down with others in a later one."""
    timed = {AGE, *map(coordinate, problem.span.periods)} if problem.span else set()
    members = {name for cut_set in cut_sets if len(cut_set) > 1 for name in cut_set}
    return {n for n in members if stays_failed(problem, n) and timed & problem.limit_states[n].expression.symbols}


def summed_coordinates(problem: Problem, name: str) -> tuple[set[str], set[str]]:
    """Return the renewed coordinates that a limit state adds up over the years, and those that it reads as they are."""
    formula = problem.limit_states[name].expression
    operations = (node.operation for node in sums.sums_in([formula]))
    summed = {u for operation in operations if isinstance(operation, sums.Sum) for u in operation.renewals}
    renewed = set(map(coordinate, problem.span.periods if problem.span else ()))
    return summed, renewed & sums.rewritten(formula, lambda *_: symbol(AGE)).symbols


def has_memory(problem: Problem, cut_sets: CutSets, layout: Layout) -> bool:
    """Return whether the years of a failure depend on each other even when the variables that last are given.

    A bundle counts if its elements have renewed variables of their own. Otherwise those that have broken are the
    weakest, which would break again before the bundle does.
    """
    if problem.span is None:
        return False
    names = {name for cut_set in cut_sets for name in cut_set} - problem.rates.keys()
    own = problem.span.periods.keys() & problem.system.independent if problem.system and layout == "brittle" else set()
    return bool(members_that_stay_failed(problem, cut_sets)) or any(
        summed_coordinates(problem, name)[0]
        or (stays_failed(problem, name) and not own.isdisjoint(problem.limit_states[name].variables))
        for name in names
    )


def _parts(problem: Problem, name: str, layout: Layout) -> tuple[Expr, ...]:
    brittle = problem.system and layout == "brittle"
    return problem.system.parts[name] if problem.system and brittle else (problem.limit_states[name].expression,)
