"""The lines of a deck without their sequence numbers, and what is found wrong on them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from carein.draft import Place, SourceFile
from shared.errors import InputError, Problem

_DATA_COLUMNS, _CARD_COLUMNS = 72, 80
_SEQUENCE_FIELD = re.compile(r" *(?:[A-Za-z][A-Za-z0-9]* *)?[0-9]+")
_ZERO_FILLED = re.compile(r"(?:[A-Za-z][A-Za-z0-9]*)?0[0-9]{2,}")


@dataclass(frozen=True)
class Card:
    file: str
    line: int
    text: str
    data: str
    """The text without its sequence number."""

    def place(self, offset: int | None = None) -> Place:
        return Place(self.file, self.line, self.text, None if offset is None else offset + 1)


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def error(self, place: Place, message: str, hint: str = "") -> None:
        self.errors.append(Problem(message, hint=hint, **place._asdict()))

    def warn(self, place: Place, message: str, hint: str = "") -> None:
        self.warnings.append(Problem(message, hint=hint, **place._asdict()))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(sorted(dict.fromkeys(self.errors), key=lambda p: p.line or 0))


def cards_of(file: SourceFile) -> list[Card]:
    """A line may also run past column 72 with data, which must never be cut off."""
    lines = [line.expandtabs().rstrip() for line in file.text.split("\n")]
    ends = Counter(len(line) for line in lines if _stands_apart(line))
    numbered_width = next((width for width, count in ends.most_common(1) if count > 1), None)

    def data_of(line: str) -> str:
        in_step = len(line) == numbered_width and _has_sequence_field(line)
        return line[:_DATA_COLUMNS].rstrip() if in_step or _is_plainly_numbered(line) else line

    return [Card(str(file.path), n, line, data_of(line)) for n, line in enumerate(lines, start=1)]


def _has_sequence_field(line: str) -> bool:
    return len(line) <= _CARD_COLUMNS and bool(_SEQUENCE_FIELD.fullmatch(line[_DATA_COLUMNS:]))


def _stands_apart(line: str) -> bool:
    return _has_sequence_field(line) and line[_DATA_COLUMNS - 8 : _DATA_COLUMNS].isspace()


def _is_plainly_numbered(line: str) -> bool:
    """No value is written with a label or zeros in front, nor so far from all else."""
    if len(line) != _CARD_COLUMNS:
        return False
    filled = _ZERO_FILLED.fullmatch(line[_DATA_COLUMNS:]) and line[_DATA_COLUMNS - 1] in " ,$"
    return bool(filled) or _stands_apart(line)
