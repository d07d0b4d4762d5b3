"""This module varies one number of a study, for `sensitivity`, and checks the numbers that its `form` offers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from riskopt.errors import listed, suggest
from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.study.cases.situations import leaves_of
from riskopt.study.keys.fields import Section
from riskopt.study.layers import Layer
from riskopt.study.names.scope import Notes, number


@immutable
class Range:
    """This class holds the range of one number of a cell, with the number's name, its path and its stated value."""

    cell: Layer
    name: str
    keys: tuple[str, ...]
    low: float
    stated: float
    high: float

    def at(self, value: float) -> Layer:
        """Return the cell with the number set to this value. Raise a `StudyError` if its key does not take it."""
        try:
            return replace(self.cell, spec=_changed(self.cell.spec, self.keys, value))
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
            message = f"This key cannot be {value:.6g}. {reason}. Change the range."
            raise self.cell.error(message, "sensitivity", self.name) from None


def ranges(cell: Layer) -> list[Range]:
    """Return the ranges that a cell lists under `sensitivity`, and refuse any that cannot be varied."""
    checked = []
    for name, (low, high) in cell.spec.sensitivity.items():
        if not low <= (stated := _stated_number(cell, "sensitivity", name)) <= high:
            raise cell.error(f"The range must hold the stated value, {stated:.6g}. Widen it.", "sensitivity", name)
        checked.append(varied := Range(cell, name, keys_of(name), low, stated, high))
        varied.at(low), varied.at(high)
    return checked


def check_form(cell: Layer) -> None:
    """Refuse a cell with a number outside the range or the choices that its author allows under `form`."""
    for name, field in cell.spec.form.items():
        stated, keys, caption = _stated_number(cell, "form", name), keys_of(name), field.label or name
        if cell.place(*keys) != keys:
            raise cell.error(
                "The sweep sets this anew, so the form would change nothing. Keep it to one.", "form", name
            )
        if field.range and not field.range[0] <= stated <= field.range[1]:
            span = f"{field.range[0]:g} to {field.range[1]:g} {field.unit}".strip()
            raise cell.error(f"{caption} is {stated:.6g}, but the study is valid only from {span}. Change it.", *keys)
        if field.choices and stated not in field.choices.values():
            choices = listed(f"{value:g} ({label})" for label, value in field.choices.items())
            raise cell.error(f"{caption} is {stated:.6g}. Give one of {choices}.", *keys)


def keys_of(name: str) -> tuple[str, ...]:
    """Return the path of keys for a dotted name, or for the name of a parameter."""
    return tuple(name.split(".")) if "." in name else ("parameters", name)


def _stated_number(cell: Layer, section: str, name: str) -> float:
    """Return the number that a name listed under `section` has. It must be the same in all the cell's situations."""
    keys = keys_of(name)
    if name in cell.axis_of:
        raise cell.error("This is an axis. Let its values read a parameter, and name that.", section, name)
    value = _value_at(cell.spec, keys)
    if not isinstance(value, parser.Formula | float | int) or isinstance(value, bool):
        remedy = "Name a key that holds a number." if "." in name else suggest(name, cell.spec.parameters)
        raise cell.error(f"The study states no number '{name}'. {remedy}", section, name)
    if any(leaf.layer.place(*keys) != cell.place(*keys) for leaf in leaves_of(cell, Notes())):
        raise cell.error("A case sets this anew. Let all cases read one parameter, and name that.", section, name)
    return value if isinstance(value, float | int) else number(cell, Notes(), value, cell.place(*keys))


def _value_at(value: Any, keys: tuple[str, ...]) -> Any:
    for key in keys:
        entries = dict(iter(value)) if isinstance(value, Section) else value
        value = entries.get(key) if isinstance(entries, dict) else None
    return value


def _changed(old: Any, keys: tuple[str, ...], value: float) -> Any:
    """Return a copy of a section or a mapping, with the number at this path of keys replaced."""
    if not keys:
        return value if isinstance(old, float | int) else parser.number(value)
    new = _changed(_value_at(old, keys[:1]), keys[1:], value)
    if isinstance(old, dict):
        return old | {keys[0]: new}
    if isinstance(new, float | int):  # A plain number is checked by its key, and a formula when the model is built.
        new = TypeAdapter(type(old).model_fields[keys[0]].rebuild_annotation()).validate_python(new)
    return old.model_copy(update={keys[0]: new})
