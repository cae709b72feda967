"""The one state-space explorer: breadth first, a whole frontier at a time."""

from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from care3.markov.chain import Chain, Generator, Space, distinct, sum_by
from care3.markov.process import CUT, Clock, Kind, Moves, Process, States
from care3.markov.registry import HashCollisionError, Registry
from care3.options import DEFAULT_MAX_STATES, Truncation
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError
from shared.hazards import ConstantHazard, WeibullHazard

MAX_DEPTH = 10_000
"""The most transitions on the shortest way to any state."""
_TRANSITIONS_PER_STATE = 40
_BATCH_VALUES = 200_000


@dataclass(frozen=True)
class Reach:
    """How much of a state space to explore."""

    max_states: int = DEFAULT_MAX_STATES
    max_depth: int = MAX_DEPTH
    truncation: Truncation | None = None
    budget: float = np.inf
    """The most faults on the way to a state, or the most decades of improbability."""


class TooLargeError(AccuracyError):
    """The state space is past a limit."""


class TooDeepError(TooLargeError):
    """It is past the limit on depth."""


class _Edges(NamedTuple):
    source: Ints
    target: Ints
    """A state's number, or a group as coded by `_merged`."""
    rate: Floats
    clock: NDArray[np.int32]
    kind: NDArray[np.int8]
    tag: NDArray[np.int32]


_TYPES: tuple[Any, ...] = (np.int64, np.int64, np.float64, np.int32, np.int8, np.int32)


def _merged(group: Any) -> Any:
    """Codes a group as a negative number, and back."""
    return -2 - group


def explore(process: Process, reach: Reach | None = None) -> Space:
    """The reachable chain of each period. Raises TooLargeError past the limits of `reach`."""
    for seed in count():
        try:
            return _explore(process, reach or Reach(), seed)
        except HashCollisionError:
            continue
    raise AssertionError


def _explore(process: Process, reach: Reach, seed: int) -> Space:
    states, initial = process.start()
    states, initial = states[initial > 0], initial[initial > 0]
    cost = -np.log10(initial) if reach.truncation == "probability" else np.zeros(len(states))
    absorbed = np.zeros(0, dtype=np.int64)
    chains = []
    for period in range(len(process.periods)):
        if period and len(states):
            states = process.enter(period, states.copy())
        search = _Search(process, period, reach, Registry(states, seed))
        chain, cost = search.run(states, cost, absorbed)
        chains.append(chain)
        states, absorbed = chain.states, chain.group[len(chain.states) :]
    return Space(tuple(chains), initial)


