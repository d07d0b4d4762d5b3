"""A sharp gauge leaves few lives unrepaired, and their yearly indices are held against quadrature."""

import numpy as np
import pytest
from lives import gumbel_above, lognormal
from scipy import special, stats
from support import run, warned

import riskopt
from riskopt import threads
from riskopt.kinds.maintenance import analysis
from riskopt.reliability.methods import weighted_lives

GIRDER = """
variables:
  Q: {distribution: gumbel, mean: 1, cov: 0.3}
  k: {distribution: lognormal, mean: 0.03, cov: 0.5}
limit_states: {collapse: 4.4*(1 - k*t) - Q*(1 + 0.015*t)}
time: {years: 20, renewed: [Q]}
costs: {interest_rate: 0.03}
consequences: {collapse: {cost: 5000}}
maintenance:
  inspections:
    gauge: {cost: 1, detects: Phi((k*t - 0.15)/0.02)}
  repair: {cost: 10}
  compare:
    ours: {gauge: [3, 6, 9, 12, 15, 18]}
"""
U = np.linspace(-8, 7, 1501)
K = lognormal(U, 0.03, 0.5)


def yearly_indices(ages):
    weights, hazards = stats.norm.pdf(U), []
    for t in range(1, 21):
        failing = weights * gumbel_above(np.maximum(4.4 * (1 - K * t), 0) / (1 + 0.015 * t), 1, 0.3)
        hazards.append(failing.sum() / weights.sum())
        weights = (weights - failing) * (special.ndtr((0.15 - K * t) / 0.02) if t in ages else 1)
    return -special.ndtri(hazards)


def test_every_plan_has_the_right_index_in_every_year():
    result = run(GIRDER, "maintenance")
    assert not result.warnings
    for plan in result.plans.values():
        assert plan.beta_yearly == pytest.approx(yearly_indices([action.age for action in plan.actions]), abs=0.03)
    assert "the year to age 20" in [check.situation for check in result.checks]


@pytest.mark.slow
def test_check_notices_lives_that_miss_what_is_hard_to_detect(monkeypatch):
    """The lives are made to lose nine tenths of the late failures that follow an inspection."""
    first_failures = weighted_lives.WeightedLives.first_failures
    monkeypatch.setattr(
        weighted_lives.WeightedLives,
        "first_failures",
        lambda lives, plan, year: first_failures(lives, plan, year) * (0.1 if year > 14 else 1),
    )
    assert warned(run(GIRDER, "maintenance"), "the year to age", "do not rely on the plan")


@pytest.mark.parametrize(("pool", "samples"), [(2**17, 8), (2**13, 16)])
def test_a_plan_at_its_limit_gets_further_samples_only_if_the_first_scatter(monkeypatch, pool, samples):
    monkeypatch.setattr(analysis, "_POOL", pool)
    verify, counts = analysis.verification.verify, []
    monkeypatch.setattr(analysis.verification, "verify", lambda *given: (counts.append(len(given[2])), verify(*given)))
    dear_gauge = GIRDER.replace("renewed: [Q]", "renewed: [Q], least_beta: 2.6").replace("cost: 5000", "cost: 50")
    best = run(dear_gauge, "maintenance").plans["best"]
    assert counts == [samples]
    assert 2.58 < yearly_indices([action.age for action in best.actions]).min() < 2.75


def test_lives_that_are_drawn_on_threads_give_the_same_plans():
    study = riskopt.loads("format: 1\nkind: maintenance\n" + GIRDER.replace("years: 20", "years: 20, age: 3"))
    alone = riskopt.run(study)
    with threads.allowed(3):
        assert riskopt.run(study).plans == alone.plans
