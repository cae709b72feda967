from math import comb, exp, expm1

import pytest

import care3
from care3.trees.static import building
from tests.care3.trees import brute_force, random_trees
from tests.care3.trees.building import deck_of, final, gate, methods, rates, rows
from tests.decks import solve

BRIDGE = {
    "left": gate("or", "a", "common"),
    "right": gate("or", "b", "common"),
    "top": gate("and", "left", "right"),
}


def exactly(value, rel=1e-13):
    return pytest.approx(value, rel=rel, abs=0)


def test_a_tiny_exposure_keeps_its_digits():
    assert final({"top": gate("or", "a")}, rates(a=1e-18)) == exactly(1e-18)
    assert final(BRIDGE, rates(a=1e-20, b=1e-20, common=1e-40)) == exactly(2e-40)


@pytest.mark.parametrize(
    ("event", "expected"), [({"rate": 100}, exp(-100)), ({"probability": "1 - 1e-30"}, 1e-30)]
)
def test_the_opposite_of_a_near_certainty_keeps_its_digits(event, expected):
    gates = {**BRIDGE, "not": gate("not", "top")}
    events = {"a": event, "b": event, "common": {"probability": 0.5}}
    assert final(gates, events) == exactly(expected)


def test_a_coverage_near_one_keeps_its_digits():
    events = {"a": {"probability": 0.5, "coverage": "1 - 1e-20"}, "never": {"rate": 0}}
    assert final({"top": gate("and", "a", "never")}, events) == exactly(5e-21)


def test_a_tree_that_cannot_fail_gives_zero():
    assert final({"top": gate("and", "a", "b")}, rates(a=1, b=0)) == 0
    assert final({"not": gate("not", "a"), "top": gate("and", "a", "not")}, rates(a=1)) == 0
    assert final({"top": gate("or", "a")}, rates(a=1), time=0) == 0


def test_a_lone_event_is_a_tree():
    weibull = {"a": {"weibull": {"shape": 2, "scale": "4 h"}}}
    assert final({}, weibull, time=2) == exactly(-expm1(-0.25))


def test_a_wide_vote():
    events = {f"e{n}": {"probability": 0.1} for n in range(200)}
    expected = sum(comb(200, k) * 0.1**k * 0.9 ** (200 - k) for k in range(150, 201))
    assert final({"top": gate("atleast", *events, k=150)}, events) == exactly(expected, 1e-11)


def test_depth_meets_no_recursion_limit():
    depth = 1500
    gates = {f"g{n}": gate("or", f"g{n - 1}", f"e{n}", f"e{n - 1}") for n in range(1, depth)}
    events = {name: {"rate": 1e-4} for name in ("g0", *(f"e{n}" for n in range(depth)))}
    assert final(gates, events) == exactly(-expm1(-1e-4 * (depth + 1)), 1e-11)


def test_values_may_use_parameters():
    events = {name: {"rate": "2 * lam"} for name in "abc"}
    deck = deck_of({"top": gate("atleast", *events, k="k")}, events)
    deck["parameters"] = {"lam": 1, "k": 1}
    assert solve(deck, settings={"lam": 0.1, "k": 3}).final == exactly(
        expm1(-0.2) ** 2 * -expm1(-0.2)
    )


def test_a_dependency_under_static_gates_needs_no_chain():
    dependency = {"trigger": "c", "dependents": ["a", "b"], "probability": 0.25}
    events = {name: {"probability": 0.1} for name in "abc"}
    result = solve(deck_of({"top": gate("and", "a", "b")}, events, dependencies=[dependency]))
    assert result.final == exactly(0.025 + 0.975 * 0.01)
    assert set(methods(result).values()) == {"decision diagram", "formula"}


def test_causes_are_the_inputs_of_an_or():
    events = {"a": {"probability": 0.1}, "b": {"probability": 0.2}}
    causes = solve(deck_of({"top": gate("or", "a", "b")}, events)).causes
    shares = {cause.name: cause.probability for cause in causes}
    assert shares == pytest.approx({"b": 0.18, "a": 0.08, "several together": 0.02})


def test_negation_gives_an_unavailability_and_cannot_be_phased():
    deck = deck_of({"top": gate("xor", "a", "b")}, rates(a=1, b=1))
    result = solve(deck)
    assert (result.quantity, result.final) == ("unavailability", exactly(2 * -expm1(-1) / exp(1)))
    with pytest.raises(care3.InputError, match="xor gate"):
        solve({"trees": deck["trees"], "phases": [{"time": 1}, {"time": 1}]})


def test_cut_sets_come_only_on_request_and_show_uncovered_faults():
    events = {n: {"probability": p} for n, p in {"a": 0.1, "b": 0.2, "common": 0.001}.items()}
    events["a"]["coverage"] = 0.9
    assert [detail.name for detail in solve(deck_of(BRIDGE, events)).details] == ["modules"]
    assert rows(solve(deck_of(BRIDGE, events), cut_sets=5), "cut_sets") == (
        ("a, b", 2, exactly(0.018)),
        ("a uncovered", 1, exactly(0.01)),
        ("common", 1, exactly(0.001)),
    )


def test_a_few_of_very_many_cut_sets():
    gates = {f"g{n}": gate("or", *(f"e{n}_{m}" for m in range(10))) for n in range(20)}
    events = {name: {"probability": 0.1} for each in gates.values() for name in each["inputs"]}
    found = rows(
        solve(deck_of({**gates, "top": gate("and", *gates)}, events), cut_sets=7), "cut_sets"
    )
    assert len(set(found)) == 7
    assert [row[1:] for row in found] == [(20, exactly(1e-20))] * 7


def test_every_order_of_variables_gives_the_same_answer(monkeypatch):
    tree = random_trees.static_tree(4, negation=False)
    deck = {"mission": {"time": 1}, "trees": {"t": tree}}
    for order in building.candidates([]):
        monkeypatch.setattr(building, "candidates", lambda _, order=order: [order])
        result = solve(deck, without=["modules"])
        assert result.final == exactly(brute_force.static_unreliability(tree, 1), 1e-11)


def test_a_diagram_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(building, "MAX_NODES", 200)
    monkeypatch.setattr(building, "_ROUNDS", ((100, 5), (200, 2)))
    events = rates(**{f"e{n}": 1 for n in range(60)})
    gates = {"vote": gate("atleast", *events, k=30), "top": gate("or", "vote", "e0")}
    with pytest.raises(care3.AccuracyError, match="needs more than 200 nodes"):
        final(gates, events)
