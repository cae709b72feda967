"""Static fault trees in the Open-PSA Model Exchange Format, which may span several files."""

from collections.abc import Sequence
from typing import Any

from carein.draft import Draft, SourceFile
from carein.readers.openpsa_names import EVENT_KINDS, Definition, Names
from carein.readers.openpsa_values import Values
from carein.readers.openpsa_xml import Element, parse
from carein.readers.tree_draft import TreeDraft
from shared.errors import InputError, Problem

_SAME_IN_A_DECK = ("and", "or", "not", "xor")
_NEGATED = {"nand": "and", "nor": "or", "iff": "xor"}
_REFERENCES = ("event", *EVENT_KINDS)
_INPUT_COUNTS = {"iff": 2, "imply": 2, "not": 1}

Gate = dict[str, Any]


def read(files: Sequence[SourceFile]) -> Draft:
    roots = []
    problems: list[Problem] = []
    for file in files:
        try:
            roots.append(parse(file))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return _Reader(roots, TreeDraft(files[0].path)).read()


class _Reader:
    def __init__(self, roots: list[Element], draft: TreeDraft):
        self._draft = draft
        self._names = Names(roots, draft)
        self._values = Values(self._names, draft)
        self._used: set[str] = set()
        self._taken = {definition.name for definition in self._names.definitions}
        self._unnamed = 0

    def read(self) -> Draft:
        definitions = self._names.definitions
        for definition in definitions:
            if definition.kind == "gate":
                self._gate(definition)
        for definition in definitions:
            if definition.kind in ("basic-event", "house-event"):
                self._event(definition)
        self._values.put_parameters()
        if not any(definition.kind == "gate" for definition in definitions):
            self._draft.error("the model has no gate", None, "name the file of its fault tree too")
        if self._names.titles:
            self._draft.deck["title"] = self._names.titles[0]
        if not self._values.needs_time:
            self._draft.deck["mission"] = {"time": 0}
        return self._draft.finished()

    def _gate(self, definition: Definition) -> None:
        body, place = definition.body, definition.element.place
        if len(body) != 1:
            self._draft.error(f"a gate holds one formula, not {len(body)}", place)
        formula = body[0] if body else Element("constant", {"value": "0"}, place)
        self._draft.put(("gates", definition.name), self._formula(formula, definition), place)

    def _formula(self, element: Element, owner: Definition) -> Gate:
        tag = element.tag
        if tag in _REFERENCES or tag == "constant":
            return {"type": "or", "inputs": [self._input(element, owner)]}
        if tag not in (*_SAME_IN_A_DECK, *_NEGATED, "imply", "atleast", "cardinality"):
            self._draft.error(f"<{tag}> is not supported as a formula", element.place)
            return {"type": "or", "inputs": [self._constant(0, element, owner)]}
        inputs = [self._input(child, owner) for child in element.children]
        if not inputs or len(inputs) != _INPUT_COUNTS.get(tag, len(inputs)):
            self._draft.error(f"<{tag}> cannot take {len(inputs)} arguments", element.place)
            return {"type": "or", "inputs": inputs or [self._constant(0, element, owner)]}
        if tag in _SAME_IN_A_DECK:
            return {"type": tag, "inputs": inputs}
        if tag in _NEGATED:
            return self._not(
                self._nested({"type": _NEGATED[tag], "inputs": inputs}, element, owner)
            )
        if tag == "imply":
            premise = self._nested(self._not(inputs[0]), element, owner)
            return {"type": "or", "inputs": [premise, inputs[1]]}
        return self._counting(element, inputs, owner)

    @staticmethod
    def _not(name: str) -> Gate:
        return {"type": "not", "inputs": [name]}

    def _counting(self, element: Element, inputs: list[str], owner: Definition) -> Gate:
        gate: Gate = {"type": "atleast", "k": self._whole(element, "min"), "inputs": inputs}
        if gate["k"] == 0:
            gate = {"type": "or", "inputs": [self._constant(1, element, owner), *inputs]}
        most = self._whole(element, "max") if element.tag == "cardinality" else len(inputs)
        if most >= len(inputs):
            return gate
        excess = self._nested({"type": "atleast", "k": most + 1, "inputs": inputs}, element, owner)
        limits = [self._nested(limit, element, owner) for limit in (gate, self._not(excess))]
        return {"type": "and", "inputs": limits}

    def _whole(self, element: Element, attribute: str) -> int:
        text = self._names.required(element, attribute)
        if text.isascii() and text.isdigit() and len(text) < 10:
            return int(text)
        if text:
            self._draft.error(f"{attribute} must be a whole number, not {text}", element.place)
        return 1

    def _input(self, element: Element, owner: Definition) -> str:
        if element.tag == "constant":
            return self._constant(self._values.truth(element), element, owner)
        if element.tag not in _REFERENCES:
            return self._nested(self._formula(element, owner), element, owner)
        found = self._names.resolve(element, owner.path)
        if found is None:
            return self._constant(0, element, owner)
        self._used.add(found.name)
        return found.name

    def _new_name(self, owner: Definition) -> str:
        """For a formula inside another."""
        self._unnamed += 1
        name = f"{owner.name}/{self._unnamed}"
        return self._new_name(owner) if name in self._taken else name

    def _nested(self, gate: Gate, element: Element, owner: Definition) -> str:
        name = self._new_name(owner)
        self._draft.put(("gates", name), gate, element.place)
        return name

    def _constant(self, value: int, element: Element, owner: Definition) -> str:
        name = self._new_name(owner)
        self._draft.put(("events", name), {"probability": value}, element.place)
        return name

    def _event(self, definition: Definition) -> None:
        body, place = definition.body, definition.element.place
        table: dict[str, Any] = {"probability": 0}
        if len(body) > 1:
            self._draft.error(f"an event holds one value, not {len(body)}", place)
        elif definition.kind == "house-event":
            if body and body[0].tag != "constant":
                self._draft.error("a house event holds a <constant>", body[0].place)
            elif body:
                table = {"probability": self._values.truth(body[0])}
        elif body:
            table, place = self._values.law(body[0], definition.path), body[0].place
        elif definition.name in self._used:
            self._draft.error(f"the basic event {definition.name} has no probability", place)
        self._draft.put(("events", definition.name), table, place)
