"""This module makes true runs at the final design points, and holds them against what the surrogates predict."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskopt.analysis.context import DecidingDesign
from riskopt.arrays import Array
from riskopt.immutable import immutable
from riskopt.learning import deterministic, points
from riskopt.learning.ledger import Ledger
from riskopt.learning.sites import Verdict
from riskopt.programs.runs import Run
from riskopt.reliability.surrogate.outputs import ErrorPropagation, Output
from riskopt.results.base import FrozenDict
from riskopt.results.surrogates import TrueRun
from riskopt.study.surrogates import CRASH

_MOST = 6  # At most this many limit states get a true run.
_NEAR = 0.75  # A run of a table stands for a design point that lies within so many standard deviations of it.


@immutable
class Probe:
    """This class holds a run that is to confirm an index, or else outputs that are not random.

    Attributes:
        point: the inputs of the run.
        lengths: the scale of each input, by which a run of a table counts as near.
        verdict: the index that is to be confirmed, if any.
        propagation: the limit state at the design point.
        gradient_norm: the length of its gradient. It is NaN at a point short of failure, where it only has to hold.
    """

    ledger: Ledger
    situation: str
    point: Array
    lengths: Array
    outputs: Sequence[Output]
    verdict: Verdict | None = None
    propagation: ErrorPropagation | None = None
    gradient_norm: float = np.nan

    def run(self) -> Run | None:
        """Return the run at this point, or one of a table that is near enough, or None."""
        near = [] if self.ledger.solver else points.within(_NEAR, self.point, self.ledger.known, self.lengths)
        return self.ledger.find(self.point) or (self.ledger.runs[near[-1]] if near else None)

    def judged(self, run: Run) -> tuple[TrueRun, bool]:
        """Return the record of a run, and whether that run confirms the surrogates."""
        predicted = {output: self._predicted(output, run) for output in self.outputs if output.name != CRASH}
        shift, tolerance = None, self.ledger.stated.tolerance
        if run.fault:
            confirms = any(output.name == CRASH and not self._surely_ends_well(output) for output in self.outputs)
        elif self.propagation and self.verdict:
            moves = {
                output: output.fitted.output(np.array(run.outputs[output.name]))
                - np.full_like(self.propagation.predictions[output].mean, mean)
                for output, mean in predicted.items()
            }
            before, after = float(self.propagation.value[0]), float(self.propagation.moved(moves)[0])
            if np.isnan(self.gradient_norm):
                confirms = after > 0 or before <= 0
            else:
                shift = (after - before) / self.gradient_norm
                confirms = abs(shift) <= tolerance * self.verdict.scale
        else:
            confirms = all(
                np.isclose(
                    output.fitted.output.back(np.array(mean)),
                    run.outputs[output.name],
                    rtol=deterministic.SHARE * tolerance,
                    atol=0.003 * float(output.fitted.output.half) * (not output.fitted.output.knee),
                )
                for output, mean in predicted.items()
            )
        record = TrueRun(
            self.ledger.name,
            self.situation,
            self.verdict.name if self.verdict else None,
            FrozenDict(run.inputs),
            FrozenDict(
                {output.name: float(output.fitted.output.back(np.array(mean))) for output, mean in predicted.items()}
            ),
            FrozenDict({output.name: run.outputs[output.name] for output in predicted if not run.fault}),
            shift if shift is not None and np.isfinite(shift) else None,
        )
        return record, bool(confirms)

    def _predicted(self, output: Output, run: Run) -> float:
        """Return the warped output that the surrogate predicts for a run. If the fit has seen it, it is left out."""
        process, good = output.fitted, [other for other in self.ledger.runs if not other.fault]
        if run.fault or (position := good.index(run)) >= len(process.targets) or len(process.targets) < 3:
            return float(process.mean(self.ledger.points([run]))[0])
        return float(process.left_out()[0][position])

    def _surely_ends_well(self, crash: Output) -> bool:
        return bool(crash.fitted.mean(self.point[None])[0] > 3 * crash.fitted.deviation(self.point[None])[0])


def probes(
    verdicts: Sequence[Verdict], deciding: Sequence[DecidingDesign], ledgers: Mapping[str, Ledger]
) -> Iterator[Probe]:
    """Yield the runs to make: one where each limit state is least safe, and one for outputs that are not random."""
    least: dict[str, Verdict] = {}
    for verdict in sorted(verdicts, key=lambda verdict: (verdict.reported is None, verdict.beta)):
        if verdict.name and len(least) < _MOST:
            least.setdefault(verdict.name, verdict)
    for name, verdict in least.items():
        surface, u, gradient_norm = verdict.site.design_point(name, verdict.ceiling)
        propagation = surface.propagate_error(u)
        for program, feed in dict(verdict.site.feeds).items():
            if outputs := [output for output in propagation.predictions if output.program == program]:
                point = propagation.predictions[outputs[0]].inputs[0, 0]
                yield Probe(
                    ledgers[program],
                    verdict.site.words,
                    point,
                    points.scatter(feed),
                    outputs,
                    verdict,
                    propagation,
                    gradient_norm,
                )
    first: dict[str, tuple[DecidingDesign, list[Output], Array]] = {}
    for design, output, inputs in deterministic.at_designs(
        [candidate for candidate in deciding if candidate.indices or not candidate.batch.problem.limit_states][:1]
    ):
        first.setdefault(output.program, (design, [], inputs[0]))[1].append(output)
    for program, (design, outputs, point) in first.items():
        yield Probe(ledgers[program], design.batch.problem.describe(0), point, 0.02 * np.abs(point) + 1e-300, outputs)


def confirm(
    found: Sequence[Probe], verdicts: Sequence[Verdict], waiting: Callable[[], None]
) -> tuple[list[TrueRun], bool, list[Verdict]]:
    """Make the runs that can be had.

    Returns:
        Their records, whether all of them confirm the surrogates, and the verdicts with the shifts that they show.
    """
    for ledger in dict.fromkeys(probe.ledger for probe in found):
        ledger.obtain(
            [(probe.point, ()) for probe in found if probe.ledger is ledger and not probe.run()], waiting, reserve=0
        )
    judged = [(probe.verdict, *probe.judged(run)) for probe in found if (run := probe.run())]

    def shifted(verdict: Verdict) -> Verdict:
        """Add up the shifts of all programs. A combination takes the greatest of any of its limit states."""
        shifts: dict[str | None, float] = {}
        for probed, record, _ in judged:
            if probed and probed.site is verdict.site and verdict.name in (None, probed.name):
                shifts[probed.name] = shifts.get(probed.name, 0.0) + (record.shift or 0.0)
        return replace(verdict, shift=max(shifts.values(), key=abs, default=0.0))

    confirmed = all(confirms for _, _, confirms in judged)
    return [record for _, record, _ in judged], confirmed, list(map(shifted, verdicts))
