"""The report: one page that needs nothing but itself."""

from collections.abc import Iterator
from dataclasses import fields

from care3 import pipeline
from care3.options import Options
from care3.report import tables
from care3.report.markup import fill, inline_plots
from care3.report.plots import result_plot, spread_plot
from care3.report.structure import system_box
from care3.report.tables import TextTable
from care3.report.wording import (
    bounds_name,
    cell_text,
    headline,
    probability_text,
    requirement_name,
    share_text,
    verdict,
)
from care3.result import Result
from shared.binding import Timeline
from shared.errors import AccuracyError, UnsupportedError
from shared.model import Model
from shared.plots import coverage_plot
from shared.store import model_digest
from shared.terminal import printable
from shared.units import format_time
from shared.version import __version__

MOST_CAUSES = 10
MOST_ROWS = 50
MOST_POINTS = 100
MOST_PRINTED_LINES = 600
"""A longer deck is folded away, so that printing the report does not print it."""


def report_html(result: Result, model: Model, timeline: Timeline, request: pipeline.Request) -> str:
    deck = "\n".join(map(printable, pipeline.deck_text(model).split("\n")))
    spread = inline_plots(spread_plot(result), "spread") if result.uncertainty else None
    return fill(
        "report.html",
        result=result,
        title=result.title or model.source or "Untitled model",
        headline=headline(result),
        verdict=verdict(result),
        requirement="" if result.requirement is None else requirement_name(result),
        margin=_margin(result),
        parts=list(_parts(result)),
        plot=inline_plots(result_plot(result), "result"),
        curve=tables.curve_table(result, MOST_POINTS),
        causes=tables.cause_table(result, MOST_CAUSES),
        sensitivity=[
            tables.elasticity_table(result, MOST_ROWS),
            tables.step_table(result),
            tables.importance_table(result, MOST_ROWS),
        ],
        spread=spread,
        uncertainty=tables.uncertainty_tables(result),
        system=system_box(timeline),
        coverage=_coverage(timeline),
        details=[tables.detail_table(detail, MOST_ROWS) for detail in result.details],
        assumptions=[*model.assumptions, *_assumptions(model, result)],
        warnings=[text for text in result.warnings if text not in model.assumptions],
        flags=" ".join(_flags(request)),
        deck=deck,
        deck_is_short=deck.count("\n") <= MOST_PRINTED_LINES,
        digest=model_digest(model),
        version=__version__,
    )


def _margin(result: Result) -> str:
    if result.sweep is not None or not (result.requirement and result.final):
        return ""
    ratio = result.final / result.requirement
    # Near the requirement, three digits would round the verdict's reason away.
    digits = 3 if abs(ratio - 1) > 0.01 else 8
    if 0.01 <= ratio <= 1:
        return f"The answer is {100 * ratio:.{digits}g} % of what is allowed."
    return f"The answer is {ratio:.{digits}g} times what is allowed."


def _parts(result: Result) -> Iterator[tuple[str, str, str]]:
    if result.sweep is not None:
        return
    for name, curve in (
        ("exhaustion", result.exhaustion),
        ("coverage failure", result.coverage_failure),
    ):
        if curve is not None:
            yield name, probability_text(curve[-1]), share_text(curve[-1], result.final)
    if result.lower is not None and result.upper is not None:
        ends = (probability_text(bound[-1]) for bound in (result.lower, result.upper))
        yield bounds_name(result), " to ".join(ends), ""


def _coverage(timeline: Timeline) -> dict[str, object] | None:
    try:
        functions, summary = pipeline.coverage_of(timeline)
    except (AccuracyError, UnsupportedError) as error:
        return {"problem": str(error)}  # The exact chain and the simulation do without them.
    if not summary.models:
        return None
    models = [
        (
            printable(model.name),
            model.kind,
            "endless" if model.mean_latency is None else format_time(model.mean_latency),
            *map(cell_text, (model.isolated, model.failed, model.vanished)),
        )
        for model in summary.models
    ]
    pairs = [
        (*map(printable, (pair.latent, pair.state, pair.new)), cell_text(pair.fatal))
        for pair in summary.pairs
    ]
    drawn = {model.name: functions.faults[model.digest] for model in summary.models}
    ends = ("model", "fault", "mean latency", "isolated", "failed", "vanished")
    meeting = ("latent fault", "in state", "new fault", "chance of being fatal")
    title = "Critical pairs that form while the older fault is benign"
    return {
        "problem": "",
        "plot": inline_plots(coverage_plot(drawn), "coverage"),
        "tables": [
            TextTable("", ends, models, (0, 1)),
            TextTable(title, meeting, pairs, (0, 1, 2)),
        ],
    }


def _assumptions(model: Model, result: Result) -> Iterator[str]:
    """What the method takes for granted, whatever the deck says."""
    if model.stages:
        yield "The units of a stage are alike, and their faults arrive independently."
        if all(stage.repair is None for stage in model.stages.values()):
            yield "Every unit is sound at the start, and none is repaired."
        yield "A coverage failure loses the subsystem in which it happens, whatever spares remain."
    if model.subsystems or len(model.parts) > max(len(model.stages), 1):
        yield "Subsystems, chains and trees fail independently of each other."
    if model.trees:
        yield "A tree's events are independent, but for the couplings that the tree states."
    if model.chains:
        yield "A chain's future depends on its present state, and not on how it came there."
    if "RM4" in result.method:
        yield (
            "RM4 takes fault handling to be much faster than the arrival of faults. "
            "Run care3 check to measure what that costs here."
        )


def _flags(request: pipeline.Request) -> Iterator[str]:
    """What was asked beyond the deck, which the digest does not cover."""
    yield from (f'--set "{name}={value}"' for name, value in request.settings.items())
    if request.time is not None:
        yield f'--time "{request.time}"'
    for option in fields(Options):
        value, flag = getattr(request.options, option.name), "--" + option.name.replace("_", "-")
        if isinstance(value, frozenset):
            yield from (f"{flag} {each}" for each in sorted(value))
        elif value != option.default and value is not False:
            yield flag if value is True else f"{flag} {value}"
