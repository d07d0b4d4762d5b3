"""This module finds the ways in which a system may fail, as centres for importance sampling.

FORM gives a tangent plane for each element. A centre is the nearest point at which all planes of a set of elements are
passed. It is held as the weights a on the scores, whose covariance is C, and lies at C a.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy  # It loads `sparse` on first use, which spares other studies the wait.
from scipy import special

from riskopt.arrays import Array, Rows, chunks, dot
from riskopt.formula import expression as ex
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment
from riskopt.reliability.form.failure_regions import FailureRegions
from riskopt.reliability.form.hlrf import DesignPoints, form
from riskopt.reliability.lifetime.span import AGE
from riskopt.reliability.limit_state import LimitState, coordinate
from riskopt.reliability.methods import memory
from riskopt.reliability.methods.elementwise.scores import Scores
from riskopt.reliability.methods.elementwise.structure import Structure
from riskopt.reliability.systems.elements import ELEMENT

FAR = 30.0  # This stands for the index of an element that cannot fail.
_NEAR = 1e-3  # No centre lies nearer to the mean than this, so that each keeps its direction.
_REGIONS, _FAINT = 6, 3.0  # So many failure regions of an element count, if their index is within this of the least.
_SETS = 256  # So many sets of elements are drawn where they cannot all be listed.
_SOLVED = 12  # Up to so many planes get their own weights in a centre. More get nearly equal ones.


@immutable
class Centres:
    """This class holds some centres.

    Attributes:
        normals: the weights on the scores for a distance of 1, shape (centres, dimension).
        beta: the distances, which are negative where the mean fails.
        family: numbers the groups of centres that differ only in their elements.
        year: that of each centre, from 0.
    """

    normals: scipy.sparse.csr_array
    beta: Array
    family: Rows
    year: Rows

    @classmethod
    def joined(cls, parts: Sequence[Centres]) -> Centres:
        """Return the centres of all parts, whose families stay apart."""
        offsets = np.cumsum([0, *(part.family.max(initial=-1) + 1 for part in parts)])
        return cls(
            scipy.sparse.csr_array(scipy.sparse.vstack([part.normals for part in parts])),
            np.concatenate([part.beta for part in parts]),
            np.concatenate([part.family + offset for part, offset in zip(parts, offsets, strict=False)]),
            np.concatenate([part.year for part in parts]),
        )

    def take(self, which: Rows) -> Centres:
        """Return some of the centres."""
        return Centres(self.normals[which], self.beta[which], self.family[which], self.year[which])

    @property
    def weights(self) -> scipy.sparse.csr_array:
        """Return the weights on the scores."""
        return scipy.sparse.csr_array(self.normals.multiply(np.maximum(self.beta, _NEAR)[:, None]))


def lengths(scores: Scores, weights: scipy.sparse.csr_array) -> Array:
    """Return the standard deviation of each weighted sum of the scores."""
    parts = chunks(np.arange(weights.shape[0]), 1_000_000 // max(scores.dimension, 1))
    whitened = (scores.transposed(weights[part].toarray().T) for part in parts)
    return np.concatenate([np.sqrt(dot(part, part)) for part in whitened])


@lru_cache(maxsize=64)
def _given_evidence(state: LimitState, updated: tuple[str, ...]) -> LimitState:
    """Return a limit state in which some scores are normal with a mean and a Cholesky factor that are inputs."""
    scores = {
        coordinate(name): sum(
            (ex.symbol(f"factor {i} {j}") * ex.symbol(coordinate(updated[j])) for j in range(i + 1)),
            ex.symbol(f"mean {i}"),
        )
        for i, name in enumerate(updated)
    }
    return LimitState(ex.substitute(state.expression, scores), state.variables, state.count)


def local_moments(scores: Scores, names: Sequence[str], numbers: Rows) -> tuple[Array, Array]:
    """Return the means, shape (elements, names), and the covariances of some lasting variables' scores by element."""
    at = np.array([scores.places[name][0].take(numbers, mode="clip") for name in names]).T
    covariance = np.tile(np.eye(len(names)), (len(numbers), 1, 1))
    for kriging in scores.krigings:
        position = np.full(scores.dimension, len(kriging.moved))
        position[kriging.moved] = np.arange(len(kriging.moved))
        for sign, factor in ((1, kriging.update.factor), (-1, kriging.update.prior)):
            loadings = np.pad(kriging.weights @ factor, ((0, 1), (0, 0)))[position[at]]
            covariance += sign * loadings @ loadings.transpose(0, 2, 1)
    return scores.mean[at, 0], covariance


