"""Elasticities against closed forms, differentiated by mpmath."""

import math

import mpmath as mp
import pytest
from pytest import approx

import care3


def sensitivity(deck, **options):
    model = care3.build({"mission": {"time": 10}, **deck})
    return care3.solve(model, sensitivity=True, workers=1, **options)


def assert_matches(result, formula, inputs):
    """`inputs` has each of the formula's arguments, by its name in the result."""
    found = {row.name: row for row in result.sensitivity.elasticities}
    assert found.keys() == inputs.keys()
    with mp.workdps(60):
        point = [mp.mpf(value) for value in inputs.values()]
        for place, name in enumerate(inputs):
            slope = mp.diff(formula, point, [int(i == place) for i in range(len(point))])
            expected = float(slope * point[place] / formula(*point))
            assert found[name].elasticity == approx(expected, rel=2e-6, abs=1e-9), name
            assert abs(found[name].elasticity - expected) <= 2 * found[name].error + 1e-12, name


def duplex(q, coverage):
    return q * q + 2 * q * (1 - q) * (1 - coverage)


@pytest.mark.parametrize("coverage", ["0.9", "0.999999999", "1"])
def test_a_rate_and_a_preset_written_in_the_deck(coverage):
    result = sensitivity({"stages": {"a": {"units": 2, "rate": "1000 FIT", "coverage": coverage}}})
    inputs = {"stages.a.rate": "1e-6", "stages.a.coverage": coverage, "mission.time": 10}
    assert_matches(result, lambda r, c, t: duplex(-mp.expm1(-r * t), c), inputs)


def test_a_weibull_and_a_hazard_table():
    stages = {
        "a": {"units": 1, "weibull": {"shape": 2, "scale": "5e4 h"}},
        "b": {"units": 1, "hazard": {"table": [[0, 1e-9], [20, 5e-9]]}},
    }
    inputs = {
        "stages.a.weibull.shape": 2,
        "stages.a.weibull.scale": 5e4,
        "stages.b.hazard": 1,
        "mission.time": 10,
    }

    def formula(shape, scale, factor, t):
        return -mp.expm1(-((t / scale) ** shape) - factor * 1e-9 * (t + t * t / 10))

    assert_matches(sensitivity({"stages": stages}), formula, inputs)


def test_a_detection_delay_with_a_setting():
    deck = {
        "parameters": {"lam": 1},
        "stages": {"a": {"units": 2, "rate": "lam", "coverage": "vote"}},
        "coverage": {"vote": {"detect": {"mean": "2 min"}}},
        "critical_pairs": [{"stages": ["a", "a"]}],
        "system": {"fails": "false"},
    }

    def formula(r, mean, t):
        return mp.expm(
            t * mp.matrix([[-2 * r, 2 * r, 0], [0, -r - 1 / mean, r], [0, 0, 0]]),
        )[0, 2]

    result = sensitivity(deck, settings={"lam": 1e-4}, time=3, method="exact")
    inputs = {"lam": "1e-4", "coverage.vote.detect.mean": 1 / 30, "mission.time": 3}
    assert_matches(result, formula, inputs)


def test_phases_and_chains():
    chain = {
        "start": {"up": 1},
        "fails": "up == 0",
        "rules": [
            {"when": "up > 0", "rate": "up * 2e-9", "set": {"up": 0}},
            {"when": "up > 0", "rate": "lam", "set": {"up": 0}},
        ],
    }
    deck = {
        "mission": {},
        "parameters": {"lam": 1e-9},
        "chains": {"c": chain},
        "phases": [{"time": 2}, {"time": 3, "set": {"lam": 7e-9}}],
    }
    inputs = {
        "lam": "1e-9",
        "phases[2].set.lam": "7e-9",
        "chains.c.rules[1].rate": "2e-9",
        "phases[1].time": 2,
        "phases[2].time": 3,
    }
    formula = lambda a, b, r, s, t: -mp.expm1(-(a + r) * s - (b + r) * t)  # noqa: E731
    assert_matches(sensitivity(deck), formula, inputs)


def test_the_events_of_a_tree():
    tree = {
        "gates": {
            "top": {"type": "or", "inputs": ["a", "both"]},
            "both": {"type": "and", "inputs": ["b", "c"]},
        },
        "events": {
            "a": {"rate": 0.02},
            "b": {"weibull": {"shape": 3, "scale": 40}},
            "c": {"probability": 0.3},
        },
    }

    def formula(rate, shape, scale, chance, t):
        return 1 - mp.exp(-rate * t) * (1 + chance * mp.expm1(-((t / scale) ** shape)))

    keys = {"a.rate": 0.02, "b.weibull.shape": 3, "b.weibull.scale": 40, "c.probability": 0.3}
    inputs = {f"trees.t.events.{key}": value for key, value in keys.items()} | {"mission.time": 10}
    assert_matches(sensitivity({"trees": {"t": tree}}), formula, inputs)


def test_whole_numbers_take_steps():
    deck = {
        "parameters": {"n": 3, "k": 2, "needed": 1, "extra": 0},
        "stages": {"a": {"units": "n + extra", "needed": "needed", "rate": 1e-3}},
        "system": {"fails": "a or failed.a >= k"},
    }
    found = sensitivity(deck).sensitivity
    steps = {row.name: row[1:] for row in found.steps}
    q = -math.expm1(-1e-2)
    two_of_four = 6 * q**2 * (1 - q) ** 2 + 4 * q**3 * (1 - q) + q**4
    assert steps["n"] == approx((3, q * q, two_of_four))
    assert steps["extra"] == approx((0, q * q, two_of_four))
    assert steps["k"] == approx((2, 1 - (1 - q) ** 3, q**3))
    assert math.isnan(steps["needed"][1])
    assert {row.name for row in found.elasticities} == {"stages.a.rate", "mission.time"}


def test_a_kink_has_no_elasticity():
    deck = {"parameters": {"x": 0.5}, "stages": {"a": {"units": 1, "rate": "min(x, 0.5) / 100"}}}
    result = sensitivity(deck)
    assert math.isnan(result.sensitivity.elasticities[-1].elasticity)
    assert "smoothly" in result.warnings[-1]


@pytest.mark.parametrize(("method", "reason"), [("simulate", "noisy"), ("rm1", "round-off")])
def test_a_method_too_rough_for_differences_is_refused(method, reason):
    with pytest.raises(care3.UnsupportedError, match=reason):
        sensitivity({"stages": {"a": {"units": 1, "rate": 0.1}}}, method=method)
