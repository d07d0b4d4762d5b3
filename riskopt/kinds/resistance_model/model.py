"""This module reads the tests, and evaluates the formula and its scatter for each of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value, quiet
from riskopt.errors import KeyPath, StudyError, listed, suggest
from riskopt.formula import parser
from riskopt.formula.evaluator import Evaluator
from riskopt.formula.expression import Expr, symbol
from riskopt.immutable import immutable
from riskopt.kinds.resistance_model.database import KEY, Database, read_database
from riskopt.kinds.resistance_model.section import ResistanceModel
from riskopt.study.layers import Layer
from riskopt.study.names.scope import Cases, Notes, Scope, number

_STEP = 1e-5  # Differences take this step in the logarithm of a basic variable.


@immutable
class Resistance:
    """This is all that the evaluation needs. Arrays have an entry for each test, or a single one without tests.

    Attributes:
        predicted: the formula at the measured values of the basic variables, which stand for their means.
        cov_basic: the coefficient of variation that the basic variables give it in practice, V_rt.
        nominal: the formula at the values that designers use, over `predicted`.
        known: the model's bias and coefficient of variation, where they are stated in place of tests.
    """

    stated: ResistanceModel
    tests: Database | None
    known: tuple[float, float] | None
    predicted: Array
    cov_basic: Array
    nominal: Array
    basic_bias: Mapping[str, float]
    alpha: float
    beta: float
    fractile: float


class _Scaled(Scope):
    """This scope multiplies each basic variable by a symbol, so that a parameter can be one as well as a column."""

    def __init__(self, cell: Layer, notes: Notes, columns: Collection[str], basic: Collection[str]) -> None:
        super().__init__([cell], np.zeros(1, dtype=np.intp), None, str, notes, columns)
        self.basic = basic

    def value(self, name: str, cases: Cases | None = None, reader: KeyPath = ()) -> Expr:
        value = super().value(name, cases, reader)
        return value * symbol(f"scale of {name}") if name in self.basic else value


def build(cell: Layer, notes: Notes) -> Resistance:
    """Return the tests and the formula's values for them, or raise a `StudyError` for wrong input."""
    stated = cell.spec.section(KEY, ResistanceModel)
    if stated is None or stated.predicted is None:
        raise cell.error("Give the model as a formula, such as 'predicted: 0.18*f_c^(1/3)*b*d'.", KEY)
    _check_keys(cell, stated)
    for name in cell.spec.parameters:
        notes.defined.setdefault(name, cell.place("parameters", name))

    def read(*keys: str, default: float = 0.0, holds: Callable[[float], bool], rule: str) -> float:
        value = float(number(cell, notes, cell.get(KEY, *keys), cell.place(KEY, *keys), default))
        if not holds(value):
            raise cell.error(f"The value is {value:.6g}. {rule}", KEY, *keys)
        return value

    def cov(*keys: str) -> float:
        return read(*keys, holds=lambda x: 0 <= x < 1, rule="Give a coefficient of variation below 1, such as 0.15.")

    def bias(*keys: str) -> float:
        return read(*keys, holds=lambda x: x > 0, rule="A bias is a mean over a nominal value, and greater than 0.")

    scatter = {name: cov("scatter", name) for name in stated.scatter}
    biases = {name: bias("bias", name) for name in stated.bias}
    alpha = read("alpha", default=0.8, holds=lambda x: 0 < x <= 1, rule="Give it above 0 and up to 1, without a sign.")
    beta = read("beta", default=3.8, holds=lambda x: 0 < x <= 7, rule="Give an index above 0 and up to 7.")
    rule = "Give a fractile of at most 0.5 that lies above the design value's, such as 0.05."
    fractile = read("fractile", default=0.05, holds=lambda x: 0 < x <= 0.5, rule=rule)
    if fractile < special.ndtr(-alpha * beta):
        notes.warnings[cell.place(KEY)] = "the design value lies above the characteristic one, so gamma_M is below 1."
    if not any(scatter.values()):
        notes.warnings[cell.place(KEY, "scatter")] = (
            "no basic variable scatters, so the factors cover only the model's error and are too low for design. "
            "State the coefficients of variation in practice, as 'scatter: {f_c: 0.15}'."
        )

    names = _names(cell, stated.predicted)
    for key in ("scatter", "bias"):
        for name in (name for name in getattr(stated, key) if name not in names):
            raise cell.error(f"'predicted' does not read '{name}'. {suggest(name, names)}", KEY, key, name)
    free = [name for name in names if name not in cell.spec.parameters and name != "pi"]
    tests = read_database(cell, notes, free, names) if stated.data else None
    basic = list(scatter | biases)
    for name in (name for name in free if tests is None and name not in basic):
        raise cell.error(f"'{name}' has no 'scatter'. Give it one, or a value under 'parameters'.", KEY, "predicted")
    evaluator = Evaluator.of([_Scaled(cell, notes, free, basic).stated(stated.predicted, (KEY, "predicted"))])
    # Without tests, a formula must scatter alike at any values of the variables that have none. Several are tried.
    trials = np.exp(np.random.default_rng(0).uniform(-7, 7, (len(free), 12 if free else 1)))
    columns = tests.inputs if tests else dict(zip(free, trials, strict=True))

    def formula(scales: Mapping[str, float]) -> Array:
        scaled: dict[str, Value] = {f"scale of {name}": np.float64(scales.get(name, 1)) for name in basic}
        return np.asarray(
            evaluator({**columns, **scaled})[0] + np.zeros(len(tests.measured) if tests else trials.shape[1])
        )

    with quiet():
        predicted = formula({})
        slopes = [np.log(formula({name: np.exp(_STEP)}) / formula({name: np.exp(-_STEP)})) for name in scatter]
        shares = (np.square(slope / (2 * _STEP) * value) for slope, value in zip(slopes, scatter.values(), strict=True))
        cov_basic = np.sqrt(sum(shares, np.zeros(len(predicted))))
        nominal = formula({name: 1 / value for name, value in biases.items()}) / predicted
        sound = (predicted > 0) & (nominal > 0) & np.isfinite(predicted + cov_basic + nominal)
    if tests is None and free and not (sound.all() and np.ptp(cov_basic) + np.ptp(nominal) < 1e-6):
        message = f"This is no product of powers, so its scatter depends on the values of {listed(free)}."
        raise cell.error(f"{message} Give their means under 'parameters'.", KEY, "predicted")
    for row in np.flatnonzero(~sound)[:1].tolist():
        where = f" for {tests.table.place(row)}" if tests else ""
        raise StudyError(
            f"This gives {predicted[row]:.6g}{where}, but a resistance must be greater than 0, also at slightly other "
            f"and at nominal values. Correct it{', or drop the row with leave_out' * bool(tests)}.",
            cell.place(KEY, "predicted"),
        )
    known = (bias("uncertainty", "bias"), cov("uncertainty", "cov")) if stated.uncertainty else None
    return Resistance(stated, tests, known, predicted, cov_basic, nominal, biases, alpha, beta, fractile)


def _check_keys(cell: Layer, stated: ResistanceModel) -> None:
    if (stated.data is None) == (stated.uncertainty is None):
        message = "Give either tests, as 'data: {file: tests.csv}', or the model's 'uncertainty: {bias: 1, cov: 0.1}'."
        raise cell.error(message, KEY)
    if stated.data and stated.measured is None:
        raise cell.error("Name the column of the test results, as 'measured: V'.", KEY)
    for key in ("measured", "by", "censored"):
        if stated.uncertainty and getattr(stated, key):
            raise cell.error("This applies to tests, and there is no 'data'. Remove it.", KEY, key)


def _names(cell: Layer, formula: parser.Formula) -> list[str]:
    """Return the names that a formula reads, also through parameters."""
    found, pending = dict[str, None](), [formula]
    while pending:
        for name in pending.pop().names:
            if name not in found and not parser.raised(name):
                found[name] = None
                pending += [cell.spec.parameters[name]] if name in cell.spec.parameters else []
    return list(found)
