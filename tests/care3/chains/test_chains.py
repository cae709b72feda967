import math

import mpmath
import numpy as np
import pytest

from care3.markov import TooLargeError, long_run, registry
from care3.outcomes import Status
from shared.errors import InputError
from tests.care3.chains.support import (
    bounds,
    detail,
    exact_generator,
    exact_rows,
    explicit,
    loss,
    outcome,
    random_edges,
    solve,
)


def rule(rate, when=True, **changes):
    return {"when": when, "rate": rate, "set": changes}


def pair(fail=1e-3, repair=0.5, **keys):
    rules = [rule(f"up * {fail}", up="up - 1"), rule(repair, "up < 2", up="up + 1")]
    return {"start": {"up": 2}, "fails": "up == 0", "rules": rules, **keys}


def counter(fails, rate=0.1, **keys):
    return {"start": {"n": 0}, "fails": fails, "rules": [rule(rate, n="n + 1")], **keys}


def test_repair_outcomes_and_mean_time():
    result = solve(pair(outcomes={"degraded": "up == 1", "any": "up <= 1"}), 1000)
    exact = exact_rows(3, [(0, 1, 2e-3), (1, 0, 0.5), (1, 2, 1e-3)], 1000)[0]
    assert loss(result) == pytest.approx(exact[2], rel=1e-12)
    assert outcome(result, "degraded") == pytest.approx(exact[1], rel=1e-12)
    assert outcome(result, "any") == pytest.approx(exact[2], rel=1e-12)
    assert detail(result, "mean_time_to_failure")[0][1] == pytest.approx(0.503 / 2e-6, rel=1e-13)
    assert detail(result, "steady_state") is None
    assert result.best is None and not result.recovers


def test_unavailability_and_steady_state():
    result = solve(pair(1e-9, 1e6, absorbing=False), 1e5)
    assert result.recovers
    assert loss(result) == pytest.approx(2e-30, rel=1e-12, abs=0)
    assert detail(result, "steady_state")[0][1:] == ("lost", pytest.approx(2e-30, rel=1e-12, abs=0))
    assert detail(result, "mean_time_to_failure")[0][1] == pytest.approx(5e23, rel=1e-12)


@pytest.mark.parametrize("dense_nodes", [200, 0])
@pytest.mark.parametrize("seed", range(6))
def test_mean_time_to_failure_matches_mpmath(seed, dense_nodes, monkeypatch):
    monkeypatch.setattr(long_run, "_DENSE_NODES", dense_nodes)
    edges = random_edges(np.random.default_rng(seed), 6, decades=(-5, 2))
    with mpmath.workdps(80):
        exact = mpmath.lu_solve(-exact_generator(6, edges)[:5, :5], mpmath.ones(5, 1))[0]
    found = detail(solve(explicit(edges, 5)), "mean_time_to_failure")[0][1]
    assert found == pytest.approx(float(exact), rel=1e-9)


def test_a_chain_that_may_never_fail_has_a_limit_and_no_mean_time():
    chain = explicit([(0, 1, 1.0), (0, 2, 3.0), (2, 3, 1.0), (3, 2, 4.0)], 1)
    result = solve({**chain, "outcomes": {"third": "x == 3"}})
    assert detail(result, "mean_time_to_failure") is None
    limits = {name: value for _, name, value in detail(result, "steady_state")}
    assert limits == pytest.approx({"lost": 0.25, "not lost": 0.75, "third": 0.15})


@pytest.mark.parametrize(
    ("chain", "time", "expected"),
    [
        (counter("n == 0"), 10, 1),
        (counter("n == 1"), 0, 0),
        (counter("n == 1", 0), 10, 0),
        ({"start": {"n": 0}, "fails": "n == 1"}, 10, 0),
        ({**counter("n == 1"), "rules": [rule(1e6, n="n"), rule(1e-19, n=1)]}, 10, 1e-18),
        (counter("n == 1", 1e15), 1e9, 1),
    ],
)
def test_degenerate_chains(chain, time, expected):
    assert loss(solve(chain, time)) == pytest.approx(expected, rel=1e-12, abs=0)


