"""This module gives the expected costs of a class as functions of its target index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from riskopt import threads
from riskopt.analysis.context import Context
from riskopt.analysis.cost_terms import owner
from riskopt.arrays import Array, Mask, Rows, Value, chunks, quiet, slices
from riskopt.engine import Breakpoints, Designs, SizingRule, TargetCurves, obstacle, trace
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.kinds.target.section import search
from riskopt.optimise import univariate
from riskopt.risk.costs import CostTerms
from riskopt.study.model.batches import Batch, Model
from riskopt.threads import Item, Part
from riskopt.trees.classes import expected_cost

Payer = Callable[[Batch, Designs, Rows | slice], CostTerms]
"""Such a function gives the costs that count for the owner, or for society."""

_VALUES_AT_ONCE = 100_000
_SCANNED = 20_000  # A scan takes about this many values, so a small class gets a fine one.
_SPACINGS = (0.02, 0.25)
_BREAKS_TRIED = 500_000  # This bounds the breaks times the structures.
_SHARED = 10_000  # From this many structures on, threads pay.
_FORETOLD = 16  # This many of the breaks that a scan left out are tried after it.
_ALL = slice(None)


def rule(batch: Batch) -> SizingRule:
    """Return how the structures of a batch are sized for a target."""
    assert batch.sizing is not None
    return SizingRule(batch.sizing.variable, batch.sizing.limit_state, batch.sizing.level)


@immutable
class Members:
    """This holds the structures of one batch, as they are designed for any index."""

    batch: Batch
    breaks: Breakpoints

    def at(self, beta: Array, rows: Rows | None = None) -> Designs:
        """Return all structures at each of the targets, or with `rows` each of those at a target of its own."""
        return self.breaks.designs(beta, rows)

    def cost_terms(self, payer: Payer, beta: Array, rows: Rows) -> CostTerms:
        with quiet():
            return payer(self.batch, self.at(beta, rows), rows)

    def scan(self, payer: Payer, grid: Array) -> tuple[Array, Array, Array]:
        """Return rising indices, and what is spent and risked at them, each by index and structure.

        The indices are those of the grid, and those around each structure's own breaks.
        """
        count = self.batch.problem.count
        own = np.clip(np.nan_to_num(self.breaks.around(univariate.INSIDE), nan=grid[0]), *grid[[0, -1]]).reshape(
            -1, count
        )
        spent, risk = np.empty((2, len(grid) + len(own), count))
        for part in slices(len(grid), _SCANNED // count):
            with quiet():
                cost_terms = payer(self.batch, self.at(grid[part]), _ALL)
            spent[part], risk[part] = cost_terms.spent, cost_terms.risk
        points = np.broadcast_to(grid[:, None], (len(grid), count))
        if not self.breaks:
            return points, spent, risk
        for k, betas in enumerate(own, len(grid)):
            cost_terms = self.cost_terms(payer, betas, np.arange(count))
            spent[k], risk[k] = cost_terms.spent, cost_terms.risk
        points = np.vstack([points, own])
        order = np.argsort(points, axis=0)
        points, spent, risk = (np.take_along_axis(values, order, axis=0) for values in (points, spent, risk))
        return points, spent, risk


class ClassCosts:
    """This class evaluates the costs of a class at any index, from each structure's curve of size against index."""

    def __init__(self, model: Model, context: Context, curves: Sequence[TargetCurves] | None = None) -> None:
        """Trace the curves, unless those of a model that differs only in its costs are given."""
        self.model, self._whole = model, True
        self.context = context
        self.curves = curves or [self._trace(position) for position in range(len(model.batches))]
        self.low = float(max(traced.nodes[0] for traced in self.curves))
        self.high = float(min(traced.nodes[-1] for traced in self.curves))
        if self.high - self.low < 0.01:
            raise AnalysisError(self.why_cut(above=True) or self.why_cut(above=False))
        spacing = np.clip((self.high - self.low) * model.situations.count / _SCANNED, *_SPACINGS)
        self.grid = univariate.scan(self.low, self.high, spacing)
        self._on_grid: list[Designs] | None = None
        self.members = [
            Members(batch, Breakpoints.find(batch.costs.formulas, batch.solver, rule(batch), traced))
            for batch, traced in zip(model.batches, self.curves, strict=True)
            if batch.costs
        ]

    def within(self, members: Mask) -> ClassCosts:
        """Return the same structures and curves, of which only the `members` have weight."""
        part, situations = ClassCosts.__new__(ClassCosts), self.model.situations
        vars(part).update({name: value for name, value in vars(self).items() if not hasattr(ClassCosts, name)})
        weight = situations.weight * members / (situations.weight @ members)
        part.model, part._whole = replace(self.model, situations=replace(situations, weight=weight)), False
        return part

    @cached_property
    def _breaks(self) -> tuple[Array, Array]:
        """Return the indices around each break of the class (last axis, rising), and the weight of its structures."""
        weight = self.model.situations.weight
        around = np.hstack([members.breaks.around(univariate.INSIDE).reshape(5, -1) for members in self.members])
        weights = np.concatenate(
            [np.tile(weight[members.batch.rows], len(members.breaks.beta)) for members in self.members]
        )
        counted = (around[2] >= self.low) & (around[2] <= self.high) & (weights > 0)
        _, first, same = np.unique(around[2, counted], return_index=True, return_inverse=True)
        totals = np.bincount(same, weights[counted]).astype(float)
        return np.clip(around[:, counted][:, first], self.low, self.high), totals

    def breaks(self, low: float = -np.inf, high: float = np.inf) -> Array:
        """Return the indices around the breaks in a range. Of too many, it takes those at equal steps of weight."""
        around, weights = self._breaks
        chosen = np.flatnonzero((around[2] > low) & (around[2] < high))
        most = max(16, _BREAKS_TRIED // (5 * self.model.situations.count))
        if len(chosen) > most:
            reached = np.cumsum(weights[chosen])
            chosen = chosen[np.searchsorted(reached, np.linspace(0, reached[-1], most))]
        return np.unique(around[:, chosen])

    def scan(self, function: univariate.Function) -> tuple[Array, Array]:
        """Return indices on the grid, around the breaks and at a function's local minima, and its values."""
        points = np.union1d(self.grid, self.breaks())
        values = function(points)
        for _ in range(8):  # The breaks that were left out count near the least value.
            best = points[values.argmin()]
            before, after = (
                points[points < best - 2 * univariate.INSIDE][-5:],
                points[points > best + 2 * univariate.INSIDE][:5],
            )
            new = np.setdiff1d(self.breaks(before.min(initial=best), after.max(initial=best)), points)
            if not new.size:
                break
            points, first = np.unique(np.append(points, new), return_index=True)
            values = np.append(values, function(new))[first]
        return univariate.with_valleys(function, points, values)

    def _trace(self, position: int) -> TargetCurves:
        batch, before = (
            self.model.batches[position],
            sum(len(earlier.rows) for earlier in self.model.batches[:position]),
        )
        solver, (low, high) = batch.solver, search(self.model.spec).bounds
        start, share = (n / self.model.situations.count for n in (before, solver.problem.count))

        def tick(done: float) -> None:
            self.context.tick(0.6 * (start + done * share))

        key = solver.key, rule(batch), low, high
        make = partial(trace, solver, rule(batch), (low, high), tick)
        return self.context.shared.get(key, solver.problem.count, make)

    def why_cut(self, above: bool) -> str | None:
        """Return why the search ends short of a bound. It is found anew, since the curves may be another cell's."""
        for batch, curves in zip(self.model.batches, self.curves, strict=True):
            beyond = curves.beyond_high if above else curves.beyond_low
            if beyond is not None and (curves.nodes[-1] == self.high if above else curves.nodes[0] == self.low):
                return obstacle(batch.solver, rule(batch), beyond)
        return None

    def side_by_side(self, function: Callable[[Part], Item], parts: Sequence[Part]) -> list[Item]:
        """Map a function on several cores where that pays. A break needs the engine, which takes no threads."""
        pays = self.model.situations.count >= _SHARED and not any(members.breaks for members in self.members)
        return threads.mapped(function, parts) if pays else list(map(function, parts))

    def in_parts(self, betas: Array, function: Callable[[list[Designs]], Value]) -> Array:
        """Apply a function to the designs of all batches for several indices, a few at a time to bound memory."""
        parts = chunks(betas, _VALUES_AT_ONCE // self.model.situations.count)
        with quiet():
            # Every criterion scans the grid, so its designs are kept.
            if len(betas) * self.model.situations.count < _VALUES_AT_ONCE and np.array_equal(betas, self.grid):
                self._on_grid = self._on_grid or [members.at(betas) for members in self.members]
                return np.asarray(function(self._on_grid))
            return np.concatenate(
                self.side_by_side(lambda part: function([members.at(part) for members in self.members]), parts)
            )

    def cost_terms(self, payer: Payer, designs: list[Designs]) -> list[CostTerms]:
        return [payer(batch, sized, _ALL) for batch, sized in zip(self.model.batches, designs, strict=True)]

    def total(self, payer: Payer, betas: Array) -> Array:
        """Return the expected cost of the class at each index, by rolling back its tree."""

        def rolled_back(designs: list[Designs]) -> Value:
            cost_terms = self.cost_terms(payer, designs)
            if self._whole:
                return expected_cost(self.model.subclasses, cost_terms)
            return self.model.gather([terms.expected() for terms in cost_terms]) @ self.model.situations.weight

        totals = self.in_parts(betas, rolled_back)
        if not np.isfinite(totals).all():
            beta = betas[~np.isfinite(totals)][:1]
            for batch, curves in zip(self.model.batches, self.curves, strict=True):
                batch.check({rule(batch).variable: curves.at(beta).size[0]})
            raise AnalysisError(
                f"The expected cost overflows at an index of {beta[0]:.2f}. Check the costs at the size that this "
                "index takes. In kind 'target', 'target.bounds' can leave that index out."
            )
        return totals

    def by_structure(self, payer: Payer, betas: Array) -> Array:
        """Return the expected costs by index and structure."""
        return self.in_parts(
            betas, lambda designs: self.model.gather([p.expected() for p in self.cost_terms(payer, designs)])
        )

    @cached_property
    def owners_scan(self) -> tuple[Array, Array]:
        """Return rising indices, among which are all local optima, and the expected cost at each."""
        return self.scan_total(owner)

    def scan_total(self, payer: Payer) -> tuple[Array, Array]:
        """Return a scan of the expected cost, with the most promising of the breaks that were left out."""
        cost = partial(self.total, payer)
        points, values = self.scan(cost)
        around = self._breaks[0]
        if np.isin(around[2], points).all():
            return points, values
        # Less its jumps the cost is continuous, so the scan foretells it on both sides of every break.
        betas, heights = self._jumps(payer)
        order = np.argsort(betas)
        betas, risen = betas[order], np.append(0.0, np.cumsum(heights[order]))
        clear = ~np.isin(points, betas)
        smooth = values[clear] - risen[np.searchsorted(betas, points[clear])]
        foretold = np.interp(around[[1, 3]], points[clear], smooth) + risen[np.searchsorted(betas, around[[1, 3]])]
        new = np.setdiff1d(around[:, np.argsort(foretold.min(axis=0))[:_FORETOLD]], points)
        if not new.size:
            return points, values
        points, first = np.unique(np.append(points, new), return_index=True)
        return points, np.append(values, cost(new))[first]

    def optimum(self) -> float:
        """Return the index of the least expected cost. It is exactly an end of the search if it lies on one."""
        return float(univariate.argmin_on_grid(*self.owners_scan))

    def optimum_of_each(self) -> Array:
        """Return the index at which each structure by itself has its least expected cost."""

        def of_batch(members: Members) -> Array:
            points, spent, risk = members.scan(owner, self.grid)
            total = spent + risk
            places, depths = univariate.valleys(lambda *at: members.cost_terms(owner, *at).expected(), points, total)
            return univariate.argmin_on_grid(np.vstack([points, places]), np.vstack([total, depths]))

        return self.model.gather(self.side_by_side(of_batch, self.members))

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """Return every index at which the class's expected cost jumps, and by how much."""
        return self._jumps(owner)

    def _jumps(self, payer: Payer) -> tuple[Array, Array]:
        betas, heights = [np.empty(0)], [np.empty(0)]
        for members in self.members:
            weight = self.model.situations.weight[members.batch.rows]
            for _, below, beta, above, _ in members.breaks.around(0.0).transpose(1, 0, 2):
                rows = np.flatnonzero((beta > self.low) & (beta < self.high))
                before, after = (members.cost_terms(payer, side[rows], rows).expected() for side in (below, above))
                real = np.abs(after - before) > 1e-6 * np.abs(after)
                betas.append(beta[rows][real])
                heights.append((weight[rows] * (after - before))[real])
        return np.concatenate(betas), np.concatenate(heights)
