"""Fills an input deck or an argument. Nothing but numbers is ever put in."""

from __future__ import annotations

import math
import re

from riskopt.errors import StudyError
from riskopt.formula import parser
from riskopt.formula.expression import constant
from riskopt.immutable import immutable
from riskopt.programs.runs import Point

# Triple braces keep a deck's own, as in {{{E}}}.
_FIELD = re.compile(r"\{\{(?!\{)([^{}\n]*)\}\}")
_FORMAT = re.compile(r"[<>]?[-+ ]?#?0?(?P<width>[0-9]{0,2})(\.[0-9]{1,2})?[eEfFgGd]")
_LOSS = 1e-3  # A format that moves a value by more than this share has changed it.


@immutable
class _Field:
    formula: parser.Formula
    form: str
    line: int

    def filled(self, point: Point) -> str:
        """Return the field's value at a point as text, or raise a ValueError if its format cannot hold the value."""
        value = float(self.formula.build(lambda name: constant(point.get(name, math.pi))).value)
        if not math.isfinite(value):
            raise ValueError(f"'{self.formula.text}' has no value")
        if not self.form:  # This is short enough for the fields of 20 characters that many solvers have.
            return f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else _with_point(f"{value:.12g}")
        text = format(round(value) if self.form.endswith("d") else value, self.form)
        stated = _FORMAT.fullmatch(self.form)
        if stated and stated["width"] and len(text) > int(stated["width"]):
            raise ValueError(f"{text} is wider than its format '{self.form}'")
        if abs(float(text) - value) > _LOSS * abs(value):
            raise ValueError(f"the format '{self.form}' writes {value:.8g} as {text.strip()}")
        return text


def _with_point(text: str) -> str:
    """Return a number's text with a point before its exponent, since some programs cannot read 2e+11."""
    return text if "." in text else text.replace("e", ".0e")


class Template:
    """This is a text with fields such as {{E}}, {{-P}} or {{h/2:10.4e}}."""

    def __init__(self, text: str, place: str | None = None) -> None:
        self.place, self._texts = place, _FIELD.split(text)[::2]
        self._fields = [
            self._field(match[1], text.count("\n", 0, match.start()) + 1) for match in _FIELD.finditer(text)
        ]

    def _field(self, text: str, line: int) -> _Field:
        formula, _, form = text.partition(":")
        if (form := form.rstrip()) and not _FORMAT.fullmatch(form):
            raise self.error(f"'{form}' is no format of a number. Write one such as 10.4e, .3f or 8d.", line)
        try:
            return _Field(parser.parse(formula.strip()), form, line)
        except parser.FormulaError as error:
            raise self.error(f"{{{{{text[:40]}}}}}: {error}", line) from None

    def error(self, message: str, line: int) -> StudyError:
        """Return an error that names the template's file and a line, if it comes from a file."""
        return StudyError(message, line=line if self.place else None, file=self.place)

    @property
    def names(self) -> dict[str, int]:
        """Return the names that the fields read, each with a line on which it stands."""
        return {name: field.line for field in self._fields for name in field.formula.postfix if isinstance(name, str)}

    def filled(self, point: Point) -> str:
        """Return the text with each field replaced by its value for the inputs of one run."""
        parts = [self._texts[0]]
        for field, text in zip(self._fields, self._texts[1:], strict=True):
            try:
                parts += [field.filled(point), text]
            except ValueError as error:
                raise self.error(f"For this run {error}. Change the field.", field.line) from None
        return "".join(parts)
