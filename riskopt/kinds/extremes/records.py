"""Reads the records of kind `extremes`: yearly maxima or a dated series."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Any

import numpy as np

from riskopt.arrays import Array, Mask, Rows
from riskopt.errors import StudyError, listed
from riskopt.files.tabular import codes, flags, ghcn, moments, summaries, time_columns
from riskopt.files.tabular.reading import read_tables
from riskopt.files.tabular.table import DataTable, Texts, as_text, bare, first_rows
from riskopt.formula.parser import NAME
from riskopt.immutable import immutable
from riskopt.kinds.extremes import selection
from riskopt.kinds.extremes.section import Extremes, RecordsFile
from riskopt.results.sites import Kept
from riskopt.study.cases.file_axes import meanings_in
from riskopt.study.cases.situation_tables import kept_cells
from riskopt.study.layers import Layer
from riskopt.study.names import rows as picking
from riskopt.study.names.scope import Notes

_COPIES = "repeated with the same value"
_YEARS = 300  # More rows than this are hardly yearly maxima.


@immutable
class Records:
    """This holds the rows that have a value. With neither years nor moments, each is taken as a yearly maximum."""

    name: str
    values: Array
    half_widths: Array | None = None  # These are given where a column holds them.
    years: Rows | None = None
    moments: moments.Moments | None = None
    tables: Sequence[DataTable] = ()  # The rows of these tables follow one another.
    columns: Sequence[str] = ()
    time_columns: Sequence[str] = ()
    left_out: Counter[str] = field(default_factory=Counter)  # The rows are counted by the reason for leaving them out.
    stations: list[Texts] | None = None  # With `by`, this is the station of each row, table by table.
    kept: Mapping[str, Kept] = field(default_factory=dict)  # Each station has an entry, even one that has no value.

    def _place(self, row: int) -> tuple[DataTable, int]:
        ends = np.cumsum([len(table) for table in self.tables])
        position = int(np.searchsorted(ends, row, side="right"))
        return self.tables[position], row - int(ends[position]) + len(self.tables[position])

    def error(self, message: str, row: int | None = None) -> StudyError:
        """Return an error that names the file of a record, and its row if one is given."""
        table, own = self._place(row or 0)
        return table.error(message, None if row is None else own)

    def some_rows(self, rows: Rows) -> str:
        """Return a phrase that names the rows of some records as their files number them."""
        if len(self.tables) == 1:
            return self.tables[0].some_rows(rows)
        return "; ".join(table.place(own) for table, own in map(self._place, rows[:3])) + " and more" * (len(rows) > 3)


def read_records(cell: Layer, stated: Extremes, notes: Notes) -> Records:
    """Return the records that a study lists or names, each of them once."""
    source = stated.data
    if not isinstance(source, RecordsFile):
        return Records(stated.value or "X", np.array(source, dtype=float))
    meanings = {**meanings_in(cell, ("extremes",), notes), **meanings_in(cell, ("extremes", "data"), notes)}
    # The cells of a sweep share one reading.
    choices: tuple[object, ...] = stated.value, stated.time, stated.leave_out, stated.only, stated.rounding, meanings
    choices += (stated.by, stated.keep, stated.sites)
    if (key := (source, str(choices), stated.rounding in cell.spec.parameters)) not in cell.files.parsed:
        whole = _read(cell, stated, source, meanings)
        cell.files.parsed[key] = whole if stated.by else each_once(whole)
    records: Records = cell.files.parsed[key]
    return records


def _read(cell: Layer, stated: Extremes, source: RecordsFile, meanings: picking.Meanings) -> Records:
    path, formula = (*cell.place("extremes", "data"), "file"), selection.as_formula(stated.value)
    expected = [*filter(None, (stated.value, stated.rounding)), *(selection.names_in(formula) if formula else ())]
    expected += stated.time or (*time_columns.DATE, *time_columns.CLOCK, *time_columns.YEAR, *time_columns.PARTS)
    expected += [*picking.headings(stated), *picking.headings(source)]
    expected += [*filter(None, [stated.by]), *(stated.keep or ())]
    names = list(dict.fromkeys(name for pattern in source.file for name in cell.files.matching(pattern, path)))
    if not names:
        raise StudyError("Name a file.", path)
    picks = source.model_copy(
        update={"only": source.only or stated.only, "leave_out": source.leave_out or stated.leave_out}
    )
    tables = read_tables(cell.files, names, picks, path, expected)
    parts = [_of_table(cell, stated, source, table, meanings) for table in tables]
    filled = [part for part in parts if part.values.size] or parts[:1]
    first = filled[0]
    for part in filled:
        if (part.name, len(part.time_columns), part.years is None) != (
            first.name,
            len(first.time_columns),
            first.years is None,
        ):
            raise part.error(f"Its columns are unlike those of {first.tables[0].name}. Name 'value' and 'time'.")

    def joined(name: str) -> Any:
        return None if getattr(first, name) is None else np.concatenate([getattr(part, name) for part in filled])

    tables, left_out = [part.tables[0] for part in filled], sum((part.left_out for part in parts), Counter[str]())
    values, half_widths, years, dated = map(joined, ("values", "half_widths", "years", "moments"))
    records = Records(
        first.name, values, half_widths, years, dated, tables, first.columns, first.time_columns, left_out
    )
    if not stated.by:
        return records
    kept = {name: own for part in parts for name, own in part.kept.items()}
    return replace(records, stations=[own for part in filled for own in part.stations or ()], kept=kept)


def each_once(records: Records) -> Records:
    """Drop each record that has the time and the value of an earlier one, as where two downloads overlap."""
    times = records.years if records.moments is None else records.moments.view(np.int64)
    if times is None or (times[1:] > times[:-1]).all():
        return records
    order = np.lexsort((records.values, times))
    is_copy = np.zeros(len(times), dtype=bool)
    is_copy[order[1:]] = (np.diff(times[order]) == 0) & (np.diff(records.values[order]) == 0)
    if not is_copy.any():
        return records
    ends = np.cumsum([len(table) for table in records.tables])
    for table, copies in zip(records.tables, np.split(is_copy, ends[:-1]), strict=True):
        table.keep(np.flatnonzero(~copies))
    arrays = {name: getattr(records, name) for name in ("values", "half_widths", "years", "moments")}
    kept: dict[str, Any] = {name: array[~is_copy] for name, array in arrays.items() if array is not None}
    return replace(records, **kept, left_out=records.left_out + Counter({_COPIES: int(is_copy.sum())}))


def _of_table(
    cell: Layer, stated: Extremes, source: RecordsFile, table: DataTable, meanings: picking.Meanings
) -> Records:
    def keep(rows: Mask, reason: str) -> None:
        if count := len(table) - int(np.count_nonzero(rows)):
            left_out[reason] += count
            table.keep(np.flatnonzero(rows))

    rounding, formula = _rounding_column(cell, stated, table), selection.formula_of(table, stated.value)
    names = selection.names_in(formula) if formula else [stated.value] if stated.value else []
    read = {name: table.column(name, cell.place("extremes", "value")) for name in names}
    marking = [*picking.columns_read(table, stated), *picking.columns_read(table, source)]
    station, passed_on = _station_columns(cell, stated, table)
    marking += [column for column in (station, *passed_on.values()) if column is not None]
    time = _time(cell, stated, table, {rounding, station, *passed_on.values(), *read.values()})
    if not read:
        taken = (*time.values(), *marking, rounding)
        others = [place for place, heading in enumerate(table.header) if heading and place not in taken]
        if len(others) != 1 or formula:
            raise cell.error(
                f"Name the column of the records as 'value'. {table.name} has {listed(table.header, 25)}.", "extremes"
            )
        read = {table.header[others[0]]: others[0]}
    quality = [column for place in read.values() if (column := ghcn.quality_column(table, place)) is not None]
    used = [*read.values(), *time.values(), *marking, *quality, rounding]
    table.load(column for column in used if column is not None)
    left_out = +Counter({"rows of units or widths": table.units})
    for section, keys in ((stated, ("extremes",)), (source, ("extremes", "data"))):
        for key, reason in (("only", "not picked by 'only'"), ("leave_out", "by 'leave_out'")):
            if condition := getattr(section, key):
                keep(picking.meeting(table, condition, cell.place(*keys, key), meanings) == (key == "only"), reason)
    if not (stated.leave_out or source.leave_out):
        # Each of GHCN's columns has flags of its own, which say nothing of the others.
        table.warnings += [] if quality else flags.unread_in_records(table, used)
    for column in (column for column in quality if column not in marking):
        failed = ghcn.failed_checks(table, column)
        if failed.any():
            table.warnings.append(
                f"{table.place(None, column)} says that {table.some_rows(np.flatnonzero(failed))} failed a check of "
                "quality, so those are left out. To judge the flags yourself, name that column under 'leave_out'."
            )
        keep(~failed, "failed a check of quality")
    if stated.value in table.in_tenths:
        table.warnings.append(
            f"GHCN gives {stated.value} in tenths. For whole units, write 'value: {stated.value}/10'."
        )
    kept = _kept_by_station(table, station, passed_on) if stated.by else {}
    if not time and 0 < len(table) <= _YEARS and len(table.rows) == len(table):
        specimens = summaries.leave_out(table, next(iter(read.values())), source.missing or ())
        table.warnings[:] = specimens.warnings
        keep(np.isin(table.row_numbers, specimens.row_numbers), "summaries")
    columns = {name: _numbers(table, column, source) for name, column in read.items()}
    present = ~np.isnan(np.sum(list(columns.values()), axis=0))
    keep(present, "without a value")
    values = (
        picking.values_of(formula, lambda name: columns[name][present])
        if formula
        else next(iter(columns.values()))[present]
    )
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise table.error(
            f"'{stated.value}' has no value here. Look for a division by 0, or a root of a negative.", row
        )
    half_widths = None if rounding is None else table.numbers(rounding)
    if half_widths is not None and (half_widths < 0).any():
        message = "Half a rounding interval cannot be negative. Give 0 for an exact record."
        raise table.error(message, int(np.argmax(half_widths < 0)), rounding)
    if not (time or stated.time):
        _check_undated(table, used)
    yearly, some = list(time) == ["year"], bool(time and len(values))
    years = moments.years(table, time["year"]) if some and yearly else None
    dated = moments.moments(table, time, source.dates) if some and not yearly else None
    headings, timing = ([table.header[column] for column in part.values()] for part in (read, time))
    stations = [_stations(table, station)] if stated.by else None
    table.release()
    table.row_numbers = np.asarray(table.row_numbers)
    name = formula.text if formula else bare(stated.value or headings[0])
    return Records(name, values, half_widths, years, dated, [table], headings, timing, left_out, stations, kept)


def _station_columns(cell: Layer, stated: Extremes, table: DataTable) -> tuple[int | None, dict[str, int]]:
    """Return the column that names the stations, unless each has a file of its own, and the columns that are kept."""
    if stated.by is None:
        return None, {}
    is_of_files = stated.by == "file" and table.find("file") is None
    station = None if is_of_files else table.column(stated.by, cell.place("extremes", "by"))
    headings = () if stated.sites else stated.keep or ()
    return station, {name: table.column(name, cell.place("extremes", "keep")) for name in headings}


def _stations(table: DataTable, column: int | None) -> Texts:
    """Return the names of a table's stations, and which of them each row belongs to."""
    if column is None or not len(table):
        return [table.name.strip("'")], np.zeros(len(table), dtype=np.intp)
    cells, which = table.distinct(column)
    return [" ".join(as_text(cell).split()) for cell in cells], which


