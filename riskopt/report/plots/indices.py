"""This module plots the reliability indices of a class's design situations, under one code or two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskopt.arrays import Array
from riskopt.immutable import immutable
from riskopt.report.plots.drawing import BLUE, COLOURS, GREY, Plot, index_axis, label, legend, name_rows, rows_height
from riskopt.results.base import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROUPS = 30
_PANELS = 4
_STEPS = 10  # A numeric axis with more than _GROUPS values is cut into so many steps.
_FLAT = 0.15  # An axis is not drawn if it moves the index by less than this share of what another does.


@immutable
class Indices:
    """These are the reliability indices of a class, ready to be plotted.

    Attributes:
        labels: The labels of each situation.
        weights: The weight of each situation, shape (situations,).
        codes: The indices under one or two codes by name, each of shape (situations,), with NaN where a situation
            cannot fail. The last code is the one in question.
        years: The reference period.
        target: The target index, if there is one.
    """

    labels: Sequence[Labels]
    weights: Array
    codes: Mapping[str, Array]
    years: float
    target: float | None = None

    def groups(self, axis: str) -> dict[str | float, list[int]]:
        """Return the positions of the situations for each label of an axis, leaving out those of no weight."""
        found: dict[str | float, list[int]] = {}
        for row, labels in enumerate(self.labels):
            if axis in labels and self.weights[row] > 0:
                found.setdefault(labels[axis], []).append(row)
        return found

    def spread(self, beta: Array, groups: Sequence[list[int]]) -> Array:
        """Return the least, the weighted mean and the greatest index of each group, shape (3, groups)."""
        found = np.full((3, len(groups)), np.nan)
        for column, rows in enumerate(groups):
            if rows := [row for row in rows if np.isfinite(beta[row])]:
                found[:, column] = (
                    beta[rows].min(),
                    np.average(beta[rows], weights=self.weights[rows]),
                    beta[rows].max(),
                )
        return found

    def effect(self, groups: Sequence[list[int]], cases: Mapping[str | float, list[int]] | None = None) -> float:
        """Return by how much the groups' mean indices scatter, beyond the scatter between any `cases` that hold them.

        It is a weighted standard deviation, and the greatest of the codes counts.
        """

        def variance(beta: Array, parts: Sequence[list[int]]) -> float:
            means = self.spread(beta, parts)[1]
            weights = np.array([self.weights[rows].sum() for rows in parts])[known := np.isfinite(means)]
            return float(np.cov(means[known], aweights=weights, ddof=0)) if known.any() else 0.0

        between = list((cases or {}).values())
        return float(
            np.sqrt(max(0, *(variance(beta, groups) - variance(beta, between) for beta in self.codes.values())))
        )

    def coloured(self) -> list[tuple[str, Array, str]]:
        """Return the name, the indices and the colour of each code."""
        colours = [GREY, BLUE][-len(self.codes) :]
        return [(name, beta, colour) for (name, beta), colour in zip(self.codes.items(), colours, strict=True)]


def plots(indices: Indices) -> list[Plot]:
    """Return the plots of the indices by case, against numeric axes and as a distribution, as far as they apply.

    The axis that moves the index most comes first.
    """
    if len(indices.labels) < 2 or not any(np.isfinite(beta).any() for beta in indices.codes.values()):
        return []
    groups = {
        axis: indices.groups(axis) for axis in dict.fromkeys(axis for labels in indices.labels for axis in labels)
    }
    by_name = {axis for axis, own in groups.items() if any(isinstance(value, str) for value in own)}
    groups = {axis: own if axis in by_name else _in_steps(own) for axis, own in groups.items()}
    effects = {axis: indices.effect(list(own.values())) for axis, own in groups.items() if 1 < len(own) <= _GROUPS}
    ranked = sorted(effects, key=lambda axis: -effects[axis])
    named = [axis for axis in ranked if axis in by_name][:_PANELS]
    apart = next((axis for axis in named if len(groups[axis]) <= len(COLOURS)), None)
    cases: dict[str | float, list[int]] = groups[apart] if apart else {"": list(range(len(indices.labels)))}
    # An axis may raise the index in one case and lower it in another, so its effect is taken within each case.
    lines = {axis: _crossed(cases, groups[axis]) for axis in ranked if axis not in by_name}
    within = {axis: indices.effect([rows for line in own for rows in line], cases) for axis, own in lines.items()}
    numeric = sorted(within, key=lambda axis: -within[axis])[:_PANELS]
    numeric = [axis for axis in numeric if within[axis] >= _FLAT * within[numeric[0]]]
    found = []
    if named:
        caption = f"The index by {' and by '.join(named)}: its weighted mean, and the range from least to greatest."
        height = sum(rows_height(len(groups[axis])) - 0.3 for axis in named) + 0.7
        found.append(Plot("index-by-case", caption, partial(_by_case, indices, named), height))
    if numeric:
        caption = f"The mean index against {' and '.join(numeric)}{f', for each {apart}' if apart else ''}."
        caption += " Dotted: the existing code." * (len(indices.codes) > 1)
        draw = partial(_by_value, indices, {axis: lines[axis] for axis in numeric}, list(cases))
        first = not named or within[numeric[0]] > effects[named[0]]
        found.insert(0 if first else len(found), Plot("index-by-value", caption, draw))
    if len(indices.labels) >= 20 or not found:
        caption = "The share of the design situations, by weight, whose index is below a value."
        found.append(Plot("index-distribution", caption, partial(_distribution, indices), 3.2))
    return found


def _in_steps(groups: Mapping[str | float, list[int]]) -> dict[str | float, list[int]]:
    """Return a numeric axis's groups by rising value. Many are joined into steps with equal numbers of values."""
    values = sorted(groups)
    steps = [[value] for value in values] if len(values) <= _GROUPS else np.array_split(np.array(values), _STEPS)
    return {step[0]: [row for value in step for row in groups[value]] for step in steps}


