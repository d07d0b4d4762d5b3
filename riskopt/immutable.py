"""This module declares frozen dataclasses without compiling methods for each.

The standard decorator compiles six methods a class, which for riskopt's classes would be a third of a command's start.
Classes that users see, such as results, keep the standard decorator, so that editors show their signatures.
"""

from __future__ import annotations

import operator
import reprlib
from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def immutable(cls: Class) -> Class:
    """Make a class what `dataclass(frozen=True)` would: its instances are equal if their fields are."""
    own = {name for name in ("__eq__", "__hash__") if vars(cls).get(name)}
    compared = [entry.name for entry in fields(immutable_by_identity(cls)) if entry.compare]
    key = operator.attrgetter("__class__", *compared)
    methods = {
        "__eq__": lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented,
        "__hash__": lambda self: hash(key(self)),
    }
    for name in methods.keys() - own:
        setattr(cls, name, methods[name])
    return cls


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def immutable_by_identity(cls: Class) -> Class:
    """Make a class what `dataclass(frozen=True, eq=False)` would: an instance is equal only to itself."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # The standard decorator would spend time on composing one.
    declared = fields(dataclass(cls, init=False, repr=False, eq=False))
    methods = {
        "__init__": _constructor(cls, declared),
        "__repr__": _text,
        "__setattr__": _refuse,
        "__delattr__": _refuse,
    }
    for name in methods.keys() - vars(cls).keys():
        setattr(cls, name, methods[name])
    return cls


def _constructor(cls: type, declared: tuple[Field[Any], ...]) -> Callable[..., None]:
    names, post_init = [entry.name for entry in declared], getattr(cls, "__post_init__", None)

    def __init__(self: object, /, *values: object, **named: object) -> None:
        state = self.__dict__
        state.update(zip(names, values, strict=False))
        for entry in declared[len(values) :]:
            if (value := named.pop(entry.name, entry.default)) is MISSING:
                if entry.default_factory is MISSING:
                    raise TypeError(f"{cls.__name__} needs the argument '{entry.name}'")
                value = entry.default_factory()
            state[entry.name] = value
        if named or len(values) > len(names):
            raise TypeError(f"{cls.__name__} takes each of these arguments once, and no other: {', '.join(names)}")
        if post_init:
            post_init(self)

    return __init__


@reprlib.recursive_repr()
def _text(record: Any) -> str:
    shown = (f"{entry.name}={getattr(record, entry.name)!r}" for entry in fields(record) if entry.repr)
    return f"{type(record).__qualname__}({', '.join(shown)})"


def _refuse(_: object, name: str, *__: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change the field '{name}'")
