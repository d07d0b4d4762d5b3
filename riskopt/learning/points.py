"""This module places the runs that explore: the first ones, and those that reach as far as a structure's inputs do.

Points have a row per run and a column per input.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskopt.arrays import Array, Rows, quiet
from riskopt.formula.evaluator import Evaluator, Inputs, take_inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.study.surrogates import Surrogates

RADIUS = 4.0  # The first runs lie this far from the median, in standard normal space.
_OBLIQUE = 4  # At least this many of them lie between the axes.
_SOURCES = 8  # They are spread over at most this many batches.
_COVERED = 0.75  # A tail is covered by a run that reaches this share of the radius.


@immutable
class Feed:
    """This class maps points of standard normal space to the inputs that some structures feed a program.

    Attributes:
        arguments: the formula of each input.
        inputs: the sizes and ages that those read.
        rows: the structures, either one for all points or one for each.
    """

    arguments: tuple[Expr, ...]
    inputs: Inputs
    rows: Rows

    @cached_property
    def coordinates(self) -> list[str]:
        """Return the names of the standard normal coordinates that the inputs read."""
        return sorted({name for argument in self.arguments for name in argument.symbols if name.startswith("u:")})

    def take(self, which: Rows) -> Feed:
        """Return the feed of some of the structures."""
        return replace(self, inputs=take_inputs(self.inputs, which), rows=self.rows[which])

    def at(self, u: Array) -> Array:
        """Return the program's inputs at points of shape (points, coordinates)."""
        values = Evaluator.of(self.arguments).take(self.rows)(
            {**self.inputs, **dict(zip(self.coordinates, u.T, strict=True))}
        )
        return np.column_stack([np.broadcast_to(column, len(u)) for column in values])

    @property
    def medians(self) -> Array:
        """Return the inputs of each structure at the origin of standard normal space."""
        return self.at(np.zeros((len(self.rows), len(self.coordinates))))

    @cached_property
    def axes(self) -> Array:
        """Return the unit direction in which each input grows fastest, or 0 for an input that is not random."""
        values = self.take(np.zeros(1, dtype=np.intp)).at(np.eye(len(self.coordinates) + 1, len(self.coordinates), -1))
        with quiet():
            slopes = (values[1:] - values[0]).T
            return np.asarray(np.nan_to_num(slopes / np.linalg.norm(slopes, axis=1, keepdims=True)))

    def oblique(self, count: int, seed: int) -> Array:
        """Return so many unit directions between the axes, in opposite pairs."""
        axes = np.unique(self.axes[self.axes.any(axis=1)], axis=0)
        if 1 < len(axes) <= 3 and not seed:
            signs = np.array(list(itertools.product((1.0, -1.0), repeat=len(axes))))
        else:
            signs = np.random.default_rng(seed).standard_normal((count // 2 + 1, len(axes)))
            signs = np.stack([signs, -signs], axis=1).reshape(2 * len(signs), len(axes))
        directions = np.resize(signs @ axes, (count, len(self.coordinates)))
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-12)
        return directions if len(axes) > 1 else directions * np.linspace(0.2, 0.8, count)[:, None]


def first_points(surrogates: Surrogates, program: str, most: int, attempt: int = 0) -> Array:
    """Return the inputs of a program's first runs: the median, both ends of each input, and some points between.

    Sizes, situations and ages vary among them. A later `attempt` tries other points, and sizes further from their
    start.
    """
    reach = 30.0**attempt
    sources = _feeds(surrogates, program, 2, reach)
    if not sources:
        return np.empty((0, 0))
    picked = np.unique(np.linspace(0, len(sources) - 1, min(len(sources), _SOURCES)).round().astype(int))
    widest = max((sources[source] for source in picked), key=lambda source: np.count_nonzero(source.axes))
    ends = np.flatnonzero(widest.axes.any(axis=1))
    ends = ends[np.sort(np.unique(widest.axes[ends], axis=0, return_index=True)[1])] if ends.size else ends
    changing = np.ptp(np.vstack([sources[source].medians for source in picked]), axis=0) > 0
    between = (8 if len(ends) == 3 else _OBLIQUE) + min(2 * int(changing.sum()), 8 if ends.size else 40)
    count = len(widest.arguments) + _OBLIQUE if attempt else 1 + 2 * len(ends) + between
    found = []
    for feed in map(_feeds(surrogates, program, count, reach).__getitem__, picked.tolist()):
        oblique = feed.oblique(count if attempt else between, attempt)
        # A short budget cuts this list, so what fixes a plane comes first.
        star = [np.zeros((1, oblique.shape[1])), feed.axes[ends], oblique[:2], -feed.axes[ends], oblique[2:]]
        found.append(feed.at(RADIUS * (oblique if attempt else np.vstack(star))))
    return np.array(found)[np.arange(count) % len(found), np.arange(count)][:most]


def at_means(surrogates: Surrogates, program: str) -> Array | None:
    """Return the mean inputs of a typical structure, or None if no formula reads the program.

    They are exact for an input that reads one random variable.
    """
    if not (found := _feeds(surrogates, program, 9, 1.0)):
        return None
    medians = found[0].medians
    apart = np.abs(medians - np.median(medians, axis=0)) / (np.ptp(medians, axis=0) + 1e-300)
    feed = found[0].take(np.nan_to_num(apart.sum(axis=1), nan=np.inf).argmin()[None])
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    moves = (
        weights / weights.sum() @ feed.at(np.outer(nodes, unit)) - feed.medians[0]
        for unit in np.eye(len(feed.coordinates))
    )
    means = feed.medians[0] + sum(np.nan_to_num(move, posinf=0, neginf=0) for move in moves)
    return np.array([float(f"{mean:.7g}") for mean in np.where(np.abs(means) < 1e-9 * scatter(feed), 0, means)])


def _feeds(surrogates: Surrogates, program: str, count: int, reach: float) -> list[Feed]:
    """Return a feed for each use of a program, of `count` structures with sizes within a factor of their start."""
    found = {}
    for trials in (pick(count, reach) for pick in surrogates.trials):
        for reading in (use for use in trials.readings if use.output.program == program):
            feed = Feed(reading.arguments, trials.inputs, trials.rows)
            if reading.symbols <= {*feed.coordinates, *trials.inputs}:
                found[reading.arguments] = feed
    for reading in (use for use in surrogates.readings if use.output.program == program and not use.symbols):
        found.setdefault(reading.arguments, Feed(reading.arguments, {}, np.zeros(count, dtype=np.intp)))
    return list(found.values())


def unseen(feed: Feed, known: Array) -> Array:
    """Return the inputs of runs for a structure that has a fixed input well outside all runs, such as a new size."""
    median, (low, high) = feed.medians[0], (known.min(axis=0), known.max(axis=0))
    outside = np.maximum(low - median, median - high) > 0.25 * (high - low) + 1e-7 * np.abs(median)
    return around(feed) if (outside & ~feed.axes.any(axis=1)).any() else known[:0]


def around(feed: Feed) -> Array:
    """Return the inputs at a structure's median, and at three points around it."""
    return feed.at(np.vstack([np.zeros(len(feed.coordinates)), 0.75 * RADIUS * feed.oblique(3, 1)]))


def uncovered_tails(feed: Feed, radius: float, known: Array) -> Array:
    """Return the ends of a structure's inputs that no run has come near. A failure region may lie at any of them."""
    axes = np.vstack([feed.axes, -feed.axes])
    column, sign = np.tile(np.arange(len(feed.axes)), 2), np.repeat([1.0, -1.0], len(feed.axes))
    bars = feed.at(_COVERED * radius * axes)[np.arange(len(axes)), column]
    missed = axes.any(axis=1) & ~(sign * known[:, column] >= sign * bars - 1e-7 * np.abs(bars)).any(axis=0)
    return feed.at(radius * axes[missed]) if missed.any() else known[:0]


def scatter(feed: Feed) -> Array:
    """Return a scale for each input: its standard deviation, or 2 % of its value if it is not random."""
    spread = np.diag(feed.at(feed.axes) - feed.at(-feed.axes)) / 2
    return np.asarray(np.where(spread > 0, spread, 0.02 * np.abs(feed.medians[0]) + 1e-300))


def within(distance: float, point: Array, others: Array | Sequence[Array], lengths: Array) -> list[int]:
    """Return the positions of the other points that lie within a distance of this one, in units of `lengths`."""
    apart = np.linalg.norm((np.reshape(others, (-1, len(point))) - point) / lengths, axis=1)
    return list(np.flatnonzero(apart <= distance).tolist())
