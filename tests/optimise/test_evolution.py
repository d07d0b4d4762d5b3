import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE

from riskopt.optimise import differential_evolution
from riskopt.optimise.evolution import evolve


def test_the_last_population_puts_feasible_points_before_cheaper_ones():
    first = np.arange(10.0)[:, None]
    last, _ = evolve(lambda x: (x[:, 0], 6 - x), np.array([[0.0, 9.0]]), first, generations=1, seed=1)
    assert last[:, 0].tolist() == [6, 7, 8, 9, 5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("greedy", [True, False])
def test_selection_on_arrays_keeps_the_members_that_pymoo_keeps(monkeypatch, greedy):
    """The population has ties, duplicates and members that break a constraint."""
    first = np.random.default_rng(0).integers(-2, 3, (30, 2)) / 2

    def evolved():
        bounds = np.array([[-1.0, 1.0]] * 2)
        return evolve(lambda x: ((x.round(1) ** 2).sum(axis=1), 0.4 - x), bounds, first, 12, 3, greedy)[0]

    ours = evolved()
    monkeypatch.setattr(differential_evolution, "DifferentialEvolution", DE)
    assert np.array_equal(ours, evolved())
