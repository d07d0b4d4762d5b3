"""This module writes a gamma or Wiener process as an expression of the age and of standard normal coordinates.

Both processes have independent increments along a clock, which is the shape of a gamma process and the variance of a
Wiener process. Some dates cut the life into intervals, each with one coordinate for what it gains. Within an interval
the path is a bridge, which is built by bisection with one coordinate for each year (Avramidis et al. 2003). None of the
coordinates is ever renewed, so every method takes a process as it takes any variable that lasts.

A gamma bridge starts out with a single coordinate: the fractile of the share that has been gained so far. That is exact
for any one year together with the dates, and spares an integral all other coordinates. `year_by_year` bisects it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value
from riskopt.formula import expression as ex
from riskopt.formula import sums
from riskopt.formula.derivatives import by_differences
from riskopt.formula.expression import Expr, Operation
from riskopt.formula.sums import AGE
from riskopt.immutable import immutable
from riskopt.probability import variates
from riskopt.probability.distributions import Score
from riskopt.probability.tabulation import HermiteTable

_PART, _NODE = "/", "."  # `wear/2` is the gain of the second interval, and `wear/2.1` the first node of its bridge.
_TABULATED = 1000  # From so many points on, a table of a bridge's share is worth making.


def owner(name: str) -> str:
    """Return the name of the process to which a part belongs. Any other name is returned as it is."""
    return name.partition(_PART)[0]


def is_in_bridge(name: str) -> bool:
    """Return whether a coordinate says how a process runs between two of its dates."""
    return _NODE in name.partition(_PART)[2]


def order_of_parts(name: str) -> tuple[int, str]:
    """Return a key that sorts the parts of processes from the coarsest to the finest, as a Sobol sequence needs."""
    return int(name.rpartition(_NODE)[2]) if is_in_bridge(name) else 0, name


@immutable
class Process:
    """A process has the value `offset + scale * standard(clock)`, where the standard process starts at 0.

    Attributes:
        offset: the part that does not scatter. It may read the age.
        scale: the factor on the standard process, which is the same at all ages.
        clock: the shape of the standard gamma process or the variance of the standard Wiener process, by age.
    """

    family: Literal["gamma", "normal"]
    offset: Expr
    scale: Expr
    clock: Expr

    @property
    def mean(self) -> Expr:
        """Return the mean at the age t."""
        return self.offset + self.scale * self.clock if self.family == "gamma" else self.offset

    def quantile(self, score: Score) -> Expr:
        """Return the value at the age t that has a given probability."""
        return self.offset + self.scale * self._gain(score.normal, self.clock)

    def path(self, coordinate: str, dates: Sequence[Value]) -> Expr:
        """Return the value at the age t, which is NaN after the last date.

        Args:
            coordinate: the symbol of the variable's own coordinate. It takes the gain of the last interval, and the
                other coordinates are named after it.
            dates: rising ages, each a number or one for each structure. Evidence may read the process at these.
        """
        age, total, start, passed = ex.symbol(AGE), ex.constant(0), ex.constant(0), ex.constant(0)
        for number, end in enumerate(map(ex.constant, dates), 1):
            part, reached = f"{coordinate}{_PART}{number}", _at(self.clock, end)
            reached = reached if np.all(end.value > 0) else ex.where(ex.finite(reached), reached, 0)
            gain = self._gain(ex.symbol(coordinate if number == len(dates) else part), reached - passed)
            before, after, root = self.clock - passed, reached - self.clock, ex.symbol(f"{part}{_NODE}1")
            if self.family == "normal":
                total = total + _bisected(_wiener_between, start, end, gain, before, root)
            elif gain.symbols:
                score = root if _steps(start, end) > 1 else 0
                total = total + _WITHIN(_COARSE(age, start, end, gain, before, after, score), gain)
            start, passed = end, reached
        return ex.where(age <= start, self.offset + self.scale * total, np.nan)

    def _gain(self, score: Expr, elapsed: Expr) -> Expr:
        """Return what the standard process gains while so much of its clock elapses."""
        gain = variates.gamma(score, elapsed) if self.family == "gamma" else ex.sqrt(elapsed) * score
        return ex.where(elapsed > 0, gain, 0)


def year_by_year(formula: Expr) -> Expr:
    """Return a formula whose processes have a coordinate for every year, so that any two years are rightly related."""

    def bisected(node: Expr) -> Expr:
        if node.operation is not _COARSE or AGE not in node.arguments[0].symbols:
            return node
        _, start, end, gain, before, _, root = node.arguments
        return _bisected(_gamma_between, start, end, gain, before, root)

    def in_sum(node: Expr, term: Expr) -> Expr:
        assert isinstance(node.operation, sums.Sum)
        return sums.accumulated(_mapped(term, bisected), node.arguments[0], node.operation.renewals)

    return _mapped(sums.rewritten(formula, in_sum), bisected) if is_coarse(formula) else formula


def is_coarse(formula: Expr) -> bool:
    """Return whether a formula reads a bridge that has a single coordinate for several years."""
    if not any(map(is_in_bridge, formula.symbols)):
        return False
    terms = [sums.summand_of(node) for node in sums.sums_in([formula])]
    return any(node.operation is _COARSE for node in ex.in_order([formula, *terms]))


def frozen(formula: Expr) -> Expr:
    """Return a formula in which each gamma process has its last value at all ages."""
    return _mapped(formula, lambda node: node.arguments[1] if node.operation is _WITHIN else node)


def settled(formula: Expr) -> Expr:
    """Return a formula of one date without the coordinates of the processes that have no bearing on that date."""

    def at_date(node: Expr) -> Expr:
        if node.operation is _WITHIN and not any(map(is_in_bridge, node.symbols)) and AGE not in node.symbols:
            return node.arguments[0]
        if node.operation is not _COARSE and not isinstance(node.operation, _Yearly):
            return node
        age, start, end, gain = node.arguments[:4]
        if age.symbols or np.any((age.value > start.value) & (age.value < end.value)):
            return node
        return gain if np.all(over := age.value >= end.value) else _only(over, gain)

    return _mapped(formula, at_date) if any(_PART in name for name in formula.symbols) else formula


def _only(over: Value, gain: Expr) -> Expr:
    """Return the gain of an interval for the structures for which it is over, and 0 for the others."""
    return ex.where(ex.constant(over), gain, 0) if np.any(over) else ex.constant(0)


def _mapped(root: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Return an expression with a change applied to each of its operations, from the arguments up."""
    new: dict[Expr, Expr] = {}
    for node in ex.in_order([root]):
        arguments = [new[argument] for argument in node.arguments]
        changed = any(part is not argument for part, argument in zip(arguments, node.arguments, strict=True))
        new[node] = change(node.operation(*arguments) if node.operation and changed else node)
    return new[root]


