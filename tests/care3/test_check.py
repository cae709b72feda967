"""care3 check: the verdict in words, in JSON and in the exit status."""

import json

import pytest
from typer.testing import CliRunner

from care3.cli.app import app
from care3.studies.check import percent
from tests.decks import FIXTURES

COLD_SPARES = """
mission.time = 10
system.fails = "failed.a > 5"
stages.a = { units = 5, active = 3, dormancy = 0, rate = 0.1, coverage = "voter" }
coverage.voter.detect = 30
critical_pairs = [{ latent = "a", new = "a", b = "1 if latent.a == 2 else 0" }]
"""


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


def test_form_2_is_14_percent_above_six_intermittent_units():
    run = check(FIXTURES / "intermittent.toml")
    assert run.exit_code == 0
    assert run.stdout.startswith("RM4 is safe here: it is 14 % above the exact chain")
    assert all(row in run.stdout for row in ("RM4 with P*", "RM4 with P ", "6.118051e-08"))


def test_form_1_is_86_percent_above_in_json():
    found = json.loads(check(FIXTURES / "intermittent.toml", "--form", "1", "--json").stdout)
    assert (found["verdict"], found["safe"]) == ("conservative", True)
    assert found["gap"] == pytest.approx(0.86, abs=0.005)
    assert found["reference"]["unreliability"][-1] == pytest.approx(6.1180507e-8, rel=1e-7)
    assert found["rm4_actual"]["gap"] < found["gap"]


def test_an_optimistic_rm4_exits_1(tmp_path):
    (deck := tmp_path / "deck.toml").write_text(COLD_SPARES)
    run = check(deck)
    assert run.exit_code == 1
    assert run.stdout.startswith("RM4 is NOT safe here: at 10 h")
    assert check(deck, "--rtol", "0.1").exit_code == 0


def test_a_fixed_delay_is_checked_by_simulation():
    found = json.loads(check(FIXTURES / "sift.toml", "--json").stdout)
    assert found["verdict"] == "agrees"
    assert found["reference"]["lower"][-1] < 2.502703e-8 < found["reference"]["upper"][-1]
    assert "not exponential" in found["notes"][0]


def test_the_check_goes_on_without_p_where_that_is_too_large():
    run = check(FIXTURES / "all-pairs.toml", "--max-states", 20, "--method", "simulate")
    assert run.exit_code == 0
    assert "RM4 with P is left out" in run.stdout


def test_a_model_without_rm4_has_nothing_to_check():
    run = check(FIXTURES / "simplex-safety.toml", "--set", "C=0.5", "--time", "1 h")
    assert run.exit_code == 0
    assert "nothing to check" in run.stdout


def test_only_a_method_that_solves_the_process_can_be_the_reference():
    assert check(FIXTURES / "quadruplex.toml", "--method", "rm2").exit_code == 2


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.1402, "14 %"), (0.009999, "1.0 %"), (2.9e-7, "0.000029 %"), (2.5, "250 %")],
)
def test_gaps_are_written_to_two_digits(share, text):
    assert percent(share) == text
