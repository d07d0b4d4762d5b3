"""This module finds the indices that each criterion of life safety accepts, and the cheapest that all accept."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Literal

import numpy as np

from riskopt.analysis.cost_terms import life_quality, owner
from riskopt.arrays import Array, Mask, Rows, Value, chunks, quiet
from riskopt.engine import Designs
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.kinds.target.class_costs import ClassCosts, Members, Payer
from riskopt.kinds.target.result import Criterion
from riskopt.optimise import univariate
from riskopt.risk.life_quality import margin_of_best_change
from riskopt.study.model.batches import Batch

Limit = Literal["individual_risk", "societal_risk"]

_PAIRS_AT_ONCE = 1_000_000


@immutable
class Demand:
    """This is an index that cost or a criterion asks for. One beyond the search is held at the search's end."""

    criterion: Criterion
    words: str
    beta: float
    error: Callable[[Array], float]  # It gives the sampling error from the replicates' weights.
    situation: str = ""  # This structure asks for it, where one does.


@immutable
class Accepted:
    """This holds the indices that one criterion accepts.

    They can have gaps, since a heavier member may endanger another and costs may jump.
    """

    ranges: Array  # Each row is one range, in rising order.
    excess: univariate.Function  # It is above 0 where an index is barred.
    demand: Callable[[float], Demand]  # It explains an end of a range.
    of_each: Callable[[Array], Array] | None = None  # It gives the excess by index and structure.

    @property
    def least(self) -> float | None:
        return float(self.ranges[0, 0]) if self.ranges.size else None


def cheapest(costs: ClassCosts, beta: float) -> Demand:
    """Return an optimum of the expected cost as a demand."""
    return Demand("cost", "optimum", beta, partial(_error_of_minimum, costs, owner, beta))


def by_all(costs: ClassCosts, criteria: Sequence[Accepted]) -> Array:
    """Return the ranges that every criterion accepts, or raise an error that says why there are none."""
    for criterion in criteria:
        if criterion.least is not None and criterion.least < costs.high:
            continue
        nearest = (
            costs.high
            if criterion.least
            else float(univariate.argmin_on_grid(costs.grid, criterion.excess(costs.grid)))
        )
        demand = criterion.demand(nearest)
        where = f" in {demand.situation}" if demand.situation else ""
        remedy = costs.why_cut(above=True) or "Raise the upper end of 'target.bounds'."
        if nearest < costs.high:
            remedy = (
                f"It comes nearest at about {nearest:.2f}, and a higher index does not help. Check the limit states "
                "that a greater size does not make safer."
            )
        raise AnalysisError(f"No index up to {costs.high:.4g} meets the {demand.words}{where}. {remedy}")
    shared = reduce(univariate.common, [criterion.ranges for criterion in criteria])
    if not shared.size or shared[0, 0] == costs.high:
        accepted = "; ".join(
            f"the {criterion.demand(costs.high).words} accepts "
            + ", ".join(f"{low:.3f} to {high:.3f}" for low, high in criterion.ranges[:5])
            for criterion in criteria
        )
        raise AnalysisError(
            f"No index meets all life-safety criteria at once: {accepted}. Change the design, so that one size "
            "need not serve them all, or check the criteria."
        )
    return shared


def best(costs: ClassCosts, optimum: Demand, criteria: Sequence[Accepted], shared: Array) -> Demand:
    """Return the acceptable index of the least expected cost, which is a local optimum or an end of a range."""

    def barring(beta: float) -> list[Accepted]:
        at = np.array([beta])
        return [
            criterion
            for criterion in criteria
            if not univariate.within(at, criterion.ranges)[0] or criterion.excess(at)[0] > 0
        ]

    if not (against := barring(optimum.beta)):
        return optimum
    points, totals = costs.owners_scan
    inside, ends = univariate.within(points, shared), shared.ravel()
    points, totals = np.append(ends, points[inside]), np.append(costs.total(owner, ends), totals[inside])
    # Among very many breaks a gap can escape the scan, so each candidate is put to the criteria themselves.
    beta = next(
        (candidate for candidate in points[np.argsort(totals, kind="stable")].tolist() if not barring(candidate)), None
    )
    if beta is None:
        raise AnalysisError("No index was found that meets all life-safety criteria at once. Check the criteria.")
    for criterion in [*against, *criteria]:
        if beta in criterion.ranges and costs.low < beta < costs.high:
            return criterion.demand(beta)
    return replace(against[0].demand(beta), error=cheapest(costs, beta).error, situation="")