def _at(formula: Expr, age: Expr) -> Expr:
    return ex.substitute(formula, {AGE: age})


def _steps(start: Expr, end: Expr) -> int:
    """Return into how many steps the ends of the years cut an interval, at most."""
    return max(int(np.max(np.ceil(end.value) - np.floor(start.value))), 1)


def _bisected(between: Callable[..., Expr], start: Expr, end: Expr, gain: Expr, before: Expr, root: Expr) -> Expr:
    """Return what an interval has gained by the age t, with a coordinate for the end of each year within it.

    Args:
        between: gives the share of a gain at a point of its bridge.
        before: the clock from the start until the age t.
        root: the score of the middle year. Those of the others are the same formula of coordinates of their own.
    """
    steps = _steps(start, end)
    ages = [ex.minimum(ex.floor(start) + step, end) for step in range(1, steps)]
    clocks = [ex.constant(0), *(_at(before, age) for age in ages), _at(before, end)]
    values, waiting = {0: ex.constant(0), steps: gain}, [(0, steps, 1)]
    for first, last, number in waiting:
        if last - first > 1:
            middle = (first + last) // 2
            own = {name: ex.symbol(name.replace(f"{_NODE}1", f"{_NODE}{number}")) for name in root.symbols}
            elapsed, left = clocks[middle] - clocks[first], clocks[last] - clocks[middle]
            values[middle] = values[first] + between(
                values[last] - values[first], ex.substitute(root, own), elapsed, left
            )
            waiting += [(first, middle, 2 * number), (middle, last, 2 * number + 1)]
    partials: list[Callable[..., ex.Operand]] = [_flat] * 3
    partials += [partial(_is_picked, step) for step in (steps, *range(1, steps))]
    yearly = _Yearly("process by year", _pick, tuple(partials), monotone=False)
    return yearly(ex.symbol(AGE), start, end, gain, *(values[step] for step in range(1, steps)))


class _Yearly(Operation):
    """This picks the gain until an age. Its arguments are that age, the interval's ends, its gain, and each year's."""


def _step(age: Value, start: Value, end: Value, steps: int) -> Value:
    """Return how many of the steps of an interval have passed at an age."""
    return np.where(age >= end, steps, np.where(age <= start, 0, np.ceil(age) - np.floor(start))).astype(np.intp)


