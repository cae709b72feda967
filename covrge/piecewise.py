"""Several functions of a fault's age on shared panels: the working form of a Curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import legendre

from shared.arrays import Floats, Ints
from shared.curves import Curve

ORDER = 16
"""Nodes, and Legendre terms, on a panel."""
HORIZON = 2.0**30
"""Hours; just above the longest mission."""
LAST_AGE = float(np.nextafter(HORIZON, 0))
NODES, WEIGHTS = legendre.leggauss(ORDER)
NORMS = np.arange(ORDER) + 0.5
TO_VALUES = legendre.legvander(NODES, ORDER - 1)
TO_SERIES = NORMS[:, None] * TO_VALUES.T * WEIGHTS
MASS, JUMP, BEND = -1, 0, 1
"""The order of a corner is that of the first derivative that jumps there."""

_DEGREES = np.arange(ORDER)
_SIGNS = (-1.0) ** _DEGREES
_END_SLOPES = _DEGREES * (_DEGREES + 1)
_FROM_CHEBYSHEV = np.linalg.solve(np.cos(np.arccos(NODES)[:, None] * _DEGREES), TO_VALUES)
_FEW_POINTS = 256
"""Up to here, a few calls of the cosine are quicker than the many of a recurrence."""
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Piecewise:
    edges: Floats
    series: Floats
    """[panel, degree, column]"""
    mass_ages: Floats
    masses: Floats
    """[age, column]"""
    corners: Mapping[float, int] = field(default_factory=dict)
    """Each age at which a column may not be smooth, with its order."""
    error: float = 0.0

    @classmethod
    def smooth(cls, edges: Floats, series: Floats, error: float = 0.0) -> "Piecewise":
        return cls(edges, series, np.zeros(0), np.zeros((0, series.shape[2])), {0.0: JUMP}, error)

    @classmethod
    def at_once(cls, masses: Floats) -> "Piecewise":
        series = np.zeros((0, ORDER, len(masses)))
        return cls(np.zeros(1), series, np.zeros(1), masses[None, :], {0.0: MASS})

    @property
    def areas(self) -> Floats:
        """[panel, column]"""
        return np.diff(self.edges)[:, None] * self.series[:, 0]

    @property
    def totals(self) -> Floats:
        total: Floats = self.areas.sum(axis=0) + self.masses.sum(axis=0)
        return total

    @property
    def ends(self) -> Floats:
        """The age past which each column is zero."""
        panels = np.where(self.series.any(axis=1), self.edges[1:, None], 0)
        masses = np.where(self.masses != 0, self.mass_ages[:, None], 0)
        last: Floats = np.vstack([panels, masses]).max(axis=0, initial=0)
        return last

    def on_stretches(self, panel: Ints, start: Floats, stop: Floats) -> Floats:
        """[stretch, node, column], on stretches that each lie within the given panel."""
        left, right = self.edges[panel], self.edges[panel + 1]
        points = nodes_of(mapped(start, left, right), mapped(stop, left, right))
        return basis(np.clip(points, -1, 1)) @ self.series[panel]

    def scaled(self, factors: Floats | float) -> "Piecewise":
        return replace(self, series=self.series * factors, masses=self.masses * factors)

    def columns(self, which: Ints | list[int]) -> "Piecewise":
        """Some of the columns, without the panels and masses that only the others needed."""
        series, masses = self.series[:, :, which], self.masses[:, which]
        count = int(np.flatnonzero(series.any(axis=(1, 2))).max(initial=-1)) + 1
        kept = masses.any(axis=1)
        ages, edges = self.mass_ages[kept], self.edges[: count + 1]
        corners = {
            age: order if age in ages else max(order, JUMP)
            for age, order in self.corners.items()
            if age <= edges[-1] or age in ages
        }
        return Piecewise(edges, series[:count], ages, masses[kept], corners, self.error)

    def curve(self, column: int) -> Curve:
        if not (self.series[:, :, column].any() or self.masses[:, column].any()):
            return Curve()
        one = self.columns([column])
        if not len(one.series):
            return Curve(mass_ages=one.mass_ages, masses=one.masses[:, 0])
        series = np.ascontiguousarray(one.series[:, :, 0])
        degree = int(np.flatnonzero(series.any(axis=0))[-1])
        return Curve(
            one.edges, series[:, : degree + 1], one._jumps(), one.mass_ages, one.masses[:, 0]
        )

    def _jumps(self) -> Floats:
        """The corners at which the first column or its slope does jump, the largest first."""
        sharp = [age for age, order in self.corners.items() if age > 0 and order <= BEND]
        if not sharp:
            return np.zeros(0)
        series, widths, ages = self.series[:, :, 0], np.diff(self.edges), self.edges[1:]
        step = np.append((series @ _SIGNS)[1:], 0) - series.sum(axis=1)
        slopes_before, slopes_after = series @ _END_SLOPES, -series @ (_END_SLOPES * _SIGNS)
        bend = np.append((slopes_after / widths)[1:], 0) - slopes_before / widths
        effect = (np.abs(step) + np.abs(bend) * widths / 2) * ages
        found = np.isin(ages, sharp) & (effect > _NEGLIGIBLE * np.cumsum(np.abs(self.areas)))
        jumps: Floats = ages[found][np.argsort(-effect[found])]
        return jumps


def basis(points: Floats) -> Floats:
    """[..., degree]: the Legendre polynomials at points of [-1, 1]."""
    if points.size > _FEW_POINTS:
        return np.asarray(legendre.legvander(points, ORDER - 1), dtype=float)
    angles = np.arccos(np.minimum(np.maximum(points, -1), 1))
    terms: Floats = np.cos(angles[..., None] * _DEGREES) @ _FROM_CHEBYSHEV
    return terms


def mapped(ages: Floats, left: Floats | float, right: Floats | float) -> Floats:
    return 2 * (ages - left) / (right - left) - 1


def nodes_of(left: Floats, right: Floats) -> Floats:
    """[panel, node]"""
    return left[:, None] + (right - left)[:, None] * ((NODES + 1) / 2)


def gathered(ages: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Point masses in order of age, with those at one age added up."""
    distinct, index = np.unique(ages, return_inverse=True)
    totals = np.zeros((len(distinct), masses.shape[1]))
    np.add.at(totals, index, masses)
    kept = totals.any(axis=1) & (distinct < HORIZON)
    return distinct[kept], totals[kept]
