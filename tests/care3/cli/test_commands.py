"""run, solve, validate and example, as users call them."""

import csv
import json
import subprocess
import sys

import h5py
import pytest
from typer.testing import CliRunner

from care3 import examples, validation
from care3.cli.app import app
from carein.cli import app as carein
from covrge.cli import app as covrge
from tests.decks import FIXTURES

QUADRUPLEX = FIXTURES / "quadruplex.toml"


def call(*arguments, program=app):
    return CliRunner().invoke(program, list(map(str, arguments)), catch_exceptions=False)


def fields(*arguments):
    return json.loads(call(*arguments, "--json").stdout)


def test_the_answer_comes_first_with_its_split():
    done = call("run", QUADRUPLEX)
    lines = done.stdout.splitlines()
    assert done.exit_code == 0
    assert lines[0] == "Unreliability at 10 h: 4.323337e-09"
    assert [line.split()[0] for line in lines[1:3]] == ["exhaustion", "coverage"]
    assert "Method: RM4 Form 2" in done.stdout
    assert not done.stderr


def test_json_lists_line_up_with_time():
    result = fields("run", QUADRUPLEX, "--time", "30 min", "--classic", 8)
    assert result["time"] == [step / 16 for step in range(9)]
    assert {len(result[k]) for k in ("unreliability", "exhaustion", "coverage_failure")} == {9}
    assert (result["lower"], result["upper"], result["measures"]) == (None, None, {})


def test_csv_holds_every_digit(tmp_path):
    result = fields("run", QUADRUPLEX, "--csv", tmp_path / "curve.csv")
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text().splitlines()))
    assert [float(row["unreliability"]) for row in rows] == result["unreliability"]


def test_a_missed_requirement_exits_1_and_still_prints():
    done = call("run", QUADRUPLEX, "--set", "lam=1e-3")
    assert done.exit_code == 1
    assert "MISSED" in done.stdout


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--rtol", "1e-25"], 3, "out of reach"),
        (["--rtol", "nan"], 2, "between 0 and 1"),
        (["--set", "lamb=1"], 2, "did you mean lam?"),
        (["--set", "lam=10 s"], 2, "a time, not a rate"),
        (["--set", "lam"], 2, "NAME=VALUE"),
        (["--time", "5 /h"], 2, "a rate, not a time"),
        (["--time", "-1"], 2, "at least 0"),
        (["--form", "3"], 2, "not one of"),
        (["--classic", "0"], 2, "whole number"),
        (["--classic", "5", "--method", "exact"], 2, "takes no steps"),
    ],
)
def test_a_bad_flag_is_named(flags, status, words):
    done = call("run", QUADRUPLEX, *flags)
    assert (done.exit_code, done.stdout) == (status, "")
    assert words in done.stderr


def test_a_flag_with_nothing_to_act_on_is_not_ignored_in_silence():
    assert "--cut-sets has no effect" in call("run", QUADRUPLEX, "--cut-sets", 3).stderr


def test_a_bad_deck_leaves_the_store_untouched(tmp_path):
    store, deck = tmp_path / "store", tmp_path / "bad.toml"
    call("run", QUADRUPLEX, "--store", store)
    before = {path: path.read_bytes() for path in store.glob("*.h5")}
    text = QUADRUPLEX.read_text()
    deck.write_text(text.replace("needed", "neded"))
    done = call("run", deck, "--store", store)
    assert done.exit_code == 2
    assert f"bad.toml:{text.splitlines().index('needed = 2') + 1}" in done.stderr
    assert len(before) == 4
    assert before == {path: path.read_bytes() for path in store.glob("*.h5")}


