"""This module updates an element by its record of inspections, once for all lives and policies that meet that record.

Given the common state, all that is known of an element lies in its own record. So each distinct record is a node of a
tree, which holds its likelihood and the element's probability of failure in every year, by state.
"""

from __future__ import annotations

import numpy as np
import scipy  # It loads `sparse` on first use, which spares other studies the wait.
from scipy import special

from riskopt.analysis.policies.particles import DiscreteModel
from riskopt.analysis.policies.system import Wholes
from riskopt.arrays import Array, Rows, quiet, slices
from riskopt.immutable import immutable

_CLASSES = 10  # A reading falls into one of at most so many classes.
_BLOCK = 16  # Nodes are multiplied in blocks of this size, so that their rounding does not depend on the others.
_AT_ONCE = 200_000  # So many weights fit a processor's cache.
_UNDERFLOW = 1e-18  # A record whose weights add up to less is weighed again, at its own scale.
_UNLIKELIEST = -25.0  # No outcome has a smaller log-likelihood, so that a belief survives what its particles rule out.


@immutable
class ReadingClasses:
    """These are the outcomes of a method: 0 for no finding, and then the classes of its readings, the worst last.

    Attributes:
        sign: 1 where a great reading means danger, and -1 where a small one does.
        edges: the borders between the classes, times that sign. A method that measures nothing has none.
    """

    sign: float
    edges: Array
    error: float


def reading_classes(model: DiscreteModel) -> list[ReadingClasses]:
    """Return the classes of each method. They lie closest where the elements that may fail are read."""
    found, cohorts = [], [model.cohorts[at] for at in dict.fromkeys([*model.present[:8], model.repaired[0]])]
    failed = np.hstack(
        [np.cumsum(cohort.first_failure, axis=2).reshape(-1, model.system.years + 1).T for cohort in cohorts]
    )
    standing = failed[1:] < 0.5
    for position, method in enumerate(model.system.methods):
        if method.measured is None:
            found.append(ReadingClasses(1.0, np.empty(0), 1.0))
            continue
        sizes = np.hstack([cohort.sizes[position].reshape(len(standing), -1) for cohort in cohorts])
        above = (sizes > np.median(sizes, axis=1, keepdims=True)) * 1.0
        risk = np.log(failed[1:].mean(axis=0) + 1e-12)
        sign = 1.0 if ((above - above.mean(axis=1, keepdims=True)) @ risk).sum() >= 0 else -1.0
        edges: list[float] = []
        digits = 1 - int(np.floor(np.log10(method.error)))
        for edge in np.quantile(sign * sizes[standing].astype(float), np.linspace(0.15, 0.97, _CLASSES - 1)).tolist():
            if not edges or edge - edges[-1] > method.error / 2:
                edges.append(round(edge, digits))
        found.append(ReadingClasses(sign, np.array(edges), method.error))
    return found


