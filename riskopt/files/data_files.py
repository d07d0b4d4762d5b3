"""The data files that a study names."""

from __future__ import annotations

import posixpath
from collections.abc import Hashable
from dataclasses import field
from pathlib import Path
from typing import Any

from riskopt import limits
from riskopt.errors import KeyPath, StudyError, suggest
from riskopt.files import names
from riskopt.files.archives import gunzipped
from riskopt.files.decoding import read_bytes
from riskopt.immutable import immutable


@immutable
class DataFiles:
    """Without a folder no path is ever opened, so a study from a stranger reads only what came with it."""

    folder: Path | None = None
    given: dict[str, bytes] = field(default_factory=dict)
    used: dict[str, bytes] = field(default_factory=dict)
    parsed: dict[Hashable, Any] = field(default_factory=dict)  # what a kind has made of them
    tables: dict[str, Any] = field(default_factory=dict)  # by name, those that stand for no file but for a result
    matched: dict[str, list[str]] = field(default_factory=dict)  # by pattern, the names that it has stood for

    def read(self, name: str, path: KeyPath) -> bytes:
        """Each file is read once, so that a study stays the same however its files change."""
        if name not in self.used:
            content = self.given[name] if name in self.given else self._open(name, path)
            try:
                self.used[name] = gunzipped(content)
            except StudyError as error:
                raise StudyError(f"'{name}': {error.message}", path) from None
        return self.used[name]

    def matching(self, pattern: str, path: KeyPath) -> list[str]:
        """Return the names that a pattern with * stands for, among the given files and those of the folder."""
        if "*" not in pattern:
            return [pattern]
        if pattern in self.matched:
            return list(self.matched[pattern])
        # A study may spell one file's name in two ways. It is then sent twice, but counts once.
        given = sorted((name for name in self.given if names.matches(name, pattern)), reverse=True)
        distinct = {(names.folded(name), self.given[name]): name for name in given}
        known, spellings = list(distinct.values()), {Path(name.replace("\\", "/")) for name in given}
        if self.folder is not None:
            known += [name for name in names.found_in(self.folder, pattern) if Path(name) not in spellings]
        if not known:
            raise StudyError(f"No data file is named like '{pattern}'. Check the pattern and its folder.", path)
        self.matched[pattern] = sorted(known)
        return sorted(known)

    def _open(self, name: str, path: KeyPath) -> bytes:
        if self.folder is None:
            remedy = suggest(name, self.given) if self.given else "Send it along with the study."
            raise StudyError(f"The data file '{name}' did not come with the study. {remedy}", path)
        try:
            return read_bytes(names.path_in(self.folder, name), limits.RECORDS_BYTES)
        except StudyError as error:
            raise StudyError(f"'{name}': {error.message}", path) from None


@immutable
class FilesWithin(DataFiles):
    """These are the files of one study among several. All are read through those of the first, which so has them all.

    Attributes:
        outer: The files of the study that needs this one.
        within: This study's folder as seen from that one, or an empty text if they share it.
    """

    outer: DataFiles = field(default_factory=DataFiles)
    within: str = ""

    @classmethod
    def of(cls, outer: DataFiles, within: str = "") -> FilesWithin:
        """Return the files of a study that lies in a folder relative to the study of the `outer` files."""
        return cls(None if outer.folder is None else outer.folder / within, outer=outer, within=within)

    def _outside(self, name: str) -> str:
        return names.beside(self.within, name)

    def read(self, name: str, path: KeyPath) -> bytes:
        return self.used.setdefault(name, self.outer.read(self._outside(name), path))

    def matching(self, pattern: str, path: KeyPath) -> list[str]:
        if "*" not in pattern:
            return [pattern]
        found = self.outer.matching(self._outside(pattern), path)
        if not self.within or names.is_absolute(pattern):
            return found
        found = [name.replace("\\", "/") for name in found]
        # Only the names' own parts matter, so any root that is deep enough serves.
        root = "/_" * (self.within.count("..") + pattern.count("..")) or "/"
        return [posixpath.relpath(posixpath.join(root, name), posixpath.join(root, self.within)) for name in found]