def _error_of_minimum(costs: ClassCosts, payer: Payer, beta: float, weights: Array) -> float:
    """Return the standard error of an optimum, from the weights of the sample's replicates.

    A replicate's optimum lies off the common one by its slope there over the curvature. Near breaks it is sought.
    """
    step = min(0.05, beta - costs.low, costs.high - beta)
    if step == 0:
        return 0.0
    if costs.breaks(beta - step, beta + step).size:
        betas = np.clip(beta + np.linspace(-0.3, 0.3, 61), costs.low, costs.high)
        shifts = betas[np.argmin([costs.by_structure(payer, trial[None])[0] @ weights for trial in betas], axis=0)]
    else:
        below, middle, above = costs.by_structure(payer, beta + step * np.array([-1.0, 0.0, 1.0])) @ weights
        shifts = step * (above - below) / (2 * np.mean(below - 2 * middle + above))
    return float(np.std(shifts, ddof=1) / np.sqrt(len(shifts)))


def _of_each(
    costs: ClassCosts,
    criterion: Criterion,
    words: str,
    excess: Callable[[Array], Array],
    ranges: Callable[[univariate.Function, Mask], Array],
) -> Accepted:
    """Return what a criterion accepts that every structure must meet, from its excess by index and structure."""
    situations = costs.model.situations
    counted = situations.weight > 0

    def worst(members: Mask, betas: Array) -> Array:
        parts = chunks(betas, _PAIRS_AT_ONCE // (5 * situations.count))
        return np.concatenate([excess(part)[:, members].max(axis=1) for part in parts])

    def error(beta: float, weights: Array) -> float:
        # A maximum does not settle as a mean does, so the scatter is not divided by the root of their number.
        found = [ranges(partial(worst, members), members).ravel() for members in weights.T > 0]
        return float(np.std([ends[np.abs(ends - beta).argmin()] if ends.size else beta for ends in found], ddof=1))

    def demand(beta: float) -> Demand:
        beside = excess(np.clip(beta + np.array([-1e-4, 1e-4]), costs.low, costs.high)).max(axis=0)
        where = situations.describe(int(np.where(counted, beside, -np.inf).argmax()))
        return Demand(criterion, words, beta, partial(error, beta), where)

    return Accepted(ranges(partial(worst, counted), counted), partial(worst, counted), demand, excess)


def risk_limit(costs: ClassCosts, name: Limit) -> Accepted:
    """Return the indices at which every structure keeps the limit on individual or on societal risk."""
    model = costs.model

    def of_batch(batch: Batch, designs: Designs) -> Value:
        ratio = batch.life_safety.of_structures(name, owner(batch, designs))
        return np.broadcast_to(np.log(np.maximum(ratio, 1e-300)), designs.size.shape)

    def excess(designs: list[Designs]) -> Array:
        return model.gather([of_batch(*pair) for pair in zip(model.batches, designs, strict=True)])

    def ranges(worst: univariate.Function, _: Mask) -> Array:
        points, values = costs.scan(worst)
        return univariate.ranges(worst, points, values <= 0)

    return _of_each(costs, name, f"limit on {name.replace('_', ' ')}", partial(costs.in_parts, function=excess), ranges)


@immutable
class _Changes:
    """This holds the price of safety and the worth of the lives lost at other indices, by index and structure."""

    beta: Array
    spent: Array
    risk: Array

    @classmethod
    def of(cls, at: Callable[[Array, Rows], Array], beta: Array, spent: Array, risk: Array) -> _Changes:
        """Return a scan with the indices added that are most worth a change: the minima of the sum and of the risk."""
        best, _ = univariate.valleys(lambda *where: at(*where).sum(axis=0), beta, spent + risk)
        safest, _ = univariate.valleys(lambda *where: at(*where)[1], beta, risk)
        more = np.vstack([best, safest])
        if not more.size:
            return cls(beta, spent, risk)
        found = at(more.ravel(), np.tile(np.arange(more.shape[1]), len(more))).reshape(2, *more.shape)
        return cls(np.vstack([beta, more]), np.vstack([spent, found[0]]), np.vstack([risk, found[1]]))

    def take(self, rows: Mask) -> _Changes:
        return _Changes(self.beta[:, rows], self.spent[:, rows], self.risk[:, rows])

    def margin(self, spent: Array, risk: Array) -> Array:
        """Return the margin of the best change that saves lives, from each of some designs (first axis)."""
        return margin_of_best_change(spent, risk, self.spent, self.risk)


def _price_and_lives(members: Members, betas: Array, rows: Rows) -> Array:
    cost_terms = members.cost_terms(life_quality, betas, rows)
    return np.array(np.broadcast_arrays(cost_terms.spent, cost_terms.risk, betas)[:2])


def lqi_of_class(costs: ClassCosts, allowed: Array | None = None) -> Accepted:
    """Return the indices from which no `allowed` change saves lives over the class for less than they are worth."""
    model = costs.model

    def of_class(designs: list[Designs]) -> Array:
        sums = np.zeros((len(designs[0].size), 2))
        for batch, sized in zip(model.batches, designs, strict=True):
            cost_terms, weight = life_quality(batch, sized), model.situations.weight[batch.rows]
            for k, part in enumerate((cost_terms.spent, cost_terms.risk)):
                sums[:, k] += (np.broadcast_to(part, sized.size.shape) * weight).sum(axis=1)
        return sums

    def at(betas: Array, _: Rows | None = None) -> Array:
        return costs.in_parts(betas, of_class).T

    points = costs.grid
    if costs.breaks().size:  # Of very many breaks, those that the owner's scan holds count too.
        points = np.union1d(costs.scan_total(life_quality)[0], costs.owners_scan[0])
    points = points if allowed is None else np.union1d(points, allowed)
    changes = options = _Changes.of(at, points[:, None], *at(points)[:, :, None])
    if allowed is not None:
        inside = univariate.within(changes.beta[:, 0], allowed)
        options = _Changes(changes.beta[inside], changes.spent[inside], changes.risk[inside])

    def excess(betas: Array) -> Array:
        return options.margin(*at(betas)[:, :, None])[:, 0]

    def demand(beta: float) -> Demand:
        error = partial(_error_of_minimum, costs, life_quality, beta)
        return Demand("lqi", "Life Quality Index criterion", beta, error)

    points, first = np.unique(changes.beta, return_index=True)
    kept = options.margin(changes.spent[first], changes.risk[first])[:, 0] <= 0
    return Accepted(univariate.ranges(excess, points, kept), excess, demand)


def lqi_of_each(costs: ClassCosts) -> Accepted:
    """Return the indices that the Life Quality Index accepts for each structure by itself.

    Most are plain: their risk only falls and the sum has one minimum, from which on they accept every index.
    """
    model = costs.model

    def of_batch(members: Members) -> tuple[Array, Mask, _Changes]:
        points, spent, risk = members.scan(life_quality, costs.grid)
        total = spent + risk
        rises = np.diff(total, axis=0) > 0
        plain = (np.diff(risk, axis=0) < 0).all(axis=0) & (rises[1:] >= rises[:-1]).all(axis=0) & (not members.breaks)
        found = _Changes.of(partial(_price_and_lives, members), points, spent, risk)
        odd = np.asarray(~plain)
        return univariate.argmin_on_grid(found.beta, found.spent + found.risk), odd, found.take(odd)

    least, odd, changes = zip(*costs.side_by_side(of_batch, costs.members), strict=True)
    optima, irregular = model.gather(least), model.gather(odd) > 0
    starts = np.where(irregular, costs.low, optima)

    def margins(designs: list[Designs]) -> Array:
        found = []
        for batch, sized, rows, own in zip(model.batches, designs, odd, changes, strict=True):
            cost_terms = life_quality(batch, sized)
            spent, risk = (np.broadcast_to(part, sized.size.shape) for part in (cost_terms.spent, cost_terms.risk))
            found.append(np.full(sized.size.shape, -1.0))
            found[-1][:, rows] = own.margin(spent[:, rows], risk[:, rows])
        return model.gather(found)

    def excess(betas: Array) -> Array:
        short = starts - betas[:, None]
        with quiet():
            return np.where(irregular, costs.in_parts(betas, margins), short) if irregular.any() else short

    def ranges(worst: univariate.Function, members: Mask) -> Array:
        if not irregular[members].any():
            return np.array([[starts[members].max(), costs.high]])
        # Whatever all accept starts at one structure's local minimum or break, mostly at the greatest optimum.
        own = np.unique(np.concatenate([change.beta[len(costs.grid) :].ravel() for change in changes]))
        own = own[:: max(1, len(own) * model.situations.count // (_PAIRS_AT_ONCE // 10))]
        points = np.unique(np.concatenate([costs.owners_scan[0], own, [optima[members].max()]]))
        return univariate.ranges(worst, points, worst(points) <= 0)

    return _of_each(costs, "lqi", "Life Quality Index criterion for each structure", excess, ranges)
