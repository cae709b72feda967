"""A bound model: one period for each phase of the mission."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from shared.arrays import Floats, Ints
from shared.binding.names import Namespace, Override
from shared.binding.tables import TableBinder, with_fields
from shared.errors import InputError, KeyPath, Problem, suggest
from shared.expressions import number
from shared.model import Model
from shared.model.values import Formula, Source, Time, Value
from shared.units import format_time

NO_TIME = Problem(
    "no mission time is given",
    ("mission", "time"),
    "use --time, or in a deck give [mission] a time",
)
_NOT_WALKED = ("parameters", "definitions", "phases")


@dataclass(frozen=True)
class Period:
    """A stretch of the mission over which the parameters stand still."""

    name: str
    start: float
    end: float
    model: Model
    """With every value bound under this phase's parameters."""
    fails: Formula | None
    """The system's criterion here; None where any lost part is fatal."""
    fails_key: KeyPath


@dataclass(frozen=True)
class Timeline:
    model: Model
    """With every value bound under the parameters outside any phase."""
    periods: tuple[Period, ...]
    """One, where the deck has no phases."""

    @property
    def end(self) -> float:
        return self.periods[-1].end

    def period_at(self, times: Floats) -> Ints:
        """The period of each time. A boundary belongs to the period that it ends."""
        ends = np.array([period.end for period in self.periods[:-1]])
        return np.searchsorted(ends, times, side="left").astype(np.int64)


def bind(
    model: Model, settings: Mapping[str, Source] | None = None, time: Source | None = None
) -> Timeline:
    """Put the parameters into `model`, or raise InputError with every mistake that shows.

    `settings` replace parameters, and `time` the length of the mission.
    """
    timeline, problems = bind_leniently(model, settings, time)
    if problems:
        raise InputError(problems)
    if not model.phases and model.mission.time is None and time is None:
        raise InputError([NO_TIME])
    return timeline


def bind_leniently(
    model: Model, settings: Mapping[str, Source] | None = None, time: Source | None = None
) -> tuple[Timeline, list[Problem]]:
    """Bind what can be bound, so that further checks can go on. A missing time counts as 0."""
    problems: list[Problem] = []
    given = {name: Value(source) for name, source in (settings or {}).items()}
    overrides = _overrides(model, given, ("--set",), problems)
    namespace = Namespace(model, overrides)
    binder = TableBinder(namespace)
    base = _bound_model(model, namespace)
    cut = None if time is None else binder.bind(Time(time), ("--time",), frozenset())
    if model.phases:
        periods = _phase_periods(model, overrides, problems)
        if cut is not None and cut.is_bound:
            periods = _cut_short(periods, float(cut), problems)
    else:
        length = cut or base.mission.time
        end = float(length) if length is not None and length.is_bound else 0.0
        periods = [Period("mission", 0.0, end, base, base.system.fails, ("system", "fails"))]
    for period in periods:
        problems += _short_hazard_tables(period)
    return Timeline(base, tuple(periods)), list(dict.fromkeys([*namespace.problems, *problems]))


def _overrides(
    model: Model, values: Mapping[str, Value], key: KeyPath, problems: list[Problem]
) -> dict[str, Override]:
    for name in [name for name in values if name not in model.parameters]:
        known = "the parameters are " + (", ".join(model.parameters) or "none")
        hint = suggest(name, model.parameters) or known
        problems.append(Problem(f"there is no parameter {name}", (*key, name), hint))
    return {name: (values[name], (*key, name)) for name in values if name in model.parameters}


def _bound_model(model: Model, namespace: Namespace) -> Model:
    binder, state = TableBinder(namespace), model.state_names()
    fields = {
        key: binder.bind(item, (key,), state)
        for key, item in vars(model).items()
        if key not in _NOT_WALKED
    }
    for key in ("parameters", "definitions"):
        written = getattr(model, key)
        fields[key] = {name: namespace.resolved.get(name, written[name]) for name in written}
    return with_fields(model, fields)


def _phase_periods(
    model: Model, overrides: Mapping[str, Override], problems: list[Problem]
) -> list[Period]:
    periods: list[Period] = []
    clock = Decimal(0)
    for index, phase in enumerate(model.phases):
        key = ("phases", index)
        own = _overrides(model, phase.set, (*key, "set"), problems)
        namespace = Namespace(model, {**overrides, **own})
        bound = _bound_model(model, namespace)
        written = phase.model_copy(update={"set": {}})
        phase = TableBinder(namespace).bind(written, key, model.state_names())
        problems += namespace.problems
        start = float(clock)
        if phase.time.is_bound:
            clock += number(float(phase.time)).exact
        fails_key: KeyPath = (*key, "fails") if phase.fails else ("system", "fails")
        name = phase.name or f"phase {index + 1}"
        fails = phase.fails or bound.system.fails
        periods.append(Period(name, start, float(clock), bound, fails, fails_key))
        problems += _changed_units(periods[0].model, bound, key)
    last = periods[-1]
    if last.start == last.end > 0:
        # A boundary shows the value before its jump, so a final demand needs a moment of its own.
        periods[-1] = replace(last, end=math.nextafter(last.end, math.inf))
    return periods


def _changed_units(first: Model, later: Model, key: KeyPath) -> list[Problem]:
    return [
        Problem(f"the units of {name} cannot change from phase to phase", (*key, "set"))
        for name, stage in later.stages.items()
        if stage.units.is_bound and stage.units != first.stages[name].units
    ]


def _short_hazard_tables(period: Period) -> Iterator[Problem]:
    for name, stage in period.model.stages.items():
        for kind, category in stage.categories.items():
            if category.hazard is not None:
                key = ("stages", name, *(("faults", kind) if stage.faults else ()), "hazard")
                yield from category.hazard.shortfalls(period.end, key)


def _cut_short(periods: list[Period], end: float, problems: list[Problem]) -> list[Period]:
    # A time that names a boundary must not slip past it by a rounding error.
    end = next((p.end for p in periods if abs(p.end - end) <= 1e-13 * end), end)
    if end > periods[-1].end:
        message = f"the phases end at {format_time(periods[-1].end)}, and cannot be lengthened"
        problems.append(Problem(message, ("--time",)))
        return periods
    kept = periods[: next(index for index, p in enumerate(periods) if p.end >= end) + 1]
    return [*kept[:-1], replace(kept[-1], end=end)]
