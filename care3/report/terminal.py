"""A result as text that a person can read at a glance."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from care3.outcomes import Cell, Detail
from care3.report.tables import TextTable, curve_table, detail_table, summary_tables
from care3.report.wording import bounds_name, headline, requirement_name, share_text, verdict
from care3.report.wording import probability_text as probability_text
from care3.result import Result
from shared.terminal import printable

MOST_CAUSES = 5
MOST_ROWS = 60


def result_text(result: Result) -> str:
    tables = [
        *summary_tables(result, MOST_CAUSES, MOST_ROWS),
        curve_table(result),
        *map(detail_table, result.details),
    ]
    sections = [
        list(_headline(result)),
        *(_laid_out(table) for table in tables if table.rows),
        [f"Method: {printable(result.method)}", f"Estimated relative error: {result.error:.1e}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections)


def table_lines(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Columns of numbers are set to the right, and those of text to the left."""
    return _laid_out(detail_table(Detail("", "", tuple(columns), tuple(map(tuple, rows)))))


def _laid_out(table: TextTable) -> list[str]:
    texts = [table.columns, *table.rows]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]

    def padded(column: int, text: str) -> str:
        gap = " " * (widths[column] - cell_len(text))
        return text + gap if column in table.words else gap + text

    lines = ["  " + "  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in texts]
    more = [f"  and {table.left_out} more, which --json lists"] if table.left_out else []
    return ([table.title] if table.title else []) + lines + more


def _headline(result: Result) -> Iterator[str]:
    yield ": ".join(headline(result))
    if result.sweep is None:
        yield from _parts(result)
    if found := verdict(result):
        yield f"{requirement_name(result)}: {found.word} {found.extent}".rstrip()
    if result.title:
        yield f"Model: {printable(result.title)}"


def _parts(result: Result) -> Iterator[str]:
    for name, curve in (
        ("exhaustion", result.exhaustion),
        ("coverage failure", result.coverage_failure),
    ):
        if curve is not None:
            share = share_text(curve[-1], result.final)
            yield f"  {name:17}{probability_text(curve[-1]):>13}{share:>10}".rstrip()
    if result.lower is not None and result.upper is not None:
        lower, upper = probability_text(result.lower[-1]), probability_text(result.upper[-1])
        yield f"  {bounds_name(result):17}{lower:>13} to {upper}"
