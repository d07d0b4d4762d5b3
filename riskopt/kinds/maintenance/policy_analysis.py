"""This module finds the best policy for the elements of a system, and judges it on fresh lives beside simpler ones."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from riskopt import tolerances
from riskopt.analysis.context import Context, numbers
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.risk_curves import curves_of_years
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.engine import (
    Assessed,
    Driver,
    InspectedSystem,
    PolicySimulator,
    Schedule,
    SystemPolicy,
    Tally,
    ThresholdRule,
    estimate_of_replicates,
    iterate,
    size,
)
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import evaluate
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable_by_identity
from riskopt.kinds.maintenance import first_branches, policy_records, verification
from riskopt.kinds.maintenance.limits import WORTHS, Limits, barred_by_life_quality
from riskopt.kinds.maintenance.model import BEST, EQUAL, FIXED, HEURISTIC, NONE, REPLACEMENT, Upkeep
from riskopt.kinds.maintenance.policy_costs import ACCOUNTS, WorkPrices, jackknife, standard_error
from riskopt.kinds.maintenance.policy_search import SystemSearch, interval_of
from riskopt.kinds.maintenance.result import Action, Campaign, MaintenanceResult, Plan
from riskopt.kinds.maintenance.section import Maintenance
from riskopt.results.base import FrozenDict
from riskopt.risk.costs import CostModel
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes

_LIVES, _BLOCKS = 2000, 3  # A replicate has about so many fresh lives, in at most so many blocks.
_PRECISE = 0.01  # With a greater relative error of the best cost, the replicates are doubled.
_LEEWAY = 0.1  # Particles cannot tell this much in the logarithm of one history's probability: about 0.025 in an index.
_ROUNDS = 3  # The search is repeated with limits that are tighter by what the fresh lives found.
_RARE = (
    0.01  # A policy whose limits are passed in a smaller share of the lives is given with a warning, if none is better.
)
_NOISY = 0.02  # A greater relative error of the cost is warned of.
_DEVIATIONS = 4.0  # The plain count of failures may differ from the computed probability by so many standard errors.

_NOISE = "The expected cost has a sampling error of over 2 %, so policies that cost about as much may be better."
_BEYOND = (
    "No policy was found that keeps {name} after every history. The best one passes that in {share:.2%} of the "
    "simulated lives, down to an index of {beta:.2f}."
)
_MISCOUNTED = (
    "Under the best policy the computed probability of failure is {pf:.2g}, but {counted:.2g} of the simulated lives "
    "fail, so do not rely on its cost and indices."
)
_UNCHECKED = "The probability of failure with no inspection could not be checked by integration."


@immutable_by_identity
class _Judged:
    """This holds a policy with its tally on each fresh replicate."""

    policy: SystemPolicy
    replicates: list[Tally]

    @cached_property
    def total(self) -> Tally:
        return Tally.total(self.replicates)

    @property
    def share_beyond(self) -> float:
        return float(self.total.beyond.max(initial=0) / self.total.start[0])


class _Study:
    """This class holds the study at its sizes: its prices, its limits and its simulator."""

    def __init__(self, upkeep: Upkeep, system: InspectedSystem, context: Context) -> None:
        (batch,), calls = upkeep.model.batches, itertools.count()
        assert batch.costs is not None
        self.upkeep, self.inputs, self.seed, safety = upkeep, size(batch), context.seed, batch.life_safety
        batch.check(self.inputs)
        (self.name,), self.system = batch.problem.limit_states, replace(system, inputs=self.inputs)
        self.owner, self.society = self._prices(batch.costs), safety.lqi and self._prices(safety.lqi)
        self.construction = float(np.ravel(batch.costs.unit_costs(self.inputs).construction)[0])
        toll = batch.costs.death_tolls(self.inputs).get(self.name, 0.0)
        self.limits = Limits(upkeep.least_beta, safety, {self.name: toll})
        self.allowed = self.limits.allowed()

        def tick() -> None:
            context.tick(0.98 * (1 - 0.996 ** next(calls)))  # The number of trials is not known beforehand.

        self.simulator = PolicySimulator(self.system, upkeep.model.spec.method.seed, 1 + 2 * bool(self.allowed), tick)
        self._known: dict[tuple[SystemPolicy, int], Tally] = {}

    def _prices(self, costs: CostModel) -> WorkPrices:
        def number(value: Expr | None) -> float:
            return 0.0 if value is None else float(np.ravel(evaluate(value, self.inputs))[0])

        upkeep, failure = self.upkeep, costs.failure_costs(self.inputs, [self.name])[0]
        inspections = np.array([number(cost) for cost, _ in upkeep.inspections.values()])
        work = number(upkeep.campaign), inspections, number(upkeep.repair), number(upkeep.replacement)
        return WorkPrices(np.append(1, costs.discounts()), failure, *work)

    def policies(self, prices: WorkPrices, margin: float) -> dict[str, SystemPolicy]:
        """Return the best policy of each sort at these prices, which keep so far clear of the limits."""
        allowed = float(f"{min(self.allowed.values(), default=np.inf) * np.exp(-margin):.3g}")
        search, methods = (
            SystemSearch(self.simulator, prices, allowed, self.seed, self._known),
            len(self.system.methods),
        )
        own = {}
        for name, plan in self.upkeep.compare.items():
            replacements = tuple((np.flatnonzero(plan > methods) + 1).tolist())
            own[name] = search.with_best_limit(
                Schedule(tuple((plan * (plan <= methods)).tolist()), replacements=replacements)
            )
        none, equal = Schedule((0,) * self.system.years), search.equal_intervals()
        fixed = search.fixed([equal, none, *own.values()])
        if not self.upkeep.adaptive:
            return {BEST: fixed, NONE: none, EQUAL: equal, **own}
        heuristic: dict[str, SystemPolicy] = {HEURISTIC: search.heuristic(equal)} if self.system.elements > 1 else {}
        return {BEST: search.rule(fixed), NONE: none, FIXED: fixed, **heuristic, EQUAL: equal, **own}

    def judged(self, policies: Mapping[str, SystemPolicy], stream: int) -> dict[str, _Judged]:
        """Return the policies with their tallies on the same fresh lives."""
        distinct = list(dict.fromkeys([Schedule((0,) * self.system.years), *policies.values()]))
        limits = [limit * float(np.exp(_LEEWAY)) for limit in self.allowed.values()]
        excess = self.owner.discounts[1:], self.owner.further_repairs(self.system)
        blocks = int(np.clip(round(_LIVES / self.simulator.lives), 1, _BLOCKS))
        found = dict(zip(distinct, self.simulator.priced(distinct, 2 * stream, blocks, limits, excess), strict=True))
        costs = [self.owner.cost(part) for part in jackknife(found[policies[BEST]])]
        if standard_error(costs) > _PRECISE * np.mean(costs):
            more = self.simulator.priced(distinct, 2 * stream + 1, blocks, limits, excess)
            found = {policy: found[policy] + others for policy, others in zip(distinct, more, strict=True)}
        return {name: _Judged(policy, found[policy]) for name, policy in policies.items()}

    def breaks(self, plans: Mapping[str, _Judged]) -> dict[str, tuple[str, ...]]:
        """Return what each plan breaks."""
        found = [tuple(itertools.compress(self.allowed, plan.total.beyond > 0)) for plan in plans.values()]
        if self.society:
            accounts = np.array([self.society.accounts(plan.total) for plan in plans.values()])
            barred = barred_by_life_quality(accounts, [not names for names in found])
            found = [(*names, *["lqi"] * bool(is_barred)) for names, is_barred in zip(found, barred, strict=True)]
        return dict(zip(plans, found, strict=True))


def analyse(upkeep: Upkeep, system: InspectedSystem, context: Context) -> MaintenanceResult:
    """Return the best policy that keeps the limits, with those that it is compared with and a lower bound."""
    driver, study, warnings = Driver(context), _Study(upkeep, system, context), list[Diagnostic | str]()
    judged, rivals = _searched(study)
    breaks = study.breaks(candidates := judged | rivals)

    def rank(name: str) -> tuple[float, bool, float]:
        return candidates[name].share_beyond, bool(breaks[name]), study.owner.cost(candidates[name].total)

    chosen = {BEST: min([NONE, *reversed(candidates)], key=rank)}  # Of equals, the simpler is taken.
    if upkeep.adaptive:
        chosen[FIXED] = min([FIXED, EQUAL, *upkeep.compare], key=rank)
        chosen |= {HEURISTIC: min(HEURISTIC, EQUAL, key=rank)} if system.elements > 1 else {}
    judged |= {name: candidates[other] for name, other in chosen.items()}
    breaks |= {name: breaks[other] for name, other in chosen.items()}
    best = judged[BEST]
    warnings += _beyond_limits(study, best, breaks[BEST])
    quiet = {policy: _uneventful(study, policy) for policy in dict.fromkeys(plan.policy for plan in judged.values())}
    plans = {name: _plan(study, plan, breaks[name], quiet[plan.policy]) for name, plan in judged.items()}
    for name in plans.keys() & {EQUAL, HEURISTIC}:
        if isinstance(schedule := judged[name].policy, Schedule) and any(schedule.methods):
            plans[name] = replace(plans[name], interval=interval_of(schedule))
    assessed = _verified(driver, study, judged[NONE], warnings)
    warnings += _miscounted(best.total)
    warnings += [_NOISE] * (plans[BEST].sampling_error > _NOISY * (plans[BEST].expected_cost - study.construction))
    evidence = assessed and summarise_evidence(upkeep.model, [assessed])
    coming = (Campaign(done.age, done.inspected) for done in quiet[best.policy] if done.inspected)
    return MaintenanceResult(
        ages=tuple(range(system.age + 1, system.age + system.years + 1)),
        least_beta=upkeep.least_beta,
        expected_cost=plans[BEST].expected_cost,
        sampling_error=plans[BEST].sampling_error,
        next_action=next(iter(plans[BEST].actions), None),
        plans=FrozenDict(plans),
        after_repair=(),
        **curves_of_years(upkeep.model.batches[0], study.inputs, {study.name: best.total.worst}),
        tree=first_branches.of_plans(plans),
        lower_bound=study.construction + _lower_bound(study, judged[NONE]),
        repair_now=next((done.repaired for done in quiet[best.policy] if done.age == system.age), ()),
        next_campaign=next(coming, None),
        element_pf=tuple(study.simulator.element_failure(0, system.years).astype(float).tolist()),
        thresholds=policy_records.thresholds(best.policy, system) if isinstance(best.policy, ThresholdRule) else None,
        histories=policy_records.histories(best.policy, study.simulator),
        evidence=replace(evidence, situation="the whole span, with no inspection") if evidence else None,
        **driver.heading(warnings),
    )


def _searched(study: _Study) -> tuple[dict[str, _Judged], dict[str, _Judged]]:
    """Return the named plans, and those that weigh lives more than the owner does, all on the same fresh lives."""
    margins, limit = list[float](), min(study.allowed.values(), default=np.inf)

    def planned(margin: float) -> tuple[dict[str, _Judged], dict[str, _Judged]]:
        margins.append(margin)
        named, rivals = study.policies(study.owner, margin), dict[str, SystemPolicy]()
        if society := study.society:
            rivals["\0society"] = study.policies(society, margin)[BEST]
            if "lqi" in study.breaks(study.judged({BEST: named[BEST], **rivals}, 0))[BEST]:
                for worth in WORTHS:
                    prices = replace(study.owner, failure=study.owner.failure + worth * society.failure)
                    rivals[f"\0{worth}"] = study.policies(prices, margin)[BEST]
        found = study.judged(named | rivals, len(margins))
        return {name: found[name] for name in named}, {name: found[name] for name in rivals}

    def tightened(margin: float, outcome: tuple[dict[str, _Judged], dict[str, _Judged]]) -> float | None:
        excess = float(np.log(max(outcome[0][BEST].total.worst.max() / limit, 1)))
        return margin + min(excess, 1.0) if excess > _LEEWAY and len(margins) < _ROUNDS else None

    return iterate(planned, _LEEWAY * study.upkeep.adaptive, [tightened])[1]


def _beyond_limits(study: _Study, best: _Judged, breaks: tuple[str, ...]) -> list[Diagnostic]:
    """Return a warning if the best policy passes a limit after rare histories, and raise an error if after many."""
    if not best.share_beyond:
        return []
    names, passed = listed(name for name in breaks if name != "lqi"), best.total.worst > min(study.allowed.values())
    remedy = "Add a better inspection or a 'replacement', or strengthen the structure."
    if passed[0]:
        remedy = "No inspection comes before the first year ends, so inspect now and add the 'findings', or strengthen."
    if best.share_beyond > _RARE:
        age = study.system.age + 1 + int(passed.argmax())
        raise AnalysisError(f"No policy was found that keeps {names}: the nearest breaks it from age {age}. {remedy}")
    beta = float(-special.ndtri(best.total.worst.max()))
    return [diagnostic(_BEYOND, remedy, name=names, share=best.share_beyond, beta=beta)]


def _uneventful(study: _Study, policy: SystemPolicy) -> list[Campaign]:
    """Return what a policy does as long as nothing is found."""
    return policy_records.campaigns(study.simulator.histories(policy, 31, uneventful=True), 0, study.system)


def _plan(study: _Study, judged: _Judged, breaks: tuple[str, ...], uneventful: list[Campaign]) -> Plan:
    total, owner = judged.total, study.owner
    costs = {"construction": study.construction, **dict(zip(ACCOUNTS, owner.accounts(total).tolist(), strict=True))}
    worst, *yearly = numbers(-special.ndtri(np.append(max(total.worst.max(), total.hazard.max()), total.hazard)))
    return Plan(
        expected_cost=sum(costs.values()),
        sampling_error=float(standard_error([owner.cost(part) for part in jackknife(judged.replicates)])),
        costs=FrozenDict(costs),
        actions=tuple(Action(d.age, name) for d in uneventful for name in (*d.inspected, *[REPLACEMENT] * d.replaced)),
        beta_yearly=tuple(yearly),
        beta_worst_year=worst,
        pf=float(total.failing.sum()),
        breaks=breaks,
        rule=policy_records.in_words(judged.policy, study.simulator),
        share_beyond_limits=judged.share_beyond if study.allowed else None,
    )


def _lower_bound(study: _Study, unattended: _Judged) -> float:
    """Return the bound, lowered by its own sampling error so that it stays one."""
    bound, *parts = (
        study.owner.lower_bound(study.system, t) for t in (unattended.total, *jackknife(unattended.replicates))
    )
    return max(bound - tolerances.DEVIATIONS * float(standard_error(parts)), 0.0)


def _verified(driver: Driver, study: _Study, unattended: _Judged, warnings: list[Diagnostic | str]) -> Assessed | None:
    """Check the particles against an integral over the span with no inspection. Return that if it is of the system.

    Where every element must be followed, that integral would take longer than the search, so one element stands in.
    """
    model, (batch,) = study.upkeep.model, study.upkeep.model.batches
    stated, whole = model.spec.section("maintenance", Maintenance), not batch.problem.follows_elements
    if (stated and stated.findings) or not model.spec.method.check or (whole and study.system.replaced_at):
        return None
    if not whole and (batch.sizing or not (batch.problem.system and batch.problem.system.alike)):
        return None
    if any(variable.increments for variable in model.spec.variables.values()):
        # With no inspection a process needs no coordinate for each year, and its integral is far quicker.
        model = batches.build(batch.scope.layer, Notes(), priced=True)
        (batch,) = model.batches
    try:
        checked = model if whole else replace(model, batches=[batch.with_problem(system=None)])
        assessed = verification.without_inspections(driver, checked)
    except AnalysisError:
        warnings.append(_UNCHECKED)
        return None
    chances = [float(t.failing.sum() if whole else t.element / t.lives) for t in unattended.replicates]
    if 0 < np.mean(chances) < 1:
        driver.verify_lives(assessed, estimate_of_replicates(chances), "with no inspection" if whole else "one element")
    return assessed if whole else None


def _miscounted(tally: Tally) -> list[Diagnostic]:
    """Return a warning if the plain count of the lives that fail contradicts the computed probability."""
    pf, counted = float(tally.failing.sum()), float(tally.failures[0].sum() / tally.start[0])
    error = np.sqrt(max(tally.counted[1], pf * tally.start[0]) + 4) / tally.start[0]
    return [diagnostic(_MISCOUNTED, pf=pf, counted=counted)] * bool(abs(pf - counted) > _DEVIATIONS * error)
