"""This module lays cases over a study, and remembers where in the document each resulting key was written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Any

from riskopt.arrays import Array
from riskopt.errors import KeyPath, StudyError
from riskopt.files.data_files import DataFiles
from riskopt.formula.parser import Formula
from riskopt.immutable import immutable
from riskopt.reliability.solver import Level
from riskopt.study.keys.fields import Section
from riskopt.study.keys.schema import Design, FileAxis, Kinds, Sections, StudyFile
from riskopt.study.surrogates import Surrogates


@immutable
class Question:
    """This class says what a kind of study asks, as far as that changes the model that is built for it.

    Attributes:
        sought: where the analysis seeks an index and picks the size for it, whether it is an element's or the system's.
        by_formulas: whether formulas state the aim. They may read indices, and need no limit state or consequence.
        least_only: whether only the least index of each situation is read, unless there are costs.
        shows_size: whether the size is an answer in itself.
        joins: whether the kind asks how this model fails together with others.
        held: a name that the analysis searches over, and to which the study may give values all the same.
        tried: a sample of values for each name that the analysis searches over.
    """

    sought: Level | None = None
    by_formulas: bool = False
    least_only: bool = False
    shows_size: bool = False
    joins: bool = False
    held: str = ""
    tried: Mapping[str, Array] = field(default_factory=dict, compare=False)


@immutable
class Layer:
    """This class holds a study with some of its cases laid over it.

    Attributes:
        spec: the study's keys, as the cases have changed them.
        files: the data files that the study may read.
        kinds: the kinds of study, by name.
        question: what the kind asks of the model.
        origins: for each key that a case has set, its place in the document.
        labels: the labels of this layer's cell in a sweep, by axis.
        kept: the columns that this cell's rows of tables pass on.
        chosen: the label of each case that is laid over it, by the name of its axis.
        replaced: for each place whose value another axis has replaced, the place of that replacement.
        surrogates: what formulas read in place of the study's programs.
    """

    spec: StudyFile
    files: DataFiles
    kinds: Kinds
    question: Question = Question()
    origins: Mapping[KeyPath, KeyPath] = field(default_factory=dict)
    labels: Mapping[str, str | float] = field(default_factory=dict)
    kept: Mapping[str, str | float | None] = field(default_factory=dict)
    chosen: Mapping[str, str] = field(default_factory=dict)
    replaced: Mapping[KeyPath, KeyPath] = field(default_factory=dict)
    surrogates: Surrogates = field(default_factory=Surrogates, compare=False)

    @cached_property
    def axis_of(self) -> dict[str, str]:
        """Return by parameter the axis of `situations` that sets it: its namesake, or a table with such a column."""
        axes: dict[str, str] = {}
        for parameter, axis in self.spec.axis_parameters():
            if axes.setdefault(parameter, axis) != axis:
                message = f"The axes '{axes[parameter]}' and '{axis}' both set '{parameter}'. Keep it to one."
                raise self.error(message, "situations", axis)
        return axes

    @property
    def is_sized(self) -> bool:
        """Tell whether a designer picks a size, rather than the study stating it."""
        return bool(self.question.sought or self.get("design", "equations") or self.get("design", "beta"))

    def get(self, *keys: str | int) -> Any:
        """Return the value at a path of keys, or None if the study has none there."""
        value: Any = self.spec
        for key in keys:
            if isinstance(value, Section):
                value = getattr(value, str(key), None)
            elif isinstance(value, dict):
                value = value.get(key)
            else:
                value = value[int(key)] if isinstance(value, list | tuple) else None
        return value

    def place(self, *keys: str | int) -> KeyPath:
        """Return the place in the document at which the value for this path of keys was written."""
        keys = tuple("from" if key == "start" and depth == 2 else key for depth, key in enumerate(keys))
        for depth in (2, 1):
            if keys[:depth] in self.origins:
                return (*self.origins[keys[:depth]], *keys[depth:])
        return keys

    def error(self, message: str, *keys: str | int) -> StudyError:
        """Return an error with this message, which points to where the value for these keys was written."""
        return StudyError(message, self.place(*keys))

    def with_parameter(self, name: str, value: Formula, path: KeyPath) -> Layer:
        """Return a layer in which a parameter has this value, which the document states at `path`."""
        spec = self.spec.model_copy(update={"parameters": {**self.spec.parameters, name: value}})
        return self._with(spec, {("parameters", name): path}, path)

    def with_case(self, case: Sections, path: KeyPath, axis: str | None = None) -> Layer:
        """Return this layer with a case laid over it. In each section the case's keys replace their namesakes.

        Args:
            case: the sections that the case states.
            path: the case's place in the document.
            axis: the axis of `situations` to which the case belongs, if any. The case's new axes follow that one.
        """
        for name, case_axis in case.situations.items():
            if isinstance(case_axis, FileAxis) and not case_axis.is_attached:
                message = "A tree reads no data files. List the values here, or make the rows cases."
                raise StudyError(message, (*path, "situations", name, "file"))
        changes: dict[str, Any] = {}
        origins: dict[KeyPath, KeyPath] = {}
        for name in case.model_fields_set - {"weight"}:
            old, new = getattr(self.spec, name, None), getattr(case, name)
            if isinstance(new, dict):
                keys, changes[name] = list(new), {**(old if isinstance(old, dict) else {}), **new}
            elif isinstance(new, Section) and not isinstance(old, str):
                keys, changes[name] = list(new.model_fields_set), _merged(old, new)
            else:
                keys, changes[name] = [], new
            if not (old and name in self.spec.model_fields_set and isinstance(new, dict | Section)):
                origins[name,] = (*path, name)
            origins.update({(name, key): (*path, name, key) for key in keys})
        if axis is not None and case.situations:
            old = list(self.spec.situations)
            after = old.index(axis) + 1
            order = [*old[:after], *(name for name in case.situations if name not in old), *old[after:]]
            changes["situations"] = {name: changes["situations"][name] for name in order}
        layer = self._with(self.spec.model_copy(update=changes), origins, path)
        is_of_an_axis = len(path) > 2 and path[-2] == "cases"
        return replace(layer, chosen={**self.chosen, str(path[-3]): str(path[-1])}) if is_of_an_axis else layer

    def _with(self, spec: StudyFile, origins: Mapping[KeyPath, KeyPath], path: KeyPath) -> Layer:
        """Return a layer with new keys, and record the values that they replace although another axis has set them.

        A value of the study itself, or of a case around `path`, is a default, and so is meant to be replaced.
        """
        replaced = dict(self.replaced)
        for keys in filter(self.origins.__contains__, origins):
            old = self.origins[keys]
            owner = old[: -len(keys)] or old  # This is a case, or else an axis of values.
            if path[: len(owner)] != owner:
                replaced[old] = origins[keys]
        return replace(self, spec=spec, origins={**self.origins, **origins}, replaced=replaced)

    def check_axes(self) -> None:
        """Refuse a parameter that both an axis and a case set, unless that case is the one that holds the axis."""
        for name, axis in self.axis_of.items():
            setter = self.origins.get(("parameters", name))
            if setter is None:
                continue
            case = setter[:-2]
            if not case or self.place("situations", axis)[: len(case)] != case:
                if axis != name:
                    raise StudyError(
                        f"'{name}' is set here, but also by the table of '{axis}'. Keep it to one.", setter
                    )
                raise StudyError(
                    f"'{name}' is set here, but is also an axis of 'situations'. Rename one of them, or fix it for "
                    f"this case alone with 'situations: {{{name}: [value]}}'.",
                    setter,
                )


def _merged(old: Section | None, new: Section) -> Section:
    """Return the old section with the keys that the new one states."""
    if old is None:
        return new
    changes = {key: getattr(new, key) for key in new.model_fields_set}
    if isinstance(new, Design) and (new.equations or new.beta):
        changes |= {"equations": new.equations, "beta": new.beta}  # Either of these replaces the other.
    if isinstance(new, Design) and new.sizes:
        changes |= {"variable": new.variable, "variables": new.variables, "minimise": new.minimise}
        if new.variables and not new.minimise:
            del changes["minimise"]
    return old.model_copy(update=changes)
