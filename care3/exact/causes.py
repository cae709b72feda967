"""Codes for the ways in which coverage fails."""

from collections.abc import Sequence
from enum import IntEnum

from care3.outcomes import Cause

NO_CAUSE = 0


class Way(IntEnum):
    UNCOVERED = 0
    N_POINT = 1
    PAIR = 2


class CauseCodes:
    """Numbers the causes from 1. Faults with the same label share their causes."""

    def __init__(self, labels: Sequence[str]):
        self._labels = list(dict.fromkeys(labels))
        place = {label: index for index, label in enumerate(self._labels)}
        self._places = [place[label] for label in labels]

    def code(self, way: Way, fault: int, partner: int = 0) -> int:
        low, high = self._places[fault], 0
        if way == Way.PAIR:
            low, high = sorted((low, self._places[partner]))
        return 1 + way + len(Way) * (low + len(self._labels) * high)

    def cause(self, code: int, probability: float) -> Cause:
        rest, way = divmod(code - 1, len(Way))
        high, low = divmod(rest, len(self._labels))
        if way == Way.PAIR:
            name = " + ".join(sorted((self._labels[low], self._labels[high])))
            return Cause("critical pair", name, probability)
        kind = "n-point" if way == Way.N_POINT else "uncovered fault"
        return Cause(kind, self._labels[low], probability)  # type: ignore[arg-type]
