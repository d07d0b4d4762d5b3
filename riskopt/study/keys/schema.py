"""The shape of a study (format 1). Whether a combined study is complete is checked where it is built."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Protocol, Self, cast, get_args

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from riskopt.arrays import Array
from riskopt.formula import parser
from riskopt.formula.function import Function
from riskopt.immutable import immutable_by_identity
from riskopt.reliability.lifetime.span import Afterwards
from riskopt.study.keys.data_file import DataFile
from riskopt.study.keys.evidence import Evidence
from riskopt.study.keys.fields import (
    Bounds,
    ClassSection,
    Formula,
    Misplaced,
    Name,
    NotSplit,
    OneOrMore,
    Section,
    Stated,
    Text,
    Whole,
    either,
    keyword,
    one_of,
    to_formula,
)
from riskopt.study.keys.loads import LoadCombination
from riskopt.study.keys.maps import Maps
from riskopt.study.keys.method import Combine, Correlations, Method, MethodOrName
from riskopt.study.keys.presentation import Input, LabelOrText, Report
from riskopt.study.keys.programs import OutsideProgram
from riskopt.study.keys.system import System as System
from riskopt.study.keys.time import Time
from riskopt.study.keys.variables import Distribution, VariableOrModel

FORMAT = 1

Level = Annotated[Literal["component", "system"], one_of(["component", "system"], element="component")]


def _formula_or_function(value: object) -> parser.Formula:
    return Function.of(value) if callable(value) else to_formula(value)


FormulaOrFunction = Annotated[parser.Formula, either(_formula_or_function, Formula)]


class Margin(Section):
    """A limit state as capacity minus load."""

    capacity: FormulaOrFunction = Field(description="Of one element")
    load: FormulaOrFunction = Field(description="On one element, while all are whole")


def _limit_state(value: object) -> parser.Formula | Margin:
    return Margin.model_validate(value) if isinstance(value, dict) else _formula_or_function(value)


class Design(Section):
    """How a designer picks the size."""

    variable: Name | None = Field(None, description="The size that a designer picks, such as a section modulus")
    variables: Annotated[dict[Name, Bounds], Field(min_length=1, max_length=10)] | None = Field(
        None, description="Several sizes with their bounds, in place of 'variable'"
    )
    minimise: Formula | None = Field(None, description="What the choice of several sizes minimises")
    equations: Annotated[list[Formula], OneOrMore, Field(min_length=1)] | None = Field(
        None, description="The size is the smallest at which all of these are 0 or more"
    )
    beta: Formula | None = Field(None, description="The index that the size must reach")
    level: Level = Field("system", description="Whether 'beta' is that of the system or of one element")
    limit_state: Text | None = Field(None, description="The one that an index applies to; the first by default")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.equations and self.beta:
            raise Misplaced("Give either 'equations' or 'beta'.", "beta")
        if self.variable and self.variables:
            raise Misplaced("Give either 'variable' or 'variables'.", "variables")
        return self

    @property
    def sizes(self) -> list[str]:
        return [self.variable] if self.variable else list(self.variables or ())


class Costs(Section):
    """Rates are yearly and continuous."""

    construction: Formula | None = Field(
        None, description="A formula of the size. Other costs may read it as 'construction'"
    )
    interest_rate: Formula | None = Field(None, description="Above 0, unless there is a service life")
    obsolescence_rate: Formula | None = Field(
        None, description="How often in a year a structure is replaced though it is sound"
    )
    demolition: Formula | None = Field(None, description="What removing an obsolete structure costs")
    service_life: Formula | None = Field(None, description="Years; the structure is then not rebuilt")
    upkeep: Formula | None = Field(None, description="Paid each year")
    benefit: Formula | None = Field(None, description="What the structure yields in a year of use")


class Consequence(Section):
    """What follows when a limit state is reached."""

    cost: Formula | None = Field(None, description="All that a failure costs, rebuilding included. It may be random")
    repair: Formula | None = Field(None, description="Paid when an element fails and the system stands")
    fatalities: Formula | None = Field(
        None, description="Their number, which may be random. Below 1 it is the chance of one death"
    )
    downtime: Formula | None = Field(None, description="The years without the benefit, until it is rebuilt")
    afterwards: Annotated[Afterwards, one_of(get_args(Afterwards))] | None = Field(
        None,
        description="What it leaves. 'lost': the life ends. 'damaged': it is paid once, and the structure stays in "
        "service. 'restored': it is mended within the year, and paid in every year in which it happens",
    )


class LifeTable(DataFile):
    """Gives the demographic constant."""

    age: Text = Field("age", description="The column of ages, in years")
    survivors: Text | None = Field(None, description="The column of those who reach each age (lx)")
    mortality: Text | None = Field(None, description="The column of the probability of dying before the next (qx)")
    discount_rate: Formula = Field(description="Of future years of life")
    population_growth: Formula | None = Field(None, description="The yearly rate, which sets the mix of ages")

    @model_validator(mode="after")
    def _one_column(self) -> Self:
        if (self.survivors is None) == (self.mortality is None):
            raise ValueError("Name one column: 'survivors' (lx) or 'mortality' (qx).")
        return self


class WillingnessToPay(Section):
    """gdp / q * demographic_constant."""

    gdp: Formula = Field(description="The yearly income of one person that is free for consumption")
    q: Formula = Field(description="The ratio of working time to free time, over labour's share of the income")
    demographic_constant: Formula | None = Field(
        None, description="The relative gain in discounted life expectancy per unit of mortality that is removed"
    )
    life_table: LifeTable | None = Field(None, description="Gives the demographic constant")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.demographic_constant is None) == (self.life_table is None):
            raise ValueError("Give either 'demographic_constant', or a 'life_table' from which it follows.")
        return self


def _swtp(value: object) -> parser.Formula | WillingnessToPay:
    return WillingnessToPay.model_validate(value) if isinstance(value, dict) else to_formula(value)


class IndividualRisk(Section):
    """Yearly P <= limit / fatality_probability."""

    limit: Formula = Field(description="The greatest yearly probability that the structure kills a person who is there")
    fatality_probability: Formula = Field(description="That this person dies if it fails")


class SocietalRisk(Section):
    """Yearly P <= A * fatalities^-alpha."""

    A: Formula = Field(description="The greatest yearly probability of one or more deaths")
    alpha: Formula = Field(description="How fast the limit falls with the number of deaths")
    negligible: Formula | None = Field(None, description="The A of a lower line. Between the two is the ALARP region")


class LifeSafety(Section):
    """Criteria for the risk to life."""

    swtp: Annotated[parser.Formula | WillingnessToPay, either(_swtp, Formula | WillingnessToPay)] | None = Field(
        None, description="Society's willingness to pay for saving one life. It switches the Life Quality Index on"
    )
    societal_interest_rate: Formula | None = Field(
        None, description="For the Life Quality Index; the owner's rate by default"
    )
    scope: Annotated[Literal["class", "each"], one_of(["class", "each"])] = Field(
        "class", description="Whether the Life Quality Index holds for the class as a whole, or for each structure"
    )
    individual_risk: IndividualRisk | None = Field(
        None, description="A limit on the risk to one person, in each structure's worst year"
    )
    societal_risk: SocietalRisk | None = Field(
        None, description="A limit on accidents with many deaths, in each structure's worst year"
    )


class Sampling(ClassSection):
    """For axes with a distribution."""

    size: Annotated[Whole, Field(ge=1)] | None = Field(None, description="The total number of structures")
    seed: Annotated[Whole, Field(ge=0)] = Field(1, description="Of the sample, and of searches")


class ValuesAxis(Section):
    """The parameter named like the axis takes each value."""

    values: Annotated[list[Formula], Field(min_length=1)] = Field(description="One for each branch")
    weights: list[Formula] | None = Field(None, description="How common each is; equal by default")

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.values):
            message = f"There are {len(self.values)} values but {len(self.weights)} weights. Give one for each."
            raise Misplaced(message, "weights")
        return self


class RangeAxis(Section):
    """Equal steps, both ends included."""

    start: Formula = Field(alias="from", description="The first value")
    to: Formula = Field(description="The last value")
    steps: Annotated[Whole, Field(ge=1)] = Field(description="The number of values")


@immutable_by_identity
class SituationTable:
    columns: Mapping[str, Array]  # by parameter
    weights: Array | None  # normalised
    labels: tuple[str, ...] | None
    texts: Mapping[str, tuple[str, ...]]  # the columns by which only the rows of other files are picked
    kept: Mapping[str, tuple[str | float | None, ...]]  # the columns that are passed on to the result

    @property
    def count(self) -> int:
        return len(self.labels if self.labels is not None else next(iter(self.columns.values())))

    def texts_of(self, name: str, axis: str) -> tuple[str, ...] | None:
        """Return the cells of such a column, or the labels for the name of the table's own axis."""
        return self.texts.get(name) or (self.labels if name == axis and name not in self.columns else None)


