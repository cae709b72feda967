"""Reductions over the few columns of a long table."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEW_COLUMNS = 12


def across(combine: np.ufunc, table: NDArray[Any]) -> Any:
    """combine.reduce(table, axis=1), which numpy is slow at where there are few columns."""
    if not 0 < table.shape[1] <= _FEW_COLUMNS:
        return combine.reduce(table, axis=1)
    first = table[:, 0].astype(
        np.int64 if combine is np.add and table.dtype == bool else table.dtype
    )
    return reduce(combine, table.T[1:], first)