def _starts(state: LimitState, typical: Assessment) -> DesignPoints:
    """Return the design points of the typical element in the coordinates of a limit state, one for each region."""
    points = typical.element
    beta, alpha = points.beta, points.alpha
    if isinstance(points, FailureRegions):
        further = points.further.points
        apart = np.flatnonzero(((further.alpha * alpha).sum(axis=0) < 0.98) & (further.beta < beta[0] + _FAINT))
        kept = apart[np.argsort(further.beta[apart])][: _REGIONS - 1]
        beta, alpha = np.append(beta, further.beta[kept]), np.hstack([alpha, further.alpha[:, kept]])
    known = dict(zip(typical.surface.limit_state.variables, np.nan_to_num(alpha), strict=True))
    alpha = np.reshape([known.get(name, np.zeros(len(beta))) for name in state.variables], (-1, len(beta)))
    return DesignPoints(beta, np.where(np.isfinite(beta), beta, 0.0) * alpha, alpha, np.ones(len(beta)))


def element_planes(
    structure: Structure, scores: Scores, name: str, typical: Assessment, years: Rows, places: Mapping[str, Rows]
) -> Centres:
    """Return the tangent plane of each element that counts, with a family for each failure region and year.

    Args:
        typical: FORM's design points of this structure's typical element.
        years: those that are wanted, from 0.
        places: for each variable of the limit state, its scores by year and copy. One row may serve all years.
    """
    problem, numbers = structure.problem, structure.numbers
    state = problem.limit_states[name]
    starts = _starts(state, typical)
    updated = tuple(v for v in state.variables if any(v in kriging.update.places for kriging in scores.krigings))
    differ = bool(updated) or ELEMENT in state.expression.symbols
    dated = problem.span is not None and AGE in state.expression.symbols
    shape = len(starts.beta), len(years), len(numbers)
    solved = shape[0], shape[1] if dated else 1, shape[2] if differ else 1
    region, year, element = np.indices(solved).reshape(3, -1)
    inputs = {AGE: years[year] + 1.0, **structure.inputs, ELEMENT: numbers[element].astype(float)}
    if updated:
        mean, covariance = local_moments(scores, updated, numbers)
        factor = np.linalg.cholesky(covariance + 1e-8 * np.eye(len(updated)))[element]
        inputs |= {f"mean {i}": mean[element, i] for i in range(len(updated))}
        inputs |= {f"factor {i} {j}": factor[:, i, j] for i in range(len(updated)) for j in range(i + 1)}
    surface = _given_evidence(state, updated).at(inputs, np.full(len(region), structure.row))
    points = form(replace(surface, coarse=True, corners="accept"), starts.u[:, region])
    found = np.isfinite(points.beta)
    beta = np.clip(np.nan_to_num(np.where(np.isnan(points.beta), starts.beta[region], points.beta), nan=FAR), -FAR, FAR)
    alpha = np.where(found, points.alpha, starts.alpha[:, region])
    if updated:
        at = [state.variables.index(variable) for variable in updated]
        alpha[at] = np.linalg.solve(factor.transpose(0, 2, 1), alpha[at].T[..., None])[..., 0].T
    beta = np.broadcast_to(beta.reshape(solved), shape).copy()
    beta[..., np.isin(numbers, structure.arrangement.lost)] = FAR
    region, year, element = np.indices(shape).reshape(3, -1)
    entries, summed = [(np.zeros(0), *np.zeros((2, 0), np.intp))], memory.summed_coordinates(problem, name)[0]
    for variable, values in zip(state.variables, alpha, strict=True):
        table, values = places[variable], np.broadcast_to(values.reshape(solved), shape).ravel()
        copy, plane = np.minimum(numbers[element], table.shape[1] - 1), np.arange(len(values))
        if coordinate(variable) in summed:  # All draws until that year share the shift.
            draws = np.unique(table[:, 0], return_index=True)[1]
            plane, draw = np.nonzero(draws <= years[year, None])
            entries.append((values[plane] / np.sqrt(np.bincount(plane)[plane]), plane, table[draws[draw], copy[plane]]))
        else:
            entries.append((values, plane, table[np.minimum(years[year], len(table) - 1), copy]))
    values, *where = map(np.concatenate, zip(*entries, strict=True))
    normals = scipy.sparse.csr_array((values, tuple(where)), shape=(beta.size, scores.dimension))
    return Centres(normals, beta.ravel(), region * len(years) + year, years[year])


def weakest_element(planes: Centres, elements: int) -> int:
    """Return the element whose plane is nearest. Of equal ones it is the first."""
    return int(planes.beta.reshape(-1, elements).min(axis=0).round(3).argmin())