def _pick(age: Value, start: Value, end: Value, gain: Value, *inner: Value) -> Value:
    """Return the gain until an age, from that of the whole interval and those until the end of each year in it."""
    values, step = (0.0, *inner, gain), _step(age, start, end, len(inner) + 1)
    shape = np.broadcast_shapes(step.shape, np.shape(gain), *map(np.shape, inner[:1]))
    if step.min(initial=len(inner) + 1) >= (only := step.max(initial=0)):
        return values[only] + np.zeros(np.broadcast_shapes(shape, np.shape(values[only])))
    table = np.array(np.broadcast_arrays(*values))
    table = table.reshape(len(table), *[1] * (step.ndim - table.ndim + 1), *table.shape[1:])
    return np.take_along_axis(table, step.reshape(*[1] * (table.ndim - step.ndim), *step.shape), axis=0)[0]


def _flat(*_: Expr) -> float:
    return 0.0


_STEP = Operation("step of a process", lambda *arguments: _step(*arguments) * 1.0, monotone=False)


def _is_picked(step: int, _: Expr, age: Expr, start: Expr, end: Expr, *values: Expr) -> Expr:
    return ex.EQUAL(_STEP(age, start, end, len(values)), step)


@lru_cache(maxsize=256)
def _log_odds(a: float, b: float) -> HermiteTable:
    """Return the table of log(x / (1 - x)) for a beta variate x, which is smooth even where x is nearly a step."""

    def exact(z: Array) -> Array:
        ends = special.betaincinv(a, b, special.ndtr(z)), special.betaincinv(b, a, special.ndtr(-z))
        return np.asarray(np.subtract(*np.log(np.maximum(ends, 1e-300))))

    def slope(z: Array, y: Array) -> Array:
        log_density = a * special.log_expit(y) + b * special.log_expit(-y) - special.betaln(a, b)
        return np.asarray(np.exp(-z * z / 2 - log_density) / np.sqrt(2 * np.pi))

    return HermiteTable(exact, slope, 5)


def _share(score: Value, before: Value, after: Value) -> Value:
    """Return the share of its gain that a gamma bridge has reached, which has a beta distribution."""
    if np.all(before > 0) and np.all(after > 0):
        if np.size(score) >= _TABULATED and np.size(before) == np.size(after) == 1:
            # Rounding lets the years of a steady process share their tables.
            share = special.expit(_log_odds(*(float(f"{np.sum(shape):.12g}") for shape in (before, after)))(score))
            return share + np.zeros(np.broadcast_shapes(np.shape(before), np.shape(after)))
        return special.betaincinv(before, after, special.ndtr(score))
    score, before, after = np.broadcast_arrays(score, before, after)
    share, inside = np.where(np.isnan(before + after), np.nan, before > 0), (before > 0) & (after > 0)
    share[inside] = special.betaincinv(before[inside], after[inside], special.ndtr(score[inside]))
    return share


def _share_slope(share: Expr, score: Expr, before: Expr, after: Expr) -> Expr:
    """Return the derivative of that share by its score."""
    return ex.where((share > 0) & (share < 1), variates.beta.partials[0](share, score, before, after), 0)


_SHARE = Operation("gamma bridge", _share, (_share_slope, by_differences(_share, 1), by_differences(_share, 2)))


def _gamma_between(gain: Expr, score: Expr, before: Expr, after: Expr) -> Expr:
    return gain * _SHARE(score, before, after)


def _wiener_between(gain: Expr, score: Expr, before: Expr, after: Expr) -> Expr:
    share = ex.where(before > 0, before / (before + after), 0)
    return gain * share + ex.where(share * after > 0, ex.sqrt(share * after), 0) * score


# This changes no value. It lets interval arithmetic prove that a gamma process lies between 0 and its whole gain.
_WITHIN = Operation("within its gain", lambda value, gain: np.clip(value, 0, gain), (lambda *_: 1.0, _flat))


def _coarse(age: Value, start: Value, end: Value, gain: Value, before: Value, after: Value, score: Value) -> Value:
    """Return what an interval of a gamma process has gained by an age, where one score serves all its years."""
    over = age >= end
    if not np.any((age > start) & ~over):
        return gain * over + np.zeros(np.shape(score))
    return gain * _share(score, np.where(over, 1.0, before * (age > start)), after * ~over)


def _coarse_by_score(_: Expr, age: Expr, start: Expr, end: Expr, gain: Expr, *bridge: Expr) -> Expr:
    before, after, score = bridge
    share = _COARSE(age, start, end, 1, *bridge)
    return gain * _share_slope(share, score, before, after)


_COARSE: Operation = Operation(
    "coarse gamma bridge",
    _coarse,
    (
        *[_flat] * 3,
        lambda _, age, start, end, gain, *bridge: _COARSE(age, start, end, 1, *bridge),
        by_differences(_coarse, 4),
        by_differences(_coarse, 5),
        _coarse_by_score,
    ),
    monotone=False,
)
