"""This module builds a decision: its unfolded tree, the rule of choice, and the parameters to vary."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskopt.arrays import Array
from riskopt.errors import StudyError, suggest
from riskopt.formula import parser
from riskopt.formula.evaluator import Evaluator
from riskopt.immutable import immutable
from riskopt.kinds.decision import information_sought
from riskopt.kinds.decision.section import CRITERIA
from riskopt.kinds.decision.stages import over_years, shared_evidence
from riskopt.kinds.decision.stages.nature import World
from riskopt.kinds.decision.stages.places import Setting
from riskopt.kinds.decision.stages.unfolding import Stage, Variant, unfold
from riskopt.kinds.decision.stages.written import WrittenTree, read
from riskopt.study.layers import Layer
from riskopt.study.model import economics, quantities, years
from riskopt.study.names.scope import Notes, Scope, number
from riskopt.trees.node_values import Rule
from riskopt.trees.utility import Utility

_DEFAULT_RANGE = 0.25
_VARIED_BY_DEFAULT = 3_000  # This bounds parameters times branches, where a limit state counts as 50.
_OF_UNCERTAIN = 30  # A branch with an uncertain loss counts as so many more.
_OF_READING = 4  # Each reading on a path multiplies the work by so much.
_TOTAL = "cost"


@immutable
class Decision:
    """This class holds a tree that is ready to be solved, with the range of each parameter that is to be varied."""

    cell: Layer
    written: WrittenTree
    stages: list[Stage]
    priors: Mapping[str, Array]
    rule: Rule
    ranges: Mapping[str, tuple[float, float]]

    @property
    def has_readings(self) -> bool:
        return any(stage.written.kind == "reading" and stage.worlds for stage in self.stages)

    def changed(self, variant: Variant, written: WrittenTree | None = None) -> Decision:
        """Return a variant of the decision, or of another tree in the same study."""
        written = written or self.written
        stages, priors = unfold(written, self.stages[0].knowledge.setting, variant)
        return replace(self, written=written, stages=stages, priors=priors)

    def value_of(self, name: str) -> float:
        return float(number(self.cell, Notes(), self.cell.spec.parameters[name], self.cell.place("parameters", name)))

    def varied(self, name: str, value: float) -> Decision:
        """Return the same decision with one parameter at another value."""
        cell = self.cell.with_parameter(name, parser.number(value), self.cell.place("decision", "sensitivity", name))
        notes = Notes(partial=True)
        stages, priors = unfold(self.written, Setting(cell, notes, {}), Variant())
        return Decision(cell, self.written, stages, priors, _rule(cell, notes), {})


def build(cell: Layer, notes: Notes) -> Decision:
    """Return the decision that one cell of a study states, or raise an error that names the faulty key."""
    spec = cell.spec
    for section, instead in (("situations", "chance nodes"), ("design", "a branch's 'parameters' or 'optimise'")):
        if getattr(spec, section):
            raise cell.error(f"A tree has no '{section}' of its own. Use {instead}.", section)
    notes.partial = True
    for name in spec.parameters:
        notes.defined.setdefault(name, cell.place("parameters", name))
    written = read(cell, notes)
    stages, priors = unfold(written, Setting(cell, notes, {}), Variant())
    rule = _rule(cell, notes)
    over_years.check(stages, bool(rule.limits))
    shared_evidence.check(stages)
    ways = [way for stage in stages for way in stage.ways]
    if any(way.design for way in ways):
        for name in spec.limit_states:
            notes.warnings.pop(cell.place("limit_states", name), None)
    elif rule.protects_lives and not any(way.is_deadly for way in ways):
        notes.warnings[cell.place("life_safety")] = "no branch has 'fatalities', so every option meets it."
    if not rule.protects_lives and any(way.is_deadly for way in ways):
        notes.warnings[cell.place("tree")] = (
            "lives are at stake, but no criterion protects them. Add one under 'life_safety'."
        )
    if (criteria := cell.get("decision", "minimise")) is not None:
        if CRITERIA[0] not in criteria:
            message = f"A tree always minimises its cost. Write [{', '.join(CRITERIA)}] to weigh lives against it."
            raise cell.error(message, "decision", "minimise")
        if CRITERIA[1] in criteria and not any(way.is_deadly or way.design for way in ways):
            raise cell.error("No branch has 'fatalities'. Add them, or remove this.", "decision", "minimise")
    information_sought.check(cell, written, stages)
    decision = Decision(cell, written, stages, priors, rule, {})
    return replace(decision, ranges=_ranges(decision, notes))


def _rule(cell: Layer, notes: Notes) -> Rule:
    scope = Scope([cell], np.zeros(1, dtype=int), None, str, notes)

    def positive(*keys: str) -> float:
        return float(economics.positive(scope, *keys))

    (period,) = years.period_of(scope)
    return Rule(
        risk_tolerance=positive("decision", "risk_tolerance") if cell.get("decision", "risk_tolerance") else None,
        swtp=float(economics.willingness_to_pay(scope)) if cell.get("life_safety", "swtp") else None,
        limits=economics.risk_limits(scope, period),
        period=period,
        utility=_utility(cell, notes),
    )


def _utility(cell: Layer, notes: Notes) -> Utility | None:
    keys = "decision", "utility"
    if (formula := cell.get(*keys)) is None:
        return None
    if cell.get("decision", "risk_tolerance"):
        raise cell.error("'risk_tolerance' states a utility function too. Remove one of them.", *keys)
    if _TOTAL in (*cell.spec.parameters, *cell.spec.variables):
        raise cell.error(f"This reads '{_TOTAL}' as the total of a path. Rename the other '{_TOTAL}'.", *keys)
    expression = quantities.expression(cell, notes, formula, cell.place(*keys), frozenset({_TOTAL}))
    if expression.symbols != {_TOTAL}:
        message = f"Write a formula of '{_TOTAL}', the total of a path, and of parameters, such as 'log(5000 - cost)'."
        raise cell.error(message, *keys)
    evaluator = Evaluator.of([expression])
    return Utility(lambda total: evaluator({_TOTAL: total})[0])


def _ranges(decision: Decision, notes: Notes) -> dict[str, tuple[float, float]]:
    cell, stages = decision.cell, decision.stages
    stated = cell.get("decision", "sensitivity")
    if stated is None:
        # Every stated number is varied by a quarter either way, where that is quick.
        numbers = {name: value.number for name, value in cell.spec.parameters.items() if name in notes.used}
        exposures = [w.setting.exposure(stage.written.name) for stage in stages if stage.exposed for w in stage.worlds]
        work = sum(len(stage.ways) for stage in stages) + 50 * len(exposures)
        work += _OF_UNCERTAIN * sum(len(way.amounts.stated) for stage in stages for way in stage.ways)
        work *= _OF_READING ** max(
            len(w.readings) for s in stages for w in (*s.knowledge.worlds, World(s.knowledge.setting))
        )
        exposures += [exposure for world in stages[0].knowledge.worlds for exposure, _ in world.observed]
        # Only those are varied that need no new samples or runs.
        sampled = cell.spec.method.name == "sampling" or decision.has_readings
        if sampled or cell.spec.time or cell.spec.evidence or cell.spec.programs:
            numbers = {
                name: v for name, v in numbers.items() if not any(name in exposure.reads for exposure in exposures)
            }
        slow = any(way.design for stage in stages for way in stage.ways)
        slow |= any(exposure.model.batches[0].problem.opaque for exposure in exposures)
        if slow or work * len(numbers) > _VARIED_BY_DEFAULT:
            return {}
        return {n: (v - _DEFAULT_RANGE * abs(v), v + _DEFAULT_RANGE * abs(v)) for n, v in numbers.items() if v}
    for name, bounds in stated.items():
        if name not in cell.spec.parameters:
            message = f"There is no parameter '{name}' at the top. {suggest(name, cell.spec.parameters)}"
            raise cell.error(message, "decision", "sensitivity", name)
        for value in bounds:
            try:
                decision.varied(name, value)
            except StudyError as error:
                message = f"At {value:.6g} the study is not valid ({error.key}: {error.message}) Narrow the range."
                raise cell.error(message, "decision", "sensitivity", name) from None
    return {name: (low, high) for name, (low, high) in stated.items()}
