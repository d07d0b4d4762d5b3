"""This module holds what all plots share: colours, labels, legends and scales."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from riskopt.immutable import immutable
from riskopt.report.tables import number, period
from riskopt.report.text import shortened

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These colours can be told apart with any kind of colour vision.
BLUE, ORANGE, GREEN, GREY = "#0b6aa8", "#c85200", "#00876c", "#8b97a5"
COLOURS = [BLUE, ORANGE, GREEN, "#a8518a", "#d9a100", "#56b4e9", "#1c2430", GREY]
DASHES = ("-", "--", ":", "-.")
WIDTH = 9.0  # inches

Headlines = dict[str, list[float | None]]


@immutable
class Plot:
    """This describes a plot, which is drawn only when it is wanted.

    Attributes:
        name: The stem of its file's name, which never holds a user's text.
        caption: The sentence below it.
        draw: Draws it on an empty Matplotlib figure.
        height: Its height in inches.
        aside: Whether it only explains, and so comes after the plots that show the answer.
    """

    name: str
    caption: str
    draw: Callable[[Figure], object]
    height: float = 3.8
    aside: bool = False


def label(text: str | float, width: int = 32, lines: int = 1) -> str:
    """Return a user's text or number cut to fit so many lines of `width` characters.

    A leading underscore gets a space before it, because Matplotlib would leave such a label out of a legend.
    """
    cut = shortened(number(text, 4), (width - 3) * lines + 3)
    fitted = "\n".join(textwrap.wrap(cut, width, max_lines=lines, placeholder="…"))
    return f" {fitted}" if fitted.startswith("_") else fitted


def index_axis(years: float) -> str:
    """Return the label of an axis of reliability indices for a reference period in years."""
    return f"reliability index, {period(years)}"


def rows_height(count: int) -> float:
    """Return the height in inches of a plot with so many rows."""
    return 1.0 + 0.32 * max(count, 2)


def name_rows(axes: Axes, names: Sequence[str | float]) -> None:
    """Label the rows 0, 1, ... on the vertical axis with these names, the first on top."""
    axes.set_yticks(range(len(names)), [label(name, 40) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")


def bars(axes: Axes, values: Mapping[str, float], quantity: str, colours: Sequence[str] | None = None) -> None:
    """Draw a horizontal bar with its number for each named value. `quantity` labels the axis."""
    drawn = axes.barh(range(len(values)), list(values.values()), 0.62, color=colours or BLUE)
    axes.bar_label(drawn, [number(value, 4 if abs(value) >= 10 else 3) for value in values.values()], padding=3)
    name_rows(axes, list(values))
    axes.margins(x=0.12)
    axes.set_xlabel(quantity)


def legend(figure: Figure, columns: int = 4, title: str | None = None) -> None:
    """Add one legend for all of a figure's axes, in at most so many columns, below them where it hides nothing."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if entries:
        fitting = max(1, 100 // (max(map(len, entries)) + 7))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(columns, fitting), title=title)


def logarithmic(axes: Axes, which: str) -> None:
    """Make the axis "x" or "y" logarithmic. Call this once the data are drawn.

    It writes its own tick labels, because Matplotlib's are mathematical text, which is switched off.
    """
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis = axes.xaxis if which == "x" else axes.yaxis
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    low, high = sorted(axis.get_view_interval())
    if high / low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 8 else range(1, 10)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e-").replace("e+0", "e")))
    axis.set_minor_formatter(NullFormatter())


def spans_decades(values: Sequence[float], ratio: float = 50) -> bool:
    """Return whether all values are positive, and the greatest is more than `ratio` times the least."""
    return min(values) > 0 and max(values) > ratio * min(values)


def fit_scale(axes: Axes, which: str, values: Sequence[float]) -> None:
    """Make the axis "x" or "y" logarithmic if the values drawn along it span decades."""
    if spans_decades(values):
        logarithmic(axes, which)
