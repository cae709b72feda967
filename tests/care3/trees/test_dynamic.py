from math import exp, expm1, factorial, prod

import mpmath
import pytest

import care3
from care3.markov import explore
from care3.options import Options
from care3.trees import tree_processes
from shared.binding import bind
from tests.care3.trees import brute_force
from tests.care3.trees.building import deck_of, final, gate, methods, rates, rows
from tests.decks import FIXTURES, solve

P = -expm1(-1)
"""That an event of rate 1 has occurred after an hour."""


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("kind", "dormancy", "expected"),
    [
        ("csp", None, 1 - 2 / exp(1)),
        ("hsp", None, P**2),
        ("wsp", 0.5, 1 - 3 * exp(-1) + 2 * exp(-1.5)),
        ("wsp", 3, 1 - 4 / 3 * exp(-1) + exp(-4) / 3),
        ("pand", None, P**2 / 2),
        ("por", None, -expm1(-2) / 2),
    ],
)
def test_each_gate_against_its_closed_form(kind, dormancy, expected):
    events = {"a": {"rate": 1}, "b": {"rate": 1, "dormancy": dormancy}}
    assert final({"top": gate(kind, "a", "b")}, events) == close(expected)


def test_tiny_answers_keep_their_digits():
    events = rates(a=1e-18, b=1e-18, c=1e-18)
    assert final({"top": gate("pand", *events)}, events) == close(1e-54 / 6)


def test_a_dynamic_tree_that_cannot_fail_gives_zero():
    assert final({"top": gate("pand", "a", "b")}, rates(a=1, b=1), sequences=[["b", "a"]]) == 0
    assert final({"top": gate("and", "a", "b")}, rates(a=1, b=1), exclusive=[["a", "b"]]) == 0
    assert final({"top": gate("csp", "a", "b")}, rates(a=0, b=0)) == 0
    assert final({"top": gate("csp", "a", "b")}, rates(a=1, b=1), time=0) == 0


@pytest.mark.parametrize(("strict", "expected"), [(False, P), (True, P + expm1(-2) / 2)])
def test_inputs_that_fail_together(strict, expected):
    gates = {"either": gate("or", "a", "b"), "top": gate("pand", "either", "a", strict=strict)}
    assert final(gates, rates(a=1, b=1)) == close(expected)


def test_a_dependent_that_a_sequence_holds_back_fails_when_it_may():
    tables = {"sequences": [["a", "b"]], "dependencies": [{"trigger": "c", "dependents": ["b"]}]}
    assert final({"top": gate("or", "b")}, rates(a=1, b=0, c=1), **tables) == close(P**2)


def order_dependent():
    dependency = {"trigger": "c", "dependents": ["a", "b"]}
    return deck_of({"top": gate("pand", "a", "b")}, rates(a=0, b=0, c=1), dependencies=[dependency])


def test_an_answer_that_depends_on_order_is_reported_as_such():
    result = solve(order_dependent())
    assert (result.lower[-1], result.final, result.upper[-1]) == (0, close(P), close(P))
    assert "depends on the order in which dependent events fail" in result.warnings[0]


def test_bounds_hold_where_the_worst_order_changes_with_time():
    """One order leaves one slow event to wait for, and the other two fast ones."""
    gates = {
        "ab": gate("pand", "a", "b"),
        "ba": gate("pand", "b", "a"),
        "slow": gate("pand", "ab", "x"),
        "fast": gate("pand", "ba", "y", "z"),
        "top": gate("or", "slow", "fast"),
    }
    events = {
        n: {"rate": r, "dormancy": 1} for n, r in zip("abcxyz", (0, 0, 3, 0.5, 4, 1), strict=True)
    }
    deck = deck_of(
        gates, events, top="top", dependencies=[{"trigger": "c", "dependents": ["a", "b"]}]
    )
    deck["trees"]["t"]["sequences"] = [["c", "x"], ["c", "y", "z"]]
    least, most = brute_force.Dynamic(deck["trees"]["t"]).unreliability(1)
    result = solve(deck)
    assert least * 0.999 < result.lower[-1] <= least
    assert most <= result.final < most * 1.001


