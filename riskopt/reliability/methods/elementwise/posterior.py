"""This module gives the posterior of the normal scores that the evidence on one system reads.

A score belongs to a shared variable, or to an own variable in one element. The scores that no evidence reads follow
from these by kriging, in `scores`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy  # It loads `linalg` on first use, which spares other studies the wait.
from scipy import special

from riskopt.arrays import Array, Rows, dot, quiet, slices
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.errors import listed
from riskopt.formula import expression as ex
from riskopt.formula.derivatives import gradient
from riskopt.formula.evaluator import Evaluator, Inputs, evaluate
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable
from riskopt.probability.multinormal import lattice
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.limit_state import coordinate
from riskopt.reliability.methods.elementwise import expectation_propagation as propagation
from riskopt.reliability.methods.elementwise.one_structure import Memo, of_structure
from riskopt.reliability.problem import Problem
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.reliability.updating.evidence import Evidence, related
from riskopt.reliability.updating.posterior import Group, UnusableError

_FEW_SCORES = 10  # Evidence that ties several variables together is mapped as a whole up to so many scores.
_POINTS = 8192  # The mean weight is taken over so many points,
_LEAST_EFFECTIVE_SIZE = 300  # which must be worth so many of equal weight.
_STEEP = 1e7  # The log-likelihood falls with this slope where a fact is broken, which shows the way to where it holds.
_HARDLY, _IMPOSSIBLE = 1e-3, 15.0  # These are a chance that is warned of, and standard deviations that are refused.
_fitted = Memo["Update"](32)


@immutable
class Reading:
    """This class holds one entry of the evidence for one structure.

    Attributes:
        elements: those at which it was seen. An entry on shared variables alone has the one element 0.
        places: for each coordinate that it reads, the position among the group's scores at each of those elements.
    """

    entry: Evidence
    elements: Rows
    places: dict[str, Rows]

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator.of(self.entry.formulas)

    def log_likelihood(self, scores: Inputs, slope: float = np.inf) -> Array:
        """Return it by element and point, for scores in that shape. A broken fact costs `slope` times its margin."""
        values, entry = iter(self._evaluator({ELEMENT: self.elements[:, None], **scores})), self.entry
        logs = sum(-(next(values) ** 2) / 2 for _ in entry.misfits)
        logs = logs + sum(np.where((g := next(values)) > 0, 0.0, slope * g - 1e3) for _ in entry.margins)
        logs = logs + sum(np.log(np.clip(next(values), 1e-300, 1)) for _ in entry.chances)
        return np.asarray(np.nan_to_num(logs, nan=-1e200, neginf=-1e200))


@immutable
class Update:
    """This class maps standard normal points to weighted points of the posterior of one group of scores.

    Attributes:
        places: for each variable, its elements and their positions among the scores. A shared one has the element 0.
        prior: the Cholesky factor of the scores' prior covariance.
        mean, factor: give the normal distribution `mean + factor @ w`, which is near the posterior.
    """

    readings: Sequence[Reading]
    places: dict[str, tuple[Rows, Rows]]
    prior: Array
    mean: Array
    factor: Array

    def __call__(self, w: Array) -> tuple[Array, Array]:
        """Return the scores at points (columns), and the logarithms of weights whose mean is 1."""
        raise NotImplementedError

    def scores(self, w: Array) -> Array:
        """Return the scores without their weights."""
        return self(w)[0]

    def warnings(self) -> list[Diagnostic]:
        """Return a diagnostic if the model can hardly explain the evidence."""
        raise NotImplementedError


@immutable
class WholeMap(Update):
    """This update has few scores, and takes the transport map that evidence has in any other problem."""

    group: Group

    def __call__(self, w: Array) -> tuple[Array, Array]:
        with quiet():
            whitened, log_weight = self.group(w, np.zeros(w.shape[1], dtype=np.intp))
        return self.prior @ whitened, log_weight

    def warnings(self) -> list[Diagnostic]:
        return self.group.warnings()


@immutable
class SiteMaps(Update):
    """This update has any number of scores. It maps the combination that each site reads onto its own marginal.

    Attributes:
        directions: the combination of each mapped site, shape (sites, scores).
        pivots: the score that moves it, which no other mapped site reads.
        quantiles: the table of its marginal.
        surprise: that of the site which fits the others least, in standard deviations, and its element.
    """

    directions: Array
    pivots: Rows
    quantiles: Array
    surprise: tuple[float, int]
    log_mean_weight: float = 0.0

    @cached_property
    def combinations(self) -> tuple[Array, Array, Array]:
        """Return the mean and the standard deviation of each site's combination, and its standard score's loadings."""
        loadings = self.directions @ self.factor
        std = np.linalg.norm(loadings, axis=1, keepdims=True)
        return (self.directions @ self.mean)[:, None], std, loadings / std

    def _mapped(self, w: Array) -> tuple[Array, Array]:
        (mean, std, loadings), sites = self.combinations, np.arange(len(self.pivots))
        standard, scores = loadings @ w, self.mean[:, None] + self.factor @ w
        values, slopes = propagation.quantile_at(self.quantiles, sites[:, None], standard)
        scores[self.pivots] += (values - mean - std * standard) / self.directions[sites, self.pivots, None]
        return scores, slopes / std

    def scores(self, w: Array) -> Array:
        return self._mapped(w)[0]

    def __call__(self, w: Array) -> tuple[Array, Array]:
        with quiet():
            scores, slopes = self._mapped(w)
            whitened = scipy.linalg.solve_triangular(self.prior, scores, lower=True, check_finite=False)
            logs = np.log(slopes).sum(axis=0) + (dot(w, w) - dot(whitened, whitened)) / 2 - self.log_mean_weight
            for reading in self.readings:
                logs += reading.log_likelihood({u: scores[at] for u, at in reading.places.items()}).sum(axis=0)
        return scores, np.nan_to_num(logs, nan=-np.inf)

    def warnings(self) -> list[Diagnostic]:
        deviations, element = self.surprise
        chance = 2 * special.ndtr(-deviations) * max(len(self.pivots), 1)
        odd = (
            "The model can hardly explain {name} at element {element}: it gives the like a chance of {chance:.1g}. "
            "The result then rests on the tails of the distributions. Check the values, their units, 'error' and the "
            "correlation between the elements."
        )
        found = diagnostic(odd, name=_words(self.readings), element=element + 1, chance=chance)
        return [found] * bool(chance < _HARDLY)


def updates(problem: Problem, row: int, inputs: Inputs) -> list[Update]:
    """Return the posterior of one structure, as groups of scores that are independent of one another.

    Raises:
        UnusableError: the evidence is impossible, or gives no sound posterior.
    """
    system = problem.system
    if problem.evidence is None:
        return []
    assert system is not None
    found = []
    for variables, entries in related(problem.evidence.entries, list(problem.variables)).items():
        own = [entry.with_formulas(lambda formula: of_structure(formula, row, inputs)) for entry in entries]
        key = fingerprint([own, [(v, system.correlation(v, row)) for v in variables if v in system.independent]])
        found.append(_fitted.get(key, lambda own=own, variables=variables: _update(problem, row, variables, own)))  # type: ignore[misc]
    return found


def _words(readings: Sequence[Reading]) -> str:
    return "the evidence " + listed(f"'{reading.entry.name}'" for reading in readings)


def _update(problem: Problem, row: int, variables: tuple[str, ...], entries: Sequence[Evidence]) -> Update:
    system = problem.system
    assert system is not None
    numbers, first = np.arange(system.elements[row]), np.zeros(1, dtype=np.intp)
    seen = [first if e.seen is None else np.flatnonzero(evaluate(e.seen, {ELEMENT: numbers})) for e in entries]
    places, blocks, count = {}, [], 0
    for name in variables:
        elements, covariance = first, np.ones((1, 1))
        if name in system.independent:
            reading = [at for entry, at in zip(entries, seen, strict=True) if coordinate(name) in entry.symbols]
            elements = np.unique(np.concatenate(reading))
            covariance = system.correlation_matrix(name, row, elements)[elements]
        places[name], count = (elements, count + np.arange(len(elements))), count + len(elements)
        blocks.append(np.linalg.cholesky(covariance + 1e-12 * np.eye(len(elements))))
    readings = [
        Reading(
            entry,
            at,
            {
                coordinate(name): positions[np.searchsorted(elements, at * (name in system.independent))]
                for name, (elements, positions) in places.items()
                if coordinate(name) in entry.symbols
            },
        )
        for entry, at in zip(entries, seen, strict=True)
    ]
    prior = Update(readings, places, scipy.linalg.block_diag(*blocks), np.zeros(count), np.eye(count))
    own = {coordinate(name) for name in variables if name in system.independent}
    with quiet():
        if not own or (len(variables) > 1 and count <= _FEW_SCORES):
            return _whole_map(prior, problem.describe(row))
        return _site_maps(prior, own)


def whitened_entries(update: Update, names: Sequence[str]) -> tuple[Evidence, ...]:
    """Return the evidence as formulas of independent standard normal variables of these names, one for each score."""
    scores = [combination(weights, names) for weights in update.prior]
    entries = []
    for reading in update.readings:
        parts = []
        for site, element in enumerate(reading.elements):
            values = {ELEMENT: ex.constant(element), **{u: scores[at[site]] for u, at in reading.places.items()}}
            parts.append(reading.entry.with_formulas(lambda formula, values=values: ex.substitute(formula, values)))  # type: ignore[misc]
        sorts = (sum((getattr(part, sort) for part in parts), ()) for sort in ("misfits", "margins", "chances"))
        entries.append(Evidence(reading.entry.name, *sorts))  # type: ignore[arg-type]
    return tuple(entries)


def combination(weights: Array, names: Sequence[str]) -> Expr:
    """Return the sum of the coordinates of some names, each with its weight or with its weights by structure."""
    terms = (
        ex.constant(weight) * ex.symbol(coordinate(n)) for weight, n in zip(weights, names, strict=True) if weight.any()
    )
    return sum(terms, ex.constant(0))


def _whole_map(prior: Update, structure: str) -> WholeMap:
    names = tuple(f"score {place}" for place in range(len(prior.mean)))
    group = Group.fit(names, whitened_entries(prior, names), {}, np.zeros(1, dtype=np.intp), lambda _: structure)
    update = WholeMap(**vars(prior), group=group)
    w = special.ndtri(lattice(1024, len(names)))
    scores, logs = update(w)
    root = np.sqrt(special.softmax(logs / 2))  # Uneven weights count in part, since the map itself is wanted.
    terms = np.vstack([np.ones(w.shape[1]), w]) * root
    fitted = np.linalg.lstsq(terms.T, np.nan_to_num(scores * root).T, rcond=None)[0]
    return replace(update, mean=fitted[0], factor=fitted[1:].T)


class _Sites:
    """This class finds the combination of scores that the evidence reads at each element, and its likelihood.

    Entries that read the same variables at one element make one site, with the direction of the first.
    """

    def __init__(self, prior: Update, own: set[str]) -> None:
        self.readings, self.size, self.own = prior.readings, len(prior.mean), own
        keys = [
            np.column_stack([r.elements, np.full(len(r.elements), self._sort(number))])
            for number, r in enumerate(self.readings)
        ]
        distinct, which = np.unique(np.vstack(keys), axis=0, return_inverse=True)
        self.elements, self.of_reading = distinct[:, 0], np.split(which, np.cumsum([len(key) for key in keys])[:-1])
        self.gradients = [Evaluator.of(gradient(r.entry.formulas[0], list(r.places))) for r in self.readings]
        self.is_own = np.zeros(self.size, dtype=bool)
        for reading in self.readings:
            for name in own & reading.places.keys():
                self.is_own[reading.places[name]] = True

    def _sort(self, number: int) -> int:
        """Return what is equal for the entries that share their sites, which are those of one and the same variable."""
        read = self.readings[number].places.keys()
        return (
            next(n for n, other in enumerate(self.readings) if other.places.keys() == read)
            if len(read) == 1
            else number
        )

    def pivots(self, directions: Array) -> Rows:
        """Return the score that moves each site, which is the weightiest of its element's own."""
        return np.asarray((np.abs(directions) * np.where(self.is_own, 1, 1e-6)).argmax(axis=1))

    def __call__(self, mean: Array) -> tuple[Array, propagation.LogLikelihood]:
        directions = np.zeros((len(self.elements), self.size))
        for reading, sites, evaluator in zip(self.readings, self.of_reading, self.gradients, strict=True):
            slopes = evaluator({ELEMENT: reading.elements, **{u: mean[at] for u, at in reading.places.items()}})
            for slope, at in zip(slopes, reading.places.values(), strict=True):
                directions[sites, at] = 1.0 if len(slopes) == 1 else np.nan_to_num(slope) + 1e-100
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        pivots = self.pivots(directions)

        def log_likelihood(values: Array) -> Array:
            moves = (values - (directions @ mean)[:, None]) / directions[np.arange(len(pivots)), pivots, None]
            logs = np.zeros(values.shape)
            for reading, sites in zip(self.readings, self.of_reading, strict=True):
                places = reading.places.items()
                scores = {u: mean[at, None] + moves[sites] * (at == pivots[sites])[:, None] for u, at in places}
                logs[sites] += reading.log_likelihood(scores, _STEEP)
            return logs

        return directions, log_likelihood