class RecordTree:
    """This class holds the records that have been met. The first nodes are the cohorts, with an empty record.

    Attributes:
        outcomes: the greatest number of outcomes of a method. An entry of a record is method * outcomes + outcome.
        log_likelihood: of each record, by node and state.
        failed: the probability that the element has failed, by node, year since its entry, and state.
        under_load: with shared loads, that it has failed one year later, by node, year, node of the loads and state.
    """

    def __init__(self, model: DiscreteModel, classes: list[ReadingClasses]) -> None:
        self.model, self.classes, self.years = model, classes, model.system.years
        self.outcomes = 2 + max(len(method.edges) for method in classes)
        self._entries, states = self.outcomes * len(classes), len(model.states)
        self._loads = 0 if model.load_weights is None else len(model.load_weights)
        self._size, self._children = 0, dict[int, int]()
        self._cohort, self._record = np.empty(0, dtype=np.intp), np.empty((0, self.years), dtype=np.int16)
        self.log_likelihood = np.empty((0, states), dtype=np.float32)
        self.failed = np.empty((0, self.years + 1, states), dtype=np.float32)
        self.under_load = np.empty((0, self.years, self._loads, states), dtype=np.float32)
        # Row 0 of a cohort holds its prior, and the others the log-likelihood of an entry in a year, once it is needed.
        # Each state's greatest value is kept apart.
        rows = 1 + self.years * self._entries
        self._logs = [np.zeros((rows, cohort.log_weights.size), dtype=np.float32) for cohort in model.cohorts]
        self._peaks = [np.zeros((rows, len(cohort.log_weights)), dtype=np.float32) for cohort in model.cohorts]
        self._filled = np.zeros((len(model.cohorts), rows), dtype=bool)
        self._tables = [self._table(position) for position in range(len(model.cohorts))]
        self._add(np.arange(len(model.cohorts)), np.full((len(model.cohorts), self.years), -1, dtype=np.int16))

    @property
    def bytes(self) -> int:
        """Return the memory that the nodes take."""
        return self._size * int(self.failed[0].nbytes + self.under_load[0].nbytes + 200)

    def extended(self, nodes: Rows, years: Rows, entries: Rows) -> Rows:
        """Return the nodes whose records have one more entry, at the end of some year (from 1) since their entry."""
        keys, which = np.unique((nodes * self.years + years - 1) * self._entries + entries, return_inverse=True)
        found = np.array([self._children.get(key, -1) for key in keys.tolist()], dtype=np.intp)
        if (new := np.flatnonzero(found < 0)).size:
            parents, year, entry = np.unravel_index(keys[new], (self._size, self.years, self._entries))
            records = self._record[parents]
            records[np.arange(len(new)), year] = entry
            found[new] = self._size + np.arange(len(new))
            self._children.update(zip(keys[new].tolist(), found[new].tolist(), strict=True))
            self._add(self._cohort[parents], records)
        return np.asarray(found[which])

    def pruned(self, nodes: Rows) -> Rows:
        """Forget all records but the empty ones and these, and return the new numbers of these."""
        kept = np.union1d(np.arange(len(self.model.cohorts)), nodes)
        for table in (self._cohort, self._record, self.log_likelihood, self.failed, self.under_load):
            table[: len(kept)] = table[kept]
        self._size, self._children = len(kept), {}
        return np.searchsorted(kept, nodes)

    def _table(self, position: int) -> Array:
        """Return all that is averaged over a cohort's particles, by state, particle and column. The first is 1."""
        cohort = self.model.cohorts[position]
        failed = np.minimum(np.cumsum(cohort.first_failure, axis=2), 1)
        columns = [np.ones_like(failed[..., :1]), failed]
        if cohort.hazard is not None:
            before = failed[..., :-1, None]
            later = before + (1 - before) * cohort.hazard[:, :, self.model.system.age :]
            columns.append(later.reshape(*failed.shape[:2], -1))
        table = np.ascontiguousarray(np.concatenate(columns, axis=2))
        return np.asarray(table * (table > 1e-15))  # Smaller products would be subnormal numbers, which are slow.

    def _add(self, cohorts: Rows, records: Wholes) -> None:
        first, self._size = self._size, self._size + len(cohorts)
        if self._size > len(self._cohort):
            for name in ("_cohort", "_record", "log_likelihood", "failed", "under_load"):
                old = getattr(self, name)
                setattr(self, name, np.empty((2 * self._size, *old.shape[1:]), dtype=old.dtype))
                getattr(self, name)[:first] = old[:first]
        self._cohort[first : self._size], self._record[first : self._size] = cohorts, records
        for cohort in np.unique(cohorts).tolist():
            nodes = first + np.flatnonzero(cohorts == cohort)
            for part in slices(len(nodes), _BLOCK * max(_AT_ONCE // (_BLOCK * self._logs[cohort].shape[1]), 1)):
                self._update(cohort, nodes[part])

    def _update(self, cohort: int, nodes: Rows) -> None:
        """Weigh the particles of a cohort by each of some records (Bayes's rule), and average its tables."""
        table, count, padded = self._tables[cohort], len(nodes), -(-len(nodes) // _BLOCK) * _BLOCK
        rows = np.full((padded, self.years + 1), -1)
        rows[:, 0], rows[:count, 1:] = 0, self._record[nodes]
        used = rows >= 0
        rows[:, 1:] += 1 + np.arange(self.years) * self._entries
        rows, ends = rows[used], np.append(0, np.cumsum(used.sum(axis=1)))
        logs, peaks = self._logs[cohort], self._peaks[cohort]
        for row in set(rows[~self._filled[cohort, rows]].tolist()):
            values = self._row(cohort, row)
            peaks[row], self._filled[cohort, row] = values.max(axis=1), True
            logs[row] = (values - peaks[row, :, None]).ravel()
        chosen = scipy.sparse.csr_array((np.ones(len(rows), np.float32), rows, ends), (padded, len(logs)))
        weights = (chosen @ logs).reshape(-1, _BLOCK, *table.shape[:2])
        sums = (np.exp(weights, out=weights).swapaxes(1, 2) @ table).transpose(0, 2, 3, 1)
        sums = sums.reshape(padded, -1, len(table))[:count]
        offsets = np.add.reduceat(peaks[rows], ends[:-1], axis=0)[:count]
        if (lost := np.flatnonzero((sums[:, 0] < _UNDERFLOW).any(axis=1))).size:
            again = (chosen[lost] @ logs).reshape(len(lost), *table.shape[:2])
            peak = again.max(axis=2, keepdims=True)
            sums[lost] = np.einsum("nsp,spc->ncs", np.exp(np.maximum(again - peak, -40)), table)
            offsets[lost] += peak[..., 0]
        self.log_likelihood[nodes] = np.log(sums[:, 0]) + offsets
        sums = sums[:, 1:] * (1 / sums[:, :1])
        self.failed[nodes] = sums[:, : self.years + 1]
        if self._loads:
            self.under_load[nodes] = sums[:, self.years + 1 :].reshape(count, self.years, self._loads, -1)

    def _row(self, position: int, row: int) -> Array:
        cohort = self.model.cohorts[position]
        if not row:
            return cohort.log_weights
        year, method, outcome = np.unravel_index(row - 1, (self.years, len(self.classes), self.outcomes))
        classes, detects = self.classes[method], cohort.detects[method, year].astype(float)
        chance = detects if outcome else 1 - detects
        if outcome and len(classes.edges):
            low, high = np.concatenate([[-np.inf], classes.edges, [np.inf]])[outcome - 1 : outcome + 1]
            sizes = classes.sign * cohort.sizes[method, year].astype(float)
            chance = chance * (
                special.ndtr((high - sizes) / classes.error) - special.ndtr((low - sizes) / classes.error)
            )
        with quiet():
            return np.asarray(np.maximum(np.log(chance), _UNLIKELIEST))
