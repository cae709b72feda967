"""Solves a fault tree: splits it, solves the leaves, and combines them."""

from typing import TYPE_CHECKING

import numpy as np

from care3.options import Options
from care3.outcomes import History, Outcomes, Status
from care3.trees.combination import combine
from care3.trees.findings import Findings
from care3.trees.graph import Graph
from care3.trees.laws import FAILED, STANDING, UNCOVERED
from care3.trees.leaves import Leaves, solve_leaves
from care3.trees.modules import Split, fatal_nodes, split
from care3.trees.task import Task
from care3.trees.translation import graph_of
from shared.arrays import Floats
from shared.binding import Timeline
from shared.errors import AccuracyError, UnsupportedError

if TYPE_CHECKING:
    from care3.markov import Process

_ROUNDING = float(np.finfo(float).eps)


def solve_tree(name: str, timeline: Timeline, times: Floats, options: Options) -> Outcomes:
    task = Task(name, timeline, options)
    graph, parts = _split_tree(task)
    leaves = solve_leaves(task, graph, parts, times)
    _refuse_negated_bounds(task, graph, parts, leaves)
    try:
        combined = combine(graph, parts, leaves.standing, options.without)
    except AccuracyError as error:
        raise AccuracyError(f"{task.label} is too large: {error}", task.key) from None
    findings = Findings(task, graph, leaves, combined)
    details = [findings.modules()]
    warnings = [w for each in leaves.modules.values() for w in each.solution.warnings]
    if options.cut_sets:
        cut_sets, unfinished = findings.cut_sets(options.cut_sets)
        details.append(cut_sets)
        warnings += unfinished

    perfect = not any(standing[UNCOVERED].any() for standing in leaves.standing.values())
    perfect &= not any(each.module.has_coverage for each in leaves.modules.values())
    best, worst = (
        _by_history(np.broadcast_to(standing, (3, len(times))), timeline, times)
        for standing in (combined.standing[:, : len(times)], combined.standing[:, -len(times) :])
    )
    return Outcomes(
        histories=_histories(len(task.periods), Status(lost=True, exhausted=perfect)),
        probability=worst,
        best=best if leaves.bounded else None,
        worst=worst if leaves.bounded else None,
        method="fault tree",
        error=_ROUNDING * len(graph.nodes) + sum(m.solution.error for m in leaves.modules.values()),
        has_split=perfect,
        recovers=leaves.recovers,
        causes=findings.causes() if options.causes else (),
        details=tuple(details),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def tree_processes(name: str, timeline: Timeline, options: Options) -> dict[str, "Process"]:
    """Each dynamic module as a process for the explorer, by the name of its top gate."""
    from care3.trees.dynamic.module import module_at
    from care3.trees.dynamic.process import ModuleProcess

    task = Task(name, timeline, options)
    graph, parts = _split_tree(task)
    fatal = fatal_nodes(graph, parts)
    modules = [module_at(graph, top, top in fatal) for top in parts.dynamic]
    return {module.name: ModuleProcess(module, task) for module in modules}


def _split_tree(task: Task) -> tuple[Graph, Split]:
    find_modules = "modules" not in task.options.without
    graph = graph_of(task.name, task.timeline, reduce_dependencies=find_modules)
    return graph, split(graph, find_modules)


def _refuse_negated_bounds(task: Task, graph: Graph, parts: Split, leaves: Leaves) -> None:
    """Under a negation the worst of a module is not the worst of the tree."""
    negations = [gate for gate in parts.gates if graph.nodes[gate].kind in ("not", "xor")]
    for node in graph.beneath(negations) if leaves.bounded else ():
        if node in leaves.modules and leaves.modules[node].solution.best is not None:
            message = (
                f"{graph.names[node]} is under a not or an xor gate, but has only bounds, since it"
                " was truncated or depends on the order of dependent failures"
            )
            hint = "solve the tree whole, with --without modules"
            raise UnsupportedError(message, (*task.key, "gates", graph.names[node]), hint)


def _histories(periods: int, lost: Status) -> tuple[History, ...]:
    """For each period: lost since each period up to it, and then not lost."""
    return tuple(
        (Status(lost=False),) * since + (lost,) * (length - since)
        for length in range(1, periods + 1)
        for since in range(length + 1)
    )


def _by_history(standing: Floats, timeline: Timeline, times: Floats) -> Floats:
    """With several periods a lost tree stays lost, so its history follows from its curve."""
    lost = np.minimum(standing[FAILED] + standing[UNCOVERED], 1)
    period_of = timeline.period_at(times)
    rows = []
    at_ends = [0.0]
    for period in range(len(timeline.periods)):
        now = period_of == period
        rows += [share * now for share in np.diff(at_ends)]
        rows += [np.maximum(lost - at_ends[-1], 0) * now, standing[STANDING] * now]
        last = np.searchsorted(times, timeline.periods[period].end, side="right") - 1
        at_ends.append(max(at_ends[-1], lost[last]))
    return np.array(rows)