def test_new_values_are_computed_from_the_old_ones():
    chain = {
        "start": {"a": 1, "b": 2},
        "fails": "a == 2 and b == 1",
        "rules": [rule(1, a="b", b="a")],
    }
    assert loss(solve(chain, 1)) == pytest.approx(-math.expm1(-1))


def test_several_starts():
    starts = [{"chance": 0.75}, {"set": {"n": 1}, "chance": 0.25}]
    assert loss(solve(counter("n == 1", starts=starts))) == pytest.approx(1 - 0.75 * math.exp(-1))


def test_starts_between_bounds():
    starts = [{"chance": [0.7, 0.8]}, {"set": {"n": 1}, "chance": [0.2, 0.3]}]
    lower, upper = bounds(solve(counter("n == 1", starts=starts)))
    fails = -math.expm1(-1)
    assert (lower[-1], upper[-1]) == pytest.approx((0.2 + 0.7 * fails, 0.3 + 0.8 * fails))


def test_weibull_units_of_different_shapes():
    rules = [
        {"weibull": {"shape": 0.5, "scale": 1e9}, "factor": "a", "set": {"a": "a - 1"}},
        {"weibull": {"shape": 3, "scale": 1e4}, "factor": "b", "set": {"b": 0}},
    ]
    result = solve({"start": {"a": 2, "b": 1}, "fails": "a + b == 0", "rules": rules})
    assert loss(result) == pytest.approx(
        math.expm1(-1e-4) ** 2 * -math.expm1(-1e-9), rel=1e-7, abs=0
    )


def test_phases_change_rates_and_the_criterion():
    phases = [{"time": 10}, {"time": 5, "set": {"lam": 0.2, "spare": 0}}]
    chain = counter("n > spare", "lam", outcomes={"hit": "n == 1"})
    result = solve(chain, phases=phases, parameters={"lam": 0.1, "spare": 1}, points=3)
    assert result.chance_of_loss()[2:] == pytest.approx([1 - 2 / math.e, 1 - math.exp(-2)])
    final = dict(zip(result.histories, result.probability[:, -1], strict=True))
    assert final[Status(False, "hit"), Status(True, "hit")] == pytest.approx(1 / math.e)
    assert final[Status(True), Status(True)] == pytest.approx(1 - 2 / math.e)
    assert result.probability.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("truncate", ["faults", "probability"])
@pytest.mark.parametrize("seed", range(8))
def test_truncation_holds_the_exact_value_within_rtol(seed, truncate):
    """Independent counters that never close: lost when any of them reaches its limit."""
    random = np.random.default_rng(seed)
    rates, limit = 10 ** random.uniform(-4, -1, 3), int(random.integers(1, 6))
    rules = [rule(float(rate), **{v: f"{v} + 1"}) for v, rate in zip("abc", rates, strict=True)]
    chain = {"start": dict.fromkeys("abc", 0), "fails": f"a >= {limit}", "rules": rules}
    lower, upper = bounds(solve(chain, truncate=truncate, rtol=1e-4))
    times = np.linspace(0, 10, 5)
    exact = [float(mpmath.gammainc(limit, 0, rates[0] * t, regularized=True)) for t in times]
    assert (lower <= exact).all() and (exact <= upper).all()
    assert (upper - lower <= 1e-4 * lower).all()


def test_a_chain_that_never_closes_is_truncated_unasked():
    chain = counter("dead == 1", 1.0)
    chain = {
        **chain,
        "start": {"n": 0, "dead": 0},
        "rules": [*chain["rules"], rule("n * 1e-9", dead=1)],
    }
    lower, upper = bounds(solve(chain))
    exact = -mpmath.expm1(-10 - mpmath.expm1(mpmath.mpf("-1e-8")) * mpmath.mpf(10) ** 9)
    assert (
        lower[-1] <= exact * (1 + 1e-7) and exact * (1 - 1e-7) <= upper[-1] <= lower[-1] * 1.000001
    )


