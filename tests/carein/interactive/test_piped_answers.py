"""The questions, answered through a pipe. In a script here, | parts the answers."""

import os
import random
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import carein
from carein.cli import app
from carein.interactive import saving
from shared.store import read_model, write_model
from tests.decks import FIXTURES

EVERY_TABLE = Path(__file__).parents[1] / "every-table.toml"
TRIALS = int(os.environ.get("CARE3_MUTATIONS", "200")) // 25
STORE = Path("store")
DEFAULTS = "|" * 60
WHOLE = (
    "Flight|lam = 1e-4|spare = 0.5|remove spare||2 h|1e-6"
    "|cpu|5|2|3|0.1|hard, soft"
    "|weibull|1.5|5e4 h|latent|vote|uniform|2 s|3 s|intermittent|10 ms|1 s"
    "|constant|10 * lam|latent|glitch|rate|2 /s|transient|5 ms"
    "|bus|2||||table|rates.csv|chance|[1, 0.99]"
    "|gyro|3|2||||120 FIT|perfect|"
    "|cpu.hard|group|3|cpu.soft, cpu.hard|formula|0.5|latent.cpu == 1|cpu.soft|chance|0.4|"
    "|core|cpu, bus|cpu and bus||core or gyro"
    "|climb|10 min|lam = 1e-3||core|cruise|3 h||||||no"
)


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rates.csv").write_text("time (h),rate (/h)\n0,1e-5\n10,2e-5\n")
    started = []
    monkeypatch.setattr(saving, "run_care3", started.append)
    return started


def answer(script, status=0):
    text = script.replace("|", "\n") + "\n" if isinstance(script, str) else script
    result = CliRunner().invoke(app, ["--interactive", "--store", str(STORE)], input=text)
    assert not result.exception or isinstance(result.exception, SystemExit), result.exc_info
    assert status is None or result.exit_code == status, result.output
    return result.output


def saved():
    return read_model(STORE).model.to_deck()


def stock(path):
    write_model(STORE, carein.load([path]).model)
    return saved()


def test_blank_answers_give_a_model_with_a_critical_pair(runs):
    answer(DEFAULTS)
    assert saved()["critical_pairs"] == [{"stages": ["computer", "computer"]}]
    assert runs == [["run", "store.toml", "--store", "store"]]


def test_every_section(runs):
    assert "error" not in answer(WHOLE)
    deck = saved()
    hazard = deck["stages"]["bus"].pop("hazard")
    assert len(hazard["table"]) == 2
    assert deck == tomllib.loads("""
        title = "Flight"
        parameters.lam = 1e-4
        mission.requirement = 1e-6
        stages.bus = { units = 2, needed = 1, coverage = [1, 0.99] }
        stages.gyro = { units = 3, needed = 2, rate = "120 FIT", coverage = 1 }
        critical_pairs = [
            { stages = ["cpu.hard", "cpu.hard"], group_size = 3 },
            { latent = "cpu.soft", new = "cpu.hard", b = 0.5 },
            { latent = "cpu.hard", new = "cpu.soft", b = "latent.cpu == 1" },
            { stages = ["cpu.soft", "cpu.soft"], chance = 0.4 },
        ]
        subsystems.core = { stages = ["cpu", "bus"], fails = "cpu and bus" }
        system.fails = "core or gyro"
        phases = [
            { name = "climb", time = "10 min", set = { lam = 1e-3 }, fails = "core" },
            { name = "cruise", time = "3 h" },
        ]
        [stages.cpu]
        units = 5
        needed = 2
        active = 3
        dormancy = 0.1
        faults.hard = { weibull = { shape = 1.5, scale = "5e4 h" }, coverage = "vote" }
        faults.soft = { rate = "10 * lam", coverage = "glitch" }
        [coverage]
        glitch = { detect.rate = "2 /s", vanish.mean = "5 ms" }
        vote = { detect.uniform = ["2 s", "3 s"], benign.mean = "10 ms", recur.mean = "1 s" }
    """)
    assert not runs


def test_stepping_back_after_every_answer_changes_nothing():
    answer(WHOLE)
    expected = saved()
    for path in (*STORE.iterdir(), Path("store.toml")):
        path.unlink()
    *answers, deck_file, run = WHOLE.split("|")
    answer("|".join([*(f"{text}|back|" for text in answers), deck_file, run]))
    assert saved() == expected


@pytest.mark.parametrize(
    ("before", "wrong", "explanation"),
    [
        ("t", "s = 1", "s is a unit"),
        ("t", "a = 2 * a", "cycle"),
        ("t", "a = 1e-999", "small"),
        ("t", "a = 9^9^9^9", "large"),
        ("t", "lam", "NAME = VALUE"),
        ("t|", "1,5 h", "decimal point"),
        ("t||", "2", "between 0 and 1"),
        ("t|||", "remove cpu", "there is no cpu"),
        ("t||||", "4000000000", "limit"),
        ("t|||||", "4", "only 3 units"),
        ("t||||||||", "linear", "constant, weibull or table"),
        ("t|||||||||", "nan", "not a finite number"),
        ("t||||||||||||||||", "bsu", "there is no stage bsu"),
        ("t", "a\x1b[A = 1", "control code"),
    ],
)
def test_a_wrong_answer_is_explained_and_asked_again(before, wrong, explanation):
    output = answer(f"{before}|{wrong}|{DEFAULTS}")
    assert explanation in output.partition("error: ")[2].partition("==")[0]
    assert output.count("error: ") == 1
    assert "1 of the piped answers" in output
    assert saved()["stages"]["computer"]["units"] == 3