def test_order_is_refused_where_it_cannot_be_bounded():
    deck = order_dependent()
    deck["trees"]["t"]["events"]["c"] = {"weibull": {"shape": 2, "scale": 1}}
    with pytest.raises(care3.UnsupportedError, match="only at constant rates"):
        solve(deck)
    deck = order_dependent()
    deck["trees"]["t"]["gates"]["not"] = gate("not", "top")
    with pytest.raises(care3.UnsupportedError, match="has only bounds"):
        solve(deck)
    result = solve(deck, without=["modules"])
    assert (result.lower[-1], result.final) == (close(1 - P), close(1))


@pytest.mark.parametrize("without", [[], ["modules"]])
def test_a_dynamic_module_under_negation(without):
    gates = {"pair": gate("csp", "a", "b"), "top": gate("not", "pair")}
    assert solve(deck_of(gates, rates(a=50, b=50)), without=without).final == close(
        51 * exp(-50), 1e-6
    )


def test_weibull_events_in_a_chain():
    events = {
        "a": {"weibull": {"shape": 0.5, "scale": 2}},
        "b": {"weibull": {"shape": 3, "scale": 1}},
    }
    expected = mpmath.quad(
        lambda t: -mpmath.expm1(-((t / 2) ** 0.5)) * 3 * t**2 * exp(-(t**3)), [0, 1]
    )
    assert final({"top": gate("pand", "a", "b")}, events) == close(float(expected), 1e-6)
    with pytest.raises(care3.UnsupportedError, match="the Weibull event b waits"):
        final({"top": gate("csp", "a", "b")}, events)


def phased(kind, fails):
    deck = deck_of({"top": gate(kind, "a", "b")}, rates(a="lam", b="lam"))
    phases = [{"time": 1, "fails": fails[0]}, {"time": 2, "set": {"lam": 0.5}, "fails": fails[1]}]
    stages = {"x": {"units": 1, "rate": 0.1}}
    return {"parameters": {"lam": 0.2}, "trees": deck["trees"], "stages": stages, "phases": phases}


@pytest.mark.parametrize(
    ("kind", "by"), [("and", lambda h: expm1(-h) ** 2), ("csp", lambda h: 1 - (1 + h) * exp(-h))]
)
def test_phases_carry_a_trees_history(kind, by):
    """It is fatal by itself in the first phase, and only with the stage in the second."""
    expected = by(0.2) + (by(1.2) - by(0.2)) * -expm1(-0.3)
    assert solve(phased(kind, ["t", "t and x"])).final == close(expected)


def test_only_rates_may_change_by_phase():
    deck = phased("csp", ["t", "t"])
    deck["trees"]["t"]["events"]["a"]["coverage"] = "lam"
    with pytest.raises(care3.UnsupportedError, match=r"a\.coverage: this changes from phase"):
        solve(deck)


def test_coupled_inputs_form_a_module_and_identical_ones_are_solved_once():
    gates, events = {}, {"other": {"rate": 1}}
    for side in "xy":
        gates |= {f"{side}{n}": gate("csp", f"{side}p{n}", f"{side}s") for n in (1, 2)}
        events |= {side + name: {"rate": 1} for name in ("p1", "p2", "s")}
    deck = deck_of({**gates, "top": gate("or", *gates, "other")}, events)
    result = solve(deck)
    assert methods(result) == {
        "x1 or x2": "chain",
        "y1 or y2": "same as x1 or x2",
        "top": "formula",
    }
    assert result.final == close(1 - 9 * exp(-5))
    assert methods(solve(deck, without=["symmetry"]))["y1 or y2"] == "chain"
    assert methods(solve(deck, without=["modules"])) == {"top": "chain"}


