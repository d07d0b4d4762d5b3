"""This module finds the target indices at which costs or limit states pass from one piece of a formula to another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskopt.arrays import Array, Rows, quiet
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.designs import Designs
from riskopt.reliability.sizing import switching_points
from riskopt.reliability.sizing.for_index import size_for_index
from riskopt.reliability.solver import Solver
from riskopt.reliability.target_curves import SizingRule, TargetCurves

_SIDE = 1e-9  # This step in index leads to either side of a breakpoint.
_NEAR = 0.02  # This step in index is more than the error of a curve or of a size.


@immutable
class Breakpoints:
    """The breakpoints of a batch. Arrays are by breakpoint and structure, with NaN where a structure has fewer.

    A size from a curve, and even one from FORM, may lie a little off, and so on the wrong side of a jump in cost.
    Each breakpoint therefore knows its exact size and index, and puts a size on the side on which its index lies.

    Attributes:
        size: is NaN where the index jumps too, so that the index alone tells the sides apart.
        slope: is about the change of size for one unit of the index.
        side: is the step in index that leads to either side.
        kinks: are the indices at which a limit state changes its piece, so that no curve can follow it.
    """

    solver: Solver
    rule: SizingRule
    curves: TargetCurves
    beta: Array
    size: Array
    slope: Array
    side: Array
    kinks: Array

    @classmethod
    def find(cls, costs: Sequence[Expr], solver: Solver, rule: SizingRule, curves: TargetCurves) -> Breakpoints:
        """Return the breakpoints of some cost formulas and of the solver's limit states, within the curves' range."""
        states = solver.problem.formulas
        of_states = switching_points.switches(states, rule.variable)
        switches = of_states + switching_points.switches(costs, rule.variable, dips=True)
        none = np.empty((0, solver.problem.count))
        if not switches:
            return cls(solver, rule, curves, none, none, none, none, none)
        scan = curves.at(curves.nodes).size
        found = switching_points.zeros(switches, rule.variable, {}, np.arange(solver.problem.count), scan)
        if not found.size:
            return cls(solver, rule, curves, none, none, none, none, none)
        slope = np.full(found.shape, np.nan)
        sides = np.full((2, *found.shape), np.nan)
        index = solver.sizing_problem(rule.limit_state, rule.level)
        for k, at in enumerate(found):
            rows = np.flatnonzero(~np.isnan(at))
            step = np.abs((scan[1:, rows] + scan[:-1, rows]) / 2 - at[rows]).argmin(axis=0)
            slope[k, rows] = (scan[step + 1, rows] - scan[step, rows]) / np.diff(curves.nodes)[step]
            start = None
            for above, factor in enumerate((1 - switching_points.BESIDE, 1 + switching_points.BESIDE)):
                surface = index.limit_state.at({rule.variable: at[rows] * factor}, rows)
                with quiet():
                    points = index.solve(surface, start)
                    sides[above, k, rows], start = index.derive(surface, points), points.u
        accuracy = 5 * max(surface.tolerance, index.tolerance)
        sides[~np.isfinite(sides)] = np.nan
        steady = np.abs(sides[1] - sides[0]) < accuracy
        size, side = np.where(steady, found, np.nan), np.where(steady, _SIDE, accuracy)
        edges = switching_points.zeros(of_states, rule.variable, {}, np.arange(solver.problem.count), scan)
        of_a_state = np.asarray(np.isclose(found[:, None], edges, rtol=1e-9, atol=0).any(axis=1))
        kinks = np.where(of_a_state, sides, np.nan)[:, of_a_state.any(axis=1)].reshape(-1, solver.problem.count)
        if (steady | np.isnan(sides[1])).all():
            return cls(solver, rule, curves, sides[0], size, slope, side, kinks)
        beta = np.vstack([sides[0], np.where(steady, np.nan, sides[1])])
        return cls(
            solver,
            rule,
            curves,
            beta,
            np.vstack([size, size * np.nan]),
            np.tile(slope, (2, 1)),
            np.tile(side, (2, 1)),
            kinks,
        )

    def __bool__(self) -> bool:
        return bool(self.beta.size)

    def designs(self, beta: Array, rows: Rows | None = None) -> Designs:
        """Return all structures at each of the targets, or with `rows` each of those at a target of its own."""
        designs = self.curves.at(beta, rows)
        if not self:
            return designs
        if self.kinks.size:
            self._make_exact(designs, beta, rows)
        own = (beta[:, None], designs.size) if rows is None else (beta, designs.size, rows)
        return Designs({self.rule.variable: self.place(*own)}, designs.indices)

    def _make_exact(self, designs: Designs, beta: Array, rows: Rows | None) -> None:
        """Put exact designs in the place of those that the curves draw across a breakpoint of a limit state."""
        solver, rule = self.solver, self.rule
        beta, rows = (beta[:, None], np.arange(solver.problem.count)) if rows is None else (beta, rows)
        beta, rows = np.broadcast_to(beta, designs.size.shape).ravel(), np.resize(rows, designs.size.size)
        which = np.flatnonzero(self.curves.spans(beta, self.kinks[:, rows]))
        if not which.size:
            return
        sizing, guess = solver.sizing_problem(rule.limit_state, rule.level), designs.size.flat[which]
        sized = size_for_index(sizing, rule.variable, beta[which], {}, guess, members=rows[which])
        designs.size.flat[which] = size = np.where(np.isnan(sized.size), guess, sized.size)
        exact = solver.attempt_all({rule.variable: size}, sized.starts, rows[which])
        for (name, scale), index in Designs.of({}, exact).indices.items():
            known = ~np.isnan(exact[name].system + exact[name].any_element + index)
            designs.indices[name, scale].flat[which[known]] = index[known]

    def place(self, beta: Array, size: Array, rows: Rows | slice = slice(None)) -> Array:
        """Return the sizes for these indices, each moved to the right side of any breakpoint that is near."""
        for index, at, slope in zip(self.beta[:, rows], self.size[:, rows], self.slope[:, rows], strict=True):
            side = np.sign((beta - index) * slope)
            edge = at + side * switching_points.BESIDE * np.abs(at)
            near = (np.abs(beta - index) < _NEAR) & (np.abs(size - at) < _NEAR * np.abs(slope))
            size = np.where(near & ((size - edge) * side <= 0), edge, size)
        return size

    def around(self, inside: float) -> Array:
        """Return five indices for each breakpoint (first axis): itself, its sides, and `inside` further on each."""
        steps = np.array([-inside - self.side, -self.side, 0 * self.side, self.side, inside + self.side])
        return np.asarray(self.beta + steps)
