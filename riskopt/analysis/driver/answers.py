"""This module defines what a kind tells the driver about its answer, and the one loop that solves again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from riskopt import checkpoints
from riskopt.analysis.assessment import Assessed
from riskopt.analysis.driver.verification import Judge
from riskopt.arrays import Array
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.correction import DesignSpace

Outcome = TypeVar("Outcome")
Setting = TypeVar("Setting")


@immutable
class Alternatives:
    """The designs that a search could have chosen, where a method's error may differ among them."""

    space: DesignSpace
    others: Sequence[Inputs]  # These are part of the answer too, as along a front.
    rivals: Callable[[], Iterable[Inputs]]  # They might beat the answer, and the most promising comes first.


@immutable
class Answer(Generic[Outcome]):
    """What a kind has found, with all that decides it.

    Attributes:
        value: is the kind's own, and the driver only hands it back.
        designs: are the structures on whose indices the answer rests, by batch.
        least_beta: is a limit that the index of each situation was held to.
        every_limit_state: tells that each limit state's index is an answer, and not only the situation's.
        judges: tell whether sampled indices would change the answer.
    """

    value: Outcome
    designs: list[Assessed]
    least_beta: Array | None = None
    every_limit_state: bool = False
    judges: Callable[[], Sequence[Judge]] = tuple
    alternatives: Alternatives | None = None


class _Settled(Exception):
    """This carries the last outcome out of its round. It is no plain data, so no checkpoint may keep it."""


def iterate(
    solve: Callable[[Setting], Outcome],
    setting: Setting,
    refinements: Sequence[Callable[[Setting, Outcome], Setting | None]],
    state: checkpoints.State | None = None,
) -> tuple[Setting, Outcome]:
    """Solve, and solve again for as long as a refinement asks for it. Return the last setting and its outcome.

    Args:
        solve: gives the outcome of a setting, such as a model with its method.
        setting: is the first one.
        refinements: take their turns in order. Each gives a better setting, or None once it is content.
        state: is all that a round changes. With it each round is a checkpoint, and settings must be plain data.
    """
    waiting = list(refinements)

    def one_round() -> Any:
        outcome = solve(setting)
        while waiting:
            if (refined := waiting[0](setting, outcome)) is not None:
                return refined
            del waiting[0]
        raise _Settled(outcome)

    while True:
        try:
            setting = checkpoints.step("round", tuple, one_round, state) if state else one_round()
        except _Settled as settled:
            return setting, settled.args[0]
