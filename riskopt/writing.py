"""This module writes a result's report, plots and spreadsheets, each file whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from riskopt.conversion.saving import study_text, write_whole
from riskopt.errors import StudyError
from riskopt.files.document import Document
from riskopt.immutable import immutable
from riskopt.kinds import KINDS
from riskopt.loading import Study, contents
from riskopt.results.base import Result, SweepResult

__all__ = ["Inputs", "check_places", "with_inputs", "write", "write_whole"]

Place = str | os.PathLike[str] | None
Found = TypeVar("Found", bound=Result)

_WITHOUT_INPUTS = (
    "The inputs are not shown, because the result was stored without its study. Give 'write' the study too."
)


@immutable
class Inputs:
    """This holds what a report needs of a study. Unlike the study it keeps no models, and can always be pickled.

    Attributes:
        document: the study as it was written.
        files: the content of its data files, by name.
        places: the paths of the files that it was read from.
    """

    document: Document
    files: Mapping[str, bytes]
    places: frozenset[Path]

    @classmethod
    def of(cls, study: Study) -> Inputs:
        """Return the inputs of a study."""
        document, data = contents(study).document, contents(study).files
        places: list[Path | str] = (
            [*(data.folder / name for name in data.used), *filter(None, [document.file])] if data.folder else []
        )
        return cls(document, data.used, frozenset(Path(place).resolve() for place in places))

    @classmethod
    def of_text(cls, text: str, files: Mapping[str, bytes]) -> Inputs:
        """Return the inputs of a study that is known by its text and data files alone."""
        return cls(Document(None, None, text), files, frozenset())

    @property
    def text(self) -> str:
        """Return the study's text, in which a Python function stands by its name."""
        return study_text(self.document, names_functions=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Inputs, (Document(None, self.document.file, self.text), self.files, self.places)


def with_inputs(result: Found, inputs: Inputs) -> Found:
    """Let a result and its cells remember their study for `write`, and return it. Its fields and JSON do not change."""
    for part in [result, *(cell.result for cell in result.cells)] if isinstance(result, SweepResult) else [result]:
        vars(part)["_inputs"] = inputs
    return result


def write(
    result: Result,
    study: Study | None = None,
    *,
    report: Place = None,
    plots: Place = None,
    csv: Place = None,
    xlsx: Place = None,
) -> None:
    """Write the HTML report, a folder of plots (SVG and PNG) or the tables, as `riskopt run` does.

    Files that exist are replaced, and stay as they are if writing fails.

    Args:
        result: What the run gave.
        study: The study that was run. Only the report of a result that was read from JSON needs it, for its inputs.
        report: The file for the report, if it is wanted.
        plots: The folder for the plots.
        csv: The file for the tables as CSV.
        xlsx: The file for the tables as a workbook.

    Raises:
        StudyError: The result comes from another study, or a place cannot be written.
    """
    if study is not None and study.hash != result.provenance.study_hash:
        raise StudyError("The result comes from another study. Give the one that was run, or run this one.")
    inputs: Inputs | None = vars(result).get("_inputs") if study is None else Inputs.of(study)
    _check_places(inputs.places if inputs else (), [report, csv, xlsx], plots)
    from riskopt.report import spreadsheets

    view = KINDS[result.kind]().view
    if csv is not None:
        write_whole(Path(csv), spreadsheets.csv_bytes(result, view))
    if xlsx is not None:
        write_whole(Path(xlsx), spreadsheets.xlsx_bytes(result, view))
    if report is not None:
        from riskopt.report import page

        shown = result if inputs else replace(result, notes=(*result.notes, _WITHOUT_INPUTS))
        text, data = (inputs.text, inputs.files) if inputs else ("", {})
        write_whole(Path(report), page.html(shown, view, text, data).encode())
    if plots is not None:
        from riskopt.report.rendering import files

        for name, content in files(result, view):
            write_whole(Path(plots, name), content)


def check_places(study: Study, files: Iterable[Place], folder: Place) -> None:
    """Raise a StudyError unless the files and the folder can be written without harm to the study or each other.

    The command calls this before a run too, so that hours of work do not end at a misspelt folder. A place that is None
    is not wanted, and is skipped.
    """
    _check_places(Inputs.of(study).places, files, folder)


def _check_places(read: Iterable[Path], files: Iterable[Place], folder: Place) -> None:
    taken = set(read)
    for name, is_folder in [*((file, False) for file in files), (folder, True)]:
        if name is None:
            continue
        path = Path(name)
        try:
            fault = _why_unwritable(path, is_folder, taken)
        except OSError as error:
            fault = f"It cannot be written ({error.strerror}). Name another place."
        if fault:
            raise StudyError(fault, file=str(path))
        taken.add(path.resolve())


def _why_unwritable(path: Path, is_folder: bool, taken: set[Path]) -> str | None:
    """Return the message that says why a place cannot be used, or None if it can."""
    if path.resolve() in taken:
        return "The run reads or writes this file already, and it would be lost. Name another one."
    if path.exists() and not (path.is_dir() if is_folder else path.is_file()):
        return "This is no folder. Name a folder." if is_folder else "This is no ordinary file. Name a file."
    if not path.parent.is_dir():
        return f"There is no folder '{path.parent}'. Make it, or name another place."
    if not all(
        os.access(place, os.W_OK) for place in ([path] if path.is_dir() else [path.parent, path]) if place.exists()
    ):
        return "You may not write there. Name another place."
    return None
