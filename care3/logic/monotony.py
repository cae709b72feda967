"""Which way a scope's status can change: whether it stays lost, and the order of its outcomes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from care3.logic.compiler import Variable, compile_logic
from care3.logic.layers import Layers
from care3.logic.parts import wiring_parts, with_wiring
from care3.outcomes import Outcomes, Passage
from care3.scope import UNCOVERED, Regime, Scope
from shared.arrays import Ints
from shared.errors import UnsupportedError
from shared.expressions import Call, Node, Number, Path, number, substitute


@dataclass(frozen=True, eq=False)
class _Ordered:
    variable: Variable
    moves: list[tuple[int, int]]
    """The changes of value that can happen."""


def can_recover(scope: Scope, children: Mapping[str, Outcomes]) -> bool:
    """Whether the criterion can hold and later not, where the scope's own units stay failed.

    A phased mission cannot judge such a scope, and is refused.
    """
    recovering = next((r for r in scope.regimes if _can_recover(r, children)), None)
    if recovering is not None and len(scope.regimes) > 1:
        raise UnsupportedError(
            f"{scope.label} may be down and later up again, so phases cannot be judged",
            recovering.fails_key,
            "phases need logic that is monotone, over parts that stay lost",
        )
    return recovering is not None


def outcome_passages(scope: Scope, children: Mapping[str, Outcomes]) -> frozenset[Passage] | None:
    """The changes of outcome that a new fault, or a change in a child, can bring short of loss."""
    names = [None, *scope.regimes[0].outcomes]
    passages: set[Passage] = set()
    for regime in scope.regimes:
        conditions = [regime.fails, *regime.outcomes.values()]
        repaired = any(stage.repair is not None for stage in regime.stages.values())
        if repaired or any(_reads_what_passes(node, children) for node in conditions):
            return None
        for before, after in _changes(conditions, regime, children, _status):
            if not before[0] and not after[0]:
                passages.add((names[before[1]], names[after[1]]))
    return frozenset(passages)


def _status(lost: float, *outcomes: float) -> tuple[bool, int]:
    return bool(lost), next((place for place, holds in enumerate(outcomes, 1) if holds), 0)


def _reads_what_passes(node: Node, children: Mapping[str, Outcomes]) -> bool:
    return any(
        children[path[0]].recovers if path[0] in children else path[0] == "latent" and len(path) > 1
        for path in node.names
    )


def _can_recover(regime: Regime, children: Mapping[str, Outcomes]) -> bool:
    if _reads_what_passes(regime.fails, children):
        return True
    if _plainly_rises(regime.fails, set(), regime):
        return False
    return (True, False) in _changes([regime.fails], regime, children, bool)


def _changes(
    nodes: Sequence[Node],
    regime: Regime,
    children: Mapping[str, Outcomes],
    leaf: Callable[..., Hashable],
) -> set[tuple[Any, Any]]:
    """Each change in `leaf` of the nodes' values that one move of one part can make."""
    nodes = [substitute(with_wiring(node, regime), {UNCOVERED: number(0)}.get) for node in nodes]
    names = frozenset().union(*(node.names for node in nodes))
    read = {path[0] for path in names} & children.keys()
    ordered = [_ordered_stage(name, regime, names) for name in regime.stages]
    ordered += [_ordered_child(name, children[name], names) for name in read]
    for part in wiring_parts(regime, 1):
        wiring = {path: part.read(0, False, path) for path in names if path[:2] in part.owns}
        ordered.append(_Ordered(Variable(len(part.probability), wiring), []))
    layers = compile_logic(nodes, [entry.variable for entry in ordered], leaf)
    return {(layers.leaves[a], layers.leaves[b]) for a, b in _neighbours(layers, ordered)}


def _plainly_rises(node: Node, seen: set[Node], regime: Regime) -> bool:
    """A quick test that settles most decks without a diagram."""
    if node in seen:
        return True
    seen.add(node)
    if not isinstance(node, Call):
        if isinstance(node, Number):
            return node.value >= 0
        return len(node.path) == 1 or (node.path[0] == "failed" and node.path[1] in regime.stages)
    parts = list(node.arguments)
    if node.operator in (">", ">=", "atleast"):
        if not isinstance(parts.pop(0 if node.operator == "atleast" else 1), Number):
            return False
    elif node.operator not in ("and", "or", "+"):
        return False
    return all(_plainly_rises(part, seen, regime) for part in parts)


def _ordered_stage(name: str, regime: Regime, names: frozenset[Path]) -> _Ordered:
    stage = regime.stages[name]
    counted = [c for c in stage.categories if ("failed", name, c) in names]
    width = len(counted) + (len(counted) < len(stage.categories))
    units = int(stage.units)
    counts = [c for c in product(range(units + 1), repeat=width) if sum(c) <= units]
    index = {count: position for position, count in enumerate(counts)}
    moves = [
        (position, index[later])
        for count, position in index.items()
        for axis in range(width)
        if (later := (*count[:axis], count[axis] + 1, *count[axis + 1 :])) in index
    ]
    table = np.array(counts)
    readings: dict[Path, Ints] = {("failed", name, c): table[:, i] for i, c in enumerate(counted)}
    readings["failed", name] = table.sum(axis=1)
    return _Ordered(Variable(len(counts), readings), moves)


def _ordered_child(name: str, child: Outcomes, names: frozenset[Path]) -> _Ordered:
    statuses = list({(h[-1].lost, h[-1].outcome): None for h in child.histories})
    readings = {
        path: [lost if len(path) == 1 else outcome == path[1] for lost, outcome in statuses]
        for path in names
        if path[0] == name
    }
    moves = [
        (start, end)
        for start, (lost, outcome) in enumerate(statuses)
        for end, (then_lost, then) in enumerate(statuses)
        if not lost and (then_lost or child.passages is None or (outcome, then) in child.passages)
    ]
    return _Ordered(Variable(len(statuses), readings), moves)


def _neighbours(layers: Layers, ordered: list[_Ordered]) -> set[tuple[int, int]]:
    """The different leaves reached by each pair of paths that differ by one move."""
    pairs: set[tuple[int, int]] = set()
    for layer in layers.layers:
        child = np.zeros((layer.sources.max() + 1, layer.class_count), dtype=int)
        child[layer.sources, layer.classes] = layer.targets
        rows = child.tolist()
        moves = {tuple(layer.class_of[list(move)]) for move in ordered[layer.variable].moves}
        pairs = {pair for a, b in pairs for pair in zip(rows[a], rows[b], strict=True)}
        pairs |= {(row[start], row[end]) for row in rows for start, end in moves}
        pairs = {(before, after) for before, after in pairs if before != after}
    return pairs