def _site_maps(prior: Update, own: set[str]) -> SiteMaps:
    sites, words, name = _Sites(prior, own), _words(prior.readings), prior.readings[-1].entry.name
    fit = propagation.fit(prior.prior, sites)
    worst = int(np.nan_to_num(fit.marginals.surprise, nan=np.inf).argmax())
    surprise, element = float(fit.marginals.surprise[worst]), int(sites.elements[worst])
    if not surprise < _IMPOSSIBLE:
        message = f"By this model {words} is impossible at element {element + 1}. Check its values, units and signs"
        raise UnusableError(f"{message}, or widen the distributions or 'error'.", name)
    pivots = sites.pivots(fit.directions)
    mapped = np.flatnonzero(np.count_nonzero(fit.directions[:, pivots], axis=0) == 1)
    update = SiteMaps(
        **vars(replace(prior, mean=fit.mean, factor=fit.factor)),
        directions=fit.directions[mapped],
        pivots=pivots[mapped],
        quantiles=fit.marginals.quantiles()[mapped],
        surprise=(surprise, element),
    )
    random, count = np.random.default_rng(0), len(fit.mean)
    parts = slices(_POINTS, 500_000 // count)
    logs = np.concatenate([update(random.standard_normal((count, p.stop - p.start)))[1] for p in parts])
    total = special.logsumexp(logs)
    if not np.exp(2 * total - special.logsumexp(2 * logs)) > _LEAST_EFFECTIVE_SIZE or total < -1e100:
        raise UnusableError(
            f"No sound update by {words} was found: it confines several variables of many elements at once, or has "
            "separate explanations. Let each entry read one variable of an element, or raise 'error'.",
            name,
        )
    return replace(update, log_mean_weight=float(total - np.log(_POINTS)))
