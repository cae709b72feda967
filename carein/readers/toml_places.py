"""The line of each key in a valid TOML text. No TOML library keeps it."""

import re
import tomllib
from bisect import bisect_right
from collections.abc import Collection
from functools import cached_property
from itertools import accumulate

from carein.draft import Place
from shared.errors import KeyPath

STRING_OR_COMMENT = "|".join(
    (
        r"#[^\n]*",
        r'"""(?:[^"\\]++|\\[\s\S]?|"(?!""))*+"{0,5}',
        r"'''(?:[^']++|'(?!''))*+'{0,5}",
        r'"(?:[^"\\\n]++|\\.?)*+"?',
        r"'[^'\n]*+'?",
    )
)
"""It matches a string that is never closed too, so that no text takes more than one pass."""
_DATE_AND_TIME = r"\d{4}-\d\d-\d\d \d\d:[^\s\[\]{},#]*"
_TOKEN = re.compile("|".join((STRING_OR_COMMENT, _DATE_AND_TIME, r"[^\s\[\]{},=#\"']+", r"\S")))


class KeyIndex:
    """Scans only when first asked, so that a deck with nothing to report pays nothing."""

    def __init__(self, file: str, text: str):
        self._file = file
        self._text = text

    @cached_property
    def _offsets(self) -> dict[KeyPath, int]:
        return _Scanner(self._text).scan()

    @cached_property
    def _lines(self) -> tuple[list[str], list[int]]:
        lines = self._text.split("\n")
        return lines, [0, *accumulate(len(line) + 1 for line in lines)]

    def place_of(self, key: KeyPath) -> Place | None:
        offset = self._offsets.get(key)
        if offset is None:
            return None
        lines, starts = self._lines
        line = bisect_right(starts, offset)
        return Place(self._file, line, lines[line - 1], offset - starts[line - 1] + 1)

    def keys_assigned_on(self, lines: Collection[int]) -> list[KeyPath]:
        """The whole key of each of these lines, which hold one plain value each."""
        starts = self._lines[1]
        last = {bisect_right(starts, offset): key for key, offset in self._offsets.items()}
        return [last[line] for line in lines if line in last]


class _Scanner:
    def __init__(self, text: str):
        self._tokens = (token for token in _TOKEN.finditer(text) if token[0][0] != "#")
        self._offsets: dict[KeyPath, int] = {}
        self._lengths: dict[KeyPath, int] = {}
        self._word, self._at = "", 0
        self._advance()

    def _advance(self) -> None:
        token = next(self._tokens, None)
        self._word, self._at = (token[0], token.start()) if token else ("", 0)

    def _accept(self, word: str) -> bool:
        found = self._word == word
        if found:
            self._advance()
        return found

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._word:
            if self._word == "[":
                table = self._header()
            else:
                self._assignment(table)
        return self._offsets

    def _header(self) -> KeyPath:
        at = self._at
        self._advance()
        repeated = self._accept("[")
        *parents, last = self._names_until("]")
        key: KeyPath = ()
        for name in parents:
            key = (*key, name)
            self._offsets.setdefault(key, at)
            if key in self._lengths:
                key = (*key, self._lengths[key] - 1)
        key = (*key, last)
        if repeated:
            self._advance()
            self._offsets.setdefault(key, at)
            self._lengths[key] = self._lengths.get(key, 0) + 1
            key = (*key, self._lengths[key] - 1)
        self._offsets[key] = at
        return key

    def _names_until(self, end: str) -> list[str]:
        names: list[str] = []
        while self._word and not self._accept(end):
            if self._word[0] not in "\"'":
                names += filter(None, self._word.split("."))
            elif "\\" in self._word:
                names.append(tomllib.loads(f"name = {self._word}")["name"])
            else:
                names.append(self._word[1:-1])
            self._advance()
        return names

    def _assignment(self, table: KeyPath) -> None:
        at, key = self._at, table
        for name in self._names_until("="):
            key = (*key, name)
            self._offsets.setdefault(key, at)
        self._value(key)

    def _value(self, key: KeyPath) -> None:
        if self._accept("{"):
            while self._word and not self._accept("}"):
                self._assignment(key)
                self._accept(",")
        elif self._accept("["):
            index = 0
            while self._word and not self._accept("]"):
                self._offsets[(*key, index)] = self._at
                self._value((*key, index))
                self._accept(",")
                index += 1
        else:
            self._advance()
