"""This module holds decision trees as networkx graphs, and rolls them back.

A node has a `kind` (decision, chance or end) and a `name`. An edge has a `label`, `costs` by account and, below a
chance node, a `probability`. Subtrees may be shared, and two nodes may be joined by several edges.

Probabilities and costs may be arrays, so that one node holds a batch: leading axes are alternatives that are tried
together, and the last axis is the structures below an edge marked `batch`, which sums over them.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import field
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, NewType, Protocol, TypeAlias, TypeVar

import numpy as np

from riskopt.arrays import Array, Value, quiet
from riskopt.immutable import immutable

if TYPE_CHECKING:
    from networkx import MultiDiGraph

    Tree: TypeAlias = MultiDiGraph[Hashable]
else:
    Tree = NewType("Tree", object)  # Many studies have no tree, and networkx is slow to import.


Edge = dict[str, Any]
Worth = TypeVar("Worth")


def new_tree() -> Tree:
    """Return a tree without nodes."""
    import networkx as nx

    return nx.MultiDiGraph()


def frozen(tree: Tree) -> Tree:
    """Return the same tree, which can no longer gain or lose nodes and edges."""
    import networkx as nx

    nx.freeze(tree)
    return tree


def add_node(tree: Tree, kind: Literal["decision", "chance", "end"], name: str = "") -> int:
    """Add a node and return its number. The root is 0, and every node must be added before those below it."""
    node = len(tree)
    tree.add_node(node, kind=kind, name=name)
    return node


class Valuation(Protocol[Worth]):
    """A valuation says what a roll-back carries from the ends of a tree to its root."""

    def at_end(self) -> Worth: ...

    def along(self, edge: Edge, below: Worth) -> Worth: ...

    def at_chance(self, outcomes: Sequence[tuple[Edge, Worth]]) -> Worth: ...

    def at_decision(self, node: int, options: Sequence[tuple[Edge, Worth]]) -> Worth: ...


def roll_back(tree: Tree, valuation: Valuation[Worth]) -> dict[Hashable, Worth]:
    """Return the value of the tree from each node onwards, by backward induction."""
    values: dict[Hashable, Worth] = {}
    for node in reversed(range(len(tree))):
        below = [(edge, valuation.along(edge, values[child])) for child, edge in branches(tree, node)]
        if not below:
            values[node] = valuation.at_end()
        else:
            is_chance = tree.nodes[node]["kind"] == "chance"
            values[node] = valuation.at_chance(below) if is_chance else valuation.at_decision(node, below)
    return values


@immutable
class ExpectedCost:
    """This is the valuation by cost alone, for probabilities and costs that may be arrays.

    Attributes:
        account: is the only one that counts. By default all do.
        risk_tolerance: turns the values into certainty equivalents under an exponential utility. Those add along a path
            as costs do.
        probabilities: replace those of some edges, by their identity.
    """

    account: str | None = None
    risk_tolerance: float | None = None
    probabilities: Mapping[int, Value] = field(default_factory=dict)

    def at_end(self) -> Value:
        return 0.0

    def along(self, edge: Edge, below: Value) -> Value:
        costs = edge.get("costs", {})
        return below + (sum(costs.values()) if self.account is None else costs.get(self.account, 0.0))

    def at_chance(self, outcomes: Sequence[tuple[Edge, Value]]) -> Value:
        chances = [self.probabilities.get(id(edge), edge["probability"]) for edge, _ in outcomes]
        if self.risk_tolerance:
            return certainty_equivalent(chances, [value for _, value in outcomes], self.risk_tolerance)
        weighted = ((edge, chance * value) for chance, (edge, value) in zip(chances, outcomes, strict=True))
        return sum(value.sum(axis=-1) if edge.get("batch") else value for edge, value in weighted)

    def at_decision(self, node: int, options: Sequence[tuple[Edge, Value]]) -> Value:
        """Take the branch that is marked `chosen` or, with none marked, the cheapest that is `acceptable`."""
        chosen = [value for edge, value in options if edge.get("chosen")]
        allowed = chosen or [value for edge, value in options if edge.get("acceptable", True)]
        return reduce(np.minimum, allowed or [value for _, value in options])


def certainty_equivalent(chances: Sequence[Value] | Array, values: Sequence[Value] | Array, tolerance: float) -> Value:
    """Return T log E[exp(cost / T)] over the branches of a node, for the risk tolerance T.

    It is measured from the worst possible outcome, so that nothing overflows and a large tolerance keeps its digits.
    """
    if isinstance(chances, np.ndarray):
        chance, value = np.broadcast_arrays(chances, np.asarray(values))
    else:
        chance, value = np.split(np.array(np.broadcast_arrays(*chances, *values)), 2)
    worst = np.where(chance > 0, value, -np.inf).max(axis=0)
    excess = np.minimum(value - worst, 0) / tolerance
    near = (chance * np.expm1(excess)).sum(axis=0)
    with quiet():
        return worst + tolerance * np.where(near > -0.5, np.log1p(near), np.log((chance * np.exp(excess)).sum(axis=0)))


def branches(tree: Tree, node: Hashable) -> list[tuple[Hashable, dict[str, Any]]]:
    """Return each edge from a node with its child, in the `order` written. By itself networkx sorts them by child."""
    found = [(child, edge) for child, edges in tree.succ[node].items() for edge in edges.values()]
    return sorted(found, key=lambda branch: branch[1].get("order", 0))


def condense(tree: Tree) -> Tree:
    """Return the rolled-back tree with one number for each array, so that it can be read, drawn and kept.

    Probabilities are means over a batch, and costs means given the branch, so the copy rolls back to the same value.
    Each node gains its `expected_cost`, each edge its total `cost`, and the best branch of a decision is `chosen`.
    """
    small = new_tree()
    small.add_nodes_from(tree.nodes(data=True))
    weights: dict[Hashable, Value] = {0: 1.0}
    for node in range(len(tree)):
        for child, edge in branches(tree, node):
            weights[child] = edge["probability"] if edge.get("batch") else weights[node]
            reach = weights[node] * edge.get("probability", 1.0)
            share = float(np.sum(reach))
            given = reach / share if share > 0 else weights[node]
            costs = {account: float(np.sum(given * cost)) for account, cost in edge.get("costs", {}).items()}
            data = {key: value for key, value in edge.items() if key != "batch"}
            data |= {"costs": costs, "cost": sum(costs.values(), 0.0)}
            small.add_edge(node, child, **(data | {"probability": share} if "probability" in edge else data))
    values = roll_back(small, ExpectedCost())
    for node in range(len(small)):
        attributes = small.nodes[node]
        attributes["expected_cost"] = float(values[node])
        options = [(child, edge) for child, edge in branches(small, node) if edge.get("acceptable", True)]
        if attributes["kind"] == "decision" and not any(edge.get("chosen") for _, edge in options):
            min(options, key=lambda option: option[1]["cost"] + values[option[0]])[1]["chosen"] = True
    return frozen(small)
