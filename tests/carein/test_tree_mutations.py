"""A damaged Galileo or Open-PSA file gives an answer or an input error, and nothing else."""

import random
import re

import pytest

import care3
from tests.decks import FIXTURES

TOKEN = re.compile(r'"[^"\n]*"|<[^<>\s]+>|[\w.+-]+|\s+|.')
SPLICES = {
    "cooling.dft": 'fdep pdep=0.5 seq mutex 0of2 2of2 por< hsp toplevel param ; = " /* // repl=3 '
    "phases=2 cov=0.5 prob=1 shape=2 rate=0 dorm=1e300 lambda=1e15 1e999 -1 \u00b2",
    "brakes.xml": '<and/> <not/> <pi/> <histogram/> <switch/> <system-mission-time/> "" "1e999" '
    '"-1" "leak" "NoBraking" <label/> &amp; &x; <![CDATA[x]]> <model-data/> <exponential/>',
}


def mutated(text, splices, chance):
    tokens = TOKEN.findall(text)
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(len(tokens))
        alike = [token for token in tokens if token[:1] == tokens[at][:1]]
        splice = f" {chance.choice(splices)} "
        tokens[at] = chance.choice(("", chance.choice(alike), splice, tokens[at] + splice))
    lines = "".join(tokens).split("\n")
    if chance.random() < 0.3:
        lines[chance.randrange(len(lines))] = chance.choice(lines)
    return "\n".join(lines)


@pytest.mark.parametrize("name", SPLICES)
def test_mutations(name, tmp_path):
    text, path = (FIXTURES / "trees" / name).read_text(), tmp_path / name
    answers, refusals = [], []
    for seed in range(400):
        path.write_text(mutated(text, SPLICES[name].split(), random.Random(seed)), encoding="utf-8")
        try:
            answers.append(care3.solve(path, time=10).final)
        except care3.InputError as error:
            refusals += error.problems
    assert answers
    assert all(0 <= answer <= 1 for answer in answers)
    assert refusals
    assert all(problem.file == str(path) for problem in refusals)
