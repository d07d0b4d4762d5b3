"""This module values what lies ahead of a place in a tree, and finds the criteria of life safety that options break."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskopt.arrays import Array, Value
from riskopt.immutable import immutable
from riskopt.risk.life_quality import margin_of_best_change
from riskopt.risk.life_safety import LifeSafety
from riskopt.trees.graph import certainty_equivalent
from riskopt.trees.utility import Utility

Chances = dict[float, float]
"""This holds the probability of each amount."""

_TIE = 1e-9  # A margin of the Life Quality Index up to this is a tie.
_COUNTS = 400  # A distribution keeps this many numbers of fatalities exactly.
_CLOSE = 0.005  # Beyond that many, numbers that differ by this share are joined.
_NOBODY: Chances = {0.0: 1.0}


@immutable
class Rule:
    """This says how options are judged: the attitude to risk, and the criteria of life safety."""

    risk_tolerance: float | None
    swtp: float | None
    limits: LifeSafety
    period: float  # The probabilities of fatalities refer to this many years.
    utility: Utility | None = None  # It takes the place of the risk tolerance.
    falls_back_on_safest: bool = False  # Where no option is acceptable, the safest counts, and bars nothing above it.

    @property
    def weighs_risk(self) -> bool:
        """Tell whether decisions minimise a certainty equivalent, and not the expected cost."""
        return bool(self.risk_tolerance or self.utility)

    def equivalent(self, chances: Array, costs: Array, spent: float) -> Value:
        """Return the value of uncertain costs (first axis) with these probabilities, after an amount is `spent`."""
        if self.utility:
            return self.utility.equivalent(chances, costs, spent)
        if self.risk_tolerance:
            return certainty_equivalent(chances.reshape(-1, *[1] * (costs.ndim - 1)), costs, self.risk_tolerance)
        return chances @ costs

    @property
    def protects_lives(self) -> bool:
        return bool(self.swtp or self.limits)


class NodeValue(NamedTuple):
    """This holds the costs and the risk to life from a place in a tree onwards."""

    value: float  # Decisions minimise it. It is the expected cost, or the certainty equivalent.
    cost: float
    price: float  # The price of safety is the expected cost without the losses by failure.
    worth: float  # This is the worth of the lives lost, over the same years as the costs.
    deaths: float  # This many are expected within the reference period.
    lives: Chances  # This is the distribution of the fatalities.
    stuck: bool = False  # It tells whether a path leads to where nothing is acceptable.

    @classmethod
    def certain(cls, cost: float, deaths: float, rule: Rule) -> NodeValue:
        """Return the value of a cost and a number of deaths that are certain."""
        lives = {deaths: 1.0} if deaths else _NOBODY
        return cls(cost, cost, cost, (rule.swtp or 0.0) * deaths, deaths, lives)

    def then(self, other: NodeValue) -> NodeValue:
        """Return the value of this and of another part of a path, which are independent."""
        lives = other.lives if self.lives is _NOBODY else self.lives
        if self.lives is not _NOBODY and other.lives is not _NOBODY:
            lives = _joined([(a + b, p * q) for a, p in self.lives.items() for b, q in other.lives.items()])
        return NodeValue(
            self.value + other.value,
            self.cost + other.cost,
            self.price + other.price,
            self.worth + other.worth,
            self.deaths + other.deaths,
            lives,
            self.stuck or other.stuck,
        )


END = NodeValue(0.0, 0.0, 0.0, 0.0, 0.0, _NOBODY)


def mixed(outcomes: Sequence[tuple[float, NodeValue]], rule: Rule, spent: float = 0.0) -> NodeValue:
    """Return the value of a chance node, from each outcome's probability and value, and what is `spent` above it."""
    outcomes = [(chance, outcome) for chance, outcome in outcomes if chance > 0]
    cost = price = worth = deaths = 0.0
    for chance, outcome in outcomes:
        cost += chance * outcome.cost
        price += chance * outcome.price
        worth += chance * outcome.worth
        deaths += chance * outcome.deaths
    value, lives = cost, _NOBODY
    if rule.weighs_risk:
        chances, values = np.array([(chance, outcome.value) for chance, outcome in outcomes]).T
        value = float(rule.equivalent(chances, values, spent))
    if any(outcome.lives is not _NOBODY for _, outcome in outcomes):
        lives = _joined(
            [(count, chance * share) for chance, outcome in outcomes for count, share in outcome.lives.items()]
        )
    return NodeValue(value, cost, price, worth, deaths, lives, any(outcome.stuck for _, outcome in outcomes))


def _joined(pairs: list[tuple[float, float]]) -> Chances:
    """Return a distribution in which only close numbers are joined, so that a rare disaster stays in sight."""
    exact: Chances = defaultdict(float)
    for count, chance in pairs:
        exact[count] += chance
    if len(exact) <= _COUNTS:
        return dict(exact)
    shares, sums = defaultdict[float, float](float), defaultdict[float, float](float)
    for count, chance in exact.items():
        group = math.log(count) // _CLOSE if count else -math.inf
        shares[group] += chance
        sums[group] += chance * count
    return {sums[group] / share: share for group, share in shares.items() if share > 0}


def verdicts(options: Sequence[NodeValue], rule: Rule, leeway: Sequence[float] = ()) -> list[list[str]]:
    """Return the criteria that each option breaks. Each may pass the risk limits by its factor of `leeway`."""
    breaks = [["a later decision"] * option.stuck for option in options]
    for option, broken, factor in zip(options, breaks, leeway or [1.0] * len(options), strict=True):
        if rule.limits and option.lives is not _NOBODY:
            broken += rule.limits.exceeded([(p / factor, count) for count, p in option.lives.items()], rule.period)
    allowed = [index for index, broken in enumerate(breaks) if not broken]
    if rule.swtp and len({options[index].worth for index in allowed}) > 1:
        price, lives = np.array([(options[index].price, options[index].worth) for index in allowed]).T[:, :, None]
        for index, margin in zip(allowed, margin_of_best_change(price, lives, price, lives)[:, 0], strict=True):
            breaks[index] += ["lqi"] * bool(margin > _TIE)
    return breaks
