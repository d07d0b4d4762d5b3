"""This module maps independent standard normal points to the normal scores of all elements of one system.

A field with exponential correlation is a Markov chain along the length, so the map takes time in proportion to the
elements. Evidence replaces the scores that it reads by their posterior, and moves the others by kriging.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy  # It loads `linalg` on first use, which spares other studies the wait.

from riskopt.arrays import Array, Rows
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.methods.elementwise.posterior import Update, updates
from riskopt.reliability.problem import Problem


@immutable
class _Field:
    """This class holds the correlation among the copies of one variable.

    Attributes:
        places: its coordinates, shape (elements, draws).
        common: the coordinate of the part that all elements share, for each draw.
        share, steps: as `System.correlation` gives them.
    """

    places: Rows
    common: Rows
    share: float
    steps: Array

    @cached_property
    def _innovations(self) -> Array:
        return np.asarray(np.sqrt((1 - self.share) * (1 - self.steps**2))[:, None, None])

    def _chain(self, values: Array, backwards: bool) -> Array:
        if not self.steps.any():
            return values
        bands = np.array([np.ones(len(self.steps)), -np.roll(self.steps, -1)])
        columns = values.reshape(len(values), -1)
        solved = scipy.linalg.lapack.dtbtrs(bands, columns, uplo="L", trans="T" if backwards else "N", diag="U")[0]
        return np.asarray(solved.reshape(values.shape))

    def apply(self, points: Array) -> None:
        """Turn independent coordinates into correlated scores, in place."""
        own = self._chain(points[self.places] * self._innovations, backwards=False)
        points[self.places] = own + np.sqrt(self.share) * points[self.common] if self.share else own

    def apply_transposed(self, weights: Array) -> None:
        """Turn weights on the scores into those on the independent coordinates, in place."""
        own = weights[self.places]
        if self.share:
            weights[self.common] = np.sqrt(self.share) * own.sum(axis=0)
        weights[self.places] = self._chain(own, backwards=True) * self._innovations


@immutable
class Kriging:
    """This class carries one group of the evidence over to all scores of the variables that it reads.

    Attributes:
        seen: the places of the scores that the evidence reads.
        moved: those of all scores of its variables.
        weights: the kriging weights, shape (moved, seen).
        own: the coordinates from which the posterior is drawn.
    """

    update: Update
    seen: Rows
    moved: Rows
    weights: Array
    own: Rows


class Scores:
    """This class holds the joint distribution of the scores of one structure, given all its evidence.

    A point passes through `linear`, which gives a normal distribution near the posterior less its mean, and then
    through `finished`. Arrays have the shape (dimension, points) throughout. Coordinates that are no scores come last.

    Args:
        blocks: each variable with its places, shape (draws, copies). It may have several such blocks.
        size: the number of places that are taken.

    Attributes:
        places: the first block of each variable, also of those that only the evidence reads.
    """

    def __init__(
        self, problem: Problem, row: int, inputs: Inputs, blocks: Sequence[tuple[str, Rows]], size: int
    ) -> None:
        assert problem.system is not None
        self.system, self.row, self.dimension = problem.system, row, size
        self.places, blocks = dict(reversed(blocks)), list(blocks)
        relevant = [update for update in updates(problem, row, inputs) if update.places.keys() & self.places.keys()]
        for name in (name for update in relevant for name in update.places if name not in self.places):
            self.places[name] = self._more(int(self.system.elements[row]) if name in self.system.independent else 1)[
                None
            ]
            blocks.append((name, self.places[name]))
        self.fields = []
        for name, places in blocks:
            share, steps = self.system.correlation(name, row)
            if name in self.system.independent and (share or steps.any()):
                self.fields.append(_Field(places.T, self._more(len(places) * (share > 0)), share, steps))
        self.krigings = [self._kriging(update) for update in relevant]
        self.mean = np.zeros((self.dimension, 1))
        for kriging in self.krigings:
            self.mean[kriging.moved, 0] = kriging.weights @ kriging.update.mean

    def _more(self, count: int) -> Rows:
        self.dimension += count
        return np.arange(self.dimension - count, self.dimension)

    def _kriging(self, update: Update) -> Kriging:
        blocks = []
        for name, (elements, at) in update.places.items():
            own = name in self.system.independent
            covariance = self.system.correlation_matrix(name, self.row, elements) if own else np.ones((1, 1))
            blocks.append(scipy.linalg.cho_solve((update.prior[np.ix_(at, at)], True), covariance.T).T)
        seen = np.concatenate([self.places[name][0, elements] for name, (elements, _) in update.places.items()])
        moved, weights = (
            np.concatenate([self.places[name][0] for name in update.places]),
            scipy.linalg.block_diag(*blocks),
        )
        return Kriging(update, seen, moved, np.where(np.abs(weights) > 1e-9, weights, 0.0), self._more(len(seen)))

    def linear(self, points: Array) -> Array:
        """Return the scores less their means, as if the posterior were normal."""
        values = np.array(points)
        for field in self.fields:
            field.apply(values)
        for kriging in self.krigings:
            values[kriging.moved] += kriging.weights @ (
                kriging.update.factor @ values[kriging.own] - values[kriging.seen]
            )
        return values

    def transposed(self, weights: Array) -> Array:
        """Return the weights on the independent coordinates that give the same sums as these on the `linear` ones."""
        values = np.array(weights)
        for kriging in self.krigings:
            on_seen = kriging.weights.T @ values[kriging.moved]
            values[kriging.own] += kriging.update.factor.T @ on_seen
            values[kriging.seen] -= on_seen
        for field in self.fields:
            field.apply_transposed(values)
        return values

    def finished(self, linear: Array) -> Array:
        """Return the scores themselves from what `linear` gives."""
        if not self.krigings:
            return linear
        values = linear + self.mean
        for kriging in self.krigings:
            values[kriging.moved] += kriging.weights @ (
                kriging.update.scores(linear[kriging.own]) - values[kriging.seen]
            )
        return values

    def log_weight(self, points: Array) -> Array:
        """Return the logarithms of the weights that the evidence gives to points, before or after `linear`."""
        return np.asarray(sum((k.update(points[k.own])[1] for k in self.krigings), np.zeros(points.shape[1])))
