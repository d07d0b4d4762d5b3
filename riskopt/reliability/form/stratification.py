"""This module runs FORM where variables are discrete or sometimes absent, by the theorem of total probability.

The coordinate of such a variable is cut into strata, in each of which the variable is constant or continuous. FORM runs
once for each combination of strata, and each result is weighted by the probability of its combination.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt.arrays import Array, dot, quiet, spread
from riskopt.formula.evaluator import take_inputs
from riskopt.immutable import immutable
from riskopt.probability.mixtures import FAR, mass, within
from riskopt.reliability.form.failure_regions import FailureRegions
from riskopt.reliability.form.hlrf import DesignPoints, form
from riskopt.reliability.form.multistart import LocalDesignPoints, all_design_points, nearest_design_points
from riskopt.reliability.limit_state import NEGLIGIBLE_MASS, Surface
from riskopt.tolerances import UNDERFLOW_INDEX

DesignPointSearch = Callable[[Surface, Array | None], DesignPoints]
"""A search takes a surface and an optional start, as `form` does, and returns the design points."""

_SAMPLED_SHARE = 1e-3  # A combination with more than this share of the probability gets a centre for sampling.
_CERTAIN = 1e-12  # A combination counts as certain if all others together are less likely than this.
_INSET = 1e-7  # A stratum is narrowed by this much, since at its very border it could not be proved unable to fail.


@immutable
class _Combinations:
    """This class holds every combination of strata for every structure.

    Attributes:
        surface: The limit state given the combination, with one column for each combination and structure.
        weight: The probability of the combination, shape (combinations, structures).
        stratified: The positions of the coordinates that have strata.
        low: The lower ends of the strata, shape (stratified, combinations, structures).
        high: Their upper ends. Where a variable is constant, both ends are the median of its stratum.
    """

    surface: Surface
    weight: Array
    stratified: list[int]
    low: Array
    high: Array

    @classmethod
    def of(cls, surface: Surface) -> _Combinations:
        """Return the combinations of a surface whose limit state has strata."""
        state, rows = surface.limit_state, surface.rows
        chosen, weight, lows, highs = np.array(state.combinations).T, 1.0, [], []
        inputs = take_inputs(surface.inputs, which := np.tile(np.arange(len(rows)), chosen.shape[1]))
        for (position, strata), stratum in zip(state.strata.items(), chosen, strict=True):
            ends = np.array([spread(e, state.count)[rows] for e in (-FAR, *(b.value for b in strata.borders), FAR)])
            low, high = ends[stratum], ends[stratum + 1]
            weight, is_constant = weight * mass.apply(low, high), np.array(strata.atoms)[stratum, None]
            middle = within.apply(0.0, low, high)
            lows.append(np.where(is_constant, middle, low + _INSET))
            highs.append(np.where(is_constant, middle, high - _INSET))
            name = state.coordinates[position]
            inputs |= {f"low:{name}": lows[-1].ravel(), f"high:{name}": highs[-1].ravel()}
        conditional = replace(state.within_strata.at(inputs, rows[which]), corners=surface.corners)
        return cls(conditional, np.asarray(weight), list(state.strata), np.array(lows), np.array(highs))

    def unconditional(self, points: Array) -> Array:
        """Map points of `surface`, shape (coordinates, combinations, structures), to the structure's coordinates."""
        points = points.copy()
        points[self.stratified] = within.apply(points[self.stratified], self.low, self.high)
        return points


