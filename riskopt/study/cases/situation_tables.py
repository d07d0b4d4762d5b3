"""The table of a `{file: ...}` axis: one situation a row, one parameter a column."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from riskopt.arrays import Array, Rows
from riskopt.errors import KeyPath, StudyError, listed, nearest
from riskopt.files.data_files import DataFiles
from riskopt.files.decoding import code_page_warning
from riskopt.files.tabular import codes, numbers
from riskopt.files.tabular.reading import read_table
from riskopt.files.tabular.table import DataTable, as_text, bare, loose
from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.study.keys.schema import FileAxis, SituationTable
from riskopt.study.names import rows

_LEVEL = re.compile(r"(poe-)?[0-9.]+([eE][-+]?[0-9]+)?")


@immutable
class Names:
    read: set[str]  # by a formula
    parameters: set[str]
    others: set[str]  # variables, axes and sizes
    open_ended: bool  # whether a Python function or a tree may read further ones
    picking: set[str]  # the words by which the rows of data files are picked


def read_situations(
    files: DataFiles, axis: FileAxis, path: KeyPath, names: Names, meanings: rows.Meanings | None
) -> tuple[SituationTable, list[str]]:
    """Return the table of an axis, and its warnings.

    Args:
        files: the study's files.
        axis: the axis.
        path: its place in the study.
        names: the names that its columns may set.
        meanings: the values of the parameters by which its rows are picked. With None, the table gets no rows yet.
    """
    if (known := (path, "situations")) not in files.parsed:
        expected = {"weight", "label", *names.read, *names.parameters, *names.picking, *rows.headings(axis)}
        expected |= {*axis.keep, *filter(None, [axis.label])}
        files.parsed[known] = files.tables.get(axis.file) or _whole_table(files, axis, path, expected)
    whole: DataTable = files.parsed[known]
    table = whole.subset(np.arange(0)) if meanings is None else rows.picked(whole, axis, path, meanings)
    label = table.column(axis.label, (*path, "label")) if axis.label else table.find("label")
    kept = {heading: table.column(heading, (*path, "keep")) for heading in axis.keep}
    weight = None if table.find("weight") in kept.values() else table.find("weight")
    if weight is not None and "weight" in names.read - names.others:
        raise table.error(
            "This column weights the rows, so no formula can read it. Rename the parameter.", None, weight
        )
    columns: dict[str, int] = {}
    texts: dict[str, tuple[str, ...]] = {}
    unused, picking = [], rows.columns_read(whole, axis)
    for column, heading in enumerate(table.header):
        is_read = bare(heading) in names.read - names.others and heading != "label"
        is_only_passed_on = column in (label, *kept.values()) and not is_read
        if bare(heading) in names.picking - names.read and column not in picking:
            texts[bare(heading)] = tuple(table.texts(column))
        elif column == weight or is_only_passed_on or not any(cell != "" for cell in (heading, *whole.cells(column))):
            continue
        elif axis.file in files.tables and not is_read:
            continue  # Another study's result offers more than most studies read.
        elif (name := _parameter(whole, column, names)) is None or (column in picking and name not in names.read):
            # In a table of hazard curves, the levels head the columns that a variable reads.
            unused += [heading] * (column not in picking and not (names.picking and _LEVEL.fullmatch(heading)))
        elif columns.setdefault(name, column) != column:
            message = f"It sets '{name}', as does the column '{table.header[columns[name]]}'. Rename or remove one."
            raise table.error(message, None, column)
    if unused:
        table.warnings.append(_unused(table, unused, {"weight", "label", *names.read} - names.others - set(columns)))
    if not (columns or texts or (label is not None and path[-1] in names.picking)):
        raise table.error(f"No formula reads any of its columns ({listed(table.header)}). Name them like parameters.")
    label = table.find(next(iter(texts))) if label is None and texts else label
    labels = None if label is None else _labels(table, label)
    values = {name: table.numbers(column, codes=axis.missing) for name, column in columns.items()}
    for name, column in columns.items() if axis.missing is None else ():
        codes.warn_of_any(table, column, values[name])
    weights = _weights(table, weight) if len(table) else None
    passed_on = {heading: kept_cells(table, column) for heading, column in kept.items()}
    return SituationTable(values, weights, labels, texts, passed_on), table.warnings


def _whole_table(files: DataFiles, axis: FileAxis, path: KeyPath, expected: set[str]) -> DataTable:
    """Return the table of an axis, which may be a file of hazard curves whose header is mostly levels."""
    named = [*axis.keep, *filter(None, [axis.label])]
    if named:
        with contextlib.suppress(StudyError):
            table = read_table(files, axis, path, named, along_rows=True)
            if sum(map(bool, map(_LEVEL.fullmatch, table.header))) > 2 and None not in map(table.find, named):
                return table
    return read_table(files, axis, path, expected)


def kept_cells(table: DataTable, column: int, rows: Rows | None = None) -> tuple[str | float | None, ...]:
    """Return a column that is only passed on, or some rows of it: as numbers if all its cells are, and else as text.

    An empty cell is None. A code such as 01001 stays text, which keeps its zeros.
    """
    cells, which = table.distinct(column)
    texts, picked = [as_text(cell) for cell in cells], slice(None) if rows is None else rows
    if not any(re.fullmatch("0[0-9]+", text) for text in texts):
        try:
            values = table.numbers(column, complete=False)[picked]
        except StudyError:
            if all(numbers.readings(text) or numbers.is_missing(text) for text in texts):
                raise  # They are numbers whose decimal mark is in doubt.
        else:
            return tuple(None if value != value else value for value in values.tolist())
    return tuple(texts[position] or None for position in which[picked].tolist())


def _parameter(table: DataTable, column: int, names: Names) -> str | None:
    """Return the parameter that a column sets, if any. Another letter case counts only where it can mean one name."""
    heading, known = bare(table.header[column]), names.read | names.parameters
    if heading in known | names.others:
        return heading
    spelled = set(map(bare, table.header))
    matches = sorted(name for name in known - names.others - spelled if heading and loose(name) == loose(heading))
    if len(matches) > 1:
        raise table.error(f"It may mean {' or '.join(matches)}. Spell it as the formulas do.", None, column)
    if matches:
        return matches[0]
    numeric = names.open_ended and parser.NAME.fullmatch(heading) and table.is_numeric(column)
    return heading if numeric else None


def _unused(table: DataTable, headings: list[str], wanted: Collection[str]) -> str:
    named = listed(f"'{heading}'" if heading else "without a heading" for heading in headings)
    match = next(filter(None, (nearest(heading, wanted) for heading in headings)), None)
    remedy = f" Did you mean '{match}'?" if match else ""
    return f"{table.name}: no formula reads the column {named}, so it changes nothing.{remedy}"


def _labels(table: DataTable, column: int) -> tuple[str, ...]:
    """Return the labels, each made unique, because a result names a row by its label."""
    texts = [" ".join(text.split()) for text in table.texts(column)]
    if table.grid.guessed_code_page and (foreign := next((text for text in texts if not text.isascii()), None)):
        table.warnings.append(f"{table.name}: {code_page_warning(foreign)} or state its 'encoding'.")
    counts = Counter(texts)
    return tuple(
        f"row {number}" if not text else text if counts[text] == 1 else f"{text} (row {number})"
        for text, number in zip(texts, table.row_numbers, strict=True)
    )


def _weights(table: DataTable, column: int | None) -> Array | None:
    if column is None:
        return None
    table.header[column] = bare(table.header[column])  # weights are normalised, so percent or not is all one
    weights = table.numbers(column)
    if (weights < 0).any():
        raise table.error("A weight cannot be negative. Give 0 or more.", int(np.argmax(weights < 0)), column)
    if not weights.any():
        raise table.error("All weights are 0. Make at least one positive.", None, column)
    weights /= weights.max()
    return np.asarray(weights / weights.sum())
