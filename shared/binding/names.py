"""What the names in an expression stand for, under one setting of the parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from shared.errors import InputError, KeyPath, Problem, suggest
from shared.expressions import Call, Name, Node, Number, Path, number, parse, substitute
from shared.expressions.nodes import Dimension
from shared.model import Model
from shared.model.stages import Coverage
from shared.model.values import Formula, Value
from shared.units import find_unit

V = TypeVar("V", bound=Value)
Override = tuple[Value, KeyPath]
"""A value that replaces a parameter's, and where it was given."""


class AlreadyReportedError(Exception):
    """A value rests on another whose mistake has been recorded."""


class Namespace:
    """Parameters and definitions, resolved once. Mistakes gather in `problems`."""

    def __init__(self, model: Model, overrides: Mapping[str, Override]):
        self.problems: list[Problem] = []
        self._model = model
        self._written: dict[str, Override] = {
            **{name: (value, ("definitions", name)) for name, value in model.definitions.items()},
            **{name: (value, ("parameters", name)) for name, value in model.parameters.items()},
            **overrides,
        }
        self.resolved: dict[str, Value] = {}
        self._cache: dict[tuple[object, ...], Value] = {}
        state = model.state_names().union(*(chain.start for chain in model.chains.values()))
        for name in self._dependency_order():
            value, key = self._written[name]
            kind = Value if name in model.parameters else Formula
            try:
                self.resolved[name] = _loosened(self.bind(kind(value.source), key, state))
            except AlreadyReportedError:
                continue

    def bind(self, value: V, key: KeyPath, state: frozenset[str]) -> V:
        """Bind one value, in a place where `state` are the names of state."""
        memo = (type(value), value.source, state)
        if memo not in self._cache:
            try:
                self._cache[memo] = self._bound(value, state if value.reads_state else frozenset())
            except InputError as error:
                self.problems += [replace(problem, key=key) for problem in error.problems]
                raise AlreadyReportedError from None
        return self._cache[memo]  # type: ignore[return-value]

    def _bound(self, value: Value, state: frozenset[str]) -> Value:
        source = value.source
        if isinstance(value, Coverage) and source in self._model.coverage:
            return Coverage(source, Name((str(source),)))
        written = self._parsed(source, state)
        meanings = {path: self._meaning(path, state) for path in written.names}
        free = frozenset().union(
            *(meaning.names if meaning else {path} for path, meaning in meanings.items())
        )
        if free and not value.reads_state:
            raise self._not_constant(min(free))
        _refuse_two_readings(written, state)
        node = substitute(written, {p: m.node for p, m in meanings.items() if m}.get)
        value.check(node)
        return type(value)(source, node, free)

    def _parsed(self, source: float | str, state: frozenset[str] = frozenset()) -> Node:
        if not isinstance(source, str):
            return number(source)
        whole_name = source in self._written or source in state
        return Name((source,)) if whole_name else parse(source)

    def _meaning(self, path: Path, state: frozenset[str]) -> Value | None:
        name = path[0]
        if len(path) > 1:
            return None
        if name in self._written:
            if name not in self.resolved:
                raise AlreadyReportedError
            return self.resolved[name]
        unit = None if name in state else find_unit(name)
        return Value(name, Number(unit.size, Dimension(unit.dimension))) if unit else None

    def _not_constant(self, path: Path) -> InputError:
        name = ".".join(path)
        if name.lower() in ("nan", "inf", "infinity"):
            return InputError("the value is not a finite number")
        if len(path) > 1 or name in self._model.parts:
            return InputError(f"this value cannot depend on the state, but it reads {name}")
        hint = suggest(name, self._written) or "declare it under [parameters]"
        return InputError(f"unknown name {name}", hint=hint)

    def _dependency_order(self) -> Iterator[str]:
        needs = {name: self._mentions(value) for name, (value, _) in self._written.items()}
        while True:
            try:
                return iter(list(TopologicalSorter(needs).static_order()))
            except CycleError as error:
                cycle = error.args[1][::-1]
                message = "these are defined in a cycle: " + " -> ".join(cycle)
                self.problems.append(Problem(message, self._written[cycle[0]][1]))
                needs = {n: rest - set(cycle) for n, rest in needs.items() if n not in cycle}

    def _mentions(self, value: Value) -> set[str]:
        try:
            names = self._parsed(value.source).names
        except InputError:
            return set()  # Reported when the value itself is bound.
        return {path[0] for path in names if len(path) == 1 and path[0] in self._written}


def _loosened(value: Value) -> Value:
    """A named bare number may be a rate or a time, so it must not fix a product's dimension."""
    node = value.node
    if isinstance(node, Number) and node.dimension.power == 0:
        return Value(value.source, Number(node.exact, Dimension(0, loose=True)), value.names)
    return value


def _refuse_two_readings(node: Node, state: frozenset[str]) -> None:
    if not isinstance(node, Call) or not any(p[0] in state and find_unit(p[0]) for p in node.names):
        return
    divisor = node.arguments[-1]
    if node.operator == "/" and isinstance(divisor, Name) and len(divisor.path) == 1:
        name = divisor.path[0]
        if name in state and find_unit(name):
            raise InputError(f"/{name} has two readings: {name} is also a unit", hint="rename it")
    for argument in node.arguments:
        _refuse_two_readings(argument, state)
