"""care3 regress."""

import json
import math
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from care3.api import make_request
from care3.cli.app import app
from care3.studies import regress as study
from care3.studies.crew import Crew
from tests.decks import FIXTURES

DECK = """
mission.time = 1
stages.x = { units = 8, rate = 1e-5 }
measures.wear = "1 * failed.x"
"""
TREE = 'toplevel "T";\n"T" and "A" "B";\n"A" lambda=0.1;\n"B" lambda=0.2;\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text(DECK)


def command(*flags, status=0, where="."):
    result = CliRunner().invoke(app, ["regress", str(where), "--workers", "1", *flags])
    assert result.exit_code == status, result.output
    return result


def report(*flags, status=0):
    return json.loads(command("--json", *flags, status=status).stdout)


def statuses(*flags, status=0):
    return {deck["name"]: deck["status"] for deck in report(*flags, status=status)["decks"]}


def test_the_projects_own_decks_have_not_moved():
    """If one is meant to move, record it: care3 regress fixtures --update"""
    assert f"{len(list(FIXTURES.glob('*.toml')))} unchanged" in command(where=FIXTURES).stdout


def test_a_reference_is_missing_until_it_is_recorded():
    assert statuses(status=1) == {"a.toml": "new"}
    assert not Path("references").exists()
    command("--update")
    assert statuses() == {"a.toml": "unchanged"}


def test_a_tiny_value_moves_by_its_relative_change():
    command("--update")
    Path("a.toml").write_text(DECK.replace("1e-5", "1.00001e-5"))
    moves = {move["name"]: move for move in report(status=1)["decks"][0]["moves"]}
    assert moves.keys() == {"unreliability", "exhaustion", "measures.wear"}
    assert moves["unreliability"]["reference"] == pytest.approx(math.expm1(-1e-5) ** 8, 1e-9, 0)
    assert moves["unreliability"]["change"] == pytest.approx(8e-5, rel=1e-3)
    assert "unreliability +0.008 %" in command(status=1).stdout
    command("--rtol", "1e-4")
    assert "recorded" in command("--update").stdout
    command("--rtol", "0")


@pytest.mark.parametrize(
    ("old", "new", "moved"),
    [
        ("1 * failed.x", "2 * failed.x", "measures.wear"),
        ("measures.wear", "measures.tear", "measures.tear"),
        ("time = 1", "time = 2", "time"),
        ("time = 1", "time = 1\nmission.points = 5", "time"),
        ("time = 1", "time = 1\nmission.requirement = 1e-50", "requirement"),
        ("1e-5", "1e-5, coverage = 0.999999999", "coverage_failure"),
        ("1e-5 }", '"r" }\nparameters.r = 1\nsweep.r = [1e-5, 2e-5]', "sweep.r"),
    ],
)
def test_what_else_can_move(old, new, moved):
    command("--update")
    Path("a.toml").write_text(DECK.replace(old, new))
    assert moved in [move["name"] for move in report(status=1)["decks"][0]["moves"]]
    assert moved in command(status=1).stdout


def test_a_bound_that_moves_in_mid_mission_shows():
    Path("b.mod").write_text("1,2 = 1E-3;\n2,3 = <1E-4, 1E-4>;\n2,4 = 1E-3;\n3,5 = 1E-3;\n")
    command("--update")
    path = Path("references/b.mod.json")
    reference = json.loads(path.read_text())
    reference["curves"]["lower"][3] *= 2
    path.write_text(json.dumps(reference))
    (move,) = report(status=1)["decks"][1]["moves"]
    assert (move["name"], move["time"], move["change"]) == ("lower", 3, -0.5)


def test_it_goes_on_past_a_bad_deck_and_keeps_its_reference():
    Path("b.toml").write_text(DECK)
    command("--update")
    Path("a.toml").write_text(DECK.replace("units", "unitz"))
    assert "a.toml:3" in command("--update", status=2).stderr
    assert statuses(status=2) == {"a.toml": "error", "b.toml": "unchanged"}
    Path("a.toml").write_text(DECK)
    command()


