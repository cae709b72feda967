"""What a solved tree shows besides its probability: its modules, causes and cut sets."""

from collections.abc import Iterator
from math import prod

import numpy as np

from care3.outcomes import Cause, Cell, Detail
from care3.trees.combination import Combined
from care3.trees.graph import Graph
from care3.trees.laws import FAILED, UNCOVERED
from care3.trees.leaves import Leaves
from care3.trees.static.cut_sets import most_probable
from care3.trees.static.probability import at_least, of_literals
from care3.trees.task import Task
from shared.errors import AccuracyError

_MODULES_SHOWN = 25
_CAUSES_SHOWN = 10


class Findings:
    """All at the end of the mission, and at worst where there are bounds."""

    def __init__(self, task: Task, graph: Graph, leaves: Leaves, combined: Combined):
        self._task, self._graph, self._leaves, self._combined = task, graph, leaves, combined
        self._top = combined.literals[graph.top]
        self._final = combined.chances[:, :, -1:]
        self._names: dict[int, str] = {}
        for node, literal in combined.literals.items():
            self._names.setdefault(literal, graph.names[node])

    def modules(self) -> Detail:
        rows = [*self._dynamic_modules(), *self._static_modules()]
        if len(rows) > _MODULES_SHOWN + len(self._leaves.modules):
            shown = _MODULES_SHOWN + len(self._leaves.modules) - 1
            rows[shown:] = [(f"{len(rows) - shown} more", "static", None, None, None, None)]
        columns = ("module", "kind", "method", "inputs", "size", "probability")
        title = f"Independent modules of {self._task.label}"
        if self._combined.standing[UNCOVERED, -1]:
            title += " (the static ones given no uncovered fault)"
        return Detail("modules", title, columns, tuple(rows))

    def _dynamic_modules(self) -> Iterator[tuple[Cell, ...]]:
        for each in self._leaves.modules.values():
            module, solution = each.module, each.solution
            method = f"same as {each.same_as}" if each.same_as else solution.method
            lost = float(solution.worst[[FAILED, UNCOVERED], -1].sum())
            yield (
                module.name,
                "dynamic",
                method,
                len(module.of_kind("event")),
                solution.states,
                lost,
            )

    def _static_modules(self) -> list[tuple[Cell, ...]]:
        """Those on a diagram first, and then from the top down."""
        circuit = self._combined.circuit
        diagrams = {diagram.node: diagram for diagram in self._combined.diagrams}
        rows: dict[int, tuple[Cell, ...]] = {}
        for literal, name in reversed(self._names.items()):
            node = literal >> 1
            probability = float(self._final[node, literal & 1, 0])
            if node in rows or np.isnan(probability) or not circuit.nodes[node].inputs:
                continue
            how: tuple[Cell, ...] = ("formula", len(circuit.nodes[node].inputs), None)
            if diagram := diagrams.get(node):
                method = "decision diagram, reused" if diagram.repeated else "decision diagram"
                how = (method, diagram.variables, diagram.size)
            rows[node] = (name, "static", *how, probability)
        return [rows[node] for node in sorted(rows, key=lambda node: node not in diagrams)]

    def causes(self) -> tuple[Cause, ...]:
        failed, uncovered = self._combined.standing[[FAILED, UNCOVERED], -1].tolist()
        shares = self._shares_of_top()
        total = sum(shares.values())
        prefix = "" if self._task.is_whole_model else f"{self._task.name}: "
        causes = [Cause("tree", prefix + n, failed * p / total) for n, p in shares.items() if p]
        causes.append(Cause("uncovered fault", f"{prefix}any event", uncovered))
        return tuple(sorted((c for c in causes if c.probability), key=lambda c: -c.probability))

    def _shares_of_top(self) -> dict[str, float]:
        """Where the top is an `or` of independent inputs: each alone, or several together."""
        gate = self._combined.circuit.nodes[self._top >> 1]
        shared = any(diagram.node == self._top >> 1 for diagram in self._combined.diagrams)
        if gate.kind != "and" or not self._top & 1 or shared:
            return {self._graph.names[self._graph.top]: 1.0}
        literals = [literal ^ 1 for literal in gate.inputs]
        chances = of_literals(self._final, literals)
        fails, stands = chances[:, :, 0].T
        before = np.cumprod([1, *stands[:-1]])
        after = np.cumprod([1, *stands[:0:-1]])[::-1]
        alone = fails * before * after
        shares = {"several together": float(at_least(2, chances)[0, 0])}
        for rank, index in enumerate(np.argsort(-alone, kind="stable").tolist()):
            name = self._names.get(literals[index], "others") if rank < _CAUSES_SHOWN else "others"
            shares[name] = shares.get(name, 0) + float(alone[index])
        return shares

    def cut_sets(self, count: int) -> tuple[Detail, tuple[str, ...]]:
        """The table, and any warning. A dynamic module stands in a cut set as one event."""
        names: dict[int, str] = {}
        probability: dict[int, float] = {}
        sets: list[tuple[float, list[str]]] = []
        for leaf, standing in self._leaves.standing.items():
            name = self._graph.names[leaf] + " (module)" * (leaf in self._leaves.modules)
            node = self._combined.literals[leaf] >> 1
            names[node], probability[node] = name, min(float(standing[FAILED, -1]), 1)
            if standing[UNCOVERED, -1]:
                sets.append((float(standing[UNCOVERED, -1]), [f"{name} uncovered"]))
        try:
            found, gave_up = most_probable(self._combined.circuit, self._top, probability, count)
        except AccuracyError:  # The probability is still worth having.
            found, gave_up = [], True
        sets += [(prod(map(probability.__getitem__, s)), [names[n] for n in s]) for s in found]
        sets.sort(key=lambda entry: -entry[0])
        rows = tuple(
            (", ".join(sorted(members)) or "(no failure is needed)", len(members), float(chance))
            for chance, members in sets[:count]
        )
        title = f"Most probable minimal cut sets of {self._task.label}"
        detail = Detail("cut_sets", title, ("events", "order", "probability"), rows)
        warning = f"the search gave up after {len(found)} cut sets of {self._task.label}"
        return detail, (warning,) * gave_up
