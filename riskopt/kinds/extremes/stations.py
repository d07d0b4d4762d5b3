"""Divides the records of many stations, so that each station is a cell of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskopt.errors import StudyError, listed
from riskopt.immutable import immutable
from riskopt.kinds.extremes.records import Records, each_once, read_records
from riskopt.kinds.extremes.section import Extremes, RecordsFile
from riskopt.results.sites import Kept
from riskopt.study.cases.file_axes import meanings_in
from riskopt.study.cases.situation_tables import kept_cells
from riskopt.study.layers import Layer
from riskopt.study.names import rows
from riskopt.study.names.columns import whole_table
from riskopt.study.names.scope import Notes

_MOST = 50_000  # A study may have this many stations.


@immutable
class Stations:
    """This holds the records of all stations, and by each station's name its own rows, in the file's order."""

    records: Records
    rows: Mapping[str, np.ndarray]

    def of(self, name: str) -> Records:
        """Return the records of one station, whose messages still name the rows of its files."""
        own, whole = self.rows[name], self.records
        ends = np.cumsum([0, *map(len, whole.tables)])
        parts = np.split(own, np.searchsorted(own, ends[1:-1]))
        tables = [
            table.subset(part - start)
            for table, part, start in zip(whole.tables, parts, ends, strict=False)
            if part.size
        ]
        arrays = {key: getattr(whole, key) for key in ("values", "half_widths", "years", "moments")}
        picked = {key: array[own] for key, array in arrays.items() if array is not None}
        return each_once(replace(whole, **picked, tables=tables, left_out=Counter(), stations=None))


def stations_in(cell: Layer, stated: Extremes, notes: Notes) -> Stations:
    """Return the stations of a study with `by`. All its cells share one reading."""
    records = read_records(cell, stated, notes)
    if (key := ("stations", id(records))) not in cell.files.parsed:
        assert records.stations is not None
        positions = {name: position for position, name in enumerate(records.kept)}
        which = np.concatenate(
            [
                np.array([positions.get(name, -1) for name in names], dtype=np.intp)[own]
                for names, own in records.stations
            ]
        )
        groups = np.split(
            np.argsort(which, kind="stable"), np.cumsum(np.bincount(which, minlength=len(positions)))[:-1]
        )
        cell.files.parsed[key] = Stations(records, dict(zip(positions, groups, strict=True)))
    found: Stations = cell.files.parsed[key]
    return found


def cells(cell: Layer, notes: Notes) -> list[Layer]:
    """Return a cell for each station, or the cell itself if the study has no `by`."""
    stated = cell.spec.section("extremes", Extremes)
    if stated is None or stated.by is None:
        for key in ("keep", "sites"):
            if stated and getattr(stated, key):
                raise cell.error(
                    "This describes many stations. Name the column of their names as 'by'.", "extremes", key
                )
        return [cell]
    if not isinstance(stated.data, RecordsFile):
        raise cell.error("This names a column, so the records must come from a 'file'. Or remove it.", "extremes", "by")
    if stated.by in cell.labels:
        raise cell.error("An axis of 'sweep' has this name too. Rename that axis.", "extremes", "by")
    kept = stations_in(cell, stated, notes).records.kept
    if not 0 < len(kept) <= _MOST:
        message = f"This gives {len(kept):,} stations, but from 1 to {_MOST:,} are fitted. Check it, and 'only'."
        raise cell.error(message, "extremes", "by")
    if stated.sites:
        kept = _from_list(cell, stated, list(kept), notes)
    return [
        replace(cell, labels={**cell.labels, stated.by: name}, kept={**cell.kept, **own}) for name, own in kept.items()
    ]


def _from_list(cell: Layer, stated: Extremes, names: list[str], notes: Notes) -> dict[str, Kept]:
    """Return the kept columns of each station from the table of `sites`."""
    keys, place = ("extremes", "sites"), cell.place("extremes", "sites")
    if not stated.keep:
        raise StudyError("Name the columns of this table that are passed on, as 'keep' beside 'by'.", place)
    table = whole_table(cell, keys, [str(stated.by), *stated.keep])
    table = rows.picked(table, cell.get(*keys), place, meanings_in(cell, keys, notes))
    column = table.column(str(stated.by), place)
    columns = {name: kept_cells(table, table.column(name, cell.place("extremes", "keep"))) for name in stated.keep}
    found: dict[str, Kept] = {}
    for row, name in enumerate(table.texts(column)):
        own = {heading: values[row] for heading, values in columns.items()}
        if found.setdefault(_plain(name), own) != own:
            raise table.error("This station is listed before with other values. Keep one row.", row, column)
    if lacking := [name for name in names if _plain(name) not in found]:
        notes.warnings[place] = f"{table.name} does not list {listed(lacking)}, so no map can show them."
    return {name: found.get(_plain(name), dict.fromkeys(columns)) for name in names}


def _plain(name: str) -> str:
    """Return a station's name as it is compared, where 00260 is 260."""
    return name.lstrip("0") if name.isdecimal() else " ".join(name.casefold().split())
