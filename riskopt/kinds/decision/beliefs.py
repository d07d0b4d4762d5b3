"""This module applies Bayes's rule to the worlds of each stage, given the limit states that were observed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array, quiet
from riskopt.immutable import immutable
from riskopt.kinds.decision.model import Decision
from riskopt.kinds.decision.observations import describe
from riskopt.kinds.decision.path_samples import PathSamples
from riskopt.kinds.decision.stages import amounts
from riskopt.kinds.decision.stages.nature import Observed, Worlds
from riskopt.kinds.decision.stages.unfolding import Classes, Stage
from riskopt.kinds.decision.stages.written import Written

_NEVER = 1e-60  # A smaller probability given a reading only stands for one that no point of a sample has shown.
LogChance = Callable[[Observed, Written], float]
"""Such a function gives the log probability of the last outcome given those before it, or NaN if they cannot occur."""


@immutable
class Beliefs:
    """This class holds the posterior probability of a stage's worlds, and that of each of its ways in each world."""

    belief: Array  # This is the probability of each world.
    likelihoods: Array  # These are by way and world.

    @property
    def chances(self) -> Array:
        return np.minimum(self.likelihoods @ self.belief, 1.0)


def tables(decision: Decision, log_chance: LogChance, samples: PathSamples) -> dict[int, Beliefs]:
    """Return the beliefs by node, for the stages whose probabilities are computed."""
    found, ruled_out = {}, set[Stage | None]()
    for node, stage in enumerate(decision.stages):
        if stage.worlds:
            likelihoods = _likelihoods(decision, stage, log_chance, samples)
            shares = belief(stage.worlds, stage.read, stage.written, log_chance, samples) * ~np.isnan(likelihoods[0])
            if shares.sum() > 0:
                found[node] = Beliefs(shares / shares.sum(), np.nan_to_num(likelihoods))
            elif stage in ruled_out:  # Nothing depends on these numbers.
                worlds = tuple(world._replace(observed=()) for world in stage.worlds)
                unseen = _likelihoods(decision, replace(stage, worlds=worlds), log_chance, samples)
                found[node] = Beliefs(np.full(len(worlds), 1 / len(worlds)), unseen)
            else:
                raise stage.written.error(
                    f"This node follows an observation of probability 0 ({describe(stage.worlds[0].observed)}). "
                    "Check those limit states, or end that branch."
                )
        # An observation may rule out a state of nature. What follows that state is no fault of the study.
        if stage in ruled_out:
            ruled_out.update(way.following for way in stage.ways)
        elif stage.worlds and (len(stage.worlds) > 1 or stage.read or not stage.exposed):
            ruled_out.update(way.following for way, p in zip(stage.ways, found[node].chances, strict=True) if not p)
    return found


def belief(worlds: Worlds, read: Classes, node: Written, log_chance: LogChance, samples: PathSamples) -> Array:
    """Return the posterior probability of each world. All are 0 if none is possible."""
    if len(worlds) == 1:
        return np.ones(1)
    with quiet():
        logs = np.log([world.weight for world in worlds])
        for index, world in enumerate(worlds):
            for length in range(1, len(world.observed) + 1):
                if logs[index] > -np.inf:
                    logs[index] += log_chance(world.observed[:length], node)
            if read and logs[index] > -np.inf:
                logs[index] += np.log(samples.likelihood(world, read, node))
        shares = np.nan_to_num(np.exp(logs - np.nanmax(logs, initial=-np.inf)))
    return np.asarray(shares / (shares.sum() or 1.0))


def _likelihoods(decision: Decision, stage: Stage, log_chance: LogChance, samples: PathSamples) -> Array:
    node, worlds = stage.written, stage.worlds
    if stage.exposed:
        outcomes = [[world.seeing(node.name, way.label == "fails") for world in worlds] for way in stage.ways]
        chances = np.exp([[log_chance(world.observed, node) for world in row] for row in outcomes])
        if not stage.read:
            return chances
        # By Bayes's rule, each outcome is weighted by how likely it makes the readings.
        chances *= [[samples.likelihood(world, stage.read, node) for world in row] for row in outcomes]
        return _shares(chances)
    if node.kind == "reading":
        reading = [amounts.with_reading(node, world) for world in worlds]
        return _shares(
            np.array([[samples.likelihood(world, way.read, node) for world in reading] for way in stage.ways])
        )
    if node.given is None:
        return np.array([[float(world.state(node.name) == way.label) for world in worlds] for way in stage.ways])
    states = list(decision.written.first[node.given].branches)
    return np.array([way.likelihood for way in stage.ways])[
        :, [states.index(w.state(node.given) or "") for w in worlds]
    ]


def _shares(table: Array) -> Array:
    """Return a table by way and world, scaled so that the ways of each world sum to 1."""
    shares = table / table.sum(axis=0)
    return np.where(shares < _NEVER, 0.0, shares)
