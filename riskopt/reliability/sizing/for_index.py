"""This module sizes structures for a target index, by Newton's method on the size with FORM inside.

Newton's method is safeguarded by bisection. Where the formula changes with the size, each of its pieces is searched,
and where no size is found, inverse FORM gives another start.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Mask, Rows, Value, dot, quiet, spread, take
from riskopt.formula.derivatives import is_affine
from riskopt.formula.evaluator import Inputs, take_inputs
from riskopt.immutable import immutable
from riskopt.reliability.form.hlrf import DesignPoints, form
from riskopt.reliability.limit_state import LimitState, Surface
from riskopt.reliability.sizing import switching_points
from riskopt.reliability.sizing.design_equations import SCAN, first_rise
from riskopt.reliability.sizing.inverse_form import inverse_form_size, worst_point

_DIFFERENCE = 0.03  # A slope is measured over this share of the size.
_NEWTON_STEPS = 8  # If so many steps have not converged, the derivative is wrong, and the secant takes its place.


@immutable
class SizingProblem:
    """This class defines the index that structures are sized for: that of FORM, or one that follows from it.

    Attributes:
        limit_state: The limit state whose design points are sought.
        derive: Computes the index, shape (structures,), from a surface and its design points.
        solve: Finds the design points of a surface from an optional start.
        tolerance: How far the index may miss its target, where `derive` is less exact than FORM.
        slow: Whether `derive` takes so long that a target out of reach must be given up early.
        last_step: A step is taken without a further trial once the index misses its target by less than this. The first
            value holds for the first step, whose slope is only FORM's, and the second for the others.
        patient: Whether a structure is kept on where FORM fails. Otherwise it is soon left to another method.
        updated: Whether `derive` counts evidence. FORM's slope does not, so only the first step takes it.
    """

    limit_state: LimitState
    derive: Callable[[Surface, DesignPoints], Array] = lambda _, points: points.beta
    solve: Callable[[Surface, Array | None], DesignPoints] = form
    tolerance: float = 0.0
    slow: bool = False
    last_step: tuple[float, float] = 0.0, 0.0
    patient: bool = True
    updated: bool = False


@immutable
class Sized:
    """This class holds the result of sizing for a target index.

    Attributes:
        limit_state: The limit state to which the design points belong.
        size: The size, shape (structures,). It is NaN where the target was not met.
        points: The design points at that size.
        nearest: The index that came nearest to the target, shape (structures,). It is NaN where FORM gave none.
        abandoned: Whether the structure was left to another method, shape (structures,).
    """

    limit_state: LimitState
    size: Array
    points: DesignPoints
    nearest: Array
    abandoned: Mask

    @property
    def starts(self) -> dict[LimitState, Array]:
        """Return the design points by their limit state, as starts for FORM at these or similar sizes."""
        return {self.limit_state: self.points.u}


@immutable
class _Task:
    """This class holds the arguments of `size_for_index`. In this module, rows are positions among its `members`."""

    problem: SizingProblem
    variable: str
    target: Array
    inputs: Inputs
    members: Rows

    def surface(self, size: Array, rows: Rows) -> Surface:
        """Return the limit state of some rows at a size for each."""
        return self.problem.limit_state.at({**take_inputs(self.inputs, rows), self.variable: size}, self.members[rows])

    def unsized(self) -> Sized:
        """Return a result in which no structure has a size yet."""
        limit_state, count = self.problem.limit_state, len(self.target)
        points = DesignPoints.unknown((len(limit_state.coordinates), count))
        return Sized(limit_state, np.full(count, np.nan), points, np.full(count, np.nan), np.zeros(count, dtype=bool))


def size_for_index(
    problem: SizingProblem,
    variable: str,
    target: Value,
    inputs: Inputs,
    guess: Array | None = None,
    start: Array | None = None,
    members: Rows | None = None,
) -> Sized:
    """Find the size at which each structure has a target index.

    Of several such sizes, the least is taken at which the index rises to the target or jumps over it.

    Args:
        problem: The limit state, and how its index is computed.
        variable: The name of the size.
        target: The index to reach, for all members or for each.
        inputs: The other free names of the limit state, for all members or for each.
        guess: Sizes near to the answer, which save time, shape (members,).
        start: Points near to the design points at those sizes, shape (coordinates, members).
        members: The positions in the batch of the structures to size. By default all are sized.

    Returns:
        The size and the design point of each member.
    """
    members = np.arange(problem.limit_state.count) if members is None else members
    task = _Task(problem, variable, spread(target, len(members)), inputs, members)
    sized, rows = task.unsized(), np.arange(len(members))
    with quiet():
        if guess is not None:
            _newton(task, rows, guess, start, sized)
            rows = np.flatnonzero(np.isnan(sized.size))
        if (rows := rows[~sized.abandoned[rows]]).size:
            _newton(task, rows, _first_guess(task, rows), None, sized)
        _search_pieces(task, sized)
        if rows.size:
            _restart_by_inverse_form(task, rows, sized)
    return sized


def _keep_smaller(sized: Sized, other: Sized) -> None:
    """Copy into `sized` each size of `other` that is the first for its structure, or clearly smaller."""
    smaller = np.flatnonzero(~np.isnan(other.size) & ~(np.abs(sized.size) <= other.size * (1 + 1e-4)))
    sized.size[smaller] = other.size[smaller]
    sized.points.put(smaller, other.points.take(smaller))
    sized.nearest[:] = np.where(np.isnan(sized.nearest), other.nearest, sized.nearest)


def _restart_by_inverse_form(task: _Task, rows: Rows, sized: Sized) -> None:
    """Search again, from the size that inverse FORM gives, where there is no size or only one past the index's peak."""
    if task.problem.limit_state.opaque:  # Its calls are expensive, so it is tried only where FORM has found nothing.
        rows = rows[~np.isfinite(sized.nearest[rows])]
    elif not task.problem.patient:
        rows = rows[~sized.abandoned[rows]]
    elif task.problem.slow:
        rows = rows[~(np.isnan(sized.size) & (sized.nearest < task.target))[rows]]
    if not (rows.size and task.problem.limit_state.coordinates):
        return
    slope = task.surface(sized.size[rows], rows).slope(task.variable, take(sized.points.u, rows))
    # A size at which the index falls to the target is sought only where there is none at which it rises.
    for rising in (True, False):
        which = rows[np.isnan(sized.size[rows]) | (rising & (slope < 0))]
        guess, other = inverse_form_size(task.surface, task.target, which, rising), task.unsized()
        which, guess = which[guess > 0], guess[guess > 0]
        if which.size:
            _newton(task, which, guess, worst_point(task.surface(guess, which), task.target[which])[1], other)
            _keep_smaller(sized, other)


