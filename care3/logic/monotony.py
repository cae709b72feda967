"""Whether a scope, once lost, stays lost."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from care3.logic.compiler import Variable, compile_logic
from care3.logic.layers import Layers
from care3.logic.parts import wiring_parts, with_wiring
from care3.outcomes import Outcomes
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
    recovers = any(_can_recover(regime, children) for regime in scope.regimes)
    if recovers and len(scope.regimes) > 1:
        raise UnsupportedError(
            f"{scope.label} can be down and later up again, so phases cannot be judged",
            scope.regimes[0].fails_key,
            "phases need logic that is monotone, over parts that stay lost",
        )
    return recovers


def _can_recover(regime: Regime, children: Mapping[str, Outcomes]) -> bool:
    read = {path[0] for path in regime.fails.names} & children.keys()
    if any(children[name].recovers for name in read):
        return True
    if any(path[0] == "latent" and len(path) > 1 for path in regime.fails.names):
        return True
    if _plainly_rises(regime.fails, set(), regime):
        return False
    fails = substitute(with_wiring(regime.fails, regime), {UNCOVERED: number(0)}.get)
    ordered = [_ordered_stage(name, regime, fails.names) for name in regime.stages]
    ordered += [_ordered_child(name, children[name], fails.names) for name in read]
    for part in wiring_parts(regime, 1):
        names = {path: part.read(0, False, path) for path in fails.names if path[:2] in part.owns}
        ordered.append(_Ordered(Variable(len(part.probability), names), []))
    layers = compile_logic([fails], [entry.variable for entry in ordered], bool)
    return _can_fall(layers, ordered)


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
    # Until it is lost, nothing is known of the order in which it passes through its outcomes.
    moves = [
        (start, end)
        for start, (lost, _) in enumerate(statuses)
        for end in range(len(statuses))
        if not lost
    ]
    return _Ordered(Variable(len(statuses), readings), moves)


def _can_fall(layers: Layers, ordered: list[_Ordered]) -> bool:
    """Follow every pair of paths that differ by one move, and see whether one goes lost to up."""
    pairs: set[tuple[int, int]] = set()
    for layer in layers.layers:
        child = np.zeros((layer.sources.max() + 1, layer.class_count), dtype=int)
        child[layer.sources, layer.classes] = layer.targets
        rows = child.tolist()
        moves = {tuple(layer.class_of[list(move)]) for move in ordered[layer.variable].moves}
        pairs = {pair for a, b in pairs for pair in zip(rows[a], rows[b], strict=True)}
        pairs |= {(row[start], row[end]) for row in rows for start, end in moves}
        pairs = {(before, after) for before, after in pairs if before != after}
    return any(layers.leaves[before] and not layers.leaves[after] for before, after in pairs)
