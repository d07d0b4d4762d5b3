"""This module reads the nodes of a decision tree, without recursion, and makes the checks that need no numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from riskopt.errors import KeyPath, StudyError, listed, suggest
from riskopt.formula.parser import Formula
from riskopt.immutable import immutable
from riskopt.kinds.decision.section import Branch, Node
from riskopt.kinds.decision.stages import dependence
from riskopt.study.keys.fields import validate
from riskopt.study.layers import Layer
from riskopt.study.names.scope import Notes

_KINDS = ("decision", "chance", "limit_state")
ANY_VALUE = "any value"  # This is the one branch of a reading, until it is cut into classes.


@dataclass(eq=False)
class Written:
    """This is a node as written. It keeps its parent and not its path, which would be costly in a deep tree."""

    kind: str
    name: str
    given: str | None
    branches: dict[str, Branch]
    parent: Written | None
    keys: KeyPath  # They lead from the parent, or from the top of the study.
    following: dict[str, Written] = field(default_factory=dict)
    recalls: int = 0  # It has a bit for each recurring uncertainty from here on.
    has_limit_states: bool = False  # They count from here on, as nodes or in an optimised branch.
    measured: Formula | None = None  # Only a node of the kind "reading" has this and an error.
    error_of_reading: Formula | None = None
    random: frozenset[str] = frozenset()  # From here on, readings and losses read these groups of variables.
    observes: bool = False  # It tells whether a limit state or a reading stands here or further on.

    @property
    def is_uncertainty(self) -> bool:
        """Tell whether this is a chance node and no test."""
        return self.kind == "chance" and self.given is None

    @cached_property
    def sets(self) -> frozenset[str]:
        return frozenset(name for branch in self.branches.values() for name in branch.parameters or ())

    @cached_property
    def ahead(self) -> list[Written]:
        """Return this node, and then all that can follow it."""
        found, known = [self], {self}
        for node in found:
            new = [below for below in dict.fromkeys(node.following.values()) if below not in known]
            found += new
            known.update(new)
        return found

    def path(self, *keys: str | int) -> KeyPath:
        parts: list[KeyPath] = [keys]
        node: Written | None = self
        while node:
            parts.append(node.keys)
            node = node.parent
        return tuple(key for part in reversed(parts) for key in part)

    def error(self, message: str, *keys: str | int) -> StudyError:
        return StudyError(message, self.path(*keys))


@immutable
class WrittenTree:
    """This is the tree as written, with an index of its chance nodes."""

    root: Written
    first: dict[str, Written]  # This is the first chance node of each name.
    bits: dict[str, int]  # Each name that recurs has one. A test shares that of its subject.
    tested: frozenset[str]
    setters: list[Written]  # These uncertainties set parameters.
    groups: dependence.Groups

    def after_reading(self, measured: Formula, place: KeyPath) -> WrittenTree:
        """Return the tree that begins with an exact reading of a formula, which the study states at a place."""
        root = replace(self.root, kind="reading", name=measured.text, given=None, parent=None, keys=place)
        root.branches, root.following = {ANY_VALUE: Branch()}, {ANY_VALUE: self.root}
        root.measured, root.error_of_reading = measured, None
        return replace(self, root=root)


def read(cell: Layer, notes: Notes) -> WrittenTree:
    """Return the tree of a study, with its subtrees joined in."""
    spec = cell.spec
    tree, subtrees = cell.get("tree"), cell.get("subtrees") or {}
    if tree is None:
        raise cell.error("Add a 'tree', such as that of: riskopt examples soil-survey-decision", "tree")
    root = _node(cell, tree, None, cell.place("tree", "branches")[:-1])
    named: dict[str, Written] = {}
    finished: list[Written] = []  # Every node stands after those below it.
    stack: list[tuple[Written, Iterator[tuple[str, Branch]]]] = [(root, iter(root.branches.items()))]
    above = {root}
    while stack:
        node, branches = stack[-1]
        label, branch = next(((label, onward) for label, onward in branches if onward.then is not None), ("", None))
        if branch is None:
            finished.append(stack.pop()[0])
            above.remove(node)
            continue
        keys, then = ("then",) if node.kind == "reading" else ("branches", label, "then"), branch.then
        if isinstance(then, str) and then in named:
            if named[then] in above:
                raise node.error(f"Subtree '{then}' leads back to itself, which is a cycle. Let it end.", *keys)
            node.following[label] = named[then]
            continue
        if not isinstance(then, str):
            below = _node(cell, then, node, keys)
        elif then in subtrees:
            below = named[then] = _node(cell, subtrees[then], None, cell.place("subtrees", then))
        else:
            raise node.error(f"There is no subtree '{then}'. {suggest(then, subtrees)}", *keys)
        node.following[label] = below
        above.add(below)
        stack.append((below, iter(below.branches.items())))

    used = {node.name for node in finished if node.kind == "limit_state"}
    for name in cell.get("decision", "observed") or ():
        if name not in spec.limit_states:
            message = f"There is no limit state '{name}'. {suggest(name, spec.limit_states)}"
            raise cell.error(message, "decision", "observed", name)
        used.add(name)
    for section, names in (("subtrees", named), ("limit_states", used)):
        for name in (stated for stated in cell.get(section) or () if stated not in names):
            notes.warnings[cell.place(section, name)] = "the tree does not use it."
    return _with_uncertainties(root, finished, _with_random_variables(cell, finished))


def _node(cell: Layer, data: Any, parent: Written | None, keys: KeyPath) -> Written:
    node = Written("", "", None, {}, parent, keys)
    try:
        stated = validate(Node, data)
    except StudyError as error:
        raise node.error(error.message, *error.path) from None
    kinds = [kind for kind in _KINDS if getattr(stated, kind) is not None]
    if len(kinds) != 1:
        raise node.error("A node has exactly one of 'decision', 'chance' and 'limit_state', which gives its name.")
    node.kind, node.name, node.given, node.branches = kinds[0], getattr(stated, kinds[0]), stated.given, stated.branches
    if stated.measured is not None:
        return _reading(node, stated)
    for key in sorted(stated.model_fields_set & {"error", "then"}):
        remedy = "Write it in each branch." if key == "then" else "Add 'measured', or remove this."
        raise node.error(f"Only a reading, which has 'measured' and no branches, takes this. {remedy}", key)
    if not node.branches:
        raise node.error("This node has no branches. Add 'branches', or remove the node to end the path here.")
    if node.given is not None and node.kind != "chance":
        raise node.error("Only a chance node can be a test of something. Remove this.", "given")
    if node.kind == "limit_state":
        if node.name not in cell.spec.limit_states:
            message = f"There is no limit state '{node.name}'. {suggest(node.name, cell.spec.limit_states)}"
            raise node.error(message, "limit_state")
        for label in node.branches.keys() - {"fails", "holds"}:
            raise node.error("The branches of a limit state are 'fails' and 'holds'. Rename it.", "branches", label)
        for label in ("fails", "holds"):
            node.branches.setdefault(label, Branch())
    _check_chances(node)
    return node


def _reading(node: Written, stated: Node) -> Written:
    if node.kind != "chance":
        raise node.error("Only a chance node can be a reading. Write its name as 'chance', or remove this.", "measured")
    for key in ("branches", "given"):
        if getattr(stated, key):
            raise node.error("A reading gives a number, and goes on with 'then' whatever that is. Remove this.", key)
    if stated.error is None:
        raise node.error("Add the standard deviation of the reading's error as 'error', which may be 0.")
    if stated.then is None:
        raise node.error("Nothing follows this reading. Add the decision that it serves as 'then'.")
    node.kind, node.measured, node.error_of_reading = "reading", stated.measured, stated.error
    node.branches = {ANY_VALUE: Branch(then=stated.then)}
    return node


def _with_random_variables(cell: Layer, finished: list[Written]) -> dependence.Groups:
    """Note at each node what is observed and which random variables are read from there on."""
    readings = [node for node in finished if node.kind == "reading"]
    for reading in readings:
        for other in (*reading.ahead[1:], *(node for node in finished if node.kind == "chance")):
            if other.name == reading.name and other.kind in ("chance", "reading"):
                raise other.error(f"A reading is named '{other.name}' too. Give each its own name.", "chance")
    branches = [branch for node in finished for branch in node.branches.values()]
    groups = dependence.Groups(cell.spec, [b.parameters for b in branches], [node.measured for node in readings])
    for node in finished:
        own = [node.measured, *(part for b in node.branches.values() for part in (b.cost, b.fatalities, b.year))]
        node.random = groups.of(own).union(*(below.random for below in node.following.values()))
        node.observes = node.kind in ("limit_state", "reading") or any(b.observes for b in node.following.values())
    return groups


def _check_chances(node: Written) -> None:
    needed = None if node.kind != "chance" else "probability" if node.given is None else "likelihood"
    reasons = {
        "decision": "The branch of a decision is chosen, not drawn. Remove this.",
        "limit_state": "Under a limit state the probability is computed. Remove this.",
        "chance": "A test names what it is 'given' and has a 'likelihood'; any other chance node has a 'probability'.",
    }
    for label, branch in node.branches.items():
        for key in ("probability", "likelihood"):
            if key != needed and getattr(branch, key) is not None:
                raise node.error(reasons[node.kind], "branches", label, key)
        if needed and getattr(branch, needed) is None:
            raise node.error(f"Add its '{needed}'. One branch may take the 'rest'.", "branches", label)


def _with_uncertainties(root: Written, finished: list[Written], variables: dependence.Groups) -> WrittenTree:
    chances = [node for node in reversed(finished) if node.kind == "chance"]
    first = {node.name: node for node in reversed(chances)}
    tested = frozenset(node.given for node in chances if node.given is not None)
    for node in chances:
        if node.given != first[node.name].given:
            raise node.error(f"Another node named '{node.name}' is 'given' something else. Rename one.")
        if node.given is not None and (node.given not in first or first[node.given].given is not None):
            plain = [name for name, chance in first.items() if chance.given is None]
            raise node.error(f"No chance node with probabilities is named so. {suggest(node.given, plain)}", "given")
        if node.name in tested and node.branches.keys() != first[node.name].branches.keys():
            message = (
                f"Nodes of one name are one uncertainty. Give each the branches {listed(first[node.name].branches)}."
            )
            raise node.error(message, "branches")

    # No path meets one written node twice, so only a name that is written twice can recur.
    counts = Counter(node.given or node.name for node in chances)
    groups = {name: 1 << bit for bit, name in enumerate(name for name, count in counts.items() if count > 1)}
    bits = {name: groups[group] for name, node in first.items() if (group := node.given or name) in groups}
    for node in finished:
        node.recalls = bits.get(node.name, 0) if node.kind == "chance" else 0
        node.has_limit_states = node.kind == "limit_state" or any(
            b.optimise is not None for b in node.branches.values()
        )
        for below in node.following.values():
            node.recalls |= below.recalls
            node.has_limit_states |= below.has_limit_states
    setters = [node for node in chances if node.is_uncertainty and node.sets]
    return WrittenTree(root, first, bits, tested, setters, variables)
