"""Subsystems with outcomes and repair, against chains written by hand."""

import math

import pytest

import care3
from shared.errors import InputError, UnsupportedError
from tests.care3.exact.decks import by_hand, exact
from tests.decks import FIXTURES, solve

LAM, MU, TIME = 0.01, 0.5, 40
OUTCOMES = {"unsafe": "uncovered", "safe": "unit", "degraded": "failed.unit > 0"}
SPARE = {"start": {"up": 1}, "fails": "up == 0", "rules": [{"rate": 0.02, "set": {"up": 0}}]}


def close(value):
    return pytest.approx(value, rel=1e-7, abs=0)


def triplex(repair=None, **subsystem):
    stage = {"units": 3, "needed": 2, "rate": LAM, "coverage": [0.99, 0.9]}
    return {
        "mission": {"time": TIME},
        "stages": {"unit": stage | (repair or {})},
        "subsystems": {"box": {"stages": ["unit"], "outcomes": OUTCOMES, **subsystem}},
    }


def ends(result):
    return {name: curve[-1] for name, curve in result.measures.items()}


FAULTS = {
    (0, 1): 3 * LAM * 0.99,
    (0, "unsafe"): 3 * LAM * 0.01,
    (1, 2): 2 * LAM * 0.9,
    (1, "unsafe"): 2 * LAM * 0.1,
}
THIRD_FAULT = {(2, 3): LAM * 0.9, (2, "unsafe"): LAM * 0.1}


def test_a_subsystem_keeps_the_outcome_in_which_it_was_lost():
    expected, found = by_hand(FAULTS, TIME), solve(triplex())
    assert ends(found) == {
        "box.unsafe": close(expected["unsafe"]),
        "box.safe": close(expected[2]),
        "box.degraded": close(expected[1]),
    }
    assert found.unreliability[-1] == close(expected["unsafe"] + expected[2])


def test_repair_stops_once_an_absorbing_subsystem_is_lost():
    expected = by_hand({**FAULTS, (1, 0): MU}, TIME)
    assert solve(triplex({"repair": MU})).unreliability[-1] == close(
        expected["unsafe"] + expected[2]
    )


@pytest.mark.parametrize(("crews", "busy"), [({}, (1, 2, 3)), ({"crews": 2}, (1, 2, 2))])
def test_only_the_listed_outcomes_absorb(crews, busy):
    repairs = {(failed + 1, failed): MU * count for failed, count in enumerate(busy)}
    expected = by_hand({**FAULTS, **THIRD_FAULT, **repairs}, TIME)
    found = ends(solve(triplex({"repair": MU, **crews}, absorbing=["unsafe"])))
    assert found["box.safe"] == close(expected[2] + expected[3])
    assert found["box.unsafe"] == close(expected["unsafe"])


def test_without_absorption_a_safe_failure_can_turn_unsafe():
    expected = by_hand({**FAULTS, **THIRD_FAULT}, TIME)
    assert ends(solve(triplex(absorbing=False)))["box.unsafe"] == close(expected["unsafe"])


def test_a_restart_clears_a_coverage_failure():
    deck = {
        "mission": {"time": TIME},
        "stages": {"unit": {"units": 1, "rate": LAM, "coverage": 0.8, "repair": MU}},
        "subsystems": {"box": {"stages": ["unit"], "absorbing": False, "restart": 3}},
    }
    covered = {("up", "down"): 0.8 * LAM, ("down", "up"): MU, ("up", "hung down"): 0.2 * LAM}
    hung = {("hung down", "hung up"): MU, ("hung up", "hung down"): LAM}
    restarts = {("hung down", "down"): 3, ("hung up", "up"): 3}
    expected = by_hand(covered | hung | restarts, TIME)
    assert solve(deck).unreliability[-1] == close(1 - expected["up"])


def test_mean_time_to_failure_and_steady_state_follow_their_closed_forms():
    deck = {
        "mission": {"time": TIME},
        "stages": {"unit": {"units": 2, "rate": LAM, "repair": MU}},
        "subsystems": {"box": {"stages": ["unit"], "absorbing": False}},
    }
    details = solve(deck).to_dict()["details"]
    assert details["mean_time_to_failure"][0]["hours"] == close((3 * LAM + MU) / (2 * LAM**2))
    limits = {row["status"]: row["probability"] for row in details["steady_state"]}
    assert limits["lost"] == close((LAM / (LAM + MU)) ** 2)


def test_measures_use_the_joint_distribution_of_outcome_and_loss():
    deck = triplex(outcomes={"worn": "failed.unit == 1"})
    deck["chains"] = {"spare": SPARE}
    deck["measures"] = {"both": "box and box.worn", "risk": "10 * (box.worn and spare) + box"}
    rates = {**FAULTS, (0, "unsafe"): 0, (0, "first"): 3 * LAM * 0.01}
    expected, found = by_hand(rates, TIME), ends(solve(deck))
    worn, lost = expected[1] + expected["first"], 1 - expected[0] - expected[1]
    assert found["both"] == close(expected["first"])
    assert found["risk"] == close(10 * worn * -math.expm1(-0.02 * TIME) + lost)


