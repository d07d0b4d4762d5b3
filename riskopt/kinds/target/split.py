"""This module finds where `target.split` draws the lines within a class, and the target of each part."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from riskopt.analysis.cost_terms import life_quality, owner
from riskopt.arrays import Array, Mask, Rows
from riskopt.engine import checkpoint, fingerprint
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.kinds.target import lines
from riskopt.kinds.target.class_costs import ClassCosts
from riskopt.kinds.target.model import Cut
from riskopt.kinds.target.result import AxisGain, Band, ClassCount, SplitClass
from riskopt.kinds.target.verdict import Verdict, verdict
from riskopt.results.base import FrozenDict
from riskopt.study.cases.situations import Situations

_STEP = 0.04  # This is the step of the grid of indices, between whose nodes a parabola serves.
_BINS, _FEW_BINS = 2_500, 150  # The first serves a single axis; the second each of two, and those only ranked.
_SHOWN = 6  # The cost is shown for up to this many classes.


@immutable
class _Axis:
    name: str
    bins: Rows  # by structure
    values: Array  # by structure; of cases, the place in `cases`
    exact: bool  # whether each value has a bin of its own
    cases: Sequence[str] = ()

    @property
    def count(self) -> int:
        return int(self.bins.max()) + 1

    def band(self, members: Mask) -> Band:
        if self.cases:
            return Band(None, None, tuple(self.cases[int(place)] for place in np.unique(self.values[members])))
        return Band(float(self.values[members].min()), float(self.values[members].max()))


@immutable
class Parted:
    classes: tuple[SplitClass, ...]
    beta: Array  # by structure
    by_count: tuple[ClassCount, ...]
    axes: tuple[AxisGain, ...]
    exact: bool
    warnings: list[str]


def part(costs: ClassCosts, cuts: Sequence[Cut], whole: Verdict, own: Array) -> Parted:
    """Return the best classes and their targets. `own` holds each structure's own optimum."""
    situations, table = costs.model.situations, _costs(costs, whole, own)
    counted = situations.weight > 0
    axes = [_axis(cut.name, cut.values, situations, own, _BINS if len(cuts) == 1 else _FEW_BINS) for cut in cuts]
    for cut, axis in zip(cuts, axes, strict=True):
        if axis.count < cut.classes:
            raise AnalysisError(
                f"'{cut.name}' has only {axis.count} different values. Ask for no more classes than that."
            )
    if len(cuts) == 1:
        along = _along(table, axes[0], max(_SHOWN, cuts[0].classes + 2))
        edges, exact = [along[cuts[0].classes - 1][1]], True
        by_count = [ClassCount((k,), total) for k, (total, _) in enumerate(along, 1) if np.isfinite(total)]
    else:
        edges, exact = _across(table, axes, [cut.classes for cut in cuts])
        by_count = list(_counts_of_tables(table, cuts, situations, own))
    bands = [
        [
            (members, axis.band(members & counted))
            for members in ((axis.bins >= low) & (axis.bins < high) for low, high in itertools.pairwise(own_edges))
        ]
        for axis, own_edges in zip(axes, edges, strict=True)
    ]
    classes, beta, warnings = [], np.full(situations.count, whole.target.beta), list[str]()
    for cell in itertools.product(*bands):
        members = np.logical_and.reduce([inside for inside, _ in cell])
        named = FrozenDict({axis.name: band for axis, (_, band) in zip(axes, cell, strict=True)})
        if not (weight := float(situations.weight @ members)):
            classes.append(SplitClass(cell[0][1].up_to, 0.0, None, None, None, None, named))
            continue
        found = verdict(within := costs.within(members))
        beta[members], warnings = (
            found.target.beta,
            warnings + [f"Class {len(classes) + 1}: {warning}" for warning in found.warnings],
        )
        cost = float(within.total(owner, np.array([found.target.beta]))[0])
        classes.append(
            SplitClass(
                cell[0][1].up_to, weight, found.target.beta, found.optimum.beta, found.target.criterion, cost, named
            )
        )
    gains = _gains(table, situations, own, max(cut.classes for cut in cuts), cuts)
    return Parted(tuple(classes), beta, tuple(by_count), gains, exact and all(axis.exact for axis in axes), warnings)


