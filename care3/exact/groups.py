"""What is known of a group of states: all that the scope's logic and its results need."""

from enum import IntEnum
from typing import NamedTuple


class Fate(IntEnum):
    GOES_ON = 0
    ABSORBS = 1
    TALLY = 2
    """It absorbs a copy of a coverage failure, only to count it by its cause."""


class Verdict(NamedTuple):
    """How the scope's own stages stand at one moment."""

    lost: bool
    exhausted: bool
    outcome: int
    readings: tuple[float, ...]


class Group(NamedTuple):
    period: int
    """In which it was first met. A group that absorbs keeps its verdict in later ones."""
    past: tuple[Verdict, ...]
    now: Verdict
    uncovered: bool
    """Whether it has had a coverage failure. Only causes need it, so without them it is False."""
    fate: int
    cause: int
    short_stages: tuple[int, ...]
    """Those with too few units, where it is lost without a coverage failure."""

    def at(self, period: int) -> Verdict:
        return self.past[period] if period < self.period else self.now
