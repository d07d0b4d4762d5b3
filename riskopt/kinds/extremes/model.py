"""Builds a study of kind `extremes`: checked records, or the processes of an imposed load."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskopt import limits
from riskopt.arrays import Array
from riskopt.errors import StudyError
from riskopt.formula import parser
from riskopt.immutable import immutable
from riskopt.kinds.extremes import stations
from riskopt.kinds.extremes.records import Records, read_records
from riskopt.kinds.extremes.result import Source
from riskopt.kinds.extremes.section import Extremes, ImposedLoad, RecordsFile
from riskopt.kinds.extremes.selection import as_formula
from riskopt.kinds.extremes.years import DatedRecords, Warn, YearlyMaxima, divide
from riskopt.results.base import FrozenDict
from riskopt.study.keys.fields import to_formula
from riskopt.study.layers import Layer
from riskopt.study.names.scope import Notes, number

FEWEST = {"gumbel": 5, "gev": 10, "lognormal": 5, "peaks": 10}  # Nothing is fitted to fewer records.
_WARNINGS = 12  # At most this many warnings about the files are passed on.
_SERIES_KEYS = ("threshold", "separation", "coverage")


@immutable
class Measured:
    """This holds the checked records of a load, and what is to be fitted to them."""

    name: str  # The fitted variable gets this name.
    quantity: str
    power: float
    fractile: float
    maxima: YearlyMaxima
    censor_below: float | None
    families: tuple[str, ...]
    series: DatedRecords | None
    threshold: float | None
    separation: float
    source: Source | None
    is_station: bool = False  # One station's failure must not stop the others.
    warnings: tuple[str, ...] = ()  # These concern this station alone.


@immutable
class Unfitted:
    """This is a station whose records allow no fit."""

    reason: str
    quantity: str
    power: float
    fractile: float


@immutable
class LoadProcesses:
    """This describes a sustained and an intermittent load that are to be simulated. Times are in years."""

    sustained_mean: float
    sustained_std: float
    sustained_duration: float
    pulse_mean: float
    pulse_duration: float
    pulse_rate: float
    periods: tuple[float, ...]
    samples: int
    fractile: float


@immutable
class _Reader:
    cell: Layer
    notes: Notes

    def read(self, *keys: str | int, default: float = 0.0, holds: Callable[[float], bool], rule: str) -> float:
        """Return the number at some keys below `extremes`, or raise an error that states the rule that it breaks."""
        path = self.cell.place("extremes", *keys)
        value = float(number(self.cell, self.notes, self.cell.get("extremes", *keys), path, default))
        if not holds(value):
            raise StudyError(f"The value is {value:.6g}. {rule}", path)
        return value

    def positive(self, *keys: str | int, default: float = 1.0) -> float:
        """Return the number at some keys below `extremes`, which must be greater than 0."""
        return self.read(*keys, default=default, holds=lambda x: x > 0, rule="It must be greater than 0.")

    def level(self, key: str, power: float) -> float | None:
        """Return a level of the load, or None if the study does not state it."""
        if self.cell.get("extremes", key) is None:
            return None
        return self.read(key, holds=lambda x: power == 1 or x >= 0, rule="With 'power' it cannot be negative.")

    def warn(self, text: str, key: str = "data") -> None:
        """Add a warning at a key below `extremes`, unless it stands there already."""
        path = self.cell.place("extremes", key)
        known = self.notes.warnings.get(path, "")
        self.notes.warnings[path] = known if text in known else f"{known} {text}".strip()


def build(cell: Layer, notes: Notes) -> Measured | LoadProcesses | Unfitted:
    """Return the checked records or load processes of one cell of a study, and add its warnings to `notes`."""
    stated, reader = cell.spec.section("extremes", Extremes), _Reader(cell, notes)
    if stated is None or (stated.data is None) == (stated.imposed_load is None):
        message = "Give either records, as 'data: {file: maxima.csv}', or an 'imposed_load' to simulate."
        raise cell.error(message, "extremes")
    for name in cell.spec.parameters:
        notes.defined.setdefault(name, cell.place("parameters", name))
    rule = "Give a fractile of the yearly maximum from 0.5 to below 1, such as 0.98."
    fractile = reader.read("fractile", default=0.98, holds=lambda x: 0.5 <= x <= 1 - 1e-9, rule=rule)
    if stated.imposed_load is None:
        many = stations.stations_in(cell, stated, notes) if stated.by else None
        records = many.records if many else read_records(cell, stated, notes)
        for text in itertools.islice((warning for table in records.tables for warning in table.warnings), _WARNINGS):
            reader.warn(text)
        return _of_station(reader, stated, fractile, many) if many else _measured(reader, stated, fractile, records)
    for key in sorted(stated.model_fields_set - {"imposed_load", "fractile"}):
        raise cell.error("This applies to records, not to a simulated load. Remove it.", "extremes", key)
    return _processes(reader, stated.imposed_load, fractile)


def cells(cell: Layer, notes: Notes) -> list[Layer]:
    """Return a cell for each station. If none of them can be fitted, the fault is the study's, and is raised."""
    found = stations.cells(cell, notes)
    reasons = []
    for station in found if found[0] is not cell else ():
        if not isinstance(built := build(station, Notes()), Unfitted):
            return found
        reasons.append(f"{list(station.labels.values())[-1]}: {built.reason}")
    if reasons:
        raise cell.error(f"No station can be fitted. The first is {reasons[0]}", "extremes", "by")
    return found


