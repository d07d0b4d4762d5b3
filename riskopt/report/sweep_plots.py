"""This module plots how a sweep's main numbers vary from cell to cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from riskopt.report.plots.drawing import (
    COLOURS,
    DASHES,
    Headlines,
    Plot,
    fit_scale,
    label,
    legend,
    name_rows,
    rows_height,
)
from riskopt.report.tables import number
from riskopt.report.view import View
from riskopt.results.base import Cell, SweepResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS = 40
_LINES = 16
_PANELS = 4


def headlines(result: SweepResult, view: View[Any]) -> Headlines:
    """Return the main numbers by name, each with a value for every cell, except those that no cell has."""
    found = view.headlines([cell.result for cell in result.cells])
    return {name: values for name, values in found.items() if any(value is not None for value in values)}


def plots(result: SweepResult, view: View[Any]) -> list[Plot]:
    """Return a sweep's plots: those of its main numbers, and then those that the kind adds to explain them."""
    own = view.sweep_plots(result.cells)
    return _main_plots(result, view, [plot for plot in own if not plot.aside]) + [plot for plot in own if plot.aside]


def _main_plots(result: SweepResult, view: View[Any], found: list[Plot]) -> list[Plot]:
    """Return the kind's own plots, lines against a numeric axis, or else a row of dots for each cell."""
    cells = result.cells
    shown = dict(list(headlines(result, view).items())[:8])
    if not shown:
        return found
    if along := _numeric_axis(cells):
        return [*found, Plot("sweep", f"The results against {along}.", partial(_draw_lines, cells, shown, along), 4.6)]
    if found and len(cells[0].labels) == 2:
        return found
    caption = "The results of each cell." if len(cells) <= _ROWS else f"The results of the first {_ROWS} cells."
    return [
        Plot("sweep", caption, partial(_draw_dots, cells[:_ROWS], shown), rows_height(min(len(cells), _ROWS)) + 0.5)
    ]


def _numeric_axis(cells: Sequence[Cell]) -> str | None:
    """Return the numeric axis with the most values, or None if there is none with at least three."""
    labels = {axis: {cell.labels[axis] for cell in cells} for axis in cells[0].labels}
    numeric = [
        axis for axis, values in labels.items() if len(values) > 2 and not any(isinstance(x, str) for x in values)
    ]
    return max(numeric, key=lambda axis: len(labels[axis]), default=None)


def _draw_lines(cells: Sequence[Cell], shown: Headlines, along: str, figure: Figure) -> None:
    """Draw the main numbers against one axis, with a line for each combination of the other axes.

    If those outnumber the colours, the first of the other axes gets a panel for each of its few values.
    """
    others = [axis for axis in cells[0].labels if axis != along]

    def combinations(axes: Sequence[str]) -> list[str]:
        return [", ".join(number(cell.labels[axis], 4) for axis in axes) for cell in cells]

    apart = len(set(combinations(others))) > len(COLOURS) and len(set(combinations(others[:1]))) <= _PANELS
    panel_of, line_of = combinations(others[:apart]), combinations(others[apart:])
    members: dict[tuple[str, str], list[int]] = {}
    for position in sorted(range(len(cells)), key=lambda k: cells[k].labels[along]):
        members.setdefault((panel_of[position], line_of[position]), []).append(position)
    panels, lines = (list(dict.fromkeys(names)) for names in zip(*members, strict=True))
    several, x = len(lines) > 1, [float(cell.labels[along]) for cell in cells]
    quantities = dict(list(shown.items())[: len(DASHES) if several else None])
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        own = {line: members.get((panel, line), []) for line in lines}
        _draw_panel(axes, x, quantities, own)
        positions = [k for line in own.values() for k in line]
        present = {name: y for name, y in quantities.items() if any(y[k] is not None for k in positions)}
        axes.set_title(label(panel, 100 // len(panels)))
        axes.set_xlabel(label(along, 80 // len(panels)))
        axes.set_ylabel(label(_shared_words(present if apart and present else shown), 50))
    for column, name in enumerate(quantities if len(quantities) > 1 else ()):
        axes.plot(
            [], [], color="#1c2430" if several else COLOURS[column], ls=DASHES[column * several], label=label(name)
        )
    legend(figure, 5, label(", ".join(others[apart:]), 80) if several and len(lines) <= _LINES else None)


def _draw_panel(axes: Axes, x: Sequence[float], quantities: Headlines, lines: Mapping[str, list[int]]) -> None:
    """Draw each quantity along each line, which lists its cells by their positions in `x` and in the quantities."""
    several = len(lines) > 1
    for row, (line, positions) in enumerate(lines.items()):
        for column, values in enumerate(quantities.values()):
            colour = COLOURS[(row if several else column) % len(COLOURS)]
            name = label(line) if several and not column and len(lines) <= _LINES else None
            points = [x[k] for k in positions], np.array([values[k] for k in positions], dtype=float)
            marker = "os^Dv"[row // len(COLOURS) % 5] if len(positions) <= 30 and not (several and column) else ""
            width = 4 if len(quantities) > 1 and not (several or column) else 1.5  # It shows under lines that cover it.
            axes.plot(*points, color=colour, ls=DASHES[column * several], lw=width, marker=marker, ms=3.5, label=name)
    fit_scale(axes, "x", x)


def _shared_words(shown: Headlines) -> str:
    """Return the words that the names of all the quantities share, as a label for their axis."""
    return " ".join(word for word in next(iter(shown)).split() if all(word in name.split() for name in shown))


def _draw_dots(cells: Sequence[Cell], shown: Headlines, figure: Figure) -> None:
    """Draw the main numbers as dots, in one row for each cell."""
    axes = figure.subplots()
    for (name, values), marker in zip(shown.items(), "osD^v<>P", strict=False):
        axes.plot(np.array(values[: len(cells)], dtype=float), range(len(cells)), marker, label=label(name), alpha=0.85)
    name_rows(axes, [", ".join(number(value, 4) for value in cell.labels.values()) for cell in cells])
    axes.grid(True, axis="y")
    axes.set_xlabel(label(_shared_words(shown), 80))
    if len(shown) > 1:
        legend(figure)
