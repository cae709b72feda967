"""Delays that are not exponential, against closed forms and Laplace transforms."""

import math

import numpy as np
import pytest

import covrge
from tests.covrge.helpers import fault_of, integral, pairs_of, timeline_of, transform
from tests.decks import one_stage, solve

LATENCIES = np.random.default_rng(1).lognormal(-7, 1, 400)


def close(value, rel=2e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_a_fixed_delay_is_one_panel_and_one_mass():
    fault = fault_of({"detect": {"fixed": "10 s"}})
    assert fault.active.edges.tolist() == [0, 10 / 3600]
    assert fault.active.jumps.tolist() == fault.isolated.mass_ages.tolist() == [10 / 3600]
    assert fault.active.total == close(10 / 3600, rel=1e-14)


@pytest.mark.parametrize(
    ("delay", "mean", "square"),
    [
        ({"uniform": [0.01, 0.03]}, 0.02, 0.0013 / 3),
        ({"weibull": {"shape": 0.5, "scale": 0.01}}, 0.02, 24e-4),
        ({"weibull": {"shape": 40, "scale": 2}}, 2 * math.gamma(1.025), 4 * math.gamma(1.05)),
        ({"lognormal": {"median": 1e-9, "sigma": 1}}, 1e-9 * math.exp(0.5), 1e-18 * math.exp(2)),
        ({"measured": [0, 0.5, 0.5, 3]}, 1, 9.5 / 4),
        ({"measured": LATENCIES.tolist()}, LATENCIES.mean(), (LATENCIES**2).mean()),
    ],
)
def test_moments_of_each_distribution(delay, mean, square):
    fault = fault_of({"detect": delay})
    assert fault.active.total == close(mean)
    assert integral(fault.active, lambda age: 2 * age) == close(square)
    assert integral(fault.isolated, lambda age: age) == close(mean)
    assert len(fault.active.coefficients) <= 20


def test_detection_isolation_and_recovery_in_a_row():
    fault = fault_of(
        {
            "detect": {"uniform": [0, 0.02]},
            "isolate": {"fixed": 0.005, "chance": 0.999},
            "recover": {"mean": 1e-6, "chance": "1 - 1e-12"},
        }
    )
    for s in (1, 200, 3000):
        isolating = -math.expm1(-0.02 * s) / (0.02 * s) * math.exp(-0.005 * s)
        recovering = 0.999 * isolating / (1 + 1e-6 * s)
        assert transform(fault.isolated, s) == close(recovering)
        assert transform(fault.failed, s) == close(1e-3 * isolating + 1e-12 * recovering)


@pytest.mark.parametrize(("alpha", "beta"), [(100, 10), (500, 1)])
def test_a_fixed_delay_starts_over_when_the_fault_recurs(alpha, beta):
    delay = 0.01
    fault = fault_of({"detect": {"fixed": delay}, "benign": alpha, "recur": beta})
    for s in (1e-3, 3, 300):
        stay = -math.expm1(-(alpha + s) * delay) / (alpha + s)
        active = stay / (1 - alpha * stay * beta / (beta + s))
        assert transform(fault.active, s) == close(active)
        assert transform(fault.benign[0], s) == close(active * alpha / (beta + s))
    assert fault.error < 1e-8


def test_a_pair_is_exact_while_benign_states_are_memoryless():
    model = {"detect": {"fixed": 0.01}, "benign": 100, "recur": 10}
    (pair,), warnings = pairs_of(model, model)
    unseen = math.exp(-1.1)
    assert pair.fatal.total == close(10 / 110 * (1 - unseen) / (1 - 100 / 110 * (1 - unseen)))
    assert not warnings


def test_a_pair_that_depends_on_the_old_faults_age_counts_as_fatal():
    old = {"detect": 100, "benign": 100, "recur": {"uniform": [0, 0.01]}}
    (pair,), (warning,) = pairs_of(old, {"detect": 100})
    assert (pair.fatal.mass_ages.tolist(), pair.fatal.total) == ([0], 1)
    assert "safe side" in warning


def test_a_transient_that_has_ended_endangers_nothing():
    old = {"vanish": 70, "errors": {"produce": 30, "resolve": {"uniform": [0, 0.01]}}}
    (pair,), warnings = pairs_of(old, {"detect": {"fixed": 0.01}})
    assert pair.fatal.is_zero and not warnings


def test_an_error_is_resolved_on_time_however_the_fault_comes_and_goes():
    errors = {"produce": {"fixed": 0}, "resolve": {"fixed": 0.02}, "caught": 0.75}
    fault = fault_of({"benign": 300, "recur": 100, "errors": errors})
    assert fault.failed.mass_ages.tolist() == [0.02]
    assert fault.failed.total == close(0.25)
    assert fault.active.total == close(0.02 / 4 - 0.75 * math.expm1(-8) / 400)


def test_of_equal_delays_detection_wins():
    fault = fault_of({"detect": {"measured": [1, 2, 3]}, "vanish": {"fixed": 2}})
    assert (fault.isolated.total, fault.vanished.total) == (close(2 / 3), close(1 / 3))


def test_a_misjudged_fault_is_detected_again():
    fault = fault_of({"detect": {"fixed": 0.01}, "judged_permanent": {"active": 0.1}})
    assert fault.active.total == close(0.1)
    once = math.exp(-0.01 * 5)
    assert transform(fault.isolated, 5) == close(0.1 * once / (1 - 0.9 * once))


def test_narrow_humps_far_apart_are_not_lost():
    model = {"detect": 100, "benign": 0.1, "recur": {"lognormal": {"median": 10, "sigma": 0.001}}}
    fault = fault_of(model)
    assert fault.benign[0].total == close(1e-3 * 10 * math.exp(0.001**2 / 2))
    assert fault.active.total == close(0.01)


def test_measured_latencies_race_a_transient_exactly():
    detect = {"measured": LATENCIES.tolist()}
    fault = fault_of({"detect": detect, "vanish": 2000, "recover": {"uniform": [0, 1e-3]}})
    detected = np.exp(-2000 * LATENCIES).mean()
    assert fault.isolated.total == close(detected)
    assert fault.active.total == close((1 - detected) / 2000 + detected * 5e-4)


@pytest.mark.parametrize(("time", "tolerance"), [(10, 1e-6), (3e-3, 1e-3), (3e-4, 1e-3)])
def test_smoothed_latencies_warn_only_where_the_mission_is_as_short(time, tolerance):
    model = {"detect": {"measured": LATENCIES.tolist()}}
    result = solve(one_stage(time, model, units=4, rate=1e-9))
    cut = np.minimum(LATENCIES, time)
    expected = 12e-18 * (cut * time - cut**2 / 2).mean()
    assert result.unreliability[-1] == close(expected, rel=tolerance)
    warnings = covrge.solve_coverage(timeline_of(model, time=time)).warnings
    assert any("smoothed" in warning for warning in warnings) == (time < 1)
