"""This module finds the best factors, the best rounded ones, and what the penalty leaves undetermined."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from riskopt.arrays import Array, Mask, Rows, quiet
from riskopt.engine import Log
from riskopt.kinds.calibration.exemptions import proposals
from riskopt.kinds.calibration.jumps import Jumps
from riskopt.kinds.calibration.problem import CalibrationProblem, Outcome
from riskopt.optimise.evolution import evolve
from riskopt.optimise.local_search import polish
from riskopt.optimise.space import apart, first_population, valleys

_COLUMNS = 120  # A local search watches this many columns of the penalty and of each constraint.
_ROUNDED_VALUES = 1_500_000  # Rounding evaluates about this many trials times situations.
_CONFIRMED = 0.002  # Two searches have found the same if their penalties differ by less than this share.
_REACHES = (0.5, 0.1, 0.05, 0.02)  # Other exemptions are sought within these shares of the bounds' width.
_TOLERANCE = 1e-6  # A constraint may be broken by this much.


def in_steps(counts: Array, step: float) -> Array:
    """Return whole multiples of the step as they are written, such as 1.15 and not 1.1500000000000001."""
    return np.array([float(f"{count * step:.12g}") for count in counts])


@dataclass
class FactorSearch:
    """This class minimises a calibration's penalty. Sets of factors have the shape (trials, factors)."""

    problem: CalibrationProblem
    outcome: Callable[[Array], Outcome]
    tick: Callable[[], None] = lambda: None
    jumps: Jumps | None = None
    undefined: list[Array] = field(default_factory=Log)  # factors at which some situation had no size or index
    unconfirmed: bool = False  # whether independent searches ended in different minima
    brief: bool = False  # whether the best of the first population is the only start, unless the penalty jumps
    _accepted: set[bytes] = field(default_factory=set, init=False)

    def _evolved(self, first: Array, generations: int, seed: int, greedy: bool = True) -> Array:
        """Return the last population of a differential evolution, with its best member first."""
        return evolve(self._evaluate, self.problem.bounds, first, generations, seed, greedy)[0]

    def rank(self, points: Array) -> tuple[Array, Array]:
        """Return the penalty of each set of factors, and by how much it breaks the constraints."""
        penalties, violations = [], []
        for part in self.problem.parts(points):
            self.tick()
            outcome = self.outcome(part)
            margins = [constraint.binding(self.problem.weight).max(axis=1) for constraint in outcome.constraints]
            penalties.append(outcome.penalty.max(axis=1))
            violations.append(np.maximum(margins, 0).sum(axis=0) if margins else np.zeros(len(part)))
        penalty, violation = np.concatenate(penalties), np.concatenate(violations)
        undefined = np.isnan(penalty + violation)
        self.undefined.extend(points[undefined][: not self.undefined])
        return np.where(undefined, np.inf, penalty), np.where(undefined, np.inf, violation)

    def best(self, points: Array) -> Array:
        """Return the first feasible set of least penalty, or else the set that is nearest to feasible."""
        penalty, violation = self.rank(points)
        feasible = violation <= _TOLERANCE
        if not feasible.any():
            return np.asarray(points[violation.argmin()])
        least = penalty[feasible].min()
        point: Array = points[np.argmax(feasible & (penalty <= least + 1e-9 * abs(least) + 1e-30))]
        self._accepted.add(point.tobytes())
        return point

    def is_feasible(self, point: Array) -> bool:
        """Return whether the factors keep the constraints, or have been found to do so before.

        An optimum lies on the edge of its constraints, and FORM starts from the last trial's design points, so a
        second evaluation gives slightly other margins.
        """
        if point.tobytes() not in self._accepted and self.rank(point[None])[1][0] <= _TOLERANCE:
            self._accepted.add(point.tobytes())
        return point.tobytes() in self._accepted

    def minimum(self, first: Array, stated: Array | None, seed: int, *known: Array) -> Array:
        """Return the best of local searches from several starts. The stated factors win a tie."""
        bounds = self.problem.bounds
        ranked = first[np.lexsort(self.rank(first))]
        # Along one smooth factor the first population is a scan. Only a constraint can hide a minimum from it.
        smooth = len(bounds) == 1 and not (self.jumps or self.problem.calibration.share_below_target)
        promising = valleys(ranked) if smooth else ranked[: len(first) // 4]
        if self.brief and not self.jumps:
            promising = ranked[:1]
        elif not smooth or self.outcome(ranked[:1]).constraints:
            promising = np.vstack([self._evolved(first, 4 + 2 * len(bounds), seed)[0], promising])
        starts = list(apart(bounds, promising, 3, 0.02 if len(bounds) == 1 else 0.2))
        if stated is not None:
            starts.insert(0, np.clip(stated, *bounds.T))
        point = self.best(np.array([self.polished(start) for start in (*starts, *known)]))
        if self.jumps or self.undefined:
            point = self._across_jumps(point, seed)
        exempting = self.problem.calibration.share_below_target and len(bounds) > 1
        if exempting and np.isfinite(self.rank(point[None])[0][0]):
            found = np.array([self._exchanged(point, seed + run) for run in range(3)])
            penalty, violation = self.rank(found)
            least, second, _ = np.sort(np.where(violation <= _TOLERANCE, penalty, np.inf))
            self.unconfirmed = bool(second > least * (1 + _CONFIRMED))
            point = self.best(found)
        return point

    def _exchanged(self, point: Array, seed: int) -> Array:
        """Return factors with a better choice of the situations below the target, sought ever nearer."""
        for turn, reach in enumerate(_REACHES):
            starts = proposals(self.problem, self.outcome, point, reach, len(_REACHES) * seed + turn)
            point = self.best(np.array([point, *map(self.polished, starts)]))
        return point

    def _evaluate(self, points: Array) -> tuple[Array, Array]:
        penalty, violation = self.rank(points)
        return penalty, violation[:, None]

    def _across_jumps(self, point: Array, seed: int) -> Array:
        """Return the best that evolution and scans find, since slopes lead neither over a jump nor along it."""
        bounds = self.problem.bounds
        found = [self._scanned(point)]
        if len(bounds) > 1:
            count = min(20 * len(bounds), 120)
            many = first_population(bounds, seed, 20 * count)
            first = np.vstack([found[0], many[np.lexsort(self.rank(many))[: count - 1]]])
            last = self._evolved(first, count + 40, seed, greedy=False)
            found += [self._scanned(self._drawn_together(start, seed)) for start in (last[0], found[0])]
        return self.best(np.array([point, *map(self.polished, found)]))

    def _drawn_together(self, point: Array, seed: int) -> Array:
        """Return the best factors that a population around the point converges to."""
        bounds = self.problem.bounds
        near = np.clip(point[:, None] + 0.03 * np.ptp(bounds, axis=1)[:, None] * [-1, 1], bounds[:, :1], bounds[:, 1:])
        first = np.vstack([point, first_population(near, seed)])
        return np.asarray(self._evolved(first, 40 + 10 * len(bounds), seed)[0])

    def _scanned(self, point: Array) -> Array:
        """Return the point after each factor in turn has taken its best value on ever finer grids and the edges."""
        bounds = self.problem.bounds
        for _ in range(3 if len(bounds) > 1 else 1):
            before = point
            for index, (low, high) in enumerate(bounds):
                edges = self.jumps.along(point, index) if self.jumps else np.empty(0)
                values = np.concatenate([np.linspace(low, high, 257), edges])
                for zoom in range(7):
                    points = np.tile(point, (len(values) + 1, 1))
                    points[1:, index] = np.clip(values, low, high)
                    point = self.best(points)
                    values = point[index] + np.linspace(-1, 1, 17) * (high - low) / 256 / 8**zoom
            if np.allclose(point, before, rtol=1e-6, atol=0):
                break
        return point

    def polished(self, point: Array) -> Array:
        """Return a local minimum. It watches the situations nearest to deciding it, picked anew until they stay."""
        watched: list[Rows] = []
        for _ in range(6):
            outcome = self.outcome(point[None])
            rows = [
                outcome.penalty[0],
                *(constraint.binding(self.problem.weight)[0] for constraint in outcome.constraints),
            ]
            columns = [np.sort(np.argsort(-row)[: min(_COLUMNS, np.count_nonzero(row != -np.inf))]) for row in rows]
            if watched and all(map(np.array_equal, columns, watched)):
                break
            watched = columns
            point = self.best(np.array([point, polish(partial(self._watching, columns), self.problem.bounds, point)]))
        return point

    def _watching(self, columns: list[Rows], points: Array) -> tuple[Array, Array]:
        self.tick()
        outcomes = [self.outcome(part) for part in self.problem.parts(points)]
        tables = zip(
            *([outcome.penalty, *(c.margins for c in outcome.constraints)] for outcome in outcomes), strict=True
        )
        penalty, *margins = (np.vstack(table)[:, which] for table, which in zip(tables, columns, strict=True))
        return penalty, np.hstack([np.empty((len(points), 0)), *margins])

    def rounded(self, point: Array, step: float) -> Array | None:
        """Return the best set in whole steps, or None if none is feasible.

        It tries all sets near the optimum, and then descends by moving one or two factors at a time.
        """
        low, high = np.ceil(self.problem.bounds[:, 0] / step - 1e-9), np.floor(self.problem.bounds[:, 1] / step + 1e-9)
        if (low > high).any():
            return None

        def best(counts: Array) -> Array:
            counts = np.unique(np.clip(counts, low, high), axis=0)
            nearest_first = np.argsort(np.abs(counts * step - point).sum(axis=1), kind="stable")
            return np.round(self.best(counts[nearest_first] * step) / step)

        size, trials = len(point), min(4096, max(64, _ROUNDED_VALUES // len(self.problem.weight)))
        reach = min(int(trials ** (1 / size) / 2), 8)
        below = np.floor(point / step)
        around = itertools.product(range(1 - reach, reach + 1), repeat=size)
        candidates = below + np.array([np.round(point / step) - below, np.ones(size), *around])
        if self.jumps and np.prod(high - low + 1) <= 8 * trials:  # the best set may lie in another piece
            candidates = np.array(list(itertools.product(*map(np.arange, low, high + 1))))
        counts = best(candidates)
        units = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        moves = np.array([one + other for one, other in itertools.combinations_with_replacement(units, 2)])
        for _ in range(100):
            counts, before = best(counts + moves), counts
            if np.array_equal(counts, before):
                break
        found = in_steps(counts, step)
        return found if self.is_feasible(found) else None

    def slack(self, point: Array) -> Rows:
        """Return the factors that change neither the penalty nor feasibility when they move a little one way."""
        steps = 0.002 * np.diag(np.ptp(self.problem.bounds, axis=1))
        moved = point + np.vstack([np.zeros(len(point)), steps, -steps])
        penalty, violation = self.rank(moved)
        same = (np.abs(penalty - penalty[0]) <= 1e-9 * penalty[0]) & (violation <= _TOLERANCE)
        return np.flatnonzero(same[1:].reshape(2, -1).any(axis=0))

    def undetermined(self, point: Array) -> list[Rows]:
        """Return groups of factors that can change together unseen by the penalty and the active constraints."""
        size = len(point)
        # A minimum often lies on a corner between design equations, where differences would mix two slopes.
        scale = np.maximum(np.abs(point), 0.01 * np.ptp(self.problem.bounds, axis=1))
        centre = point + 0.002 * scale * np.cos(np.arange(size))
        steps = 1e-5 * np.diag(scale)
        at = self.outcome(point[None]).constraints
        active = [constraint.binding(self.problem.weight)[0] > -constraint.near for constraint in at]
        with quiet():
            tables = [self._read(part, active) for part in self.problem.parts(centre + np.vstack([steps, -steps]))]
            changes = [np.vstack(parts) for parts in zip(*tables, strict=True)]
            changes = [np.nan_to_num(change[:size] - change[size:], nan=0, posinf=0, neginf=0) for change in changes]
        # Costs and indices differ in scale, but count alike.
        slopes = np.hstack([change / max(np.abs(change).max(initial=0), 1e-7) for change in changes])
        strengths, directions = np.linalg.eigh(slopes @ slopes.T)
        idle = directions[:, strengths <= 1e-8 * strengths.max()]
        linked = np.abs(idle @ idle.T) > 1e-4
        for _ in range(size):
            linked = linked | (linked @ linked)
        return [np.flatnonzero(row) for row in np.unique(linked, axis=0) if row.any()]

    def _read(self, points: Array, active: list[Mask]) -> list[Array]:
        outcome = self.outcome(points)
        held = [
            constraint.margins[:, mask]
            for constraint, mask in zip(outcome.constraints, active, strict=True)
            if not constraint.of_factors
        ]
        return [reading * np.sqrt(self.problem.weight) for reading in self.problem.readings(outcome)] + held
