"""This module finds the probability that each year is the first to fail, by line sampling (Koutsourelakis et al. 2004).

The lines run among the variables of one period, mostly the yearly loads. All other coordinates are sampled.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import field, replace
from functools import partial
from typing import Protocol

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, Value, dot, take
from riskopt.formula.evaluator import Evaluator, Inputs, take_inputs
from riskopt.immutable import immutable
from riskopt.probability import variates
from riskopt.probability.processes import owner as owner_of_part
from riskopt.reliability.lifetime.conditional_tail import ConditionalTail
from riskopt.reliability.lifetime.line_points import BLOCKS, importance_sample, nested_sample, sequence
from riskopt.reliability.lifetime.root_finding import MarginOnLines, crossings, failing_probability
from riskopt.reliability.lifetime.sampling_centres import LASTING, Centres, Space
from riskopt.reliability.lifetime.span import AGE, CERTAIN
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.systems.cut_sets import CutSets
from riskopt.reliability.systems.margins import of_cut_sets, of_elements
from riskopt.tolerances import UNDERFLOW_INDEX

_REACH = 16.0  # Lines are probed and scanned to the root of the squared index plus this.
_INNER_LINES = 64  # So many lines give the probability of failing in one event, given the variables that last.


@immutable
class Margin:
    """This class evaluates the safety margin of a whole system in one year.

    Attributes:
        evaluators: the compiled formula of each limit state, which reads coordinates, sizes and the age.
        cut_sets: the sets of limit states whose joint failure fails the system.
        space: the coordinates of the variables.
        holding: the limit states that count where they hold, and not where they fail.
        past: the cut sets that must have held in the earlier years, if they are not the same.
    """

    evaluators: Mapping[str, Evaluator]
    cut_sets: CutSets
    space: Space
    holding: frozenset[str] = frozenset()
    past: CutSets | None = None

    @property
    def reads_age(self) -> bool:
        """Tell whether the margin changes with the age."""
        return any(name == AGE for evaluator in self.evaluators.values() for name, _ in evaluator.inputs)

    def take(self, which: Rows | slice) -> Margin:
        """Return the margin of some of the structures."""
        return replace(self, evaluators={name: evaluator.take(which) for name, evaluator in self.evaluators.items()})

    def bound(self, inputs: Inputs) -> Margin:
        """Return the margin with these inputs fixed, so that what depends on them alone is computed once."""
        return replace(self, evaluators={name: evaluator.bound(inputs) for name, evaluator in self.evaluators.items()})

    def named(self, points: Array, coordinates: Mask) -> dict[str, Array]:
        """Return points as the inputs of the evaluators.

        Args:
            points: shape (chosen coordinates, points).
            coordinates: which of the space's coordinates are chosen.

        Returns:
            The coordinates of each chosen variable, shape (points,) or (elements, points).
        """
        rows = np.cumsum(coordinates) - 1
        return {
            coordinate(name): points[rows[place.start]] if place.stop - place.start == 1 else points[rows[place]]
            for name, place in self.space.places.items()
            if coordinates[place.start]
        }

    def __call__(self, inputs: Inputs) -> Value:
        """Return the margin at each point of the inputs. The system fails where it is 0 or less."""
        layout, elements = self.space.layout, self.space.elements
        margins = {
            name: of_elements(layout, evaluator(inputs), elements) for name, evaluator in self.evaluators.items()
        }
        return of_cut_sets(margins | {name: -margins[name] for name in self.holding}, self.cut_sets)


class Update(Protocol):
    """This is what line sampling needs of `updating.posterior.Posterior`, the lasting variables given evidence."""

    @property
    def variables(self) -> tuple[str, ...]: ...

    def take(self, which: Rows) -> Update: ...

    def transform(self, points: Array, rows: Rows, owner: Rows) -> tuple[Array, Array]: ...


@immutable
class LifetimeProblem:
    """This class states the time-variant problem of some structures that share their space and their age.

    Attributes:
        margin: the safety margin in one year.
        inputs: the sizes that it reads.
        centres: the design points around which it is sampled.
        age: the years that the structures have survived when the span begins.
        years: the length of the span.
        rates: the mean number of events in each year since they were built, shape (age + years, structures); None
            where the limit state applies once in every year.
        points: the number of lines for one element, where nothing is sampled but the variables that last.
        general: whether nothing is assumed of the failure domain. The lines are then spread wider, and may enter and
            leave the domain several times.
        update: the evidence, if there is any.
        density: the mean and the variance across the lines of a single structure, in place of its centres.
        members: the design points of each limit state by itself.
    """

    margin: Margin
    inputs: Inputs
    centres: Centres
    age: int
    years: int
    rates: Array | None
    points: int
    general: bool
    update: Update | None = None
    density: tuple[Array, float] | None = None
    members: Mapping[str, Centres] = field(default_factory=dict)

    @property
    def wide(self) -> bool:
        """Tell whether the lines are spread wider, as for a sum of gamma variates, of which any one may be great."""
        steps = (step for evaluator in self.margin.evaluators.values() for step in evaluator.steps)
        return self.general or sum(step[0] is variates.gamma for step in steps) > 2

    @property
    def weight_of_years(self) -> float:
        """Return how much the error of a single year's index counts beside that of a whole period."""
        return 1.0 if self.general else 0.5

    @property
    def must_fail(self) -> bool:
        """Tell whether a design point proves that a structure can fail. Evidence or a further event may prevent it."""
        return self.update is None and self.rates is None and all(len(names) == 1 for names in self.margin.cut_sets)

    @property
    def space_of_lines(self) -> Space:
        """Return the space in which the updated variables have no period if a process was seen, so no line moves them.

        What that process is still to gain brings the failure, and moving points by the evidence is slow.
        """
        space, seen = self.margin.space, set(self.update.variables if self.update else ())
        if (set(map(owner_of_part, seen)) - seen).isdisjoint(space.places):
            return space
        periods = space.periods.copy()
        periods[space.rows(list(seen))] = -1
        return replace(space, periods=periods)

    def nests(self, period: int) -> bool:
        """Tell whether the probability of failing in one event is an integral of its own, over several variables."""
        return bool(self.rates is not None and period != LASTING and np.sum(self.margin.space.periods == period) > 1)

    def take(self, which: Rows) -> LifetimeProblem:
        """Return the problem of some of the structures."""
        rates = None if self.rates is None else self.rates[:, which]
        return replace(
            self,
            margin=self.margin.take(which),
            inputs=take_inputs(self.inputs, which),
            centres=self.centres.take(which),
            rates=rates,
            update=self.update and self.update.take(which),
            members={name: centres.take(which) for name, centres in self.members.items()},
        )


