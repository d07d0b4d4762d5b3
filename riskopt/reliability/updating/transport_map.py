"""This module maps standard normal points onto measured values, by randomize-then-optimize (Bardsley et al. 2014).

Let the residuals r(u) be the coordinates followed by the misfits. The posterior density of u is then proportional to
exp(-|r|^2 / 2). The orthonormal columns of Q span the tangents of r at the mode. A point v goes to the u with
Q'r(u) = v, which follows a curved ridge however narrow it is. For linear formulas all weights are equal.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, dot, quiet, take
from riskopt.immutable import immutable
from riskopt.probability.multinormal import lattice
from riskopt.reliability.updating.evidence import Formulas, per_point
from riskopt.tolerances import UNDERFLOW_INDEX

_LONGEST_STEP = 3.0  # No step in standard normal space is longer, since the formulas are linear only nearby.
_STEP_FRACTIONS = np.array([1.0, 0.4, 0.1, 0.01])  # The line search towards the mode tries these.
_STEP_TOLERANCE = 1e-4  # A Newton step this short is the last one, and leaves an error of about its square.
_REACH, _NODES_PER_UNIT = 10, 256  # The map of a single coordinate is tabulated so far to either side, and so finely.
# Between nodes whose second differences are smaller than these, the image (relative to its rise) and the log-weight are
# interpolated about as exactly as Newton's method gives them.
_SMOOTH = 0.008, 0.001


@immutable
class TransportMap:
    """This class maps standard normal points to weighted points of the posterior given some measurements.

    Attributes:
        with_gradients: the misfits, each followed by its gradient.
        mode: the likeliest point of the posterior, shape (coordinates, structures).
        tangents: Q, shape (residuals, coordinates, structures).
        inverse: that of the Jacobian of Q'r at the mode, shape (coordinates, coordinates, structures).
        chi_squared: |r|^2 at the mode, which has about that distribution if the model is right; shape (structures,).
    """

    with_gradients: Formulas
    mode: Array
    tangents: Array
    inverse: Array
    chi_squared: Array

    @classmethod
    def fit(
        cls, misfits: Formulas, with_gradients: Formulas, margins: Formulas, count: int
    ) -> tuple[TransportMap, Array]:
        """Return the map for `count` structures, and the gap of each.

        The mode is sought from the origin and from widely spread starts. The gap is how far the log-density falls from
        the mode to the likeliest point on those paths at which the facts (`margins`) hold, but which the map cannot
        reach. It is infinite where there is no such point.
        """
        dimension = len(misfits.coordinates)
        wide = 2.5 * special.ndtri(lattice(16, dimension))
        # So small a lattice repeats itself after four coordinates, which could hide a mode, so the rest are shuffled.
        wide[4:] = np.random.default_rng(0).permuted(wide[4:], axis=1)
        starts = np.repeat(np.hstack([np.zeros((dimension, 1)), wide]), count, axis=1)
        owner = np.resize(np.arange(count), starts.shape[1])
        iterates = _gauss_newton(misfits, with_gradients, starts, owner, count)
        points, owner = np.hstack(iterates), np.tile(owner, len(iterates))
        r = np.vstack([points, misfits(points, owner)])
        objective, possible = np.nan_to_num(dot(r, r), nan=np.inf) / 2, (margins(points, owner) > 0).all(axis=0)
        last = slice(-starts.shape[1], None)
        # The penalty lets the facts choose between two modes.
        best = (objective + 20.0 * ~possible)[last].reshape(-1, count).argmin(axis=0) * count + np.arange(count)
        mode = points[:, last][:, best]
        jacobian = _residuals(with_gradients, mode, np.arange(count))[1]
        left, singular, right = np.linalg.svd(jacobian.transpose(2, 0, 1), full_matrices=False)
        inverse = np.einsum("ski,sk,skj->ijs", right, 1 / singular, right)
        transport = cls(with_gradients, mode, (left @ right).transpose(1, 2, 0), inverse, 2 * objective[last][best])
        fall = objective - transport.chi_squared[owner] / 2
        likely = np.flatnonzero(possible & (fall < 30))
        reached = transport._by_newton(transport._project(r[:, likely], owner[likely]), owner[likely])[0]
        missed = likely[~(np.abs(reached - points[:, likely]).max(axis=0) < 1e-2)]
        gaps = np.full(count, np.inf)
        np.minimum.at(gaps, owner[missed], fall[missed])
        return transport, gaps

    def _project(self, r: Array, owner: Rows) -> Array:
        """Return Q'r for each column of residuals."""
        return np.asarray(np.einsum("ki...,k...->i...", per_point(self.tangents, owner), r))

    def __call__(self, v: Array, owner: Rows) -> tuple[Array, Array]:
        """Return the images of standard normal points (columns), and the logarithms of their weights."""
        if self.mode.size > 1:
            return self._by_newton(v, owner)
        values, rises, smooth = self._table
        place = np.fmin(np.fmax((v[0] + _REACH) * _NODES_PER_UNIT, 0), len(smooth) - 1)
        node = place.astype(np.intp)
        image, log_weight = values.take(node, axis=1) + (place - node) * rises.take(node, axis=1)
        if (rest := np.flatnonzero(~smooth[node])).size:
            (image[rest],), log_weight[rest] = self._by_newton(v[:, rest], owner[rest])
        return image[None], log_weight

    @cached_property
    def _table(self) -> tuple[Array, Array, Mask]:
        """Tabulate the map of one coordinate of one structure, which is the usual case of a gauging.

        Returns:
            The image and the log-weight (rows) at the start of each interval, their rises over it, and whether it may
            be interpolated. The outermost intervals may not, and stand for all that lies beyond.
        """
        v = np.linspace(-_REACH, _REACH, 2 * _REACH * _NODES_PER_UNIT + 1)
        with quiet():
            values = np.vstack(self._by_newton(v[None], np.zeros(len(v), dtype=np.intp)))
            rises = np.diff(values)
            bends = np.abs(np.diff(rises))
            at_node = np.pad((bends[0] < _SMOOTH[0] * np.abs(rises[0, 1:])) & (bends[1] < _SMOOTH[1]), 1)
        smooth = at_node[1:] & at_node[:-1]
        return np.where(smooth, values[:, :-1], 0.0), np.where(smooth, rises, 0.0), smooth

    def _by_newton(self, v: Array, owner: Rows) -> tuple[Array, Array]:
        """Solve Q'r(u) = v by Newton's method, damped by Deuflhard's natural monotonicity test.

        A point for which that fails has no weight.
        """
        dimension, count = v.shape
        images, log_weight = np.empty_like(v), np.full(count, -np.inf)
        active, u = np.arange(count), np.broadcast_to(per_point(self.mode, owner), v.shape)
        inverse = np.broadcast_to(per_point(self.inverse, owner), (dimension, dimension, count))
        step = np.einsum("ijp,jp->ip", inverse, v)
        length = np.linalg.norm(step, axis=0)
        damping = np.minimum(1, _LONGEST_STEP / length)
        for _ in range(60):
            trial = u + damping * step
            r, jacobian = _residuals(self.with_gradients, trial, owner)
            defect = v - self._project(r, owner)
            projected_jacobian = np.einsum("ki...,kj...->ij...", per_point(self.tangents, owner), jacobian)
            trial_inverse, determinant = _inverses_and_determinants(projected_jacobian)
            nearer = np.linalg.norm(np.einsum("ijp,jp->ip", inverse, defect), axis=0) <= length + 1e-7
            accepted = nearer & (determinant > 0)
            u, inverse = np.where(accepted, trial, u), np.where(accepted, trial_inverse, inverse)
            step = np.where(accepted, np.einsum("ijp,jp->ip", trial_inverse, defect), step)
            length = np.linalg.norm(step, axis=0)
            damping = np.where(accepted, np.minimum(1, _LONGEST_STEP / length), damping / 3)
            solved = accepted & (length < _STEP_TOLERANCE) & (dot(defect, defect) < 1e-6)
            images[:, active] = u + step * solved
            # The weight is the posterior's density over the images', which leaves the part of r that is normal to Q.
            normal_part = dot(r, r) - dot(v - defect, v - defect) - per_point(self.chi_squared, owner)
            log_weight[active[solved]] = (-normal_part / 2 - np.log(determinant))[solved]
            if not (more := ~solved & (damping > 1e-4) & (np.abs(u).max(axis=0) < UNDERFLOW_INDEX)).any():
                break
            if not more.all():
                active, owner, length, damping = active[more], owner[more], length[more], damping[more]
                v, u, step, inverse = (take(array, more) for array in (v, u, step, inverse))
        return images, log_weight


