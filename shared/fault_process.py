"""A single fault's life as a small semi-Markov process: the one reading of a coverage model.

On entering a state, the clock of each of its steps starts afresh, and the first to ring decides
where the fault goes. Of clocks that ring together, the first listed wins. So a detection delay
that is not exponential starts over each time an intermittent fault turns active. The exception
is a step marked `keeps_clocks`: an error goes on spreading while its fault comes and goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shared.arrays import Bools, Floats
from shared.distributions import AT_ONCE, Distribution, Exponential
from shared.errors import InputError, KeyPath
from shared.fault_graph import EXITS, Chances, Graph, Move, State, graph_of
from shared.model.coverage import MAX_COVERAGE_STATES, CoverageModel

ISOLATED, FAILED, VANISHED = -3, -2, -1
"""Where the exits stand in a vector over the latent states and then the exits."""


@dataclass(frozen=True, eq=False)
class Step:
    delay: Distribution
    targets: Floats
    """The chance of each latent state, and then of each exit."""
    keeps_clocks: bool = False
    """It is exponential, and leads to states with the same other clocks, which run on."""


@dataclass(frozen=True, eq=False)
class FaultProcess:
    """The latent states that a fault can reach and stay in for some time. There may be none."""

    names: tuple[str, ...]
    active: Bools
    """For each latent state; the others are benign."""
    start: Floats
    """Where a new fault is just after its arrival, at which it always counts as active."""
    steps: tuple[tuple[Step, ...], ...]
    """For each latent state."""
    transient: bool
    """Whether it can vanish, and so counts as a failed unit only once it is isolated."""

    @property
    def size(self) -> int:
        return len(self.names)

    def clocks(self, state: int) -> tuple[Step, ...]:
        """The steps of a state that are not exponential."""
        return tuple(step for step in self.steps[state] if not isinstance(step.delay, Exponential))

    @cached_property
    def is_markov(self) -> bool:
        return not any(self.clocks(state) for state in range(self.size))

    @cached_property
    def rates(self) -> Floats:
        """[latent state, latent state or exit]: the exponential steps, with a zero diagonal."""
        rates = np.zeros((self.size, self.size + len(EXITS)))
        for state, steps in enumerate(self.steps):
            for step in steps:
                if isinstance(step.delay, Exponential):
                    rates[state] += step.delay.rate * step.targets
            rates[state, state] = 0
        return rates


def fault_process(model: CoverageModel, key: KeyPath = ()) -> FaultProcess:
    """Compile a bound coverage model. `key` is its place in the deck, for errors."""
    graph = _without_instants(_reachable(graph_of(model, key)), key)
    graph = _reachable(graph)
    if len(graph.moves) > MAX_COVERAGE_STATES:
        raise InputError(
            f"this model has {len(graph.moves)} states; the limit is {MAX_COVERAGE_STATES}",
            key,
            "each detector with a chance below 1 doubles them",
        )
    position = {state: index for index, state in enumerate([*graph.moves, *EXITS])}

    def vector(chances: Chances) -> Floats:
        dense = np.zeros(len(position))
        dense[[position[state] for state in chances]] = list(chances.values())
        return dense

    steps = tuple(
        tuple(Step(move.delay, vector(move.targets), move.keeps_clocks) for move in moves)
        for moves in graph.moves.values()
    )
    start = vector(graph.start)
    ends = [start, *(step.targets for own in steps for step in own)]
    return FaultProcess(
        tuple(map(str, graph.moves)),
        np.array([state not in graph.benign for state in graph.moves], dtype=bool),
        start,
        steps,
        any(chances[VANISHED] > 0 for chances in ends),
    )


def _reachable(graph: Graph) -> Graph:
    found = set(graph.start)
    waiting = list(found)
    while waiting:
        for move in graph.moves.get(waiting.pop(), ()):
            waiting += move.targets.keys() - found
            found |= move.targets.keys()
    return replace(graph, moves={s: moves for s, moves in graph.moves.items() if s in found})


def _without_instants(graph: Graph, key: KeyPath) -> Graph:
    """Bypass each state that is left in no time."""
    start, moves = graph.start, dict(graph.moves)
    for state in graph.moves:
        instant = next((move for move in moves[state] if move.delay == AT_ONCE), None)
        if instant is None:
            continue
        onward = {target: share for target, share in instant.targets.items() if target != state}
        if not onward:
            raise InputError(
                f"delays of 0 send the fault round through the state '{state}' for ever",
                key,
                "give one of them a length",
            )
        del moves[state]
        bypass = _Bypass(state, onward)
        start = bypass.chances(start)
        moves = {source: tuple(bypass.moves(own)) for source, own in moves.items()}
    return replace(graph, start=start, moves=moves)


@dataclass(frozen=True)
class _Bypass:
    state: State
    onward: Chances

    def chances(self, chances: Chances) -> Chances:
        if self.state not in chances:
            return chances
        scale = chances[self.state] / sum(self.onward.values())
        kept = {target: share for target, share in chances.items() if target != self.state}
        return kept | {t: kept.get(t, 0.0) + scale * share for t, share in self.onward.items()}

    def moves(self, moves: tuple[Move, ...]) -> Iterator[Move]:
        return (replace(move, targets=self.chances(move.targets)) for move in moves)
