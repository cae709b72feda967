"""The least and the most that any order of dependent failures can give.

Choices need the future, so this runs backward from the end of the mission, which the forward
transient solver cannot. The chain is uniformised, and each choice is made knowing how many jumps
remain. That is at least as much as a real order knows, so the bounds hold; and they are reached
wherever the worst order does not depend on the time left.
"""

from math import lgamma, sqrt

import numpy as np

from care3.markov import Space
from care3.trees.laws import FAILED, STANDING, UNCOVERED
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError

_TIGHTENING_WORK = 2e6
_MOST_TIGHTENING_JUMPS = 500
_MOST_WORK = 5e8
_WORK_OF_A_STEP = 2000
_SIGNS = np.array([-1, 1, 1, 1, -1, -1])
"""Worst: least standing, most lost, most uncovered. Then best. Each is maximised with its sign."""


def order_bounds(space: Space, times: Floats) -> tuple[Floats, Floats]:
    """The best and the worst [STANDING, FAILED or UNCOVERED; time] of a ChoosingProcess."""
    (chain,) = space.chains
    edges = chain.generator
    timed = chain.tag == 0
    exits = edges.exits(edges.rate * timed)
    # Idle jumps blur what a choice knows of the future, which tightens the bounds.
    idle = min(_TIGHTENING_WORK / len(timed), _MOST_TIGHTENING_JUMPS)
    end = float(times[-1]) or 1.0
    jumps = max(float(exits.max()) * end, idle)
    steps = int(jumps + 12 * sqrt(jumps)) + 100
    if steps * (len(timed) + _WORK_OF_A_STEP) > _MOST_WORK:
        message = "the order of dependent failures matters, and bounding it would take too long"
        raise AccuracyError(message, hint="its rates are too high for the length of the mission")

    size, source, target = edges.size, edges.source[timed], edges.target[timed]
    jump = _Sums(source, target, edges.rate[timed] * end / jumps)
    stay = np.maximum(1 - exits * end / jumps, 0)[:, None]
    choose = _Choices(
        edges.source[~timed],
        chain.tag[~timed].astype(np.int64),
        edges.target[~timed],
        edges.rate[~timed],
    )
    group = chain.group
    value = np.tile([group == STANDING, group != STANDING, group == UNCOVERED], (2, 1)).T * _SIGNS
    value = value.astype(float).reshape(size, -1)
    initial = space.first_distribution
    after_jumps = np.empty((steps, len(_SIGNS)))
    for step in range(steps):
        choose.apply(value)
        after_jumps[step] = initial @ value
        moved = jump.of(value)
        value *= stay
        value[jump.keys] += moved
    curves = np.array([_poisson(jumps * time / end, steps) @ after_jumps for time in times])
    worst, best = np.abs(curves.T).reshape(2, 3, -1)
    for bound in (best, worst):
        bound[FAILED] = np.maximum(bound[FAILED] - bound[UNCOVERED], 0)
    return best, worst


class _Sums:
    """Weighted sums of the targets' values, one for each key."""

    def __init__(self, key: Ints, target: Ints, weight: Floats):
        order = np.argsort(key, kind="stable")
        self.keys, self._starts = np.unique(key[order], return_index=True)
        self._target, self._weight = target[order], weight[order, None]

    def of(self, value: Floats) -> Floats:
        return np.add.reduceat(self._weight * value[self._target], self._starts)


class _Choices:
    def __init__(self, source: Ints, tag: Ints, target: Ints, weight: Floats):
        tags = int(tag.max()) + 1
        self._options = _Sums(source * tags + tag, target, weight)
        self._states, self._starts = np.unique(self._options.keys // tags, return_index=True)

    def apply(self, value: Floats) -> None:
        """One choice may lead to another, but never back, so this comes to rest."""
        while True:
            chosen = np.maximum.reduceat(self._options.of(value), self._starts)
            if np.array_equal(chosen, value[self._states]):
                return
            value[self._states] = chosen


def _poisson(mean: float, count: int) -> Floats:
    if mean == 0:
        return np.where(np.arange(count) == 0, 1.0, 0.0)
    logs = np.arange(count) * np.log(mean) - [lgamma(n + 1) for n in range(count)]
    weights: Floats = np.exp(logs - logs.max())
    weights /= weights.sum()
    return weights
