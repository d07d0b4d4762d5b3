"""This module expands the axes of a class into weighted design situations.

The axes of named cases form a tree, and a *leaf* is one path through it. Within a leaf, each combination of the listed
values of the other axes is a *stratum*. A stratum is one situation, or a sample of them if an axis has a distribution.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field

import numpy as np

from riskopt import limits
from riskopt.arrays import Array, Rows
from riskopt.errors import KeyPath, StudyError, listed
from riskopt.formula.parser import NAME, Formula
from riskopt.immutable import immutable
from riskopt.study.cases import drawing
from riskopt.study.cases.load_combination import with_combined_loads
from riskopt.study.keys.fields import ClassSection
from riskopt.study.keys.schema import AnyAxis, CasesAxis, FileAxis, RangeAxis, ValuesAxis
from riskopt.study.keys.variables import Distribution
from riskopt.study.layers import Layer
from riskopt.study.names.scope import Notes, number

Label = str | float | int
_DEFAULT_SIZE = 2048  # A sampled class has so many structures, unless the study or its strata ask for more.


@immutable
class Branch:
    """This class holds one case of an axis, with its position on that axis and its normalised weight."""

    axis: str
    label: str
    position: int
    probability: float


@immutable
class Leaf:
    """This class holds one path through the named cases, and the study with those cases laid over it."""

    layer: Layer
    branches: tuple[Branch, ...] = ()

    def axes(self, *forms: type[AnyAxis]) -> list[str]:
        """Return the names of the axes that have one of these forms, in the order in which they are written."""
        return [name for name, axis in self.layer.spec.situations.items() if isinstance(axis, forms)]

    @property
    def shape(self) -> list[int]:
        """Return the lengths of the axes that list their values, as a list, a range or a table."""
        return [axis_length(self.layer.spec.situations[name]) for name in self.axes(ValuesAxis, RangeAxis, FileAxis)]


@immutable
class Situations:
    """This class holds the design situations of a class, one in each row, with the last axis running fastest.

    Attributes:
        leaves: the paths through the named cases.
        leaf: the number of each situation's leaf.
        weight_in_leaf: each situation's share of its leaf.
        weight: each situation's share of the class.
        positions: by axis, each situation's step on it, or its standard normal score where the axis is sampled.
        replicate: the number of each situation's replicate of the sample, or -1 where it is not sampled.
        stratum: the number of each situation's stratum.
        values: by axis, each situation's value. They are filled in as the batches are built.
    """

    leaves: Sequence[Leaf]
    leaf: Rows
    weight_in_leaf: Array
    weight: Array
    positions: dict[str, Array]
    replicate: Rows
    stratum: Rows
    values: dict[str, Array] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(self.leaf)

    @property
    def sampled(self) -> bool:
        return bool(self.replicate.max() >= 0)

    def replicate_weights(self) -> Array:
        """Return the factors on the weights with which each replicate (column) stands for the whole class."""
        columns = []
        totals = np.bincount(self.stratum, self.weight)
        for replicate in range(self.replicate.max() + 1):
            member = (self.replicate == replicate) | (self.replicate < 0)
            columns.append(member * (totals / np.bincount(self.stratum, member))[self.stratum])
        return np.array(columns).T

    def labels(self, row: int) -> dict[str, Label]:
        """Return the labels of one situation, by axis."""
        return self.all_labels(np.array([row]))[0]

    def all_labels(self, rows: Rows) -> list[dict[str, Label]]:
        """Return the labels of each of these situations, by axis."""
        labels_by_row: list[dict[str, Label]] = [{} for _ in range(len(rows))]
        leaves, rounded = self.leaf[rows], functools.cache(as_label)
        for index in set(leaves.tolist()):
            leaf, places = self.leaves[index], np.flatnonzero(leaves == index)
            leaf_labels, members = [labels_by_row[place] for place in places.tolist()], rows[places]
            cases = {branch.axis: branch.label for branch in leaf.branches}
            for name, axis in leaf.layer.spec.situations.items():
                if isinstance(axis, FileAxis):
                    for labels, position in zip(leaf_labels, self.positions[name][members].tolist(), strict=True):
                        labels |= row_labels(name, axis, int(position))
                elif name in cases:
                    for labels in leaf_labels:
                        labels[name] = cases[name]
                elif name in self.values:
                    for labels, value in zip(leaf_labels, self.values[name][members].tolist(), strict=True):
                        if not math.isnan(value):
                            labels[name] = rounded(value)
        return labels_by_row

    def all_kept(self, rows: Rows) -> list[dict[str, str | float | None]]:
        """Return for each of these situations the columns that its rows of tables pass on."""
        found: list[dict[str, str | float | None]] = [{} for _ in range(len(rows))]
        for index in set(self.leaf[rows].tolist()):
            for name, axis in self.leaves[index].layer.spec.situations.items():
                for heading, cells in axis.table.kept.items() if isinstance(axis, FileAxis) else ():
                    places = np.flatnonzero(self.leaf[rows] == index)
                    for place, step in zip(places.tolist(), self.positions[name][rows[places]].tolist(), strict=True):
                        found[place][heading] = cells[int(step)]
        return found

    def describe(self, row: int) -> str:
        """Return the words by which a message names a situation, such as 'situation 2 (span = 6)'."""
        if not self.leaves[self.leaf[row]].layer.spec.situations:
            return "the only situation"
        return f"situation {row + 1} ({describe_labels(self.labels(row))})".removesuffix(" ()")


def as_label(value: float) -> float:
    """Return a number without the rounding noise of a range: 0.3, and not 0.30000000000000004."""
    rounded = float(f"{value:.14g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def row_labels(name: str, axis: FileAxis, row: int) -> dict[str, Label]:
    """Return the labels of a row of a table. A table without labels names a row by its values, as other axes do."""
    table = axis.table
    if table.labels:
        return {name: table.labels[row]}
    return {parameter: as_label(values[row]) for parameter, values in table.columns.items()}


def describe_labels(labels: Mapping[str, Label]) -> str:
    """Return labels as text, such as 'span = 6, material = steel'."""
    return ", ".join(
        f"{name} = {label if isinstance(label, str) else f'{label:.6g}'}" for name, label in labels.items()
    )


def expand(cell: Layer, notes: Notes) -> Situations:
    """Return the design situations of a cell, with their weights. Warnings about the axes go into the notes."""
    leaves = leaves_of(cell, notes)
    grids = [_grid(leaf, notes) for leaf in leaves]
    leaf = np.repeat(np.arange(len(leaves)), [len(weights) for weights, _ in grids])
    weight_in_leaf = np.concatenate([weights for weights, _ in grids])
    leaf_weight = np.array([math.prod(branch.probability for branch in path.branches) for path in leaves])
    # The steps have a row for each axis of a leaf, in the order written. Sorting by them interleaves the leaves.
    depth = max(1, *(len(indices) for _, indices in grids))
    steps = np.hstack([np.pad(indices, ((0, depth - len(indices)), (0, 0))) for _, indices in grids])
    order = np.lexsort(steps[::-1])
    leaf, weight_in_leaf, steps = leaf[order], weight_in_leaf[order], steps[:, order]

    sampled_axes = list(dict.fromkeys(name for path in leaves for name in path.axes(Distribution)))
    is_sampled = np.array([bool(path.axes(Distribution)) for path in leaves])[leaf]
    counts = np.ones(len(leaf), dtype=np.intp)
    if sampled_axes:
        weights = (weight_in_leaf * leaf_weight[leaf])[is_sampled]
        size = _sample_size(cell, len(leaf)) - np.count_nonzero(~is_sampled)
        counts[is_sampled], *drawn = drawing.draw(weights, int(size), len(sampled_axes), cell.spec.sampling.seed)
    stratum = np.repeat(np.arange(len(leaf)), counts)
    leaf, weight_in_leaf, is_sampled = leaf[stratum], (weight_in_leaf / counts)[stratum], is_sampled[stratum]

    positions: dict[str, Array] = {}
    replicate = np.full(len(leaf), -1)
    scores = np.zeros((len(sampled_axes), len(leaf)))
    if sampled_axes:
        replicate[is_sampled], scores[:, is_sampled] = drawn
    for path, rows in zip(leaves, rows_by_value(leaf, len(leaves)), strict=True):
        for level, (name, axis) in enumerate(path.layer.spec.situations.items()):
            if not isinstance(axis, CasesAxis):
                sampled = isinstance(axis, Distribution)
                position = scores[sampled_axes.index(name), rows] if sampled else steps[level, stratum[rows]]
                if name not in positions:
                    positions[name] = np.zeros(len(leaf))
                positions[name][rows] = position
    return Situations(leaves, leaf, weight_in_leaf, weight_in_leaf * leaf_weight[leaf], positions, replicate, stratum)


def rows_by_value(values: Rows, count: int) -> list[Rows]:
    """Return the rows that hold 0, those that hold 1, and so on up to `count` - 1."""
    return np.split(np.argsort(values, kind="stable"), np.cumsum(np.bincount(values, minlength=count))[:-1])


def count_situations(cell: Layer) -> int:
    """Return the number of a cell's situations, without making them."""
    leaves = leaves_of(cell, Notes())
    strata = sum(math.prod(leaf.shape) for leaf in leaves)
    return _sample_size(cell, strata) if any(leaf.axes(Distribution) for leaf in leaves) else strata


