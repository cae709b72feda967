"""Every latent state of a scope's faults, numbered, with its steps as arrays.

State 0 is an empty slot. A negative target is one of shared.fault_process's exits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from care3.scope import Scope
from shared.arrays import Bools, Floats, Ints
from shared.coverage_functions import coverage_digest
from shared.distributions import Distribution, Exponential
from shared.fault_process import ISOLATED, FaultProcess, fault_process

EMPTY = 0

_AT_ONCE = FaultProcess((), np.zeros(0, bool), np.eye(3)[ISOLATED], (), False)
_Way = tuple[int, float, bool]


@dataclass(frozen=True, eq=False)
class Ways:
    """[row, way]: where a fault can go, padded with ways of no weight."""

    targets: Ints
    weights: Floats
    keeps_clocks: Bools

    @classmethod
    def of(cls, rows: Sequence[Sequence[_Way]]) -> "Ways":
        table = np.zeros((len(rows), max([1, *map(len, rows)]), 3))
        for index, row in enumerate(rows):
            table[index, : len(row)] = np.reshape(row, (-1, 3))
        return cls(table[..., 0].astype(np.int64), table[..., 1], table[..., 2] > 0)


@dataclass(frozen=True, eq=False)
class Births:
    """How each category's faults begin during one period."""

    ways: Ways
    transient: Bools


class Lives:
    def __init__(self, scope: Scope):
        self.processes: list[tuple[int, FaultProcess]] = []
        """Each with the number of its first state."""
        category, active, transient = [0], [False], [False]
        known: dict[tuple[int, str], tuple[int, FaultProcess]] = {}
        self.births: list[Births] = []
        for regime in scope.regimes:
            own = []
            for index, fault in enumerate(regime.faults):
                key = (index, coverage_digest(fault.model) if fault.model else "")
                if key not in known:
                    process = fault_process(fault.model, fault.key) if fault.model else _AT_ONCE
                    known[key] = (len(category), process)
                    category += [index] * process.size
                    active += process.active.tolist()
                    transient += [process.transient] * process.size
                own.append(known[key])
            self.births.append(_births(own))
        self.processes = list(known.values())
        self.category, self.active = np.array(category), np.array(active)
        self.transient = np.array(transient)
        self.benign = ~self.active & (np.arange(len(active)) != EMPTY)
        self._tabulate_steps()

    def _tabulate_steps(self) -> None:
        moves: list[list[_Way]] = [[]]
        rings: list[list[_Way]] = []
        clock_sets: dict[tuple[Distribution, ...], int] = {(): 0}
        clock_set, first_ring = [0], [0]
        for first, process in self.processes:
            for state, steps in enumerate(process.steps):
                moves.append(
                    [
                        way
                        for step in steps
                        if isinstance(step.delay, Exponential)
                        for way in _ways(first, step.delay.rate * step.targets, step.keeps_clocks)
                    ]
                )
                clocks = process.clocks(state)
                delays = tuple(step.delay for step in clocks)
                clock_set.append(clock_sets.setdefault(delays, len(clock_sets)))
                first_ring.append(len(rings))
                rings += [_ways(first, step.targets) for step in clocks]
        self.moves = Ways.of(moves)
        """By state, with rates as weights."""
        self.rate = self.moves.weights.sum(axis=1)
        self.rings = Ways.of(rings)
        """By first_ring[state] + the clock that rang, with chances as weights."""
        self.first_ring, self.clock_set = np.array(first_ring), np.array(clock_set)
        self.clock_sets = list(clock_sets)


def _ways(first: int, weights: Floats, keeps_clocks: bool = False) -> list[_Way]:
    size = len(weights) - 3
    return [
        (first + index if index < size else index - len(weights), weights[index], keeps_clocks)
        for index in np.flatnonzero(weights).tolist()
    ]


def _births(lives: Sequence[tuple[int, FaultProcess]]) -> Births:
    return Births(
        Ways.of([_ways(first, process.start) for first, process in lives]),
        np.array([process.transient for _, process in lives], dtype=bool),
    )
