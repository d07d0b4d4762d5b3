"""This module finds in which years a limit state is paid for, given what it and the others leave of the structure.

By itself, a limit state counts in the first year in which it is reached. One that is `restored` counts in every such
year. None counts after the year in which one that is `lost` has failed. That a structure has reached its age does not
tell whether it has been `damaged` or `restored` before.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from riskopt.arrays import Array, quiet, take
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment, Priced
from riskopt.reliability.lifetime.span import CERTAIN, LifetimeDistribution, discount_factors
from riskopt.reliability.methods.integration import Integration
from riskopt.reliability.methods.interface import Failure
from riskopt.reliability.problem import Problem


@immutable
class ServiceLife:
    """This class joins the limit states of a problem over its span."""

    problem: Problem
    method: Integration

    def __call__(self, states: Mapping[str, Assessment]) -> dict[tuple[str, Priced], Array]:
        """Return the indices that costs and life safety read, where they are not those of a limit state by itself.

        Args:
            states: all limit states, of the same structures at the same sizes.
        """
        span, rows = self.problem.span, next(iter(states.values())).surface.rows
        assert span is not None
        counted, service = self.by_year(states)
        discounts = {key: discount_factors(take(rate, rows), span.years) for key, rate in span.discounts.items()}
        chances, ending = dict[tuple[str, Priced], Array](), dict[str, Array]()
        for name, yearly in counted.items():
            state, restored = states[name], span.afterwards.get(name) == "restored"
            ending |= {name: yearly} if span.afterwards.get(name) == "lost" else {}
            chances[name, "worst-year"] = (yearly / np.maximum(service.survival if service else 1, 1e-300)).max(axis=0)
            yearly = yearly / (span.years if restored else 1)
            chances[name, "lifetime"] = yearly.sum(axis=0)
            chances |= {(name, key): (yearly * factors).sum(axis=0) for key, factors in discounts.items()}
            if "damage" in state.priced:  # Its excess over the system's failure stays as it is.
                excess = special.ndtr(-state.priced["damage"]) - special.ndtr(-state.priced["owner"])
                chances[name, "damage"] = chances[name, "owner"] + np.maximum(excess, 0)
        if service and ending:
            share = np.minimum(service.first_failures / np.maximum(sum(ending.values()), 1e-300), 1)
            chances |= {(name, "end"): (yearly * share).sum(axis=0) for name, yearly in ending.items()}
        return {key: -special.ndtri(np.minimum(chance, CERTAIN)) for key, chance in chances.items()}

    def by_year(self, states: Mapping[str, Assessment]) -> tuple[dict[str, Array], LifetimeDistribution | None]:
        """Return the probability that a limit state counts in each year, where that is not its own first failure.

        With it comes the distribution of the year in which the life ends, if any limit state is `lost`.
        """
        span = self.problem.span
        assert span is not None
        lost, counted = [name for name in states if span.afterwards.get(name) == "lost"], {}
        service = self._series(lost, states) if lost else None
        for name in states:
            afterwards, others = span.afterwards.get(name), [other for other in lost if other != name]
            if afterwards == "restored" or others or (afterwards == "damaged" and span.age.any()):
                counted[name] = self._yearly(name, states, others)
        return counted, service

    def _series(self, names: Sequence[str], states: Mapping[str, Assessment]) -> LifetimeDistribution:
        """Return the distribution of the year in which the first of some limit states fails."""
        if len(names) == 1:
            return states[names[0]].life()
        series = replace(self.problem, cut_sets=tuple((name,) for name in names))
        life = self.method.estimate(series, Failure(None), states).life
        assert life is not None
        return life

    def _yearly(self, name: str, states: Mapping[str, Assessment], lost: list[str]) -> Array:
        """Return the probability that a limit state counts in each year, shape (years, structures).

        Args:
            lost: the other limit states that end the life.
        """
        problem, own = self.problem, states[name].life()
        assert problem.span is not None
        joined = [other for other in lost if self.method.joins(problem, name, other)]
        afterwards = problem.span.afterwards.get(name)
        restored, yearly = afterwards == "restored", own.first_failures * (own.stood if afterwards == "damaged" else 1)
        if restored or joined:
            yearly = self.method.in_service(problem, name, [*joined, *[name] * (not restored)], states)
            if (survived := [*joined, *[name] * (afterwards in (None, "lost"))]) and problem.span.age.any():
                yearly = yearly / self._series(survived, states).stood
            with quiet():  # A correction by sampling carries over.
                integrated = states[name].lives["system"].hazard
                yearly = yearly * np.where(integrated > 0, own.hazard / integrated, 1.0)
            yearly = yearly if restored else np.minimum(yearly, own.first_failures)
        # Failures mostly favour one another, so those that are taken as independent hide too little, which is safe.
        apart = [other for other in lost if other not in joined]
        return yearly * self._series(apart, states).survival if apart else yearly
