"""This module builds the formula as the engine builds a limit state."""

from __future__ import annotations

from dataclasses import replace

from riskopt.errors import StudyError
from riskopt.immutable import immutable
from riskopt.kinds.distribution.section import Derived
from riskopt.study.layers import Layer
from riskopt.study.model import batches
from riskopt.study.names.scope import Notes

NAME = "distribution"
_REFUSED = {
    "time": "A formula has no years here. Use 'maximum_of' for the greatest of several.",
    "evidence": "Evidence does not update a formula's distribution. Use 'tests', or kind 'reliability'.",
    "programs": "A program's output has no distribution here, since its runs are spent near failure.",
}
_UNUSED = "limit_states", "design", "system", "rates", "load_combination", "combine", "consequences"


@immutable
class Quantity:
    model: batches.Model
    stated: Derived


def build(cell: Layer, notes: Notes) -> Quantity:
    stated = cell.spec.section("distribution", Derived)
    if stated is None or stated.of is None:
        raise cell.error("Name the formula, as 'of: density*width*depth'.", "distribution")
    for key in (name for name in _REFUSED if cell.get(name)):
        raise cell.error(_REFUSED[key], key)
    fields = type(cell.spec).model_fields
    changes = {key: fields[key].get_default(call_default_factory=True) for key in _UNUSED}
    spec = cell.spec.model_copy(update=changes | {"limit_states": {NAME: stated.of}})
    origins = {**cell.origins, ("limit_states", NAME): cell.place("distribution", "of")}
    model = batches.build(replace(cell, spec=spec, origins=origins), notes)
    for layer in (leaf.layer for leaf in model.situations.leaves):
        for key in (name for name in (*_REFUSED, *_UNUSED) if layer.get(name) != getattr(spec, name)):
            raise StudyError("A case cannot add this to a formula's distribution. Remove it.", layer.place(key))
    return Quantity(model, stated)
