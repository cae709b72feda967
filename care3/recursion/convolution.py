"""Convolution of a function on the grid with a function of a fault's age."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from care3.recursion.grid import Grid, gauss_rule
from shared.arrays import Floats, Ints
from shared.curves import Curve
from shared.errors import AccuracyError

MOST_PIECES = 3_000_000
_DENSE_NODES = 1500
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Convolution:
    """Blocks of weights: what one panel's values add to the result at one node."""

    grid: Grid
    targets: Ints
    """Rising."""
    panels: Ints
    weights: Floats
    """[block, node of the panel]"""

    def __call__(self, values: Floats) -> Floats:
        """The integral of values(s) curve(t - s) ds, at each node t."""
        size = values.shape[-1]
        rows = values.reshape(-1, size)
        if len(rows) > 4 and size <= _DENSE_NODES:
            return values @ self.matrix().T
        results = [
            np.bincount(self.targets, np.einsum("bn,bn->b", row[self.panels], self.weights), size)
            for row in self.grid.by_panel(rows)
        ]
        return np.array(results, dtype=float).reshape(values.shape)

    def matrix(self) -> Floats:
        size = len(self.grid.times)
        dense = np.zeros((size, len(self.grid.widths), self.grid.order))
        dense[self.targets, self.panels] = self.weights
        return dense.reshape(size, size)


class Convolutions:
    """Each curve's convolution on one grid, built once."""

    def __init__(self, grid: Grid):
        self._grid = grid
        self._built: dict[Curve, Convolution] = {}

    def __getitem__(self, curve: Curve) -> Convolution:
        if curve not in self._built:
            self._built[curve] = _build(self._grid, curve)
        return self._built[curve]


def _build(grid: Grid, curve: Curve) -> Convolution:
    """Integrate over ages: late in a long mission, a time's digits cannot hold a recovery."""
    targets, panels, low, high = _windows(
        grid, max(curve.edges[-1], curve.mass_ages.max(initial=0))
    )
    series = np.zeros((len(targets), grid.order))

    def add(blocks: Ints, since_start: Floats, weights: Floats) -> None:
        mapped = 2 * since_start / grid.widths[panels[blocks], None] - 1
        basis = np.moveaxis(legendre.legvander(mapped, grid.order - 1), -1, 0)
        np.add.at(series, blocks, np.einsum("dpq,pq->pd", basis, weights))

    degree = curve.coefficients.shape[1] - 1
    rule = gauss_rule((grid.order + degree) // 2 + 1)
    all_blocks, all_pieces = _overlaps(
        np.searchsorted(curve.edges, low, side="right") - 1,
        np.minimum(np.searchsorted(curve.edges, high), len(curve.edges) - 1),
    )
    for start in range(0, len(all_blocks), _CHUNK):
        blocks, pieces = all_blocks[start : start + _CHUNK], all_pieces[start : start + _CHUNK]
        left, right = curve.edges[pieces, None], curve.edges[pieces + 1, None]
        begin = np.maximum(low[blocks, None], left)
        # Ages cannot hold the width of an early, tiny panel, so a whole one is measured by itself.
        whole = (left <= low[blocks, None]) & (high[blocks, None] <= right)
        span = np.minimum(grid.widths[panels[blocks]], high[blocks])[:, None]
        length = np.where(whole, span, np.minimum(high[blocks, None], right) - begin)
        ages = begin + length * rule.nodes
        since_start = np.where(whole, span * (1 - rule.nodes), high[blocks, None] - ages)
        mapped = 2 * (ages - left) / (right - left) - 1
        values = legendre.legval(mapped, curve.coefficients[pieces].T[:, :, None], tensor=False)
        add(blocks, since_start, values * length * rule.weights)
    by_age = np.argsort(curve.mass_ages)
    mass_ages, masses = curve.mass_ages[by_age], curve.masses[by_age]
    blocks, points = _overlaps(np.searchsorted(mass_ages, low), np.searchsorted(mass_ages, high))
    if len(blocks):
        add(blocks, (high[blocks] - mass_ages[points])[:, None], masses[points, None])
    return Convolution(grid, targets, panels, series @ grid.rule.to_series)


def _windows(grid: Grid, reach: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Each node with each panel within `reach` before it, and the ages that the panel spans."""
    own = np.arange(len(grid.times)) // grid.order
    earliest = np.searchsorted(grid.edges, (grid.times - reach) * (1 - 1e-15), side="left") - 1
    targets, panels = _overlaps(np.clip(earliest, 0, own), own + 1)
    targets, panels = (part[grid.widths[panels] > 0] for part in (targets, panels))
    low = np.maximum(grid.times[targets] - grid.edges[panels + 1], 0)
    return targets, panels, low, grid.times[targets] - grid.edges[panels]


def _overlaps(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with first[i] <= j < stop[i]."""
    counts = np.maximum(stop - first, 0)
    if counts.sum() > MOST_PIECES:
        raise AccuracyError(
            "the coverage functions and hazards have too many breaks to integrate to this accuracy",
            hint="use fewer table rows or samples, a larger --rtol, or --method simulate",
        )
    owners = np.repeat(np.arange(len(first)), counts)
    return owners, np.arange(len(owners)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
