"""A result's tables, as text that the terminal, the notebook and the report each lay out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from care3.outcomes import Detail
from care3.report.formats import curves_of
from care3.report.wording import (
    cell_text,
    probability_text,
    quantity_text,
    share_text,
    swept_text,
    trusted_text,
)
from care3.result import Result
from shared.terminal import printable
from shared.units import format_time

MOST_TIMES = 11
_HEADINGS = {"coverage_failure": "coverage failure"}


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers."""
    sizes: Sequence[float] = ()
    """For each row, a figure to draw as a bar."""
    left_out: int = 0


def cause_table(result: Result, most: int) -> TextTable:
    """The rest are added up, so that the rows shown still make the total."""
    causes, rest = result.causes[:most], result.causes[most:]
    shown = [(str(cause.kind), printable(cause.name), cause.probability) for cause in causes]
    if rest:
        shown.append((f"{len(rest)} more", "", sum(cause.probability for cause in rest)))
    rows = [(*row[:2], probability_text(row[2]), share_text(row[2], result.final)) for row in shown]
    return TextTable("", ("cause", "", "probability", "share"), rows, (0, 1), [r[2] for r in shown])


def curve_table(result: Result, most_points: int | None = None) -> TextTable:
    curves, rows = curves_of(result), np.arange(len(result.time))
    if result.sweep is not None:
        rows = rows[:most_points]
        columns = [
            (name, [swept_text(result, name, value) for value in values[rows].tolist()])
            for name, values in result.sweep.items()
        ]
    else:
        if len(rows) > 2 * MOST_TIMES:
            rows = np.unique(np.linspace(0, len(rows) - 1, MOST_TIMES).round().astype(int))
        rows = rows[1:] if len(rows) > 1 and not result.unreliability[0] else rows
        columns = [("time", [format_time(time) for time in result.time[rows].tolist()])]
    for index, (name, curve) in enumerate(curves):
        heading = _HEADINGS.get(name, name) if index else result.quantity
        columns.append((heading, [probability_text(value) for value in curve[rows].tolist()]))
    words = []
    if result.sweep is not None and (result.requirements is not None or result.failures):
        words = [len(columns)]
        columns.append(("verdict", [_point_verdict(result, row) for row in rows.tolist()]))
    names, cells = zip(*columns, strict=True)
    left_out = 0 if result.sweep is None else len(result.time) - len(rows)
    return TextTable("", [*map(printable, names)], [*zip(*cells, strict=True)], words, (), left_out)


def _point_verdict(result: Result, row: int) -> str:
    if math.isnan(result.unreliability[row]):
        return "failed"
    if result.requirements is None:
        return ""
    return "met" if result.unreliability[row] <= result.requirements[row] else "MISSED"


def detail_table(detail: Detail, most: int | None = None) -> TextTable:
    rows = [[cell_text(cell) for cell in row] for row in detail.rows[:most]]
    places = range(len(detail.columns))
    words = [i for i in places if all(isinstance(row[i], str) for row in detail.rows)]
    columns = [printable(name) for name in detail.columns]
    return TextTable(
        printable(detail.title), columns, rows, words, (), len(detail.rows) - len(rows)
    )


def elasticity_table(result: Result, most: int) -> TextTable:
    every = result.sensitivity.elasticities if result.sensitivity else ()
    rows = [
        (
            printable(row.name),
            quantity_text(row.value, row.unit),
            trusted_text(row.elasticity, row.error),
        )
        for row in every[:most]
    ]
    title = f"Elasticity: the % change in the {result.quantity} for 1 % more of each input"
    sizes = [row.elasticity for row in every[:most]]
    return TextTable(
        title, ("input", "value", "elasticity"), rows, (0,), sizes, len(every) - len(rows)
    )


def step_table(result: Result) -> TextTable:
    rows = [
        (printable(row.name), str(row.value), *map(probability_text, (row.one_less, row.one_more)))
        for row in (result.sensitivity.steps if result.sensitivity else ())
    ]
    title = f"Whole numbers: the {result.quantity} with one less and one more"
    return TextTable(title, ("parameter", "value", "one less", "one more"), rows)


def importance_table(result: Result, most: int) -> TextTable:
    every = result.sensitivity.importance if result.sensitivity else ()
    rows = [
        (printable(row.name), row.kind, *(cell_text(figure, 6) for figure in row[2:]))
        for row in every[:most]
    ]
    columns = ("part", "kind", "Birnbaum", "Fussell-Vesely", "risk achievement", "risk reduction")
    return TextTable("Importance", columns, rows, (0, 1), (), len(every) - len(rows))


def uncertainty_tables(result: Result) -> list[TextTable]:
    spread = result.uncertainty
    if spread is None:
        return []
    rows = [("mean", f"{spread.mean:.3e}"), ("its standard error", f"{spread.mean_error:.1e}")]
    rows += [
        ("median" if level == 50 else f"{level}th percentile", f"{value:.3e}")
        for level, value in spread.percentiles.items()
    ]
    if spread.chance_of_meeting is not None:
        rows.append(
            ("chance of meeting the requirement", f"{100 * spread.chance_of_meeting:.4g} %")
        )
    ranks = [
        (printable(name), cell_text(round(value, 3)))
        for name, value in spread.rank_correlations.items()
    ]
    title = f"Uncertainty: {len(spread.unreliability)} samples, seed {spread.seed}"
    return [
        TextTable(title, ("statistic", "value"), rows),
        TextTable("", ("uncertain parameter", "rank correlation"), ranks),
    ]


def summary_tables(result: Result, most_causes: int, most_rows: int) -> list[TextTable]:
    """All but the curve and the method's details. A table with nothing to show has no rows."""
    return [
        cause_table(result, most_causes),
        elasticity_table(result, most_rows),
        step_table(result),
        importance_table(result, most_rows),
        *uncertainty_tables(result),
    ]
