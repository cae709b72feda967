"""Galileo dynamic fault trees, as Storm and DFTCalc write them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from carein.draft import Draft, SourceFile
from carein.readers.galileo_text import Statement, Word, statements
from carein.readers.tree_draft import TreeDraft, number_or_text
from shared.errors import suggest
from shared.units import find_unit

_MOST_COPIES = 1_000
_MOST_ADDED_EVENTS = 100_000
_ORDERED = re.compile(r"(pand|por)(<=|-inc|-incl|<|-ex|-excl)?")
_VOTING = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_PLAIN_GATES = {"and": "and", "or": "or", "spare": "wsp", "wsp": "wsp", "csp": "csp", "hsp": "hsp"}
_CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")
_EVENT_KEYS = {"lambda": "rate", "prob": "probability", "dorm": "dormancy", "cov": "coverage"}
_OTHER_ATTRIBUTES = ("rate", "shape", "repl", "phases", "res")
_NOT_HONOURED = {
    "repair": "repair",
    "interval": "inspection",
    "mean": "a lognormal life",
    "stddev": "a lognormal life",
    "res": "the restoration of transient faults",
}


def read(files: Sequence[SourceFile]) -> Draft:
    (file,) = files
    return _Reader(file).read()


@dataclass
class _Element:
    name: Word
    type: Word | None
    """None for a basic event."""
    inputs: list[Word] = field(default_factory=list)
    attributes: dict[str, Word] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return self.type.text.lower() if self.type else "event"


class _Reader:
    def __init__(self, file: SourceFile):
        self._file = file
        self._draft = TreeDraft(file.path)
        self._elements: dict[str, _Element] = {}
        self._top: Word | None = None
        self._copies: dict[str, list[str]] = {}
        self._added = 0
        self._with_output: set[str] = set()
        """Sequences that stand where an output is needed."""

    def read(self) -> Draft:
        for statement in statements(self._file, self._draft):
            self._declare(statement)
        elements = list(self._elements.values())
        self._with_output = set(self._sequences_with_output())
        for element in elements:
            if element.type is None:
                self._event(element)
        for element in elements:
            if element.kind in _CONSTRAINTS:
                self._constraint(element)
            elif element.type is not None:
                self._gate(element, element.type)
        self._set_top()
        return self._draft.finished()

    def _declare(self, statement: Statement) -> None:
        words, attributes = statement
        first = words[0]
        keyword = "" if first.quoted else first.text.lower()
        if keyword in ("toplevel", "param") and not attributes:
            if len(words) != 2:
                self._draft.error(f"{keyword} takes one name", first.place, "is a ; missing?")
            elif keyword == "toplevel" and self._top is not None:
                self._draft.error("toplevel is given twice", first.place)
            elif keyword == "toplevel":
                self._top = words[1]
            else:
                self._check_parameter(words[1])
        elif first.text in self._elements:
            earlier = self._elements[first.text].name.place.line
            self._draft.error(f"{first.text} is already defined, on line {earlier}", first.place)
        elif "pdep" in attributes and len(attributes) == 1:
            kind = Word("pdep", attributes["pdep"].place)
            self._elements[first.text] = _Element(first, kind, words[1:], attributes)
        elif len(words) > 1 and not attributes:
            self._elements[first.text] = _Element(first, words[1], words[2:])
        else:
            self._elements[first.text] = _Element(first, None, attributes=attributes)
            if len(words) > 1:
                message = f"{words[1].text} has no place beside attributes: write name=value"
                self._draft.error(message, words[1].place, "is a ; missing?")

    def _check_parameter(self, name: Word) -> None:
        """It gets its value from outside. Without one, 1/y must not pass for once a year."""
        if find_unit(name.text) and re.search(rf"/\(*{re.escape(name.text)}\b", self._file.text):
            message = f"/{name.text} has two readings: {name.text} is also a unit"
            self._draft.error(message, name.place, "rename it")

    def _set_top(self) -> None:
        if self._top is None:
            self._draft.error("no top event is given", None, 'add toplevel "NAME";')
        elif (name := self._one(self._top, "the top event")) is not None:
            self._draft.put(("top",), name, self._top.place)

    def _kind_of(self, word: Word) -> str:
        return self._elements[word.text].kind if word.text in self._elements else ""

    def _sequences_with_output(self) -> Iterator[str]:
        """Storm gives seq no output, so where one is needed Galileo's is meant: all have failed."""
        needed = [self._top] if self._top else []
        for element in self._elements.values():
            only_constraints = all(self._kind_of(word) in _CONSTRAINTS for word in element.inputs)
            if only_constraints or element.kind in _CONSTRAINTS:
                needed += element.inputs
        return (word.text for word in needed if self._kind_of(word) == "seq")

    def _has_output(self, word: Word) -> bool:
        return self._kind_of(word) not in _CONSTRAINTS or word.text in self._with_output

    def _one(self, word: Word, role: str) -> str | None:
        if not self._has_output(word):
            message = f"{word.text} is a {self._kind_of(word)} and has no output to be {role}"
        elif word.text in self._copies:
            message = f"{word.text} is replicated, so it cannot be {role}"
        else:
            return word.text
        self._draft.error(message, word.place)
        return None

    def _each(self, words: list[Word]) -> list[Word]:
        return [w._replace(text=name) for w in words for name in self._copies.get(w.text, [w.text])]

    def _put_names(self, key: tuple[str | int, ...], words: list[Word]) -> None:
        for index, word in enumerate(words):
            self._draft.mark((*key, index), word.place)

    def _gate(self, element: _Element, type_: Word) -> None:
        for word in element.inputs:
            if self._kind_of(word) == "seq" and not self._has_output(word):
                message = f"as in Storm, the seq {word.text} only orders failures, and is no input"
                self._draft.warn(message, word.place, "Galileo would count it as an and gate")
        inputs = self._each([word for word in element.inputs if self._has_output(word)])
        gate = self._gate_type(type_, {len(inputs), len(element.inputs)})
        key = ("gates", element.name.text)
        self._draft.put(key, {**gate, "inputs": [word.text for word in inputs]}, element.name.place)
        self._put_names((*key, "inputs"), inputs)

    def _gate_type(self, word: Word, counts: set[int]) -> dict[str, Any]:
        text = word.text.lower()
        if text in _PLAIN_GATES:
            return {"type": _PLAIN_GATES[text]}
        if ordered := _ORDERED.fullmatch(text):
            strict = ordered[2] in ("<", "-ex", "-excl")
            return {"type": ordered[1], "strict": True} if strict else {"type": ordered[1]}
        if voting := _VOTING.fullmatch(text):
            if voting[3] and int(voting[3]) not in counts:
                message = f"{word.text} needs {int(voting[3])} inputs, but has {min(counts)}"
                self._draft.error(message, word.place)
            return {"type": "atleast", "k": int(voting[1] or voting[2])}
        known = [*_PLAIN_GATES, "pand", "por", *_CONSTRAINTS]
        hint = suggest(text, known) or f"the gates are {', '.join(known)}, KofN and votK"
        self._draft.error(f"the gate type {word.text} is not supported", word.place, hint)
        return {"type": "or"}

    def _constraint(self, element: _Element) -> None:
        place = element.name.place
        if len(self._each(element.inputs)) < 2:
            self._draft.error(f"{element.kind} needs at least two inputs", place)
            return
        for word in element.inputs:
            if not self._has_output(word):
                self._one(word, f"an input of {element.name.text}")
                return
        if element.kind in ("seq", "mutex"):
            members = self._each(element.inputs)
            names = [word.text for word in members]
            key = self._draft.append(
                "sequences" if element.kind == "seq" else "exclusive", names, place
            )
            self._put_names(key, members)
            if element.name.text in self._with_output:
                self._draft.put(
                    ("gates", element.name.text), {"type": "and", "inputs": names}, place
                )
        elif (trigger := self._one(element.inputs[0], "a trigger")) is not None:
            self._dependency(element, trigger)

    def _dependency(self, element: _Element, trigger: str) -> None:
        dependents = self._each(element.inputs[1:])
        table: dict[str, Any] = {"trigger": trigger, "dependents": [w.text for w in dependents]}
        if "pdep" in element.attributes:
            table["probability"] = number_or_text(element.attributes["pdep"].text)
        elif element.kind == "pdep":
            self._draft.error("pdep needs a probability", element.name.place, "write pdep=0.2")
        key = self._draft.append("dependencies", table, element.name.place)
        self._put_names((*key, "dependents"), dependents)

    def _event(self, element: _Element) -> None:
        name, attributes = element.name.text, element.attributes
        self._refuse_unknown(attributes)
        table: dict[str, Any] = {
            key: number_or_text(attributes[attribute].text)
            for attribute, key in _EVENT_KEYS.items()
            if attribute in attributes
        }
        if "rate" in attributes or "shape" in attributes:
            table["weibull"] = self._weibull(element)
        elif "rate" not in table and "probability" not in table:
            table["rate"] = 0
            if not attributes.keys() - {*_EVENT_KEYS, *_OTHER_ATTRIBUTES}:
                hint = "give lambda, prob, or rate and shape"
                self._draft.error(f"{name} has no failure rate", element.name.place, hint)
        copies, steps = self._count(element, "repl"), self._count(element, "phases")
        if steps > 1 and "lambda" not in attributes:
            self._draft.error("phases goes with lambda", attributes["phases"].place)
        self._added += copies * steps - 1
        if self._added > _MOST_ADDED_EVENTS and copies * steps > 1:
            message = f"repl and phases make more than the limit of {_MOST_ADDED_EVENTS} events"
            self._draft.error(message, element.name.place)
            copies = steps = 1
        if copies > 1:
            self._copies[name] = [self._new_name(f"{name}#{n + 1}") for n in range(copies)]
        for copy in self._copies.get(name, [name]):
            if steps > 1:
                self._erlang(copy, steps, table, element)
            else:
                self._put_event(copy, table, element)

    def _put_event(self, name: str, table: dict[str, Any], element: _Element) -> None:
        self._draft.put(("events", name), dict(table), element.name.place)
        for attribute, key in _EVENT_KEYS.items():
            if attribute in element.attributes:
                self._draft.mark(("events", name, key), element.attributes[attribute].place)

    def _erlang(self, name: str, steps: int, table: dict[str, Any], element: _Element) -> None:
        """An Erlang life is a sequence of exponential steps, of which the last is the fault."""
        names = [self._new_name(f"{name}/{step + 1}") for step in range(steps)]
        wear = {key: value for key, value in table.items() if key != "coverage"}
        for step in names:
            self._put_event(step, table if step == names[-1] else wear, element)
        self._draft.put(("gates", name), {"type": "and", "inputs": names}, element.name.place)
        self._draft.append("sequences", names, element.name.place)

    def _new_name(self, name: str) -> str:
        while name in self._elements:
            name += "'"
        return name

    def _refuse_unknown(self, attributes: dict[str, Word]) -> None:
        known = (*_EVENT_KEYS, *_OTHER_ATTRIBUTES)
        for name, value in attributes.items():
            if name in _NOT_HONOURED and not (name == "res" and number_or_text(value.text) == 0):
                message = (
                    f"{name}={value.text} asks for {_NOT_HONOURED[name]}, which is not supported"
                )
                self._draft.error(message, value.place)
            elif name not in known:
                hint = suggest(name, known) or "the attributes are " + ", ".join(known)
                self._draft.error(f"unknown attribute {name}", value.place, hint)

    def _weibull(self, element: _Element) -> dict[str, Any]:
        attributes = element.attributes
        if "rate" not in attributes or "shape" not in attributes:
            hint = "a constant rate is written lambda"
            self._draft.error("a Weibull event needs both rate and shape", element.name.place, hint)
            return {"shape": 1, "scale": 1}
        message = (
            "as in Storm, a Weibull rate is read as a scale: survival is exp(-(t / rate)^shape)"
        )
        self._draft.warn(message, attributes["rate"].place, "if a rate is meant, write its inverse")
        shape, scale = (number_or_text(attributes[key].text) for key in ("shape", "rate"))
        return {"shape": shape, "scale": scale}

    def _count(self, element: _Element, attribute: str) -> int:
        word = element.attributes.get(attribute)
        if word is None:
            return 1
        count = number_or_text(word.text)
        if isinstance(count, str) or count != int(count) or not 1 <= count <= _MOST_COPIES:
            message = (
                f"{attribute} must be a whole number from 1 to {_MOST_COPIES}, not {word.text}"
            )
            self._draft.error(message, word.place)
            return 1
        return int(count)
