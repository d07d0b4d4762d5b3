"""This module defines one side of a comparison."""

from __future__ import annotations

from riskopt.immutable import immutable
from riskopt.loading import Study
from riskopt.results.base import Result


@immutable
class Side:
    """This is a result with the name of its column. A result that was read from a file has no study."""

    name: str
    result: Result
    study: Study | None = None
