"""This module defines tables of text, and writes the numbers that stand in them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field

from riskopt.immutable import immutable
from riskopt.results.base import Labels, Summary


@immutable
class Table:
    """This is a table of finished text, for the terminal, the report and the spreadsheets alike.

    Attributes:
        title: The caption.
        header: The headings of the columns. A table without them is a list of facts.
        rows: The entries, row by row.
        labels: How many of the first columns name a row. The others hold numbers, and are aligned to the right.
        note: A remark below the table.
        wraps: Whether the terminal may break long entries into lines.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    note: str = ""
    wraps: bool = False


@immutable
class Overview:
    """This summarises a sweep in columns that have one entry for each cell.

    Attributes:
        title: The caption, which also says what the first column holds.
        columns: The entries by heading.
        note: A remark below the table.
        grids: The title by heading of each column that is also shown as a grid over two axes. If it is empty, the first
            column is shown so.
    """

    title: str
    columns: Mapping[str, Sequence[str]]
    note: str = ""
    grids: Mapping[str, str] = field(default_factory=dict)


def index(value: float | None, digits: int = 2) -> str:
    """Return a reliability index or a factor with a fixed number of decimals, or a dash for None."""
    return "-" if value is None else f"{value:.{digits}f}"


def number(value: str | float | None, digits: int = 5) -> str:
    """Return a number with so many significant digits, a text as it is, or a dash for None.

    A large number is written in full with thousands separators, up to 10¹².
    """
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def estimated(value: str | float | None, ends: tuple[float, float] | None, digits: int = 5) -> str:
    """Return a number with its interval, to the digits that this leaves certain, or without one as `number` does."""
    if value is None or isinstance(value, str) or not ends or not ends[1] > ends[0]:
        return number(value, digits)
    return f"{value:,.{_decimals(ends)}f} ({range_of(ends)})"


def range_of(ends: tuple[float, float]) -> str:
    """Return an interval as "low to high", with enough decimals to tell its ends apart."""
    return " to ".join(f"{end:,.{_decimals(ends)}f}" for end in ends)


def _decimals(ends: tuple[float, float]) -> int:
    return max(0, -math.floor(math.log10((ends[1] - ends[0]) / 2)))


def statistics(summary: Summary) -> list[str]:
    """Return the mean, the standard deviation, the least and the greatest value, each with two decimals."""
    return [index(value) for value in (summary.mean, summary.std, summary.min, summary.max)]


def interval(ends: tuple[float, float] | None, digits: int = 2) -> str:
    """Return an interval as "low to high" with a fixed number of decimals, or a dash for None."""
    return " to ".join(index(end, digits) for end in ends) if ends else "-"


def period(years: float) -> str:
    """Return a number of years in words, such as "1 year" or "50 years"."""
    return "1 year" if years == 1 else f"{years:g} years"


def names(mappings: Iterable[Labels]) -> list[str]:
    """Return the keys of several mappings, each once, in the order in which they first appear."""
    return list(dict.fromkeys(name for mapping in mappings for name in mapping))


def common_period(periods: Iterable[float]) -> str:
    """Return an ending for a title, such as ", 50 years", if all periods are equal, or else an empty text."""
    distinct = set(periods)
    return f", {period(min(distinct))}" if len(distinct) == 1 else ""