def test_an_error_that_only_the_solver_finds_has_its_line_and_spares_the_store(tmp_path):
    store, deck = tmp_path / "store", tmp_path / "bad.toml"
    call("run", QUADRUPLEX, "--store", store)
    before = {path: path.read_bytes() for path in store.glob("*.h5")}
    rule = 'latent = "computer"\nnew = "computer"\nb = "3 * latent.computer"'
    deck.write_text(QUADRUPLEX.read_text().replace('stages = ["computer", "computer"]', rule))
    done = call("run", deck, "--store", store)
    assert done.exit_code == 2
    assert f"bad.toml:{len(deck.read_text().splitlines())}" in done.stderr
    assert before == {path: path.read_bytes() for path in store.glob("*.h5")}


def test_the_three_programs_give_what_run_gives(tmp_path):
    deck = FIXTURES / "ftmp-intermittent.toml"
    call(deck, "--store", tmp_path, program=carein)
    stale = call("solve", tmp_path)
    assert stale.exit_code == 2
    assert f"covrge {tmp_path}" in stale.stderr
    call(tmp_path, program=covrge)
    assert fields("solve", tmp_path) == fields("run", deck)
    with h5py.File(tmp_path / "care3.h5") as results:
        assert list(results["unreliability"]) == fields("run", deck)["unreliability"]


def test_solve_refuses_a_setting_that_changes_the_coverage(tmp_path):
    call("run", FIXTURES / "sift.toml", "--store", tmp_path)
    assert call("solve", tmp_path, "--set", "buses=4").exit_code == 0
    stale = call("solve", tmp_path, "--set", "latency=1s")
    assert stale.exit_code == 2
    assert "--set latency=1s" in stale.stderr


@pytest.mark.parametrize("path", validation.published_files(), ids=lambda path: path.stem)
def test_every_published_figure_holds(path):
    figures = list(validation.recompute(path))
    assert figures
    assert [figure for figure in figures if not figure.holds] == []


def test_validate_exits_1_on_a_miss(tmp_path, monkeypatch):
    (tmp_path / "wrong.toml").write_text(
        'source = "x"\n[[cases]]\nname = "y"\ndeck = "quadruplex.toml"\n'
        "figures = [{ published = 4.4e-9, tolerance = 1e-3 }]"
    )
    monkeypatch.setattr(validation, "published_files", lambda: [tmp_path / "wrong.toml"])
    done = call("validate")
    assert done.exit_code == 1
    assert "MISSED" in done.stdout


@pytest.mark.parametrize("name", examples.example_decks())
def test_an_example_is_listed_and_works_where_it_is_written(name, tmp_path):
    assert len(examples.summary(examples.example_deck(name))) > 10
    assert call("example", name, "--output", tmp_path).exit_code == 0
    assert call(tmp_path / f"{name}.toml", "--store", tmp_path, program=carein).exit_code == 0


def test_an_example_never_overwrites_a_users_file(tmp_path):
    (tmp_path / "mine.toml").write_text("title = 'mine'")
    assert call("example", "sift", "--output", tmp_path / "mine.toml").exit_code == 2
    assert (tmp_path / "mine.toml").read_text() == "title = 'mine'"


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("care3.cli.app", ["--help"]),
        ("carein.cli", ["--help"]),
        ("covrge.cli", ["--help"]),
        ("care3.cli.app", ["run", str(FIXTURES / "ftmp.toml")]),
    ],
)
def test_slow_libraries_stay_unloaded(module, arguments):
    probe = (
        f"import atexit, sys, {module} as command\n"
        "atexit.register(lambda: print({'scipy', 'matplotlib'} & set(sys.modules)))\n"
        "command.main()"
    )
    done = subprocess.run([sys.executable, "-c", probe, *arguments], capture_output=True, text=True)
    assert done.returncode == 0
    assert done.stdout.splitlines()[-1] == "set()"


def test_a_measure_cannot_take_the_place_of_a_csv_column(tmp_path):
    deck = tmp_path / "deck.toml"
    deck.write_text(QUADRUPLEX.read_text() + '[measures]\ntime = "computer"\n')
    call("run", deck, "--csv", tmp_path / "curve.csv")
    header = (tmp_path / "curve.csv").read_text().splitlines()[0].split(",")
    assert (header[0], header[-1]) == ("time", "measures.time")