def _sample_size(cell: Layer, strata: int) -> int:
    """Return the number of structures of a sampled class, which must have one for each stratum."""
    size = cell.spec.sampling.size or min(max(_DEFAULT_SIZE, drawing.REPLICATES * strata), limits.SITUATIONS)
    if size > limits.SITUATIONS:
        raise cell.error(
            f"The limit is {limits.SITUATIONS:,} structures. A few thousand mostly do.", "sampling", "size"
        )
    if size < strata:
        message = f"The other axes alone make {strata:,} combinations, and each needs a structure. Raise the size."
        raise cell.error(message, "sampling", "size")
    return size


def leaves_of(cell: Layer, notes: Notes) -> list[Leaf]:
    """Return every path through the named cases of a cell, and refuse a class that is too large."""
    leaves, count = [], 0
    for leaf in _branch_out(cell, notes):
        leaves.append(leaf)
        count += math.prod(leaf.shape)
        if len(leaves) > limits.CASE_COMBINATIONS:
            message = f"The cases make more than {limits.CASE_COMBINATIONS:,} combinations. Use fewer, or value axes."
            raise cell.error(message, "situations")
        if count > limits.SITUATIONS:
            message = f"The axes make more than {limits.SITUATIONS:,} situations. Use fewer steps, or distributions."
            raise cell.error(message, "situations")
    return leaves


