"""System logic against enumeration of every combination of lost parts."""

import math
import random
from itertools import product

import pytest

import care3
from tests.decks import solve

NAMES = "abcdef"


def random_logic(draw, depth, monotone):
    """The same condition as deck text and as a Python function of the lost parts."""
    if depth == 0:
        name = draw.choice(NAMES)
        return name, lambda lost: lost[name]
    texts, tests = zip(*(random_logic(draw, depth - 1, monotone) for _ in range(3)), strict=True)
    kind = draw.choice(["and", "or", "atleast", "sum"] + ([] if monotone else ["not"]))
    if kind == "not":
        return f"not ({texts[0]})", lambda lost: not tests[0](lost)
    least = {"and": 3, "or": 1}.get(kind, 2)
    bracketed = [f"({text})" for text in texts]
    text = {
        "atleast": f"atleast(2, {', '.join(texts)})",
        "sum": " + ".join(bracketed) + " >= 2",
    }.get(kind, f" {kind} ".join(bracketed))
    return text, lambda lost: sum(test(lost) for test in tests) >= least


def deck_of(rates, fails, nested=False):
    deck = {
        "mission": {"time": 1, "points": 1},
        "stages": {name: {"units": 1, "rate": rate} for name, rate in rates.items()},
        "system": {"fails": fails},
    }
    if nested:
        deck["stages"]["inner"] = deck["stages"].pop("a")
        deck["subsystems"] = {"a": {"subsystems": ["core"]}, "core": {"stages": ["inner"]}}
    return deck


@pytest.mark.parametrize("seed", range(30))
def test_repeated_names_are_exact_however_small(seed):
    draw = random.Random(seed)
    text, holds = random_logic(draw, 3, monotone=seed % 2)
    rates = {name: 10 ** draw.uniform(-12, 0) for name in NAMES}
    expected = sum(
        math.prod(
            -math.expm1(-r) if x else math.exp(-r)
            for r, x in zip(rates.values(), lost, strict=True)
        )
        for lost in product([False, True], repeat=6)
        if holds(dict(zip(NAMES, lost, strict=True)))
    )
    result = solve(deck_of(rates, text, nested=seed % 3 == 0))
    assert result.final == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("fails", "quantity"),
    [
        ("a and not b", "unavailability"),
        ("failed.a + failed.b == 1", "unavailability"),
        ("not (not a and not b)", "unreliability"),
        ("working.a + working.b < 1", "unreliability"),
    ],
)
def test_logic_that_is_not_monotone_is_labelled(fails, quantity):
    assert solve(deck_of({"a": 0.1, "b": 0.2}, fails)).quantity == quantity


def test_phases_need_monotone_logic():
    deck = deck_of({"a": 0.1, "b": 0.2}, "a and not b") | {"phases": [{"time": 1}, {"time": 1}]}
    del deck["mission"]
    with pytest.raises(care3.UnsupportedError, match="phases"):
        solve(deck)


def test_a_coverage_failure_loses_only_its_own_subsystem():
    stages = {name: {"units": 2, "rate": 0.1, "coverage": 0.9} for name in "ab"}
    deck = {"mission": {"time": 1}, "stages": stages, "system": {"fails": "left and right"}}
    deck["subsystems"] = {"left": {"stages": ["a"]}, "right": {"stages": ["b"]}}
    failed = -math.expm1(-0.1)
    result = solve(deck)
    assert result.final == pytest.approx((failed**2 + 0.2 * failed * (1 - failed)) ** 2, rel=1e-9)
    assert result.exhaustion[-1] == pytest.approx(failed**4, rel=1e-9)


def test_a_measure_is_an_expected_value():
    deck = deck_of({"a": 0.1, "b": 0.2}, "a or b")
    deck["stages"]["a"]["units"] = 3
    deck["measures"] = {"cost": "10 * failed.a + 100 * b"}
    expected = -30 * math.expm1(-0.1) - 100 * math.expm1(-0.2)
    assert solve(deck).measures["cost"][-1] == pytest.approx(expected, rel=1e-9)


