"""This module lays weighted points in the failure domain, from which a loss is taken given the failure.

They lie on the lines of line sampling, beyond the place where each line enters the domain. So they follow the years,
the elements and the evidence as the probability does, and move smoothly with the size of the structure.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, Value, chunks, quiet
from riskopt.formula.evaluator import Evaluator
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.line_points import sequence
from riskopt.reliability.lifetime.line_sampling import LifetimeProblem, Lines
from riskopt.reliability.lifetime.quadrature import first_lines, weights_of_periods
from riskopt.reliability.lifetime.span import AGE, CERTAIN
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.losses.quadrature import given_evidence, tied_by_evidence, variables_of, widened
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.methods.interface import Assessments, Failure
from riskopt.reliability.methods.memory import has_memory
from riskopt.reliability.problem import Problem

_METHOD = Integration(general=True)
DEPTHS = 16  # Each line gets so many points, which the years share among them.
_AT_ONCE = 400_000  # About so many points are held in memory at a time.


def ending_before(problem: Problem, name: str) -> list[str]:
    """Return the other limit states whose failure ends the life, so that this one comes only while they hold."""
    afterwards = problem.span.afterwards if problem.span else {}
    lost = [other for other in problem.limit_states if other != name and afterwards.get(other) == "lost"]
    return [other for other in lost if _METHOD.joins(problem, name, other)]


def bears_on_failure(formula: Expr, problem: Problem, name: str) -> bool:
    """Return whether the failure of a limit state tells anything about a formula of the random variables."""
    causes = {v for state in (name, *ending_before(problem, name)) for v in problem.limit_states[state].variables}
    causes |= tied_by_evidence(causes, problem)
    return bool(problem.span and AGE in formula.symbols) or not causes.isdisjoint(variables_of([formula], problem))


def can_sample(problem: Problem, name: str) -> bool:
    """Return whether the lines of one year stand for a failure, as these points require."""
    cut_sets = tuple((state,) for state in (name, *ending_before(problem, name)))
    return not (problem.follows_elements or has_memory(problem, cut_sets, problem.layout()))


class _FailingStretches(Lines):
    """This class keeps the stretch at each end of each line that fails first in each year, and its probability.

    Attributes:
        stretches: for each year of the span, the probability, the tail beyond the stretch and the stretch's own.
    """

    def __init__(self, problem: LifetimeProblem, period: int, lines: range) -> None:
        super().__init__(problem, period, lines)
        self.probed = False  # A probe would keep the probability, but lose its place.
        self.stretches: list[Array] = []

    def record(self, year: int, survival: Array, fails: Array, beyond: Value, tails: Array, occurs: Value) -> None:
        if year < self.problem.age:
            return
        chance, beyond = survival * fails, np.zeros_like(tails) + (0.0 if self.period == 1 else beyond)
        if self.problem.rates is not None and len(chance) < len(tails) + (self.within is not None):
            # One number holds the year's events at both ends, and of a whole group of lines.
            share = tails * (1.0 if self.within is None else self.within.ravel())
            group = 1 if self.within is None else self.within.shape[1]
            total = np.repeat(share.sum(axis=0).reshape(-1, group).mean(axis=1), group)
            chance = chance * np.where(total > 0, share / total, 0.0)
        chance = chance * np.repeat(np.broadcast_to(occurs, self.count), self.points)
        self.stretches.append(np.array([chance, beyond, np.maximum(tails - beyond, 0)]))


@immutable
class FailureSample:
    """This class holds the failing stretches of the lines of some structures.

    Attributes:
        which: the positions of the structures in the assessments.
        lines: those among the variables of each period, with their weight by structure.
    """

    problem: Problem
    which: Rows
    rows: Rows
    lines: Sequence[tuple[_FailingStretches, Array]]

    @classmethod
    def parts(cls, problem: Problem, name: str, states: Assessments, effort: int = 1) -> Iterator[FailureSample]:
        """Yield the sample for the structures of the assessments in parts, with `effort` times the usual lines.

        A structure without a design point is in none of them.
        """
        span, rows, others = problem.span, states[name].surface.rows, ending_before(problem, name)
        restored = bool(span and span.afterwards.get(name) == "restored")
        past = tuple((state,) for state in [*others, *[name] * (not restored)]) if others or restored else None
        joined = {state: states[state] for state in (name, *others)}
        for which, whole in _METHOD.integrands(problem if span else replace(problem, rates={}), Failure(name), joined):
            whole = replace(whole, margin=replace(whole.margin, past=past))
            counts = {period: effort * first_lines(whole, period) for period in weights_of_periods(whole)}
            points = sum(counts.values()) * max(whole.years, DEPTHS, whole.margin.space.elements)
            for part in chunks(np.flatnonzero(~whole.centres.lost), max(_AT_ONCE // points, 1)):
                if not part.size:
                    continue
                integrand, found = whole.take(part), []
                for period, weight in weights_of_periods(integrand).items():
                    if period in counts and weight.any():
                        with quiet():
                            (lines := _FailingStretches(integrand, period, range(counts[period]))).integrate()
                        found.append((lines, weight))
                yield cls(problem, which[part], rows[which[part]], found)

    @property
    def years(self) -> int:
        """Return the length of the span, which is 1 without `time`."""
        return self.lines[0][0].problem.years

    @property
    def yearly(self) -> Array:
        """Return about the probability that the limit state counts in each year, by year and structure."""
        sums = (
            share * np.array(lines.stretches)[:, 0].reshape(self.years, -1, lines.count, lines.points).sum(axis=(1, 3))
            for lines, share in self.lines
        )
        return np.asarray(sum(sums))

    def values(self, formulas: Sequence[Expr], years: Rows) -> tuple[Array, Array]:
        """Return the formulas at failing points, and weights that add up to the probability of each year's failure.

        Args:
            years: the year of each layer of points, from 0; shape (layers, 1) or (layers, structures).

        Returns:
            The values by formula, layer, point and structure, and the weights by layer, point and structure.
        """
        with quiet():
            parts = [self._on(lines, share, formulas, years) for lines, share in self.lines]
        weights = np.nan_to_num(np.concatenate([weights for _, weights in parts], axis=1))
        return np.where(weights > 0, np.concatenate([values for values, _ in parts], axis=2), 0.0), weights

    def _on(self, lines: _FailingStretches, share: Array, formulas: Sequence[Expr], years: Rows) -> tuple[Array, Array]:
        """Return the same for one set of lines. Its arrays have the axes layer, end, line and structure."""
        problem, integrand, space = self.problem, lines.problem, lines.problem.margin.space

        def by_line(array: Array) -> Array:
            return np.swapaxes(array.reshape(*array.shape[:-1], lines.count, lines.points), -1, -2)

        stretches = by_line(np.array(lines.stretches).swapaxes(0, 1))
        chance, beyond, width = np.take_along_axis(stretches, years[None, :, None, None], axis=1)
        read = [name for name in variables_of(formulas, problem) if name not in space.places]
        updated = tied_by_evidence(read, problem)
        further = [name for name in problem.variables if name in {*read, *updated}]
        # The sequence goes on where the lines have left it, and each layer shifts it.
        own = sequence(range(lines.points), len(lines.on_line) + 2 + len(further))[-1 - len(further) :]
        shifts = sequence(range(len(years)), len(own))
        (depth, *drawn), weight = widened((own[:, None, None, :, None] + shifts[:, :, None, None, None]) % 1)
        weight = weight * chance * share
        ends = np.array([1.0, -1.0])[: chance.shape[1], None, None]
        distance = -ends * special.ndtri(np.clip(beyond + width * special.ndtr(-depth), 1e-300, CERTAIN))
        needed = {*variables_of(formulas, problem), *(lines.update.variables if lines.update else ())}
        point, direction = by_line(lines.point), by_line(lines.direction)
        named = {
            coordinate(name): point[place.start] + direction[place.start] * distance
            for name, place in space.places.items()
            if name in needed
        } | dict(zip(map(coordinate, further), drawn, strict=True))
        if updated := updated | {*(lines.update.variables if lines.update else ())}:
            weight = weight * given_evidence(named, problem, updated, integrand.inputs, self.rows)
        ages = {AGE: integrand.age + 1.0 + years[:, None, None]} if problem.span else {}
        values = Evaluator.of(formulas).take(self.rows)({**integrand.inputs, **ages, **named})
        shape = len(years), -1, lines.count
        return np.array([np.broadcast_to(v, weight.shape).reshape(shape) for v in values]), weight.reshape(shape)

    def over_the_span(self, formulas: Sequence[Expr], depths: int = DEPTHS) -> tuple[Array, Array]:
        """Return what `values` does for every year, with the year in the place of the layer."""
        layers = -(-depths // self.years)
        values, weights = self.values(formulas, np.repeat(np.arange(self.years), layers)[:, None])
        shape = self.years, -1, len(self.rows)
        return values.reshape(len(values), *shape), weights.reshape(shape) / layers

    def in_year(self, formulas: Sequence[Expr], year: Rows) -> tuple[Array, Array]:
        """Return the values by formula, point and structure, and their weights, for one year of each structure."""
        values, weights = self.values(formulas, np.tile(year, (DEPTHS, 1)))
        return values.reshape(len(values), -1, len(self.rows)), weights.reshape(-1, len(self.rows)) / DEPTHS


def values_given_failure(
    formulas: Sequence[Expr], problem: Problem, name: str, states: Assessments, year: int | None = None, effort: int = 4
) -> tuple[Array, Array]:
    """Return the joint distribution of some formulas given that a limit state fails, and given the evidence.

    The problem's observations do not count, and `can_sample` must hold.

    Args:
        states: the assessments of the limit states, which hold the structures and their sizes.
        year: the year of the span in which it fails, from 0. By default it is any.
        effort: the multiple of the usual number of lines.

    Returns:
        The values by formula, point and structure, and weights by point and structure. The weights add up to 1, or to
        0 where no failure was found.
    """
    parts = []
    for sample in FailureSample.parts(problem, name, states, effort):
        count = len(sample.rows)
        drawn = sample.over_the_span(formulas) if year is None else sample.in_year(formulas, np.full(count, year))
        parts.append((sample.which, drawn[0].reshape(len(formulas), -1, count), drawn[1].reshape(-1, count)))
    weights = np.zeros((max((len(shares) for *_, shares in parts), default=1), len(states[name].system)))
    values = np.zeros((len(formulas), *weights.shape))
    for which, drawn_values, shares in parts:
        values[:, : len(shares), which], weights[: len(shares), which] = drawn_values, shares
    return values, weights / np.maximum(weights.sum(axis=0), 1e-300)
