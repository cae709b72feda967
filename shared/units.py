"""Units of time and rate. Inside the programs every time is in hours."""

from decimal import Context, Decimal
from typing import NamedTuple

from shared.errors import InputError

_EXACT = Context(prec=60)


class Unit(NamedTuple):
    size: Decimal
    dimension: int
    """The power of time: 1 for a time, -1 for a rate."""


def _seconds(count: str) -> Unit:
    return Unit(_EXACT.divide(Decimal(count), 3600), 1)


# Each unit has symbols, which can name nothing else, and further spellings, which yield to a
# name that the deck declares.
_SPELLINGS = (
    (_seconds("1e-9"), "ns", "nsec nanosecond nanoseconds"),
    (_seconds("1e-6"), "us μs", "usec μsec microsec microsecond microseconds"),
    (_seconds("1e-3"), "ms", "msec msecs millisec millisecond milliseconds"),
    (_seconds("1"), "s sec", "secs second seconds"),
    (_seconds("60"), "min", "mins minute minutes"),
    (_seconds("3600"), "h hr", "hrs hour hours"),
    (Unit(Decimal(24), 1), "", "d day days"),
    (Unit(Decimal(168), 1), "", "wk week weeks"),
    (Unit(Decimal(8766), 1), "yr", "y yrs year years"),
    (Unit(Decimal("1e-9"), -1), "fit", "fits"),
    (Unit(Decimal(3600), -1), "", "hz"),
)
_UNITS = {word: unit for unit, *words in _SPELLINGS for word in " ".join(words).split()}
_SYMBOLS = frozenset(symbol for _, symbols, _ in _SPELLINGS for symbol in symbols.split())
_AMBIGUOUS = {
    "m": "minutes or months; write min, or days",
    "M": "minutes or months; write min, or days",
    "Ms": "milliseconds or megaseconds; write ms",
    "month": "28 to 31 days; write days",
    "months": "28 to 31 days; write days",
}


def is_unit_symbol(name: str) -> bool:
    """Whether `name` is kept for a unit, and so cannot name a parameter or a definition."""
    return name.casefold() in _SYMBOLS


def find_unit(word: str) -> Unit | None:
    """Look a unit up in any case. Case folding also makes the two micro signs one."""
    return None if word in _AMBIGUOUS else _UNITS.get(word.casefold())


def read_unit(word: str) -> Unit:
    """Look up a word that can only be a unit."""
    if word in _AMBIGUOUS:
        raise InputError(f"the unit {word} is ambiguous", hint=f"it could be {_AMBIGUOUS[word]}")
    unit = find_unit(word)
    if unit is None:
        raise InputError(
            f"{word} is not a unit",
            hint="the units are ns, us, ms, s, min, h, day, week, yr and FIT; to multiply, write *",
        )
    return unit


def format_time(hours: float) -> str:
    """Write a time for people, in a unit that keeps the number short."""
    for symbol, least in (("h", 1.0), ("min", 2 / 60), ("s", 0.1 / 3600), ("ms", 1e-4 / 3600)):
        if hours >= least * (1 - 1e-12) or hours == 0:
            return f"{hours / float(_UNITS[symbol].size):.6g} {symbol}"
    return f"{hours * 3.6e9:.6g} us"
