"""This module loads and runs the studies from which a study takes values."""

from __future__ import annotations

import contextlib
import hashlib
import posixpath
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskopt import checkpoints
from riskopt.analysis.links import saved_results
from riskopt.analysis.links.parts import picked
from riskopt.analysis.links.resolution import Found, Resolved, resolved
from riskopt.errors import AnalysisError, KeyPath, StudyError
from riskopt.files.data_files import DataFiles, FilesWithin
from riskopt.files.document import Document
from riskopt.files.names import beside
from riskopt.immutable import immutable
from riskopt.kinds import KINDS
from riskopt.report import sentences
from riskopt.results import Hooks
from riskopt.results.base import FrozenDict, Result, SweepResult
from riskopt.results.sites import NoPartError
from riskopt.results.taken import EarlierStudy
from riskopt.study.links import extending, places

if TYPE_CHECKING:
    from riskopt.contents import Contents

Load = Callable[[Document, DataFiles], tuple[Any, "Contents"]]
"""This validates a document, and gives the study with its contents."""

_REPEATED_ROWS = 200  # A result with more cells and situations is not repeated within the next.
_REPEATED_CHARACTERS = 2_000_000


@immutable
class Running:
    """This says how the studies behind the one that is loaded are run.

    Attributes:
        run: Takes a study, and gives its result.
        reuses: Whether a result of an earlier run may be used.
    """

    run: Callable[[Any], Result] = lambda study: Hooks.run(study)
    reuses: bool = True


_running: ContextVar[Running | None] = ContextVar("running", default=None)
# These are the studies that are being loaded, by their names as seen from the first, and those that are done.
_chain: ContextVar[tuple[tuple[str, ...], dict[str, Any]] | None] = ContextVar("chain", default=None)


@contextlib.contextmanager
def running(run: Callable[[Any], Result], reuses: bool = True) -> Iterator[None]:
    """Run the studies behind any that is loaded within this block with a function, such as one that uses all cores."""
    token = _running.set(Running(run, reuses))
    try:
        yield
    finally:
        _running.reset(token)


def linked(document: Document, files: DataFiles, load: Load, known: Mapping[str, Found] | None = None) -> Resolved:
    """Return a study with all that it inherits and takes written out.

    Args:
        document: The study as it was written.
        files: The files that it may read, among which are the other studies.
        load: Validates another study.
        known: What the other studies gave before. With it, none of them is read or run.
    """
    chain, done = _chain.get() or ((), {})
    # A circle is refused before anything runs.
    whole = extending.extended(document, files) if chain or known is not None else extending.survey(document, files)

    def find(name: str, paths: Mapping[str, KeyPath]) -> Found:
        if known is not None:
            return known[name]
        place = (*next(iter(paths.values())), "study")
        longer = extending.longer_chain(chain, beside(places.folder_of(chain[-1]) if chain else "", name), place)

        def compute() -> Found:
            token = _chain.set((longer, done))
            try:
                if longer[-1] not in done:
                    done[longer[-1]] = _result(name, files, load, place)
            finally:
                _chain.reset(token)
            result, record = done[longer[-1]]
            parts = {}
            for path, asking in paths.items():
                try:
                    parts[path] = picked(result, path)
                except NoPartError as error:
                    raise StudyError(f"In the result of '{name}': {error}", (*asking, "take")) from None
            folder = places.folder_of(name)
            behind = (replace(study, name=beside(folder, study.name)) for study in result.studies)
            return Found(parts, (*behind, replace(record, name=name)))

        return checkpoints.step("earlier study", lambda: (longer[-1], *paths), compute)

    return resolved(whole, find)


def _result(name: str, files: DataFiles, load: Load, place: KeyPath) -> tuple[Result, EarlierStudy]:
    """Return the result of another study, or the saved result that its file holds, with the record that traces it."""
    document, how = extending.read(files, name, place), _running.get() or Running()
    try:
        if extending.is_result(document):
            result, read = Result.from_dict(document.data), {posixpath.basename(name): files.used[name]}
        else:
            study, held = load(document, own := FilesWithin.of(files, places.folder_of(name)))
            if held.spec.programs:
                message = "Its programs are not run from here. Save its result with --json, and name that file instead."
                raise StudyError(message, file=name)
            folder: Path | None = own.folder
            result = (
                saved_results.reused(held.hash, name, folder, lambda: how.run(study)) if how.reuses else how.run(study)
            )
            read = held.own_files
    except StudyError as error:
        error.file = error.file or name
        raise StudyError(f"In {error}", place) from None
    except AnalysisError as error:
        raise StudyError(f"'{name}' has no answer to take. {error}", place) from None
    return result, EarlierStudy(
        name,
        result.kind,
        result.title,
        result.provenance.study_hash,
        FrozenDict({file: hashlib.sha256(content).hexdigest() for file, content in read.items()}),
        tuple(sentences.answer(result, KINDS[result.kind]().view)),
        result.taken,
        result.maps,
        _repeated(result),
    )


def _repeated(result: Result) -> str | None:
    """Return a result as JSON for the report of the next study, or None if it is too large."""
    parts = [cell.result for cell in result.cells] if isinstance(result, SweepResult) else [result]
    if sum(len(getattr(part, "situations", "1")) for part in parts) > _REPEATED_ROWS:
        return None
    text = replace(result, studies=(), taken=(), maps=()).to_json()
    return text if len(text) <= _REPEATED_CHARACTERS else None
