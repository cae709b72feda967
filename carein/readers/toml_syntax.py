"""Mistakes of TOML syntax, in plain words. tomllib stops at the first; this reads past it."""

import re
import tomllib
from typing import NamedTuple

from shared.errors import InputError, Problem

_MAX_ERRORS = 20
_REREAD_BUDGET = 2_000_000
"""Characters that may be parsed again in the search for further mistakes."""
_TWICE = "this is given twice"
_POSITION = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)$")
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*=\s*([^#\n]*)")


class Repair(NamedTuple):
    problems: list[Problem]
    lines: dict[int, str]
    """What must stand in for each bad line, counted from 1, for the text to parse."""


def repair(file: str, text: str, written: str) -> Repair:
    """Mend `text` one bad assignment at a time, or raise. `written` is what its user sees."""
    lines, shown, found = text.split("\n"), written.split("\n"), Repair([], {})
    for _ in range(min(_MAX_ERRORS, 1 + _REREAD_BUDGET // len(text))):
        try:
            tomllib.loads("\n".join(lines))
        except ValueError as error:
            problem = _syntax_error(str(error), file, shown)
        else:
            return found
        line = problem.line or 1
        if line not in found.lines:
            found.problems.append(problem)
        assignment = _ASSIGNMENT.match(lines[line - 1])
        if assignment is None or not _stands_alone(lines, line - 1):
            break
        is_twice = problem.message == _TWICE or line in found.lines
        lines[line - 1] = found.lines[line] = "" if is_twice else f'{assignment[1]} = ""'
    raise InputError(found.problems)


def _stands_alone(lines: list[str], index: int) -> bool:
    line = lines[index]
    balanced = line.count("[") == line.count("]") and line.count("{") == line.count("}")
    if not balanced or '"""' in line or "'''" in line:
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
        message, hint = _TWICE, "keep one of the two"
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