def test_a_refusal_names_the_variable_that_grows():
    rules = [rule(1e3, ticks="ticks + 1"), rule(1e-9, "mode < 2", mode="mode + 1")]
    chain = {"start": {"mode": 0, "ticks": 0}, "fails": "mode == 2", "rules": rules}
    with pytest.raises(TooLargeError, match="more than 200 states: ticks grows most"):
        solve(chain, max_states=200)


def test_past_the_limit_what_bounds_there_are_come_with_a_warning():
    rules = [rule(0.1, **{name: f"{name} + 1"}) for name in "abc"]
    chain = {"start": dict.fromkeys("abc", 0), "fails": "a == 1", "rules": rules}
    result = solve(chain, max_states=70, rtol=1e-12)
    lower, upper = bounds(result)
    assert lower[-1] < -math.expm1(-1) < upper[-1]
    assert "truncated" in result.warnings[0]


@pytest.mark.parametrize("seed", range(25))
def test_trimming_bounds_hold_even_where_the_theorem_does_not(seed):
    random = np.random.default_rng(seed)
    faults = random_edges(random, 7, decades=(-4, -1))
    recoveries = [(k, int(random.integers(7)), 10 ** random.uniform(1.1, 3)) for k in (1, 3, 4)]
    edges = [*faults, *recoveries, (1, 6, 1e-6)]
    result = solve(explicit(edges, 6), trim=True, points=1)
    lower, upper = bounds(result)
    assert lower[-1] <= exact_rows(7, edges, 10)[0, 6] <= upper[-1]


def test_pruned_states_count_in_the_upper_bound_only():
    chain = {**explicit([(0, 1, 0.3), (0, 2, 0.1)], 1), "pruned": "x == 2"}
    result = solve(chain, 1000)
    assert [side[-1] for side in bounds(result)] == pytest.approx([0.75, 1])
    assert "wide" in result.warnings[0]


def test_states_that_share_a_hash_are_told_apart(monkeypatch):
    scattered = registry._scattered
    monkeypatch.setattr(registry, "_scattered", lambda n, seed: scattered(n, seed) * min(seed, 1))
    assert loss(solve(counter("n == 2"))) == pytest.approx(1 - 2 / math.e)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": [rule("1 - n", n="n + 2")]}, "rules[1].rate: this is -1, outside"),
        ({"rules": [rule("1 / n", n=1)]}, "undefined where n = 0"),
        ({"rules": [rule(1, n="n + 0.5")]}, "n would become 0.5"),
        ({"rules": [rule(1, n="n * 1e14 + 20")]}, "past the limit"),
        ({"rules": [rule(1, m=1)]}, "no variable m"),
        ({"rules": [rule("lamb", n=1)]}, "did you mean lam"),
        ({"rules": [{"set": {"n": 1}}]}, "no rate"),
        ({"rules": [{"rate": 1}]}, "changes nothing"),
        ({"rules": [{**rule(1, n=1), "delay": {"mean": 1, "sd": 1}}]}, "not both"),
        ({"rules": [{"rate": "n", "steps": [[0, 1]]}]}, "cannot read the state"),
        ({"rules": [{"hazard": {"table": [[0, 1], [5, 1]]}, "set": {"n": 1}}]}, "table ends"),
        ({"fails": "failed.x > 1"}, "only its own variables"),
        ({"start": {"n": 0, "lam": 1}}, "both a variable of the chain and a parameter"),
        ({"starts": [{"chance": 0.5}]}, "add to 0.5"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError) as caught:
        solve({**counter("n == 9"), **changes}, parameters={"lam": 1})
    assert message in str(caught.value)


def test_an_outcome_beyond_the_truncation_is_not_passed_off_as_impossible():
    result = solve({**counter(None, 1e-3), "outcomes": {"far": "n > 50", "near": "n == 1"}})
    assert outcome(result, "near") == pytest.approx(0.01 * math.exp(-0.01), rel=1e-6)
    assert "before it reached far" in result.warnings[0]
