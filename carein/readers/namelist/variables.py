"""The arrays that a deck's assignments fill. Each element given must in the end be read."""

import re
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

from carein.draft import Place
from carein.readers.namelist.cards import Findings
from carein.readers.namelist.groups import Assignment, Group, Item
from carein.readers.namelist.keys import GROUP_OF, GROUPS, KEYS, MAX_ELEMENTS
from shared.errors import InputError, suggest

Index = tuple[int, ...]

_POSITIVE = r"\+?0*([1-9][0-9]{0,8})"
_SUBSCRIPT = re.compile(rf"{_POSITIVE}|(?:{_POSITIVE})?:(?:{_POSITIVE})?(?::{_POSITIVE})?")
_COUNTED_BY = {"fault type": "NFTYPS", "stage": "NSTGES", "category": "NFCATS"}
_SUBSTAGE_KEYS = ("NSUB", "MSUB", "JSBTYP", "RLMSUB", "OMGSUB", "ACSP")


class _Element(NamedTuple):
    value: float | None
    """None where it could not be read."""
    place: Place


def label(name: str, index: Index) -> str:
    return f"{name}({','.join(map(str, index))})" if index else name


class Variables:
    def __init__(self, groups: Mapping[str, Group], findings: Findings):
        self._groups, self._findings = groups, findings
        self._arrays: dict[str, dict[Index, _Element]] = {name: {} for name in KEYS}
        self._read: set[tuple[str, Index]] = set()
        self._unsound: set[str] = set()
        """Keys with a mistake, about which no more need be said."""
        self._room = MAX_ELEMENTS
        for group_name, group in groups.items():
            for assignment in group.assignments:
                self._take(assignment, group_name)
        self._warn_of_steering()

    def given(self, name: str, *index: int) -> bool:
        return index in self._arrays[name]

    def indices(self, name: str) -> list[Index]:
        return sorted(self._arrays[name])

    def is_sound(self, *names: str) -> bool:
        return all(name not in self._unsound and GROUP_OF[name] in self._groups for name in names)

    def place(self, name: str, *index: int) -> Place:
        """Where the element is given, or else where its group opens."""
        if element := self._arrays[name].get(index):
            return element.place
        return self._groups.get(GROUP_OF[name], next(iter(self._groups.values()))).place

    def refuse(self, name: str, index: Index, complaint: str, hint: str = "") -> None:
        self._unsound.add(name)
        self._findings.error(self.place(name, *index), f"{label(name, index)} {complaint}", hint)

    def real(self, name: str, *index: int) -> float:
        """The value or the default. After a mistake, a stand-in that lets the reading go on."""
        key, element = KEYS[name], self._arrays[name].get(index)
        self._read.add((name, index))
        if element is None:
            if key.default is None and self.is_sound(name):
                self.refuse(name, index, "is missing", "it has no default")
        elif element.value is not None:
            complaint = key.range_complaint(element.value)
            if complaint is None:
                return element.value
            self.refuse(name, index, complaint)
        return key.least if key.default is None else key.default

    def whole(self, name: str, *index: int) -> int:
        return int(self.real(name, *index))

    def report_unread(self) -> None:
        """Old decks pad their arrays with zeros or defaults. Any other surplus is a mistake."""
        for name, array in self._arrays.items():
            key = KEYS[name]
            counts = [_COUNTED_BY[axis] for axis in key.axes if axis in _COUNTED_BY]
            if not counts or not self.is_sound(*counts):
                continue
            # A surplus failure rate is a fault left out, even if it equals the default.
            padding = (None, 0) if name == "RLM" else (None, 0, key.default)
            for index, element in array.items():
                if (name, index) not in self._read and element.value not in padding:
                    self.refuse(name, index, *self._surplus(name, index, counts))
                    break

    def _surplus(self, name: str, index: Index, counts: list[str]) -> tuple[str, str]:
        limit = counts[-1]
        if index[-1] > self.whole(limit):
            return f"is given, but {limit} is {self.whole(limit)}", f"raise {limit}, or remove it"
        stage = index[-1]
        hint = f"a list fills one stage; start the next with {name}(1,{stage + 1})="
        return f"is given, but NFCATS({stage}) is {self.whole('NFCATS', stage)}", hint

    def _take(self, assignment: Assignment, group: str) -> None:
        name = assignment.key
        if name not in GROUPS[group]:
            hint = _hint_for_unknown(name, group)
            self._findings.error(assignment.place, f"unknown key {name} in ${group}", hint)
            self._unsound.update(key for key in KEYS if key == name or f"mean {key}?" in hint)
            return
        try:
            targets = _targets(assignment)
            if not assignment.items:
                raise InputError("has no value")
            for item in assignment.items:
                self._fill(name, targets, item)
        except InputError as error:
            self._unsound.add(name)
            self._findings.error(assignment.place, f"{name} {error}")

    def _fill(self, name: str, targets: Iterator[Index], item: Item) -> None:
        if item.repeats > self._room:
            raise InputError(f"takes the deck past the limit of {MAX_ELEMENTS:,} values")
        self._room -= item.repeats
        element = None if item.text is None else self._element(name, item.text, item.place)
        array = self._arrays[name]
        for _ in range(item.repeats):
            index = next(targets, None)
            if element is None or (index is None and element.value is None):
                continue
            if index is None:
                raise InputError("has too many values" if KEYS[name].axes else "takes one value")
            earlier = array.get(index)
            # Setting a whole array and then one element of it is plain FORTRAN.
            if earlier and earlier.value != element.value and not index:
                message = f"{name} is also given on line {earlier.place.line}; the last value holds"
                self._findings.warn(item.place, message)
            array[index] = element

    def _element(self, name: str, text: str, place: Place) -> _Element:
        try:
            return _Element(KEYS[name].value_of(text), place)
        except InputError as error:
            hint = "is an = missing after it?" if text.upper() in KEYS else ""
            self._findings.error(place, f"{name} {error}", hint)
            self._unsound.update({name, text.upper()})
            return _Element(None, place)

    def _warn_of_steering(self) -> None:
        names = [name for name, key in KEYS.items() if key.steers and self.given(name)]
        if names:
            self._findings.warn(
                self.place(names[0]),
                f"not used, as they only steer printing and numerics: {', '.join(names)}",
                "--rtol sets the accuracy, and --points the table",
            )