def test_logic_that_is_undefined_is_an_error():
    with pytest.raises(care3.InputError, match="undefined"):
        solve(deck_of({"a": 0.1, "b": 0.2}, "failed.a / failed.b > 0.5"))


def test_more_stages_than_python_has_frames():
    rates = {f"s{index}": 1e-6 for index in range(1200)}
    result = solve(deck_of(rates, f"atleast(2, {', '.join(rates)})"))
    failed = -math.expm1(-1e-6)
    expected = sum(math.comb(1200, k) * failed**k * (1 - failed) ** (1200 - k) for k in range(2, 9))
    assert result.final == pytest.approx(expected, rel=1e-9, abs=0)


def degradable(kind, repair=0):
    """Two units that are degraded with one fault, and must be whole through a first phase."""
    deck = {"phases": [{"time": 4, "fails": "k or k.degraded"}, {"time": 6, "fails": "k"}]}
    if kind == "chain":
        rules = [
            {"rate": "up * 0.01", "set": {"up": "up - 1"}},
            {"when": "up == 1", "rate": repair, "set": {"up": 2}},
        ]
        chain = {"start": {"up": 2}, "fails": "up == 0", "outcomes": {"degraded": "up == 1"}}
        return deck | {"chains": {"k": chain | {"rules": rules}}}
    stage = {"units": 2, "rate": 0.01} | ({"repair": repair} if repair else {})
    group = {"stages": ["x"], "outcomes": {"degraded": "failed.x == 1"}}
    return deck | {"stages": {"x": stage}, "subsystems": {"k": group}}


@pytest.mark.parametrize("kind", ["chain", "stages"])
def test_a_phase_may_read_an_outcome_that_is_never_left_for_a_better_one(kind):
    expected = -math.expm1(-0.08) + math.exp(-0.08) * math.expm1(-0.06) ** 2
    assert solve(degradable(kind)).final == pytest.approx(expected, rel=1e-6)
    with pytest.raises(care3.UnsupportedError, match="later up again"):
        solve(degradable(kind, repair=1))


def test_a_long_weighted_sum_is_added_term_by_term():
    weights = {f"s{index}": 1.37**index for index in range(30)}
    deck = deck_of(dict.fromkeys(weights, 0.01), "s0")
    deck["measures"] = {"risk": f"({' + '.join(f'{w} * {s}' for s, w in weights.items())}) / 2 - 1"}
    expected = -math.expm1(-0.01) * sum(weights.values()) / 2 - 1
    assert solve(deck).measures["risk"][-1] == pytest.approx(expected, rel=1e-9)


def test_the_answer_is_the_upper_bound_under_not_too():
    rules = [
        {"rate": "(u - l) * 1e-2", "set": {"l": "l + 1"}},
        {"when": "l == 1", "delay": {"mean": 0.5, "sd": 1}, "set": {"u": 1, "l": 0}},
    ]
    deck = deck_of({"a": 0.02}, "a and not k")
    deck["chains"] = {"k": {"start": {"u": 3, "l": 0}, "fails": "l == 2 or l == u", "rules": rules}}
    result = solve(deck, time=10)
    assert result.lower[-1] < result.final == result.upper[-1]


def test_rm4_under_not_is_no_upper_bound_and_says_so():
    deck = deck_of({"a": 0.1, "b": 0.1}, "a and not g") | {"subsystems": {"g": {"stages": ["b"]}}}
    deck["stages"]["b"] |= {"units": 4, "coverage": "slow"}
    deck |= {"coverage": {"slow": {"detect": 10}}, "critical_pairs": [{"stages": ["b", "b"]}]}
    assert any("too low" in warning for warning in solve(deck).warnings)


def test_a_parameter_cannot_pass_for_the_coverage_failure():
    deck = deck_of({"b": 0.1}, "g") | {"parameters": {"uncovered": 0.1}}
    deck["stages"]["b"]["coverage"] = "1 - uncovered"
    deck["subsystems"] = {"g": {"stages": ["b"]}}
    assert solve(deck).final == pytest.approx(-math.expm1(-0.1))
    deck["subsystems"]["g"]["outcomes"] = {"unsafe": "uncovered"}
    with pytest.raises(care3.InputError, match="could be the parameter"):
        solve(deck)
