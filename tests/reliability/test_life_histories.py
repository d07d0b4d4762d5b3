"""The margins of life histories are held against the formula, written out year by year."""

import numpy as np
import pytest

import riskopt
from riskopt.loading import contents
from riskopt.reliability.methods.life_histories import LifeHistories

STUDY = """
format: 1
kind: reliability
variables:
  R: {{distribution: normal, mean: 10, std: 1}}
  Q: {{distribution: normal, mean: 0, std: 1}}
limit_states: {{collapse: "{formula}"}}
time: {{years: 40, renewed: [Q]}}
"""


@pytest.mark.parametrize("summed", [False, True])
def test_later_years_under_severe_loads_keep_the_past_that_they_read(summed):
    formula = "R - 0.1*t - Q" + " - accumulated(0.01*Q)" * summed
    (batch,) = contents(riskopt.loads(STUDY.format(formula=formula))).model(0).batches
    typical = batch.solver.form.assess(batch.problem.typical, "collapse", {}, {}, None)
    histories = LifeHistories(batch.problem, {"collapse": typical}, "system", 40)
    random = np.random.default_rng(0)
    points, severe = random.standard_normal((histories.dimension, 21_000)), random.standard_normal((1, 21_000))
    strength, loads = 10 + points[histories.first_places["R"]], points[histories.of_each_year[:, 0]]
    earlier, ages = np.cumsum(loads, axis=0) - loads, np.arange(1, 41)[:, None]
    for given, load in ((None, loads), (severe, severe)):
        expected = strength - 0.1 * ages - load - 0.01 * (earlier + load) * summed
        np.testing.assert_allclose(histories.margins(points, given, 25)["collapse"], expected[25:], atol=1e-12)
