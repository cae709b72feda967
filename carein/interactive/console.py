"""Lines in and out, from a person at a terminal or from a pipe."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module

from shared.errors import InputError, Problem
from shared.terminal import print_errors, print_warnings, printable

MAX_ANSWER_BYTES = 100_000
_WIDEST = 100


class Console:
    def __init__(self) -> None:
        self.is_piped = sys.stdin is None or not sys.stdin.isatty()
        if not self.is_piped:
            with suppress(ImportError):  # Windows has none, and edits lines by itself.
                import_module("readline")

    def read(self, prompt: str) -> str:
        """One answer, with its white space tidied. Raises EOFError at the end of input."""
        prompt = printable(prompt)
        if not self.is_piped:
            try:
                return " ".join(input(prompt).split())
            except UnicodeError:
                return "\udcff"
        print(prompt, end="", flush=True)
        answer = " ".join(_piped_line().split())
        print(printable(answer), flush=True)
        return answer

    def say(self, text: str = "", indent: str = "") -> None:
        """A paragraph, wrapped to the terminal."""
        width = min(max(shutil.get_terminal_size().columns - 1, 40), _WIDEST)
        wrapped = textwrap.fill(
            printable(text), width, initial_indent=indent, subsequent_indent=indent
        )
        print(wrapped, flush=True)

    def show(self, lines: Iterable[str]) -> None:
        """Lines as they are, set off from the questions."""
        for line in lines:
            print(f"  {printable(line)}".rstrip(), flush=True)

    def complain(self, problems: Iterable[Problem | str]) -> None:
        print_errors(problems)

    def warn(self, problems: Iterable[Problem | str]) -> None:
        print_warnings(problems)


def _piped_line() -> str:
    raw = b"" if sys.stdin is None else sys.stdin.buffer.readline(MAX_ANSWER_BYTES + 1)
    if not raw:
        raise EOFError
    if len(raw) > MAX_ANSWER_BYTES:
        raise InputError(f"an answer is longer than the limit of {MAX_ANSWER_BYTES:,} bytes")
    if b"\0" in raw:
        raise InputError("the answers are binary, or in UTF-16", hint="save them as UTF-8")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "surrogateescape")
