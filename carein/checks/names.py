"""Each name must have one reading."""

import re
from collections.abc import Iterator

from carein.checks.values import written_names
from shared.binding import Timeline
from shared.errors import KeyPath, Problem
from shared.expressions.nodes import KEYWORDS
from shared.model import Model
from shared.units import is_unit_symbol

COUNTS = ("failed", "working", "latent")
UNCOVERED = "uncovered"
PART_KINDS = {"stages": "stage", "subsystems": "subsystem", "chains": "chain", "trees": "tree"}
_VALUE_KINDS = {"parameters": "parameter", "definitions": "definition"}
_NUMBER = re.compile(r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def outcomes_of(model: Model, part: str) -> tuple[str, ...]:
    table = model.subsystems.get(part) or model.chains.get(part) or model.trees.get(part)
    return tuple(getattr(table, "outcomes", ()))


def check(timeline: Timeline) -> Iterator[Problem]:
    model = timeline.model
    yield from _clashes(model, {**_VALUE_KINDS, **PART_KINDS})
    yield from _clashes(model, {**_VALUE_KINDS, "coverage": "coverage model"})
    for section in (*_VALUE_KINDS, *PART_KINDS, "coverage", "measures"):
        for name in getattr(model, section):
            if reason := _reserved(model, section, name):
                yield Problem(reason, (section, name), "choose another name")
    yield from _dotted_clashes(model)
    if UNCOVERED in model.parameters:
        yield from _uncovered_as_condition(model)


def _uncovered_as_condition(model: Model) -> Iterator[Problem]:
    """A parameter may be called uncovered, but not where the coverage failure could be meant."""
    for name, group in model.subsystems.items():
        outcomes = [(("outcomes", outcome), value) for outcome, value in group.outcomes.items()]
        for key, value in [(("fails",), group.fails), *outcomes]:
            if value is not None and (UNCOVERED,) in written_names(value):
                message = "uncovered could be the parameter or the subsystem's coverage failure"
                yield Problem(message, ("subsystems", name, *key), "rename the parameter")


def _clashes(model: Model, kinds: dict[str, str]) -> Iterator[Problem]:
    first: dict[str, str] = {}
    for section, kind in kinds.items():
        for name in getattr(model, section):
            if first.setdefault(name, kind) != kind:
                message = f"{name} names both a {first[name]} and a {kind}"
                yield Problem(message, (section, name), "rename one of them")


def _reserved(model: Model, section: str, name: str) -> str | None:
    if not name.strip():
        return "a name cannot be empty"
    if section in _VALUE_KINDS and is_unit_symbol(name):
        return f"{name} is a unit, so it cannot name a {_VALUE_KINDS[section]}"
    if section in (*_VALUE_KINDS, "coverage") and is_number(name):
        return f"{name} is a number, so it cannot be a name here"
    is_keyword = name in KEYWORDS and (section in _VALUE_KINDS or name.lower() in ("true", "false"))
    if is_keyword and section != "measures":
        return f"{name} is a word of the expression language"
    hides_count = name in (*COUNTS, "stranded") and outcomes_of(model, name)
    if section in PART_KINDS and section != "stages" and (name == UNCOVERED or hides_count):
        return f"{name} has a meaning of its own in logic"
    return None


def _dotted_clashes(model: Model) -> Iterator[Problem]:
    inner: dict[str, KeyPath] = {}
    for name, stage in model.stages.items():
        for category in stage.faults:
            inner[f"{name}.{category}"] = ("stages", name, "faults", category)
            if "." in category or not category.strip():
                message = "a fault category's name cannot be empty or hold a dot"
                yield Problem(message, inner[f"{name}.{category}"], "choose another name")
    for name in inner.keys() & model.stages.keys():
        yield Problem(f"{name} names both a stage and a fault category", inner[name])
    outcomes = {f"{part}.{name}" for part in model.parts for name in outcomes_of(model, part)}
    for name in outcomes & model.measures.keys():
        yield Problem(f"{name} names both an outcome and a measure", ("measures", name))
