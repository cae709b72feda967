"""A result as tables in a notebook."""

from care3.report.markup import fill
from care3.report.tables import curve_table, detail_table, summary_tables
from care3.report.wording import headline, requirement_name, verdict
from care3.result import Result

MOST_CAUSES = 5
MOST_ROWS = 30


def result_html(result: Result) -> str:
    found = verdict(result)
    return fill(
        "notebook.html",
        result=result,
        headline=headline(result),
        verdict=found and f"{requirement_name(result)}: {found.word} {found.extent}",
        tables=[
            curve_table(result, MOST_ROWS),
            *summary_tables(result, MOST_CAUSES, MOST_ROWS),
            *(detail_table(detail, MOST_ROWS) for detail in result.details),
        ],
    )
