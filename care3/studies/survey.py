"""A sweep or a search from start to end: read the model, solve the points, write the files."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from care3 import pipeline
from care3.report.files import Files
from care3.result import Result
from care3.studies.axes import Values
from care3.studies.crew import Crew
from care3.studies.sweep import sweep
from care3.studies.target import search
from shared.binding import bind
from shared.errors import InputError
from shared.model.values import Probability, Source


@dataclass(frozen=True)
class Survey:
    read: Callable[[pipeline.Request], pipeline.Checked]
    request: pipeline.Request
    requirement: Source | None
    """In place of the deck's."""
    crew: Crew
    files: Files

    def sweep(self, vary: Mapping[str, Values]) -> Result:
        lists = {
            n: v if isinstance(v, str) or not np.iterable(v) else [*v] for n, v in vary.items()
        }
        checked, request = self._checked(lists)
        return self._written(sweep(checked, self.request, lists, self.crew), checked, request)

    def search(self, name: str, low: Source, high: Source, whole: bool) -> Result:
        checked, request = self._checked({name: [high]})
        result = search(checked, self.request, name, (low, high), self.crew, whole)
        return self._written(result, checked, request)

    def _checked(self, vary: Mapping[str, Values]) -> tuple[pipeline.Checked, pipeline.Request]:
        """The model, and a request under which it is valid."""
        request = self.request
        try:
            checked = self.read(request)
        except InputError as error:
            # The deck may lack a value that the study gives: its time, or a Galileo parameter.
            firsts = {name: _first(values) for name, values in vary.items()}
            time = firsts.pop("time", request.time)
            request = replace(request, settings={**firsts, **request.settings}, time=time)
            try:
                checked = self.read(request)
            except InputError:
                raise error from None
        if self.requirement is not None:
            update = {"requirement": Probability(self.requirement)}
            mission = checked.model.mission.model_copy(update=update)
            checked = replace(checked, model=checked.model.model_copy(update={"mission": mission}))
        return checked, request

    def _written(
        self, result: Result, checked: pipeline.Checked, valid: pipeline.Request
    ) -> Result:
        time = valid.time if checked.has_time else float(np.nanmax(result.time))
        timeline = bind(checked.model, valid.settings, time)
        self.files.write(result, checked.model, timeline, self.request)
        return result


def _first(values: Values) -> Source:
    if isinstance(values, str):
        return re.split(r"[,:]|\.\.", values)[0]
    with suppress(TypeError, ValueError, StopIteration):
        first = next(iter(values)) if isinstance(values, Iterable) else values
        return first if isinstance(first, str) else float(first)
    return 0
