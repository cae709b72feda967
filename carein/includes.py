"""A SURE, Galileo or Open-PSA model as one chain or tree of a deck.

The file's parameters and definitions get the part's name as a prefix, so that they can never
be confused with the deck's, or with another file's.
"""

import re
from dataclasses import replace
from typing import Any

from carein.checks.values import values_in
from carein.draft import Draft, Place, SourceFile
from carein.merging import merge_tables
from carein.readers import format_of, read_draft
from carein.shape import read_shape
from shared.errors import InputError, KeyPath, Problem, suggest
from shared.expressions import quote
from shared.model import Model

_SECTION_OF = {"sure": "chains", "galileo": "trees", "openpsa": "trees"}
_NAMED_VALUES = ("parameters", "definitions", "sweep")
_NAME = re.compile(r"(?<![\w.])(?:`[^`]+`|[^\W\d][\w\u0300-\u036f]*)(?![\w\u0300-\u036f]|\s*[(.])")


def include(draft: Draft, key: KeyPath, table: dict[str, Any], files: list[SourceFile]) -> Draft:
    """Put the model in `files` at `key`. The keys in `table` go over its own."""
    section, name = map(str, key)
    inner, model = _read(files, key)
    (own_name,) = getattr(model, section)
    renamed = {old: f"{name}_{old}" for old in (*model.parameters, *model.definitions)}
    _rename(inner.deck, model, renamed)
    settings = _settings(table.pop("set", {}), model, (*key, "set"))
    inner.deck.get("parameters", {}).update(settings)
    inner.deck["sweep"] = {
        n: v for n, v in inner.deck.get("sweep", {}).items() if n not in settings
    }
    shadowed = _shadowed(draft.deck, renamed.keys() - settings.keys(), key)
    sources = {key: (section, own_name), **_add_named_values(draft.deck, inner.deck, renamed, key)}
    draft.deck[section][name] = merge_tables(inner.deck[section][own_name], table, key)
    if model.assumptions and isinstance(stated := draft.deck.get("assumptions", []), list):
        draft.deck["assumptions"] = [*stated, *(f"{name}: {line}" for line in model.assumptions)]
    given = {("parameters", renamed[old]): (*key, "set", old) for old in settings}

    def place_of(asked: KeyPath) -> Place | None:
        if asked in given:
            return draft.place_of(given[asked])
        if asked[:2] not in sources or (len(asked) > 2 and draft.place_of(asked)) or asked == key:
            return None
        return inner.place_of((*sources[asked[:2]], *asked[2:]))

    warnings = [*draft.warnings, *map(inner.locate, inner.warnings), *shadowed]
    return replace(draft.with_places(place_of), warnings=warnings, whole=[*draft.whole, key])


def _read(files: list[SourceFile], key: KeyPath) -> tuple[Draft, Model]:
    section = _SECTION_OF.get(format_of(files[0]))
    if section is None:
        message = "only a SURE, Galileo or Open-PSA file can be included"
        raise InputError(message, (*key, "file"), "their suffixes are .mod, .dft and .xml")
    if section != key[0]:
        message = f"this file holds a {section.removesuffix('s')}"
        raise InputError(message, (*key, "file"), f"include it under [{section}.{key[1]}]")
    inner = replace(read_draft(files), file=str(files[0].path))
    model, problems, _ = read_shape(inner.deck)
    if model is None or problems or inner.problems:
        raise InputError(map(inner.locate, inner.problems or problems))
    if len(model.parts) != 1:
        message = f"the file must hold one {section.removesuffix('s')}, not {len(model.parts)}"
        raise InputError(message, (*key, "file"))
    return inner, model


def _rename(deck: dict[str, Any], model: Model, renamed: dict[str, str]) -> None:
    """Rewrite the expressions. The model says which of the deck's texts those are."""

    def new_name(word: re.Match[str]) -> str:
        old = word[0].strip("`")
        # After a number, a word is a unit, whatever else it may name.
        after_number = re.search(
            r"[\d.)]\s*$", word.string[max(word.start() - 9, 0) : word.start()]
        )
        return quote(renamed[old]) if old in renamed and not after_number else word[0]

    for (*path, last), value in values_in(model) if renamed else ():
        if isinstance(text := value.source, str):
            table: Any = deck
            for step in path:
                table[step] = list(table[step]) if isinstance(table[step], tuple) else table[step]
                table = table[step]
            table[last] = quote(renamed[text]) if text in renamed else _NAME.sub(new_name, text)


def _settings(given: Any, model: Model, key: KeyPath) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("must be a table of the file's parameters and their values", key)
    known = "its parameters are " + (", ".join(list(model.parameters)[:12]) or "none")
    problems = [
        Problem(
            f"the file has no parameter {name}",
            (*key, name),
            suggest(name, model.parameters) or known,
        )
        for name in map(str, given)
        if name not in model.parameters
    ]
    if problems:
        raise InputError(problems)
    return given


def _shadowed(deck: dict[str, Any], names: set[str], key: KeyPath) -> list[Problem]:
    own = deck.get("parameters")
    return [
        Problem(
            f"the deck's {name} does not change the file's own, which is {key[1]}_{name} here",
            (*key, "file"),
            f'to make them one, add set = {{ {name} = "{name}" }}',
        )
        for name in sorted(names)
        if isinstance(own, dict) and name in own
    ]


def _add_named_values(
    deck: dict[str, Any], inner: dict[str, Any], renamed: dict[str, str], key: KeyPath
) -> dict[KeyPath, KeyPath]:
    """Add the file's named values to the deck. Return the key that each had in the file."""
    sources: dict[KeyPath, KeyPath] = {}
    for section in _NAMED_VALUES:
        for old, value in inner.get(section, {}).items():
            new, own = renamed.get(old, old), deck.setdefault(section, {})
            if not isinstance(own, dict):
                break
            if new in own:
                message = f"the file's {old} is called {new} here, but that name is taken"
                hint = f"to give it a value, write set = {{ {old} = ... }} beside file"
                raise InputError(message, (*key, "file"), hint)
            own[new], sources[section, new] = value, (section, old)
    return sources
