"""This module evaluates formulas over a code's situations, such as the material used, and constraints on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from riskopt.arrays import Array, quiet
from riskopt.engine import Trial
from riskopt.errors import suggest
from riskopt.formula.evaluator import Evaluator
from riskopt.immutable import immutable
from riskopt.kinds.calibration import section
from riskopt.study.layers import Layer
from riskopt.study.model.batches import Batch, Model
from riskopt.study.names.scope import Notes, Scope

RESULTS = ("beta", "pf", "pf_element")  # A measure may read these results of a situation.
_ROOM = 1e-6  # An equality leaves this much room to a search.


@immutable
class Measures:
    """These are a calibration's compiled measures and constraints."""

    factors: Sequence[str]
    reductions: Mapping[str, str]  # by measure: mean, min or max
    formulas: Sequence[Evaluator]  # by batch
    constraints: Sequence[str]  # one for each comparison
    sides: Evaluator  # the lesser and the greater of each

    def of(self, model: Model, trials: Sequence[Trial]) -> dict[str, Array]:
        """Return each measure's value for every trial."""
        return {name: self._reduced(name, table)[:, 0] for name, table in self.tables(model, trials).items()}

    def _reduced(self, name: str, table: Array) -> Array:
        return np.asarray(getattr(table, self.reductions[name])(axis=1, keepdims=True))

    def as_objective(self, name: str, tables: Mapping[str, Array]) -> Array:
        """Return a measure as columns, of which the greatest counts."""
        return tables[name] if self.reductions[name] == "max" else self._reduced(name, tables[name])

    def tables(self, model: Model, trials: Sequence[Trial]) -> dict[str, Array]:
        """Return each measure by trial and situation. A mean has one column."""
        weight, found = model.situations.weight, []
        with quiet():
            for evaluator, trial in zip(self.formulas, trials, strict=True):
                designs = trial.designs
                first = np.min([designs.indices.get((n, "any_element"), e) for n, e in designs.system.items()], axis=0)
                results = zip(RESULTS, (trial.beta, special.ndtr(-trial.beta), special.ndtr(-first)), strict=True)
                found.append(
                    [np.broadcast_to(e, trial.beta.shape) for e in evaluator({**designs.inputs, **dict(results)})]
                )
        measured = {}
        for (name, how), parts in zip(self.reductions.items(), zip(*found, strict=True), strict=True):
            table = model.gather(parts)[:, weight > 0]
            measured[name] = table @ weight[weight > 0, None] if how == "mean" else table
        return measured

    def margins(self, tables: Mapping[str, Array], trial: Trial) -> list[Array]:
        """Return each constraint's margins by trial and column, which are met at 0 or less.

        A side that is a number sets the scale. A local search stalls on the corners of a least or greatest value. So
        where a constraint on one holds just if it holds in every situation, each situation has its column.
        """
        known = {name: trial.designs.inputs[name][:, :1] for name in self.factors}
        known |= {name: self._reduced(name, table) for name, table in tables.items()}
        found = self._margins(known, len(trial.beta))
        for name in (name for name, table in tables.items() if table.shape[1] > 1):
            for position, margin in enumerate(self._margins(known | {name: tables[name]}, len(trial.beta))):
                if margin.shape[1] > found[position].shape[1]:
                    alike = margin.max(axis=1, keepdims=True) <= found[position]
                    found[position] = np.where(alike, margin, found[position])
        return found

    def _margins(self, known: Mapping[str, Array], trials: int) -> list[Array]:
        sides, found = self.sides(known), []
        for lesser, greater in zip(sides[::2], sides[1::2], strict=True):
            fixed = [abs(side) for side in (lesser, greater) if not np.ndim(side)]
            scale = (fixed[0] or 1.0) if fixed else np.maximum(np.abs(lesser), np.abs(greater)) + 1e-300
            found.append(np.arcsinh((lesser - greater) / scale) - np.full((trials, 1), _ROOM))
        return found


def build(cell: Layer, stated: section.Calibration, code: Model, notes: Notes) -> Measures | None:
    if stated.also_minimise and stated.also_minimise not in stated.measures:
        remedy = suggest(stated.also_minimise, stated.measures) if stated.measures else "Define it under 'measures'."
        raise cell.error(f"There is no measure '{stated.also_minimise}'. {remedy}", "calibration", "also_minimise")
    if not (stated.measures or stated.constraints):
        return None
    factors = list(stated.factors or ())
    for name in (measure for measure in stated.measures if measure in factors or measure in cell.spec.parameters):
        raise cell.error("A factor or a parameter has this name. Rename one.", "calibration", "measures", name)
    reductions = {
        name: next(iter(measure.model_fields_set)) if isinstance(measure, section.Extreme) else "mean"
        for name, measure in stated.measures.items()
    }
    scope, sides = Scope([cell], np.zeros(1, dtype=np.intp), None, str, notes, [*factors, *reductions]), []
    for position, constraint in enumerate(stated.constraints):
        keys = ("calibration", "constraints", position)
        for pair in constraint.sides:
            sides += [scope.stated(side, keys) for side in pair]
            scope.forbid((read := sides[-2].symbols | sides[-1].symbols) - scope.free, keys)
            if not read:
                raise cell.error("It reads no measure and no factor, so nothing can change it.", *keys)
    texts = [constraint.text for constraint in stated.constraints for _ in constraint.sides]
    return Measures(
        factors, reductions, [_formulas(batch, reductions, notes) for batch in code.batches], texts, Evaluator.of(sides)
    )


def _formulas(batch: Batch, reductions: Mapping[str, str], notes: Notes) -> Evaluator:
    own, found = batch.scope, []
    scope = Scope(own.layers, own.layer_of_row, own.positions, own.describe, notes, own.free.union(RESULTS))
    for name, how in reductions.items():
        keys = ("calibration", "measures", name, *[how] * (how != "mean"))
        found.append(scope.fixed(*keys, may_read=scope.free.union(batch.sizing.variables if batch.sizing else ())))
        for read in found[-1].symbols.intersection(RESULTS):
            if any(read in {*layer.spec.parameters, *layer.axis_of} for layer in own.layers):
                raise own.layer.error(
                    f"Here '{read}' is a result, but the study defines that name too. Rename it.", *keys
                )
            if read == "pf_element" and (batch.problem.span or batch.problem.cut_sets):
                raise own.layer.error("pf_element is not known with 'time' or 'combine'. Use pf.", *keys)
        if scope.readings:
            raise own.layer.error("A measure cannot read a program's output. Write it as a formula of the size.", *keys)
    return Evaluator.of(found)
