"""This module tells what a report shows of one system: each element's index, the fields, and the loss of an element.

Each function takes a problem, the sizes and other inputs of one of its structures, and that structure's row.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from riskopt.arrays import Array, Rows, quiet
from riskopt.errors import AnalysisError
from riskopt.formula import expression as ex
from riskopt.formula.evaluator import Inputs, evaluate
from riskopt.formula.expression import Expr, Operation
from riskopt.immutable import immutable
from riskopt.probability.multinormal import lattice
from riskopt.reliability.evidence_set import EvidenceSet
from riskopt.reliability.fingerprint import fingerprint
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import LimitState, coordinate
from riskopt.reliability.methods.design_points import Form
from riskopt.reliability.methods.elementwise.expectation_propagation import quantile_at
from riskopt.reliability.methods.elementwise.one_structure import of_structure
from riskopt.reliability.methods.elementwise.posterior import SiteMaps, combination, whitened_entries
from riskopt.reliability.methods.elementwise.scores import Kriging, Scores
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.problem import Problem, RandomVariable
from riskopt.reliability.solver import Solver
from riskopt.reliability.systems.elements import ELEMENT
from riskopt.reliability.updating.evidence import Evidence

_NEAREST_SITES = 2  # An element takes the skew of so many sites. Along one field, the others do not reach it.
_POINTS = 1024  # The fractiles of a formula are taken over so many points.


def _scores(problem: Problem, inputs: Inputs, row: int, names: Sequence[str]) -> Scores:
    system = problem.system
    assert system is not None
    ends = np.cumsum([0, *(int(system.elements[row]) if name in system.independent else 1 for name in names)])
    blocks = [(name, np.arange(*ends[place : place + 2])[None]) for place, name in enumerate(names)]
    return Scores(problem, row, inputs, blocks, int(ends[-1]))


def score_covariance(problem: Problem, inputs: Inputs, row: int, variable: str | Mapping[str, float]) -> Array:
    """Return the covariance of an own variable's normal scores given the evidence, shape (elements, elements).

    For several variables, each with a weight, it is that of their weighted sum.
    """
    weights = {variable: 1.0} if isinstance(variable, str) else variable
    scores = _scores(problem, inputs, row, list(weights))
    count = scores.places[next(iter(weights))].size
    parts = [w * np.eye(scores.dimension, count, -k * count) for k, w in enumerate(weights.values())]
    whitened = scores.transposed(np.sum(parts, axis=0))
    return np.asarray(whitened.T @ whitened)


@immutable
class _OneByOne:
    """This class holds the elements of one structure as a batch, each with the few variables that it needs.

    Attributes:
        scores: the formula of each score that the evidence changes.
        variables: the names of the batch's variables.
        evidence: what is still to be applied to those.
    """

    inputs: Inputs
    row: int
    count: int
    scores: Mapping[str, Expr]
    variables: tuple[str, ...]
    evidence: EvidenceSet | None

    @classmethod
    def of(cls, problem: Problem, inputs: Inputs, row: int, formulas: Sequence[Expr]) -> _OneByOne:
        assert problem.system is not None
        read = [name for name in problem.variables if any(coordinate(name) in formula.symbols for formula in formulas)]
        count = 1 if problem.system.alike else int(problem.system.elements[row])
        joint, scores, entries, variables = (
            _scores(problem, inputs, row, read),
            dict[str, Expr](),
            list[Evidence](),
            list(read),
        )
        for number, kriging in enumerate(joint.krigings):
            own = [name for name in read if name in kriging.update.places]
            at = np.array([joint.places[name][0].take(np.arange(count), mode="clip") for name in own])
            weights = kriging.weights[np.argsort(kriging.moved)[np.searchsorted(np.sort(kriging.moved), at)]]
            rest = np.maximum(1 - ((weights @ kriging.update.prior) ** 2).sum(axis=2), 0)
            if isinstance(kriging.update, SiteMaps):
                names = [f"site {number}.{site}" for site in range(min(_NEAREST_SITES, len(kriging.update.pivots)))]
                scores |= _near_sites(kriging.update, own, names, weights, rest)
            else:
                names = [f"score {number}.{place}" for place in range(len(kriging.seen))]
                scores |= _kriged(kriging, own, names, weights, rest)
                entries += whitened_entries(kriging.update, names)
            variables += names
        evidence = EvidenceSet(tuple(entries), tuple(variables), count, str) if entries else None
        return cls(inputs, row, count, scores, tuple(variables), evidence)

    def __call__(self, formula: Expr) -> Expr:
        """Return a formula of the structure as one of the batch."""
        own = of_structure(formula, self.row, self.inputs)
        return ex.substitute(own, {ELEMENT: ex.constant(np.arange(self.count)), **self.scores})


def _kriged(kriging: Kriging, own: list[str], names: list[str], weights: Array, rest: Array) -> dict[str, Expr]:
    """Return each score as the part that follows from the scores that were read, and an independent rest."""
    return {
        coordinate(name): combination(
            np.vstack([(weights[place] @ kriging.update.prior).T, np.sqrt(rest[place]) * (rest[place] > 1e-9)]),
            [*names, name],
        )
        for place, name in enumerate(own)
    }


def _near_sites(update: SiteMaps, own: list[str], names: list[str], weights: Array, rest: Array) -> dict[str, Expr]:
    """Return each score as its normal fit, and what the maps of the nearest sites add to that."""
    mean, std, loadings = update.combinations
    gains = weights[..., update.pivots] / update.directions[np.arange(len(update.pivots)), update.pivots]
    near = np.argsort(-(np.abs(gains).sum(axis=0) * std.T), axis=1)[:, : len(names)]
    rows = np.concatenate([(weights @ update.factor).swapaxes(0, 1), loadings[near]], axis=1)
    diagonal = np.pad(rest.T, ((0, 0), (0, len(names)))) + 1e-10
    factor = np.linalg.cholesky(rows @ rows.swapaxes(1, 2) + diagonal[..., None] * np.eye(rows.shape[1]))
    normal = [combination(row, [*own, *names]) for row in factor.transpose(1, 2, 0)]

    def look_up(part: int, site: Array, score: Array) -> Array:
        return quantile_at(update.quantiles, np.asarray(site, dtype=np.intp), score)[part]

    name, none = f"marginal {fingerprint(update.quantiles).hex()}", lambda *_: 0.0
    slope = Operation(f"slope of {name}", partial(look_up, 1), (none, none), monotone=False)
    mapped = Operation(name, partial(look_up, 0), (none, lambda _, site, score: slope(site, score)), monotone=False)
    scores = {}
    for place, variable in enumerate(own):
        score = ex.constant(weights[place] @ update.mean) + normal[place]
        for site, standard in zip(near.T, normal[len(own) :], strict=True):
            skew = (
                mapped(ex.constant(site), standard) - ex.constant(mean[site, 0]) - ex.constant(std[site, 0]) * standard
            )
            score = score + ex.constant(gains[place, np.arange(len(site)), site]) * skew
        scores[coordinate(variable)] = score
    return scores


def element_indices(problem: Problem, inputs: Inputs, row: int) -> Array:
    """Return the index of each element by itself, given all the evidence and over the span, shape (elements,).

    It is the least of the element's limit states, or that of their cut sets. An element that cannot fail has infinity.
    """
    system, span = problem.system, problem.span
    assert system is not None
    single = _OneByOne.of(problem, inputs, row, [state.expression for state in problem.limit_states.values()])
    rows = np.full(single.count, row)
    batch = Problem(
        single.count,
        {name: RandomVariable(ex.symbol(coordinate(name)), ex.constant(0)) for name in single.variables},
        {n: LimitState(single(s.expression), single.variables, single.count) for n, s in problem.limit_states.items()},
        lambda element: f"element {element + 1} of {problem.describe(row)}",
        cut_sets=problem.cut_sets,
        rates={name: single(rate) for name, rate in problem.rates.items()},
        span=span
        and replace(span, age=span.age[rows], periods={n: p[rows] for n, p in span.periods.items()}, discounts={}),
        evidence=single.evidence,
    )
    solver = Solver(batch, Form(corners="accept"), Integration())
    return np.broadcast_to(solver.combined(solver.attempt_all({})).beta, int(system.elements[row])).copy()


def element_fractiles(problem: Problem, inputs: Inputs, row: int, formula: Expr, probabilities: Array) -> Array:
    """Return some fractiles of a formula in each element given the evidence, shape (probabilities, elements).

    The formula reads the age as that of the span's typical year.
    """
    assert problem.system is not None
    single = _OneByOne.of(
        problem, {**inputs, **({AGE: problem.span.typical_age[row]} if problem.span else {})}, row, [formula]
    )
    points, logs = special.ndtri(lattice(_POINTS, max(len(single.variables), 1))), np.zeros(_POINTS)
    if single.evidence:
        known = single.evidence.posterior(single.variables, {}, np.zeros(1, dtype=np.intp))
        rows = np.array([single.variables.index(name) for name in known.variables])
        points, logs = known.transform(points, rows, np.zeros(_POINTS, dtype=np.intp))
    values = evaluate(single(formula), dict(zip(map(coordinate, single.variables), points[..., None], strict=False)))
    values = np.broadcast_to(values, (_POINTS, int(problem.system.elements[row])))
    weights = np.broadcast_to(special.softmax(logs)[:, None], values.shape)
    with quiet():
        return np.asarray(np.quantile(values, probabilities, axis=0, weights=weights, method="inverted_cdf"))


def without_element(solver: Solver, element: int) -> Solver:
    """Return a solver for the same system after the sudden loss of an element, counted from 0.

    Raises:
        AnalysisError: the system is ductile, and its limit states do not say which load the element leaves behind.
    """
    problem, system = solver.problem, solver.problem.system
    assert system is not None
    if system.layout == "ductile" and (whole := problem.limit_states.keys() - system.parts.keys()):
        raise AnalysisError(
            f"The others take over the load of a lost element, so write '{min(whole)}' as '{{capacity: R, load: S}}'."
        )
    damaged = replace(problem, system=replace(system, lost=(*system.lost, element)))
    method = solver.method if isinstance(solver.method, Integration) else Integration()
    return Solver(damaged, replace(solver.form, curvature="none", corners="accept"), method)


@immutable
class SharedPosterior:
    """This class holds the posterior of the shared variables, with the members of `Posterior` that describe it."""

    scores: Scores
    variables: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, inputs: Inputs, row: int) -> SharedPosterior:
        """Return that of one structure."""
        assert problem.system is not None
        shared = [name for name in problem.variables if name not in problem.system.independent]
        scores = _scores(problem, inputs, row, shared)
        return cls(scores, tuple(v for v in shared if any(v in kriging.update.places for kriging in scores.krigings)))

    def transform(self, points: Array, rows: Rows, owner: Rows) -> tuple[Array, Array]:
        """Return the points with weighted draws of `variables` in these rows, and the logarithms of the weights."""
        images, logs, random = np.array(points), np.zeros(len(owner)), np.random.default_rng(0)
        for update in (kriging.update for kriging in self.scores.krigings):
            scores, log_weight = update(random.standard_normal((len(update.mean), len(owner))))
            logs += log_weight
            for row, name in zip(rows, self.variables, strict=True):
                images[row] = scores[update.places[name][1][0]] if name in update.places else images[row]
        return images, logs
