"""This module turns an element into weighted particles, with tables of when each fails and of what inspections see.

A particle is one set of the element's lasting variables, given one of the common states. A large pool is drawn by
importance sampling, and thinned so that the elements that fail, and those that do so unseen, keep many particles.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from riskopt import checkpoints
from riskopt.analysis.policies.dependence import CommonStates, along, common_states, unit_vector
from riskopt.analysis.policies.proposal import Proposal
from riskopt.analysis.policies.system import Cohort, InspectedSystem, log_likelihood
from riskopt.arrays import Array, Rows, quiet, slices
from riskopt.errors import AnalysisError
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable, immutable_by_identity
from riskopt.reliability.fingerprint import fingerprint
from riskopt.tolerances import UNDEFINED_SHARE

_LINE = np.arange(-8.0, 8.1, 0.5)  # A margin is evaluated at these scores of the loads, to find where it is 0.
_LOAD_NODES, _LOAD_SCORES = 32, (-3.5, 7.5)
_BANDS = 6  # The failures in so many parts of the span each keep their share of the particles.
_PLAIN = 0.3  # This share of the particles is picked by weight alone.
_POOL = 9  # The pool is so many times as large as what is kept.
_AT_ONCE = 1_000_000  # So many margins are held in memory.
_MOST = 150_000_000  # The tables of a model have at most so many entries.
_LEAST_EFFECTIVE = 30


@immutable
class CohortTables:
    """This holds the particles of a cohort. Its years count from its entry, and it has one state if all are alike.

    Attributes:
        log_weights: by state and particle. The weights of each state add up to 1.
        log_evidence: the log-likelihood of the cohort's evidence in each state.
        first_failure: the probability of having failed at the entry, and of failing in each year after it, by state,
            particle and year. Shared loads count as if the element had its own.
        hazard: with shared loads, the probability of failing in a year under each of their nodes, by state, particle,
            year and node. Here the years start at the structure's own beginning.
        detects, sizes: by method, year, state and particle.
    """

    log_weights: Array
    log_evidence: Array
    first_failure: Array
    hazard: Array | None
    detects: Array
    sizes: Array


@immutable_by_identity
class DiscreteModel:
    """This is one random discretisation of a system.

    Attributes:
        present, repaired, rebuilt: the position in `cohorts` of each element today, after its repair, and in a new
            structure.
        log_likelihood: that of today, with the prior, as `CommonStates` takes it.
        load_weights: the probabilities of the nodes of the shared loads, if there are any.
    """

    system: InspectedSystem
    states: CommonStates
    cohorts: list[CohortTables]
    present: Rows
    repaired: Rows
    rebuilt: Rows
    log_likelihood: Array
    load_weights: Array | None


def discretise(
    system: InspectedSystem, proposal: Callable[[Cohort], Proposal], states: int, kept: int, random: np.random.Generator
) -> DiscreteModel:
    """Return a discrete model with about so many common states, and so many particles of a cohort in all of them."""
    rebuilt = system.new_cohorts(repaired=False) if system.renews_all or system.replaceable else list(system.present)
    repaired = rebuilt if system.renews_all else system.new_cohorts(repaired=True)
    distinct = list(dict.fromkeys([*system.present, *repaired, *rebuilt]))
    step = proposal(Cohort(system.age, place=system.present[0].place)).towards_failure
    common, loads = common_states(system, step[: system.common], states, random), step[len(step) - len(system.loads) :]
    nodes, load_logs = _load_nodes(system, loads[: len(system.shared_loads)], random)
    kept //= 4 if system.shared_loads else 1
    kept = int(kept / max(len(distinct) / 8, 1) ** 0.5)
    per_state = int(max(kept // max(len(common), 2), 128))
    width = system.years * (1 + 2 * len(system.methods)) + (system.age + system.years) * (len(load_logs) - 1)
    if len(distinct) * len(common) * per_state * width > _MOST:
        raise AnalysisError(
            f"The {len(distinct)} sorts of element, which differ or have findings of their own, take too much memory "
            "together with all that they share. Plan for fewer elements or years, or share fewer variables."
        )

    def tables(cohort: Cohort) -> CohortTables:
        def content() -> object:  # A cache may skip this step, so all that it depends on must be named.
            return fingerprint([system, cohort, states, kept, stream.snapshot()])

        stream = checkpoints.RandomStream(random)
        return checkpoints.step("particles", content, lambda: sampled(cohort), stream)

    def sampled(cohort: Cohort) -> CohortTables:
        count = 1 if cohort.repaired and not system.shared else len(common)
        sampler = _Sampler(system, cohort, proposal(cohort), loads, nodes, np.exp(load_logs), random)
        return sampler.tables(common, count, per_state if count > 1 else max(per_state, kept // 3))

    cohorts = list(map(tables, distinct))
    positions = [np.array([distinct.index(cohort) for cohort in row]) for row in (system.present, repaired, rebuilt)]
    logs = np.zeros((system.elements, 1, len(common)))
    for element, cohort in enumerate(positions[0]):
        logs[element] += cohorts[cohort].log_evidence
    of_removed = {cohort: tables(cohort).log_evidence for cohort in dict.fromkeys(old for _, old in system.removed)}
    for element, old in system.removed:
        logs[element] += of_removed[old]
    logs[0] += common.log_prior[0]
    logs = logs if system.random_field else logs.sum(axis=0, keepdims=True)
    logs = (logs - logs.max(axis=2, keepdims=True)).astype(np.float32)
    weights: Array | None = np.exp(load_logs.astype(np.float32)) if system.shared_loads else None
    return DiscreteModel(system, common, cohorts, positions[0], positions[1], positions[2], logs, weights)


def _load_nodes(system: InspectedSystem, direction: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Return the nodes of the shared loads. They reach far to both sides where either sign of the load does harm."""
    ends, count = _LOAD_SCORES, _LOAD_NODES * min(len(direction), 2)
    if len(direction):
        values = system.values(Cohort(), np.zeros((system.common, 1)), np.zeros((len(system.own), 1)))
        values |= dict.fromkeys(system.own_loads, np.zeros(1))
        values |= dict(zip(system.shared_loads, np.outer(unit_vector(direction), (-6, 0)), strict=True))
        opposite, median = system.margins(values, np.array(float(system.age + system.years)), (2,))
        ends, count = ((-ends[1], ends[1]), count * 3 // 2) if opposite < median else (ends, count)
    return along(direction, count, ends, random)


@immutable
class _Sampler:
    """This class draws the particles of one cohort."""

    system: InspectedSystem
    cohort: Cohort
    proposal: Proposal
    direction: Array  # The loads lead to failure in this direction.
    nodes: Array
    node_weights: Array
    random: np.random.Generator

    def tables(self, states: CommonStates, count: int, kept: int) -> CohortTables:
        """Return the tables of the first `count` states, with `kept` particles in each."""
        system, age, rows = self.system, self.cohort.age, []
        ages = np.arange(1.0, age + system.years + 1)
        for state in range(count):
            values, weights, log_evidence, effective = self._particles(states, state, kept)
            hazard, undefined = self._hazard(values, ages, kept)
            failed = 1 - np.cumprod(np.pad(1 - hazard @ self.node_weights, ((1, 0), (0, 0)), constant_values=1), axis=0)
            first, failed = np.diff(failed[age:], axis=0, prepend=0), failed[age:]
            detects, sizes = system.seen(values, ages[age:], kept)
            invalid = (~((detects >= 0) & (detects <= 1) & np.isfinite(sizes)) & (failed[1:] < 0.5)).any(axis=1)
            doubts = weights @ failed[-1], weights @ (first[1:] * undefined[age:]).sum(axis=0), *(invalid @ weights)
            history = np.pad(hazard, ((system.age - age, 0), (0, 0), (0, 0))) if system.shared_loads else hazard[:0]
            seen = np.nan_to_num(detects, nan=1.0).clip(0, 1), np.nan_to_num(sizes).clip(-1e30, 1e30)
            parts = np.log(np.maximum(weights, 1e-300)), first.T, history.swapaxes(0, 1), *seen
            rows.append((log_evidence, effective, doubts, *(part.astype(np.float32, order="C") for part in parts)))
        evidence, pools, all_doubts, logs, first, hazard, *tables = map(np.array, zip(*rows, strict=True))
        _check(system, special.softmax(evidence + states.log_prior[0, :count]), pools, all_doubts)
        detects, sizes = (np.ascontiguousarray(np.moveaxis(table, 0, 2)) for table in tables)
        return CohortTables(logs, evidence, first, hazard if system.shared_loads else None, detects, sizes)

    def _particles(self, states: CommonStates, state: int, kept: int) -> tuple[Inputs, Array, float, float]:
        """Return one state's particles and weights, the log-likelihood of the evidence, and the pool's worth."""
        system, cohort = self.system, self.cohort
        count = kept * _POOL // (3 if system.loads else 1) * (2 if cohort.evidence else 1)
        common = states.coordinates(state, count, self.random)
        own, logs = self.proposal.draw(common, len(system.own), self.random)
        values = system.values(cohort, common, own)
        updated = logs + np.maximum(log_likelihood(cohort.evidence, values, count), -1e4)
        weights = special.softmax(updated)
        picked, shares = self._thinned(values, weights, kept)
        log_evidence = special.logsumexp(updated) - special.logsumexp(logs)
        effective = 1 / (weights @ weights) if log_evidence > -1e3 else 0.0
        return system.values(cohort, common[:, picked], own[:, picked]), shares, float(log_evidence), float(effective)

    def _thinned(self, values: Inputs, weights: Array, kept: int) -> tuple[Rows, Array]:
        """Return the points that are kept and their new weights, by systematic resampling among alike ones."""
        system, age, count = self.system, self.cohort.age, len(weights)
        ends = np.unique(np.ceil(np.linspace(0, 1, _BANDS + 1) ** 1.5 * system.years)).astype(int)
        years = ends if system.loads else np.arange(system.years + 1)
        ages = np.maximum(age + years, 1.0)
        if system.loads:
            hazard = self._on_lines(values, ages, count, system.loads, self.direction, scatter=False)
            hazard = np.minimum(hazard * np.diff(years, prepend=-age)[:, None], 1)
            failed = 1 - np.cumprod(1 - hazard, axis=0)
        else:
            failed = np.logical_or.accumulate(~(system.margins(values, ages[:, None], (len(ages), count)) > 0), axis=0)
        life, failed = (1.0 - failed).sum(axis=0), 1.0 * failed[np.searchsorted(years, ends)]
        detects = np.nan_to_num(system.seen(values, age + ends[1:] * 1.0, count)[0], nan=1.0).clip(0, 1).max(axis=0)
        failing = np.diff(failed, axis=0, prepend=0) * weights
        unseen = failing[2:] * np.cumprod(1 - detects[:-1], axis=0) ** 2
        density = _PLAIN * weights
        for targets in (failing, unseen):
            totals = targets.sum(axis=1)
            if totals.sum() > 1e-100:
                shares = (totals / totals.sum()) ** 0.2
                density = density + (1 - _PLAIN) / 2 * (shares / shares.sum() / np.maximum(totals, 1e-300)) @ targets
        order = np.lexsort((detects.sum(axis=0), np.round(-2 * np.log(failed[-1] + 1e-12)), np.round(life)))
        reached = np.cumsum(density[order])
        places = np.searchsorted(reached, (np.arange(kept) + self.random.random()) / kept * reached[-1])
        picked = order[np.minimum(places, count - 1)]
        shares = weights[picked] / density[picked] * reached[-1] / kept
        # The total is made 1 at the expense of the particles that hardly fail, so that rare failures stay unbiased.
        safe = shares * (1 - failed[-1, picked])
        shares = shares + (1 - shares.sum()) * safe / safe.sum() if safe.sum() > 0.5 else shares
        return picked, shares / shares.sum()

    def _hazard(self, values: Inputs, ages: Array, count: int) -> tuple[Array, Array]:
        """Return the probability of failing by age, particle and node, and where the margin has no value."""
        system, hazard = self.system, np.empty((len(ages), count, len(self.node_weights)))
        at_median = system.margins(
            {**values, **dict.fromkeys(system.loads, np.zeros(1))}, ages[:, None], hazard.shape[:2]
        )
        direction = self.direction[len(system.shared_loads) :]
        for node, point in enumerate(self.nodes.T):
            given = {**values, **dict(zip(system.shared_loads, point, strict=True))}
            if system.own_loads:
                hazard[..., node] = self._on_lines(given, ages, count, system.own_loads, direction, scatter=True)
            else:
                hazard[..., node] = ~(
                    (system.margins(given, ages[:, None], at_median.shape) if point.size else at_median) > 0
                )
        return hazard, np.isnan(at_median)

    def _on_lines(
        self, values: Inputs, ages: Array, count: int, loads: tuple[str, ...], direction: Array, scatter: bool
    ) -> Array:
        """Return the probability of failing under some loads by age and particle, by line sampling along a direction.

        With `scatter` each line lies at a random place across that direction, and otherwise all pass the origin.
        """
        unit, found = unit_vector(direction)[:, None, None, None], np.empty((len(ages), count))
        for part in slices(len(ages), _AT_ONCE // (count * len(_LINE))):
            shape, points = (len(_LINE), len(ages[part]), count), unit * _LINE[:, None, None]
            if scatter and len(loads) > 1:
                across = self.random.standard_normal((len(loads), 1, *shape[1:]))
                points = points + across - unit * (unit * across).sum(axis=0)
            margins = self.system.margins({**values, **dict(zip(loads, points, strict=True))}, ages[part, None], shape)
            found[part] = _failing_mass(margins.reshape(len(_LINE), -1)).reshape(shape[1:])
        return found


def _failing_mass(margins: Array) -> Array:
    """Return the normal probability of the stretches of each line (columns) on which its margin is not above 0."""
    fails = ~(margins > 0)
    step, line = np.nonzero(fails[1:] != fails[:-1])
    middle = np.clip(step, 1, len(_LINE) - 2)
    with quiet():
        slope = margins[step + 1, line] - margins[step, line]
        bend = margins[middle + 1, line] - 2 * margins[middle, line] + margins[middle - 1, line]
        share = np.nan_to_num(-margins[step, line] / slope, nan=0.5)
        share = np.clip(share + np.nan_to_num(bend / slope).clip(-1, 1) * share * (1 - share) / 2, 0, 1)
    beyond = special.ndtr(-_LINE[step] - share * (_LINE[1] - _LINE[0])) * np.where(fails[step, line], -1, 1)
    return np.asarray((fails[0] + np.bincount(line, beyond, margins.shape[1])).clip(0, 1))


def _check(system: InspectedSystem, posterior: Array, effective: Array, doubts: Array) -> None:
    """Raise an error where a formula has no value, or the evidence leaves too few points, in the likely states."""
    failed, undefined, *invalid = posterior @ doubts
    if undefined > UNDEFINED_SHARE * failed:
        raise AnalysisError(
            f"A limit state has no value in {undefined / failed:.0%} of the failures. Look for a root or logarithm of "
            "what can be negative, and say with where() or max() what happens there."
        )
    if max(invalid, default=0) > 1e-9:
        raise AnalysisError(
            f"maintenance.inspections.{system.methods[np.argmax(invalid)].name}: for some elements that stand, "
            "'detects' is undefined or outside 0 to 1, or 'measured' is undefined. Bound it, as in min(1, max(0, ...))."
        )
    if posterior @ effective < _LEAST_EFFECTIVE:
        raise AnalysisError(
            "The model can hardly explain what was seen of an element, or its readings are too exact to be sampled. "
            "Check the findings and the evidence with their units, or give the readings a greater 'error'."
        )
