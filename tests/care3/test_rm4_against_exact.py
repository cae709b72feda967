"""RM4 and the simulation against the exact chain, with each feature alone and in combination."""

import random

import numpy as np
import pytest

import care3
from tests.care3.random_decks import FEATURES, random_deck

TOGETHER = [
    ("weibull", "dormancy"),
    ("table", "categories"),
    ("transient", "phases"),
    ("transient", "dormancy"),
    ("presets", "intermittent"),
    ("presets", "categories"),
    ("nested", "phases"),
    ("nested", "logic", "measures"),
    ("depends_on", "dormancy", "phases"),
    ("fatal_after", "categories", "groups"),
    ("errors", "intermittent"),
    ("errors", "recovery", "general_b"),
]
CASES = [(feature,) for feature in FEATURES] + TOGETHER


def models(features, mission):
    """The model, and its exact answer."""
    model = care3.build(random_deck(features, "+".join(features), mission))
    return model, care3.solve(model, method="exact")


def assert_not_optimistic(rm4, exact):
    truth = exact.unreliability if exact.lower is None else exact.lower
    assert np.all(rm4.unreliability >= truth * (1 - 2e-6))


@pytest.mark.parametrize("mission", ["brief", "long"])
@pytest.mark.parametrize("features", CASES, ids="+".join)
def test_with_rare_faults_rm4_is_just_above_the_chain(features, mission):
    model, exact = models(features, mission)
    rm4 = care3.solve(model, form="2R" if "categories" in features else "2")
    assert_not_optimistic(rm4, exact)
    # RM4 adds d to the short form's chance, where the process draws them independently.
    slack = 0.1 if "supercritical" in features else 1e-3
    assert rm4.unreliability == pytest.approx(exact.unreliability, rel=slack, abs=0)
    assert rm4.exhaustion == pytest.approx(exact.exhaustion, rel=1e-5, abs=0)
    # It also keeps the unit of a transient that was fatal, and so misses some later exhaustion.
    if "transient" not in features:
        assert rm4.coverage_failure == pytest.approx(exact.coverage_failure, rel=slack, abs=0)
    for name, curve in exact.measures.items():
        assert rm4.measures[name] == pytest.approx(curve, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_with_frequent_faults_every_form_is_still_above_the_chain(seed):
    light = [f for f in FEATURES if f not in ("intermittent", "weibull", "table", "fatal_after")]
    model, exact = models(random.Random(seed).sample(light, 2), "harsh")
    for form in ("1", "2", "2R"):
        assert_not_optimistic(care3.solve(model, form=form), exact)


@pytest.mark.parametrize("features", TOGETHER[::2], ids="+".join)
def test_the_simulation_brackets_the_chain(features):
    model, exact = models(features, "brief")
    simulated = care3.solve(model, method="simulate")
    assert simulated.lower[-1] <= exact.final <= simulated.upper[-1]
