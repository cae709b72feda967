"""The deck being built. Each answer must leave it passing the checks of the batch path."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from carein.attachments import with_attachments
from carein.builder import check_draft
from carein.draft import Draft
from carein.interactive.answers import shown, unquoted, value_of
from carein.interactive.dialogue import Dialogue, Question
from shared.errors import InputError, KeyPath, Problem, suggest

Deck = dict[str, Any]
Changes = Mapping[KeyPath, Any]
"""New values by key. None removes a key."""

DONE = "done"
PART_SECTIONS = ("stages", "subsystems", "chains", "trees")
_DECLARATION = re.compile(r"(\w+) ?=(?!=) ?(.+)")
_HINTS = {"declare it under [parameters]": "to make it a parameter, answer NAME = VALUE"}
"""In the words of a dialogue, where those of a deck would puzzle."""
_MISSION_TIME = ("mission", "time")


class Editor:
    def __init__(self, deck: Deck, dialogue: Dialogue):
        self.deck, self.dialogue = deck, dialogue
        self._start = deck
        self._excused: list[KeyPath] = []

    def get(self, *key: str | int) -> Any:
        return _at(self.deck, key)

    def was_there(self, *key: str | int) -> bool:
        """Whether the model had this key before the first question."""
        return _at(self._start, key) is not None

    def names(self, *sections: str) -> list[str]:
        return [name for section in sections for name in self.deck.get(section, ())]

    def prepare(self, changes: Changes) -> None:
        """Change the deck unchecked, ready for the next question."""
        self.deck = _with(self.deck, changes)

    def change(self, changes: Changes) -> None:
        """Change the deck, or raise InputError with what the change would break."""
        deck = _with(self.deck, changes)
        if not self.dialogue.is_replaying and (problems := self._problems(deck, list(changes))):
            raise InputError(dict.fromkeys(problems))
        self.deck = deck

    @contextmanager
    def excusing(self, *keys: KeyPath) -> Iterator[None]:
        """Let mistakes stand at keys that a later question will ask about."""
        earlier, self._excused = self._excused, [*self._excused, *keys]
        try:
            yield
        finally:
            self._excused = earlier

    def has_mistake_in(self, *keys: KeyPath) -> bool:
        return any(_is_under(problem.key, keys) for problem in problems_of(self.deck))

    def ask_value(
        self, key: KeyPath, question: Question, default: Any = None, absent: str = ""
    ) -> None:
        """Ask for one value. Where it may be left out, the word `absent` does so."""
        current = self.get(*key)
        offered = default if current is None else current
        offered_text = absent if offered is None else shown(offered)

        def accept(text: str) -> None:
            if absent and text.casefold() in (absent, absent.split()[0], "none"):
                self.change({key: None})
            elif not text:
                raise InputError("this needs an answer", hint="type ? for help")
            elif (match := _DECLARATION.fullmatch(text)) and match[1] not in self.names(
                "parameters"
            ):
                self.change({("parameters", match[1]): value_of(match[2]), key: match[1]})
            else:
                self.change({key: offered if text == offered_text else value_of(text)})

        self.dialogue.ask(question, offered_text, accept)

    def ask_implied(self, key: KeyPath, question: Question, implied: float) -> None:
        """Ask for a value that is `implied` where a deck leaves it out, as it may go on doing."""
        was_absent = self.get(*key) is None
        self.ask_value(key, question, implied)
        if was_absent and self.get(*key) == implied:
            self.prepare({key: None})

    def ask_time(self, key: KeyPath, question: Question, default: Any = None) -> None:
        """Forgetting the unit is the easiest mistake to make, so say what was heard."""
        self.ask_value(key, question, default)
        if isinstance(value := self.get(*key), int | float) and value:
            self.dialogue.say(
                f"That is {value:g} h: no unit means hours. Type back to change it.", "  "
            )

    def ask_file(self, key: KeyPath, question: Question) -> None:
        """Ask for a CSV file, and put its rows at `key`."""
        kept = "keep" if self.get(*key) else ""

        def accept(text: str) -> None:
            if not text:
                raise InputError("this needs the name of a file", hint="type ? for help")
            if text != kept:
                draft = Draft(_with(self.deck, {key: {"file": unquoted(text)}}))
                draft = with_attachments(draft, Path())
                if draft.problems:
                    raise InputError(draft.problems)
                self.change({key: _at(draft.deck, key)})

        self.dialogue.ask(question, kept, accept)

    def ask_entry(
        self,
        question: Question,
        known: Sequence[str],
        pick: Callable[[str], KeyPath],
        remove: Callable[[str], None],
        default: str = DONE,
    ) -> KeyPath | None:
        """One turn at a list: the key picked, () if nothing is left to ask, or None when done."""

        def accept(text: str) -> KeyPath | None:
            verb, _, rest = text.partition(" ")
            if text.casefold() in (DONE, "none", "no", "n"):
                return None
            if text.casefold() in ("yes", "y"):
                raise InputError("give the entry itself, or done", hint="type ? for help")
            if verb.casefold() != "remove":
                return pick(text)
            if (name := unquoted(rest)) not in known:
                hint = suggest(name, known) or f"there are: {', '.join(known) or 'none'}"
                raise InputError(f"there is no {name or 'name of what'} to remove", hint=hint)
            try:
                remove(name)
            except InputError as error:
                cause = Problem(f"{name} cannot go while the model needs it; without it:")
                raise InputError([cause, *error.problems]) from None
            return ()

        return self.dialogue.ask(question, default, accept)

    def edit_tables(
        self,
        section: str,
        question: Question,
        seed: Deck,
        edit: Callable[[str], None],
        first: str = DONE,
    ) -> None:
        """Add, change and remove named tables. A new one starts as `seed`."""

        def pick(text: str) -> KeyPath:
            key = (section, unquoted(text))
            if self.get(*key) is None:
                self.change({key: seed})
            return key

        while True:
            names = self.names(section)
            self.dialogue.show([f"So far: {', '.join(names)}"] if names else [])
            default = DONE if self.names(*PART_SECTIONS) else first
            key = self.ask_entry(
                question, names, pick, lambda name: self.change({(section, name): None}), default
            )
            if key is None:
                return
            if key:
                edit(str(key[-1]))
                self.dialogue.say()

    def edit_values(self, table: KeyPath, question: Question) -> None:
        """Add, change and remove entries of the form NAME = VALUE."""

        def assign(text: str) -> KeyPath:
            name, equals, value = (part.strip() for part in text.partition("="))
            if not (name and equals and value):
                raise InputError("expected NAME = VALUE", hint="or done, to go on")
            self.change({(*table, unquoted(name)): value_of(value)})
            return ()

        def remove(name: str) -> None:
            self.change({(*table, name): None} if len(self.get(*table)) > 1 else {table: None})

        entries = self.get(*table) or {}
        self.dialogue.show(f"{name} = {shown(value)}" for name, value in entries.items())
        while self.ask_entry(question, list(self.get(*table) or ()), assign, remove) is not None:
            pass

    def _problems(self, deck: Deck, changed: list[KeyPath]) -> list[Problem]:
        """What is still to come is no mistake: the first part, a new table's keys, the time."""
        awaited = [] if _MISSION_TIME in changed else [_MISSION_TIME]
        excused = [*self._excused, *awaited]
        unfilled = [key for key in changed if _at(deck, key) == {}]
        has_parts = any(deck.get(section) for section in PART_SECTIONS)
        return [
            replace(problem, key=(), hint=_HINTS.get(problem.hint, problem.hint))
            if _is_under(problem.key, changed)
            else problem
            for problem in problems_of(deck)
            if problem.key not in excused
            and (problem.key or has_parts)
            and not (problem.message.endswith(" is empty") and problem.key in unfilled)
        ]


