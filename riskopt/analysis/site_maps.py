"""This module gathers the values of a result that its maps show."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from riskopt.errors import listed
from riskopt.immutable import immutable
from riskopt.results.base import Labels, Result, Summary, SweepResult
from riskopt.results.sites import Kept, NoPartError, SiteMap, label_text, of_each
from riskopt.study.cases.situations import describe_labels
from riskopt.study.keys.maps import Map

_EAST = re.compile(r"lon|long|lng|longitude|easting|east|x", re.IGNORECASE)
_NORTH = re.compile(r"lat|latitude|northing|north|y", re.IGNORECASE)
_CASES = 6  # Other axes with more combinations than this are combined into one map.
_COMBINED = {"min": "least", "max": "greatest", "mean": "mean"}


@immutable
class _Row:
    """This is a situation or a cell that keeps columns of a table."""

    labels: Labels
    kept: Kept
    record: Any


def maps(
    result: Result, asked: Sequence[Map], headline: tuple[str, Sequence[float | None]] | None
) -> tuple[tuple[SiteMap, ...], list[str]]:
    """Return the maps of a result, and a warning for each that cannot be drawn. A run is never lost to a map.

    Args:
        result: The result of a whole study.
        asked: The maps that the study states. Without any, there is one if coordinates are kept.
        headline: Of a sweep, the name of its main number and its value in each cell.
    """
    cells = result.cells if isinstance(result, SweepResult) else ()
    of_cells = [_Row(cell.labels, cell.kept, cell) for cell in cells if cell.kept]
    parts = [(cell.labels, cell.kept, cell.result) for cell in cells] or [({}, {}, result)]
    of_situations = [
        _Row({**labels, **_labels(situation)}, {**kept, **situation.kept}, situation)
        for labels, kept, part in parts
        for situation in getattr(part, "situations", ())
        if hasattr(situation, "kept") and (kept or situation.kept)
    ]
    found: list[SiteMap] = []
    warnings = []
    for position, stated in enumerate(asked):
        try:
            found += _maps_of(stated, *_values(stated.value, of_cells, of_situations))
        except NoPartError as error:
            warnings.append(f"maps[{position}]: it is not drawn. {error}")
    if not asked and (rows := of_cells or of_situations) and all(_coordinates(Map(value=""), rows)):
        if of_cells and headline:
            found += _maps_of(Map(value=headline[0]), rows, headline[1])
        elif not of_cells and hasattr(rows[0].record, "mapped"):  # Such a record names its own maps, by their key.
            for key, title in rows[0].record.mapped.items():
                found += _maps_of(Map(value=key, title=title), rows, [getattr(row.record, key) for row in rows])
        elif not of_cells:
            found += _maps_of(*_default(rows))
    for stated in asked or [Map(value="")]:
        warnings += _without_place(stated, of_cells or of_situations)
    return tuple(found), list(dict.fromkeys(warnings))


def _labels(situation: Any) -> Labels:
    """Return the labels of a situation, for which the name stands where it is one structure of a stock."""
    return {"structure": situation.structure} if hasattr(situation, "structure") else dict(situation.labels)


def _without_place(stated: Map, rows: list[_Row]) -> list[str]:
    """Return a warning if a map leaves rows out because their coordinates are no numbers."""
    x, y = _coordinates(stated, rows) if rows else (None, None)
    if x is None or y is None:
        return []
    lacking = [row for row in rows if not all(isinstance(row.kept.get(name), float) for name in (x, y))]
    names = listed(dict.fromkeys(describe_labels(row.labels) for row in lacking), 3)
    return [f"No map shows {names}. Fill in '{x}' and '{y}', and keep those columns to numbers."] * bool(lacking)


def _default(rows: list[_Row]) -> tuple[Map, list[_Row], list[Any]]:
    """Return the map of the index, or of the size where every site is sized for the same index."""
    indices = [row.record.beta for row in rows]
    known = [index for index in indices if index is not None]
    if rows[0].record.design and known and max(known) - min(known) < 0.01:
        size = next(iter(rows[0].record.design))
        return Map(value=f"design.{size}", title=f"size {size}"), rows, [row.record.design.get(size) for row in rows]
    return Map(value="beta", title="reliability index"), rows, indices


def _values(path: str, of_cells: list[_Row], of_situations: list[_Row]) -> tuple[list[_Row], list[Any]]:
    """Return the rows that have a number at a path, and those numbers. A situation is asked before its cell."""
    failure = NoPartError("No situation or cell keeps coordinates. List their columns as 'keep' beside the 'file'.")
    for rows in filter(None, (of_situations, of_cells)):
        try:
            values = of_each([row.record for row in rows], re.sub(r"^(cells|situations)\.(\*\.)?", "", path))
        except NoPartError as error:
            failure = error
            continue
        values = [value.mean if isinstance(value, Summary) else value for value in values]
        if all(isinstance(value, float | int | None) for value in values):
            return rows, values
        failure = NoPartError(f"'{path}' is not one number. Name a part of it.")
    raise failure


def _coordinates(stated: Map, rows: list[_Row]) -> tuple[str | None, str | None]:
    columns = list(rows[0].kept)
    x, y = (
        next((name for name in columns if (name == own if own else usual.fullmatch(name))), None)
        for own, usual in ((stated.x, _EAST), (stated.y, _NORTH))
    )
    return x, y


def _maps_of(stated: Map, rows: list[_Row], values: Sequence[float | None]) -> Iterator[SiteMap]:
    """Yield one map for each combination of the axes that vary at a site, or one that combines them."""
    x, y = _coordinates(stated, rows)
    if x is None or y is None:
        raise NoPartError(f"Name its coordinates as 'x' and 'y', among the kept columns: {listed(rows[0].kept)}.")
    sites: dict[tuple[Any, ...], list[int]] = {}
    for position, row in enumerate(rows):
        if isinstance(row.kept.get(x), float) and isinstance(row.kept.get(y), float):
            sites.setdefault((row.kept[x], row.kept[y]), []).append(position)
    axes = list(dict.fromkeys(axis for row in rows for axis in row.labels))
    # Two stations may share a place, so an axis is another one only if it varies at most places.
    others = [
        axis
        for axis in axes
        if 2 * sum(len({rows[at].labels.get(axis) for at in own}) > 1 for own in sites.values()) > len(sites)
    ]
    how = stated.of_several or ("min" if "beta" in stated.value else "max")
    several = bool(others) and (
        stated.of_several is not None or len({tuple(map(row.labels.get, others)) for row in rows}) > _CASES
    )
    cases: dict[str, dict[tuple[Any, ...], list[int]]] = {}
    for place, own in sites.items():
        for at in own:
            labels = rows[at].labels
            name = ", ".join(label_text(label) for axis, label in labels.items() if axis not in others)
            case = describe_labels({axis: labels[axis] for axis in others if axis in labels})
            case = f"the {_COMBINED[how]} over {' and '.join(map(repr, others))}" if several else case
            cases.setdefault(case, {}).setdefault((name, *place), []).append(at)

    def combined(own: list[int]) -> float | None:
        known = {at: value for at in own if (value := values[at]) is not None}
        weights = [getattr(rows[at].record, "weight", 1.0) for at in known]
        if known and how == "mean":
            return float(np.average(list(known.values()), weights=weights if any(weights) else None))
        return (min if how == "min" else max)(known.values(), default=None)

    for case, members in cases.items():
        names, east, north = zip(*members, strict=True)
        yield SiteMap(
            stated.title or stated.value, case, x, y, names, east, north, tuple(map(combined, members.values()))
        )