def _search_pieces(task: _Task, sized: Sized) -> None:
    """Search each piece of a formula that changes with the size, for a smaller size or for a jump over the target."""
    problem, rows = task.problem, np.arange(len(task.target))
    if not (switches := switching_points.switches([problem.limit_state.expression], task.variable, task.inputs)):
        return
    scan = np.broadcast_to(SCAN[:, None], (len(SCAN), len(rows)))
    too_weak = np.full(len(rows), np.nan)  # This is the greatest size so far whose index falls short.
    for border in switching_points.zeros(switches, task.variable, task.inputs, task.members, scan):
        for above, size in enumerate([border * (1 - switching_points.BESIDE), border * (1 + switching_points.BESIDE)]):
            if not (rows := np.flatnonzero(~np.isnan(size) & ~(sized.size <= size))).size:
                continue
            surface = task.surface(size[rows], rows)
            points = problem.solve(surface, None)
            beta, other = problem.derive(surface, points), task.unsized()
            enough = beta >= task.target[rows]
            if above:
                jumps = enough & np.isfinite(beta) & (too_weak[rows] == (border * (1 - switching_points.BESIDE))[rows])
                other.size[rows[jumps]] = size[rows[jumps]]
                other.points.put(rows[jumps], points.take(jumps))
            # A piece is searched from its lower end, and also from its upper end if that is safe enough.
            if (search := np.isnan(other.size[rows]) & (enough | bool(above))).any():
                _newton(task, rows[search], size[rows[search]], take(points.u, search), other, too_weak[rows[search]])
            _keep_smaller(sized, other)
            too_weak[rows] = np.where(enough, too_weak[rows], size[rows])


