"""This module holds what the elements have in common, as a few discrete states, and counts failed elements given them.

Given the state, the elements are independent. Shared variables and the common factors of correlated ones have one state
for the whole structure. A random field has one at each element, which form a Markov chain along the row.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from riskopt.analysis.policies.system import InspectedSystem
from riskopt.arrays import Array, Rows, Value, bisect, quiet
from riskopt.immutable import immutable
from riskopt.reliability.evidence_set import EvidenceSet
from riskopt.reliability.limit_state import coordinate

_LASTING = (-4.5, 5.5)  # The states cover these normal scores, which rise towards failure.
_FIELD = 4.4  # The cells of a field are even between these scores, and the outer two are open.


@immutable
class CommonStates:
    """This holds the states. A log-likelihood has the shape (1, histories, states), or a first axis of elements.

    Attributes:
        points: the common coordinates but that of a field, shape (coordinates, states).
        cells: the probabilities between which the field's fractile lies in each state, shape (2, states).
        log_prior: of the present structure, and of a new one, shape (2, states).
        transitions: with a field, for each element but the last, the probability of the next one's state (columns).
    """

    points: Array
    cells: Array | None
    log_prior: Array
    transitions: list[Array]

    def __len__(self) -> int:
        return int(self.points.shape[1])

    def coordinates(self, state: int, count: int, random: np.random.Generator) -> Array:
        """Return all common coordinates of `count` particles in a state, shape (coordinates, particles)."""
        points = np.repeat(self.points[:, state, None], count, axis=1)
        if self.cells is None:
            return points
        within = (random.permutation(count) + random.random(count)) / count
        return np.vstack([points, special.ndtri(self.cells[0, state] + np.ptp(self.cells[:, state]) * within)])

    def _scaled(self, log_likelihood: Array) -> tuple[Array, Array]:
        """Return the likelihoods, scaled so that the forward probabilities of the chain add up to 1, and those."""
        scaled = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=2, keepdims=True), -60))
        forward = np.empty_like(scaled)
        for element, factor in enumerate(scaled):
            reached = forward[element - 1] @ self.transitions[element - 1] if element else np.float32(1)
            factor /= (reached * factor).sum(axis=1, keepdims=True) + 1e-35
            forward[element] = reached * factor
        return scaled, forward

    def posterior(self, log_likelihood: Array) -> Array:
        """Return the probability of each state, in the same shape, by the forward-backward algorithm."""
        scaled, found = self._scaled(log_likelihood)
        backward = np.ones_like(scaled[0])
        for element in range(len(scaled) - 1, 0, -1):
            backward = (backward * scaled[element]) @ self.transitions[element - 1].T
            found[element - 1] *= backward
        return found

    def draw(self, log_likelihood: Array, uniforms: Array) -> Rows:
        """Return states by element (or one for all) and life, given the log-likelihood of a single history."""
        forward, states = self._scaled(log_likelihood)[1][:, 0].astype(float), np.empty(uniforms.shape, dtype=np.intp)
        for element in reversed(range(len(forward))):
            chances = forward[element][None]
            if element + 1 < len(forward):
                chances = chances * self.transitions[element].T[states[element + 1]]
            reached = np.cumsum(chances, axis=1)
            states[element] = (reached[:, :-1] < uniforms[element][:, None] * reached[:, -1:]).sum(axis=1)
        return states

    def at_least(self, critical: int, failed: Array, log_likelihood: Array) -> Array:
        """Return the probability that so many elements have failed, shape (cases, histories).

        Args:
            failed: each element's probability of having failed, by element, case, history and state.
        """
        scaled, _ = self._scaled(log_likelihood)
        # Entry k is the probability of k or more, which needs no difference and so keeps the digits of a rare event.
        tails = np.zeros((critical + 1, *failed.shape[1:]), dtype=np.float32)
        tails[0], gained = scaled[0], np.empty_like(tails[1:])
        for element, chance in enumerate(failed):
            if element and self.transitions:
                moved = tails.reshape(-1, len(self)) @ self.transitions[element - 1]
                tails = moved.reshape(tails.shape) * scaled[element]
            low, high = max(critical - len(failed) + element, 0), min(element + 1, critical)
            step = np.subtract(tails[low:high], tails[low + 1 : high + 1], out=gained[low:high])
            step *= chance
            tails[low + 1 : high + 1] += step
        return np.asarray(tails[-1] @ np.ones(len(self), dtype=np.float32))


def along(direction: Array, count: int, ends: tuple[float, float], random: np.random.Generator) -> tuple[Array, Array]:
    """Return weighted points (columns) of a standard normal space, and the logarithms of their weights.

    They form a randomly shifted grid along the direction. Across it they are random, in pairs of opposite sign.
    """
    if not len(direction):
        return np.empty((0, 1)), np.zeros(1)
    unit, scores = unit_vector(direction), ends[0] + (np.arange(count) + random.random()) * np.ptp(ends) / count
    across = np.repeat(random.standard_normal((len(unit), (count + 1) // 2)), 2, axis=1)[:, :count]
    across *= (-1) ** np.arange(count)
    return across + unit[:, None] * (scores - unit @ across), special.log_softmax(-(scores**2) / 2)


def unit_vector(direction: Array) -> Array:
    """Return a direction scaled to the length 1. Where it is 0, all coordinates count alike."""
    direction = direction if direction.any() else np.ones(len(direction))
    return np.asarray(direction / np.linalg.norm(direction))


def common_states(system: InspectedSystem, direction: Array, count: int, random: np.random.Generator) -> CommonStates:
    """Return about `count` states for one common coordinate, and more for several.

    Args:
        direction: in which the common coordinates lead to failure.
    """
    direction = direction[: system.common - bool(system.random_field)]
    many = count * (2 if len(direction) > 1 else 1) * (2 if system.random_field else 3) // 3
    points, logs = along(direction, many, _LASTING, random)
    priors = np.array([logs, logs])
    if system.shared_evidence:
        points, priors = _given_evidence(system, points, logs)
    if system.random_field is None:
        return CommonStates(points, None, priors, [])
    edges = (-np.inf, *np.linspace(-_FIELD, _FIELD, count + 3).tolist(), np.inf)
    cells = np.array([special.ndtr(edges[:-1]), special.ndtr(edges[1:])])
    steps = [float(f"{1 - step:.3g}") for step in system.random_field[1]]
    chains: dict[float, Value] = {
        step: np.kron(np.eye(points.shape[1]), _cell_chain(edges, 1 - step)).astype(np.float32) for step in {*steps}
    }
    priors = (priors[..., None] + np.log(cells[1] - cells[0])).reshape(2, -1)
    return CommonStates(
        np.repeat(points, cells.shape[1], axis=1),
        np.tile(cells, points.shape[1]),
        priors,
        [chains[step] for step in steps],
    )


def _given_evidence(system: InspectedSystem, points: Array, logs: Array) -> tuple[Array, Array]:
    """Return the states moved to the posterior of the shared variables. A new structure keeps the prior's own."""
    names, only = tuple(name.removeprefix(coordinate("")) for name in system.shared), np.zeros(1, dtype=np.intp)
    known = EvidenceSet(system.shared_evidence, names, 1, str).posterior(names, system.inputs, only)
    rows = np.array([names.index(name) for name in known.variables], dtype=np.intp)
    moved, log_weight = known.transform(points, rows, np.zeros(len(logs), dtype=np.intp))
    kept = np.isfinite(log_weight)
    moved, updated = moved[:, kept], special.log_softmax((logs + log_weight)[kept])
    if not (system.renews_all or system.replaceable):
        return moved, np.array([updated, updated])
    never = -1e4
    priors = [
        np.pad(updated, (0, len(logs)), constant_values=never),
        np.pad(logs, (len(updated), 0), constant_values=never),
    ]
    return np.hstack([moved, points]), np.array(priors)


@lru_cache(256)
def _cell_chain(edges: tuple[float, ...], correlation: float) -> Array:
    """Return the transition matrix between the cells of a normal score, for that correlation between neighbours.

    A chain on cells forgets where in its cell the score lay, and so loses its correlation too fast. The correlation of
    the scores is therefore raised until the chain's own, its second eigenvalue, is the stated one.
    """
    chances = np.diff(special.ndtr(edges))
    scores = special.ndtri(special.ndtr(edges[:-1])[:, None] + chances[:, None] * (np.arange(200) + 0.5) / 200)

    def chain(raised: float) -> Array:
        below = special.ndtr((np.array(edges) - raised * scores[..., None]) / np.sqrt(1 - raised**2)).mean(axis=1)
        joint = chances[:, None] * np.diff(below, axis=1)
        joint = np.minimum(joint, joint.T)
        return np.asarray(joint / chances[:, None] + np.diag(1 - joint.sum(axis=1) / chances))

    def enough(raised: Array) -> bool:
        return bool(np.sort(np.linalg.eigvals(chain(float(raised))).real)[-2] >= correlation)

    with quiet():
        return chain(float(bisect(enough, np.array(correlation), np.array(1 - 1e-9), 12)[1])).clip(0, 1)
