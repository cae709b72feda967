"""The independent leaves of a split tree: how each event and each dynamic module stands."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from care3.trees.graph import Graph
from care3.trees.laws import Law
from care3.trees.modules import Split, fatal_nodes
from care3.trees.task import Task
from shared.arrays import Floats
from shared.errors import AccuracyError, Problem, UnsupportedError
from shared.limits import MIN_RTOL

if TYPE_CHECKING:
    from care3.trees.dynamic.module import Module
    from care3.trees.dynamic.solving import ModuleSolution


@dataclass(frozen=True)
class SolvedModule:
    module: "Module"
    solution: "ModuleSolution"
    same_as: str | None
    """The identical module whose solution it shares."""


@dataclass
class Leaves:
    standing: dict[int, Floats] = field(default_factory=dict)
    """By node: [STANDING, FAILED or UNCOVERED; case]. The cases are the times, or just one where
    nothing changes. With bounds they come twice: at best, and then at worst."""
    modules: dict[int, SolvedModule] = field(default_factory=dict)
    bounded: bool = False
    recovers: bool = False
    """Whether a leaf that changes with time is under a negation."""


def solve_leaves(task: Task, graph: Graph, parts: Split, times: Floats) -> Leaves:
    nodes, periods = graph.nodes, task.periods
    changing = {*parts.dynamic, *(event for event in parts.events if nodes[event].law.hazards)}
    negated = set(graph.beneath(g for g in parts.gates if nodes[g].kind in ("not", "xor")))
    inside = graph.beneath(parts.dynamic)
    recovers = bool(changing & negated) or any(nodes[n].kind in ("not", "xor") for n in inside)
    if recovers and len(periods) > 1:
        message = f"{task.label} has a not or an xor gate, so it can recover, and cannot be phased"
        raise UnsupportedError(message, task.key)
    leaves = Leaves(recovers=recovers)
    if parts.dynamic:
        leaves.modules = _solve_modules(task, graph, parts, negated, times)
    leaves.bounded = any(each.solution.best is not None for each in leaves.modules.values())
    for node, each in leaves.modules.items():
        best, worst = each.solution.best, each.solution.worst
        both = [worst if best is None else best, worst]
        leaves.standing[node] = np.hstack(both) if leaves.bounded else worst
    cases = np.tile(times, 1 + leaves.bounded) if changing else times[-1:]
    by_law: dict[Law, Floats] = {}
    for event in parts.events:
        law = nodes[event].law
        if law not in by_law:
            by_law[law] = law.standing(periods, cases)
        leaves.standing[event] = by_law[law]
    return leaves


def _solve_modules(
    task: Task, graph: Graph, parts: Split, negated: set[int], times: Floats
) -> dict[int, SolvedModule]:
    # A static tree never loads the explorer.
    from care3.trees.dynamic.module import module_at
    from care3.trees.dynamic.solving import solve_module

    fatal = fatal_nodes(graph, parts)
    options = replace(task.options, rtol=max(task.options.rtol / len(parts.dynamic), MIN_RTOL))
    task = replace(task, options=options)
    solved: dict[int, SolvedModule] = {}
    first: dict[tuple[Module, bool], SolvedModule] = {}
    for top in parts.dynamic:
        module = module_at(graph, top, top in fatal)
        twin = None if "symmetry" in options.without else first.get((module, top in negated))
        if twin is not None:
            solved[top] = SolvedModule(module, twin.solution, twin.module.name)
            continue
        try:
            solution = solve_module(module, task, times, top in negated)
        except AccuracyError as error:
            raise AccuracyError(_placed(p, task, module.name) for p in error.problems) from None
        solved[top] = first[module, top in negated] = SolvedModule(module, solution, None)
    return solved


def _placed(problem: Problem, task: Task, module: str) -> Problem:
    if problem.key:
        return problem
    message = f"module {module} of {task.label}: {problem.message}"
    return Problem(message, (*task.key, "gates", module), problem.hint)
