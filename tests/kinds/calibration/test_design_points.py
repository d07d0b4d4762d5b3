"""The methods that work from design values, and sizing by cost."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import example, example_data, run, standard, warned

import riskopt

CODE = """
reference_period: 50
variables:
  R: {distribution: normal, mean: 1, cov: 0.1, characteristic: {fractile: 0.05}}
  S: {distribution: normal, mean: 1, cov: v, characteristic: {fractile: 0.98}}
limit_states: {g: z*R - S}
design: {variable: z, equations: [z*R_k/gamma_R - gamma_S*S_k]}
situations: {v: {values: [0.15, 0.4], weights: [3, 1]}}
calibration:
  factors: {gamma_R: [0.8, 3], gamma_S: [0.8, 3]}
  applies_to: {gamma_R: R, gamma_S: S}
  target: 3.8
"""
COVS, WEIGHTS = np.array([0.15, 0.4]), np.array([0.75, 0.25])


def calibrate(keys, code=CODE):
    return run(f"{code}  {keys}", "calibration")


def factors(alpha_r, alpha_s):
    """Of each situation, for the design values at these sensitivities."""
    resistance = (1 + 0.1 * special.ndtri(0.05)) / (1 + alpha_r * 3.8 * 0.1)
    return np.array(np.broadcast_arrays(resistance, (1 + alpha_s * 3.8 * COVS) / (1 + COVS * special.ndtri(0.98))))


def own_factors():
    sizes = np.array([optimize.brentq(lambda z, v=v: (z - 1) / math.hypot(0.1 * z, v) - 3.8, 1, 9) for v in COVS])
    return factors(-0.1 * sizes / np.hypot(0.1 * sizes, COVS), COVS / np.hypot(0.1 * sizes, COVS))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("method: largest", own_factors().max(axis=1)),
        ("method: mean", own_factors() @ WEIGHTS),
        ("method: design-value", factors(-0.8, 0.7).max(axis=1)),
        ("method: design-value\n  sensitivities: {S: 0.28}", factors(-0.8, 0.28).max(axis=1)),
        ("method: lind", factors(-0.75, 0.75).max(axis=1)),
    ],
)
def test_closed_form(keys, expected):
    result = calibrate(keys)
    assert list(result.factors.values()) == pytest.approx(expected, abs=1e-5)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("method", "counts"),
    [("largest", np.ceil(20 * own_factors().max(axis=1))), ("mean", np.round(20 * own_factors() @ WEIGHTS))],
)
def test_rounding_stays_with_the_method(method, counts):
    assert list(calibrate(f"method: {method}\n  round_to: 0.05").rounded.factors.values()) == list(counts / 20)


def test_rounding_stays_near_an_approximate_minimum():
    study = example_data("calibration-methods")
    study["calibration"] |= study.pop("sweep")["method"]["cases"]["M12"]["calibration"] | {"round_to": 0.01}
    result = riskopt.run(study)
    # Within two steps; the global optimum lies some 50 steps away.
    assert result.rounded.factors == pytest.approx(dict(result.factors), abs=0.02)


def test_largest_factors_keep_every_situation_above_the_target():
    assert calibrate("method: largest").after.min > 3.8


def test_design_values_of_skewed_and_accompanying_variables():
    result = run(
        """
variables:
  R: {distribution: lognormal, log_mean: 0, log_std: 0.15, characteristic: {fractile: 0.05}}
  G: {distribution: normal, mean: 1, cov: 0.1}
  Q: {distribution: gumbel, location: 1, scale: 0.3, characteristic: {fractile: 0.98}}
limit_states: {g: z*R - G - Q}
design: {variable: z, equations: [z*R_k/gamma_R - gamma_G*G_k - gamma_Q*Q_k]}
calibration:
  factors: {gamma_R: [1, 3], gamma_G: [1, 3], gamma_Q: [1, 3]}
  applies_to: {gamma_R: R, gamma_G: G, gamma_Q: Q}
  target: 3.8
  method: design-value
