"""This module reads long tables of text column by column, with pandas.

A few hundred of their rows, and all that are unlike the rest, go through the checks of a short table.
"""

from __future__ import annotations

import codecs
import csv
import io
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskopt.arrays import Rows
from riskopt.files.decoding import marked_encoding, to_text
from riskopt.files.tabular import dates
from riskopt.files.tabular.grids import Cell, Row, Source, is_workbook, split, stripped
from riskopt.files.tabular.table import DataTable, Texts, first_rows
from riskopt.immutable import immutable

LARGE = 400_000  # A file of more bytes than this is read in bulk.
_CHUNK = 500_000
_WIDEST = 250  # A cell may have this many bytes.
_SAMPLED = 300  # This many rows are checked at the start, at the end, in between, and of each unusual width.

Bytes: TypeAlias = NDArray[np.uint8]
"""The bytes of a column have the shape (rows, width of a cell)."""


def head(content: bytes, source: Source) -> bytes:
    """Return whole lines from the start of a long text file, or all of a short file or a workbook."""
    if len(content) <= LARGE or is_workbook(content):
        return content
    encoding = marked_encoding(content)
    if encoding not in (None, "utf-8"):
        return content[:LARGE].decode(encoding or "", "ignore").rpartition("\n")[0].encode("utf-16")
    return content[: max(content.rfind(b"\n", 0, LARGE), content.rfind(b"\r", 0, LARGE)) + 1]


def plain(content: bytes, source: Source) -> tuple[bytes, str]:
    """Return a file's bytes and their encoding, recoded if need be so that ASCII and line feeds are single bytes."""
    if (marked_encoding(content) or source.encoding) not in (None, "utf-8") or b"\n" not in content[:LARGE]:
        return to_text(content, source.encoding)[0].encode(), "utf-8"
    if content.isascii():
        return content, "utf-8"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _CHUNK):
            decoder.decode(content[start : start + _CHUNK])
    except UnicodeError:
        return content, "cp1252"
    return content, "utf-8"