class FileAxis(DataFile):
    """One situation per row: columns are parameters, plus optional `weight` and `label`."""

    label: Text | None = Field(None, description="The column that names each row; 'label' by default")
    keep: Annotated[list[Text], OneOrMore] = Field(
        default_factory=list, description="Columns that are passed on to the result, such as coordinates"
    )
    _table: SituationTable = PrivateAttr()

    def attach(self, table: SituationTable) -> None:
        """Done once, as the study is loaded."""
        self._table = table

    @property
    def is_attached(self) -> bool:
        return hasattr(self, "_table")

    @property
    def table(self) -> SituationTable:
        return self._table


def _case(value: object) -> object:
    return {} if value is None else value


class CasesAxis(Section):
    """Named alternatives."""

    cases: Annotated[dict[str, Annotated[Case, BeforeValidator(_case)]], Field(min_length=1)] = Field(
        description="By label, a partial study that is laid over its parent"
    )


AnyAxis = ValuesAxis | RangeAxis | Distribution | CasesAxis | FileAxis
_AXES: tuple[type[AnyAxis], ...] = (ValuesAxis, RangeAxis, CasesAxis, FileAxis, Distribution)


def _axis(value: object, info: ValidationInfo) -> AnyAxis:
    if isinstance(value, list):
        return ValuesAxis.model_validate({"values": value})
    form = max(_AXES, key=lambda axis: len(set(axis.keys()) & set(value))) if isinstance(value, dict) else None
    if form is None or not (isinstance(value, dict) and set(form.keys()) & set(value)):
        raise ValueError(
            "An axis is a list of values, or a mapping with 'values', with 'from', 'to' and 'steps', "
            "with 'distribution', with 'cases', or with 'file'."
        )
    return form.model_validate(value, context=info.context)


