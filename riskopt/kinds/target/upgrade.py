"""This module finds the index below which a structure that stands is strengthened (Holický, Diamantidis and Sýkora)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskopt.analysis.context import Context, summary
from riskopt.analysis.cost_terms import life_quality, owner
from riskopt.arrays import Array, bisect, quiet
from riskopt.engine import Answer, Assessed, Designs, Driver, TargetCurves, assess
from riskopt.errors import AnalysisError
from riskopt.formula.expression import Expr, constant, substitute, symbol, where
from riskopt.immutable import immutable
from riskopt.kinds.target import acceptance, existing_size
from riskopt.kinds.target.class_costs import ClassCosts, Members, Payer, rule
from riskopt.kinds.target.result import Criterion, Standing, Upgrade
from riskopt.results.base import FrozenDict
from riskopt.risk.costs import CostModel
from riskopt.risk.life_quality import life_quality_margin
from riskopt.study.model.batches import Batch, Model
from riskopt.tolerances import CANNOT_FAIL

_ALL = slice(None)
_LEAST_STEP = 1e-3  # An upgrade raises the index by at least this much.
_UPGRADES = 7  # After a past that counts, so many upgrades from one size are assessed, and the others interpolated.
_LIMITS: tuple[acceptance.Limit, ...] = ("individual_risk", "societal_risk")


@immutable
class Minimum:
    """The index below which each criterion demands an upgrade."""

    by: dict[Criterion, float]

    @property
    def criterion(self) -> Criterion:
        """Return the criterion that demands most."""
        return max(self.by, key=self.by.__getitem__)

    @property
    def beta(self) -> float:
        """Return the index that it demands."""
        return self.by[self.criterion]


class Existing:
    """A class of structures that stand, whose cost of construction reads the existing size.

    Attributes:
        kept: the costs of the structures as they are, which have always had their size.
        stated: the existing sizes that the study states, by batch.
    """

    def __init__(self, model: Model, context: Context) -> None:
        self.model, self.name = model, model.batches[0].scope.layer.question.held
        self.variable = rule(model.batches[0]).variable
        self.kept = ClassCosts(self._from([symbol(self.variable)] * len(model.batches)), context)
        self.stated = [existing_size.stated(batch, self.name) for batch in model.batches]
        self._past_counts = any(batch.accumulates(self.variable) for batch in model.batches)
        self._known_upgrades: dict[float, list[TargetCurves]] = {}

    def _from(self, sizes: Sequence[Expr]) -> Model:
        """Return the model with these existing sizes in its costs, by batch."""

        def settled(costs: CostModel | None, size: Expr) -> CostModel | None:
            return costs and replace(costs, construction=substitute(costs.construction, {self.name: size}))

        def of_batch(batch: Batch, size: Expr) -> Batch:
            safety = replace(batch.life_safety, lqi=settled(batch.life_safety.lqi, size))
            return replace(batch, costs=settled(batch.costs, size), life_safety=safety)

        return replace(self.model, batches=list(map(of_batch, self.model.batches, sizes)))

    def strengthened_from(self, beta: float) -> ClassCosts:
        """Return the costs of upgrades from the sizes of that index, or from stated ones that are weaker.

        Below those sizes an upgrade costs only its fixed part.
        """
        sizes, starts, size = [], [], symbol(self.variable)
        for members, stated in zip(self.kept.members, self.stated, strict=True):
            start, low, high = members.at(np.array([beta, self.kept.low, self.kept.high])).size
            sense = np.sign(high - low)
            start = start if stated is None else np.where((stated - start) * sense < 0, stated, start)
            sizes.append(where((size - constant(start)) * constant(sense) > 0, constant(start), size))
            starts.append(constant(start))
        model = self._from(sizes)
        if not self._past_counts:
            return ClassCosts(model, self.kept.context, self.kept.curves)
        return ClassCosts(replace(model, batches=list(map(self._after, model.batches, starts))), self.kept.context)

    def _after(self, batch: Batch, existing: Expr) -> Batch:
        """Return a batch that has had its existing size until now, where a sum over the years remembers that."""
        if not (batch.problem.span and batch.accumulates(self.variable)):
            return batch
        return batch.with_past({self.variable: existing}, batch.problem.span.age)

    def _upgrades(self, beta: float) -> list[TargetCurves]:
        """Return the indices after upgrades from an index, against the one that the new size would always have had."""
        if beta not in self._known_upgrades:
            nodes, curves = beta + (self.kept.high - beta) * np.linspace(0, 1, _UPGRADES) ** 1.5, []
            for members, kept in zip(self.kept.members, self.kept.curves, strict=True):
                self.kept.context.tick(0.6)
                solver, sizes = self._after(members.batch, symbol(self.name)).solver, members.at(nodes).size
                inputs = {self.variable: sizes.ravel(), self.name: np.tile(sizes[0], _UPGRADES)}
                rows, how = np.tile(np.arange(sizes.shape[1]), _UPGRADES), rule(members.batch)
                states = {name: solver.assess(name, inputs, rows=rows) for name in solver.problem.limit_states}
                indices = dict(Designs.of(inputs, states).indices)
                indices[how.limit_state, how.level] = getattr(states[how.limit_state], how.level)
                tables = {
                    key: index.clip(-CANNOT_FAIL, CANNOT_FAIL).reshape(sizes.shape) for key, index in indices.items()
                }
                curves.append(TargetCurves(self.variable, nodes, kept.scale, np.arcsinh(sizes / kept.scale), tables))
            self._known_upgrades[beta] = curves
        return self._known_upgrades[beta]

    def _costs(self, payer: Payer, beta: float, targets: Array) -> tuple[Array, Array]:
        """Return each structure's risk at an index, and by target the price and the risk of strengthening it."""
        left = [member.at(np.array([beta])) for member in self.kept.members]

        def upgraded(designs: list[Designs]) -> Array:
            pairs = (
                replace(new, inputs={**new.inputs, self.name: old.size}) for new, old in zip(designs, left, strict=True)
            )
            cost_terms = [payer(batch, pair, _ALL) for batch, pair in zip(self.model.batches, pairs, strict=True)]
            if not all(np.all(terms.spent >= -1e-9 * np.abs(terms.risk)) for terms in cost_terms):
                raise AnalysisError(
                    f"costs.construction is negative or undefined for some upgrade from an index of {beta:.2f}. Write "
                    f"it so that it is 0 or more wherever '{self.variable}' is stronger than '{self.name}'."
                )
            parts = ([np.broadcast_arrays(terms.spent, terms.risk)[k] for terms in cost_terms] for k in (0, 1))
            return np.stack(list(map(self.model.gather, parts)), axis=1)

        with quiet():
            risk = self.model.gather([terms.risk for terms in self.kept.cost_terms(payer, left)])[0]
            as_always = self.kept.in_parts(targets, upgraded)
            # An upgrade that costs more than all the risk cannot pay, however the past counts.
            if self._past_counts and (risk > as_always[:, 0]).any():
                return risk, upgraded(
                    list(map(partial(_upgraded, targets=targets), self.kept.members, self._upgrades(beta)))
                )
        return risk, as_always

    def _pays(self, payer: Payer, beta: float, least: float, singly: bool) -> bool:
        """Return whether some upgrade to at least the `least` index pays: for the class, or `singly` for anyone."""
        weight, high = self.model.situations.weight, self.kept.high
        low = min(max(beta + _LEAST_STEP, least), high)
        targets = np.append(low + (high - low) * np.linspace(0, 1, 24) ** 2, self.kept.breaks(low, high)[:200])
        for _ in range(3):
            risk, upgraded = self._costs(payer, beta, targets := np.unique(targets))
            price, saved = upgraded[:, 0], risk - upgraded[:, 1]
            # The owner's criterion has the form of the Life Quality Index's, with the owner's own costs.
            margins = (
                life_quality_margin(price, saved) if singly else life_quality_margin(price @ weight, saved @ weight)
            )
            gains = margins[:, weight > 0].max(axis=1) if singly else margins
            if gains[best := int(gains.argmax())] > 0:
                return True
            targets = np.linspace(targets[max(best - 1, 0)], targets[min(best + 1, len(targets) - 1)], 9)
        return False

    def _threshold(self, pays: Callable[[float], bool]) -> float:
        """Return the greatest index at which an upgrade pays, or the lower end of the search if it never does."""
        points = np.linspace(self.kept.high - 2 * _LEAST_STEP, self.kept.low, 16)
        first = next((k for k, beta in enumerate(points.tolist()) if pays(beta)), None)
        if first is None:
            return self.kept.low
        if first == 0:
            raise AnalysisError(
                f"Strengthening still pays at an index of {self.kept.high:.4g}, where the search ends. "
                + (self.kept.why_cut(above=True) or "Raise the upper end of 'target.bounds'.")
            )
        ends = bisect(lambda beta: pays(float(beta)), points[first - 1], points[first], 8 if self._past_counts else 12)
        return float(np.mean(ends))

    def minimum(self, least: float) -> Minimum:
        """Return the minimum by each criterion, where life safety accepts no upgrade below the `least` index."""
        found: dict[Criterion, float] = {"cost": self._threshold(lambda beta: self._pays(owner, beta, least, False))}
        safeties, layer = [batch.life_safety for batch in self.model.batches], self.model.situations.leaves[0].layer
        if safeties[0].lqi:
            singly = layer.get("life_safety", "scope") == "each"
            found["lqi"] = self._threshold(lambda beta: self._pays(life_quality, beta, self.kept.low, singly))
        for limit in (name for name in _LIMITS if any(name in safety.limits for safety in safeties)):
            found[limit] = float(acceptance.by_all(self.kept, [acceptance.risk_limit(self.kept, limit)])[0, 0])
        return Minimum(found)

    def record(self, minimum: Minimum, upgraded: Array, standing: list[Assessed] | None) -> Upgrade:
        """Return the result's account of the upgrade.

        Args:
            upgraded: the expected cost of each structure at the target.
            standing: the structures at their stated sizes, from `as_they_stand`.
        """
        weight, designs = self.model.situations.weight, [m.at(np.array([minimum.beta])) for m in self.kept.members]
        size, existing = summary(self.model.gather([design.size[0] for design in designs]), weight), None
        if standing is not None:
            rules = [rule(part.batch) for part in standing]
            states = [part.limit_states[how.limit_state] for part, how in zip(standing, rules, strict=True)]
            beta = self.model.gather([getattr(state, how.level) for state, how in zip(states, rules, strict=True)])
            risk = self.model.gather([owner(part.batch, part.designs).risk for part in standing])
            weak = beta < minimum.beta
            totals = (float(weight @ values) for values in (weak, risk, np.where(weak, upgraded, risk)))
            existing = Standing(summary(beta, weight), *totals)
        return Upgrade(minimum.criterion, FrozenDict(minimum.by.items()), size, existing)

    def as_they_stand(self, model: Model, driver: Driver) -> list[Assessed] | None:
        """Return the structures at their stated sizes, refined and verified, or None if the study states none.

        Args:
            model: the study's own, without what the driver has fitted to the designs at the target.
        """
        stated = [{self.variable: sizes} for sizes in self.stated if sizes is not None]
        if len(stated) < len(self.stated):
            return None

        def question(model: Model) -> Answer[None]:
            return Answer(None, list(map(assess, model.batches, stated)))

        model = self.kept.model.with_solvers([batch.solver for batch in model.batches])
        answer = driver.refine(model, question)
        driver.verify(model, answer, "As it stands")
        return answer.designs


def _upgraded(members: Members, upgrades: TargetCurves, targets: Array) -> Designs:
    """Return the structures of a batch strengthened to each of the targets, or as near to it as the upgrades come."""
    how, count = rule(members.batch), members.batch.problem.count
    wanted, rows = np.repeat(targets, count), np.tile(np.arange(count), len(targets))
    ends = (np.full(len(rows), end) for end in upgrades.nodes[[0, -1]])
    _, at = bisect(
        lambda at: upgrades.at(at, rows).indices[how.limit_state, how.level] >= wanted, next(ends), next(ends), 16
    )
    indices = {key: index.reshape(-1, count) for key, index in upgrades.at(at, rows).indices.items()}
    return Designs({how.variable: members.at(at, rows).size.reshape(-1, count)}, indices)
