"""Importance against sums over every state, in exact arithmetic."""

import json
import math
import random
from fractions import Fraction
from itertools import product

import mpmath as mp
import pytest
from pytest import approx

import care3
from care3.report.formats import json_text


def solved(deck, **options):
    model = care3.build({"mission": {"time": 1}, **deck})
    return care3.solve(model, sensitivity=True, workers=1, **options)


def figures(deck, **options):
    return {row.name: row[2:] for row in solved(deck, **options).sensitivity.importance}


def expected(loss, name):
    """`loss(name, held)` is the answer with a part held perfect (0) or lost (1)."""
    q, perfect, lost = loss(None, None), loss(name, 0), loss(name, 1)
    reduction = q / perfect if perfect else math.inf
    return approx(
        [float(x) for x in (lost - perfect, (q - perfect) / q, lost / q, reduction)],
        rel=1e-6,
        abs=0,
    )


def enumerated(logic, chances, coverages=None):
    def loss(held_name, held):
        own = {n: Fraction(held if n == held_name else chance) for n, chance in chances.items()}
        total = 0
        for states in product((0, 1), repeat=len(own)):
            now = dict(zip(own, states, strict=True))
            weight = math.prod(own[n] if now[n] else 1 - own[n] for n in own)
            covered = math.prod(
                Fraction(c) for n, c in (coverages or {}).items() if now[n] and n != held_name
            )
            total += weight * (1 if logic(**now) else 1 - covered)
        return total

    return loss


def simplex(chance):
    return {"units": 1, "rate": -math.log1p(-chance)}


CHANCES = {"a": 1e-3, "b": 1e-9, "c": 1e-15, "d": 1e-6}


@pytest.mark.parametrize("method", ["rm4", "exact"])
def test_a_faint_part_keeps_its_digits(method):
    deck = {
        "stages": {name: simplex(chance) for name, chance in CHANCES.items()},
        "system": {"fails": "a or (b and c and d)"},
    }
    loss = enumerated(lambda a, b, c, d: a or (b and c and d), CHANCES)
    assert figures(deck, method=method) == {name: expected(loss, name) for name in CHANCES}


def test_through_subsystems_and_with_coverage():
    coverages = {"a": "0.9", "b": "0.99"}
    stages = {
        n: simplex(chance) | {"coverage": coverages.get(n, 1)} for n, chance in CHANCES.items()
    }
    deck = {
        "stages": stages,
        "subsystems": {"s": {"stages": ["c", "d"], "fails": "c and d"}},
        "system": {"fails": "(a and b) or (s and b)"},
    }
    loss = enumerated(lambda a, b, c, d: b and (a or (c and d)), CHANCES, coverages)
    found = figures(deck)
    assert {name: found[name] for name in CHANCES} == {n: expected(loss, n) for n in CHANCES}


def test_a_faint_coverage_failure_keeps_its_digits():
    chances, coverages = {"a": 1e-8, "b": 1e-28}, {"a": "0.9", "b": "0.99"}
    deck = {
        "stages": {n: simplex(chances[n]) | {"coverage": coverages[n]} for n in chances},
        "system": {"fails": "a and b"},
    }
    assert figures(deck)["b"] == expected(enumerated(lambda a, b: a and b, chances, coverages), "b")


def test_a_faint_one_beside_a_likely_one_is_marked_as_rough():
    stages = {"a": simplex(1e-3) | {"coverage": 0.9}, "b": simplex(1e-18) | {"coverage": 0.99}}
    result = solved({"stages": stages, "system": {"fails": "a and b"}})
    assert result.sensitivity.importance[1].fussell_vesely == approx(1.089e-16, rel=9e-5, abs=0)
    assert "relative error of up to 9e-05" in result.warnings[-1]


def test_logic_in_which_a_failure_can_help():
    chances = {"a": 0.1, "b": 1e-14}
    deck = {"stages": {n: simplex(chances[n]) for n in chances}, "system": {"fails": "a and not b"}}
    loss = enumerated(lambda a, b: a and not b, chances)
    assert figures(deck) == {name: expected(loss, name) for name in chances}