def _of_station(reader: _Reader, stated: Extremes, fractile: float, many: stations.Stations) -> Measured | Unfitted:
    """Return the model of the station that a cell stands for, with the warnings that concern it alone."""
    own, power = _Reader(reader.cell, replace(reader.notes, warnings={})), _power(reader)
    try:
        measured = _measured(own, stated, fractile, many.of(str(reader.cell.labels[str(stated.by)])))
    except StudyError as error:
        return Unfitted(error.message, _quantity(many.records, power), power, fractile)
    return replace(measured, is_station=True, warnings=tuple(own.notes.warnings.values()))


def _power(reader: _Reader) -> float:
    return reader.read("power", default=1.0, holds=lambda x: 0 < x <= 10, rule="Give a power above 0, up to 10.")


def _quantity(records: Records, power: float) -> str:
    base = f"({records.name})" if as_formula(records.name) and records.name not in records.columns else records.name
    return records.name if power == 1 else f"{base}^{power:g}"


def _measured(reader: _Reader, stated: Extremes, fractile: float, records: Records) -> Measured:
    cell = reader.cell
    if isinstance(stated.data, RecordsFile) and stated.data.dates and records.moments is None:
        reader.notes.warnings[cell.place("extremes", "data", "dates")] = "the records have no dates, so it is not used."
    power = _power(reader)
    _check_values(cell, records, power)
    coverage = reader.read("coverage", default=0.8, holds=lambda x: 0 <= x <= 1, rule="Give a share from 0 to 1.")
    maxima, series = divide(records, _half_widths(reader, stated, records), stated.year_starts, coverage, reader.warn)
    for key in (*_SERIES_KEYS * (series is None), *["year_starts"] * (records.moments is None)):
        if key in stated.model_fields_set:
            message = "This needs a dated series, but the data are yearly maxima. Remove it, or name dates as 'time'."
            raise cell.error(message, "extremes", key)
    censor, threshold = reader.level("censor_below", power), reader.level("threshold", power)
    if maxima.calm and series is not None:
        censor = _calm_level(reader, series, censor)
    separation = reader.read("separation", default=48.0, holds=lambda x: x >= 0, rule="Give hours, 0 or more.")
    if series is not None and separation < series.step and coverage:
        hours = f"records are {series.step:g} hours apart, more than {separation:g}"
        reader.warn(f"{hours}, so each counts as an event of its own.", "separation")
    if series is not None and threshold is not None:
        _check_threshold(reader, series, threshold)
    families = _families(reader, stated, maxima, censor, threshold is not None)
    if families:
        _check_sample(maxima, reader.warn)
    name = re.sub(r"\W+", "_", records.name).strip("_") + ("" if power == 1 else f"_{power:g}".replace(".", "_"))
    name = name if parser.NAME.fullmatch(name) else "X"
    return Measured(
        name,
        _quantity(records, power),
        power,
        fractile,
        maxima,
        censor,
        families,
        series,
        threshold,
        separation,
        _source(records, maxima),
    )


