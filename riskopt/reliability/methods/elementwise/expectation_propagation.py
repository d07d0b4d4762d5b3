"""This module fits a posterior to many pieces of evidence, of which each reads one combination of normal scores.

Expectation propagation (Minka 2001) gives a normal distribution with nearly the posterior's means and covariances. Each
combination is then mapped onto its own skewed or truncated marginal, and weights make up for what still differs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, bisect
from riskopt.immutable import immutable

_CELLS = 512  # A marginal is tabulated in so many cells,
_DEPTH = 40.0  # as far as its log-density stays within this of its peak.
_REACH, _NODES = 8.0, 257  # A map has so many nodes, up to this many standard deviations on either side.
_SWEEPS, _DAMPING, _SETTLED = 60, 0.7, 2e-3

LogLikelihood = Callable[[Array], Array]
"""Such a function takes values of the combinations, shape (sites, values), and returns their log-likelihoods."""


@immutable
class Marginals:
    """This class holds for each site its prior given all other sites, times its own likelihood.

    Attributes:
        edges: those of the cells, shape (sites, cells + 1).
        masses: the probability of each cell, shape (sites, cells).
        surprise: how many standard deviations the other sites leave between their mean and this site's evidence.
    """

    edges: Array
    masses: Array
    surprise: Array

    @classmethod
    def of(cls, mean: Array, std: Array, log_likelihood: LogLikelihood) -> Marginals:
        """Tabulate the products of normal densities and likelihoods, each where its mass lies."""

        def log_density(values: Array) -> Array:
            return log_likelihood(values) - ((values - mean[:, None]) / std[:, None]) ** 2 / 2

        sites, ends = np.arange(len(mean))[:, None], mean[:, None] + 30 * std[:, None] * [-1, 1]
        for _ in range(3):  # A precise reading is a narrow peak, so the grid closes in on it.
            grid = np.linspace(ends[:, 0], ends[:, 1], 97, axis=1)
            logs = log_density(grid)
            floor = logs.max(axis=1, keepdims=True) - _DEPTH
            inner = np.column_stack([(logs >= floor).argmax(axis=1), 96 - (logs >= floor)[:, ::-1].argmax(axis=1)])
            ends = grid[sites, np.clip(np.add(inner, [-1, 1]), 0, 96)]
        ends = bisect(lambda values: log_density(values) >= floor, ends, grid[sites, inner], 14)[1]
        edges = np.linspace(ends[:, 0], ends[:, 1], _CELLS + 1, axis=1)
        logs = log_density((edges[:, 1:] + edges[:, :-1]) / 2)
        peak = logs.max(axis=1, keepdims=True)
        masses = np.exp(logs - peak) + 1e-30
        return cls(edges, masses / masses.sum(axis=1, keepdims=True), np.sqrt(np.maximum(-2 * peak[:, 0], 0)))

    def moments(self) -> tuple[Array, Array]:
        """Return the mean and the variance of each site."""
        middles = (self.edges[:, 1:] + self.edges[:, :-1]) / 2
        mean = (self.masses * middles).sum(axis=1)
        return mean, np.maximum((self.masses * (middles - mean[:, None]) ** 2).sum(axis=1), 1e-14)

    def quantiles(self) -> Array:
        """Return each site's values at evenly spaced normal scores, shape (sites, nodes)."""
        below, above = (np.cumsum(masses, axis=1)[:, :-1] for masses in (self.masses, self.masses[:, ::-1]))
        scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above[:, ::-1]))
        scores = np.pad(np.clip(scores, -19, 19), ((0, 0), (1, 1)), constant_values=((0, 0), (-20, 20)))
        nodes, offsets = np.linspace(-_REACH, _REACH, _NODES), 50 * np.arange(len(scores))[:, None]
        values = np.interp(nodes + offsets, (scores + offsets).ravel(), self.edges.ravel())
        # In the cell at either end the density is even, which a line through the scores would not give.
        width = self.edges[:, 1:2] - self.edges[:, :1]
        first = self.edges[:, :1] + width * special.ndtr(nodes) / self.masses[:, :1]
        last = self.edges[:, -1:] - width * special.ndtr(-nodes) / self.masses[:, -1:]
        return np.where(nodes < scores[:, 1:2], first, np.where(nodes > scores[:, -2:-1], last, values))


def quantile_at(quantiles: Array, sites: Rows, scores: Array) -> tuple[Array, Array]:
    """Return the values at some normal scores from a table of `Marginals.quantiles`, and their slopes."""
    step = 2 * _REACH / (_NODES - 1)
    position = (scores + _REACH) / step
    cell = np.clip(np.nan_to_num(position), 0, _NODES - 2).astype(np.intp)
    low = quantiles.take(flat := cell + sites * _NODES)
    rise = quantiles.take(flat + 1) - low
    return low + (position - cell) * rise, rise / step


@immutable
class NormalFit:
    """This class holds a normal distribution that stands for the posterior.

    Attributes:
        mean, factor: the scores are `mean + factor @ w` with standard normal w.
        directions: the combination that each site reads, shape (sites, scores).
        marginals: those of the combinations.
    """

    mean: Array
    factor: Array
    directions: Array
    marginals: Marginals


def fit(prior: Array, sites_at: Callable[[Array], tuple[Array, LogLikelihood]]) -> NormalFit:
    """Return the normal distribution whose moments agree with each site's marginal. All sites are updated at once.

    Args:
        prior: the Cholesky factor of the scores' covariance. Their mean is 0.
        sites_at: takes the posterior's mean so far, and gives the sites' directions and their likelihood along them.
    """
    mean = np.zeros(len(prior))
    precision, information = np.zeros((2, len(sites_at(mean)[0])))
    change = np.inf
    for sweep in range(_SWEEPS):
        directions, log_likelihood = sites_at(mean)
        whitened = directions @ prior
        root = np.linalg.inv(np.linalg.cholesky(np.eye(len(prior)) + (whitened.T * precision) @ whitened)).T
        factor, loadings = prior @ root, whitened @ root
        mean = factor @ (loadings.T @ information)
        centre, variance = directions @ mean, (loadings**2).sum(axis=1)
        others = np.maximum(1 / variance - precision, 1e-3)
        pull = centre / variance - information
        marginals = Marginals.of(pull / others, others**-0.5, log_likelihood)
        wanted, spread = marginals.moments()
        own = np.maximum(1 / spread - others, 0.0)
        last, change = change, np.abs((wanted - centre) / np.sqrt(spread)).max()
        if max(change, last, np.abs((own - precision) * variance).max()) < _SETTLED:
            break
        step = _DAMPING if sweep else 1.0
        precision += step * (own - precision)
        information += step * (wanted * (own + others) - pull - information)
    return NormalFit(mean, factor, directions, marginals)
