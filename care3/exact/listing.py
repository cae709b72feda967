"""The table of states that --states asks for."""

import numpy as np

from care3.exact.layout import Column
from care3.exact.process import ScopeProcess
from care3.exact.tables import distinct_rows
from care3.markov import Solution
from care3.outcomes import Detail


def state_table(process: ScopeProcess, solution: Solution) -> Detail:
    """The probability of each set of failed counts at the end, with and without coverage failure.

    States that absorb are merged, so they have no row.
    """
    states, stages = solution.space.chains[-1].states, process.scope.stages
    chance = solution.final[-1][: len(states)]
    counts, row_of = distinct_rows(states[:, len(Column) : len(Column) + len(stages)])
    uncovered = states[:, Column.UNCOVERED] != 0
    sums = [np.bincount(row_of, chance * ~uncovered, len(counts))]
    if process.split:
        sums.append(np.bincount(row_of, chance * uncovered * (1 + process.halves), len(counts)))
    rows = [
        (*own, *chances) for own, chances in zip(counts, np.transpose(sums).tolist(), strict=True)
    ]
    return Detail(
        "states" if process.scope.name is None else f"{process.scope.name}.states",
        f"States of {process.label} at the end",
        (*(f"failed.{name}" for name in stages), *"PQ"[: len(sums)]),
        tuple(sorted(rows, key=lambda row: (sum(row[: len(stages)]), row))),
    )
