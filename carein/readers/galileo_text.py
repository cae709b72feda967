"""The words and statements of a Galileo file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from carein.draft import Place, SourceFile
from carein.readers.tree_draft import TreeDraft

_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?\*/)
    |(?P<unclosed>/\*.*|"[^"\n]*(?=\n|\Z))
    |(?P<quoted>"[^"\n]*")
    |(?P<end>;)
    |(?P<attribute>[A-Za-z_]\w{0,50})[ \t]*=[ \t]*(?P<value>(?:(?!//|/\*)[^\s;"])*)
    |(?P<bare>(?:(?!//|/\*)[^\s;"])+)""",
    re.DOTALL | re.VERBOSE,
)
_CURLY_QUOTES = re.compile("[\u201c\u201d\u201e]")


class Word(NamedTuple):
    text: str
    place: Place
    quoted: bool = False


class Statement(NamedTuple):
    words: list[Word]
    attributes: dict[str, Word]
    """By name, in lower case."""


def statements(file: SourceFile, draft: TreeDraft) -> Iterator[Statement]:
    """Each ends with a semicolon, and may run over several lines. Mistakes go to `draft`."""
    words: list[Word] = []
    attributes: dict[str, Word] = {}
    last: Place | None = None
    for token, place in _tokens(file):
        kind, text = token.lastgroup, token[0]
        # No name follows an event's attributes, so one on a new line starts the next statement.
        overran = kind in ("quoted", "bare") and attributes.keys() - {"pdep"}
        if kind == "end" or (overran and last is not None and place.line > last.line):
            if kind != "end":
                draft.error("a ; is missing at the end of this line", last)
            if words:
                yield Statement(words, attributes)
            words, attributes = [], {}
        if kind == "unclosed":
            draft.error(f"this {'quote' if text[0] == chr(34) else 'comment'} is not closed", place)
        elif kind == "value":
            _add_attribute(attributes, token, place, bool(words), draft)
        elif kind == "bare" and _CURLY_QUOTES.search(text):
            draft.error('use straight quotes ("), not curly ones', place)
        elif text == '""':
            draft.error("a name cannot be empty", place)
        elif kind != "end":
            words.append(Word(text.strip('"'), place, kind == "quoted"))
        last = place
    if words:
        draft.error("a ; is missing at the end of this line", last, "was the file cut short?")
        yield Statement(words, attributes)


def _add_attribute(
    attributes: dict[str, Word], token: re.Match[str], place: Place, named: bool, draft: TreeDraft
) -> None:
    name = token["attribute"].lower()
    if not named:
        draft.error(f"{name} has no event's name before it", place)
    elif name in attributes:
        draft.error(f"{name} is given twice", place)
    elif not token["value"]:
        draft.error(f"{name} has no value", place)
    attributes[name] = Word(token["value"] or "1", place)


def _tokens(file: SourceFile) -> Iterator[tuple[re.Match[str], Place]]:
    text, lines, name = file.text, file.text.split("\n"), str(file.path)
    line, line_start, position = 1, 0, 0
    for token in _TOKEN.finditer(text):
        if breaks := text.count("\n", position, token.start()):
            line += breaks
            line_start = text.rfind("\n", position, token.start()) + 1
        position = token.start()
        if token.lastgroup != "comment":
            yield token, Place(name, line, lines[line - 1], position - line_start + 1)
