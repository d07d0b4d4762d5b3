"""This module computes the safety margin of a system from those of its parts, for methods that sample every element."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Literal

import numpy as np

from riskopt.arrays import Array, Mask, Value, quiet
from riskopt.immutable import immutable
from riskopt.reliability.systems.cut_sets import CutSets
from riskopt.reliability.systems.load_shedding import LEAST_LOAD, Row, shared_by_all

Layout = Literal["one", "series", "k-out-of-n", "ductile", "brittle", "neighbours"]
_GONE = -1e30  # This is the margin of an element that has been lost.


@immutable
class Arrangement:
    """This class holds how the elements of one structure act together. `System` describes its attributes."""

    layout: Layout
    elements: int
    needed: int = 1
    dynamic_factor: float = 1.0
    lost: tuple[int, ...] = ()

    @property
    def sheds(self) -> bool:
        """Return whether elements pass their load on as they break."""
        return self.layout in ("brittle", "neighbours")

    @property
    def failures(self) -> int:
        """Return how many elements must fail, beside those that are lost, in a system that passes no load on."""
        return self.elements - self.needed + 1 - len(self.lost) if self.layout == "k-out-of-n" else 1

    def margin(self, parts: Sequence[Value], broken: Mask | None = None) -> Array:
        """Return the margin of the system, shape (..., points), which is 0 or less where it fails.

        Args:
            parts: the margin of each element, or its capacity and its load, as `Problem.element_margin` gives them.
                Each broadcasts to the shape (..., elements, points).
            broken: the elements that have failed before, in the same shape.
        """
        if self.layout == "one":
            return np.asarray(of_elements("one", parts, 1))
        gone = self._gone if broken is None else self._gone | broken
        *parts, gone = np.broadcast_arrays(*parts, gone)
        if self.sheds:
            return self._shedding(parts[0], parts[1], gone, broken)
        values, lacking = parts[0], bool(self.lost) or broken is not None
        if self.layout == "ductile":
            return np.asarray((values if len(parts) == 1 else np.where(gone, 0.0, values) - parts[1]).mean(axis=-2))
        if self.layout == "series":  # Of a damaged system, this is the failure of any further element.
            return np.asarray((np.where(gone, -_GONE, values) if lacking else values).min(axis=-2))
        rank = self.elements - self.needed
        ranked = np.partition(np.where(gone, _GONE, values) if lacking else values, (rank, -1), axis=-2)
        return np.where(np.isnan(ranked[..., -1, :]), np.nan, ranked[..., rank, :])

    def broken_before(self, parts: Sequence[Value]) -> Mask | None:
        """Return the elements that have failed before each year, or None in a layout where that does not matter.

        The parts and the result have the years on their first axis, and are otherwise as in `margin`.
        """
        if self.layout in ("one", "series", "ductile"):
            return None
        *parts, gone = np.broadcast_arrays(*parts, self._gone)
        broken, fails = np.zeros(gone.shape, dtype=bool), (parts[0] <= (parts[1] if self.sheds else 0))
        if not self.sheds:
            np.logical_or.accumulate(fails[:-1], axis=0, out=broken[1:])
            return broken
        fails = (fails | gone).any(axis=-2)
        for year in range(len(broken) - 1):  # Each year starts from what the last has left.
            before, after = (np.moveaxis(broken[at], -2, 0) for at in (year, year + 1))
            if (hit := fails[year] | before.any(axis=0)).any():
                capacity, load, lost = (np.moveaxis(part[year], -2, 0)[:, hit] for part in (*parts, gone))
                intact = ~(before[:, hit] | lost)
                if self.layout == "brittle":
                    after[:, hit] = ~(intact & shared_by_all(capacity, load, intact)[1])
                else:
                    after[:, hit] = ~Row(capacity, load, intact, ~before[:, hit], self.dynamic_factor).standing()
        return broken

    @property
    def _gone(self) -> Mask:
        return np.isin(np.arange(self.elements), self.lost)[:, None]

    def _shedding(self, capacity: Array, load: Array, gone: Mask, broken: Mask | None) -> Array:
        def columns(values: Value) -> Value:
            return np.moveaxis(np.broadcast_to(values, gone.shape), -2, 0).reshape(self.elements, -1)

        mean, capacity, load, intact = load.mean(axis=-2), columns(capacity), columns(load), ~columns(gone)
        with quiet():
            if self.layout == "brittle":
                reserve = shared_by_all(capacity, load, intact)[0]
            else:
                settled = columns(True if broken is None else ~broken)
                reserve = Row(capacity, load, intact, settled, self.dynamic_factor).reserve()
        # In units of load, the margin is linear in a common load and goes on smoothly where that is negative.
        return np.asarray(
            reserve.reshape(mean.shape) * np.maximum(load, LEAST_LOAD).mean(axis=0).reshape(mean.shape) - mean
        )


def of_elements(layout: Layout, parts: Sequence[Value], elements: int) -> Value:
    """Compute the margin of a system of alike elements, which is 0 or less where the system fails.

    Args:
        layout: How the elements act together. With "one", only the first element counts.
        parts: The margin of each element or, in a brittle system, its capacity and its load. Each broadcasts to the
            shape (..., elements, points).
        elements: The number of elements.

    Returns:
        The margin, shape (..., points).
    """
    if elements == 1 or layout == "one":
        margin = parts[0] - parts[1] if layout == "brittle" else parts[0]
        return margin[..., 0, :] if np.ndim(margin) > 1 else margin
    values, *load = np.broadcast_arrays(*parts, np.empty((elements, 1)))[:-1]
    if layout == "brittle":
        # A bundle's capacity is the most that its strongest k elements carry together, for any k (Daniels 1945).
        strongest = np.sort(values, axis=-2) * np.arange(elements, 0, -1)[:, None]
        return strongest.max(axis=-2) / elements - load[0][..., 0, :]
    return values.mean(axis=-2) if layout == "ductile" else values.min(axis=-2)


def of_cut_sets(margins: Mapping[str, Value], cut_sets: CutSets) -> Value:
    """Compute a margin that is 0 or less where all limit states of some cut set fail.

    Args:
        margins: The margin of each limit state, by name. They broadcast to the shape of the result.
        cut_sets: The cut sets of the system.
    """
    return reduce(np.minimum, (reduce(np.maximum, (margins[name] for name in cut_set)) for cut_set in cut_sets))
