"""This module defines what all results share. Results are frozen records whose fields are the keys of their JSON."""

from __future__ import annotations

import contextlib
import json
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from itertools import repeat
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import pydantic_core

from riskopt.results import Hooks
from riskopt.results.elements import ElementSummary
from riskopt.results.evidence import EvidenceSummary, Tested
from riskopt.results.exhibits import Exhibits
from riskopt.results.one_number import OneNumber
from riskopt.results.risk_curves import RiskCurve
from riskopt.results.sites import Kept, SiteMap
from riskopt.results.surrogates import Surrogate
from riskopt.results.taken import EarlierStudy, Taken

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Item = TypeVar("Item")
Labels = Mapping[str, str | float | int]


class FrozenDict(dict[str, Item]):
    """This dictionary cannot be changed. Unlike a mapping proxy, it can be pickled and written as JSON."""

    __slots__ = ()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        """Raise the error that stands in for every method that would change the dictionary."""
        raise TypeError("a result cannot be changed; to_dict() gives a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def in_bulk(record: type[Item], count: int, **columns: Iterable[Any]) -> list[Item]:
    """Make many records at once, about five times as fast as a frozen record's own constructor would.

    Args:
        record: A dataclass with slots.
        count: The number of records.
        **columns: For every field, also for one that has a default, its value in each record.
    """
    made = list(map(object.__new__, repeat(record, count)))
    for name in record.__slots__:  # type: ignore[attr-defined]
        deque(map(getattr(record, name).__set__, made, columns[name]), maxlen=0)
    return made


def pickled_by_fields(record: Any) -> tuple[Any, ...]:
    """Serve as `__reduce__` for a record of which a result has thousands. The standard way is twice as slow."""
    return type(record), tuple([getattr(record, name) for name in record.__match_args__])


def named(names: Sequence[str], rows: Iterable[Iterable[Item]]) -> list[FrozenDict[Item]]:
    """Return a frozen dictionary for each row of values, with `names` as its keys."""
    return list(map(FrozenDict, map(zip, repeat(names), rows)))


@dataclass(frozen=True, slots=True, eq=False)
class Summary(OneNumber):
    """These are the weighted statistics of a quantity over the situations.

    `std` has no n - 1 correction. All four are None if no situation has a value. That of one structure can be used
    as a number.
    """

    mean: float | None
    std: float | None
    min: float | None
    max: float | None


@dataclass(frozen=True, slots=True)
class Provenance:
    """This records what a run was made from and how long it took, so that it can be repeated."""

    version: str
    study_hash: str
    seed: int
    seconds: float


@dataclass(frozen=True, slots=True)
class Check:
    """This sets one reliability index of the analysis beside the same index found by sampling.

    Attributes:
        situation: The situation that was checked, in words.
        reason: Why it was picked.
        limit_state: The limit state, or None for the combination of all.
        beta: The index of the analysis.
        beta_sampling: The sampled index, or None if the sample gave none.
        beta_interval: The 95 % confidence interval of the sampled index.
        design_points: The number of design points whose index is less than 1 above that of the nearest.
    """

    situation: str
    reason: str
    limit_state: str | None
    beta: float
    beta_sampling: float | None
    beta_interval: tuple[float, float] | None
    design_points: int


@dataclass(frozen=True, slots=True)
class Lifetime:
    """This is one structure's reliability in each year of the span. An index is None where it cannot fail.

    Attributes:
        ages: The age at the end of each year.
        beta_cumulative: The index of failure up to that year.
        beta_yearly: The index of failure in that year, given survival until then.
        hazard_rate: The rate of failure in that year, per year.
        least_beta: The least yearly index that the study accepts, if it states one.
        remaining_life: The number of years that keep `least_beta`. If that is the whole span, the life may be longer.
    """

    ages: tuple[int, ...]
    beta_cumulative: tuple[float | None, ...]
    beta_yearly: tuple[float | None, ...]
    hazard_rate: tuple[float, ...]
    least_beta: float | None
    remaining_life: int | None


@dataclass(frozen=True, slots=True)
class OverTime:
    """These are the indices of all situations for the first year, the worst year and the whole span.

    `index` names the one of these periods that the study works with, and `beta_target` holds for that period.
    `situation` names the least safe situation, whose years are in `least_safe`.
    """

    years: int
    index: str
    beta_first_year: Summary
    beta_worst_year: Summary
    beta_lifetime: Summary
    beta_target: float | None
    situation: str
    least_safe: Lifetime


@dataclass(frozen=True, slots=True)
class Benefit:
    """This sets the present value of a structure's use against its expected cost, as weighted means.

    Attributes:
        full: The benefit of a structure that never fails. The use that failures take away is part of the expected cost.
        net: That benefit less the expected cost.
        share_that_pays: The share of the situations, by weight, whose net benefit is not negative.
    """

    full: float
    net: float
    share_that_pays: float


@dataclass(frozen=True, slots=True)
class Change:
    """This is the value of an input at which another criterion, limit state or choice begins to govern."""

    at: float
    below: str
    above: str


@dataclass(frozen=True, slots=True)
class Bar:
    """This is one bar of a tornado diagram.

    Each triple holds the value with the input at the lower end of its range, as stated, and at the upper end. `swing`
    is the greatest less the least value of the first headline.
    """

    input: str
    values: tuple[float, float, float]
    headlines: Mapping[str, tuple[float | None, float | None, float | None]]
    governed_by: tuple[str, str, str]
    changes: tuple[Change, ...]
    swing: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """This holds what the result of every kind of study has. Each kind adds its own fields in a subclass."""

    format: int = 1
    kind: str
    title: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()  # These say what the run did by itself, such as turning to integration.
    provenance: Provenance
    checks: tuple[Check, ...] = field(default=(), repr=False)
    # These are the 95 % intervals of the sizes and factors that rest on sampling.
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=FrozenDict, repr=False)
    time: OverTime | None = field(default=None, repr=False)
    evidence: EvidenceSummary | None = field(default=None, repr=False)
    elements: ElementSummary | None = field(default=None, repr=False)
    tests: Mapping[str, Tested] = field(default_factory=FrozenDict, repr=False)
    evaluations: Mapping[str, int] = field(
        default_factory=FrozenDict, repr=False
    )  # This counts calls of users' models.
    surrogate: Surrogate | None = field(default=None, repr=False)
    benefit: Benefit | None = field(default=None, repr=False)
    fn_curve: RiskCurve | None = field(default=None, repr=False)
    loss_curve: RiskCurve | None = field(default=None, repr=False)
    tornado: tuple[Bar, ...] = field(default=(), repr=False)  # The greatest swing comes first.
    report: Exhibits | None = field(default=None, repr=False)
    taken: tuple[Taken, ...] = field(default=(), repr=False)
    studies: tuple[EarlierStudy, ...] = field(default=(), repr=False)  # Each comes after those that it needs.
    maps: tuple[SiteMap, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the result as plain data, as `riskopt run --json` prints it."""
        data: dict[str, Any] = _plain(self)
        return data

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Result:
        """Return the result whose data `to_dict` or `riskopt run --json` gave, in this release or an earlier one.

        Raises:
            StudyError: The data are no result, are not whole, or come from a later release.
        """
        restored: Result = Hooks.restore(data)
        return restored

    def to_json(self) -> str:
        """Return the result as strict JSON text, which has no NaN and no infinity."""
        # Pydantic's writer is three times as fast. But it would write NaN, and it refuses text that is no Unicode.
        with contextlib.suppress(ValueError, pydantic_core.PydanticSerializationError):
            text = pydantic_core.to_json(_entries(self), ensure_ascii=True, fallback=_plain).decode()
            if "NaN" not in text and "Infinity" not in text:
                return text
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self, key: str | None = None) -> DataFrame:
        """Return the main table with all digits, or the part of the JSON at a key such as "cost_curve"."""
        return Hooks.frame(self, key)

    def plot(self, name: str | None = None) -> Figure:
        """Return the main figure, or the one of this name among those that `--plots` writes."""
        figure: Figure = Hooks.figure(self, name)
        return figure

    def _repr_html_(self) -> str:
        """Return the result's answer, main figure and tables as HTML, which Jupyter shows in place of its text."""
        return Hooks.notebook(self)


@dataclass(frozen=True, slots=True)
class Cell:
    """This is one run of a sweep. In JSON, the keys of its result stand beside `labels` and `kept`."""

    labels: Labels
    result: Result
    kept: Kept = field(default_factory=FrozenDict)


@dataclass(frozen=True, kw_only=True)
class SweepResult(Result):
    """This is the result of a study with a sweep, which has a cell for each combination of its axes."""

    cells: tuple[Cell, ...] = field(repr=False)


_SCALARS = float, str, int, type(None)


@cache
def _field_names(record: Any) -> tuple[str, ...]:
    return tuple(entry.name for entry in fields(record)) if is_dataclass(record) else ()


def _entries(record: Any) -> dict[str, Any]:
    """Return the keys that a record has in JSON, with their values."""
    kind: Any = type(record)
    entries = {name: getattr(record, name) for name in _field_names(kind)}
    if isinstance(record, SweepResult):
        entries["cells"] = [{"labels": c.labels, "kept": c.kept, **_entries(c.result)} for c in record.cells]
    return entries


def _plain(value: Any) -> Any:
    """Return a copy of any part of a result, made of the types of JSON."""
    if isinstance(value, _SCALARS):
        return value
    # A large result holds millions of numbers, so they are spared a call each.
    if isinstance(value, dict):
        return {key: item if isinstance(item, _SCALARS) else _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [item if isinstance(item, _SCALARS) else _plain(item) for item in value]
    record: Any = type(value)
    if _field_names(record):
        return _plain(_entries(value))
    return {  # All that is left is a decision tree.
        "nodes": [{"id": node, **_plain(data)} for node, data in value.nodes(data=True)],
        "edges": [{"from": start, "to": end, **_plain(data)} for start, end, data in value.edges(data=True)],
    }
