import math
from pathlib import Path

import numpy as np
import pytest

import carein
from care3.chains import solve_chain
from care3.chains.hierarchy import part_flows
from care3.options import Options
from shared.errors import InputError
from tests.care3.chains.support import exact_rows, explicit, loss, solve

FIXTURES = Path(__file__).parents[3] / "fixtures"


def stand_in(origin="working", to="lost", of="inner"):
    rule = {"effective": {"of": of, "from": origin, "to": to}, "set": {"y": 1}}
    return {"start": {"y": 0}, "fails": "y == 1", "rules": [rule]}


def test_the_higher_level_gives_what_the_whole_model_would():
    timeline = carein.load([FIXTURES / "hierarchy-shared.toml"]).timeline
    result = solve_chain("control", timeline, np.array([0, 1000.0]), Options())
    channels, memories = math.expm1(-6e-5 * 1000) ** 2, math.expm1(-0.1) ** 2
    assert loss(result) == pytest.approx(channels + memories - channels * memories, rel=1e-9)


def test_a_common_mode_rate_keeps_its_digits_where_differences_would_have_none():
    settings = {"memory": 1e-16}
    timeline = carein.load([FIXTURES / "hierarchy-shared.toml"], settings=settings).timeline
    hazard = part_flows("core", timeline, np.array([0, 1000.0]), Options()).hazard("both", "lost")
    assert hazard.rate(np.array([500.0]))[0] == pytest.approx(2e-32 * 500, rel=1e-9, abs=0)


def test_a_stiff_source_with_repair():
    edges = [(0, 1, 1e-6), (1, 0, 1e5), (1, 2, 1e-6), (2, 1, 1.0), (2, 3, 1e-6)]
    result = solve(stand_in(), 1e4, others={"inner": explicit(edges, 3)})
    assert loss(result) == pytest.approx(exact_rows(4, edges, 1e4)[0, 3], rel=1e-7, abs=0)


def test_a_singular_weibull_source():
    rule = {"weibull": {"shape": 0.5, "scale": 1000}, "set": {"x": 1}}
    result = solve(stand_in(), others={"inner": {"start": {"x": 0}, "fails": "x", "rules": [rule]}})
    assert loss(result) == pytest.approx(-math.expm1(-0.1), rel=1e-7)


def test_a_source_whose_rates_change_with_the_phase():
    phases = [{"time": 3}, {"time": 2, "set": {"lam": 0.5}}]
    inner = explicit([(0, 1, "lam"), (1, 2, "lam")], 2)
    result = solve(stand_in(), phases=phases, parameters={"lam": 1 / 3}, others={"inner": inner})
    assert loss(result) == pytest.approx(1 - 3 * math.exp(-2), rel=1e-8)


def test_a_subsystem_of_stages_as_the_source():
    deck = {
        "mission": {"time": 10},
        "stages": {"cpu": {"units": 3, "needed": 2, "rate": 1e-6}},
        "subsystems": {"inner": {"stages": ["cpu"]}},
        "chains": {"outer": stand_in()},
    }
    timeline = carein.build(deck).timeline
    assert timeline.model.members_of(None) == ("outer",)
    failed = -math.expm1(-1e-5)
    result = solve_chain("outer", timeline, np.array([0, 10.0]), Options())
    assert loss(result) == pytest.approx(3 * failed**2 - 2 * failed**3, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (stand_in(of="iner"), "did you mean inner"),
        (stand_in(origin="degraded"), "has no outcome degraded"),
        (stand_in(of="c"), "from one another"),
    ],
)
def test_mistakes_are_named(chain, message):
    with pytest.raises(InputError, match=message):
        solve(chain, others={"inner": explicit([(0, 1, 1.0)], 1)})


def test_logic_may_not_read_a_source():
    chains = {"inner": explicit([(0, 1, 1.0)], 1), "outer": stand_in()}
    deck = {"mission": {"time": 1}, "chains": chains, "system": {"fails": "inner and outer"}}
    with pytest.raises(InputError, match="stands in for it"):
        carein.build(deck)


def test_a_loss_within_a_working_outcome_counts_as_lost():
    inner = {**explicit([(0, 1, 0.1)], 1), "outcomes": {"any": "x >= 0"}}
    result = solve(stand_in(origin="any"), others={"inner": inner})
    assert loss(result) == pytest.approx(1 - 1 / math.e)
    assert not result.warnings


def test_a_forgotten_way_out_and_an_idle_rule_earn_warnings():
    inner = {**explicit([(0, 1, 0.1)], 1), "outcomes": {"unsafe": "x == 1"}}
    forgotten, idle = solve(stand_in(), others={"inner": inner}).warnings
    assert "from working to unsafe, but" in forgotten and "never passes" in idle
