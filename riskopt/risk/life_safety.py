"""This module defines the limits on the risk to life (ISO 2394:2015, Annex G; Holický, Diamantidis and Sýkora)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from riskopt.arrays import Value, quiet, slices
from riskopt.immutable import immutable
from riskopt.risk.costs import CostModel, CostTerms, worst_year
from riskopt.risk.loss_distribution import Amount, LossDistribution, distribution_of, mean_of

LIMITS = ("individual_risk", "societal_risk")
_AT_ONCE = 16  # The F-N curves of all trials are held in memory at so many numbers of deaths.


Hazards = Sequence[tuple[Value, Amount]]
"""These are events that may kill, each with its probability in the reference period and its fatalities.

A failure whose death toll is uncertain has its distribution, or is one such event for each number of deaths.
"""


def outcome_by_outcome(hazards: Hazards) -> list[tuple[Value, Value]]:
    """Return the events with one for each number of deaths in the place of a distribution."""
    tolls = [(chance, distribution_of(deaths)) for chance, deaths in hazards]
    return [
        (chance * share, deaths)
        for chance, toll in tolls
        for share, deaths in zip(toll.probabilities, toll.values, strict=True)
    ]


def worst_year_warning(period: float) -> str:
    """Return the warning for risk limits that are held against the probability of a longer period."""
    return (
        f"the risk limits hold for the worst year, which a probability for {period:g} years does not tell. They are "
        "kept as if every failure came in the first year, which is safe but may ask for too much. For less, state "
        "yearly loads, and 'time' in place of 'reference_period'."
    )


@immutable
class IndividualRisk:
    """This limits one person's yearly probability of dying (Holický, Diamantidis and Sýkora, Eq. 5)."""

    limit: Value
    fatality_probability: Value

    def utilisation(self, hazards: Hazards) -> Value:
        """Return the risk over the limit. Nobody is likelier to die in an event than its expected fatalities."""
        risk = sum(chance * np.minimum(self.fatality_probability, mean_of(deaths)) for chance, deaths in hazards)
        return risk / self.limit


@immutable
class SocietalRisk:
    """This is the F-N line A * N^-alpha (Holický, Diamantidis and Sýkora, Eq. 7).

    It limits the yearly probability of N or more fatalities. `negligible` is the A of a lower line, which is only
    reported: between the two, the risk must be as low as reasonably practicable (ALARP).
    """

    a: Value
    alpha: Value
    negligible: Value | None = None

    def utilisation(self, hazards: Hazards) -> Value:
        """Return the greatest ratio of the F-N curve to the line. Less than one death is the chance of one."""
        if any(isinstance(deaths, LossDistribution) for _, deaths in hazards):
            return self._of_distributions(hazards)
        parts = [mean_of(part) for pair in hazards for part in pair]
        table = np.array(np.broadcast_arrays(self.a, self.alpha, *parts))[2:]
        chances, deaths = table[::2] * np.minimum(table[1::2], 1), np.maximum(table[1::2], 1)
        order = np.argsort(-deaths, axis=0)
        at_least = np.cumsum(np.take_along_axis(chances, order, axis=0), axis=0)
        with quiet():
            return (at_least * np.take_along_axis(deaths, order, axis=0) ** self.alpha / self.a).max(axis=0, initial=0)

    def _of_distributions(self, hazards: Hazards) -> Value:
        """Return the same for uncertain fatalities. Outcomes that serve all trials are sorted only once."""
        hazards = [(chance, toll) for chance, toll in hazards if isinstance(toll, LossDistribution) or np.any(toll)]
        tolls = [distribution_of(toll) for _, toll in hazards]
        shape = np.broadcast_shapes(*(part.shape[1:] for toll in tolls for part in (toll.values, toll.probabilities)))
        deaths, shares = (  # The outcomes move to the last axis, so that the others broadcast.
            np.concatenate([np.broadcast_to(np.moveaxis(part, 0, -1), (*shape, len(part))) for part in parts], axis=-1)
            for parts in zip(*((toll.values, toll.probabilities) for toll in tolls), strict=True)
        )
        order = np.argsort(-deaths, axis=-1)
        event = np.repeat(np.arange(len(tolls)), [len(toll.values) for toll in tolls])[order]
        shares = np.take_along_axis(shares * deaths.clip(0, 1), order, axis=-1)
        severity = np.maximum(np.take_along_axis(deaths, order, axis=-1), 1) ** np.expand_dims(self.alpha, -1)
        curves = [np.cumsum(shares * (event == position), axis=-1) * severity for position in range(len(tolls))]
        if len(curves) == 1:
            return hazards[0][0] * curves[0].max(axis=-1) / self.a
        chances, greatest = [np.expand_dims(chance, -1) for chance, _ in hazards], np.zeros(())
        for part in slices(deaths.shape[-1], _AT_ONCE):
            ratios = reduce(np.add, (chance * curve[..., part] for chance, curve in zip(chances, curves, strict=True)))
            greatest = np.maximum(greatest, ratios.max(axis=-1))
        return greatest / self.a


@immutable
class LifeSafety:
    """This holds the criteria that a study states. `lqi` is what the Life Quality Index weighs."""

    lqi: CostModel | None = None
    individual_risk: IndividualRisk | None = None
    societal_risk: SocietalRisk | None = None
    counted: str = ""  # This limit state endangers a person where none has fatalities.

    def __bool__(self) -> bool:
        return bool(self.lqi or self.limits)

    @property
    def limits(self) -> list[str]:
        """Return the names of the risk limits that are stated."""
        return [name for name in LIMITS if getattr(self, name)]

    def utilisation(self, limit: str, hazards: Hazards, period: float) -> Value:
        """Return the risk of the worst year over one of the limits, or 0 where that is not stated."""
        stated = getattr(self, limit)
        return worst_year(stated.utilisation(hazards), period) if stated else 0.0

    def hazards(self, limit: str, outcomes: Mapping[str, tuple[Value, Amount]]) -> Hazards:
        """Return what a limit weighs, from the worst year's probability and the fatalities of each limit state.

        Where no limit state has fatalities, the `counted` one still endangers a person.
        """
        if limit != "individual_risk":
            return list(outcomes.values())
        means = {name: mean_of(deaths) for name, (_, deaths) in outcomes.items()}
        nobody = sum(means.values()) == 0
        return [(chance, means[name] + (nobody & (name == self.counted))) for name, (chance, _) in outcomes.items()]

    def of_structures(self, limit: str, cost_terms: CostTerms) -> Value:
        """Return the utilisation of a limit by structures whose limit states are taken never to fail together."""
        return self.utilisation(limit, self.hazards(limit, cost_terms.worst_years), 1.0)

    def exceeded(self, hazards: Hazards, period: float) -> list[str]:
        """Return the limits that one structure or option breaks."""
        return [name for name in self.limits if self.utilisation(name, hazards, period) > 1 + 1e-9]
