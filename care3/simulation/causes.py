"""Numbers for the causes of loss, so that a mission can carry one."""

from collections.abc import Sequence

import numpy as np

from care3.outcomes import Cause
from care3.scope import Fault
from shared.arrays import Floats, Ints

EXHAUSTION, UNCOVERED_FAULT, N_POINT, PAIR = range(4)
_KINDS = 4
_MAX_FAULTS = 2**24


def cause_code(kind: int | Ints, category: Ints, partner: Ints | None = None) -> Ints:
    if partner is None:
        return kind + _KINDS * category
    low, high = np.minimum(category, partner), np.maximum(category, partner)
    return cause_code(kind, low + _MAX_FAULTS * high)


def causes_of(codes: Ints, weights: Floats, faults: Sequence[Fault]) -> list[Cause]:
    distinct, index = np.unique(codes, return_inverse=True)
    totals = np.bincount(index, weights, len(distinct))
    return [_cause(int(c), float(total), faults) for c, total in zip(distinct, totals, strict=True)]


def _cause(code: int, probability: float, faults: Sequence[Fault]) -> Cause:
    rest, kind = divmod(code, _KINDS)
    high, low = (faults[index] for index in divmod(rest, _MAX_FAULTS))
    if kind == EXHAUSTION:
        return Cause("exhaustion", low.stage, probability)
    if kind == PAIR:
        return Cause("critical pair", " + ".join(sorted((low.label, high.label))), probability)
    return Cause("n-point" if kind == N_POINT else "uncovered fault", low.label, probability)
