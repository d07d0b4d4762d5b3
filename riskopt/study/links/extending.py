"""This module lays a study over those that it `extends`, and remembers which file stated each key."""

from __future__ import annotations

import contextlib
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from typing import Any

from riskopt import limits
from riskopt.errors import KeyPath, StudyError
from riskopt.files.data_files import DataFiles
from riskopt.files.decoding import decode_study
from riskopt.files.document import Document
from riskopt.files.names import beside
from riskopt.immutable import immutable
from riskopt.study.links import places
from riskopt.study.links.places import BELOW, is_taken


@immutable
class Extended(Document):
    """This is a study's data with all that it inherits. Its `file` and `text` are the study's own.

    Attributes:
        origins: The document that states a section, or a key of a section, if it is not the study itself.
        bases: The names of the files that it extends, at any remove.
    """

    origins: Mapping[KeyPath, Document | None] = field(default_factory=dict)
    bases: tuple[str, ...] = ()

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Give the file and line to errors. One in an inherited key is shown at `extends`, and names the other file."""
        with super().locating():
            try:
                yield
            except StudyError as error:
                origin = self.origins.get(error.path[:2], self.origins.get(error.path[:1]))
                if origin and error.line is None:
                    error.message += f" (This is inherited from '{origin.file}', line {origin.line_of(error.path)}.)"
                    error.line = self.line_of(("extends",))
                raise


def has_links(document: Document) -> bool:
    """Return whether a study extends another, or takes a value from one."""
    if not isinstance(document.data, dict):
        return False
    return "extends" in document.data or ("study" in (document.text or "study") and bool(places.taken(document.data)))


def read(files: DataFiles, name: str, path: KeyPath) -> Document:
    """Return the document in another study's file, which is named at some place of this one."""
    content = files.read(name, path)
    try:
        with Document(None, name).locating():
            document = Document.parse(decode_study(content)[0], name)
    except StudyError as error:
        raise StudyError(f"In {error}", path) from None
    if not isinstance(document.data, dict):
        raise StudyError(f"'{name}' is no study, which is a mapping of keys. Name another file.", path)
    return document


def longer_chain(chain: Sequence[str], name: str, path: KeyPath) -> tuple[str, ...]:
    """Return a chain of studies of which each needs the next, with one more. A circle is refused."""
    longer = (*chain, posixpath.normpath(name.replace("\\", "/")))
    if longer[-1] in chain:
        circle = " needs ".join(f"'{link}'" for link in longer[chain.index(longer[-1]) :])
        raise StudyError(f"These studies form a circle: {circle}. Write one of the values out.", path)
    if len(longer) > limits.LINKED_STUDIES:
        raise StudyError(f"More than {limits.LINKED_STUDIES} studies each need the next. Look for a circle.", path)
    return longer


def extended(document: Document, files: DataFiles, chain: Sequence[str] = ()) -> Extended:
    """Return a study laid over those that it extends, whose files are then named as seen from this study."""
    stated = document.data.get("extends") or []
    names = stated if isinstance(stated, list) else [stated]
    data: dict[str, Any] = {}
    origins: dict[KeyPath, Document | None] = {}
    bases: list[str] = []
    with document.locating():
        if not all(isinstance(name, str) for name in names) or len(names) > limits.LINKED_STUDIES:
            raise StudyError("Name the file of a study, or list a few, of which the later prevail.", ("extends",))
        for name in (beside(places.folder_of(chain[-1]) if chain else "", name) for name in names):
            longer, base = longer_chain(chain, name, ("extends",)), read(files, name, ("extends",))
            try:
                whole = extended(base, files, longer)
            except StudyError as error:
                raise StudyError(error.message if "circle" in error.message else f"In {error}", ("extends",)) from None
            _lay_over(data, whole.data, origins, {keys: whole.origins.get(keys) or base for keys in whole.origins})
            bases += [*whole.bases, name]
    own = {key: value for key, value in document.data.items() if key != "extends"}
    if chain and (folder := places.folder_of(chain[-1])):
        own = places.replaced(own, {at: beside(folder, name) for at, name in places.named_files(own).items()})
    _lay_over(data, own, origins, {})
    return Extended(data, document.file, document.text, origins, tuple(dict.fromkeys(bases)))


def _lay_over(
    data: dict[str, Any],
    upper: Mapping[str, Any],
    origins: dict[KeyPath, Document | None],
    stated_in: Mapping[KeyPath, Document],
) -> None:
    """Lay a study over the data so far. In each section its keys replace their namesakes, and null removes one."""
    for name, new in upper.items():
        old = data.get(name)
        if name == "method" and old is not None and new is not None:
            old, new = ({"name": value} if isinstance(value, str) else value for value in (old, new))
        origins[name,] = stated_in.get((name,))
        if not (isinstance(old, dict) and isinstance(new, dict)):
            for keys in [keys for keys in origins if keys[0] == name and len(keys) > 1]:
                del origins[keys]
        origins |= {(name, key): stated_in.get((name, key)) for key in (new if isinstance(new, dict) else ())}
        if new is None:
            data.pop(name, None)
        elif not (isinstance(old, dict) and isinstance(new, dict)):
            data[name] = new
        elif is_taken(new):
            data[name] = {**new, BELOW: old}
        else:
            gone = {key for key, value in new.items() if value is None} | (_rivals(new) if name == "design" else set())
            data[name] = {key: value for key, value in (old | new).items() if key not in gone}


def _rivals(design: Mapping[str, Any]) -> set[str]:
    """Return the keys of `design` that give way to those which are stated, as they do in a case."""
    gone = {"equations", "beta"} if design.get("equations") or design.get("beta") is not None else set()
    gone |= {"variables", "minimise"} if design.get("variable") else {"variable"} if design.get("variables") else set()
    return gone - design.keys()


def survey(document: Document, files: DataFiles, chain: Sequence[str] = ()) -> Extended:
    """Read every file that a study and those behind it name, refuse any circle, and run nothing.

    Returns:
        The study laid over those that it extends. Afterwards `files.used` holds all that must be sent along with it.
    """
    whole = extended(document, files, chain)
    for path, name in places.named_files(whole.data).items():
        if path[-1] != "study":
            with contextlib.suppress(StudyError):  # Validation reports a file that is needed but is not there.
                for match in files.matching(name, path):
                    files.read(match, path)
            continue
        with whole.locating():
            longer = longer_chain(chain, name, path)
            if ("surveyed", name) not in files.parsed:
                if not is_result(other := read(files, name, path)):
                    survey(other, files, longer)
                files.parsed["surveyed", name] = True
    return whole


def is_result(document: Document) -> bool:
    """Return whether a document is a saved result, and no study."""
    return "provenance" in document.data
