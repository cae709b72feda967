"""The deck's own format."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from carein.draft import Draft, SourceFile
from carein.readers.toml_places import STRING_OR_COMMENT, KeyIndex
from carein.readers.toml_syntax import repair

_OPAQUE = re.compile(STRING_OR_COMMENT)
_WORD = re.compile(r"[\w\u0300-\u036f-]+")
_LONG_KEY = re.compile(r"(?:\.[ \t]*+[\w-]*+[ \t]*+){200}")


def read(files: Sequence[SourceFile]) -> Draft:
    (file,) = files
    text = _with_names_quoted(file.text)
    if text.count(".") >= 200 and _LONG_KEY.search(_OPAQUE.sub("", text)):
        raise RecursionError  # tomllib takes quadratic time over the parts of a key.
    try:
        deck = tomllib.loads(text, parse_float=_read_float)
    except ValueError:
        return _read_past_mistakes(str(file.path), text, file.text)
    return Draft(deck, KeyIndex(str(file.path), file.text).place_of)


def _read_past_mistakes(file: str, text: str, written: str) -> Draft:
    problems, stand_ins = repair(file, text, written)

    def mended(whole: str) -> str:
        return "\n".join(stand_ins.get(n, line) for n, line in enumerate(whole.split("\n"), 1))

    index = KeyIndex(file, mended(written))
    deck = tomllib.loads(mended(text), parse_float=_read_float)
    return Draft(deck, index.place_of, problems, damaged=index.keys_assigned_on(stand_ins))


def _read_float(written: str) -> Any:
    """Keep as text a number that a float would change, so that it is judged as written."""
    value = float(written)
    if value == 0 and float(written.lower().partition("e")[0]) != 0:
        return written
    return value


def _with_names_quoted(text: str) -> str:
    """Accept bare names in any alphabet, and no-break spaces. TOML itself takes neither."""
    if text.isascii():
        return text

    def mended(code: str) -> str:
        if code.isascii():
            return code
        code = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", code)
        return _WORD.sub(lambda word: _quoted_key(word, code), code)

    pieces, position = [], 0
    for opaque in _OPAQUE.finditer(text):
        pieces += [mended(text[position : opaque.start()]), opaque[0]]
        position = opaque.end()
    return "".join(pieces) + mended(text[position:])


def _quoted_key(word: re.Match[str], code: str) -> str:
    is_key = code[word.end() : word.end() + 80].lstrip(" \t")[:1] in ("=", ".", "]")
    return f'"{word[0]}"' if is_key and not word[0].isascii() else word[0]
