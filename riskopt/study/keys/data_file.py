"""How a study names a table of data."""

from __future__ import annotations

from dataclasses import field
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.study.keys.constraints import Comparisons, Constraint
from riskopt.study.keys.fields import OneOrMore, Section, Text, either, one_of


@immutable
class Condition:
    """Names rows of a table, by the flags in some of its columns or by an inequality of columns."""

    marks: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each heading with its flags
    text: str = ""
    inequality: Comparisons | None = field(default=None, compare=False)

    @property
    def headings(self) -> list[str]:
        """The columns that it reads. A name in an inequality may be a parameter instead."""
        return self.names if self.inequality else [heading for heading, _ in self.marks]

    @property
    def names(self) -> list[str]:
        """The words in it that may be parameters or axes."""
        if self.inequality is None:
            return [mark for _, marks in self.marks for mark in marks if parser.NAME.fullmatch(mark)]
        sides = (side for pair in self.inequality.sides for side in pair)
        return [name for side in sides for name in side.names if not parser.raised(name)]

    def __bool__(self) -> bool:
        return bool(self.marks or self.text)


def texts(value: object) -> tuple[str, ...]:
    """Return a word or a number, or a list of them, as texts."""
    return TypeAdapter(Annotated[tuple[Text, ...], OneOrMore]).validate_python(value)


def _condition(value: object) -> Condition:
    if isinstance(value, dict):
        marks = TypeAdapter(dict[Text, Annotated[tuple[Text, ...], OneOrMore]]).validate_python(value)
        return Condition(tuple(marks.items()))
    inequality: Comparisons = TypeAdapter(Constraint).validate_python(value)
    return Condition((), inequality.text, inequality)


def _encoding(name: str) -> str:
    try:
        b"    ".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is no encoding of text. Give one such as utf-8, cp1252 or cp1250.") from None
    return name


def _mark(value: object) -> object:
    return {".": "point", ",": "comma"}.get(value, value) if isinstance(value, str) else value


DecimalMark = Annotated[Literal["point", "comma"], one_of(["point", "comma"], dot="point"), BeforeValidator(_mark)]
Encoding = Annotated[Text, AfterValidator(_encoding)]
RowCondition = Annotated[Condition, either(_condition, dict[str, list[str | float] | str | float] | str)]
Codes = Annotated[tuple[str, ...], either(texts, list[str | float] | str | float)]

ONLY = "The rows that are read, as {column: value} or an inequality. A value may be a parameter or an axis"
LEAVE_OUT = "The rows that are not read, in the same forms. One matching column is enough"
MISSING = "Numbers or words that mean no value; [] says that every number is one"


class DataFile(Section):
    """A text file or a workbook. The other keys are needed only to pick rows, or where the file leaves a doubt."""

    file: Text = Field(description="A text file or workbook beside the study")
    sheet: Text | None = Field(None, description="The sheet of a workbook, where several fit")
    decimal: DecimalMark | None = Field(None, description="The file's decimal mark, where its numbers do not show it")
    encoding: Encoding | None = Field(None, description="The file's code page, such as cp1250")
    only: RowCondition | None = Field(None, description=ONLY)
    leave_out: RowCondition | None = Field(None, description=LEAVE_OUT)
    missing: Codes | None = Field(None, description=MISSING)

    @property
    def named_cells(self) -> set[str]:
        """The cells by which rows are picked, in lower case."""
        conditions = (condition for condition in (self.only, self.leave_out) if condition)
        return {mark.casefold() for condition in conditions for _, marks in condition.marks for mark in marks}
