"""The covrge command on a store."""

import json
import tomllib

import pytest
from typer.testing import CliRunner

import care3
import covrge
from covrge.cli import app
from shared.binding import bind
from shared.store import read_coverage_functions, write_model
from tests.decks import FIXTURES

DECK = """
[parameters]
delta = 100
[mission]
time = 10
[stages.cpu]
units = 4
rate = 1e-4
coverage = "flaky"
[stages.bus]
units = 3
rate = 1e-5
coverage = "steady"
[coverage.flaky]
detect = "delta"
benign = 1000
recur = 1
[coverage.steady]
detect = { fixed = "10 s" }
[coverage.unused]
detect = 1
[[critical_pairs]]
stages = ["cpu", "cpu"]
"""


@pytest.fixture
def store(tmp_path):
    write_model(tmp_path / "store", care3.build(tomllib.loads(DECK)))
    return tmp_path / "store"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def summary(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_it_prints_mean_latencies_and_the_chance_of_each_pair(store):
    text = run(store).stdout
    assert "10.01 h" in text and "10 s" in text and "unused" not in text
    assert f"{1 / 101:.7g}" in text


def test_only_what_changed_is_computed_again(store):
    def reused(*flags):
        found = summary(store, *flags)
        return [entry["reused"] for entry in (*found["models"], *found["pairs"])]

    assert reused() == [False, False, False]
    assert reused() == [True, True, True]
    assert reused("--set", "delta=200") == [False, True, False]


def test_the_store_holds_what_care3_requires(store):
    found = summary(store)
    needed, pairs = covrge.required_functions(bind(care3.build(tomllib.loads(DECK))))
    functions = read_coverage_functions(store, needed, pairs)
    flaky = found["models"][0]["digest"]
    assert pairs == [(flaky, flaky)]
    assert functions.faults[flaky].benign[0].total == pytest.approx(10, rel=1e-11)


def test_a_model_has_a_version_for_each_phase_that_changes_it():
    deck = tomllib.loads(DECK)
    deck |= {"mission": {}, "phases": [{"time": 1}, {"name": "b", "time": 1, "set": {"delta": 9}}]}
    timeline = bind(care3.build(deck))
    found = covrge.summarise(timeline, covrge.solve_coverage(timeline))
    assert [model.name for model in found.models] == ["flaky (phase 1)", "flaky (b)", "steady"]
    assert len(found.pairs) == 4


def test_a_fault_that_is_never_detected_has_no_mean_latency(store):
    found = summary(store, "--set", "delta=0")
    assert found["models"][0]["mean_latency"] is None
    assert found["models"][0]["undetected"] == pytest.approx(1)
    assert "never detects" in found["warnings"][0]


def test_it_plots(store, tmp_path):
    assert run(store, "--plot", tmp_path / "p.svg").exit_code == 0
    assert b"<svg" in (tmp_path / "p.svg").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "delta"], "NAME=VALUE"),
        (["--set", "detla=1"], "did you mean delta?"),
        (["--set", "delta=1 s"], "not a rate"),
        (["--plot", "p.doc"], "p.doc"),
    ],
)
def test_a_bad_flag_leaves_the_store_alone(store, flags, message):
    result = run(store, *flags)
    assert result.exit_code == 2 and message in result.stderr
    assert not (store / "covrge.h5").exists()


def test_a_missing_store_is_not_made(tmp_path):
    assert run(tmp_path / "none").exit_code == 2
    assert not (tmp_path / "none").exists()


def test_the_measured_example_has_the_mean_of_its_file():
    rows = (FIXTURES / "measured-latency.csv").read_text().split()[2:]
    timeline = bind(care3.load(FIXTURES / "measured-latency.toml"))
    (model,) = covrge.summarise(timeline, covrge.solve_coverage(timeline)).models
    milliseconds = sum(map(float, rows)) / len(rows) + 50
    assert model.mean_latency == pytest.approx(milliseconds / 3.6e6, rel=1e-12)
