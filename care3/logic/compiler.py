"""From expressions over independent variables to their decision diagram."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from care3.logic.diagram import Diagram, Memo
from care3.logic.layers import Layers
from shared.arrays import Floats, Ints
from shared.expressions import Call, Node, Number, Path, evaluate
from shared.expressions.evaluation import OPERATORS

_ASSOCIATIVE = ("+", "*", "min", "max")


@dataclass(frozen=True, eq=False)
class Variable:
    size: int
    readings: Mapping[Path, ArrayLike]
    """What each of its names reads, for each of its values."""


def compile_logic(
    expressions: Sequence[Node],
    variables: Sequence[Variable],
    leaf: Callable[..., Hashable] = lambda *values: values,
    order: Sequence[int] | None = None,
) -> Layers:
    """The diagram whose leaves are `leaf` of the expressions' values.

    Variables stand in `order`, or else as the expressions first mention them, which keeps
    related ones together.
    """
    atoms = _evaluated_atoms(expressions, variables)
    if order is None:
        order = [*atoms, *(index for index in range(len(variables)) if index not in atoms)]
    classes = [_classes(list(atoms.get(v, {}).values()), variables[v].size) for v in order]
    builder = _Builder(Diagram([len(examples) for examples, _ in classes]))
    for level, (variable, (examples, _)) in enumerate(zip(order, classes, strict=True)):
        for atom, values in atoms.get(variable, {}).items():
            builder.add_atom(atom, level, values[examples])
    root = builder.diagram.apply(leaf, *map(builder.build, expressions))
    laid_out = [(v, class_of) for v, (_, class_of) in zip(order, classes, strict=True)]
    return Layers.of(builder.diagram, root, laid_out)


def value_classes(expression: Node, variables: Sequence[Variable]) -> list[Ints]:
    """For each value of each variable, the first value that `expression` cannot tell from it."""
    atoms = _evaluated_atoms([expression], variables)
    classes = [_classes(list(atoms.get(i, {}).values()), v.size) for i, v in enumerate(variables)]
    return [examples[class_of] for examples, class_of in classes]


def _evaluated_atoms(
    expressions: Sequence[Node], variables: Sequence[Variable]
) -> dict[int, dict[Node, Floats]]:
    owners = {path: index for index, v in enumerate(variables) for path in v.readings}
    atoms: dict[int, dict[Node, Floats]] = {}
    seen: set[Node] = set()
    for expression in expressions:
        for owner, atom in _atoms(expression, owners, seen):
            values = evaluate(atom, variables[owner].readings)
            atoms.setdefault(owner, {})[atom] = np.broadcast_to(values, variables[owner].size)
    return atoms


def _atoms(node: Node, owners: Mapping[Path, int], seen: set[Node]) -> Iterator[tuple[int, Node]]:
    """The largest parts of `node` that read one variable each."""
    if node in seen or not node.names:
        return
    seen.add(node)
    read = {owners.get(path) for path in node.names}
    if len(read) == 1:
        if (owner := read.pop()) is not None:
            yield owner, node
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from _atoms(argument, owners, seen)


def _classes(columns: list[Floats], size: int) -> tuple[Ints, Ints]:
    """An example of each class of values that no atom tells apart, and each value's class."""
    examples, class_of = np.zeros(1, dtype=np.int64), np.zeros(size, dtype=np.int64)
    for column in columns:
        distinct, index = np.unique(column, return_inverse=True)
        _, examples, class_of = np.unique(
            class_of * len(distinct) + index, return_index=True, return_inverse=True
        )
    return examples, class_of


def _plain(value: float) -> float:
    # One NaN object, so that undefined leaves are equal to each other.
    return math.nan if math.isnan(value) else float(value)


class _Builder:
    def __init__(self, diagram: Diagram):
        self.diagram = diagram
        self._built: dict[Node, int] = {}
        self._memos: defaultdict[str, Memo] = defaultdict(dict)
        self._false, self._true = diagram.leaf(0.0), diagram.leaf(1.0)

    def add_atom(self, atom: Node, level: int, values: Floats) -> None:
        leaves = [self.diagram.leaf(_plain(value)) for value in values.tolist()]
        self._built[atom] = self.diagram.branch(level, leaves)

    def build(self, node: Node) -> int:
        if isinstance(node, Number):
            return self.diagram.leaf(node.value)
        if node not in self._built:
            assert isinstance(node, Call)
            self._built[node] = self._call(node)
        return self._built[node]

    def _call(self, call: Call) -> int:
        parts = [self.build(argument) for argument in call.arguments]
        least = call.arguments[0]
        if call.operator in ("and", "or"):
            conditions = self._deepest_first([self._truth(part) for part in parts])
            return reduce(lambda a, b: self._join(call.operator == "or", a, b), conditions)
        if call.operator == "atleast" and isinstance(least, Number):
            return self._at_least(math.ceil(least.value), [self._truth(p) for p in parts[1:]])
        if call.operator in _ASSOCIATIVE:
            return reduce(lambda a, b: self._apply(call.operator, a, b), self._deepest_first(parts))
        return self._apply(call.operator, *parts)

    def _deepest_first(self, parts: list[int]) -> list[int]:
        # Each step then only puts nodes on top of what is built.
        return sorted(parts, key=self.diagram.levels.__getitem__, reverse=True)

    def _apply(self, operator: str, *parts: int) -> int:
        def calculate(*values: float) -> float:
            with np.errstate(all="ignore"):
                return _plain(OPERATORS[operator](*map(np.float64, values)))

        return self.diagram.apply(calculate, *parts, memo=self._memos[operator])

    def _truth(self, part: int) -> int:
        def truth(value: float) -> float:
            return value if math.isnan(value) else float(value != 0)

        return self.diagram.apply(truth, part, memo=self._memos["truth"])

    def _join(self, either: bool, first: int, second: int) -> int:
        settles, yields = (self._true, self._false) if either else (self._false, self._true)

        def shortcut(left: int, right: int) -> int | None:
            if settles in (left, right):
                return settles
            return right if left in (yields, right) else left if right == yields else None

        # The shortcut covers every pair of leaves that is not undefined.
        memo = self._memos["or" if either else "and"]
        return self.diagram.apply(lambda *_: math.nan, first, second, shortcut=shortcut, memo=memo)

    def _at_least(self, least: int, conditions: list[int]) -> int:
        if not 0 < least <= len(conditions):
            return self._true if least <= 0 else self._false
        reached = [self._true] + [self._false] * least
        for condition in self._deepest_first(conditions):
            for count in range(least, 0, -1):
                one_more = self._join(False, condition, reached[count - 1])
                reached[count] = self._join(True, one_more, reached[count])
        return reached[least]
