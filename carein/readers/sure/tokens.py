"""The words of a SURE file, and where each stands."""

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from carein.draft import Place, SourceFile
from shared.errors import InputError, Problem

END = ""
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ED][+-]?[0-9]+)?", re.IGNORECASE)
WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_TOKEN = re.compile(
    rf"\(\*.*?(?:\*\)|\Z)|{NUMBER.pattern}|{WORD.pattern}|\*\*|<=|<>|>=|\S",
    re.DOTALL | re.IGNORECASE | re.ASCII,
)


class Spot(NamedTuple):
    tokens: "Tokens"
    offset: int

    @property
    def place(self) -> Place:
        return self.tokens.place(self.offset)

    def problem(self, message: str, hint: str = "") -> Problem:
        file, line, text, column = self.place
        return Problem(message, hint=hint, file=file, line=line, column=column, text=text)

    def error(self, message: str, hint: str = "") -> InputError:
        return InputError([self.problem(message, hint)])


class Tokens:
    """A cursor over the tokens, in upper case and without comments."""

    def __init__(self, file: SourceFile):
        self.file = file
        self._words: list[str] = []
        self._offsets: list[int] = []
        self._at = 0
        for match in _TOKEN.finditer(file.text):
            word = match[0]
            if word.startswith("(*"):
                if len(word) < 4 or not word.endswith("*)"):
                    raise Spot(self, match.start()).error("this comment is never closed with *)")
            elif not word.isspace():
                self._words.append(word.upper() if word.isascii() else word)
                self._offsets.append(match.start())
        self._words += [END, END]
        self._offsets += [len(file.text.rstrip())] * 2

    @property
    def next(self) -> str:
        return self._words[self._at]

    @property
    def previous(self) -> str:
        return self._words[self._at - 1]

    @property
    def after_next(self) -> str:
        return self._words[self._at + 1]

    @property
    def spot(self) -> Spot:
        return Spot(self, self._offsets[self._at])

    def take(self) -> str:
        word = self.next
        self._at += word != END
        return word

    def accept(self, word: str) -> bool:
        found = self.next == word
        if found:
            self.take()
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(word)

    def unexpected(self, wanted: str) -> InputError:
        found = f"found {self.next[:40]}" if self.next else "the file ends"
        return self.spot.error(f"expected {wanted}, but {found}")

    def rest_of_command(self, line_of: Spot) -> str:
        """The text up to a semicolon or the end of the command's line, as written."""
        text, start = self.file.text, self._offsets[self._at]
        line_end = text.find("\n", line_of.offset)
        end = start
        while self.next not in (";", END) and not 0 <= line_end < self._offsets[self._at]:
            end = self._offsets[self._at] + len(self.next)
            self.take()
        return text[start:end]

    def opens_pair(self) -> bool:
        """Whether a bracket opens here that holds a comma of its own."""
        depth = 0
        for index in range(self._at, len(self._words)):
            word = self._words[index]
            depth += (word in ("(", "[")) - (word in (")", "]"))
            if depth <= 0 or word == ";" or (depth == 1 and word == ","):
                return depth == 1 and word == ","
        return False

    def skip_statement(self) -> None:
        while self.take() not in (";", END):
            pass

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.file.text))]

    def place(self, offset: int) -> Place:
        line = bisect_right(self._line_starts, offset)
        start, text = self._line_starts[line - 1], self.file.text
        end = text.find("\n", start)
        shown = text[start : end if end >= 0 else len(text)]
        return Place(str(self.file.path), line, shown, offset - start + 1)
