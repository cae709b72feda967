"""Effective rates between a process's outcomes: the flow of probability over the probability.

Differences of probabilities would lose the small rates to round-off. A flow is a sum of
non-negative terms, and keeps its digits.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from care3.markov.chain import Chain, Space, distinct, sum_by
from care3.markov.process import CUT, Process
from care3.markov.transient import observe_space
from care3.markov.transient.method import NEGLIGIBLE
from shared.arrays import Floats, Ints
from shared.curves import Curve
from shared.errors import AccuracyError
from shared.hazards import WeibullHazard
from shared.model.chains import LOST, WORKING

_NODES = 12
_POINTS, _WEIGHTS = legendre.leggauss(_NODES)
_MOST_SPLITS = 8
_SIGNIFICANT = 1e-30
"""The rate out of an outcome less likely than this, beside its peak, is not refined."""


@dataclass(frozen=True, eq=False)
class EffectiveHazard:
    curve: Curve

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(self.curve.edges.tolist())

    def rate(self, times: Floats) -> Floats:
        return np.maximum(self.curve(np.minimum(times, np.nextafter(self.curve.edges[-1], 0))), 0)

    def cumulative(self, times: Floats) -> Floats:
        edges, series = self.curve.edges, self.curve.coefficients
        if not len(series):
            return np.zeros(len(times))
        panel = np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(series) - 1)
        before = np.append(0, np.cumsum(np.diff(edges) * series[:, 0]))[panel]
        half = (times - edges[panel]) / 2
        return np.asarray(
            before + half * (self.rate(edges[panel, None] + np.outer(half, _POINTS + 1)) @ _WEIGHTS)
        )


@dataclass(frozen=True, eq=False)
class Flows:
    """Values at the Gauss nodes of panels that cover the mission."""

    pairs: tuple[tuple[str, str], ...]
    """From one outcome to another, where any transition does so."""
    edges: Floats
    flow: Floats
    """[pair, panel, node]"""
    probability: Floats
    """Of the first of each pair, in the same shape."""

    @property
    def series(self) -> Floats:
        """[pair, panel, degree] of each effective rate."""
        rates = self.flow / np.maximum(self.probability, NEGLIGIBLE)
        basis = legendre.legvander(_POINTS, _NODES - 1)
        return np.asarray(rates @ np.linalg.inv(basis).T)

    def hazard(self, origin: str, to: str) -> EffectiveHazard | None:
        if (origin, to) not in self.pairs:
            return None
        return EffectiveHazard(Curve(self.edges, self.series[self.pairs.index((origin, to))]))

    def mean_rates(self, times: Floats) -> Floats:
        """[pair, interval]: the expected passages over the expected stay. `times` must be edges."""
        weights = np.outer(np.diff(self.edges), _WEIGHTS)
        firsts = np.searchsorted(self.edges, times[:-1])
        passages, stay = (
            np.add.reduceat((values * weights).sum(axis=2), firsts, axis=1)
            for values in (self.flow, self.probability)
        )
        return np.asarray(passages / np.maximum(stay, NEGLIGIBLE))


def _status_names(process: Process, groups: list[int]) -> list[str | None]:
    """A loss goes by its outcome's name only where that outcome always means a loss."""
    real = [group for group in groups if group != CUT]
    lost = dict(zip(real, process.is_lost(np.array(real, dtype=np.int64)), strict=True))
    living = {process.group_name(group) for group in real if not lost[group]}

    def name(group: int) -> str:
        outcome = process.group_name(group)
        if lost[group]:
            return LOST if outcome is None or outcome in living else outcome
        return outcome or WORKING

    return [None if group == CUT else name(group) for group in groups]


