"""This module runs pymoo's global searches, differential evolution and NSGA-II, on a whole population at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riskopt import checkpoints
from riskopt.arrays import Array

Evaluate = Callable[[Array], tuple[Array, Array]]
"""Such a function takes points of shape (points, variables), and returns their objectives and their constraints.

The objectives have shape (points,) or (points, objectives). The constraints have shape (points, constraints), and each
is met where it is 0 or less.
"""

_WORST = 1e150  # This stands in for NaN and infinity, with which pymoo's comparisons would fail without a word.


def evolve(
    evaluate: Evaluate, bounds: Array, first: Array, generations: int, seed: int, greedy: bool = True
) -> tuple[Array, Array]:
    """Improve a population by differential evolution (Storn and Price 1997).

    Args:
        evaluate: gives one objective and the constraints of each point.
        bounds: the lower and upper bounds, shape (variables, 2).
        first: the first population, shape (points, variables).
        generations: how many populations are evaluated, the first one included.
        seed: of the random numbers.
        greedy: whether mutations head for the best point, which converges sooner but explores less.

    Returns:
        The last population and its objective values. Feasible points come first, in the order of their objective, and
        then the others, in the order of their violation.
    """
    from riskopt.optimise.differential_evolution import DifferentialEvolution

    variant = "DE/target-to-best/1/bin" if greedy else "DE/rand/1/bin"
    algorithm = partial(DifferentialEvolution, pop_size=len(first), sampling=first, variant=variant, CR=0.9, F=0.7)
    points, objectives, violation = _run(algorithm, evaluate, bounds, 1, generations, seed)
    order = np.lexsort((objectives[:, 0], violation))
    return points[order], objectives[order, 0]


def evolve_front(evaluate: Evaluate, bounds: Array, first: Array, generations: int, seed: int) -> Array:
    """Return the last population of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), with a row for each point."""
    from pymoo.algorithms.moo.nsga2 import NSGA2

    algorithm = partial(NSGA2, pop_size=len(first), sampling=first)
    return _run(algorithm, evaluate, bounds, evaluate(first)[0].shape[1], generations, seed)[0]


def _run(
    algorithm: Callable[[], Any], evaluate: Evaluate, bounds: Array, objective_count: int, generations: int, seed: int
) -> tuple[Array, Array, Array]:
    """Run one of pymoo's algorithms, and return the points, objectives and total violations of its last population."""
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class BatchProblem(Problem):  # type: ignore[misc]
        def _evaluate(self, points: Array, out: dict[str, Any], *_: object, **__: object) -> None:
            objective, constraints = evaluate(points)
            out["F"] = np.nan_to_num(objective, nan=_WORST, posinf=_WORST)
            # pymoo gets the total violation as its only constraint, so that it ranks points as this package does.
            out["G"] = np.nan_to_num(np.maximum(constraints, 0).sum(axis=1), nan=_WORST, posinf=_WORST)

    # Making the algorithm would print this warning to standard output, in the middle of the JSON result.
    Config.warnings["not_compiled"] = False
    problem = BatchProblem(n_var=len(bounds), n_obj=objective_count, n_ieq_constr=1, xl=bounds[:, 0], xu=bounds[:, 1])

    def search() -> tuple[Array, Array, Array]:
        last = minimize(problem, algorithm(), ("n_gen", generations), seed=seed, copy_algorithm=False).pop
        return last.get("X"), last.get("F"), last.get("G")[:, 0]

    return checkpoints.search("evolution", lambda: (bounds, generations, seed), search)
