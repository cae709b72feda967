"""Sums and convolutions of functions of age, with their corners and point masses kept sharp."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from covrge.fitting import GENERAL, fit
from covrge.piecewise import (
    BEND,
    HORIZON,
    MASS,
    ORDER,
    TO_SERIES,
    WEIGHTS,
    Piecewise,
    gathered,
)
from shared.arrays import Floats

_HIGHEST_CORNER = 6
_MAX_CORNERS = 64
_BATCH = 128
_UNSEEN = 1e-13


def add(first: Piecewise, second: Piecewise) -> Piecewise:
    edges = np.union1d(first.edges, second.edges)
    ages, masses = gathered(
        np.append(first.mass_ages, second.mass_ages), np.vstack([first.masses, second.masses])
    )
    return Piecewise(
        edges,
        _refined(first, edges) + _refined(second, edges),
        ages,
        masses,
        _sharpest([*first.corners.items(), *second.corners.items()]),
        max(first.error, second.error),
    )


def _refined(function: Piecewise, edges: Floats) -> Floats:
    """The same function's series on finer panels."""
    series = np.zeros((len(edges) - 1, ORDER, function.series.shape[2]))
    inside = edges[:-1] < function.edges[-1]
    panel = np.searchsorted(function.edges, edges[:-1][inside], side="right") - 1
    series[inside] = TO_SERIES @ function.on_stretches(panel, edges[:-1][inside], edges[1:][inside])
    return series


def convolve(delay: Piecewise, function: Piecewise) -> Piecewise:
    """`function`, put off by a time with the density `delay`, which has one column."""
    ages, masses = gathered(
        np.add.outer(delay.mass_ages, function.mass_ages).ravel(),
        (delay.masses[:, None] * function.masses).reshape(-1, function.masses.shape[1]),
    )
    total = Piecewise(np.zeros(1), function.series[:0], ages, masses)
    for age, mass in zip(delay.mass_ages, delay.masses, strict=True):
        total = add(total, _shifted(function, age, mass))
    for age, mass in zip(function.mass_ages, function.masses, strict=True):
        total = add(total, _shifted(delay, age, mass))
    corners = _sharpest(
        (age + other, order + other_order + 1)
        for age, order in delay.corners.items()
        for other, other_order in function.corners.items()
    )
    if len(delay.series) and len(function.series):
        edges = _first_edges(delay, function, corners)
        total = add(total, fit(lambda at: _overlap(delay, function, at), edges, GENERAL))
    return replace(total, corners=corners)


def _shifted(function: Piecewise, age: float, weights: Floats) -> Piecewise:
    """Without its point masses."""
    series = function.series * weights
    if not age:
        return Piecewise.smooth(function.edges, series)
    edges = function.edges + age
    widths = np.diff(edges)
    # Rounding may change a narrow panel's width, or close it, but must not change its area.
    kept = widths > 0
    areas = series * np.diff(function.edges)[:, None, None]
    owner = np.minimum(np.cumsum(kept) - kept, max(kept.sum() - 1, 0))
    if not kept.any():
        return Piecewise(np.zeros(1), series[:0], np.array([age]), areas[:, 0].sum(axis=0)[None])
    series = areas[kept]
    np.add.at(series[:, 0], owner[~kept], areas[~kept, 0])
    series = np.concatenate([np.zeros_like(series[:1]), series / widths[kept, None, None]])
    return Piecewise.smooth(np.concatenate([[0.0, age], edges[1:][kept]]), series)


def _sharpest(corners: Iterable[tuple[float, int]]) -> dict[float, int]:
    """Halving panels finds the corners that this drops."""
    kept: dict[float, int] = {}
    for age, order in sorted(corners, key=lambda corner: corner[::-1]):
        wanted = order <= _HIGHEST_CORNER and len(kept) < _MAX_CORNERS and age < HORIZON
        if wanted or order == MASS or age == 0:
            kept.setdefault(age, order)
    return kept


def _first_edges(first: Piecewise, second: Piecewise, corners: dict[float, int]) -> Floats:
    """A copy of each one's edges behind each sharp corner of the other, and the sums of humps."""
    edges = [np.array([0.0, *corners])]
    for one, other in ((first, second), (second, first)):
        for age, order in one.corners.items():
            if not age:
                edges.append(other.edges)
            elif order <= BEND:
                edges.append(age + other.edges[other.edges < age / 8])
    edges.append(_humps(first, second))
    end = min(first.edges[-1] + second.edges[-1], HORIZON)
    return np.unique(np.append(np.minimum(np.concatenate(edges), end), end))


def _humps(first: Piecewise, second: Piecewise) -> Floats:
    """Edges round each narrow sum of two panels, rounded so that most of them coincide."""
    shares = [
        (np.abs(one.areas) / np.maximum(np.abs(one.totals), 1e-300)).max(axis=1)
        for one in (first, second)
    ]
    starts = np.add.outer(first.edges[:-1], second.edges[:-1])
    widths = np.add.outer(np.diff(first.edges), np.diff(second.edges))
    narrow = (np.outer(*shares) > _UNSEEN) & (widths < starts / 2)
    steps = 2.0 ** np.ceil(np.log2(2 * widths[narrow]))
    edges: Floats = (np.floor(starts[narrow] / steps) + np.arange(3)[:, None]) * steps
    return edges.ravel()


def _overlap(delay: Piecewise, function: Piecewise, ages: Floats) -> Floats:
    """[age, column]: the convolution integral, exact between the edges of both."""
    batches = np.array_split(ages, len(ages) // _BATCH + 1)
    return np.concatenate(
        [_half(delay, function, batch) + _half(function, delay, batch) for batch in batches]
    )


def _half(near: Piecewise, far: Piecewise, ages: Floats) -> Floats:
    """The integral of near(u) far(age - u) up to u = age / 2, where u keeps its digits."""
    column = ages[:, None]
    cuts = np.hstack(
        [np.broadcast_to(near.edges, (len(ages), len(near.edges))), column - far.edges]
    )
    lowest = np.maximum(column - far.edges[-1], 0)
    highest = np.maximum(np.minimum(column / 2, near.edges[-1]), lowest)
    cuts = np.sort(np.clip(cuts, lowest, highest), axis=1)
    row, index = np.nonzero(np.diff(cuts, axis=1))
    start, stop, age = cuts[row, index], cuts[row, index + 1], ages[row]
    middle = (start + stop) / 2
    near_panel = np.searchsorted(near.edges[1:-1], middle, side="right")
    far_panel = np.searchsorted(far.edges[1:-1], age - middle, side="right")
    products = near.on_stretches(near_panel, start, stop)
    products = products * far.on_stretches(far_panel, age - start, age - stop)
    totals = np.zeros((len(ages), products.shape[2]))
    np.add.at(totals, row, (stop - start)[:, None] / 2 * (WEIGHTS @ products))
    return totals
