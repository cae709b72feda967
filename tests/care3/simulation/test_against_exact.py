"""The simulation against the exact chain, with which it shares no numerics."""

import numpy as np
import pytest

from shared.errors import UnsupportedError
from tests.decks import one_stage, solve

SLOW = {"detect": 20}
FLAKY = {"detect": 50, "benign": 30, "recur": 2}


def two_stages(x=None, y=None, **tables):
    stage = {"units": 3, "needed": 2, "rate": 1e-3, "coverage": "model"}
    deck = {
        "mission": {"time": 10},
        "stages": {"x": stage | (x or {}), "y": stage | (y or {})},
        "coverage": {"model": SLOW, "flaky": FLAKY},
        "critical_pairs": [{"among": "all", "chance": 0.3}],
    }
    return deck | tables


def phased(deck, **last):
    deck["stages"]["x"] |= {"rate": "lam", "needed": "m"}
    deck["coverage"]["model"] = {"detect": "delta"}
    phases = [{"time": 2, "set": {"lam": 5e-3, "m": 2, "delta": 0.5}}, {"time": 8, **last}]
    parameters = {"lam": 1e-3, "m": 1, "delta": 100}
    return deck | {"mission": {}, "parameters": parameters, "phases": phases}


TABLE = {"table": [[0, 1e-3], [4, 0], [5, 9e-3], [10, 1e-3]]}
OUTCOMES = {"unsafe": "uncovered", "safe": "x", "degraded": "failed.y > 0"}
DECKS = {
    "Weibull with cold spares": one_stage(
        10, SLOW, units=4, needed=2, active=2, dormancy=0, weibull={"shape": 0.6, "scale": 1e5}
    ),
    "a hazard table": one_stage(10, SLOW, units=4, needed=2, hazard=TABLE),
    "transients": one_stage(10, {"detect": 5, "vanish": 50}, units=3, needed=2, rate=1e-2),
    "presets by order": one_stage(10, units=6, rate=1e-3, coverage=[1, 1, 1, 0.9, 1]),
    "an n-point fault": one_stage(
        10, units=6, faults={"a": {"rate": 1e-3}, "b": {"rate": 1e-6, "fatal_after": 2}}
    ),
    "a likely loss": one_stage(100, {"detect": 1}, units=12, rate=1e-2),
    "general b and d": two_stages(
        {"coverage": "flaky", "needed": 1},
        {"needed": 1},
        critical_pairs=[{"latent": "x", "new": "y", "b": "0.4 if failed.y == 0 else 0.1"}],
        supercritical=[{"new": "x", "d": "0.5 * (latent.y >= 1)"}],
    ),
    "depends_on": two_stages(y={"depends_on": "x"}, system={"fails": "y"}),
    "repeated names": two_stages(system={"fails": "(x or y) and (x or failed.y == 3)"}),
    "logic that is not monotone": two_stages(system={"fails": "x and not y"}),
    "logic on latent faults": two_stages(critical_pairs=[], system={"fails": "latent.x >= 2"}),
    "phases": phased(two_stages(), fails="x or failed.y > 2"),
    "a subsystem judged afresh": phased(
        two_stages(
            subsystems={"inner": {"stages": ["x"]}},
            critical_pairs=[{"stages": ["x", "x"]}],
            system={"fails": "inner and y"},
        )
    ),
    "repair": one_stage(100, SLOW, units=3, rate=1e-3, repair=0.2, crews=1),
    "measures": two_stages(measures={"spent": "failed.x + failed.y", "both": "x and y"}),
    "outcomes": two_stages(subsystems={"all": {"stages": ["x", "y"], "outcomes": OUTCOMES}}),
    "restart": two_stages(
        {"rate": 2e-2, "needed": 1, "repair": 1},
        {"needed": 1},
        subsystems={"all": {"stages": ["x", "y"], "absorbing": False, "restart": 0.5}},
    ),
}


@pytest.mark.parametrize("name", DECKS)
def test_the_interval_holds_the_exact_curve(name):
    exact = solve(DECKS[name], method="exact", rtol=1e-4)
    found = solve(DECKS[name], method="simulate", runs=8192)
    assert (found.lower <= exact.unreliability).all()
    assert (exact.unreliability <= found.upper).all()
    assert found.upper[-1] - found.lower[-1] < 0.3 * exact.unreliability[-1]
    assert found.quantity == exact.quantity
    for measure, values in exact.measures.items():
        assert found.measures[measure][-1] == pytest.approx(values[-1], rel=0.1)


def test_a_very_fine_curve():
    deck = DECKS["measures"]
    exact = solve(deck, method="exact", rtol=1e-4, points=4)
    found = solve(deck, method="simulate", points=400, runs=4096)
    assert (found.lower[::100] <= exact.unreliability).all()
    assert (exact.unreliability <= found.upper[::100]).all()
    assert (np.diff(found.unreliability) >= 0).all()


@pytest.mark.parametrize(
    ("deck", "feature"),
    [
        (phased(two_stages(subsystems=DECKS["outcomes"]["subsystems"])), "absorbing outcomes"),
        (phased(two_stages(), fails="latent.x >= 2"), "latent faults in a phased"),
        (two_stages({"repair": 1}, {"depends_on": "x"}), "repair with depends_on"),
        (two_stages({"repair": 1}, measures={"spent": "failed.x"}), "together with measures"),
    ],
)
def test_what_it_cannot_follow_is_refused_by_name(deck, feature):
    with pytest.raises(UnsupportedError, match=feature):
        solve(deck, method="simulate")
