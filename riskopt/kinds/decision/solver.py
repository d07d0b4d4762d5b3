"""This module turns the stages of a decision into a tree of plain numbers, and rolls it back."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from riskopt.engine import Driver
from riskopt.immutable import immutable
from riskopt.kinds.decision import beliefs, worst_years
from riskopt.kinds.decision.model import Decision
from riskopt.kinds.decision.observations import Observations
from riskopt.kinds.decision.optimised import Optimised
from riskopt.kinds.decision.path_samples import PathSamples
from riskopt.kinds.decision.reading_classes import ReadingClasses
from riskopt.kinds.decision.stages.places import Exposure
from riskopt.kinds.decision.stages.unfolding import Stage, Way
from riskopt.kinds.decision.uncertain_losses import UncertainLosses
from riskopt.trees.graph import Edge, Tree, add_node, new_tree
from riskopt.trees.node_values import NodeValue
from riskopt.trees.policy import Policy, Stakes

_LEAST = 1e-200  # This probability stands for 0 on a branch that may have more in a later year.
_RECALLED = 10  # A place is named by this many branches above it.


@immutable
class Solved:
    """This class holds a tree that is rolled back. Node k is stage k, and all paths end in one further node."""

    decision: Decision  # Its stages have a branch for each class of a reading.
    policy: Policy
    edges: list[tuple[Stage, Way, Edge]]
    after: dict[Any, tuple[str, ...]]  # These are the last branches of one way to each node.
    tables: dict[int, beliefs.Beliefs]  # They are those of the nodes whose probabilities are computed.
    optimised: Optimised
    samples: PathSamples
    warnings: list[str]  # They are about uncertain losses.
    bounded: bool  # Some deaths of a whole period count as those of its worst year.
    chained: bool  # A limit state follows the failure of one whose first year is not its worst.


class Solver:
    """This class solves a tree and its variations, which share the probabilities of their limit states."""

    def __init__(self, driver: Driver) -> None:
        self.calls, self.observations = itertools.count(), Observations(driver)
        self.samples, self.notes = PathSamples(self.observations), driver.context.log.notes

    def tick(self, _: float = 0.0) -> None:
        """Report progress, although it is not known beforehand how much there is to do."""
        self.observations.driver.context.tick(0.9 - 0.9 * 0.998 ** next(self.calls))

    def solve(self, decision: Decision, designs: Optimised | None = None, rough: bool = False) -> Solved:
        """Return a decision rolled back.

        Args:
            designs: the optimised branches that a variant of the same decision has found already.
            rough: whether the switching values of readings need only a few digits.
        """
        context = replace(self.observations.driver.context, tick=self.tick)
        optimised = designs or Optimised(context, self.observations, decision.rule)
        self.samples.past, losses = _past(decision), UncertainLosses(self.samples, decision.rule)
        if not decision.has_readings:
            return self._rolled_back(decision, optimised, losses)
        classes = ReadingClasses(decision.stages, self.samples, rough)

        def in_classes() -> Solved:
            return self._rolled_back(replace(decision, stages=classes.expanded()), optimised, losses)

        solved = in_classes()
        while classes.refine(solved.policy):
            solved = in_classes()
        return in_classes() if classes.join_slivers(solved.policy) else solved

    def _rolled_back(self, decision: Decision, optimised: Optimised, losses: UncertainLosses) -> Solved:
        tree, stakes, rule = new_tree(), Stakes(), decision.rule
        numbers: dict[Stage | None, int] = {stage: _add_stage(tree, stage) for stage in decision.stages}
        numbers[None] = add_node(tree, "end")
        edges, after = [], {0: tuple[str, ...]()}
        tables = beliefs.tables(decision, self.observations.log_chance, self.samples)
        undated: set[Stage | None] = {decision.stages[0]}  # These follow no failure whose year is known.
        bounded = chained = False
        spent, totals = {0: 0.0}, list[float]()  # These are the certain costs above each node, and of whole paths.
        for node, stage in enumerate(decision.stages):
            if node % 1000 == 0:
                self.tick()
            kind, chances = stage.written.kind, tables[node].chances if node in tables else None
            for order, way in enumerate(stage.ways):
                child, (cost, deaths, discount, uncertain, _) = numbers[way.following], way.amounts
                if child not in after:
                    after[child] = (*after[node][1 - _RECALLED :], way.label)
                key = tree.add_edge(node, child, fatalities=deaths, label=way.label, order=order, cost=cost)
                edge: Edge = tree.edges[node, child, key]
                if kind == "reading":
                    edge["low"], edge["high"] = way.read[-1] if stage.worlds else (-np.inf, np.inf)
                own = NodeValue.certain(cost, deaths, rule)
                if way.design:
                    design, breaks = optimised.find(way.design, stage.written, (*after[node], way.label))
                    paid = {name: discount * getattr(design, name) for name in ("value", "cost", "price", "worth")}
                    stakes.designs[id(edge)] = own = own.then(design._replace(**paid))
                    if breaks:
                        stakes.barred[id(edge)] = breaks
                if rule.utility:
                    stakes.spent[id(edge)], spent[child] = spent[node], spent[node] + own.cost
                    totals += [spent[child]] * (way.following is None and not uncertain)
                if uncertain:
                    stakes.uncertain[id(edge)] = losses.of(way, stage.written, own, spent.get(node, 0.0))
                    own = stakes.uncertain[id(edge)].value
                    edge["uncertain"] = [
                        key
                        for key, stated in (("cost", uncertain[0].costs), ("fatalities", uncertain[0].fatalities))
                        if stated
                    ]
                edge.update(cost=own.cost, fatalities=own.deaths, costs={"stated": own.cost})
                if kind != "decision":
                    edge["probability"] = way.probability if chances is None else float(chances[order])
                    if way.is_deadly or (kind == "limit_state" and way.label == "fails"):
                        stakes.failures.add(id(edge))
                dated = rule.limits and node in tables and not way.design
                if dated and (worst := worst_years.probability(stage, way, tables[node], self.observations)):
                    # A failure that cannot come in the first year must still be followed, for the later ones.
                    edge["probability"] = max(edge["probability"], _LEAST)
                    stakes.worst_year[id(edge)] = worst / edge["probability"]
                    if worst > edge["probability"] and way.following and way.following.written.has_limit_states:
                        chained = True
                elif stage in undated:
                    undated.add(way.following)
                    bounded |= way.is_deadly
                edges.append((stage, way, edge))
        if rule.utility and totals:
            rule.utility.check(np.array(totals))
        policy, warnings = Policy(tree, rule, stakes), list(losses.warnings.values())
        return Solved(decision, policy, edges, after, tables, optimised, self.samples, warnings, bounded, chained)


def _past(decision: Decision) -> Exposure | None:
    """Return the first limit state that the structure has stood until an age, if it has one."""
    if not decision.cell.get("time", "age"):
        return None
    exposures = (s.worlds[0].setting.exposure(s.written.name) for s in decision.stages if s.exposed)
    return next((exposure for exposure in exposures if exposure.model.span and exposure.model.span.age.any()), None)


def _add_stage(tree: Tree, stage: Stage) -> int:
    written = stage.written
    if written.kind == "decision":
        return add_node(tree, "decision", written.name)
    node = add_node(tree, "chance", written.name)
    source = written.kind if written.kind != "chance" else "stated" if written.given is None else "test"
    tree.nodes[node]["source"] = "known" if stage.repeated else source
    return node
