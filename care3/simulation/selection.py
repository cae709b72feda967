"""Splitting and roulette: promising missions are copied, and most of the others are dropped.

Either way the expected weight stays as it was, which is why the estimate is unbiased.
"""

import numpy as np

from care3.simulation import draws
from care3.simulation.columns import across
from care3.simulation.lives import EMPTY
from care3.simulation.missions import Missions
from shared.arrays import Bools, Floats, Ints

_EARLY_SHARE, _OTHER_SHARE = 0.15, 0.5
_MINOR = 0.02
"""A way to loss that seems a smaller part of the whole than this gets less than a full share."""
_STRATUM_SHARE, _ALL_STRATA_SHARE = 0.05, 0.5
_LATENT_CLASSES = 4
_FEWEST, _MOST = 0.5, 2.0
_TINY = 1e-290


class Selector:
    """Shares out about `size` missions for each result that is sought, during one leg.

    In case the guide has overlooked a way to loss, some are also kept for each number of faults
    and of latent ones, until all such missions together are too unlikely to matter.
    """

    def __init__(self, size: int, horizons: int, ends_at_horizon: bool, lost: float):
        """`lost` is the weight of the missions that stopped in earlier legs."""
        self._size, self._horizons, self._ends_at_horizon = size, horizons, ends_at_horizon
        self._lost = lost
        self._waiting: Floats | float = 0.0
        self._strata = np.zeros(0)

    def select(
        self, random: draws.Random, missions: Missions, values: Floats, waits: Bools, stops: Bools
    ) -> tuple[Ints, Floats]:
        """The rows that go on, each once for each copy, and their weights.

        Those that `wait` have reached the end of the leg; those that `stop` are lost for good.
        """
        count, weight = self._horizons, missions.weight
        values[stops, :count], values[stops, count : 2 * count] = 0, 0
        self._lost += float(weight @ stops)
        totals = self._totals(weight @ values + self._waiting)
        self._waiting = self._waiting + (weight * (waits | stops)) @ values
        shares = np.full(len(totals), _OTHER_SHARE)
        shares[: 2 * count] = np.tile([_EARLY_SHARE] * (count - 1) + [1], 2)
        answer = max(totals[count - 1], totals[2 * count - 1])
        worth = np.maximum(values @ (shares / totals), self._as_a_precaution(missions, answer))
        worth[stops] += (shares / totals)[:count].sum() + (shares / totals)[count : 2 * count].sum()
        deserved = self._size * (weight * worth)
        chances = np.where(deserved < _FEWEST, deserved, 0)
        survives = (deserved >= _FEWEST) | _roulette(random, chances, missions.batch)
        copies = np.where(deserved > _MOST, deserved, survives).astype(np.int64)
        rows = np.repeat(np.arange(len(weight)), copies)
        return rows, weight[rows] / np.where(deserved < _FEWEST, deserved, copies)[rows]

    def _totals(self, seen: Floats) -> Floats:
        count = self._horizons
        both = np.tile(seen[:count] + seen[count : 2 * count], 2)
        totals = seen.copy()
        totals[: 2 * count] += self._lost + _MINOR * both
        if self._ends_at_horizon and not isinstance(self._waiting, float):
            # What has reached its horizon is no longer a guess.
            totals[[0, count]] += self._waiting[[count, 0]]
        return np.maximum(totals, _TINY)

    def _as_a_precaution(self, missions: Missions, answer: float) -> Floats:
        latent = across(np.add, missions.state != EMPTY)
        stratum = across(np.add, missions.failed).astype(np.int64) * _LATENT_CLASSES
        stratum += np.minimum(latent, _LATENT_CLASSES - 1)
        weights = np.bincount(stratum, missions.weight, len(self._strata))
        self._strata = np.maximum(
            np.pad(self._strata, (0, len(weights) - len(self._strata))), weights
        )
        worth = _STRATUM_SHARE / np.maximum(self._strata, _STRATUM_SHARE * answer)
        each: Floats = worth[stratum] / max(float(worth @ weights) / _ALL_STRATA_SHARE, 1)
        return each


def _roulette(random: draws.Random, chances: Floats, batch: Ints) -> Bools:
    """Systematic sampling: each row has its chance, but a batch's total is not left to luck."""
    order = np.argsort(batch.astype(np.uint8), kind="stable")
    running = np.append(0, np.cumsum(chances[order]))
    offsets = random.random(batch.max(initial=0) + 1)[batch[order]]
    survives = np.empty(len(batch), bool)
    survives[order] = np.floor(running[1:] + offsets) > np.floor(running[:-1] + offsets)
    return survives
