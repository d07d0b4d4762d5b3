"""This module holds what leaves the engine for costs and criteria: sizes, and the indices at them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from riskopt.arrays import Array
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.reliability.assessments import Assessment, Priced
from riskopt.reliability.lifetime.span import carried


@immutable
class Designs:
    """This holds structures (last axis) at one or more sets of sizes (first axis), with indices by limit state.

    Whatever passes indices on treats all scales alike, so the engine can add one without any kind knowing.
    """

    inputs: Inputs  # These are the sizes, and whatever else is free.
    indices: Mapping[tuple[str, Priced], Array]  # A scale that is missing has the system's index.

    @classmethod
    def of(cls, inputs: Inputs, assessments: Mapping[str, Assessment]) -> Designs:
        """Return the designs at some sizes, from the assessments of all limit states there."""
        indices = {(n, s): beta for n, state in assessments.items() for s, beta in state.priced.items()}
        joint = next((state.in_service for state in assessments.values()), None)
        return cls(inputs, {**indices, **joint(assessments)} if joint else indices)

    @property
    def system(self) -> dict[str, Array]:
        return {name: beta for (name, scale), beta in self.indices.items() if scale == "system"}

    def moved(self, system: Mapping[str, Array]) -> Designs:
        """Return the designs with other indices for the systems of some limit states. Those over their lives follow."""
        indices = dict(self.indices)
        for (name, scale), beta in self.indices.items():
            if name in system and scale not in ("system", "any_element") and not scale.startswith("loss "):
                indices[name, scale] = carried(beta, self.indices[name, "system"], system[name])
        return Designs(self.inputs, indices | {(name, "system"): beta for name, beta in system.items()})

    @property
    def size(self) -> Array:
        """Return the size, where there is only one."""
        (size,) = self.inputs.values()
        return np.asarray(size)