def solve_flows(process: Process, space: Space, times: Floats, rtol: float) -> Flows:
    """Panels end at each of `times`, and are halved until a polynomial fits every rate."""
    groups = distinct(np.concatenate([chain.group for chain in space.chains]))
    names = _status_names(process, groups.tolist())
    statuses = list(dict.fromkeys(names))
    codes = np.array([statuses.index(name) for name in names])
    by_node = [codes[np.searchsorted(groups, chain.group)] for chain in space.chains]
    meter = _Meter(space, statuses, by_node)
    edges = np.array(sorted({*times, *(t for c in space.chains for t in _graded(c, rtol))}))
    for _ in range(_MOST_SPLITS):
        flows = meter.measure(edges, rtol / 10)
        series, mass = np.abs(flows.series), flows.probability.min(axis=2)
        rough = series[..., -2:].sum(axis=2) > max(rtol / 10, 1e-11) * series[..., 0]
        rough &= mass > np.maximum(_SIGNIFICANT * np.maximum.accumulate(mass, axis=1), NEGLIGIBLE)
        # What little hazard a panel holds cannot matter, as at the origin of a Weibull.
        exposure = series[..., 0] * np.diff(edges)
        by_first_time = exposure[:, edges[1:] <= times[min(1, len(times) - 1)]].sum(axis=1)
        split = (rough & (exposure > rtol / 10 * by_first_time[:, None])).any(axis=0)
        if not split.any():
            return flows
        edges = np.sort(np.append(edges, (edges[:-1] + np.diff(edges) / 2)[split]))
    raise AccuracyError(f"the effective rates of {process.label} vary too sharply", process.key)


def _graded(chain: Chain, rtol: float) -> list[float]:
    """Panels that double in length from the fastest transient of a period."""
    generator, length = chain.generator, chain.end - chain.start
    fastest = generator.exits(generator.rate * (generator.clock == 0)).max() * length
    halvings = np.log2(max(4 * fastest, 16))
    shapes = [hazard.shape for hazard in generator.hazards if isinstance(hazard, WeibullHazard)]
    if shapes and chain.start == 0:
        halvings += min(np.log2(1e3 / rtol) / min(*shapes, 1), 800)
    points = chain.start + length * 0.5 ** np.arange(int(halvings) + 1)
    breaks = [time for hazard in generator.hazards for time in hazard.breaks]
    inner = [time for time in (*points[1:].tolist(), *breaks) if chain.start < time < chain.end]
    return [chain.start, *inner, chain.end]


class _Meter:
    """Sums each status's probability, and each pair's flow on each clock."""

    def __init__(self, space: Space, statuses: list[str | None], by_node: list[Ints]):
        self._space, self._statuses = space, statuses
        count = len(statuses)
        known = np.array([status is not None for status in statuses])
        crossings = []
        for chain, status in zip(space.chains, by_node, strict=True):
            old, new = status[chain.generator.source], status[chain.generator.target]
            edges = np.flatnonzero((old != new) & known[new])
            crossings.append((edges, (old * count + new)[edges]))
        self._pairs = distinct(np.concatenate([pairs for _, pairs in crossings]))
        self._clocks = 1 + max(len(chain.generator.hazards) for chain in space.chains)
        self._observers = [
            partial(self._observe, chain, status, edges, np.searchsorted(self._pairs, pairs))
            for chain, status, (edges, pairs) in zip(space.chains, by_node, crossings, strict=True)
        ]

    def _observe(self, chain: Chain, status: Ints, edges: Ints, pair: Ints, p: Floats) -> Floats:
        generator = chain.generator
        flow = p[generator.source[edges]] * generator.rate[edges]
        rows = pair * self._clocks + generator.clock[edges]
        flows = sum_by(rows, flow, len(self._pairs) * self._clocks)
        return np.append(sum_by(status, p, len(self._statuses)), flows)

    def measure(self, edges: Floats, rtol: float) -> Flows:
        nodes = (_POINTS + 1) / 2
        times = np.array([a + (b - a) * nodes for a, b in pairwise(edges)]).ravel()
        values = observe_space(self._space, self._observers, times, rtol).values
        count = len(self._statuses)
        by_clock = values[count:].reshape(len(self._pairs), self._clocks, len(times))
        flow = np.zeros((len(self._pairs), len(times)))
        for chain in self._space.chains:
            now = (times > chain.start) & (times <= chain.end)
            factors = chain.generator.factors(times[now])
            flow[:, now] = (by_clock[:, : len(factors), now] * factors).sum(axis=1)
        origins, ends = np.divmod(self._pairs, count)
        pairs = tuple(
            (str(self._statuses[origin]), str(self._statuses[end]))
            for origin, end in zip(origins, ends, strict=True)
        )
        shape = len(pairs), len(edges) - 1, _NODES
        return Flows(pairs, edges, flow.reshape(shape), values[origins].reshape(shape))
