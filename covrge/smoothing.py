"""Functions with too many point masses to keep sharp, as from hundreds of measured latencies.

They are projected on panels that double in width. That keeps each panel's moments up to degree
15, and so every integral against a weight that is smooth over those ages.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from covrge.piecewise import (
    HORIZON,
    JUMP,
    NORMS,
    ORDER,
    TO_VALUES,
    WEIGHTS,
    Piecewise,
    basis,
    gathered,
    mapped,
    nodes_of,
)
from shared.arrays import Floats
from shared.fault_process import FaultProcess

MAX_SHARP_MASSES = 40
_MAX_PIECES = 100
_MAX_IN_A_LOOP = 8
"""Fewer where a fault can return to a state, since each turn multiplies the corners."""


def is_crowded(process: FaultProcess) -> bool:
    """Whether fixed and measured delays can end at too many different ages, or again and again."""
    size = process.size
    ways, leads = np.zeros((size, size + 1)), np.zeros((size, size), bool)
    for state, steps in enumerate(process.steps):
        for step in steps:
            targets = step.targets[:size] > 0
            ways[state] += len(step.delay.point_masses()[0]) * np.append(targets, 1)
            leads[state] |= targets & (not step.keeps_clocks)
    if not ways.any():
        return False
    for _ in range(size.bit_length()):
        leads |= leads @ leads
    ages = np.zeros(size)
    for _ in range(MAX_SHARP_MASSES + 1):
        ages = np.minimum(ways @ np.append(ages, 1), MAX_SHARP_MASSES + 1)
    most = _MAX_IN_A_LOOP if leads.diagonal().any() else MAX_SHARP_MASSES
    return bool(ages.max() > most or (ways[:, :size] * leads.T).any())


class Smoothing:
    """Convolution on panels that double in width, as fine as any of `functions` needs."""

    def __init__(self, functions: Collection[Piecewise]):
        finest = min(function.edges[1] for function in functions if len(function.series))
        # An edge at the shortest latency keeps ripples away from the ages before it.
        ages = max((function.mass_ages[function.mass_ages > 0] for function in functions), key=len)
        anchor = float(ages[0]) if len(ages) else 1.0
        powers = np.arange(math.floor(math.log2(finest / anchor)), math.log2(HORIZON / anchor))
        self._edges = np.concatenate([[0.0], anchor * 2.0**powers, [HORIZON]])

    def lightened(self, function: Piecewise) -> Piecewise:
        """With few enough panels and masses to convolve."""
        if max(len(function.series), len(function.mass_ages)) <= _MAX_PIECES:
            return function
        return replace(self.convolve(Piecewise.at_once(np.ones(1)), function), error=function.error)

    def convolve(self, delay: Piecewise, function: Piecewise) -> Piecewise:
        """`function`, put off by a time with the density `delay`, which has one column."""
        ages, masses = gathered(
            np.add.outer(delay.mass_ages, function.mass_ages).ravel(),
            (delay.masses[:, None] * function.masses).reshape(-1, function.masses.shape[1]),
        )
        sharp = (ages == 0) | (len(ages) <= MAX_SHARP_MASSES)
        parts = (
            (ages[~sharp], masses[~sharp]),
            self._shifted(delay, function, np.less),
            self._shifted(function, delay, np.less_equal),
        )
        series = self._projected(*map(np.concatenate, zip(*parts, strict=True)))
        edges = self._edges[: len(series) + 1]
        corners = dict.fromkeys(edges.tolist(), JUMP)
        return Piecewise(edges, series, ages[sharp], masses[sharp], corners)

    def _shifted(
        self, by: Piecewise, function: Piecewise, narrower: np.ufunc
    ) -> tuple[Floats, Floats]:
        """Ages and weights that integrate like `function`'s panels, put off by `by`.

        Of two panels only the narrower is replaced by its nodes, so that no gaps open between them.
        """
        shifts, chances, widths = _points(by)
        wanted = narrower.outer(widths, np.diff(function.edges)) & function.series.any(axis=(1, 2))
        point, panel = np.nonzero(wanted)
        left, right, shift = function.edges[panel], function.edges[panel + 1], shifts[point]
        first, last = (
            np.searchsorted(self._edges, shift + end, side="right") - 1 for end in (left, right)
        )
        counts = np.maximum(np.minimum(last, len(self._edges) - 2) - first + 1, 0)
        owner = np.repeat(np.arange(len(point)), counts)
        target = first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        left, right, shift = left[owner], right[owner], shift[owner]
        start = np.where(target == first[owner], left, self._edges[target] - shift)
        stop = np.where(target == last[owner], right, self._edges[target + 1] - shift)
        values = function.on_stretches(panel[owner], start, stop) * chances[point[owner], None]
        weights = values * ((stop - start)[:, None] * WEIGHTS / 2)[..., None]
        ages = shift[:, None] + nodes_of(start, stop)
        return ages.ravel(), weights.reshape(-1, weights.shape[2])

    def _projected(self, ages: Floats, weights: Floats) -> Floats:
        panels = np.searchsorted(self._edges, ages, side="right") - 1
        count = int(panels.max(where=ages < HORIZON, initial=-1)) + 1
        series = np.zeros((count, ORDER, weights.shape[1]))
        for panel in range(count):
            left, right = self._edges[panel : panel + 2]
            inside = np.flatnonzero(panels == panel)
            moments = basis(mapped(ages[inside], left, right)).T @ weights[inside]
            series[panel] = 2 / (right - left) * NORMS[:, None] * moments
        return series


def _points(function: Piecewise) -> tuple[Floats, Floats, Floats]:
    """Ages and weights[age, column] that integrate like `function`, and the widths they span."""
    edges, widths = function.edges, np.diff(function.edges)
    shares = widths[:, None, None] * WEIGHTS[:, None] / 2
    weights = (shares * (TO_VALUES @ function.series)).reshape(-1, function.masses.shape[1])
    ages = np.append(nodes_of(edges[:-1], edges[1:]), function.mass_ages)
    weights = np.vstack([weights, function.masses])
    spans = np.append(np.repeat(widths, ORDER), np.zeros(len(function.mass_ages)))
    used = weights.any(axis=1)
    return ages[used], weights[used], spans[used]
