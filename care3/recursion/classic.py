"""RM1 to RM4 on equal steps, as they were programmed in 1979 (sections 3.1 and 3.4.4)."""

import math
from collections.abc import Callable

import numpy as np

from care3.options import Method
from care3.recursion.flow import Rates
from care3.recursion.recursion import Recursion
from shared.arrays import Floats
from shared.errors import AccuracyError

Rule = Callable[[Floats, Floats, Floats, Floats, float], Floats]
"""(start, kernel, lambda, Lambda, step) to the solution; arrays are [state, time]."""


def euler(start: Floats, kernel: Floats, exits: Floats, _: Floats, step: float) -> Floats:
    """Equations 5 and 7."""
    values = np.empty(kernel.shape)
    values[:, 0] = start
    for k in range(kernel.shape[1] - 1):
        values[:, k + 1] = values[:, k] * (1 - exits[:, k] * step) + kernel[:, k] * step
    return values


def simpson(start: Floats, kernel: Floats, _: Floats, exposure: Floats, step: float) -> Floats:
    """Equations 9 and 10: a trapezoid on the first panel, then Simpson's rule on every two."""
    kept = np.exp(-np.maximum(np.diff(exposure), 0))
    values = np.empty(kernel.shape)
    values[:, 0] = start
    values[:, 1] = (start + step / 2 * kernel[:, 0]) * kept[:, 0] + step / 2 * kernel[:, 1]
    for k in range(2, kernel.shape[1]):
        early = (values[:, k - 2] + step / 3 * kernel[:, k - 2]) * kept[:, k - 2]
        values[:, k] = (early + 4 * step / 3 * kernel[:, k - 1]) * kept[:, k - 1]
        values[:, k] += step / 3 * kernel[:, k]
    return values


RULES: dict[Method, Rule] = {"rm1": euler, "rm2": euler, "rm3": simpson, "rm4": simpson}
SOLVE_FOR_RELIABILITY = ("rm1", "rm3")


def classic_failures(
    recursion: Recursion, method: Method, times: Floats, perfect: Floats
) -> tuple[Floats, Floats]:
    """What presets and what latent faults have lost, [state, time]. `perfect` is P* there."""
    grid, graph = recursion.grid, recursion.states.graph
    exits = grid.sample(recursion.exits, times)
    exposure = grid.sample(grid.integral(recursion.exits), times)
    latent = grid.sample(recursion.latent_feed(recursion.passed.at_nodes), times)
    # No fault is latent at time 0; the interpolation has only rounding errors to say there.
    exposure[:, 0] = latent[:, 0] = 0

    needed = float(exits.max(initial=0)) * float(times[-1])
    if RULES[method] is euler and needed > len(times) - 1:
        raise AccuracyError(
            "these steps are longer than the time between faults, where Euler's rule is unstable",
            hint=f"use RM4, or --classic {math.ceil(needed)} or more",
        )

    def solve(rates: Rates, start: Floats, feed: Floats) -> Floats:
        values = feed.copy()
        for states in graph.levels:
            values[states] = RULES[method](
                start[states], values[states], exits[states], exposure[states], float(times[1])
            )
            for slot, able, targets in graph.moves(states):
                values[targets] += (
                    grid.sample(rates(slot, states[able]), times) * values[states[able]]
                )
        return values

    nothing = np.zeros(len(exits))
    if method in SOLVE_FOR_RELIABILITY:
        alive = solve(recursion.covered_rates, 1.0 * (graph.depth == 0), -latent)
        return perfect - alive, np.zeros(alive.shape)
    uncovered = solve(recursion.total_rates, nothing, grid.sample(recursion.preset_feed, times))
    return uncovered, solve(recursion.covered_rates, nothing, latent)
