"""This module holds what an analysis is given beside its model, and what all kinds report alike."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict, TypeVar

import numpy as np

from riskopt.arrays import Array, Mask, Value
from riskopt.diagnostics import Diagnostic
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.results.base import Provenance, Summary
from riskopt.study.cases.situations import Situations
from riskopt.study.model.batches import Batch

Kept = TypeVar("Kept")
Warnings = Sequence[Diagnostic | str]
"""A warning that holds figures is a diagnostic. One without may be a plain sentence."""


class Heading(TypedDict):
    """The fields that every result has."""

    kind: str
    title: str
    warnings: tuple[str, ...]
    provenance: Provenance


@dataclass
class Shared:
    """Work that the cells of a sweep share. It depends on its key alone, so no cell's numbers depend on another's."""

    limit: int = 300_000  # Work on this many structures is kept.
    _kept: dict[Hashable, tuple[int, Any]] = field(default_factory=dict)

    def get(self, key: Hashable, size: int, make: Callable[[], Kept]) -> Kept:
        """Return the work of that key, on `size` structures, and `make` it unless it is kept."""
        entry = self._kept.pop(key, None)
        while self._kept and size + sum(count for count, _ in self._kept.values()) > self.limit:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = entry or (size + 100, make())
        kept: Kept = self._kept[key][1]
        return kept


@immutable
class DecidingDesign:
    """A batch at sizes on whose indices an answer rests. The surrogate of a program must be right there."""

    batch: Batch
    inputs: Inputs
    indices: Mapping[str | None, Array] = field(default_factory=dict)  # These are reported; None is the combination.


@dataclass
class RunLog:
    """What the drivers of one run have found, from which the run may be repeated by a better method."""

    doubts: list[Diagnostic] = field(default_factory=list)  # The check by sampling holds these against the method.
    probabilities: int = 0  # A sampled run would need this many.
    small: bool = True  # It tells whether the study has few situations.
    notes: list[str] = field(default_factory=list)  # They say what the run did by itself.
    deciding: list[DecidingDesign] | None = None  # They are kept only for a study with programs.


@immutable
class Context:
    """The surroundings of one analysis."""

    seed: int
    shared: Shared
    tick: Callable[[float], None]  # It is told the share that is done. A share below an earlier one tells nothing new.
    heading: Callable[[Warnings], Heading]
    log: RunLog = field(default_factory=RunLog)
    is_fallback: bool = False  # The run samples unasked, and so with a small effort.
    brief: bool = False  # Only the headline is wanted.


def summary(values: Array, weights: Array) -> Summary:
    """Return the weighted mean, scatter and range of the finite values that have weight."""
    counted = np.isfinite(values) & (weights > 0)
    if not counted.any():
        return Summary(None, None, None, None)
    values, weights = values[counted], weights[counted]
    low, high = float(values.min()), float(values.max())
    mean = float(np.clip(np.average(values, weights=weights), low, high))
    return Summary(mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights))), low, high)


def numbers(values: Array) -> list[Value]:
    """Return an array as lists, with None for what JSON cannot hold."""
    finite = np.isfinite(values)
    return list((values if finite.all() else np.where(finite, values, np.array(None))).tolist())


def among(situations: Situations, which: Mask) -> str:
    """Return the words that name some situations in a message."""
    count, first = np.count_nonzero(which), situations.describe(int(np.argmax(which)))
    return first if count == 1 else f"{count:,} of {situations.count:,} situations, such as {first}"
