"""This module describes one run of a program, and what all solvers that make runs have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import Protocol

from riskopt.errors import AnalysisError
from riskopt.immutable import immutable

Point = Mapping[str, float]


@immutable
class Run:
    """This holds the inputs and outputs of one run. A run that crashed, hung or gave no number has a `fault`."""

    inputs: Point
    outputs: Point = field(default_factory=dict)
    fault: str = ""
    place: str = ""  # This is its folder, or its row in a table.
    tail: str = ""  # This is the end of what it printed.

    def described(self) -> str:
        """Return the run's fault, inputs, place and last output, as the rest of a sentence that names the run."""
        where = f" See {self.place}." if self.place else ""
        printed = "\nThe end of its output:\n" + "\n".join(f"  | {line}" for line in self.tail.splitlines())
        return f"{self.fault}, at {assigned(self.inputs)}.{where}{printed if self.tail else ''}"


class CrashedRunError(AnalysisError):
    """This is raised when a run gives no outputs, and the study does not count that as failure of the structure."""

    def __init__(self, program: str, run: Run, remedy: str = "") -> None:
        remedy = remedy or (
            "Finished runs are saved. Mend the model or the distributions; or, if such a run means that the structure "
            f"fails, state 'crash: failure' under programs.{program}."
        )
        super().__init__(f"A run of '{program}' {run.described()}\n{remedy}")


class Solver(Protocol):
    """This makes runs of a program, and recalls those that were saved."""

    def saved(self) -> list[Run]:
        """Return the runs that were made before, the oldest first."""

    def run(self, points: Sequence[Point], waiting: Callable[[int], None]) -> list[Run]:
        """Return a run for each point, in their order.

        Unless a crash means failure, the runs that had not begun at the first crash may be left out.

        Args:
            points: the inputs of each run, by name.
            waiting: a function that is called now and then with the number of runs that are done.
        """


def assigned(point: Point) -> str:
    """Return the values at a point as text for a message, such as `E = 210, h = 0.3`."""
    return ", ".join(f"{name} = {value:.8g}" for name, value in point.items())