""",
        "calibration",
    )
    load = stats.gumbel_r(1, 0.3)
    expected = math.exp(0.15 * (0.8 * 3.8 - 1.644854)), 1 + 0.028 * 3.8, load.ppf(special.ndtr(2.66)) / load.ppf(0.98)
    assert tuple(result.factors.values()) == pytest.approx(expected)
    assert warned(result, "50 years")


def test_penalty_that_stays_near_the_design_points():
    def penalty(gammas):
        sizes = gammas.prod() * (1 + COVS * special.ndtri(0.98)) / (1 + 0.1 * special.ndtri(0.05))
        beta = (sizes - 1) / np.hypot(0.1 * sizes, COVS)
        return WEIGHTS @ ((beta - 3.8) ** 2 + 2 * ((gammas[:, None] - own_factors()) ** 2).sum(axis=0))

    best = optimize.minimize(penalty, [1.2, 1.2])
    result = calibrate("penalty: {name: near-design-point, epsilon: 2}")
    assert (*result.factors.values(), result.penalty) == pytest.approx((*best.x, best.fun), abs=1e-4)


def test_variable_without_a_factor_warns():
    code = CODE.replace("gamma_R: [0.8, 3], ", "").replace("gamma_R: R, ", "").replace("/gamma_R", "")
    assert warned(calibrate("method: largest", code), "No factor covers R")


@pytest.mark.parametrize("keys", ["method: largest", "method: lind", "penalty: squared-size"])
def test_other_limit_state_that_governs_warns(keys):
    assert warned(calibrate(keys, CODE.replace("z*R - S}", "z*R - S, h: z*R - 1.2*S}")), "for limit state 'g' alone")
    assert not warned(calibrate(keys, CODE.replace("z*R - S}", "z*R - S, h: z*R - 0.8*S}")), "alone")


def section(unit, bounds, equations):
    return f"""{standard("x")}
limit_states: {{g: b*h^2/{unit}^3 - 0.1*x}}
design:
  variables: {{b: [{bounds[0] * unit}, {bounds[1] * unit}], h: [{0.1 * unit}, {50 * unit}]}}
  minimise: b + h
  equations: [{equations}]
situations: {{M: [1, 4, 500]}}
"""


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_cheapest_sizes(unit):
    for each in run(section(unit, (0.1, 50), f"b*h^2 - M*{unit}^3")).situations:
        width = (each.labels["M"] / 4) ** (1 / 3) * unit
        assert each.design == pytest.approx({"b": width, "h": 2 * width}, rel=1e-5)


def test_cheapest_sizes_on_a_bound_and_in_a_corner():
    light, _, heavy = run(section(1, (2, 50), "b*h^2 - M, b - h")).situations
    assert light.design == pytest.approx({"b": 2, "h": 0.5**0.5}, rel=1e-5)
    assert heavy.design == pytest.approx({"b": 500 ** (1 / 3), "h": 500 ** (1 / 3)}, rel=1e-5)


def test_no_sizes_within_the_bounds():
    result = run(section(1, (0.1, 2), "b*h^2 - M, b - h"))
    assert [bool(situation.design) for situation in result.situations] == [True, True, False]
    assert warned(result, "no answer", "makes all design equations", "check the bounds")


def test_two_sizes_example_against_a_general_optimiser():
    result = example("beam-two-sizes")
    assert result.worst == result.situations  # All have the same index, so they keep their order.
    scatter = math.sqrt(math.log(1.04))
    strength = math.exp(special.ndtri(0.05) * scatter - scatter**2 / 2) / result.factors["gamma_M"]
    scale = 0.8 * math.sqrt(6) / math.pi
    load = 1.35 * 3 + 1.5 * stats.gumbel_r(2 - np.euler_gamma * scale, scale).ppf(0.98)
    for each in result.situations:
        span = each.labels["span"]

        def cost(h, span=span):
            b = max(0.75 * load * span**2 / (36 * strength * h * h), 0.75 * load * span / (3 * strength * h), h / 5, 60)
            return b * h + 20 * (b + h)

        best = optimize.minimize_scalar(cost, bounds=(100, 1200), options={"xatol": 1e-6})
        assert (each.design["h"], each.design["design.minimise"]) == pytest.approx((best.x, best.fun), rel=1e-5)
    assert result.after.mean == pytest.approx(4.2, abs=1e-3)


def test_axis_of_many_values_is_summed_up_in_quarters():
    code = CODE.replace("{values: [0.15, 0.4], weights: [3, 1]}", "{from: 0.1, to: 0.4, steps: 40}")
    assert [group.weight for group in calibrate("method: mean", code).by_axis["v"]] == pytest.approx([0.25] * 4)


@pytest.mark.parametrize(
    ("method", "count", "alpha"), [("design-value", 8, 0.8), ("design-value", 551, 0.8), ("lind", 551, 0.75)]
)
def test_resistance_from_tests_has_the_design_value_of_students_t(method, count, alpha):
    tests = stats.norm.ppf((np.arange(count) + 0.5) / count, 1, 0.08)
    code = CODE.replace("mean: 1, cov: 0.1,", f"tests: {tests.tolist()},")
    student = stats.t(count - 1, 1, tests.std(ddof=1) * np.sqrt(1 + 1 / count))
    design = 1 - alpha * 3.8 * student.std() if method == "lind" else student.ppf(special.ndtr(-alpha * 3.8))
    assert calibrate(f"method: {method}", code).factors["gamma_R"] == pytest.approx(
        student.ppf(0.05) / design, rel=1e-4
    )
