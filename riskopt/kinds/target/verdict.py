"""This module finds the target of a class, which is the cheapest index that life safety accepts."""

from __future__ import annotations

from riskopt.arrays import Array
from riskopt.errors import AnalysisError
from riskopt.immutable import immutable
from riskopt.kinds.target.acceptance import (
    Accepted,
    Demand,
    best,
    by_all,
    cheapest,
    lqi_of_class,
    lqi_of_each,
    risk_limit,
)
from riskopt.kinds.target.class_costs import ClassCosts
from riskopt.kinds.target.section import search
from riskopt.optimise import univariate


@immutable
class Verdict:
    """This holds the optimum, what each criterion accepts, and the target that follows from them."""

    optimum: Demand
    criteria: dict[str, Accepted]
    binding: dict[str, Accepted]
    acceptable: Array | None  # All binding criteria accept these ranges.
    target: Demand
    warnings: list[str]


def verdict(costs: ClassCosts) -> Verdict:
    optimum, criteria = cheapest(costs, costs.optimum()), _criteria(costs)
    scope = costs.model.situations.leaves[0].layer.get("life_safety", "scope")
    binding = {
        name: accepted
        for name, accepted in criteria.items()
        if name != ("lqi_class" if scope == "each" else "lqi_each")
    }
    limits = [accepted for name, accepted in criteria.items() if not name.startswith("lqi")]
    if limits and (lqi := binding.get("lqi_class")):
        allowed = by_all(costs, limits)
        if lqi.ranges.size and lqi.ranges[0, 0] < costs.high and not univariate.common(lqi.ranges, allowed).size:
            binding["lqi_class"] = lqi_of_class(costs, allowed)  # It cannot demand a change that the limits forbid.
    acceptable = by_all(costs, list(binding.values())) if binding else None
    warnings = _check_ends(costs, optimum, acceptable, criteria)
    target = optimum if acceptable is None else best(costs, optimum, list(binding.values()), acceptable)
    return Verdict(optimum, criteria, binding, acceptable, target, warnings)


def _criteria(costs: ClassCosts) -> dict[str, Accepted]:
    stated = [batch.life_safety for batch in costs.model.batches]
    criteria = {}
    if stated[0].lqi:
        criteria["lqi_class"] = lqi_of_class(costs)
        if not costs.context.brief or costs.model.situations.leaves[0].layer.get("life_safety", "scope") == "each":
            criteria["lqi_each"] = lqi_of_each(costs)
    if any(safety.individual_risk for safety in stated):
        criteria["individual_risk"] = risk_limit(costs, "individual_risk")
    if any(safety.societal_risk for safety in stated):
        criteria["societal_risk"] = risk_limit(costs, "societal_risk")
    return criteria


def _check_ends(
    costs: ClassCosts, optimum: Demand, acceptable: Array | None, criteria: dict[str, Accepted]
) -> list[str]:
    """Return a warning for each index at an end of the search. If that leaves no safe answer, raise an error."""
    too_low, too_high = costs.why_cut(above=False), costs.why_cut(above=True)
    warnings = []
    for end, side, cut in ((costs.low, "lower", too_low), (costs.high, "upper", too_high)):
        if optimum.beta == end and cut:
            raise AnalysisError(f"The expected cost still falls at an index of {end:.4g}, where the search ends. {cut}")
        if optimum.beta == end:
            warnings.append(
                f"The optimum lies on the {side} bound, {end:.4g}: the cost still falls beyond it. "
                "Widen 'target.bounds', or check the costs."
            )
        elif cut and "bounds" in search(costs.model.spec).model_fields_set:
            warnings.append(f"The search ends at {end:.4g}, short of the {side} bound. {cut}")
    if acceptable is not None and acceptable[0, 0] == costs.low:
        warnings.append(f"Life safety is met even at the lower bound, {costs.low:.4g}, which stands for its index.")
    if "lqi_each" in criteria and criteria["lqi_each"].least == costs.high:
        warnings.append(
            f"With 'scope: each' the Life Quality Index would ask for more than the upper bound, {costs.high:.4g}, "
            f"in {criteria['lqi_each'].demand(costs.high).situation}. Widen 'target.bounds' to see how much."
        )
    return warnings