def _costs(costs: ClassCosts, whole: Verdict, own: Array) -> lines.Costs:
    weight = costs.model.situations.weight
    counted, by_class = weight > 0, "lqi_class" in whole.binding
    asked = [
        own[counted].max(),
        *(criterion.least for criterion in whole.criteria.values() if criterion.least is not None),
    ]
    low, high = max(own[counted].min() - _STEP, costs.low), min(max(asked) + _STEP, costs.high)
    if whole.acceptable is not None:  # A criterion may also bar what is too high.
        low = max(min(low, whole.acceptable[-1, 1] - _STEP), costs.low)
    grid = np.linspace(low, high, max(int((high - low) / _STEP) + 2, 5))
    barred, least = np.zeros((len(weight), len(grid))), np.zeros(len(weight))
    for excess in (criterion.of_each(grid).T for criterion in whole.binding.values() if criterion.of_each):
        barred += (excess > 0) & counted[:, None]
        first, rows = np.maximum((excess <= 0).argmax(axis=1), 1), np.arange(len(weight))
        before, after = excess[rows, first - 1], excess[rows, first]
        crossing = (
            first - 1 + np.divide(before, before - after, out=np.zeros(len(rows)), where=(before > 0) & (after <= 0))
        )
        least = np.maximum(least, crossing * counted)
    society = costs.by_structure(life_quality, grid).T * weight[:, None] if by_class else None
    return lines.Costs(costs.by_structure(owner, grid).T * weight[:, None], society, barred, least)


def _axis(name: str, values: Array | None, situations: Situations, own: Array, most: int) -> _Axis:
    """Return an axis in bins. Without values it is an axis of cases, which are put in the order of their optima."""
    weight, cases = situations.weight, list[str]()
    if values is None:
        labels = np.array([next(b.label for b in leaf.branches if b.axis == name) for leaf in situations.leaves])[
            situations.leaf
        ]
        cases = sorted(
            set(labels[weight > 0].tolist()),
            key=lambda case: (np.average(own, weights=weight * (labels == case)), case),
        )
        values = np.sum([place * (labels == case) for place, case in enumerate(cases)], axis=0, dtype=float)
    # A formula may give one value in two ways, which rounding tells apart.
    mantissa, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(mantissa, 11), exponent)
    distinct = np.unique(rounded[weight > 0])
    tops = distinct[np.linspace(0, len(distinct), min(len(distinct), most) + 1).astype(np.intp)[1:] - 1]
    return _Axis(name, np.minimum(np.searchsorted(tops, rounded), len(tops) - 1), values, len(distinct) <= most, cases)


def _along(table: lines.Costs, axis: _Axis, most: int) -> list[tuple[float, lines.Edges]]:
    def search() -> list[tuple[float, lines.Edges]]:
        return lines.best_lines(table.binned(axis.bins, axis.count).of_classes(), most)

    return checkpoint("lines", lambda: fingerprint([table, axis, most]), search)


def _across(table: lines.Costs, axes: Sequence[_Axis], classes: Sequence[int]) -> tuple[list[lines.Edges], bool]:
    bins = [axis.bins for axis in axes]
    return checkpoint(
        "table", lambda: fingerprint([table, bins, classes]), partial(lines.best_table, table, bins, classes)
    )


def _counts_of_tables(
    table: lines.Costs, cuts: Sequence[Cut], situations: Situations, own: Array
) -> Iterator[ClassCount]:
    """Yield the cost of the table that is asked for, of smaller ones of its shape, and of the next larger."""
    axes = [_axis(cut.name, cut.values, situations, own, _FEW_BINS // 3) for cut in cuts]
    largest = max(cut.classes for cut in cuts)
    for shape in dict.fromkeys(
        tuple(min(max(cut.classes + more, 1), axis.count) for cut, axis in zip(cuts, axes, strict=True))
        for more in range(1 - largest, 2)
    ):
        edges, _ = _across(table, axes, shape)
        rows, columns = (
            np.searchsorted(own_edges, axis.bins, side="right") - 1 for own_edges, axis in zip(edges, axes, strict=True)
        )
        cells = table.binned(rows * shape[1] + columns, shape[0] * shape[1]).of_classes()
        yield ClassCount(shape, float(np.diagonal(cells, 1).sum()))


def _gains(
    table: lines.Costs, situations: Situations, own: Array, classes: int, cuts: Sequence[Cut]
) -> tuple[AxisGain, ...]:
    """Return what a split would save along each axis that all structures have."""
    cased = set.intersection(*({branch.axis for branch in leaf.branches} for leaf in situations.leaves))
    known: dict[str, Array | None] = {
        name: column for name, column in situations.values.items() if np.isfinite(column).all()
    }
    found = []
    for name, values in (known | dict.fromkeys(sorted(cased)) | {cut.name: cut.values for cut in cuts}).items():
        if len(along := _along(table, _axis(name, values, situations, own, _FEW_BINS), classes)) > 1:
            found.append(AxisGain(name, len(along), along[0][0] - along[-1][0]))
    return tuple(sorted((gain for gain in found if np.isfinite(gain.saving)), key=lambda gain: -gain.saving))
