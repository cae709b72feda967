"""A deck's keys and types against the model's, with pydantic's findings put in plain words.

A deck of the wrong shape is patched with stand-ins, so that the later checks can still run.
"""

import types
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from shared.errors import KeyPath, Problem, suggest
from shared.model import Model
from shared.model.table import Table
from shared.model.values import Value

_MAX_ROUNDS = 8
_MAX_PATCHED = 2000
_OTHER_WORDS = {
    "n": "units",
    "count": "units",
    "m": "needed",
    "k": "needed",
    "lambda": "rate",
    "failure_rate": "rate",
    "delta": "detect",
    "alpha": "benign",
    "beta": "recur",
    "duration": "time",
    "length": "time",
}


class Shape(NamedTuple):
    model: Model | None
    """None where no patch helps."""
    problems: list[Problem]
    damaged: list[KeyPath]
    """The keys that hold stand-ins."""


@dataclass(frozen=True)
class _Finding:
    key: KeyPath
    error: ErrorDetails
    expected: Any
    """The annotation at the key."""
    parent: Any


def read_shape(deck: dict[str, Any]) -> Shape:
    problems: list[Problem] = []
    damaged: list[KeyPath] = []
    for attempt in range(_MAX_ROUNDS):
        try:
            return Shape(Model.model_validate(deck), problems, damaged)
        except ValidationError as error:
            findings = _findings(error.errors(include_url=False)[:_MAX_PATCHED])
            hopeless = error.error_count() > _MAX_PATCHED
        if attempt == 0:
            try:
                deck = deepcopy(deck)
            except (RecursionError, TypeError):
                return Shape(None, [_described(finding, deck) for finding in findings], [])
            misspelt = {_intended(finding, deck) for finding in findings}
            problems = [_described(f, deck) for f in findings if f.key not in misspelt]
        if hopeless or any(map(_loses_names, findings)):
            break
        for finding in sorted(findings, key=lambda f: f.error["type"] == "missing"):
            damaged += _patch(finding, deck, damaged)
    return Shape(None, problems, damaged)


def _loses_names(finding: _Finding) -> bool:
    """With a whole section of named things lost, each name would be reported as unknown."""
    return not finding.key or (len(finding.key) == 1 and get_origin(finding.expected) is dict)


def _findings(errors: Sequence[ErrorDetails]) -> list[_Finding]:
    """One for each key. Of a union's branches, keep the one that got furthest."""
    by_key: dict[KeyPath, _Finding] = {}
    for error in errors:
        finding = _follow(error)
        if finding.key not in by_key or error["type"] in ("too_long", "missing"):
            by_key[finding.key] = finding
    parents = {key[:length] for key in by_key for length in range(len(key))}
    return [finding for key, finding in by_key.items() if key not in parents]


def _follow(error: ErrorDetails) -> _Finding:
    """Walk an error's location through the annotations. It names unions' branches too."""
    key: KeyPath = ()
    expected: Any = Model
    parent: Any = None
    steps = list(error["loc"])
    while steps and steps[0] != "[key]":
        choices = _choices(expected)
        label = str(steps.pop(0)) if len(choices) > 1 else ""
        if not steps:
            break
        parent, step = _branch(choices, label), steps.pop(0)
        key, expected = (*key, step), _annotation_of(parent, step)
    if error["type"] == "missing" and isinstance(key[-1], int):
        return _follow({**error, "loc": error["loc"][:-1], "type": "too_long"})
    return _Finding(key, error, expected, parent)


def _choices(annotation: Any) -> list[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _choices(arguments[0])
    if origin in (Union, types.UnionType):
        return [choice for argument in arguments for choice in _choices(argument)]
    return [] if annotation is types.NoneType else [annotation]


def _branch(choices: list[Any], label: str) -> Any:
    for choice in choices:
        if label.partition("[")[0] == getattr(get_origin(choice) or choice, "__name__", None):
            return choice
    return next((choice for choice in choices if _is_table(choice)), choices[0])


def _is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Table)


def _keys_of(table: Any) -> dict[str, Any]:
    fields = table.model_fields if _is_table(table) else {}
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _annotation_of(container: Any, step: str | int) -> Any:
    arguments = get_args(container)
    if get_origin(container) is dict:
        return arguments[1]
    if get_origin(container) is tuple and isinstance(step, int):
        return arguments[0 if Ellipsis in arguments else step]
    return _keys_of(container).get(str(step), Any)


def _at(deck: Any, key: KeyPath) -> Any:
    for step in key:
        deck = deck[step]
    return deck


