"""Models whose delays are all exponential, against mpmath and closed forms."""

import mpmath as mp
import numpy as np
import pytest

from tests.covrge.helpers import fault_of, integral, pairs_of


def close(value, rel=2e-11):
    return pytest.approx(float(value), rel=rel, abs=0)


def occupancy(generator, until):
    """The time spent in each state by `until`, starting in the first."""
    size = len(generator)
    with mp.workdps(60):
        block = mp.zeros(2 * size)
        for row in range(size):
            block[row, size + row] = 1
            for column in range(size):
                block[row, column] = sum(
                    map(mp.mpf, np.atleast_1d(generator[row][column]).tolist())
                )
        return list(mp.expm(block * until)[0, size:])


@pytest.mark.parametrize("rate", [1e-6, 1, 3600, 1e10])
def test_plain_detection_takes_few_panels(rate):
    fault = fault_of({"detect": rate})
    assert len(fault.active.coefficients) <= 6
    assert not (fault.benign or fault.transient) and fault.failed.is_zero
    for until in (1e-3 / rate, 1 / rate, 5.5 / rate, 100 / rate):
        assert integral(fault.active, until=until) == close(-np.expm1(-rate * until) / rate)


@pytest.mark.parametrize(
    ("alpha", "beta", "delta"),
    [(1000, 1, 100), (10, 1000, 360), (1e10, 1e10, 1e-6), (1e3, 1e-6, 1e10), (1e-6, 1e-6, 1)],
)
def test_intermittent_fault_and_its_pair(alpha, beta, delta):
    model = {"detect": delta, "benign": alpha, "recur": beta}
    fault, ((pair,), warnings) = fault_of(model), pairs_of(model, model)
    single = [[(-alpha, -delta), alpha], [beta, -beta]]
    double = [[(-alpha, -beta, -delta), alpha], [2 * beta, -2 * beta]]
    for until in (1 / 3600, 10, 1e5):
        active, benign = occupancy(single, until)
        assert integral(fault.active, until=until) == close(active)
        assert integral(fault.benign[0], until=until) == close(benign)
        assert integral(fault.isolated, until=until) == close(delta * active)
        one_active, neither = occupancy(double, until)
        assert integral(pair.persists, until=until) == close(one_active + neither)
        assert integral(pair.fatal, until=until) == close(beta * one_active)
    assert len(fault.active.coefficients) <= 12
    assert max(fault.error, pair.error) < 1e-10
    assert not warnings


def test_each_fault_of_a_pair_keeps_its_own_rates():
    old, new = {"detect": 50, "benign": 7, "recur": 2}, {"detect": 300, "benign": 40, "recur": 9}
    (pair,), _ = pairs_of(old, new)
    # Benign and active; both benign; active and benign.
    generator = np.array([[-342, 40, 0], [9, -11, 2], [0, 7, -66]])
    time_in = np.linalg.solve(-generator.T, [1, 0, 0])
    assert pair.persists.total == close(time_in.sum())
    assert pair.fatal.total == close(time_in @ [2, 0, 9])


def test_a_tiny_failed_share_keeps_its_digits():
    fault = fault_of({"detect": 3600, "isolate": {"mean": "1 s", "chance": "1 - 1e-25"}})
    assert fault.failed.total == close(1e-25)
    assert integral(fault.failed, until=1 / 3600) == close(1e-25 * (1 - 2 / np.e))


def test_a_slow_rise_serves_a_short_mission():
    fault = fault_of({"errors": {"produce": 1e-3, "resolve": 1e-3, "caught": 0}})
    x = mp.mpf(1e-3) / 3600
    assert integral(fault.failed, until=1 / 3600) == close(mp.gammainc(2, 0, x), rel=1e-9)


def test_the_namelist_fault_model():
    alpha, beta, delta, rho, epsilon, caught, pa, pb = 20, 3, 100, 50, 400, 0.99, 0.9, 0.2
    fault = fault_of(
        {
            "detect": delta,
            "benign": alpha,
            "recur": beta,
            "errors": {"produce": rho, "resolve": epsilon, "caught": caught},
            "judged_permanent": {"active": pa, "benign": pb},
        }
    )
    found = epsilon * caught
    generator = np.array(
        [
            [-alpha - rho - delta * pa, alpha, rho, 0],
            [beta, -beta, 0, 0],
            [found * (1 - pa), 0, -alpha - epsilon, alpha],
            [0, found * (1 - pb), beta, -beta - epsilon],
        ]
    )
    time_in = np.linalg.solve(-generator.T, [1, 0, 0, 0])
    assert fault.active.total == close(time_in[0] + time_in[2])
    assert [curve.total for curve in fault.benign] == [close(time_in[1]), close(time_in[3])]
    assert fault.failed.total == close(epsilon * (1 - caught) * time_in[2:].sum())


def test_an_error_outlives_its_transient():
    errors = {"produce": 30, "resolve": 200, "caught": 0.9}
    fault = fault_of({"vanish": 70, "errors": errors, "judged_permanent": {"benign": 0}})
    assert fault.transient
    assert fault.failed.total == close(0.3 * 0.1)
    assert fault.isolated.total == close(0.3 * 200 / 270 * 0.9)
    assert fault.vanished.total == close(0.7 + 0.3 * 70 / 270 * 0.9)


def test_a_fault_that_no_detector_sees():
    detectors = {"a": {"rate": 10, "chance": 0.9}, "b": {"rate": 40, "chance": 0.5}}
    fatal = fault_of({"detectors": detectors})
    assert fatal.active.total == close(0.45 / 50 + 0.45 / 10 + 0.05 / 40)
    assert (fatal.failed.mass_ages.tolist(), fatal.failed.total) == ([0], close(0.05))
    latent = fault_of({"detectors": detectors, "missed": "latent"})
    assert latent.failed.is_zero
    assert latent.active(np.array([1e9]))[0] == close(0.05)


def test_a_long_chain_of_ones_own():
    names = [f"s{index}" for index in range(31)]
    steps = [{"from": names[i], "to": names[i + 1], "rate": 100} for i in range(30)]
    states = dict.fromkeys(names, "active") | {"s30": "isolated"}
    fault = fault_of({"start": "s0", "states": states, "transitions": steps})
    assert fault.active.total == close(0.3)
    assert integral(fault.isolated, until=0.25) == close(mp.gammainc(30, 0, 25, regularized=True))


@pytest.mark.parametrize("model", [{}, {"detect": 0}, {"detect": {"rate": 0}}])
def test_a_fault_that_is_never_detected(model):
    fault = fault_of(model)
    assert integral(fault.active, until=1e9) == close(1e9)
    assert fault.isolated.is_zero


@pytest.mark.parametrize("delay", [{"fixed": 0}, {"mean": 0}, {"uniform": [0, 0]}])
def test_detection_in_no_time(delay):
    fault = fault_of({"detect": delay, "benign": 5, "recur": 5})
    assert fault.active.is_zero and not fault.benign
    assert (fault.isolated.mass_ages.tolist(), fault.isolated.total) == ([0], 1)
    (pair,), _ = pairs_of({"detect": 1, "benign": 1, "recur": 1}, {"detect": delay})
    assert pair.persists.is_zero and pair.fatal.is_zero
