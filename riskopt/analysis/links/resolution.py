"""This module puts the values that a study takes from others in their places."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from riskopt.analysis.links.axes import TakenAxis
from riskopt.analysis.links.parts import Part
from riskopt.errors import KeyPath, StudyError, dotted
from riskopt.files.document import canonical
from riskopt.immutable import immutable
from riskopt.results.taken import EarlierStudy, Taken
from riskopt.study.links import places
from riskopt.study.links.extending import Extended
from riskopt.study.links.places import BELOW

_OWN_KEYS = ("study", "take", "round_to", BELOW)
_PASSED_ON = "The study '"
_WARNINGS = 20  # So many of one study's warnings are repeated.


@immutable
class Found:
    """This is what one study gives to another: the parts by their paths, and itself after all studies behind it."""

    parts: Mapping[str, Part]
    studies: tuple[EarlierStudy, ...]


Find = Callable[[str, Mapping[str, KeyPath]], Found]
"""This takes the name of a study, and for each path into its result the place that asks for it."""


@immutable
class Resolved:
    """This is a study in which every value stands written out.

    Attributes:
        document: Its data.
        tables: The tables of the axes that were taken, by the names that stand for their files.
        found: What each other study gave, by its name.
        taken: The record of each value.
        warnings: Those of the other studies, and of rows that are left out.
    """

    document: Extended
    tables: Mapping[str, Any]
    found: Mapping[str, Found]
    taken: tuple[Taken, ...]
    warnings: tuple[str, ...]

    @property
    def studies(self) -> tuple[EarlierStudy, ...]:
        """Return all studies behind this one, each once, and each after those that it needs."""
        every: dict[str, EarlierStudy] = {}
        for study in (study for found in self.found.values() for study in found.studies):
            every.setdefault(study.study_hash, study)
        return tuple(every.values())


def resolved(document: Extended, find: Find) -> Resolved:
    """Return a study with each `{study: ..., take: ...}` replaced. `find` asks each other study once for all parts."""
    stated = places.taken(document.data)
    asked: dict[str, dict[str, KeyPath]] = {}
    with document.locating():
        for path, value in stated.items():
            for take in _paths(value, path).values():
                asked.setdefault(value["study"], {}).setdefault(take, _written(path))
        found = {name: find(name, paths) for name, paths in asked.items()}
        filling = _Filling(document.data, found)
        filling.fill(stated)
    warnings = [warning for name, own in found.items() for warning in _passed_on(name, own)]
    # Studies that share an axis all leave out the same rows, which is said once.
    warnings = [text for text in warnings if not text.endswith(tuple(filling.warnings))] + filling.warnings
    whole = replace(document, data=filling.data)
    return Resolved(
        whole, filling.tables, found, tuple(filling.taken[path] for path in stated), (*dict.fromkeys(warnings),)
    )


def _written(path: KeyPath) -> KeyPath:
    return tuple(key for key in path if key != BELOW)


def _is_axis(path: KeyPath) -> bool:
    return len(path) > 1 and path[-2] in ("situations", "sweep") and path[-1] != BELOW


def _paths(value: Mapping[str, Any], path: KeyPath) -> dict[str, str]:
    """Return the paths into the other result by the name that each sets."""
    take = value.get("take")
    if isinstance(take, str) and take.strip():
        return {str(path[-1]): re.sub(r"\[(-?[0-9]+|\*)\]", r".\1", take.strip())}
    if isinstance(take, dict) and take and _is_axis(path) and all(isinstance(item, str) for item in take.values()):
        return take
    raise StudyError(
        "Say which part of that study's result is meant, as in 'take: fits.gumbel.variable'. "
        "`riskopt run --json` shows its keys.",
        (*_written(path), "take"),
    )


def _passed_on(name: str, found: Found) -> list[str]:
    """Return the warnings that bear on the parts of a study, each headed by the study that first gave it."""
    own = list(dict.fromkeys(warning for part in found.parts.values() for warning in part.warnings))
    inherited = [warning for warning in own if warning.startswith(_PASSED_ON)]
    new = [warning for warning in own if not warning.startswith(_PASSED_ON)]
    more = [f"{_PASSED_ON}{name}' has {len(new) - _WARNINGS:,} more warnings. Run it by itself to read them."]
    return (
        inherited + [f"{_PASSED_ON}{name}' warns: {text}" for text in new[:_WARNINGS]] + more * (len(new) > _WARNINGS)
    )


class _Filling:
    """This class replaces the taken values in a study's data, and records them."""

    def __init__(self, data: Any, found: Mapping[str, Found]) -> None:
        self.data, self.found = data, found
        self.words = set(re.findall(r"\w+", "".join(canonical(data))))
        self.axes: list[TakenAxis] = []
        self.tables: dict[str, Any] = {}
        self.taken: dict[KeyPath, Taken] = {}
        self.warnings: list[str] = []

    def fill(self, stated: Mapping[KeyPath, Mapping[str, Any]]) -> None:
        """Replace every value. The axes come last, since values that follow them add to their columns."""
        for path in filter(_is_axis, stated):
            self._begin_axis(path, stated[path])
        of_axes = {axis.path: axis for axis in self.axes}
        for path in (path for path in reversed(list(stated)) if path not in of_axes):
            self._replace(path, places.at(self.data, path))
        for path, axis in of_axes.items():
            table, kept, warnings = axis.table()
            self.tables[name := f"{axis.study} for {dotted(path)}"] = table
            self.warnings += [f"{dotted(path)}: {warning}" for warning in warnings]
            others = {key: item for key, item in places.at(self.data, path).items() if key not in _OWN_KEYS}
            self._put(path, {"file": name, "keep": kept, "missing": [], **others}, f"{len(table):,} rows", "")

    def _parts(self, path: KeyPath, value: Mapping[str, Any]) -> dict[str, Part]:
        parts = {name: self.found[value["study"]].parts[take] for name, take in _paths(value, path).items()}
        if (step := value.get("round_to")) is None:
            return parts
        if isinstance(step, bool) or not isinstance(step, float | int) or not 1e-300 < step < 1e300:
            raise StudyError("Give a step above 0, such as 0.1.", (*_written(path), "round_to"))
        return {name: replace(part, value=_rounded(part.value, step)) for name, part in parts.items()}

    def _begin_axis(self, path: KeyPath, value: Mapping[str, Any]) -> None:
        parts = self._parts(path, value)
        first = next(iter(parts.values()))
        if len({part.rows_of for part in parts.values()}) > 1 or (
            isinstance(value["take"], dict) and not first.rows_of
        ):
            raise StudyError("Each of these paths must run over the same rows, as 'cells.*.' does.", (*path, "take"))
        if first.rows_of:
            self.axes.append(axis := TakenAxis(path, value["study"], first))
            for name, part in parts.items():
                axis.add(name, part, path, self.words)

    def _replace(self, path: KeyPath, value: Mapping[str, Any]) -> None:
        (part,), place = self._parts(path, value).values(), _written(path)
        is_variable, shown = place[-2:-1] == ("variables",), None

        def stated(item: Any) -> Any:
            if not (isinstance(item, dict) and "variable" in item):
                return item
            return item["variable"] if is_variable else {key: item[key] for key in item if key != "variable"}

        axes = [axis for axis in self.axes if (axis.study, axis.part.rows_of) == (value["study"], part.rows_of)]
        if axes:
            words = set(self.words)
            for axis in axes:  # Each case may have such an axis of its own, and all get the same columns.
                new = replace(axis, path=axes[0].path).follow(
                    [*map(stated, part.value)], str(place[-1]), place, own := set(words)
                )
            self.words |= own
            shown = new
        elif not part.rows_of:
            new = stated(part.value)
        elif place[-2:-1] == ("parameters",) or not all(isinstance(item, float | int) for item in part.value):
            raise StudyError(
                f"This differs among the {len(part.rows):,} {part.rows_of} of that study. Name one, as in "
                f"'{part.rows_of}.0.', or add an axis for all of them under 'situations', as "
                f"'site: {{study: {value['study']}, take: {part.rows_of}}}'.",
                (*place, "take"),
            )
        else:
            new = part.value
        others = {key: item for key, item in value.items() if key not in _OWN_KEYS}
        if isinstance(new, dict):
            new = {key: item for key, item in (value.get(BELOW, {}) | new | others).items() if item is not None}
        elif others:
            message = "A number is taken, so only 'round_to' may stand beside 'study' and 'take'. Remove this."
            raise StudyError(message, (*place, next(iter(others))))
        self._put(path, new, new, part.labels if shown is None else f"each row of {axes[0].path[-1]}")

    def _put(self, path: KeyPath, value: Any, shown: Any, labels: str) -> None:
        old = places.at(self.data, path)
        take = old["take"] if isinstance(old["take"], str) else ", ".join(map(": ".join, old["take"].items()))
        study_hash = self.found[old["study"]].studies[-1].study_hash
        self.taken[path] = Taken(dotted(_written(path)), old["study"], take, labels, json.dumps(shown), study_hash)
        self.data = places.replaced(self.data, {path: value})


def _rounded(value: Any, step: float) -> Any:
    """Return a value in which every number is the nearest multiple of a step."""
    if isinstance(value, dict):
        return {key: _rounded(item, step) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, step) for item in value]
    return float(f"{round(value / step, 0) * step:.14g}") if isinstance(value, float | int) else value
