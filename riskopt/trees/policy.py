"""This module finds the best choice at every decision of a tree whose probabilities and costs are plain numbers.

Nodes are numbered so that each comes before those below it. An edge may carry `fatalities`.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows
from riskopt.immutable import immutable
from riskopt.trees.graph import Edge, Tree, branches, roll_back
from riskopt.trees.node_values import END, Chances, NodeValue, Rule, mixed, verdicts

_TIE = 1e-9  # Values that differ by this share are a tie.
_AMOUNTS = 400  # A distribution keeps this many amounts apart.


class Uncertain(NamedTuple):
    """This holds the losses of an edge that are uncertain.

    Expected values stay on the edge that states a loss. Its scatter joins that of the later losses on which it bears,
    and counts on the last edge that tells anything about it.
    """

    value: NodeValue
    costs: Chances  # These count here, with the edge's certain cost.
    deferred: float  # This is the expected cost that the edge states, less that which counts here.


@immutable
class Stakes:
    """This holds what life safety and the attitude to risk must know of some edges, by their identity."""

    failures: set[int] = field(default_factory=set)  # From these on, costs are losses and no price of safety.
    designs: dict[int, NodeValue] = field(default_factory=dict)  # These value all that an optimised edge holds.
    barred: dict[int, list[str]] = field(default_factory=dict)  # No design on the edge meets these criteria.
    worst_year: dict[int, float] = field(default_factory=dict)  # This is its share of the risk to life below.
    uncertain: dict[int, Uncertain] = field(default_factory=dict)
    spent: dict[int, float] = field(default_factory=dict)  # A utility function reads this cost of the path above.


class Policy:
    """This class rolls a tree back, and finds the criteria that each option `breaks`. It leaves the tree as it is."""

    def __init__(
        self,
        tree: Tree,
        rule: Rule,
        stakes: Stakes,
        probabilities: Mapping[int, float] = {},
        leeway: Mapping[int, float] = {},
    ) -> None:
        """Roll back. By their identity, edges may take other `probabilities`, and options a `leeway` on the limits."""
        self.tree, self.rule, self.stakes, self.probabilities, self.leeway = tree, rule, stakes, probabilities, leeway
        self.best: dict[Hashable, list[Edge]] = {}  # Each decision has its choice, and then its ties.
        self.breaks: dict[int, list[str]] = {}  # The key is the identity of an option.
        self.node_values = roll_back(tree, self)

    @property
    def judges_lives(self) -> bool:
        deadly = self.stakes.designs or any(edge["fatalities"] for *_, edge in self.tree.edges(data=True))
        return bool(self.stakes.barred or (self.rule.protects_lives and deadly))

    def given(self, probabilities: Mapping[int, float], leeway: Mapping[int, float] = {}) -> Policy:
        """Return the policy of the same tree with other probabilities on some edges."""
        return Policy(self.tree, self.rule, self.stakes, probabilities, leeway)

    def chance(self, edge: Edge) -> float:
        return float(self.probabilities.get(id(edge), edge["probability"]))

    def spent(self, node: Hashable) -> float:
        """Return the certain cost of the path to a node, if a utility function reads it, and else 0."""
        below = branches(self.tree, node) if self.stakes.spent else []
        return self.stakes.spent[id(below[0][1])] if below else 0.0

    def deferred_costs(self) -> dict[Any, float]:
        """Return by node the expected cost that is stated above it, but still counts in its certainty equivalent."""
        owed: dict[Any, float] = defaultdict(float)
        for node in reversed(range(len(self.tree) if self.stakes.uncertain else 0)):
            for child, edge, chance in self.followed(node):
                own = self.stakes.uncertain.get(id(edge))
                owed[node] += chance * (owed[child] - (own.deferred if own else 0.0))
        return owed

    def followed(self, node: Hashable) -> Iterator[tuple[Any, Edge, float]]:
        """Yield the branches that the policy can take from a node, with their probabilities."""
        for child, edge in branches(self.tree, node):
            if node not in self.best:
                if (chance := self.chance(edge)) > 0:
                    yield child, edge, chance
            elif edge is self.best[node][0]:
                yield child, edge, 1.0

    def reach(self) -> dict[Any, float]:
        """Return the probability of each node that the policy can reach, from the top down."""
        reach = {0: 1.0}
        for node in range(len(self.tree)):
            for child, _, chance in self.followed(node) if node in reach else ():
                reach[child] = reach.get(child, 0.0) + reach[node] * chance
        return dict(sorted(reach.items()))

    def along(self, edge: Edge, below: NodeValue) -> NodeValue:
        """Return the value from the start of an edge on."""
        own = self.stakes.designs.get(id(edge)) or NodeValue.certain(edge["cost"], edge["fatalities"], self.rule)
        found = (uncertain.value if (uncertain := self.stakes.uncertain.get(id(edge))) else own).then(below)
        if share := self.stakes.worst_year.get(id(edge)):
            lives = {count: chance * share for count, chance in found.lives.items() if count}
            found = found._replace(lives={0.0: 1 - sum(lives.values()), **lives})
        return found._replace(price=0.0) if id(edge) in self.stakes.failures else found

    def value_along(self, edge: Edge, child: Hashable) -> float:
        """Return just the quantity that decisions minimise, from the start of an edge on."""
        own = (
            self.stakes.uncertain[id(edge)].value
            if id(edge) in self.stakes.uncertain
            else self.stakes.designs.get(id(edge))
        )
        return float((own.value if own else edge["cost"]) + self.node_values[child].value)

    def options(self, node: Hashable) -> list[tuple[Edge, NodeValue]]:
        return [(edge, self.along(edge, self.node_values[child])) for child, edge in branches(self.tree, node)]

    def at_end(self) -> NodeValue:
        return END

    def at_chance(self, outcomes: Sequence[tuple[Edge, NodeValue]]) -> NodeValue:
        spent = self.stakes.spent.get(id(outcomes[0][0]), 0.0)
        return mixed([(self.chance(edge), value) for edge, value in outcomes], self.rule, spent)

    def at_decision(self, node: int, options: Sequence[tuple[Edge, NodeValue]]) -> NodeValue:
        """Note which criteria each option breaks, and take the best of those that break none."""
        leeway = [self.leeway.get(id(edge), 1.0) for edge, _ in options]
        for (edge, _), breaks in zip(
            options, verdicts([value for _, value in options], self.rule, leeway), strict=True
        ):
            self.breaks[id(edge)] = self.stakes.barred.get(id(edge)) or breaks
        acceptable = [option for option in options if not self.breaks[id(option[0])]]
        if not acceptable and self.rule.falls_back_on_safest:
            acceptable = [min(options, key=lambda option: (option[1].deaths, option[1].value))]
        least = min(node_value.value for _, node_value in acceptable or options)
        best = [option for option in acceptable or options if not option[1].value > least + _TIE * abs(least)]
        self.best[node] = [edge for edge, _ in best]
        return best[0][1] if acceptable else best[0][1]._replace(stuck=True)

    def _costs(self, edge: Edge) -> Chances:
        return uncertain.costs if (uncertain := self.stakes.uncertain.get(id(edge))) else {edge["cost"]: 1.0}

    def profile(self, start: Any, above: Edge | None = None) -> Chances:
        """Return the distribution of the total cost from a node on, with that of the edge `above` it, if one is given.

        It is carried down, so depth is cheap.
        """
        arriving: dict[Any, Chances] = {start: self._costs(above) if above else {0.0: 1.0}}
        waiting = [start]
        while True:
            node = heapq.heappop(waiting)
            so_far = merged(arriving.pop(node))
            if self.tree.nodes[node]["kind"] == "end":
                return dict(sorted(so_far.items()))
            for child, edge, chance in self.followed(node):
                if child not in arriving:
                    arriving[child] = defaultdict(float)
                    heapq.heappush(waiting, child)
                for total, share in _sum_of(so_far, self._costs(edge)).items():
                    arriving[child][total] += chance * share


def _sum_of(one: Chances, other: Chances) -> Chances:
    """Return the distribution of the sum of two independent amounts."""
    if len(one) * len(other) > _AMOUNTS and len(other) > 1:
        amounts = np.add.outer(list(one), list(other)).ravel()
        return _grouped(amounts, np.outer(list(one.values()), list(other.values())).ravel())
    found: Chances = defaultdict(float)
    for cost, of_cost in other.items():
        for total, share in one.items():
            found[total + cost] += of_cost * share
    return found


def merged(chances: Chances) -> Chances:
    """Return a distribution with few enough amounts. Neighbours are joined at their mean, and both extremes stay."""
    return dict(chances) if len(chances) <= _AMOUNTS else _grouped(*np.array(list(chances.items())).T)


def _grouped(amounts: Array, shares: Array) -> Chances:
    """Join amounts that are close both in size and in the normal score of their probability, so that tails stay."""
    distinct, same = np.unique(amounts, return_inverse=True)
    amounts, shares = distinct, np.asarray(np.bincount(same, shares), dtype=float)
    groups: Rows = np.arange(len(amounts))
    if len(amounts) > _AMOUNTS:
        score = -special.ndtri((np.cumsum(shares[::-1])[::-1] / shares.sum()).clip(1e-12, 0.9999))
        along = 0.75 * (score - score[0]) / (np.ptp(score) or 1.0) + 0.25 * (amounts - amounts[0]) / np.ptp(amounts)
        groups = np.concatenate([[0], 1 + (along[1:-1] * (_AMOUNTS - 3)).astype(int), [_AMOUNTS - 1]])
    totals = np.bincount(groups, shares)
    means = np.bincount(groups, shares * amounts)[totals > 0] / totals[totals > 0]
    return dict(zip(means.tolist(), totals[totals > 0].tolist(), strict=True))
