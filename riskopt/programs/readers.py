"""Finds an output in what a run has written. Where there is any doubt, there is no number."""

from __future__ import annotations

import json
import math
import re
from typing import Any

from riskopt.errors import listed
from riskopt.immutable import immutable
from riskopt.programs import cut_off, frd
from riskopt.programs.keys import TAKES, Reader, compiled
from riskopt.programs.listings import columns, pages
from riskopt.programs.listings.lines import PAGE
from riskopt.programs.printed import NUMBER, NoNumberError, UnclearError, Value, decoded, lines_with, number, quoted

_CUT_BEFORE = re.compile(r"(\d|\d\.|\d[eEdD]|\d,)\Z")
_CUT_AFTER = re.compile(r"\.?\d|\.?[eEdD][-+]?\d")
# These are the ways to write a power of ten that `NUMBER` does not read.
_POWER = re.compile(r" ?[eED] ?[-+] ?\d|[ED] +\d| [ED]\d| ?[x×*·] ?10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])")
# Older Fortran prints a blank for the plus of an exponent, and some also for its first zero.
_BLANK_IN_EXPONENT = re.compile(r"(\.[0-9]*[eED])(?: (?=[0-9]{2,3}(?![\w.]))|([-+ ]) (?=[0-9](?![\w.])))")
_SHOWN = 3  # This many lines are shown at either end of a table.


@immutable
class Reading:
    """This is an output, with all the values from which it was taken and the lines of their file."""

    number: float
    values: list[Value]
    lines: list[str]

    def excerpt(self) -> list[str]:
        """Return the first and last lines that were read, the text above them, and the one that gave the output."""
        read = list(dict.fromkeys(value.line for value in self.values if value.line))
        exact = (value.line for value in self.values if self.number in (value.number, abs(value.number)))
        chosen = next(exact, None)
        above = [line for line in range(read[0] - 1, 0, -1) if self.lines[line - 1].strip()][:1] if read else []
        shown, excerpt = sorted({*above, *read[:_SHOWN], *read[-_SHOWN:], chosen or 0} - {0}), []
        for previous, line in zip([None, *shown], shown, strict=False):
            if previous in read and line in read and read.index(line) > read.index(previous) + 1:
                excerpt.append(f"{'...':>9}")
            mark = ">" if line == chosen else "|" if line in read else " "
            excerpt.append(f"{line:9} {mark} {self.lines[line - 1].rstrip()[:160]}")
        return excerpt


def read(reader: Reader, content: bytes) -> Reading:
    """Find one output in a file that a run has written.

    Args:
        reader: where the output stands.
        content: the bytes of the file, in any encoding that solvers write.

    Raises:
        NoNumberError: if the run gave no number, as after a crash.
        UnclearError: if the reader does not say which number is meant.
    """
    text = decoded(content)
    lines = _BLANK_IN_EXPONENT.sub(_filled_exponent, text).split("\n")
    if reader.key is not None:
        values = _by_key(text, reader.key)
    elif reader.column is not None and frd.is_frd(lines):
        if reader.before:
            raise UnclearError("is an .frd file, whose results 'step' picks. Remove 'before'")
        values = frd.values(lines, reader)
    elif reader.step is not None:
        raise UnclearError("is no .frd file, so 'step' means nothing. Name the step's title as 'after'")
    else:
        part = _above_before(lines, reader)
        values = _by_pattern(part, reader) if reader.pattern else columns.values(part, reader)
        # With `take` or `after`, what is missing could have changed the output even if its own line is whole.
        if len(part) == len(lines) and (values[-1].line == len(lines) or reader.take or reader.after):
            cut_off.check_is_whole(lines, len(content))
    numbers = [value.number for value in values]
    if len(set(numbers)) > 1 and not reader.take:
        raise UnclearError(f"has {len(values)} values of it. Say which with 'take': {listed(TAKES)}")
    if not math.isfinite(taken := reader.taken(numbers)):
        raise NoNumberError("has values that are too large to compute with")
    return Reading(taken, values, text.split("\n"))