def _residuals(with_gradients: Formulas, u: Array, owner: Rows) -> tuple[Array, Array]:
    """Return r, shape (residuals, points), and its Jacobian, shape (residuals, coordinates, points)."""
    dimension, count = u.shape
    table = with_gradients(u, owner).reshape(len(with_gradients) // (dimension + 1), dimension + 1, count)
    identity = np.broadcast_to(np.eye(dimension)[:, :, None], (dimension, dimension, count))
    gradients = table[:, 1:]
    return np.vstack([u, table[:, 0]]), np.concatenate([identity, np.where(np.isfinite(gradients), gradients, 0.0)])


def _inverses_and_determinants(matrices: Array) -> tuple[Array, Array]:
    """Invert matrices of shape (n, n, points). An inverse has a meaning only where its determinant is positive."""
    if len(matrices) == 1:
        return 1 / matrices, matrices[0, 0]
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        return np.array([[d, -b], [-c, a]]) / (a * d - b * c), a * d - b * c
    stack = matrices.transpose(2, 0, 1)
    determinants = np.linalg.det(stack)
    return (
        np.linalg.inv(np.where((determinants > 0)[:, None, None], stack, np.eye(len(matrices)))).transpose(1, 2, 0),
        determinants,
    )


def _gauss_newton(misfits: Formulas, with_gradients: Formulas, u: Array, owner: Rows, essential: int) -> list[Array]:
    """Minimise |r|^2 from each column of `u` by the Gauss-Newton method, and return all iterates.

    Second-order corrections bring each step back onto the ridge of the measurements. After 20 steps only the first
    `essential` columns are waited for, since the others serve to find further modes.
    """
    (dimension, count), iterates = u.shape, [u]
    owners = np.tile(owner, len(_STEP_FRACTIONS))
    for _ in range(60):
        r, jacobian = _residuals(with_gradients, u, owner)
        pseudoinverse = np.linalg.pinv(jacobian.transpose(2, 0, 1), rcond=1e-15)
        step = -np.einsum("pik,kp->ip", pseudoinverse, np.nan_to_num(r))
        step *= np.minimum(1, _LONGEST_STEP / np.maximum(np.linalg.norm(step, axis=0), 1e-300))
        trials = u[:, None] + _STEP_FRACTIONS[:, None] * step[:, None]
        linear = (r[:, None] + _STEP_FRACTIONS[:, None] * np.einsum("kip,ip->kp", jacobian, step)[:, None])[dimension:]
        points, objectives = [u[:, None]], [dot(r, r)[None]]
        for _ in range(3):
            actual = misfits(trials.reshape(dimension, -1), owners).reshape(-1, len(_STEP_FRACTIONS), count)
            points.append(trials)
            objectives.append((trials**2).sum(axis=0) + (actual**2).sum(axis=0))
            trials = trials - np.einsum("pik,kap->iap", pseudoinverse[..., dimension:], actual - linear)
        table = np.nan_to_num(np.vstack(objectives), nan=np.inf, posinf=np.inf)
        iterates.append(u := np.concatenate(points, axis=1)[:, table.argmin(axis=0), np.arange(count)])
        moving = table[0] - table.min(axis=0) > 1e-8
        if not moving[: None if len(iterates) < 20 else essential].any():
            break
    return iterates