def test_accuracy_out_of_reach_is_status_3():
    command("--method", "exact", "--max-states", "2", status=3)


class Fatal(study.Plan):
    def reference_of(self, name):
        if name == "fatal.toml":
            os._exit(9)
        return super().reference_of(name)


def test_it_goes_on_past_a_worker_that_dies(monkeypatch):
    monkeypatch.syspath_prepend(FIXTURES.parent)
    Path("fatal.toml").write_text(DECK)
    plan = Fatal(folder=Path(), references=Path("references"), request=make_request())
    run = study.regress(plan, Crew(2))
    assert [case.status for case in run.cases] == ["new", "error"]
    assert "worker died" in run.cases[1].problems[0].message
    assert run.exit_status == 3


def test_orphaned_and_damaged_references():
    Path("b.toml").write_text(DECK)
    command("--update")
    Path("b.toml").unlink()
    Path("references/notes.json").write_text("{}")
    assert statuses(status=1) == {"a.toml": "unchanged", "b.toml": "orphaned"}
    Path("references/a.toml.json").write_text("[")
    assert "damaged" in command(status=2).stderr
    command("--update")
    assert sorted(path.name for path in Path("references").iterdir()) == [
        "a.toml.json",
        "notes.json",
    ]
    command()


def test_time_serves_only_decks_without_one_and_is_remembered():
    Path("t.dft").write_text(TREE)
    assert "--time" in command("--update", status=2).stderr
    command("--update", "--time", "2 h")
    own, tree = report()["decks"]
    assert own["unreliability"] < 1.1e-40
    assert tree["unreliability"] == pytest.approx(math.expm1(-0.2) * math.expm1(-0.4), rel=1e-9)
    assert statuses("--time", "3", status=1) == {"a.toml": "unchanged", "t.dft": "moved"}


def test_which_files_are_decks():
    Path("sub").mkdir()
    for name, text in {
        "b.toml": DECK.replace("1e-5", '1e-5, coverage = "vote"'),
        "b.coverage.toml": "coverage.vote.detect = 3600",
        "library.toml": "coverage.test.detect = 1",
        "c.toml": 'mission.time = 1\ntrees.t.file = "part.dft"',
        "part.dft": TREE,
        "rates.csv": "0,1",
        "plot.dat": "0 1",
        "sub/d.toml": DECK,
    }.items():
        Path(name).write_text(text)
    shutil.copy(FIXTURES / "namelist" / "quadruplex.nml", "OLD.DAT")
    command("--update", "--junit", "junit.xml")
    found = report()
    assert [deck["name"] for deck in found["decks"]] == ["OLD.DAT", "a.toml", "b.toml", "c.toml"]
    assert {"library.toml", "part.dft", "plot.dat", "junit.xml", "sub"} < found[
        "passed_over"
    ].keys()
    assert statuses("--recursive", status=1)["sub/d.toml"] == "new"


def test_junit_keeps_users_text_as_text():
    odd = "a&b ]]> 'é.toml".replace(">", ">" * (os.name == "posix"))
    Path(odd).write_text(DECK)
    Path("b.toml").write_text(DECK)
    command("--update")
    Path(odd).write_text(DECK.replace("1e-5", "2e-5"))
    Path("b.toml").write_text(DECK + '"<b>\\u001b\\uffff" = 1')
    command("--junit", "out/junit.xml", status=2)
    suite = ElementTree.parse("out/junit.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["3", "1", "1"]
    cases = {case.get("name"): case for case in suite}
    assert "unreliability" in cases[odd].find("failure").text
    assert "<b>" in cases["b.toml"].find("error").text
    assert len(cases["a.toml"]) == 0


def test_nothing_to_run_is_an_error():
    Path("empty").mkdir()
    assert "no deck" in command(where="empty", status=2).stderr
    assert "no such folder" in command(where="missing", status=2).stderr
    assert "--rtol" in command("--rtol", "nan", status=2).stderr
