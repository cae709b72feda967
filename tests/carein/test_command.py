"""The carein command: stores, coverage files, updates, decks written out, and the schema."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from typer.testing import CliRunner

import carein
from carein.cli import app
from shared.store import read_model
from shared.version import __version__

FIXTURES = Path(__file__).parents[2] / "fixtures"
VOTER = '[coverage.voter]\ndetect = { mean = "1 s" }\nbenign = 5\n'
SYSTEM = """
[stages.cpu]
units = 4
needed = 2
rate = 1e-4
coverage = "voter"
[stages.bus]
units = 2
rate = 1e-5
[[critical_pairs]]
stages = ["cpu", "cpu"]
[[critical_pairs]]
stages = ["cpu", "bus"]
chance = 0.5
[[phases]]
name = "climb"
time = 1
[[phases]]
name = "cruise"
time = 9
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def store(write, tmp_path):
    deck, coverage = write("deck.toml", SYSTEM), write("voter.toml", VOTER)
    assert run(deck, "--coverage", coverage, "--store", tmp_path / "store").exit_code == 0
    return tmp_path / "store"


def test_a_coverage_file_gives_the_same_model_as_one_deck(store):
    assert read_model(store).model.to_deck() == tomllib.loads(SYSTEM + VOTER)


def test_mistakes_in_a_coverage_file_are_placed_there(write):
    deck = write("deck.toml", SYSTEM + "[coverage.other]\ndetect = 1\n")
    text = VOTER.replace("benign", "bening") + "[coverage.other]\ndetect = 2\n[mission]\n"
    result = run(deck, "--coverage", write("voter.toml", text))
    places = [line.split(": ")[1] for line in result.stderr.splitlines() if "error: " in line]
    assert [Path(place).name for place in places] == [f"voter.toml:{line}" for line in (3, 4, 6)]


def test_warnings_go_to_standard_error_and_into_the_store(write, tmp_path):
    deck = write("deck.toml", SYSTEM + VOTER + '[system]\nfails = "cpu"\n')
    result = run(deck, "--store", tmp_path / "store")
    assert result.exit_code == 0
    assert "deck.toml:7: stages.bus: no logic mentions stage bus" in result.stderr
    assert read_model(tmp_path / "store").warnings == carein.load([deck]).warnings


def edited(old, new):
    assert old in SYSTEM + VOTER
    return tomllib.loads((SYSTEM + VOTER).replace(old, new))


@pytest.mark.parametrize(
    ("part", "expected", "shown"),
    [
        ("stages.cpu.units = 5", edited("units = 4", "units = 5"), ["~ stages.cpu.units = 4 -> 5"]),
        (
            "[stages.bus]\nweibull = { shape = 2, scale = 9 }",
            edited("rate = 1e-5", "weibull = { shape = 2, scale = 9 }"),
            ["- stages.bus.rate = 1e-5", "+ stages.bus.weibull = { shape = 2, scale = 9 }"],
        ),
        (
            "[coverage.voter]\ndetect = { fixed = 2 }",
            edited('mean = "1 s"', "fixed = 2"),
            ['- coverage.voter.detect.mean = "1 s"', "+ coverage.voter.detect.fixed = 2"],
        ),
        (
            "[parameters]\nk = 2",
            edited("[stages.cpu]", "parameters.k = 2\n[stages.cpu]"),
            ["+ parameters.k = 2"],
        ),
        (
            '[[critical_pairs]]\nstages = ["cpu", "bus"]\nchance = 0.25',
            edited("0.5", "0.25"),
            ["~ critical_pairs[2].chance = 0.5 -> 0.25"],
        ),
        (
            '[[critical_pairs]]\nstages = ["bus", "bus"]',
            edited("chance = 0.5", 'chance = 0.5\n[[critical_pairs]]\nstages = ["bus", "bus"]'),
            ['+ critical_pairs[3] = { stages = ["bus", "bus"] }'],
        ),
        (
            '[[critical_pairs]]\nstages = ["bus", "cpu"]\nremove = true',
            edited('[[critical_pairs]]\nstages = ["cpu", "bus"]\nchance = 0.5', ""),
            ['- critical_pairs[2] = { stages = ["cpu", "bus"], chance = 0.5 }'],
        ),
        (
            '[[phases]]\nname = "climb"\nfails = "cpu"',
            edited("time = 1\n", 'time = 1\nfails = "cpu"\n'),
            ['+ phases[1].fails = "cpu"'],
        ),
        ('remove = ["stages.cpu.needed"]', edited("needed = 2", ""), ["- stages.cpu.needed = 2"]),
        ("stages.cpu.units = 4", edited("", ""), []),
    ],
)
def test_an_update_changes_only_what_it_names(part, expected, shown, store, write):
    result = run(write("part.toml", part), "--store", store, "--update")
    assert result.exit_code == 0
    assert result.stdout.splitlines()[:-1] == shown
    assert read_model(store).model.to_deck() == expected


