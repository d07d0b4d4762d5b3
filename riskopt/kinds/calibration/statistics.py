"""This module gathers what a committee compares: the situations before and after, in groups and one by one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from riskopt.analysis.context import numbers, summary
from riskopt.arrays import Array, Mask, quiet
from riskopt.engine import Assessed, CheapestDesign
from riskopt.formula.evaluator import evaluate
from riskopt.immutable import immutable
from riskopt.kinds.calibration.result import CalibratedSituation, Group
from riskopt.results.base import FrozenDict, Labels, Summary
from riskopt.study.model.batches import Model

_GROUPS = 30  # An axis with more values is cut into quarters.


@immutable
class Code:
    """These are all situations under one set of factors, assessed by exact FORM."""

    model: Model
    assessed: list[Assessed]

    @cached_property
    def beta(self) -> Array:
        return self.model.gather([assessed.beta for assessed in self.assessed])

    def summary(self, members: Mask | bool = True) -> Summary:
        return summary(self.beta, self.model.situations.weight * members)

    @cached_property
    def sizes(self) -> dict[str, Array]:
        """Return each size by situation. With several sizes, it includes what their choice minimises."""
        by_batch = [dict(assessed.sizes) for assessed in self.assessed]
        for sizes, assessed in zip(by_batch, self.assessed, strict=True):
            if assessed.batch.sizing and isinstance(assessed.batch.sizing.equations, CheapestDesign):
                sizes["design.minimise"] = evaluate(assessed.batch.sizing.equations.cost, assessed.inputs)
        names = dict.fromkeys(name for sizes in by_batch for name in sizes)
        return {name: self.model.gather([sizes.get(name, np.nan) for sizes in by_batch]) for name in names}

    def designs(self) -> list[Mapping[str, float]]:
        columns = {name: numbers(values) for name, values in self.sizes.items()}
        return [
            FrozenDict({name: column[row] for name, column in columns.items() if column[row] is not None})
            for row in range(len(self.beta))
        ]


def size_change(before: Code | None, after: Code) -> Mapping[str, Summary]:
    common = [name for name in after.sizes if before and name in before.sizes]
    with quiet():
        changes = {name: after.sizes[name] / before.sizes[name] - 1 for name in common if before}
    return FrozenDict({name: summary(change, after.model.situations.weight) for name, change in changes.items()})


def situations(before: Code | None, after: Code) -> tuple[CalibratedSituation, ...]:
    chance = after.model.situations
    labels = map(FrozenDict, chance.all_labels(np.arange(chance.count)))
    nothing: Mapping[str, float] = FrozenDict()
    old = (before.designs(), numbers(before.beta)) if before else ([nothing] * chance.count, [None] * chance.count)
    new, kept = (after.designs(), numbers(after.beta)), map(FrozenDict, chance.all_kept(np.arange(chance.count)))
    return tuple(map(CalibratedSituation, labels, chance.weight.tolist(), *new, *old, kept))


def by_axis(before: Code | None, after: Code, labels: Sequence[Labels]) -> Mapping[str, tuple[Group, ...]]:
    weight = after.model.situations.weight
    found = {}
    for axis in dict.fromkeys(axis for situation in labels for axis in situation):
        found[axis] = tuple(
            Group(
                label, float(weight[members].sum()), before.summary(members) if before else None, after.summary(members)
            )
            for label, members in _groups([situation.get(axis) for situation in labels])
        )
    return FrozenDict({axis: groups for axis, groups in found.items() if groups})


def _groups(labels: list[str | float | None]) -> list[tuple[str | float, Mask]]:
    distinct = [label for label in dict.fromkeys(labels) if label is not None]
    numeric = not any(isinstance(label, str) for label in distinct)
    if len(distinct) <= (_GROUPS if numeric else 10 * _GROUPS):
        column = np.array(labels, dtype=object)
        return [(label, column == label) for label in (sorted(distinct) if numeric else distinct)]
    if not numeric:
        return []
    values = np.array(labels, dtype=float)
    edges = np.unique(np.nanquantile(values, [0, 0.25, 0.5, 0.75, 1]))
    quarter = np.where(np.isnan(values), -1, np.searchsorted(edges[1:-1], values, side="right"))
    return [(f"{edges[k]:.3g} to {edges[k + 1]:.3g}", quarter == k) for k in range(len(edges) - 1)]
