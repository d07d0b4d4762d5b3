"""This module thins the entries of a pool of lives, by systematic resampling within strata.

A stratum holds the entries of one year that have the same events, and keeps its weight.
"""

from __future__ import annotations

import numpy as np

from riskopt.arrays import Array, Mask, Rows, chunks

_SURVIVORS = 0.3  # This share of the entries that are kept is for the lives whose service never ends.
_RAREST = 1e-9  # No smaller share of an event is favoured for being hard to detect.


def thinned(
    weights: Array, year: Rows, events: Mask, visible: Array, survives: Mask, kept: int, random: np.random.Generator
) -> tuple[Rows, Array]:
    """Return the entries that are kept, in the order of their years, and their new weights.

    Half of them are picked by weight. The others are even in the logarithm of the share that is harder to detect, so
    that what any plan leaves undetected is well covered.

    Args:
        events: whether each event happens, shape (events, entries).
        visible: the expected number of findings with an inspection in every year, by method and entry.
        survives: whether an entry stands for a life whose service never ends.
        kept: about how many entries to keep.
    """
    strata = _strata(year, events)
    firsts, masses = [members[0] for members in strata], np.array([weights[members].sum() for members in strata])
    # Rare coincidences of several failures need fewer entries than those that make up an event.
    parts, years, last = masses * events[:, firsts], year[firsts], survives[firsts]
    totals = np.array([np.bincount(years, part)[years] for part in parts])
    need = np.sqrt((parts / np.maximum(totals, 1e-300)).max(axis=0))
    need *= np.where(last, _SURVIVORS / (need @ last or 1), (1 - _SURVIVORS) / (need @ ~last or 1))
    picked, shares, offset, in_all = [], [], random.random(), visible.sum(axis=0)
    for members, mass, count in zip(strata, masses, np.maximum(kept * need, 8).astype(int), strict=True):
        members = members[_rising(in_all[members])]
        share = weights[members] / mass
        density = share * (len(visible) or 1)
        for method in visible.take(members, axis=1):
            ranked = _rising(method) if len(visible) > 1 else slice(None)
            floor = max(share @ np.exp(-method), _RAREST)
            density[ranked] += np.diff(np.log(floor + np.cumsum(np.append(0, share[ranked])))) / np.log1p(1 / floor)
        reached = np.cumsum(density)
        places = np.searchsorted(reached, (np.arange(count) + offset) / count * reached[-1])
        places, times = np.unique(np.minimum(places, len(members) - 1), return_counts=True)
        new = times * share[places] / density[places]
        picked.append(members[places])
        shares.append(new * mass / new.sum())
    return np.concatenate(picked), np.concatenate(shares)


def _strata(year: Rows, events: Mask) -> list[Rows]:
    """Return the entries of each stratum. The keys are short integers, which NumPy sorts by radix."""
    bits = 2 ** np.arange(8, dtype=np.uint8)[::-1, None]
    keys = [(bits[: len(eight)] * eight).sum(axis=0, dtype=np.uint8) for eight in chunks(events, 8)]
    order = np.lexsort(keys := [*keys, year.astype(np.int16)])
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _rising(values: Array) -> Rows:
    """Return the order of values that are not negative, to seven digits, with ties in the order that they have.

    Their bits rise with them, so each is sorted with its position as one integer. A stable sort is far slower.
    """
    keys = np.abs(values).astype(np.float32).view(np.int32).astype(np.int64) << 32 | np.arange(len(values))
    return np.asarray(np.sort(keys) & 0xFFFFFFFF, dtype=np.intp)
