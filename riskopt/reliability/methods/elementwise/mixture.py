"""This module holds the centres around which a system is sampled with their shares, and fits them to its failures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy  # It loads `sparse` on first use, which spares other studies the wait.
from scipy import special

from riskopt.arrays import Array, Mask, Rows, dot, slices
from riskopt.immutable import immutable
from riskopt.reliability.methods.elementwise.centres import Centres, lengths
from riskopt.reliability.methods.elementwise.scores import Scores
from riskopt.reliability.methods.elementwise.streams import Streams

_AT_THE_MEAN = 0.05  # This share of the points lies around the mean, which bounds every weight.
_TEMPERED = 0.7  # Within a family the shares follow this power of FORM's probabilities, in case those are wrong.
_EVENLY = 0.2  # This share of a year's points goes evenly to its families, where FORM cannot rank them.
# A loss of section times a load bends the surface towards the origin. Further centres therefore give an element's own
# variables so many times their weight, and get this share of the points that FORM's centres get.
_WEAK, _WEAK_SHARE = 2.5, 0.4
_TRUST = 8.0  # A family moves half of the way to its failures if they are worth so many of equal weight.


@immutable
class Moments:
    """This class sums the weighted failures of each family of centres.

    Attributes:
        weight, squares: the sums of the weights and of their squares, shape (families,).
        found, expected: by family and variable, how far the failures lie in the centre's direction, and the centre.
    """

    weight: Array
    squares: Array
    found: Array
    expected: Array

    def __add__(self, other: Moments) -> Moments:
        return Moments(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


@immutable
class Mixture:
    """This class holds the density of the points.

    Attributes:
        centres: the ways of failing. The last lies at the mean.
        on_line: the scores through which the lines run.
        variables: 1 where a score (column) belongs to a variable (row).
        within: each centre's share of its family.
        importance: each family's share of its year's probability.
        evenly: the share that goes evenly to the families.
    """

    scores: Scores
    centres: Centres
    on_line: Mask
    variables: scipy.sparse.csr_array
    within: Array
    importance: Array
    evenly: float

    @classmethod
    def of(cls, scores: Scores, centres: Centres, on_line: Mask, places: Mapping[str, Rows], single: bool) -> Mixture:
        """Return the mixture with FORM's shares. Those are nearly right if a `single` element fails the system."""
        plain, own = centres.family.max() + 1, [at for name, at in places.items() if name in scores.system.independent]
        if single and 0 < len(own) < len(places):
            centres = Centres.joined([centres, _with_more_of(scores, centres, np.concatenate(own, axis=None))])
        nearest = centres.take(centres.beta.round(3).argmin(axis=0, keepdims=True))
        centres = Centres.joined([centres, replace(nearest, beta=np.zeros(1), family=np.zeros(1, np.intp))])
        logs, family = special.log_ndtr(-centres.beta), centres.family
        peak = np.full(family.max() + 1, -np.inf)
        np.maximum.at(peak, family, logs)
        within = np.exp(_TEMPERED * (logs - peak[family]))
        totals = np.bincount(family, np.exp(logs)).astype(float)
        totals[plain:] *= _WEAK_SHARE ** (1 / _TEMPERED)
        variables = np.zeros((max(len(places), 1), scores.dimension))
        for row, at in zip(variables, places.values(), strict=False):
            row[at] = 1
        within /= np.bincount(family, within)[family]
        mixture = cls(
            scores, centres, on_line, scipy.sparse.csr_array(variables), within, totals, 0.02 if single else _EVENLY
        )
        return replace(mixture, importance=mixture._by_year(totals**_TEMPERED))

    @cached_property
    def _years(self) -> Rows:
        """Return a number for each family that is equal within a year. The mean has one of its own."""
        years = np.zeros(len(self.importance), dtype=np.intp)
        years[self.centres.family] = self.centres.year
        years[-1] = -1
        return np.unique(years, return_inverse=True)[1]

    def _by_year(self, values: Array) -> Array:
        values = values + 1e-300
        return np.asarray(values / np.bincount(self._years, values)[self._years])

    @cached_property
    def shares(self) -> Array:
        """Return the share of each centre."""
        families = (1 - self.evenly) * self.importance + self.evenly * self._by_year(np.ones(len(self.importance)))
        families *= (1 - _AT_THE_MEAN) / self._years.max()
        families[-1] = _AT_THE_MEAN
        return np.asarray(np.maximum(families[self.centres.family] * self.within, 1e-300))

    @cached_property
    def _weights(self) -> scipy.sparse.csr_array:
        return self.centres.weights

    @cached_property
    def _lengths(self) -> tuple[Array, Array]:
        """Return how far each centre lies along its line, and how far across it."""
        whole, on = np.maximum(self.centres.beta, 1e-3), scipy.sparse.csr_array(self._weights.multiply(self.on_line))
        if self.on_line.all() or not self.on_line.any():
            along = whole * self.on_line.all()
        else:
            along = np.abs(on.sum(axis=1)) if self.on_line.sum() == 1 else lengths(self.scores, on)
        return along, np.sqrt(np.maximum(whole**2 - along**2, 0.0))

    @cached_property
    def common_line(self) -> float:
        """Return the direction, 1 or -1, if all lines run the same way through one variable, and otherwise 0."""
        if self.on_line.sum() > 1 or self.on_line.all():
            return 0.0
        along = self._weights @ self.on_line.astype(float)
        return 1.0 if (along >= 0).all() else -1.0 if (along <= 0).all() else 0.0

    def _shifts(self, centre: Rows) -> tuple[Array, Array]:
        """Return the weights of some centres, and where they lie, each of shape (dimension, centres)."""
        distinct, which = np.unique(centre, return_inverse=True)
        weights = self._weights[distinct].toarray().T
        return weights.take(which, axis=1), self.scores.linear(self.scores.transposed(weights)).take(which, axis=1)

    def lines(self, streams: Streams) -> tuple[Array, Array, Array]:
        """Return the base and the direction of each point's line, and how far along it the centre lies."""
        (weights, shifts), (along, across) = self._shifts(streams.centre), (d[streams.centre] for d in self._lengths)
        base, on = self.scores.linear(streams.normal(self.scores.dimension, 4)), self.on_line[:, None]
        if not on.all():  # Across the line, the distance in the centre's direction is stratified.
            scale = np.where(across > 1e-6, 1 / np.maximum(across, 1e-6), 0.0)
            move = special.ndtri(streams.even(0)) - dot(weights * ~on, base) * scale
            base += shifts * ~on * (1 + move * scale)
        if self.common_line:
            return base * ~on, np.broadcast_to(on * self.common_line, base.shape), along
        scale = np.where(along > 1e-9, 1 / np.maximum(along, 1e-9), 0.0)
        direction = shifts * on * scale
        return base - direction * (dot(weights * on, base) * scale), direction, along

    def groups(self, streams: Streams, points: Array, count: int) -> tuple[Streams, Array]:
        """Return a group of further points for each, and the weight of what lies across its line.

        The centres of a group are drawn by how likely each is to have given that part of the point.
        """
        logs = (
            self._weights @ (points * ~self.on_line[:, None])
            + (np.log(self.shares) - self._lengths[1] ** 2 / 2)[:, None]
        )
        total, which = _log_sum(logs), np.arange(points.shape[1])
        cumulative = np.minimum(np.cumsum(np.exp(logs - total), axis=0), 1) + which
        levels = which[:, None] + (streams.uniform(7)[:, None] + np.arange(count)) / count
        centre = np.minimum(np.searchsorted(cumulative.T.ravel(), levels) - len(logs) * which[:, None], len(logs) - 1)
        rank = (streams.uniform(8)[:, None] * 2**23).astype(np.intp) + np.arange(count)
        return Streams(centre.ravel(), rank.ravel(), np.repeat(streams.weight / count, count)), np.exp(-total)

    def weights_on(
        self, base: Array, direction: Array, centre: Rows, distances: Array, needed: Mask, natural: Array
    ) -> tuple[Array, Array]:
        """Return the weights of the lines' probabilities, and those of plain importance sampling.

        Args:
            distances: of a failing point on each line in each year, shape (years, lines).
            needed: where a weight is needed, in the same shape.
            natural: the distance of a point that is drawn around the centre.
        """
        kept = np.flatnonzero(self.shares > 1e-9)
        weights, (along, across), log_shares = self._weights[kept], self._lengths, np.log(self.shares[kept])
        if self.common_line:
            weight = np.exp(-_log_sum(weights @ base + (log_shares - across[kept] ** 2 / 2)[:, None]))
            return np.broadcast_to(weight, distances.shape), weight
        logs = (weights @ base + (log_shares - (along**2 + across**2)[kept] / 2)[:, None]).T.astype(np.float32)
        slopes, found = (weights @ direction).T.astype(np.float32), np.zeros(distances.shape)
        logs, slopes = np.ascontiguousarray(logs), np.ascontiguousarray(slopes)
        (year, line), own = np.nonzero(needed), along[centre]
        for part in slices(len(line), 200_000 // len(kept)):
            at, which = distances[year[part], line[part]], line[part]
            total = _log_sum((logs[which] + slopes[which] * at[:, None].astype(np.float32)).T)
            found[year[part], which] = np.exp(own[which] * (at - own[which] / 2) - total)
        return found, np.exp(-_log_sum((logs + slopes * natural[:, None]).T))

    def moments(self, centre: Rows, points: Array, weight: Array) -> Moments:
        """Return the moments of some failing points, each of which belongs to a centre and has a weight."""
        family, count = self.centres.family[centre], len(self.importance)
        by_family = scipy.sparse.csr_array((weight, (family, np.arange(len(family)))), shape=(count, len(family)))
        weights, shifts = self._shifts(centre)
        found, expected = (by_family @ (self.variables @ (weights * at)).T for at in (points, shifts))
        return Moments(by_family.sum(axis=1), by_family @ weight, found, expected)

    def refitted(self, moments: Moments) -> Mixture:
        """Return the mixture after one step of the cross-entropy method, on each family's share and its variables."""
        centres, effective = self.centres, moments.weight**2 / np.maximum(moments.squares, 1e-300)
        known = np.abs(moments.expected) > 1e-3 * np.abs(moments.expected).sum(axis=1, keepdims=True)
        ratios = np.clip(np.where(known, moments.found / np.where(known, moments.expected, 1), 1), 0.3, 2.0)
        ratios = 1 + (ratios - 1) * (effective / (effective + _TRUST))[:, None]
        ratios[-1] = 1
        weights = self._weights.tocoo()
        weights.data = weights.data * ratios[centres.family[weights.row], self.variables.argmax(axis=0)[weights.col]]
        beta = lengths(self.scores, scipy.sparse.csr_array(weights))
        normals = scipy.sparse.csr_array(weights.multiply(1 / np.maximum(beta, 1e-9)[:, None]))
        importance = 0.3 * self.importance + 0.7 * self._by_year(moments.weight)
        return replace(self, centres=replace(centres, normals=normals, beta=beta), importance=importance)


def _with_more_of(scores: Scores, centres: Centres, places: Rows) -> Centres:
    """Return centres at the same distances, whose directions lean towards the scores at some places."""
    normals = scipy.sparse.csr_array(
        centres.normals.multiply(np.where(np.isin(np.arange(scores.dimension), places), _WEAK, 1))
    )
    return replace(
        centres,
        normals=scipy.sparse.csr_array(normals.multiply(1 / np.maximum(lengths(scores, normals), 1e-9)[:, None])),
    )


def _log_sum(logs: Array) -> Array:
    peak = logs.max(axis=0)
    return np.asarray(peak + np.log(np.exp(np.maximum(logs - peak, -80)).sum(axis=0)), dtype=float)
