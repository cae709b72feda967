"""The ways in which a stage's faults can be latent: the report's vector mu, for each state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from care3.recursion.faults import Category
from care3.recursion.stage_states import StageStates
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError
from shared.expressions import Path

MAX_PATTERNS = 50_000


@dataclass(frozen=True, eq=False)
class Patterns:
    """Rows of (state, latent faults in each category), sorted by state."""

    states: StageStates
    categories: tuple[Category, ...]
    state: Ints
    latent: Ints
    """[row, category]"""
    ways: Floats
    """The multinomial coefficient of each row."""

    def readings(self) -> dict[Path, Ints]:
        name = self.states.name
        readings = {path: values[self.state] for path, values in self.states.readings().items()}
        for category, column in zip(self.categories, self.latent.T, strict=True):
            readings["latent", name, category.by_period[0].category] = column
        return {**readings, ("latent", name): self.latent.sum(axis=1)}

    def count(self, indices: Sequence[int]) -> Ints:
        """The latent faults in these categories."""
        total: Ints = self.latent[:, [c.index in indices for c in self.categories]].sum(axis=1)
        return total

    @property
    def sound_units(self) -> Ints:
        transients = self.count([c.index for c in self.categories if c.transient])
        return self.states.units - self.states.failed[self.state] - transients

    def probability(self, chances: Mapping[int, Floats], size: int) -> Floats:
        """P(mu | l) of Table 3.5, [row, node], from each category's a(t), [state, node]."""
        probability = np.repeat(self.ways[:, None], size, axis=1)
        for pool in {_pool(c) for c in self.categories if c.can_be_latent}:
            members = [c for c in self.categories if c.can_be_latent and _pool(c) == pool]
            rest, clear = places(members[0])[self.state], np.ones((1, size))
            for category in members:
                count, chance = self.count([category.index]), chances[category.index][self.state]
                probability *= chance ** count[:, None]
                rest, clear = rest - count, clear - chance
            probability *= np.maximum(clear, 0) ** rest[:, None]
        return probability

    def by_state(self, weights: Floats) -> Floats:
        """Add up [row, node] into [state, node]."""
        return np.add.reduceat(weights, np.searchsorted(self.state, np.arange(len(self.states))))


def places(category: Category) -> Ints:
    """For each state, how many units could hold a latent fault of this category."""
    states = category.states
    return states.units - states.failed if category.transient else states.counts[:, category.slot]


def _pool(category: Category) -> int:
    return -1 if category.transient else category.slot


def patterns_of(states: StageStates, categories: Sequence[Category]) -> Patterns:
    room = {_pool(category): places(category).tolist() for category in categories}
    every = (
        (state, latent, ways)
        for state in range(len(states))
        for latent, ways in _fillings(categories, {p: r[state] for p, r in room.items()})
    )
    rows = list(islice(every, MAX_PATTERNS + 1))
    if len(rows) > MAX_PATTERNS:
        raise AccuracyError(
            f"this stage's faults can be latent in more than {MAX_PATTERNS:,} patterns",
            ("stages", states.name),
            "write its critical pairs in the short form, with Form 1 or 2",
        )
    state, latent, ways = zip(*rows, strict=True)
    return Patterns(
        states, tuple(categories), np.array(state), np.array(latent), np.array(ways, dtype=float)
    )


def _fillings(
    categories: Sequence[Category], room: Mapping[int, int]
) -> Iterator[tuple[tuple[int, ...], int]]:
    if not categories:
        yield (), 1
        return
    pool = _pool(categories[0])
    for count in range(room[pool] + 1 if categories[0].can_be_latent else 1):
        for rest, ways in _fillings(categories[1:], {**room, pool: room[pool] - count}):
            yield (count, *rest), ways * math.comb(room[pool], count)
