"""This module is the one check by sampling, which is the eighth step of a code's calibration (Baravalle 2017, 1.1.4.7).

Each index that decides an answer is sampled quickly, and again with more effort unless that plainly confirms it. A
judge then tells whether the sampled indices could change the answer. If so they are sampled more closely still, and it
counts only if it holds when their scatter is taken in favour of the answer.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt import tolerances
from riskopt.analysis.assessment import Assessed
from riskopt.arrays import Array, Value, quiet
from riskopt.diagnostics import USE_INTEGRATION, USE_SAMPLING, Diagnostic, Finding, diagnostic
from riskopt.immutable import immutable
from riskopt.reliability.methods.interface import Estimate, Failure
from riskopt.reliability.methods.sampling import Sampling, hazard_of_index
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import DIMENSIONS, Effort, SampleEstimate
from riskopt.results.base import Check

_CLOSELY = 6  # This many indices of a judge are sampled again if a Python function gives them.
_NOT_SETTLED = "The correction by sampling has not settled; do not rely on this result to better than that."


@immutable
class DecidingIndex:
    """One index on which an answer rests.

    Attributes:
        reason: says why it is checked, in the result's table. Without one it only serves a judge, and is not listed.
        factor: is that by which its probability may be off. Without one only a judge says whether an error matters.
        floor: is an index above which it changes no answer, since another limit state governs.
    """

    assessed: Assessed
    position: int
    failure: Failure
    reason: str = ""
    factor: float | None = None
    floor: float = np.inf
    situation: str = ""  # It takes the place of the situation's own name.

    @property
    def beta(self) -> float:
        """Return the index as the analysis has it."""
        return float(self.assessed.index(self.failure)[self.position])

    @property
    def place(self) -> str:
        """Return the words that name its situation and year."""
        year = "" if self.failure.year is None else f"year {self.failure.year + 1} of "
        return year + (self.situation or self.assessed.problem.describe(self.position))

    @property
    def identity(self) -> Hashable:
        """Return what is equal where one sample serves."""
        return id(self.assessed), self.position, self.failure


@immutable
class CheckedIndex:
    """A deciding index beside what sampling gives for it."""

    index: DecidingIndex
    estimate: Estimate
    effort: int = 0  # The wanted scatter has been halved this often.

    @property
    def sample(self) -> SampleEstimate | None:
        """Return the sample, unless it gives no finite index."""
        sample = self.estimate.samples.get(self.index.position)
        return sample if sample and np.isfinite([sample.beta, sample.cov]).all() else None

    def sampled(self, deviations: float = 0.0) -> float:
        """Return the sampled index, raised by that many standard errors."""
        position = self.index.position
        return float(self.estimate.beta[position] + deviations * self.estimate.error[position])

    def moved(self, deviations: float) -> float:
        """Return the sampled index, moved that many standard errors away from the analysed one, or towards it."""
        beta, sampled = self.index.beta, self.sampled()
        if sampled < beta:
            return min(self.sampled(-deviations), beta)
        return max(self.sampled(deviations), beta)

    def record(self) -> Check:
        """Return the row of the result's table."""
        index, sample, beta = (
            self.index,
            self.sample,
            np.clip(self.index.beta, -tolerances.CANNOT_FAIL, tolerances.CANNOT_FAIL),
        )
        sampled, interval = (sample.beta, sample.beta_interval) if sample else (None, None)
        return Check(
            index.place, index.reason, index.failure.name, float(beta), sampled, interval, self.estimate.design_points
        )


@immutable
class Judge:
    """A kind's way of telling whether its answer has changed.

    Attributes:
        indices: are those that it reads, the weightiest first.
        verdict: takes those that sampling could confirm, and a number of standard errors. Above 0 these are to be taken
            against the answer, and below 0 in its favour. It gives a diagnostic for each change.
    """

    indices: Sequence[DecidingIndex]
    verdict: Callable[[Sequence[CheckedIndex], float], Iterable[Diagnostic]]


