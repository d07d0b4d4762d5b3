"""This module sets the headline answers of two results side by side, cell by cell."""

from __future__ import annotations

from collections.abc import Sequence

from riskopt.comparison.values import differ, is_number, labels_in_words, side_by_side, size_of_change
from riskopt.immutable import immutable
from riskopt.kinds import KINDS
from riskopt.report import over_time
from riskopt.report.tables import Table
from riskopt.results.base import Cell, Result, SweepResult

_ROWS = 24

Value = str | float | None


@immutable
class Headline:
    """This is one answer of one cell on both sides. A side that lacks the answer has None."""

    name: str
    cell: str
    one: Value
    other: Value


def match_headlines(one: Result, other: Result) -> list[Headline]:
    """Return the headline answers of all cells. Cells are matched by their labels, in whatever order they stand."""
    first, second = (
        {
            frozenset(cell.labels.items()): cell
            for cell in (result.cells if isinstance(result, SweepResult) else [Cell({}, result)])
        }
        for result in (one, other)
    )
    headlines = []
    for identity, cell in (first | second).items():
        results = [cells[identity].result if identity in cells else None for cells in (first, second)]
        ours, theirs = _answers_of_pair(*results)
        headlines += [
            Headline(name, labels_in_words(dict(cell.labels)), ours.get(name), theirs.get(name))
            for name in ours | theirs
            if ours.get(name) is not None or theirs.get(name) is not None
        ]
    return headlines


def _answers_of_pair(one: Result | None, other: Result | None) -> list[dict[str, Value]]:
    """Return the answers of each result by name.

    A kind picks its headlines to suit the results that it is given. So two results that answer the same question
    are given to it together, and then neither lacks a number only because it would not have been picked.
    """
    present = [result for result in (one, other) if result]
    questions = {(result.kind, next(iter(KINDS[result.kind]().view.headlines([result])), "")) for result in present}
    answers: list[dict[str, Value]] = [{}, {}]
    for own, result in zip(answers, (one, other), strict=True):
        if result:
            kind, together = KINDS[result.kind](), present if len(questions) == 1 else [result]
            column = 0 if together[0] is result else 1
            own |= {name: values[column] for name, values in kind.view.headlines(together).items()}
            own |= {"governed by": kind.governing(result) or None, **over_time.headlines(result.time)}
    return answers


def answers_table(headlines: Sequence[Headline], names: tuple[str, str]) -> Table:
    """Return the table of the headlines, with those that differ first. A long one keeps the greatest changes."""
    changed = [headline for headline in headlines if differ(headline.one, headline.other)]
    unchanged = [headline for headline in headlines if not differ(headline.one, headline.other)]
    shown, note = changed + unchanged, ""
    if len(shown) > _ROWS:
        greatest = set(_greatest_changes(changed))
        shown = [headline for headline in changed if headline in greatest] or unchanged[:_ROWS]
        note = f"Of {len(headlines):,} answers, {len(changed) or 'none'} changed."
        note += f" These are the {_ROWS} greatest changes." * (len(changed) > _ROWS)
    rows = [
        [f"{headline.name} ({headline.cell})".removesuffix(" ()"), *side_by_side(headline.one, headline.other)]
        for headline in shown
    ]
    return Table("Answers", ["", *names, "change"], rows or [["There is no index or cost.", "", "", ""]], 1, note, True)


def _greatest_changes(changed: Sequence[Headline]) -> list[Headline]:
    """Return as many changes as fit: the greatest of every answer, then the second greatest, and so on.

    The answers take turns because their units differ. Changes that have no size get fewer turns.
    """
    by_name: dict[tuple[str, bool], list[Headline]] = {}
    for headline in changed:
        by_name.setdefault((headline.name, None in (headline.one, headline.other)), []).append(headline)
    ranks = {
        headline: rank * (1 if is_number(headline.one) and is_number(headline.other) else 4)
        for alike in by_name.values()
        for rank, headline in enumerate(sorted(alike, key=lambda entry: -size_of_change(entry.one, entry.other)))
    }
    return sorted(ranks, key=ranks.__getitem__)[:_ROWS]
