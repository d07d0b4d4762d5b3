"""What has been seen of a structure."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.study.keys import table
from riskopt.study.keys.data_file import LEAVE_OUT, MISSING, ONLY, Codes, DataFile, DecimalMark, Encoding, RowCondition
from riskopt.study.keys.fields import Formula, Misplaced, Section, Text, either, shown

_FORMS = ("measured", "fact", "undetected")


@immutable
class Fact:
    sides: tuple[tuple[parser.Formula, parser.Formula], ...]  # the lesser and the greater of each comparison


def _fact(value: object) -> Fact:
    remedy = "Write an inequality, such as 'R > 2.3' or '0.8 < section < 0.9'."
    if not isinstance(value, str) or not set("<>≤≥") & set(value) or "==" in value:
        raise ValueError(f"{shown(value)} is no inequality. {remedy} For a known value use 'measured'.")
    return Fact(tuple(parser.parse_inequality(value)))


Inequality = Annotated[Fact, either(_fact, str)]


class Evidence(Section):
    """A measurement, a fact, or an inspection that found nothing."""

    measured: Formula | None = Field(None, description="The formula of the quantity that was read")
    values: Annotated[table.Column, table.OneNumber] | None = Field(
        None, description="The readings: a list, or with 'file' a column's heading"
    )
    error: Formula | None = Field(None, description="The standard deviation of one reading's error")
    fact: Inequality | None = Field(None, description="An inequality that is known to hold")
    undetected: Formula | None = Field(None, description="The probability of detection of a search that found nothing")
    at: Formula | None = Field(None, description="With 'time', the age at which it was seen: from 0 to 'time.age'")
    element: Annotated[table.Column, table.OneNumber] | None = Field(
        None,
        description="The element of the 'system' at which it was seen, from 1. A list, or with 'file' a column's "
        "heading, gives one for each reading",
    )
    position: Annotated[table.Column, table.OneNumber] | None = Field(
        None, description="In place of 'element', where it was seen along the system's length, in the same forms"
    )
    file: Text | None = Field(None, description="A CSV or XLSX file that holds the readings")
    sheet: Text | None = Field(None, description="The sheet of a workbook, where several fit")
    decimal: DecimalMark | None = Field(None, description="The file's decimal mark, where its numbers do not show it")
    encoding: Encoding | None = Field(None, description="The file's code page, such as cp1250")
    only: RowCondition | None = Field(None, description=ONLY)
    leave_out: RowCondition | None = Field(None, description=LEAVE_OUT)
    missing: Codes | None = Field(None, description=MISSING)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set
        if len(forms := [form for form in _FORMS if form in given]) != 1:
            message = "Give one of 'measured' (with 'values' and 'error'), 'fact' and 'undetected'."
            raise Misplaced(message + " Make several entries of these." * bool(forms), *forms[1:2])
        for key in sorted(given & {"values", "error", *DataFile.model_fields}) if self.measured is None else ():
            raise Misplaced("This belongs to 'measured'. Remove it.", key)
        if self.measured is not None:
            if self.values is None or self.error is None:
                raise Misplaced("Add the readings as 'values', and their standard deviation as 'error'.")
            table.check_source({key: getattr(self, key) for key in given}, ["values"])
            if not self.values:
                raise Misplaced("There is no reading. Add one, or remove the entry.", "values")
        if self.element is not None and self.position is not None:
            raise Misplaced("Give either 'element' or 'position'.", "position")
        for key in ("element", "position"):
            if isinstance(places := getattr(self, key), str) and self.file is None:
                raise Misplaced("Give a number, or a list in [ ]. If this is the heading of a column, add 'file'.", key)
            if places == ():
                raise Misplaced("The list is empty. Add a number, or remove the key.", key)
            several = isinstance(places, tuple) and len(places) > 1 and self.values is not None
            if several and (self.file or len(places) != len(self.values or ())):
                raise Misplaced("Give one for all readings, or one for each in the same form as 'values'.", key)
        return self
