"""This module assesses Daniels's (1945) bundle: brittle elements that share a load and pass it on as they break.

Given the shared variables the elements are independent, and the probability that all break is exact. FORM then runs on
the shared variables and one auxiliary variable, which stands for that probability (nested FORM, Wen and Chen 1987).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from riskopt.arrays import Array, Mask, Rows, bisect, chunks, dot, quiet
from riskopt.formula.expression import Expr, symbol
from riskopt.immutable import immutable
from riskopt.reliability.form.hlrf import DesignPoints, form, iterate
from riskopt.reliability.limit_state import LimitState, Surface
from riskopt.tolerances import UNDERFLOW_INDEX

_LOAD_FACTOR = "load share"  # With its space, this symbol cannot be a name in a study.
_DIFFERENCE_STEP = 1e-5  # The bundle's conditional index is differenced over this step in a shared coordinate.
_CHUNK_ELEMENTS = 20_000  # So many elements, of all structures together, are held in memory at a time.


class DanielsBundle:
    """This class finds the design point of the collapse of a brittle parallel system, for a batch of structures.

    Args:
        element: The limit state of one element while all are intact.
        parts: The capacity and the load of that element.
        independent: The names of the variables of which every element has its own copy.
        elements: The number of elements, shape (structures,).
    """

    def __init__(
        self, element: LimitState, parts: tuple[Expr, Expr], independent: Sequence[str], elements: Array
    ) -> None:
        capacity, load = parts
        self.independent = np.array([name in independent for name in element.variables], dtype=bool)
        self.shared = [name for name, copied in zip(element.coordinates, self.independent, strict=True) if not copied]
        # When k of n elements have broken, each of the others carries n / (n - k) times its first load.
        self.overloaded = LimitState(capacity - symbol(_LOAD_FACTOR) * load, independent, element.count)
        self.elements = elements.astype(np.intp)

    def collapse(self, surface: Surface, element: DesignPoints) -> DesignPoints:
        """Find the design points of the collapse of the whole bundle.

        Args:
            surface: The limit state of one element, for some structures.
            element: Its design points.

        Returns:
            Design points in the element's coordinates, in which each independent one stands for all its copies.
        """
        points = element.take(np.arange(len(element.beta)))
        bundles = np.flatnonzero(np.isfinite(element.beta) & (self.elements[surface.rows] > 1) & self.independent.any())
        with quiet():
            for rows in chunks(bundles, _CHUNK_ELEMENTS // self.elements.max()):
                points.put(rows, self._nested_form(_NestedSurface(self, surface.take(rows)), element.take(rows)))
        return points

    def _nested_form(self, nested: _NestedSurface, element: DesignPoints) -> DesignPoints:
        """Run the outer FORM, and spread its auxiliary coordinate over the element's independent ones."""
        towards = element.alpha[~self.independent]
        median = nested.conditional_index(np.zeros_like(towards))[0]
        start = np.vstack([element.u[~self.independent], np.zeros(len(median))])
        outer = iterate(nested, start, median, 60)
        if (unsolved := np.isnan(outer.beta)).any():
            # A large bundle goes from sure to hold to sure to break within a narrow range of the shared variables.
            # Bisection along the element's normal finds a start in that range.
            part, ray = nested.take(unsolved), towards[:, unsolved] / np.sqrt(dot(towards, towards))[unsolved]
            low, high = np.full((2, np.count_nonzero(unsolved)), [[-UNDERFLOW_INDEX], [UNDERFLOW_INDEX]])
            _, low = bisect(lambda middle: part.conditional_index(ray * middle)[0] > 0, high, low, 14)
            outer.put(unsolved, iterate(part, np.vstack([ray * low, np.zeros_like(low)]), median[unsolved], 100))
        alpha, direction = np.empty_like(element.alpha), element.alpha[self.independent]
        alpha[~self.independent], alpha[self.independent] = (
            outer.alpha[:-1],
            np.nan_to_num(direction / np.sqrt(dot(direction, direction))) * outer.alpha[-1],
        )
        return DesignPoints(outer.beta, outer.beta * alpha, alpha, element.gradient_norm)


