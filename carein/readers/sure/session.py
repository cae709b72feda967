"""What the statements of a SURE file have declared."""

from dataclasses import dataclass, field
from typing import NamedTuple

from carein.readers.sure.tokens import Spot
from shared.errors import Problem

SIGNIFICANT_LETTERS = 12


@dataclass(eq=False)
class Symbol:
    """One value of a constant. Giving the constant another makes another symbol."""

    name: str
    value: "Text"
    spot: Spot | None
    used: bool = False


Text = tuple[str | Symbol, ...]
"""An expression in the deck's language, whose symbols have yet to be named."""


class Range(NamedTuple):
    symbol: Symbol
    last: Text
    geometric: bool
    step: Text | None
    spot: Spot


class Law(NamedTuple):
    """How a transition happens."""

    values: tuple[Text, ...]
    """Its rate; or the mean, deviation and perhaps chance of a delay."""
    fast: bool
    guard: Text | None


class Transition(NamedTuple):
    source: int
    target: int
    law: Law
    spot: Spot


@dataclass
class Run:
    """One model. RUN ends it, and clears its constants."""

    constants: dict[str, Symbol] = field(default_factory=dict)
    transitions: list[Transition] = field(default_factory=list)
    range: Range | None = None
    points: Symbol | None = None
    """Unless a later BY has replaced it."""
    initial: list[tuple[int, tuple[Text, ...], Spot]] = field(default_factory=list)
    pruned: list[int] = field(default_factory=list)


@dataclass
class Session:
    runs: list[Run] = field(default_factory=lambda: [Run()])
    symbols: list[Symbol] = field(default_factory=list)
    """In the order of their definitions."""
    combined: int = 0
    """How many runs ORPROB has joined."""
    warnings: list[Problem] = field(default_factory=list)

    @property
    def run(self) -> Run:
        return self.runs[-1]

    def find(self, name: str) -> Symbol | None:
        if name == "TIME" and name not in self.run.constants:
            self.define(name, ("10",), None)
        return self.run.constants.get(name[:SIGNIFICANT_LETTERS])

    def define(self, name: str, value: Text, spot: Spot | None) -> Symbol:
        key = name[:SIGNIFICANT_LETTERS]
        earlier = self.run.constants.get(key)
        if earlier is not None and not earlier.used:
            self.symbols.remove(earlier)
        symbol = self.run.constants[key] = Symbol(earlier.name if earlier else name, value, spot)
        self.symbols.append(symbol)
        return symbol
