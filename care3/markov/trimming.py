"""Trimming (White and Palumbo, NASA TP-3089): drop harmless faults that arrive in a recovery."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from care3.markov.chain import Space
from care3.markov.process import Kind, Moves, Process, States
from shared.arrays import Bools, Floats, Ints

TRIMMED = 2**61
"""The group that takes any fault after a trimmed one."""

_ACCEPTABLE_SHARE = 0.1
"""The paper's rule of thumb for the bound, beside the answer."""


class Trimmed(Process):
    """A process without those faults."""

    def __init__(self, whole: Process):
        self.whole = whole
        self.label, self.key = whole.label, whole.key
        self.too_large_hint, self.can_be_lost = whole.too_large_hint, whole.can_be_lost
        self.variables, self.periods = whole.variables, whole.periods

    def start(self) -> tuple[States, Floats]:
        return self.whole.start()

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        for moves, trimmed in self.marked_moves(period, states):
            yield replace(moves, rate=np.where(trimmed, 0.0, moves.rate))

    def marked_moves(self, period: int, states: States) -> Iterator[tuple[Moves, Bools]]:
        """The whole process's moves, each with a mask of those that trimming drops."""
        batches = list(self.whole.moves(period, states))
        recovering = np.zeros(len(states), dtype=bool)
        for moves in batches:
            if moves.kind == Kind.RECOVERY:
                recovering[moves.source[_possible(moves)]] = True
        for moves in batches:
            trimmed = recovering[moves.source] & _possible(moves) & (moves.kind == Kind.FAULT)
            if trimmed.any():
                if isinstance(moves.target, np.ndarray):
                    groups = self.whole.classify(period, moves.target[trimmed])[0]
                else:
                    groups = np.array([moves.target])
                trimmed[trimmed.copy()] = ~self.whole.is_lost(groups)
            yield moves, trimmed

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        return self.whole.classify(period, states)

    def is_lost(self, groups: Ints) -> Bools:
        return self.whole.is_lost(groups)

    def enter(self, period: int, states: States) -> States:
        return self.whole.enter(period, states)

    def watched(self, groups: Ints) -> Floats:
        return self.whole.watched(groups)

    def growth(self, states: States) -> str:
        return self.whole.growth(states[:, : len(self.whole.variables)])

    def state_name(self, state: list[int]) -> str:
        return self.whole.state_name(state[: len(self.whole.variables)])

    def group_name(self, group: int) -> str | None:
        return self.whole.group_name(group)


class Followed(Trimmed):
    """The whole process, followed past a trimmed fault only until the next fault of any kind.

    Its loss is a lower bound on the whole one, and with the group TRIMMED an upper bound.
    """

    def __init__(self, whole: Process):
        super().__init__(whole)
        self.variables = (*whole.variables, "trimmed")

    def start(self) -> tuple[States, Floats]:
        states, chances = self.whole.start()
        return _flagged(states, np.zeros(len(states), dtype=bool)), chances

    def moves(self, period: int, states: States) -> Iterator[Moves]:
        for moves, trimmed in self.marked_moves(period, states[:, :-1]):
            after = states[moves.source, -1] > 0
            if moves.kind == Kind.FAULT:
                yield replace(moves, target=TRIMMED, rate=np.where(after, moves.rate, 0.0))
                moves = replace(moves, rate=np.where(after, 0.0, moves.rate))
            if isinstance(moves.target, np.ndarray):
                moves = replace(moves, target=_flagged(moves.target, after | trimmed))
            yield moves

    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        return self.whole.classify(period, states[:, :-1])

    def is_lost(self, groups: Ints) -> Bools:
        lost = groups != TRIMMED
        lost[groups != TRIMMED] = self.whole.is_lost(groups[groups != TRIMMED])
        return np.asarray(lost)

    def enter(self, period: int, states: States) -> States:
        return _flagged(self.whole.enter(period, states[:, :-1]), states[:, -1] > 0)

    def watched(self, groups: Ints) -> Floats:
        return np.array([self.is_lost(groups) | (groups == TRIMMED)], dtype=float)


def _possible(moves: Moves) -> Bools:
    return np.broadcast_to(np.asarray(moves.rate) > 0, moves.source.shape)


def _flagged(states: States, flag: Bools) -> States:
    return np.column_stack([states, flag.astype(states.dtype)])


def trimming_bound(space: Space, times: Floats) -> Floats:
    """theta mu (exp(theta T) - theta T - 1), equation 11; 0 where the rates vary with time.

    theta is the most fault rate out of any state, and mu the longest mean recovery.
    """
    theta = mu = 0.0
    for chain in space.chains:
        generator = chain.generator
        if generator.clock.any():
            return np.zeros(len(times))
        faults = generator.exits(generator.rate * (chain.kind == Kind.FAULT))
        recoveries = generator.exits(generator.rate * (chain.kind == Kind.RECOVERY))
        theta = max(theta, faults.max())
        mu = max(mu, 1 / recoveries.min(where=recoveries > 0, initial=np.inf))
    exposure = np.minimum(theta * times, 300)
    series = exposure**2 / 2 * (1 + exposure / 3)
    return theta * mu * np.where(exposure < 1e-5, series, np.expm1(exposure) - exposure)


def trimming_warnings(process: Process, loss: float, bound: float) -> tuple[str, ...]:
    if bound <= _ACCEPTABLE_SHARE * loss:
        return ()
    return (
        f"trimming is unsafe for {process.label}: its error bound of {bound:.3g} is not small"
        f" beside the answer of {loss:.3g}. Solve it without --trim",
    )
