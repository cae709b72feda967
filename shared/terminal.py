"""The one printer of errors and warnings. They go to standard error."""

import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from shared.errors import AccuracyError, Care3Error, Problem, dotted

MAX_SHOWN = 100
_EXCERPT_WIDTH = 160
_MESSAGE_WIDTH = 2000
_COLOURS = {"error": "bold red", "warning": "bold yellow"}
_DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def printable(text: str, encoding: str = "utf-8") -> str:
    """One line of users' text, with all that could steer a terminal written out as escapes."""
    if not text.isprintable():
        text = "".join(map(_harmless, text))
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _harmless(character: str) -> str:
    if character == "\t":
        return " "
    if unicodedata.category(character) in ("Cc", "Zl", "Zp") or character in _DIRECTION_MARKS:
        return character.encode("unicode_escape").decode()
    return character


def format_problem(problem: Problem, encoding: str = "utf-8") -> str:
    """The place and the cause, the line itself with a caret, and the mend."""
    parts = (problem.place, dotted(problem.key), problem.message)
    lines = [printable(": ".join(_shortened(part) for part in parts if part), encoding)]
    if problem.text and problem.text.strip():
        lines += _excerpt(problem.text, problem.line, problem.column, encoding)
    if problem.hint:
        lines.append("  " + printable(_shortened(problem.hint), encoding))
    return "\n".join(lines)


def _shortened(text: str) -> str:
    half = _MESSAGE_WIDTH // 2
    return text if len(text) <= _MESSAGE_WIDTH else f"{text[:half]} ... {text[-half:]}"


def _excerpt(text: str, line: int | None, column: int | None, encoding: str) -> list[str]:
    """Columns count from 1. Without one, the caret marks the start of the line."""
    at = len(text) - len(text.lstrip()) if column is None else max(column - 1, 0)
    start = max(at - _EXCERPT_WIDTH // 2, 0) if len(text) > _EXCERPT_WIDTH else 0
    end = start + _EXCERPT_WIDTH
    before = printable("..." * (start > 0) + text[start:at], encoding)
    after = printable(text[at:end] + "..." * (end < len(text)), encoding)
    number = f"{line or '':>5}"
    return [f"{number} | {before}{after}", f"{' ' * len(number)} | {' ' * _width(before)}^"]


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)


def print_errors(problems: Iterable[Problem | str]) -> None:
    _print_problems("error", problems)


def print_warnings(problems: Iterable[Problem | str]) -> None:
    _print_problems("warning", problems)


def _print_problems(label: str, problems: Iterable[Problem | str]) -> None:
    encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
    found = [Problem(problem) if isinstance(problem, str) else problem for problem in problems]
    # With standard error closed there is nobody to tell, but the exit status must still be right.
    with suppress(OSError, AttributeError):
        for problem in found[:MAX_SHOWN]:
            _print_labelled(label, format_problem(problem, encoding))
        if len(found) > MAX_SHOWN:
            sys.stderr.write(f"... and at least {len(found) - MAX_SHOWN} more {label}s\n")
        sys.stderr.flush()


def _print_labelled(label: str, text: str) -> None:
    if not sys.stderr.isatty():
        sys.stderr.write(f"{label}: {text}\n")
        return
    from rich.console import Console
    from rich.text import Text

    line = Text.assemble((f"{label}: ", _COLOURS[label]), text)
    Console(stderr=True, soft_wrap=True).print(line)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Around a command: print what goes wrong and exit with its status, without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except Care3Error as error:
        print_errors(error.problems)
        raise SystemExit(error.exit_status) from None
    except BrokenPipeError:
        _discard_output()
        raise SystemExit(_BROKEN_PIPE) from None
    except OSError as error:
        file = None if error.filename is None else str(error.filename)
        print_errors([Problem(error.strerror or str(error), file=file)])
        if error.errno == errno.ENOSPC and file is None:
            _discard_output()
        raise SystemExit(Care3Error.exit_status) from None
    except MemoryError:
        print_errors(["the model needs more memory than this machine has"])
        raise SystemExit(AccuracyError.exit_status) from None
    except KeyboardInterrupt:
        print_errors(["interrupted"])
        raise SystemExit(_INTERRUPTED) from None


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would fail again, noisily."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