def test_a_coverage_file_alone_can_be_an_update(store, write):
    run("--coverage", write("part.toml", "coverage.voter.benign = 6"), "--store", store, "--update")
    assert read_model(store).model.to_deck() == edited("benign = 5", "benign = 6")


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("\n[stages.cpu]\nneeded = 9", "part.toml:3: stages.cpu.needed: needed is 9"),
        ('\n[[critical_pairs]]\nstages = ["bus", "disk"]', "part.toml:3: critical_pairs[3]"),
        ('remove = ["stages.cpus"]', "part.toml:1: remove[1]: the store has no stages.cpus"),
        ('remove = ["stages.bus"]', "store: critical_pairs[2].stages[2]: there is no stage bus"),
        ('[[supercritical]]\nnew = "cpu"\nremove = true', "no such entry to remove"),
        ("[[phases]]\ntime = 2", "needs its name"),
        ('[[critical_pairs]]\nstages = ["cpu", "cpu"]\n' * 2, "two rules cover the same pair"),
    ],
)
def test_a_bad_update_changes_nothing(part, cause, store, write):
    before = read_model(store).digest
    result = run(write("part.toml", part), "--store", store, "--update")
    assert (result.exit_code, read_model(store).digest) == (2, before)
    assert cause in result.stderr


def test_a_store_is_written_out_as_a_deck(store, tmp_path):
    assert run("--store", store, "--write-deck", tmp_path / "out.toml").exit_code == 0
    assert tomllib.loads((tmp_path / "out.toml").read_text()) == edited("", "")
    assert tomllib.loads(run("--store", store, "--write-deck", "-").stdout) == edited("", "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["deck.toml", "--update"], "--update needs a store"),
        (["deck.toml", "--update", "--store", "absent"], "there is no store here"),
        (["--store", "absent"], "no deck is given"),
        (["--interactive"], "--interactive needs a store"),
        (["deck.toml", "--interactive", "--store", "absent"], "does not go with"),
        (["deck.toml", "--write-deck", "deck.toml"], "would overwrite the input"),
        (["deck.toml", "--write-deck", "absent/out.toml"], "absent/out.toml: No such file"),
        (["deck.toml", "--store", "deck.toml"], "a store is a folder"),
        (["deck.toml", "deck.toml"], "only an Open-PSA model may span several files"),
    ],
)
def test_misuse_is_explained(arguments, cause, write, tmp_path, monkeypatch):
    write("deck.toml", SYSTEM + VOTER)
    monkeypatch.chdir(tmp_path)
    result = run(*arguments)
    assert result.exit_code == 2
    assert cause in result.stderr.replace("\\", "/")
    assert [path.name for path in tmp_path.iterdir()] == ["deck.toml"]


def test_version():
    assert run("--version").stdout == f"carein {__version__}\n"


def test_the_schema_takes_every_example_and_finds_mistakes_of_shape():
    schema = json.loads(run("--schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for deck in FIXTURES.glob("*.toml"):
        validator.validate(tomllib.loads(deck.read_text(encoding="utf-8")))
    stages = {"pump": {"units": 2, "hazard": {"file": "wear.csv"}}}
    chains = {"old": {"file": "old.mod", "set": {"L": 1}}}
    validator.validate({"mission": {"form": 2}, "stages": stages, "chains": chains})
    for name in ("unknown-key", "missing-units", "unknown-form", "pair-of-three", "true-as-units"):
        text = (FIXTURES / "bad" / f"{name}.toml").read_text(encoding="utf-8")
        assert not validator.is_valid(tomllib.loads(text))
