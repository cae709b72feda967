"""What a state's delays, given by mean and deviation, say of the time spent in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from care3.markov.chain import sum_by
from shared.arrays import Bools, Floats, Ints

CHANCES_SLACK = 1e-4
"""How far the chances of a state's delays may miss 1, as rounded thirds do."""

_SHORTEST = 1e-200


class Delays(NamedTuple):
    """For each transition. The moments are conditional on its being the one taken."""

    chance: Floats
    """0 where the transition has a rate instead."""
    mean: Floats
    square: Floats
    """The second moment."""


Refuse = Callable[[int, str, str], Exception]
"""From a state, a message and a hint."""


def complete_delays(
    source: Ints, given: Delays, recovery_rate: Floats, size: int, refuse: Refuse
) -> Delays:
    """Where a state's chances fall short of 1, give the rest to its exponential recoveries.

    An exponential of rate a ends a holding time H with chance a E[H], at a mean time of
    E[H^2] / 2 E[H]. That fixes both moments of H, and so the exponentials' own.
    """
    total = sum_by(source, given.chance, size)
    pace = sum_by(source, recovery_rate, size)
    rest = 1 - total
    mixed = (total > 0) & (rest > 1e-12) & (pace > 0)
    wrong = (total > 0) & ~mixed & (np.abs(rest) > CHANCES_SLACK)
    if wrong.any():
        state = int(np.argmax(wrong))
        hint = "give each delay its chance of ending first, and its moments given that it does"
        raise refuse(state, f"the chances of the delays add to {total[state]:.6g}, not 1", hint)
    if not mixed.any():
        return given
    with np.errstate(all="ignore"):
        holding = rest / pace
        square = 2 * (holding - sum_by(source, given.chance * given.mean, size)) / pace
        own_mean = square / (2 * holding)
        own_square = (square - sum_by(source, given.chance * given.square, size)) / rest
        impossible = mixed & ~((own_mean > 0) & (own_square >= own_mean**2 * (1 - 1e-9)))
        # Chances that miss 1 only by their rounding leave nothing to give.
        mixed &= ~impossible | (rest > CHANCES_SLACK)
        impossible &= mixed
        if impossible.any():
            hint = "their moments and chances must allow for the race with the exponential ones"
            message = "no distribution fits the delays beside the exponential recoveries"
            raise refuse(int(np.argmax(impossible)), message, hint)
        joins: Bools = mixed[source] & (recovery_rate > 0)
        return Delays(
            np.where(joins, recovery_rate * holding[source], given.chance),
            np.where(joins, own_mean[source], given.mean),
            np.where(joins, own_square[source], given.square),
        )


def exponential_rates(source: Ints, delays: Delays, size: int) -> Floats:
    """The rates that have the same chances and the same mean holding time."""
    holding = sum_by(source, delays.chance * delays.mean, size)
    return np.asarray(delays.chance / np.maximum(holding[source], _SHORTEST))
