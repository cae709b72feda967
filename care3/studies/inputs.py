"""The numbers in a deck to which the answer has an elasticity."""

import math
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from care3 import pipeline
from care3.studies.variants import MISSION_TIME, Changes, unit_of
from shared.errors import InputError, KeyPath, dotted
from shared.expressions import parse, quote
from shared.model import Model
from shared.model.stages import HazardTable
from shared.model.table import Table
from shared.model.values import Factor, Probability, Rate, Scale, Time, Value

_SECTIONS = (
    "stages",
    "coverage",
    "critical_pairs",
    "supercritical",
    "subsystems",
    "chains",
    "trees",
)
_ADDING_TO_ONE = ("to", "starts")
_DELAY_LISTS = ("uniform", "measured")


class Input(NamedTuple):
    name: str
    key: KeyPath
    value: float
    """NaN for a list, and for a rate that depends on the state."""
    written: Any
    """A number or expression, or a list of them that is scaled as one."""
    unit: str = ""

    def scaled(self, step: float) -> Changes:
        """The change that multiplies it by 1 + step. Decimals keep 1 - c exact for c near 1."""
        factor = 1 + Decimal(repr(step))

        def scale(written: Any) -> Any:
            if not isinstance(written, list):
                return f"({written}) * {factor}"
            return [
                [row[0], scale(row[1])] if isinstance(row, list) else scale(row) for row in written
            ]

        return ((self.key, scale(self.written)),)


def parameters_and_times(run: pipeline.Run) -> Iterator[Input]:
    model, bound = run.model, run.timeline.model
    for name, value in bound.parameters.items():
        if not isinstance(value.source, bool):
            yield _input(name, ("parameters", name), value, model)
    time = model.mission.time if run.request.time is None else Value(run.request.time)
    if time is not None and not model.phases:
        yield Input(
            dotted(MISSION_TIME), MISSION_TIME, run.timeline.end, _readable(time, model), "h"
        )
    for index, (phase, period) in enumerate(zip(model.phases, run.timeline.periods, strict=False)):
        key: KeyPath = ("phases", index, "time")
        yield Input(dotted(key), key, period.end - period.start, _readable(phase.time, model), "h")
        for name, value in phase.set.items():
            if not isinstance(value.source, bool):
                key = ("phases", index, "set", name)
                yield _input(dotted(key), key, period.model.parameters[name], model)


def deck_values(run: pipeline.Run) -> Iterator[Input]:
    """Rates, delays and probabilities that no parameter stands for, and every stage's hazard."""
    model = run.timeline.model
    for section in _SECTIONS:
        yield from _inputs_in(getattr(model, section), (section,), model)


def _inputs_in(item: object, key: KeyPath, model: Model) -> Iterator[Input]:
    if isinstance(item, Value):
        if _is_input(item, key, model):
            yield _input(dotted(key), key, item, model)
    elif isinstance(item, HazardTable):
        rows = [[time.source, _readable(rate, model)] for time, rate in item.table]
        yield Input(dotted(key), (*key, "table"), math.nan, rows)
    elif isinstance(item, Table):
        for name, entry in vars(item).items():
            if name in item.model_fields_set and name not in _ADDING_TO_ONE:
                yield from _inputs_in(entry, (*key, name), model)
    elif isinstance(item, tuple) and key[-1] in _DELAY_LISTS:
        yield Input(dotted(key), key, math.nan, [_readable(value, model) for value in item])
    elif isinstance(item, dict | tuple):
        for place, entry in item.items() if isinstance(item, dict) else enumerate(item):
            yield from _inputs_in(entry, (*key, place), model)


def _input(name: str, key: KeyPath, bound: Value, model: Model) -> Input:
    value = float(bound) if bound.is_constant else math.nan
    unit = unit_of(bound.power or bound.node.dimension.power)
    return Input(name, key, value, _readable(bound, model), unit)


def _is_input(value: Value, key: KeyPath, model: Model) -> bool:
    if not isinstance(value, Rate | Time | Scale | Factor | Probability):
        return False
    if isinstance(value, Probability) and (not value.is_constant or key[0] == "chains"):
        return False
    if value.is_constant and float(value) == 0:
        return False
    is_hazard = key[0] == "stages" and key[-1] in ("rate", "scale")
    if is_hazard and (len(model.stages) > 1 or len(key) > 4):
        return True
    return not _reads(value, model.parameters)


def _reads(value: Value, parameters: Collection[str]) -> bool:
    if not isinstance(value.source, str):
        return False
    try:
        return value.source in parameters or any(
            path[0] in parameters for path in parse(value.source).names
        )
    except InputError:
        return False  # It is the name of a definition, which need not parse.


def _readable(value: Value, model: Model) -> Any:
    """A name that makes up a whole value needs no quotes there, but may inside an expression."""
    source = value.source
    named = source in model.parameters or source in model.definitions
    return quote(str(source)) if named else source
