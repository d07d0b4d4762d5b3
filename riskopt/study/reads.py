"""This module lets a kind state which keys it reads, and holds shared rules. `unread` warns of all other keys."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from riskopt.immutable import immutable
from riskopt.study.keys.schema import StudyFile
from riskopt.study.keys.variables import Distribution
from riskopt.study.layers import Layer


class Use(NamedTuple):
    """This class holds what a rule may look at to decide whether one model of a study reads a key.

    Attributes:
        layer: the study with all the cases of that model.
        cell: the study with only the cases of the sweep.
        names: the names that formulas have read.
        key: the key in question, within its section.
    """

    layer: Layer
    cell: Layer
    names: Collection[str]
    key: str = ""

    @property
    def spec(self) -> StudyFile:
        return self.layer.spec

    def get(self, dotted: str) -> Any:
        """Return the model's value at a path such as 'design.beta', or None."""
        return self.layer.get(*dotted.split("."))


class Only(NamedTuple):
    """This class holds the condition under which a key is read, and the warning for when that does not hold."""

    holds: Callable[[Use], object]
    otherwise: str


@immutable
class Reads:
    """This class states which keys of a study a kind reads.

    Attributes:
        reader: what a warning calls the kind.
        keys: each section that is read, and each key within it that is not always read, as a dotted path in which `*`
            stands for any name. The value is the condition under which it is read, or None for always.
        inner: gives the studies that the kind runs as steps, each with its own statement.
    """

    reader: str
    keys: Mapping[str, Only | None]
    inner: Callable[[Layer], Iterable[tuple[Reads, Layer]]] = lambda _: ()

    @cached_property
    def fields(self) -> dict[str, list[str]]:
        """Return the keys of the third level that have a rule, by the dotted path of their parent."""
        by_parent: dict[str, list[str]] = {}
        for parent, _, field in (key.rpartition(".") for key in self.keys if key.count(".") == 2):
            by_parent.setdefault(parent, []).append(field)
        return by_parent


def never(reason: str) -> Only:
    """Return the rule for a key that is never read, with the reason that the warning gives."""
    return Only(lambda _: False, reason)


def _has_sampled_axis(use: Use) -> bool:
    return any(isinstance(axis, Distribution) for axis in use.spec.situations.values())


def _has_design_rule(use: Use) -> bool:
    return bool(use.get("design.equations") or use.get("design.beta"))


def _method_is_sampling(use: Use) -> bool:
    return use.spec.method.name == "sampling"


def _may_sample_to_cov(use: Use) -> bool:
    """Tell whether the method samples, or may do so because it is the default and the check can reject FORM."""
    return _method_is_sampling(use) or (use.spec.method.check and use.spec.method.is_default)


_WITH_LIMIT_STATES = Only(lambda use: use.spec.limit_states, "there is no limit state, so it is not used.")
WITH_SAMPLED_AXIS = Only(_has_sampled_axis, "no axis has a distribution, so nothing is sampled.")
_WITH_SWTP = Only(lambda use: use.get("life_safety.swtp"), "it has no effect without 'swtp'.")
_WITH_RULE = Only(_has_design_rule, "without 'equations' or 'beta' no size is picked, so it is not used.")
_WITH_EQUATIONS = Only(lambda use: use.get("design.equations"), "only 'equations' pick several sizes by it.")
READ_AS_X_K = Only(lambda use: f"{use.key}_k" in use.names, "no formula reads the variable's _k, so it is not used.")
CHECKS_NO_SAMPLE = Only(
    lambda use: not (_method_is_sampling(use) and use.spec.method.check),
    "the result is sampled already, and is not checked.",
)

# A kind builds its statement from the following groups of keys.
MODEL: dict[str, Only | None] = {
    "parameters": None,
    "variables": None,
    "variables.*.characteristic": READ_AS_X_K,
    "variables.*.maximum_of": Only(
        lambda use: use.key in use.names or f"{use.key}_k" not in use.names,
        "formulas read only the variable's _k, which comes from the distribution of one, so it is not used.",
    ),
    "limit_states": None,
    "programs": None,
    "correlations": _WITH_LIMIT_STATES,
    "load_combination": _WITH_LIMIT_STATES,
    "system": _WITH_LIMIT_STATES,
    "reference_period": None,
    "time": _WITH_LIMIT_STATES,
    "rates": None,
    "evidence": _WITH_LIMIT_STATES,
    "method": _WITH_LIMIT_STATES,
    "method.cov": Only(_may_sample_to_cov, "this method samples no probability to it. Use 'name: sampling'."),
    "method.seed": Only(
        lambda use: _method_is_sampling(use) or use.spec.method.check,
        "without the check, this method draws nothing at random.",
    ),
}
CLASS = MODEL | {
    "situations": None,
    "sampling": None,
    "sampling.size": WITH_SAMPLED_AXIS,
    # A search draws from the seed of the study itself.
    "sampling.seed": Only(
        lambda use: _has_sampled_axis(use) or use.layer.place("sampling", "seed") == use.cell.place("sampling", "seed"),
        WITH_SAMPLED_AXIS.otherwise,
    ),
}
COMBINED: dict[str, Only | None] = {
    "combine": Only(lambda use: len(use.spec.limit_states) > 1, "there is only one limit state, so it is not used.")
}
DESIGNED: dict[str, Only | None] = {
    "design": _WITH_RULE,
    "design.minimise": _WITH_EQUATIONS,
    "design.level": Only(
        lambda use: use.get("design.beta") and use.spec.system, "it has an effect only with 'beta' and a 'system'."
    ),
    "design.limit_state": Only(
        lambda use: use.get("design.beta"), "it says which limit state 'beta' applies to, and there is no 'beta'."
    ),
}
PRICED: dict[str, Only | None] = {"costs": None, "consequences": None}
PROTECTED: dict[str, Only | None] = {
    "life_safety": None,
    "life_safety.scope": _WITH_SWTP,
    "life_safety.societal_interest_rate": _WITH_SWTP,
}
