"""This module solves the multiple-choice knapsack problem with a budget for each period (Kellerer et al. 2004).

Each item takes one option, which draws on the budget of one period. The linear relaxation gives each budget a shadow
price, and with those a lower bound. Only the options of least reduced cost, the core, go to branch and cut: any other
would raise the bound by its reduced cost. Tables have the shape (options, items), and a choice holds an option by item.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from riskopt import checkpoints
from riskopt.arrays import Array, Mask, Rows
from riskopt.immutable import immutable
from riskopt.optimise import highs

_ROUNDING = 1e-12  # A sum of outlays may pass its budget by this share.
_SOLVER_SLACK = 2e-6  # HiGHS may pass a limit by half this share of the greatest outlay.
_SMALL = 120  # A problem with so few open options is solved exactly.
_EXCHANGED, _EXCHANGES = 2000, 300  # The relaxation is rounded among so many options, by at most so many exchanges.
_DECOMPOSED = 8000  # With more options than this, the relaxation is decomposed,
_CONVERGED, _COLUMNS = 1e-6, 60  # until its bounds are within this share, or it has so many choices for each period.
_SMOOTHING = 0.7  # Each trial keeps this share of the best prices so far, which damps their swings.
_OPEN_ITEMS = 60  # The least budget is sought among so many items, while the others keep their relaxed option.


Effort = tuple[tuple[float, int, int], ...]
"""Each round of branch and cut has the gap above which it is started, the size of its core, and its most nodes."""
CLOSELY: Effort = (1e-5, 150, 200), (1e-3, 600, 300), (5e-3, 3000, 1000), (5e-3, 30_000, 3000)
ROUGHLY: Effort = (5e-3, 60, 50), (5e-2, 300, 100)


@immutable
class Solution:
    """This is the best choice that was found.

    Attributes:
        choice: the option of each item.
        bound: a sum of values that no choice within the budgets can get below.
        shadow_prices: by period, how much one more unit of its budget lowers the relaxation's minimum.
    """

    choice: Rows
    bound: float
    shadow_prices: Array


@immutable
class Knapsack:
    """This holds what the options draw on the budgets.

    Attributes:
        outlay: by option and item.
        period: the period in which each option is paid.
        budgets: by period.
        carry_over: whether what one period leaves may be spent in later ones.
    """

    outlay: Array
    period: Rows
    budgets: Array
    carry_over: bool

    def spent(self, choice: Rows) -> Array:
        """Return the outlay of a choice in each period."""
        return np.bincount(self.period[choice], chosen(self.outlay, choice), len(self.budgets)).astype(float)

    def overspent(self, choice: Rows) -> Array:
        """Return by how much a choice passes what may be spent in each period, or with `carry_over` until its end."""
        return np.asarray(self._draws @ (self.spent(choice) - self.budgets * (1 + _ROUNDING)))

    def fits(self, choice: Rows) -> bool:
        """Tell whether a choice keeps all budgets."""
        return bool((self.overspent(choice) <= 0).all())

    def needed(self, choice: Rows) -> float:
        """Return the least equal budget for all periods that a choice keeps."""
        return float((self._draws @ self.spent(choice) / self._draws.sum(axis=1)).max())

    def best(self, values: Array, start: Rows, effort: Effort) -> Solution:
        """Return the choice within the budgets whose values have the least sum.

        Args:
            values: by option and item. They are not negative, and infinite where an option is barred.
            start: a choice that fits and has no barred option.
        """
        solve = partial(self._best, values, start, effort)
        return checkpoints.step("knapsack", lambda: (self.budgets, start, effort), solve)

    def least_budget(self, allowed: Mask) -> tuple[Rows, float]:
        """Return the choice among the allowed options that needs the least equal budgets, and that amount."""
        return checkpoints.step("least budget", lambda: (self.outlay, allowed), partial(self._least_budget, allowed))

    @property
    def _draws(self) -> Array:
        """Return which periods' outlay (columns) each limit (row) holds."""
        return np.tri(len(self.budgets)) if self.carry_over else np.eye(len(self.budgets))

    def _best(self, values: Array, start: Rows, effort: Effort) -> Solution:
        values = self._worth_trying(values)

        def total(choice: Rows | None) -> float:
            return np.inf if choice is None else float(chosen(values, choice).sum())

        if self.fits(choice := values.argmin(axis=0)):
            return Solution(choice, total(choice), np.zeros(len(self.budgets)))
        choice = np.where(np.isfinite(chosen(values, start)), start, self._free(values).argmin(axis=0))
        relaxed, prices = checkpoints.step("relaxation", tuple, partial(self._relaxed, values, choice))
        shadow_prices = prices @ self._draws
        priced = values + shadow_prices[self.period, None] * self.outlay
        bound = lowest = float(priced.min(axis=0).sum() - shadow_prices @ self.budgets)
        reduced = np.where(np.arange(len(values))[:, None] == relaxed, np.inf, priced - priced.min(axis=0))
        others = np.flatnonzero(np.isfinite(reduced))
        others = others[np.argsort(reduced.flat[others], kind="stable")]
        ranked = np.append(reduced.flat[others], np.inf)

        def core(size: int) -> Array:
            """Return the values of the first other options. Their items can also do as the best choice so far does."""
            allowed, every = np.zeros(values.shape, dtype=bool), np.arange(len(relaxed))
            allowed.flat[others[:size]] = True
            is_open = allowed.any(axis=0)
            allowed[np.where(is_open, choice, relaxed), every] = allowed[relaxed, every] = True
            return np.where(allowed | (np.isfinite(self._free(values)) & is_open), values, np.inf)

        rounded = self._rounded(core(_EXCHANGED), relaxed)
        choice = rounded if rounded is not None and total(rounded) < total(choice) else choice
        for number, (gap, size, nodes) in enumerate(((0.0, _SMALL, 5000),) if len(others) <= _SMALL else effort):
            if total(choice) - bound <= gap * total(choice):
                break
            # An option whose reduced cost exceeds the gap cannot be part of a better choice.
            size = min(size, int(np.searchsorted(ranked, total(choice) - lowest, "right")))
            search = partial(self._searched, core(size), gap / 2, nodes)
            found, proved = checkpoints.step("core", partial(int, number), search)
            bound = max(bound, min(proved, lowest + float(ranked[size])))
            choice = found if found is not None and total(found) < total(choice) else choice
        return Solution(choice, min(bound, total(choice)), shadow_prices)

    def _rounded(self, values: Array, relaxed: Rows) -> Rows | None:
        """Return a choice near the relaxed one that fits, or None. Each step changes the option of one item.

        While a budget is passed, it is the change that mends most at the least cost, and then the one that gains most.
        """
        choice, (options, items) = relaxed.copy(), np.nonzero(np.isfinite(values) & (np.isfinite(values).sum(0) > 1))
        draws, over = self._draws.T[self.period], self.overspent(relaxed)
        for _ in range(_EXCHANGES):
            old = choice[items]
            added = values[options, items] - values[old, items]
            after = (
                over + draws[options] * self.outlay[options, items, None] - draws[old] * self.outlay[old, items, None]
            )
            excess, left = np.maximum(over, 0).sum(), np.maximum(after, 0).sum(axis=1)
            helps = left < excess * (1 - 1e-9) if excess else (left == 0) & (added < 0)
            if not helps.any():
                break
            step = np.flatnonzero(helps)[(added[helps] / (excess - left[helps] if excess else 1)).argmin()]
            choice[items[step]], over = options[step], after[step]
        return choice if self.fits(choice) else None

    def _free(self, values: Array) -> Array:
        return np.where(self.outlay == 0, values, np.inf)

    def _worth_trying(self, values: Array) -> Array:
        """Bar the options that no budget holds, and those that are no better than one without an outlay."""
        free, most = self._free(values), self._draws @ self.budgets * (1 + _ROUNDING)
        kept = (values < free.min(axis=0)) & (self.outlay <= most[self.period, None])
        kept[free.argmin(axis=0), np.arange(values.shape[1])] |= np.isfinite(free).any(axis=0)
        return np.where(kept, values, np.inf)

    def _programme(self, allowed: Mask) -> _Programme:
        """Return the rows and columns for the items that still have a choice."""
        is_open = allowed.sum(axis=0) > 1
        options, items = np.nonzero(allowed & is_open)
        settled, outlay, columns = allowed.argmax(axis=0), self.outlay[options, items], np.arange(len(items))
        unit = float(outlay.max(initial=0)) or 1.0
        by_period = sparse.csr_array((outlay / unit, (self.period[options], columns)), (len(self.budgets), len(items)))
        one_option = sparse.csr_array((np.ones(len(items)), (np.cumsum(is_open)[items] - 1, columns)))
        spent = np.bincount(self.period[settled], chosen(self.outlay, settled) * ~is_open, len(self.budgets))
        draws = sparse.csr_array(self._draws) @ by_period
        return _Programme(options, items, settled, unit, draws, self._draws @ spent / unit, one_option)

    def _relaxed(self, values: Array, start: Rows) -> tuple[Rows, Array]:
        """Return the greatest part of each item in the linear relaxation, and the shadow price of each limit."""
        allowed, known_prices = np.isfinite(values), None
        if np.count_nonzero(allowed) > _DECOMPOSED:
            mixed, known_prices = self._decomposed(values, start)
            allowed = np.zeros_like(allowed)
            np.put_along_axis(allowed, mixed, True, axis=0)
            if (mixed == mixed[0]).all():
                return mixed[0], known_prices
        programme = self._programme(allowed)
        costs, scale = programme.costs(values)
        limits = self._draws @ self.budgets / programme.unit
        # The mixture keeps the limits only within the solver's tolerance.
        slack = 0.0 if known_prices is None else _SOLVER_SLACK * max(limits.max(), 1)
        room = limits + slack - programme.settled_outlay
        shares, prices = highs.linear(costs, programme.draws, room, programme.one_option)
        return programme.choice(shares), (prices * scale / programme.unit if known_prices is None else known_prices)

    def _decomposed(self, values: Array, start: Rows) -> tuple[Rows, Array]:
        """Return a few choices of which the relaxation is a mixture, and the shadow prices (Dantzig and Wolfe 1960).

        At given prices each item picks its option alone. A small linear programme mixes the choices that have come up
        so far, and gives the next prices.
        """
        choices, sums, overspent = [start], [float(chosen(values, start).sum())], [self.overspent(start)]
        least, unit = float(values.min(axis=0).sum()), float(self.budgets.max())
        scale, best_prices, bound = 1e-3 * (sums[0] - least) or 1.0, np.zeros(len(self.budgets)), least
        by_item, outlay = np.ascontiguousarray(values.T), np.ascontiguousarray(self.outlay.T)
        for _ in range(_COLUMNS * (len(self.budgets) + 1)):
            costs, draws = (np.array(sums) - least) / scale, np.transpose(overspent) / unit
            shares, prices = highs.linear(costs, draws, np.zeros(len(draws)), np.ones((1, len(costs))))
            mixture, prices = float(shares @ sums), prices * scale / unit
            if mixture - bound <= _CONVERGED * max(mixture, scale):
                break
            for tried in (_SMOOTHING * best_prices + (1 - _SMOOTHING) * prices, prices):
                choice = (by_item + (tried @ self._draws)[self.period] * outlay).argmin(axis=1)
                total, over = float(chosen(values, choice).sum()), self.overspent(choice)
                if total + tried @ over > bound:
                    best_prices, bound = tried, total + float(tried @ over)
                if total + prices @ over < mixture:  # It improves the mixture.
                    break
            choices.append(choice.astype(np.min_scalar_type(len(values))))
            sums.append(total)
            overspent.append(over)
        return np.array([choices[at] for at in np.flatnonzero(shares > 0)], dtype=np.intp), best_prices

    def _searched(self, values: Array, gap: float, nodes: int) -> tuple[Rows | None, float]:
        """Return the best choice by branch and cut, or None if none was found, and a bound of its sum."""
        if (np.isfinite(values).sum(axis=0) == 1).all():
            return None, -np.inf
        programme = self._programme(np.isfinite(values))
        costs, scale = programme.costs(values)
        room = self._draws @ self.budgets / programme.unit - programme.settled_outlay
        # One more variable, which is always 1, carries the least sum, so that the gap is a share of the whole.
        costs = np.append(costs, values.min(axis=0).sum() / scale)
        draws = sparse.hstack([programme.draws, np.zeros((len(room), 1))])
        one_option, bound = sparse.block_diag([programme.one_option, [[1.0]]]), -np.inf
        for slack in (0.0, _SOLVER_SLACK):
            limits = np.maximum(room - slack, np.minimum(room, 0))
            shares, proved = highs.integer(costs, draws, limits, one_option, np.ones(len(costs)), gap, nodes)
            bound = bound if slack else proved * scale
            if shares is None:
                break
            if self.fits(choice := programme.choice(shares[:-1])):
                return choice, bound
        return None, bound

    def _least_budget(self, allowed: Mask) -> tuple[Rows, float]:
        outlay = np.where(allowed, self.outlay, np.inf)
        in_period = np.where((self.period == np.arange(len(self.budgets))[:, None])[..., None], 0.0, np.inf)
        cheapest = np.array([(outlay + barred).argmin(axis=0) for barred in in_period])
        tried = np.zeros_like(allowed)
        np.put_along_axis(tried, cheapest, True, axis=0)
        first, options = outlay.argmin(axis=0), np.arange(len(outlay))[:, None]
        tried = np.where(outlay.min(axis=0) == 0, options == first, tried & allowed)
        if np.count_nonzero(is_open := tried.sum(axis=0) > 1) > _OPEN_ITEMS:
            shares, programme = self._levelled(tried, whole=False)
            first, is_split = programme.choice(shares), np.zeros_like(is_open)
            is_split[programme.items[(shares > 1e-6) & (shares < 1 - 1e-6)]] = True
            is_split[np.flatnonzero(is_open)[:: np.count_nonzero(is_open) // _OPEN_ITEMS]] = True
            tried = np.where(is_split, tried, options == first)
        if is_open.any():
            shares, programme = self._levelled(tried, whole=True)
            first = programme.choice(shares) if shares.any() else first
        return first, self.needed(first)

    def _levelled(self, allowed: Mask, whole: bool) -> tuple[Array, _Programme]:
        """Return the share of each column where the equal budget, which is one more variable, is least."""
        programme = self._programme(allowed)
        count, room = len(programme.items), -programme.settled_outlay
        costs = np.append(np.zeros(count), 1.0)
        draws = sparse.hstack([programme.draws, -self._draws.sum(axis=1)[:, None]])
        one_option = sparse.hstack([programme.one_option, np.zeros((programme.one_option.shape[0], 1))])
        if not whole:
            return highs.linear(costs, draws, room, one_option)[0][:-1], programme
        gap, nodes = (0.0, 5000) if count <= _SMALL else (1e-3, 300)
        shares = highs.integer(costs, draws, room, one_option, 1 - costs, gap, nodes)[0]
        return np.zeros(count) if shares is None else shares[:-1], programme


@immutable
class _Programme:
    """This is a linear programme with a column for each option of the items that have several.

    Attributes:
        options, items: those of each column.
        settled: the option of each item that has only one.
        unit: the amount of money that counts as 1, since the solver's tolerances are absolute.
        draws: by limit and column, the outlay.
        settled_outlay: by limit, that of the settled items.
        one_option: by open item, a row that marks its columns.
    """

    options: Rows
    items: Rows
    settled: Rows
    unit: float
    draws: Any
    settled_outlay: Array
    one_option: Any

    def costs(self, values: Array) -> tuple[Array, float]:
        """Return what each column adds to its item's least value, in a typical unit, and that unit."""
        added = values[self.options, self.items] - values.min(axis=0)[self.items]
        scale = max(float(np.median(added[added > 0])), 1e-9 * float(added.max())) if added.any() else 1.0
        return added / scale, scale

    def choice(self, shares: Array) -> Rows:
        """Return for each item the option that has the greatest share."""
        choice, order = self.settled.copy(), np.argsort(shares, kind="stable")
        choice[self.items[order]] = self.options[order]
        return choice


def chosen(table: Array | Mask, choice: Rows) -> Array:
    """Return each item's entry of a table by option and item, for one choice or for several on leading axes."""
    return np.asarray(table[choice, np.arange(table.shape[1])])
