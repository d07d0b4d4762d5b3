"""This module gives the variables of one structure as weighted points, given that some limit states fail and some hold.

The points come from importance sampling on a fixed lattice. They tell how the variables are distributed given those
outcomes. How likely the outcomes are is left to the study's method, which the driver checks.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from riskopt import checkpoints
from riskopt.arrays import Array, Rows, quiet
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable, immutable_by_identity
from riskopt.probability.multinormal import lattice
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.life_histories import LifeHistories, reversed_margin
from riskopt.reliability.problem import Observation, Problem
from riskopt.reliability.sampling.importance_density import Mixture
from riskopt.reliability.sampling.subset_simulation import subset_simulation

_POINTS, _COSTLY_POINTS = 16384, 2048  # The lattice has so many: for formulas, and where a Python function is called.
_ON_LATTICE = 7  # So many coordinates follow the lattice. The others are drawn at random, with a fixed seed.
_WIDER = 2.0  # Half of the points scatter so much more in the wanted variables, whose tails then get points too.
_PILOT = 2000
_COMMON = 0.1  # Outcomes that are likelier than this need no centres of their own.
_CENTRES = 400  # Each costs time at every point.
_COORDINATES = 2000  # A sample takes no more, with every year's and every element's own counted.
_BLOCK = 2_000_000  # This bounds the points times the coordinates that are held in memory at once.
_ENOUGH = 3000  # Points are added until they are worth so many of equal weight, or `_ROUNDS` lattices are used.
_ROUNDS = 4
_POOR = 1500  # If they are worth fewer even then, `_CHAINS` subset simulations take their place.
_CHAINS = 6
_FURTHER = 24  # So many centres may join FORM's, where those leave points of the event uncovered.
_NOISE = 6.0  # The mean of n points of Markov chains differs from that of all by chance up to this over sqrt(n).
_REMEDY = "Write the reading as a test with a few outcomes, and give costs and fatalities as numbers."


@immutable_by_identity
class OutcomeSample:
    """This class holds weighted points of some variables. The weights sum to 1, unless there are no points.

    Attributes:
        points: the standard normal coordinates by their symbol. A renewed variable has its first draw.
        at_failure: for each outcome that is a failure, by its position, the age and the draws with which it came.
    """

    weights: Array
    points: Mapping[str, Array]
    at_failure: Mapping[int, Mapping[str, Array]]

    @property
    def effective_size(self) -> float:
        """Return how many points of equal weight the sample is worth."""
        return float(1 / (self.weights @ self.weights)) if len(self.weights) else 0.0


class OutcomeSampler:
    """This class samples the variables given the evidence and the outcomes of some limit states."""

    def __init__(self, problem: Problem, outcomes: Sequence[Observation], only_past: bool = False) -> None:
        """Prepare the event.

        Args:
            problem: holds the evidence. Its limit states are not read.
            outcomes: those of the years of the span, after the structure has stood until its age.
            only_past: whether just that is known of the limit states, and not yet how they turn out.
        """
        self.evidence, self.only_past, self.histories = problem.evidence, only_past, None
        self.failed, self.age, self.dimension = dict[str, bool](), 0, 0
        self.places: dict[str, int] = {}
        if outcomes:
            joint = replace(outcomes[-1].problem, limit_states={}, rates={}, observations=tuple(outcomes))
            if joint.follows_elements:
                raise AnalysisError(
                    f"This sort of 'system' does not tell what its variables are given its outcome. {_REMEDY}"
                )
            self.failed = {name: seen.failed and not only_past for name, seen in joint.observed.items()}
            span, typical = joint.span, {name: seen.assessment for name, seen in joint.observed.items()}
            self.age = int(span.age[0]) if span else 0
            years = 0 if only_past else span.years if span and span.index != "first-year" else 1
            self.histories = LifeHistories(joint.with_observed_states, typical, "system", self.age + years)
            self.places, self.dimension = self.histories.first_places, self.histories.dimension
            if self.dimension > _COORDINATES:
                raise AnalysisError(
                    f"The limit states above take {self.dimension:,} variables, with those of every year, event and "
                    f"element counted, but a sample takes at most {_COORDINATES:,}. {_REMEDY}"
                )
        self.places, self.dimension = self._with(())

    def _with(self, variables: Collection[str]) -> tuple[dict[str, int], int]:
        """Return the places and their number, with some more variables and all that the evidence ties to any."""
        known = [*self.places, *variables]
        groups = self.evidence.groups if self.evidence else {}
        tied = [name for group in groups if not set(group).isdisjoint(known) for name in group]
        added = [name for name in dict.fromkeys([*variables, *tied]) if name not in self.places]
        return self.places | {name: self.dimension + k for k, name in enumerate(added)}, self.dimension + len(added)

    def _given_evidence(self, points: Array, places: Mapping[str, int]) -> tuple[Array, Array]:
        posterior = self.evidence and self.evidence.posterior(places, {}, np.zeros(1, dtype=np.intp))
        if not (posterior and posterior.groups):
            return points, np.zeros(points.shape[1])
        rows = np.array([places[name] for name in posterior.variables])
        return posterior.transform(points, rows, np.zeros(points.shape[1], dtype=np.intp))

    def _margin(self, margins: Mapping[str, Array], count: int) -> Array:
        """Return a margin that is 0 or less where all outcomes come true, from the margins of each year."""
        parts = [np.full(count, -np.inf)]
        for name, yearly in margins.items():
            yearly = np.nan_to_num(yearly, nan=-1e300)
            standing = yearly[: self.age] if self.failed[name] else yearly
            parts += [reversed_margin(standing.min(axis=0))] if len(standing) else []
            parts += [yearly[self.age :].min(axis=0)] if self.failed[name] else []
        return np.asarray(np.max(parts, axis=0))

    def _margin_at(self, points: Array) -> Array:
        assert self.histories is not None
        images = self._given_evidence(points, self.places)[0]
        return self._margin(self.histories.margins(images[: self.histories.dimension]), points.shape[1])

    @cached_property
    def _mixture(self) -> Mixture:
        """Return the density of the points, which covers where the outcomes come true."""
        if not (self.histories and self.dimension):
            return Mixture(np.zeros((1, self.dimension)), np.ones(1))
        key = self.histories.problem.key, tuple(self.failed.values()), self.only_past
        return Mixture(*checkpoints.step("outcomes", lambda: key, self._fitted))

    def _fitted(self) -> tuple[Array, Array]:
        histories, random, origin = self.histories, np.random.default_rng(0), np.zeros((1, self.dimension))
        assert histories is not None
        pilot = _PILOT // 4 if histories.problem.opaque else _PILOT
        if np.mean(self._margin_at(random.standard_normal((self.dimension, pilot))) <= 0) > _COMMON:
            return origin, np.ones(1)
        centres = origin[:0]
        if failing := tuple(name for name, failed in self.failed.items() if failed):
            centres = histories.centres((failing,), np.arange(self.age, len(histories.ages)))
            centres = centres[:: 1 + len(centres) // _CENTRES]
            centres = np.pad(centres, ((0, 0), (0, self.dimension - histories.dimension)))
        # Evidence and the limit states that hold move the event away from FORM's points, and these points follow it.
        inside = subset_simulation(self._margin_at, self.dimension, 2 * pilot, random)[1]
        if not inside.size:
            mixture = Mixture.around(centres, inside) if len(centres) else Mixture(origin, np.ones(1))
            return mixture.centres, mixture.shares
        mixture = _around(inside, centres)
        for _ in range(2):
            points = mixture.draw(2 * pilot, random)
            if (points := points[:, self._margin_at(points) <= 0]).size:
                mixture = mixture.refitted(points, self._given_evidence(points, self.places)[1])
        return mixture.centres, mixture.shares

    def sample(self, variables: Sequence[str]) -> OutcomeSample:
        """Return weighted points of these variables. There are none if the outcomes were nowhere found to come true."""
        places, dimension = self._with(variables)
        wanted = np.array([places[name] for name in variables], dtype=np.intp)
        count = _COSTLY_POINTS if self.histories and self.histories.problem.opaque else _POINTS
        random, parts = np.random.default_rng(1), list[tuple[Array, Array]]()
        with quiet():
            centres = np.pad(self._mixture.centres, ((0, 0), (0, dimension - self.dimension)))
            density = _Density(centres, self._mixture.shares, wanted)
            cube = lattice(count, min(dimension, _ON_LATTICE) + 1)
            for turn in range(_ROUNDS if count == _POINTS else 1):
                shifted = (cube + turn * random.random((len(cube), 1))) % 1
                for block in np.array_split(shifted, 1 + 2 * count * max(dimension, len(centres)) // _BLOCK, axis=1):
                    parts.append(self._block(density.draw(block, random), density, places, variables))
                logs = np.concatenate([part[0] for part in parts])
                weights = special.softmax(logs) if len(logs) else logs
                if len(weights) and weights @ weights < 1 / _ENOUGH:
                    break
            if count == _POINTS and self.histories and not 0 < weights @ weights < 1 / _POOR:
                parts = self._by_markov_chains(density, places, variables, random) or parts
                weights = special.softmax(logs) if len(logs := np.concatenate([part[0] for part in parts])) else logs
        symbols, rows = [*map(coordinate, variables), AGE], np.concatenate([part[1] for part in parts], axis=2)
        failures = [position for position, failed in enumerate(self.failed.values()) if failed]
        first, *later = (dict(zip(symbols, table, strict=True)) for table in rows)
        return OutcomeSample(weights, first, dict(zip(failures, later, strict=True)))

    def _by_markov_chains(
        self, density: _Density, places: Mapping[str, int], variables: Sequence[str], random: np.random.Generator
    ) -> list[tuple[Array, Array]]:
        """Return the points of subset simulations, which need no density that covers the event."""
        size, parts = min(_POINTS, _BLOCK // self.dimension), []
        for _ in range(_CHAINS * _POINTS // size):
            inside = subset_simulation(self._margin_at, self.dimension, size, random)[1]
            further = random.standard_normal((density.centres.shape[1] - self.dimension, inside.shape[1]))
            if inside.size:
                parts.append(self._block(np.vstack([inside, further]), None, places, variables))
        return parts

    def _block(
        self, points: Array, density: _Density | None, places: Mapping[str, int], variables: Sequence[str]
    ) -> tuple[Array, Array]:
        """Return the log-weights of the points at which the outcomes come true, and their values.

        Those are by occasion (at first, and at each failure), variable (and lastly the age) and point. Points
        without a `density` are drawn given the outcomes.
        """
        images, logs = self._given_evidence(points, places)
        margins = self.histories.margins(images[: self.histories.dimension]) if self.histories else {}
        kept = (self._margin(margins, points.shape[1]) <= 0) & np.isfinite(logs)
        images = images[:, kept]
        first = np.vstack([images[[places[name] for name in variables]], np.full(images.shape[1], self.age)])
        tables = [first]
        for name in (name for name, failed in self.failed.items() if failed):
            year = self.age + (~(margins[name][self.age :, kept] > 0)).argmax(axis=0)
            draws = self._draws(name, images, year)
            tables.append(np.vstack([*(draws.get(v, first[k]) for k, v in enumerate(variables)), year + 1]))
        return logs[kept] + (density.log_weights(points[:, kept]) if density else 0.0), np.array(tables)

    def _draws(self, name: str, points: Array, year: Rows) -> dict[str, Array]:
        """Return each variable's draw in the year in which a limit state fails, and in that year's worst event."""
        histories, columns = self.histories, np.arange(points.shape[1])
        assert histories is not None
        state, drawn = histories.problem.limit_states[name], {}
        for variable in (*self.places, *state.variables):
            if (place := histories.places.get((name, variable), histories.places.get(variable))) is not None:
                drawn[variable] = points[place[year % len(place), :, 0].T, columns]  # This is by event and point.
        event = np.zeros(len(year), dtype=np.intp)
        if name in histories.thresholds:
            occurs = points[histories.places[name,][year, 0, 0], columns] > histories.thresholds[name][year].T
            margin = state.value({AGE: year + 1.0, **{coordinate(v): u for v, u in drawn.items()}})[0]
            event = np.where(occurs, margin, np.inf).argmin(axis=0)
        return {variable: values[event % len(values), columns] for variable, values in drawn.items()}


def _around(inside: Array, centres: Array) -> Mixture:
    """Return a mixture for an event, from points drawn within it (columns) and any design points (rows).

    Each point goes to its nearest centre, which then moves to their mean. In many dimensions such a mean is mostly
    noise, so a coordinate keeps the mean of all points unless it stands out from that, or the design point names it.
    """
    common = inside.mean(axis=1)
    centres = centres if len(centres) else common[None]
    for _ in range(_FURTHER):
        scores = (centres @ inside - (centres**2).sum(axis=1)[:, None] / 2).max(axis=0)
        if np.mean(uncovered := scores < np.median(scores) - 4) < 0.005:
            break
        worst = inside[:, np.flatnonzero(uncovered)[scores[uncovered].argmin()]]
        centres = np.vstack([centres, np.where(np.abs(worst) > 1.8, worst, 0)])
    nearest = (centres @ inside - (centres**2).sum(axis=1)[:, None] / 2).argmax(axis=0)
    members = nearest == np.arange(len(centres))[:, None]
    counts = members.sum(axis=1, keepdims=True)
    means = np.where(counts > 0, members @ inside.T / np.maximum(counts, 1), centres)
    own = (np.abs(centres) > 0.3) | (np.abs(means - common) * np.sqrt(counts) > 2 * _NOISE)
    # The rest has the mean of those points whose own centre does not name the coordinate.
    others = ~own[nearest].T
    rest = (inside * others).sum(axis=1) / np.maximum(others.sum(axis=1), 1)
    rest *= np.abs(rest) * np.sqrt(others.sum(axis=1)) > 2 * _NOISE
    return Mixture(np.where(own, means, rest), 0.8 * counts[:, 0] / counts.sum() + 0.2 / len(centres))


@immutable
class _Density:
    """This is a mixture of normal densities around some centres. Half of it is wider in the `wanted` coordinates."""

    centres: Array
    shares: Array
    wanted: Rows

    def draw(self, cube: Array, random: np.random.Generator) -> Array:
        """Return two points for each of the unit cube, whose last coordinate picks the centre."""
        dimension = self.centres.shape[1]
        order = [*self.wanted, *np.setdiff1d(np.arange(dimension), self.wanted)]
        narrow = np.empty((dimension, cube.shape[1]))
        narrow[order[: len(cube) - 1]] = special.ndtri(cube[:-1])
        narrow[order[len(cube) - 1 :]] = random.standard_normal((dimension + 1 - len(cube), cube.shape[1]))
        wide = narrow.copy()
        wide[self.wanted] *= _WIDER
        centre = self.centres[np.searchsorted(np.cumsum(self.shares)[:-1], cube[-1])].T
        return np.hstack([narrow + centre, wide + centre])

    def log_weights(self, points: Array) -> Array:
        """Return the logarithm of the standard normal density over this one, up to a constant."""
        narrow = self.centres @ points + (np.log(self.shares) - (self.centres**2).sum(axis=1) / 2)[:, None]
        own, centres = points[self.wanted], self.centres[:, self.wanted]
        squares = (own**2).sum(axis=0) - 2 * centres @ own + (centres**2).sum(axis=1)[:, None]
        wide = narrow + squares * (1 - _WIDER**-2) / 2 - len(self.wanted) * np.log(_WIDER)
        peak = np.maximum(narrow, wide).max(axis=0)
        return np.asarray(-peak - np.log((np.exp(narrow - peak) + np.exp(wide - peak)).sum(axis=0)))
