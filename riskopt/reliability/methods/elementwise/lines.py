"""This module finds where lines through the scores of one system enter the failure domain, in each year.

A line runs through the variables that are renewed each year, with all else held. Where there are none and the years
have no memory, it runs through all variables.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Mask, Rows, Value, chunks
from riskopt.formula.evaluator import Evaluator
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.root_finding import crossings
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods import memory
from riskopt.reliability.methods.elementwise.scores import Scores
from riskopt.reliability.methods.elementwise.structure import History, Structure, of_points, some_points
from riskopt.reliability.systems.cut_sets import CutSets
from riskopt.reliability.systems.margins import of_cut_sets
from riskopt.tolerances import UNDERFLOW_INDEX

BLOCK_SIZE = 150_000  # This bounds the elements times the lines that are evaluated at once.
LEAST = -7.0  # A line that fails here fails all along.
_FAILED = -1e30  # This is the margin of a limit state that has failed in an earlier year.
STEPS = 24  # The search along a line takes at most so many.


class Space:
    """This class lays out the scores of one structure for some limit states.

    Attributes:
        last: the age at the end of the span, or 1 without one.
        yearly: the variables that are drawn anew each year. They have one draw here, that of the year in question.
        slow: the other renewed ones, which have all their draws here.
        places: the scores of each variable, by year and copy. One row may serve all years.
    """

    def __init__(self, structure: Structure, names: Sequence[str]) -> None:
        problem, row, span = structure.problem, structure.row, structure.problem.span
        self.last = int(span.age[row]) + span.years if span else 1
        read = [v for v in problem.variables if any(v in problem.limit_states[name].variables for name in names)]
        periods = {v: int(span.periods[v][row]) for v in read if v in span.periods} if span else {}
        self.summed = {u for name in names for u in memory.summed_coordinates(problem, name)[0]}
        self.yearly = [v for v, period in periods.items() if period == 1 and coordinate(v) not in self.summed]
        self.slow = [v for v in periods if v not in self.yearly]
        self.places, blocks, size = {}, [], 0
        for name in read:
            draws = math.ceil(self.last / periods[name]) if name in self.slow else 1
            copies = structure.arrangement.elements if name in structure.system.independent else 1
            blocks.append((name, block := size + np.arange(draws * copies).reshape(draws, copies)))
            self.places[name] = block[np.arange(self.last) // periods[name]] if name in self.slow else block
            size += block.size
        self.scores = Scores(problem, row, structure.inputs, blocks, max(size, 1))
        self.is_yearly = np.zeros(self.scores.dimension, dtype=bool)
        for name in self.yearly:
            self.is_yearly[self.places[name]] = True
        for correlated in self.scores.fields:
            self.is_yearly[correlated.common] = self.is_yearly[correlated.places[0, 0]]

    def of_one_year(self, points: Array) -> Array:
        """Return the correlated scores of the yearly variables, from their independent coordinates alone."""
        position = np.cumsum(self.is_yearly) - 1
        for own in (own for own in self.scores.fields if self.is_yearly[own.places[0, 0]]):
            replace(own, places=position[own.places], common=position[own.common]).apply(points)
        return points


@immutable
class Lines:
    """This class holds some lines, each as `base + distance * direction` in the scores that `Scores.linear` gives.

    Attributes:
        through_all: whether they run through all variables, or else through the yearly ones.
        start: a guess of each distance.
        past: each limit state along the lives before, where the years have a memory.
    """

    structure: Structure
    space: Space
    base: Array
    direction: Array
    through_all: bool
    start: Array
    past: Mapping[str, History] = field(default_factory=dict)

    @cached_property
    def held(self) -> Array:
        """Return the finished scores at the distance 0."""
        return self.space.scores.finished(self.base)

    def _at(self, variable: str, values: Array, years: Rows, lines: Rows | slice = slice(None)) -> Array:
        """Return a variable's scores in some years, shape (copies, lines)."""
        places = self.structure.copies(self.space.places[variable])
        if len(places) == 1:
            return np.asarray(some_points(values[places[0]], lines))
        return values[places[years].T, np.arange(values.shape[1])[lines]]

    def distances(self, cut_sets: CutSets, years: Rows, lines: Rows) -> Array:
        """Return where failure begins on some lines, each in one year. A line that never fails gets a large number."""
        start, found = self.start[lines], np.empty(len(lines))
        width = self.space.scores.dimension if self.through_all else len(self.structure.numbers)
        for part in chunks(np.arange(len(lines)), max(BLOCK_SIZE // width, 16)):
            margin = self.margin(cut_sets, years[part], lines[part])
            if self.direction.any():
                found[part] = crossings(margin, start[part], np.full(len(part), np.nan), LEAST, STEPS)[0]
            else:
                found[part] = np.where(margin(start[part], slice(None)) > 0, UNDERFLOW_INDEX, LEAST)
        return found

    def margin(self, cut_sets: CutSets, years: Rows, lines: Rows) -> Callable[[Array, Rows | slice], Array]:
        """Return the system's margin as a function of the distances along some of these lines, each in one year."""
        space, names = self.space, {name for cut_set in cut_sets for name in cut_set}
        margins = {name: self._of_limit_state(name, cut_sets, years, lines) for name in names}
        moving = list(space.places) if self.through_all else space.yearly
        whole = self.through_all and bool(space.scores.krigings)
        ends = (self.base, self.direction)
        pairs = {} if whole else {v: [self._at(v, end, years, lines) for end in ends] for v in moving}

        def margin(distance: Array, which: Rows | slice) -> Array:
            point = {
                coordinate(v): some_points(a, which) + distance * some_points(b, which) for v, (a, b) in pairs.items()
            }
            if whole:
                scores = space.scores.finished(self.base[:, lines[which]] + distance * self.direction[:, lines[which]])
                point = {coordinate(v): self._at(v, scores, years[which]) for v in moving}
            values = {name: of_state(point, which) for name, of_state in margins.items()}
            return np.broadcast_to(of_cut_sets(values, cut_sets), distance.shape)

        return margin

    @cached_property
    def _evaluators(self) -> dict[str, Evaluator]:
        return {}

    def _evaluator(self, name: str) -> Evaluator:
        """Return a limit state's evaluator with all computed that is the same along a line and in all years."""
        if name not in self._evaluators:
            space, first = self.space, np.zeros(1, dtype=np.intp)
            lasting = () if self.through_all else space.places.keys() - {*space.yearly, *space.slow}
            evaluator = self.structure.evaluator(name, running=bool(self.past))
            self._evaluators[name] = evaluator.bound({coordinate(v): self._at(v, self.held, first) for v in lasting})
        return self._evaluators[name]

    def _of_limit_state(
        self, name: str, cut_sets: CutSets, years: Rows, lines: Rows
    ) -> Callable[[Mapping[str, Array], Rows | slice], Array]:
        arrangement, problem = self.structure.arrangement, self.structure.problem
        fixed: dict[str, Value] = {AGE: years + 1.0}
        fixed |= {coordinate(v): self._at(v, self.held, years, lines) for v in self.space.slow if not self.through_all}
        broken: Mask | None = None
        failed: Mask | None = None
        if past := self.past.get(name):
            fixed |= {key: _of_lines(values, years, lines) for key, values in past.sums.items()}
            broken = None if past.broken is None else _of_lines(past.broken, years, lines)
            if name in memory.members_that_stay_failed(problem, cut_sets):
                failed = (years > 0) & _of_lines(np.logical_or.accumulate(past.margin <= 0)[:, None], years - 1, lines)[
                    0
                ]
        evaluator, bearable = of_points(self._evaluator(name), lines).bound(fixed), list[Array]()
        capacity = evaluator.constants[evaluator.outputs[0]]

        def margin(point: Mapping[str, Array], which: Rows | slice) -> Array:
            parts = of_points(evaluator, which)(point)
            if arrangement.sheds and capacity is not None and np.shape(parts[1])[-2:-1] in ((), (1,)):
                # The load that the system bears is then the same along a line, so the collapse is followed only once.
                bearable.extend([] if bearable else [arrangement.margin([capacity, np.ones((1, 1))], broken) + 1])
                values = some_points(bearable[0], which) - np.ravel(parts[1])
            else:
                values = arrangement.margin(parts, some_points(broken, which))
            return np.asarray(values if failed is None else np.where(failed[which], _FAILED, values))

        return margin


def _of_lines(values: Value, years: Rows, lines: Rows) -> Value:
    """Return the entries, shape (elements, lines), of an array that broadcasts to (years, elements, points)."""
    return values[np.minimum(years, len(values) - 1), :, np.minimum(lines, values.shape[2] - 1)].T
