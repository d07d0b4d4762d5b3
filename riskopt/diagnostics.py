"""This module holds what a run has to say beside its numbers. It stays data until a result is written."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import field, replace
from enum import StrEnum

from riskopt.immutable import immutable


class Finding(StrEnum):
    """These are the findings of the methods and the driver, each with the sentence that it becomes."""

    # Sampling
    TOO_MANY_VARIABLES = "Sampling {event} takes over {most:,} variables."
    UNDEFINED = (
        "Sampling finds no value for {event} at points that make up {share:.0%} of its failure probability, if they "
        "count as failures. Look for a root or logarithm of a variable that can be negative, and say with where() "
        "what happens there."
    )
    NO_POINT = "Sampling found no point at which {event} {outcome}."
    SCATTER = (
        "Sampling reached its limit of effort with a coefficient of variation of {cov:.2g} for {event}, more than "
        "'method.cov' asks for. Go by the interval in the result."
    )
    # Refinement
    COARSE_INTEGRAL = (
        "The integral has not settled in {situations}, so an index may be off by {error:.2f}. "
        "Use 'method: sampling', or write each way of failing as a limit state of its own."
    )
    UNANSWERED = "There is no answer for {situations}, and the summary leaves that out. {reason}"
    UNSETTLED = (
        "The designs kept moving under the correction by sampling, so do not rely on this result. Look for a way of "
        "failing that no size prevents, and write it as a limit state of its own."
    )
    RIVALS_LEFT = (
        "Sampling has corrected only the {sampled} nearest of {count} rival choices, each by itself. One of the "
        "others may be better; list fewer choices, or fewer situations."
    )
    # Verification
    INDEX_DIFFERS = (
        "The index {beta:.2f} {side} the safety of {event}: sampling gives {sampled:.2f} ({low:.2f} to {high:.2f})."
        "{regions}"
    )
    UNCONFIRMED = "Sampling could not confirm the index {beta:.2f} of {event}."
    FAILURE_MISSED = (
        "The integral has found no failure of {event}, but it can fail: sampling gives an index of {beta:.2f}."
    )
    LIMIT_BROKEN = (
        "The limit '{name}' is broken in {situation}: sampling gives a probability of at least {ratio:.2f} times "
        "what it allows."
    )
    SYSTEM_UNCHECKED = (
        "A system has over {most:,} variables in all, so sampling has checked at most one element of it. To check "
        "its own index, run it with fewer elements."
    )
    YEARS_UNCHECKED = (
        "All years and events together take over {most:,} variables, so sampling has checked at most one element. "
        "To check the method on this model, run it with fewer years, events or elements."
    )
    TABLE_MISJUDGED = (
        "FORM misjudges the curve of the table of {name}: an index is off by up to about {error:.2f} in {situations}."
    )


USE_INTEGRATION = "Use 'method: integration'."
USE_SAMPLING = "Use 'method: sampling'."


@immutable
class Diagnostic:
    """A finding with its figures. A kind may state a finding of its own, as a template for `str.format`."""

    finding: str
    values: Mapping[str, object] = field(default_factory=dict)
    remedy: str = ""
    prefix: str = ""  # It names the part of the analysis that the finding is about.

    @property
    def topic(self) -> Hashable:
        """Return what is equal for two runs that find the same, whatever their figures."""
        return self.finding, self.prefix, *map(self.values.get, ("name", "side"))

    @property
    def statement(self) -> str:
        """Return the finding in words, without its remedy."""
        return self.prefix + self.finding.format_map(self.values)

    def within(self, part: str) -> Diagnostic:
        """Return the same finding as one about a part of a larger analysis, such as a branch of a tree."""
        return replace(self, prefix=f"{part}: {self.prefix}" if part else self.prefix)

    def __str__(self) -> str:
        return f"{self.statement} {self.remedy}".rstrip()


def diagnostic(finding: str, remedy: str = "", **values: object) -> Diagnostic:
    """Return a finding with the values that its sentence reads. The value `name` tells findings of one type apart."""
    return Diagnostic(finding, values, remedy)


def as_diagnostic(warning: Diagnostic | str) -> Diagnostic:
    """Return a diagnostic as it is, and a sentence that has no figures as a diagnostic of its own type."""
    return warning if isinstance(warning, Diagnostic) else diagnostic("{name}", name=warning)