def _kept_by_station(table: DataTable, column: int | None, passed_on: Mapping[str, int]) -> dict[str, Kept]:
    """Return each station's cells in some columns, as its first row has them."""
    names, which = _stations(table, column)
    firsts = first_rows(which)
    if "" in names:
        message = "It names no station. Fill it in, in merged cells too, or drop the row with 'leave_out'."
        raise table.error(message, int(firsts[names.index("")]), column)
    columns = {heading: kept_cells(table, place, firsts) for heading, place in passed_on.items()} if len(table) else {}
    return {
        name: {heading: cells[position] for heading, cells in columns.items()}
        for position, name in enumerate(names[: len(firsts)])
    }


def _time(cell: Layer, stated: Extremes, table: DataTable, taken: set[int | None]) -> time_columns.Parts:
    if not stated.time:
        return time_columns.found(table, taken)
    if stated.time == ["none"] and table.find("none") is None:
        return {}
    return time_columns.stated(table, [table.column(name, cell.place("extremes", "time")) for name in stated.time])


def _numbers(table: DataTable, column: int, source: RecordsFile) -> Array:
    values = table.numbers(column, complete=False, codes=source.missing or (), traces=True)
    if source.missing != () and (code := codes.suspect(values)) is not None:
        raise codes.refusal(table, column, values, code, source.missing)
    if source.missing is None and np.isnan(values).any():
        empty = table.some_rows(np.flatnonzero(np.isnan(values)))
        table.warnings.append(f"{table.place(None, column)} has no value in {empty}, which the fit leaves out.")
    return values


def _check_undated(table: DataTable, used: Sequence[int | None]) -> None:
    others = [heading for place, heading in enumerate(table.header) if heading and place not in used]
    if (
        len(table) > _YEARS
        and others
        and table.sample(table.header.index(others[0]))[:3] not in (["0", "1", "2"], ["1", "2", "3"])
    ):
        raise table.error(
            f"It has {len(table):,} records, but no years or dates were found in {listed(others, 25)}. Name their "
            "columns as 'time'; or, if each row is a yearly maximum, give 'time: none'."
        )
    if others or len(table) > _YEARS:
        table.warnings.append(
            f"{table.name} has no column of years or dates, so each row counts as a yearly maximum. "
            "If it has one, name it as 'time'."
        )


def _rounding_column(cell: Layer, stated: Extremes, table: DataTable) -> int | None:
    name = stated.rounding
    if name is None or (column := table.find(name)) is None:
        if name and NAME.fullmatch(name.replace(" ", "_")) and name not in cell.spec.parameters:
            table.column(name, cell.place("extremes", "rounding"))
        return None
    if name in cell.spec.parameters:
        raise cell.error(f"'{name}' is both a column and a parameter. Rename one.", "extremes", "rounding")
    return column
