"""This module evaluates a resistance model by the standard procedure of EN 1990:2002, D.8."""

from __future__ import annotations

import numpy as np
from scipy import special

from riskopt.analysis.context import Context, numbers
from riskopt.arrays import Array, Mask
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.errors import AnalysisError, listed
from riskopt.immutable import immutable
from riskopt.kinds.resistance_model import residuals
from riskopt.kinds.resistance_model.database import FEWEST, Database
from riskopt.kinds.resistance_model.model import Resistance
from riskopt.kinds.resistance_model.result import Evaluation, ResistanceModelResult, Specimens
from riskopt.probability.censored import posterior
from riskopt.results.base import FrozenDict

_FEW = 10  # With fewer failures, the statistical uncertainty governs the design value.


@immutable
class _Error:
    """This is what is known of the ratio of the real to the predicted resistance.

    Attributes:
        log_mean, log_std: the mean and the standard deviation of its logarithm.
        k_n, k_dn: how many `log_std` its characteristic and design values lie below `log_mean`.
        logs: each test's logarithm. A censored one has its expected value.
    """

    b: float
    mean: float
    log_mean: float
    log_std: float
    k_n: float
    k_dn: float
    logs: Array


def analyse(model: Resistance, context: Context) -> ResistanceModelResult:
    """Return the model's bias and scatter, its partial factors, and the same for each group of tests."""
    tests, stated, everything = model.tests, model.stated, np.ones(len(model.predicted), dtype=bool)
    error = _from_tests(model, tests, everything) if tests else _as_stated(model)
    if error is None:
        raise AnalysisError("Measured over predicted is the same in all tests that failed. Check the two columns.")
    whole, groups, warnings = _evaluation(model, error, everything), {}, list[Diagnostic]()
    trends = residuals.trends(tests, model.predicted, error.logs) if tests else {}
    if tests:
        labels, passed_over = np.array(tests.groups), []
        for label in dict.fromkeys(tests.groups):
            context.tick(0.5)
            if own := _from_tests(model, tests, labels == label):
                groups[label] = _evaluation(model, own, labels == label)
            else:
                passed_over.append(label)
        warnings += residuals.warnings(tests, error.logs, trends, whole)
        if passed_over:
            finding = "A group needs {fewest} failures that differ, so these count only in the whole: {groups}."
            warnings.append(diagnostic(finding, fewest=FEWEST, groups=listed(passed_over)))
        if (failures := whole.count - whole.censored) < _FEW:
            finding = "With only {count} failures, the design value rests mostly on the doubt about their scatter."
            warnings.append(diagnostic(finding, "More tests would lower the factors.", count=failures))
    assert stated.predicted is not None
    return ResistanceModelResult(
        **vars(whole),
        formula=stated.predicted.text,
        measured=stated.measured,
        alpha=model.alpha,
        beta=model.beta,
        fractile=model.fractile,
        basic_bias=FrozenDict(model.basic_bias),
        by=stated.by,
        groups=FrozenDict(groups),
        trends=FrozenDict(trends),
        specimens=_specimens(tests, model.predicted) if tests else None,
        **context.heading(warnings),
    )


def _scores(model: Resistance) -> Array:
    """Return the fractile factors of the characteristic and the design value for infinitely many tests."""
    return np.array([-special.ndtri(model.fractile), model.alpha * model.beta])


def _as_stated(model: Resistance) -> _Error:
    assert model.known is not None
    bias, log_std, (k_n, k_dn) = model.known[0], np.sqrt(np.log1p(model.known[1] ** 2)), _scores(model)
    return _Error(bias, bias, np.log(bias) - log_std**2 / 2, log_std, k_n, k_dn, np.empty(0))