class Verification:
    """The check of one answer.

    Attributes:
        checks: are the rows of the result's table.
        doubts: are what sampling holds against the answer.
        unchecked: says what was too large to be checked.
    """

    def __init__(self, indices: Iterable[DecidingIndex], judges: Sequence[Judge], tick: Callable[[], None]) -> None:
        self._tick, self._checked = tick, dict[Hashable, CheckedIndex]()
        self.doubts, self.unchecked = list[Diagnostic](), list[Diagnostic]()
        for index in (*indices, *(index for judge in judges for index in judge.indices)):
            if index.identity not in self._checked:
                self._add(index)
        changes = [change for judge in judges for change in self._verdict(judge)]
        listed = [checked for checked in self._checked.values() if checked.index.reason]
        self.checks = [one.record() for one in listed if one.sample or np.isfinite(one.index.beta)]
        self.doubts += [doubt for checked in listed for doubt in disagreement(checked)] + changes

    def _add(self, index: DecidingIndex) -> None:
        checked, problem = self._sample(index, 0), index.assessed.problem
        if not any(fault.finding is Finding.TOO_MANY_VARIABLES for fault in checked.estimate.diagnostics):
            self._checked[index.identity] = checked if _is_plain(checked) else self._sample(index, 1)
        elif index.reason:
            finding = Finding.YEARS_UNCHECKED if problem.span or problem.rates else Finding.SYSTEM_UNCHECKED
            self.unchecked = [diagnostic(finding, most=_most_variables(problem))]
            if index.failure.name and index.failure.scale != "component" and not problem.observations:
                element = replace(index.failure, scale="component")
                self._add(replace(index, failure=element, reason=f"{index.reason}, one element"))

    def _sample(self, index: DecidingIndex, effort: int) -> CheckedIndex:
        problem, known = index.assessed.problem, list(self._checked)
        number = known.index(index.identity) if index.identity in known else len(known)
        cov = min(tolerances.CHECK_ERROR * hazard_of_index(np.clip(index.beta, -30, 30)), 0.2)
        if problem.opaque:  # A Python function gets a few hundred evaluations at first, and a few thousand at most.
            how = (
                Effort(cov, 400, evaluations=5000)
                if effort
                else Effort(2 * cov, 100, evaluations=500, cross_check=False)
            )
        elif effort:
            how = Effort(cov / 2**effort, budget=4e7)
        else:
            cross_check = bool(problem.observations) or not (
                number or index.assessed.is_integrated(index.failure, index.position)
            )
            how = Effort(
                cov, pilot=1000 if problem.span and not cross_check else 2000, budget=4e6, cross_check=cross_check
            )
        seeds = {index.position: [index.assessed.batch.scope.layer.spec.method.seed, number, 1 + effort]}
        method = Sampling(
            how, seeds, not (problem.opaque and number), _most_variables(problem), progress=lambda _: self._tick()
        )
        return CheckedIndex(index, method.estimate(problem, index.failure, index.assessed.limit_states), effort)

    def _verdict(self, judge: Judge) -> list[Diagnostic]:
        def confirmed() -> list[CheckedIndex]:
            pairs = ((index, self._checked.get(index.identity)) for index in judge.indices)
            return [replace(checked, index=index) for index, checked in pairs if checked and checked.sample]

        if not (confirmed() and any(judge.verdict(confirmed(), tolerances.DEVIATIONS))):
            return []
        for rank, checked in enumerate(confirmed()):
            costly, known = checked.index.assessed.problem.opaque, self._checked[checked.index.identity]
            if known.effort < (rank < _CLOSELY if costly else 2) and (closer := self._sample(known.index, 2)).sample:
                self._checked[checked.index.identity] = closer
        return list(judge.verdict(confirmed(), -tolerances.DEVIATIONS))