def test_a_parameter_can_be_made_where_it_is_first_needed():
    assert "NAME = VALUE" in answer(f"t||||||||||lam|lam = 2e-5{DEFAULTS}").partition("error")[2]
    assert (saved()["parameters"], saved()["stages"]["computer"]["rate"]) == ({"lam": 2e-5}, "lam")


def test_the_end_of_input_keeps_a_draft_that_resumes():
    assert "kept as a draft" in answer("Mine|lam = 2e-4||5 h", status=2)
    assert "do not expect" in answer("Mine|lam = 2e-4", status=2)
    answer("yes|back|6 h|quit")
    answer(DEFAULTS)
    assert (saved()["title"], saved()["mission"]) == ("Mine", {"time": "6 h"})
    assert "draft" not in answer("quit").partition("Review")[0]


def test_a_draft_can_be_declined_and_a_damaged_one_is_named():
    answer("Mine", status=2)
    answer(f"no|Other{DEFAULTS}")
    assert saved()["title"] == "Other"
    (STORE / "interactive-draft.json").write_text('{"start": {"stages": 1}, "answers": []}')
    assert "interactive-draft.json is damaged" in answer(DEFAULTS, status=2)


def test_a_store_that_changed_under_a_draft_is_not_replaced_unasked():
    answer("Mine", status=2)
    theirs = stock(FIXTURES / "sift.toml")
    assert "has changed since you began" in answer(DEFAULTS)
    assert saved() == theirs
    assert 'title = "Mine"' in Path("store.toml").read_text()


@pytest.mark.parametrize("word", ["?", "back", "y", "n", "1", "x", "title", "done"])
def test_one_answer_for_ever_comes_to_an_end(word, monkeypatch):
    monkeypatch.setattr("carein.interactive.dialogue.MAX_PIPED_REPEATS", 30)
    output = answer(f"{word}|" * 5000, status=2)
    assert "piped answers" in output
    assert output.count("\n") < 1000


@pytest.mark.parametrize("path", [EVERY_TABLE, FIXTURES / "full-coverage.toml"])
def test_going_through_every_question_keeps_the_model(path):
    before = stock(path)
    entries = {
        "stages": before["stages"],
        "coverage": before["coverage"],
        "pairs": map(str, range(1, len(before.get("critical_pairs", ())) + 1)),
        "subsystems": before.get("subsystems", ()),
        "phases": [p.get("name", str(n)) for n, p in enumerate(before.get("phases", ()), start=1)],
    }
    scripts = [f"{part}|{name}" for part, names in entries.items() for name in names]
    for script in [*scripts, "title", "parameters", "mission", "logic"]:
        assert "Nothing has changed." in answer(script + DEFAULTS), script
        assert saved() == before


def test_an_edit_changes_only_what_is_answered():
    before = stock(FIXTURES / "sift.toml")
    output = answer(f"stages|remove bus|bus|1|2|1{DEFAULTS}")
    assert "bus cannot go while the model needs it" in output
    assert "there are only 1 units" in output
    before["stages"]["bus"] |= {"units": 1, "needed": 1}
    assert saved() == before


def test_another_deck_is_never_overwritten_unasked():
    Path("store.toml").write_text("mine")
    answer(DEFAULTS)
    answer("save|store.toml||nowhere/x|new|no")
    assert Path("store.toml").read_text() == "mine"
    assert Path("store-2.toml").read_text() == Path("new.toml").read_text()


def test_answers_as_windows_saves_them():
    answer(b"\xef\xbb\xbfCaf\xc3\xa9\r\nd\xe9lai = 5 \xb5s\r\n" + b"\r\n" * 60)
    assert (saved()["title"], saved()["parameters"]) == ("Café", {"délai": "5 µs"})


@pytest.mark.parametrize("seed", range(TRIALS))
def test_mutated_answers_give_a_checked_model_or_exit_2(seed):
    rng, answers = random.Random(seed), WHOLE.split("|")
    odd = ["back", "review", "?", "none", "all", "0", "-1", "[]", "[", '""', "remove 1", "=", "one"]
    odd += ["remove cpu", "remove climb", "stages", "pairs", "coverage", "measured", "a.b", "é"]
    for _ in range(rng.choice([2, 5, 30])):
        at = rng.randrange(len(answers))
        answers[at : at + rng.choice([0, 1])] = [rng.choice(rng.choice([odd, answers]))]
    answers = [text for text in answers if "/" not in text]
    output = answer("|".join(answers) + DEFAULTS, status=None)
    if "Saved the deck" in output:
        carein.build(saved())
    else:
        assert "kept as a draft" in output
