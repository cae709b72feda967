"""The double-fault model: two faults side by side, until they are active together.

The pair is itself written as a FaultProcess. It fails when both faults are active, and is
isolated when either stops being latent.
"""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Bools, Floats
from shared.distributions import Exponential
from shared.fault_process import FAILED, ISOLATED, FaultProcess, Step

MAX_PAIR_STATES = 300

_Both = tuple[int, int]


@dataclass(frozen=True)
class Pair:
    process: FaultProcess
    exact: bool
    """If not, some states that may be harmless count as fatal."""


def _settled(ending: int) -> FaultProcess:
    return FaultProcess((), np.zeros(0, bool), np.eye(3)[ending], (), False)


_FATAL = Pair(_settled(FAILED), exact=False)
_HARMLESS = Pair(_settled(ISOLATED), exact=True)


def pair_of(old: FaultProcess, benign_state: int, new: FaultProcess) -> Pair:
    """The pair that a new fault forms while the old one is in `benign_state`.

    It is exact while at most one fault has a clock that is not exponential. Two such clocks of
    different ages count as fatal, and so does one that the old fault started at an unknown time.
    """
    spent = (_spent(old), _spent(new))
    if old.clocks(benign_state) and new.size:
        return _HARMLESS if spent[0][benign_state] else _FATAL
    faults = (old, new)
    position: dict[_Both, int] = {}
    found: list[_Both] = []
    exact = True

    def place(both: _Both, mover: int) -> int:
        nonlocal exact
        if both[mover] >= faults[mover].size:
            return ISOLATED
        if old.active[both[0]] and new.active[both[1]]:
            return FAILED
        if old.clocks(both[0]) and new.clocks(both[1]):
            if spent[0][both[0]] or spent[1][both[1]]:
                return ISOLATED
            exact = False
            return FAILED
        if both not in position:
            position[both] = len(found)
            found.append(both)
        return position[both]

    def moved(both: _Both, mover: int, targets: Floats) -> list[tuple[int, float]]:
        return [
            (place((both[0], target) if mover else (target, both[1]), mover), targets[target])
            for target in np.flatnonzero(targets).tolist()
        ]

    start = moved((benign_state, 0), 1, new.start)
    moves = []
    for both in found:  # It grows as we go.
        if len(found) > MAX_PAIR_STATES:
            return _FATAL
        moves.append(
            [
                (step, _keeps_clocks(step, faults[1 - mover], both[1 - mover]), ends)
                for mover in (0, 1)
                for step in faults[mover].steps[both[mover]]
                for ends in [moved(both, mover, step.targets)]
            ]
        )

    def vector(ends: list[tuple[int, float]]) -> Floats:
        dense = np.zeros(len(found) + 3)
        for index, chance in ends:
            dense[index] += chance
        return dense

    process = FaultProcess(
        tuple(f"{old.names[first]} and {new.names[second]}" for first, second in found),
        np.zeros(len(found), bool),
        vector(start),
        tuple(
            tuple(Step(step.delay, vector(ends), keeps) for step, keeps, ends in own)
            for own in moves
        ),
        False,
    )
    return Pair(process, exact)


def _spent(process: FaultProcess) -> Bools:
    """The states from which a fault can never be active again."""
    leads = np.zeros((process.size, process.size), bool)
    for state, steps in enumerate(process.steps):
        for step in steps:
            leads[state] |= step.targets[: process.size] > 0
    live = process.active
    while ((leads @ live) & ~live).any():
        live = live | leads @ live
    return ~live


def _keeps_clocks(step: Step, bystander: FaultProcess, state: int) -> bool:
    """One fault's step does not restart the other's clocks."""
    return step.keeps_clocks or (
        isinstance(step.delay, Exponential) and bool(bystander.clocks(state))
    )
