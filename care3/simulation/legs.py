"""The mission cut into legs, at whose ends all simulated missions wait for one another."""

from dataclasses import dataclass

import numpy as np

from care3.scope import Scope
from shared.arrays import Floats

_EARLY = (0.1, 0.3)
"""The shares of the mission at which loss is sought too, for the sake of the curve."""
_MEMORIES = 5


@dataclass(frozen=True)
class Leg:
    number: int
    period: int
    start: float
    end: float
    reports: range
    """The reported times that fall in it."""
    is_horizon: bool
    """Whether loss by its end is sought."""
    ends_period: bool


def legs_of(scope: Scope, times: Floats, memory: float) -> list[Leg]:
    """`memory` is how long a loss lasts: only so long before a horizon does a fault matter."""
    horizons = {float(times[np.abs(times - share * times[-1]).argmin()]) for share in _EARLY}
    horizons = (horizons - {0.0}) | {float(times[-1])}
    cuts = horizons | {time - _MEMORIES * memory for time in horizons}
    legs: list[Leg] = []
    for period, regime in enumerate(scope.regimes):
        inner = sorted(time for time in cuts if regime.start < time < regime.end)
        for start, end in zip([regime.start, *inner], [*inner, regime.end], strict=True):
            first = legs[-1].reports.stop if legs else 0
            reports = range(first, int(np.searchsorted(times, end, side="right")))
            last = period == len(scope.regimes) - 1 and end == regime.end
            is_horizon = last or (end in horizons and end > start)
            legs.append(Leg(len(legs), period, start, end, reports, is_horizon, end == regime.end))
    return legs