def _filled_exponent(found: re.Match[str]) -> str:
    """Return the start of an exponent with a sign and a zero in place of its blanks, so that the columns stay."""
    return f"{found[1]}{found[2].strip() or '+'}0" if found[2] else f"{found[1]}+"


def _above_before(lines: list[str], reader: Reader) -> list[str]:
    """Return the lines above the first that `before` names, which must follow the first that `after` names."""
    if not reader.before:
        return lines
    start = next(iter(lines_with(lines, reader.after)), len(lines)) if reader.after else -1
    return lines[: next((position for position in lines_with(lines, reader.before) if position > start), None)]


def _by_pattern(lines: list[str], reader: Reader) -> list[Value]:
    if not reader.after:
        return _matches("\n".join(lines), reader, 1)
    # A solver prints a block for each step, and the last is the final state.
    if not (titles := lines_with(lines, reader.after)):
        raise NoNumberError(f"has no '{reader.after}'")
    title = lines[titles[-1]]
    is_paged = len(titles) > 1 and title != lines[titles[-2]] and PAGE.search(title.replace("\f", ""))
    if is_paged and reader.take not in (None, "last") and pages.wording(title) == pages.wording(lines[titles[-2]]):
        raise UnclearError(
            f"has {quoted(title)} in line {titles[-1] + 1}, so the pattern would read only the last page. Name text as "
            "'after' that stands only above the first"
        )
    rest = title.rpartition(reader.after)[2] if reader.after in title else ""
    return _matches("\n".join([rest, *lines[titles[-1] + 1 :]]), reader, titles[-1] + 1)


def _matches(text: str, reader: Reader, line: int) -> list[Value]:
    """Return the number of each match in a text that starts in that line of its file."""
    found, counted = [], 0
    for match in compiled(reader.pattern or "").finditer(text):
        start, end = match.span(1) if match[1] is not None else (match.start(), match.start())
        line, counted = line + text.count("\n", counted, start), max(start, counted)
        word, before, after = text[start:end], text[max(start - 2, 0) : start], text[end : end + 12]
        if undefined := re.fullmatch(r"[-+]?1\.[#$]\S*", word + re.split(r"\s", after)[0]):
            word = undefined[0]
        if NUMBER.fullmatch(word) and _is_cut(before, word, after):
            whole = text[max(start - 8, 0) : end + 8].strip()
            raise UnclearError(f"has '{whole}', of which the pattern takes only '{word}'. Write ({{number}}) there")
        if NUMBER.fullmatch(word) and not re.search("[eEdD]", word) and _POWER.match(after):
            whole = quoted(word + after.splitlines()[0])
            raise UnclearError(
                f"has {whole} in line {line}, which seems to hold a power of ten. Let the program write it as 1.5E+02"
            )
        found.append(number(word, line))
    if not found:
        raise NoNumberError("has nothing that the pattern matches")
    return found


def _is_cut(before: str, word: str, after: str) -> bool:
    """Return whether a pattern has matched only a part of a number."""
    is_signed = word[0] in "+-"  # In fixed columns a sign may follow the number before it.
    if not is_signed and (before.endswith("-") or (_CUT_BEFORE.search(before) and before[-1] != ",")):
        return True
    if is_signed and re.fullmatch(r"[0-9.][eEdD]", before):
        return True
    longer = NUMBER.match(word + after)
    has_more = longer is not None and longer.end() > len(word) + after.startswith(".")
    return bool(has_more or _CUT_AFTER.match(after) or ("." not in word and re.match(r",\d", after)))


def parsed(text: str) -> Any:
    """Return the data of a JSON text, or raise `NoNumberError`."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise NoNumberError(f"is no JSON ({error})") from None


def _by_key(text: str, key: str) -> list[Value]:
    value = parsed(text)
    for part in [key] if isinstance(value, dict) and key in value else key.split("."):
        if isinstance(value, list) and re.fullmatch(r"-?[0-9]{1,18}", part) and -len(value) <= int(part) < len(value):
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            value = value[part]
        else:
            known = f", only {listed(value)}" if isinstance(value, dict) and value else ""
            raise NoNumberError(f"has no key '{part}'{known}")
    return [number(entry if isinstance(entry, str) else json.dumps(entry)) for entry in _listed(value)]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]
