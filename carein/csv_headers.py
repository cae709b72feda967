"""What a CSV file's header says: which column is which, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from shared.errors import InputError
from shared.expressions import Number, Path, parse, substitute
from shared.expressions.dimensions import describe
from shared.expressions.nodes import Dimension
from shared.units import find_unit, read_unit

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OTHER_QUANTITY = re.compile(r"surviv|reliabilit|mt[bt]f|cumul|probab|\b[cp]df\b|\bid\b")
_FILLERS = {"failure", "fault", "mission", "elapsed", "operating", "flight", "unit", "detection"}
_RAISED = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_AMOUNT = r"[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?"
_UNIT = re.compile(rf"{_AMOUNT} *(?:(?:/|per) *(?:{_AMOUNT} *)?)?[^\W\d]+(?:\^-1)?")
"""A scale and one unit. Any other arithmetic in a heading was not meant as arithmetic."""
_REWRITES = (
    (r"^(?:in\s+|(?:failures?|faults?|events?|f)\s*(?=/|per\b))", ""),
    (r"^fpmh$", "/ million h"),
    (r"(?<=[a-z])-1$", "^-1"),
    (r"\b10\s*(?:\^\s*|(?=-))(-?\d+)", r"1e\1"),
    (r"\bthousand\b", "1e3"),
    (r"\bmillion\b", "1e6"),
    (r"\bbillion\b", "1e9"),
    (r"\b(?:flight|operating)[ -]", ""),
    (r"^[x\u00d7]\s*(?=\d)", ""),
    (r"\.$", ""),
    (r"^(?!\d)", "1 "),
)


@dataclass(frozen=True)
class Column:
    """A column that a table must have."""

    name: str
    power: int
    """Of time: 1 for a time, -1 for a rate."""
    words: tuple[str, ...]
    """What its heading may be called."""
    example: str
    needs_unit: bool = False

    def is_named_by(self, label: str) -> bool:
        return any(word in self.words for word in _words(_BRACKETS.sub(" ", label)))

    def fits(self, label: str) -> bool:
        """Whether the heading speaks of this column, by a word or by a unit."""
        try:
            return self.is_named_by(label) or read_heading(label, self).size is not None
        except InputError:
            return False


TIME = Column("time", 1, ("time", "times", "t", "age"), "time (h)")
RATE = Column("rate", -1, ("rate", "rates", "hazard", "lambda", "λ", "h", "z"), "rate (1/h)")
LATENCY = Column("latency", 1, ("latency", "latencies", "delay", "delays"), "latency (ms)", True)


@dataclass(frozen=True)
class Heading:
    column: Column
    label: str
    size: Decimal | None
    """Its unit, in hours or per hour. None where it gives none."""

    @property
    def is_plain(self) -> bool:
        """Whether it holds no word that might be a unit unknown to us."""
        return set(_words(self.label)) <= {*self.column.words, *_FILLERS, "t"}


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", _spaced(label))


def _spaced(label: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_\s]+", " ", label).lower().strip("# ")


def choose_columns(labels: list[str], filled: list[int], columns: Sequence[Column]) -> list[int]:
    """The index of each column: by its heading, or by position where there is no choice."""
    chosen = [_column_of(labels, column) for column in columns]
    rest = [index for index in filled if index not in chosen]
    if None in chosen and len(rest) == chosen.count(None):
        chosen = [rest.pop(0) if index is None else index for index in chosen]
    if None in chosen or len(set(chosen)) < len(columns):
        wanted = " and ".join(f"the {column.name}" for column in columns)
        example = ", ".join(column.example for column in columns)
        raise InputError(
            f"it is not clear which of the {len(filled)} columns hold {wanted}",
            hint=f"name them in a header: {example}",
        )
    return [index for index in chosen if index is not None]


def _column_of(labels: list[str], column: Column) -> int | None:
    named = [index for index, label in enumerate(labels) if column.is_named_by(label)]
    # A lone "h" is a hazard only where nothing else is; "time h" is in hours.
    fitting = [index for index, label in enumerate(labels) if column.fits(label)]
    clear = [index for index in named if not TIME.is_named_by(labels[index]) or column is not RATE]
    return next((found[0] for found in (clear, named or fitting) if len(found) == 1), None)


def is_unit(text: str) -> bool:
    try:
        return _unit(text.strip("()[] ")).dimension.power != 0
    except InputError:
        return False


def read_heading(label: str, column: Column) -> Heading:
    if _OTHER_QUANTITY.search(_spaced(label)):
        raise InputError(f'"{label}" is not a {column.name}', hint=f"give {column.example}")
    text = _unit_text(label, column)
    if text is None:
        return Heading(column, label, None)
    unit = _unit(text)
    if unit.dimension.power != column.power or unit.exact <= 0:
        message = f'"{label}" is {describe(unit.dimension.power)}, not {describe(column.power)}'
        raise InputError(message, hint=f"write the heading as {column.example}")
    return Heading(column, label, unit.exact)


def _unit_text(label: str, column: Column) -> str | None:
    """The part of a heading that gives its unit: in brackets, after per, or its last word."""
    bracketed = [text for text in _BRACKETS.findall(label) if text.strip() != "t"]
    rest = _spaced(_BRACKETS.sub(" ", label))
    if len(bracketed) > 1 or (bracketed and re.search(r"[\d%]|illion|thousand", rest)):
        raise InputError(f'the unit of "{label}" is not clear', hint=f"write {column.example}")
    if bracketed:
        return str(bracketed[0])
    if tail := re.search(r"(?:[\d%]|/|\bper\b|\bfpmh\b).*", rest):
        # Physicists head a column of hours "time/h".
        return tail[0].removeprefix("/") if column.power == 1 else tail[0]
    words = [word for word in _words(rest) if not (word in column.words and column is RATE)]
    units = [word for word in words[:-1] if len(word) > 3 and find_unit(word)]
    units += [word for word in words[-1:] if find_unit(word) or word in ("m", "month", "months")]
    if units and re.search("illion|thousand|hundred", rest):
        raise InputError(f'the unit of "{label}" is not clear', hint=f"write {column.example}")
    return units[-1] if units else None


def _unit(text: str) -> Number:
    def meaning(path: Path) -> Number:
        unit = read_unit(".".join(path))
        return Number(unit.size, Dimension(unit.dimension))

    expression = text.strip() if text.strip() == "Ms" else text.strip().lower()
    expression = _RAISED.sub(lambda power: "^" + power[0].translate(_LOWERED), expression)
    for pattern, replacement in _REWRITES:
        expression = re.sub(pattern, replacement, expression)
    if not _UNIT.fullmatch(expression):
        raise InputError(f"{text} is not a unit", hint="write h, ms, 1/h or FIT, say")
    unit = substitute(parse(expression), meaning)
    assert isinstance(unit, Number)
    return unit
