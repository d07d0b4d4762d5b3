"""This module puts the result of a target into words, tables and plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskopt.immutable import immutable
from riskopt.kinds.target import split_view
from riskopt.kinds.target.result import Published, TargetResult
from riskopt.report import published_table
from riskopt.report.phrases import with_probability
from riskopt.report.plots import tree_plot
from riskopt.report.plots.drawing import BLUE, GREEN, ORANGE, Headlines, Plot, index_axis, label, legend
from riskopt.report.tables import Overview, Table, common_period, index, number, period, statistics
from riskopt.report.view import View
from riskopt.results.base import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CRITERIA = {
    "lqi": "the Life Quality Index",
    "individual_risk": "the limit on individual risk",
    "societal_risk": "the limit on societal risk",
}
GOVERNED_BY = {
    "cost": "expected cost",
    "lqi": "Life Quality Index",
    "individual_risk": "individual risk",
    "societal_risk": "societal risk",
}
_ROWS, _COLUMNS = 10, 6
Key = tuple[str | float, str | float]


def answer(result: TargetResult) -> list[str]:
    found = [f"The target reliability index is {with_probability(result.beta_target, result.reference_period)}."]
    found = _of_upgrade(result) or found
    if result.governed_by != "cost":
        optimum = index(result.beta_optimal)
        verb = "settle for" if result.beta_optimal < result.beta_target else "ask for"
        found.append(f"It is set by {_CRITERIA[result.governed_by]}: cost alone would {verb} {optimum}.")
    elif result.beta_acceptable is None:
        found.append("It gives the least expected cost. The study states no criterion for life safety.")
    else:
        found.append(f"It gives the least expected cost, and life safety asks for {index(result.beta_acceptable)}.")
    if accepted := windows(result):
        found.append(f"Life safety accepts only {accepted}.")
    if result.near_optimal_range:
        low, high = map(index, result.near_optimal_range)
        found.append(f"From {low} to {high}, the cost that depends on safety is within 1 % of its least.")
    if result.sampling_error:
        count = f"{result.structures:,} structures"
        found.append(f"The class is a sample of {count}, which leaves an error of {result.sampling_error:.1g}.")
    return found + split_view.answer(result)


def _of_upgrade(result: TargetResult) -> list[str]:
    if (upgrade := result.upgrade) is None:
        return []
    reason = "it pays" if upgrade.governed_by == "cost" else f"{_CRITERIA[upgrade.governed_by]} demands it"
    found = [
        f"Strengthen below an index of {index(result.beta_minimum)}, where {reason}, and then to "
        f"{index(result.beta_target)}, both for {period(result.reference_period)}."
    ]
    if (existing := upgrade.existing) and result.structures == 1:
        verdict = "strengthen it" if existing.share_to_strengthen else "leave it"
        found.append(f"The structure has {index(existing.beta.mean)}, so {verdict}.")
    elif existing:
        found.append(f"Of the existing structures, {existing.share_to_strengthen:.0%} are to be strengthened.")
    return [*found, "What follows is about the target, and a structure that has been strengthened to it."]


def _upgrade_tables(result: TargetResult) -> list[Table]:
    if (upgrade := result.upgrade) is None:
        return []
    mean = "mean " * (result.structures > 1)
    facts = [["strengthen below", index(result.beta_minimum)], ["governed by", GOVERNED_BY[upgrade.governed_by]]]
    facts += [
        [f"minimum by {GOVERNED_BY[n]}", index(v)] for n, v in upgrade.criteria.items() if len(upgrade.criteria) > 1
    ]
    facts += [[f"{mean}size at the minimum", number(upgrade.size.mean)], ["strengthen to", index(result.beta_target)]]
    if existing := upgrade.existing:
        facts += [
            [f"{mean}index today", index(existing.beta.mean)],
            ["to be strengthened", f"{existing.share_to_strengthen:.0%}"],
            ["expected cost if left", number(existing.cost_if_left)],
            ["expected cost by this rule", number(existing.expected_cost)],
        ]
    return [Table(f"Strengthen or not, {period(result.reference_period)}", [], facts)]


def assumptions(result: TargetResult) -> list[str]:
    what = "each element" if result.level == "component" else "each structure as a whole"
    return [
        f"A designer sizes {what} to reach the target exactly.",
        "The decision maker is neutral to risk."
        if result.time
        else "Failures of different years are independent, and the decision maker is neutral to risk.",
    ]


def _title(results: Sequence[TargetResult]) -> str:
    levels = {result.level for result in results}
    level = f", {min(levels)} level" if len(levels) == 1 else ""
    return "Target reliability index" + common_period(result.reference_period for result in results) + level


def _range(result: TargetResult) -> str:
    return " to ".join(map(index, result.near_optimal_range)) if result.near_optimal_range else "-"


def tables(result: TargetResult) -> list[Table]:
    return split_view.tables(result) + _tables(result)


def _tables(result: TargetResult) -> list[Table]:
    criteria, costs, alone = result.criteria, result.cost_breakdown, result.structures == 1
    indices = {
        "acceptable by the Life Quality Index" + ("" if alone else ", over the class"): criteria.lqi_class,
        "acceptable by the Life Quality Index, each structure": None if alone else criteria.lqi_each,
        "acceptable for individual risk": criteria.individual_risk,
        "acceptable for societal risk": criteria.societal_risk,
    }
    facts = [
        ["target", index(result.beta_target)],
        ["governed by", GOVERNED_BY[result.governed_by]],
        ["optimum", index(result.beta_optimal)],
        ["within 1 % of the least safety-dependent cost", _range(result)],
        *([name, index(value)] for name, value in indices.items() if value is not None),
    ]
    if accepted := windows(result):
        facts.append(["acceptable indices", accepted])
    if (beside := result.published) and beside.beta is not None:
        entry = ", ".join(map(str, (beside.row, beside.column) if beside.column_heading else (beside.row,)))
        facts.append([f"published ({beside.name}: {entry})", index(beside.beta, 1)])
    if result.sampling_error:
        facts.append([f"sampling error ({result.structures:,} structures)", index(result.sampling_error, 3)])
    amounts = costs.accounts
    amounts |= {"total": result.expected_cost, "of which safety-dependent": result.safety_dependent_cost}
    if not alone:
        amounts["each structure at its own optimum"] = result.individual.expected_cost
        amounts["lost by sharing one index"] = result.individual.loss
    found = [
        *_upgrade_tables(result),
        Table(_title([result]), [], facts),
        Table("Expected cost at the target", [], [[name, number(value)] for name, value in amounts.items()]),
    ]
    if not alone or result.beta_component != result.beta_system:
        spreads = {
            "index of an element": result.beta_component,
            "index of the system": result.beta_system,
            "robustness index": result.robustness,
            "own optimal index": result.individual.beta,
        }
        rows = [[name, *statistics(spread)] for name, spread in spreads.items()]
        found.append(Table("Over the class", ["", "mean", "std", "min", "max"], rows))
    return [*found, published_table.grid(beside)] if beside else found


def _target(result: TargetResult) -> str:
    beside = result.published.beta if result.published else None
    return f"{index(result.beta_target)} {split_view.MARKS[result.governed_by]}" + (
        f" ({beside:.1f})" if beside else ""
    )


def overview(results: Sequence[TargetResult]) -> Overview:
    columns = {
        "target": [_target(result) for result in results],
        "optimum": [index(result.beta_optimal) for result in results],
        "within 1 %": [_range(result) for result in results],
        "life safety": [index(result.beta_acceptable) for result in results],
        "expected cost": [number(result.expected_cost) for result in results],
    }
    if all(result.beta_acceptable is None for result in results):
        del columns["life safety"]
    if any(result.upgrade for result in results):
        columns = {"target": columns["target"], "strengthen below": [index(e.beta_minimum) for e in results], **columns}
    if any(result.sampling_error for result in results):
        columns["sampling error"] = [index(result.sampling_error, 3) for result in results]
    governing = {result.governed_by for result in results}
    legend = ", ".join(f"{split_view.MARKS[name]} {words}" for name, words in GOVERNED_BY.items() if name in governing)
    tables = {
        result.published.name: result.published for result in results if result.published and result.published.beta
    }
    sources = "".join(f". In brackets: {published_table.title(table)} ({table.source})" for table in tables.values())
    return Overview(_title(results), columns, f"Governed by: {legend}{sources}")


def plots(result: TargetResult) -> list[Plot]:
    caption = "Expected cost against the index designed for: failures cost more to the left, building to the right."
    curve = Plot("cost-curve", caption, partial(_cost_curve, result))
    return [*split_view.plots(result), curve, *grid_plots([Cell({}, result)]), tree_plot.plot(result.tree)]


def _cost_curve(result: TargetResult, figure: Figure) -> None:
    from scipy.interpolate import PchipInterpolator

    axes = figure.subplots()
    cost = PchipInterpolator(result.cost_curve.beta, result.cost_curve.expected_cost)
    beta = np.union1d(np.linspace(result.cost_curve.beta[0], result.cost_curve.beta[-1], 400), result.cost_curve.beta)
    least, at_target = float(cost(beta).min()), float(cost(result.beta_target))
    # At a low index the cost is so great that, drawn whole, it would flatten the minimum.
    rise = max(1.6 * (at_target - least), 1.3 * (cost(min(result.beta_optimal + 2, beta[-1])) - least))
    rise = rise if rise > 0 else float(cost(max(result.beta_optimal - 1, beta[0]))) - least or 1.0
    seen = beta[cost(beta) <= least + rise]
    left = max(beta[0], min(seen[0] - 0.4, (result.beta_acceptable or np.inf) - 0.3))
    axes.plot(beta, cost(beta), color=BLUE, lw=2)
    if result.beta_acceptable is not None:
        name = f"unacceptable {'as an upgrade' if result.upgrade else 'for life safety'}" + (
            "" if windows(result) else f", below {result.beta_acceptable:.2f}"
        )
        axes.axvspan(beta[0], result.beta_acceptable, color=ORANGE, alpha=0.13, lw=0, label=name)
        for start, end in np.append(result.acceptable_ranges, beta[-1])[1:].reshape(-1, 2):
            axes.axvspan(start, end, color=ORANGE, alpha=0.13, lw=0)
    if result.near_optimal_range:
        near = np.linspace(*result.near_optimal_range)
        axes.plot(
            near, cost(near), color=GREEN, lw=7, alpha=0.4, solid_capstyle="butt", label="within 1 % of the least"
        )
    optimum = result.beta_optimal
    axes.plot(optimum, cost(optimum), "o", color=BLUE, ms=8, label=f"optimum {optimum:.2f}")
    if (minimum := result.beta_minimum) is not None:
        axes.axvline(minimum, color=ORANGE, ls="--", lw=1.2, label=f"strengthen below {minimum:.2f}")
        left = min(left, minimum - 0.2)
    axes.axvline(result.beta_target, color="black", ls="--", lw=1.2, label=f"target {result.beta_target:.2f}")
    axes.set(xlim=(left, min(seen[-1] + 0.1, beta[-1])), ylim=(least - 0.08 * rise, least + rise))
    axes.set(xlabel=index_axis(result.reference_period), ylabel="expected cost")
    legend(figure)


def headlines(results: Sequence[TargetResult]) -> Headlines:
    found: Headlines = {"target index": [result.beta_target for result in results]}
    if any(result.upgrade for result in results):
        found["minimum index"] = [result.beta_minimum for result in results]
    if any(result.beta_acceptable is not None for result in results):
        found["optimal index"] = [result.beta_optimal for result in results]
        found["least acceptable index"] = [result.beta_acceptable for result in results]
    return found


def windows(result: TargetResult) -> str:
    """Return the acceptable indices in words, unless these are simply all from the least on."""
    spans = result.acceptable_ranges
    if not spans or spans[0][1] == result.cost_curve.beta[-1]:
        return ""
    texts = [" to ".join(dict.fromkeys(map(index, span))) for span in spans]
    return ", ".join(texts if len(texts) <= 6 else [*texts[:4], "...", texts[-1]])


@immutable
class _Grid:
    title: str
    headings: Sequence[str]
    entries: Mapping[Key, tuple[float, str]]  # the index, and a note below it

    @property
    def labels(self) -> list[list[str | float]]:
        return [list(dict.fromkeys(labels)) for labels in zip(*self.entries, strict=True)]


def grid_plots(cells: Sequence[Cell]) -> list[Plot]:
    """Return a plot of a table of derived targets as a grid, beside the published one that the study names."""
    results = [cell.result for cell in cells if isinstance(cell.result, TargetResult)]
    grids, captions = [], []
    if len(cells[0].labels) == 2:
        derived = _derived(cells, results)
        if len(derived.labels[0]) <= _ROWS and len(derived.labels[1]) <= _COLUMNS:
            grids.append(derived)
            captions.append("The derived targets, each with what governs it.")
    if published := next(filter(None, (result.published for result in results)), None):
        grids.append(_published(published, results[0] if len(results) == 1 else None))
        captions.append(f"Published: {published.title}. Source: {published.source}")
    if not grids:
        return []
    height = 1.3 + 0.62 * max(len(grid.labels[0]) for grid in grids)
    return [Plot("target-grid", " ".join(captions), partial(_draw_grids, grids), height)]


def _derived(cells: Sequence[Cell], results: Sequence[TargetResult]) -> _Grid:
    entries = {}
    for cell, result in zip(cells, results, strict=True):
        row, column = cell.labels.values()
        entries[row, column] = result.beta_target, result.governed_by.replace("lqi", "LQI").replace("_", " ")
    years = {result.reference_period for result in results}
    return _Grid(f"derived, {period(min(years))}" if len(years) == 1 else "derived", list(cells[0].labels), entries)


def _published(table: Published, single: TargetResult | None) -> _Grid:
    notes = {(table.row, table.column): f"derived: {single.beta_target:.2f}"} if single else {}
    entries: dict[Key, tuple[float, str]] = {
        (row, column): (beta, notes.get((row, column), ""))
        for row, indices in zip(table.rows, table.indices, strict=True)
        for column, beta in zip(table.columns, indices, strict=True)
    }
    years = period(table.reference_period) if table.reference_period else "working life"
    return _Grid(f"{table.name}, {years}", [table.row_heading, table.column_heading], entries)


def _draw_grids(grids: Sequence[_Grid], figure: Figure) -> None:
    indices = [beta for grid in grids for beta, _ in grid.entries.values()]
    low, span = min(indices), max(max(indices) - min(indices), 1.0)
    for axes, grid in zip(figure.subplots(1, len(grids), squeeze=False)[0], grids, strict=True):
        rows, columns = grid.labels
        values = np.full((len(rows), len(columns)), np.nan)
        for (row, column), (beta, note) in grid.entries.items():
            y, x = rows.index(row), columns.index(column)
            values[y, x] = beta
            axes.text(x + 0.5, y + (0.42 if note else 0.52), f"{beta:.2f}", ha="center", va="center", size=12)
            axes.text(x + 0.5, y + 0.74, note, ha="center", va="center", size=7.5)
        # Pale shades only, so that black text can be read on all.
        axes.pcolormesh(values, cmap="Blues", vmin=low - 0.15 * span, vmax=low + 1.9 * span, edgecolor="white", lw=2)
        width = 84 // len(grids) // len(columns)
        axes.set_xticks(np.arange(len(columns)) + 0.5, [label(column, width, 3) for column in columns])
        axes.set_yticks(np.arange(len(rows)) + 0.5, [label(row, 16, 3) for row in rows])
        axes.set(title=label(grid.title, 48), ylabel=label(grid.headings[0], 9 * len(rows) + 8, 2))
        axes.set(xlabel=label(grid.headings[1], 48), ylim=(len(rows), 0))
        axes.tick_params(length=0)
        axes.grid(False)
        axes.spines[:].set_visible(False)


VIEW = View(answer, assumptions, tables, overview, plots, headlines, grid_plots)
