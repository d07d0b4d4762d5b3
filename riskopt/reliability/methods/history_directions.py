"""This module finds the directions in which a life history most likely fails in a given year.

A history has a coordinate for every draw of every variable. It can fail in many ways: by any cut set, with its members
failing in the same year or in different ones, and by a sum that grows through many high loads or through a single one.
Each way is a family of directions, one for each choice of the earlier years and of the elements.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.sampling_centres import LASTING, Centres, Space

_SAME_WAY = 0.8  # Two design points whose normals have a greater cosine are one way of failing.
_FAINT = 2.0  # A way of failing is left out if its index exceeds the nearest one's by this much.
_MOST_WAYS = 4  # A cut set gets so many combinations of its members' ways at most.
_LEAST_JUMP = 1.5  # The load that completes a sum is sought at least so many standard deviations up.


@immutable
class HistorySpace:
    """The standard normal space of the years up to the `last`, built from the `space` of one year."""

    space: Space
    last: int

    @cached_property
    def places(self) -> Rows:
        """Return the coordinate of each draw, shape (years, coordinates of a year).

        Those of the last year come first, where a lattice is most even. The years before it follow.
        """
        periods = self.space.periods
        renewals = np.arange(self.last)[:, None] // np.where(periods == LASTING, self.last, periods)
        keys = (renewals[-1] - renewals) * len(periods) + np.arange(len(periods))
        return np.asarray(np.unique(keys, return_inverse=True)[1].reshape(keys.shape))

    @property
    def dimension(self) -> int:
        """Return the number of coordinates."""
        return int(self.places.max()) + 1

    @cached_property
    def turns(self) -> Rows:
        """Return the orders of a year's coordinates that put each element of a series first, in rows."""
        count = self.space.elements if self.space.layout == "series" else 1
        ranges = [np.arange(place.start, place.stop) for place in self.space.places.values()]
        return np.array([np.concatenate([np.roll(own, turn) for own in ranges]) for turn in range(count)])

    def spread(self, vectors: Array) -> Array:
        """Return vectors of one year (in rows) with each entry shared among all its draws. They keep their lengths."""
        shared, draws = np.zeros((len(vectors), self.dimension)), 1 + (np.diff(self.places, axis=0) != 0).sum(axis=0)
        shared[:, self.places] = (vectors / np.sqrt(draws))[:, None]
        return shared


@immutable
class Member:
    """What is known of one limit state of one structure.

    Attributes:
        centres: its design points at a few ages.
        summed: marks the renewed coordinates that it adds up over the years.
        direct: marks those that it reads in the year itself.
    """

    centres: Centres
    summed: Mask
    direct: Mask

    def planes(self, age: int) -> list[tuple[float, Array]]:
        """Return the index and the unit normal of each distinct way in which it fails at about this age."""
        beta, alpha, ages = self.centres.beta[:, 0], self.centres.alpha[:, :, 0].T, self.centres.ages[:, 0]
        known = np.flatnonzero(np.isfinite(beta) & np.isfinite(alpha).all(axis=1) & alpha.any(axis=1))
        kept: list[int] = []
        for row in known[np.argsort(np.abs(ages[known] - age), kind="stable")].tolist():
            if not kept or (beta[row] < beta[kept[0]] + _FAINT and (alpha[kept] @ alpha[row]).max() < _SAME_WAY):
                kept.append(row)
        # A member that is likely to fail anyway must still come nearer to it along a line.
        return [(max(beta[row], 0.5), alpha[row]) for row in kept] or [(0.5, np.zeros(alpha.shape[1]))]


@immutable
class Family:
    """A family of directions, each the sum of some parts. Vectors have the coordinates of one year, in rows by part.

    Attributes:
        steady: what a part adds to the variables that last, and shares among all draws of the renewed ones.
        shocks: what it adds to the renewed variables of a single year.
        groups: parts with the same number act in the same year. That of number 0 is the last, and the others are any
            earlier ones.
        apart: whether each part acts on any element of a series, or all on the same one.
    """

    steady: Array
    shocks: Array
    groups: Rows
    apart: bool

    def gram(self, space: Space) -> Array:
        """Return the scalar products of the parts, where their years and elements differ as far as they can."""
        own = np.concatenate(
            [[place.stop - place.start > 1] * (place.stop - place.start) for place in space.places.values()]
        )
        same_element = np.eye(len(self.groups)) if self.apart else 1.0

        def products(vectors: Array) -> Array:
            return np.asarray((vectors * ~own) @ vectors.T + (vectors * own) @ vectors.T * same_element)

        return np.asarray(products(self.steady) + products(self.shocks) * (self.groups[:, None] == self.groups))

    def with_shock(self, shock: Array, group: int) -> Family:
        """Return the family with one more part."""
        parts = np.vstack([self.steady, 0 * shock]), np.vstack([self.shocks, shock]), np.append(self.groups, group)
        return Family(*parts, self.apart)

    def lines(self, history: HistorySpace, shares: Array, origins: Array) -> Array:
        """Return directions in columns. They have the length 1 unless two earlier parts meet in one draw.

        Args:
            shares: two rows for each part, whose numbers from 0 to 1 pick the years and the elements.
            origins: a standard normal point for each line, in columns. Its coordinates are swapped in place, so that
                the earlier years that are picked get the most even ones.
        """
        lines, turns, places = np.arange(shares.shape[1])[:, None], history.turns, history.places
        years = (shares[0::2] * (history.last - 1)).astype(np.intp)
        elements = (shares[1::2] * len(turns)).astype(np.intp)
        directions = np.zeros((len(lines), history.dimension))
        for part, (steady, shock, group) in enumerate(zip(self.steady, self.shocks, self.groups, strict=True)):
            element = elements[part * self.apart]
            directions += history.spread(steady[turns])[element]
            directions[lines, places[years[group - 1] if group else -1]] += shock[turns][element]
        for rank, group in enumerate(np.unique(self.groups)[1 : history.last]):
            picked, even = places[years[group - 1]], places[-2 - rank]
            origins[picked, lines], origins[even, lines] = origins[even, lines], origins[picked, lines]
        return np.asarray(directions.T / np.sqrt(self.gram(history.space).sum()))

    def log_density(self, history: HistorySpace, distance: float, points: Array) -> Array:
        """Return the logarithm of the mixture of normal densities at that distance in its directions.

        It is relative to the standard normal density, at points in columns.
        """
        scale, by_year = distance / np.sqrt(self.gram(history.space).sum()), points[history.places]
        by_group = []
        for group in np.unique(self.groups):
            years, scores = by_year[:-1] if group else by_year[-1:], []  # Scores are by year, element and point.
            for part in np.flatnonzero(self.groups == group):
                score = history.spread(self.steady[part][history.turns]) @ points
                score = scale * (score + self.shocks[part][history.turns] @ years)
                scores.append(_log_mean(score, 1)[:, None] if self.apart else score)
            by_group.append(_log_mean(np.sum(scores, axis=0), 0))
        return np.asarray(_log_mean(np.sum(by_group, axis=0), 0) - distance**2 / 2)


