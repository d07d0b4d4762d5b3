"""This module builds a class with its costs, the axes along which it is split, and its entry in a published table."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array
from riskopt.errors import listed
from riskopt.immutable import immutable
from riskopt.kinds.target import existing_size
from riskopt.kinds.target.section import search
from riskopt.risk.published import TABLES
from riskopt.study.keys.fields import keyword, plain_word
from riskopt.study.layers import Layer, Question
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes


@immutable
class Cut:
    """This is an axis or a formula along which the class is split."""

    name: str
    values: Array | None  # They are by structure, and None for an axis of cases.
    classes: int


@immutable
class PricedClass:
    model: batches.Model
    entry: tuple[str, str] | None = None  # These are the row and column of the published table.
    cuts: tuple[Cut, ...] = ()


def for_target(cell: Layer) -> Layer:
    return replace(cell, question=Question(sought=search(cell.spec).level))


def priced(cell: Layer, notes: Notes, free: Collection[str] = ()) -> batches.Model:
    """Return the model of a class whose sizes are picked for the target. The `free` names stay symbols."""
    if (existing := existing_size.name(cell)) is None:
        return batches.build(for_target(cell), notes, free, priced=True)
    layer = replace(cell, question=Question(sought=search(cell.spec).level, held=existing))
    return existing_size.checked(batches.build(layer, notes, [*free, existing], priced=True), existing)


def build(cell: Layer, notes: Notes) -> PricedClass:
    built, stated = priced(cell, notes), search(cell.spec)
    if stated.published is None:
        if stated.entry:
            raise cell.error("This picks from a published table. Name one, as 'published: jcss'.", "target", "entry")
        return PricedClass(built, cuts=_cuts(cell, built))
    years = TABLES[stated.published].reference_period
    if years != built.reference_period:
        period = "the working life" if years is None else f"a period of {years:g}"
        span = "'index: first-year'" if years == 1 else f"'years: {years or 0:g}' and 'index: lifetime'"
        remedy = f"State 'time' with {span}, and no 'reference_period'. " * (years is not None)
        notes.warnings[cell.place("target", "published")] = (
            f"its indices refer to {period} and the study's to {built.reference_period:g} (in years), so they "
            f"cannot be compared as they stand. {remedy}To convert an index, see: riskopt convert"
        )
    return PricedClass(built, _entry(cell, stated.published, notes), _cuts(cell, built))


def _cuts(cell: Layer, model: batches.Model) -> tuple[Cut, ...]:
    stated, found = search(cell.spec), []
    if stated.split and stated.upgrade:
        raise cell.error(
            "A class that is upgraded has two indices, and is not split. Sweep over its parts.", "target", "split"
        )
    for position, formula in enumerate(stated.split.by if stated.split else ()):
        assert stated.split is not None
        name, keys, values = formula.text.strip(), ("target", "split", "by", position), None
        if not all(any(branch.axis == name for branch in leaf.branches) for leaf in model.situations.leaves):
            values = model.gather([batch.scope.fixed(*keys).value for batch in model.batches])
        classes = stated.split.classes[min(position, len(stated.split.classes) - 1)]
        if values is not None and (count := len(np.unique(values[model.situations.weight > 0]))) < classes:
            message = (
                f"It has only {count} different value{'s' * (count > 1)} in the class, too few for {classes} classes."
            )
            raise cell.error(f"{message} Name an axis of 'situations', or ask for fewer.", *keys)
        found.append(Cut(name, values, classes))
    return tuple(found)


def _entry(cell: Layer, name: str, notes: Notes) -> tuple[str, str] | None:
    """Return the row and column as stated, or else from the sweep's axes that are named like the table's."""
    table, stated = TABLES[name], search(cell.spec).entry
    axes = {table.row_heading: table.rows} | ({table.column_heading: table.columns} if table.column_heading else {})
    swept = {plain_word(axis): str(label) for axis, label in cell.labels.items()}
    labels = stated or [swept[plain_word(axis)] for axis in axes if plain_word(axis) in swept]
    choice = " and ".join(f"'{axis}' ({listed(names)})" for axis, names in axes.items())
    try:
        entry = [keyword(label, names) for label, names in zip(labels, axes.values(), strict=True)]
    except ValueError:
        if stated:
            raise cell.error(f"'{name}' has no such entry. Give a label of {choice}.", "target", "entry") from None
        if cell.labels:
            notes.warnings[cell.place("target", "published")] = (
                f"not every cell has an entry in it. Sweep over {choice}, or give each case an 'entry'."
            )
        return None
    return entry[0], entry[1] if table.column_heading else table.columns[0]
