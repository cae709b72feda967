"""The studies that can be added to one run, and the files written from it."""

from dataclasses import dataclass, replace

from care3 import pipeline
from care3.report.files import Files
from care3.result import Result
from care3.studies.crew import Crew
from shared.errors import InputError, UnsupportedError


@dataclass(frozen=True)
class Analysis:
    """Each study is loaded only where it is asked for."""

    sensitivity: bool | None
    """By default, only for a report."""
    uncertainty: bool
    samples: int | None
    crew: Crew
    files: Files

    def of(self, run: pipeline.Run) -> Result:
        result = run.result
        sensitive = self.files.report is not None if self.sensitivity is None else self.sensitivity
        sampled = self.uncertainty or self.samples is not None
        if sampled:
            result = self._sampled(run)
        elif run.model.uncertainty.keys() - run.request.settings.keys():
            result = _warned(result, "uncertain parameters are nominal; --uncertainty samples them")
        if sensitive:
            result = self._with_sensitivity(run, result)
        elif not sampled and any((self.crew.workers, self.crew.scheduler, self.crew.checkpoint)):
            flags = "--workers, --scheduler and --checkpoint"
            result = _warned(result, f"{flags} have no effect here, since no study is asked for")
        self.files.write(result, run.model, run.timeline, run.request)
        return result

    def _sampled(self, run: pipeline.Run) -> Result:
        from care3.studies.uncertainty import with_uncertainty

        if run.result.sweep is not None:
            hint = "fix the swept parameter with --set"
            raise InputError("a sweep cannot be sampled", ("--uncertainty",), hint)
        return with_uncertainty(run, run.result, self.samples, self.crew)

    def _with_sensitivity(self, run: pipeline.Run, result: Result) -> Result:
        from care3.studies.sensitivity import obstacle, with_sensitivity

        reason = obstacle(run)
        if reason is not None and self.sensitivity:
            raise UnsupportedError(reason, ("--sensitivity",))
        if reason is not None:
            return result
        return with_sensitivity(run, result, self.crew, asked=bool(self.sensitivity))


def _warned(result: Result, text: str) -> Result:
    return replace(result, warnings=(*result.warnings, text))
