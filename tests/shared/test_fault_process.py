"""Coverage models: their mistakes, their distributions, and the process that they compile to."""

import numpy as np
import pytest
from scipy import stats

import care3
from shared.binding import bind
from shared.distributions import Discrete, Lognormal, Uniform, Weibull
from shared.errors import InputError
from shared.fault_process import FAILED, ISOLATED, fault_process
from tests.decks import one_stage

OWN = {
    "start": "a",
    "states": {"a": "active", "b": "benign", "out": "isolated"},
    "transitions": [{"from": "a", "to": "out", "rate": 1}],
}


def process_of(model):
    timeline = bind(care3.build(one_stage(10, model, units=3, rate=1e-4)))
    return fault_process(timeline.model.coverage["model"])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Uniform(1, 3), stats.uniform(1, 2)),
        (Weibull(0.6, 2), stats.weibull_min(0.6, scale=2)),
        (Lognormal(2, 1.5), stats.lognorm(1.5, scale=2)),
    ],
)
def test_distributions_agree_with_scipy(ours, theirs):
    ages, chances = np.array([0.01, 1.5, 2.9, 400]), np.array([1e-12, 0.3, 0.999])
    assert ours.survival(ages) == pytest.approx(theirs.sf(ages), rel=1e-12, abs=0)
    assert ours.density(ages) == pytest.approx(theirs.pdf(ages), rel=1e-12, abs=0)
    assert ours.outlasted(chances) == pytest.approx(theirs.isf(chances), rel=1e-12)


def test_measured_latencies_are_equally_likely():
    drawn = Discrete((1.0, 2.0, 2.0, 7.0)).outlasted(np.arange(1, 101) / 100)
    assert np.unique(drawn, return_counts=True)[1].tolist() == [25, 50, 25]


def test_the_three_state_model_is_a_plain_rate_matrix():
    process = process_of({"detect": 100, "benign": 10, "recur": {"mean": 0.5}, "vanish": 7})
    assert process.is_markov and process.transient
    assert process.active.tolist() == [True, False]
    assert process.rates.tolist() == [[0, 10, 100, 0, 7], [2, 0, 0, 0, 0]]


def test_a_rate_of_zero_adds_nothing():
    process = process_of({"detect": 5, "benign": 0, "recur": 3, "vanish": 0})
    assert process.size == 1 and not process.transient


def test_steps_that_take_no_time_are_bypassed():
    model = {"detect": {"fixed": 0}, "judged_permanent": {"active": 0.5}}
    process = process_of(model | {"isolate": {"chance": 0.999999999}})
    assert process.size == 0
    assert process.start[[ISOLATED, FAILED]].tolist() == [0.999999999, 1e-9]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"detect": {}}, "no delay is given"),
        ({"detect": {"mean": 1, "fixed": 1}}, "not both"),
        ({"detect": {"uniform": [2, 1]}}, "shortest delay must come first"),
        ({"detect": {"measured": []}}, "empty"),
        ({"detect": {"mean": 1e-200}}, "0 or at least"),
        ({"detect": {"weibull": {"shape": 0.01, "scale": 1}}}, "at least 0.1"),
        ({"detect": 1, "detectors": {"a": {"rate": 1}}}, "not both"),
        ({"detect": 1, "missed": "latent"}, "missed needs detectors"),
        ({"detect": {"fixed": 0}, "judged_permanent": {"active": 0}}, "for ever"),
        ({"detectors": {f"d{i}": {"rate": 1, "chance": 0.5} for i in range(9)}}, "at most 8"),
        (
            {"benign": {"fixed": 1}, "errors": {"produce": 1, "resolve": {"fixed": 1}}},
            "resolve is not exponential",
        ),
        (OWN | {"detect": 1}, "as a transition"),
        (OWN | {"start": "b"}, "cannot start in b"),
        (OWN | {"transitions": [{"from": "out", "to": "a", "rate": 1}]}, "cannot leave out"),
        (OWN | {"transitions": [{"from": "a", "to": "ot", "rate": 1}]}, "did you mean out"),
        (OWN | {"transitions": [{"from": "a", "to": {"out": 0.9}, "rate": 1}]}, "add up to 0.9"),
        ({"states": OWN["states"]}, "start is missing"),
    ],
)
def test_mistakes_are_named(model, message):
    with pytest.raises(InputError, match=message):
        process_of(model)
