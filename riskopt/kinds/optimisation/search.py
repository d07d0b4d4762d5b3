"""This module searches for the best design, or for the Pareto front of several objectives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array, Mask
from riskopt.engine import CheapestDesign, Log
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.kinds.optimisation.problem import Figures, OptimisationProblem
from riskopt.optimise import mixed_integer, pareto
from riskopt.optimise.landscape import Landscape, firsts, violation
from riskopt.optimise.marginal_changes import MarginalCriterion
from riskopt.results.base import FrozenDict, Labels
from riskopt.risk.life_quality import life_quality_margin
from riskopt.study.cases.situations import describe_labels

Objective = Callable[[Figures], Array]

FEASIBLE, _ACTIVE = 1e-6, 1e-4  # A constraint is met up to the first margin, and active within the second.
_LEEWAY = 3e-7  # Every constraint has this much in the search, so that two which meet leave a band between them.
_ROUNDS = 8  # The search is repeated at most this often for the Life Quality Index.
_KNOWN = 12  # A search starts from so many local minima of the last one.


class NoAcceptableDesignError(AnalysisError):
    """Some designs meet the stated constraints, but none of them meets these criteria of life safety."""

    def __init__(self, message: str, criteria: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.criteria = criteria


@immutable
class SearchResult:
    """This class holds what a search has found.

    Attributes:
        points: the best design, or the front in the order of the first objective, or else the nearest miss.
        minima: the local minima of the first objective, the best first.
        feasible: whether any design meets all constraints.
        held_by_lqi: whether the Life Quality Index has barred a better design than the first.
    """

    points: Array
    minima: Array
    feasible: bool = True
    held_by_lqi: bool = False
    warnings: tuple[str, ...] = ()


class DesignSearch:
    """This class searches the designs of a problem, and explains what it finds."""

    def __init__(self, problem: OptimisationProblem) -> None:
        self.problem, self.space, self.seed = problem, problem.space, problem.seed
        self.undefined = Log[tuple[Array, float]]()  # These designs lack a value, but break no constraint.

    def _constraints(self, figures: Figures) -> Array:
        """Return the constraints' margins, and a last column that is NaN where a design lacks a value."""
        margins = self.problem.margins(figures) - _LEEWAY
        lost = np.isnan(np.hstack([figures.objectives, figures.beta, margins])).any(axis=1)
        return np.column_stack([margins, np.where(lost, np.nan, -1.0)])

    def landscape(self, objective: Objective, changes: MarginalCriterion | None = None) -> Landscape:
        """Return an objective with all constraints, and with those of the Life Quality Index if `changes` is given."""

        def evaluate(points: Array) -> tuple[Array, Array]:
            figures = self.problem.figures(points)
            constraints = self._constraints(figures)
            lost = np.isnan(constraints[:, -1])
            open_rows = np.flatnonzero(lost & ~(constraints > 0).any(axis=1))
            self.undefined += [(points[row], figures.objectives[row, 0]) for row in open_rows[:5]]
            if changes:
                constraints = np.hstack([constraints, changes.margins(points)])
            return np.where(lost, np.nan, objective(figures).T).T, constraints

        return Landscape(evaluate, self.space, self.problem.switches, self.problem.costly)

    def run(self, near: Array | None = None) -> SearchResult:
        """Return the best design or the front. Given points `near` it, only the first objective is sought from them."""
        found = self._solve(None, near, near)
        if found.feasible and self.problem.model.batches[0].life_safety.lqi:
            found = self._acceptable(found, near)
        if not found.feasible:
            return found
        warnings, least = list(found.warnings), self.problem.figures(found.points[:1]).objectives[0, 0]
        if passed := [point for point, value in self.undefined if not value >= least]:
            warnings.append(
                f"Some designs, such as {self.describe(passed[0])}, have no index or no value and were passed over, "
                "though they might be better. Narrow the bounds to where the model makes sense."
            )
        if len(self.problem.stated.objectives) == 1:
            warnings += [f"{bound}; the best value may lie beyond it." for bound in self._on_bounds(found.points[0])]
        return replace(found, points=self._tightened(found.points), warnings=tuple(warnings))

    def _solve(self, changes: MarginalCriterion | None, known: Array | None, near: Array | None) -> SearchResult:
        """Minimise each objective, also from the `known` points, and join several objectives by a front."""
        minima = []
        for index in range(len(self.problem.stated.objectives) if near is None else 1):
            landscape = self.landscape(_objective(index), changes)
            minima.append(mixed_integer.minima(landscape, self.seed, known, globally=near is None))
            if violation(landscape.evaluate(minima[-1][:1])[1])[0] > FEASIBLE:
                return SearchResult(minima[-1][:1], minima[0], feasible=False)
            if index == 0:  # A later search must not miss a narrow window.
                known = np.vstack([minima[0][:1], *([] if known is None else [known])])
        if len(minima) == 1:
            return SearchResult(minima[0][:1], minima[0])
        return SearchResult(
            pareto.front(self.landscape(lambda figures: figures.objectives, changes), minima, self.seed), minima[0]
        )

    def _acceptable(self, found: SearchResult, near: Array | None) -> SearchResult:
        """Return the best design that the Life Quality Index accepts.

        It always accepts the design of least price plus lives lost, which therefore guides the search.
        """
        changes = self._changes()
        societal = self.landscape(lambda figures: figures.price + figures.lives.sum(axis=1))
        safe = mixed_integer.minima(
            societal, self.seed, found.minima[:1] if near is None else near, globally=near is None
        )
        changes.learn(safe[0])
        barred = changes.barred(found.points)
        held = bool(barred[0])
        for _ in range(_ROUNDS):
            if not barred.any():
                break
            found = self._solve(changes, np.vstack([self.leaders(safe), self.leaders(found.minima)]), near)
            barred = changes.barred(found.points)
        warnings = []
        if barred.all() or not found.feasible:
            found = SearchResult(safe[:1], safe)
            warnings.append(
                "The search for the best design that the Life Quality Index accepts did not settle. This is the one of "
                "least cost to society, which it accepts; a better one may exist."
            )
        elif barred.any():
            found = replace(found, points=found.points[~barred])
        beyond = dict.fromkeys(bound for point in found.points[[0, -1]] for bound in changes.beyond_bounds(point))
        for index, end in beyond:
            if self.problem.stated.variables[index].has_bounds:
                bound = self._bound(index, end)
                warnings.append(f"The Life Quality Index would ask for more safety than the bounds allow: {bound}.")
        return replace(found, held_by_lqi=held, warnings=tuple(warnings))

    def _changes(self) -> MarginalCriterion:
        """Return the Life Quality Index as a criterion on the changes that could be made to a design."""

        def weigh(points: Array) -> tuple[Array, Array, Array]:
            figures = self.problem.figures(points)
            lives = np.stack([figures.lives, 0 * figures.lives], axis=1)
            return np.column_stack([figures.price, figures.damage]), lives, self._constraints(figures)

        def of_sizes(points: Array) -> Array:
            return np.column_stack([self.problem.margins_of_sizes(points) - _LEEWAY, np.full(len(points), -1.0)])

        geometry = None if self.problem.stated.constraints_read_results or self.problem.limits else of_sizes
        noisy = any(
            batch.solver.noisy or (batch.sizing and isinstance(batch.sizing.equations, CheapestDesign))
            for batch in self.problem.model.batches
        )
        step, space = 3e-3 if self.problem.costly else 1e-3 if noisy else 1e-4, self.space
        return MarginalCriterion(weigh, _margin, space.bounds, space.whole, space.logarithmic, step, geometry)

    def leaders(self, minima: Array) -> Array:
        """Return the best few minima that differ."""
        best = minima[: 20 * _KNOWN]
        return np.asarray(best[firsts(np.round(best / np.ptp(self.space.bounds, axis=1), 3))[:_KNOWN]])

    def _tightened(self, points: Array) -> Array:
        """Return the points without the search's leeway, so that an inequality holds in full."""
        landscape = self.landscape(_objective(0))
        moved = landscape.restored(points, level=-_LEEWAY - 1e-10)
        before, after = (self.problem.margins(self.problem.figures(trial)) for trial in (points, moved))
        better: Mask = (violation(after) < violation(before)) & (landscape.sides(moved) == landscape.sides(points)).all(
            axis=1
        )
        return np.where(better[:, None], moved, points)

    def refusal(self, point: Array) -> AnalysisError:
        """Return the error that says why there is no answer, given the nearest miss."""
        figures = self.problem.figures(point[None])
        margins = self.problem.margins(figures)[0]
        if np.isnan(self._constraints(figures)).any():
            return AnalysisError(
                f"No design within the bounds has a value for every objective and constraint, such as "
                f"{self.describe(point)}. Look for a root or logarithm of a negative number, or a jump."
            )
        missed = "; ".join(self._miss(figures, k) for k in np.argsort(-margins) if margins[k] > _LEEWAY)
        message = (
            f"No design within the bounds meets all constraints. The nearest miss is {self.describe(point)}, which "
            f"breaks {missed}. Widen the bounds, or relax a constraint."
        )
        criteria = self._barring()
        return NoAcceptableDesignError(message, criteria) if criteria else AnalysisError(message)

    def _barring(self) -> tuple[str, ...]:
        """Return the risk limits that every design breaks which meets the stated constraints."""
        limits, stated = self.problem.limits, len(self.problem.stated.constraints)
        landscape = self.landscape(_objective(0))

        def possible(kept: Sequence[int]) -> bool:
            def evaluate(points: Array) -> tuple[Array, Array]:
                values, constraints = landscape.evaluate(points)
                return values, constraints[:, [*range(stated), *kept, -1]]

            best = mixed_integer.minima(replace(landscape, evaluate=evaluate), self.seed)[:1]
            return bool(violation(evaluate(best)[1])[0] <= FEASIBLE)

        if not limits or (stated and not possible([])):
            return ()
        alone = [name for k, name in enumerate(limits) if len(limits) > 1 and not possible([stated + k])]
        return tuple(alone or limits)

    def _miss(self, figures: Figures, column: int) -> str:
        name = self.problem.constraints[column]
        lesser, greater = figures.sides[0, column]
        if name in self.problem.limits:
            return f"'{name}' ({lesser:.3g} times the limit)"
        return f"'{name}' (by {lesser - greater:.3g})"

    def _on_bounds(self, point: Array) -> list[str]:
        """Return a phrase for each variable that lies on one of its bounds."""
        space = self.space
        reach = np.where(space.whole, 0.5, 2e-6 * np.ptp(space.bounds, axis=1))
        on_bound = np.argwhere(np.abs(point[:, None] - space.bounds) <= reach[:, None]).tolist()
        return [self._bound(index, end) for index, end in on_bound if self.problem.stated.variables[index].has_bounds]

    def _bound(self, index: int, end: int) -> str:
        name, side = self.problem.stated.variables[index].name, ("lower", "upper")[end]
        return f"{name} lies on its {side} bound, {self.space.limits[index, end]:.6g}"

    def active(self, found: SearchResult) -> tuple[str, ...]:
        """Return the constraints that have no room to spare, or that bar a better value of a whole-number variable."""
        space, point = self.space, found.points[0]
        steps = np.eye(len(point))[space.whole]
        figures = self.problem.figures(np.clip(point + np.vstack([0 * point, steps, -steps]), *space.bounds.T))
        margins, better = self.problem.margins(figures), figures.objectives[:, 0] < figures.objectives[0, 0]
        binding = (margins[0] > -_ACTIVE) | ((margins[better] > _LEEWAY).any(axis=0) & space.whole.all())
        names = [name for name, binds in zip(self.problem.constraints, binding, strict=True) if binds]
        return tuple(dict.fromkeys(names + ["lqi"] * found.held_by_lqi))

    def design(self, point: Array) -> Labels:
        """Return the values or labels of the design variables at a point, in the order of the study."""
        pairs = zip(self.problem.stated.variables, self.space.values(point).tolist(), strict=True)
        labels = {variable.name: variable.label(value) for variable, value in pairs}
        return FrozenDict({name: labels[name] for name in self.problem.stated.written})

    def describe(self, point: Array) -> str:
        """Return a design in words."""
        return describe_labels(self.design(point))


def _margin(added: Array, saved: Array) -> Array:
    """Return the margin of the Life Quality Index for changes that add a price and a harmless damage (columns).

    A change that costs nothing buys no safety: it trades one failure for another, and the damage that it adds is its
    price. Else a floating tunnel would have to be ballasted until its tethers hang slack, so that none can yield.
    """
    price, damage = added.T
    margin = life_quality_margin(price + (price <= 0) * np.maximum(damage, 0), saved[:, 0])
    return np.asarray(margin / 100)[:, None]  # It rests on differences, so it is noisier than a constraint.


def _objective(index: int) -> Objective:
    return lambda figures: figures.objectives[:, index]