def _calm_level(reader: _Reader, series: DatedRecords, stated: float | None) -> float:
    """Return the level that a year without a storm stays below: the stated one, or that of the weakest storm."""
    weakest = float((series.values - series.half_widths).min())
    if stated is not None and stated < weakest - 0.25 * np.ptp(series.values):
        message = f"a year without a storm counts as below this, though the weakest storm is {weakest:g}. Raise it."
        reader.warn(message, "censor_below")
    return weakest if stated is None else stated


def _source(records: Records, maxima: YearlyMaxima) -> Source | None:
    if not records.tables:
        return None
    times = records.years if records.moments is None else records.moments
    first, last = (
        (None, None)
        if times is None
        else (
            str(moment).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")
            for moment in (times.min(), times.max())
        )
    )
    left_out = records.left_out + Counter({"in years that are covered too little": maxima.left_out})
    files = tuple(table.name for table in records.tables)
    return Source(
        files,
        tuple(records.columns),
        tuple(records.time_columns),
        len(records.values),
        first,
        last,
        FrozenDict(left_out),
        maxima.calm,
    )


def _check_values(cell: Layer, records: Records, power: float) -> None:
    values = records.values
    if not values.size:
        raise cell.error("There are no records. Add them.", "extremes", "data")
    faults = {
        "is negative, so it cannot be raised to a power. Correct it, or remove 'power'.": (values < 0) & (power != 1),
        "is too large to be fitted. Correct it, or use a larger unit.": np.abs(values) > 1e100 ** (1 / max(power, 1)),
    }
    for fault, where in faults.items():
        if where.any():
            row = int(np.argmax(where))
            message = f"{values[row]:g} {fault}"
            raise records.error(message, row) if records.tables else cell.error(message, "extremes", "data", row)


def _half_widths(reader: _Reader, stated: Extremes, records: Records) -> Array:
    if records.half_widths is not None:
        return records.half_widths
    path = reader.cell.place("extremes", "rounding")
    try:
        width = number(reader.cell, reader.notes, to_formula(stated.rounding or 0), path)
    except ValueError as error:
        raise StudyError(f"This is neither a column nor a number. {error}", path) from None
    if width < 0:
        raise StudyError("Half a rounding interval cannot be negative. Give 0 or more.", path)
    return np.full(len(records.values), width)


def _families(
    reader: _Reader, stated: Extremes, maxima: YearlyMaxima, censor: float | None, has_peaks: bool
) -> tuple[str, ...]:
    """Return the families that the records suffice for. Too few are an error, unless something else can be fitted."""
    counted = maxima.values if censor is None else maxima.values[maxima.values >= censor]
    key, which = ("data", "") if len(counted) == len(maxima.values) else ("censor_below", " above this level")
    asked = tuple(dict.fromkeys(stated.distributions or ("gumbel", "gev")))
    least = (maxima.values + maxima.half_widths).min(initial=np.inf) if censor is None else censor
    if "lognormal" in asked and least <= 0:
        fault = "A lognormal load is above 0, but some records are not. Give a positive level as 'censor_below'."
        if not (asked := tuple(name for name in asked if name != "lognormal")):
            raise reader.cell.error(fault, "extremes", "distributions")
        reader.warn(f"{fault} It is not fitted.", "distributions")
    families = tuple(name for name in asked if len(counted) >= FEWEST[name])
    for name in asked:
        if name not in families:
            few = f"Too few records: there are {len(counted)} yearly maxima{which}, and '{name}' needs {FEWEST[name]}."
            if not (families or has_peaks):
                remedy = "Lower it." if which else "Add years, or fit the peaks of a dated series over a 'threshold'."
                raise reader.cell.error(f"{few} {remedy}", "extremes", key)
            reader.warn(f"{few} It is not fitted.", key)
    if families and len(np.unique(counted)) < 3:
        message = f"The yearly maxima{which} take fewer than three different values, which fix no distribution."
        raise reader.cell.error(f"{message} Check the column, or use finer records.", "extremes", key)
    if families and len(counted) < 20:
        reader.warn(
            f"Only {len(counted)} yearly maxima{which} are too few for a firm fit. Mind the intervals, and use the "
            "predictive distribution.",
            key,
        )
    return families


