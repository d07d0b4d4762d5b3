"""This module evaluates the objectives and constraints of trial designs, a whole population in one FORM batch."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from riskopt.analysis.cost_terms import life_quality, owner
from riskopt.arrays import Array, Rows, Value, chunks, quiet
from riskopt.engine import Assessed, Designs, sized_and_assessed, trial_solvers
from riskopt.formula.pieces import ON_BORDER
from riskopt.immutable import immutable
from riskopt.kinds.optimisation.model import DesignProblem
from riskopt.optimise.landscape import firsts
from riskopt.optimise.space import first_population
from riskopt.risk.life_safety import LIMITS
from riskopt.study.model.batches import Batch
from riskopt.tolerances import CANNOT_FAIL

_VALUES_AT_ONCE = 50_000  # This bounds the memory of one batch of designs times situations.
_SWITCHES, _SWITCHING_SITUATIONS = 60, 12  # The search follows at most so many switches, in so many situations.


@immutable
class Figures:
    """This class holds the figures of some designs, with one row for each. NaN marks what has no value.

    Attributes:
        objectives: shape (designs, objectives).
        sides: the lesser and the greater side of each constraint, shape (designs, constraints, 2).
        nearest: the situation of those sides, which is the one that comes nearest to breaking the constraint.
        beta: the least index of each limit state in any situation.
        lives: the worth of the lives that each limit state costs.
        price: that of safety, which the Life Quality Index weighs against the lives.
        damage: the expected cost of the limit states that endanger nobody.
        fatalities: the expected number in a year.
    """

    objectives: Array
    sides: Array
    nearest: Rows
    beta: Array
    lives: Array
    price: Array
    damage: Array
    fatalities: Array


class OptimisationProblem:
    """This class evaluates designs. An objective is a weighted mean over situations, and a constraint holds in each."""

    def __init__(self, stated: DesignProblem, seed: int, tick: Callable[[], None]) -> None:
        self.stated, self.model, self.space = stated, stated.model, stated.space
        self.seed, self.tick = seed, tick
        self.names = list(self.model.spec.limit_states)
        self.solvers = trial_solvers(self.model, stated.parameters)
        self.limits = [name for name in LIMITS if any(getattr(b.life_safety, name) for b in self.model.batches)]
        self.constraints = [*stated.constraints, *self.limits]
        self.costly = any(batch.problem.opaque or batch.problem.follows_elements for batch in self.model.batches)
        first = first_population(self.space.bounds, seed)
        sides = np.nan_to_num(np.abs(self.figures(first).sides), posinf=0)
        # A side that stays the same sets the scale, so that 'pf(g) <= 1e-6' counts like 'beta(g) >= 4.75'.
        fixed = np.where(np.ptp(sides, axis=0) == 0, sides[0], 0).max(axis=1, initial=0)
        typical = np.median(sides.max(axis=2, initial=0), axis=0)
        self.scales = np.where(fixed > 0, fixed, np.where(typical > 0, typical, 1.0))
        gaps = np.nan_to_num(self._gaps(first), posinf=0, neginf=0)
        self._followed = firsts(gaps.T)[:_SWITCHES]
        typical = np.median(np.abs(gaps[:, self._followed]), axis=0)
        self._gap_scales = np.where(typical > ON_BORDER, typical, 1.0) / 10  # An optimum then lies near its jump.

    def values(self, points: Array) -> Array:
        """Return the free parameters (columns) at points of the search's space (rows)."""
        pairs = zip(self.stated.variables, self.space.values(points).T, strict=True)
        return np.column_stack([column for variable, coordinates in pairs for column in variable.values(coordinates)])

    def free(self, point: Array) -> dict[str, Value]:
        """Return the free parameters of one design, by name."""
        return dict(zip(self.stated.parameters, self.values(point[None])[0], strict=True))

    def assess(self, point: Array) -> list[Assessed]:
        """Return each batch at one design, with its design points."""
        return sized_and_assessed(self.model, self.free(point))

    def _parts(self, points: Array) -> list[Array]:
        return chunks(points, _VALUES_AT_ONCE // self.model.situations.count)

    def _designs(self, points: Array) -> list[Designs]:
        self.tick()
        values = self.values(points)
        return [solver(values).designs for solver in self.solvers]

    def figures(self, points: Array) -> Figures:
        """Return the figures of the designs at these points."""
        starts, parts = [solver.last for solver in self.solvers], []
        for part in self._parts(points):
            for solver, start in zip(self.solvers, starts, strict=True):
                solver.last = start  # An index that a change leaves alone then keeps every digit.
            parts.append(vars(self.of_designs(self._designs(part))).values())
        return Figures(*map(np.concatenate, zip(*parts, strict=True)))

    def margins(self, figures: Figures) -> Array:
        """Return the margins, which are met at 0 or less. They grow like a logarithm, which suits probabilities."""
        with quiet():
            return np.asarray(np.arcsinh((figures.sides[..., 0] - figures.sides[..., 1]) / self.scales))

    def margins_of_sizes(self, points: Array) -> Array:
        """Return the margins without FORM, for constraints that read no result of it."""
        parts = []
        for part in self._parts(points):
            unknown = np.full((len(part), 1), np.nan)
            indices = dict.fromkeys(self.names, unknown)
            parts.append(
                self.margins(self.of_designs([Designs(sizes, {}).moved(indices) for sizes in self._sizes(part)]))
            )
        return np.vstack(parts)

    def _sizes(self, points: Array) -> list[dict[str, Array]]:
        return [solver.by_trial(solver.inputs(self.values(points))[0]) for solver in self.solvers]

    def switches(self, points: Array) -> Array:
        """Return values whose signs tell the piece of each formula. A point on a border lies well within its piece."""
        gaps = self._gaps(points)[:, self._followed]
        with quiet():
            return np.where(np.abs(gaps) == ON_BORDER, 1e-6 * np.sign(gaps), np.arcsinh(gaps / self._gap_scales))

    def _gaps(self, points: Array) -> Array:
        """Return the unscaled values of all switches, shape (points, switches)."""
        evaluators = self.stated.switches
        if not (len(points) and any(evaluator.outputs for evaluator in evaluators)):
            return np.empty((len(points), len(self._followed) if not len(points) else 0))
        parts = []
        for part in self._parts(points):
            if self.stated.switches_read_results:
                with quiet():
                    known = list(map(self._known, self.model.batches, self._designs(part)))
            else:
                known = self._sizes(part)
            columns = [
                np.broadcast_to(gap, (len(part), solver.count))[:, :: solver.count // _SWITCHING_SITUATIONS + 1]
                for solver, evaluator, inputs in zip(self.solvers, evaluators, known, strict=True)
                for gap in evaluator(inputs)
            ]
            parts.append(np.hstack(columns))
        return np.vstack(parts)

    def of_designs(self, designs: Sequence[Designs]) -> Figures:
        """Return the figures of designs whose indices are known, which are given by batch."""
        counted = np.flatnonzero(self.model.situations.weight > 0)
        weight, count = self.model.situations.weight[counted], len(self.names)
        with quiet():
            by_batch = map(self._of_batch, range(len(designs)), self.model.batches, designs)
            table = self.model.gather(list(by_batch))[..., counted]
            objectives, sides, beta, lives, totals = np.split(
                table, np.cumsum([len(self.stated.objectives), 2 * len(self.constraints), count, count])
            )
            sides = sides.reshape(len(self.constraints), 2, *table.shape[1:])
            worst = (sides[:, :1] - sides[:, 1:]).argmax(axis=3, keepdims=True)
            sides = np.take_along_axis(sides, worst, axis=3)[..., 0].transpose(2, 0, 1)
            nearest = counted[worst[:, 0, :, 0].T]
            return Figures(
                (objectives @ weight).T, sides, nearest, beta.min(axis=2).T, (lives @ weight).T, *(totals @ weight)
            )

    def _known(self, batch: Batch, designs: Designs) -> dict[str, Value]:
        """Return all values that an objective or a constraint may read."""
        known = dict(designs.inputs)
        for name, beta in designs.system.items():
            known |= {f"beta({name})": np.clip(beta, -CANNOT_FAIL, CANNOT_FAIL), f"pf({name})": special.ndtr(-beta)}
        if batch.costs:
            cost_terms = owner(batch, designs)
            deaths = sum(outcome.yearly * outcome.fatalities for outcome in cost_terms.outcomes.values())
            known |= {
                "expected_cost": cost_terms.expected(),
                "expected_fatalities": deaths,
            }
        return known

    def _of_batch(self, position: int, batch: Batch, designs: Designs) -> Array:
        """Return the figures of one batch as one table, shape (figures, designs, situations)."""
        known = self._known(batch, designs)
        limits: list[Value] = []
        for name in self.limits:
            limits += [batch.life_safety.of_structures(name, owner(batch, designs)), 1.0]
        price, damage, lives = 0.0, 0.0, dict.fromkeys(self.names, 0.0)
        if batch.life_safety.lqi:
            weighed = life_quality(batch, designs)
            price, lives = weighed.spent, lives | {name: outcome.risk for name, outcome in weighed.outcomes.items()}
            damage = sum(
                outcome.risk * (outcome.fatalities == 0) for outcome in owner(batch, designs).outcomes.values()
            )
        indices = [designs.system[name] for name in self.names]
        totals = *lives.values(), price, damage, known.get("expected_fatalities", 0.0)
        # Any input has the full shape, which formulas that read none lack.
        _, *rows = np.broadcast_arrays(
            next(iter(designs.inputs.values())), *self.stated.formulas[position](known), *limits, *indices, *totals
        )
        return np.array([np.atleast_2d(row) for row in rows], dtype=float)
