"""Deck to store to deck gives the same model, with any names."""

import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import carein
from carein.deck_writer import deck_text
from shared.expressions import quote
from shared.store import model_digest, read_model, write_model

FIXTURES = Path(__file__).parents[2] / "fixtures"
AWKWARD = st.sampled_from("/%.\0\x1b\x7f\"'\\ \n\t#=[é\u2028\U0001f680")
TEXT = st.text(AWKWARD | st.characters(codec="utf-8", exclude_characters="`"), max_size=6)
RATES = st.floats(1e-30, 1e3) | st.integers(0, 99) | st.sampled_from(["120 FIT", "2 /s", "1e-4"])
TIMES = st.floats(1e-9, 1e3) | st.sampled_from([1, "30 s", "20 µs"])
CHANCES = st.floats(1e-300, 1) | st.sampled_from([0, 1, "1 - 1e-9"])
DELAYS = RATES | st.dictionaries(st.sampled_from(["mean", "fixed"]), TIMES, min_size=1, max_size=1)


def names(prefix, least=0):
    """Each kind has its own first letter, so that no two can clash."""
    return st.lists(
        TEXT.map(lambda text: f"{prefix}_{text}"), min_size=least, max_size=3, unique=True
    )


@st.composite
def categories(draw, parameters, models):
    hazard = st.one_of(
        st.fixed_dictionaries({"rate": RATES | st.sampled_from([0, *map(quote, parameters)])}),
        st.fixed_dictionaries(
            {"weibull": st.fixed_dictionaries({"shape": st.just(2), "scale": TIMES})}
        ),
        st.lists(RATES, min_size=1, max_size=3).map(
            lambda rates: {"hazard": {"table": [[1e4 * i, r] for i, r in enumerate(rates * 40)]}}
        ),
    )
    coverage = CHANCES | st.lists(CHANCES, min_size=1, max_size=3) | st.sampled_from([1, *models])
    return {**draw(hazard), **draw(st.fixed_dictionaries({}, optional={"coverage": coverage}))}


@st.composite
def decks(draw):
    parameters = {name: draw(RATES) for name in draw(names("p"))}
    models = {name: {"detect": draw(DELAYS)} for name in draw(names("c"))}
    category, stages = categories(parameters, models), {}
    for name in draw(names("s", least=1)):
        kinds = {kind.replace(".", ""): draw(category) for kind in draw(names("f"))}
        stages[name] = {
            "units": draw(st.integers(1, 9)),
            **({"faults": kinds} if kinds else draw(category)),
        }
    first, logic = next(iter(stages)), " and ".join(map(quote, stages))
    members = {
        "stages": list(stages),
        "fails": logic,
        "outcomes": dict.fromkeys(draw(names("o")), logic),
    }
    events = {f"{name}{n}": {"rate": draw(RATES)} for name in draw(names("e", 1)) for n in "ab"}
    events |= {f"x{n}": {"probability": 0.5} for n in range(draw(st.sampled_from([0, 120])), 0, -1)}
    rule = {"when": "up > 0", "rate": draw(RATES), "set": {"up": "up - 1"}}
    optional = {
        "title": TEXT,
        "assumptions": st.lists(TEXT, max_size=2),
        "critical_pairs": st.sampled_from([[], [{"among": "all"}], [{"stages": [first, first]}]]),
        "supercritical": st.tuples(st.fixed_dictionaries({"new": st.just(first), "d": CHANCES})),
        "subsystems": st.just({"group": members}),
        "chains": st.just({"pumps": {"start": {"up": 2}, "fails": "up == 0", "rules": [rule]}}),
        "trees": st.just(
            {"plant": {"gates": {".": {"type": "or", "inputs": list(events)}}, "events": events}}
        ),
        "sweep": st.just({name: [1, 2.5, "3 FIT"] for name in parameters}),
    }
    phase = st.fixed_dictionaries(
        {"time": TIMES}, optional={"name": TEXT, "set": st.just(parameters)}
    )
    mission = st.fixed_dictionaries({"mission": st.fixed_dictionaries({"time": TIMES})})
    return {
        **draw(
            mission | st.fixed_dictionaries({"phases": st.lists(phase, min_size=1, max_size=2)})
        ),
        **draw(st.fixed_dictionaries({}, optional=optional)),
        "parameters": parameters,
        "coverage": models,
        "stages": stages,
    }


def assert_round_trip(model, folder):
    write_model(folder / "store", model)
    stored = read_model(folder / "store")
    for comments in (False, True):
        (folder / "again.toml").write_text(deck_text(stored.model, comments), encoding="utf-8")
        again = carein.load([folder / "again.toml"]).model
        # As JSON, so that order counts, and so does the difference between 1 and 1.0.
        assert json.dumps(again.to_deck()) == json.dumps(model.to_deck())
        assert again == model
        assert model_digest(again) == stored.digest


@settings(derandomize=True, max_examples=20, deadline=None, suppress_health_check=list(HealthCheck))
@given(decks())
def test_random_decks(deck):
    with tempfile.TemporaryDirectory() as folder:
        assert_round_trip(carein.build(deck).model, Path(folder))


@pytest.mark.parametrize("deck", sorted(FIXTURES.glob("*.toml")), ids=lambda deck: deck.stem)
def test_example_decks(deck, tmp_path):
    assert_round_trip(carein.load([deck]).model, tmp_path)
