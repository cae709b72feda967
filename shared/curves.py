"""Functions of a fault's age, as piecewise polynomials that COVRGE fits and CARE3 integrates."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import legendre

from shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """A Legendre series on each panel, zero past the last edge, plus point masses.

    A function that never dies away has panels up to shared.limits.MAX_HOURS. Only a density has
    point masses: a fixed delay puts all of its probability at one age.
    """

    edges: Floats = field(default_factory=lambda: np.zeros(1))
    """Rising ages in hours, from 0."""
    coefficients: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    """[panel, degree], with each panel mapped to [-1, 1]."""
    jumps: Floats = field(default_factory=lambda: np.zeros(0))
    """The ages above 0, the largest effect first, at which it or its slope jumps."""
    mass_ages: Floats = field(default_factory=lambda: np.zeros(0))
    masses: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_zero(self) -> bool:
        return not (self.coefficients.any() or self.masses.any())

    @property
    def total(self) -> float:
        """The integral over all ages."""
        return float(np.diff(self.edges) @ self.coefficients[:, 0] + self.masses.sum())

    def __call__(self, ages: Floats) -> Floats:
        """The values at `ages`, without the point masses."""
        values = np.zeros(np.shape(ages))
        inside = (ages >= 0) & (ages < self.edges[-1])
        panel = np.searchsorted(self.edges, ages[inside], side="right") - 1
        left, right = self.edges[panel], self.edges[panel + 1]
        mapped = 2 * (ages[inside] - left) / (right - left) - 1
        values[inside] = legendre.legval(mapped, self.coefficients[panel].T, tensor=False)
        return values
