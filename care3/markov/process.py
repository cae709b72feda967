"""What the explorer asks of a model: its start, its moves, and how its states are grouped."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from shared.arrays import Bools, Floats, Ints
from shared.errors import KeyPath

States = NDArray[np.signedinteger[Any]]
"""[state, variable]. The type of the start states is kept, so a narrow one saves memory."""

_FEW_VARIABLES = 8

CUT = -1
"""The group of whatever truncation has left out."""


class Clock(Protocol):
    """A hashable function of the mission's clock, such as any hazard of shared.hazards."""

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which it is not smooth."""

    def rate(self, times: Floats) -> Floats: ...

    def cumulative(self, times: Floats) -> Floats: ...


class Kind(IntEnum):
    OTHER = 0
    FAULT = 1
    """Counted by truncation, and dropped by trimming."""
    RECOVERY = 2


@dataclass(frozen=True, eq=False)
class Moves:
    """A batch of transitions out of some of the states being expanded."""

    source: Ints
    """Rows of those states. A row may repeat."""
    target: States | int
    """The new states, row for row; or one group, which absorbs them all."""
    rate: Floats | float
    """Per hour, or the factor of `hazard`. Moves of rate 0 are dropped."""
    hazard: Clock | None = None
    kind: Kind = Kind.OTHER
    tag: Ints | int = 0
    """The caller's own mark, which the chain keeps."""


class Process(ABC):
    """A Markov process on vectors of integers.

    Each state falls in a group, numbered from 0 as the process likes. Results come by group, and
    the absorbing states of a group are merged into one, which lasts through later periods.
    """

    label: str
    """For messages: "chain pumps"."""
    key: KeyPath = ()
    variables: Sequence[str]
    periods: Sequence[tuple[float, float]]
    """The start and end of each, on the mission's clock."""

    can_be_lost = True
    """False spares truncation a search for a loss that is not there."""
    too_large_hint = "bound it, split the model into independent parts, or raise --max-states"

    @abstractmethod
    def start(self) -> tuple[States, Floats]:
        """The first states and their probabilities."""

    @abstractmethod
    def moves(self, period: int, states: States) -> Iterable[Moves]:
        """Every transition out of `states`, none of which absorbs."""

    @abstractmethod
    def classify(self, period: int, states: States) -> tuple[Ints, Bools]:
        """The group of each state, and whether the state absorbs."""

    @abstractmethod
    def is_lost(self, groups: Ints) -> Bools:
        """Which of these groups count as failure."""

    def enter(self, period: int, states: States) -> States:
        """What each state becomes as `period`, which is not the first, begins."""
        return states

    def watched(self, groups: Ints) -> Floats:
        """Weights [quantity, group] of any sums besides the loss that must hold to rtol."""
        return np.zeros((0, len(groups)))

    def growth(self, states: States) -> str:
        """What has made these states so many."""
        low, high = states.min(axis=0).astype(int), states.max(axis=0).astype(int)
        k = int(np.argmax(high - low))
        return f"{self.variables[k]} grows most, and has run from {low[k]} to {high[k]}"

    def state_name(self, state: list[int]) -> str:
        """For a person to read. Among many variables, those at 0 are left out."""
        every = len(state) <= _FEW_VARIABLES
        values = zip(self.variables, state, strict=True)
        return ", ".join(f"{name} = {value}" for name, value in values if value or every) or "all 0"

    def group_name(self, group: int) -> str | None:
        """The outcome that this group stands for, if any."""
        return None
