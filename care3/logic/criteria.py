"""A scope's criterion, outcomes and measures, as decision diagrams over its parts."""

import math
from collections.abc import Sequence

import numpy as np

from care3.logic.compiler import Variable, compile_logic
from care3.logic.layers import Layers
from care3.logic.parts import Part, with_wiring
from care3.outcomes import History, Status
from care3.scope import UNCOVERED, Scope
from shared.arrays import Floats
from shared.errors import InputError, KeyPath
from shared.expressions import Call, Name, Node, Number, Path, apply, number, substitute

_MOST_ADDED_ON_DIAGRAM = 8


class Criteria:
    """The logic of `scope` during one period, over `parts`."""

    def __init__(self, scope: Scope, period: int, parts: Sequence[Part]):
        self._scope = scope
        self._period = period
        self._parts = parts
        self._owners = {prefix: index for index, part in enumerate(parts) for prefix in part.owns}
        self._wired = any(prefix[0] == "wiring" and len(prefix) == 2 for prefix in self._owners)

    def histories(self, split: bool, order: Sequence[int] | None = None) -> Layers:
        """The diagram whose leaves are the scope's histories; None where logic is undefined."""
        periods = range(self._period + 1)
        lost = [self._lost(when, perfect=False) for when in periods]
        exhausted = lost
        if split and self._scope.children:
            exhausted = [self._lost(when, perfect=True) for when in periods]
        if self._scope.name is None:
            lost, exhausted = ([apply("or", *terms)] * len(periods) for terms in (lost, exhausted))
        names = [None, *self._scope.regimes[0].outcomes]
        outcomes = [self._outcome(when) for when in periods]

        def history(*values: float) -> History | None:
            if any(map(math.isnan, values)):
                return None
            triples = zip(values[::3], values[1::3], values[2::3], strict=True)
            return tuple(
                Status(bool(a), names[int(b)], split and bool(a and c)) for a, b, c in triples
            )

        terms = [term for triple in zip(lost, outcomes, exhausted, strict=True) for term in triple]
        return compile_logic(terms, self._variables(terms), history, order)

    def require_defined(self, layers: Layers, probability: Floats) -> None:
        undefined = np.array([leaf is None for leaf in layers.leaves])
        if probability[undefined].any():
            raise _undefined(self._scope.regimes[self._period].fails_key)

    def expected(self, measure: str) -> Floats:
        """A measure's expected value at each reported time of the period."""
        node = self._dated(self._scope.regimes[self._period].measures[measure], self._period)
        terms = _addends(node)
        # A short sum stays whole, so that one such as 1 - a - b does not cancel.
        if len(terms) <= _MOST_ADDED_ON_DIAGRAM:
            terms = [(1.0, node)]
        means = [weight * self._mean(term, measure) for weight, term in terms]
        return np.asarray(np.sum(means, axis=0))

    def _mean(self, node: Node, measure: str) -> Floats:
        layers = compile_logic([node], self._variables([node]), lambda value: value)
        probability = layers.weigh([part.probability for part in self._parts])
        values = np.array(layers.leaves, dtype=float)
        defined = np.isfinite(values)
        if probability[~defined].any():
            raise _undefined(("measures", measure))
        expected: Floats = values[defined] @ probability[defined]
        return expected

    def _lost(self, when: int, perfect: bool) -> Node:
        fails = self._scope.regimes[when].fails
        if UNCOVERED in self._owners:
            fails = apply("or", Name(UNCOVERED), fails)
        return self._dated(fails, when, perfect)

    def _outcome(self, when: int) -> Node:
        """The number of the first outcome that holds, from 1; or 0."""
        conditions = list(self._scope.regimes[when].outcomes.values())
        first: Node = number(0)
        for position in range(len(conditions), 0, -1):
            first = apply("if", conditions[position - 1], number(position), first)
        return self._dated(first, when)

    def _dated(self, node: Node, when: int, perfect: bool = False) -> Node:
        """Mark each name with the period, and the world, in which it is read."""
        if self._wired:
            node = with_wiring(node, self._scope.regimes[when])

        def date(path: Path) -> Node:
            if self._owner(path) is None:
                assert path == UNCOVERED, path
                return number(0)
            return Name((str(when), "perfect" if perfect else "actual", *path))

        return substitute(node, date)

    def _owner(self, path: Path) -> int | None:
        return self._owners.get(path[:2], self._owners.get(path[:1]))

    def _variables(self, terms: Sequence[Node]) -> list[Variable]:
        readings: list[dict[Path, Floats]] = [{} for _ in self._parts]
        for dated in frozenset().union(*(term.names for term in terms)):
            owner = self._owner(dated[2:])
            assert owner is not None
            reading = self._parts[owner].read(int(dated[0]), dated[1] == "perfect", dated[2:])
            readings[owner][dated] = np.asarray(reading, dtype=float)
        return [Variable(len(p.probability), r) for p, r in zip(self._parts, readings, strict=True)]


def _addends(node: Node) -> list[tuple[float, Node]]:
    """A weighted sum has too many values to list, but its mean is the sum of its terms' means."""
    terms: dict[Node, float] = {}
    pending = {node: 1.0}
    while pending:
        # The deepest first, so that a term which definitions share is opened only once.
        part = max(pending, key=lambda candidate: candidate.depth)
        weight = pending.pop(part)
        inner = _linear_parts(part)
        if not inner:
            terms[part] = weight
        for factor, term in inner:
            pending[term] = pending.get(term, 0.0) + weight * factor
    return [(weight, term) for term, weight in terms.items()]


def _linear_parts(node: Node) -> list[tuple[float, Node]]:
    if not isinstance(node, Call):
        return []
    varying = [argument for argument in node.arguments if argument.names]
    constant = math.prod(a.value for a in node.arguments if isinstance(a, Number))
    if node.operator in ("+", "neg"):
        return [(1.0 if node.operator == "+" else -1.0, term) for term in node.arguments]
    if node.operator == "*" and len(varying) == 1:
        return [(constant, varying[0])]
    if node.operator == "/" and varying == [node.arguments[0]] and constant:
        return [(1 / constant, varying[0])]
    return []


def _undefined(key: KeyPath) -> InputError:
    return InputError(
        "this is undefined in a state that can occur", key, "guard it: a / b if b > 0 else 0"
    )
