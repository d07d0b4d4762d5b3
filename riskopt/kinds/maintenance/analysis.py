"""This module finds the plan with the least expected cost, beside simpler ones, and judges all on fresh samples."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from riskopt.analysis.context import Context, numbers
from riskopt.analysis.evidence_summary import summarise_evidence
from riskopt.analysis.in_parts import in_parts, side_by_side
from riskopt.analysis.risk_curves import curves_of_years
from riskopt.analysis.safe_reading import later_failures
from riskopt.arrays import Rows
from riskopt.diagnostics import Diagnostic
from riskopt.engine import Driver, LifeSampler, WeightedLives, checkpoint, fingerprint, iterate
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Inputs, evaluate
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.kinds.maintenance import first_branches, policy_analysis, verification
from riskopt.kinds.maintenance.limits import LEEWAY, WORTHS, Limits, barred_by_life_quality
from riskopt.kinds.maintenance.model import BEST, EQUAL, NONE, REPLACEMENT, THRESHOLD, Upkeep
from riskopt.kinds.maintenance.result import Action, MaintenanceResult, Plan
from riskopt.kinds.maintenance.search import PlanSearch, ServiceLife
from riskopt.kinds.maintenance.trajectories import ACCOUNTS, Outcome, PlanSimulator, PlanTrajectory, Policy, Prices
from riskopt.results.base import FrozenDict
from riskopt.risk.costs import CostModel
from riskopt.risk.loss_distribution import mean_of
from riskopt.tolerances import UNDEFINED_SHARE

_POOL, _KEPT = 2**17, 4096  # The search draws so many lives, and keeps so many entries.
_REPLICATES = 8  # There are so many fresh samples, each from half that pool.
_ROOM = 100_000  # The samples of a round take about as much memory as the curves of so many structures.
_ROUNDS = 4  # The search is repeated with limits that are tighter by what the fresh samples found.
_NOISY = 0.02  # A greater relative error of the cost is warned of.

Pair = tuple[PlanSimulator, PlanSimulator]  # They are those of the present life, and of new ones.


class _Study:
    """This class holds the study at its sizes: its prices, its limits, and the samplers of its lives."""

    def __init__(self, upkeep: Upkeep, inputs: Inputs) -> None:
        self.upkeep, self.inputs, self.batch = upkeep, inputs, upkeep.model.batches[0]
        assert self.batch.costs is not None
        costs, safety, self.names = self.batch.costs, self.batch.life_safety, list(self.batch.problem.limit_states)
        self.owner, self.society = self.prices(costs), safety.lqi and self.prices(safety.lqi)
        construction, tolls = costs.unit_costs(inputs).construction, costs.death_tolls(inputs)
        deaths = {name: tolls.get(name, 0.0) for name in self.names}
        self.limits, self.construction = Limits(upkeep.least_beta, safety, deaths), float(np.ravel(construction)[0])
        self.unstated = [name for name in self.names if name not in costs.afterwards]
        self.detection = [detects for _, detects in upkeep.inspections.values()]
        models = [upkeep.model, *[upkeep.new] * (upkeep.new is not upkeep.model)]
        self.problems, span = [model.batches[0].problem for model in models], self.batch.problem.span
        assert span is not None
        self.age, self.years = int(span.age[0]), span.years
        self.on_threads = all(problem.is_plain for problem in self.problems)

    @cached_property
    def samplers(self) -> list[LifeSampler]:
        fit = partial(LifeSampler, inputs=self.inputs, detection=self.detection)
        return side_by_side(fit, self.problems) if self.on_threads else list(map(fit, self.problems))

    def prices(self, costs: CostModel) -> Prices:
        """Return the prices for the owner or for society, whose cost model this is."""

        def number(value: Expr | None) -> float:
            return 0.0 if value is None else float(np.ravel(evaluate(value, self.inputs))[0])

        inspections = np.array([number(cost) for cost, _ in self.upkeep.inspections.values()])
        inspections = inspections + number(self.upkeep.campaign)
        failures, actions = costs.failure_costs(self.inputs, self.names), (self.upkeep.repair, self.upkeep.replacement)
        return Prices(costs.discounts(), failures, inspections, *map(number, actions))

    def safe_reading(self, lives: WeightedLives, unplanned: PlanTrajectory) -> list[Diagnostic]:
        """Return a warning if much of the risk follows a failure of which the study does not say what it leaves."""
        losses = (self.owner.failures * unplanned.failing[0]).sum(axis=1)
        deaths = unplanned.failing[0].sum(axis=1) * np.hstack([*map(mean_of, self.limits.fatalities.values())])
        return later_failures(self.unstated, *(risk @ lives.following / (risk.sum() or 1) for risk in (losses, deaths)))

    def samples(self, turn: int, context: Context, further: bool = False) -> list[Pair]:
        """Return simulators on the fresh samples of a round, or on as many `further` ones.

        Before the first of round 0 comes the sample of the search. No price acts on the lives, so the cells of a sweep
        and the steps of a slider share them.
        """
        seed, more = self.upkeep.model.spec.method.seed, 1 + bool(self.limits)  # Limits hold for single years.
        parts = [(more * _POOL, more * _KEPT, [seed, 0])] * (turn == 0 and not further)
        parts += [(_POOL // 2, more * _KEPT, [seed, 1 + further, turn, number]) for number in range(_REPLICATES)]
        key = "lives", fingerprint([[problem.key for problem in self.problems], self.inputs, self.detection, parts])

        def drawn() -> list[list[WeightedLives]]:
            sample = partial(self._sample, self.samplers)  # They are fitted first, or each process would fit them.
            return in_parts(
                "samples", parts, lambda part: sample(*part), list, lambda at: context.tick(0.4 * at), self.on_threads
            )

        kept = context.shared.get(key, _ROOM, lambda: checkpoint("samples", lambda: key, drawn))
        return list(map(_simulators, kept))

    def _sample(self, samplers: list[LifeSampler], pool: int, kept: int, seed: Sequence[int]) -> list[WeightedLives]:
        """Return a sample of the present life, and one of new lives if they differ from it."""
        random = np.random.default_rng(seed)
        cohorts = [sampler.draw(pool, kept, random) for sampler in samplers]
        for lives in cohorts:
            if lives.undefined > UNDEFINED_SHARE:
                raise AnalysisError(
                    f"A limit state has no value in {lives.undefined:.0%} of the failures. Look for a root or "
                    "logarithm of what can be negative, and say with where() or max() what happens there."
                )
            for name, values in zip(self.upkeep.inspections, lives.detection, strict=True):
                if lives.weights @ ~((values >= 0) & (values <= 1)).all(axis=0) > 1e-9:
                    raise AnalysisError(
                        f"maintenance.inspections.{name}.detects is undefined or outside 0 to 1 for some structures "
                        "that stand. Bound it, as in min(1, max(0, ...))."
                    )
        return cohorts


def _simulators(cohorts: list[WeightedLives]) -> Pair:
    present, *new = map(PlanSimulator, cohorts)
    return present, new[0] if new else present


@immutable
class _Judged:
    """This holds a policy with its outcome on each fresh sample."""

    policy: Policy
    replicates: list[Outcome]

    @classmethod
    def on(cls, samples: list[Pair], policy: Policy) -> _Judged:
        return cls(policy, [Outcome(present(policy.first[None]), new(policy.later)) for present, new in samples])

    @cached_property
    def mean(self) -> Outcome:
        return Outcome(
            PlanTrajectory.mean([e.first for e in self.replicates]),
            PlanTrajectory.mean([e.later for e in self.replicates]),
        )

    def cost(self, prices: Prices) -> float:
        return float(self.mean.accounts(prices).sum())

    def is_uncertain(self, limits: Limits) -> bool:
        """Tell whether the policy comes near a limit, and the 95 % interval of that ratio exceeds the leeway."""
        if not limits:
            return False
        worst = np.array([limits.excess(outcome.hazards).max() for outcome in self.replicates])
        reach = special.stdtrit(len(worst) - 1, 0.975) * worst.std(ddof=1) / np.sqrt(len(worst))
        return bool(reach > LEEWAY and worst.mean() + 2 * reach > 0)


_Plans = tuple[dict[str, _Judged], list[_Judged], Mapping[str, dict[str, Any]]]


def analyse(upkeep: Upkeep, context: Context) -> MaintenanceResult:
    """Return the best plan that keeps the limits, with the plans that it is compared with."""
    if upkeep.system:
        return policy_analysis.analyse(upkeep, upkeep.system, context)
    driver, model, warnings = Driver(context), upkeep.model, list[Diagnostic | str]()
    assessed = verification.without_inspections(driver, model)
    study, calls = _Study(upkeep, assessed.inputs), itertools.count()
    age, years, methods = study.age, study.years, len(upkeep.inspections)
    due = [None if upkeep.replaced_at is None else upkeep.replaced_at - start - 1 for start in (age, 0)]
    actions, margins = methods + (upkeep.replacement is not None and upkeep.replaced_at is None), list[float]()

    searched, *first_fresh = study.samples(0, context)
    present, new = map(ServiceLife, searched, due)

    def tick() -> None:
        context.tick(0.95 - 0.55 * 0.99 ** next(calls))  # The number of trials is not known beforehand.

    def planned(margin: float) -> tuple[list[Pair], _Plans]:
        search = PlanSearch(present, new, actions, replace(study.limits, margin=margin).excess, context.seed, tick)
        fresh = study.samples(len(margins), context) if margins else first_fresh
        judged, rivals, settings = _plans(study, search, fresh)
        if any(plan.is_uncertain(study.limits) for plan in (judged[BEST], *rivals)):
            fresh = fresh + study.samples(len(margins), context, further=True)
            judged = {name: _Judged.on(fresh, plan.policy) for name, plan in judged.items()}
            rivals = [_Judged.on(fresh, plan.policy) for plan in rivals]
        margins.append(margin)
        return fresh, (judged, rivals, settings)

    def tightened(margin: float, outcome: tuple[list[Pair], _Plans]) -> float | None:
        judged, rivals, _ = outcome[1]
        excess = max(float(study.limits.excess(plan.mean.hazards).max()) for plan in (judged[BEST], *rivals))
        return margin + excess if LEEWAY < excess <= 1 and len(margins) < _ROUNDS else None

    fresh, (judged, rivals, settings) = iterate(planned, 0.0, [tightened])[1]
    breaks = _breaks(study, [*judged.values(), *rivals])
    if not (allowed := [plan for plan in (*judged.values(), *rivals) if not breaks[id(plan)]]):
        raise _no_plan(study, judged[BEST])
    best = judged[BEST] = min(allowed, key=lambda plan: plan.cost(study.owner))
    names = [*upkeep.inspections, REPLACEMENT]
    plans = {n: replace(_plan(study, e, names, breaks[id(e)]), **settings.get(n, {})) for n, e in judged.items()}
    ages, evidence = tuple(range(age + 1, age + years + 1)), summarise_evidence(model, [assessed])
    samples = [simulator.lives for simulator, _ in fresh]
    verification.verify(driver, assessed, samples, best.mean.first, study.detection)
    warnings += verification.scatter([outcome.first for outcome in best.replicates], ages)
    warnings += study.safe_reading(present.simulate.lives, judged[NONE].mean.first)
    if plans[BEST].sampling_error > _NOISY * (plans[BEST].expected_cost - study.construction):
        warnings.append(
            "The expected cost has a sampling error of over 2 %, so plans that cost about as much may be better."
        )
    return MaintenanceResult(
        ages=ages,
        least_beta=upkeep.least_beta,
        expected_cost=plans[BEST].expected_cost,
        sampling_error=plans[BEST].sampling_error,
        next_action=next(iter(plans[BEST].actions), None),
        plans=FrozenDict(plans),
        after_repair=tuple(_actions(plan, 0, names) for plan in best.policy.later),
        tree=first_branches.tree(plans, best.mean, study.owner, ages),
        evidence=evidence and replace(evidence, situation="the whole span, with no inspection"),
        **curves_of_years(study.batch, study.inputs, dict(zip(study.names, best.mean.hazards, strict=False))),
        **driver.heading(warnings),
    )


def _plans(study: _Study, search: PlanSearch, fresh: list[Pair]) -> _Plans:
    """Return the named plans, those that weigh lives more than the owner does, and the settings of the simple rules."""
    policies = {NONE: search.settled(Policy.by_calendar(np.zeros(search.years, dtype=np.intp)))}
    settings: dict[str, dict[str, Any]] = {}
    if study.upkeep.inspections:
        interval, policies[EQUAL] = search.equal_intervals(study.owner)
        level, policies[THRESHOLD] = search.at_threshold(study.owner, bool(study.limits))
        threshold = study.upkeep.least_beta if np.isnan(level) else level
        settings = {EQUAL: {"interval": int(interval)}, THRESHOLD: {"threshold": threshold}}
    own = {name: search.settled(Policy.by_calendar(plan)) for name, plan in study.upkeep.compare.items()}
    rules = [*policies.values(), *own.values()]
    policies = {BEST: search.best(study.owner, rules), **policies, **own}
    judged, rivals = {name: _Judged.on(fresh, policy) for name, policy in policies.items()}, []
    if society := study.society:
        rivals.append(_Judged.on(fresh, search.best(society, rules)))
        for worth in WORTHS if "lqi" in _breaks(study, [judged[BEST], *rivals])[id(judged[BEST])] else ():
            prices = replace(study.owner, failures=study.owner.failures + worth * society.failures)
            rivals.append(_Judged.on(fresh, search.best(prices, rules)))
    return judged, rivals, settings


def _breaks(study: _Study, plans: list[_Judged]) -> dict[int, tuple[str, ...]]:
    """Return what each plan breaks, by its identity. The Life Quality Index bars it if another saves lives cheaply."""
    found = {id(plan): study.limits.broken(plan.mean.hazards) for plan in plans}
    if study.society:
        accounts = np.array([plan.mean.accounts(study.society) for plan in plans])
        barred = barred_by_life_quality(accounts, [not found[id(plan)] for plan in plans])
        for plan, is_barred in zip(plans, barred, strict=True):
            found[id(plan)] += ("lqi",) * bool(is_barred)
    return found


def _no_plan(study: _Study, nearest: _Judged) -> AnalysisError:
    first = study.limits.excess(nearest.mean.first.hazards)[0]
    where = f"at age {study.age + 1 + int((first > LEEWAY).argmax())}" if first.max() > LEEWAY else "after a renewal"
    remedy = (
        "No inspection comes before the first year ends, so inspect now and add that as 'evidence', or strengthen."
        if first[0] > LEEWAY
        else "Add a better inspection or a 'replacement', or strengthen the structure."
    )
    broken = listed(study.limits.broken(nearest.mean.hazards))
    return AnalysisError(f"No plan was found that keeps {broken}: the nearest breaks it {where}. {remedy}")


def _actions(plan: Rows, age: int, names: list[str]) -> tuple[Action, ...]:
    return tuple(Action(age + year + 1, names[plan[year] - 1]) for year in np.flatnonzero(plan).tolist())


def _plan(study: _Study, judged: _Judged, names: list[str], breaks: tuple[str, ...]) -> Plan:
    outcome, owner = judged.mean, study.owner
    costs = {"construction": study.construction, **dict(zip(ACCOUNTS, outcome.accounts(owner).tolist(), strict=True))}
    totals = [replicate.accounts(owner).sum() for replicate in judged.replicates]
    worst, *yearly = numbers(-special.ndtri(np.append(outcome.hazards[-1].max(), outcome.first.hazards[-1])))
    return Plan(
        expected_cost=sum(costs.values()),
        sampling_error=float(np.std(totals, ddof=1) / np.sqrt(len(totals))),
        costs=FrozenDict(costs),
        actions=_actions(judged.policy.first, study.age, names),
        beta_yearly=tuple(yearly),
        beta_worst_year=worst,
        pf=outcome.failure_probability,
        breaks=breaks,
    )
