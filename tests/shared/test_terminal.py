"""The error printer."""

import io
import os
import subprocess
import sys

import pytest

from shared.errors import AccuracyError, InputError, Problem
from shared.terminal import MAX_SHOWN, format_problem, print_errors, reporting_errors


def test_a_problem_shows_its_place_its_line_and_its_mend():
    key, text = ("phases", 0, "tme"), "\t名 = { tme = 1 }"
    problem = Problem("unknown key tme", key, "did you mean time?", "a.toml", 12, 8, text)
    assert format_problem(problem).splitlines() == [
        "a.toml:12: phases[1].tme: unknown key tme",
        "   12 |  名 = { tme = 1 }",
        "      |         ^",
        "  did you mean time?",
    ]


def test_a_long_line_is_cut_around_the_caret():
    problem = Problem("bad", line=1, column=5001, text="a" * 5000 + "X" + "b" * 5000)
    _, line, caret = format_problem(problem).splitlines()
    assert len(line) < 200
    assert line[caret.index("^")] == "X"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_users_text_stays_text_on_an_ascii_stream(is_terminal, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(stream, "isatty", lambda: is_terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    print_errors(["[/red] :smile: \x1b[2J é\nnext \u202e"])
    assert rb"[/red] :smile: \x1b[2J \xe9\nnext \u202e" in stream.buffer.getvalue()


def test_a_flood_of_errors_is_counted(capsys):
    print_errors([f"number {n}" for n in range(MAX_SHOWN + 7)])
    assert capsys.readouterr().err.splitlines()[MAX_SHOWN:] == ["... and at least 7 more errors"]


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (InputError("wrong"), 2, "wrong"),
        (AccuracyError("out of reach"), 3, "out of reach"),
        (PermissionError(13, "Permission denied", "out.csv"), 2, "out.csv: Permission denied"),
        (MemoryError(), 3, "more memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_each_failure_has_its_status(error, status, words, capsys):
    with pytest.raises(SystemExit) as caught, reporting_errors():
        raise error
    assert caught.value.code == status
    assert words in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    code = "from shared.terminal import *\nwith reporting_errors(): print('é')"
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    result = subprocess.run(
        [sys.executable, "-c", code], stdout=writer, stderr=subprocess.PIPE, env=environment
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
