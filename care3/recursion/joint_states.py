"""The states that the recursion lists, taken in the report's sets, and a bound on the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from care3.recursion.flow import Graph
from care3.recursion.stage_states import StageStates
from shared.arrays import Bools, Floats, Ints
from shared.expressions import Path


class Reach(NamedTuple):
    """Which states are kept."""

    in_one_stage: int
    """The most faults in one stage. Set k of section 3.4.2 has the states where that is k - 1."""
    in_all: int
    """The most faults in all, without which the second set of 40 stages would hold 2^40."""


@dataclass(frozen=True, eq=False)
class JointStates:
    local: Ints
    """[state, stage]: each stage's own state."""
    slots: tuple[tuple[int, int], ...]
    """The stage, and its slot, of each of the graph's slots."""
    graph: Graph
    sets: Ints

    def readings(self, stages: Sequence[StageStates]) -> dict[Path, Ints]:
        return {
            path: values[column]
            for states, column in zip(stages, self.local.T, strict=True)
            for path, values in states.readings().items()
        }


class StateSpace:
    """The product of the stages' states, less those in which the scope is lost for certain."""

    def __init__(self, stages: Sequence[StageStates], keep_final: bool):
        self._stages = stages
        self._eligible: list[Bools] = [~states.final | keep_final for states in stages]
        depths = [
            int(s.failed[e].max(initial=0)) for s, e in zip(stages, self._eligible, strict=True)
        ]
        self.whole = Reach(max(depths), sum(depths))

    def count(self, reach: Reach) -> int:
        totals = np.ones(1, dtype=object)
        for states, eligible in zip(self._stages, self._eligible, strict=True):
            counts = np.bincount(states.failed[eligible], minlength=1)[: reach.in_one_stage + 1]
            totals = np.convolve(totals, counts.astype(object))[: reach.in_all + 1]
        return int(totals.sum())

    def left_out(self, reach: Reach, perfect: Sequence[Floats]) -> Floats:
        """P* of the states beyond `reach`, which their Q cannot exceed."""
        inside = np.zeros((reach.in_all + 1, perfect[0].shape[1]))
        inside[0] = 1
        outside = np.zeros(inside.shape[1])
        for states, eligible, chances in zip(self._stages, self._eligible, perfect, strict=True):
            outside = outside * chances[eligible].sum(axis=0)
            before, inside = inside, np.zeros(inside.shape)
            for count in np.unique(states.failed[eligible]).tolist():
                moved = before * chances[eligible & (states.failed == count)].sum(axis=0)
                room = max(reach.in_all + 1 - count, 0) if count <= reach.in_one_stage else 0
                inside[count : count + room] += moved[:room]
                outside += moved[room:].sum(axis=0)
        return outside

    def reach_for(self, allowed: Floats, perfect: Sequence[Floats], least: Reach) -> Reach:
        """The fewest states, and no fewer than `least`, that leave out at most `allowed`."""
        reach = Reach(self.whole.in_one_stage, min(least.in_all, self.whole.in_all))
        while reach != self.whole and (self.left_out(reach, perfect) > allowed / 2).any():
            reach = reach._replace(in_all=min(reach.in_all * 9 // 8 + 1, self.whole.in_all))
        fewer = reach._replace(in_one_stage=min(least.in_one_stage, reach.in_one_stage))
        while fewer != reach and (self.left_out(fewer, perfect) > allowed).any():
            more = min(fewer.in_one_stage * 9 // 8 + 1, reach.in_one_stage)
            fewer = fewer._replace(in_one_stage=more)
        return fewer

    def states(self, reach: Reach) -> JointStates:
        local, depth, sets = np.zeros((1, 0), dtype=np.int64), np.zeros(1, int), np.ones(1, int)
        for states, eligible in zip(self._stages, self._eligible, strict=True):
            own = np.flatnonzero(eligible & (states.failed <= reach.in_one_stage))
            rows, choices = np.nonzero(depth[:, None] + states.failed[own] <= reach.in_all)
            local = np.c_[local[rows], own[choices]]
            depth = depth[rows] + states.failed[own[choices]]
            sets = np.maximum(sets[rows], states.failed[own[choices]] + 1)
        keys = _keys(local)

        def find(wanted: Ints) -> Ints:
            place = np.minimum(np.searchsorted(keys, _keys(wanted)), len(keys) - 1)
            return np.where((local[place] == wanted).all(axis=1), place, -1)

        slots, successors = [], []
        for stage, states in enumerate(self._stages):
            for slot, after in enumerate(states.graph.successors):
                moved = local.copy()
                moved[:, stage] = after[local[:, stage]]
                slots.append((stage, slot))
                successors.append(find(moved))
        jumps = tuple(
            find(np.column_stack([jump[c] for jump, c in zip(boundary, local.T, strict=True)]))
            for boundary in zip(*(states.graph.jumps for states in self._stages), strict=True)
        )
        return JointStates(local, tuple(slots), Graph(depth, np.array(successors), jumps), sets)


def _keys(rows: Ints) -> np.ndarray:
    """Rows as byte strings that sort as the rows do."""
    return np.ascontiguousarray(rows, dtype=">u4").view(f"V{4 * rows.shape[1]}").ravel()
