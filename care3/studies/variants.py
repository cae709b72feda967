"""A model with some of its values changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from care3 import pipeline
from care3.options import STEPPED_METHODS
from care3.result import Result
from care3.studies.checkpoint import digest_of
from shared.errors import InputError, KeyPath
from shared.model import Model
from shared.model.values import Source
from shared.version import __version__

MISSION_TIME: KeyPath = ("mission", "time")

Changes = tuple[tuple[KeyPath, Any], ...]
"""Deck keys, and what to write there."""


@dataclass(frozen=True, eq=False)
class Variants:
    """Solves for the final value alone. Each variant passes all the checks that a deck does."""

    deck: Mapping[str, Any]
    request: pipeline.Request

    @classmethod
    def of(cls, model: Model, request: pipeline.Request) -> Self:
        deck = {k: v for k, v in model.to_deck().items() if k not in ("sweep", "uncertainty")}
        options = request.options
        stepped = options.classic is not None or options.method in STEPPED_METHODS
        lean = replace(
            options, causes=False, states=False, cut_sets=0, points=None if stepped else 1
        )
        return cls(deck, replace(request, options=lean))

    @property
    def identity(self) -> str:
        request = self.request
        options = {**vars(request.options), "without": sorted(request.options.without)}
        return digest_of(__version__, self.deck, dict(request.settings), request.time, options)

    def with_rtol(self, rtol: float) -> Self:
        options = replace(self.request.options, rtol=rtol)
        return replace(self, request=replace(self.request, options=options))

    def check(self, changes: Changes) -> tuple["pipeline.Checked", pipeline.Request]:
        deck, settings, time = self.deck, dict(self.request.settings), self.request.time
        for key, source in changes:
            if key == MISSION_TIME:
                time = source
            elif key[0] == "parameters":
                settings[str(key[1])] = source
            else:
                deck = _with_entry(deck, key, source)
        request = pipeline.Request(settings, time, self.request.options)
        return pipeline.read_deck(deck, request), request

    def needs_whole(self, changes: Changes) -> bool:
        """Whether these values are refused for not being whole numbers."""
        try:
            self.check(changes)
        except InputError as error:
            return any("whole number" in problem.message for problem in error.problems)
        return False

    def solve(self, changes: Changes) -> Result:
        return pipeline.run(*self.check(changes)).result


def with_unit(value: float, power: float) -> Source:
    """`value`, in hours to this power, written so that it keeps its dimension."""
    if not power:
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return f"{value!r} {unit_of(power) or f'* (1 h) ^ ({power:g})'}"


def unit_of(power: float) -> str:
    return {1.0: "h", -1.0: "/h"}.get(power, "")


def _with_entry(table: Any, key: KeyPath, source: Any) -> Any:
    if not key:
        return source
    place, rest = key[0], key[1:]
    if isinstance(place, int):
        return [*table[:place], _with_entry(table[place], rest, source), *table[place + 1 :]]
    return {**table, place: _with_entry(table.get(place, {}), rest, source)}
