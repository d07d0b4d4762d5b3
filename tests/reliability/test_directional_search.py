"""The crossings of rays are held against those of a sphere."""

import numpy as np
import pytest

from riskopt.arrays import quiet
from riskopt.formula.expression import constant, symbol
from riskopt.reliability.form.directional_search import nearest_crossings
from riskopt.reliability.limit_state import LimitState, coordinate


@pytest.mark.parametrize("count", [1, 3, 50])
@pytest.mark.parametrize("side", [1, -1])
def test_rays_meet_a_sphere_at_its_radius_whether_they_are_tried_together_or_not(count, side):
    radius = np.geomspace(2.3, 100, count)
    a, b = (symbol(coordinate(name)) for name in "AB")
    surface = LimitState(side * (constant(radius**2) - a**2 - b**2), ["A", "B"], count).at({})
    with quiet():
        distance = np.linalg.norm(nearest_crossings(surface, surface.median, 2), axis=1)
    assert np.isnan(distance[:, radius > 40]).all()
    beyond = (distance / radius)[:, radius < 35]
    assert ((beyond >= 1 - 1e-12) & (beyond < 1.004)).all()
