"""Valid input, damaged at random, gives a model or an InputError, and nothing else."""

import copy
import datetime
import os
import random
import re
import tomllib
from collections import Counter
from pathlib import Path

import carein
from carein.builder import check_draft
from carein.draft import Draft
from carein.update import updated
from shared.errors import InputError
from shared.terminal import format_problem

DECK = (Path(__file__).parent / "every-table.toml").read_text(encoding="utf-8")
TRIALS = int(os.environ.get("CARE3_MUTATIONS", "120"))
WORDS = [
    *"\"'[]{}()=,;.#\n\t\\`^*/-+<>%µé\0",
    *["[[", '"""', "1e999", "1e-999", "9^9^9^9", "nan", "-1", "0", "4000000000", "true", "1,5"],
    *[" if ", " else ", " and ", "not ", "min(", "falling(", "atleast(", " s", " /h", " FIT"],
    *["failed.", "latent.", "uncovered", "cpu", "lam", "voter", "left", "file", "remove"],
]
VALUES = [
    *[0, -1, 2.5, 1e300, 1e-300, 10**400, float("nan"), True, datetime.date(1979, 1, 1)],
    *["", "all", "cpu", "cpu.soft", "left", "voter", "1 s", "failed.cpu", "1 / 0", "pumps"],
    *[[], [[]], [{}], ["cpu"], [0, 1], {}, {"file": 1}, {"mean": 0}, {"cpu": {}}],
]


def mutated(text, rng):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens))
        word = rng.choice(rng.choice([WORDS, tokens]))
        tokens[at : at + rng.choice([0, 1, 1, 3])] = [rng.choice([word, word, ""])]
    return "".join(tokens)


def places(item):
    for key in list(item) if isinstance(item, dict) else range(len(item)):
        yield item, key
        if isinstance(item[key], dict | list):
            yield from places(item[key])


def reshaped(deck, rng):
    deck = copy.deepcopy(deck)
    for _ in range(rng.choice([1, 1, 2, 5])):
        everywhere = list(places(deck))
        (table, key), (other, other_key) = rng.choice(everywhere), rng.choice(everywhere)
        value = copy.deepcopy(rng.choice([rng.choice(VALUES), other[other_key]]))
        action = rng.choice(["set", "set", "delete", "rename"])
        if action == "set":
            table[key] = value
        elif action == "rename" and isinstance(table, dict):
            table[str(other_key)] = table.pop(key)
        else:
            del table[key]
    return deck


def assert_answers_or_refuses(attempt):
    outcomes = Counter()
    for seed in range(TRIALS):
        try:
            attempt(random.Random(seed))
            outcomes["model"] += 1
        except InputError as error:
            assert error.problems, seed
            assert all(map(format_problem, error.problems))
            outcomes["refusal"] += 1
    assert outcomes["model"] and outcomes["refusal"]


def test_toml_text(tmp_path):
    def attempt(rng):
        (tmp_path / "deck.toml").write_text(mutated(DECK, rng), encoding="utf-8")
        carein.load([tmp_path / "deck.toml"])

    assert_answers_or_refuses(attempt)


def test_deck_structure():
    deck = tomllib.loads(DECK)
    assert_answers_or_refuses(lambda rng: carein.build(reshaped(deck, rng)))


def test_updates():
    deck = tomllib.loads(DECK)
    part = {"remove": ["stages.cpu.needed", "measures.'risk'"], **deck}

    def attempt(rng):
        check_draft(updated(deck, Draft(reshaped(part, rng)), "store"))

    assert_answers_or_refuses(attempt)


def test_expressions():
    expressions = [
        "(1 - exp(-lam * 10 h)) ** 2 / sqrt(4) + log(2) if 1 < lam <= 2 else min(1, 2e-3)",
        "atleast(2, cpu, not cpu, working.cpu != 1) or falling(failed.cpu, 2, 1) >= 3",
        "120 FIT + 2 /s * lam / (3600 h^-1) + 1 / 30 µs",
    ]

    def attempt(rng):
        text = mutated(rng.choice(expressions), rng)
        table, key = rng.choice([("measures", "m"), ("parameters", "p"), ("definitions", "k")])
        deck = {"parameters": {"lam": 1e-4}, "stages": {"cpu": {"units": 3, "rate": "lam"}}}
        deck.setdefault(table, {})[key] = text
        carein.build(deck, time=1)

    assert_answers_or_refuses(attempt)


def test_csv_files(tmp_path):
    tables = [
        "Pump wear\n\ntime (h),rate (1/h),note\n0,1.5e-4,new\n20,2.5e-4,\n",
        'sep=;\nt;"failures per million hours"\nyr;\n0;1,5\n1.200,5;3\n',
        "latency [µs]\n4,5\n9 ms\n",
    ]
    file = {"file": str(tmp_path / "data.csv")}

    def attempt(rng):
        text = rng.choice(tables)
        (tmp_path / "data.csv").write_text(mutated(text, rng), encoding="utf-8")
        hazard, detect = ({"rate": 1}, file) if "latency" in text else ({"hazard": file}, 1)
        stages = {"cpu": {"units": 3, "coverage": "voter", **hazard}}
        carein.build({"stages": stages, "coverage": {"voter": {"detect": detect}}}, time=1)

    assert_answers_or_refuses(attempt)
