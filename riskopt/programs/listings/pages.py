"""Tells whether rows that follow a break are the next page of a table, another step of it, or another table."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from riskopt.files import fortran
from riskopt.immutable import immutable
from riskopt.programs.listings import headings
from riskopt.programs.listings.lines import PAGE, STEP, Line
from riskopt.programs.listings.rows import is_like, is_page_or_message
from riskopt.programs.printed import NUMBER

_DATE_OR_CLOCK = re.compile(r"\b[0-9]{1,4}([-/.:])[0-9]{1,2}\1[0-9]{2,4}\b|\bcpu?\b\D{0,12}[0-9.]+", re.IGNORECASE)
_UNIT_OR_NAME = re.compile(r"[^\W\d]{4,}")


class Relation(enum.Enum):
    """This tells what the rows below a break are to those above it."""

    NEXT_PAGE = enum.auto()
    OTHER_STEP = enum.auto()
    OTHER_TABLE = enum.auto()
    UNKNOWN = enum.auto()


@immutable
class Part:
    """This holds some rows of a table, and the lines of text above them."""

    text: Sequence[Line]
    rows: Sequence[Line]


def wording(text: str) -> str:
    """Return what stays the same in a line from page to page: its words and numbers, but no page number or date."""
    if PAGE.search(text):
        text = PAGE.sub(" ", re.sub(r"^1(?=\s)", "", text))  # The 1 is Fortran's request for a new page.
    return " ".join(re.findall(r"[\w.+]*\w", _DATE_OR_CLOCK.sub(" ", text).casefold()))


def without_numbers(text: str) -> str:
    """Return the `wording` of a line without its numbers, which the titles of all steps have in common."""
    return " ".join(word for word in wording(text).split() if not NUMBER.fullmatch(word))


def relation(above: Part, below: Part, column: int, title: str | None) -> Relation:
    """Return how the rows below a break relate to the table above it.

    Args:
        above: the table so far, with the text above its first row.
        below: the text of the break, and the rows that follow.
        column: the column that is read.
        title: the line that `after` names, if any.
    """
    known = {wording(line.text) for line in above.text}
    new = [line for line in below.text if wording(line.text) not in known and wording(line.text)]
    model, row = above.rows[0], below.rows[0]
    own_heading = next((line for line in reversed(above.text) if headings.could_head(line, model)), None)
    repeats = len(new) < sum(bool(wording(line.text)) for line in below.text)
    repeats_heading = own_heading is not None and wording(own_heading.text) in {wording(x.text) for x in below.text}
    titles = {without_numbers(line.text) for line in above.text}
    if headings.CALCULIX.search(below.text[-1].text):  # CalculiX prints no pages.
        is_same = above.text and without_numbers(below.text[-1].text) == without_numbers(above.text[-1].text)
        return Relation.OTHER_STEP if is_same else Relation.OTHER_TABLE
    if any(STEP.search(line.text) and without_numbers(line.text) in titles for line in new):
        return Relation.OTHER_STEP
    new = [line for line in new if not is_page_or_message(line) or _is_sibling(line, title)]
    if new and (not is_like(row, model) or any(_is_sibling(line, title) for line in new)):
        return Relation.OTHER_TABLE
    if own_heading and any(sorted(wording(x.text).split()) == sorted(wording(own_heading.text).split()) for x in new):
        return Relation.UNKNOWN  # These are the same columns in another order.
    subtitles = {without_numbers(line.text) for line in above.text[-1:] if line.text != title}
    if new and len(new) == len(below.text) and all(without_numbers(line.text) in subtitles for line in new):
        return Relation.UNKNOWN  # An example is `Member 2` after `Member 1`, below one title.
    if own_heading and not repeats_heading and any(headings.could_head(line, row) for line in new[-2:]):
        is_set_off = below.text[0].position > above.rows[-1].position + 1
        if is_set_off or _share_rows(above.rows, below.rows, column):
            return Relation.OTHER_TABLE
    if _share_rows(above.rows, below.rows, column):
        return Relation.OTHER_STEP if not new or (repeats_heading and title is None) else Relation.OTHER_TABLE
    turns_page = any(PAGE.search(line.text) for line in below.text)
    if not model.key(column):  # Rows without names tell nothing of where they belong.
        if not new and (turns_page or not repeats):
            return Relation.NEXT_PAGE
        return Relation.OTHER_STEP if not new else Relation.OTHER_TABLE if title else Relation.UNKNOWN
    rises = goes_on(above.rows[-1], row)
    if not new or (rises and turns_page and not any(STEP.search(line.text) for line in new)):
        return Relation.NEXT_PAGE
    is_set_off = below.text[0].position > above.rows[-1].position + 1
    return Relation.OTHER_TABLE if title and is_set_off and not (rises or turns_page) else Relation.UNKNOWN


def _is_sibling(line: Line, title: str | None) -> bool:
    """Return whether a line is a title like the table's own, as COLUMN FORCES is to BEAM FORCES."""
    own, other = (set(_UNIT_OR_NAME.findall(wording(text))) for text in (title or "", line.text))
    return bool(own & other and own - other and other - own)


def _share_rows(above: Sequence[Line], below: Sequence[Line], column: int) -> bool:
    """Return whether two parts list the same nodes. The rows of one element may lie on both sides of a break."""
    first, second = ({row.key(column) for row in rows} - {()} for rows in (above, below))
    straddling = {below[0].key(column)} & {above[-1].key(column)} if len(first) > 1 or len(second) > 1 else set()
    return bool((first & second) - straddling)


def goes_on(last: Line, first: Line) -> bool:
    """Return whether the number that starts a row is no less than that of the row before the break."""
    if not (NUMBER.fullmatch(last.cells[0]) and NUMBER.fullmatch(first.cells[0])):
        return last.label is not None and first.label is not None
    return fortran.to_float(first.cells[0]) >= fortran.to_float(last.cells[0])
