"""Finds the table in a file: its separator or sheet, its header, and which rows hold data."""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Protocol

from riskopt import limits
from riskopt.errors import KeyPath, StudyError, listed
from riskopt.files import archives
from riskopt.files.data_files import DataFiles
from riskopt.files.tabular import across, body, bulk, published
from riskopt.files.tabular.grids import Cell, Grid, Source, grids, is_workbook
from riskopt.files.tabular.table import DataTable, as_text, is_datum, loose
from riskopt.immutable import immutable

# The header is sought within the first number of rows, and within the second if no table shows there.
_ROWS_ABOVE_HEADER = 200, 3000


@immutable
class _Header:
    grid: Grid
    number: int
    cells: list[str]
    matches: int  # This counts the headings that the study looks for.
    fit: tuple[bool, bool, int]
    followed: bool  # This tells whether data follow, to the end of the rows that were looked at.


class NamedSource(Source, Protocol):
    """This is what a user has stated about a file, with the file's name."""

    @property
    def file(self) -> str: ...


@immutable
class _Request:
    source: Source
    path: KeyPath
    wanted: set[str]  # The study looks for these headings, which are given in their loose form.
    records: bool
    along_rows: bool = False


def read_table(
    files: DataFiles, source: NamedSource, path: KeyPath, expected: Collection[str], along_rows: bool = False
) -> DataTable:
    """Return the one table of a data file.

    Args:
        files: the study's files.
        source: the name of the file, and what the study states beside it.
        path: the keys above `file`, which messages name.
        expected: the headings that the study looks for. The header is the row that holds most of them, and whatever
            stands above it is a title.
        along_rows: whether to take a row of levels for the header instead, as above curves that lie along rows.
    """
    request = _Request(source, (*path, "file"), set(map(loose, expected)), False, along_rows)
    first, *others = _tables(files, source.file, request)
    if others:
        message = f"{first.name} and {others[0].name} may both hold the table. Unpack the one that does."
        raise StudyError(message, request.path)
    return first


def read_tables(
    files: DataFiles,
    names: Sequence[str],
    source: Source,
    path: KeyPath,
    expected: Collection[str],
    records: bool = True,
) -> list[DataTable]:
    """Return a table for each of several files. With `records`, long ones are read in bulk, column by column."""
    request = _Request(source, path, set(map(loose, expected)), records)
    tables = [table for name in names for table in _tables(files, name, request)]
    for table in tables:
        table.is_one_of_several = len(tables) > 1
    return tables


def _tables(files: DataFiles, name: str, request: _Request) -> list[DataTable]:
    """Return the table of a file, or one for each member of an archive that has as many of the headings as any."""
    content = files.read(name, request.path)
    with _naming(f"'{name}'", request.path):
        inside = archives.members(content)
    if inside is None:
        return [_table(f"'{name}'", content, request)]
    fits = {member: _fit(packed, request) for member, packed in inside.items()}
    if not any(fits.values()):
        message = f"'{name}' holds no table with these columns, but {listed(inside) or 'nothing'}."
        raise StudyError(message, request.path)
    best = [member for member, fit in fits.items() if fit == max(fits.values())]
    return [_table(f"'{name}', member '{member}'", inside[member], request) for member in best]


@contextlib.contextmanager
def _naming(name: str, path: KeyPath) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        place = f"{name}, row {error.line}" if error.line else name
        raise StudyError(f"{place}: {error.message}", path) from None


def _fit(content: bytes, request: _Request) -> int:
    try:
        head = bulk.head(published.as_table(content, request.wanted).content, request.source)
        return 1 + _chosen_header(grids(head, request.source), request).matches
    except StudyError:
        return 0


def _table(name: str, content: bytes, request: _Request) -> DataTable:
    with _naming(name, request.path):
        plain = published.as_table(content, request.wanted)
    is_large = request.records and len(plain.content) > bulk.LARGE and not is_workbook(plain.content)
    table = (_in_bulk(name + plain.name, plain.content, request) if is_large else None) or _row_by_row(
        name + plain.name, plain.content, request
    )
    table.in_tenths = plain.in_tenths
    return table


def _empty_table(name: str, header: _Header, request: _Request) -> DataTable:
    sheet = f", sheet '{header.grid.sheet}'" if header.grid.sheet else ""
    source = request.source
    return DataTable(name + sheet, request.path, header.grid, source.decimal, header.cells, header_number=header.number)


def _row_by_row(name: str, content: bytes, request: _Request) -> DataTable:
    with _naming(name, request.path):
        header = _chosen_header(grids(content, request.source), request)
        rows = [row for row in header.grid.rows() if row[0] > header.number]
    table = _empty_table(name, header, request)
    body.fill(table, rows, request.records, request.source.named_cells)
    return table


