"""Small decks for tests, as dictionaries."""

from pathlib import Path

import care3

FIXTURES = Path(__file__).parents[1] / "fixtures"


def solve(deck, **options):
    return care3.solve(care3.build(deck), **options)


def one_stage(time=10, model=None, **stage):
    """A deck of one stage, x. With a coverage `model`, any two of its faults are critical."""
    deck = {"mission": {"time": time}, "stages": {"x": stage}}
    if model is not None:
        stage["coverage"] = "model"
        deck |= {"coverage": {"model": model}, "critical_pairs": [{"stages": ["x", "x"]}]}
    return deck


def all_coupled(count, units=6, time=10, rate=lambda _: 1e-4, written_out=False):
    """Stages needing 2, detected at 3600 /h, in which every pair of faults is critical."""
    names = [f"s{index}" for index in range(count)]
    pairs = [{"stages": [a, b]} for i, a in enumerate(names) for b in names[i:]]
    return {
        "mission": {"time": time},
        "stages": {
            name: {"units": units, "needed": 2, "rate": rate(index), "coverage": "vote"}
            for index, name in enumerate(names)
        },
        "coverage": {"vote": {"detect": 3600}},
        "critical_pairs": pairs if written_out else [{"among": "all"}],
    }
