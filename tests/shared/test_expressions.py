import math

import numpy as np
import pytest

from shared.binding import bind
from shared.errors import InputError
from shared.expressions import evaluate, number, parse, substitute
from shared.model import Model


def bound(source, **parameters):
    model = Model.model_validate({"parameters": {"value": source, **parameters}})
    return float(bind(model, time=1).model.parameters["value"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3", 8), ("2**3**2", 512), ("-2^2", -4), ("2^-1", 0.5), ("8 / 2 / 2", 2),
        ("8 / 2 * 2", 8), ("2 * 8 / 4 * 3", 12), ("1 - 2 - 3", -4), ("1 < 2 < 2", 0),
        ("not 1 == 2", 1), ("1 or 0 and 0", 1), ("2 and 3", 1), ("5 if 0 else 6 if 1 else 7", 6),
        ("atleast(2, 1, 0, 5)", 1), ("falling(9, 3, 3)", 162), ("falling(9, -1, 3)", 1),
        ("min(3, 2) + max(3, 2)", 5), ("exp(log(4)) + sqrt(9)", 7), ("1 / 0 if 0 else 2", 2),
        ("floor(2.5) + gamma(5) + cos(0) + sin(0)", 27), ("0^0", 1),
    ],
)  # fmt: skip
def test_folding_and_evaluation_agree_with_arithmetic(text, expected):
    assert bound(text) == pytest.approx(expected)
    assert evaluate(parse(text), {}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("30 s", 30 / 3600), ("100ms", 0.1 / 3600), ("20 min", 1 / 3), ("5 yr", 43830),
        ("2 /s", 7200), ("120 FIT", 1.2e-7), ("1E-4/H", 1e-4), ("3 per Hour", 3),
        ("1 / 30 s", 120), ("7 \N{MICRO SIGN}s", 7e-6 / 3600),
        ("7 \N{GREEK SMALL LETTER MU}s", 7e-6 / 3600),
        ("2 s^-1", 7200), ("1 h + 30 min", 1.5), ("2 days", 48),
    ],
)  # fmt: skip
def test_quantities(text, hours):
    assert bound(text) == pytest.approx(hours, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9^9^9^9", "larger than the limit"), ("1 / 0", "division by zero"), ("nan", "finite"),
        ("sqrt(-1)", "not defined"), ("5 m", "ambiguous"), ("1 h + 2 /h", "mixed"),
        ("(" * 500 + "1" + ")" * 500, "nested deeper"), ("value + 1", "cycle"), ("1 +", "ends"),
        ("__import__(1)", "unknown function"), ("0,5", "decimal point"), ("exp(1 h)", "plain"),
    ],
)  # fmt: skip
def test_mistakes(text, words):
    with pytest.raises(InputError, match=words):
        bound(text)


def test_a_parameter_may_be_called_lambda_and_stand_for_a_rate():
    assert bound("exp(-lambda * 10 h)", **{"lambda": 0.1}) == pytest.approx(math.exp(-1))


def test_decimal_constants_keep_their_digits():
    assert bound("1 - c", c=0.999999999999) == 1e-12


def test_an_undefined_value_cannot_pass_for_false():
    values = {("x",): np.array([0, 1])}
    assert np.isnan(evaluate(parse("1 if 1 / x > 2 else 0"), values)[0])
    assert list(evaluate(parse("x > 0 and 1 / x > 0"), values)) == [0, 1]


def test_shared_branches_are_visited_once():
    node = parse("x")
    for _ in range(80):
        node = substitute(parse("x + x"), {("x",): node}.get)
    assert substitute(node, lambda _: number(1)).value == 2.0**80
    assert evaluate(node, {("x",): 1}) == 2.0**80


@pytest.mark.parametrize(
    "text",
    ["0.1 * x <= 0.3", "0.1 * x == 0.3", "not 0.1 * x - 0.3 > 0", "floor(0.29 * 100 * x / 3) == 29",
     "0.7 + 0.1 * x / 3 >= 0.8", "1e15 + x > 1e15 + 2", "x * 1e-30 > 0", "floor(-x / 2) == -2"],
)  # fmt: skip
def test_binary_rounding_does_not_decide_a_threshold(text):
    assert evaluate(parse(text), {("x",): 3}) == 1
