"""Time as panels of Gauss nodes, on each of which a function is one polynomial."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from shared.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class GaussRule:
    """On the interval from 0 to 1."""

    nodes: Floats
    weights: Floats
    to_series: Floats
    """[degree, node]: from values to Legendre coefficients."""
    running: Floats
    """[node, node and then the end]: from values to integrals from 0."""


@cache
def gauss_rule(order: int) -> GaussRule:
    nodes, weights = legendre.leggauss(order)
    to_series = (np.arange(order)[:, None] + 0.5) * legendre.legvander(nodes, order - 1).T * weights
    running = legendre.legval(nodes, legendre.legint(to_series, lbnd=-1))
    return GaussRule((nodes + 1) / 2, weights / 2, to_series, np.c_[running, weights] / 2)


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrays over time have the nodes of all panels, in order, on their last axis."""

    edges: Floats
    first_panels: Ints
    """Of each period, and then the number of panels. A period of no length has one panel."""
    order: int

    @property
    def rule(self) -> GaussRule:
        return gauss_rule(self.order)

    @property
    def period_count(self) -> int:
        return len(self.first_panels) - 1

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def _node_widths(self) -> Floats:
        return np.repeat(self.widths, self.order)

    @cached_property
    def times(self) -> Floats:
        return (self.edges[:-1, None] + self.widths[:, None] * self.rule.nodes).ravel()

    @cached_property
    def weights(self) -> Floats:
        return np.outer(self.widths, self.rule.weights).ravel()

    @cached_property
    def periods(self) -> Ints:
        """The period of each node."""
        return np.repeat(np.arange(self.period_count), np.diff(self.first_panels) * self.order)

    @cached_property
    def _bounds(self) -> list[int]:
        return [int(panel) for panel in self.first_panels]

    def panels(self, period: int) -> slice:
        return slice(*self._bounds[period : period + 2])

    def nodes(self, period: int) -> slice:
        panels = self.panels(period)
        return slice(panels.start * self.order, panels.stop * self.order)

    def edge_index(self, times: Floats) -> Ints:
        """Where times of the last period stand among the edges."""
        return np.searchsorted(self.edges, times).astype(np.int64)

    def by_panel(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], len(self.widths), self.order)

    def within_panels(self, values: Floats) -> Floats:
        """Integrals from each panel's start: [..., panel, node and then the end]."""
        flat = (values * self._node_widths).reshape(-1, self.order) @ self.rule.running
        return flat.reshape(*values.shape[:-1], len(self.widths), self.order + 1)

    def integral(self, values: Floats) -> Floats:
        """The integral from time 0 to each node."""
        within = self.within_panels(values)
        within[..., 1:, :-1] += within[..., :-1, -1:].cumsum(axis=-2)
        return within[..., :-1].reshape(values.shape)

    def sample(self, values: Floats, times: Floats) -> Floats:
        """Interpolate `values` at `times`."""
        panel = np.clip(np.searchsorted(self.edges, times) - 1, 0, len(self.widths) - 1)
        width = np.where(self.widths > 0, self.widths, 1.0)[panel]
        mapped = 2 * (times - self.edges[panel]) / width - 1
        basis = legendre.legvander(mapped, self.order - 1) @ self.rule.to_series
        sampled: Floats = np.einsum("...tn,tn->...t", self.by_panel(values)[..., panel, :], basis)
        return sampled
