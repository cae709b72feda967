"""The importance of a fault tree's events, and the elasticities that follow from it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from care3.options import Options
from care3.studies.criticality import criticalities, products_of_others
from care3.studies.importance import Influence
from care3.trees.combination import combine
from care3.trees.graph import Graph
from care3.trees.laws import FAILED, STANDING, UNCOVERED
from care3.trees.leaves import solve_leaves
from care3.trees.modules import Split, split
from care3.trees.static.probability import of_literals
from care3.trees.task import Task
from care3.trees.translation import graph_of
from shared.arrays import Floats, Ints
from shared.binding import Timeline
from shared.model.trees import Event

_NEARLY_ALL = 1e-6
"""Where no more than this share of the loss would be left, what is left is computed for itself."""
_VALUES_AT_ONCE = 3_000_000


class Leaf(NamedTuple):
    """An event of the static logic, or a whole dynamic module."""

    name: str
    kind: str
    influence: Influence


def leaf_influences(
    tree: str, timeline: Timeline, options: Options, whole: Influence
) -> Iterator[Leaf]:
    """For a mission without phases. The answer is linear in the tree's own, as `whole` tells."""
    graph = graph_of(tree, timeline, reduce_dependencies=True)
    parts = split(graph, True)
    times = np.unique([0.0, timeline.end])
    solved = solve_leaves(Task(tree, timeline, options), graph, parts, times)
    leaves = {leaf: standing[:, -1:] for leaf, standing in solved.standing.items()}
    events = timeline.model.trees[tree].events
    for leaf, own in _influences(graph, parts, leaves):
        name, kind = graph.names[leaf], "module" if leaf in solved.modules else "event"
        if kind == "module" or name in events:
            perfect, lost = (_through(whole, chance) for chance in (own.perfect, own.lost))
            slopes = whole.birnbaum * own.birnbaum, whole.birnbaum * own.drop
            yield Leaf(name, kind, Influence(perfect, lost, *slopes))


def _through(whole: Influence, chance: float) -> float:
    return whole.perfect * (1 - chance) + whole.lost * chance


def _influences(
    graph: Graph, parts: Split, leaves: dict[int, Floats]
) -> Iterator[tuple[int, Influence]]:
    combined = combine(graph, parts, leaves, frozenset())
    top = combined.literals[graph.top]
    answer = float(combined.standing[[FAILED, UNCOVERED], 0].sum())
    standing, failed, uncovered = np.array(list(leaves.values()))[:, :, 0].T
    covered = np.where(uncovered > 0, standing + failed, 1)
    literals = np.array([combined.literals[leaf] for leaf in leaves])
    variable = literals > 1  # The others are certain or impossible, and were folded away.
    slope = criticalities(combined, top)[literals >> 1]
    # An uncovered fault counts wherever the tree would stand with this leaf perfect.
    stands = of_literals(combined.chances, [top])[0, 1, 0]
    stands += slope * failed / np.where(covered > 0, covered, 1)
    others_covered = products_of_others(covered)
    birnbaum, drop = others_covered * slope, others_covered * (failed * slope + uncovered * stands)
    perfect = answer - drop
    close = variable & (perfect <= _NEARLY_ALL * answer)
    perfect[close] = _with_each(graph, parts, leaves, np.flatnonzero(close), STANDING)
    lost = perfect + birnbaum
    close = variable & (lost <= _NEARLY_ALL * perfect)
    lost[close] = _with_each(graph, parts, leaves, np.flatnonzero(close), FAILED)
    rows = np.array([perfect, np.minimum(lost, 1), birnbaum, drop]).T.tolist()
    for leaf, row, is_variable in zip(leaves, rows, variable, strict=True):
        if is_variable:
            yield leaf, Influence(*row)


def _with_each(
    graph: Graph, parts: Split, leaves: dict[int, Floats], chosen: Ints, status: int
) -> list[float]:
    """The tree's loss with each chosen leaf in turn held in `status`."""
    losses: list[float] = []
    step = max(_VALUES_AT_ONCE // len(graph.nodes), 1)
    for start in range(0, len(chosen), step):
        held = chosen[start : start + step]
        cases = np.repeat(np.array(list(leaves.values())), len(held), axis=2)
        cases[held, :, np.arange(len(held))] = np.eye(3)[status]
        combined = combine(graph, parts, dict(zip(leaves, cases, strict=True)), frozenset())
        losses += combined.standing[[FAILED, UNCOVERED]].sum(axis=0).tolist()
    return losses


def chance_elasticity(event: Event, key: str, end: float) -> float | None:
    """Of the chance that the event occurs by `end`, to its value under `key`; None for others."""
    if key == "probability":
        return 1.0
    if key == "rate":
        exposure, factor = float(event.rate or 0) * end, 1.0
    elif key in ("scale", "shape") and event.weibull is not None and end:
        shape, age = float(event.weibull.shape), math.log(end / float(event.weibull.scale))
        exposure = math.exp(min(shape * age, 700))
        factor = -shape if key == "scale" else shape * age
    else:
        return None
    return factor * exposure * math.exp(-exposure) / -math.expm1(-exposure) if exposure else 0.0
