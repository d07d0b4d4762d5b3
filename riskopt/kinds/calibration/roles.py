"""This module finds what each factor does in the design equations from their slopes, whatever their form.

A factor γ stands on a variable with the power p where changing γ gives the same size as changing the characteristic
value to X_k γ^p: 1 on a load, -1 where it divides a resistance. Tables have a column per structure.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Mask, Value, quiet, spread
from riskopt.engine import DesignEquations
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Evaluator, Inputs
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.kinds.calibration.code_format import CodeFormat
from riskopt.study.model.batches import Batch

_STEP = 1e-4  # Differences take this step in the logarithm of a value.
_NOTHING = 1e-9  # A term below this share of the greatest counts as 0.
_SAME = 1e-5  # Slopes that differ by less than this share are equal.


def root(falling: Callable[[Array], Array], shape: tuple[int, ...], reach: float) -> Array:
    """Return where falling functions pass 0, sought from 0. An infinite value says on which side that is out of reach.

    It takes secant steps within a bracket. Where a function has no value the search turns back.
    """
    low, high, x = np.full(shape, -reach), np.full(shape, reach), np.zeros(shape)
    with quiet():
        last, before = np.full(shape, 1e-3), falling(np.full(shape, 1e-3))
        for _ in range(100):
            value = falling(x)
            beyond = np.where(np.isnan(value), x > 0, value < 0)
            low, high = np.where(beyond, low, x), np.where(beyond, x, high)
            new = x + np.clip(value * (x - last) / (before - value), -reach / 8, reach / 8)
            new = np.where((new >= low) & (new <= high), new, (low + high) / 2)
            going = (np.abs(new - x) > 1e-12) & (value != 0)
            if not going.any():
                break
            last, before, x = np.where(going, x, last), np.where(going, value, before), np.where(going, new, x)
    return np.where(np.abs(x) > reach - 1e-6, np.copysign(np.inf, x), np.where(np.isnan(value), np.nan, x))


@immutable
class Role:
    """This is how one factor of `applies_to` acts in each structure."""

    powers: Array  # by variable
    constant: Array  # by which the other numbers in its term multiply it
    safe: Array  # 1 where a greater factor gives a greater size, -1 where a smaller one does, 0 where it has no say
    equation: Array  # that it is read from


class FactorRoles:
    """This class compares the design equations of one batch with its limit state near some design values."""

    def __init__(self, batch: Batch, code: CodeFormat, values: Array, size: Array) -> None:
        assert batch.sizing is not None
        self.batch, self.code, self.count = batch, code, batch.problem.count
        self.variable, self.names = batch.sizing.variable, list(batch.problem.variables)
        self.characteristic = np.array([spread(code.characteristic[name], self.count) for name in self.names])
        self._limit_state = Evaluator.of([code.limit_state])
        self._unfactored = dict.fromkeys(code.covers, np.ones(self.count))
        with quiet():
            self._read(values, size)

    def margin(self, size: Value, values: Array) -> Array:
        """Return the limit state at these values, which have a row for each variable."""
        return np.asarray(self._limit_state(self._inputs(size, values))[0] + np.zeros_like(values[0]))

    def size_for(self, values: Array) -> Array:
        """Return the size that just holds at these values, or NaN where they need none or none is enough."""
        return self._size(self.code.limit_state, dict(zip(self.names, values, strict=True)))

    def describe(self, equation: int, row: int) -> str:
        scope = self.batch.scope
        text = scope.layers[int(scope.layer_of_row[row])].get("design", "equations", equation).text
        return f"design equation {equation + 1}, '{text}', of {self.batch.problem.describe(row)}"

    def _refuse(self, rows: Mask, equation: int, message: str) -> None:
        if rows.any():
            where = self.describe(equation, int(rows.argmax()))
            raise AnalysisError(f"In {where}, {message} 'method: global' with a penalty on the index.")

    def _inputs(self, size: Value, values: Array) -> dict[str, Value]:
        return {self.variable: size, **dict(zip(self.names, values, strict=True))}

    def _size(self, expression: Expr, inputs: Inputs) -> Array:
        size = DesignEquations([expression], self.variable, self.count).sizes(inputs)[self.variable]
        return np.where(size > 0, size, np.nan)

    def _terms(self, expression: Expr, inputs: Inputs) -> Array:
        """Return x ∂f/∂x by variable and then by factor. It takes differences, since f may call a user's function."""
        names = [*self.names, *self.code.covers]
        scales = np.exp(_STEP * np.vstack([np.eye(len(names)), -np.eye(len(names))])).T[:, :, None]
        moved = {name: inputs[name] * scale for name, scale in zip(names, scales, strict=True) if name in inputs}
        values = np.broadcast_to(Evaluator.of([expression])({**inputs, **moved})[0], (2 * len(names), self.count))
        terms = np.nan_to_num(values[: len(names)] - values[len(names) :]) / (2 * _STEP)
        return np.where(np.abs(terms) > _NOTHING * np.abs(terms).max(axis=0), terms, 0.0)

    def _read(self, values: Array, size: Array) -> None:
        code, variables = self.code, len(self.names)
        helps = np.sign(self._terms(code.limit_state, self._inputs(size, values))[:variables])
        probes = np.array([self._probed(equation, values, helps) for equation in code.equations])
        factored = probes[:, :, variables:].any(axis=(1, 2))
        opposed = ((probes[:, :, :variables] != 0) & (probes[:, :, :variables] * helps <= 0)).any(axis=(1, 2))
        # An equation with other variables, or with other signs, is meant for another limit state.
        self.governs = factored & (~opposed | ~(factored & ~opposed).any(axis=0))

        # Here an equation without constants is the limit state itself, so each term's ratio is its constant.
        stated = (probes[:, :, :variables].any(axis=1) & self.governs[:, None]).any(axis=0)
        values = np.where(stated, values, self.characteristic)
        size = np.where(np.isnan(own := self.size_for(values)), size, own)
        found = [self._roles(index, probe, values, size) for index, probe in enumerate(probes)]
        self.roles = {name: self._joined(name, [roles[name] for roles in found]) for name in code.covers}

    def _probed(self, equation: Expr, values: Array, helps: Array) -> Array:
        """Return an equation's terms where it is just met, at several values that are worse than the design values."""
        count, probes = 3 + max(len(cover.variables) for cover in self.code.covers.values()), []
        for shifts in np.random.default_rng(0).uniform(0.02, 0.5, (count, len(values) + len(self.code.covers), 1)):
            inputs = dict(zip(self.names, values * np.exp(-helps * shifts[: len(values)]), strict=True))
            inputs |= dict(zip(self.code.covers, 1 + 0.2 * shifts[len(values) :] + np.zeros(self.count), strict=True))
            terms = self._terms(equation, {**inputs, self.variable: self._size(equation, inputs)})
            probes.append(np.nan_to_num(terms / np.abs(terms).max(axis=0)))
        return np.array(probes)

    def _roles(self, index: int, probes: Array, values: Array, size: Array) -> dict[str, Role]:
        variables, inputs = len(self.names), self._inputs(size, values)
        real = self._terms(self.code.limit_state, inputs)[:variables]
        written = self._terms(self.code.equations[index], inputs | self._unfactored)[variables:]
        slopes = probes[:, variables:].sum(axis=0) * self.governs[index]
        powers = np.array([self._powers(index, name, probes, real) for name in self.code.covers])
        terms = (powers * real).sum(axis=1)
        for name, opposed in zip(self.code.covers, slopes * terms < 0, strict=True):
            message = f"the term of '{name}' helps where it harms in the limit state, or the reverse. Correct that,"
            self._refuse(opposed, index, f"{message} or use")
        safe = -np.sign(slopes) * (terms != 0)
        ratios = np.log(np.where(safe, written / terms, np.nan))
        read = np.isfinite(ratios)
        ratios = np.where(read, ratios, 0.0)
        # An equation may be multiplied by anything. Unless its terms show that it is, it is taken as written.
        scaled = ((ratios > _SAME) | ~read).all(axis=0) | ((ratios < -_SAME) | ~read).all(axis=0)
        common = np.nanmedian(np.where(read | ~read.any(axis=0), ratios, np.nan), axis=0)
        ratios = read * (ratios - scaled * common)
        roles = {}
        for name, power, term, ratio, side in zip(self.code.covers, powers, terms, ratios, safe, strict=True):
            up, level, down = (self.margin(size, values * np.exp(step * power)) for step in (1e-3, 0, -1e-3))
            degree = (up - 2 * level + down) / 1e-6 / term  # the term grows with this power of the factor
            degree = np.where(np.abs(degree) > 0.1, degree, np.copysign(1, power.sum(axis=0)))
            roles[name] = Role(power, np.exp(ratio / degree), side, np.full(self.count, index))
        return roles

    def _powers(self, index: int, factor: str, probes: Array, real: Array) -> Array:
        """Return the factor's power on each variable, fitted to the slopes. The first alone is taken if it will do."""
        covered = self.code.covers[factor].variables
        rows = [self.names.index(name) for name in covered]
        slope = probes[:, len(self.names) + list(self.code.covers).index(factor)] * self.governs[index]
        # Only the probes count at which the factor acts: it may stand in one piece of a formula.
        terms = probes[:, rows] * (slope != 0)[:, None]
        powers, unread = np.zeros((len(self.names), self.count)), terms.any(axis=(0, 1))
        for count in range(1, len(rows) + 1):
            fit = np.einsum("nvp,pn->vn", np.linalg.pinv(terms[:, :count].transpose(2, 0, 1), rcond=1e-6), slope)
            miss = np.abs((terms[:, :count] * fit).sum(axis=1) - slope)
            fits = unread & (miss <= _SAME * np.abs(slope) + 10 * _NOTHING).all(axis=0)
            powers[rows[:count]] += np.where(fits, fit, 0.0)
            unread &= ~fits
        message = f"'{factor}' does not multiply or divide {listed(f'{name}_k' for name in covered)}, as 'applies_to' "
        self._refuse(unread, index, f"{message}says. List the variables of all the terms that it stands on, or use")

        # Where the equation leaves the first variable out, or has a number for it, the limit state tells the power.
        absent = slope.any(axis=0) & ~terms.any(axis=(0, 1))
        first, columns = np.array(rows)[(real[rows] != 0).argmax(axis=0)], np.arange(self.count)
        leading = real[first, columns]
        moved = np.where(absent, np.sign(slope.sum(axis=0) * leading), (powers * real).sum(axis=0) / leading)
        unstated = (leading != 0) & ~probes[:, first, columns].any(axis=0)
        powers[:, unstated] = 0.0
        powers[first[unstated], columns[unstated]] = moved[unstated]
        return powers

    def _joined(self, factor: str, roles: list[Role]) -> Role:
        """Return the role in the equation that alters the factor least, and so not where its load accompanies."""
        safe = np.array([role.safe for role in roles])
        for index, side in enumerate(safe):
            message = f"'{factor}' acts the other way than in an earlier equation, so it has no safe side. Use"
            self._refuse((side * safe[:index] < 0).any(axis=0), index, f"{message} two factors, or")
        constants = np.array([role.constant for role in roles])
        best, columns = np.where(safe, np.abs(np.log(constants)), np.inf).argmin(axis=0), np.arange(self.count)
        powers = np.array([role.powers for role in roles])[best, :, columns].T
        return Role(powers, constants[best, columns], safe[best, columns], best)
