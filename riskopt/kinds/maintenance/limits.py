"""This module holds the limits that a plan must keep in every year of every life that may come."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask
from riskopt.immutable import immutable
from riskopt.risk.life_quality import margin_of_best_change
from riskopt.risk.life_safety import LifeSafety
from riskopt.risk.loss_distribution import Amount

LEEWAY = 0.05  # Samples cannot tell this much in the logarithm of a probability, which is about 0.01 in an index.
WORTHS = (0.3, 1.0, 3.0)  # Where the Life Quality Index bars the owner's best, lives get these shares of their worth.


@immutable
class Limits:
    """This holds the least yearly index and the risk limits. Its methods take the `hazards` of a trajectory."""

    least_beta: float | None
    life_safety: LifeSafety
    fatalities: Mapping[str, Amount]  # They are by limit state.
    margin: float = 0.0  # A search keeps this far clear of the limits.

    def __bool__(self) -> bool:
        return self.least_beta is not None or bool(self.life_safety.limits)

    def by_name(self, hazards: Array) -> dict[str, Array]:
        """Return the logarithm of each year's ratio to each limit."""
        ratios = {} if self.least_beta is None else {"least_beta": hazards[-1] / special.ndtr(-self.least_beta)}
        outcomes = dict(zip(self.fatalities, zip(hazards[:-1], self.fatalities.values(), strict=True), strict=True))
        for name in self.life_safety.limits:
            ratios[name] = self.life_safety.utilisation(name, self.life_safety.hazards(name, outcomes), 1.0)
        return {name: np.log(np.maximum(ratio, 1e-300)) + self.margin for name, ratio in ratios.items()}

    def excess(self, hazards: Array) -> Array:
        """Return the greatest of those logarithms, which is above 0 in a year that breaks a limit."""
        return np.asarray(np.max([np.full(hazards.shape[1:], -np.inf), *self.by_name(hazards).values()], axis=0))

    def broken(self, hazards: Array) -> tuple[str, ...]:
        """Return the names of the limits that some year breaks."""
        return tuple(name for name, excess in self.by_name(hazards).items() if excess.max() > LEEWAY)

    def allowed(self) -> dict[str, float]:
        """Return the yearly probability of failure that each limit allows a structure with one limit state."""
        found = {name: float(np.exp(-excess.max())) for name, excess in self.by_name(np.ones((2, 1))).items()}
        return {name: probability for name, probability in found.items() if probability < 1}


def barred_by_life_quality(accounts: Array, kept: Sequence[bool]) -> Mask:
    """Tell for each plan whether another one that is `kept` within the limits saves lives for less than their worth.

    Args:
        accounts: the costs for society by plan and account, of which the last is the worth of the lives lost.
    """
    price, lives, among = accounts[:, :-1].sum(axis=1, keepdims=True), accounts[:, -1:], np.array(kept)
    return margin_of_best_change(price, lives, price[among], lives[among])[:, 0] > 0 if among.any() else among
