"""Hazards, dormancy, transients, modes, phases and n-point failures, against small chains."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import care3
from tests.decks import one_stage, solve

LOST = "lost"


def chain_loss(start, *phases):
    """Integrate a chain. A phase is (end, moves, is_lost); moves(state, t) gives (next, rate)."""
    states = [LOST, start]
    for state in states:
        for end, moves, _ in phases if state != LOST else ():
            states += [s for s in dict(moves(state, end)) if s not in states]
    index = {state: position for position, state in enumerate(states)}
    chances, clock = np.eye(len(states))[1], 0.0
    for end, moves, is_lost in phases:
        lost = np.array([state == LOST or is_lost(state) for state in states])

        def slope(time, now, moves=moves, lost=lost):
            change = np.zeros(len(now))
            for position in np.flatnonzero(~lost):
                for target, rate in moves(states[position], time):
                    change[position] -= rate * now[position]
                    change[index[target]] += rate * now[position]
            return change

        chances = solve_ivp(slope, (clock, end), chances, "LSODA", rtol=1e-10, atol=1e-22).y[:, -1]
        chances, clock = np.r_[chances[lost].sum(), (chances * ~lost)[1:]], end
    return chances[0]


def spares(units, hazard, detect=None, active=None, dormancy=1):
    """States are (failed, whether one is latent); a fault beside a latent one is fatal."""

    def moves(state, time):
        failed, latent = state
        in_use = min(active or units, units - failed)
        rate = hazard(time) * (in_use + dormancy * (units - failed - in_use))
        if failed < units:
            yield (LOST if latent else (failed + 1, detect is not None)), rate
        if latent:
            yield (failed, False), detect

    return moves


def close_above(value, expected, slack):
    """RM4 errs upward, by about the chance of a further latent fault or coverage failure."""
    return expected * (1 - 1e-6) <= value <= expected * (1 + slack)


@pytest.mark.parametrize("shape", [0.05, 0.5, 0.99, 1, 1.5, 3.7, 40])
@pytest.mark.parametrize("scale", [8, 5e4])
def test_weibull_of_any_shape(shape, scale):
    result = solve(one_stage(10, units=2, weibull={"shape": shape, "scale": scale}))
    expected = np.expm1(-((result.time / scale) ** shape)) ** 2
    assert result.unreliability == pytest.approx(expected, rel=1e-6, abs=1e-280)


@pytest.mark.parametrize(
    ("interpolation", "hazard"), [("linear", 0.04 + 0.135), ("step", 0.06 + 0.06)]
)
def test_tabulated_hazard(interpolation, hazard):
    table = {"table": [[0, 0.015], [4, 0.005], [10, 0.04]], "interpolation": interpolation}
    if interpolation == "step":
        table["table"][1][1] = 0.01
    result = solve(one_stage(10, units=2, hazard=table))
    assert result.final == pytest.approx(math.expm1(-hazard) ** 2, rel=1e-9)


def test_a_table_is_never_extrapolated():
    with pytest.raises(care3.InputError, match="table ends"):
        solve(one_stage(11, units=2, hazard={"table": [[0, 0.01], [10, 0.02]]}))


def test_cold_spares_are_an_erlang_distribution():
    result = solve(one_stage(10, units=3, active=1, dormancy=0, rate=0.1))
    assert result.final == pytest.approx(1 - 2.5 / math.e, rel=1e-9)


@pytest.mark.parametrize("dormancy", [0, 0.3, 1])
@pytest.mark.parametrize("algorithm", ["factored", "recursion"])
def test_weibull_with_dormancy_and_latent_faults(dormancy, algorithm):
    weibull = {"shape": 2, "scale": 20}
    stage = {"units": 7, "needed": 2, "active": 2, "dormancy": dormancy, "weibull": weibull}
    moves = spares(7, lambda t: t / 200, 1e4, 2, dormancy)
    expected = chain_loss((0, False), (10, moves, lambda state: state[0] > 5))
    result = solve(one_stage(10, {"detect": 1e4}, **stage), algorithm=algorithm)
    assert close_above(result.final, expected, 5e-5)


def transient_moves(units, rate, detect, vanish, critical):
    """States are (failed, transients)."""

    def moves(state, _):
        failed, lasting = state
        if failed + lasting < units:
            fatal = critical and lasting
            yield (LOST if fatal else (failed, lasting + 1)), (units - failed - lasting) * rate
        if lasting:
            yield (failed, lasting - 1), lasting * vanish
            yield (failed + 1, lasting - 1), lasting * detect

    return moves


def test_slow_transients_cost_units_exactly():
    deck = one_stage(10, {"detect": 0.3, "vanish": 0.8}, units=3, needed=2, rate=0.2)
    del deck["critical_pairs"]
    expected = chain_loss(
        (0, 0), (10, transient_moves(3, 0.2, 0.3, 0.8, False), lambda s: s[0] > 1)
    )
    assert solve(deck).final == pytest.approx(expected, rel=1e-7)


def test_transients_with_phases():
    deck = one_stage(None, {"detect": 50, "vanish": 950}, units=5, needed="m", rate="lam")
    deck["parameters"] = {"lam": 1e-3, "m": 2}
    deck["phases"] = [{"time": 2, "set": {"lam": 1e-2, "m": 3}}, {"time": 8}]
    expected = chain_loss(
        (0, 0),
        (2, transient_moves(5, 1e-2, 50, 950, True), lambda state: state[0] > 2),
        (10, transient_moves(5, 1e-3, 50, 950, True), lambda state: state[0] > 3),
    )
    assert close_above(solve(deck).final, expected, 1e-4)


def test_presets_by_order_are_exact():
    covered = [0.9, 0.7, 0.5]

    def moves(failed, _):
        if failed < 5:
            chance = covered[min(failed, 2)]
            yield from (
                (failed + 1, (5 - failed) * 0.1 * chance),
                (LOST, (5 - failed) * 0.1 * (1 - chance)),
            )

    result = solve(one_stage(10, units=5, rate=0.1, coverage=covered))
    assert result.final == pytest.approx(chain_loss(0, (10, moves, lambda n: n == 5)), rel=1e-8)
    assert result.exhaustion[-1] == pytest.approx(math.expm1(-1) ** 5 * -1, rel=1e-8)
    assert not result.warnings


def test_presets_with_latent_faults():
    def moves(state, _):
        failed, latent = state
        rate = 0.02 * (5 - failed)
        if failed < 5:
            yield (LOST if latent else (failed + 1, True)), rate
            yield (LOST if latent else (failed + 1, False)), rate * 0.99
            yield LOST, rate * 0.01
        if latent:
            yield (failed, False), 2000

    deck = one_stage(10, {"detect": 2000}, units=5)
    del deck["stages"]["x"]["coverage"]
    deck["stages"]["x"]["faults"] = {
        "slow": {"rate": 0.02, "coverage": "model"},
        "quick": {"rate": 0.02, "coverage": 0.99},
    }
    expected = chain_loss((0, False), (10, moves, lambda state: state[0] == 5))
    assert close_above(solve(deck).final, expected, 1e-6)


def test_coverage_that_depends_on_another_stage_takes_the_recursion():
    def moves(state, _):
        monitors, units = state
        chance = 0.99 if monitors == 0 else 0.6
        if monitors < 2:
            yield (monitors + 1, units), 0.05 * (2 - monitors)
        if units < 3:
            yield (monitors, units + 1), 0.02 * (3 - units) * chance
            yield LOST, 0.02 * (3 - units) * (1 - chance)

    deck = one_stage(10, units=3, rate=0.02, coverage="0.99 if failed.monitor == 0 else 0.6")
    deck["stages"]["monitor"] = {"units": 2, "rate": 0.05}
    deck["system"] = {"fails": "x"}
    result = solve(deck)
    assert result.final == pytest.approx(
        chain_loss((0, 0), (10, moves, lambda s: s[1] == 3)), rel=1e-8
    )
    assert "recursion" in result.method
    with pytest.raises(care3.UnsupportedError, match="depends on another stage"):
        solve(deck, algorithm="factored")


def test_an_n_point_failure_ignores_the_spares():
    faults = {"stuck": {"rate": 1e-3, "fatal_after": 2}, "plain": {"rate": 0}}
    result = solve(one_stage(10, units=6, faults=faults))
    sound = math.exp(-0.01)
    assert result.final == pytest.approx(1 - sound**6 - 6 * sound**5 * (1 - sound), rel=1e-8)
    assert (result.causes[0].kind, result.causes[0].name) == ("n-point", "x.stuck")


def test_a_units_loss_takes_its_partners_with_it():
    rates = {"computer": 0.02, "sensor": 0.05, "servo": 0.03}
    stages = {name: {"units": 3, "needed": 2, "rate": rate} for name, rate in rates.items()}
    stages["sensor"]["depends_on"] = stages["servo"]["depends_on"] = "computer"
    expected = 0
    for sound in product([0, 1], repeat=9):
        units = np.reshape(sound, (3, 3))
        survival = np.exp(-10 * np.array([*rates.values()]))[:, None]
        if (units * units[0]).sum(axis=1).min() < 2:
            expected += np.where(units, survival, 1 - survival).prod()
    assert solve({"mission": {"time": 10}, "stages": stages}).final == pytest.approx(
        expected, rel=1e-9
    )


def test_a_stricter_phase_is_judged_on_entry_and_the_curve_jumps_after_the_boundary():
    deck = one_stage(None, units=3, needed="m", rate=0.1)
    deck |= {"parameters": {"m": 1}, "phases": [{"time": 5}, {"time": 1e-9, "set": {"m": 3}}]}
    result = solve(deck)
    assert result.unreliability[list(result.time).index(5)] == pytest.approx(
        -(math.expm1(-0.5) ** 3)
    )
    assert result.final == pytest.approx(-math.expm1(-1.5), rel=1e-8)


def test_a_stage_in_two_phases_is_not_independent_of_itself():
    stages = {name: {"units": 1, "rate": 0.1} for name in "ab"}
    phases = [{"time": 2, "fails": "a"}, {"time": 3, "fails": "a and b"}]
    early, late = -math.expm1(-0.2), -math.expm1(-0.5)
    expected = early + (late - early) * late
    assert solve({"stages": stages, "phases": phases}).final == pytest.approx(expected, rel=1e-9)


def test_a_subsystem_remembers_in_which_phase_its_coverage_failed():
    stages = {"a": {"units": 2, "rate": 0.1, "coverage": 0.8}, "b": {"units": 1, "rate": 0.1}}
    deck = {
        "stages": stages,
        "subsystems": {"left": {"stages": ["a"]}},
        "phases": [{"time": 2, "fails": "left"}, {"time": 3, "fails": "left and b"}],
    }

    def lost(time):
        sound = math.exp(-0.1 * time)
        return 1 - sound**2 - 2 * 0.8 * sound * (1 - sound)

    expected = lost(2) + (lost(5) - lost(2)) * -math.expm1(-0.5)
    assert solve(deck).final == pytest.approx(expected, rel=1e-9)


def test_a_latent_fault_keeps_the_coverage_model_that_it_began_with():
    def moves(detect):
        def each(state, _):
            failed, pending = state
            if failed < 4:
                yield (LOST if pending else (failed + 1, detect)), 1e-6 * (4 - failed)
            if pending:
                yield (failed, 0), pending

        return each

    deck = one_stage(None, {"detect": "delta"}, units=4, rate=1e-6)
    deck |= {
        "parameters": {"delta": 0.5},
        "phases": [{"time": 3}, {"time": 2, "set": {"delta": 100}}],
    }
    phases = [
        (end, moves(delta), lambda state: state[0] == 4) for end, delta in ((3, 0.5), (5, 100))
    ]
    assert close_above(solve(deck).final, chain_loss((0, 0), *phases), 1e-5)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"fatal_after": 2}, {}, "fatal_after on a transient"),
        ({"rate": None, "weibull": {"shape": 0.5, "scale": 9}}, {"classic": 50}, "infinite"),
    ],
)
def test_what_rm4_cannot_treat_is_refused_by_name(change, options, words):
    deck = one_stage(10, {"detect": 1, "vanish": 1}, **{"units": 3, "rate": 0.1, **change})
    with pytest.raises(care3.UnsupportedError, match=words):
        solve(deck, **options)


def test_an_approximation_is_named():
    deck = one_stage(10, {"detect": 99, "vanish": 9}, units=4, active=2, dormancy=0, rate=1e-3)
    assert any("with dormancy" in warning for warning in solve(deck).warnings)


@pytest.mark.parametrize(("method", "rtol"), [("rm4", 1e-6), ("exact", 1e-6), ("simulate", 0.05)])
def test_a_last_phase_of_no_length_is_a_demand(method, rtol):
    deck = one_stage(None, {"detect": 1e9}, units=2, needed="m", rate=0.01)
    deck |= {"parameters": {"m": 1}, "phases": [{"time": 4}, {"time": 0, "set": {"m": 2}}]}
    assert solve(deck, method=method).final == pytest.approx(-math.expm1(-0.08), rel=rtol)
    assert solve(deck, time=4).final == pytest.approx(math.expm1(-0.04) ** 2, rel=1e-6)


def test_a_setting_that_is_overridden_earns_a_warning():
    deck = one_stage("length", units=1, rate="lam") | {"parameters": {"lam": 0.1, "length": 1}}
    assert "--time replaces" in solve(deck, settings={"length": 2}, time=3).warnings[0]
    deck |= {"mission": {}, "phases": [{"time": "length", "set": {"lam": 0.2}}]}
    assert "every phase sets lam" in solve(deck, settings={"lam": 2}).warnings[0]


@pytest.mark.parametrize("method", ["rm1", "rm2"])
def test_eulers_rule_is_refused_where_it_is_unstable(method):
    with pytest.raises(care3.AccuracyError, match="unstable"):
        solve(one_stage(1e6, {"detect": 3600}, units=4, needed=2, rate=1e-4), method=method)


def test_a_d_that_falls_beside_a_latent_fault_earns_a_warning():
    deck = one_stage(10, {"detect": 100}, units=4, rate=1e-3)
    deck["supercritical"] = [{"new": "x", "d": "0.05 if latent.x == 0 else 0"}]
    assert any("may be too low" in warning for warning in solve(deck).warnings)


def test_a_sharp_turn_of_a_hazard_table_has_its_own_boundary_layer():
    rows = [[0, 0.001], [68, 0.025], [70, 0], [250, 0.004]]
    deck = one_stage(200, {"detect": 5, "vanish": 20}, units=2, hazard={"table": rows})
    del deck["critical_pairs"]

    def moves(state, time):
        yield from transient_moves(2, np.interp(time, *zip(*rows, strict=True)), 5, 20, False)(
            state, time
        )

    expected = chain_loss((0, 0), *((end, moves, lambda s: s[0] == 2) for end in (68, 70, 200)))
    assert solve(deck, points=1).final == pytest.approx(expected, rel=1e-6)


def test_a_delay_after_a_hazard_that_is_nearly_all_at_time_zero():
    """One of two units loses the system where its recovery fails, or where both have failed."""
    model = {"detect": 1000, "recover": {"chance": 0.9}}
    deck = one_stage(0.01, model, units=2, weibull={"shape": 0.1, "scale": 1e6})
    del deck["critical_pairs"]
    top = 1e-8**0.1
    ended = quad(
        lambda h: math.exp(-h) * -math.expm1(1000 * (1e6 * h**10 - 0.01)), 0, top, epsrel=1e-12
    )
    expected = math.expm1(-top) ** 2 + 2 * math.exp(-top) * 0.1 * ended[0]
    assert solve(deck, rtol=1e-9).final == pytest.approx(expected, rel=1e-9)
