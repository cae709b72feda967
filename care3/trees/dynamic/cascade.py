"""What follows a failure in no time at all: coins are tossed, and dependents fail one by one.

Where the order of the dependents could matter, every order is followed. If they end differently,
the state is left marked CHOOSING.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from care3.markov import States
from care3.options import Options
from care3.trees.dynamic.conflicts import conflicting_dependents
from care3.trees.dynamic.gates import FAILED, IGNORED, SAFE, WORKING, Gates
from care3.trees.dynamic.module import Module
from care3.trees.dynamic.relevance import Relevance
from care3.trees.dynamic.symmetry import find_swaps, standardise
from care3.trees.dynamic.waiting_spares import close_ranks, find_neighbours
from shared.arrays import Bools, Floats, Ints
from shared.errors import AccuracyError

MARK = -1
"""The row after the nodes. It holds 0, or one of these."""
CHOOSING, LOST_UNCOVERED = 1, 2

_MOST_VALUES = 100_000_000
_MOST_NESTED_CHOICES = 100


class Branches(NamedTuple):
    """States, each with the column that it came from and its probability given that column."""

    origin: Ints
    status: States
    weight: Floats

    def where(self, mask: Bools) -> "Branches":
        if mask.all():
            return self
        return Branches(self.origin[mask], self.status.compress(mask, axis=1), self.weight[mask])

    def merged(self) -> tuple["Branches", Ints]:
        """Equal states of one origin added up, sorted by origin; and a number for each state."""
        distinct, numbers = _distinct(self.status)
        count = max(distinct.shape[1], 1)
        keys, inverse = np.unique(self.origin * count + numbers, return_inverse=True)
        weight = np.bincount(inverse, self.weight, len(keys)).astype(float)
        return Branches(keys // count, distinct.take(keys % count, axis=1), weight), keys % count


def _joined(parts: list[Branches]) -> Branches:
    if len(parts) == 1:
        return parts[0]
    origin, status, weight = zip(*parts, strict=True)
    return Branches(np.concatenate(origin), np.hstack(status), np.concatenate(weight))


def _distinct(status: States) -> tuple[States, Ints]:
    rows = np.ascontiguousarray(status.T)
    packed = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, first, numbers = np.unique(packed, return_index=True, return_inverse=True)
    return status.take(first, axis=1), numbers


class Cascade:
    def __init__(self, module: Module, options: Options):
        self._nodes = nodes = module.nodes
        self.gates = Gates(module)
        self._relevance = None if "irrelevant" in options.without else Relevance(module)
        symmetric = "symmetry" not in options.without
        self._swaps = find_swaps(nodes, module.top) if symmetric else []
        self._neighbours = find_neighbours(module) if symmetric else []
        self._triggers = {n: node.linked("trigger") for n, node in enumerate(nodes) if node.links}
        dependents = {node for node, triggers in self._triggers.items() if triggers}
        conflicting = conflicting_dependents(module, dependents)
        self._conflicting = np.array(sorted(conflicting), dtype=np.int64)
        self._free = np.array(sorted(dependents - conflicting), dtype=np.int64)
        self._coins = module.of_kind("coin")

    def settle(self, status: States, depth: int = 0) -> Branches:
        """Where each column comes to rest, in standard form. The gates must be up to date."""
        moving = Branches(np.arange(status.shape[1]), status, np.ones(status.shape[1]))
        rested: list[Branches] = []
        while len(moving.origin):
            if moving.status.size * (depth + 1) > _MOST_VALUES or depth > _MOST_NESTED_CHOICES:
                raise AccuracyError("too many things can follow from one failure, or at the start")
            self._forget(moving.status)
            firing = self._pending(moving.status, self._free)
            fires = np.asarray(firing.any(axis=0))
            tosses = np.asarray(self._due(moving.status).any(axis=0)) & ~fires
            forced, rest = self._by_choice(moving.where(~fires & ~tosses), depth)
            rested += rest
            fired = moving.where(fires)
            if fires.any():
                fired.status[self._free] += firing.compress(fires, axis=1)
                self.gates.spread(fired.status)
            moving = _joined([fired, *forced, *self._tossed(moving.where(tosses))])
        result = _joined(rested or [moving])
        close_ranks(result.status, self._neighbours)
        standardise(result.status, self._swaps)
        return result

    def choices(self, status: States) -> tuple[Ints, Ints, States]:
        """Each dependent that may fail next: its column, its node, and the state that follows."""
        columns, which = np.nonzero(self._pending(status, self._conflicting).T)
        events = self._conflicting[which]
        if not len(events):
            return columns, events, status[:, :0]
        after, allowed = self.gates.fail(status, events, columns)
        return columns[allowed], events[allowed], after

    def _forget(self, status: States) -> None:
        if self._relevance is not None:
            self._relevance.forget(status[:MARK])

    def _pending(self, status: States, dependents: Ints) -> Bools:
        pending: Bools = status[dependents] == WORKING
        for row, dependent in zip(pending, dependents.tolist(), strict=True):
            row &= (status[self._triggers[dependent]] == FAILED).any(axis=0)
        return pending

    def _due(self, status: States) -> Bools:
        due: Bools = status[self._coins] == WORKING
        for row, coin in zip(due, self._coins, strict=True):
            for trigger in self._nodes[coin].inputs:
                row &= status[trigger] == FAILED
        return due

    def _tossed(self, branches: Branches) -> list[Branches]:
        """Toss the first coin that is due in each state."""
        if not len(branches.origin):
            return []
        standardise(branches.status, self._swaps)
        origin, status, weight = branches.merged()[0]
        which = self._due(status).argmax(axis=0)
        laws = [self._nodes[coin].law for coin in self._coins]
        yes, no = np.array([law.at_start for law in laws])[which].T
        covered, uncovered = np.array([law.coverage for law in laws])[which].T
        sides = []
        for side, chance in ((FAILED, yes * covered), (SAFE, no)):
            after = status.copy()
            after[np.array(self._coins)[which], np.arange(len(which))] = side
            sides.append(Branches(origin, after, weight * chance).where(chance > 0))
        lost = np.full_like(status, IGNORED)
        lost[MARK] = LOST_UNCOVERED
        sides.append(Branches(origin, lost, weight * yes * uncovered).where(yes * uncovered > 0))
        return sides

    def _by_choice(self, branches: Branches, depth: int) -> tuple[list[Branches], list[Branches]]:
        """Those that have one way on, after it; and those that have none or several, at rest."""
        columns, _, after = self.choices(branches.status)
        if not len(columns):
            return [], [branches]
        ways = np.bincount(columns, minlength=len(branches.origin))
        following = Branches(branches.origin[columns], after, branches.weight[columns])
        rested = [branches.where(ways == 0)]
        several = ways[columns] > 1
        if several.any():
            after = after.compress(several, axis=1)
            rested += self._compared(branches.where(ways > 1), ways[ways > 1], after, depth)
        return [following.where(~several)], rested

    def _compared(self, before: Branches, ways: Ints, after: States, depth: int) -> list[Branches]:
        """Follow each state's `ways` columns of `after`, and see whether they all end alike."""
        self._forget(after)
        standardise(after, self._swaps)
        distinct, option = _distinct(after)
        ends, numbers = self.settle(distinct, depth + 1).merged()
        bounds = np.searchsorted(ends.origin, np.arange(distinct.shape[1] + 1))
        firsts = np.cumsum(ways) - ways
        fate = _fates(numbers, ends.weight, bounds)[option]
        agree = np.minimum.reduceat(fate, firsts) == np.maximum.reduceat(fate, firsts)

        chosen = option[firsts[agree]]
        sizes = np.diff(bounds)[chosen]
        columns = np.repeat(bounds[chosen] - np.cumsum(sizes) + sizes, sizes) + np.arange(
            sizes.sum()
        )
        agreed = Branches(
            np.repeat(before.origin[agree], sizes),
            ends.status.take(columns, axis=1),
            np.repeat(before.weight[agree], sizes) * ends.weight[columns],
        )
        undecided = before.where(~agree)
        undecided.status[MARK] = CHOOSING
        return [agreed, undecided]


def _fates(states: Ints, weights: Floats, bounds: Ints) -> Ints:
    """A number for each run of states and weights: the same where they agree to rounding."""
    rounded = (weights.view(np.int64) + (1 << 7)) >> 8
    table = np.column_stack([states, rounded])
    known: dict[bytes, int] = {}
    runs = (table[start:end].tobytes() for start, end in pairwise(bounds.tolist()))
    return np.array([known.setdefault(run, len(known)) for run in runs])
