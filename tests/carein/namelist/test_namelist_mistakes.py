"""Each mistake is named on its line, and no damage gives anything but a model or an error."""

import os
import random
import re
from collections import Counter

import pytest

import carein
from shared.errors import InputError
from shared.terminal import format_problem
from tests.carein.namelist.cards import check, deck
from tests.decks import FIXTURES

FOLDER = FIXTURES / "namelist"
TRIALS = int(os.environ.get("CARE3_MUTATIONS", "400"))
WORDS = [
    *"$&/=,*():!.CAOVT012\n\té²",
    *["$END", " $STAGES ", "1E999", "1D-999", "1E-299", "-1", "999999999", "4000000000", "NAN"],
    *["9" * 5000, "999999999*", " C\n", " LC=2,", " NOP(1,1)=", " OMG=1E-9,", " NSTGES=2000,"],
]


def problems_of(text):
    with pytest.raises(InputError) as caught:
        check(text)
    return caught.value.problems


@pytest.mark.parametrize("path", sorted((FOLDER / "bad").glob("*.nml")), ids=lambda p: p.stem)
def test_each_bad_deck_gets_its_one_message(path):
    line, message = re.match(r" Line (\d+): (.*)", path.read_text()).groups()
    with pytest.raises(InputError) as caught:
        carein.load([path])
    (problem,) = caught.value.problems
    assert (problem.file, problem.line) == (str(path), int(line))
    assert problem.text == path.read_text().splitlines()[problem.line - 1]
    assert message in str(problem)


def test_all_mistakes_come_at_once():
    text = deck(
        "DELL=1., PA=2.", "N=4, M=5", "RLM=X", "FT=1., CPLFLG=T", " T\n1 4 5 5\n1 1 4\n5 V 1"
    )
    assert [problem.line for problem in problems_of(text)] == [1, 1, 2, 3, 8]


def test_the_builders_checks_get_lines_too():
    (problem,) = problems_of(deck(run="FT=1E12"))
    assert (problem.line, problem.key) == (4, ("mission", "time"))


def test_mutated_decks():
    rng, ends = random.Random(1985), Counter()
    texts = [(FOLDER / name).read_text() for name in ("triads.nml", "flight-control.dat")]
    texts.append("".join(f"{line[:72].rstrip()}\n" for line in texts[1].splitlines()))
    for _ in range(TRIALS):
        tokens = re.findall(r"\w+| +|\W", rng.choice(texts))
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, word = rng.randrange(len(tokens)), rng.choice(rng.choice([WORDS, tokens]))
            tokens[at : at + rng.choice([0, 1, 1, 3])] = [rng.choice([word, word, ""])]
        try:
            check("".join(tokens))
            ends["model"] += 1
        except InputError as error:
            assert all(problem.line and format_problem(problem) for problem in error.problems)
            ends["error"] += 1
    assert min(ends["model"], ends["error"]) > TRIALS / 20
