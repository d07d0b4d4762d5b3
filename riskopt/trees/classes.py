"""This module builds the tree of a class of structures (Baravalle 2017, Paper I).

The code maker picks a rule. Chance picks a structure from the class. Its designer sizes it by the rule. Chance then
leaves it intact, damaged or failed, in each limit state.
"""

from __future__ import annotations

from collections.abc import Sequence

from riskopt.arrays import Array, Rows, Value, take
from riskopt.immutable import immutable
from riskopt.risk.costs import CostTerms
from riskopt.trees.graph import ExpectedCost, Tree, add_node, new_tree, roll_back


@immutable
class Subclass:
    """This holds the structures at the end of one path through the named cases."""

    cases: tuple[tuple[str, str, float], ...]  # Each has its axis, label and probability.
    axes: tuple[str, ...]  # The branches of these other axes stay together as one batch.
    batch: int
    rows: Rows | slice  # They count within the batch.
    weights: Array  # They sum to 1 within the subclass.


@immutable
class Option:
    """This is one rule that the code maker may pick."""

    label: str
    cost_terms: Sequence[CostTerms]  # They are by batch.
    acceptable: bool = True
    chosen: bool = False


def expected_cost(subclasses: Sequence[Subclass], cost_terms: Sequence[CostTerms]) -> Value:
    """Return the weighted sum of the structures' certain costs and risks (Baravalle 2017, Eq. 1.1).

    Args:
        cost_terms: by batch. Their arrays have the shape (rules, structures), or (structures,) for a single rule.

    Returns:
        The expected cost of the class under each rule.
    """
    tree = new_tree()
    root = _add_class(tree, subclasses, cost_terms)
    value = roll_back(tree, ExpectedCost())[root]
    tree.clear()  # A graph refers to itself, so its arrays would wait for the garbage collector.
    return value


def cost_by_account(tree: Tree) -> dict[str, float]:
    """Return the expected cost of a code maker's tree in each account, under the chosen rule."""
    accounts = "construction", "obsolescence", "failure", "repair", "upkeep"
    return {name: float(roll_back(tree, ExpectedCost(name))[0]) for name in accounts}


def code_makers_tree(question: str, subclasses: Sequence[Subclass], options: Sequence[Option]) -> Tree:
    """Return the tree whose root, named `question`, picks one of some rules for the class."""
    tree = new_tree()
    root = add_node(tree, "decision", question)
    for option in options:
        below = _add_class(tree, subclasses, option.cost_terms)
        tree.add_edge(root, below, label=option.label, acceptable=option.acceptable, chosen=option.chosen)
    return tree


def _add_class(tree: Tree, subclasses: Sequence[Subclass], cost_terms: Sequence[CostTerms]) -> int:
    nodes: dict[tuple[tuple[str, str, float], ...], int] = {}
    for subclass in subclasses:
        path = subclass.cases
        for depth in range(len(path) + 1):
            if path[:depth] in nodes:
                continue
            if depth < len(path):
                node = add_node(tree, "chance", path[depth][0])
            else:
                node = _add_structures(tree, subclass, cost_terms[subclass.batch])
            nodes[path[:depth]] = node
            if depth:
                _, label, probability = path[depth - 1]
                tree.add_edge(nodes[path[: depth - 1]], node, label=label, probability=probability)
    return nodes[()]


def _add_structures(tree: Tree, subclass: Subclass, cost_terms: CostTerms) -> int:
    rows, count = subclass.rows, len(subclass.weights)
    top = add_node(tree, "chance", ", ".join(subclass.axes) or "structure")
    designer = add_node(tree, "decision", "size")
    label = f"{count:,} structures" if count > 1 else "one structure"
    tree.add_edge(top, designer, label=label, probability=subclass.weights, batch=True)
    # Limit states follow one another. Their costs add, so how their failures are correlated does not matter.
    states = [add_node(tree, "chance", name) for name in cost_terms.outcomes] + [add_node(tree, "end")]
    costs = {account: take(cost, rows) for account, cost in cost_terms.certain.items()}
    tree.add_edge(designer, states[0], label="just meets the rule", costs=costs)
    for node, following, outcomes in zip(states, states[1:], cost_terms.outcomes.values(), strict=False):
        failed, damaged = take(outcomes.failed, rows), take(outcomes.damaged, rows)
        repair, failure = take(outcomes.repair_cost, rows), take(outcomes.failure_cost, rows)
        tree.add_edge(node, following, label="intact", probability=1 - failed - damaged)
        tree.add_edge(node, following, label="damaged", probability=damaged, costs={"repair": repair})
        tree.add_edge(node, following, label="failed", probability=failed, costs={"failure": failure})
    return top