Axes = dict[str, Annotated[AnyAxis, either(_axis, list[Formula] | AnyAxis)]]
LimitState = Annotated[parser.Formula | Margin, either(_limit_state, Formula | Margin)]


class Keyed(Protocol):
    """What validation needs of a kind."""

    @property
    def keys(self) -> type[Section]: ...


Kinds = Mapping[str, Callable[[], Keyed]]
"""The context of every validation. A kind is loaded only while a key has no owner, so the likeliest comes first."""


def _owners(data: dict[str, Any], known: list[str], kinds: Kinds) -> Iterator[type[Section]]:
    unknown = data.keys() - known
    for kind in kinds.values():
        if unknown:
            yield (keys := kind().keys)
            unknown -= keys.model_fields.keys()


class Sections(Section):
    """What a study and a case have in common. The kinds add their own sections."""

    model_config = ConfigDict(extra="allow")

    title: Text = Field("", description="Heads the result and the report")
    parameters: Annotated[dict[Name, Formula], NotSplit] = Field(
        default_factory=dict,
        description="Numbers or formulas. They may read each other, axes, sizes and random variables, in any order",
    )
    variables: dict[Name, VariableOrModel] = Field(
        default_factory=dict, description="Each is a distribution, or the name of a model of the catalogue"
    )
    limit_states: Annotated[dict[str, LimitState], NotSplit] = Field(
        default_factory=dict, description="Each is a formula, or a capacity and a load. Failure is a value of 0 or less"
    )
    correlations: Correlations = Field(
        default_factory=list,
        description="[A, B, coefficient] for each pair: Pearson's coefficient of the variables themselves",
    )
    combine: Combine = Field(
        "governing", description="The index of a situation with several limit states. 'governing' takes the least"
    )
    load_combination: LoadCombination | None = Field(
        None, description="Derives the leading and accompanying maxima of loads that act together"
    )
    design: Design | None = Field(None, description="How a designer picks the size")
    system: System | None = Field(None, description="Makes the structure a system of elements")
    reference_period: Formula = Field(
        default_factory=lambda: parser.number(1),
        description="The years that the variables, and so all indices, refer to; 1 by default",
    )
    time: Time | None = Field(None, description="A span of years, in place of 'reference_period'")
    rates: Annotated[dict[str, Formula], NotSplit] = Field(
        default_factory=dict, description="By limit state, the yearly rate of the events that its variables describe"
    )
    evidence: Annotated[dict[str, Evidence], NotSplit] = Field(
        default_factory=dict,
        description="What has been seen of this very structure. Every probability is conditional on all of it",
    )
    method: MethodOrName = Field(default_factory=Method, description="How failure probabilities are computed")
    situations: Axes = Field(default_factory=dict, description="The class of structures: one level of chance per axis")
    sampling: Sampling = Field(default_factory=Sampling, description="For axes with a distribution")
    costs: Costs | None = Field(None, description="What a structure costs, whether or not it fails")
    consequences: dict[str, Consequence] = Field(
        default_factory=dict, description="By limit state, what its failure costs and whom it kills"
    )
    life_safety: LifeSafety | None = Field(None, description="The criteria that limit the risk to life")
    sensitivity: Annotated[dict[str, Bounds], Field(max_length=50)] = Field(
        default_factory=dict, description="The range of a parameter, or of a key such as costs.interest_rate"
    )

    @classmethod
    def known_keys(cls, data: dict[str, Any], info: ValidationInfo) -> list[str]:
        owners = _owners(data, cls.keys(), cast(Kinds, info.context))
        return [*cls.keys(), *(key for owner in owners for key in owner.model_fields)]

    @model_validator(mode="after")
    def _of_kinds(self, info: ValidationInfo) -> Self:
        extra = self.model_extra or {}
        for owner in _owners(extra, [], cast(Kinds, info.context)):
            if own := {key: extra[key] for key in owner.model_fields if key in extra}:
                valid = owner.model_validate(own, context=info.context)
                extra.update({key: getattr(valid, key) for key in own})
        return self

    def section(self, key: str, form: type[Stated]) -> Stated | None:
        """One that a kind has added."""
        return value if isinstance(value := getattr(self, key, None), form) else None

    def axis_parameters(self) -> list[tuple[str, str]]:
        """Each parameter that an axis of `situations` sets, with that axis."""
        return [
            (parameter, name)
            for name, axis in self.situations.items()
            if not isinstance(axis, CasesAxis)
            for parameter in (axis.table.columns if isinstance(axis, FileAxis) else [name])
        ]


