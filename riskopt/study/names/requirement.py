"""This module checks conditions on the input of a batch, such as that a standard deviation is positive."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Mask
from riskopt.errors import KeyPath, StudyError
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable


@immutable
class Requirement:
    """This class holds a condition on an input, whose check may have to wait until sizes and design points are known.

    Attributes:
        holds: the condition, which is 1 where it is met.
        value: the input, which the error quotes.
        rule: the sentence that tells the user what is required.
        rows: the situations to which the condition applies.
        place: gives the input's place in the document for a situation.
        describe: gives the words for a situation.
    """

    holds: Expr
    value: Expr
    rule: str
    rows: Mask
    place: Callable[[int], KeyPath]
    describe: Callable[[int], str]

    def check(self, inputs: Inputs, among: Mask | bool = True) -> None:
        """Raise a `StudyError` for the first situation `among` these that breaks the condition at these inputs."""
        holds, value = Evaluator.of([self.holds, self.value])(inputs)
        broken = np.atleast_2d(self.rows & among & (holds != 1))  # It has a row for each element where they differ.
        if broken.any():
            element, row = map(int, np.argwhere(broken)[0])
            number = np.broadcast_to(value, broken.shape)[element, row]
            situation = f" in {self.describe(row)}" if np.ndim(value) else ""
            if len(broken) > 1:
                situation = f" for element {element + 1}" + situation * (len(self.rows) > 1)
            stated = "undefined" if np.isnan(number) else f"{number:.6g}"
            raise StudyError(f"The value is {stated}{situation}. {self.rule}", self.place(row))
