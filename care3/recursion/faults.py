"""What RM4 needs to know of each fault category, whatever the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from care3.recursion.stage_states import StageStates
from care3.scope import Fault, Scope
from shared.arrays import Bools, Ints
from shared.coverage_functions import CoverageFunctions, FaultFunctions, coverage_digest
from shared.errors import StoreError, UnsupportedError


@dataclass(frozen=True, eq=False)
class Category:
    """A fault category through all periods."""

    index: int
    stage: int
    states: StageStates
    by_period: tuple[Fault, ...]
    digests: tuple[str | None, ...]
    """Its coverage model in each period; None where coverage is preset."""
    functions: Mapping[str, FaultFunctions]
    transient: bool

    @property
    def label(self) -> str:
        return self.by_period[0].label

    @property
    def slot(self) -> int:
        return self.states.slot_of[self.index]

    @cached_property
    def can_be_latent(self) -> bool:
        return any(
            not curve.is_zero for f in self.functions.values() for curve in (f.active, *f.benign)
        )

    @cached_property
    def acts_late(self) -> bool:
        """Whether what it does to the counts, or to the subsystem, can come after its arrival."""
        return self.transient or any(not f.failed.is_zero for f in self.functions.values())

    @cached_property
    def can_arrive(self) -> Bools:
        """The stage's states in which one more such fault needs covering."""
        states = self.states
        if self.transient:
            return ~states.final & (states.failed < states.units)
        after = states.graph.successors[self.slot]
        return np.where(after >= 0, ~states.final[after], False)

    @cached_property
    def after(self) -> Ints:
        """The stage's state just after it arrives, wherever it can."""
        same = np.arange(len(self.states))
        moved = self.states.graph.successors[self.slot]
        return same if self.transient else np.where(moved >= 0, moved, same)


def categories_of(
    scope: Scope, stages: Sequence[StageStates], functions: CoverageFunctions
) -> list[Category]:
    stage_of = {index: position for position, s in enumerate(stages) for index in s.slot_of}
    known: dict[int, str] = {}
    categories = []
    for index in range(len(stage_of)):
        faults = tuple(regime.faults[index] for regime in scope.regimes)
        for fault in faults:
            if fault.model is not None and id(fault.model) not in known:
                known[id(fault.model)] = coverage_digest(fault.model)
        digests = tuple(known.get(id(fault.model)) for fault in faults)
        if any(digest and digest not in functions.faults for digest in digests):
            raise StoreError("its coverage functions have not been computed", faults[0].key)
        own = {digest: functions.faults[digest] for digest in digests if digest}
        transient = _is_transient(faults[0], own)
        stage = stage_of[index]
        categories.append(Category(index, stage, stages[stage], faults, digests, own, transient))
    return categories


def _is_transient(fault: Fault, functions: Mapping[str, FaultFunctions]) -> bool:
    kinds = {entry.transient for entry in functions.values()}
    refused = None
    if len(kinds) > 1:
        refused = "a fault that is transient in some phases only"
    elif True in kinds and fault.fatal_after is not None:
        refused = "fatal_after on a transient fault"
    if refused:
        raise UnsupportedError(f"RM4 cannot treat {refused}", fault.key, "use --method exact")
    return True in kinds