def families(
    history: HistorySpace, members: Mapping[str, Member], cut_sets: Sequence[Sequence[str]], staying: Collection[str]
) -> list[Family]:
    """Return the families of directions in which the last year of a history is the first to fail.

    Args:
        staying: the members that may have failed in an earlier year.
    """
    space, found = history.space, list[Family]()
    for names in cut_sets:
        own = [members[name] for name in names]
        summed, direct = np.array([member.summed for member in own]), np.array([member.direct for member in own])
        lasting = space.periods == LASTING
        ways = itertools.product(*(member.planes(history.last) for member in own))
        layouts = (False, True)[: 1 + (len(history.turns) > 1 and len(names) > 1)]
        early = [history.last > 1 and name in staying and bool(members[name].direct.any()) for name in names]
        for planes, groups, apart in itertools.product(itertools.islice(ways, _MOST_WAYS), _orders(early), layouts):
            beta, alpha = np.array([plane[0] for plane in planes]), np.array([plane[1] for plane in planes])
            if not alpha.any():
                alpha = np.ones_like(alpha)  # Any direction will do where FORM has found none.
            family = Family(alpha * (lasting | summed & ~direct), alpha * direct, np.array(groups), apart)
            weights = _multipliers(family.gram(space), beta)[:, None]
            family = replace(family, steady=weights * family.steady, shocks=weights * family.shocks)
            found += _variants(history, family, weights * alpha * summed)
    return [family for family in found if family.gram(space).sum() > 1e-12]


def _orders(early: Sequence[bool]) -> list[tuple[int, ...]]:
    """Return the groups of the members of a cut set, for each order in which they may fail.

    All fail in the last year, or all but one do, or only one does. The others then fail in one year or in one each.
    """
    places = range(len(early))
    orders = [[0] * len(early)]
    for one in places:
        orders += [[int(k == one) for k in places], [int(k != one) for k in places]]
        orders.append([0 if k == one else k + (k < one) for k in places])
    possible = (tuple(group * may for group, may in zip(order, early, strict=True)) for order in orders)
    return [order for order in dict.fromkeys(possible) if 0 in order]


def _multipliers(gram: Array, beta: Array) -> Array:
    """Return the Lagrange multipliers of the nearest point beyond some planes, from the products of their normals."""
    from scipy.optimize import nnls

    # The ridge keeps the point finite where planes exclude each other, and shares it between planes that are parallel.
    factor = np.linalg.cholesky(gram + 0.02 * np.eye(len(beta)))
    return np.asarray(nnls(factor.T, np.linalg.solve(factor, beta))[0] * (np.diag(gram) > 0))


def _variants(history: HistorySpace, family: Family, summed: Array) -> Iterator[Family]:
    """Yield a family, and those that differ from it in the loads. `summed` is each part's pull on its sums."""
    yield family
    if history.last == 1:
        return
    # A structure that has stood many loads fails only at about the greatest of them.
    record = float(-special.ndtri(1 / (1 + history.last)))
    if (now := family.shocks[family.groups == 0].sum(axis=0)).any():
        yield family.with_shock(_at_least(now, record) - now, 0)
    if (pull := summed.sum(axis=0)).any():
        # A heavy tail makes a sum large through single years, and the last year must add enough to complete it.
        rest = replace(family, steady=family.steady * (summed == 0))
        half, earlier = replace(family, steady=(family.steady + 0.5 * rest.steady) / 1.5), int(family.groups.max()) + 1
        completing = _at_least(pull * 1e-9, _LEAST_JUMP)
        yield family.with_shock(completing, 0)
        yield rest.with_shock(_at_least(pull, _LEAST_JUMP), 0)
        yield half.with_shock(_at_least(0.7 * pull, record), earlier).with_shock(completing, 0)
        yield rest.with_shock(_at_least(pull, record + 1), earlier).with_shock(completing / 2, 0)
        if (family.shocks * summed).any():
            yield replace(rest, steady=rest.steady + summed, shocks=family.shocks * (summed == 0))


def _at_least(vector: Array, length: float) -> Array:
    return np.asarray(vector * max(1.0, length / max(float(np.linalg.norm(vector)), 1e-150)))


def _log_mean(logs: Array, axis: int) -> Array:
    top = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).mean(axis=axis)) + top.squeeze(axis))
