"""Open-PSA's numerical expressions, as a deck's values. A random deviate stands for its mean."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from carein.readers.openpsa_names import Definition, Names
from carein.readers.openpsa_xml import Element
from carein.readers.tree_draft import TREE, TreeDraft, is_number, number_or_text
from shared.expressions import quote
from shared.expressions.nodes import KEYWORDS
from shared.tree_structure import postorder
from shared.units import is_unit_symbol

_ANY = range(1, 1_000_000)
_Writer = Callable[[list[str]], str]


def _between(operator: str) -> _Writer:
    return lambda terms: f"({f' {operator} '.join(terms)})"


def _filled(template: str) -> _Writer:
    return lambda terms: f"({template.format(*terms)})"


def _after_exposure(exposure: str) -> str:
    """Constants are folded to 50 digits, which 1 - exp(-x) would use up for a tiny x."""
    return f"({exposure} if 0 <= {exposure} < 1e-25 else 1 - exp(-({exposure})))"


_OPERATIONS: dict[tuple[str, int | range], _Writer] = {
    ("add", _ANY): _between("+"),
    ("sub", _ANY): _between("-"),
    ("mul", _ANY): _between("*"),
    ("div", _ANY): _between("/"),
    ("and", _ANY): _between("and"),
    ("or", _ANY): _between("or"),
    ("min", _ANY): lambda terms: f"min({', '.join(terms)})",
    ("max", _ANY): lambda terms: f"max({', '.join(terms)})",
    ("mean", _ANY): lambda terms: f"(({' + '.join(terms)}) / {len(terms)})",
    ("pi", 0): _filled(repr(math.pi)),
    ("neg", 1): _filled("-{}"),
    ("not", 1): _filled("not {}"),
    ("abs", 1): _filled("sqrt({} ^ 2)"),
    ("exp", 1): _filled("exp({})"),
    ("log", 1): _filled("log({})"),
    ("log10", 1): _filled("log({}) / log(10)"),
    ("sqrt", 1): _filled("sqrt({})"),
    ("pow", 2): _between("^"),
    ("eq", 2): _between("=="),
    ("df", 2): _between("!="),
    ("lt", 2): _between("<"),
    ("gt", 2): _between(">"),
    ("leq", 2): _between("<="),
    ("geq", 2): _between(">="),
    ("ite", 3): _filled("{1} if {0} else {2}"),
    ("exponential", 2): lambda terms: _after_exposure(" * ".join(terms)),
    ("Weibull", 4): lambda terms: _after_exposure("(max({3} - {2}, 0) / {0}) ^ {1}".format(*terms)),
    ("uniform-deviate", 2): _filled("({} + {}) / 2"),
    ("normal-deviate", 2): _filled("{0}"),
    ("lognormal-deviate", 3): _filled("{0}"),
    ("lognormal-deviate", 2): _filled("exp({} + {} ^ 2 / 2)"),
    ("gamma-deviate", 2): _filled("{} * {}"),
    ("beta-deviate", 2): _filled("1 / (1 + {1} / {0})"),
}
_PLAIN_UNITS = (None, "bool", "int", "float", "hours", "hours-1", "demands")
_TIME = "system-mission-time"
_DEEPEST_PACE = 20
_LONGEST_EXPRESSION = 100_000
_TRUTH = {"true": "1", "1": "1", "false": "0", "0": "0"}


class Values:
    def __init__(self, names: Names, draft: TreeDraft):
        self._names, self._draft = names, draft
        self._parameters: dict[str, str] = {}
        """The deck's name for each that is used."""
        self._pending: list[Definition] = []
        self._timed = self._parameters_of_time()
        self.needs_time = False

    def law(self, element: Element, path: str) -> dict[str, Any]:
        """The keys of a basic event."""
        element, path = self._through_parameters(element, path)
        terms = element.children
        if element.tag == "exponential" and len(terms) == 2:
            if (pace := self._pace(terms[1], path)) is not None:
                return {"rate": _value(" * ".join([self._text(terms[0], path), *pace]))}
        elif element.tag == "Weibull" and len(terms) == 4:
            pace = self._pace(terms[3], path)
            if pace is not None:
                scale, shape, shift = (self._text(term, path) for term in terms[:3])
                if _value(shift) != 0:
                    self._draft.error("a Weibull's time shift must be 0", terms[2].place)
                scale = " / ".join([scale, *pace])
                return {"weibull": {"shape": _value(shape), "scale": _value(scale)}}
        return {"probability": _value(self._text(element, path))}

    def truth(self, element: Element) -> int:
        value = self._names.required(element, "value")
        if value and value not in _TRUTH:
            self._draft.error(f"the value must be true or false, not {value}", element.place)
        return int(_TRUTH.get(value, 0))

    def put_parameters(self) -> None:
        """Write the parameters that the events use, and those that these use in turn."""
        for definition in self._pending:
            name = self._parameters[definition.name]
            value = _value(self._text(self._formula(definition), definition.path))
            self._draft.deck.setdefault("parameters", {})[name] = value
            self._draft.places["parameters", name] = definition.element.place

    def _formula(self, parameter: Definition) -> Element:
        self._check_unit(parameter.element)
        if len(parameter.body) == 1:
            return parameter.body[0]
        self._draft.error("a parameter holds one expression", parameter.element.place)
        return Element("float", {"value": "1"}, parameter.element.place)

    def _check_unit(self, element: Element) -> None:
        if (unit := element.attributes.get("unit")) not in _PLAIN_UNITS:
            message = f"the unit {unit} is not supported, since tools differ on whether it converts"
            self._draft.error(message, element.place, "give times in hours, and rates per hour")

    def _parameters_of_time(self) -> set[str]:
        """Those that read the mission time. A deck has no name for it, so they are written out."""
        users: dict[str, list[str]] = {}
        for definition in self._names.definitions:
            pending = definition.body if definition.kind == "parameter" else []
            for element in pending:
                pending += element.children
                if element.tag == _TIME:
                    users.setdefault("", []).append(definition.name)
                elif element.tag == "parameter":
                    used = self._names.resolve(element, definition.path)
                    users.setdefault(used.name if used else " ", []).append(definition.name)
        return set(postorder([""], lambda name: users.get(name, ())))

    def _through_parameters(self, element: Element, path: str) -> tuple[Element, str]:
        seen = set()
        while element.tag == "parameter":
            self._check_unit(element)
            found = self._names.resolve(element, path)
            if found is None or found.name not in self._timed or found.name in seen:
                break
            seen.add(found.name)
            element, path = self._formula(found), found.path
        return element, path

    def _pace(self, element: Element, path: str, depth: int = 0) -> list[str] | None:
        """The factors, if `element` is the mission time multiplied by constants."""
        element, path = self._through_parameters(element, path)
        if element.tag == _TIME:
            self._check_unit(element)
            self.needs_time = True
            return []
        if element.tag not in ("mul", "div") or depth > _DEEPEST_PACE:
            return None
        timed = [term for term in element.children if self._reads_time(term, path)]
        if len(timed) != 1 or (element.tag == "div" and timed[0] is not element.children[0]):
            return None
        pace = self._pace(timed[0], path, depth + 1)
        others = [self._text(term, path) for term in element.children if term is not timed[0]]
        factors = others if element.tag == "mul" else [f"(1 / {term})" for term in others]
        return None if pace is None else pace + factors

    def _reads_time(self, element: Element, path: str) -> bool:
        if element.tag == "parameter":
            found = self._names.resolve(element, path)
            return found is not None and found.name in self._timed
        return element.tag == _TIME or any(self._reads_time(c, path) for c in element.children)

    def _text(self, element: Element, path: str) -> str:
        """An expression that is safe to use as a term. After a mistake it is just 1."""
        text = self._written(element, path)
        if len(text) <= _LONGEST_EXPRESSION:
            return text
        self._draft.error("this expression is too long", element.place, "split it into parameters")
        return "1"

    def _written(self, element: Element, path: str) -> str:
        tag, count = element.tag, len(element.children)
        if tag in ("float", "int", "bool") and not count:
            return str(self.truth(element)) if tag == "bool" else self._number(element)
        if tag in ("parameter", _TIME):
            return self._named(element, path)
        if tag == "histogram":
            return self._histogram(element, path)
        if tag == "switch":
            return self._switch(element, path)
        if writer := _OPERATIONS.get((tag, count)) or (count and _OPERATIONS.get((tag, _ANY))):
            return writer([self._text(term, path) for term in element.children])
        known = tag in ("float", "int", "bool") or any(tag == name for name, _ in _OPERATIONS)
        fault = f"cannot take {count} arguments" if known else "is not supported"
        self._draft.error(f"<{tag}> {fault}", element.place)
        return "1"

    def _number(self, element: Element) -> str:
        text = self._names.required(element, "value").removeprefix("+")
        if is_number(text) and (element.tag == "float" or text.lstrip("-").isdigit()):
            return f"({text})" if text[0] == "-" else text
        if text:
            kind = "a finite number" if element.tag == "float" else "a whole number"
            self._draft.error(f"{text} is not {kind}", element.place)
        return "1"

    def _named(self, element: Element, path: str) -> str:
        self._check_unit(element)
        if self._reads_time(element, path):
            message = (
                "the mission time is supported only as the time of a basic event's <exponential>"
                " or <Weibull>, alone or multiplied by constants"
            )
            self._draft.error(message, element.place)
            return "1"
        found = self._names.resolve(element, path)
        if found is None:
            return "1"
        if found.name not in self._parameters:
            self._parameters[found.name] = self._free_name(found.name)
            self._pending.append(found)
        return quote(self._parameters[found.name])

    def _free_name(self, name: str) -> str:
        """A deck keeps unit symbols and the names of its parts for itself."""
        free = re.sub(r"\W", "_", name)
        if free == name and not is_unit_symbol(name) and name not in (TREE, *KEYWORDS):
            return name
        taken = {d.name for d in self._names.definitions} | {*self._parameters.values(), TREE}
        while free in taken or is_unit_symbol(free) or free in KEYWORDS:
            free += "_"
        return free

    def _histogram(self, element: Element, path: str) -> str:
        """A lower bound, and then bins of an upper bound and a weight."""
        bins = element.children[1:]
        if not bins or any(b.tag != "bin" or len(b.children) != 2 for b in bins):
            message = (
                "a <histogram> holds a lower bound and then bins, each of a bound and a weight"
            )
            self._draft.error(message, element.place)
            return "1"
        bounds = [
            self._text(e, path) for e in (element.children[0], *(b.children[0] for b in bins))
        ]
        weights = [self._text(b.children[1], path) for b in bins]
        terms = (f"({a} + {b}) * {w}" for (a, b), w in zip(pairwise(bounds), weights, strict=True))
        return f"(({' + '.join(terms)}) / (2 * ({' + '.join(weights)})))"

    def _switch(self, element: Element, path: str) -> str:
        cases = element.children[:-1]
        if not element.children or any(c.tag != "case" or len(c.children) != 2 for c in cases):
            message = "a <switch> holds cases, each of a condition and a value, and then a default"
            self._draft.error(message, element.place)
            return "1"
        pairs = ([self._text(term, path) for term in case.children] for case in cases)
        branches = "".join(f"{value} if {condition} else " for condition, value in pairs)
        return f"({branches}{self._text(element.children[-1], path)})"


def _value(text: str) -> float | str:
    bare = text.strip("()")
    return number_or_text(bare) if is_number(bare) else text
