"""Forgets what can no longer change a module's outcome, so that states merge."""

import numpy as np

from care3.markov import States
from care3.trees.dynamic.gates import FAILED, IGNORED, WORKING
from care3.trees.dynamic.module import Module
from shared.tree_structure import postorder


class Relevance:
    """A node matters if it is the top, can fail uncovered, or bears on one that still works."""

    def __init__(self, module: Module):
        nodes = module.nodes
        self._top, self._fatal = module.top, module.fatal
        self._imperfect = [number for number, node in enumerate(nodes) if node.law.coverage.no]
        order = postorder([module.top], lambda node: nodes[node].needs)[::-1]
        self._steps = [
            (node, set(nodes[node].needs), nodes[node].linked("rival"))
            for node in order
            if nodes[node].needs
        ]
        place = {node: position for position, node in enumerate(order)}
        self._revisited = sorted(
            {part for node in order for part in nodes[node].needs if place[part] < place[node]}
        )
        """Nodes on a cycle, which may be found to matter after their turn."""

    def forget(self, status: States) -> None:
        working = status <= WORKING
        matters = np.zeros(status.shape, dtype=bool)
        matters[self._imperfect] = status[self._top] != FAILED if self._fatal else True
        matters[self._top] = True
        seen = np.zeros_like(matters)
        while True:
            for node, needs, rivals in self._steps:
                seen[node] = matters[node]
                live = matters[node] & working[node]
                for part in needs:
                    matters[part] |= live
                # Who holds a shared spare matters even if the spare can never fail.
                for gate in rivals:
                    matters[gate] |= matters[node] & (status[node] != FAILED)
            if np.array_equal(seen[self._revisited], matters[self._revisited]):
                break
        status *= matters
        status += IGNORED * (~matters).view(np.int8)