def test_phases():
    deck = {
        "mission": {},
        "stages": {"a": {"units": 1, "rate": 1e-9}, "b": {"units": 1, "rate": 2e-9}},
        "phases": [{"time": 1, "fails": "a"}, {"time": 2, "fails": "a and b"}],
    }

    def loss(name, held):
        early, late = (0, 0) if name == "a" else (-mp.expm1(-1e-9), -mp.expm1(-3e-9))
        return early + (late - early) * (held if name == "b" else -mp.expm1(-6e-9))

    birnbaum, _, achievement, _ = figures(deck)["b"]
    assert birnbaum == approx(float(loss("b", 1) - loss("b", 0)), rel=1e-6, abs=0)
    assert achievement == approx(float(loss("b", 1) / loss(None, None)), rel=1e-6)


def test_a_stage_that_others_depend_on():
    deck = {
        "stages": {
            "bus": {"units": 2, "rate": 0.1},
            "cpu": {"units": 2, "rate": 0.3, "depends_on": "bus"},
        },
        "system": {"fails": "cpu"},
    }

    def loss(name, held):
        rate = {None: 0.4, "bus": 0.3, "cpu": 0.1}[name]
        return 1 if held else math.expm1(-rate) ** 2

    assert figures(deck) == {name: expected(loss, name) for name in ("bus", "cpu")}


def test_outcomes_and_a_subsystem_that_nothing_reads():
    deck = {
        "stages": {"a": simplex(1e-3) | {"coverage": 0.9}, "b": simplex(1e-3)},
        "subsystems": {
            "s": {"stages": ["a"], "outcomes": {"unsafe": "uncovered"}},
            "idle": {"stages": ["b"]},
        },
        "system": {"fails": "s.unsafe"},
    }
    assert figures(deck) == {"a": (0, 1, 0, math.inf), "idle": (0, 0, 1, 1), "b": (0, 0, 1, 1)}


def test_an_infinite_worth_prints_as_infinite():
    result = solved({"stages": {"a": {"units": 3, "rate": 1e-4}}})
    assert result.sensitivity.importance[0].risk_reduction == math.inf
    assert "infinite" in str(result)
    parsed = json.loads(json_text(result), parse_constant=pytest.fail)
    assert parsed["sensitivity"]["importance"][0]["risk_reduction"] == "infinite"


def test_an_answer_of_zero():
    result = solved({"stages": {"a": {"units": 1, "rate": 0}}})
    (row,) = json.loads(json_text(result))["sensitivity"]["importance"]
    assert list(row.values()) == ["a", "stage", 1, None, "infinite", None]
    assert math.isnan(result.sensitivity.elasticities[0].elasticity)


GATES = {
    "and": all,
    "or": any,
    "atleast": lambda inputs: sum(inputs) >= 2,
    "xor": lambda inputs: sum(inputs) % 2,
}


@pytest.mark.parametrize("seed", range(24))
def test_the_events_of_random_trees(seed):
    draw = random.Random(seed)
    chances = {f"e{i}": 0.7 * 10 ** -draw.uniform(0, 14 * (seed % 3)) for i in range(6)}
    coverages = {"e0": "0.9", "e1": "0.999"} if seed % 4 == 0 else {}
    gates = {}
    for index in range(4):
        kind = draw.choice(list(GATES)[: 3 + (seed % 3 == 0)])
        inputs = [*draw.sample(sorted(chances), 2), f"g{index - 1}" if index else "e0"]
        gates[f"g{index}"] = {"type": kind, "inputs": [*dict.fromkeys(inputs)]}
        gates[f"g{index}"] |= {"k": 2} if kind == "atleast" else {}

    def logic(**now):
        for name, gate in gates.items():
            now[name] = GATES[gate["type"]]([bool(now[part]) for part in gate["inputs"]])
        return now["g3"]

    used = {n: p for n, p in chances.items() if any(n in g["inputs"] for g in gates.values())}
    coverages = {name: c for name, c in coverages.items() if name in used}
    events = {
        n: {"probability": p} | ({"coverage": coverages[n]} if n in coverages else {})
        for n, p in used.items()
    }
    found = figures({"trees": {"t": {"gates": gates, "events": events}}})
    loss = enumerated(logic, used, coverages)
    assert {name: found[f"t: {name}"] for name in used} == {n: expected(loss, n) for n in used}
