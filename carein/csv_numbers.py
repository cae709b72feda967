"""The numbers in a CSV file, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from shared.errors import InputError
from shared.units import find_unit, read_unit

_QUANTITY = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '\u00a0\u202f](?=[0-9]{3}))*)"
    r"(?:[eEdD](?P<exponent>[-+\u2212]?[0-9]{1,3}))?\s*(?P<unit>/?\s*[^\W\d][^\d]{0,20})?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234: thousands, or three decimals."""
_NAMES = {".": "point", ",": "comma"}


class Notation(NamedTuple):
    mark: str | None
    """The decimal mark, or None where nothing settles it."""
    has_thousands: bool = False
    """Whether the other mark is seen to set off thousands."""


def _match(cell: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(cell) if len(cell) < 400 else None


def is_quantity(cell: str) -> bool:
    """A number, perhaps with its unit. The heading 1/h is a unit alone."""
    found = _match(cell)
    if found is None or re.fullmatch(r"1\s*/\s*\w+", cell):
        return False
    unit = (found["unit"] or "").removeprefix("per ").strip("/ ")
    return not unit or find_unit(unit) is not None


def notation_of(cells: Iterable[str], delimiter: str) -> Notation:
    """What the file's unambiguous numbers show."""
    mark, doubtful = None, set()
    for found in filter(None, map(_match, cells)):
        marks = re.findall("[.,]", found["digits"])
        if len(marks) > 1:
            return Notation(mark or ("," if marks[0] == "." else "."), has_thousands=True)
        if marks and (found["exponent"] or not _GROUPED.fullmatch(found["digits"])):
            mark = mark or marks[0]
        doubtful.update(marks)
    points_only = doubtful <= {"."} and (delimiter != ";" or not doubtful)
    return Notation(mark or ("." if points_only else None))


def read_cell(cell: str, notation: Notation, size: Decimal | None) -> float | str:
    """A cell in hours or per hour, its column's unit being `size`. One with a unit stays text."""
    found = _match(cell)
    if found is None:
        raise InputError(f'"{cell[:60]}" is not a number' if cell else "a cell is empty")
    text = f"{found['sign']}{_plain_digits(found['digits'], notation)}e{found['exponent'] or 0}"
    number = Decimal(text.replace("\u2212", "-"))
    if found["unit"]:
        if not is_quantity(cell) and not re.fullmatch(r"1\s*/\s*\w+", cell):
            read_unit(found["unit"].strip("/ "))
        return f"{number} {found['unit']}"
    scaled = number * (size or 1)
    # Past the range of a float it stays text, to be refused by the limit that it breaks.
    return float(scaled) if not scaled or abs(scaled.adjusted()) < 300 else str(scaled)


def _plain_digits(digits: str, notation: Notation) -> str:
    mark, has_thousands = notation
    if _GROUPED.fullmatch(digits) and not has_thousands and (mark is None or mark not in digits):
        message = f"{digits} is ambiguous: it may have three decimals, or be in thousands"
        plain = re.sub("[.,]", "", digits)
        raise InputError(message, hint=f"write {digits}0 for the first, or {plain} for the second")
    mark = mark or "."
    whole, _, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}(?:\D[0-9]{3})+", whole)
    if not grouped or not re.fullmatch("[0-9]*", fraction):
        message = f"{digits} does not read as a number with a decimal {_NAMES[mark]}"
        raise InputError(message, hint="use one decimal mark throughout the file")
    return re.sub(r"\D", "", whole) + f".{fraction}"