@immutable
class Lines:
    """This locates the lines below a table's header in the bytes of its file."""

    content: bytes
    encoding: str
    separator: str
    above: int  # This counts the lines up to the header.
    starts: Rows  # These are the start of each line, and the end of the last.
    widths: Rows  # These count the cells, and are 0 where a line holds no digit, or is a comment or the header again.

    @classmethod
    def of(cls, content: bytes, encoding: str, separator: str, above: int) -> Lines | None:
        """Return the lines below the first `above`, or None if a quoted cell holds a line break."""
        every = np.frombuffer(content, np.uint8)
        breaks = [np.flatnonzero(every[at : at + _CHUNK] == 10) + at + 1 for at in range(0, len(every), _CHUNK)]
        starts = np.concatenate([[0], *breaks, [len(content)][: not content.endswith(b"\n")]]).astype(np.intp)
        heading, starts, widths = (
            content[starts[above - 1] : starts[above]].removeprefix(codecs.BOM_UTF8),
            starts[above:],
            [],
        )
        cuts = np.unique(np.append(np.searchsorted(starts, np.arange(starts[0], starts[-1], _CHUNK)), len(starts) - 1))
        for first, last in itertools.pairwise(cuts):
            part, own = every[starts[first] : starts[last]], starts[first:last] - starts[first]
            parting = (part <= 32) if separator == " " else (part == ord(separator))
            if separator == " ":
                parting[1:] &= ~parting[:-1] | (part[:-1] == 10)
                parting[own] = False
            if (quotes := part == 34).any():
                quoted = np.bitwise_xor.accumulate(quotes)
                if quoted[own[1:] - 1].any() or quoted[-1]:
                    return None
                parting &= ~quoted
            regular = part[own] - np.uint8(48) < 10
            if not regular.all():
                regular = np.logical_or.reduceat(part - np.uint8(48) < 10, own) & ~np.isin(part[own], (35, 47))
            widths.append((1 + np.add.reduceat(parting.view(np.uint8), own, dtype=np.uint16)) * regular)
        found, at = np.concatenate([np.empty(0, np.intp), *widths]), int(starts[0])
        while (at := content.find(heading, at) + 1) > 0:
            found[np.searchsorted(starts, at - 1, side="right") - 1] = 0
        return cls(content, encoding, separator, above, starts, found)

    def telling(self) -> list[Row]:
        """Return the rows that are to be checked: a sample of all, and those that are unlike the rest."""
        count = len(self.widths)
        ends = np.arange(min(_SAMPLED, count))
        chosen = [ends, count - 1 - ends, np.arange(0, count, 1 + count // _SAMPLED), np.flatnonzero(self.widths == 0)]
        chosen += [
            np.flatnonzero(self.widths == width)[:_SAMPLED] for width in np.flatnonzero(np.bincount(self.widths))
        ]
        rows = []
        for line in np.unique(np.concatenate(chosen)).tolist():
            text = self.content[self.starts[line] : self.starts[line + 1]].decode(self.encoding, "replace")
            rows += [(self.above + line + 1, cells) for _, cells in split(text.strip("\r\n\x1a\x00"), self.separator)]
        return rows


@dataclass
class BulkTable(DataTable):
    """This is a long table whose columns are read on demand. Its `rows` are only those that were checked."""

    lines: Lines | None = None
    columns: dict[int, Bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, checked: DataTable, lines: Lines, telling: Sequence[int]) -> BulkTable:
        """Return the whole table, from its checked sample and the numbers of the lines that were sampled."""
        data = lines.widths > 0
        data[np.array(telling) - lines.above - 1] = False
        data[np.array(checked.row_numbers) - lines.above - 1] = True
        table = cls(**vars(checked), lines=lines)
        table.row_numbers = np.flatnonzero(data) + lines.above + 1
        return table

    def load(self, columns: Iterable[int]) -> None:
        """Read some columns as bytes of a fixed width, which is many times faster than a string for each cell."""
        widths = {
            place: 8 * (1 + max(map(len, self.sample(place))) // 8) for place in set(columns) - self.columns.keys()
        }
        while widths:
            self.columns |= self._read(dict(sorted(widths.items())))
            widths = {place: 2 * width for place, width in widths.items() if self.columns[place][:, -1].any()}
            for column in (place for place, width in widths.items() if width > _WIDEST):
                raise self.error(f"A cell has over {_WIDEST} characters. Check the file's separators.", column=column)

    def _read(self, widths: dict[int, int]) -> dict[int, Bytes]:
        import pandas as pd

        assert self.lines is not None
        lines, rows = self.lines, np.asarray(self.row_numbers) - self.lines.above - 1
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
        heading = lines.separator.join(map(str, range(max(len(self.header), lines.widths.max()))))
        parts = (memoryview(lines.content)[lines.starts[run[0]] : lines.starts[run[-1] + 1]] for run in runs)
        try:
            frame = pd.read_csv(
                io.BytesIO(b"".join([f"{heading}\n".encode(), *parts])),
                sep=r"\s+" if lines.separator == " " else lines.separator,
                usecols=list(widths),
                dtype={str(column): f"S{width}" for column, width in widths.items()},
                na_filter=False,
                skipinitialspace=True,
                index_col=False,
                encoding=lines.encoding,
                encoding_errors="replace",
            )
        except (ValueError, csv.Error) as error:
            raise self.error(f"It cannot be split into cells ({str(error)[:80]}). Check its quotation marks.") from None
        if len(frame) != len(rows):
            raise self.error("Its lines do not all end alike. Save it again as CSV.")
        return {
            column: np.ascontiguousarray(frame[str(column)].to_numpy(), f"S{width}").view(np.uint8).reshape(-1, width)
            for column, width in widths.items()
        }

    def distinct(self, column: int) -> tuple[list[Cell], Rows]:
        """Return a column's different cells in the order of their first rows, and which of them each row holds."""
        self.load([column])
        texts, which = _distinct(self.columns[column])
        return [*texts], which

    def halves(self, column: int) -> tuple[Texts, Texts] | None:
        """Return the days and the clock times of a column, or None if its first cell does not hold both."""
        self.load([column])
        cells, first = self.columns[column], self.sample(column)[0]
        if not first.isascii() or not (cut := dates.CLOCK_WITHIN.search(first)):
            return None
        start, end = cut.span()
        if ":" not in first or all((cells[:, at] == ord(first[at])).all() for at in (start, first.index(":"))):
            return _distinct(cells[:, :start]), _distinct(cells[:, end:])
        # The last space or T before the first colon parts them.
        places, colons = np.arange(cells.shape[1], dtype=np.uint8), cells == ord(":")
        before = places < np.where(colons.any(axis=1), colons.argmax(axis=1), 0).astype(np.uint8)[:, None]
        parting = (((cells == ord(" ")) | (cells == ord("T"))) * before * places).max(axis=1, keepdims=True)
        parting[parting == 0] = cells.shape[1] - 1
        return _distinct(cells * (places < parting)), _distinct(cells * (places > parting))

    def release(self) -> None:
        """Free the file's bytes and the cells. Afterwards the table only names rows in messages."""
        self.rows, self.columns, self.lines = [], {}, None

    def keep(self, rows: Rows) -> None:
        """Drop all rows but these."""
        self.row_numbers, self.flag_indices = np.asarray(self.row_numbers)[rows], {}
        self.columns = {column: cells.take(rows, axis=0) for column, cells in self.columns.items()}


def _distinct(cells: Bytes) -> Texts:
    """Return the different texts and which of them each row holds, comparing eight bytes at a time as integers."""
    import pandas as pd

    if cells.shape[1] % 8 or not cells.flags.c_contiguous:
        wider = f"S{8 * -(-cells.shape[1] // 8)}"
        cells = cells.view(f"S{cells.shape[1]}").astype(wider).view(np.uint8)
    words = cells.view(np.uint64)
    # A day, or the number of a station, fills many rows in turn.
    if len(words) > 1000 and np.mean((words[1:1000] == words[:999]).all(axis=1)) > 0.7:
        new = np.ones(len(words), dtype=bool)
        new[1:] = np.logical_or.reduce([eight_bytes[1:] != eight_bytes[:-1] for eight_bytes in words.T])
        starts = np.flatnonzero(new)
        texts, which = _distinct(cells[starts])
        return texts, np.repeat(which, np.diff(starts, append=len(words)))
    which = pd.factorize(words[:, 0], size_hint=1000)[0]
    for word in (eight_bytes for eight_bytes in words.T[1:] if eight_bytes.any()):
        own, found = pd.factorize(word, size_hint=1000)
        which = pd.factorize(which * len(found) + own, size_hint=1000)[0]
    found = words[first_rows(which)].view(f"S{8 * words.shape[1]}").ravel().tolist()
    return [stripped(cell.decode("utf-8", "replace").strip("\0")) for cell in found], which