def _first_guess(task: _Task, rows: Rows) -> Array:
    """Return the size at which g is 0 at the origin, so that the index is 0. It sets the scale, whatever the units."""
    limit_state, variable, surface = task.problem.limit_state, task.variable, task.surface
    dimension = len(limit_state.coordinates)

    def median(sizes: Array, which: Rows) -> Array:
        return surface(sizes, which).value(np.broadcast_to(0.0, (dimension, len(sizes), len(which))))

    if is_affine(limit_state.expression, variable):
        unsized, origin = surface(np.zeros(rows.size), rows), np.zeros((dimension, rows.size))
        guess = -unsized.value(origin) / unsized.slope(variable, origin)
    else:
        guess = first_rise(median, rows)
        rest = np.isnan(guess)  # If the size is a span or a load, a greater one is less safe.
        guess[rest] = first_rise(lambda sizes, which: -median(sizes, which), rows[rest])
    rest = ~np.isfinite(guess) | (guess == 0)
    if rest.any():
        # The origin never fails, or only at size 0. The guess is then where the mean-value index is half the target.
        misses = []
        for size in (sizes := np.concatenate([SCAN, -SCAN])):
            trial = surface(np.full(np.count_nonzero(rest), size), rows[rest])
            g, gradient = trial.value_and_gradient(np.zeros(trial.shape))
            misses.append(np.abs(g / np.sqrt(dot(gradient, gradient)) - task.target[rows[rest]] / 2))
        # Where g is also flat at the origin, there is no guess.
        nearest = np.where(np.isnan(misses), np.inf, misses).argmin(axis=0)
        guess[rest] = np.where(np.isfinite(misses).any(axis=0), sizes[nearest], np.nan)
    return guess


