"""Functions with too many point masses to keep sharp, as from hundreds of measured latencies.

They are projected on panels that double in width. That keeps each panel's moments up to degree
15, and so every integral against a weight that is smooth over those ages.
"""

import math

import numpy as np

from covrge.piecewise import (
    HORIZON,
    NORMS,
    ORDER,
    TO_VALUES,
    WEIGHTS,
    Piecewise,
    basis,
    mapped,
    nodes_of,
)
from shared.arrays import Floats
from shared.fault_process import FaultProcess

MAX_SHARP_MASSES = 8


def is_crowded(process: FaultProcess) -> bool:
    """Whether fixed and measured delays can end at too many different ages, or ever again."""
    size = process.size
    ways, leads = np.zeros((size, size + 1)), np.eye(size, dtype=bool)
    for state, steps in enumerate(process.steps):
        for step in steps:
            targets = step.targets[:size] > 0
            ways[state] += len(step.delay.point_masses()[0]) * np.append(targets, 1)
            leads[state] |= targets
    if not ways.any():
        return False
    ages = np.zeros(size)
    for _ in range(MAX_SHARP_MASSES + 1):
        ages, leads = ways @ np.append(ages, 1), leads @ leads
    return bool((ages > MAX_SHARP_MASSES).any() or (ways[:, :size] * leads.T).any())


class Smoothing:
    """Convolution on the panels that double from `finest`."""

    def __init__(self, finest: float):
        self._edges = np.append(0.0, 2.0 ** np.arange(math.floor(math.log2(finest)), 31))

    def smoothed(self, function: Piecewise) -> Piecewise:
        # Sharp panels may straddle ours. Their nodes still carry the right moments.
        return self._projected(*_points(function), function.error)

    def convolve(self, delay: Piecewise, function: Piecewise) -> Piecewise:
        (ages, chances), (later, weights) = _points(delay), _points(function)
        return self._projected(
            np.add.outer(ages, later).ravel(),
            (chances[:, None] * weights).reshape(-1, weights.shape[1]),
        )

    def _projected(self, ages: Floats, weights: Floats, error: float = 0.0) -> Piecewise:
        at_once = weights[ages == 0].sum(axis=0, keepdims=True)
        panels = np.where(ages > 0, np.searchsorted(self._edges, ages, side="right") - 1, -1)
        count = int(panels.max(where=ages < HORIZON, initial=-1)) + 1
        series = np.zeros((count, ORDER, weights.shape[1]))
        for panel in range(count):
            left, right = self._edges[panel : panel + 2]
            inside = np.flatnonzero(panels == panel)
            moments = basis(mapped(ages[inside], left, right)).T @ weights[inside]
            series[panel] = 2 / (right - left) * NORMS[:, None] * moments
        return Piecewise(self._edges[: count + 1], series, np.zeros(1), at_once, {}, error)


def _points(function: Piecewise) -> tuple[Floats, Floats]:
    """Ages and weights[age, column] that integrate like `function`."""
    edges = function.edges
    shares = np.diff(edges)[:, None, None] * WEIGHTS[:, None] / 2
    weights = (shares * (TO_VALUES @ function.series)).reshape(-1, function.masses.shape[1])
    ages = np.append(nodes_of(edges[:-1], edges[1:]), function.mass_ages)
    weights = np.vstack([weights, function.masses])
    used = weights.any(axis=1)
    return ages[used], weights[used]
