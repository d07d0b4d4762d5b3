"""This module compiles expressions into a flat list of array operations, which is fast to evaluate many times."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from riskopt.arrays import Mask, Rows, Value, quiet, take
from riskopt.formula.expression import Expr, Operation, in_order
from riskopt.immutable import immutable

Inputs = Mapping[str, Value]


@immutable
class Evaluator:
    """This evaluates several expressions at once, and computes each common subexpression only once.

    Every distinct node has a place in one list of values. Calling an evaluator with a value for each input by name
    returns a list with the value of each expression. Inputs are numbers or arrays of shape (..., structures), which
    broadcast against the constants and each other.

    Attributes:
        constants: The value at each place, or None where it comes from an input or a step.
        inputs: The name and the place of each symbol.
        steps: Each operation in order, with the places of its arguments and of its result, and the places that no later
            step reads.
        outputs: The place of each expression.
    """

    constants: tuple[Value, ...]
    inputs: tuple[tuple[str, int], ...]
    steps: tuple[tuple[Operation, tuple[int, ...], int, tuple[int, ...]], ...]
    outputs: tuple[int, ...]

    @classmethod
    def of(cls, roots: Sequence[Expr]) -> Evaluator:
        """Compile expressions into an evaluator whose outputs are their values, in the same order."""
        constants: list[Value] = []
        inputs: list[tuple[str, int]] = []
        steps: list[tuple[Operation, tuple[int, ...], int]] = []
        place_of: dict[Expr, int] = {}
        known: dict[Hashable, int] = {}
        for node in in_order(roots):
            places = tuple(place_of[argument] for argument in node.arguments)
            key = (node.operation, places, id(node.value) if isinstance(node.value, np.ndarray) else node.value)
            if key not in known:
                known[key] = len(constants)
                constants.append(None if node.symbols else node.value)
                if node.operation is not None:
                    steps.append((node.operation, places, known[key]))
                elif node.symbols:
                    inputs.append((node.value, known[key]))
            place_of[node] = known[key]
        outputs = tuple(place_of[root] for root in roots)
        last_use = {place: result for _, places, result in steps for place in places if place not in outputs}
        spent = [tuple(place for place in set(places) if last_use.get(place) == result) for _, places, result in steps]
        return cls(tuple(constants), tuple(inputs), tuple((*a, b) for a, b in zip(steps, spent, strict=True)), outputs)

    def __call__(self, inputs: Inputs) -> list[Value]:
        values = list(self.constants)
        for name, place in self.inputs:
            values[place] = inputs[name]
        with quiet():
            for operation, places, result, spent in self.steps:
                if len(places) == 2:
                    values[result] = operation.apply(values[places[0]], values[places[1]])
                else:
                    values[result] = operation.apply(*[values[place] for place in places])
                for place in spent:  # The next result then takes memory that is still in the processor's cache.
                    values[place] = None
        return [values[place] for place in self.outputs]

    def take(self, rows: Rows | Mask | slice) -> Evaluator:
        """Return the same evaluator for some of its structures, given as positions, a mask or a slice."""
        constants = [value if value is None else take(value, rows) for value in self.constants]
        return Evaluator(tuple(constants), self.inputs, self.steps, self.outputs)

    def bound(self, inputs: Inputs) -> Evaluator:
        """Return an evaluator in which these inputs are fixed, and all that depends only on them is computed.

        This partial evaluation pays when many calls vary only the other inputs.
        """
        values, steps = list(self.constants), []
        for name, place in self.inputs:
            values[place] = inputs.get(name)
        with quiet():
            for operation, places, result, spent in self.steps:
                if any(values[place] is None for place in places):
                    steps.append((operation, places, result, spent))
                else:
                    values[result] = operation.apply(*[values[place] for place in places])
        read = {place for _, places, *_ in steps for place in places}.union(self.outputs)
        constants = tuple(value if place in read else None for place, value in enumerate(values))
        return Evaluator(
            constants, tuple(entry for entry in self.inputs if entry[0] not in inputs), tuple(steps), self.outputs
        )

    def fingerprint(self) -> bytes:
        """Return a digest that is equal for evaluators that do the same operations on the same constants."""
        shape = [(operation.name, places) for operation, places, *_ in self.steps]
        digest = hashlib.sha256(repr((self.inputs, shape, self.outputs)).encode())
        for value in self.constants:
            digest.update(b"-" if value is None else repr(np.shape(value)).encode() + value.tobytes())
        return digest.digest()


def take_inputs(inputs: Inputs, rows: Rows | Mask | slice) -> dict[str, Value]:
    """Return the inputs of some of the structures, given as positions, a mask or a slice."""
    return {name: take(value, rows) for name, value in inputs.items()}


def evaluate(expression: Expr, inputs: Inputs) -> Value:
    """Return the value of one expression, given each symbol's number or array of shape (..., structures).

    It compiles the expression on each call, so repeated evaluations should keep a `Evaluator`.
    """
    return Evaluator.of([expression])(inputs)[0] if expression.symbols else expression.value
