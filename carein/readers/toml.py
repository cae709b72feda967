"""The deck's own format."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from carein.draft import Draft, SourceFile
from carein.readers.toml_places import STRING_OR_COMMENT, KeyIndex
from shared.errors import InputError, Problem

_MAX_SYNTAX_ERRORS = 20
_REREAD_BUDGET = 2_000_000
"""Characters that may be parsed again in the search for further syntax errors."""
_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*=\s*([^#\n]*)")
_OPAQUE = re.compile(STRING_OR_COMMENT)
_WORD = re.compile(r"[\w\u0300-\u036f-]+")
_LONG_KEY = re.compile(r"(?:\.[ \t]*+[\w-]*+[ \t]*+){200}")


def read(files: Sequence[SourceFile]) -> Draft:
    (file,) = files
    lines = file.text.split("\n")
    text = _with_names_quoted(file.text)
    if text.count(".") >= 200 and _LONG_KEY.search(_OPAQUE.sub("", text)):
        raise RecursionError  # tomllib takes quadratic time over the parts of a key.
    try:
        deck = tomllib.loads(text, parse_float=_read_float)
    except ValueError:
        raise InputError(_syntax_errors(str(file.path), text.split("\n"), lines)) from None
    return Draft(deck, KeyIndex(str(file.path), file.text).place_of)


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


def _syntax_errors(file: str, lines: list[str], shown: list[str]) -> list[Problem]:
    """tomllib stops at the first error, so blank each bad assignment and read again."""
    problems: list[Problem] = []
    size = sum(map(len, lines))
    while len(problems) < min(_MAX_SYNTAX_ERRORS, 1 + _REREAD_BUDGET // size):
        try:
            tomllib.loads("\n".join(lines))
        except ValueError as error:
            problem = _syntax_error(str(error), file, shown)
        else:
            break
        problems.append(problem)
        if problem.line is None or not _stands_alone(lines, problem.line - 1):
            break
        lines[problem.line - 1] = ""
    return problems


def _stands_alone(lines: list[str], index: int) -> bool:
    line = lines[index]
    balanced = line.count("[") == line.count("]") and line.count("{") == line.count("}")
    if not (_ASSIGNMENT.match(line) and balanced and '"""' not in line and "'''" not in line):
        return False
    try:
        tomllib.loads("\n".join(lines[:index]))
    except ValueError:
        return False  # The mistake began on an earlier line.
    return True


def _syntax_error(description: str, file: str, lines: list[str]) -> Problem:
    position = _POSITION.search(description)
    if position is None:
        line = next((n for n, text in enumerate(lines, 1) if re.search(r"[\d_]{4000}", text)), 1)
        return Problem("a number has too many digits", file=file, line=line, text=lines[line - 1])
    if position[1]:
        line, column = int(position[1]), int(position[2])
    else:
        line = max(number for number, text in enumerate(lines, 1) if text.strip())
        column = len(lines[line - 1]) + 1
    cause, text = description[: position.start()], lines[line - 1]
    if cause.startswith(("Cannot overwrite", "Duplicate", "Cannot declare")):
        message, hint = "this is given twice", "keep one of the two"
    else:
        message, hint = f"not valid TOML: {cause[0].lower()}{cause[1:]}", _mend(text)
        if cause.startswith("Unclosed") and not re.search(r"\d,\d|\d +[^\W\d]", text):
            hint = "a comma or a closing bracket is missing, here or above"
    return Problem(message, hint=hint, file=file, line=line, column=column, text=text)


def _mend(line: str) -> str:
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return 'use straight quotes ("), not curly ones'
    if line.count('"') % 2:
        return "a closing quote is missing"
    if re.search(r'"[^"]*\\', line):
        return "in a path, write / for \\"
    assignment = _ASSIGNMENT.match(line)
    if assignment is None:
        return "a line holds key = value, a [table] or a # comment"
    key, value = assignment[1], assignment[2].strip()
    if not value:
        return f"give {key} a value"
    if re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", value):
        return "write numbers with a decimal point and without separators"
    if value.lower() in ("true", "false"):
        return f"write {value.lower()}"
    if re.fullmatch(r"[-+]?(?:\.\d+|\d+\.)(?:[eE][-+]?\d+)?", value):
        return "put a digit on each side of the decimal point"
    if re.search("[\"'\\[{]", value):
        return "names, quantities and expressions go in quotes, with commas between entries"
    return f'names, quantities and expressions go in quotes: {key} = "{value}"'
