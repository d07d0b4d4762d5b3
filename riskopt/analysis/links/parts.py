"""This module picks the parts of a result that another study takes, as plain data."""

from __future__ import annotations

from typing import Any

from riskopt.errors import StudyError
from riskopt.files.document import Document
from riskopt.immutable import immutable
from riskopt.results.base import Cell, Result, Summary, SweepResult
from riskopt.results.sites import NoPartError, label_text, members, of_each, part_of
from riskopt.study.cases.situations import describe_labels


@immutable
class Part:
    """This is a part of a result: one value, or one for each of its cells or situations.

    Attributes:
        value: The value, or the list of them, in which None marks a row that has none.
        warnings: The warnings that bear on it.
        labels: The cell or the situation in which one value lies.
        rows_of: The path of the list whose entries are the rows, or an empty text for one value.
        rows: The label and the kept columns of each row.
    """

    value: Any
    warnings: tuple[str, ...]
    labels: str = ""
    rows_of: str = ""
    rows: tuple[tuple[str, dict[str, Any]], ...] = ()


def picked(result: Result, path: str) -> Part:
    """Return the part of a result at a path. Of a sweep, a path that names no cell is that of every cell.

    Raises:
        NoPartError: The result has no such part, or it is nothing that a study can state.
    """
    if isinstance(result, SweepResult) and path.partition(".")[0] != "cells":
        path = f"cells.*.{path}".removesuffix(".")
    head, star, rest = f"{path}.".partition(".*.")
    value = part_of(result, head.removesuffix("."))
    if star or (isinstance(value, tuple) and value and hasattr(value[0], "labels")):
        return _of_rows(result, head.removesuffix("."), value, rest.removesuffix("."))
    if value is None:
        raise NoPartError(f"'{path}' has no value there. Run that study by itself, and read its warnings.")
    labels: dict[str, Any] = {}
    warnings, steps = result.warnings, path.split(".")
    for end in range(1, len(steps)):
        try:
            entry = part_of(result, ".".join(steps[:end]))
        except NoPartError:
            continue  # The point lies within a label.
        labels |= dict(getattr(entry, "labels", {}))
        warnings = entry.result.warnings if isinstance(entry, Cell) else warnings
    return Part(_stated(value, path), warnings, describe_labels(labels))


def _of_rows(result: Result, head: str, entries: Any, path: str) -> Part:
    if not isinstance(entries, tuple) or "*" in path.split("."):
        raise NoPartError("A path may hold one *, which follows a list such as 'cells' or 'situations'.")
    if path:
        values = [_stated(value, path) for value in of_each(entries, path)]
    else:
        values = [None if getattr(getattr(entry, "result", None), "not_fitted", None) else {} for entry in entries]
    rows = tuple(
        (
            ", ".join(map(label_text, getattr(entry, "labels", {}).values())) or str(row),
            dict(getattr(entry, "kept", {})),
        )
        for row, entry in enumerate(entries, 1)
    )
    return Part(values, result.warnings, "", head, rows)


def _stated(value: Any, path: str) -> Any:
    """Return a part as a study would state it: a number, a variable, a list of numbers, or numbers by name."""
    if isinstance(value, Summary):
        if value.min != value.max:
            raise NoPartError(f"'{path}' differs among the situations. Add '.mean', '.min' or '.max'.")
        return value.mean
    if isinstance(value, str) and path.rpartition(".")[2] == "variable":
        try:
            (variable,) = Document.parse(value).data.values()
        except (StudyError, AttributeError, ValueError):
            return value
        return variable
    if (entries := members(value)) is not None:
        numbers = {name: item for name, item in entries.items() if isinstance(item, float | int)}
        if isinstance(entries.get("variable"), str):
            numbers["variable"] = _stated(entries["variable"], "variable")
        if not numbers:
            raise NoPartError(f"'{path}' holds no number itself. Go on with one of: {', '.join(entries)}.")
        return numbers
    if isinstance(value, tuple | list):
        if not all(isinstance(item, float | int) for item in value):
            raise NoPartError(f"'{path}' is no list of numbers. Go on with a position from 0, or with *.")
        return list(value)
    if not isinstance(value, float | int | str | None):
        raise NoPartError(f"'{path}' is nothing that a study can state. Name a number, a variable or an axis.")
    return value
