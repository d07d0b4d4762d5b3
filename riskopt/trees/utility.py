"""This module turns uncertain costs into certainty equivalents under a utility function of the total cost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Value, bisect
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable

_HALVINGS = 56


@immutable
class Utility:
    """This is a utility that falls as the total cost of a path rises."""

    function: Callable[[Value], Value]

    def check(self, totals: Array) -> None:
        """Raise an error unless the utility has a value at all these total costs, and falls between them."""
        totals = np.unique(totals)
        values = np.broadcast_to(self.function(totals), totals.shape)
        if not (defined := np.isfinite(values)).all():
            raise AnalysisError(
                f"decision.utility has no value at a total cost of {totals[defined.argmin()]:.6g}, which can occur. "
                "Let the formula cover that cost, or bound an uncertain cost with 'truncate'."
            )
        rises = np.diff(values) > 1e-12 * np.abs(values).max()
        if rises.any() or (values[0] == values[-1] and totals[-1] - totals[0] > 1e-6 * np.abs(totals).max()):
            raise AnalysisError(
                f"decision.utility does not fall as the total cost rises from {totals[rises.argmax()]:.6g}. A greater "
                "cost must have less utility, as in '-cost^1.5' or 'log(5000 - cost)'."
            )

    def equivalent(self, chances: Array, costs: Array, spent: float) -> Value:
        """Return the certain cost that is as good as uncertain ones, when an amount has been `spent` already.

        Args:
            chances: the probability of each outcome. They sum to 1.
            costs: those outcomes on the first axis, and any alternatives on further ones.
        """
        totals, chances = costs[chances > 0] + spent, chances[chances > 0]
        low, high = totals.min(axis=0), totals.max(axis=0)
        expected = np.tensordot(chances, np.broadcast_to(self.function(totals), totals.shape), 1)
        if np.ndim(expected):
            return bisect(lambda total: self.function(total) <= expected, low, high, _HALVINGS)[1] - spent
        if not self.function(low) > expected > self.function(high):
            return float(low if self.function(low) <= expected else high) - spent
        from scipy.optimize import brentq

        root = brentq(lambda total: self.function(np.float64(total)) - expected, low, high, xtol=1e-15 * (high - low))
        return float(root) - spent
