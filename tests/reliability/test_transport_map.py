"""The tabulated map of one coordinate is held against the equation that it solves, and against quadrature."""

import numpy as np
import pytest
from scipy import special, stats

from riskopt.arrays import quiet
from riskopt.formula.expression import exp, maximum, symbol
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.updating.evidence import Formulas
from riskopt.reliability.updating.transport_map import TransportMap

U = symbol(coordinate("k"))
MISFITS = {"curved": (exp(0.6 * U) - 1.5) / 0.2, "kinked": (maximum(U, 3 * U - 1) - 0.4) / 0.5}


@pytest.fixture(params=MISFITS)
def fitted(request):
    def compiled(formulas, gradients=False):
        return Formulas.of(formulas, ["k"], {}, np.arange(1), gradients)

    formulas = [MISFITS[request.param]]
    with quiet():
        transport, _ = TransportMap.fit(compiled(formulas), compiled(formulas, True), compiled([]), 1)
        yield transport, lambda u: compiled(formulas)(u[None], np.zeros(len(u), dtype=int))[0]


def test_images_solve_the_projected_equation_also_at_a_kink_and_beyond_the_table(fitted):
    transport, misfit = fitted
    v = np.linspace(-9, 13, 50_001)
    (u,), log_weight = transport(v[None], np.zeros(len(v), dtype=int))
    assert np.isfinite(log_weight).all()
    assert transport.tangents[:, 0, 0] @ [u, misfit(u)] == pytest.approx(v, abs=1e-3)


def test_weighted_images_have_the_posterior_tail(fitted):
    transport, misfit = fitted
    grid = np.linspace(-9, 9, 400_001)
    (u,), log_weight = transport(grid[None], np.zeros(len(grid), dtype=int))
    weights = special.softmax(log_weight + stats.norm.logpdf(grid))
    posterior = special.softmax(stats.norm.logpdf(grid) + stats.norm.logpdf(misfit(grid)))
    for level in (-1.0, 0.5, 1.2):
        assert weights[u > level].sum() == pytest.approx(posterior[grid > level].sum(), rel=2e-3)
        assert weights[u < level].sum() == pytest.approx(posterior[grid < level].sum(), rel=2e-3)
