"""One unit's life, reduced to hazards that act at once.

A transient costs its unit only when it is detected, and a fault may lose the subsystem some time
after it arrives. Where a stage's units are independent, its counts are binomial, so these delays
turn exactly into time-dependent hazards. With dormant spares the same hazards are an approximation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from care3.recursion.convolution import Convolutions
from care3.recursion.faults import Category
from care3.recursion.grid import Grid
from shared.arrays import Floats
from shared.coverage_functions import FaultFunctions
from shared.curves import Curve
from shared.errors import AccuracyError, UnsupportedError
from shared.hazards import WeibullHazard

MOST_NODES_WITH_TRANSIENTS = 4000
_HIGHEST_RATE = 1e200
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class UnitLife:
    """Arrays over time. Hazards are those of a unit that has not failed, by category index."""

    unfailed: Floats
    sound_share: Floats
    """Of unfailed units, those without a transient."""
    hazards: dict[int, Floats]
    """That a fault arrives in a sound unit."""
    failing: dict[int, Floats]
    """That the unit comes to count as failed, and the subsystem lives, before any preset."""
    killing: dict[int, Floats]
    """That the fault loses the subsystem by itself, before any preset."""

    def arrivals(self, category: Category) -> Floats:
        return self.hazards[category.index] * self.sound_share * self.unfailed

    def per_unfailed(self, values: Floats) -> Floats:
        return ratio(values * (self.unfailed > _NEGLIGIBLE), self.unfailed)


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """top / bottom, and 0 where there is next to nothing to divide by."""
    shape = np.broadcast(top, bottom).shape
    return np.divide(top, bottom, out=np.zeros(shape), where=np.greater(bottom, 1e-280))


def unit_life(
    categories: Sequence[Category], covered: dict[int, Floats], grid: Grid, kernels: Convolutions
) -> UnitLife:
    """`covered` is each category's preset, which a transient must pass to become latent."""
    hazards = {category.index: _hazard(category, grid) for category in categories}
    unfailed = sound_share = np.ones(len(grid.times))
    if categories[0].states.is_hot and any(category.transient for category in categories):
        unfailed, sound_share = _renewal(categories, hazards, covered, grid, kernels)
    elif categories[0].states.is_hot:
        unfailed = np.exp(-np.maximum(grid.integral(reduce(np.add, hazards.values())), 0))
    life = UnitLife(unfailed, sound_share, hazards, {}, {})
    for category in categories:
        index, arriving = category.index, hazards[category.index] * sound_share
        life.failing[index], life.killing[index] = arriving, np.zeros_like(arriving)
        if not category.acts_late:
            continue
        entered = life.arrivals(category) * (covered[index] if category.transient else 1)
        fatal = aged(category, lambda f: f.failed, entered, grid, kernels)
        overdue = (fatal * (unfailed <= _NEGLIGIBLE)) @ grid.weights
        if overdue > 1e-10 * (fatal @ grid.weights) and not category.states.final.any():
            raise UnsupportedError(
                "RM4 cannot treat faults that become fatal long after every unit has failed",
                category.by_period[0].key,
                "use --method exact or simulate",
            )
        killing = life.per_unfailed(fatal)
        if category.transient:
            isolated = aged(category, lambda f: f.isolated, entered, grid, kernels)
            life.failing[index], life.killing[index] = life.per_unfailed(isolated), killing
        else:
            life.failing[index], life.killing[index] = arriving - killing, killing
    return life


def under(category: Category, digest: str, grid: Grid) -> Floats:
    """1 at the times when the category has this coverage model, and 0 elsewhere."""
    return np.array([own == digest for own in category.digests], dtype=float)[grid.periods]


def aged(
    category: Category,
    curve_of: Callable[[FaultFunctions], Curve],
    arrivals: Floats,
    grid: Grid,
    kernels: Convolutions,
) -> Floats:
    """Convolve arrivals with a curve of the coverage model that each one began with."""
    total = np.zeros(arrivals.shape)
    for digest, functions in category.functions.items():
        if not curve_of(functions).is_zero:
            total += kernels[curve_of(functions)](arrivals * under(category, digest, grid))
    return total


def _hazard(category: Category, grid: Grid) -> Floats:
    rates = np.empty(len(grid.times))
    for period in range(grid.period_count):
        hazard, nodes = category.by_period[period].hazard, grid.nodes(period)
        rates[nodes] = hazard.rate(grid.times[nodes])
        first = grid.panels(period).start
        if isinstance(hazard, WeibullHazard) and grid.edges[first] == 0:
            # No polynomial follows it to time 0, but its mean gives the right integral.
            end = grid.edges[first + 1]
            rates[nodes][: grid.order] = hazard.cumulative(end) / end if end else 0.0
    return np.minimum(rates, _HIGHEST_RATE)


def _renewal(
    categories: Sequence[Category],
    hazards: dict[int, Floats],
    covered: dict[int, Floats],
    grid: Grid,
    kernels: Convolutions,
) -> tuple[Floats, Floats]:
    """Solve sound + in a transient + failed = 1, of which the last two are linear in the first."""
    size = len(grid.times)
    if size > MOST_NODES_WITH_TRANSIENTS:
        raise AccuracyError(
            "these transient faults need a finer grid than RM4 can hold",
            categories[0].by_period[0].key[:2],
            "use fewer table rows or phases, a larger --rtol, or --method exact",
        )
    failing, lasting = np.zeros((size, size)), np.zeros((size, size))
    for category in categories:
        entering = hazards[category.index] * (covered[category.index] if category.transient else 0)
        failing[np.diag_indices(size)] += hazards[category.index] - entering
        for digest, functions in category.functions.items() if category.transient else ():
            arriving = entering * under(category, digest, grid)
            for curve in (functions.isolated, functions.failed):
                failing += kernels[curve].matrix() * arriving
            for curve in (functions.active, *functions.benign):
                lasting += kernels[curve].matrix() * arriving
    sound = np.linalg.solve(np.eye(size) + lasting + grid.integral(failing.T).T, np.ones(size))
    unfailed = sound + lasting @ sound
    # Once nearly every unit has failed, rounding errors are all that is left of these.
    alive = np.minimum.accumulate(unfailed) > _NEGLIGIBLE
    share = np.clip(ratio(sound, unfailed), 0, 1)
    return np.where(alive, unfailed, _NEGLIGIBLE), np.where(alive, share, 1.0)