@immutable
class _NestedSurface:
    """This class is the outer limit state: the bundle's index given the shared coordinates, less the auxiliary one."""

    bundle: DanielsBundle
    surface: Surface
    tolerance: float = 1e-4  # Its gradient comes from differences, which allow no more digits.

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.bundle.shared) + 1, len(self.surface.rows)

    def take(self, which: Rows | Mask | slice) -> _NestedSurface:
        return _NestedSurface(self.bundle, self.surface.take(which))

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]:
        index = self.conditional_index(u[:-1], slopes=True)
        # Where the index is cut off it is flat, which would pass for a design point.
        index[np.abs(index) >= UNDERFLOW_INDEX] = np.nan
        return index[0] - u[-1], np.vstack([(index[1:] - index[0]) / _DIFFERENCE_STEP, np.full(u.shape[1], -1.0)])

    def conditional_index(self, shared: Array, slopes: bool = False) -> Array:
        """Return the bundle's index given the shared coordinates, shape (1, structures).

        With `slopes`, one more row for each shared coordinate holds the index a small step further along it.
        """
        bundle = self.bundle
        counts = bundle.elements[self.surface.rows]
        # Each structure has a column for each number of broken elements, from 0 to n - 1.
        structure = np.repeat(np.arange(len(counts)), counts)
        broken = np.arange(len(structure)) - np.repeat(np.cumsum(counts) - counts, counts)
        levels = self.surface.take(structure)
        inputs = {**levels.inputs, **dict(zip(bundle.shared, shared[:, structure], strict=True))}
        levels = bundle.overloaded.at(
            inputs | {_LOAD_FACTOR: counts[structure] / (counts[structure] - broken)}, levels.rows
        )
        points = form(levels)
        beta = [points.beta]
        for name in bundle.shared if slopes else ():
            beta.append(
                points.beta + _DIFFERENCE_STEP * np.nan_to_num(levels.slope(name, points.u) / points.gradient_norm)
            )
        table, index = np.array(beta), np.empty((len(beta), len(counts)))
        for n in np.unique(counts):
            thresholds = table[:, counts[structure] == n].reshape(-1, n)
            index[:, counts == n] = bundle_index(special.ndtr(-thresholds)).reshape(len(beta), -1)
        return index


def bundle_index(probabilities: Array) -> Array:
    """Return the index of the event that all n independent elements of a bundle break, shape (bundles,).

    All break if, for each k, at least k are too weak for the k-th level of the load. Summing over the number that are
    has only positive terms, unlike Daniels's own recursion, and so keeps its digits.

    Args:
        probabilities: The probability that an element is too weak for its load when 0, 1, ... n - 1 elements have
            broken, shape (bundles, n).
    """
    n = probabilities.shape[1]
    probabilities = np.maximum.accumulate(probabilities, axis=1)
    last = np.maximum(probabilities[:, -1:], 1e-300)
    # These are the mean numbers of elements between two levels, given that all are too weak for the last level.
    means = n * np.diff(probabilities, axis=1, prepend=0) / last
    # Column j sums the multinomial terms in which j more elements than needed are too weak for the level reached.
    sums = np.eye(1, n + 1).repeat(len(probabilities), axis=0)
    for k in range(n):
        more = np.arange(n + 1 - k)
        terms = np.exp(special.xlogy(more, means[:, k, None]) - special.gammaln(more + 1))
        windows = sliding_window_view(np.pad(sums, ((0, 0), (n - k, 0))), n + 1 - k, axis=1)
        sums = np.einsum("sij,sj->si", windows[:, 1:], terms[:, ::-1])
    with quiet():
        log_p = np.log(sums[:, 0]) + special.gammaln(n + 1) + n * np.log(last[:, 0] / n)
        index = np.where(log_p > -1e-9, -UNDERFLOW_INDEX, -special.ndtri_exp(log_p))
    return np.where(np.isnan(probabilities).any(axis=1), np.nan, np.minimum(index, UNDERFLOW_INDEX))
