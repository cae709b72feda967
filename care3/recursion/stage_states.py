"""The states of one stage: its fault counts, and what past phases' criteria saw of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from care3.logic.compiler import Variable, value_classes
from care3.logic.parts import with_wiring
from care3.recursion.flow import Graph
from care3.scope import Scope
from shared.arrays import Bools, Floats, Ints
from shared.errors import AccuracyError
from shared.expressions import Call, Node, Path, evaluate

MAX_STAGE_STATES = 20_000
_LOG_SMALLEST = math.log(1e-300)


@dataclass(frozen=True, eq=False)
class StageStates:
    """State 0 has no faults. Categories that nothing counts apart share one slot."""

    name: str
    units: int
    slot_of: dict[int, int]
    """From the index of each of its faults."""
    counted: dict[str, int]
    """The categories that have a slot of their own."""
    counts: Ints
    """[state, slot]"""
    past: Ints
    """[state, boundary, slot]: counts that the criterion there cannot tell from the true ones."""
    final: Bools
    """The scope is lost here whatever else happens, so further faults need not be followed."""
    graph: Graph
    exposures: tuple[Floats, ...]
    """For each period: the stage's hazard in units of one active unit's, by its sound units."""

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def failed(self) -> Ints:
        return self.graph.depth

    @cached_property
    def is_hot(self) -> bool:
        """Whether its units fail independently of each other."""
        return all(np.array_equal(e, np.arange(self.units + 1)) for e in self.exposures)

    def readings(self, boundary: int | None = None) -> dict[Path, Ints]:
        counts = self.counts if boundary is None else self.past[:, boundary]
        return _readings(self.name, self.counted, counts)


def _readings(name: str, counted: dict[str, int], counts: Ints) -> dict[Path, Ints]:
    by_category: dict[Path, Ints] = {("failed", name, c): counts[:, s] for c, s in counted.items()}
    return {("failed", name): counts.sum(axis=1), **by_category}


def stage_states(scope: Scope) -> list[StageStates]:
    read = scope.names_read
    faults: dict[str, list[int]] = {name: [] for name in scope.stages}
    for index, fault in enumerate(scope.regimes[0].faults):
        faults[fault.stage].append(index)
    layouts = [_Layout(scope, name, faults[name], read) for name in scope.stages]
    variables = [Variable(len(layout.counts), layout.readings) for layout in layouts]
    criteria = [with_wiring(regime.fails, regime) for regime in scope.regimes]
    classes = [value_classes(criterion, variables) for criterion in criteria[:-1]]
    alone = [_sole_causes(criterion) for criterion in criteria]
    measured = {
        path[1:2] for r in scope.regimes for m in r.measures.values() for path in m.names
    } | {(s.depends_on,) for s in scope.regimes[0].stages.values() if scope.regimes[0].measures}
    return [
        layout.states(
            [by_stage[position] for by_stage in classes],
            [] if (layout.name,) in measured else [c.get(layout.name, []) for c in alone],
        )
        for position, layout in enumerate(layouts)
    ]


def _sole_causes(criterion: Node) -> dict[str, list[Node]]:
    """For each stage, the alternatives of the criterion that read that stage alone."""
    found: dict[str, list[Node]] = {}
    pending, seen = [criterion], set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        owners = {path[1] if path[0] == "failed" and path[1:] else None for path in node.names}
        if len(owners) == 1 and (owner := owners.pop()) is not None:
            found.setdefault(owner, []).append(node)
        elif isinstance(node, Call) and node.operator == "or":
            pending += node.arguments
    return found


class _Layout:
    """A stage's count vectors, before phases and the criterion are considered."""

    def __init__(self, scope: Scope, name: str, faults: list[int], read: frozenset[Path]):
        self.name = name
        self._scope = scope
        first = scope.regimes[0]
        self._units = int(first.stages[name].units)
        apart = [
            first.faults[index].category
            for index in faults
            if ("failed", name, first.faults[index].category) in read
            or first.faults[index].fatal_after is not None
        ]
        self._counted = {category: slot for slot, category in enumerate(apart)}
        self._slot_of = {i: self._counted.get(first.faults[i].category, len(apart)) for i in faults}
        self._exposures = tuple(self._exposure(period) for period in range(len(scope.regimes)))
        slots = max(self._slot_of.values()) + 1
        self._deepest = self._deepest_level(faults)
        self._require_small(math.comb(self._deepest + slots, slots))
        self.counts = np.array(
            [vector for depth in range(self._deepest + 1) for vector in _compositions(depth, slots)]
        )
        self.readings = _readings(name, self._counted, self.counts)
        index = {tuple(vector): row for row, vector in enumerate(self.counts.tolist())}
        self._next = [
            [index.get((*v[:slot], v[slot] + 1, *v[slot + 1 :]), -1) for slot in range(slots)]
            for v in index
        ]

    def _exposure(self, period: int) -> Floats:
        stage = self._scope.regimes[period].stages[self.name]
        sound = np.arange(self._units + 1)
        active = sound if stage.active is None else np.minimum(sound, int(stage.active))
        return active + float(stage.dormancy) * (sound - active)

    def _deepest_level(self, faults: list[int]) -> int:
        """Leave out counts whose probability, by Chernoff's bound, no float can hold."""
        if self._units < 100:
            return self._units
        expected = sum(
            exposure[-1] * float(regime.faults[index].hazard.cumulative(np.array(regime.end)))
            for regime, exposure in zip(self._scope.regimes, self._exposures, strict=True)
            for index in faults
        )
        for depth in range(math.ceil(min(expected, self._units)) + 1, self._units):
            if expected == 0 or depth * (1 + math.log(expected / depth)) - expected < _LOG_SMALLEST:
                return depth
        return self._units

    def _require_small(self, count: int) -> None:
        if count > MAX_STAGE_STATES:
            raise AccuracyError(
                f"this stage has {count:,} states, and the limit is {MAX_STAGE_STATES:,}",
                ("stages", self.name),
                "count fewer of its categories apart, split the stage, or use --method simulate",
            )

    def _final(self, sole_causes: Sequence[list[Node]]) -> list[bool]:
        """Lost in every period, here and after any further faults."""
        lost = np.full(len(self.counts), bool(sole_causes))
        for causes in sole_causes:
            holds = np.zeros(len(self.counts), dtype=bool)
            for cause in causes:
                holds |= np.abs(evaluate(cause, self.readings)) > 0
            lost &= holds
        final: list[bool] = lost.tolist()
        for row in reversed(range(len(final))):
            final[row] = final[row] and all(final[n] for n in self._next[row] if n >= 0)
        return final

    def states(self, classes: Sequence[Ints], sole_causes: Sequence[list[Node]]) -> StageStates:
        """`classes` gives, for each boundary, the first count vector that looks like each one."""
        final = self._final(sole_causes)
        # A state is (count vector, what each boundary saw); one not yet passed has seen row 0.
        ids = {(0, (0,) * len(classes)): 0}
        jumps: list[dict[int, int]] = []
        for boundary in range(len(classes) + 1):
            pending = list(ids)
            while pending:
                row, seen = pending.pop()
                for later in [] if final[row] else self._next[row]:
                    if later >= 0 and (later, seen) not in ids:
                        ids[later, seen] = len(ids)
                        pending.append((later, seen))
                self._require_small(len(ids))
            if boundary < len(classes):
                jumps.append({})
                for (row, seen), state in list(ids.items()):
                    # The system stays lost, so how it got to a final state does not matter.
                    if not (final[row] and self._scope.name is None):
                        now = (*seen[:boundary], int(classes[boundary][row]), *seen[boundary + 1 :])
                        jumps[-1][state] = ids.setdefault((row, now), len(ids))
        rows = [row for row, _ in ids]
        successors = [
            [-1 if final[row] else ids.get((later, seen), -1) for later in self._next[row]]
            for row, seen in ids
        ]
        graph = Graph(
            self.counts[rows].sum(axis=1),
            np.array(successors).T,
            tuple(np.array([jump.get(s, s) for s in range(len(ids))]) for jump in jumps),
        )
        return StageStates(
            self.name,
            self._units,
            self._slot_of,
            self._counted,
            self.counts[rows],
            self.counts[np.array([seen for _, seen in ids], dtype=np.int64)],
            np.array(final)[rows],
            graph,
            self._exposures,
        )


def _compositions(total: int, parts: int) -> Iterator[list[int]]:
    """Every way to write `total` as an ordered sum of `parts` counts."""
    for cuts in combinations_with_replacement(range(total + 1), parts - 1):
        yield [high - low for low, high in zip((0, *cuts), (*cuts, total), strict=True)]
