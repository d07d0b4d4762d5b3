"""This module gives pymoo's differential evolution a selection that works on whole arrays.

pymoo's own selection asks each member for its violation several times, and imports `scipy.spatial` to find duplicates.
That takes longer than most of riskopt's objectives.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE


class DifferentialEvolution(DE):  # type: ignore[misc]
    """This class keeps the same members as pymoo's `DE`, for a problem whose one constraint is its total violation."""

    def _advance(self, infills: Any = None, **_: object) -> None:
        (points, objective, violation), (trials, trial_objective, trial_violation) = map(_columns, (self.pop, infills))
        both_feasible = (violation <= 0) & (trial_violation <= 0)
        better = np.where(both_feasible, trial_objective < objective, trial_violation < violation)
        known = {point.tobytes() for point in points}
        for member, trial in enumerate(trials):
            better[member] &= trial.tobytes() not in known
            known.add(trial.tobytes())
        self.pop[better] = infills[better]
        order = np.lexsort(np.where(better, [trial_objective, trial_violation], [objective, violation]))
        self.pop.set("rank", np.argsort(order))


def _columns(population: Any) -> tuple[Any, Any, Any]:
    """Return the points, the objective and the violation of a population's members."""
    points, objectives, violations = zip(*((member.X, member.F[0], member.G[0]) for member in population), strict=True)
    return np.array(points), np.array(objectives), np.array(violations)
