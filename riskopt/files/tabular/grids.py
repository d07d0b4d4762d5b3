"""This module splits a file's bytes into rows of cells, once for each possible separator or sheet."""

from __future__ import annotations

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any, Protocol, TypeAlias

from riskopt import limits
from riskopt.errors import StudyError, suggest
from riskopt.files.decoding import to_text
from riskopt.files.tabular.extents import Extent, extents
from riskopt.files.tabular.numbers import Mark
from riskopt.immutable import immutable

Cell: TypeAlias = str | float | datetime
Row: TypeAlias = tuple[int, Sequence[Cell]]  # A row has its number as an editor or a spreadsheet shows it.

UNCALCULATED = "=(a formula without a saved value)"
# The comma comes late, so that "26,75" stays whole in a table of one column.
_SEPARATORS = (";", "\t", "|", ",", " ")
_BLANKS = re.compile(r"^[\s\ufeff\u200b]+|[\s\ufeff\u200b]+$")


@immutable
class Grid:
    """This is one way to read a file as rows of cells: by one separator, or from one sheet."""

    rows: Callable[[], Iterator[Row]]  # Empty rows are left out.
    separator: str | None = None
    sheet: str | None = None
    guessed_code_page: bool = False
    text: str = ""  # This is the whole file, unless it is a workbook.


class Source(Protocol):
    """This is what a user has stated about a file."""

    @property
    def sheet(self) -> str | None: ...
    @property
    def decimal(self) -> Mark | None: ...
    @property
    def encoding(self) -> str | None: ...
    @property
    def named_cells(self) -> Collection[str]: ...


def is_workbook(content: bytes) -> bool:
    """Return whether a file's bytes start as those of a workbook do."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def grids(content: bytes, source: Source) -> list[Grid]:
    """Return a grid for each sheet or separator. The content decides which, since a CSV file is often called .xls."""
    if is_workbook(content):
        return _sheets(content, source.sheet)
    if len(content) > limits.FILE_BYTES:
        raise StudyError(f"It is larger than {limits.FILE_BYTES // 1_000_000} MB. Keep only the columns that are used.")
    if source.sheet is not None:
        raise StudyError("This is a text file, which has no sheets. Remove 'sheet'.")
    text, guessed = to_text(content, source.encoding)
    if "\x00" in text:
        raise StudyError("This is neither text nor a workbook. Save it as CSV or .xlsx.")
    separators: Sequence[str] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE):
        separators, text = declared[1], text[declared.end() :]
    return [Grid(partial(split, text, sign), sign, None, guessed, text) for sign in separators]


def split(text: str, separator: str) -> Iterator[Row]:
    """Yield the number and the cells of each row of a text that is not empty."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            first, last = last + 1, reader.line_num
            # An open quote would swallow the rows below it.
            if last > first and any(cell.count("\n") > 3 or _holds_rows(cell, separator) for cell in cells):
                raise StudyError(f"A quotation mark in row {first} is not closed. Close or remove it.")
            if row := _trimmed([stripped(cell) for cell in cells]):
                yield first, row
    except csv.Error:
        raise StudyError(f"Row {last + 1} cannot be split into cells. Check its quotation marks.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    return separator != " " and bool(re.search(rf"\n.*{re.escape(separator)}[-+]?[0-9]", cell))


def stripped(text: str) -> str:
    """Return a text without the spaces at its ends, including those of zero width."""
    return text.strip() if text.isascii() else _BLANKS.sub("", text)


def _trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _sheets(content: bytes, wanted: str | None) -> list[Grid]:
    try:
        names: list[str] = []
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                names = archive.namelist()
                if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                    raise StudyError("The workbook is too large once unpacked. Save the one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The warnings are about styles and extensions, which carry no data.
            is_xlsx = "xl/workbook.xml" in names or (names and not {"content.xml", "xl/workbook.bin"} & set(names))
            sheets = (_read_workbook if is_xlsx else _read_other_workbook)(content, wanted)
    except StudyError:
        raise
    except Exception as error:  # The readers pass on whatever their parsers raise.
        reason = str(error)[:80] or type(error).__name__
        raise StudyError(
            f"This is no readable workbook ({reason}). Save it as .xlsx or CSV, with no password."
        ) from None
    return [Grid(rows.__iter__, sheet=name) for name, rows in sheets.items()]


def _read_workbook(content: bytes, wanted: str | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    # Only the second reading tells an empty cell from a formula that no spreadsheet program has calculated.
    values, formulas = (load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False))
    names = _chosen({sheet.title: sheet.sheet_state == "visible" for sheet in values.worksheets}, wanted)
    return {name: _read_sheet(values[name], formulas[name]) for name in names}


def _chosen(visible: dict[str, bool], wanted: str | None) -> list[str]:
    if wanted is None:
        return [name for name, shown in visible.items() if shown]
    matches = [name for name in visible if name.strip().casefold() == wanted.strip().casefold()]
    if not matches:
        raise StudyError(f"It has no sheet '{wanted}'. {suggest(wanted, visible)}")
    return matches[:1]


def _read_other_workbook(content: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """Return the rows of the chosen sheets of an .xls, .xlsb or .ods workbook, by the sheet's name."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    reached = extents(content)
    # The reader builds the grids of all sheets, also of those that are not wanted.
    if sum(extent.cells for extent in reached) > limits.WORKBOOK_CELLS:
        raise _too_large(max(reached, key=lambda extent: extent.cells))
    book, found = CalamineWorkbook.from_filelike(io.BytesIO(content)), dict[str, list[Row]]()
    for name in _chosen(
        {metadata.name: metadata.visible == SheetVisibleEnum.Visible for metadata in book.sheets_metadata}, wanted
    ):
        sheet = book.get_sheet_by_name(name)
        if (extent := Extent(f"'{name}'", *(last + 1 for last in sheet.end or ()))).cells > limits.SHEET_CELLS:
            raise _too_large(extent)
        rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
        found[name] = [(number, row) for number, cells in rows if (row := _trimmed(list(map(_value, cells))))]
    return found


def _too_large(extent: Extent) -> StudyError:
    return StudyError(
        f"Sheet {extent.sheet} reaches to row {extent.rows:,} and column {extent.columns:,}, which makes too many "
        "cells. Delete any stray cells beyond its table (Ctrl+End leads there), or save the table alone as CSV."
    )


def _read_sheet(values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state a wrong size, at which reading would stop.
    rows: list[Row] = []
    count = 0
    for number, pair in zip(itertools.count(1), zip(values.rows, formulas.values, strict=True)):
        count += 1 + len(pair[0])
        if count > limits.SHEET_CELLS:
            raise StudyError(f"Sheet '{values.title}' has more than {limits.SHEET_CELLS:,} cells. Save it as CSV.")
        if row := _trimmed([_cell(*value_and_formula) for value_and_formula in zip(*pair, strict=True)]):
            rows.append((number, row))
    return rows


def _cell(cell: Any, written: object) -> Cell:
    value = cell.value
    if value is None:
        return "" if written is None or cell.data_type in ("s", "str") else UNCALCULATED
    return _value(value)


def _value(value: object) -> Cell:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta):
        return f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}"
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else stripped(str(value))
