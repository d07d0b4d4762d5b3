"""This module holds the surrogates that a study's formulas read in place of its programs, and where they do so."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from riskopt.arrays import Rows
from riskopt.formula.evaluator import Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.reliability.surrogate.outputs import Output

CRASH = "(crash)"  # This further output tells where a program's runs end well.


@immutable
class Reading:
    """This class holds one use of a program's output in the formulas, with the expressions for its inputs."""

    output: Output
    arguments: tuple[Expr, ...]

    @property
    def symbols(self) -> frozenset[str]:
        """Return the names of the symbols on which the program's inputs depend."""
        return frozenset[str]().union(*(argument.symbols for argument in self.arguments))


@immutable
class Trials:
    """This class holds some rows of a batch, each with sizes and an age that the analysis may come to try."""

    readings: Sequence[Reading]
    inputs: Inputs
    rows: Rows


@dataclass
class Surrogates:
    """This class holds the surrogates of a study. They stay untrained where the study is only validated.

    Attributes:
        outputs: the surrogate of each output, by the names of the program and the output.
        upper_confidence_bound: whether a search takes that bound of each index, and so tries little-known designs.
        readings: the uses of the outputs in the formulas.
        trials: for each batch, a function that picks so many trials within a factor of the starting size.
    """

    outputs: dict[tuple[str, str], Output] = field(default_factory=dict)
    upper_confidence_bound: bool = False
    readings: list[Reading] = field(default_factory=list)
    trials: list[Callable[[int, float], Trials]] = field(default_factory=list)

    def output(self, program: str, name: str, inputs: int) -> Output:
        """Return the surrogate of a program's output. A new one is untrained, and takes that number of inputs."""
        if (program, name) not in self.outputs:
            self.outputs[program, name] = Output(program, name, inputs)
        return self.outputs[program, name]
