"""This module reads a study as plain data, and remembers on which line each key stood."""

from __future__ import annotations

import contextlib
import json
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ruamel.yaml.error import MarkedYAMLError, YAMLError

from riskopt import limits
from riskopt.errors import KeyPath, StudyError
from riskopt.files import commas, punctuation, typeset
from riskopt.files.yaml_events import read_events
from riskopt.immutable import immutable

Lines = dict[int, dict[str | int, int]]  # Lines are found by the identity of a mapping or list, and then by key.

# The core schema of YAML 1.2: `1e-6` is a number, while `no`, `on` and `1:30` are text.
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_SIMPLE = frozenset((int, float, str, bool, type(None)))
_TOO_MANY = (
    f"The study holds more than {limits.VALUES:,} values, with any aliases expanded. "
    "Put long lists into data files, or use axes or subtrees."
)
_NO_KEY = "A key must be plain text. Check the brackets, or put it in quotes."
_TOO_DEEP = f"The study is nested more than {limits.NESTING} levels deep. Check its brackets and indentation."


@immutable
class Document:
    """This holds the data of a YAML or JSON file, with the file's name and text for messages."""

    data: Any
    file: str | None = None
    text: str | None = None

    @classmethod
    def parse(cls, text: str, file: str | None = None) -> Document:
        """Return the document that a YAML or JSON text holds. `file` is the name that later messages give it."""
        try:
            # The JSON reader is much faster. Other faults than size are left to the YAML reader, which knows the lines.
            return cls(plain(json.loads(text, object_pairs_hook=_without_duplicates)), file, text)
        except (ValueError, RecursionError, StudyError) as error:
            if isinstance(error, StudyError) and error.message == _TOO_MANY:
                raise
        composed = _compose(text)
        document = cls(composed[0], file, text)
        vars(document)["_composed"] = composed
        return document

    @cached_property
    def _composed(self) -> tuple[Any, Lines]:
        try:
            return _compose(self.text or "", lines_only=True)
        except StudyError:
            return None, {}

    def line_of(self, path: KeyPath) -> int | None:
        """Return the line of a key, or of the nearest key above it that the text has. Without a text, return None."""
        (node, lines), line = self._composed, None
        for key in path:
            if key not in lines.get(id(node), {}):
                break
            node, line = node[key], lines[id(node)][key]
        return line or (1 if self.text else None)

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to any StudyError that is raised in this context and knows only its key."""
        try:
            yield
        except StudyError as error:
            error.file, error.line = error.file or self.file, error.line or self.line_of(error.path)
            raise


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("duplicate key")
    return mapping


def plain(data: object, convert: Callable[[object, KeyPath], object] | None = None) -> Any:
    """Return a copy of Python data in the types of JSON, or raise a StudyError if it exceeds the limits.

    The copy is made without recursion, because a tree may be deep.

    Args:
        data: nested mappings, sequences, numbers and texts.
        convert: a function that takes any object but a number, with its keys, and returns what stands for it.
    """
    holder: list[Any] = []
    path: list[str | int] = []
    stack: list[tuple[int, Any, Iterator[tuple[Any, Any]], bool]] = [(0, holder, iter([(0, data)]), False)]
    above: dict[int, object] = {}
    count = 0
    while stack:
        identity, copy, items, in_tree = stack[-1]
        for key, value in items:
            count += 1
            path.append(key)
            if count > limits.VALUES or (len(stack) > limits.NESTING and not in_tree):
                raise StudyError(_TOO_MANY if count > limits.VALUES else _TOO_DEEP, tuple(path[1:4]))
            if not convert and type(value) in _SIMPLE and type(copy) is list:  # This keeps long lists quick.
                copy.append(value)
                path.pop()
                continue
            original = value
            if convert and not isinstance(value, int | float):
                value = convert(value, tuple(path[1:]))
            value = value.tolist() if hasattr(value, "tolist") else value
            new, below = _shallow_copy(value, path)
            if isinstance(copy, list):
                copy.append(new)
            elif key in copy:
                raise StudyError("Two keys are the same when written as text. Rename one.", tuple(path[1:-1]))
            else:
                copy[key] = new
            if below is not None:
                if id(original) in above:
                    raise StudyError("This contains itself, which is a cycle. Let it end.", tuple(path[1:]))
                above[id(original)] = original
                stack.append((id(original), new, below, in_tree or key in limits.ANY_DEPTH))
                break
            path.pop()
        else:
            stack.pop()
            above.pop(identity, None)
            del path[-1:]
    return holder[0]


def _shallow_copy(value: object, path: list[str | int]) -> tuple[Any, Iterator[tuple[Any, Any]] | None]:
    if value is None or isinstance(value, str | int):
        return value, None
    if isinstance(value, float | numbers.Real):
        return float(value), None
    if isinstance(value, Mapping):
        return {}, ((str(key), item) for key, item in value.items())
    if isinstance(value, list | tuple | range):
        return [], enumerate(value)
    if callable(value) and "limit_states" in path[-3:-1]:
        return value, None
    message = f"A study cannot hold a value of type {type(value).__name__}. Give a number, text, list or mapping."
    raise StudyError(message, tuple(path[1:]))


def canonical(data: Any) -> Iterator[str]:
    """Yield pieces of text that identify plain data of any depth. A Python function counts only by its name."""
    stack = [data]
    while stack:
        value = stack.pop()
        if isinstance(value, dict):
            yield f"{{{json.dumps(list(value))}"
            stack.extend(reversed(value.values()))
        elif isinstance(value, list):
            yield f"[{len(value)},"
            stack.extend(reversed(value))
        else:
            yield f"{getattr(value, '__qualname__', type(value).__name__) if callable(value) else ascii(value)},"


@dataclass
class _Open:
    """This is a mapping or list that is being read."""

    value: Any
    anchor: str | None
    line: int
    counted: int
    in_tree: bool = False
    lines: dict[str | int, int] = field(default_factory=dict)
    key: str | None = None
    key_line: int = 0
    height: int = 0
    # These are a list's items as typed, and empty for what is not plain text.
    items: list[str] = field(default_factory=list)
    # This tells for each item whether only a comma parts it from the one before.
    tight: list[bool] = field(default_factory=list)


class _Composer:
    """Builds data from the parser's events. An alias shares its anchor's data, but counts at full size."""

    def __init__(self, text: str) -> None:
        self.text = text  # The text is empty where commas need no check, as in valid JSON.
        self.last: tuple[str, int] = ("", -2)  # This is the last unquoted value, and where it ends.
        self.root = _Open([], None, 1, 0)
        self.stack = [self.root]
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.lines: Lines = {}
        self.count = 0

    @property
    def path(self) -> KeyPath:
        """Return the keys that lead to the value that is being read."""
        keys = (
            len(collection.value) if isinstance(collection.value, list) else collection.key
            for collection in self.stack[1:]
        )
        return tuple(key for key in keys if key is not None)

    def read(self, events: Iterable[Any]) -> None:
        """Take in all events of a parser, and refuse what a study may not hold."""
        readers = {
            "ScalarEvent": self.scalar,
            "AliasEvent": self.alias,
            **dict.fromkeys(("MappingStartEvent", "SequenceStartEvent"), self.start),
            **dict.fromkeys(("MappingEndEvent", "SequenceEndEvent"), self.end),
        }
        for event in events:
            if reader := readers.get(type(event).__name__):
                reader(event, self.stack[-1], line := event.start_mark.line + 1)
                top = self.stack[-1]
                if self.count > limits.VALUES or (len(self.stack) + top.height > limits.NESTING and not top.in_tree):
                    raise StudyError(_TOO_MANY if self.count > limits.VALUES else _TOO_DEEP, self.path[:3], line)

    def scalar(self, event: Any, top: _Open, line: int) -> None:
        """Take in a key, or a value that is a number or a text."""
        text, tag, quoted = event.value, event.tag, event.style
        if self.begin(event, tag, "" if quoted else text, top, line):
            self.open_key(top, text, line)  # A key stays as typed, since the label 6.10 is not 6.1.
        else:
            self.count += 1
            self.add(text if quoted or tag else _scalar(text), event.anchor, 1, 0, line)

    def alias(self, event: Any, top: _Open, line: int) -> None:
        """Take in an alias, which shares the data of its anchor."""
        if self.begin(event, None, "", top, line):
            raise StudyError(_NO_KEY, self.path, line)
        if event.anchor not in self.anchors:
            if any(collection.anchor == event.anchor for collection in self.stack):
                message = f"'*{event.anchor}' lies within '&{event.anchor}', which is a cycle. Let it end."
                raise StudyError(message, self.path, line)
            message = f"'*{event.anchor}' needs a complete '&{event.anchor}' above it. Define that first."
            raise StudyError(message, self.path, line)
        value, size, height = self.anchors[event.anchor]
        self.count += size
        self.add(value, None, size, height, line)

    def start(self, event: Any, top: _Open, line: int) -> None:
        """Open a mapping or a list."""
        if self.begin(event, event.tag, "", top, line):
            raise StudyError(_NO_KEY, self.path, line)
        empty: Any = {} if type(event).__name__ == "MappingStartEvent" else []
        self.stack.append(_Open(empty, event.anchor, line, self.count, top.in_tree or top.key in limits.ANY_DEPTH))
        self.count += 1

    def end(self, _: Any, top: _Open, __: int) -> None:
        """Close a mapping or a list. Refuse a decimal comma in a list, where YAML would read 0,5 as two values."""
        if any(top.tight) and not commas.are_bounds(self.path[:-1], top.items):
            for position, found in commas.in_list(top.items, top.tight):
                raise StudyError(found, (*self.path[:-1], position), top.lines[position])
        self.stack.pop()
        self.lines[id(top.value)] = top.lines
        self.add(top.value, top.anchor, self.count - top.counted, 0 if top.in_tree else top.height + 1, top.line)

    def begin(self, event: Any, tag: str | None, typed: str, top: _Open, line: int) -> bool:
        """Return whether a node stands where a key belongs. Refuse a tag, and a decimal comma before a key.

        `typed` is the node's text if it is an unquoted scalar, and else empty.
        """
        if tag is not None and tag != "tag:yaml.org,2002:str":
            raise StudyError(f"YAML tags are not used in a study. Remove '{tag}'.", self.path, line)
        (before, end), self.last = self.last, (typed, event.end_mark.index)
        tight = event.start_mark.index == end + 1 and self.text[end : end + 1] == ","
        if type(top.value) is list:
            top.items.append(typed)
            top.tight.append(tight)
            return False
        if top.key is None and tight and not self.text.startswith(":", event.end_mark.index):
            message = commas.suspect(before, typed)
            if message and before.count("(") == before.count(")"):
                raise StudyError(message.split(", or ")[0] + ".", (*self.path, *list(top.value)[-1:]), line)
        return top.key is None

    def open_key(self, mapping: _Open, key: str, line: int) -> None:
        """Record the key whose value comes next, and refuse one that the mapping has already."""
        mapping.key, mapping.key_line = key, line
        if key in mapping.lines:
            message = f"'{key}' is given twice, first on line {mapping.lines[key]}. Remove or rename one."
            raise StudyError(message, self.path, line)

    def add(self, value: Any, anchor: str | None, size: int, height: int, line: int) -> None:
        """Put a finished value into the mapping or list that is being read, and keep it under its anchor."""
        if anchor:
            self.anchors[anchor] = value, size, height
        parent = self.stack[-1]
        if height > parent.height:
            parent.height = height
        if parent.key is None:
            parent.lines[len(parent.value)] = line
            parent.value.append(value)
        elif parent.key == "<<":
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise StudyError("'<<' merges mappings. Give it an alias of one.", self.path, line)
                parent.value.update({key: item for key, item in source.items() if key not in parent.value})
        else:
            # A text on a line of its own is often an entry that lacks its colon, so its faults are shown there.
            own_line = line if isinstance(value, str) else parent.key_line
            parent.value[parent.key], parent.lines[parent.key] = value, own_line
        parent.key = None


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text, text)


def _compose(text: str, lines_only: bool = False) -> tuple[Any, Lines]:
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON allows tabs where YAML does not.
    text = typeset.plain(text)
    composer = _Composer("")

    def compose(events: Iterable[Any]) -> None:
        nonlocal composer
        (composer := _Composer("" if lines_only else text)).read(events)

    try:
        read_events(text, compose)
    except MarkedYAMLError as error:
        raise punctuation.explained(error, text, composer.path) from None
    except StudyError as error:
        bracket = error.message != _TOO_MANY and punctuation.unclosed_bracket(text, error.line or 0)
        raise bracket or error from None
    except (YAMLError, AssertionError, ValueError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        reason = str(error).splitlines()[0] if str(error) else "unknown version"
        raise StudyError(f"This is not YAML or JSON text ({reason}). Save it as plain text.", line=line) from None
    documents = [(index, data) for index, data in enumerate(composer.root.value) if data is not None]
    if len(documents) > 1:
        message = "A second document starts here. Keep one study to a file, or use a sweep."
        raise StudyError(message, line=composer.root.lines[documents[1][0]])
    return (documents[0][1] if documents else None), composer.lines
