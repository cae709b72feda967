"""Fit functions of age with as few panels as their integrals allow.

A panel's error is weighed against the integral up to its end, so that a curve serves the shortest
mission as well as the longest, and a tiny column as well as a large one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from covrge.piecewise import (
    NORMS,
    ORDER,
    TO_SERIES,
    TO_VALUES,
    WEIGHTS,
    Piecewise,
    basis,
    mapped,
    nodes_of,
)
from shared.arrays import Floats

Sampler = Callable[[Floats], Floats]
"""Ages to values[age, column]."""

_MAX_ROUNDS = 40
_MAX_NEW_PANELS = 1500
_FEW_PANELS = 6
_NARROWEST = 1e-12
_TAIL = 1e-14
_TINY = 1e-290


@dataclass(frozen=True)
class Tolerance:
    relative: float
    floor: float
    """The share of a column below which its rise from zero need not keep its digits."""

    def references(self, edges: Floats, series: Floats) -> Floats:
        """[panel, column]: the integrals against which errors are weighed."""
        areas = np.diff(edges)[:, None] * np.abs(series[:, 0])
        # Discounted by age, since a column that never dies away has a huge total.
        size = (areas / (1 + edges[1:, None])).sum(axis=0)
        reference: Floats = np.cumsum(areas, axis=0) + self.floor * size + _TINY
        return reference


MARKOV = Tolerance(1e-11, 1e-25)
GENERAL = Tolerance(2e-10, 1e-2)


def fit(sample: Sampler, edges: Floats, tolerance: Tolerance) -> Piecewise:
    """Halve panels until each is good enough. No feature may hide between the first `edges`."""
    series = _series(sample, edges[:-1], edges[1:])
    most = len(edges) + _MAX_NEW_PANELS
    for attempt in range(_MAX_ROUNDS + 1):
        widths = np.diff(edges)
        # The integral of a series is better than its last terms by about twice their degree.
        missing = np.abs(series[:, -2:]).sum(axis=1) * widths[:, None] / (2 * ORDER)
        errors = (missing / tolerance.references(edges, series)).max(axis=1)
        poor = (errors > tolerance.relative) & (widths > _NARROWEST * edges[1:])
        if not poor.any() or attempt == _MAX_ROUNDS or len(edges) > most:
            break
        edges = np.sort(np.append(edges, (edges[:-1] + widths / 2)[poor]))
        fresh = np.repeat(poor, 1 + poor)
        series = np.repeat(series, 1 + poor, axis=0)
        series[fresh] = _series(sample, edges[:-1][fresh], edges[1:][fresh])
    return Piecewise.smooth(edges, series, float(errors.max()))


def _series(sample: Sampler, left: Floats, right: Floats) -> Floats:
    values = sample(nodes_of(left, right).ravel())
    return TO_SERIES @ values.reshape(len(left), ORDER, -1)


def simplified(function: Piecewise, tolerance: Tolerance) -> Piecewise:
    """Drop negligible tails, and join neighbouring panels where one series serves for both."""
    function = trimmed(function)
    if len(function.series) <= _FEW_PANELS and len(function.corners) <= 1:
        return function
    edges, series = function.edges, function.series
    ages, values = nodes_of(edges[:-1], edges[1:]), TO_VALUES @ series
    weights = np.diff(edges)[:, None] * WEIGHTS / 2
    allowed = tolerance.relative * tolerance.references(edges, series)
    starts: list[int] = []
    joined: list[Floats] = []
    for panel in range(len(series)):
        if starts:
            run = slice(starts[-1], panel + 1)
            left, right = edges[run.start], edges[run.stop]
            terms = basis(mapped(ages[run].ravel(), left, right))
            flat = values[run].reshape(len(terms), -1)
            wider = 2 / (right - left) * NORMS[:, None] * (terms.T * weights[run].ravel() @ flat)
            misfit = np.abs(terms @ wider - flat).reshape(values[run].shape)
            if ((weights[run, None] @ misfit)[:, 0] <= allowed[run]).all():
                joined[-1] = wider
                continue
        starts.append(panel)
        joined.append(series[panel])
    return replace(
        function,
        edges=edges[[*starts, -1]],
        series=np.reshape(joined, (-1, *series.shape[1:])),
        error=max(function.error, tolerance.relative / 4),
    )


def trimmed(function: Piecewise) -> Piecewise:
    sizes = np.diff(function.edges)[:, None] * np.abs(function.series).sum(axis=1)
    remaining = np.cumsum(sizes[::-1], axis=0)[::-1]
    alive = remaining > _TAIL * np.abs(function.totals) + _TINY
    count = int(alive.any(axis=1).sum())
    series = (function.series * alive[:, None, :])[:count]
    return replace(function, edges=function.edges[: count + 1], series=series)
