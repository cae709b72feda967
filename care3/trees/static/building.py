"""Builds a decision diagram with OxiDD, racing several orders under a growing budget of nodes."""

import os
from array import array
from collections.abc import Sequence
from functools import cache

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from care3.trees.static.circuit import Logic
from care3.trees.static.diagram import FALSE_NODE, TRUE_NODE, Diagram, Level
from care3.trees.static.orders import Order, candidates
from shared.errors import AccuracyError

MAX_NODES = 30_000_000
"""With its tables, a manager of this size takes a little over 1 GB."""
_ROUNDS = ((100_000, 5), (500_000, 5), (2_500_000, 5), (10_000_000, 2), (MAX_NODES, 2))
"""A budget of nodes, and how many orders get it: those that came furthest in the round before."""
_MOST_CACHE_ENTRIES = 1 << 22

# OxiDD would reserve 1 GiB of address space for each manager's stack.
os.environ.setdefault("OXIDD_STACK_SIZE", str(128 << 20))


class _OverBudgetError(Exception):
    def __init__(self, progress: int):
        self.progress = progress


def build_diagram(logic: Sequence[Logic]) -> Diagram:
    """The diagram of the last node of `logic`. Raises AccuracyError if it is too large."""
    inputs = [[literal >> 1 for literal in node.inputs] for node in logic]
    progress = dict.fromkeys(candidates(inputs), 0)

    @cache
    def variables(order: Order) -> list[int]:
        return order(inputs)

    for budget, entrants in _ROUNDS:
        for order in sorted(progress, key=lambda order: -progress[order])[:entrants]:
            try:
                return _attempt(logic, variables(order), budget)
            except _OverBudgetError as stop:
                progress[order] = stop.progress
    raise AccuracyError(f"its decision diagram needs more than {MAX_NODES:,} nodes")


def _attempt(logic: Sequence[Logic], variables: list[int], budget: int) -> Diagram:
    # Short of the last round, leave room enough that the collector never runs: it works in the
    # background, so which order wins, and with it the answer's last digit, would be up to chance.
    capacity = min(2 * budget + 2 * len(variables), MAX_NODES)
    entries = min(budget // 2, 4 ** min(len(variables), 20), _MOST_CACHE_ENTRIES)
    manager = BCDDManager(capacity, entries, 1)
    manager.add_vars(len(variables))
    functions = {node: manager.var(level) for level, node in enumerate(variables)}
    last_use = {literal >> 1: node for node, gate in enumerate(logic) for literal in gate.inputs}
    for node, gate in enumerate(logic):
        if not gate.inputs:
            continue
        operands = [~functions[x >> 1] if x & 1 else functions[x >> 1] for x in gate.inputs]
        for part in {x >> 1 for x in gate.inputs if last_use[x >> 1] == node}:
            del functions[part]
        try:
            functions[node] = _applied(manager, gate, operands, retry=budget == MAX_NODES)
        except DDMemoryError:
            raise _OverBudgetError(node) from None
        spent = manager.gc_count() or manager.approx_num_inner_nodes() > budget
        if spent and budget < MAX_NODES and node < len(logic) - 1:
            raise _OverBudgetError(node)
    return _as_arrays(functions[len(logic) - 1], variables)


def _applied(
    manager: BCDDManager, gate: Logic, operands: list[BCDDFunction], retry: bool
) -> BCDDFunction:
    if retry:
        try:
            return _applied(manager, gate, operands, retry=False)
        except DDMemoryError:
            pass
        manager.gc()
    # From the bottom up, each operand mostly adds nodes above what is built, and copies none.
    operands.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "atleast":
        at_least = [manager.true()] + [manager.false()] * gate.k
        for operand in operands:
            for count in range(gate.k, 0, -1):
                at_least[count] = operand.ite(at_least[count - 1], at_least[count])
        return at_least[-1]
    result = operands[0]
    for operand in operands[1:]:
        result = result & operand if gate.kind == "and" else result ^ operand
    return result


def _as_arrays(root: BCDDFunction, variables: list[int]) -> Diagram:
    """Walks level by level, so that only the nodes still to be expanded are Python objects."""
    manager = root.manager
    if root.node_level() is None:
        return Diagram((), TRUE_NODE if root.valid() else FALSE_NODE, 2)
    waiting: dict[int | None, dict[BCDDFunction, int]] = {n: {} for n in range(len(variables))}
    waiting[None] = {manager.false(): FALSE_NODE, manager.true(): TRUE_NODE}
    waiting[root.node_level()][root] = 2
    size = 3
    levels = []
    for level, variable in enumerate(variables):
        here = waiting.pop(level)
        children = array("q")
        for function in here:
            for child in function.cofactors() or ():
                number = waiting[child.node_level()].setdefault(child, size)
                children.append(number)
                if number == size:
                    size += 1
        if size > MAX_NODES // 2:
            raise _OverBudgetError(0)
        if here:
            nodes = np.fromiter(here.values(), np.int64, len(here))
            high, low = np.frombuffer(children, np.int64).reshape(-1, 2).T
            levels.append(Level(variable, nodes, high, low))
    return Diagram(tuple(reversed(levels)), 2, size)
