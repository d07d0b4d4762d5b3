"""Rewrites as a plain table those published files that are not one: of GHCN, Eurostat and the USGS's hazard service."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Collection, Iterator
from dataclasses import field
from typing import Any

from riskopt import limits
from riskopt.errors import StudyError
from riskopt.files.decoding import marked_encoding, to_text
from riskopt.files.tabular import ghcn
from riskopt.files.tabular.grids import is_workbook
from riskopt.immutable import immutable

HAZARD_COLUMNS = ("imt", "level", "rate")
_EUROSTAT = re.compile(r"\w+(,\w+)+\\(time|TIME_PERIOD)\t")
_HEAD = 2000  # This many bytes at the start of a file show its format.


@immutable
class Plain:
    """This is a file as a table. If its rows are not those of the original, `name` says so in messages."""

    content: bytes
    name: str = ""
    in_tenths: list[str] = field(default_factory=list)  # These columns are given in tenths of their unit.


def as_table(content: bytes, wanted: Collection[str]) -> Plain:
    """Return a file as a plain table, which most files already are.

    Args:
        content: the file.
        wanted: the headings that the study looks for, in their `loose` form.
    """
    if is_workbook(content):
        return Plain(content)
    head = content[:_HEAD].decode(marked_encoding(content) or "latin-1", "ignore").lstrip("\ufeff").replace("\r", "\n")
    if ghcn.is_daily(head, wanted):
        text, in_tenths = ghcn.as_table(to_text(content)[0], wanted)
        return Plain(text.encode(), " as a table of days", in_tenths)
    if _EUROSTAT.match(head):
        return Plain(_of_eurostat(to_text(content)[0], wanted).encode())
    if (
        head.lstrip().startswith("{")
        and len(content) <= limits.FILE_BYTES
        and '"response"' in (text := to_text(content)[0])
    ):
        return Plain(_of_usgs(text).encode(), " as a table of its total curves")
    return Plain(content)


def _of_eurostat(text: str, wanted: Collection[str]) -> str:
    """Split the first column, which lists several codes, and drop the letters that follow a number as its flags."""
    header, *lines = text.split("\n")
    codes, *years = header.split("\t")
    read = [place for place, year in enumerate(years) if year.strip() in wanted] or range(len(years))
    rows = ["\t".join([*codes.partition("\\")[0].split(","), *(years[place] for place in read)])]
    for line in lines:
        codes, *cells = line.split("\t")
        values = (cells[place].strip().partition(" ")[0] if place < len(cells) else "" for place in read)
        rows.append("\t".join([*codes.split(","), *values]))
    return "\n".join(rows)


def _of_usgs(text: str) -> str:
    stream = io.StringIO()
    try:
        csv.writer(stream).writerows([HAZARD_COLUMNS, *_points(json.loads(text)["response"])])
    except (ValueError, LookupError, TypeError, RecursionError, csv.Error):
        raise StudyError(
            "This JSON file holds no hazard curves as the USGS sends them. Save the table as CSV."
        ) from None
    return stream.getvalue()


def _points(response: Any) -> Iterator[tuple[object, object, object]]:
    """Yield the measure, level and yearly rate of each point. The older service lists the levels only once."""
    for measure in response["hazardCurves"] if isinstance(response, dict) else response:
        for curve in measure["data"]:
            if curve["component"] == "Total":
                if "metadata" in measure:
                    name, levels, rates = measure["metadata"]["imt"], measure["metadata"]["xvalues"], curve["yvalues"]
                else:
                    name, levels, rates = measure["imt"], curve["values"]["xs"], curve["values"]["ys"]
                yield from ((name["value"], level, rate) for level, rate in zip(levels, rates, strict=True))
