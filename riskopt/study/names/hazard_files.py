"""Reads the points of a hazard curve from a data file, in which they stand in two columns or along rows."""

from __future__ import annotations

import re

import numpy as np

from riskopt.arrays import Array
from riskopt.errors import KeyPath, StudyError, listed, suggest
from riskopt.files.tabular import across, codes, flags, published, summaries
from riskopt.files.tabular.table import DataTable, loose
from riskopt.immutable import immutable
from riskopt.study.keys.table import MEASURES
from riskopt.study.layers import Layer
from riskopt.study.names import rows
from riskopt.study.names.columns import whole_table
from riskopt.study.names.rows import Meanings

_SCALE = re.compile(r"(?:[x×*·/]|per) ?(?:1e-?[0-9]|10\^|10[-⁻]|1[ ,]?000|10[ ,]?000|100\b)|‰|per mille", re.IGNORECASE)
_PROBABILITY = ("poe", "probabilityofexceedance", "exceedanceprobability", "exceedanceprobabilities")


@immutable
class Points:
    """The points of one curve, as its file gives them."""

    table: DataTable  # with one row for each point
    columns: tuple[int, int]  # of the values, and of how rare they are
    values: Array
    rarity: Array
    measure: str  # the key that says what `rarity` is
    years: float | None  # the investigation time, if the file states one


def read(layer: Layer, keys: KeyPath, meanings: Meanings) -> Points:
    """Return the curve that the section of a `distribution: table` picks from its file."""
    stated = layer.get(*keys)
    measure = next((key for key in MEASURES if getattr(stated, key) is not None), "rates")
    whole, table, columns = _located(layer, keys, measure, meanings)
    years = across.investigation_time(whole)
    if table.is_turned and across.gives_probabilities(whole):
        measure = "exceedance_probabilities"
    elif measure in ("rates", "probabilities") and loose(table.header[columns[1]]).startswith(_PROBABILITY):
        message = "Its heading speaks of probabilities of exceedance. Name it as 'exceedance_probabilities'"
        if years not in (None, 1):
            raise table.error(f"{message}.", column=columns[1])
        table.warnings.append(f"{table.place(None, columns[1])}: {message}, with their 'investigation_time'.")
    if _SCALE.search(table.header[columns[1]]):
        message = "Its heading states a scale, but the numbers are read as they stand. Write them without that scale."
        table.warnings.append(f"{table.place(None, columns[1])}: {message}")
    if not table.is_turned:
        table = summaries.without_labelled(table)
    values, rarity = (codes.numbers_without_codes(table, column, stated.missing, is_curve=True) for column in columns)
    present = np.flatnonzero(~np.isnan(values + rarity))
    if len(present) < 2:
        raise table.error("A curve needs two points or more. Add some.")
    # A curve may be shorter than others in its file, so only a hole within it is worth a word.
    if (lost := np.setdiff1d(np.arange(present[0], present[-1]), present)).size and stated.missing is None:
        table.warnings.append(f"{table.name} has no point in {table.some_rows(lost)}, which the curve passes over.")
    table, values, rarity = table.subset(present), values[present], rarity[present]
    if len(np.unique(values)) < len(values) and (choice := flags.choice(table, columns)):
        raise table.error(f"It holds several curves. Pick one beside 'file', as with '{choice}'.")
    return Points(table, columns, values, rarity, measure, years)


def _located(
    layer: Layer, keys: KeyPath, measure: str, meanings: Meanings
) -> tuple[DataTable, DataTable, tuple[int, int]]:
    """Return the file's whole table, that of the curve's points, and the two columns of the latter."""
    stated, place = layer.get(*keys), layer.place(*keys)
    names = {key: getattr(stated, key) for key in ("values", measure)}
    try:
        whole = whole_table(layer, keys, [name for name in names.values() if name is not None])
        columns = _columns(whole, names, place)
    except StudyError as error:
        try:
            whole = whole_table(layer, keys, (), along_rows=True)
        except StudyError as other:
            raise (other if "sheet" in other.message else error) from None
        labels = set(map(loose, whole.header[: across.first_level(whole.header)]))
        is_named = any(loose(name) in labels or across.rows_named(whole, name) for name in names.values() if name)
        if not (is_named or _lists_sites(whole)):
            raise error from None
        return whole, _turned(rows.picked(whole, stated, place, meanings), names, place), (0, 1)
    return whole, rows.picked(whole, stated, place, meanings), columns


def _columns(table: DataTable, names: dict[str, str | None], place: KeyPath) -> tuple[int, int]:
    if tuple(table.header) == published.HAZARD_COLUMNS and list(names)[1] == "rates":
        return 1, 2
    if None in names.values():
        message = (
            f"A field is missing. Name columns of {table.name} ({listed(table.header)}) as 'values', and as one of "
            f"{listed(map(repr, MEASURES))}."
        )
        raise StudyError(message, place)
    first, second = (table.column(str(name), (*place, key)) for key, name in names.items())
    if first == second:
        raise StudyError("This is the column of 'values'. Name another one.", (*place, list(names)[1]))
    return first, second


def _lists_sites(table: DataTable) -> bool:
    """Return whether a table has a row for each site, as those of OpenQuake and the USGS have."""
    labels = {loose(heading)[:3] for heading in table.header[: across.first_level(table.header)]}
    return across.gives_probabilities(table) or {"lon", "lat"} <= labels


def _turned(table: DataTable, names: dict[str, str | None], place: KeyPath) -> DataTable:
    """Return the row of values and the row of their rarity as two columns. Either may be the header."""
    start, (values, rarity) = across.first_level(table.header), names.values()
    labels = [loose(heading) for heading in table.header[:start]]
    if rarity and loose(rarity) in labels and not _lists_sites(table):
        return across.upright(table, [_row(table, values, (*place, "values")), None])
    has_own_row = values and loose(values) not in labels and across.rows_named(table, values)
    first = _row(table, values, (*place, "values")) if has_own_row else None
    return across.upright(table, [first, _row(table, rarity, (*place, list(names)[1]))])


def _row(table: DataTable, name: str | None, path: KeyPath) -> int:
    """Return the one row that has a name. In a table of sites, `only` may have picked it instead."""
    start = across.first_level(table.header)
    found = across.rows_named(table, name) if name else []
    if not found and name:
        known = [text for column in range(start) for text in table.texts(column) if text[:1].isalpha()]
        is_general = loose(name).startswith(("rate", "poe", "annual", "yearly", "prob", "exceed", "freq"))
        if not _lists_sites(table) or (known and not is_general):
            labels = dict.fromkeys(known if _lists_sites(table) else table.texts(0))
            raise StudyError(f"{table.name} has no row '{name}'. {suggest(name, labels)}", path)
    if len(found := found or list(range(len(table)))) > 1:
        texts = {column: [table.texts(column)[row] for row in found[:50]] for column in range(start)}
        naming = [column for column, own in texts.items() if len(set(own)) > 1 and table.header[column]]
        naming = [column for column in naming if len(set(texts[column])) == len(found)][:1] or naming
        choice = flags.as_only({table.header[column]: texts[column][0] for column in naming})
        remedy = f"Pick one beside 'file', as with '{choice}'." if naming else "Give each a name in its first cell."
        raise table.error(f"It holds {len(found):,} curves, in {table.some_rows(found)}. {remedy}")
    return found[0]