def problems_of(deck: Deck) -> tuple[Problem, ...]:
    try:
        check_draft(Draft(deck))
    except InputError as error:
        return error.problems
    return ()


def _at(item: Any, key: KeyPath) -> Any:
    for part in key:
        if isinstance(item, list) and isinstance(part, int):
            item = item[part]
        else:
            item = item.get(part) if isinstance(item, dict) else None
    return item


def _is_under(key: KeyPath, tables: Sequence[KeyPath]) -> bool:
    return any(key[: len(table)] == table for table in tables)


def _with(deck: Deck, changes: Changes) -> Deck:
    """A new deck, which shares with the old one all that stays."""
    for key, value in changes.items():
        deck = _replaced(deck, key, value)
        if deck.get(str(key[0])) in ({}, []):
            del deck[str(key[0])]
    return deck


def _replaced(table: Any, key: KeyPath, value: Any) -> Any:
    head, copy = key[0], table.copy()
    if isinstance(head, int):
        entry = _replaced(table[head], key[1:], value) if key[1:] else value
        copy[head : head + 1] = [] if entry is None else [entry]
    elif not key[1:]:
        copy[head] = value
        if value is None:
            del copy[head]
    elif value is not None or head in table:
        copy[head] = _replaced(
            table.get(head, [] if isinstance(key[1], int) else {}), key[1:], value
        )
    return copy