def _hint_for_unknown(name: str, group: str) -> str:
    if name in GROUP_OF:
        return f"it belongs in ${GROUP_OF[name]}"
    if name in _SUBSTAGE_KEYS:
        return "redundancy within a unit is not read; describe it in a TOML deck"
    return suggest(name, GROUPS[group]) or "the keys are " + ", ".join(GROUPS[group])


def _targets(assignment: Assignment) -> Iterator[Index]:
    """The elements that the values go to. The first subscript runs, unless another is a range."""
    axes = KEYS[assignment.key].axes
    written = ["1"] * len(axes)
    if assignment.subscripts is not None:
        written = "".join(assignment.subscripts.split()).split(",")
    if len(written) != len(axes):
        raise InputError(f"takes the subscripts ({','.join(axes)})" if axes else "is no array")
    if not axes:
        return iter([()])
    matches = [match for text in written if (match := _SUBSCRIPT.fullmatch(text))]
    ranges = [axis for axis, text in enumerate(written) if ":" in text]
    if len(matches) != len(axes) or len(ranges) > 1:
        raise InputError("takes subscripts that count from 1, of which one may be a range")
    first = [int(match[1] or match[2] or 1) for match in matches]
    axis = ranges[0] if ranges else 0
    last, step = matches[axis][3], int(matches[axis][4] or 1)
    run = range(first[axis], int(last) + 1, step) if last else count(first[axis], step)
    return ((*first[:axis], position, *first[axis + 1 :]) for position in run)
