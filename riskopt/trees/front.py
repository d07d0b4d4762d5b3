"""This module finds the policies of a tree that no other beats in both cost and expected fatalities.

It rolls back sets in place of numbers: a decision pools the sets of its options, and a chance node combines one member
for each outcome. What is beaten at a node is beaten at the root, and so is dropped at once.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from riskopt.arrays import Array, Rows
from riskopt.immutable import immutable
from riskopt.trees.graph import Edge, branches, roll_back
from riskopt.trees.node_values import END, NodeValue, mixed, verdicts
from riskopt.trees.policy import Policy
from riskopt.trees.ranges import is_reading, range_in_words

_MOST = 100  # A node keeps about this many policies.
_TIE = 1e-9  # Figures that differ by this share are equal.
_CHOICES = 200  # No more choices of one policy are listed.


class Choice(NamedTuple):
    """This is what a policy does at a decision, which it reaches after some outcomes."""

    decision: str
    after: tuple[str, ...]
    choice: str


class Member(NamedTuple):
    """This is a policy of the front, with the risk limits that it breaks at any of its decisions."""

    value: NodeValue
    breaks: tuple[str, ...]
    choices: tuple[Choice, ...]


@immutable
class _Set:
    """This holds the policies from a node on, the cheapest first."""

    values: Array
    deaths: Array
    picks: Rows  # By policy and branch, this is the policy that follows, or -1 for an option that is not taken.

    def take(self, which: Rows) -> _Set:
        return _Set(self.values[which], self.deaths[which], self.picks[which])


class Front:
    """This class rolls a tree back by two criteria. It is `complete` unless some close policies had to be left out."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.complete = policy, True
        self.sets = roll_back(policy.tree, self)

    def at_end(self) -> _Set:
        return _Set(np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=np.intp))

    def along(self, edge: Edge, below: _Set) -> _Set:
        own = self.policy.along(edge, END)
        found = _Set(below.values + own.value, below.deaths + own.deaths, below.picks)
        return found.take(np.arange(0)) if id(edge) in self.policy.stakes.barred else found

    def at_decision(self, node: int, options: Sequence[tuple[Edge, _Set]]) -> _Set:
        taken = np.concatenate([np.full(len(option.values), k) for k, (_, option) in enumerate(options)])
        following = np.concatenate([np.arange(len(option.values)) for _, option in options])
        values, deaths = np.hstack([[option.values, option.deaths] for _, option in options])
        kept = self._unbeaten(values, deaths, convex=False)
        picks = np.where(taken[kept, None] == np.arange(len(options)), following[kept, None], -1)
        return _Set(values[kept], deaths[kept], picks)

    def at_chance(self, outcomes: Sequence[tuple[Edge, _Set]]) -> _Set:
        """Add one outcome at a time. The figures so far are those given that one of the outcomes so far comes true."""
        found, total, spent = self.at_end(), 0.0, self.policy.stakes.spent.get(id(outcomes[0][0]), 0.0)
        for edge, outcome in outcomes:
            if not (chance := self.policy.chance(edge)):
                found = _Set(found.values, found.deaths, np.pad(found.picks, ((0, 0), (0, 1)), constant_values=-1))
                continue
            old, new = np.indices((len(found.values), len(outcome.values))).reshape(2, -1)
            shares, total = np.array([total, chance]) / (total + chance), total + chance
            pairs = np.array([found.values[old], outcome.values[new]])
            values = np.asarray(self.policy.rule.equivalent(shares, pairs, spent))
            deaths = shares @ [found.deaths[old], outcome.deaths[new]]
            # The front over a continuous reading is convex. Other mixtures of its classes follow no sensible rule.
            kept = self._unbeaten(values, deaths, convex="low" in edge)
            found = _Set(values[kept], deaths[kept], np.column_stack([found.picks[old[kept]], new[kept]]))
        return found

    def _unbeaten(self, values: Array, deaths: Array, convex: bool) -> Rows:
        order: Rows = np.lexsort((deaths, values))
        fewest = np.minimum.accumulate(deaths[order])
        order = order[deaths[order] < np.append(np.inf, fewest[:-1])[: len(order)] * (1 - _TIE)]
        order = order[np.diff(values[order], append=np.inf) > _TIE * np.abs(values[order])]
        if convex:
            order = order[_lower_hull(values[order], deaths[order])]
        if len(order) <= _MOST:
            return np.asarray(order)
        self.complete = False
        # Those that are kept lie evenly along the front, with the fatalities on a logarithmic scale.
        logs = np.log(np.maximum(deaths[order], 1e-9 * deaths[order[0]]))
        along = (values[order] - values[order[0]]) / np.ptp(values[order]) + (logs[0] - logs) / np.ptp(logs)
        return np.asarray(order[np.unique(np.searchsorted(along, np.linspace(0, along[-1], _MOST)))])

    def members(self) -> list[Member]:
        """Return the policies from the root on, the cheapest first."""
        tree, rule, known = self.policy.tree, self.policy.rule, dict[tuple[Any, int], Member]()
        needed: dict[Any, set[int]] = {0: set(range(len(self.sets[0].values)))}
        for node in range(len(tree)):
            for position, (child, _) in enumerate(branches(tree, node) if node in needed else ()):
                picks = self.sets[node].picks[sorted(needed[node]), position]
                needed.setdefault(child, set()).update(picks[picks >= 0].tolist())
        for node in sorted(needed, reverse=True):
            for index in needed[node]:
                taken = zip(branches(tree, node), self.sets[node].picks[index].tolist(), strict=True)
                below = [(edge, known[child, pick]) for (child, edge), pick in taken if pick >= 0]
                values = [(edge, self.policy.along(edge, member.value)) for edge, member in below]
                breaks = [name for _, member in below for name in member.breaks]
                if node in self.policy.best:
                    value, own = values[0][1], Choice(tree.nodes[node]["name"], (), below[0][0]["label"])
                    choices = [own, *below[0][1].choices]
                    breaks += verdicts([value], rule)[0]
                else:
                    chances = [(self.policy.chance(edge), value) for edge, value in values]
                    value = mixed(chances, rule, self.policy.spent(node)) if below else END
                    choices = _after_outcomes(below, tree.nodes[node]["name"] if is_reading(tree, node) else None)
                known[node, index] = Member(value, tuple(dict.fromkeys(breaks)), tuple(choices[:_CHOICES]))
        return [known[0, index] for index in sorted(needed[0])]


def _after_outcomes(outcomes: Sequence[tuple[Edge, Member]], reading: str | None) -> list[Choice]:
    """Return the choices below a chance node. The classes of a reading are joined where those are equal."""
    labelled = [(edge["label"], member.choices) for edge, member in outcomes]
    if reading is not None:
        runs = [list(run) for _, run in itertools.groupby(outcomes, lambda outcome: outcome[1].choices)]
        labelled = [
            (f"{reading} {range_in_words(run[0][0]['low'], run[-1][0]['high'])}", run[0][1].choices) for run in runs
        ]
    return [choice._replace(after=(label, *choice.after)) for label, choices in labelled for choice in choices]


def _lower_hull(values: Array, deaths: Array) -> list[int]:
    """Return the positions of those points of a front that some price of a life makes the best."""
    x, y, hull = values.tolist(), deaths.tolist(), list[int]()
    for new in range(len(x)):
        while len(hull) > 1 and (y[hull[-1]] - y[hull[-2]]) * (x[new] - x[hull[-1]]) >= (y[new] - y[hull[-1]]) * (
            x[hull[-1]] - x[hull[-2]]
        ):
            hull.pop()
        hull.append(new)
    return hull
