"""Boolean logic in a normal form, and its independent modules.

Nodes are numbered, and a literal is twice a node's number, plus 1 for its negation. An `or` is a
negated `and`, so that every rule here is written once.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from shared.tree_structure import postorder

TRUE, FALSE = 0, 1


class Logic(NamedTuple):
    kind: Literal["variable", "and", "atleast", "xor"]
    inputs: tuple[int, ...] = ()
    """Literals."""
    k: int = 0


_VARIABLE = Logic("variable")


class Circuit:
    """Folds constants and shares equal gates as it is built."""

    def __init__(self) -> None:
        self.nodes = [_VARIABLE]
        self._known: dict[Logic, int] = {}

    def variable(self) -> int:
        return self._added(_VARIABLE)

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if FALSE in inputs or any(literal ^ 1 in inputs for literal in inputs):
            return FALSE
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        return self._gate(Logic("and", tuple(inputs)))

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of(literal ^ 1 for literal in literals) ^ 1

    def at_least(self, k: int, literals: Sequence[int]) -> int:
        k -= literals.count(TRUE)
        inputs = tuple(literal for literal in literals if literal > FALSE)
        if not 0 < k <= len(inputs):
            return TRUE if k <= 0 else FALSE
        if k in (1, len(inputs)):
            return self.any_of(inputs) if k == 1 else self.all_of(inputs)
        # Counting takes k steps an input, so count whichever side is the shorter.
        if 2 * k > len(inputs) + 1:
            return self.at_least(len(inputs) - k + 1, [literal ^ 1 for literal in inputs]) ^ 1
        return self._gate(Logic("atleast", inputs, k))

    def odd_of(self, literals: Sequence[int]) -> int:
        inputs = tuple(literal for literal in literals if literal > FALSE)
        odd = self._gate(Logic("xor", inputs)) if len(inputs) > 1 else next(iter(inputs), FALSE)
        return odd ^ (literals.count(TRUE) & 1)

    def _gate(self, gate: Logic) -> int:
        key = gate._replace(inputs=tuple(sorted(gate.inputs)))
        if key not in self._known:
            self._known[key] = self._added(gate)
        return self._known[key]

    def _added(self, node: Logic) -> int:
        self.nodes.append(node)
        return 2 * len(self.nodes) - 2

    def inputs_of(self, node: int) -> list[int]:
        return [literal >> 1 for literal in self.nodes[node].inputs]

    def beneath(self, root: int) -> list[int]:
        """The nodes that `root` reaches, inputs first."""
        return postorder([root], self.inputs_of)

    def split(self, root: int) -> set[int]:
        """Regroup the gates under `root` into as many modules as can be, and return those."""
        self._known.clear()
        self._flatten(root)
        modules = self._modules(root)
        self._gather(root, modules)
        return modules

    def _flatten(self, root: int) -> None:
        order = self.beneath(root)
        uses = Counter(node for gate in order for node in self.inputs_of(gate))

        def absorbed(literal: int) -> tuple[int, ...]:
            gate = self.nodes[literal >> 1]
            private = not literal & 1 and gate.kind == "and" and uses[literal >> 1] == 1
            return gate.inputs if private else ()

        for node in reversed(order):
            gate = self.nodes[node]
            if gate.kind == "and" and any(map(absorbed, gate.inputs)):
                literals = postorder(gate.inputs, absorbed)
                self.nodes[node] = Logic("and", tuple(x for x in literals if not absorbed(x)))
                for literal in filter(absorbed, literals):
                    self.nodes[literal >> 1] = _VARIABLE

    def _modules(self, root: int) -> set[int]:
        """The nodes under which nothing is reached but through them.

        In depth-first order, what is first reached through a node comes just before it. The node
        is a module if nothing under it lies before that run, or is used after its end.
        """
        order = self.beneath(root)
        rank = {node: position for position, node in enumerate(order)}
        first_use = self._first_uses(root)
        last_use = {part: rank[node] for node in order for part in self.inputs_of(node)}
        earliest: dict[int, int] = {}
        latest: dict[int, int] = {}
        modules = set()
        for node in order:
            parts = self.inputs_of(node)
            entered = first_use[node]
            earliest[node] = min([entered, *(earliest[part] for part in parts)])
            latest[node] = max([rank[node], *(max(latest[p], last_use[p]) for p in parts)])
            if earliest[node] == entered and latest[node] == rank[node]:
                modules.add(node)
        return modules

    def _first_uses(self, root: int) -> dict[int, int]:
        entered: dict[int, int] = {}

        def enter(node: int) -> list[int]:
            entered[node] = len(entered)
            return self.inputs_of(node)

        postorder([root], enter)
        return entered

    def _gather(self, root: int, modules: set[int]) -> None:
        """Modules that only ever occur together, in `and` gates, become one."""
        users: dict[int, list[int]] = {}
        for node in self.beneath(root):
            for literal in self.nodes[node].inputs:
                if literal >> 1 in modules:
                    users.setdefault(literal, []).append(node)
        together: dict[tuple[int, ...], list[int]] = {}
        for literal, gates in users.items():
            if literal ^ 1 not in users and all(self.nodes[g].kind == "and" for g in gates):
                together.setdefault(tuple(gates), []).append(literal)
        for owners, literals in together.items():
            whole = len(owners) == 1 and len(literals) == len(self.nodes[owners[0]].inputs)
            if len(literals) > 1 and not whole:
                group = self._added(Logic("and", tuple(literals)))
                modules.add(group >> 1)
                replaced = dict.fromkeys(literals, group)
                for gate in owners:
                    inputs = dict.fromkeys(replaced.get(x, x) for x in self.nodes[gate].inputs)
                    self.nodes[gate] = Logic("and", tuple(inputs))

    def extract(self, root: int, modules: set[int]) -> tuple[tuple[Logic, ...], list[int]]:
        """The logic of `root` down to other modules, renumbered; and the nodes that it was."""

        def inner(node: int) -> list[int]:
            return self.inputs_of(node) if node == root or node not in modules else []

        order = postorder([root], inner)
        local = {node: 2 * position for position, node in enumerate(order)}
        logic = []
        for node in order:
            kind, inputs, k = self.nodes[node] if node == root or node not in modules else _VARIABLE
            logic.append(Logic(kind, tuple(local[x >> 1] | (x & 1) for x in inputs), k))
        return tuple(logic), order
