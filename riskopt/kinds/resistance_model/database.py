"""This module reads a database of tests, with the guards of any laboratory's table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from riskopt.arrays import Array, Mask
from riskopt.errors import StudyError
from riskopt.immutable import immutable
from riskopt.study.layers import Layer
from riskopt.study.names import rows
from riskopt.study.names.columns import pass_on_warnings, whole_table
from riskopt.study.names.samples import censored_rows
from riskopt.study.names.scope import Notes, Scope

if TYPE_CHECKING:
    from riskopt.files.tabular.table import DataTable

FEWEST = 3  # EN 1990 gives fractile factors for an unknown scatter from this many failures on.
KEY = "resistance_model"


@immutable
class Database:
    """These are the tests that can be used. Each array has an entry for every test.

    Attributes:
        inputs: the columns that the formula reads, by its names for them.
        others: the other columns of numbers by heading, with NaN where one has no value.
        groups: the label of each test's group, which is empty without `by`.
    """

    table: DataTable
    measured: Array
    censored: Mask
    inputs: Mapping[str, Array]
    others: Mapping[str, Array]
    groups: Sequence[str]


def read_database(cell: Layer, notes: Notes, names: Sequence[str], all_names: Sequence[str]) -> Database:
    """Return the tests that have a result and a value for each of the `names`. The formula reads `all_names`."""
    from riskopt.files.tabular import codes, flags, summaries

    stated, keys = cell.get(KEY), (KEY, "data")
    scope = Scope([cell], np.zeros(1, dtype=np.intp), None, str, notes)
    ((_, meanings),), _ = rows.by_situation(scope, keys, scope.every)
    table = whole_table(cell, keys, [stated.measured, *names, *[stated.by] * bool(stated.by)])
    result = table.column(stated.measured, cell.place(KEY, "measured"))
    read = [result, *(table.column(name, cell.place(KEY, "predicted")) for name in names)]
    if result in read[1:]:
        message = f"This reads '{stated.measured}', the column that it should predict. Correct it."
        raise cell.error(message, KEY, "predicted")
    for name in (name for name in all_names if name in cell.spec.parameters):
        if (column := table.find(name)) is not None and table.header[column].startswith(name):
            raise cell.error(f"{table.name} has a column '{name}' too. Rename or remove this.", "parameters", name)
    by = [table.column(stated.by, cell.place(KEY, "by"))] if stated.by else []

    table = rows.picked(table, stated.data, cell.place(*keys), meanings)
    table = summaries.leave_out(table, result, stated.data.missing or ())
    values = np.array([codes.numbers_without_codes(table, column, stated.data.missing) for column in read])
    complete = ~np.isnan(values).any(axis=0)
    if not complete.all():
        lost = np.flatnonzero(~complete)
        column = read[int(np.isnan(values[:, lost[0]]).argmax())]
        table.warnings.append(
            f"Tests that lack a value, as in {table.place(None, column)}, are left out: {table.some_rows(lost)}."
        )
    table, values = table.subset(np.flatnonzero(complete)), values[:, complete]
    for row in np.flatnonzero(values[0] <= 0)[:1].tolist():
        message = f"A resistance of {values[0, row]:g} is not above 0. Correct it, or drop the row with 'leave_out'."
        raise table.error(message, row, result)
    censored = np.zeros(len(table), dtype=bool)
    if stated.censored and len(table):
        censored = censored_rows(table, stated.censored, cell.place(KEY, "censored"), meanings, notes.warnings)
    if (failures := int((~censored).sum())) < FEWEST:
        raise table.error(f"The scatter needs at least {FEWEST} tests that failed, and there are {failures}. Add more.")
    picking = rows.columns_read(table, stated.data)
    table.warnings += flags.unread_in_tests(table.subset(np.flatnonzero(~censored)), [*read, *by, *picking])
    pass_on_warnings(table, notes.warnings)

    others, flagging = {}, [table.find(heading) for heading in (stated.censored.headings if stated.censored else ())]
    for column, heading in enumerate(table.header):
        if heading and column not in (*read, *flagging):
            with suppress(StudyError):  # A column of text has no trend.
                others[heading] = codes.numbers_without_codes(table, column, stated.data.missing)
    others = {heading: column for heading, column in others.items() if np.isfinite(column).any()}
    groups = [label or "(blank)" for label in table.texts(by[0])] if by else []
    return Database(table, values[0], censored, dict(zip(names, values[1:], strict=True)), others, groups)