def _most_variables(problem: Problem) -> int:
    """Return how many variables an event may have to be checked. One element says little of a system that has many."""
    return DIMENSIONS if problem.follows_elements else DIMENSIONS // 5


def within(beta: Value, factor: float) -> Array:
    """Return the lower and the upper indices at which the rarer of failing and holding is that many times as likely."""
    with quiet():
        logarithms = np.add.outer(np.log([factor, 1 / factor]), special.log_ndtr(-np.abs(beta)))
        nearer, farther = -special.ndtri_exp(np.minimum(logarithms, -1e-9))
    return np.where(beta >= 0, [nearer, farther], [-farther, -nearer])


def factor_of(beta: float, shift: float) -> float:
    """Return the factor on a probability that moves its index by that much."""
    beta = min(abs(beta), tolerances.UNDERFLOW_INDEX)
    return float(np.exp(special.log_ndtr(-beta) - special.log_ndtr(-beta - shift)))


def remedy(index: DecidingIndex) -> str:
    """Return the advice for an index that sampling contradicts, which is the next more general method."""
    assessed = index.assessed
    method, problem = assessed.batch.scope.layer.spec.method.name, assessed.problem
    if method == "sampling":
        return _NOT_SETTLED
    taken_over = assessed.is_integrated(index.failure, index.position) and not assessed.batch.solver.integrates
    return USE_SAMPLING if method == "integration" or taken_over or problem.opaque else USE_INTEGRATION


def _is_plain(checked: CheckedIndex) -> bool:
    """Return whether a quick sample leaves no doubt about an index, or more effort would not be used."""
    index, sample = checked.index, checked.sample
    if not (index.reason and np.isfinite(index.beta)):
        return True
    if sample is None:
        return False
    (low, high), factor = sample.beta_interval, index.factor or np.inf
    if index.factor is None:
        return high - low < tolerances.WIDEST_INTERVAL
    (least, most), narrow = within(index.beta, factor), factor < tolerances.LIMIT_FACTOR
    # An integral promises more than a quick sample can tell, and a Python function is spared a second one.
    near = least < sample.beta < most or (narrow and low < index.beta < high)
    spared = (index.assessed.problem.opaque or narrow) and near and high - low < tolerances.WIDEST_INTERVAL
    return bool(least < low <= high < most or spared)


def disagreement(checked: CheckedIndex) -> list[Diagnostic]:
    """Return what a sample holds against its own index: at most one diagnostic."""
    index, sample, beta = checked.index, checked.sample, checked.index.beta
    values = {"name": index.failure.name, "event": f"{index.failure} in {index.place}"}
    for fault in (fault for fault in checked.estimate.diagnostics if fault.finding is Finding.UNDEFINED):
        return [replace(fault, values={**fault.values, **values})]
    if index.factor and np.isinf(beta):
        missed = sample and sample.beta < tolerances.NEGLIGIBLE_INDEX
        return [diagnostic(Finding.FAILURE_MISSED, USE_SAMPLING, beta=checked.sampled(), **values)] if missed else []
    low, high = sample.beta_interval if sample else (-np.inf, np.inf)
    if min(beta, low) > index.floor or (not index.factor and abs(beta) > tolerances.NEGLIGIBLE_INDEX):
        return []
    least, most = within(beta, index.factor) if index.factor else (-np.inf, np.inf)
    if high < least or low > most:
        count, sampled = checked.estimate.design_points, checked.sampled()
        values |= {"side": "overstates" if beta > sampled else "understates"}
        values |= {"regions": f" There are at least {count} design points." * (count > 1)}
        advice = remedy(index)
        return [diagnostic(Finding.INDEX_DIFFERS, advice, beta=beta, sampled=sampled, low=low, high=high, **values)]
    unconfirmed = high - low > tolerances.WIDEST_INTERVAL
    return [diagnostic(Finding.UNCONFIRMED, USE_SAMPLING, beta=beta, **values)] * unconfirmed
