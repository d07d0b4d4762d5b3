"""Divides records into years, and tells which years can be trusted."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskopt.arrays import Array, Mask, Rows
from riskopt.errors import listed
from riskopt.files.tabular.moments import Moments
from riskopt.immutable import immutable
from riskopt.kinds.extremes import coverage as covering
from riskopt.kinds.extremes.records import Records

Warn = Callable[[str], None]


@immutable
class DatedRecords:
    """This is a dated series in the order of time, without the years that it covers too little of."""

    hours: Array
    values: Array
    half_widths: Array
    year: Rows  # Each record's year is given as a position in `observed`.
    observed: Array  # This is the share of each year in which a storm would have been seen.
    step: float  # Records usually lie this many hours apart.


@immutable
class YearlyMaxima:
    """This holds the greatest record of each year, with half the width of its rounding interval."""

    values: Array
    half_widths: Array
    years: Rows | None
    calm: int = 0  # This counts further years, in which a list of storms has none.
    left_out: int = 0  # This counts the records of years that a series covers too little of.


def divide(
    records: Records, half_widths: Array, first_month: int, coverage: float, warn: Warn
) -> tuple[YearlyMaxima, DatedRecords | None]:
    """Return the yearly maxima of some records, and their series if a year has several.

    Args:
        records: the records.
        half_widths: half the rounding interval of each.
        first_month: the month in which a year starts.
        coverage: the share of a year that its records must cover; 0 for a list of storms.
        warn: takes each warning.
    """
    years, moments = records.years, records.moments
    if moments is not None:
        first, last = (end.astype("datetime64[Y]").astype(int) + 1970 for end in (moments.min(), moments.max()))
        starts = _starts(np.arange(first, last + 1), first_month).view(np.int64)
        years = np.searchsorted(starts, moments.view(np.int64), side="right") + (first - 1)
        if len(years) > 1.5 * np.count_nonzero(np.bincount(years)) or not coverage:
            return _of_series(records, half_widths, years, first_month, coverage, warn)
    if years is not None:
        _check_repeats(records, years)
        _check_gaps(years, warn)
    return YearlyMaxima(records.values, half_widths, years), None


def _starts(years: Rows, first_month: int) -> Moments:
    return ((years - 1970) * 12 + first_month - 1).astype("datetime64[M]").astype("datetime64[s]")


def _check_repeats(records: Records, years: Rows) -> None:
    distinct, counts = np.unique(years, return_counts=True)
    if records.tables and (counts > 1).any():
        year = distinct[np.argmax(counts > 1)]
        remedy = (
            "Keep the greatest, pick one station with 'only', or name the columns of a series' dates as 'time'."
            if records.moments is None
            else "Keep the greatest; or, if a year runs over one winter, give its first month as 'year_starts'."
        )
        rows = records.some_rows(np.flatnonzero(years == year))
        raise records.error(f"The year {year} is repeated, in {rows}, but a year has one maximum. {remedy}")


def _check_gaps(years: Rows, warn: Warn) -> None:
    missing = np.setdiff1d(np.arange(years.min(), years.max() + 1), years)
    if missing.size:
        warn(
            f"There is a gap: no record for {_spans(missing)}. The fit takes such years to be like the others, "
            "which is unsafe if an extreme event caused the gap."
        )


def _spans(years: Rows) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def _in_order(records: Records, moments: Moments, warn: Warn) -> Rows:
    """Return the rows in the order of time. Of different values at one time, the greatest is kept."""
    order = np.lexsort((-records.values, moments))
    repeated = np.append(False, moments[order][1:] == moments[order][:-1])
    if repeated.any():
        rows = records.some_rows(np.sort(order[repeated]))
        # Two gauges of rain or snow agree on most days, when both read 0.
        if repeated.sum() > 0.05 * np.count_nonzero(records.values > records.values.min()) and repeated.sum() > 1:
            remedy = (
                "Pick one station or quantity with 'only'. If the hour has its own column, give 'time: [date, hour]'."
            )
            raise records.error(f"Many times are repeated, in {rows}. {remedy}")
        warn(f"A time is repeated in {rows}; the greatest value of each counts.")
    return order.compress(~repeated)


def _of_series(
    records: Records, half_widths: Array, years: Rows, first_month: int, coverage: float, warn: Warn
) -> tuple[YearlyMaxima, DatedRecords]:
    moments = records.moments
    assert moments is not None
    order = slice(None) if (moments[1:] > moments[:-1]).all() else _in_order(records, moments, warn)
    values, half_widths, years = records.values[order], half_widths[order], years[order]
    seconds = moments[order].view(np.int64)
    step = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 0.0
    every = np.arange(years[0], years[-1] + 1)
    edges = _starts(np.append(every, every[-1] + 1), first_month).view(np.int64)
    covered = covering.of_series(seconds, step, edges)
    starts: Rows = np.unique(np.searchsorted(years, every)).astype(np.intp)
    is_filled = np.isin(every, years[starts])
    kept = is_filled & (covered.complete >= coverage)
    if not kept.any():
        raise records.error(
            f"No year is covered to {coverage:.0%}; the best has {covered.complete.max():.0%}. For a seasonal series "
            "lower 'coverage', and for a list of storms set it to 0."
        )
    if coverage or _is_continuous(seconds, step, covered.watched[kept]):
        observed = np.where(kept, np.maximum(covered.watched, 1 / 365), 0.0)
        _check_coverage(covered, every, kept, warn)
    else:
        observed = covering.of_storms(seconds, edges)
    _check_gaps(every[is_filled | (observed > 0)], warn)
    highest: Rows = starts + np.array([part.argmax() for part in np.split(values, starts[1:])], dtype=np.intp)
    usable = kept[years[highest] - every[0]]
    if not usable.all():
        short = years[highest[~usable]]
        greatest = values[highest[~usable]].max()
        storm = f" They hold {greatest:.6g}, a maximum above most." * int(greatest > np.median(values[highest[usable]]))
        warn(
            f"The series covers less than {coverage:.0%} of {_spans(short)}, and such years are left out.{storm} "
            "Lower 'coverage' to keep them."
        )
    highest = highest[usable]
    inside = slice(None) if usable.all() else kept[years - every[0]]
    position = np.searchsorted(every[observed > 0], years[inside])
    hours = seconds[inside] / 3600
    series = DatedRecords(hours, values[inside], half_widths[inside], position, observed[observed > 0], step / 3600)
    calm, short_of = int(np.count_nonzero(observed[~is_filled])), len(values) - len(series.values)
    return YearlyMaxima(values[highest], half_widths[highest], years[highest], calm, short_of), series


def _is_continuous(seconds: Rows, step: float, watched: Array) -> bool:
    """Return whether records are read on a schedule, and so are no list of storms although `coverage` is 0."""
    is_regular = step < 1.1 * 86_400 or np.mean(np.abs(np.diff(seconds) - step) <= 0.1 * step) > 0.7
    return bool(len(seconds) > 10 * len(watched) and is_regular and np.median(watched) > 0.5)


def _check_coverage(covered: covering.Coverage, years: Rows, kept: Mask, warn: Warn) -> None:
    """Warn of what the years that are kept leave unobserved."""
    if covered.off_season:
        warn(
            f"Nearly no year has a record on {covered.off_season} days of the calendar, which count as a calm season. "
            "That is unsafe if storms come then."
        )
    if (share := float(np.median(covered.watched[kept]))) < 0.5:
        warn(
            f"The series covers {share:.0%} of a usual year, and the rate of storms is taken over that time alone. For "
            "a list of storms, set 'coverage' to 0."
        )
    most = covered.readings[kept].max()
    if (is_sparse := kept & (2 * covered.readings <= most) & (covered.readings > 0)).any():
        warn(
            f"There are {covered.readings[is_sparse].max():g} readings a day or fewer in {_spans(years[is_sparse])}, "
            f"but up to {most:g} in other years. Fewer readings give lower maxima, so consider leaving those years out."
        )
