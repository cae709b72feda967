"""What every kind of part hands upward: the probabilities of its outcomes over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from shared.arrays import Floats

CauseKind = Literal[
    "exhaustion", "critical pair", "uncovered fault", "n-point", "chain", "tree", "other"
]
Passage = tuple[str | None, str | None]
"""From one outcome to another."""
Cell = str | int | float | bool | None


class Status(NamedTuple):
    """How a part stands at one moment."""

    lost: bool
    outcome: str | None = None
    exhausted: bool = False
    """It would be lost even with perfect coverage. Read only where Outcomes.has_split."""


History = tuple[Status, ...]
"""A part's status at the end of each past period, and then now."""


@dataclass(frozen=True)
class Cause:
    """A share of the probability of loss at the end of the mission."""

    kind: CauseKind
    name: str
    probability: float


@dataclass(frozen=True)
class Detail:
    """A table that a method wants shown: states, modules, cut sets, mean times."""

    name: str
    """Its key under "details" in the JSON result."""
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcomes:
    """The distribution of a part's history at each reported time.

    Each probability is computed for itself and never as 1 less the others, so that a tiny one
    keeps its digits. At a time in period k only histories of length k + 1 have any.
    """

    histories: tuple[History, ...]
    probability: Floats
    """[history, time]"""
    method: str
    error: float
    """The estimated relative numerical error of the probability of loss."""
    best: Floats | None = None
    """Like `probability`, with as little loss as the method's bounds allow."""
    worst: Floats | None = None
    """Like `probability`, with as much loss as they allow."""
    confidence: float | None = None
    """The level of `best` and `worst`, where they are statistical and not proved."""
    has_split: bool = False
    recovers: bool = False
    """Whether it can be lost at one time and not at a later one, within a period."""
    passages: frozenset[Passage] | None = None
    """The changes of outcome that can happen short of its loss. None where any may."""
    causes: tuple[Cause, ...] = ()
    measures: Mapping[str, Floats] = field(default_factory=dict)
    """The deck's measures. Only the system has them."""
    details: tuple[Detail, ...] = ()
    warnings: tuple[str, ...] = ()

    def chance_of_loss(self, probability: Floats | None = None) -> Floats:
        """Over time, from `probability` or from another array like it."""
        weights = self.probability if probability is None else probability
        total: Floats = np.array([h[-1].lost for h in self.histories], dtype=float) @ weights
        return total
