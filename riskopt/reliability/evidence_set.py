"""This module holds the evidence about a batch of structures, and fits the posterior of their variables to it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import field
from functools import cached_property

import numpy as np

from riskopt.arrays import Rows
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable_by_identity
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.reliability.updating.evidence import Evidence, related
from riskopt.reliability.updating.posterior import Group, Posterior


@immutable_by_identity
class EvidenceSet:
    """The measurements, facts and findings that a study states."""

    entries: tuple[Evidence, ...]
    variables: tuple[str, ...] = field(compare=False)  # These are all the variables of the structures.
    count: int
    describe: Callable[[int], str] = field(compare=False)
    _fitted: dict[tuple[Evidence, ...], tuple[Hashable, Group]] = field(default_factory=dict, compare=False)

    @property
    def formulas(self) -> list[Expr]:
        """Return the formulas of all entries."""
        return [formula for entry in self.entries for formula in entry.formulas]

    @cached_property
    def groups(self) -> dict[tuple[str, ...], list[Evidence]]:
        """Return the entries in groups that share no variable, by the variables of each group."""
        return related(self.entries, self.variables)

    @cached_property
    def inputs(self) -> frozenset[str]:
        """Return the sizes and other free names that the evidence reads."""
        return frozenset(n for entry in self.entries for n in entry.symbols - {ELEMENT} if not n.startswith("u:"))

    @property
    def names_elements(self) -> bool:
        """Return whether an entry was seen at single elements. `elementwise.posterior` then gives the posterior."""
        return any(entry.seen is not None for entry in self.entries)

    def posterior(self, read: Collection[str], inputs: Inputs, rows: Rows) -> Posterior:
        """Return the posterior of some variables, and of those that the evidence ties to them.

        A group is fitted again only if it reads an input that has changed.

        Args:
            read: the names of the variables.
            inputs: the sizes and other free values, one for each of the rows.
            rows: the structures, of which one may occur more than once.
        """
        groups = []
        for variables, entries in self.groups.items():
            if set(variables).isdisjoint(read):
                continue
            if named := [entry.name for entry in entries if entry.seen is not None]:
                raise AnalysisError(
                    f"The evidence '{named[0]}' was seen at single elements. It reaches the system's probability of "
                    "failure, but not what else this study asks for. Remove that entry, or let it read other variables."
                )
            own = {name: inputs[name] for name in sorted(self.inputs) if any(name in e.symbols for e in entries)}
            key = tuple(np.asarray(values).tobytes() for values in (rows, *own.values()) if own)
            if self._fitted.get(tuple(entries), (None,))[0] != key:
                fitted = Group.fit(variables, entries, own, rows if own else np.arange(self.count), self.describe)
                self._fitted[tuple(entries)] = key, fitted
            groups.append((self._fitted[tuple(entries)][1], np.arange(len(rows)) if own else rows))
        return Posterior(groups)