def _in_bulk(name: str, content: bytes, request: _Request) -> DataTable | None:
    """Return a long table whose columns pandas will read, or None if its rows need to be read one by one."""
    with _naming(name, request.path):
        text = bulk.plain(content, request.source)
        header = _chosen_header(grids(bulk.head(content, request.source), request.source), request)
        if (lines := bulk.Lines.of(*text, str(header.grid.separator), header.number)) is None:
            return None
        rows = lines.telling()
    table = _empty_table(name, header, request)
    try:
        body.fill(table, rows, request.records, request.source.named_cells)
    except StudyError:
        if not table.has_short_rows or len(content) > limits.FILE_BYTES:
            raise
    return None if table.has_short_rows else bulk.BulkTable.of(table, lines, [number for number, _ in rows])


def _chosen_header(candidates: Sequence[Grid], request: _Request) -> _Header:
    if request.along_rows and (header := _header_of_levels(candidates)):
        return header
    if request.along_rows:
        raise StudyError("It has no row of levels. Put the name of each column above its values.")
    try:
        return _best_header(candidates, request.wanted)
    except StudyError:
        # A preview looks for no heading, and shows curves along rows as they stand.
        if request.wanted or not (header := _header_of_levels(candidates)):
            raise
        return header


def _header_of_levels(candidates: Sequence[Grid]) -> _Header | None:
    found = []
    for grid in candidates:
        with contextlib.suppress(StudyError):  # Under a wrong separator, quotes do not pair up.
            if row := across.header_of(grid):
                count = len(row[1]) - across.first_level(row[1])
                found.append(_Header(grid, row[0], list(map(as_text, row[1])), count, (True, True, count), True))
    if len(sheets := [header.grid.sheet for header in found if header.grid.sheet]) > 1:
        raise StudyError(f"The table may be on any of the sheets {listed(sheets)}. Name one as 'sheet' beside 'file'.")
    # Commas come second, since they also split levels that are written with decimal commas.
    return max(found, key=lambda header: (header.grid.separator not in (",", " "), header.matches), default=None)


def _best_header(candidates: Sequence[Grid], expected: set[str]) -> _Header:
    for depth in _ROWS_ABOVE_HEADER:
        headers, faults = [], []
        for grid in candidates:
            try:
                headers += _header(grid, expected, depth)
            except StudyError as error:  # Under a wrong separator, quotes do not pair up.
                faults.append(error)
        if any(candidate.matches and candidate.followed for candidate in headers):
            break
    if faults and not any(candidate.matches for candidate in headers):
        raise faults[0]
    if not headers:
        raise StudyError("It has no row of headings. Put the name of each column above its values.")
    # Spaces separate columns only where nothing else does, or a title's words would pass for headings.
    best = max(
        headers,
        key=lambda candidate: (
            candidate.matches > 0,
            candidate.fit[0],
            candidate.grid.separator != " ",
            candidate.matches,
            candidate.fit,
        ),
    )
    rivals = [
        candidate.grid.sheet for candidate in headers if candidate.grid.sheet and candidate.matches == best.matches
    ]
    if len(rivals) > 1:
        raise StudyError(f"The table may be on any of the sheets {listed(rivals)}. Name one as 'sheet' beside 'file'.")
    return best


def _header(grid: Grid, expected: set[str], depth: int) -> list[_Header]:
    """Return the likeliest header among the first rows of a grid, in a list that is empty if there is none."""
    top = list(itertools.islice(grid.rows(), depth))
    found = []
    for position, (number, cells) in enumerate(top):
        headings = [" ".join(as_text(cell).split()) for cell in cells]
        if grid.separator == " " and headings[0] == "#":
            del headings[0]
        headings[:1] = [heading.lstrip("# ") for heading in headings[:1]]
        headings = _told_apart(headings, top[position - 1][1] if position else ())
        matches = len(expected.intersection(map(loose, filter(None, headings))))
        data = sum(map(is_datum, cells))
        # Years may head columns, in a row that has every heading that the study looks for.
        if data and matches <= data and not (matches == len(expected) > 1 and not is_datum(cells[0])):
            continue
        below = [row for _, row in top[position + 1 : position + 3] if any(map(is_datum, row))]
        aligned = any(len(row) <= len(headings) for row in below)
        fit = bool(below), aligned, sum(map(bool, headings))
        followed = all(
            2 * sum(map(is_datum, row)) >= min(len(row), 3) for _, row in top[max(position + 1, len(top) - 3) :]
        )
        found.append(_Header(grid, number, headings, matches, fit, followed))
    return [max(found, key=lambda candidate: (candidate.matches, candidate.fit))] if found else []


def _told_apart(headings: list[str], above: Sequence[Cell]) -> list[str]:
    """Add to repeated headings what stands above them, as where the WHO repeats `Male` below each year."""
    counts = Counter(filter(None, headings))
    if len(above) < len(headings) or max(counts.values(), default=0) < 2:
        return headings
    joined = [
        f"{text} {as_text(top)}".strip() if counts[text] > 1 else text
        for text, top in zip(headings, above, strict=False)
    ]
    return joined if len(set(filter(None, joined))) == counts.total() else headings
