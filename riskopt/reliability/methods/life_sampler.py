"""This module draws a weighted sample of whole lives of one structure, on which many plans of inspection can be tried.

A large pool is drawn by importance sampling. A life in it has plain yearly loads and one severe set of them, which is
tried in every year. So it counts for all years, and neighbouring years err alike. It gives an entry for each year in
which something happens under the severe loads. The entries are then thinned, so that a few thousand keep the
probability of every event in every year.

After many inspections, all that is left are the lives that are hard to detect, and they are a tiny share of those that
fail without any. So both the pool and the thinning favour them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskopt import checkpoints, threads
from riskopt.arrays import Array, Mask, Rows, quiet, slices
from riskopt.checkpoints import RandomStream
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.probability import sobol
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.design_points import Form
from riskopt.reliability.methods.life_histories import LifeHistories
from riskopt.reliability.methods.thinning import thinned
from riskopt.reliability.methods.weighted_lives import ANY, END, WeightedLives, as_chance
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import DIMENSIONS
from riskopt.reliability.updating.posterior import Posterior
from riskopt.reliability.updating.sampling_centres import by_planes

_PLAIN, _WIDE = 0.3, 0.1  # These shares of the pool are drawn around the origin.
_WIDTH = 1.7  # The wide ones have this standard deviation in the variables that last.
_PILOT, _ROUNDS, _BANDS = 8_000, 3, 6  # So many pilot lives move the centres so often, for so many parts of the span.
_EVEN = 16  # So many coordinates, in which the centres lie farthest out, come from a Sobol sequence.
_DESIGN_POINTS = 0.25  # They keep this share among the centres, for the failures that a pilot pool has missed.
_EFFECTIVE = 20  # A centre is the mean of at least so many effective lives.
_APART = 0.5  # Centres that are closer than this serve as one.
_UNSEEN = 10  # A control variate allows for so many failures under plain loads that a pool happens to lack.
_AT_ONCE = 1_000_000  # This many coordinates, or margins, are held in memory.
_SIDE_BY_SIDE = 2  # So many parts of that size are evaluated at once, on threads.
_ENTRIES_IN_CACHE = 20_000  # The chances of a finding of so many entries fit a processor's cache.


class _Pool(NamedTuple):
    """This holds entries (last axis) before they are thinned, as in `WeightedLives`."""

    weights: Array
    year: Rows
    events: Mask
    served: Rows  # This many years of the span end with the life in service, before the entry's own.
    seen: Array  # These are the coordinates that inspections read.
    undefined: Mask
    following: Mask
    life: Rows
    reached: Array  # This is by life, and is the weight with which it reaches the span.


class LifeSampler:
    """This class draws lives of a problem with one structure. Its span says what each failure leaves.

    A limit state that is `lost` ends the service, and nothing fails in a later year. If there is none such, the service
    ends once all have failed that do not say what they leave, but that hides no later failure.

    Args:
        detection: the probability of a finding by each method, as a formula of the age and of variables that last and
            that all elements share.
    """

    def __init__(self, problem: Problem, inputs: Inputs, detection: Sequence[Expr]) -> None:
        assert problem.span is not None
        span, only, self.names = problem.span, np.zeros(1, dtype=np.intp), list(problem.limit_states)
        self.age, self.years, self.inputs = int(span.age[0]), span.years, inputs
        self._ages = np.arange(self.age + 1, self.age + self.years + 1, dtype=float)[:, None]
        afterwards = np.array([span.afterwards.get(name, "") for name in self.names])
        self.lost, self.restored, self.unstated = (afterwards == word for word in ("lost", "restored", ""))
        typical = {name: Form().assess(problem.typical, name, inputs, {}, None) for name in self.names}
        self.side_by_side = _SIDE_BY_SIDE if problem.is_plain else 1
        self.histories = LifeHistories(problem, typical, "system", self.age + self.years)
        if self.histories.dimension > DIMENSIONS:
            raise AnalysisError(f"A life takes over {DIMENSIONS:,} variables. Use fewer years, events or elements.")
        self.evaluator, self.places = Evaluator.of(detection).take(only), self.histories.first_places
        read = [n for n in problem.variables if any(coordinate(n) in formula.symbols for formula in detection)]
        evidence = problem.evidence
        self.known = evidence.posterior([*self.places, *read], inputs, only) if evidence else Posterior([])
        added = [name for name in dict.fromkeys([*read, *self.known.variables]) if name not in self.places]
        self.places |= {name: self.histories.dimension + k for k, name in enumerate(added)}
        self.read, self.updated = read, np.array([self.places[name] for name in self.known.variables], dtype=np.intp)
        self.lasting = np.array([at for name, at in self.places.items() if name not in span.periods], dtype=np.intp)
        centres = self.histories.centres(tuple((name,) for name in self.names), self.age + np.arange(self.years))
        centres = np.pad(centres, ((0, 0), (0, len(added))))
        centres = by_planes(self.known, self.updated, centres) if self.known.groups else centres
        centres, self.yearly = centres if len(centres) else np.zeros((1, centres.shape[1])), self.histories.of_each_year
        centres = np.hstack([centres, centres[:, self.yearly].sum(axis=1)])  # The severe loads come last.
        centres[:, self.yearly] = 0
        self.centres, self.shares = design_points = _distinct(centres)
        random = np.random.default_rng(0)
        for _ in range(_ROUNDS if detection else 1):
            if len(means := checkpoints.step("pilot", tuple, lambda: self._means(random), RandomStream(random))):
                means, shares = _distinct(means)
                self.centres = np.vstack([design_points[0], means])
                self.shares = np.append(_DESIGN_POINTS * design_points[1], (1 - _DESIGN_POINTS) * shares)

    def _means(self, random: np.random.Generator) -> Array:
        """Return new centres (rows) from a pilot pool, by the cross-entropy method.

        For each part of the span, they are the means of the lives that reach it and of those that fail in it: without
        inspections, and undetected by each method at a few intervals. They also show what design points miss.
        """
        count = min(_PILOT, 8 * _AT_ONCE // self._size)
        ((points, weights),) = self._points(count, count, random)
        pool, years = self._pool(points.copy(), weights), np.arange(self.years)
        seen = np.zeros((len(self.read), len(weights)))
        seen[:, pool.life] = pool.seen
        missed = np.maximum(1 - as_chance(self._detection(seen, self._ages)), 1e-9)
        intervals = sorted({1, max(self.years // 10, 1), max(self.years // 4, 1)})
        plans = [(method, (years + 1) % interval == 0) for method in missed for interval in intervals]
        bands, targets = np.array_split(years, min(self.years, _BANDS)), []
        within = [
            np.flatnonzero(event & (pool.year >= band[0]) & (pool.year <= band[-1]))
            for event in pool.events[:ANY]
            for band in bands
        ]
        for method, dates in [(np.zeros((self.years, 0)), years < 0), *plans]:
            # This is the chance of no finding after each number of inspections, and that number by the years served.
            unseen, so_far = np.ones((np.count_nonzero(dates) + 1, len(weights))), np.append(0, np.cumsum(dates))
            for done, year in enumerate(years[dates]):
                np.multiply(unseen[done], method[year], out=unseen[done + 1])
            for at in within:
                undetected = pool.weights[at] * unseen[so_far[pool.served[at]], pool.life[at]]
                targets.append(np.bincount(pool.life[at], undetected, len(weights)))
            # The failures without inspections count twice, since every plan shares them until its first one.
            targets += [pool.reached * unseen[so_far[band[-1]]] for band in bands] if dates.any() else targets
        shares = _tempered(np.array(targets, dtype=float))
        means = shares @ points.T
        means[:, self.yearly] = 0
        return np.asarray(means)

    @property
    def _size(self) -> int:
        return max(*self.centres.shape, (self.age + self.years) * self.histories.elements)

    def draw(self, count: int, kept: int, random: np.random.Generator) -> WeightedLives:
        """Return about `kept` entries from a pool of `count` lives, or a quarter as many with yearly loads."""
        return checkpoints.step(
            "lives", lambda: (count, kept), lambda: self._draw(count, kept, random), RandomStream(random)
        )

    def _draw(self, count: int, kept: int, random: np.random.Generator) -> WeightedLives:
        parts = self._points(count // (4 if self.yearly.size else 1), _AT_ONCE // self._size, random)
        pools = list[_Pool]()
        while group := list(itertools.islice(parts, self.side_by_side)):
            found = checkpoints.step("pools", tuple, lambda: threads.mapped(lambda part: self._pool(*part), group))
            pools += map(_Pool._make, found)
        pools = [part._replace(life=part.life + k * len(pools[0].reached)) for k, part in enumerate(pools)]
        pool = _Pool(*(np.concatenate(column, axis=-1) for column in zip(*pools, strict=True)))
        if np.count_nonzero(pool.reached) < 100:
            raise AnalysisError("By this model the structure has hardly a chance to reach its age. Check the model.")
        events, after = pool.events, pool.year == self.years
        weights = _balanced(pool, events[END] & ~after, events[END] & after)
        visible = np.hstack([self._findings(pool, part) for part in slices(len(weights), _ENTRIES_IN_CACHE)])
        picked, shares = thinned(weights, pool.year, events, visible, after, kept, random)
        years = np.arange(self.years)[:, None]
        detection = self._detection(pool.seen[:, picked], self._ages)
        totals = np.maximum(events[: ANY + 1] @ weights, 1e-300)
        return WeightedLives(
            shares,
            pool.year[picked],
            events[:, picked],
            np.where(years < pool.served[picked], detection, 0.0),
            float(weights @ pool.undefined / totals[-1]),
            pool.following @ weights / totals[:-1],
        )

    def _findings(self, pool: _Pool, part: slice) -> Array:
        """Return about how many findings yearly inspections would bring, by method and for some of the entries."""
        served = pool.served[part]
        chances = self._detection(pool.seen[:, part], self.age + np.ceil(np.linspace(0.25, 1, 4)[:, None] * served))
        return np.asarray(as_chance(chances).mean(axis=1) * served)

    def _detection(self, seen: Array, ages: Array) -> Array:
        """Return the probability of a finding by each method (first axis), at ages that broadcast with the lives."""
        values = self.evaluator({**self.inputs, AGE: ages, **dict(zip(map(coordinate, self.read), seen, strict=True))})
        shape = np.broadcast_shapes(ages.shape, seen.shape[1:])
        return np.reshape([np.broadcast_to(value, shape) for value in values], (len(values), *shape))

    def _points(self, count: int, at_once: int, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Yield `count` lives in parts, as columns with their weights.

        Each centre takes a run of one Sobol sequence, which spreads its lives more evenly than chance would. The other
        coordinates, such as the plain yearly loads, come in antithetic pairs.
        """
        farthest = np.argsort(-self.shares @ self.centres**2, kind="stable")
        leading = farthest[~np.isin(farthest, self.yearly)][:_EVEN]
        even, offset = sobol.points(count, len(leading), random).T, random.random()
        for part in slices(count, at_once):
            points = np.empty((self.centres.shape[1], size := part.stop - part.start))
            points[:, size // 2 :] = half = random.standard_normal((len(points), size - size // 2))
            np.negative(half[:, : size // 2], out=points[:, : size // 2])
            points[leading] = special.ndtri(even[:, part].clip(1e-12, None))
            yield self._around_centres(points, (np.arange(part.start, part.stop) + offset) / count)

    def _around_centres(self, points: Array, place: Array) -> tuple[Array, Array]:
        """Return standard normal points, moved to the centres for their rising places in 0 to 1, and their weights."""
        centres = self.centres
        used, (widened, moved) = np.flatnonzero(centres.any(axis=0)), np.searchsorted(place, [_WIDE, _PLAIN + _WIDE])
        along = (place[moved:] - _PLAIN - _WIDE) / (1 - _PLAIN - _WIDE)
        points[used, moved:] += centres.T[used].take(np.searchsorted(np.cumsum(self.shares)[:-1], along), axis=1)
        points[self.lasting, :widened] *= _WIDTH
        wide = (points[self.lasting] ** 2).sum(axis=0) * (1 - _WIDTH**-2) / 2 - len(self.lasting) * np.log(_WIDTH)
        with quiet():
            around = self.shares @ np.exp(centres[:, used] @ points[used] - (centres**2).sum(axis=1)[:, None] / 2)
            return points, 1 / (_PLAIN + _WIDE * np.exp(wide) + (1 - _PLAIN - _WIDE) * around)

    def _pool(self, points: Array, weights: Array) -> _Pool:
        """Return an entry for each year in which something happens to a life. The evidence moves the `points`."""
        count, age = len(weights), self.age
        points[self.updated], log_weight = self.known.transform(
            points[self.updated], np.arange(len(self.updated)), np.zeros(count, dtype=np.intp)
        )
        with quiet():
            weights = weights * np.exp(log_weight)
            plain = self._margins(points)
            severe = self._margins(points, points[-self.yearly.shape[1] :], age) if self.yearly.size else plain[:, age:]
        # These arrays are by limit state, year and life. They hold one year more, in which nothing fails.
        failed = ~(plain > 0)
        before = _before(failed[:, age:]) | failed[:, :age].any(axis=1, keepdims=True)
        weights = weights * ~before[self.lost | self.unstated, 0].any(axis=0)
        fails = np.pad(~(severe > 0), ((0, 0), (0, 1), (0, 0)))
        fails &= ~before[self.lost].any(axis=0) & (self.restored[:, None, None] | ~before)
        ended, ends, some = self._out_of_service(before), self._out_of_service(before | fails), fails.any(axis=0)
        first, ends[-1] = np.array(some), True
        first[-1] = True
        counted = (failed[:, age:] & (self.restored[:, None, None] | ~before[:, :-1])).any(axis=0)
        fresh = ~_before(counted)
        events = np.concatenate([fails, [some, first & ~before.any(axis=0), first & fresh, ends & ~ended]])
        entries = np.flatnonzero((some | events[END]) & (weights > 0))
        life = entries - (year := entries // count) * count

        def of_entries(table: Mask) -> Mask:  # A table may lack the year after the span, in which nothing fails.
            return table.reshape(len(table), -1).take(entries, axis=1, mode="clip")

        events, earlier = of_entries(events), of_entries(before) & self.unstated[:, None]
        return _Pool(
            weights[life],
            year,
            events,
            np.minimum(year, (~ended[1:]).sum(axis=0)[life]),
            points[[self.places[name] for name in self.read]].take(life, axis=1),
            np.asarray((of_entries(np.isnan(severe)) & events[:ANY]).any(axis=0)),
            events[:ANY] & earlier.any(axis=0),
            life,
            weights,
        )

    def _out_of_service(self, failed: Mask) -> Mask:
        """Tell whether the service has ended, given which limit states (first axis) have failed."""
        if self.lost.any() or not self.unstated.any():
            return np.asarray(failed[self.lost].any(axis=0))
        return np.asarray(failed[self.unstated].all(axis=0))

    def _margins(self, points: Array, severe: Array | None = None, first: int = 0) -> Array:
        """Return the margins by limit state, year and life."""
        margins = self.histories.margins(points, severe, first)
        return np.stack([margins[name] for name in self.names]) if self.names[1:] else margins[self.names[0]][None]


def _before(happens: Mask) -> Mask:
    """Return whether something has happened before each year (last axis but one), and before the year after them."""
    *leading, years, lives = happens.shape
    before = np.zeros((*leading, years + 1, lives), dtype=bool)
    for year in range(years):  # NumPy's own accumulation goes life by life, and takes twenty times as long.
        np.logical_or(before[..., year, :], happens[..., year, :], out=before[..., year + 1, :])
    return before


def _balanced(pool: _Pool, ending: Mask, surviving: Mask) -> Array:
    """Return the weights of the entries, with those that end in the span and those that survive it adding up to 1.

    Both parts are unbiased, so the amount by which they miss 1 serves as a control variate. That helps where failure
    is likely enough for the plain loads to show it.
    """
    weights, reached = pool.weights / pool.reached.sum(), pool.reached / pool.reached.sum()
    ends, stands = (np.bincount(pool.life, weights * part, len(reached)) for part in (ending, surviving))
    ended, survived, excess = ends.sum(), stands.sum(), ends + stands - reached
    if ended < 0.5:
        unseen = _UNSEEN * reached.max() ** 2
        ended -= np.clip((ends - ended * reached) @ excess / (excess @ excess + unseen), 0, 1) * excess.sum()
    for part, total in ((ending, ended), (surviving, 1 - ended)) if ends.sum() < 0.5 else ((ending, 1 - survived),):
        weights[part] *= total / (weights[part].sum() or 1)
    return np.asarray(weights)


def _distinct(centres: Array) -> tuple[Array, Array]:
    """Return those centres (rows) that lie apart, each with the share of all that it stands for."""
    squares = (centres**2).sum(axis=1)
    near, owner = squares[:, None] + squares - 2 * centres @ centres.T < _APART**2, np.full(len(centres), -1)
    while (waiting := owner < 0).any():
        owner[waiting & near[waiting.argmax()]] = waiting.argmax()
    kept, counts = np.unique(owner, return_counts=True)
    return centres[kept], counts / len(centres)


def _tempered(weights: Array) -> Array:
    """Return rows of weights that sum to 1, flattened where too few lives would count. A row of too few is dropped."""
    weights = weights[np.count_nonzero(weights, axis=1) > 2 * _EFFECTIVE]
    weights /= weights.max(axis=1, keepdims=True)
    while (few := weights.sum(axis=1) ** 2 < _EFFECTIVE * (weights**2).sum(axis=1)).any():
        weights[few] **= 0.7
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
