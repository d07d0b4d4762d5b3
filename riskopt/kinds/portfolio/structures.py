"""This module names the structures of a stock, and finds those that a measure's conditions pick."""

from __future__ import annotations

from functools import partial

import numpy as np

from riskopt.arrays import Array, Mask
from riskopt.errors import KeyPath, suggest
from riskopt.formula import parser
from riskopt.formula.expression import Expr, constant
from riskopt.immutable import immutable
from riskopt.kinds.portfolio.inventory import as_word
from riskopt.kinds.portfolio.section import Measure
from riskopt.results.base import Labels
from riskopt.results.sites import Kept, label_text
from riskopt.study.cases.situations import describe_labels
from riskopt.study.keys.data_file import Condition
from riskopt.study.keys.schema import FileAxis
from riskopt.study.layers import Layer
from riskopt.study.model.batches import Batch, Model
from riskopt.study.names.scope import Notes


@immutable
class Structures:
    """This holds, for each structure, the name by which a programme calls it, its labels and its kept columns."""

    names: list[str]
    labels: list[Labels]
    kept: list[Kept]

    @classmethod
    def of(cls, cell: Layer, model: Model, notes: Notes) -> Structures:
        """Return the structures of a model. Each has the label of its row, if that tells it from all others."""
        situations, every = model.situations, np.arange(model.situations.count)
        labels: list[Labels] = list(situations.all_labels(every))
        tables = {name for leaf in situations.leaves for name in leaf.axes(FileAxis)}
        names = [", ".join(str(label) for axis, label in own.items() if axis in tables) for own in labels]
        if all(names) and len(set(names)) < len(names):
            twice = next(name for name, other in zip(sorted(names), sorted(names)[1:], strict=False) if name == other)
            notes.warnings[cell.place("situations")] = (
                f"each situation is one structure, so '{twice}' counts {names.count(twice)} times. If it has only one "
                "of the cases, name that in a column that is headed like their axis."
            )
        if not all(names) or len(set(names)) < len(names):
            words = all(isinstance(label, str) for own in labels for label in own.values())
            names = [", ".join(map(str, own.values())) if words else describe_labels(own) for own in labels]
        if not all(names) or len(set(names)) < len(names):
            names = [f"structure {row + 1}" for row in range(len(labels))]
        return cls(names, labels, list(situations.all_kept(every)))

    def eligible(self, cell: Layer, model: Model, name: str, measure: Measure, notes: Notes) -> Mask:
        """Return which structures can get a measure."""
        found, keys = np.ones(len(self.names), dtype=bool), ("portfolio", "measures", name)
        for key, condition in (("only", measure.only), ("leave_out", measure.leave_out)):
            if condition and condition.inequality:
                meets = model.gather([self._within(batch, condition, (*keys, key)) for batch in model.batches]) > 0
                found &= meets == (key == "only")
            elif condition:
                marked = [self._marked(cell, *marks, (*keys, key), notes) for marks in condition.marks]
                found &= np.all(marked, axis=0) if key == "only" else ~np.any(marked, axis=0)
        if not found.any():
            notes.warnings.setdefault(cell.place(*keys), "no structure can get it, so it is not used.")
        return found

    def _marked(self, cell: Layer, heading: str, marks: tuple[str, ...], keys: KeyPath, notes: Notes) -> Mask:
        cells = [labels.get(heading, kept.get(heading)) for labels, kept in zip(self.labels, self.kept, strict=True)]
        known = {key for own in (*self.labels, *self.kept) for key in own}
        if heading not in known:
            raise cell.error(
                f"The stock has no column and no axis '{heading}'. {suggest(heading, sorted(known))}", *keys
            )
        words = np.array([*map(as_word, cells)])
        for mark in [mark for mark in marks if as_word(mark) not in words][:1]:
            there = dict.fromkeys(label_text(own) for own in cells if own is not None)
            notes.warnings[cell.place(*keys)] = f"no structure has '{mark}' as its '{heading}'. {suggest(mark, there)}"
        return np.isin(words, [*map(as_word, marks)])

    def _within(self, batch: Batch, condition: Condition, keys: KeyPath) -> Array:
        """Return 1 where an inequality holds. It does not for a structure that lacks a number which it reads."""
        assert condition.inequality is not None
        holds = np.ones(len(batch.rows))
        for pair, sign in zip(condition.inequality.sides, parser.comparisons(condition.text), strict=True):
            lesser, greater = (side.build(partial(self._value, batch, keys)).value for side in pair)
            holds *= lesser <= greater if "=" in sign else lesser < greater
        return holds

    def _value(self, batch: Batch, keys: KeyPath, name: str) -> Expr:
        if name not in self.kept[batch.rows[0]]:
            batch.scope.notes.used.add(name)
            batch.scope.forbid((value := batch.scope.value(name, reader=keys)).symbols, keys)
            return value
        cells = [self.kept[row].get(name) for row in batch.rows.tolist()]
        if any(isinstance(own, str) for own in cells):
            message = f"The column '{name}' holds words. Keep it to numbers, or pick rows as '{{{name}: [a, b]}}'."
            raise batch.scope.layer.error(message, *keys)
        return constant(np.array(cells, dtype=float))