def _newton(task: _Task, rows: Rows, size: Array, start: Array | None, sized: Sized, weak: Value = np.nan) -> None:
    """Run Newton's method from a size for each of the rows, and write what it finds into `sized`.

    FORM's index changes with the size z by (dg/dz) / |grad g| at the design point (Hohenbichler and Rackwitz 1986), and
    the wanted index changes `gain` times as much. Two brackets safeguard the steps by bisection:

    - `too_weak` and `too_safe` are the latest sizes on either side of the target. `weak` is a first such size.
    - `last_usable` is the latest size that gave a usable slope, and `barrier` the latest that gave none, because FORM
      failed there or because it lies past a peak of the index. No step passes the barrier.
    """
    problem, variable, surface, target = task.problem, task.variable, task.surface, task.target
    start = np.zeros((len(problem.limit_state.coordinates), rows.size)) if start is None else start
    state = np.full((8, rows.size), np.nan)
    state[0] = weak
    if np.isnan(size).any():
        rows, size, start, state = (take(array, ~np.isnan(size)) for array in (rows, size, start, state))
    if not rows.size:
        return
    scale = np.abs(size)
    for iteration in range(70):
        too_weak, too_safe, last_usable, direction, last_form, last_beta, last_size, barrier = state
        trial = surface(size, rows)
        points = problem.solve(trial, start)
        beta = problem.derive(trial, points)
        miss = target[rows] - beta
        closer = ~(np.abs(miss) >= np.abs(target[rows] - sized.nearest[rows])) & ~np.isnan(beta)
        sized.nearest[rows[closer]] = beta[closer]
        done = np.abs(miss) < max(2 * trial.tolerance, problem.tolerance)
        sized.size[rows[done]] = size[done]
        sized.points.put(rows[done], points.take(done))
        if not problem.patient and iteration:  # The first size is far off, so a failure there says little.
            sized.abandoned[rows] |= np.isnan(beta)
            done |= np.isnan(beta)
        if done.all():
            return

        slope = trial.slope(variable, points.u) / points.gradient_norm
        # A limit state that only jumps has no slope, but its integral has one.
        if (flat := problem.slow & np.isfinite(beta) & ~(np.abs(slope) > 0) & (size != 0)).any():
            beside = surface(size[flat] * (1 + _DIFFERENCE), rows[flat])
            slope[flat] = (problem.derive(beside, problem.solve(beside, None)) - beta[flat]) / (
                size[flat] * _DIFFERENCE
            )
            last_form[flat] = np.nan
        usable = np.isfinite(beta) & np.isfinite(slope) & (slope != 0)
        direction[:] = np.where(np.isnan(direction) & usable, np.sign(slope), direction)
        usable &= slope * direction > 0  # A slope of the other sign lies past a peak of the index.
        too_weak[:] = np.where((miss > 0) & (usable | np.isinf(beta)), size, too_weak)
        too_safe[:] = np.where(miss < 0, size, too_safe)
        gain = np.nan_to_num(np.clip((beta - last_beta) / (points.beta - last_form), 0.3, 5.0), nan=1.0)
        last_usable[:], barrier[:] = np.where(usable, size, last_usable), np.where(usable, barrier, size)
        # FORM's slope misleads on a corner that moves with the size, for example.
        if iteration >= (1 if problem.updated else _NEWTON_STEPS // (2 if problem.slow else 1)):
            secant = (beta - last_beta) / (size - last_size)
            gain = np.where((secant / slope > 0) & np.isfinite(secant), secant / slope, gain)
        # If three times the size has hardly raised the index, the target is out of reach.
        plateau = problem.slow & (size / last_size > 3) & (np.abs(beta - last_beta) < 0.1 * miss) & np.isnan(too_safe)
        last_form[:], last_beta[:], last_size[:] = points.beta, beta, size

        new = _next_size(size, miss / (gain * slope))
        new = np.where(usable & ~_between(barrier, last_usable, new), new, (last_usable + barrier) / 2)
        bracketed = ~np.isnan(too_weak + too_safe)
        new = np.where(bracketed & ~_between(new, too_weak, too_safe), (too_weak + too_safe) / 2, new)
        if (last := ~done & usable & (np.abs(miss) < problem.last_step[bool(iteration)])).any():
            sized.size[rows[last]], done = new[last], done | last
            sized.points.put(rows[last], points.take(last))
        active = ~done & (np.abs(new - size) > 1e-15 * np.abs(size)) & ((np.abs(new) < 1e15 * scale) | (scale == 0))
        # A bracket that is far too narrow to explain the miss has a jump of the index within it.
        width = np.abs(too_safe - too_weak)
        active &= ~((width < 1e-3 * np.abs(size)) & (width * np.abs(slope) < 1e-2 * np.abs(miss)) & usable)
        active &= ~plateau
        if not active.any():
            return
        start = take(np.where(usable, points.u + np.clip(miss, -5, 5) * points.alpha, 0.0), active)
        rows, size, scale, state = rows[active], new[active], scale[active], take(state, active)


def _next_size(size: Array, change: Array) -> Array:
    """Apply Newton's step to the logarithm of the size, with which an index mostly grows.

    Only a long step is applied to the size itself, and so may cross zero.
    """
    ratio = change / size
    return np.where(np.abs(ratio) < 1.5, size * np.exp(ratio), size + change)


def _between(value: Array, one: Array, other: Array) -> Mask:
    """Tell where a value lies strictly between two ends, in either order. That is false where any of them is NaN."""
    return (value > np.minimum(one, other)) & (value < np.maximum(one, other))
