"""Random choices that do not overlook rare cases. Each returns the weight that undoes its bias."""

import numpy as np

from care3.simulation.columns import across
from shared.arrays import Bools, Floats, Ints
from shared.distributions import Discrete, Distribution, Uniform

Random = np.random.Generator

_DEEPEST = 25.0
"""Tails are searched down to a chance of exp(-25)."""
_UPPER_TAIL, _LOWER_TAIL = 0.12, 0.08
_FEW_VALUES = 20


def normalised(weights: Floats) -> Floats:
    """Rows that add up to 1, or stay 0."""
    totals = across(np.add, weights)[:, None]
    shares: Floats = weights / np.where(totals > 0, totals, 1)
    return shares


def evenly(possible: Bools) -> Floats:
    return normalised(possible.astype(float))


def pick(random: Random, chances: Floats) -> Ints:
    """A column for each row, in proportion to `chances`."""
    running = np.cumsum(chances, axis=1)
    level = (1 - random.random(len(chances))) * running[:, -1]
    columns: Ints = across(np.add, running < level[:, None])
    return columns


def pick_fairly(random: Random, weights: Floats) -> tuple[Ints, Floats]:
    """A column for each row, half by weight and half by lot, and the weight that it stands for."""
    proposal = (normalised(weights) + evenly(weights > 0)) / 2
    rows, columns = np.arange(len(weights)), pick(random, proposal)
    chance = proposal[rows, columns]
    return columns, weights[rows, columns] / np.where(chance > 0, chance, 1)


def two_ways(random: Random, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and weights: each row's likeliest column, and one to stand for its others."""
    rows = np.flatnonzero(across(np.add, weights))
    likeliest, rest = weights.argmax(axis=1)[rows], weights.copy()
    rest[rows, likeliest] = 0
    forked = np.flatnonzero(across(np.add, rest))
    other, share = pick_fairly(random, rest[forked])
    shares = np.append(weights[rows, likeliest], share)
    return np.append(rows, forked), np.append(likeliest, other), shares


def cut_exponential(random: Random, totals: Floats) -> Floats:
    """Fractions of [0, 1] with a density in proportion to exp(-total * fraction)."""
    return -np.log1p(random.random(len(totals)) * np.expm1(-totals)) / totals


def cut_exponential_density(fractions: Floats, totals: Floats) -> Floats:
    return np.exp(-totals * fractions) * (totals / -np.expm1(-totals))


def near_zero(random: Random, count: int) -> Floats:
    """Fractions of [0, 1] that are spread evenly over their orders of magnitude."""
    return np.exp(-_DEEPEST * random.random(count))


def near_zero_density(fractions: Floats) -> Floats:
    least = np.exp(-_DEEPEST)
    density: Floats = (fractions >= least) / (_DEEPEST * np.maximum(fractions, least))
    return density


def delays(random: Random, delay: Distribution, count: int, races: bool) -> tuple[Floats, Floats]:
    """Draws of a delay and their weights. Tails are favoured if long, or if it `races` others."""
    levels = 1 - random.random(count)
    values = len(delay.values) if isinstance(delay, Discrete) else np.inf
    if values <= _FEW_VALUES or (isinstance(delay, Uniform) and not races):
        return delay.outlasted(levels), np.ones(count)
    lot, tail = random.random(count), near_zero(random, count)
    levels = np.where(lot < _UPPER_TAIL, tail, np.where(lot > 1 - _LOWER_TAIL, 1 - tail, levels))
    density = _UPPER_TAIL * near_zero_density(levels) + _LOWER_TAIL * near_zero_density(1 - levels)
    return delay.outlasted(levels), 1 / (1 - _UPPER_TAIL - _LOWER_TAIL + density)
