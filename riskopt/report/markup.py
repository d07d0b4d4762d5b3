"""This module writes tables and text as HTML. Whatever a user wrote is escaped by `text`."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Sequence

from riskopt.immutable import immutable
from riskopt.report.mathml import Math, typeset
from riskopt.report.tables import Table
from riskopt.report.text import harmless

_WIDE = 80  # A table that cannot wrap to so many characters is set in smaller type.
_LONG_WORD = 30  # A word of more characters, such as a formula without spaces, may be broken anywhere.


def text(content: str) -> str:
    """Return plain text as HTML, escaped and without control characters."""
    return html.escape(harmless(content))


@immutable
class Names:
    """These are a study's names that have a Greek letter or a subscript, and are typeset wherever they stand."""

    known: frozenset[str] = frozenset()

    def within(self, content: str, symbol: Callable[[str], str]) -> str:
        """Return a text as markup, with each known name replaced by what `symbol` makes of it.

        A name in quotes stays as it is, because messages quote what the user must type.
        """
        pieces = re.split(r"((?<![\w'.])[^\W\d]\w*(?![\w'(]))", content) if self.known else [content]
        return "".join(symbol(piece) if piece in self.known else text(piece) for piece in pieces)


NO_NAMES = Names()


def _symbol(name: str) -> str:
    """Return the HTML of a name, typeset if it can be."""
    return typeset(name) or text(name)


def element(tag: str, content: str, style: str = "", names: Names = NO_NAMES) -> str:
    """Return one HTML element.

    Args:
        tag: The element's tag.
        content: Its plain text. A `Math` text is typeset if it is a formula.
        style: Its CSS class, if any.
        names: The names that are typeset within other text.
    """
    inner = (isinstance(content, Math) and typeset(harmless(content))) or names.within(content, _symbol)
    return f'<{tag} class="{style}">{inner}</{tag}>' if style else f"<{tag}>{inner}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    """Return plain texts as an HTML list."""
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>"


def _style(entry: str, is_label: bool) -> str:
    """Return the class of a table's cell, which tells the style sheet where its lines may break."""
    if len(entry) > _LONG_WORD and (isinstance(entry, Math) or max(map(len, entry.split()), default=0) > _LONG_WORD):
        return "long"
    return "" if is_label else "number" if len(entry) <= _LONG_WORD else "number words"


def table(shown: Table, names: Names = NO_NAMES) -> str:
    """Return a table as HTML with its caption and its note, and with the given names typeset."""

    def row(tag: str, entries: Sequence[str]) -> str:
        cells = (element(tag, entry, _style(entry, k < shown.labels), names) for k, entry in enumerate(entries))
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{row('th', shown.header)}</thead>" if shown.header else ""
    body = "\n".join(row("td", entries) for entries in shown.rows)
    note = element("p", shown.note, "note") if shown.note else ""
    caption = element("caption", shown.title, "", names)
    columns = zip(*filter(None, [shown.header, *shown.rows]), strict=True)
    width = sum(2 + max(len(word) for entry in column for word in entry.split() or [""]) for column in columns)
    return (
        f'<div class="table{" wide" * (width > _WIDE)}"><table>{caption}{head}<tbody>{body}</tbody></table>{note}</div>'
    )
