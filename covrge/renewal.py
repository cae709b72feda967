"""A whole life from its spells: the Markov renewal equations, solved by eliminating states.

Each state in which a spell can begin has a row of functions: the density of the next spell's
beginning, by state, and then the results. Every step adds non-negative terms, so a tiny share
keeps its digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from covrge.convolution import add, convolve
from covrge.fitting import GENERAL, MARKOV, simplified, trimmed
from covrge.piecewise import HORIZON, LAST_AGE, Piecewise
from covrge.smoothing import Smoothing, is_crowded
from covrge.spells import Spell
from shared.arrays import Floats
from shared.curves import Curve
from shared.fault_process import FaultProcess

Convolve = Callable[[Piecewise, Piecewise], Piecewise]

_EXITS = 3
_NEGLIGIBLE = 1e-13
_MAX_DOUBLINGS = 100


@dataclass(frozen=True)
class Life:
    groups: tuple[Curve, ...]
    """The chance of being in each group of states."""
    exits: tuple[Curve, ...]
    """The density of each exit."""
    error: float


def solve_life(process: FaultProcess, groups: Floats) -> Life:
    """`groups` is [latent state, group], with a 1 in each row."""
    size, count = groups.shape
    start = process.start[:size]
    at_once = np.concatenate([np.zeros(count), process.start[size:]])
    if not start.any():
        parts = [Piecewise.at_once(at_once)] * (count + _EXITS)
    elif process.is_markov:
        of_states, of_ends = _weights(groups)
        spell = Spell(process, start).fit(of_states[:, size:], of_ends[:, size:], MARKOV)
        whole = replace(simplified(spell, MARKOV), mass_ages=np.zeros(1), masses=at_once[None])
        parts = [whole] * (count + _EXITS)
    else:
        whole = _eliminated(process, groups, np.concatenate([start, at_once]))
        # Each on its own panels: a density may need many that the others do not.
        alone = (whole.columns([size + column]) for column in range(count + _EXITS))
        parts = [simplified(part, GENERAL) for part in alone]
    curves = [
        part.curve(column if part.series.shape[2] > 1 else 0) for column, part in enumerate(parts)
    ]
    life = Life(tuple(curves[:count]), tuple(curves[count:]), max(part.error for part in parts))
    return replace(life, error=max(life.error, _imbalance(life)))


def _imbalance(life: Life) -> float:
    """How far the exits, and what is still latent at the horizon, are from adding up to 1."""
    horizon = np.array([LAST_AGE])
    latent = sum(float(curve(horizon)[0]) for curve in life.groups if curve.edges[-1] >= HORIZON)
    return abs(latent + sum(curve.total for curve in life.exits) - 1)


def _weights(groups: Floats) -> tuple[Floats, Floats]:
    """The columns of a row, for Spell.fit: the latent states, the groups, the exits."""
    size, count = groups.shape
    of_states = np.hstack([np.zeros((size, size)), groups, np.zeros((size, _EXITS))])
    return of_states, np.insert(np.eye(size + _EXITS), [size] * count, 0, axis=1)


def _eliminated(process: FaultProcess, groups: Floats, start: Floats) -> Piecewise:
    size, count = groups.shape
    rows, stuck = _rows(process, groups)
    put_off: Convolve = convolve
    if is_crowded(process):
        smoothing = Smoothing(rows.values())
        rows = {state: smoothing.lightened(row) for state, row in rows.items()}
        put_off = smoothing.convolve
    rows = {state: simplified(row, GENERAL) for state, row in rows.items()}
    origin = -1
    rows[origin], stuck[origin] = Piecewise.at_once(start), 0.0
    is_flow = np.concatenate([np.ones(size), np.zeros(count), np.ones(_EXITS)])
    while len(rows) > 1:
        # States that cannot return to themselves come first, as they need no series.
        state = min(rows.keys() - {origin}, key=lambda s: (rows[s].totals[s] > 0, start[s] > 0, -s))
        row, others = rows.pop(state), np.arange(len(start)) != state
        leak = float(row.totals @ (is_flow * others)) + stuck[state]
        onward = _after_returns(row, state, leak, put_off)
        for source, earlier in rows.items():
            arrival = earlier.columns([state])
            if arrival.totals[0] > 0:
                rows[source] = add(earlier.scaled(others * 1.0), _checked(put_off, arrival, onward))
                stuck[source] += arrival.totals[0] * (stuck[state] / leak if leak else 1.0)
    return rows[origin]


def _rows(process: FaultProcess, groups: Floats) -> tuple[dict[int, Piecewise], dict[int, float]]:
    """For each state in which a spell can begin: its row, and the chance that it never ends."""
    size = process.size
    rows: dict[int, Piecewise] = {}
    stuck: dict[int, float] = {}
    waiting = set(np.flatnonzero(process.start[:size]).tolist())
    while waiting:
        state = waiting.pop()
        spell = Spell(process, np.eye(size)[state])
        rows[state] = trimmed(spell.fit(*_weights(groups), GENERAL))
        stuck[state] = spell.unfinished()
        waiting |= set(np.flatnonzero(rows[state].totals[:size]).tolist()) - rows.keys()
    return rows, stuck


def _after_returns(row: Piecewise, state: int, leak: float, put_off: Convolve) -> Piecewise:
    """Sum over any number of returns to `state`, by doubling the number that is covered."""
    others = np.arange(row.series.shape[2]) != state
    log_return = math.log1p(-leak) if leak < 0.5 else None
    for doubling in range(_MAX_DOUBLINGS):
        returns = row.columns([state])
        chance = float(returns.totals[0])
        if chance < _NEGLIGIBLE:
            break
        if log_return is not None and returns.edges[-1] < HORIZON:
            # Taken from the leak, as squaring would otherwise double its error each time.
            returns = returns.scaled(math.exp(log_return * 2**doubling) / chance)
            row = row.scaled(np.where(others, 1, returns.totals[0] / chance))
        row = simplified(add(row.scaled(others * 1.0), _checked(put_off, returns, row)), GENERAL)
    return row.scaled(others * 1.0)


def _checked(put_off: Convolve, delay: Piecewise, function: Piecewise) -> Piecewise:
    """A convolution, with its error raised by any area that it has lost or gained."""
    result = simplified(put_off(delay, function), GENERAL)
    expected = delay.totals[0] * function.totals
    whole = (expected > 0) & (delay.ends[0] + function.ends < HORIZON)
    missed = np.abs(result.totals[whole] / expected[whole] - 1).max(initial=0)
    return replace(result, error=max(delay.error, function.error) + max(result.error, missed))
