"""Carries a distribution through every period, by the method that suits each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from care3.markov.chain import Chain, Generator, Space, distinct, sum_by
from care3.markov.process import Clock
from care3.markov.transient.collocation import Collocation
from care3.markov.transient.method import NEGLIGIBLE, Method, Observer
from care3.markov.transient.squaring import Squaring
from care3.markov.transient.uniformisation import Uniformisation
from shared.arrays import Floats, Ints
from shared.errors import AccuracyError

Watch = Callable[[Ints], Floats]
"""From groups to the weights [quantity, group] of the sums that must hold to rtol."""

_DENSE_NODES = 160
_DENSE_NODES_AT_NEED = 1200
_COLLOCATION_RTOL = 1e-10
_FEW_JUMPS = 400
_FEWER_THAN_ITERATION = 10_000
_MOST_REFINEMENTS = 12
_MOST_STEPS = 5_000
_MOST_WORK = 2e9
"""Steps times transitions, past which refining stops."""
_DECAY_FOLLOWED = 1e-40
"""A falling quantity keeps its digits down to this share of its peak."""


@dataclass(frozen=True, eq=False)
class Transient:
    groups: Ints
    """Those that occur, in rising order."""
    probability: Floats
    """[group, time]"""
    final: tuple[Floats, ...]
    """The distribution over each period's nodes at its end."""
    error: float
    """The estimated relative error of the watched sums."""


class Observed(NamedTuple):
    values: Floats
    """[sum, time]"""
    final: tuple[Floats, ...]
    error: float


@dataclass(frozen=True)
class _Leg:
    chain: Chain
    method: Method
    hazard: Clock | None
    """Where every rate follows one hazard, the method runs on its integral in place of time."""


def solve_space(space: Space, times: Floats, rtol: float, watch: Watch | None = None) -> Transient:
    """The probability of each group at `times`. A boundary belongs to the period that it ends.

    Without `watch`, every group is held to rtol. Raises AccuracyError where that is out of reach.
    """
    groups = distinct(np.concatenate([chain.group for chain in space.chains]))
    observers = [
        partial(sum_by, np.searchsorted(groups, chain.group), size=len(groups))
        for chain in space.chains
    ]
    values, final, error = observe_space(
        space, observers, times, rtol, None if watch is None else partial(watch, groups)
    )
    return Transient(groups, np.minimum(values, 1), final, error)


def observe_space(
    space: Space,
    observers: Sequence[Observer],
    times: Floats,
    rtol: float,
    watch: Callable[[], Floats] | None = None,
) -> Observed:
    """Any non-negative sums of the nodes' probabilities, given by one observer for each period."""
    legs = [_leg(chain, rtol) for chain in space.chains]
    result = _run(space, legs, observers, times, 0)
    if not any(leg.method.steps for leg in legs):
        return result
    weights = None if watch is None else watch()
    transitions = max(len(chain.kind) for chain in space.chains)
    for refinement in range(1, _MOST_REFINEMENTS + 1):
        coarse, result = result, _run(space, legs, observers, times, refinement)
        error = max(_difference(coarse.values, result.values, weights), result.error)
        if error <= rtol:
            final = tuple(np.maximum(vector, 0) for vector in result.final)
            return Observed(np.maximum(result.values, 0), final, error)
        steps = sum(leg.method.steps for leg in legs)
        costly = steps > _MOST_STEPS or steps * transitions > _MOST_WORK
        if result.error > rtol or (costly and refinement > 1):
            break
    raise AccuracyError(
        f"a chain of {space.size:,} states reached a relative error of {error:.1e}, not {rtol:g}",
        hint="ask for less with --rtol",
    )


def _leg(chain: Chain, rtol: float) -> _Leg:
    generator, hazard = chain.generator.without_loops(), None
    clocks = np.flatnonzero(np.bincount(generator.clock))
    span = np.array([chain.start, chain.end])
    if len(clocks) > 1:
        return _Leg(chain, Collocation(generator, rtol), None)
    if len(clocks) and clocks[0]:
        hazard = generator.hazards[clocks[0] - 1]
        span = _elapsed(hazard, span)
    generator = replace(generator, clock=np.zeros_like(generator.clock), hazards=())
    return _Leg(chain, _constant_method(generator, float(span[1] - span[0]), rtol), hazard)


def _elapsed(hazard: Clock, times: Floats) -> Floats:
    return np.minimum(hazard.cumulative(times), 1e280)


def _constant_method(generator: Generator, length: float, rtol: float) -> Method:
    jumps = float(generator.exits(generator.rate).max()) * length
    if generator.size <= _DENSE_NODES // 4:
        return Squaring(generator)
    if jumps <= _FEW_JUMPS:
        return Uniformisation(generator)
    tight = rtol < _COLLOCATION_RTOL
    if generator.size <= (_DENSE_NODES_AT_NEED if tight else _DENSE_NODES):
        return Squaring(generator)
    method = Collocation(generator, rtol)
    if jumps <= _FEWER_THAN_ITERATION and not method.resolvent.is_direct:
        return Uniformisation(generator)
    return method


def _run(
    space: Space, legs: list[_Leg], observers: Sequence[Observer], times: Floats, refinement: int
) -> Observed:
    period = np.searchsorted([chain.end for chain in space.chains[:-1]], times, side="left")
    vector, values, final = space.initial, [], []
    for index, (leg, observe) in enumerate(zip(legs, observers, strict=True)):
        chain = leg.chain
        clock = np.concatenate([[chain.start], times[period == index], [chain.end]])
        if leg.hazard is not None:
            clock = _elapsed(leg.hazard, clock)
        instants, inverse = np.unique(clock, return_inverse=True)
        vector = sum_by(chain.entry, vector, chain.generator.size)
        observed, vector = leg.method.advance(vector, instants, observe, refinement)
        values.append(observed[inverse[1:-1]].T)
        final.append(vector)
    return Observed(np.hstack(values), tuple(final), sum(leg.method.rounding for leg in legs))


def _difference(coarse: Floats, fine: Floats, weights: Floats | None) -> float:
    if not (np.isfinite(coarse).all() and np.isfinite(fine).all()):
        return np.inf
    if weights is not None:
        coarse, fine = np.abs(weights) @ coarse, np.abs(weights) @ fine
    floor = _DECAY_FOLLOWED * np.maximum.accumulate(np.abs(fine), axis=1) + NEGLIGIBLE
    with np.errstate(over="ignore"):
        return float(np.max(np.abs(coarse - fine) / np.maximum(fine, floor), initial=0))