class Case(Sections):
    """A partial study, laid over its parent."""

    weight: Formula | None = Field(
        None, description="How common this case is among those of its axis; equal by default"
    )

    @model_validator(mode="before")
    @classmethod
    def _no_programs(cls, data: Any) -> Any:
        if isinstance(data, dict) and "programs" in data:
            raise Misplaced("All cases share the programs and their runs. Name them at the top.", "programs")
        return data


class StudyFile(Sections):
    """A riskopt study."""

    format: Literal[1] = Field(description="Always 1")
    kind: str = Field(description="The question that the study asks")
    programs: dict[Name, OutsideProgram] = Field(
        default_factory=dict, description="Finite-element and other programs, whose outputs formulas read"
    )
    labels: dict[str, LabelOrText] = Field(
        default_factory=dict, description="For reports and forms, the description and unit of each name"
    )
    extends: Annotated[list[Text], OneOrMore] = Field(
        default_factory=list, description="The file of a study that this one is laid over, as a case is over its parent"
    )
    maps: Maps = Field(default_factory=list, description="Results that are drawn at the coordinates which rows keep")
    sources: Annotated[list[Text], OneOrMore] = Field(default_factory=list, description="For the report to cite")
    report: Report | None = Field(None, description="Your own tables and figures of the result")
    form: Annotated[dict[str, Input], Field(max_length=50)] = Field(
        default_factory=dict, description="The parameters or keys that others may set, in a plain form"
    )
    sweep: Axes = Field(default_factory=dict, description="Repeats the whole study for each combination")

    def program_of(self, output: str) -> str | None:
        return next((name for name, program in self.programs.items() if output in program.outputs), None)

    @model_validator(mode="before")
    @classmethod
    def _heading(cls, data: Any, info: ValidationInfo) -> Any:
        """Comes first, because a later format or another kind has keys that are unknown here."""
        if not isinstance(data, dict):
            raise ValueError("A study starts with 'format: 1' and 'kind:'. See one with: riskopt examples")
        if data.get("format") == str(FORMAT):
            data = data | {"format": FORMAT}
        if data.get("format", FORMAT) != FORMAT or data.get("format") is True:
            raise Misplaced(f"This version reads format {FORMAT}. Write 'format: 1', or upgrade riskopt.", "format")
        try:
            return data | {"kind": keyword(data["kind"], cast(Kinds, info.context))} if "kind" in data else data
        except ValueError as error:
            raise Misplaced(str(error), "kind") from None
