import pytest

import carein
from shared.errors import InputError
from tests.care3.trees.building import deck_of, gate, rates

EVENTS = rates(a=1, b=1, c=1)
ANY = {"top": gate("or", "a", "b", "c")}


@pytest.mark.parametrize(
    ("gates", "tables", "expected"),
    [
        ({"top": gate("or", "a", "cc")}, {}, r"inputs\[2\]: there is no .* cc \(did you mean c\?"),
        ({"top": gate("or", "g"), "g": gate("and", "top")}, {}, "cycle: top -> g -> top"),
        ({"top": gate("or", "top")}, {}, "cycle: top -> top"),
        ({"a": gate("or", "b")}, {}, "a is both a gate and an event"),
        ({"x": gate("or", "a"), "y": gate("or", "b")}, {}, "top event could be any of x, y"),
        (ANY, {"top": "tops"}, "there is no gate or event tops"),
        ({"top": gate("or")}, {}, "at least one input"),
        ({"top": gate("not", "a", "b")}, {}, "takes one input, not 2"),
        ({"top": gate("atleast", "a", "b")}, {}, "needs k"),
        ({"top": gate("atleast", "a", "b", k=3)}, {}, "needs 3 failed inputs, but has 2"),
        ({"top": gate("or", "a", k=1)}, {}, "only an atleast gate takes k"),
        ({"top": gate("and", "a", strict=True)}, {}, "only a pand or por gate takes strict"),
        ({"top": gate("csp", "a", "a")}, {}, "a is listed twice"),
        (ANY, {"sequences": [["a"]]}, "at least two"),
        (ANY, {"exclusive": [["a", "d"]]}, "there is no gate or event d"),
        (ANY, {"dependencies": [{"trigger": "a", "dependents": []}]}, "needs a dependent"),
        ({"n": gate("not", "a"), "top": gate("pand", "n", "b")}, {}, "not gate n feeds a dynamic"),
        (
            {
                "g": gate("or", "a", "b"),
                "x": gate("csp", "a", "c"),
                "y": gate("csp", "g", "c"),
                "top": gate("pand", "x", "y"),
            },
            {},
            "failure of a sends both x and y for the spare c",
        ),
    ],
)
def test_mistakes_of_shape(gates, tables, expected):
    with pytest.raises(InputError, match=expected):
        carein.build(deck_of(gates, EVENTS, **tables))


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({}, "no failure rate"),
        ({"rate": 1, "probability": 0.5}, "give rate or probability, not both"),
        ({"rate": "10 h"}, "this is a time, not a rate"),
        ({"rate": 1, "coverage": 2}, "between 0 and 1"),
        ({"rate": 1, "coverage": 0.9}, "neither under the top event nor a trigger"),
    ],
)
def test_mistakes_in_an_event(event, expected):
    with pytest.raises(InputError, match=expected):
        carein.build(deck_of(ANY, {**EVENTS, "d": event}))


def test_an_empty_tree():
    with pytest.raises(InputError, match="no gates or events"):
        carein.build(deck_of({}, {}))


@pytest.mark.parametrize(
    ("gates", "spare", "expected"),
    [
        ({"top": gate("or", "a")}, {}, "nothing leads from b to the top"),
        ({"top": gate("atleast", "a", "a", "b", k=2)}, {}, "counts it each time"),
        (
            {"top": gate("wsp", "a", "b")},
            {},
            "no dormancy fails at its full rate while it waits: b",
        ),
        ({"top": gate("csp", "a", "b")}, {"dormancy": 0.5}, "own dormancy is used"),
        ({"g": gate("csp", "a", "b"), "top": gate("and", "g", "b")}, {}, "b is also in use"),
        ({"top": gate("csp", "a", "b")}, {}, None),
        ({"top": gate("wsp", "a", "b")}, {"dormancy": 0}, None),
    ],
)
def test_warnings(gates, spare, expected):
    warnings = carein.build(deck_of(gates, {"a": {"rate": 1}, "b": {"rate": 1, **spare}})).warnings
    assert [expected in warning.message for warning in warnings] == [True] * (expected is not None)
