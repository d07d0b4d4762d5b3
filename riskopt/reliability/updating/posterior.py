"""This module gives the posterior distribution of the variables, given all evidence, as weighted points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from riskopt.arrays import Array, Mask, Rows, chunks, dot, quiet
from riskopt.diagnostics import Diagnostic, diagnostic
from riskopt.errors import AnalysisError, listed
from riskopt.formula.evaluator import Inputs
from riskopt.immutable import immutable
from riskopt.probability.multinormal import lattice
from riskopt.reliability.updating.evidence import Evidence, Formulas, per_point
from riskopt.reliability.updating.inequalities import Truncation
from riskopt.reliability.updating.transport_map import TransportMap

_HARDLY = 1e-3  # Evidence to which the model gives a smaller probability is warned of.
_IMPOSSIBLE = 1e-50  # Evidence to which the model gives a smaller probability is refused.
# A gap is how far the log-density falls from the mode to a region that the maps leave out. Above the first value that
# region is ignored, between the two it is warned of, and below the second the maps are not used.
_NEGLIGIBLE_GAP, _LEAST_GAP = 14.0, 7.0
_EVEN = 0.25  # Weights count as even where the points are worth this share of as many with equal weights.
_LEAST_EFFECTIVE_SIZE = 100  # Weighted points must be worth more than so many points of equal weight.
# The mean weight is taken over so many points for up to 8 structures, and over fewer, which saves time, for more.
_LATTICE_POINTS = 4096, 512


class UnusableError(AnalysisError):
    """This error says that some evidence gives no posterior distribution. `piece` names the entry to look at."""

    def __init__(self, message: str, piece: str) -> None:
        super().__init__(message)
        self.piece = piece

    def __reduce__(self) -> tuple[type[AnalysisError], tuple[str]]:
        return AnalysisError, (str(self),)


@immutable
class Group:
    """This class holds the posterior of the variables that some entries of the evidence read together.

    A standard normal point passes through `cut` and then through `transport`. Evidence that neither map takes care of
    enters the point's weight as a likelihood.

    Attributes:
        variables: the names of the variables.
        pieces: the entries of the evidence.
        count: the number of structures, or 1 if the evidence is the same for all.
        misfits, margins, chances: the formulas of all entries, as `Evidence` describes them.
        transport: the map onto the measured values, if one is used.
        cut: the map into the region where the facts hold, if one is used.
        oddity: for each structure, the p-value of the chi-squared test of the measurements against the model.
        incomplete: whether the maps leave out a second, unlikely explanation of the evidence.
    """

    variables: tuple[str, ...]
    pieces: Sequence[Evidence]
    count: int
    misfits: Formulas
    margins: Formulas
    chances: Formulas
    transport: TransportMap | None = None
    cut: Truncation | None = None
    oddity: Array | None = None
    incomplete: bool = False

    @classmethod
    def fit(
        cls,
        variables: tuple[str, ...],
        pieces: Sequence[Evidence],
        inputs: Inputs,
        rows: Rows,
        describe: Callable[[int], str],
    ) -> Group:
        """Return the posterior, with as many of the two maps as cover it and give weights that are even enough.

        Args:
            variables: the names of the variables that the entries read.
            pieces: the entries of the evidence.
            inputs: the sizes that they read, for these rows.
            rows: the structures, as rows of their batch.
            describe: names the structure of a row in a message.

        Raises:
            UnusableError: if the evidence is impossible, or if no choice of maps gives a sound posterior.
        """

        def compiled(sort: str, gradients: bool = False) -> Formulas:
            return Formulas.of(
                [formula for piece in pieces for formula in getattr(piece, sort)], variables, inputs, rows, gradients
            )

        parts = [compiled("misfits", gradients=True), *map(compiled, ("misfits", "margins", "chances"))]
        same_for_all = all(part.same_for_all for part in parts)
        with_gradients, misfits, margins, chances = [part.of_first() for part in parts] if same_for_all else parts
        plain = cls(variables, pieces, 1 if same_for_all else len(rows), misfits, margins, chances)

        def refuse(message: str, where: Array | Mask) -> UnusableError:
            place = f" in {describe(int(rows[where.argmax()]))}" * (plain.count > 1)
            return UnusableError(message.format(plain.words + place), pieces[-1].name)

        impossible = "By this model {} is impossible. Check its values, units and signs, or widen the distributions."
        with quiet():
            transported, transport_gap = plain, np.inf
            if len(misfits):
                transport, gaps = TransportMap.fit(misfits, with_gradients, margins, plain.count)
                plain = replace(plain, oddity=special.chdtrc(len(misfits), transport.chi_squared))
                if (never := ~(np.asarray(plain.oddity) > _IMPOSSIBLE)).any():
                    raise refuse(impossible, never)
                transported, transport_gap = replace(plain, transport=transport), gaps.min()
            choices = [
                transported._with_truncation(transport_gap),
                (transported, transport_gap),
                plain._with_truncation(np.inf),
                (plain, np.inf),
            ]
            preferred, gap_of_preferred = choices[0]
            # A map that leaves the weights uneven can be worse than none, as where a measured formula has a plateau.
            if gap_of_preferred > _LEAST_GAP and preferred.efficiency < _EVEN:
                choices.sort(key=lambda choice: -choice[0].efficiency)
            for least_gap in (_NEGLIGIBLE_GAP, _LEAST_GAP):
                for group, gap in choices:
                    if gap > least_gap and (group.effective_size > _LEAST_EFFECTIVE_SIZE).all():
                        if (never := ~(group.chance > _IMPOSSIBLE)).any():
                            raise refuse(impossible, never)
                        return replace(group, incomplete=True) if least_gap == _LEAST_GAP else group
            if gap_of_preferred > _LEAST_GAP and not (preferred.chance > _IMPOSSIBLE).all():
                raise refuse(impossible, ~(preferred.chance > _IMPOSSIBLE))
        raise refuse(
            "No sound update by {} was found: it has several separate explanations, or confines the variables in "
            "several narrow ways. Add a fact that says which explanation holds, or write a narrow range as 'measured'.",
            -preferred.effective_size,
        )

    def _with_truncation(self, gap: float) -> tuple[Group, float]:
        """Return the group with a map for its facts, and the lesser of that map's gap and the `gap` so far."""
        if not len(self.margins) or gap <= _LEAST_GAP:
            return self, gap

        def margins(points: Array, owner: Rows) -> Array:
            return self.margins(self.transport(points, owner)[0] if self.transport else points, owner)

        cut, gaps = Truncation.fit(margins, len(self.margins), len(self.variables), self.count)
        return replace(self, cut=cut), min(gap, gaps.min())

    @property
    def words(self) -> str:
        """Return the words that name this evidence in a message."""
        return "the evidence " + listed(f"'{piece.name}'" for piece in self.pieces)

    def _given_measurements(self, points: Array, owner: Rows) -> tuple[Array, Array]:
        """Return points and log-weights given the measurements alone. The weights are not normalised."""
        if self.transport:
            return self.transport(points, owner)
        misfits = self.misfits(points, owner)
        return points, -np.nan_to_num(dot(misfits, misfits), nan=np.inf) / 2

    def _given_all(self, v: Array, owner: Rows) -> tuple[Array, Array]:
        """Return points and log-weights given all the evidence. The weights are not normalised."""
        points, log_weight = self.cut(v, owner) if self.cut else (v, np.zeros(len(owner)))
        u, of_measurements = self._given_measurements(points, owner)
        log_weight = log_weight + of_measurements
        if len(self.margins):
            # The ends of the truncation's intervals are not exact, so its points may lie just outside.
            least = -1e-3 * per_point(self.cut.gradient_norm, owner) if self.cut else 0.0
            log_weight = np.where((self.margins(u, owner) > least).all(axis=0), log_weight, -np.inf)
        if len(self.chances):
            log_weight = log_weight + np.log(np.clip(self.chances(u, owner), 0, 1)).sum(axis=0)
        return u, np.where(np.isnan(log_weight), -np.inf, log_weight)

    def __call__(self, v: Array, owner: Rows) -> tuple[Array, Array]:
        """Return the images of standard normal points (columns), and the logarithms of weights whose mean is 1."""
        owner = owner * (self.count > 1)
        u, log_weight = self._given_all(v, owner)
        return u, log_weight - self._normalisation[0][owner]

    def _mean_weight(self, transform: Callable[[Array, Rows], tuple[Array, Array]]) -> Array:
        """Return the logarithm of the mean weight, Kish's effective sample size, and its share of the points, as rows.

        Where the weights are uneven, the mean is taken again over many randomly shifted copies of the lattice.
        """
        base, random = lattice(_LATTICE_POINTS[self.count > 8], len(self.variables)), np.random.default_rng(0)
        results, waiting = np.empty((3, self.count)), np.arange(self.count)
        for copies in (1, 32):
            shifted = [base, *((base + random.random((len(base), 1))) % 1 for _ in range(copies - 1))]
            v = special.ndtri(np.hstack(shifted))
            for block in chunks(waiting, 100_000 // v.shape[1]):
                with quiet():
                    logs = transform(np.tile(v, len(block)), np.repeat(block, v.shape[1]))[1].reshape(len(block), -1)
                log_sum, log_squares = (special.logsumexp(power * logs, axis=1) for power in (1, 2))
                size = np.nan_to_num(np.exp(2 * log_sum - log_squares))
                results[:, block] = log_sum - np.log(v.shape[1]), size, size / v.shape[1]
            waiting = np.flatnonzero(results[2] < _EVEN)
        return results

    @cached_property
    def _normalisation(self) -> Array:
        return self._mean_weight(self._given_all)

    @property
    def effective_size(self) -> Array:
        """Return for each structure how many points of equal weight its weighted lattice is worth."""
        return np.asarray(self._normalisation[1])

    @property
    def efficiency(self) -> float:
        """Return the least share of its points that a structure's weighted lattice is worth."""
        return float(self._normalisation[2].min())

    @cached_property
    def chance(self) -> Array:
        """Return for each structure the probability of the rest of the evidence, given the measurements."""
        if not (len(self.margins) or len(self.chances)):
            return np.ones(self.count)
        return np.asarray(
            np.exp(
                self._normalisation[0] - (self._mean_weight(self._given_measurements)[0] if len(self.misfits) else 0.0)
            )
        )

    def warnings(self) -> list[Diagnostic]:
        """Return a diagnostic if the model can hardly explain the evidence, and one if an explanation is left out."""
        chance = self.chance
        if self.cut and not len(self.chances):  # a narrow range is unlikely anywhere, but odd only in a tail
            chance = np.maximum(chance, special.ndtr(-np.linalg.norm(self.cut.inside, axis=0)))
        least = min(chance.min(), 1.0 if self.oddity is None else self.oddity.min())
        odd = (
            "The model can hardly explain {name}: it gives the like a chance of {chance:.1g}. The result then "
            "rests on the tails of the distributions. Check the values, their units and the model."
        )
        left_out = (
            "There is a second, unlikely explanation of {name}, which is left out. If that one is less safe, "
            "the index is too high. Add a fact that says which holds."
        )
        findings = [odd] * bool(least < _HARDLY) + [left_out] * self.incomplete
        return [diagnostic(finding, name=self.words, chance=least) for finding in findings]


@immutable
class Posterior:
    """This class holds the joint posterior of some structures, as independent groups of variables.

    Attributes:
        groups: each group, with the position of each of these structures among the group's own.
    """

    groups: Sequence[tuple[Group, Rows]]

    @property
    def variables(self) -> tuple[str, ...]:
        """Return the names of the updated variables, group by group."""
        return tuple(name for group, _ in self.groups for name in group.variables)

    @property
    def uneven(self) -> bool:
        """Tell whether some evidence acts through the weights alone, so that an integral needs more points."""
        return any(
            len(group.chances) or (len(group.misfits) and not group.transport) or (len(group.margins) and not group.cut)
            for group, _ in self.groups
        )

    def take(self, which: Rows) -> Posterior:
        """Return the posterior of some of the structures."""
        return Posterior([(group, positions[which]) for group, positions in self.groups])

    def transform(self, points: Array, rows: Rows, owner: Rows) -> tuple[Array, Array]:
        """Map standard normal points to weighted points of the posterior.

        Args:
            points: shape (coordinates, points).
            rows: the coordinate of each of `variables`. The other coordinates stay as they are.
            owner: the structure of each point, shape (points,).

        Returns:
            The mapped points, and the logarithms of their weights, shape (points,). The weights have the mean 1.
        """
        images, log_weight, first = np.array(points), np.zeros(len(owner)), 0
        with quiet():
            for group, positions in self.groups:
                group_rows, first = rows[first : first + len(group.variables)], first + len(group.variables)
                images[group_rows], group_log_weight = group(points[group_rows], positions[owner])
                log_weight += group_log_weight
        return images, log_weight
