"""FORTRAN's NAMELIST syntax: groups of assignments, each a list of values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from carein.draft import Place
from carein.readers.namelist.cards import Card, Findings
from carein.readers.namelist.keys import GROUPS
from shared.errors import suggest

_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_OPENING = re.compile(rf"\s*[$&](?!END\b)({_NAME})", re.IGNORECASE)
_TOKEN = re.compile(
    rf"""(?P<comment>!.*)
    | (?P<end>[$&]END\b | \$(?!{_NAME}) | &(?!{_NAME}) | /(?!\s*[0-9.(]))
    | (?P<opening>[$&]{_NAME})
    | (?P<subscripts>\([^()=]*\))
    | (?P<equals>=) | (?P<comma>,)
    | (?P<word>[^\s,=()!$&/]+ (?:/\s*[0-9.]+)? | \S)""",
    re.IGNORECASE | re.VERBOSE,
)
_REPEAT = re.compile(r"([0-9]{1,9})\*(.*)")
_COMMENT_LINE = re.compile(r"\s*!|[Cc*](?:\s(?!\s*=)|\*|$)")
_STRAY_DATA = re.compile(rf"[\s,]*(?:{_NAME}\s*(?:\([^()]*\)\s*)?=|[-+.0-9][-+.0-9*,\sAOVDE]*$)")


class Token(NamedTuple):
    kind: str
    text: str
    place: Place


class Item(NamedTuple):
    repeats: int
    text: str | None
    """None for a null value, which leaves its element as it was."""
    place: Place


@dataclass
class Assignment:
    key: str
    subscripts: str | None
    place: Place
    items: list[Item] = field(default_factory=list)


@dataclass
class Group:
    place: Place
    assignments: list[Assignment]


def read_groups(cards: Sequence[Card], findings: Findings) -> tuple[dict[str, Group], list[Card]]:
    """The groups by name, and the lines after the last of them."""
    scanner = _Scanner(findings)
    for card in cards:
        scanner.read(card)
    scanner.close_unfinished()
    last = next((card for card in reversed(cards) if card.data), cards[0])
    for name in GROUPS:
        if name not in scanner.groups:
            hint = "a NAMELIST deck has the groups " + ", ".join(f"${each}" for each in GROUPS)
            findings.error(last.place(), f"the group ${name} is missing", hint)
    if not scanner.groups:
        findings.raise_errors()
    return scanner.groups, scanner.outside


class _Scanner:
    def __init__(self, findings: Findings):
        self.groups: dict[str, Group] = {}
        self.outside: list[Card] = []
        """The lines since the last group closed."""
        self._findings = findings
        self._opening: Token | None = None
        self._tokens: list[Token] = []

    def read(self, card: Card) -> None:
        if self._opening is None and not self._opens_group(card.data):
            self.outside.append(card)
            return
        for match in _TOKEN.finditer(card.data):
            token = Token(match.lastgroup or "", match[0], card.place(match.start()))
            if token.kind == "opening":
                self._open(token)
            elif self._opening is None:
                self._refuse_stray(card.data[match.start() :], token.place)
                return
            elif token.kind == "end":
                self._close(self._opening)
            elif token.kind != "comment":
                self._tokens.append(token)

    def close_unfinished(self) -> None:
        if self._opening is not None:
            message = f"the group {self._opening.text} is not closed"
            self._findings.error(self._opening.place, message, "end it with $ or $END")
            # What follows the last assignment's line is more likely a tree than its values.
            last = max((t.place.line for t in self._tokens if t.kind == "equals"), default=0)
            self._tokens = [token for token in self._tokens if token.place.line <= last]
            self._close(self._opening)

    def _opens_group(self, data: str) -> bool:
        """Once all groups are read, a line that starts with $ may be a tree's title."""
        match = _OPENING.match(data)
        if match is None:
            return False
        return match[1].upper() in GROUPS or len(self.groups) < len(GROUPS) or "=" in data

    def _open(self, token: Token) -> None:
        self.close_unfinished()
        for card in self.outside if self.groups else ():
            if not _COMMENT_LINE.match(card.data):
                self._refuse_stray(card.data, card.place())
        self.outside, self._opening, self._tokens = [], token, []

    def _refuse_stray(self, text: str, place: Place) -> None:
        """FORTRAN skips all that stands between groups. Remarks may go, but not data."""
        if _STRAY_DATA.match(text):
            hint = "a $ before it has closed the group; trees follow the last group"
            self._findings.error(place, "this stands outside any group", hint)

    def _close(self, opening: Token) -> None:
        name, self._opening = opening.text[1:].upper(), None
        if name not in GROUPS:
            hint = suggest(name, GROUPS) or "the groups are " + ", ".join(GROUPS)
            self._findings.error(opening.place, f"unknown group {opening.text}", hint)
        elif name in self.groups:
            message = f"the group ${name} is given twice"
            self._findings.error(opening.place, message, "a file holds one model")
        else:
            assignments = list(_assignments(self._tokens, self._findings))
            self.groups[name] = Group(opening.place, assignments)


def _assignments(tokens: list[Token], findings: Findings) -> Iterator[Assignment]:
    kinds = [token.kind for token in tokens]
    current, expects_value, at = None, False, 0
    while at < len(tokens):
        token = tokens[at]
        subscripted = kinds[at : at + 3] == ["word", "subscripts", "equals"]
        if subscripted or kinds[at : at + 2] == ["word", "equals"]:
            subscripts = tokens[at + 1].text[1:-1] if subscripted else None
            current, expects_value = Assignment(token.text.upper(), subscripts, token.place), True
            yield current
            at += 1 + subscripted
        elif token.kind == "comma":
            if current is not None and expects_value:
                current.items.append(Item(1, None, token.place))
            expects_value = True
        elif token.kind == "word" and current is not None:
            current.items.append(_item(token))
            expects_value = False
        else:
            findings.error(token.place, f"expected KEY=value, but found {token.text}")
        at += 1


def _item(token: Token) -> Item:
    match = _REPEAT.fullmatch(token.text)
    if match is None or int(match[1]) == 0:
        return Item(1, token.text, token.place)
    return Item(int(match[1]), match[2] or None, token.place)
