"""This module is the method of sampling. It assumes nothing of a limit state, and so can check the other methods."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace

import numpy as np
from scipy import special

from riskopt import checkpoints, tolerances
from riskopt.arrays import quiet
from riskopt.diagnostics import USE_INTEGRATION, Diagnostic, Finding, diagnostic
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.methods.element_events import ElementEvents
from riskopt.reliability.methods.failure_events import FailureEvents
from riskopt.reliability.methods.interface import Assessments, Estimate, Failure
from riskopt.reliability.methods.joined_modes import joined
from riskopt.reliability.problem import Problem
from riskopt.reliability.sampling.estimators import DIMENSIONS, Effort, SampleEstimate, estimate


@immutable
class Sampling:
    """Monte Carlo simulation, importance sampling or subset simulation, whichever a pilot sample favours.

    Attributes:
        seeds: by position, the seed of each structure that is to be sampled. So none depends on which others are.
        multistart: whether further design points are sought, to sample around them.
        most: the most variables that an event may have, with every copy and every year counted.
        strict: whether a structure without a sound estimate is an error. Otherwise it gets NaN and a diagnostic.
        progress: is told now and then how many structures are done.
    """

    effort: Effort
    seeds: Mapping[int, Sequence[int]]
    multistart: bool = True
    most: int = DIMENSIONS
    strict: bool = False
    progress: Callable[[int], None] = field(default=lambda _: None, compare=False)

    def estimate(self, problem: Problem, failure: Failure, assessments: Assessments) -> Estimate:
        """Return the sampled indices, with NaN for the structures that have no seed."""
        problem, failure, assessments = joined(problem, failure, assessments)
        positions, surface = list(self.seeds), assessments[failure.names(problem)[0]].surface

        def sample(turn: int) -> tuple[SampleEstimate | None, int]:
            build = ElementEvents if problem.follows_elements else FailureEvents
            events = build(problem, failure, assessments, positions[turn], self.multistart)
            sampled = None if events.dimension > self.most else self._sampled(events, positions[turn], turn)
            if self.strict and (fault := self._fault(problem, failure, surface.rows[positions[turn]], sampled)):
                raise AnalysisError(str(fault))
            return sampled, events.regions

        def content() -> object:
            return problem.key, fingerprint([self, failure, surface])

        results = checkpoints.each("situations", content, len(positions), sample, self.progress)
        (beta, error), samples, faults = np.full((2, len(surface.rows)), np.nan), {}, list[Diagnostic]()
        for position, (sampled, _) in zip(positions, results, strict=True):
            faults += filter(None, [self._fault(problem, failure, surface.rows[position], sampled)])
            if sampled and sampled.undefined <= tolerances.UNDEFINED_SHARE:
                samples[position], beta[position], error[position] = sampled, sampled.beta, standard_error(sampled)
        regions = max((regions for _, regions in results), default=0)
        return Estimate(beta, error, tuple(faults), samples=samples, design_points=regions)

    def _sampled(self, events: FailureEvents, position: int, turn: int) -> SampleEstimate:
        random = np.random.default_rng(self.seeds[position])
        fails = estimate(events.event(), self.effort, random, lambda: self.progress(turn))
        if not events.failed:
            return fails
        holds = estimate(events.event(fails=False), self.effort, random, lambda: self.progress(turn))
        # P(F | E) = P(F and E) / (P(F and E) + P(not F and E)), of which the rarer outcome keeps its digits.
        (log_fails, cov_fails), (log_holds, cov_holds) = fails.of_event, holds.of_event
        with quiet():
            log_p = float(min(log_fails, log_holds) - np.logaddexp(log_fails, log_holds))
        return replace(
            fails,
            log_p=log_p,
            cov=float(np.hypot(cov_fails, cov_holds) * -np.expm1(log_p)),
            evaluations=fails.evaluations + holds.evaluations,
            complement=log_holds < log_fails,
            undefined=max(fails.undefined, holds.undefined),
        )

    def _fault(self, problem: Problem, failure: Failure, row: int, sampled: SampleEstimate | None) -> Diagnostic | None:
        """Return why an estimate is not sound, if it is not."""
        if sampled and sampled.undefined <= tolerances.UNDEFINED_SHARE and np.isfinite(sampled.beta):
            return None
        values = {"name": failure.name, "event": f"{failure} in {problem.describe(row)}"}
        if sampled is None:
            remedy = USE_INTEGRATION if problem.span else "Use 'method: form'."
            return diagnostic(Finding.TOO_MANY_VARIABLES, remedy, most=self.most, **values)
        if sampled.undefined > tolerances.UNDEFINED_SHARE:
            return diagnostic(Finding.UNDEFINED, "", share=sampled.undefined, **values)
        remedy = "It may be impossible, or confined to a tiny region. Check the formula."
        return diagnostic(Finding.NO_POINT, remedy, outcome="holds" if sampled.complement else "fails", **values)


def hazard_of_index(beta: float) -> float:
    """Return by how much the logarithm of the rarer outcome's probability changes with its index."""
    return float(np.exp(-0.5 * beta**2 - special.log_ndtr(-abs(beta))) / np.sqrt(2 * np.pi))


def standard_error(sampled: SampleEstimate) -> float:
    """Return the standard error of a sampled index, which is infinite where no point fell on one side."""
    return sampled.cov / hazard_of_index(sampled.beta) if np.isfinite(sampled.beta) else np.inf
