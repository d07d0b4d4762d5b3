"""The decorators are held against those of the standard library."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from riskopt.immutable import immutable, immutable_by_identity


def declared(decorator):
    @decorator
    class Member:
        span: float
        loads: tuple = field(default_factory=tuple)
        name: str = field(default="", compare=False, repr=False)

        def __post_init__(self):
            if self.span < 0:
                raise ValueError("negative")

    @decorator
    class Beam(Member):
        depth: float = 1.0

    return Member, Beam


def outcome(use, decorator):
    try:
        return use(*declared(decorator))
    except (TypeError, ValueError, FrozenInstanceError) as error:
        return type(error)


USES = [
    lambda member, beam: list(vars(beam(2, depth=3, name="a")).items()),
    lambda member, beam: repr(beam(2, (1,), "a")),
    lambda member, beam: vars(replace(beam(2, name="a"), span=4)),
    lambda member, beam: [member(2) == other for other in (member(2, name="a"), member(3), beam(2), 2)],
    lambda member, beam: len({member(2), member(2, name="a"), member(3)}),
    lambda member, beam: member(),
    lambda member, beam: member(2, span=2),
    lambda member, beam: member(2, depth=2),
    lambda member, beam: member(2, (), "", 1.0),
    lambda member, beam: beam(-1),
    lambda member, beam: setattr(beam(2), "span", 3),
    lambda member, beam: delattr(beam(2), "span"),
]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(("ours", "equal"), [(immutable, True), (immutable_by_identity, False)])
def test_a_class_behaves_as_a_frozen_dataclass(use, ours, equal):
    assert outcome(use, ours) == outcome(use, dataclass(frozen=True, eq=equal))


@immutable
class Label:
    text: str

    def __hash__(self):
        return 7


def test_an_instance_can_be_pickled_and_keeps_methods_of_its_own():
    assert pickle.loads(pickle.dumps(Label("a"))) == Label("a")
    assert hash(Label("a")) == 7
