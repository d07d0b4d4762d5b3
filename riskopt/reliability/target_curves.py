"""This module traces each structure's size and indices as curves of the target index.

Costs reach a structure's reliability only through its size, so one set of curves serves every trial of a search
and every cell of a sweep that changes only costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array, Mask, Rows, Value, chunks, slices
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import take_inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Priced
from riskopt.reliability.designs import Designs
from riskopt.reliability.methods.design_points import Starts
from riskopt.reliability.solver import Level, Solver
from riskopt.tolerances import CANNOT_FAIL

_STEP = 0.25  # The first nodes lie this far apart in index.
_REFINEMENTS = 4  # An interval is halved this often at most.
_ACCURACY = 2e-4  # This is the tolerated error in index, in the mean over the structures.
_OVER_YEARS = 2, 2e-3  # These replace those two where each node is an integral, which is no more exact.
_STORED_VALUES = 30_000_000  # This bounds the memory of one set of curves.
_NEGLIGIBLE = 10.0  # The probability of this index weighs nothing in a cost.
_BLOCK = 8192  # At least this many structures of a large class are traced together.
_FEW_INTEGRALS = 8  # The nodes of up to so many structures are integrated in one batch.
_FEW = 100  # More curves than this are worth a loop that copies nothing.


@immutable
class Stencil:
    """The nodes around each query and their Lagrange weights, which keep the effect of a kink local."""

    positions: Rows
    weights: Array

    @classmethod
    def at(cls, nodes: Array, queries: Array, order: int = 4) -> Stencil:
        """Return the stencil of `order` nodes around each query."""
        order = min(order, len(nodes))
        first = np.clip(np.searchsorted(nodes, queries) - order // 2, 0, len(nodes) - order)
        positions = np.add.outer(np.arange(order), first)
        x = nodes[positions]
        others = ~np.eye(order, dtype=bool)[:, :, None]
        weights = np.where(others, queries - x, 1.0).prod(axis=1) / np.where(others, x[:, None] - x, 1.0).prod(axis=1)
        return cls(positions, weights)

    def apply(self, values: Array, columns: Rows | None = None) -> Array:
        """Interpolate values by node and curve: every curve at each query, or with `columns` one curve per query."""
        if columns is not None:
            return np.asarray((self.weights * values[self.positions, columns]).sum(axis=0))
        if values.shape[1] < _FEW:
            return np.asarray(np.einsum("iq,iqc->qc", self.weights, values[self.positions]))
        result = np.empty((self.weights.shape[1], values.shape[1]))
        for query, first in enumerate(self.positions[0]):
            np.einsum("i,ic->c", self.weights[:, query], values[first : first + len(self.weights)], out=result[query])
        return result


@immutable
class SizingRule:
    """The size that a designer picks, and the limit state and level whose index must meet a target."""

    variable: str
    limit_state: str
    level: Level


@immutable
class TargetCurves:
    """The size and the indices of each structure, tabulated against the target index.

    Attributes:
        nodes: the target indices, rising.
        scale: about the change of each structure's size for one unit of the index.
        size: asinh(size/scale) by node and structure. That is a logarithm for large sizes, yet smooth through zero.
        indices: those of each limit state, by node and structure.
        beyond_low: the nearest index that was out of reach, where the curves end short of the lower bound.
        beyond_high: the same for the upper bound.
    """

    variable: str
    nodes: Array
    scale: Array
    size: Array
    indices: Mapping[tuple[str, Priced], Array]
    beyond_low: float | None = None
    beyond_high: float | None = None

    def at(self, beta: Array, rows: Rows | None = None) -> Designs:
        """Return all structures at each of the targets, or with `rows` each of those at a target of its own."""
        stencil = Stencil.at(self.nodes, beta)
        growth = np.exp(stencil.apply(self.size, rows))  # NumPy's sinh takes three times as long.
        size = (growth - 1 / growth) * (self.scale if rows is None else self.scale[rows]) / 2
        return Designs({self.variable: size}, {key: stencil.apply(table, rows) for key, table in self.indices.items()})

    def spans(self, beta: Array, others: Array) -> Mask:
        """Return whether the nodes that serve each target lie on both sides of any of its `others` (first axis)."""
        first, last = self.nodes[Stencil.at(self.nodes, beta).positions[[0, -1]]]
        return np.asarray(((others > first - 0.01) & (others < last + 0.01)).any(axis=0))

    def mismatch(self, beta: Value, exact: Designs) -> Array:
        """Return how far the curves lie from exact designs, in units of the index and by structure."""
        rows = np.arange(len(self.scale))
        stencil = Stencil.at(self.nodes, np.broadcast_to(beta, rows.shape))
        ends = stencil.positions[[0, -1]]
        slope = np.diff(self.size[ends, rows], axis=0)[0] / np.diff(self.nodes[ends], axis=0)[0]
        slope = np.maximum(np.abs(slope), 1e-6)  # One size serves all the indices that it jumps over.
        errors = [(stencil.apply(self.size, rows) - np.arcsinh(exact.size / self.scale)) / slope]
        for name, index in exact.system.items():
            errors.append(_relevant(stencil.apply(self.indices[name, "system"], rows)) - _relevant(index))
        return np.asarray(np.abs(errors).max(axis=0))


def _relevant(index: Array) -> Array:
    return np.clip(index, -_NEGLIGIBLE, _NEGLIGIBLE)


def obstacle(solver: Solver, rule: SizingRule, beta: float) -> str:
    """Return the reason why the structures cannot all be designed for an index."""
    return _Tracer(solver, rule).add(beta) or f"FORM does not converge reliably near an index of {beta:.2f}."


def trace(solver: Solver, rule: SizingRule, bounds: tuple[float, float], tick: Callable[[float], None]) -> TargetCurves:
    """Return the curves over as much of the bounds as every structure can reach.

    Args:
        bounds: the least and the greatest target index.
        tick: is told the share of the work that is done.

    Raises:
        AnalysisError: fewer than two indices can be reached.
    """
    solver = solver.for_sums()
    tracer = (_Blocks if solver.problem.count > 2 * _BLOCK and not solver.integrates else _Tracer)(solver, rule)
    step = _STEP * (2 if solver.integrates or solver.form.coarse else 1)
    grid = np.linspace(*bounds, max(5, math.ceil((bounds[1] - bounds[0]) / step) + 1))
    below, above = tracer.climb(grid, tick)
    if above is not None:
        above = tracer.approach(above)
    if tracer.designs and below is not None:
        below = tracer.approach(below)
    if len(tracer.designs) < 2:
        raise AnalysisError(obstacle(solver, rule, above or grid[len(grid) // 2]))
    curves = tracer.curves()
    room = _STORED_VALUES // (solver.problem.count * (1 + len(curves.indices)))
    refinements, accuracy = _OVER_YEARS if solver.integrates else (_REFINEMENTS, _ACCURACY)
    for _ in range(refinements):
        middles = _inaccurate_intervals(curves, accuracy)[: max(0, room - len(curves.nodes))]
        if not middles.size:
            break
        tracer.add_together(middles, curves.at(middles).size)
        for beta in (beta for beta in middles if beta not in tracer.designs):
            tick(1.0)
            tracer.add(beta, curves.at(np.array([beta])).size[0])
        curves = tracer.curves()
    return replace(curves, beyond_low=below, beyond_high=above)


def _inaccurate_intervals(curves: TargetCurves, accuracy: float) -> Array:
    """Return the middles of the intervals in which cubic and quintic interpolation disagree, worst first."""
    middles = (curves.nodes[1:] + curves.nodes[:-1]) / 2
    errors = np.zeros(len(middles))
    for k in range(len(middles)):
        cubic, quintic = (Stencil.at(curves.nodes, middles[k : k + 1], order) for order in (4, 6))
        slope = (curves.size[k + 1] - curves.size[k]) / (curves.nodes[k + 1] - curves.nodes[k])
        error = np.abs(cubic.apply(curves.size) - quintic.apply(curves.size)) / np.maximum(np.abs(slope), 1e-12)
        for values in Designs({}, curves.indices).system.values():
            error = np.maximum(error, np.abs(_relevant(cubic.apply(values)) - _relevant(quintic.apply(values))))
        errors[k] = error.mean()
    worst = np.argsort(-errors)
    return np.asarray(middles[worst[errors[worst] > accuracy]])


class _Tracer:
    """This class collects exact designs, and starts each search from the one before."""

    def __init__(self, solver: Solver, rule: SizingRule, rows: Rows | None = None) -> None:
        self.solver, self.rule, self.rows = solver, rule, rows
        self.designs: dict[float, Designs] = {}
        self.trail: list[tuple[float, Array, list[Array]]] = []  # It holds the last targets, sizes and design points.

    def climb(self, grid: Array, tick: Callable[[float], None]) -> tuple[float | None, float | None]:
        """Add the nodes that can be reached, and return the nearest below and above them that cannot."""
        self.add_together(guides := grid[[0, len(grid) // 2, -1]], None)
        if len(self.designs) == len(guides):
            others = np.setdiff1d(grid, guides)
            self.add_together(others, self.curves().at(others).size)
        ready, self.designs, below = self.designs, {}, None
        for done, beta in enumerate(grid.tolist()):
            tick(done / len(grid))
            if beta in ready:
                self.designs[beta] = ready[beta]
            elif self.add(beta):
                if self.designs:
                    return below, beta
                below = beta
        return below, None

    def add_together(self, targets: Array, guess: Array | None) -> None:
        """Add what nodes one batch finds, where that saves time: an integral of few structures is mostly overhead.

        The `guess` of the sizes has the shape (targets, structures).
        """
        solver, rule, count = self.solver, self.rule, self.solver.problem.count
        if not solver.integrates or solver.problem.opaque or count > _FEW_INTEGRALS:
            return

        def design() -> dict[float, Designs]:
            rows, near = np.tile(np.arange(count), len(targets)), None if guess is None else guess.ravel()
            sized = solver.attempt_size(
                rule.limit_state, rule.level, rule.variable, np.repeat(targets, count), near, rows=rows
            )
            if not (met := np.repeat(np.isfinite(sized.size).reshape(-1, count).all(axis=1), count)).any():
                return {}
            inputs = {rule.variable: sized.size[met]}
            states = solver.attempt_all(inputs, {sized.limit_state: sized.points.u[:, met]}, rows[met])
            nodes = _split(Designs.of(inputs, states), count)
            known = ~np.isnan([[state.system, state.any_element] for state in states.values()]).any(axis=(0, 1))
            found = zip(targets[met[::count]].tolist(), nodes, np.reshape(known, (-1, count)), strict=True)
            return {beta: node for beta, node, is_known in found if is_known.all()}

        self.designs |= checkpoints.step("indices", lambda: (self._identity, targets, guess), design)

    def add(self, beta: float, guess: Array | None = None) -> str | None:
        """Add a node, or return the reason why there is none at this index."""
        found = checkpoints.step(
            "index", lambda: (self._identity, beta, guess), lambda: self._design(beta, guess), self
        )
        if isinstance(found, str):
            return found
        self.designs[beta] = found
        return None

    @cached_property
    def _identity(self) -> object:
        return self.solver.key, self.rule, self.rows

    def _design(self, beta: float, guess: Array | None) -> Designs | str:
        solver, rule = self.solver, self.rule
        last = dict(zip(solver.searched, self.trail[-1][2], strict=True)) if self.trail else {}
        guess, ahead = (guess, {}) if guess is not None else self._predict(beta)
        try:
            start = ahead.get(solver.sizing_problem(rule.limit_state, rule.level).limit_state)
            sized = solver.size(rule.limit_state, rule.level, rule.variable, beta, guess, start, self.rows)
            starts = {**(ahead if ahead and solver.form.coarse else last), **sized.starts}
            inputs = {rule.variable: sized.size}
            assessments = {name: solver.assess(name, inputs, starts, self.rows) for name in solver.problem.limit_states}
        except AnalysisError as error:
            return str(error)
        found = solver.starts(assessments)
        self.trail = [*self.trail[-2:], (beta, sized.size, [found[state] for state in solver.searched])]
        return Designs.of(inputs, assessments)

    def snapshot(self) -> Any:
        """Return the state that a checkpoint must keep."""
        return self.trail

    def restore(self, snapshot: Any) -> None:
        """Take up the state of a checkpoint."""
        self.trail = snapshot

    def _predict(self, beta: float) -> tuple[Array | None, Starts]:
        """Return the sizes and design points for an index, extrapolated from the last nodes if those are near."""
        if not self.trail or abs(beta - self.trail[-1][0]) > 2.1 * _STEP:
            return None, {}
        nodes, sizes, points = zip(*sorted(self.trail, key=lambda entry: entry[0]), strict=True)
        weights = Stencil.at(np.array(nodes), np.array([beta])).weights[:, 0]
        starts = (np.tensordot(weights, trail, 1) for trail in zip(*points, strict=True))
        logarithmic = self.solver.form.coarse and np.min(sizes) > 0
        size = np.exp(weights @ np.log(sizes)) if logarithmic else weights @ sizes
        return size, dict(zip(self.solver.searched, starts, strict=True))

    def approach(self, beyond: float) -> float:
        """Add nodes towards an index that is out of reach, and return the nearest that still is."""
        reached = min(self.designs, key=lambda beta: abs(beta - beyond))
        for _ in range(2 if self.solver.integrates else 4):
            middle = (reached + beyond) / 2
            if self.add(middle, self.designs[reached].size):
                beyond = middle
            else:
                reached = middle
        return beyond

    def curves(self) -> TargetCurves:
        """Return the curves through the nodes so far."""
        nodes = sorted(self.designs)
        designs = [self.designs[beta] for beta in nodes]
        size = np.array([design.size for design in designs])
        k = (len(nodes) - 1) // 2
        scale = np.abs(size[k + 1] - size[k]) / (nodes[k + 1] - nodes[k])
        scale = np.where(scale > 0, scale, np.maximum(np.abs(size[k]), 1e-300))
        indices = {
            key: np.clip([design.indices[key] for design in designs], -CANNOT_FAIL, CANNOT_FAIL)
            for key in designs[0].indices
        }
        return TargetCurves(self.rule.variable, np.array(nodes), scale, np.arcsinh(size / scale), indices)


class _Blocks(_Tracer):
    """This class traces a large class in blocks, which several workers can share.

    Each block has a fixed cost, so they grow with the class.
    """

    @cached_property
    def _rows(self) -> list[Rows]:
        count = self.solver.problem.count
        return chunks(np.arange(count), int(np.clip(math.ceil(count / 8), _BLOCK, 4 * _BLOCK)))

    def climb(self, grid: Array, tick: Callable[[float], None]) -> tuple[float | None, float | None]:
        def of_block(index: int) -> dict[float, Designs]:
            (tracer := _Tracer(self.solver, self.rule, self._rows[index])).climb(grid, lambda _: None)
            return tracer.designs

        count = len(self._rows)
        blocks = checkpoints.each(
            "blocks", lambda: (self._identity, grid), count, of_block, lambda done: tick(done / count)
        )
        nodes = sorted(set.intersection(*map(set, blocks)))
        self.designs = {beta: _joined([block.pop(beta) for block in blocks]) for beta in nodes}
        if not nodes:
            return None, None
        below, above = grid[grid < nodes[0]].tolist(), grid[grid > nodes[-1]].tolist()
        return max(below, default=None), min(above, default=None)

    def add(self, beta: float, guess: Array | None = None) -> str | None:
        def of_block(index: int) -> Designs | str:
            tracer = _Tracer(self.solver, self.rule, rows := self._rows[index])
            return tracer.add(beta, None if guess is None else guess[rows]) or tracer.designs[beta]

        blocks = checkpoints.each("blocks", lambda: (self._identity, beta, guess), len(self._rows), of_block)
        for reason in (block for block in blocks if isinstance(block, str)):
            return reason
        self.designs[beta] = _joined([block for block in blocks if isinstance(block, Designs)])
        return None


def _split(designs: Designs, count: int) -> list[Designs]:
    """Return the designs in parts of so many structures."""
    parts = slices(len(designs.size), count)
    return [Designs(take_inputs(designs.inputs, p), {k: v[p] for k, v in designs.indices.items()}) for p in parts]


def _joined(parts: list[Designs]) -> Designs:
    inputs = {name: np.concatenate([part.inputs[name] for part in parts]) for name in parts[0].inputs}
    return Designs(inputs, {key: np.concatenate([part.indices[key] for part in parts]) for key in parts[0].indices})