def test_splitting_a_phase_changes_nothing():
    whole = triplex({"repair": MU})
    phased = {**whole, "mission": {}, "phases": [{"time": 15}, {"time": 25}]}
    assert ends(solve(phased)) == pytest.approx(ends(solve(whole)), rel=1e-7)


def test_a_later_phase_judges_a_subsystem_afresh():
    deck = {
        "parameters": {"least": 2},
        "stages": {"unit": {"units": 2, "needed": "least", "rate": LAM, "coverage": [0.9, 1]}},
        "subsystems": {"box": {"stages": ["unit"], "outcomes": OUTCOMES}},
        "phases": [{"time": 10, "fails": "box.unsafe"}, {"time": 30, "set": {"least": 1}}],
    }
    expected = by_hand({(0, 1): 1.8 * LAM, (0, "unsafe"): 0.2 * LAM, (1, 2): LAM}, 40)
    assert ends(solve(deck))["box.degraded"] == close(expected[1])
    assert solve(deck).unreliability[-1] == close(expected[2] + expected["unsafe"])


def with_spare(fails):
    return {
        "mission": {"time": TIME},
        "stages": {"unit": {"units": 2, "rate": LAM, "repair": MU}},
        "chains": {"spare": SPARE},
        "system": {"fails": fails},
    }


def test_a_repairable_stage_stands_in_series_with_a_chain():
    own = by_hand({(0, 1): 2 * LAM, (1, 0): MU, (1, 2): LAM}, TIME)[2]
    found = solve(with_spare("unit or spare"))
    assert found.unreliability[-1] == close(1 - (1 - own) * math.exp(-0.02 * TIME))


def test_a_repairable_stage_in_parallel_with_a_chain_is_refused():
    with pytest.raises(UnsupportedError, match="repaired or latent units with spare"):
        solve(with_spare("unit and spare"))


def test_outcomes_that_depend_on_a_chain_cannot_absorb():
    deck = triplex(chains=["spare"]) | {"chains": {"spare": SPARE}}
    assert any("not the one it was lost in" in str(warning) for warning in solve(deck).warnings)
    for absorbing in (True, ["unsafe"]):
        deck["subsystems"]["box"]["absorbing"] = absorbing
        with pytest.raises(UnsupportedError, match="cannot absorb.*spare"):
            solve(deck)


def test_outcomes_over_chains_are_exact_where_loss_has_one_outcome():
    outcomes = {"dead": "a and b", "half": "a or b"}
    box = {"chains": ["a", "b"], "fails": "a and b", "outcomes": outcomes, "absorbing": True}
    chains = {"a": SPARE, "b": SPARE}
    found = solve({"mission": {"time": TIME}, "chains": chains, "subsystems": {"box": box}})
    up = math.exp(-0.02 * TIME)
    assert ends(found) == {"box.dead": close((1 - up) ** 2), "box.half": close(2 * up * (1 - up))}
    assert not found.warnings


def test_bounds_on_an_outcome_hold_in_the_logic_above_it():
    deck = triplex() | {"mission": {"time": 0.01}, "system": {"fails": "box.unsafe"}}
    deck["stages"]["unit"] |= {"units": 9, "needed": 1}
    cut = solve(deck, truncate="faults", rtol=0.5)
    assert cut.lower[-1] < solve(deck).final < cut.upper[-1]


def test_logic_that_is_not_monotone_is_judged_at_each_time_unless_it_absorbs():
    stages = {name: {"units": 1, "rate": LAM} for name in "ab"}
    box = {"stages": ["a", "b"], "fails": "a and not b"}
    deck = {"mission": {"time": TIME}, "stages": stages, "subsystems": {"box": box}}
    assert exact(deck).unreliability[-1] == close(-math.expm1(-LAM * TIME) * math.exp(-LAM * TIME))
    box["absorbing"] = True
    assert solve(deck).unreliability[-1] == close(-math.expm1(-2 * LAM * TIME) / 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"absorbing": ["unsave"]}, "did you mean unsafe"), ({"restart": 1}, "cannot restart")],
)
def test_mistakes_in_the_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        solve(triplex(**keys))


def test_phases_need_a_subsystem_that_absorbs():
    deck = triplex({"repair": MU}, absorbing=False) | {"mission": {}, "phases": [{"time": 1}] * 2}
    with pytest.raises(InputError, match="phases"):
        solve(deck)


def test_simplex_safety_follows_its_closed_form():
    found = care3.solve(care3.load(FIXTURES / "simplex-safety.toml"))
    expected = [0.9 + 0.1 * math.exp(-1e-5 * time) for time in found.time]
    assert list(found.measures["safety"]) == pytest.approx(expected, rel=1e-9)
