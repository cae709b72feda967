"""The one builder: every reader's draft passes through the same checks, all at once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from carein import checks
from carein.checks.values import values_in, written_names
from carein.draft import Draft
from carein.shape import read_shape
from shared.binding import Timeline
from shared.binding.timeline import NO_TIME, bind_leniently
from shared.errors import InputError, KeyPath, Problem
from shared.model import Model
from shared.model.values import Source, Value


@dataclass(frozen=True, eq=False)
class Checked:
    """A model without mistakes."""

    model: Model
    """With its values as they were written."""
    warnings: tuple[Problem, ...]
    _draft: Draft = field(repr=False)
    _timeline: Timeline | None = field(repr=False)

    @property
    def has_time(self) -> bool:
        return self._timeline is not None

    @property
    def timeline(self) -> Timeline:
        """The model bound under the settings and time given. Without any time, an InputError."""
        self.require_time()
        assert self._timeline is not None
        return self._timeline

    def require_time(self) -> None:
        if not self.has_time:
            raise InputError([self.locate(NO_TIME)])

    def locate(self, problem: Problem) -> Problem:
        """Add the file, the line and its text, from the problem's key."""
        return self._draft.locate(problem)


def check_draft(
    draft: Draft, settings: Mapping[str, Source] | None = None, time: Source | None = None
) -> Checked:
    model, problems, damaged = read_shape(draft.deck)
    problems = [*draft.problems, *_unexplained(problems, draft.damaged)]
    too_large = [] if model is None else list(checks.exceeded_limits(model))
    if model is None or too_large:
        raise InputError(_in_order(draft, problems + too_large))
    model = _with_open_parameters(model, settings or {})
    timeline, found = bind_leniently(model, settings, time)
    # Phases that --time cuts off are still part of the deck.
    whole = bind_leniently(model, settings)[0] if model.phases and time is not None else timeline
    found += checks.find_problems(whole)
    problems += _unexplained(found, [*draft.damaged, *damaged])
    has_time = bool(model.phases) or model.mission.time is not None or time is not None
    if problems and model.stages and not has_time:
        problems.append(NO_TIME)
    if problems:
        raise InputError(_in_order(draft, problems))
    warnings = [*draft.warnings, *checks.find_warnings(whole, model, settings or {})]
    return Checked(model, _in_order(draft, warnings), draft, timeline if has_time else None)


def _with_open_parameters(model: Model, settings: Mapping[str, Source]) -> Model:
    """A Galileo tree may leave its parameters without values, for --set to give."""
    undeclared = settings.keys() - {*model.parameters, *model.definitions}
    if not undeclared or not model.trees:
        return model
    read = {path for _, value in values_in(model.trees) for path in written_names(value)}
    added = {name: Value(settings[name]) for name in sorted(undeclared) if (name,) in read}
    return model.model_copy(update={"parameters": {**model.parameters, **added}})


def _unexplained(problems: Iterable[Problem], damaged: list[KeyPath]) -> list[Problem]:
    """Leave out what only follows from a mistake already found: in it, or in its table."""
    inside, around = set(damaged), {key[:-1] for key in damaged if len(key) > 1}
    return [
        problem
        for problem in problems
        if problem.key not in around
        and not any(problem.key[: length + 1] in inside for length in range(len(problem.key)))
    ]


def _in_order(draft: Draft, problems: Iterable[Problem]) -> tuple[Problem, ...]:
    located = map(draft.locate, dict.fromkeys(problems))
    return tuple(sorted(located, key=lambda p: (p.file != draft.file, p.file or "", p.line or 0)))
