"""This module states what a calibration minimises, and under which constraints."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.analysis.cost_terms import owner
from riskopt.arrays import Array, chunks, quiet
from riskopt.engine import Trial
from riskopt.immutable import immutable
from riskopt.kinds.calibration.design_points import AtTarget, target_size
from riskopt.kinds.calibration.load_cases import LoadCasesAtTarget
from riskopt.kinds.calibration.model import Calibration
from riskopt.risk.costs import CostTerms
from riskopt.risk.life_safety import LIMITS
from riskopt.study.model.batches import Model
from riskopt.trees.classes import expected_cost

Trials = Callable[[Array], Sequence[Trial]]
"""Such a function takes sets of factors, one in each row, and gives each batch's trial."""

_VALUES_AT_ONCE = 100_000


@immutable
class Constraint:
    """A constraint is met where no margin exceeds 0. Its margins have a row for each trial.

    They have a column for each situation, or several for each factor.
    """

    name: str
    words: str
    margins: Array
    by_situation: bool = True
    exempt_share: float = 0.0  # the weight of the situations that may miss it
    near: float = 1e-4  # the margin within which it holds the factors back
    of_factors: bool = False  # whether its columns belong to the factors

    def binding(self, weight: Array) -> Array:
        """Return the margins of all situations but the worst ones within the exempt share."""
        if not self.exempt_share:
            return self.margins
        order = np.argsort(-self.margins, axis=1)
        exempt = np.zeros(self.margins.shape, dtype=bool)
        np.put_along_axis(exempt, order, np.cumsum(weight[order], axis=1) <= self.exempt_share + 1e-12, axis=1)
        return np.where(exempt, -np.inf, self.margins)


@immutable
class Outcome:
    """This is what trial factors give, with a row for each trial. The penalty is the greatest of its columns."""

    penalty: Array
    constraints: list[Constraint]
    beta: Array
    trials: Sequence[Trial] = ()


