"""This module is the first-order method: it joins limit states, rare events and observations by tangent planes."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt.arrays import Array, quiet
from riskopt.immutable import immutable
from riskopt.probability.multinormal import log_intersection
from riskopt.reliability.assessments import Assessment
from riskopt.reliability.lifetime.span import in_events
from riskopt.reliability.methods.interface import Assessments, Estimate, Failure
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.cut_sets import CutSets, Plane, at_joint_design_points, system_index


@immutable
class FirstOrder:
    """FORM or SORM, whichever the assessments were made with (Hohenbichler and Rackwitz 1983)."""

    points: int = 512  # The lattice of a multinormal probability with observations has this many.

    def estimate(self, problem: Problem, failure: Failure, assessments: Assessments) -> Estimate:
        """Return the index of one limit state from that for one event, or of a combination from its members'."""
        if failure.name is None:
            cut_sets = failure.cut_sets(problem)
            return Estimate(system_index(_planes(problem, assessments, cut_sets), cut_sets))
        assessment = assessments[failure.name]
        beta, surface = getattr(assessment, failure.scale), assessment.surface
        if failure.name in problem.rates:
            beta = in_events(beta, problem.mean_events(failure.name, surface.inputs, surface.rows))
        return Estimate(self.given_observations(problem, failure, assessment, beta))

    def given_observations(self, problem: Problem, failure: Failure, assessment: Assessment, beta: Array) -> Array:
        """Return a limit state's index given the problem's observations E, from its index without them.

        P(F | E) = P(F and E) / (P(F and E) + P(not F and E)), each by tangent planes at its joint design point.
        """
        if not (problem.observations and failure.name):
            return beta
        points = assessment.collapse if failure.scale == "system" else assessment.element
        states = {failure.name: replace(assessment, collapse=points, system=beta)}
        states |= {name: seen.assessment.take(np.zeros(len(beta), np.intp)) for name, seen in problem.observed.items()}
        held = [name for name, seen in problem.observed.items() if not seen.failed]

        def log_probability(holding: list[str]) -> Array:
            planes = _planes(problem.with_observed_states, states, (tuple(states),), holding).values()
            distances, normals = np.array([plane.beta for plane in planes]), np.array([plane.alpha for plane in planes])
            lost = np.isnan(distances).any(axis=0)
            return np.where(lost, np.nan, log_intersection(np.where(lost, 0.0, distances), normals, self.points))

        return given_observations(log_probability(held), log_probability([*held, failure.name]))


def given_observations(log_fails: Array, log_holds: Array) -> Array:
    """Return the index given what was observed, from the log-probabilities of observing it and failing, or holding."""
    with quiet():
        rarer = np.minimum(log_fails, log_holds) - np.logaddexp(log_fails, log_holds)  # It keeps its digits.
        return np.asarray(np.sign(log_fails - log_holds) * special.ndtri_exp(rarer))


def unit_normal(problem: Problem, assessment: Assessment) -> Array:
    """Return the unit normal at the system's design point, by variable of the problem and structure."""
    order, alpha = list(problem.variables), np.zeros((len(problem.variables), len(assessment.system)))
    alpha[[order.index(name) for name in assessment.surface.limit_state.variables]] = assessment.collapse.alpha
    return alpha


def _planes(
    problem: Problem, assessments: Assessments, cut_sets: CutSets, holding: Collection[str] = ()
) -> dict[str, Plane]:
    """Return the plane that stands for each limit state in these joint events.

    Those that are `holding` are reversed.
    """
    planes = {name: Plane(state.collapse.beta, unit_normal(problem, state)) for name, state in assessments.items()}
    if problem.system is None and not problem.rates and any(len(cut_set) > 1 for cut_set in cut_sets):
        surfaces = {name: state.surface for name, state in assessments.items()}
        planes = at_joint_design_points(planes, surfaces, list(problem.variables), cut_sets, holding)
    for name, state in assessments.items():
        # The plane moves by what the system and the method add to FORM's distance.
        finite = np.isfinite(state.system) & np.isfinite(state.collapse.beta)
        moved = np.subtract(state.system, state.collapse.beta, where=finite, out=np.zeros(len(finite)))
        # The variables of a rare event are its own, so its failure is independent of all else.
        own = np.outer([name == other for other in problem.rates], np.ones(len(finite)))
        alpha = np.vstack([planes[name].alpha * (name not in problem.rates), own])
        plane = Plane(np.where(finite, planes[name].beta + moved, state.system), alpha)
        planes[name] = plane.reversed_if(name in holding)
    return planes