def _intended(finding: _Finding, deck: dict[str, Any]) -> KeyPath | None:
    """The absent key that an unknown one was probably meant to be."""
    if finding.error["type"] != "extra_forbidden":
        return None
    table, word = _at(deck, finding.key[:-1]), str(finding.key[-1])
    absent = [key for key in _keys_of(finding.parent) if key not in table]
    meant = _OTHER_WORDS.get(word.lower())
    if meant not in absent:
        meant = suggest(word, _keys_of(finding.parent)).removeprefix("did you mean ").rstrip("?")
    return (*finding.key[:-1], meant) if meant in absent else None


def _described(finding: _Finding, deck: dict[str, Any]) -> Problem:
    key, error = finding.key, finding.error
    kind, given = error["type"], error["input"]
    if kind == "extra_forbidden":
        return Problem(f"unknown key {key[-1]}", key, _key_hint(finding, deck))
    if kind == "missing":
        return Problem(f"{key[-1]} is missing", key, _description(finding))
    if kind == "invalid_key" or error["loc"][-1:] == ("[key]",):
        return Problem("a name must be text", key)
    if kind == "recursion_loop":
        return Problem("this is nested too deeply", key[:4])
    choices = _choices(finding.expected)
    if kind in ("value_error", "assertion_error") or (kind == "value_type" and len(choices) == 1):
        return Problem(error["msg"].removeprefix("Value error, "), key)
    wanted = " or ".join(dict.fromkeys(map(_wanted, choices)))
    return Problem(f"must be {wanted}, not {_given(given)}", key, _type_hint(key, choices, given))


def _description(finding: _Finding) -> str:
    fields = finding.parent.model_fields if _is_table(finding.parent) else {}
    field = fields.get(finding.key[-1])
    return f"add {finding.key[-1]} = ...  {field.description or '' if field else ''}".rstrip()


def _key_hint(finding: _Finding, deck: dict[str, Any]) -> str:
    word, known = str(finding.key[-1]), _keys_of(finding.parent)
    if word in ("title", "source", "assumptions"):
        return f"{word} goes at the top of the file, before any [table]"
    if (meant := _intended(finding, deck)) is not None:
        return f"did you mean {meant[-1]}?"
    return suggest(word, known) or "the keys here are " + ", ".join(known)


def _wanted(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " or ".join(f'"{argument}"' for argument in arguments)
    if origin is tuple:
        return "a list" if Ellipsis in arguments else f"a list of {len(arguments)}"
    if origin is dict or _is_table(annotation):
        return "a table"
    if isinstance(annotation, type) and issubclass(annotation, Value):
        return "a number or an expression in quotes"
    return {bool: "true or false", str: "text in quotes"}.get(annotation, "a number")


def _given(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value[:60]}"'
    if isinstance(value, int | float):
        return str(value) if abs(value) < 1e60 else "a number"
    return "a table" if isinstance(value, dict) else f"a {type(value).__name__}"


def _type_hint(key: KeyPath, choices: list[Any], given: Any) -> str:
    header = ".".join(step for step in key if isinstance(step, str))
    origins = [get_origin(choice) for choice in choices]
    if isinstance(given, dict) and origins == [tuple]:
        return f"write [[{header}]], with double brackets"
    if isinstance(given, list) and origins == [dict]:
        return f"write [{header}.NAME], with single brackets"
    if not isinstance(given, dict | list) and len(key) == 2 and _is_table(choices[0]):
        return f"each entry needs a name of its own: write [{key[0]}.NAME]"
    if isinstance(given, str) and origins == [tuple]:
        return f'write ["{given[:60]}"]'
    words = [str(word) for c in choices if get_origin(c) is Literal for word in get_args(c)]
    return suggest(given, words) if isinstance(given, str) else ""


def _patch(finding: _Finding, deck: dict[str, Any], damaged: list[KeyPath]) -> Iterator[KeyPath]:
    """Change the deck so that this finding goes away. Yield the key that now holds a stand-in."""
    *path, last = finding.key
    kind = finding.error["type"]
    try:
        table = _at(deck, tuple(path))
        if kind == "extra_forbidden":
            meant, value = _intended(finding, deck), table.pop(last)
            if meant is not None:
                table[meant[-1]] = value
                yield meant
        elif kind != "missing" and finding.key in damaged and isinstance(table, dict):
            del table[last]
        elif kind != "missing" or last not in table:
            table[last] = _stand_in(_choices(finding.expected)[0])
            # Without its variables, gates or outcomes, the whole of a part is in doubt.
            holds_names = len(path) == 2 and get_origin(finding.expected) is dict
            yield from [finding.key, tuple(path)] if holds_names else [finding.key]
    except (LookupError, TypeError):
        return  # A validator has reshaped this part, so the location is not the deck's.


def _stand_in(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return arguments[0]
    if origin is tuple:
        return [] if Ellipsis in arguments else [_stand_in(_choices(a)[0]) for a in arguments]
    if origin is dict or _is_table(annotation):
        return {}
    # Empty text never binds, so the checks that need this value pass over it.
    return True if annotation is bool else ""
