import numpy as np
import pytest
from scipy.stats import qmc

from riskopt.probability import sobol


@pytest.mark.parametrize(("count", "dimensions"), [(1, 1), (313, 12), (2**17, 37), (100, 38)])
def test_points_are_those_of_scipy(count, dimensions):
    expected = qmc.Sobol(dimensions, rng=np.random.default_rng(count)).random_base2(17)[:count]
    assert np.array_equal(sobol.points(count, dimensions, np.random.default_rng(count)), expected)
