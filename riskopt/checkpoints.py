"""This module marks the steps of a long analysis, so that the service can keep them, resume from them and share them.

The methods, the driver and the searches mark their own steps. A kind marks only those of a search that is its own, as
`engine.checkpoint`. Without a keeper, a step is simply computed. With one, an analysis that is run again from its start
is handed the steps that are finished. So a step must give plain data (numbers, arrays, containers and our own
dataclasses), and change nothing but its `state`. It is known by its name, its `content`, and how many like it came
before within the step around it. Whatever a cache may skip must therefore be told apart by its content alone.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Content = Callable[[], object]


class State(Protocol):
    """Something that a step changes, and that must be put back when the step is skipped."""

    def snapshot(self) -> Any: ...

    def restore(self, snapshot: Any) -> None: ...


class Keeper(Protocol):
    """What keeps or shares the steps. Its methods do the work of this module's functions, and here keep nothing."""

    def step(self, name: str, content: Content, compute: Callable[[], Item], state: State | None) -> Item:
        return compute()

    def each(
        self, name: str, content: Content, count: int, compute: Callable[[int], Item], done: Callable[[int], None]
    ) -> list[Item]:
        return _in_turn(count, compute, done)

    def offer_turn(self) -> None:
        return


class _Tracked(list[State]):
    """All that the searches of one analysis may change."""

    def snapshot(self) -> Any:
        return [state.snapshot() for state in self]

    def restore(self, snapshot: Any) -> None:
        for state, part in zip(self, snapshot, strict=True):
            state.restore(part)


class Log(list[Item]):
    """A list of plain data that a search adds to, and that is whole again when the search is skipped."""

    def __init__(self) -> None:
        track(self)

    def snapshot(self) -> Any:
        return list(self)

    def restore(self, snapshot: Any) -> None:
        self[:] = snapshot


class RandomStream:
    """This is the state of a NumPy generator that a step draws from, so that later steps get the same numbers."""

    def __init__(self, random: Any) -> None:
        self._bits = random.bit_generator

    def snapshot(self) -> Any:
        return self._bits.state, self._bits.seed_seq.n_children_spawned  # A Sobol sequence spawns its own generator.

    def restore(self, snapshot: Any) -> None:
        self._bits.state, spawned = snapshot
        self._bits.seed_seq.spawn(spawned - self._bits.seed_seq.n_children_spawned)


_keeper: ContextVar[Keeper | None] = ContextVar("keeper", default=None)
_tracked: ContextVar[_Tracked | None] = ContextVar("tracked", default=None)


def step(name: str, content: Content, compute: Callable[[], Item], state: State | None = None) -> Item:
    """Return the value of a step that builds on those before it."""
    keeper = _keeper.get()
    return keeper.step(name, content, compute, state) if keeper else compute()


def search(name: str, content: Content, compute: Callable[[], Item]) -> Item:
    """Return the value of a step that evaluates a kind's objective, and so changes whatever is tracked."""
    return step(name, content, compute, _tracked.get())


def each(
    name: str,
    content: Content,
    count: int,
    compute: Callable[[int], Item],
    done: Callable[[int], None] = lambda _: None,
) -> list[Item]:
    """Return the values of steps that do not depend on one another.

    `done` is told before each how many are finished.
    """
    if count > 1 and (keeper := _keeper.get()):
        return keeper.each(name, content, count, compute, done)
    return _in_turn(count, compute, done)


def _in_turn(count: int, compute: Callable[[int], Item], done: Callable[[int], None]) -> list[Item]:
    """Return the values of the steps of `each`, computed one after another and not kept."""
    values = []
    for index in range(count):
        done(index)
        values.append(compute(index))
    return values


def are_kept() -> bool:
    """Tell whether a keeper receives the steps, which must then come in the same order in every run."""
    return _keeper.get() is not None


def offer_turn() -> None:
    """Let another job have its turn, even if no step has ended lately. Every report of progress does this."""
    if keeper := _keeper.get():
        keeper.offer_turn()


def track(state: State) -> None:
    """Keep a state with every later search of this analysis. It must not be made within a step or a cache."""
    if (tracked := _tracked.get()) is not None:
        tracked.append(state)


def tracking() -> contextlib.AbstractContextManager[None]:
    """Begin an analysis, in which nothing is tracked yet."""
    return _within(_tracked, _Tracked())


def kept_by(keeper: Keeper | None) -> contextlib.AbstractContextManager[None]:
    """Hand the steps within this block to a keeper, or to none."""
    return _within(_keeper, keeper)


@contextlib.contextmanager
def _within(variable: ContextVar[Item], value: Item) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
