"""care3 sweep."""

from care3.cli import study_flags as study
from care3.cli.common import CoverageFile, CsvFile, Decks, Json, SolverFlags, solving_command
from care3.cli.run import deliver
from shared.errors import InputError
from shared.settings import read_settings


@solving_command("points", "states", "cut_sets", "rates")
def sweep(
    decks: Decks,
    flags: SolverFlags,
    vary: study.Vary = None,
    find: study.Find = None,
    requirement: study.Requirement = None,
    coverage: CoverageFile = None,
    as_json: Json = False,
    csv: CsvFile = None,
    report: study.ReportFile = None,
    plot: study.PlotFile = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    checkpoint: study.CheckpointFile = None,
) -> None:
    """Solve a deck over ranges of values, or find the values that meet its requirement.

    NAME is a parameter, time, or a deck key such as stages.bus.units.
    """
    from care3 import pipeline
    from care3.report.files import Files
    from care3.studies.crew import Crew
    from care3.studies.survey import Survey

    if vary and find:
        raise InputError("give --vary or --find, not both", hint="fix other values with --set")
    files = Files(csv, report, plot)
    files.check([*decks, coverage, checkpoint])
    survey = Survey(
        lambda request: pipeline.read(decks, request, coverage),
        flags.request(),
        requirement,
        Crew(workers, scheduler, checkpoint, resumes=True, progress=True),
        files,
    )
    if find is None:
        deliver(survey.sweep(read_settings(vary or (), "--vary")), as_json)
        return
    ((name, span),) = read_settings([find], "--find").items()
    whole = ":" not in span
    ends = [end.strip() for end in span.split(".." if whole else ":")]
    if len(ends) != 2 or not all(ends):
        hint = "write LOW:HIGH, or LOW..HIGH for whole numbers"
        raise InputError(f"{span} is not a range", ("--find", name), hint)
    deliver(survey.search(name, ends[0], ends[1], whole), as_json)
