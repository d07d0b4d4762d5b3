"""This module integrates a k-out-of-n system whose elements are independent once the shared variables are given.

Each element then gets a line of its own, which gives its probability of having failed by each year. The number of
failed elements follows by counting, so no set of elements has to be met by chance.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, slices
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.lifetime.root_finding import crossings
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.elementwise.integrand import Integrand, tail
from riskopt.reliability.methods.elementwise.lines import BLOCK_SIZE, LEAST, STEPS
from riskopt.reliability.methods.elementwise.streams import BLOCKS, Streams

_AT_THE_MEAN = 0.1  # This share of the points lies around the mean of the shared variables.
_FEW = 3  # Under a shared yearly load, only more failures than these are counted,
_ELEMENT_YEARS = 20_000  # and only up to so many elements times years.
_OWN_SHIFT = 0.8  # What lasts of an element is sampled this share of the way to its design point.


def at_least(failures: int, chances: Array) -> tuple[Array, Array]:
    """Return the probabilities that so many independent elements fail or more, and that fewer do.

    Args:
        chances: each element's probability of failing, with the elements on the first axis.
    """
    if failures < 1:
        return np.ones(chances.shape[1:]), np.zeros(chances.shape[1:])
    counts = np.array([1 - chances, chances])  # These are by the number that fail, and by group of elements.
    while counts.shape[1] > 1:  # Groups are joined in pairs, and the last number stands for all greater ones.
        if counts.shape[1] % 2:
            counts = np.concatenate([counts, np.zeros_like(counts[:, :1])], axis=1)
            counts[0, -1] = 1
        one, other = counts[:, ::2], counts[:, 1::2]
        joined = np.zeros((2 * len(counts) - 1, *one.shape[1:]))
        for number, chance in enumerate(one):
            joined[number : number + len(other)] += chance * other
        counts = joined[: failures + 1]
        counts[-1] += joined[failures + 1 :].sum(axis=0)
    return counts[failures:, 0].sum(axis=0), counts[:failures, 0].sum(axis=0)


@immutable
class Shifts:
    """This class holds the centres of the shared coordinates: one for each of some years, and last the mean.

    Attributes:
        points: shape (centres, dimension), before `Scores.linear`.
    """

    points: Array

    @property
    def shares(self) -> Array:
        """Return the share of each centre."""
        return np.append(np.full(len(self.points) - 1, (1 - _AT_THE_MEAN) / (len(self.points) - 1)), _AT_THE_MEAN)

    def refitted(self, moments: Array) -> Shifts:
        """Return the centres at the means of the failures, from their weighted sums with the weights behind them."""
        means = moments[:, :-1] / moments[:, -1:]
        return replace(self, points=np.vstack([np.where(np.isfinite(means), means, self.points[:-1]), self.points[-1]]))


class Counting:
    """This class takes the place of an `Integrand` for which it `applies`, and has the same members."""

    def __init__(self, integrand: Integrand) -> None:
        self.integrand, self.space, self.structure = integrand, integrand.space, integrand.structure
        self.own = [name for name in self.space.places if name in self.structure.system.independent]
        self.own_loads = [name for name in self.space.yearly if name in self.own]
        self.shared_loads = [name for name in self.space.yearly if name not in self.own]
        self.name, self.years = next(iter(integrand.typical)), integrand.years

    @property
    def applies(self) -> bool:
        """Return whether the elements are independent given the shared variables of all years, and counting pays."""
        integrand, space, structure = self.integrand, self.space, self.structure
        plain = len(integrand.typical) == 1 and integrand.before == integrand.cut_sets and not space.slow
        if not (plain and self.own and structure.arrangement.layout == "k-out-of-n"):
            return False
        if space.last > 1 and not structure.remembers(self.name):
            return False
        quicker = structure.arrangement.failures <= _FEW or space.last * len(structure.numbers) > _ELEMENT_YEARS
        if self.shared_loads and not self.own_loads and quicker:  # Lines through the shared loads then serve.
            return False
        correlations = {name: structure.system.correlation(name, structure.row) for name in self.own}
        seen = {name for kriging in space.scores.krigings for name in kriging.update.places}
        return (
            not any(steps.any() or name in seen for name, (_, steps) in correlations.items())
            and not any(correlations[name][0] for name in self.own_loads)
            and self.name not in structure.problem.rates
            and len(integrand.planes[self.name].beta) == len(self.years) * len(structure.numbers)
        )

    @cached_property
    def _places(self) -> Rows:
        return np.array([self.space.places[name][0] for name in self.own])

    @cached_property
    def _design_points(self) -> Array:
        """Return each element's design point before `Scores.linear`, shape (dimension, years, elements)."""
        points = self.space.scores.transposed(self.integrand.planes[self.name].weights.toarray().T)
        return points.reshape(len(points), len(self.years), -1)

    @cached_property
    def _own_lines(self) -> tuple[Array, Array, Array]:
        """Return each element's direction and shift across it, shape (variables, elements, 1), and its distance."""
        point = self._design_points[self._places, -1, self.structure.numbers][..., None]
        on = np.isin(self.own, self.own_loads or self.own)[:, None, None]
        distance = np.linalg.norm(point * on, axis=0)
        return np.where(distance > 0, point * on / distance, on / np.sqrt(on.sum())), _OWN_SHIFT * point * ~on, distance

    def first_mixture(self) -> Shifts:
        """Return the likeliest failure in each year, on the ray towards the shared part of the design points."""
        planes, steps = self.integrand.planes[self.name], np.linspace(0, 8, 17)
        weakness = special.softmax(-planes.beta.reshape(len(self.years), -1), axis=1)
        rays = (self._design_points * weakness).sum(axis=2)
        rays[self._places] = 0
        rays = np.nan_to_num(rays / np.linalg.norm(rays, axis=0))
        points = (rays[..., None] * steps).reshape(len(rays), -1)
        draws = np.zeros((len(self.own), self.space.last, self._places.shape[1], 1))
        failed = self._counted(self._by_year(self._chances(points, draws, {})[0]))[0]
        logs = np.log(failed.reshape(len(failed), len(self.years), -1)[self.years, np.arange(len(self.years))] + 1e-300)
        return Shifts(np.vstack([(rays * (special.softmax(logs - steps**2 / 2, axis=1) @ steps)).T, 0 * rays[:, 0]]))

    @property
    def _distinct_years(self) -> int:
        return self.space.last if self.integrand.dated or len(self.own_loads) > 1 or self.shared_loads else 1

    def work(self, mixture: Shifts) -> float:
        """Return about how many numbers one point takes."""
        return (
            len(self.structure.numbers)
            * (3 * (1 + bool(self.shared_loads)) * self._distinct_years + self.space.last / 2)
            + 10
        )

    def sums(self, mixture: Shifts, count: float) -> tuple[Array, Array]:
        """Return what `Integrand.sums` does."""
        streams, centres, last = Streams.of(mixture.shares, count), mixture.points, self.space.last
        by_block, moments = np.zeros((3, last, BLOCKS)), np.zeros((len(self.years), centres.shape[1] + 1))
        lengths = np.linalg.norm(centres, axis=1)
        for part in slices(len(streams.centre), max(BLOCK_SIZE // (last * len(self.structure.numbers)), 8)):
            some = streams.take(part)
            points, rays = some.normal(centres.shape[1], 4), np.nan_to_num(centres.T / lengths)[:, some.centre]
            points += rays * (lengths[some.centre] + special.ndtri(some.even(0)) - (rays * points).sum(axis=0))
            logs = special.logsumexp(centres @ points - lengths[:, None] ** 2 / 2, axis=0, b=mixture.shares[:, None])
            weight = some.weight * np.exp(self.space.scores.log_weight(points) - logs)
            sums = self._of_points(points, some) * weight
            by_block += sums @ np.eye(BLOCKS)[np.arange(part.start, part.stop) % BLOCKS]
            points[self._places] = 0
            moments += sums[0, self.years] @ np.vstack([points, np.ones(len(weight))]).T
        return by_block, moments

    def _of_points(self, points: Array, streams: Streams) -> Array:
        """Return the probabilities of failing first in each year, of reaching it and of outliving it, by point."""
        count, last = points.shape[1], self.space.last
        shape = len(self.own), self._distinct_years, self._places.shape[1], count
        draws = streams.normal(int(np.prod(shape[:-1])), 5).reshape(shape)
        now, weight = self._chances(points, draws, {})
        if not self.shared_loads:
            failed, stands = self._counted(self._by_year(now) * weight)
            return np.array([np.diff(failed, axis=0, prepend=0), np.vstack([np.ones(count), stands[:-1]]), stands])
        # Each year is tried under the point's own loads, which are severe, after earlier years with plain ones.
        plain = streams.normal(len(self.shared_loads) * last, 6).reshape(-1, last, 1, count)
        loads = dict(zip(map(coordinate, self.shared_loads), plain, strict=True))
        before = np.pad(self._by_year(self._chances(points, draws, loads)[0])[:-1], ((1, 0), (0, 0), (0, 0)))
        after = before + now - before * now if self.own_loads else np.maximum(before, now)
        (earlier, reached), (failed, stands) = self._counted(before * weight), self._counted(after * weight)
        return np.array([failed - earlier, reached, stands])

    def _by_year(self, chances: Array) -> Array:
        """Return the probability that each element has failed by each year, from that of failing in each."""
        return np.asarray(
            -np.expm1(np.log1p(-chances).cumsum(axis=0)) if self.own_loads else np.maximum.accumulate(chances)
        )

    def _counted(self, chances: Array) -> tuple[Array, Array]:
        standing = np.setdiff1d(self.structure.numbers, self.structure.arrangement.lost)
        return at_least(self.structure.arrangement.failures, chances.swapaxes(0, 1)[standing])

    def _chances(self, points: Array, yearly: Array, loads: Inputs) -> tuple[Array, Array]:
        """Return each element's probability of failing, shape (years, elements, points), and its weight in all years.

        Args:
            yearly: standard normal draws for the own variables, shape (variables, years, elements, points).
            loads: the scores of the shared loads in each year, in place of the points' own.
        """
        space, structure, (direction, shift, start) = self.space, self.structure, self._own_lines
        years, points = self._distinct_years, points.copy()
        own = points[self._places] + shift
        weight = np.exp(((shift / 2 - own) * shift).sum(axis=0))
        points[self._places] = 0
        scores = space.scores.finished(space.scores.linear(points))
        is_yearly = np.isin(self.own, space.yearly)[:, None, None, None]
        own = np.where(is_yearly, yearly[:, :years], own[:, None]) if self.own_loads else own[:, None]
        own = own - direction[:, None] * (direction[:, None] * own).sum(axis=0)
        held = {coordinate(name): scores[places[0]] for name, places in space.places.items()}
        moving = dict[str, tuple[Array, Array]]()
        for name, across, along in zip(self.own, own, direction, strict=True):
            scale = np.sqrt(1 - structure.system.correlation(name, structure.row)[0])
            u = coordinate(name)
            held[u] = held[u] + scale * across
            moving |= {u: (held.pop(u), scale * along)} if along.any() else {}
        evaluator = structure.evaluator(self.name).bound(
            {AGE: np.arange(1.0, years + 1)[:, None, None], **held, **loads}
        )
        distances = np.broadcast_to(start, (years, *weight.shape)).copy()

        def margin(distance: Array, which: Rows | slice) -> Array:
            distances.reshape(-1)[which] = distance
            values = evaluator({u: base + distances * along for u, (base, along) in moving.items()})[0]
            return np.asarray(np.broadcast_to(values, distances.shape).reshape(-1)[which])

        found = crossings(margin, distances.flatten(), np.full(distances.size, np.nan), LEAST, STEPS)[0]
        return np.broadcast_to(tail(found).reshape(distances.shape), (space.last, *weight.shape)), weight
