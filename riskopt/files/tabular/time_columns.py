"""Finds the columns that date a table's rows, by what they hold. Headings only settle what that leaves open."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from datetime import datetime, timedelta

import numpy as np

from riskopt.errors import listed
from riskopt.files.tabular import dates, numbers
from riskopt.files.tabular.table import DataTable, loose
from riskopt.immutable import immutable

DATE = ("date", "datetime", "timestamp", "datum", "dato")
CLOCK = ("time", "hour", "zeit", "uhrzeit", "tid")
YEAR = ("year", "winter", "season", "jahr", "år", "jaar", "année")
PARTS = ("year", "month", "day", "hour", "minute")
_NAMES = {
    "year": (
        *YEAR,
        "yy",
        "yyyy",
        "yr",
        "wateryear",
        "wy",
        "annee",
        "an",
        "año",
        "ano",
        "anno",
        "vuosi",
        "jjjj",
        "aaaa",
    ),
    "month": (
        "month",
        "mm",
        "mo",
        "mon",
        "m",
        "monat",
        "maand",
        "mois",
        "mes",
        "mese",
        "måned",
        "månad",
        "kuukausi",
        "kk",
    ),
    "day": ("day", "dd", "dy", "d", "tag", "tt", "dag", "jour", "jj", "dia", "día", "giorno", "päivä", "pv"),
    "day of the year": ("doy", "dayofyear", "yday", "jday", "julianday"),
    "hour": (*CLOCK, "hh", "hr", "h", "hhmm", "hh:mm", "hrmn", "stunde", "uur", "heure", "hora", "ora", "timme", "klo"),
    "minute": ("minute", "min", "mm", "mn", "mi", "minuut", "minuto"),
}
_RANGES = {"month": (1, 12), "day": (1, 31), "day of the year": (1, 366), "hour": (0, 24), "minute": (0, 59)}
_TIMELIKE = re.compile(r"dat|time|stamp|epoch|unix|zeit|tid|month|monat|mois|yyyy|aaaa")
_CLOCK = re.compile(r"[0-9]{1,2}[:.][0-9]{2}(:[0-9.]+)? *([ap]\.?m\.?)? *(z|utc|gmt)?|[-:]+", re.IGNORECASE)
_EPOCH = re.compile(r"[0-9]{8,10}(000)?(\.0*)?")
_DECIMAL_YEAR = re.compile(r"(1[6-9]|2[01])[0-9]{2}([.,][0-9]+)?")
_CYCLES = {"month": 12, "day": 31, "day of the year": 366, "hour": 24, "minute": 60}

Parts = dict[str, int]
"""This maps each part of a time to its column. A part is `date`, `epoch`, `decimal year`, or a key of `_NAMES`."""


@immutable
class _Column:
    heading: str
    texts: list[str]  # This is a sample, without empty cells.
    filled: float

    def share(self, holds: Callable[[str], object]) -> float:
        """Return the share of the sampled cells for which a condition holds."""
        return sum(bool(holds(text)) for text in self.texts) / len(self.texts) if self.texts else 0.0

    @property
    def integers(self) -> list[int] | None:
        """Return the sampled cells as whole numbers, or None unless all of them are."""
        if self.texts and all(re.fullmatch(r"[0-9]{1,6}([.,]0+)?", text) for text in self.texts):
            return [int(re.split("[.,]", text)[0]) for text in self.texts]
        return None

    @property
    def is_years(self) -> bool:
        """Return whether nearly all cells are years, or winters such as 1990/91."""
        return self.share(dates.year) > 0.9 and not (self.share(dates.month) == 1 and self.share(dates.year) < 1)

    @property
    def is_dates(self) -> bool:
        """Return whether the cells are dates.

        Plain numbers must be ordered or headed as times, since some fit by chance.
        """
        if self.is_years or self.share(lambda text: dates.readings(dates.month(text) or dates.known(text))) < 0.7:
            return False
        numeric = self.share(numbers.readings) > 0.5
        return not numeric or bool(_TIMELIKE.search(self.heading)) or self.is_ordered

    @property
    def is_ordered(self) -> bool:
        """Return whether the numbers mostly rise, or mostly fall."""
        steps = np.sign(np.diff([next(iter(numbers.readings(text).values()), np.nan) for text in self.texts]))
        return bool(np.count_nonzero(steps) and abs(np.nansum(steps)) > 0.8 * np.count_nonzero(steps))

    @property
    def is_decimal_years(self) -> bool:
        """Return whether the cells are years with a fraction, such as 1990.0417, and not months, such as 1990.01."""
        return self.share(_DECIMAL_YEAR.fullmatch) == 1 and not (self.is_years or self.share(dates.month) > 0.9)

    def goes_round(self, part: str) -> bool:
        """Return whether the values spread over the day or the year, as the numbers 1, 2, 3 of stations do not."""
        if self.integers is None:
            return True
        values, cycle = np.unique(self.integers), _CYCLES[part]
        counts_off = np.ptp(values) + 1 == len(values) < 0.9 * cycle
        return bool(np.diff(values, append=values[0] + cycle).max() <= cycle / 2 and not counts_off)

    def fits(self, part: str) -> bool:
        """Return whether the cells could be one part of a time, such as the month."""
        values = self.integers
        if part == "month" and self.share(dates.month_number) == 1:
            return True
        if part == "hour" and (
            self.share(_CLOCK.fullmatch) > 0.7 and self.share(lambda e: ":" in e or self.heading in _NAMES[part]) > 0.7
        ):
            return True
        if part == "hour" and values and self.heading in _NAMES[part]:
            return max(values) <= 240_000
        return (
            bool(values)
            and _RANGES[part][0] - (part == "day") <= min(values or [0]) <= max(values or [0]) <= _RANGES[part][1]
        )


def _column(table: DataTable, column: int) -> _Column:
    sample = table.sample(column)
    texts = [text for text in sample if not numbers.is_missing(text)]
    return _Column(loose(table.header[column]), texts, len(texts) / max(len(sample), 1))


def stated(table: DataTable, columns: Sequence[int]) -> Parts:
    """Return which part of a time each column holds. A study names them from the longest part to the shortest."""
    first, *rest = (_column(table, place) for place in columns)
    if _is_epoch(first):
        return {"epoch": columns[0]}
    if first.is_decimal_years:
        return {"decimal year": columns[0]}
    if not (first.is_years or (rest and first.integers and max(first.integers) < 100)):
        return dict(zip(("date", "hour", "minute"), columns, strict=False))
    if rest and (rest[0].heading in _NAMES["day of the year"] or max(rest[0].integers or [0]) > 31):
        return dict(zip(("year", "day of the year", "hour", "minute"), columns, strict=False))
    return dict(zip(PARTS, columns, strict=False))


def _is_epoch(column: _Column) -> bool:
    return not column.is_dates and column.share(_EPOCH.fullmatch) == 1


def found(table: DataTable, taken: Collection[int | None]) -> Parts:
    """Return the columns that date the rows, apart from those that are `taken`. Without any, the mapping is empty."""
    columns = {place: _column(table, place) for place in range(len(table.header)) if place not in taken}
    columns = {place: candidate for place, candidate in columns.items() if candidate.filled > 0.5}
    dated = [
        place
        for place, candidate in columns.items()
        if candidate.is_dates and (len(set(candidate.texts)) > 1 or candidate.heading in DATE)
    ]
    years = [
        place
        for place, candidate in columns.items()
        if candidate.heading in _NAMES["year"] and (candidate.is_years or candidate.integers)
    ]
    named = [place for place, candidate in columns.items() if candidate.heading in DATE]
    yearly = years and len(set(columns[years[0]].texts)) == len(columns[years[0]].texts) and columns[years[0]].is_years
    if dated and (not yearly or set(named) & set(dated)):
        return _with_clock(table, columns, {"date": _one(table, [e for e in dated if e in named] or dated)})
    for place, column in columns.items():
        if _TIMELIKE.search(column.heading) and _is_epoch(column):
            return {"epoch": place}
        if column.is_decimal_years and column.is_ordered and not years:
            return {"decimal year": place}
    years = years or [
        place
        for place, candidate in columns.items()
        if candidate.is_years and (candidate.is_ordered or place == 0) and len(table.header) > 1
    ]
    if not years:
        # Reading a column that is headed like dates names the cell that is none.
        named += [
            place
            for place, candidate in columns.items()
            if re.search("date$|^date|datum|stamp|yyyy", candidate.heading)
        ]
        return {"date": named[0]} if named else {}
    if len({tuple(columns[year_column].texts) for year_column in years}) > 1 and columns[years[0]].heading not in YEAR:
        raise _ambiguity_error(table, years)
    return _with_parts(table, columns, {"year": years[0]})


def _ambiguity_error(table: DataTable, places: Sequence[int]) -> Exception:
    headings = listed(f"'{table.header[place]}'" for place in places)
    return table.error(f"The records may be dated by any of the columns {headings}. Name the right one as 'time'.")


def _one(table: DataTable, places: Sequence[int]) -> int:
    """Return the first of several columns of dates if they all lie close, as the ends of an interval do."""

    def moments(text: str) -> list[datetime]:
        return list(dates.readings(dates.month(text) or dates.known(text)).values())

    for other in places[1:]:
        pairs = zip(table.sample(places[0]), table.sample(other), strict=True)
        if any(
            min((abs(a - b) for a in moments(x) for b in moments(y)), default=timedelta()).days > 31 for x, y in pairs
        ):
            raise _ambiguity_error(table, places)
    return places[0]


def _repeats(table: DataTable, parts: Parts) -> int:
    rows = list(zip(*(table.sample(place) for place in parts.values()), strict=True))
    return len(rows) - len(set(rows))


def _with_parts(table: DataTable, columns: dict[int, _Column], parts: Parts) -> Parts:
    parts = _with(table, columns, parts, "month")
    parts = _with(table, columns, parts, "day" if "month" in parts else "day of the year")
    return _with_clock(table, columns, parts) if parts.keys() & {"day", "day of the year"} else parts


def _with_clock(table: DataTable, columns: dict[int, _Column], parts: Parts) -> Parts:
    if (
        "date" in parts
        and columns[parts["date"]].share(lambda text: ":" in text or (text.isdecimal() and len(text) > 8)) > 0.5
    ):
        return parts
    parts = _with(table, columns, parts, "hour")
    return (
        _with(table, columns, parts, "minute")
        if "hour" in parts and max(columns[parts["hour"]].integers or [99]) <= 24
        else parts
    )


def _with(table: DataTable, columns: dict[int, _Column], parts: Parts, part: str) -> Parts:
    """Return the parts with the column of one more, if there is one.

    A column without a telling heading must stand beside the others, and tell rows apart that those leave alike.
    """
    free = [place for place, column in columns.items() if place not in parts.values() and column.fits(part)]
    beside = [place for place in free if any(abs(place - other) == 1 for other in parts.values())]
    named = [place for place in free if columns[place].heading in _NAMES[part]]
    named = [place for place in named if place in beside or len(columns[place].heading) > 2]
    clocks = [place for place in free if part == "hour" and columns[place].integers is None]
    alike = _repeats(table, parts)
    telling = [
        place
        for place in (*clocks, *beside)
        if _repeats(table, parts | {part: place}) < 0.9 * alike
        and _cycles(table, parts, place)
        and columns[place].goes_round(part)
    ]
    if part == "month" and not alike:
        return parts | {part: named[0]} if named and columns[named[0]].heading == "month" else parts
    return parts | {part: (named or telling)[0]} if named or telling else parts


def _cycles(table: DataTable, parts: Parts, place: int) -> bool:
    """Return whether a column keeps one direction while the longer parts stay the same, as a measurement would not."""
    keys, texts = list(zip(*(table.sample(column) for column in parts.values()), strict=True)), table.sample(place)
    ranks = [str(dates.month_number(text) if text[:1].isalpha() else text).zfill(8) for text in texts]
    steps = [
        (b > a) - (b < a) for one, other, a, b in zip(keys, keys[1:], ranks, ranks[1:], strict=False) if one == other
    ]
    return abs(sum(steps)) > 0.8 * sum(map(abs, steps))