def _corners(scores: Scores, planes: Centres, sets: Sequence[Rows]) -> list[Centres]:
    """Return the centres at which all planes of a set are passed. Each entry of `sets` has the shape (sets, planes)."""
    whitened = scores.transposed(planes.normals.toarray().T)
    correlation, found = whitened.T @ whitened, []
    for members in sets:
        among, beta = correlation[members[:, :, None], members[:, None]], np.maximum(planes.beta[members], _NEAR)
        if members.shape[1] > _SOLVED:  # A few elements that are far safer do not lead the rest astray.
            beta = np.minimum(beta, np.median(beta, axis=1, keepdims=True))
        steps = 1 / np.maximum(np.abs(among).sum(axis=2), 1e-9)
        factors = beta * steps
        for _ in range(40 if 1 < members.shape[1] <= _SOLVED else 0):
            factors = np.maximum(factors + steps * (beta - (among @ factors[..., None])[..., 0]), 0)
        distance = np.sqrt(np.maximum(np.einsum("si,sij,sj->s", factors, among, factors), 1e-12))
        sums = scipy.sparse.csr_array(
            ((factors / distance[:, None]).ravel(), (np.arange(members.size) // members.shape[1], members.ravel())),
            shape=(len(members), len(planes.beta)),
        )
        distance = np.where(planes.beta[members].min(axis=1) < FAR, np.minimum(distance, FAR), FAR)
        found.append(
            Centres(sums @ planes.normals, distance, np.zeros(len(members), np.intp), planes.year[members[:, 0]])
        )
    return found


def _subsets(count: int, size: int) -> Rows:
    """Return all subsets of a size, or a fixed random choice of them, shape (sets, size)."""
    if math.comb(count, size) <= _SETS:
        return np.array(list(itertools.combinations(range(count), size)))
    return np.asarray(np.random.default_rng(0).random((_SETS, count)).argsort(axis=1)[:, :size])


def _sets(structure: Structure, beta: Array, staggered: bool) -> list[Rows]:
    """Return the sets of elements that may bring a redundant system down, as one array for each family."""
    arrangement = structure.arrangement
    standing = np.setdiff1d(structure.numbers, arrangement.lost)
    count, least = len(standing), max(arrangement.failures, 1)
    if not count:
        return [structure.numbers[None]]
    if arrangement.layout == "ductile":
        widths = {1, count}
    elif arrangement.sheds:
        widths = {1, 2, 3, count, *(6 * 3**power for power in range(5))}
    else:
        widths = {least, count, *((2 * least, 5 * least) if structure.system.correlation_length else ())}
    sets = [
        standing[
            np.unique(np.linspace(0, count - w, 1 + (count - w) // max(w // 3, 1)).astype(int))[:, None] + np.arange(w)
        ]
        for w in sorted({*widths, *[1] * staggered})
        if w <= count
    ]
    if arrangement.layout == "k-out-of-n" and 1 < least < count:
        sets.append(standing[_subsets(count, least)] if least <= _SOLVED else standing[None])
        if not structure.system.alike:
            weakest = standing[np.argsort(beta[standing].round(3), kind="stable")]
            sets.append(weakest[_subsets(min(count, least + 4 * (least <= _SOLVED)), least)])
    return sets


def of_system(structure: Structure, scores: Scores, planes: Centres, staggered: bool = False) -> Centres:
    """Return the centres for the failure of a system by one limit state, from its `element_planes`.

    Args:
        staggered: whether elements fail in different years, so that a single one may be the last.
    """
    if structure.arrangement.layout in ("one", "series"):
        return planes
    families = (planes.take(np.flatnonzero(planes.family == family)) for family in np.unique(planes.family))
    return Centres.joined(
        [part for own in families for part in _corners(scores, own, _sets(structure, own.beta, staggered))]
    )


def of_cut_set(scores: Scores, members: Sequence[Centres]) -> Centres:
    """Return the centres at which several limit states fail in one year, each in one of its likeliest ways."""
    if len(members) == 1:
        return members[0]
    found, levels = [], np.random.default_rng(0).random((len(members), _SETS))
    levels[:, : _SETS // 2] = levels[0, : _SETS // 2]  # Limit states that share a variable fail at the same place.
    for year in np.unique(members[0].year):
        picked = []
        for member, level in zip(members, levels, strict=True):
            own = np.flatnonzero(member.year == year)
            cumulative = np.cumsum(special.softmax(special.log_ndtr(-member.beta[own]) / 2))
            picked.append(member.take(own[np.minimum(np.searchsorted(cumulative, level), len(own) - 1)]))
        found += _corners(scores, Centres.joined(picked), [np.arange(levels.size).reshape(levels.shape).T])
    return Centres.joined(found)
