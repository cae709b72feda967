"""A result as text that a person can read at a glance."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rich.cells import cell_len

from care3.outcomes import Cell
from care3.report.formats import curves_of
from care3.result import Result
from shared.terminal import printable
from shared.units import format_time

MOST_TIMES = 11
MOST_CAUSES = 5
_HEADINGS = {"coverage_failure": "coverage failure"}


def result_text(result: Result) -> str:
    sections = [
        list(_headline(result)),
        _causes(result),
        _curve(result),
        *([printable(d.title), *table_lines(d.columns, d.rows)] for d in result.details),
        [f"Method: {printable(result.method)}", f"Estimated relative error: {result.error:.1e}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def table_lines(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Columns of numbers are set to the right, and those of text to the left."""
    texts = [[printable(name) for name in columns], *([cell_text(c) for c in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    is_text = [all(isinstance(row[i], str) for row in rows) for i in range(len(columns))]

    def padded(text: str, width: int, left: bool) -> str:
        gap = " " * (width - cell_len(text))
        return text + gap if left else gap + text

    return [("  " + "  ".join(map(padded, line, widths, is_text))).rstrip() for line in texts]


def cell_text(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.7g}" if math.isfinite(cell) else "infinite" if cell > 0 else "-infinite"
    return printable(str(cell))


def probability_text(value: float) -> str:
    return f"{value:.6e}" if value else "0"


def _headline(result: Result) -> Iterator[str]:
    if result.sweep is None:
        down = " (the chance of being down)" if result.quantity == "unavailability" else ""
        when = f"at {format_time(float(result.time[-1]))}"
        yield f"{result.quantity.capitalize()}{down} {when}: {probability_text(result.final)}"
        yield from _parts(result)
    else:
        yield f"{result.quantity.capitalize()} at {len(result.time)} points"
    if result.requirement is not None:
        verdict = "met" if result.meets_requirement else "MISSED"
        yield f"Requirement of {result.requirement:g}: {verdict}"
    if result.title:
        yield f"Model: {printable(result.title)}"


def _parts(result: Result) -> Iterator[str]:
    for name, curve in (
        ("exhaustion", result.exhaustion),
        ("coverage failure", result.coverage_failure),
    ):
        if curve is not None:
            yield f"  {name:17}{probability_text(curve[-1]):>13}{_share(curve[-1], result.final)}"
    if result.lower is not None and result.upper is not None:
        level = result.confidence
        name = "bounds" if level is None else f"{100 * level:g} % interval"
        lower, upper = probability_text(result.lower[-1]), probability_text(result.upper[-1])
        yield f"  {name:17}{lower:>13} to {upper}"


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:8.2f} %" if whole else ""


def _causes(result: Result) -> list[str]:
    shown = result.causes[:MOST_CAUSES]
    rows: list[list[Cell]] = [[cause.kind, cause.name, cause.probability] for cause in shown]
    if rest := result.causes[MOST_CAUSES:]:
        rows.append([f"{len(rest)} more", "", sum(cause.probability for cause in rest)])
    texts = [
        [*row[:2], probability_text(p), _share(p, result.final)]
        for row in rows
        if isinstance(p := row[2], float)
    ]
    return table_lines(["cause", "", "probability", "   share"], texts) if rows else []


def _curve(result: Result) -> list[str]:
    curves = curves_of(result)
    if result.sweep is not None:
        rows = np.arange(len(result.time))
        first: dict[str, list[Cell]] = {
            name: values.tolist() for name, values in result.sweep.items()
        }
    else:
        rows = np.arange(len(result.time))
        if len(rows) > 2 * MOST_TIMES:
            rows = np.unique(np.linspace(0, len(rows) - 1, MOST_TIMES).round().astype(int))
        rows = rows[1:] if len(rows) > 1 and not result.unreliability[0] else rows
        first = {"time": [format_time(time) for time in result.time[rows].tolist()]}
    names = [*first, *(_HEADINGS.get(name, name) for name, _ in curves)]
    names[len(first)] = result.quantity
    columns = [
        *first.values(),
        *([probability_text(v) for v in c[rows].tolist()] for _, c in curves),
    ]
    return table_lines(names, list(zip(*columns, strict=True)))