class _Search:
    def __init__(self, process: Process, period: int, reach: Reach, registry: Registry):
        self._process, self._period, self._reach, self._registry = process, period, reach, registry
        self._span = np.array(process.periods[period], dtype=float)
        self._clocks: dict[Clock, int] = {}
        self._weibulls: dict[float, WeibullHazard] = {}
        self._groups: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._next_costs: list[Floats] = []
        self._edges: list[_Edges] = []
        self._transitions = 0

    def run(self, entering: States, cost: Floats, absorbed: Ints) -> tuple[Chain, Floats]:
        """The chain, and the cost of reaching each of its states."""
        entry = np.concatenate([self._admit(entering, cost), _merged(absorbed)])
        batch = max(_BATCH_VALUES // max(entering.shape[1], 10), 100)
        done = depth = 0
        costs = [np.zeros(0)]
        while done < len(self._registry):
            frontier = np.concatenate(self._next_costs)
            self._next_costs.clear()
            costs.append(frontier)
            depth += 1
            for offset in range(0, len(frontier), batch):
                self._expand(done + offset, frontier[offset : offset + batch], depth)
                self._check_limits(depth)
            done += len(frontier)
        return self._chain(entry), np.concatenate(costs)

    def _expand(self, first: int, cost: Floats, depth: int) -> None:
        states = self._registry.states[first : first + len(cost)]
        batches = [m for m in self._process.moves(self._period, states) if len(m.source)]
        if not batches:
            return
        edges, vectors = self._gathered(batches, states)
        keep = edges.rate > 0
        if not keep.all():
            vectors = vectors[keep[edges.target == 0]]
            edges = _Edges(*(column[keep] for column in edges))  # type: ignore[arg-type]
        onward = edges.target == 0
        arrival = cost[edges.source] + self._step_costs(edges, len(states), depth)
        edges.target[onward] = self._admit(vectors, arrival[onward])
        self._edges.append(edges._replace(source=edges.source + first))
        self._transitions += len(edges.rate)

    def _gathered(self, batches: list[Moves], states: States) -> tuple[_Edges, States]:
        """The moves as columns, with target 0 for each that leads to the next of the vectors."""
        source = np.concatenate([moves.source for moves in batches])
        edges = _Edges(source, *(np.zeros(len(source), dtype) for dtype in _TYPES[1:]))
        vectors, rows = [states[:0]], slice(0)
        for moves in batches:
            rows = slice(rows.stop, rows.stop + len(moves.source))
            edges.clock[rows], factor = self._clock(moves.hazard)
            edges.rate[rows] = moves.rate * factor
            edges.kind[rows], edges.tag[rows] = moves.kind, moves.tag
            if isinstance(moves.target, np.ndarray):
                vectors.append(moves.target)
            else:
                edges.target[rows] = _merged(moves.target)
        return edges, np.concatenate(vectors)

    def _clock(self, hazard: Clock | None) -> tuple[int, float]:
        """The clock of a hazard, and the factor between them. One serves each Weibull shape."""
        if hazard is None:
            return 0, 1.0
        if isinstance(hazard, ConstantHazard):
            return 0, hazard.value
        factor = 1.0
        if isinstance(hazard, WeibullHazard):
            first = self._weibulls.setdefault(hazard.shape, hazard)
            if abs(np.log10(first.scale) - np.log10(hazard.scale)) * hazard.shape < 50:
                hazard, factor = first, (first.scale / hazard.scale) ** hazard.shape
        return self._clocks.setdefault(hazard, len(self._clocks) + 1), factor

    def _step_costs(self, edges: _Edges, states: int, depth: int) -> Floats | float:
        """Only a guide to what matters: the bounds come from the probability that is cut."""
        if self._reach.truncation is None:
            return 0.0
        if self._reach.truncation == "faults":
            return np.where(edges.kind == Kind.FAULT, 1.0, 0.0)
        spans = [self._span, *(hazard.cumulative(self._span) for hazard in self._clocks)]
        with np.errstate(all="ignore"):
            exposure = edges.rate * np.diff(spans)[edges.clock, 0]
            rivals = sum_by(edges.source, exposure, states)[edges.source]
            decades = -np.log10(exposure / np.maximum(rivals, depth))
        return np.asarray(np.nan_to_num(decades, posinf=1e3))

    def _admit(self, vectors: States, cost: Floats) -> Ints:
        """The node of each vector. New states within the budget join the next frontier."""
        unique, inverse = self._registry.distinct(vectors)
        nodes = self._registry.find(unique)
        new = np.flatnonzero(nodes < 0)
        if len(new):
            least = self._combined(cost, inverse, len(unique))
            group, absorbs = self._process.classify(self._period, unique[new])
            kept = ~absorbs & (least[new] <= self._reach.budget)
            nodes[new] = _merged(np.where(absorbs, group, CUT))
            nodes[new[kept]] = self._registry.add(unique[new[kept]])
            self._groups.append(group[kept])
            self._next_costs.append(least[new[kept]])
        return nodes[inverse]

    def _combined(self, cost: Floats, state: Ints, count: int) -> Floats:
        """The cost of each state, from those of the ways into it. Probabilities add."""
        least = np.full(count, np.inf)
        np.minimum.at(least, state, cost)
        if self._reach.truncation == "probability":
            least -= np.log10(sum_by(state, 10 ** (least[state] - cost), count))
        return least

    def _check_limits(self, depth: int) -> None:
        reach = self._reach
        most_transitions = _TRANSITIONS_PER_STATE * max(reach.max_states, 10_000)
        error = TooLargeError
        if len(self._registry) > reach.max_states:
            passed = f"has more than {reach.max_states:,} states"
        elif self._transitions > most_transitions:
            passed = f"has more than {most_transitions:,} transitions"
        elif depth > reach.max_depth:
            error, passed = TooDeepError, f"is more than {reach.max_depth:,} transitions deep"
        else:
            return
        process = self._process
        message = f"{process.label} {passed}: {process.growth(self._registry.states)}"
        raise error(message, process.key, process.too_large_hint)

    def _chain(self, entry: Ints) -> Chain:
        parts = zip([np.zeros(0, dtype) for dtype in _TYPES], *self._edges, strict=True)
        edges = _Edges(*map(np.concatenate, parts))
        self._edges.clear()
        live = len(self._registry)
        codes = distinct(np.append(entry[entry < 0], edges.target[edges.target < 0]))
        for nodes in (entry, edges.target):
            nodes[nodes < 0] = live + np.searchsorted(codes, nodes[nodes < 0])
        generator = Generator(live + len(codes), *edges[:4], tuple(self._clocks))
        group = np.concatenate([*self._groups, _merged(codes)])
        start, end = self._span.tolist()
        states = self._registry.states.copy()
        return Chain(start, end, states, group, entry, generator, edges.kind, edges.tag)
