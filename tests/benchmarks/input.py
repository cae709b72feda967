"""Checking a deck costs a small multiple of parsing its TOML, however many rules it has."""

import tempfile
import tomllib
from itertools import combinations_with_replacement
from pathlib import Path

import carein
from tests.benchmarks.measure import Row, timed


def coupled_stages(count):
    """Every pair is critical, and each is written out."""
    stage = '[stages.s{}]\nunits = 6\nneeded = 2\nrate = 1e-4\ncoverage = "voter"\n'
    pairs = combinations_with_replacement(range(count), 2)
    return "".join(
        [
            "[mission]\ntime = 10\n[coverage.voter]\ndetect = 3600\n",
            *map(stage.format, range(count)),
            *(f'[[critical_pairs]]\nstages = ["s{old}", "s{new}"]\n' for old, new in pairs),
        ]
    )


def reading(count, runs, at_most=None):
    text = coupled_stages(count)
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "deck.toml"
        deck.write_text(text)
        ours, checked = timed(lambda: carein.load([deck]), runs)
    parsing, _ = timed(lambda: tomllib.loads(text), runs)
    case = f"{count} stages, {len(checked.model.critical_pairs):,} written pairs"
    return Row(
        case, "reading and checking / tomllib", ours / parsing, at_most, note=f"{ours:.3g} s"
    )


def run():
    # Fixed costs rule the small deck, so only the large one shows how checking scales.
    return [reading(8, runs=25), reading(400, runs=1, at_most=6)]
