"""Seeded properties of RM4 on random models, and the two algorithms against each other."""

import random

import numpy as np
import pytest

import care3
from care3.recursion import tables
from tests.decks import FIXTURES, all_coupled, solve

MODELS = {
    "permanent": {"detect": 300},
    "fixed": {"detect": {"fixed": 0.05}},
    "intermittent": {"detect": 40, "benign": 60, "recur": 3},
    "transient": {"detect": 20, "vanish": 100},
}
LOGIC = ["a or b or c", "a and b or c", "atleast(2, a, b, c)", "failed.a + failed.b > 3 or c"]


def random_stage(draw, plain):
    stage = {"units": draw.randint(2, 4), "needed": draw.choice([1, 2, "m"])}
    coverages = [*MODELS, 0.999, [0.9999, 0.99]]
    faults = [
        {"rate": f"lam * {draw.uniform(0.3, 3):.3f}", "coverage": draw.choice(coverages)}
        for _ in range(draw.choice([1, 1, 2]))
    ]
    if not plain and draw.random() < 0.25:
        stage |= {"active": 2, "dormancy": draw.choice([0, 0.4])}
    return stage | (
        faults[0] if len(faults) == 1 else {"faults": dict(zip("uv", faults, strict=True))}
    )


def random_rules(draw):
    for first, second in ("aa", "ab", "bb", "ac", "cc"):
        kind = draw.choice(["none", "chance", "chance", "mode", "b"])
        if kind == "chance":
            yield {"stages": [first, second], "chance": round(draw.random(), 2)}
        elif kind == "mode":
            yield {"stages": [first, second], "chance": "0.2 if failed.c == 0 else 0.9"}
        elif kind == "b":
            b = f"latent.{first} / (latent.{first} + 1) / (1 + latent.b + failed.c)"
            yield {"latent": first, "new": second, "b": b}


def random_deck(seed, plain=False):
    draw = random.Random(seed)
    deck = {
        "parameters": {"lam": 10 ** draw.uniform(-4, -2), "m": 1},
        "stages": {name: random_stage(draw, plain) for name in "abc"},
        "coverage": MODELS,
        "critical_pairs": list(random_rules(draw)),
        "system": {"fails": draw.choice(LOGIC)},
        "mission": {"time": 10 ** draw.uniform(-1, 1.3), "points": 2},
    }
    if draw.random() < 0.3:
        deck["supercritical"] = [{"new": "b", "d": "0.001 + 0.1 * (latent.a > 0)"}]
    if not plain and draw.random() < 0.3:
        time = deck["mission"].pop("time")
        deck["phases"] = [{"time": time / 3, "set": {"m": 2}, "fails": "a or b"}, {"time": time}]
    return deck


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("form", ["1", "2", "2R"])
def test_the_factored_form_agrees_with_the_recursion(seed, form):
    factored, listed = (
        solve(random_deck(seed), form=form, algorithm=name) for name in ("factored", "recursion")
    )
    assert "factored" in factored.method
    assert "recursion" in listed.method
    assert factored.unreliability == pytest.approx(listed.unreliability, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(100, 108))
def test_unreliability_is_a_probability_that_grows_with_time_and_rate(seed):
    deck = random_deck(seed, plain=True)
    result = solve(deck)
    assert result.unreliability[0] == 0
    assert (np.diff(result.unreliability) > 0).all()
    assert result.final <= 1
    assert result.exhaustion + result.coverage_failure == pytest.approx(
        result.unreliability, rel=1e-12, abs=0
    )
    assert sum(cause.probability for cause in result.causes) == pytest.approx(
        result.final, rel=1e-12, abs=0
    )
    assert solve(deck, settings={"lam": deck["parameters"]["lam"] * 1.01}).final > result.final
    assert solve(deck, time=deck["mission"]["time"] * 1.01).final > result.final


@pytest.mark.parametrize("seed", range(200, 205))
def test_the_order_of_stages_does_not_matter(seed):
    deck = random_deck(seed, plain=True)
    del deck["system"]
    turned = deck | {"stages": dict(reversed(deck["stages"].items()))}
    assert solve(turned).final == pytest.approx(solve(deck).final, rel=1e-9, abs=0)


@pytest.mark.parametrize("form", ["1", "2", "2R"])
def test_the_ftmp_rules_factor_too(form):
    factored, listed = (
        care3.solve(FIXTURES / "ftmp-intermittent.toml", form=form, algorithm=name, points=1)
        for name in ("factored", "recursion")
    )
    assert factored.final == pytest.approx(listed.final, rel=1e-7, abs=0)


def test_a_rule_too_large_to_tabulate_goes_through_a_diagram(monkeypatch):
    expected = care3.solve(FIXTURES / "sift-1c.toml").final
    monkeypatch.setattr(tables, "MAX_TABLE", 10)
    assert care3.solve(FIXTURES / "sift-1c.toml").final == pytest.approx(expected, rel=1e-12, abs=0)


def test_states_left_out_are_bounded():
    deck = all_coupled(5, rate=lambda index: 1e-5 * (index + 1))
    listed = solve(deck, states=True, points=1)
    assert len(listed.details[0].rows) < 5**5 / 4
    assert abs(listed.final / solve(deck).final - 1) <= listed.error <= 1e-6


def test_a_model_too_big_for_either_is_refused_with_its_size():
    deck = all_coupled(40)
    deck["stages"]["s0"]["coverage"] = "0.99 if failed.s1 == 0 else 0.9"
    with pytest.raises(care3.AccuracyError, match=r"9\.0e27 states.*another stage.*subsystems"):
        solve(deck)


@pytest.mark.parametrize("method", ["rm1", "rm2", "rm3", "rm4"])
def test_every_1979_method_closes_on_the_converged_value(method):
    deck = all_coupled(2, units=4, rate=lambda _: 0.02)
    deck["coverage"]["vote"]["detect"] = 2
    converged = solve(deck).final
    coarse, fine = (solve(deck, method=method, classic=steps) for steps in (50, 500))
    assert len(coarse.time) == 51
    assert abs(fine.final - converged) < abs(coarse.final - converged) / 8
    assert coarse.error == pytest.approx(abs(coarse.final / converged - 1), abs=1e-6)
    assert any("round-off" in text for text in coarse.warnings) == (method in ("rm1", "rm3"))


@pytest.mark.parametrize(
    ("b", "words"),
    [("1 / failed.s1", "undefined where failed.s1 = 0"), ("2 * latent.s0", "is 2 where")],
)
def test_a_rule_that_is_no_probability_is_an_error_naming_the_state(b, words):
    deck = all_coupled(2) | {"critical_pairs": [{"latent": "s0", "new": "s1", "b": b}]}
    with pytest.raises(care3.InputError, match=words):
        solve(deck)