def _from_tests(model: Resistance, tests: Database, members: Mask) -> _Error | None:
    """Return the error that some of the tests show (D.7 to D.13), or None if they cannot tell its scatter."""
    predicted, stopped = model.predicted[members], tests.censored[members]
    ratios = tests.measured[members] / predicted
    logs, count = np.log(ratios), int((~stopped).sum())
    if count < FEWEST or np.ptp(logs[~stopped]) < 1e-9:
        return None
    mean, std = float(logs[~stopped].mean()), float(logs[~stopped].std(ddof=1))
    factors = -special.stdtrit(count - 1, special.ndtr(-_scores(model))) * np.sqrt(1 + 1 / count)
    if stopped.any():
        found = posterior(mean, count, std, count - 1, tuple(logs[stopped]))
        quantiles, std = found.quantiles(np.append(0.0, -_scores(model))), found.std
        mean, factors = quantiles[0], (quantiles[0] - quantiles[1:]) / std
        # A test that was stopped counts with what is expected of it, given that it would have carried more.
        scores = (mean - logs) / std
        survival = special.log_ndtr(scores)
        ratios = np.where(stopped, np.exp(mean + std**2 / 2 + special.log_ndtr(scores + std) - survival), ratios)
        logs = np.where(stopped, mean + std * np.exp(-(scores**2) / 2 - survival) / np.sqrt(2 * np.pi), logs)
    b = np.average(ratios, weights=(predicted / predicted.max()) ** 2)
    return _Error(float(b), float(ratios.mean()), mean, std, factors[0], factors[1], logs)


def _evaluation(model: Resistance, error: _Error, members: Mask) -> Evaluation:
    """Return the characteristic and the design resistance (D.17 to D.21), and the factors that follow."""
    scores, cov_basic, nominal = _scores(model), model.cov_basic[members], model.nominal[members]
    basic, own = np.log1p(cov_basic**2), error.log_std**2
    total = np.sqrt(basic + own)
    characteristic, design = (
        error.b * np.exp(-(score * basic + factor * own) / np.maximum(total, 1e-300) - total**2 / 2)
        for score, factor in zip(scores, (error.k_n, error.k_dn), strict=True)
    )
    if design.min() < 1e-100:
        raise AnalysisError("So few tests scatter so much that the design resistance is 0. Add tests, or check them.")
    # The doubt that few tests leave widens a lognormal error until it has the design value of Student's t.
    widening, cov_model = error.k_dn / scores[1], float(np.sqrt(np.expm1(own)))
    variance = min(own * widening**2, 100.0)
    bias, cov = np.exp(error.log_mean + variance / 2), np.sqrt(np.expm1(variance))
    simplified = nominal / error.b * np.exp(scores[1] * np.hypot(cov_basic, cov_model * widening))
    return Evaluation(
        count=len(error.logs),
        censored=int(model.tests.censored[members].sum()) if model.tests else 0,
        b=error.b,
        mean_ratio=error.mean,
        cov_model=cov_model,
        cov_basic=float(cov_basic.mean()),
        cov=float(np.sqrt(np.expm1(total**2)).mean()),
        k_n=float(error.k_n),
        k_dn=float(error.k_dn),
        characteristic=float(characteristic.mean()),
        design=float(design.mean()),
        gamma_M=float((characteristic / design).mean()),
        gamma_nominal=float((nominal / design).mean()),
        gamma_nominal_range=(float((nominal / design).min()), float((nominal / design).max())),
        gamma_simplified=float(simplified.mean()),
        variable=f"{model.stated.name}: {{distribution: lognormal, bias: {bias:.6g}, cov: {cov:.6g}}}",
    )


def _specimens(tests: Database, predicted: Array) -> Specimens:
    return Specimens(
        rows=tuple(map(int, tests.table.row_numbers)),
        measured=tuple(tests.measured.tolist()),
        predicted=tuple(predicted.tolist()),
        censored=tuple(tests.censored.tolist()),
        groups=tuple(tests.groups),
        columns=FrozenDict({name: tuple(numbers(column)) for name, column in {**tests.inputs, **tests.others}.items()}),
    )