def _branch_out(cell: Layer, notes: Notes) -> Iterator[Leaf]:
    """Yield the leaves of a cell in the order in which their cases are written."""
    stack = [Leaf(cell)]
    while stack:
        leaf = stack.pop()
        layer, taken = leaf.layer, [branch.axis for branch in leaf.branches]
        name = next((axis for axis in leaf.axes(CasesAxis) if axis not in taken), None)
        if name is None:
            layer.check_axes()
            yield Leaf(with_combined_loads(layer, notes), leaf.branches)
            continue
        cases = layer.get("situations", name).cases
        paths = [layer.place("situations", name, "cases", label) for label in cases]
        weights = [(case.weight, (*path, "weight")) for case, path in zip(cases.values(), paths, strict=True)]
        if len({weight is None for weight, _ in weights}) > 1:
            path = next(path for weight, path in weights if weight is None)
            notes.warnings[path[:-1]] = "other cases of this axis have a weight; this one has none and counts as 1."
        below = []
        for position, (label, case) in enumerate(cases.items()):
            for section in (key for key in case.model_fields_set if isinstance(getattr(case, key), ClassSection)):
                message = f"'{section}' holds for a whole class. Move it to the top, or to a case of 'sweep'."
                raise StudyError(message, (*paths[position], section))
            if repeated := [axis for axis in case.situations if axis in (*taken, name)]:
                message = f"The class has already branched on {listed(repeated)}. Rename this axis, or move that down."
                raise StudyError(message, (*paths[position], "situations", repeated[0]))
            below.append((layer.with_case(case, paths[position], name), label, position))
        probabilities = _normalised(layer, name, weights, notes)
        for case_layer, label, position in reversed(below):
            stack.append(Leaf(case_layer, (*leaf.branches, Branch(name, label, position, probabilities[position]))))


def _grid(leaf: Leaf, notes: Notes) -> tuple[Array, Rows]:
    """Return the weights of a leaf's strata, and the step of each on every axis, shape (axes, strata)."""
    layer, shape = leaf.layer, leaf.shape
    weights = np.ones(math.prod(shape))
    indices = np.zeros((len(layer.spec.situations), len(weights)), dtype=np.intp)
    chosen = {branch.axis: branch.position for branch in leaf.branches}
    period = len(weights)
    for level, (name, axis) in enumerate(layer.spec.situations.items()):
        if name in chosen:
            indices[level] = chosen[name]
            continue
        if not isinstance(axis, FileAxis):
            check_axis_name(name, layer.place("situations", name))
        if not isinstance(axis, Distribution):
            period //= axis_length(axis)
            indices[level] = np.arange(len(weights)) // period % axis_length(axis)
            if isinstance(axis, ValuesAxis) and axis.weights:
                place = layer.place("situations", name, "weights")
                stated = [(weight, (*place, index)) for index, weight in enumerate(axis.weights)]
                weights *= _normalised(layer, name, stated, notes)[indices[level]]
            elif isinstance(axis, FileAxis) and axis.table.weights is not None:
                weights *= axis.table.weights[indices[level]]
            else:
                weights /= axis_length(axis)
    return weights, indices


def check_axis_name(name: str, path: KeyPath) -> None:
    """Refuse an axis of values whose name cannot be that of a parameter."""
    if not NAME.fullmatch(name):
        raise StudyError("An axis of values sets the parameter of its name, so use letters, digits and _.", path)


def axis_length(axis: AnyAxis) -> int:
    """Return the number of values that an axis lists, or 1 for an axis of cases or a distribution."""
    if isinstance(axis, FileAxis):
        return axis.table.count
    return len(axis.values) if isinstance(axis, ValuesAxis) else axis.steps if isinstance(axis, RangeAxis) else 1


def _normalised(layer: Layer, axis: str, stated: Sequence[tuple[Formula | None, KeyPath]], notes: Notes) -> Array:
    """Return the stated weights of an axis as shares that add up to 1. A weight that is not stated counts as 1."""
    weights = np.array([number(layer, notes, formula, path) for formula, path in stated])
    for weight, (_, path) in zip(weights, stated, strict=True):
        if weight < 0:
            raise StudyError(f"The weight is {weight:.6g}. It cannot be negative; give 0 or more.", path)
    if not weights.any():
        raise layer.error("All weights are 0. Make at least one positive.", "situations", axis)
    if len(stated) == 1 and stated[0][0] is not None:
        notes.warnings[stated[0][1]] = "weights are shares of their axis, so that of its only branch changes nothing."
    weights /= weights.max()
    return np.asarray(weights / weights.sum())
