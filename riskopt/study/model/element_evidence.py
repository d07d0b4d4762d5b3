"""This module builds the evidence that was seen at single elements of a system."""

from __future__ import annotations

import numpy as np

from riskopt.arrays import Array, Mask, spread
from riskopt.errors import KeyPath
from riskopt.formula.evaluator import evaluate
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.systems.elements import ELEMENT, System, by_element
from riskopt.study.names.columns import measured, side_by_side
from riskopt.study.names.scope import Scope


@immutable
class Readings:
    """This class holds the readings of one entry by element, in arrays of shape (elements, 1 or structures).

    Attributes:
        squares: the sum of the squared differences between the readings and their mean.
    """

    count: Array
    mean: Array
    squares: Array

    def formula(self, table: Array) -> Expr:
        """Return a formula that reads an array of that shape in each element."""
        return by_element(table, np.arange(table.shape[1]) if table.shape[1] > 1 else 0)


def readings(scope: Scope, keys: KeyPath, system: System | None, values: Array | None) -> Readings | None:
    """Return the readings of an entry by element, or None if it names no element.

    Args:
        values: the readings by structure, as the entry lists them, if it is a measurement.
    """
    stated = scope.layer.get(*keys)
    key = "element" if stated.element is not None else "position"
    if (given := getattr(stated, key)) is None:
        return None
    if system is None:
        raise scope.layer.error("Only a 'system' has elements. Add that, or remove this.", *keys, key)
    if isinstance(given, str):
        values, places = (_column(scope, keys, key, part) for part in (0, 1))
    else:
        places = np.array(np.broadcast_arrays(*(scope.fixed(*keys, key, at).value for at in range(len(given)))))
    values = np.zeros(1) if values is None else values
    places, values = np.broadcast_arrays(*(np.reshape(part, (len(part), -1)) for part in (places, values)))
    elements = (_by_number if key == "element" else _by_position)(scope, (*keys, key), system, places)
    elements, values = np.broadcast_arrays(elements, values)
    if (elements == elements[:, :1]).all() and np.array_equal(values, values[:, :1] + 0 * values, equal_nan=True):
        elements, values = elements[:, :1], values[:, :1]
    known, shape = ~np.isnan(values + elements), (int(system.elements.max()), values.shape[1])
    cells, values = (elements * shape[1] + np.arange(shape[1]))[known].astype(np.intp), values[known]

    def total(terms: Array | None) -> Array:
        return np.bincount(cells, terms, shape[0] * shape[1]).reshape(shape).astype(float)

    mean = total(values) / np.maximum(total(None), 1)
    return Readings(total(None), mean, total((values - mean.ravel()[cells]) ** 2))


def _column(scope: Scope, keys: KeyPath, key: str, part: int) -> Array:
    warnings = scope.notes.warnings
    return side_by_side(
        scope, keys, scope.every, lambda case, named: measured(case, keys, ["values", key], named, warnings)[2][part]
    )


def _refuse(scope: Scope, keys: KeyPath, places: Array, wrong: Mask, rule: str) -> None:
    if wrong.any():
        reading, row = np.argwhere(wrong)[0]
        situation = f" in {scope.describe(row)}" * (scope.count > 1)
        value = np.broadcast_to(places, wrong.shape)[reading, row]
        raise scope.layer.error(f"There is no element at {value:.6g}{situation}. {rule}", *keys)


def _by_number(scope: Scope, keys: KeyPath, system: System, places: Array) -> Array:
    wrong = (places < 1) | (places > system.elements) | (np.abs(places - places.round()) > 1e-9)
    _refuse(scope, keys, places, wrong, "Give whole numbers, from 1 to that of the elements.")
    return places.round() - 1


def _by_position(scope: Scope, keys: KeyPath, system: System, places: Array) -> Array:
    if system.position is None:
        raise scope.layer.error("A position needs the system's 'length'. Add that, or name the 'element'.", *keys)
    if system.length is not None:
        _refuse(scope, keys, places, (places < 0) | (places > system.length), "Give positions from 0 to the 'length'.")
        return np.asarray(np.minimum(np.floor(places / system.length * system.elements + 1e-9), system.elements - 1))
    numbers = np.minimum(np.arange(system.elements.max())[:, None], system.elements - 1)
    middles = evaluate(system.position, {ELEMENT: numbers})
    distances, gap = (
        np.abs(places[:, None] - middles),
        spread(np.diff(middles, axis=0).max(axis=0, initial=0), scope.count),
    )
    _refuse(scope, keys, places, distances.min(axis=1) > gap, "Give positions near those in the system's table.")
    return np.where(np.isnan(places), np.nan, np.nan_to_num(distances).argmin(axis=1))
