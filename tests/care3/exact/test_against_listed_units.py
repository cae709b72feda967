"""The counted chain against one that lists every unit, with rates at which everything happens."""

import pytest

from tests.care3.exact import listed_units
from tests.care3.exact.decks import exact

MODELS = {
    "permanent": {"detect": 2},
    "intermittent": {"detect": 1.5, "benign": 4, "recur": 0.7},
    "transient": {"detect": 1, "vanish": 2},
    "flicker": {"detect": 0.8, "benign": 2, "recur": 1, "vanish": 0.6},
    "phased": {"detect": "delta", "benign": 1, "recur": 2},
}


def stage(units, needed, coverage, rate=0.2, **more):
    return {"units": units, "needed": needed, "rate": rate, "coverage": coverage, **more}


def pair(first, second, **more):
    return {"stages": [first, second], **more}


TWO_KINDS = {
    "units": 3,
    "faults": {
        "soft": {"rate": 0.3, "coverage": "transient"},
        "hard": {"rate": 0.1, "coverage": "intermittent", "fatal_after": 2},
    },
}
CASES = {
    "remembered chance pairs": {
        "stages": {"a": stage(4, 1, "intermittent")},
        "critical_pairs": [pair("a", "a", chance=0.4)],
    },
    "voting groups": {
        "stages": {"a": stage(4, 1, "intermittent")},
        "critical_pairs": [pair("a", "a", group_size=3)],
    },
    "general b and d": {
        "stages": {"a": stage(3, 1, "intermittent"), "b": stage(1, 1, "intermittent")},
        "system": {"fails": "a and b"},
        "critical_pairs": [
            {"latent": "a", "new": "a", "b": "0.2 * latent.a"},
            {"latent": "b", "new": "a", "b": "0.3 / (1 + failed.a)"},
            {"latent": "a", "new": "b", "b": 0.5},
        ],
        "supercritical": [{"new": "a", "d": "0.01 + 0.1 * latent.b"}],
    },
    "general and short rules together": {
        "stages": {"a": stage(2, 1, "intermittent"), "b": stage(2, 1, "intermittent")},
        "system": {"fails": "a and b"},
        "critical_pairs": [{"latent": "a", "new": "a", "b": 0.6}, pair("a", "b", chance=0.3)],
        "supercritical": [{"new": "a", "d": 0.1}],
    },
    "presets with latent faults": {
        "stages": {
            "a": stage(2, 1, "intermittent"),
            "b": stage(3, 1, [0.99, "0.9 - 0.1 * failed.a"]),
        },
        "critical_pairs": [pair("a", "b", chance=0.7)],
    },
    "categories and fatal_after": {
        "stages": {"a": TWO_KINDS},
        "critical_pairs": [pair("a.hard", "a.soft"), pair("a.soft", "a.soft", chance=0.5)],
        "measures": {"hard": "failed.a.hard", "waiting": "latent.a", "both": "a and uncovered"},
    },
    "Weibull with dormancy": {
        "stages": {
            "a": {
                "units": 4,
                "needed": 2,
                "active": 2,
                "dormancy": 0.3,
                "weibull": {"shape": 2, "scale": 3},
                "coverage": "permanent",
            }
        },
        "critical_pairs": [pair("a", "a")],
    },
    "transients with phases": {
        "parameters": {"lam": 0.2, "least": 1},
        "stages": {"a": stage(3, "least", "flicker", "lam", active=2, dormancy=0)},
        "critical_pairs": [pair("a", "a", chance=0.8)],
        "phases": [{"time": 1, "set": {"least": 3}}, {"time": 0.5, "set": {"lam": 1}}],
    },
    "a latent fault keeps its model": {
        "parameters": {"delta": 0.2},
        "stages": {"a": stage(2, 1, "phased"), "b": stage(1, 1, "permanent")},
        "critical_pairs": [pair("a", "a"), pair("a", "b")],
        "phases": [
            {"time": 1, "fails": "a and b"},
            {"time": 1, "set": {"delta": 9}, "fails": "b"},
            {"time": 0.3, "fails": "a"},
        ],
        "measures": {"waiting": "latent.a"},
    },
    "two stages that depend on a third": {
        "stages": {
            "a": stage(3, 1, 0.95),
            "b": stage(3, 2, 1, 0.1, depends_on="a"),
            "c": stage(3, 1, 1, 0.3, depends_on="a"),
        },
        "system": {"fails": "b and c"},
    },
    "dependence with transients": {
        "stages": {"a": stage(2, 1, "transient"), "b": stage(2, 1, "transient", depends_on="a")},
        "critical_pairs": [pair("a", "b", chance=0.5)],
    },
    "dependence with repair": {
        "stages": {
            "a": stage(3, 1, 0.99, repair=1, crews=1),
            "b": stage(3, 1, 1, depends_on="a", repair=2),
        },
        "measures": {"down": "b"},
    },
    "repair of categories with latent faults": {
        "stages": {"a": {**TWO_KINDS, "repair": 1.5, "crews": 1}},
        "critical_pairs": [pair("a", "a", chance=0.5)],
        "measures": {"hard": "failed.a.hard"},
    },
    "logic on latent counts": {
        "stages": {"a": stage(3, 1, "permanent"), "b": stage(1, 1, "transient")},
        "system": {"fails": "latent.a + latent.b >= 2 or a"},
    },
}


@pytest.mark.parametrize("name", CASES)
def test_the_counted_chain_agrees_with_listed_units(name):
    deck = {"parameters": {"delta": 1}, "coverage": MODELS, **CASES[name]}
    deck["parameters"] = {"delta": 1, **deck["parameters"]}
    if "phases" not in deck:
        deck["mission"] = {"time": 2}
    expected, found = listed_units.solve(deck), exact(deck, rtol=1e-9)
    assert found.unreliability[-1] == pytest.approx(expected.unreliability, rel=1e-8)
    for measure, value in expected.measures.items():
        assert found.measures[measure][-1] == pytest.approx(value, rel=1e-8)
    if "repair" in name or "latent counts" in name:
        assert found.exhaustion is None
    else:
        assert found.exhaustion[-1] == pytest.approx(expected.exhaustion, rel=1e-8)
    assert sum(cause.probability for cause in found.causes) == pytest.approx(expected.unreliability)
