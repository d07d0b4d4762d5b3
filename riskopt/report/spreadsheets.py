"""This module writes a result as CSV and XLSX: the tables of the terminal, and then all numbers unrounded."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskopt.immutable import immutable
from riskopt.report import sentences
from riskopt.report.overview import tables
from riskopt.report.tables import Table, number
from riskopt.report.text import harmless, unique
from riskopt.report.view import View
from riskopt.results.base import Result

_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,2}(,\d{3})+|[1-9]\d*)(\.\d+)?(e[-+]\d\d\d?)?")
# A worksheet holds so many rows and columns, characters in a cell, and characters in its name.
_ROWS, _COLUMNS, _CHARACTERS, _NAME = 1_048_575, 16_384, 32_767, 31
Entry = str | float | bool | None
FlatRow = dict[str, Entry]

_SHORT = 4  # A list up to this length is an interval or the like, and stays in its row.


@immutable
class _Row:
    """This is one row of a sheet."""

    entries: Sequence[Entry]
    bold: bool = False


def _entry(text: str, is_label: bool) -> Entry:
    """Return a table's entry as a number if it is one. A label stays text if a number would lose its spelling."""
    if not _NUMBER.fullmatch(text):
        return text
    value = float(text.replace(",", ""))
    return text if is_label and number(value) != text else value


def _table_rows(table: Table) -> Iterator[_Row]:
    """Yield the rows of a sheet for a table, from its title to the empty row after it."""
    yield _Row([table.title], bold=True)
    if table.header:
        yield _Row(table.header, bold=True)
    for row in table.rows:
        yield _Row([_entry(text, position < table.labels) for position, text in enumerate(row)])
    if table.note:
        yield _Row([table.note])
    yield _Row([])


def _sheets(result: Result, view: View[Any]) -> dict[str, list[_Row]]:
    """Return the rows of each sheet by its name, starting with the summary."""
    summary = [_Row([sentences.title(result)], bold=True)]
    summary += [_Row([f"Note: {note}"]) for note in result.notes]
    summary += [*(_Row([f"Warning: {warning}"]) for warning in result.warnings), _Row([])]
    sheets = {"summary": summary + [row for table in tables(result, view) for row in _table_rows(table)]}
    for name, rows in flat_tables(result).items():
        keys = list(dict.fromkeys(key for row in rows for key in row))
        if name == "values" and len(rows) == 1:
            sheets[name] = [_Row(["key", "value"], bold=True), *map(_Row, rows[0].items())]
        else:
            sheets[name] = [_Row(keys, bold=True), *(_Row([row.get(key) for key in keys]) for row in rows)]
    return sheets


def csv_bytes(result: Result, view: View[Any]) -> bytes:
    """Return the content of a CSV file with all of a result's tables below one another.

    It starts with a byte-order mark, which tells spreadsheets that it is UTF-8.
    """

    def field(entry: Entry) -> Entry:
        if isinstance(entry, float):
            return repr(entry).removesuffix(".0")
        if not isinstance(entry, str):
            return entry
        # A spreadsheet computes what starts like a formula, also after a semicolon where that is its separator.
        text = harmless(entry).replace("\n", " ")
        return text if re.fullmatch(r"-|[-+][\d.]+ %", text) else re.sub(r'(^|;)(?=[\s"]*[-+=@])', r"\1'", text)

    stream = io.StringIO()
    writer = csv.writer(stream)
    for name, rows in _sheets(result, view).items():
        titled = rows if name == "summary" else [_Row([name]), *rows, _Row([])]
        writer.writerows(map(field, row.entries) for row in titled)
    return stream.getvalue().encode("utf-8-sig")


def xlsx_bytes(result: Result, view: View[Any]) -> bytes:
    """Return the content of a workbook with a result's tables. One that is too large takes several sheets."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    taken: set[str] = set()
    for name, rows in _sheets(result, view).items():
        title = re.sub(r"[][:*?/\\'\n]", " ", harmless(name))[4 - _NAME :].strip()
        width = max(len(row.entries) for row in rows)
        for top in range(1, max(len(rows), 2), _ROWS):
            for left in range(0, width, _COLUMNS):
                part = [_Row(row.entries[left : left + _COLUMNS], row.bold) for row in rows[:1] + rows[top:][:_ROWS]]
                _fill(book.create_sheet(unique(title, taken)), part, frozen=name != "summary")
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill(sheet: Any, rows: Sequence[_Row], frozen: bool) -> None:
    """Write rows to a worksheet, and fit its columns to them. With `frozen`, the first row stays in view."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    bold = Font(bold=True)

    def cell(entry: Entry, is_bold: bool) -> Any:
        if not isinstance(entry, str):
            return entry
        text = WriteOnlyCell(sheet, harmless(entry)[:_CHARACTERS])
        text.data_type = "s"  # Text must never be read as a formula or an error code.
        if is_bold:
            text.font = bold
        return text

    widths: dict[int, int] = {}
    for row in rows[:200]:
        for column, entry in enumerate(row.entries if len(row.entries) > 1 else (), 1):
            widths[column] = max(widths.get(column, 12), min(len(entry) + 2, 60) if isinstance(entry, str) else 0)
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2" if frozen else None
    for row in rows:
        sheet.append([cell(entry, row.bold) for entry in row.entries])


def flat_tables(result: Result) -> dict[str, list[FlatRow]]:
    """Return all of a result's values as tables by name, each a list of rows that map JSON keys to values.

    The table `values` has one row for the study, or one for each cell. Each list in the result is a table of its own.
    """
    data = result.to_dict()
    # A map repeats values of other tables, and an earlier study has spreadsheets of its own.
    data["studies"] = [{key: study[key] for key in ("name", "study_hash", "files")} for study in data["studies"]]
    data["maps"] = []
    found: dict[str, list[FlatRow]] = {"values": []}
    for cell in data.get("cells", [data]):
        labels = {f"sweep.{axis}": label for axis, label in cell.pop("labels", {}).items()}
        found["values"].append(labels | dict(_flattened(cell, "", labels, found)))
    return found


def _flattened(
    data: Mapping[str, Any], prefix: str, labels: FlatRow, found: dict[str, list[FlatRow]]
) -> Iterator[tuple[str, Entry]]:
    """Yield the single values of a mapping under their dotted keys, and add its lists to the tables `found`.

    Lists of numbers that have the same length share a table.
    """
    columns: dict[int, dict[str, list[Entry]]] = {}
    for key, value in data.items():
        name = prefix + key
        if isinstance(value, dict):
            if key != "tree" or "edges" not in value:
                yield from _flattened(value, f"{name}.", labels, found)
        elif not isinstance(value, list):
            yield name, value
        elif all(isinstance(item, str) for item in value):
            yield name, "; ".join(value)
        elif any(isinstance(item, dict | list) for item in value):
            found.setdefault(name, []).extend(labels | dict(_entries(item, "")) for item in value)
        elif len(value) > _SHORT:
            columns.setdefault(len(value), {})[key] = value
        else:
            yield from _entries(value, name)
    for alike in columns.values():
        name = prefix[:-1] if prefix and len(columns) == 1 else prefix + next(iter(alike))
        rows = zip(*alike.values(), strict=True)
        found.setdefault(name, []).extend(labels | dict(zip(alike, row, strict=True)) for row in rows)


def _entries(value: Any, name: str) -> Iterator[tuple[str, Entry]]:
    """Yield every single value inside nested mappings and lists, under its dotted key."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _entries(item, f"{name}.{key}" if name else str(key))
    else:
        yield name, value
