"""Past a limit the refusal names it; at the edges, values are taken."""

import numpy as np
import pytest

import carein
from shared import limits
from shared.errors import InputError, Problem

STAGE = {"units": 3, "rate": 1e-4}


def deck(**tables):
    return {"mission": {"time": 10}, "stages": {"cpu": STAGE}, **tables}


def nested(depth):
    groups = {f"g{level}": {"subsystems": [f"g{level - 1}"]} for level in range(1, depth)}
    return deck(subsystems={"g0": {"stages": ["cpu"]}, **groups})


@pytest.mark.parametrize(
    ("too_much", "limit"),
    [
        (deck(stages={f"s{n}": STAGE for n in range(limits.MAX_STAGES + 1)}), limits.MAX_STAGES),
        (deck(mission={}, phases=[{"time": 1}] * (limits.MAX_PHASES + 1)), limits.MAX_PHASES),
        (deck(stages={"cpu": {**STAGE, "units": limits.MAX_UNITS + 1}}), limits.MAX_UNITS),
        (deck(system={"fails": "(" * 5000 + "cpu" + ")" * 5000}), limits.MAX_EXPRESSION_DEPTH),
        (nested(3000), limits.MAX_NESTING),
    ],
)
def test_a_model_past_a_limit_is_refused(too_much, limit):
    with pytest.raises(InputError, match=f"limit of {limit}") as caught:
        carein.build(too_much)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (limits.MAX_FILE_BYTES + 1), "limit of 32 MiB"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ("a = " + "{a = " * 100_000, "nested too deeply"),
        ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        ("[mission]\ntime = " + "9" * 5000, "deck.toml:2: a number has too many digits"),
        ("[mission]\ntime = 0x" + "f" * 5000, "deck.toml:2: .*larger than the limit"),
    ],
    ids=range(6),
)
def test_a_file_past_a_limit_is_refused(text, cause, tmp_path):
    (tmp_path / "deck.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        carein.load([tmp_path / "deck.toml"])


def test_edge_values_are_taken():
    stages = {
        "idle": {"units": 1, "rate": 0, "coverage": 0},
        "full": {"units": limits.MAX_UNITS, "needed": limits.MAX_UNITS, "rate": 1, "coverage": 1},
    }
    assert carein.build(deck(mission={"time": 0}, stages=stages)).timeline.end == 0
    assert len(carein.build(nested(limits.MAX_NESTING)).model.subsystems) == limits.MAX_NESTING


def test_numpy_values_serve_and_the_given_deck_is_left_alone():
    stage = {"units": np.int64(3), "rate": np.float32(0.5), "coverage": np.array([1, 0.5])}
    given = deck(stages={"cpu": {**stage, "neded": 2}})
    with pytest.raises(InputError, match="unknown key neded"):
        carein.build(given)
    assert "neded" in given["stages"]["cpu"]
    built = carein.build(deck(stages={"cpu": stage})).model.to_deck()
    assert built["stages"]["cpu"] == {"units": 3, "rate": 0.5, "coverage": [1, 0.5]}


def test_settings_and_time_are_bound_once_and_later_problems_are_located(tmp_path):
    path = tmp_path / "deck.toml"
    path.write_text('[parameters]\nlam = 1\n[stages.cpu]\nunits = 3\nrate = "2 * lam"\n')
    checked = carein.load([path], settings={"lam": "1 /s"}, time="90 min")
    assert (checked.timeline.end, float(checked.timeline.model.stages["cpu"].rate)) == (1.5, 7200)
    assert checked.locate(Problem("late", ("stages", "cpu", "rate"))).line == 5
    assert checked.locate(Problem("late", ("stages", "cpu", "needed"))).line == 3
    assert checked.locate(Problem("late", ("--time",))).file is None
    assert not carein.load([path]).has_time


def test_a_phase_that_time_cuts_off_is_still_checked():
    phases = [{"time": 1}, {"time": 1, "fails": "bus"}]
    with pytest.raises(InputError, match="unknown name bus"):
        carein.build(deck(mission={}, phases=phases), time=0.5)
