"""The simulation against published values and closed forms."""

import math

import numpy as np
import pytest

import care3
from shared.errors import AccuracyError, InputError
from tests.decks import FIXTURES, all_coupled, one_stage, solve


def simulate(deck, **options):
    return solve(deck, method="simulate", **options)


def assert_brackets(result, value, width=0.1):
    assert result.lower[-1] <= value <= result.upper[-1]
    assert result.upper[-1] - result.lower[-1] < width * value


def test_six_intermittent_units():
    model = {"detect": 100, "benign": 1000, "recur": 1}
    result = simulate(one_stage(10, model, units=6, needed=2, rate=1e-4))
    assert_brackets(result, 6.1180507e-8)
    assert result.confidence == 0.99 and not result.warnings


@pytest.mark.parametrize(
    ("name", "value"),
    [("quadruplex", 4.3233366e-9), ("sift", 2.502703e-8), ("ftmp", 4.44133e-9 + 7.079169e-12)],
)
def test_published_systems(name, value):
    assert_brackets(care3.solve(FIXTURES / f"{name}.toml", method="simulate"), value)


def test_forty_coupled_stages():
    assert_brackets(simulate(all_coupled(40)), 1.5916971e-6)


def test_exhaustion_by_eight_faults_over_the_whole_curve():
    result = simulate(one_stage(1, units=8, rate=1e-5))
    curve = (-np.expm1(-1e-5 * result.time)) ** 8
    assert_brackets(result, curve[-1])
    assert (result.lower <= curve).all() and (curve <= result.upper).all()


def test_pairs_within_a_second_and_exhaustion_together():
    result = simulate(one_stage(1000, {"detect": {"fixed": "1 s"}}, units=4, rate=1e-7))
    pairs, exhaustion = 12e-14 * 1000 / 3600, 1e-16
    assert_brackets(result, pairs + exhaustion)
    result = simulate(one_stage(1000, {"detect": {"fixed": "1 s"}}, units=4, needed=2, rate=1e-9))
    pairs, exhaustion = 12e-18 * 1000 / 3600, 4e-18
    assert_brackets(result, pairs + exhaustion)
    shares = {cause.kind: cause.probability for cause in result.causes}
    assert shares == pytest.approx({"critical pair": pairs, "exhaustion": exhaustion}, 0.1, 0)


def test_a_weibull_hazard_with_a_microsecond_delay_over_twenty_years():
    time, delay, weibull = 20 * 8766, 1e-6 / 3600, {"shape": 2, "scale": 1e9}
    deck = one_stage(time, {"detect": {"fixed": delay}}, units=9, weibull=weibull)
    assert_brackets(simulate(deck), 72 * delay * 4 * time**3 / 3e36)


@pytest.mark.parametrize(
    ("model", "exposed"),
    [
        ({"detect": {"lognormal": {"median": 1e-5, "sigma": 2.5}}}, 1e-5 * math.exp(2.5**2 / 2)),
        ({"detect": {"measured": [1e-4] * 29 + [0.1]}}, (29e-4 + 0.1) / 30),
        ({"detect": {"uniform": [0, 0.02]}, "judged_permanent": {"active": 0.5}}, 0.02),
        ({"detectors": {"a": {"mean": 1e-5, "chance": 0.9999}, "b": {"fixed": 1}}}, 1.09999e-4),
        # Each benign spell ends while a new fault is active, if that came just before its end.
        ({"detect": 100, "benign": 1, "recur": {"fixed": 50}}, 0.01 + 0.01 / 101),
    ],
)
def test_rare_long_latencies(model, exposed):
    assert_brackets(simulate(one_stage(1e5, model, units=9, rate=1e-10)), 72e-15 * exposed)


def test_a_rare_failure_of_isolation():
    model = {"detect": {"fixed": 1e-3}, "isolate": {"fixed": 1e-3, "chance": "1 - 1e-11"}}
    assert_brackets(simulate(one_stage(100, model, units=9, rate=1e-10)), 9e-19 + 72e-18 * 2e-3)


def test_an_error_is_resolved_on_time_however_the_fault_comes_and_goes():
    errors = {"produce": {"fixed": 0}, "resolve": {"fixed": 0.6}, "caught": 0}
    deck = one_stage(1, {"benign": 10, "recur": 10, "errors": errors}, units=9, rate=1e-9)
    assert_brackets(simulate(deck, runs=4096), 9e-9 * 0.4, width=0.2)


def test_intervals_hold_the_truth_over_many_seeds():
    deck = one_stage(10, {"detect": 3600}, units=4, needed=2, rate=1e-4)
    results = [simulate(deck, seed=seed, runs=1024) for seed in range(20)]
    assert all(result.lower[-1] <= 4.3233366e-9 <= result.upper[-1] for result in results)
    ratios = np.array([result.unreliability[-1] for result in results]) / 4.3233366e-9
    assert abs(ratios.mean() - 1) < 3 * ratios.std() / math.sqrt(len(ratios))


def test_a_hazard_too_steep_for_floating_point():
    result = simulate(one_stage(100, units=3, weibull={"shape": 400, "scale": 10}), runs=2048)
    assert result.lower[1] <= (1 - 1 / math.e) ** 3 <= result.upper[1] < 0.3
    assert result.lower[-1] > 0.9


def test_a_fault_that_flickers_a_million_times_is_refused():
    deck = one_stage(10, {"detect": 1, "benign": 1e6, "recur": 1e6}, units=4, rate=1e-4)
    with pytest.raises(AccuracyError, match="changes state about 2e"):
        simulate(deck)


def test_a_seed_settles_the_answer():
    deck = one_stage(10, units=3, rate=1e-3)
    first, again, other = (simulate(deck, seed=s, runs=256).unreliability[-1] for s in (1, 1, 2))
    assert first == again != other


def test_too_few_runs_are_said_to_be_so():
    result = simulate(one_stage(1, units=8, rate=1e-5), runs=64)
    assert result.lower[-1] <= 1e-40 <= result.upper[-1]
    assert any("runs" in warning for warning in result.warnings)


@pytest.mark.parametrize(("time", "rate"), [(0, 1e-3), (10, 0)])
def test_nothing_can_happen(time, rate):
    result = simulate(one_stage(time, {"detect": 1}, units=3, rate=rate))
    assert result.upper[-1] == 0 and not any("runs" in warning for warning in result.warnings)


def test_a_loss_never_seen_is_not_called_impossible():
    deck = one_stage(10, units=3, rate=1e-3) | {"system": {"fails": "failed.x > 3"}}
    result = simulate(deck)
    assert result.unreliability[-1] == 0 < result.upper[-1]
    assert any("never saw" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("b", "message"), [("latent.x", "add up to 2"), ("0.1 / (2 - latent.x)", "undefined")]
)
def test_a_rule_that_is_no_chance_in_a_state_that_occurs(b, message):
    deck = one_stage(10, {"detect": 1, "benign": 5, "recur": 1}, units=5, rate=1e-2)
    deck["critical_pairs"] = [{"latent": "x", "new": "x", "b": b}]
    with pytest.raises(InputError, match=message):
        simulate(deck)
