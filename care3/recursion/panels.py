"""Where to put panels, so that cost does not grow with the mission's length in recovery times."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from care3.scope import Regime
from shared.arrays import Floats
from shared.curves import Curve
from shared.hazards import TabulatedHazard, WeibullHazard

GROWTH = 2.5
"""From one graded panel to the next."""
MOST_JUMPS = 48
"""A measured latency has a small jump at every sample; refinement settles those left out."""
SURELY_FAILED = 800.0
"""A cumulative hazard past which survival is zero in floating point."""


def first_edges(
    regimes: Sequence[Regime], curves: Sequence[Curve], times: Floats, rtol: float, ordered: bool
) -> list[Floats]:
    """The edges of each period up to the last of `times`, all of which lie in the last period.

    `ordered` says that the order in which faults arrive matters to their coverage.
    """
    edges = []
    for regime in regimes:
        start, end = regime.start, min(regime.end, float(times[-1]))
        fixed = np.r_[start, times[times > start], end] if regime is regimes[-1] else [start, end]
        fixed = np.unique(np.clip(fixed, start, end))
        if len(fixed) == 1:
            edges.append(np.array([start, end]))
            continue
        first_span = fixed[1] - start
        extra = [
            *_hazard_breaks(regime),
            *(start + age for age in _recovery_ages(curves, end - start, first_span * rtol / 1e3)),
            *(start + age for age in _wear_ages(regime, end - start)),
            *_weibull_times(regime, curves, float(fixed[1]), end, rtol, ordered),
        ]
        if changes := _sharp_changes(regime, curves, float(fixed[1]), rtol):
            ages = _recovery_ages(curves, end - start, 0.0, every=2)
            extra += [change + age for change in changes for age in ages]
        edges.append(_merged(fixed, np.array(extra)))
    return edges


def bisected(edges: list[Floats], until: float) -> list[Floats]:
    """Halve every panel that starts before `until`."""
    halves = [((e[:-1] + e[1:]) / 2)[e[:-1] < until] for e in edges]
    return [e if e[0] == e[-1] else _merged(e, h) for e, h in zip(edges, halves, strict=True)]


def _merged(fixed: Floats, extra: Floats) -> Floats:
    """Add the edges that lie inside, and that rounding can tell from their neighbours."""
    extra = np.unique(extra[(extra > fixed[0]) & (extra < fixed[-1])])
    above = np.searchsorted(fixed, extra)
    room = np.minimum(fixed[above] - extra, extra - fixed[above - 1])
    room = np.minimum(room, np.diff(extra, prepend=-np.inf))
    return np.sort(np.r_[fixed, extra[room > 1e-13 * extra]])


def _ladder(least: float, most: float, every: int = 1) -> Iterator[float]:
    """Powers of GROWTH that span a range; ladders over several ranges then share their rungs."""
    if 0 < least < most:
        low, high = math.floor(math.log(least, GROWTH)), math.ceil(math.log(most, GROWTH))
        yield from (GROWTH**power for power in range(high, low - 1, -every))


def _recovery_ages(
    curves: Iterable[Curve], span: float, negligible: float, every: int = 1
) -> set[float]:
    """Grade through the boundary layer, in which the first faults are all still latent."""
    ages: set[float] = set()
    for curve in curves:
        if len(curve.edges) > 1 and curve.edges[-1] > negligible:
            least = max(curve.edges[1] / 2, negligible)
            ages.update(_ladder(least, min(curve.edges[-1], span), every))
        ages.update(age for age in curve.jumps[:MOST_JUMPS].tolist() if age > negligible)
        ages.update(age for age in curve.mass_ages[:MOST_JUMPS].tolist() if age > negligible)
    return ages


def _wear_ages(regime: Regime, span: float) -> Iterator[float]:
    """Grade from the time of the first fault, where many are to be expected."""
    ends = np.array([regime.start, regime.start + span])
    expected = 0.0
    for fault in regime.faults:
        stage = regime.stages[fault.stage]
        before, after = np.minimum(fault.hazard.cumulative(ends), 1e300).tolist()
        expected += (after - before) * int(stage.units) * max(float(stage.dormancy), 1)
    return _ladder(span / max(min(expected, 1e30), 1), span / GROWTH)


def _hazard_breaks(regime: Regime) -> set[float]:
    return {time for fault in regime.faults for time in fault.hazard.breaks}


def _sharp_changes(
    regime: Regime, curves: Sequence[Curve], first: float, rtol: float
) -> set[float]:
    """The rows of hazard tables whose boundary layers matter.

    A layer thinner than the gap before a panel's first node is missed at both orders alike, so
    refinement would not find it.
    """
    lag = max((float(curve.edges[-1]) for curve in curves), default=0.0) / 4
    changes: set[float] = set()
    for hazard in {f.hazard for f in regime.faults if isinstance(f.hazard, TabulatedHazard)}:
        times, rates = np.array(hazard.breaks), np.array(hazard.rates)
        effects = np.abs(np.diff(rates)) * lag
        if not hazard.stepwise:
            slopes = np.append(np.diff(rates) / np.diff(times), 0)
            effects = np.abs(np.diff(slopes)) * lag**2 / 4
        shares = effects / np.maximum(hazard.cumulative(np.maximum(times[1:] + lag, first)), 1e-300)
        ranked = np.argsort(shares)
        changes.update(times[1:][ranked[np.cumsum(shares[ranked]) > rtol / 4]].tolist())
    return {change for change in changes if change < regime.end}


def _weibull_times(
    regime: Regime, curves: Sequence[Curve], first: float, end: float, rtol: float, ordered: bool
) -> Iterator[float]:
    quickest = min([first, *(c.edges[1] for c in curves if len(c.edges) > 1)])
    for hazard in {f.hazard for f in regime.faults if isinstance(f.hazard, WeibullHazard)}:
        # The first panel takes the mean hazard, which is exact but for the timing within it.
        power = hazard.shape if ordered else max(hazard.shape, 1)
        reference = min(first, hazard.scale) if hazard.shape > 1 else min(quickest, hazard.scale)
        least = max(reference * (rtol / 100) ** (1 / power), 1e-280)
        if hazard.shape < 1:
            # A fixed delay repeats the singularity at its own age.
            for age in {age for c in curves for age in (*c.jumps[:2], *c.mass_ages[:2]) if age}:
                yield from (age + offset for offset in _ladder(age * rtol / 100, age))
        if hazard.shape <= 2:
            yield from _ladder(least, end)
            continue
        # A steep hazard is graded by its own growth, which time would not resolve.
        low = max((least / hazard.scale) ** hazard.shape, 1e-300)
        units = max(int(stage.units) for stage in regime.stages.values())
        high = min(float(hazard.cumulative(np.array(end))), SURELY_FAILED * units)
        yield from (hazard.scale * h ** (1 / hazard.shape) for h in _ladder(low, high))
