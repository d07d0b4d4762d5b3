"""Tells for how much of each year a dated series was really observed."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows
from riskopt.immutable import immutable

_DAY = 86_400  # A day has this many seconds.
_OFF_SEASON = 20  # An off-season lasts at least this many days in a row.
_STORMS = 8  # A stretch without storms is a gap if this many are expected in it. Chance gives that once in 3,000.
_STORMS_AT_AN_END = 5  # This number applies instead to the part of a year at which a list starts or ends.


@immutable
class Coverage:
    """This tells how well a series covers its years. Each array has one entry a year, from the first to the last."""

    complete: Array  # This is the share of a usual year's readings that the year has.
    watched: Array  # This is the share of its season in which a storm would have been seen.
    readings: Array  # This counts the readings on a usual day, and is 0 if the records lie more than a day apart.
    off_season: int  # This counts the days of the calendar on which nearly no year has a reading.


def of_series(seconds: Rows, step: float, edges: Rows) -> Coverage:
    """Return how far the readings of a series cover each year.

    Args:
        seconds: the rising times of the readings, since 1970.
        step: the usual seconds between them.
        edges: the times at which the years start, and at which the last one ends.
    """
    midnights = np.arange(edges[0], edges[-1] + 1, _DAY)
    firsts = (edges - edges[0]) // _DAY  # These are the positions of each year's first day.
    year = np.repeat(np.arange(len(edges) - 1), np.diff(firsts))
    readings = np.zeros(len(edges) - 1)
    if 0 < step < 0.9 * _DAY:
        positions = np.searchsorted(seconds, midnights)
        counts = np.diff(positions)
        for index, (first, last) in enumerate(itertools.pairwise(firsts)):
            readings[index] = _usual_readings(counts[first:last], seconds[positions[first] : positions[last]])
        usual = np.quantile(readings[readings > 0], 0.5, method="higher")
        complete = np.minimum(counts / usual, 1.0)
        # A storm lasts for hours, so a year that is read less often but regularly has still seen it.
        watched = np.minimum(counts / np.clip(readings, 1, usual)[year], 1.0)
    else:
        complete = watched = _by_intervals(seconds, step, midnights)
    in_season = _season(watched, np.arange(len(year)) - firsts[year])

    def mean(shares: Array, days: Mask) -> Array:
        return np.asarray(np.bincount(year, shares * days) / np.maximum(np.bincount(year, days), 1))

    off_season = round(float(np.mean(~in_season)) * 365)
    return Coverage(mean(complete, np.ones(len(year), dtype=bool)), mean(watched, in_season), readings, off_season)


def _usual_readings(counts: Rows, seconds: Rows) -> float:
    """Return how many readings a day of one year has if none is lost, from the days' counts and the clock times."""
    if not (counts := counts[counts > 0]).size:
        return 0.0
    middle, most = np.quantile(counts, [0.5, 0.99], method="lower")
    if middle == most:
        return float(most)
    # Lost readings leave the clock times of the schedule as the most frequent, and extra reports do not join them.
    times = np.bincount(seconds % _DAY // 60)
    return float(np.clip(np.count_nonzero(2 * times > times.max()), middle, most))


def _by_intervals(seconds: Rows, step: float, midnights: Rows) -> Array:
    """Return the share of each day that is covered. A record stands for the time until the next, unless one is lost."""
    if step < 1.1 * _DAY:
        return np.minimum(np.diff(np.searchsorted(seconds, midnights)), 1.0)
    intervals = np.diff(seconds, append=seconds[-1] + step)
    lengths = np.where(intervals < 1.8 * step, intervals, step)
    before = np.cumsum(lengths) - lengths
    covered = np.interp(midnights, np.c_[seconds, seconds + lengths].ravel(), np.c_[before, before + lengths].ravel())
    return np.asarray(np.diff(covered) / _DAY)


def _season(watched: Array, day: Rows) -> Mask:
    """Return which days lie outside any stretch of the calendar that nearly all years leave out."""
    usual = np.bincount(day, watched)[:365]
    # The year is repeated, since a season may span New Year.
    is_off = np.tile(usual <= 0.1 * np.quantile(usual, 0.95), 3)
    run = np.cumsum(np.diff(is_off, prepend=False))
    is_off = (is_off & (np.bincount(run)[run] >= _OFF_SEASON))[365:730]
    return np.asarray(~is_off[np.minimum(day, 364)])


def of_storms(seconds: Rows, edges: Rows) -> Array:
    """Return the share of each year that a list of storms has watched, which is 0 in a gap and 1 in a calm year.

    A stretch without an entry is a gap if the rest of the list makes it too unlikely to be calm.
    """
    year = np.searchsorted(edges, seconds, side="right") - 1
    entries = np.bincount(year, minlength=len(edges) - 1)
    # A storm may fill several rows.
    weeks = np.unique(seconds // (7 * _DAY), return_index=True)[1]
    mean = len(weeks) / np.count_nonzero(entries)
    # This is the Poisson rate whose years with a storm have that mean, so gaps do not lower it.
    rate = mean + float(special.lambertw(-mean * np.exp(-mean)).real) if mean > 1 + 1e-6 else 0.0
    watched, empty = np.ones(len(entries)), np.flatnonzero(entries == 0)
    for run in np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1):
        expected = len(run) * max(rate, len(weeks) / (len(entries) - len(run)))
        watched[run] = expected <= _STORMS and len(seconds) <= _STORMS * np.count_nonzero(entries)
    phases = (seconds - edges[year]) / np.diff(edges)[year]
    is_gap = np.pad(watched == 0, 1, constant_values=True)
    for index in np.flatnonzero((entries > 0) & (is_gap[:-2] | is_gap[2:])):
        own, others = phases[year == index], phases[weeks][year[weeks] != index]
        for is_end, unseen in ((is_gap[index], others < own[0]), (is_gap[index + 2], others > own[-1])):
            if is_end and rate * (share := unseen.sum() / max(len(others), 1)) > _STORMS_AT_AN_END:
                watched[index] = max(watched[index] - share, 1 / 365)
    return watched
