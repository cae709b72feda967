"""Roughly how likely a mission is to meet a coverage failure."""

from collections.abc import Iterator, Sequence

import numpy as np

from care3.scope import Regime, Scope
from care3.simulation.columns import across
from care3.simulation.forecast import KNOTS, Axis, Forecaster, Grid
from care3.simulation.legs import Leg
from care3.simulation.missions import Layout, Missions
from care3.simulation.prospects import Prospects
from care3.simulation.rules import missed
from care3.simulation.standing import Standing, Table
from shared.arrays import Floats
from shared.expressions import Node, Number, apply, number

Threat = tuple[Grid, Floats]
"""The chance that a new fault is fatal, by the counts; and each category's share in that."""


def threats_of(forecaster: Forecaster, regime: Regime, by_itself: Floats) -> Iterator[Threat]:
    """`by_itself` is the chance that each category's coverage model ends in failure."""
    count = len(regime.faults)
    alike: dict[object, tuple[Node, tuple[int, ...], bool, Floats]] = {}

    def add(node: Node, side: tuple[int, ...], general: bool, new: Sequence[int]) -> None:
        constant = isinstance(node, Number) and not general
        shape = number(1) if constant else node
        entry = alike.setdefault(
            (None if constant else node, side), (shape, side, general, np.zeros(count))
        )
        entry[-1][list(new)] += node.value if isinstance(node, Number) and constant else 1

    for index, fault in enumerate(regime.faults):
        add(apply("+", missed(fault), number(by_itself[index])), (), False, [index])
        add(fault.supercritical, (), False, [index])
    for rule in regime.pairs:
        add(rule.value, rule.latent, rule.general, rule.new)
    for node, side, general, shares in alike.values():
        grid = forecaster.grid(node, side)
        values = grid.values
        if side:
            latent = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
            values = values * (latent > 0 if general else latent)
        if shares.any():
            yield Grid(grid.axes, np.maximum(values, 0)), shares


class Dangers:
    """Forecasts made during `leg`, for the ends of the legs `horizons`."""

    def __init__(
        self,
        scope: Scope,
        layout: Layout,
        forecaster: Forecaster,
        prospects: Prospects,
        threats: Sequence[Sequence[Threat]],
        legs: Sequence[Leg],
        leg: Leg,
    ):
        self._lives, self._prospects = layout.lives, prospects
        horizons = [later for later in legs[leg.number :] if later.is_horizon]
        self._ends = np.array([horizon.end for horizon in horizons])
        later: dict[tuple[Axis, ...], Floats] = {}
        for period in range(leg.period, len(scope.regimes)):
            own = [each.number for each in legs[leg.number :] if each.period == period]
            for threat in threats[period]:
                axes, values = _from_later_faults(forecaster, threat, leg, own, horizons)
                later[axes] = later.get(axes, 0) + values
        self._later = [Table(axes, values) for axes, values in later.items()]
        rates = forecaster.ahead(forecaster.faults, leg, leg.number)[0]
        rates = rates / max(leg.end - leg.start, 1e-300)
        now: dict[tuple[Axis, ...], Floats] = {}
        for grid, shares in threats[leg.period]:
            if any(axis.kind == "latent" for axis in grid.axes):
                soon = forecaster.expected(grid, leg, leg.number, only_latent=True)
                now[grid.axes] = now.get(grid.axes, 0) + (rates @ shares) * soon[..., None]
        self._now = [Table(axes, values) for axes, values in now.items()]

    def __call__(self, missions: Missions, standing: Standing) -> Floats:
        """[mission, horizon]"""
        danger = np.zeros((len(missions), len(self._ends)))
        for table in self._later:
            danger += table(standing)
        if missions.state.any():
            remaining = self._ends - missions.time[:, None]
            window = np.minimum(self._exposed_time(missions)[:, None], remaining)
            danger += sum(table(standing) for table in self._now) * window
            danger += self._from_latent_faults(missions)[:, None] * (remaining > 0)
        return np.where(missions.uncovered[:, None], 1, np.minimum(danger, 1))

    def _exposed_time(self, missions: Missions) -> Floats:
        times = self._prospects.exposed_time.of(missions)
        if len(self._lives.clock_sets) > 1:
            # A delay drawn far out in its tail is worth far more than the usual one.
            left = np.where(np.isfinite(missions.left), missions.left, 0)
            stay = left / (1 + left * self._lives.rate[missions.state])
            times += stay * self._prospects.exposure[missions.state]
        longest: Floats = across(np.maximum, times)
        return longest

    def _from_latent_faults(self, missions: Missions) -> Floats:
        """That one fails by itself, or that the two of a pair are active together."""
        prospects, state = self._prospects, missions.state
        danger: Floats = across(np.add, prospects.fails.of(missions))
        if missions.paired.ndim == 3:
            rows, first, second = np.unravel_index(
                np.flatnonzero(missions.paired), missions.paired.shape
            )
            one, other = state[rows, first], state[rows, second]
            due = np.where(self._lives.benign[one], missions.left[rows, first], np.inf)
            waking = prospects.waking[one] + 1 / np.maximum(due, 1e-30)
            danger += np.bincount(rows, waking * prospects.active_time[other], len(danger))
        return danger


def _from_later_faults(
    forecaster: Forecaster, threat: Threat, leg: Leg, own: Sequence[int], horizons: Sequence[Leg]
) -> tuple[tuple[Axis, ...], Floats]:
    """The threat over the legs `own`, which are one period's, where no fault is latent yet."""
    grid, shares = threat
    unlatent = (slice(None), *(0 if axis.kind == "latent" else slice(None) for axis in grid.axes))
    axes = tuple(axis for axis in grid.axes if axis.kind != "latent")
    values = np.zeros((KNOTS + 1, *(axis.size for axis in axes), len(horizons)))
    before = forecaster.ahead(forecaster.faults, leg, own[0] - 1) if own[0] > leg.number else 0
    for column, horizon in enumerate(horizons):
        if horizon.number >= own[0]:
            until = min(horizon.number, own[-1])
            faults = (forecaster.ahead(forecaster.faults, leg, until) - before) @ shares
            early, late = (forecaster.expected(grid, leg, until, only) for only in (True, False))
            chance = (early + late)[unlatent] / 2
            values[..., column] = chance * faults.reshape(-1, *[1] * len(axes))
    return axes, values
