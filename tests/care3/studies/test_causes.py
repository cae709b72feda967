"""Causes against closed forms."""

from math import exp, expm1

import pytest
from pytest import approx

import care3

T = 10


def causes_of(stages, method="rm4", **deck):
    model = care3.build({"mission": {"time": T}, "stages": stages, **deck})
    result = care3.solve(model, method=method)
    chances = [cause.probability for cause in result.causes]
    assert chances == sorted(chances, reverse=True)
    assert sum(chances) == approx(result.final, rel=1e-12, abs=0)
    return {(cause.kind, cause.name): cause.probability for cause in result.causes}


def failed(rate):
    return -expm1(-rate * T)


@pytest.mark.parametrize("scale", [1e-2, 1e-12])
def test_stages_in_series_halve_what_they_share(scale):
    a, b = failed(3 * scale), failed(scale)
    stages = {"a": {"units": 1, "rate": 3 * scale}, "b": {"units": 1, "rate": scale}}
    expected = {("exhaustion", "a"): a * (1 - b / 2), ("exhaustion", "b"): b * (1 - a / 2)}
    assert causes_of(stages) == approx(expected, rel=1e-6, abs=0)


def test_a_joint_loss_is_shared_equally():
    stages = {name: {"units": 1, "rate": rate} for name, rate in (("a", 1e-9), ("b", 1e-5))}
    half = failed(1e-9) * failed(1e-5) / 2
    found = causes_of(stages, system={"fails": "a and b"})
    assert found == approx({("exhaustion", "a"): half, ("exhaustion", "b"): half}, rel=1e-6, abs=0)


def test_an_uncovered_fault():
    rate, coverage = 1e-3, 0.99
    q = failed(rate)
    found = causes_of({"pair": {"units": 2, "rate": rate, "coverage": coverage}})
    expected = {
        ("exhaustion", "pair"): q * q,
        ("uncovered fault", "pair"): 2 * q * (1 - q) * (1 - coverage),
    }
    assert found == approx(expected, rel=1e-6, abs=0)


def test_an_n_point_set():
    q = failed(1e-4)
    found = causes_of({"trio": {"units": 3, "rate": 1e-4, "fatal_after": 2}})
    expected = {("n-point", "trio"): 3 * q * q * (1 - q), ("exhaustion", "trio"): q**3}
    assert found == approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", ["rm4", "exact"])
def test_critical_pairs(method):
    """At these rates a second fault is rare, so first-order flows are good to 1e-5."""
    a, b, detect = 1e-8, 3e-8, 360
    window = T / detect - (1 - exp(-detect * T)) / detect**2
    found = causes_of(
        {
            "a": {"units": 5, "rate": a, "coverage": "vote"},
            "b": {"units": 6, "rate": b, "coverage": "vote"},
        },
        method,
        coverage={"vote": {"detect": detect}},
        critical_pairs=[{"among": "all"}],
    )
    pairs = {name: chance for (kind, name), chance in found.items() if kind == "critical pair"}
    expected = {"a + a": 20 * a * a, "a + b": 60 * a * b, "b + b": 30 * b * b}
    assert pairs == approx(
        {name: flow * window for name, flow in expected.items()}, rel=1e-5, abs=0
    )


def test_the_exact_chain_blames_what_comes_first():
    rate, coverage = 1e-3, 0.99
    stages = {"pair": {"units": 2, "rate": rate, "coverage": coverage}}
    # The second fault exhausts the pair, unless it or the first is uncovered.
    q, first = failed(rate), failed(2 * rate)
    expected = {
        ("exhaustion", "pair"): coverage**2 * q * q,
        ("uncovered fault", "pair"): (1 - coverage) * (first + coverage * q * q),
    }
    assert causes_of(stages, "exact") == approx(expected, rel=1e-6, abs=0)