def test_symmetry_and_irrelevance_shrink_the_chain():
    gates = {f"g{n}": gate("or", f"a{n}", f"b{n}") for n in range(4)}
    events = {name: {"rate": 0.5} for each in gates.values() for name in each["inputs"]}
    gates |= {"all": gate("and", *gates), "top": gate("pand", "all", "last")}
    deck = deck_of(gates, events | rates(last=1))
    results = [solve(deck, without=w) for w in ([], ["symmetry"], ["symmetry", "irrelevant"])]
    assert [rows(result, "modules")[0][4] for result in results] == [5 + 2, 2**4 + 2, 2**8 + 2]
    expected = mpmath.quad(lambda t: mpmath.expm1(-t) ** 4 * exp(-t), [0, 1])
    assert [result.final for result in results] == [close(float(expected))] * 3


def test_a_long_line_of_warm_spares_is_counted():
    """Its life is a sum of exponentials, at rates 1, 1.5, 2 and so on."""
    events = {f"e{n}": {"rate": 1, "dormancy": 0.5} for n in range(30)}
    with mpmath.workdps(60):
        steps = [1 + mpmath.mpf(n) / 2 for n in range(30)]
        expected = 1 - sum(
            mpmath.exp(-a) * prod(b / (b - a) for b in steps if b != a) for a in steps
        )
    assert final({"top": gate("wsp", *events)}, events) == close(float(expected))


@pytest.mark.parametrize("options", [{"truncate": "faults"}, {"max_states": 100}])
def test_truncation_brackets_the_answer(options):
    events = {f"e{n}": {"rate": 1e-4 * (n + 1)} for n in range(10)}
    gates = {"two": gate("atleast", *events, k=5), "top": gate("por", "last", "two")}
    deck = deck_of(gates, events | rates(last=1e-3))
    whole, result = solve(deck), solve(deck, **options)
    assert methods(result) == {"top": "truncated chain"}
    assert whole.final == close(-expm1(-1e-3), 1e-9)
    assert result.lower[-1] <= whole.final <= result.upper[-1] <= result.lower[-1] * (1 + 1e-4)


def test_a_module_past_the_limit_is_named():
    events = {f"e{n}": {"rate": 1 + n} for n in range(12)}
    gates = {"all": gate("and", *events), "top": gate("pand", "all", "last")}
    with pytest.raises(care3.AccuracyError, match="module top of the tree: its 13 coupled events"):
        solve(deck_of(gates, events | rates(last=1)), max_states=20)


def hecs(c, time=100):
    """Dugan's example from its four independent parts, each as its chance of standing."""
    x = 1e-4 * time
    # Two cold-spared pairs: at rate 2, 2 and 1, the first two faults having to be covered.
    processors = exp(-2 * x) * (1 + 2 * c * x + 4 * c * c * (expm1(x) - x))
    p = -expm1(-1e-6 * time)
    buses = (1 - p) ** 2 + 2 * p * c * (1 - p)
    memory, interface = 6e-5, 5e-5
    sound = exp(-memory * time)
    covered = c * (1 - sound)
    up_to_two = sum(
        factorial(5) / factorial(k) / factorial(5 - k) * covered**k * sound ** (5 - k)
        for k in range(3)
    )

    def one_interface_lost_at(s):
        """Its two memories need only have been covered until then; the other three must last."""
        pair = (1 - (1 - c) * -mpmath.expm1(-memory * s)) ** 2
        return 2 * c * interface * mpmath.exp(-interface * (s + time)) * pair * sound**3

    memories = exp(-2 * interface * time) * up_to_two + mpmath.quad(
        one_interface_lost_at, [0, time]
    )
    return float(1 - processors * buses * memories * exp(-11e-5 * time))


@pytest.mark.parametrize("c", [1, 0.99, 0])
def test_hecs_with_and_without_coverage(c):
    assert care3.solve(FIXTURES / "hecs.toml", settings={"c": c}).final == close(hecs(c), 1e-9)


def test_each_dynamic_module_is_offered_for_export():
    processes = tree_processes("hecs", bind(care3.load(FIXTURES / "hecs.toml")), Options())
    assert list(processes) == ["processors"]
    assert len(set(processes["processors"].variables)) == len(processes["processors"].variables)
    assert explore(processes["processors"]).size == 5