def _check_threshold(reader: _Reader, series: DatedRecords, threshold: float) -> None:
    above = series.values[series.values > threshold]
    if (share := len(above) * series.step / (8766 * series.observed.sum())) > 0.2:
        reader.warn(f"it is passed {share:.0%} of the time, so its peaks are no extremes. Raise it.", "threshold")
    distinct = len(np.unique(above))
    if not series.half_widths.any() and distinct < min(len(above) / 3, 30):
        message = f"the records above it take only {distinct} values. If they are rounded, say so with 'rounding'."
        reader.warn(message, "threshold")


def _check_sample(maxima: YearlyMaxima, warn: Warn) -> None:
    values = maxima.values
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9], method="nearest" if len(values) > 10 else "lower")
    worst = int(np.argmax(np.abs(values - median)))
    if high > low and (values[worst] > high + 4 * (high - low) or values[worst] < low - 1.5 * (high - low)):
        year = "" if maxima.years is None else f" of {maxima.years[worst]}"
        warn(f"The maximum {values[worst]:g}{year} lies far from all others and steers the fit. Check it.")
    distinct = len(np.unique(values))
    if not maxima.half_widths.any() and distinct < min(len(values) / 2, 15):
        warn(f"The {len(values)} maxima take only {distinct} values. If they are rounded, say so with 'rounding'.")


def _processes(reader: _Reader, stated: ImposedLoad, fractile: float) -> LoadProcesses:
    cell, key = reader.cell, "imposed_load"
    mean, duration = reader.positive(key, "sustained", "mean"), reader.positive(key, "sustained", "years")
    std = reader.read(key, "sustained", "std", holds=lambda x: x >= 0, rule="A scatter cannot be negative.")
    pulse, days, every = (reader.positive(key, "intermittent", name) for name in ("mean", "days", "every_years"))
    if stated.intermittent is None and std == 0:
        raise cell.error("The load never varies. Give a scatter, or an 'intermittent' load.", "extremes", key)
    if days / 365.25 > every:
        message = "Pulses cannot last longer than the time between them. Give 'days' in days, 'every_years' in years."
        raise cell.error(message, "extremes", key, "intermittent")
    periods = tuple(reader.positive(key, "periods", index) for index in range(len(stated.periods or ()))) or (1.0, 50.0)
    samples = cell.spec.sampling.size or 200_000
    if not 1000 <= samples <= 10 * limits.SITUATIONS:
        raise cell.error(f"Simulate from 1,000 to {10 * limits.SITUATIONS:,} histories.", "sampling", "size")
    if max(1000, samples) * sum(1 + period / duration for period in periods) > limits.LOAD_RENEWALS:
        message = f"The simulation would take more than {limits.LOAD_RENEWALS:,} renewals. Lower 'sampling.size'."
        raise cell.error(message, "extremes", key)
    rate = 0.0 if stated.intermittent is None else 1 / every
    return LoadProcesses(mean, std, duration, pulse, days / 365.25, rate, periods, samples, fractile)