def searched(search: DesignPointSearch, surface: Surface, start: Array | None = None) -> DesignPoints:
    """Run a search for design points, once for each combination of strata if the limit state has any.

    Args:
        search: The search, such as `form`.
        surface: The limit state of the structures.
        start: Where the search starts, shape (coordinates, structures). It is not used where there are strata.

    Returns:
        Without strata, the result of the search. With strata, `FailureRegions` whose index is that of the total
        probability, and whose point is the design point of the combination that adds most. The normal is that of the
        equivalent plane (Hohenbichler and Rackwitz 1983), which points towards the mean of all points that fail. The
        further points are centres for sampling, and add no probability.
    """
    if not surface.limit_state.strata:
        return search(surface, start)
    with quiet():
        cases, columns = _Combinations.of(surface), np.arange(len(surface.rows))
        conditional, shape = DesignPoints.unknown(cases.surface.shape), (surface.shape[0], *cases.weight.shape)
        # Without its load a combination mostly cannot fail, and a search would take long to give up on it.
        safe = (cases.surface.bounds(UNDERFLOW_INDEX)[0] > 0) | ~(cases.weight.ravel() > NEGLIGIBLE_MASS)
        conditional.beta[safe] = np.inf
        # A combination that is all but certain is searched on the formula as it stands, which is far cheaper.
        certain = cases.weight.ravel() > 1 - _CERTAIN
        whole = surface.take(np.tile(columns, len(cases.weight)))
        for part, which in ((whole, ~safe & certain), (cases.surface, ~safe & ~certain)):
            if which.any():
                conditional.put(which, solved := search(part.take(which), None))
                conditional.beta[which] = solved.union if isinstance(solved, FailureRegions) else solved.beta
        betas = conditional.beta.reshape(shape[1:])
        # A combination without an index does no harm if it is too rare to matter even where it always fails.
        others = np.nansum(cases.weight * special.ndtr(-betas), axis=0)
        betas[np.isnan(betas) & (cases.weight < _SAMPLED_SHARE * others)] = np.inf
        log_failing, log_holding = (np.log(cases.weight) + special.log_ndtr(side * betas) for side in (-1, 1))
        log_fails, log_holds = (special.logsumexp(terms, axis=0) for terms in (log_failing, log_holding))
        # The smaller of the two complementary probabilities keeps its digits.
        beta = np.where(log_fails < log_holds, -special.ndtri_exp(log_fails), special.ndtri_exp(log_holds))
        # This is the derivative of beta by each combination's index. One that cannot fail, or must, has no influence.
        influence = np.where(np.isfinite(betas), cases.weight * np.exp((beta**2 - betas**2) / 2), 0.0)
        alpha, shares = np.nan_to_num(conditional.alpha.reshape(shape)), np.nan_to_num(np.exp(log_failing - log_fails))
        points = cases.unconditional(np.nan_to_num(conditional.u.reshape(shape)))
        # The mean of the points beyond a plane lies on its normal, at the distance phi(beta) / Phi(-beta).
        finite = np.clip(betas, -UNDERFLOW_INDEX, UNDERFLOW_INDEX)
        means = cases.unconditional(alpha * np.exp(-(finite**2) / 2 - special.log_ndtr(-finite)) / np.sqrt(2 * np.pi))
        normal = np.nan_to_num(means * shares).sum(axis=1)
        normal /= np.maximum(np.linalg.norm(normal, axis=0), 1e-300)
        gradient_norm = 1 / np.nansum(influence / conditional.gradient_norm.reshape(shape[1:]), axis=0)
        leading = np.nan_to_num(influence).argmax(axis=0)
        combination, rows = np.nonzero(shares > _SAMPLED_SHARE)
        centres = cases.unconditional(alpha * np.clip(betas, 0, UNDERFLOW_INDEX))[:, combination, rows]
        distance = np.sqrt(dot(centres, centres))
        further = DesignPoints(distance, centres, centres / np.maximum(distance, 1e-300), gradient_norm[rows])
    return FailureRegions(
        beta, points[:, leading, columns], normal, gradient_norm, LocalDesignPoints(rows, further), np.zeros(len(rows))
    )


def points_to_sample(surface: Surface, known: DesignPoints, search: bool) -> Array:
    """Choose the centres for importance sampling of one structure.

    Args:
        surface: The limit state of that one structure.
        known: The design point that FORM has found for it, if any.
        search: Whether to look for further design points.

    Returns:
        The centres, nearest first, shape (centres, coordinates).
    """
    if surface.limit_state.strata:
        regions = searched(nearest_design_points if search else form, replace(surface, corners="accept"))
        assert isinstance(regions, FailureRegions)
        return regions.further.points.u.T[np.argsort(regions.further.points.beta)]
    return all_design_points(surface, known) if search else known.u.T[np.isfinite(known.beta)]
