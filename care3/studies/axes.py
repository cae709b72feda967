"""What a sweep varies, and the values that it takes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from care3.studies.variants import MISSION_TIME, with_unit
from shared.arrays import Floats
from shared.binding.names import AlreadyReportedError, Namespace
from shared.errors import InputError, KeyPath, Problem, dotted, suggest
from shared.expressions import Number
from shared.model import Model
from shared.model.table import Table
from shared.model.values import Source, Value

MAX_SWEEP_POINTS = 1_000_000
FORMS = "write a list a,b,c; a range LOW:HIGH:COUNT or LOW:HIGH:COUNT:log; or whole numbers 3..8"

Values = str | Iterable[Source]

_WHOLE_RANGE = re.compile(r"\s*([+-]?\d{1,15})\s*\.\.\s*([+-]?\d{1,15})\s*")
_SECTIONS = ("stages", "coverage", "subsystems", "chains", "trees")


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    key: KeyPath
    values: Floats
    """In hours, or per hour."""
    power: float
    """Of time in the values, where units show it."""
    written: tuple[Source, ...] | None = None
    """The entries of a list, which keep digits that a float would not."""

    def source(self, index: int) -> Source:
        if self.written is not None:
            return self.written[index]
        return with_unit(float(self.values[index]), self.power)


class AxisReader:
    """Reads NAME=VALUES. Its errors name `flag`."""

    def __init__(self, model: Model, settings: Mapping[str, Source], flag: str):
        self._model, self._flag = model, flag
        given = {name: (Value(source), ("--set", name)) for name, source in settings.items()}
        self._names = Namespace(model, given)

    def axis(self, name: str, values: Values) -> Axis:
        key = self.key_of(name)
        if isinstance(values, str) and ":" in values:
            return Axis(name, key, *self._range(name, values))
        entries = self._entries(name, values)
        numbers = [self.number(name, entry) for entry in entries]
        points = np.array([number.value for number in numbers])
        return Axis(name, key, points, self.power(name, numbers), tuple(entries))

    def key_of(self, name: str) -> KeyPath:
        """A parameter; time; or a deck key, whose section may be left out."""
        if name in self._model.parameters:
            return ("parameters", name)
        if name in ("time", "mission.time"):
            return MISSION_TIME
        keys = {dotted(key): key for key in _value_keys(self._model, ())}
        found = [keys[n] for n in (name, *(f"{s}.{name}" for s in _SECTIONS)) if n in keys]
        if len(found) == 1 or name in keys:
            return found[0]
        if found:
            raise self.error(name, "this could be " + " or ".join(map(dotted, found)))
        known = ", ".join((*self._model.parameters, "time"))
        hint = suggest(name, self._model.parameters) or suggest(name, keys)
        hint = hint or f"vary {known}, or a deck key such as stages.NAME.units"
        raise self.error(name, f"there is no parameter or value {name}", hint)

    def number(self, name: str, source: Source) -> Number:
        try:
            node = self._names.bind(Value(source), (self._flag, name), frozenset()).node
        except AlreadyReportedError:
            raise InputError(self._names.problems[-1:]) from None
        assert isinstance(node, Number)
        return node

    def power(self, name: str, numbers: Iterable[Number]) -> float:
        powers = {number.dimension.power for number in numbers} - {0}
        if len(powers) > 1:
            raise self.error(name, "these values have units of different kinds")
        return powers.pop() if powers else 0.0

    def error(self, name: str, message: str, hint: str = "") -> InputError:
        return InputError([Problem(message, (self._flag, name), hint)])

    def _entries(self, name: str, values: Values) -> list[Source]:
        entries: list[Source] = []
        for entry in _split(values) if isinstance(values, str) else self._listed(name, values):
            if isinstance(entry, str) and (whole := _WHOLE_RANGE.fullmatch(entry)):
                first, last = map(int, whole.groups())
                self._require_few(name, len(entries) + abs(last - first) + 1)
                step = 1 if last >= first else -1
                entries += range(first, last + step, step)
            elif entry == "" or ".." in str(entry):
                raise self.error(name, f"{values} cannot be read", FORMS)
            else:
                entries.append(entry)
        if not entries:
            raise self.error(name, "the list of values is empty")
        return entries

    def _listed(self, name: str, values: object) -> list[Source]:
        entries: list[Any] = list(values) if isinstance(values, Iterable) else [values]
        if not all(isinstance(entry, str | Real) for entry in entries):
            raise self.error(name, "each value must be a number, or a quantity in quotes")
        return [
            str(e) if isinstance(e, str) else int(e) if isinstance(e, Integral) else float(e)
            for e in entries
        ]

    def _range(self, name: str, text: str) -> tuple[Floats, float]:
        parts = [part.strip() for part in text.split(":")]
        scale = parts.pop().lower() if len(parts) == 4 else "linear"
        counted = len(parts) == 3 and re.fullmatch("[0-9]{1,15}", parts[2])
        if not counted or scale not in ("linear", "lin", "log"):
            raise self.error(name, f"{text} cannot be read", FORMS)
        count, ends = int(parts[2]), [self.number(name, part) for part in parts[:2]]
        if count < 2:
            raise self.error(name, "a range needs at least 2 points", FORMS)
        self._require_few(name, count)
        if scale == "log" and min(end.value for end in ends) <= 0:
            raise self.error(name, "a log range must lie above 0")
        return spaced(ends[0].value, ends[1].value, count, scale == "log"), self.power(name, ends)

    def _require_few(self, name: str, count: int) -> None:
        if count > MAX_SWEEP_POINTS:
            raise self.error(name, f"{count:,} points are above the limit of {MAX_SWEEP_POINTS:,}")


def spaced(first: float, last: float, count: int, log: bool) -> Floats:
    """Rounding to 15 digits makes 1e-4 of 9.999999999999999e-5, and keeps whole numbers whole."""
    values = (np.geomspace if log else np.linspace)(first, last, count)
    return np.array([first, *(float(f"{value:.15g}") for value in values[1:-1]), last])


def _split(text: str) -> list[Source]:
    """At each comma outside brackets."""
    entries, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            entries.append("")
        else:
            entries[-1] += character
    return [entry.strip() for entry in entries]


def _value_keys(item: object, key: KeyPath) -> Iterable[KeyPath]:
    if isinstance(item, Value):
        yield key
    elif isinstance(item, Table | dict | tuple):
        table = vars(item) if isinstance(item, Table) else item
        for name, entry in table.items() if isinstance(table, dict) else enumerate(table):
            if key or name not in ("sweep", "uncertainty"):
                yield from _value_keys(entry, (*key, name))