def _crossed(cases: Mapping[str | float, list[int]], steps: Mapping[str | float, list[int]]) -> list[list[list[int]]]:
    """Return the rows that lie in each case and in each step."""
    return [[sorted(members.intersection(step)) for step in steps.values()] for members in map(set, cases.values())]


def _mark_target(axes: Axes, indices: Indices, upright: bool = True) -> None:
    """Draw a dashed line at the target index, if there is one."""
    if indices.target is not None:
        line = axes.axvline if upright else axes.axhline
        line(indices.target, color="black", ls="--", lw=1.2, label=f"target {indices.target:.2f}")


def _by_case(indices: Indices, named: Sequence[str], figure: Figure) -> None:
    """Draw a panel for each axis of cases, with the mean and the range of the index in each case."""
    groups = [indices.groups(axis) for axis in named]
    panels = figure.subplots(len(named), sharex=True, squeeze=False, height_ratios=list(map(len, groups)))[:, 0]
    for axes, axis, cases in zip(panels, named, groups, strict=True):
        for position, (name, beta, colour) in enumerate(indices.coloured()):
            low, mean, high = indices.spread(beta, list(cases.values()))
            rows = np.arange(len(cases)) + 0.34 * (position - (len(indices.codes) - 1) / 2)
            axes.hlines(rows, low, high, colour, lw=2)
            axes.plot(mean, rows, "o", color=colour, label=name)
        _mark_target(axes, indices)
        name_rows(axes, list(cases))
        axes.set_title(label(axis, 80), loc="left")
    panels[-1].set_xlabel(index_axis(indices.years))
    legend(figure)


def _by_value(
    indices: Indices, lines: Mapping[str, list[list[list[int]]]], cases: Sequence[str | float], figure: Figure
) -> None:
    """Draw a panel for each numeric axis, with the mean index against it. `lines` has its rows by case and step.

    Each case has its own line, since cases often differ in their values and one mean would zigzag.
    """
    panels = figure.subplots(1, len(lines), sharey=True, squeeze=False)[0]
    styles = [":", "-"][-len(indices.codes) :]
    for axes, (axis, by_case) in zip(panels, lines.items(), strict=True):
        values = np.array([labels.get(axis) for labels in indices.labels], dtype=float)
        for case, steps, colour in zip(cases, by_case, COLOURS, strict=False):
            for beta, style in zip(indices.codes.values(), styles, strict=True):
                mean = indices.spread(beta, steps)[1]
                known, solid = np.isfinite(mean), style == "-"
                line = {"color": colour, "ls": style, "marker": "." * solid, "label": label(case) * solid}
                axes.plot(indices.spread(values, steps)[1][known], mean[known], **line)
        _mark_target(axes, indices, upright=False)
        axes.set_xlabel(label(axis, 90 // len(lines)))
    panels[0].set_ylabel(index_axis(indices.years))
    legend(figure, 5)


def _distribution(indices: Indices, figure: Figure) -> None:
    """Draw the weighted cumulative distribution of the index under each code."""
    axes = figure.subplots()
    for name, beta, colour in indices.coloured():
        order = np.argsort(beta)[: np.count_nonzero(np.isfinite(beta))]
        kept = np.unique(np.linspace(0, len(order) - 1, min(len(order), 1000)).round().astype(int))
        x, y = beta[order][kept], 100 * np.cumsum(indices.weights[order])[kept] / indices.weights.sum()
        axes.step([*x[:1], *x], [*0 * y[:1], *y], where="post", color=colour, label=name)
    _mark_target(axes, indices)
    axes.set(xlabel=index_axis(indices.years), ylabel="share below, %", ylim=(0, 102))
    legend(figure)
