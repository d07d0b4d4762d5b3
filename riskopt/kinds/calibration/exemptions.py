"""This module proposes which situations should lie below the target, where a share of them may.

Each choice has a minimum of its own, and there are far too many to try. But near a point the margins are planes and
the penalty is a parabola, which cost so little that many separate populations can evolve on them to the end.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Rows, quiet
from riskopt.immutable import immutable
from riskopt.kinds.calibration.problem import CalibrationProblem, Outcome
from riskopt.optimise.space import apart

_STEP = 1e-3  # Differences take this share of the bounds' width.
_POPULATIONS, _MEMBERS = 24, 32
_WATCHED = 400  # So many margins of each constraint are watched.


@immutable
class _Planes:
    """These are linear functions of a move from the centre, measured in the unit box of the bounds."""

    level: Array
    slopes: Array  # by factor and column

    def __call__(self, moves: Array) -> Array:
        return np.asarray(moves @ self.slopes + self.level)

    def take(self, columns: Rows) -> _Planes:
        return _Planes(self.level[columns], self.slopes[:, columns])

    def nearest_first(self) -> Rows:
        return np.argsort(np.abs(self.level) / (np.linalg.norm(self.slopes, axis=0) + 1e-300), kind="stable")


def proposals(
    problem: CalibrationProblem, outcome: Callable[[Array], Outcome], centre: Array, reach: float, seed: int
) -> Array:
    """Return the most promising factors of several minima within `reach`, which is a share of the bounds' width."""
    size, width = len(centre), np.ptp(problem.bounds, axis=1)
    low, high = ((problem.bounds - centre[:, None]) / width[:, None]).T
    with quiet():
        penalty, violation = _model(problem, outcome, centre, np.where(high < 2 * _STEP, -_STEP, _STEP))
        box = np.array([np.maximum(low, -reach), np.minimum(high, reach)])
        ends, values = _evolved(penalty, violation, box, 100 + 30 * min(size, 10), np.random.default_rng(seed))
    chosen = apart(np.column_stack([low, high]), ends[np.argsort(values, kind="stable")], 5, 0.02 * reach)
    return np.asarray(np.clip(centre + width * chosen, *problem.bounds.T))


def _model(
    problem: CalibrationProblem, outcome: Callable[[Array], Outcome], centre: Array, steps: Array
) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """Return functions for the penalty of moves from the centre, and for how much they break the constraints."""
    size, units = len(centre), np.diag(steps * np.ptp(problem.bounds, axis=1))
    one, other = np.triu_indices(size)
    near = outcome(centre + np.vstack([np.zeros(size), units]))

    def planes(table: Array) -> _Planes:
        return _Planes(table[0], np.nan_to_num((table[1:] - table[0]) / steps[:, None], posinf=0, neginf=0))

    aim, curvature = planes(near.penalty), np.zeros((size, size))
    if len(aim.level) == 1:
        far = np.vstack([outcome(part).penalty for part in problem.parts(centre + units[one] + units[other])])[:, 0]
        level, single = aim.level[0], near.penalty[1:, 0]
        second = np.nan_to_num((far - single[one] - single[other] + level) / (steps[one] * steps[other]))
        curvature[one, other] = curvature[other, one] = second
        aim = _Planes(aim.level, aim.slopes - (np.diag(curvature) * steps / 2)[:, None])
    else:
        aim = aim.take(np.argsort(-aim.level)[:_WATCHED])

    watched: list[tuple[_Planes, Array, float]] = []
    for constraint in near.constraints:
        margins = planes(constraint.margins)
        kept, rest = np.split(margins.nearest_first(), [_WATCHED])
        if constraint.exempt_share:
            share = constraint.exempt_share - float(problem.weight[rest] @ (margins.level[rest] > 0))
            watched.append((margins.take(kept), problem.weight[kept], share))
        else:
            watched.append((margins.take(kept), np.ones(len(kept)), 0.0))

    def penalty(moves: Array) -> Array:
        return np.asarray(aim(moves).max(axis=1) + ((moves @ curvature) * moves).sum(axis=1) / 2)

    def violation(moves: Array) -> Array:
        excess = [(margins(moves) > 0) @ weight - share - 1e-12 for margins, weight, share in watched]
        return np.asarray(np.maximum(excess, 0).sum(axis=0))

    return penalty, violation


def _evolved(
    penalty: Callable[[Array], Array],
    violation: Callable[[Array], Array],
    box: Array,
    generations: int,
    random: np.random.Generator,
) -> tuple[Array, Array]:
    """Return each population's best member and its penalty, by DE/rand/1 (Storn and Price 1997).

    All populations take each step at once, which no library does.
    """
    count = _POPULATIONS * _MEMBERS
    first = np.repeat(np.arange(_POPULATIONS) * _MEMBERS, _MEMBERS)
    moves = random.uniform(box[0], box[1], (count, box.shape[1]))
    values, broken = penalty(moves), violation(moves)
    for _ in range(generations):
        base, one, other = moves[first + random.integers(_MEMBERS, size=(3, count))]
        new = np.clip(base + random.uniform(0.3, 0.9, (count, 1)) * (one - other), *box)
        value = penalty(new)
        rows = np.flatnonzero((value < values) | (broken > 0))
        miss = violation(new[rows])
        rows, miss = rows[miss <= broken[rows]], miss[miss <= broken[rows]]
        moves[rows], values[rows], broken[rows] = new[rows], value[rows], miss
    best = np.lexsort((values, broken, first))[::_MEMBERS]
    return moves[best], np.where(broken[best] > 0, np.inf, values[best])
