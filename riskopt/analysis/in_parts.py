"""This module does a kind's own long work in parts, so that it can be resumed and shared among cores and workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from riskopt import checkpoints, threads

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
Whole = TypeVar("Whole")


def in_parts(
    name: str,
    parts: Sequence[Part],
    compute: Callable[[Part], Outcome],
    join: Callable[[list[Outcome]], Whole],
    tick: Callable[[float], None],
    on_threads: bool = False,
) -> Whole:
    """Return the joined outcomes of independent parts. Each is a checkpoint, until the whole replaces them all.

    Args:
        name: says what the work is. No cache may skip it, since only its order tells it from other work of that name.
        compute: gives plain data for a part, and may change nothing else.
        join: takes the outcomes in order, and gives plain data.
        tick: is told the share of the parts that is done.
        on_threads: whether parts may be computed side by side where no checkpoints are kept, as behind a slider.
    """
    count = len(parts)

    def announced(at: int) -> Outcome:
        tick(at / count)
        return compute(parts[at])

    if on_threads and not checkpoints.are_kept():
        return join(threads.mapped(announced, range(count)))

    def whole() -> Whole:
        return join(checkpoints.each("parts", tuple, count, lambda at: compute(parts[at]), lambda n: tick(n / count)))

    return checkpoints.step(name, lambda: count, whole)


def side_by_side(compute: Callable[[Part], Outcome], parts: Sequence[Part]) -> list[Outcome]:
    """Return the outcomes of parts that mark their own checkpoints: in turn if those are kept, and else on threads."""
    return list(map(compute, parts)) if checkpoints.are_kept() else threads.mapped(compute, parts)