class Lines:
    """This class follows parallel lines among the variables of one period through the years.

    Arrays have a column for each line of each structure. A line's point holds the coordinates of the year that fails.
    In the years before, a variable that has been renewed since takes other values, drawn from its own distribution.
    A tail is the probability beyond the point at which one end of a line enters the failure domain.
    """

    def __init__(self, problem: LifetimeProblem, period: int, lines: range) -> None:
        space, centres, points = problem.margin.space, problem.centres, len(lines)
        self.problem, self.period, self.points, self.count = problem, period, points, centres.beta.shape[1]
        direction, both_ends = centres.line(problem.space_of_lines, period)
        self.on_line = problem.space_of_lines.periods == period
        records = centres.after_renewals(space, 1.0 if problem.rates is None else problem.rates.mean(axis=0))
        means = np.concatenate([centres.beta * centres.alpha, records], axis=1) if problem.margin.reads_age else records
        self.within: Array | None = None  # This is each line's weight in the probability of failing in one event.
        if problem.nests(period):
            self.point, self.weight, within = nested_sample(space, means, direction, self.on_line, lines, _INNER_LINES)
            self.within = within.reshape(-1, _INNER_LINES)
        else:
            variance = problem.density[1] if problem.density else None if problem.wide else 1.0
            means = problem.density[0][:, None, None] if problem.density else means
            self.point, self.weight = importance_sample(space, means, direction, lines, variance)
        self.across, self.contributions = self.point, np.zeros_like(self.weight)
        self.other_renewed = (space.periods != LASTING) & ~self.on_line
        self.direction = np.repeat(direction, points, axis=1)
        self.both_ends = np.repeat(both_ends, points)
        owner, fixed = np.repeat(np.arange(self.count), points), ~(self.on_line | self.other_renewed)
        self.owner, self.update = owner, problem.update
        if self.update:
            rows = space.rows(self.update.variables)
            self.updated_rows = (np.cumsum(self.on_line) - 1)[rows]  # These count the coordinates on the line only.
            if not self.on_line[rows].any():  # They are constant along a line, so they are transformed once.
                self.point, log_weight = self.update.transform(self.point, rows, owner)
                self.weight, self.update = self.weight * np.exp(log_weight), None
        inputs = take_inputs(problem.inputs, owner) | problem.margin.named(self.point[fixed], fixed)
        self.margin = problem.margin.take(owner).bound(inputs)
        self.periods = np.where(fixed | problem.nests(period), -1, space.periods)
        self.margin_in_failing_year = self._margin_through(self.point)
        self._solved_in_failing_year = self._solved(self.margin_in_failing_year)
        along = np.einsum("dks,ds->ks", centres.beta * centres.alpha, direction)
        self.start = np.repeat(np.abs(along[0]) if both_ends.any() else along[0], points)
        # A load that is kept for some years needs the place of each tail, and evidence weighs a tail at its place.
        self.probed = problem.general and self.update is None and 1 in (period, problem.age + problem.years)
        self.reach = np.repeat(np.sqrt(np.abs(centres.beta).min(axis=0) ** 2 + _REACH), points)
        # This coordinate of the sequence is not used otherwise, since it lies along the line.
        self.shares = np.tile(sequence(lines, 1 + len(self.on_line))[-1 if len(self.on_line) > 1 else 0], self.count)
        # The crossings of the last two years and the last slope give each search its start.
        self.last_crossings: dict[Hashable, tuple[Array, Array, Array]] = {}
        self.random = np.random.default_rng(lines.start)

    def integrate(self) -> Array:
        """Return the probability that each year since the structures were built is the first to fail, and that of
        surviving until it. The shape is (2, years, structures, blocks), and the blocks add up to the whole.

        A load with a period of several years has its value of the failing year ever since its last renewal. So the past
        is followed once for each history, which is a set of such periods that are not renewed again before the year
        that fails. The first history is empty, and the last holds them all. For each, `survival` is a line's weight
        times its probability of surviving until the last renewal of its own variables, and `excluded` holds the
        greatest tails since then, in which the structure would have failed already.
        """
        problem, last = self.problem, self.problem.age + self.problem.years
        drawn = [int(p) for p in np.unique(self.periods) if p > 0 and np.sum(self.periods == p) > (p == self.period)]
        slow = [period for period in drawn if period > 1]
        histories = [frozenset(kept) for size in range(len(slow) + 1) for kept in itertools.combinations(slow, size)]
        survival = dict.fromkeys(histories, self.weight)
        excluded: dict[frozenset[int], Value] = dict.fromkeys(histories, 0.0)
        past_point, tails = self.point.copy(), np.empty(0)
        first_failure, surviving = sums = np.empty((2, last, self.count, BLOCKS))
        for year in range(last):
            for period in (period for period in drawn if year % period == 0):
                self._renew(past_point, period)
                for history in histories:
                    survival[history], excluded[history] = survival[history - {period}], excluded[history - {period}]
            if not year or problem.margin.reads_age:
                tails = self._tails(self.point, year, None)
            (yearly, occurs), present = self._yearly_tails(tails, year, past=False), histories[-1]
            fails = yearly if self.period == 1 else np.maximum(yearly - excluded[present], 0)
            self.record(year, survival[present], fails, excluded[present], tails, occurs)
            fails = survival[present] * _sum_of_ends(self._given_evidence(excluded[present], fails))
            self.contributions += fails * (year >= problem.age) if problem.density else 0.0
            first_failure[year] = self._sum(fails) * np.reshape(occurs, (-1, 1))
            safe = 1 - _sum_of_ends(excluded[histories[0]])
            if (
                self.update and first_failure[:year].sum(axis=(0, 2)).max() > 0.25
            ):  # Until then `life` does not read it.
                safe = self._given_evidence(np.asarray(excluded[histories[0]])[:1], np.asarray(safe)[None])[0]
            surviving[year] = self._sum(survival[histories[0]] * safe)
            for history in histories if year + 1 < last else ():
                past = tails
                if (renewed := [p for p in drawn if p not in history]) or problem.margin.past is not None:
                    past = self._tails(
                        np.where(np.isin(self.periods, renewed)[:, None], past_point, self.point), year, history
                    )
                past = self._yearly_tails(past, year, past=True)[0]
                excluded[history] = past if self.period == 1 else np.maximum(excluded[history], past)
                if self.period and (year + 1) % self.period == 0:
                    survival[history], excluded[history] = (
                        survival[history] * (1 - _sum_of_ends(excluded[history])),
                        0.0,
                    )
        return sums

    def record(self, year: int, survival: Array, fails: Array, beyond: Value, tails: Array, occurs: Value) -> None:
        """Let a subclass see where each line fails first in a year: within its `tails`, but not those `beyond`."""

    def _given_evidence(self, tails: Value, probability: Array) -> Array:
        """Return the probability, given the evidence, of an interval at each end of the lines.

        The interval has that prior `probability`, and adjoins the `tails`. One point within it gives its weight.
        """
        if self.update is None:
            return probability
        distance = -special.ndtri(np.clip(tails + probability * self.shares, 1e-300, CERTAIN))
        ends, which = np.nonzero(probability > 0)
        u = take(self.point, which) + take(self.direction, which) * (1 - 2 * ends) * distance[ends, which]
        weights = np.zeros_like(probability)
        weights[ends, which] = np.exp(self.update.transform(u[self.on_line], self.updated_rows, self.owner[which])[1])
        return weights * probability

    def _sum(self, values: Array) -> Array:
        """Return the sum over the lines of each structure and block."""
        return np.asarray(values.reshape(self.count, BLOCKS, -1).sum(axis=2))

    def _renew(self, point: Array, period: int) -> None:
        """Draw a period's coordinates across the line anew, in place, from one Latin hypercube for all structures."""
        rows = self.periods == period
        scores = np.tile(special.ndtri((np.arange(self.points) + 0.5) / self.points), (int(rows.sum()), 1))
        draws, direction = np.tile(self.random.permuted(scores, axis=1), self.count), self.direction[rows]
        point[rows] = draws - direction * dot(direction, draws)

    def _yearly_tails(self, tails: Array, year: int, past: bool) -> tuple[Array, Value]:
        """Return the tails of a whole year from those of one event, and a factor on them for each structure.

        Where the lines run among the variables that last, all events are alike, and it only counts whether one occurs.
        That probability is the factor in the year that fails. For a `past` year the occurrence is sampled.
        """
        if self.problem.rates is None:
            return tails, 1.0
        rate = np.repeat(self.problem.rates[year], self.points)
        if self.period != LASTING:
            in_one = np.asarray(_sum_of_ends(tails))
            if (within := self.within) is not None:
                in_one = np.repeat(np.einsum("gl,gl->g", within, in_one.reshape(within.shape)), within.shape[1])
            return -np.expm1(-rate * in_one)[None], 1.0
        occurs = np.tile(self.random.permutation(self.points) + 0.5, self.count) / self.points < -np.expm1(-rate)
        return (tails * occurs, 1.0) if past else (tails, -np.expm1(-self.problem.rates[year]))

    def _margin_through(self, point: Array) -> Margin:
        """Return the margin with the variables of the other periods fixed at their values in `point`."""
        return (
            self.margin.bound(self.margin.named(point[self.other_renewed], self.other_renewed))
            if self.other_renewed.any()
            else self.margin
        )

    def _solved(self, margin: Margin) -> ConditionalTail | None:
        """Return the margin solved for the lines' coordinate, if they have only one and it is a plain formula of it."""
        names = [name for cut_set in margin.cut_sets for name in cut_set]
        if self.update or margin.holding or len(names) > 1 or self.on_line.sum() != 1 or self.both_ends.any():
            return None
        variable = next(name for name, place in margin.space.places.items() if self.on_line[place.start])
        return (
            None if margin.space.elements > 1 else ConditionalTail.of(margin.evaluators[names[0]], coordinate(variable))
        )

    def _tails(self, point: Array, year: int, history: frozenset[int] | None) -> Array:
        """Return the tails of the lines through `point`, shape (ends, lines). The year that fails has no `history`."""
        tails, direction, origin = [], self.direction[self.on_line], point[self.on_line]
        whole = self.margin_in_failing_year if history is None else self._margin_through(point)
        if history is not None and whole.past is not None:
            if not whole.past:
                return np.zeros((1 + bool(self.both_ends.any()), point.shape[1]))
            whole = replace(whole, cut_sets=whole.past)
        if (solved := self._solved_in_failing_year if history is None else self._solved(whole)) and (
            tail := solved({AGE: np.float64(year + 1)}, direction[0])
        ) is not None:
            return tail.reshape(1, -1)

        def margin(distance: Array, which: Rows | slice, end: float = 1.0) -> Array:
            u = take(origin, which) + take(direction, which) * (end * distance)
            u = self.update.transform(u, self.updated_rows, self.owner[which])[0] if self.update else u
            part = whole if isinstance(which, slice) else whole.take(which)
            return np.broadcast_to(part(whole.named(u, self.on_line) | {AGE: np.float64(year + 1)}), distance.shape)

        for end in (1.0, -1.0)[: 1 + bool(self.both_ends.any())]:
            before, last, slope = self.last_crossings.get((history, end), (self.start, self.start, self.start * np.nan))
            start = last + np.clip(last - before, -0.5, 0.5) * (history is None and year > 1)
            least = np.where(self.both_ends, 0.0, -UNDERFLOW_INDEX)
            crossing, slope = crossings(partial(margin, end=end), start, slope, least)
            self.last_crossings[history, end] = last, crossing, slope
            tails.append(special.ndtr(-crossing) * (crossing < UNDERFLOW_INDEX) * (self.both_ends | (end > 0)))
        return self._with_all_stretches(np.array(tails), margin, history) if self.probed else np.array(tails)

    def _with_all_stretches(self, tails: Array, margin: MarginOnLines, history: frozenset[int] | None) -> Array:
        """Return the tails, or for a structure whose lines fail elsewhere too, all that fails as the first tail."""
        upper = self.last_crossings[history, 1.0][1]
        lower = np.where(self.both_ends, -self.last_crossings[history, -1.0][1], -np.inf) if len(tails) > 1 else -np.inf
        at = (2 * self.shares - 1) * self.reach  # One more point on each line tests what its ends have shown.
        wrong = (margin(at, slice(None)) > 0) == ((at > upper) | (at < lower))
        lines = np.flatnonzero(np.repeat(wrong.reshape(self.count, -1).any(axis=1), self.points))
        if lines.size:
            reach = np.maximum(self.reach, np.abs(upper) * (np.abs(upper) < 2 * self.reach))[lines]
            tails[:, lines] = 0.0
            tails[0, lines] = failing_probability(lambda at, which: margin(at, lines[which]), reach, self.shares[lines])
        return tails


def _sum_of_ends(tails: Value) -> Value:
    """Return the probability of failing at either end of each line."""
    return tails if isinstance(tails, float) else tails[0] if len(tails) == 1 else tails[0] + tails[1]