@immutable
class CalibrationProblem:
    """This class gives the penalty and the constraints of trial factors."""

    calibration: Calibration
    target: Array | None  # by situation
    cap: float | None = None  # on the second objective
    by_second: bool = False  # whether that takes the penalty's place

    @property
    def weight(self) -> Array:
        return self.calibration.code.situations.weight

    @cached_property
    def bounds(self) -> Array:
        return np.array(list(self.calibration.factors.values()))

    @cached_property
    def at_target(self) -> list[AtTarget]:
        assert self.target is not None
        pairs = zip(self.calibration.code.batches, self.calibration.formats, strict=True)
        return [
            (LoadCasesAtTarget if code.load_cases else AtTarget)(batch, code, self.target[batch.rows])
            for batch, code in pairs
        ]

    @cached_property
    def _own_factors(self) -> Array:
        return self.calibration.code.gather(
            [at_target.own_factors(self.calibration, [])[0] for at_target in self.at_target]
        )

    @cached_property
    def _target_sizes(self) -> Array:
        assert self.target is not None
        code = self.calibration.code
        return code.gather([target_size(batch, self.target[batch.rows]) for batch in code.batches])

    def parts(self, points: Array) -> list[Array]:
        """Return a population in parts that bound the memory."""
        return chunks(points, _VALUES_AT_ONCE // len(self.weight))

    def outcome(self, points: Array, source: Trials) -> Outcome:
        code, trials = self.calibration.code, source(points)
        beta = code.gather([trial.beta for trial in trials])
        with quiet():
            constraints = self._limits_on_index(beta) + self._limits_on_risk(trials, beta)
            penalty, second = self.penalty(code, trials, points), self.calibration.also_minimise
            if measures := self.calibration.measures:
                measured = measures.tables(code, trials)
                margins = list(zip(measures.constraints, measures.margins(measured, trials[0]), strict=True))
                if second and self.cap is not None:
                    margins.append(
                        (second, (measures.as_objective(second, measured) - self.cap) / (abs(self.cap) or 1.0))
                    )
                constraints += [Constraint(text, "it is missed by a share of {:.3g}", e, False) for text, e in margins]
                if second and self.by_second:  # a situation without an index still rules the factors out
                    penalty = measures.as_objective(second, measured) + 0 * penalty[:, :1]
            return Outcome(penalty, constraints, beta, trials)

    def risks(self, cost_terms: Sequence[CostTerms], trials: int) -> list[Array]:
        """Return the risk by trial and situation of each limit state that has consequences."""
        code, shape = self.calibration.code, (trials, len(self.weight))
        names = dict.fromkeys(name for terms in cost_terms for name in terms.outcomes)
        risks = (
            [terms.outcomes[name].risk if name in terms.outcomes else 0.0 for terms in cost_terms] for name in names
        )
        return [np.broadcast_to(code.gather(risk), shape) for risk in risks]

    def readings(self, outcome: Outcome) -> list[Array]:
        """Return all quantities through which the factors reach the penalty, by trial and situation."""
        code = self.calibration.code
        if self.calibration.penalty == "squared-size":
            return [self._sizes(code, outcome.trials)]
        if self.calibration.penalty != "expected-cost":
            return [outcome.beta]
        cost_terms = [owner(batch, trial.designs) for batch, trial in zip(code.batches, outcome.trials, strict=True)]
        spent = np.broadcast_to(code.gather([terms.spent for terms in cost_terms]), outcome.beta.shape)
        return [np.log(amount) for amount in (spent, *self.risks(cost_terms, len(spent)))]

    def _sizes(self, model: Model, trials: Sequence[Trial]) -> Array:
        pairs = zip(model.batches, trials, strict=True)
        return model.gather([trial.designs.inputs[batch.sizing.variable] for batch, trial in pairs if batch.sizing])

    def penalty(self, model: Model, trials: Sequence[Trial], points: Array) -> Array:
        """Return each trial's mean penalty (Baravalle 2017, Eq. 1.3) or its expected cost (Eq. 1.1).

        `points` is by trial and factor. `squared-size` is Eq. A.9, and `near-design-point` Eq. A.5, whose epsilon is
        the calibration's constant.
        """
        name = self.calibration.penalty
        if name == "expected-cost":
            cost_terms = [owner(batch, trial.designs) for batch, trial in zip(model.batches, trials, strict=True)]
            return np.reshape(expected_cost(model.subclasses, cost_terms), (-1, 1))
        beta = model.gather([trial.beta for trial in trials])
        if name == "squared-size":
            sizes = self._sizes(model, trials)
            return self._mean(np.where(np.isnan(beta), np.nan, sizes - self._target_sizes) ** 2, beta)
        if name == "near-design-point":
            distance = np.nansum((points[:, :, None] - self._own_factors) ** 2, axis=1)
            return self.penalty_of_indices(beta) + self.calibration.constant * self._mean(distance, beta)
        return self.penalty_of_indices(beta)

    def penalty_of_indices(self, beta: Array) -> Array:
        """Return the penalty of indices of shape (trials, situations), after Baravalle (2017, A.1.1).

        `squared-beta` is Eq. A.1, `squared-pf` A.2, `skewed` A.4, `dispersion` A.6, `squared-log-pf` A.7 and
        `largest-deviation` A.8, which keeps a column per situation. The constant is k in A.4 and zeta in A.6.
        """
        assert self.target is not None
        constant, excess = self.calibration.constant, beta - self.target
        with quiet():
            match self.calibration.penalty:
                case "squared-pf":
                    return self._mean((special.ndtr(-beta) - special.ndtr(-self.target)) ** 2, beta)
                case "squared-log-pf":
                    ratio = (special.log_ndtr(-beta) - special.log_ndtr(-self.target)) / np.log(10)
                    return self._mean(ratio**2, beta)
                case "skewed":
                    return self._mean(constant * excess + np.expm1(np.minimum(-constant * excess, 300)), beta)
                case "dispersion":
                    mean = self._mean(excess, beta)
                    return np.asarray(mean**2 + constant * self._mean((excess - mean) ** 2, beta))
                case "largest-deviation":
                    return np.where((self.weight > 0) & (beta != np.inf), np.abs(excess), 0.0)
            return self._mean(excess**2, beta)

    def _mean(self, values: Array, beta: Array) -> Array:
        """Return the weighted mean. A situation that cannot fail has no index to improve, and is left out."""
        counted = (self.weight > 0) & (beta != np.inf)
        return np.asarray(np.where(counted, values, 0.0) @ self.weight / (counted @ self.weight))[:, None]

    def _counted(self, margins: Array) -> Array:
        return np.where(self.weight > 0, np.maximum(margins, -1e3), -1e3)

    def _limits_on_index(self, beta: Array) -> list[Constraint]:
        least, share = self.calibration.minimum_beta, self.calibration.share_below_target
        found = []
        if least is not None:
            found.append(Constraint("minimum_beta", "the index falls short by {:.3g}", self._counted(least - beta)))
        if share is not None and self.target is not None:
            words = "beyond the allowed share, the index falls short of the target by {:.3g}"
            found.append(Constraint("share_below_target", words, self._counted(self.target - beta), True, share))
        return found

    def _limits_on_risk(self, trials: Sequence[Trial], beta: Array) -> list[Constraint]:
        code, found = self.calibration.code, []
        for name in LIMITS:
            if any(name in batch.life_safety.limits for batch in code.batches):
                ratios = [
                    batch.life_safety.of_structures(name, owner(batch, trial.designs))
                    for batch, trial in zip(code.batches, trials, strict=True)
                ]
                words = "the risk lies {:.3g} powers of ten above its limit"
                margins = np.broadcast_to(np.log10(code.gather(ratios)), beta.shape)
                found.append(Constraint(name, words, self._counted(margins)))
        return found
