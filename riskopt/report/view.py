"""This module defines the functions that a kind of study supplies to the reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from riskopt.immutable import immutable
from riskopt.report.plots.drawing import Headlines, Plot
from riskopt.report.tables import Overview, Table
from riskopt.results.base import Cell, Result

Shown = TypeVar("Shown", bound=Result)


@immutable
class View(Generic[Shown]):
    """These are the functions that show one kind's results. They read nothing but the result.

    Attributes:
        answer: Gives the answer in sentences, of which the first can stand alone.
        assumptions: Gives the sentences that say what the answer assumes.
        tables: Gives the tables of one result, the most important first.
        overview: Gives the columns that summarise the cells of a sweep.
        plots: Gives the plots of one result, the most important first.
        headlines: Gives the main numbers by name, each with one value for every result. Sweeps, tornado diagrams and
            comparisons show these.
        sweep_plots: Gives the kind's own plots of a whole sweep.
    """

    answer: Callable[[Shown], list[str]]
    assumptions: Callable[[Shown], list[str]]
    tables: Callable[[Shown], list[Table]]
    overview: Callable[[Sequence[Shown]], Overview]
    plots: Callable[[Shown], list[Plot]]
    headlines: Callable[[Sequence[Shown]], Headlines]
    sweep_plots: Callable[[Sequence[Cell]], list[Plot]] = lambda _: []
