"""Each deck in fixtures/bad gives exactly the errors that its comments mark."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import carein
from carein.cli import app
from shared.errors import InputError

FIXTURES = Path(__file__).parents[2] / "fixtures"
BAD_DECKS = sorted((FIXTURES / "bad").glob("*.toml"))


def marked_errors(deck):
    for number, line in enumerate(deck.read_text(encoding="utf-8").splitlines(), start=1):
        if mark := re.search(r"# (?:(\S+):(\d*) )?<- (.*)", line):
            place = (mark[1], int(mark[2] or 0)) if mark[1] else (deck.name, number)
            for words in mark[3].split(" ;; "):
                yield place, ".*".join(map(re.escape, words.split(" ... ")))


@pytest.mark.parametrize("deck", BAD_DECKS, ids=lambda deck: deck.stem)
def test_errors_are_those_marked(deck):
    with pytest.raises(InputError) as caught:
        carein.load([deck]).require_time()
    problems, expected = caught.value.problems, list(marked_errors(deck))
    assert [(Path(p.file).name, p.line or 0) for p in problems] == [place for place, _ in expected]
    for problem, (_, pattern) in zip(problems, expected, strict=True):
        assert re.search(pattern, f"{problem.message} {problem.hint}")
        if problem.line:
            lines = Path(problem.file).read_text(encoding="utf-8").splitlines()
            assert problem.text == lines[problem.line - 1]


def test_a_bad_deck_exits_2_and_leaves_the_store_untouched(tmp_path):
    def carein_command(deck):
        return CliRunner().invoke(app, [str(deck), "--store", str(tmp_path)])

    assert carein_command(FIXTURES / "quadruplex.toml").exit_code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for deck in BAD_DECKS:
        result = carein_command(deck)
        assert (result.exit_code, result.stdout) == (2, "")
        for (file, line), _ in marked_errors(deck):
            assert (f"{file}:{line}: " if line else f"{file}: ") in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
