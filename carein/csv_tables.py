"""Columns of times and rates from a CSV file, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from carein.csv_headers import Column, Heading, choose_columns, is_unit, read_heading
from carein.csv_numbers import is_quantity, notation_of, read_cell
from carein.draft import Place, SourceFile
from carein.sources import file_error
from shared.errors import InputError, Problem
from shared.units import find_unit

MAX_ROWS = 100_000
_MAX_PROBLEMS = 100
_SAMPLED_LINES = 200
_MAX_ROWS_ABOVE = 100
_NO_UNIT = ("", "-")
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|mean|average|avg|median|min|max|count|sd|std)\W*")


class _Row(NamedTuple):
    place: Place
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def problem(self, message: str, hint: str = "") -> Problem:
        return Problem(message, hint=hint, **self.place._asdict())


@dataclass(frozen=True)
class Readings:
    rows: list[list[float | str]]
    """In hours or per hour; or as text, where a cell has its own unit."""
    places: list[Place]
    warnings: list[Problem]


def read_columns(file: SourceFile, columns: Sequence[Column]) -> Readings:
    delimiter = _delimiter(file.text, len(columns))
    everything = _rows(file, delimiter)
    header, rows = _split_at_header(everything, columns)
    if not rows:
        wanted = " and ".join(f"a {column.name}" for column in columns)
        raise file_error(file.path, f"no row holds {wanted}")
    try:
        indices = choose_columns(header.cells if header else [], _filled(rows), columns)
        labels = [header.cell(index) if header else "" for index in indices]
        headings = [read_heading(*pair) for pair in zip(labels, columns, strict=True)]
        bare = [any(row.cell(index)[-1:].isdigit() for row in rows) for index in indices]
        doubts = _doubts(headings, bare)
    except InputError as error:
        (problem,) = error.problems
        raise InputError([(header or rows[0]).problem(problem.message, problem.hint)]) from None
    width = len(header.cells) if header else max(indices) + 1
    values = _values(rows, dict(zip(indices, headings, strict=True)), width, delimiter)
    warnings = [(header or rows[0]).problem(*doubt) for doubt in doubts]
    if any(bare) and all(heading.size is None for heading in headings):
        warnings += _units_in_titles(row for row in everything[: -len(rows)] if row is not header)
    return Readings(values, [row.place for row in rows], warnings)


def _delimiter(text: str, wanted: int) -> str:
    """Judge by the lines that hold numbers, because a title may hold anything."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1]
    unquoted = re.sub(r'"[^"\n]*"', '""', text)
    lines = [line for line in unquoted.split("\n") if line.strip(" \t") and line[0] != "#"]
    data = [line for line in lines[-_SAMPLED_LINES:] if re.search(r'\d|""', line)] or lines
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.strip() for line in data) > len(data):
            return delimiter
    spaced = sum(bool(re.fullmatch(r"\s*[\d.][\d.,eE+-]* +[\d.][\d.,eE+-]*\s*", s)) for s in data)
    if wanted > 1 and 2 * spaced > len(data) and not re.search(r"\d, ", data[-1]):
        return " "
    # One column, under a heading with no comma in it: its commas are decimal marks.
    headings = [line for line in lines if not re.fullmatch(r'[\d\s.,eE+"-]*', line)]
    is_single = wanted == 1 and headings and "," not in headings[-1]
    return ";" if is_single and not re.search(r"\d, ", data[-1]) and "," in "".join(data) else ","


def _rows(file: SourceFile, delimiter: str) -> list[_Row]:
    lines = file.text.split("\n")
    text = file.text
    if delimiter == " ":
        text, delimiter = "\n".join(map(_tabbed, lines)), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[_Row] = []
    line = 1
    try:
        for record in reader:
            place = Place(str(file.path), line, lines[line - 1])
            cells = [cell.strip().strip("\u200b\ufeff") for cell in record]
            if reader.line_num > line and re.search(r"\n[\s\d.]*\d", "".join(record)):
                raise csv.Error("a quote is not closed")
            line = reader.line_num + 1
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (rows and re.match(r"#(?:\s|#|$)", cells[0]) and len(cells) == 1):
                rows.append(_Row(place, cells))
            if len(rows) > MAX_ROWS:
                raise file_error(file.path, f"there are more rows than the limit of {MAX_ROWS}")
    except (csv.Error, ValueError) as error:
        problem = Problem(f"not valid CSV: {error}", file=str(file.path), line=line)
        raise InputError([problem]) from None
    return rows


def _tabbed(line: str) -> str:
    """Columns set apart by spaces. A unit in brackets stays with the word before it."""
    return re.sub(r" +(?![ (\[])", "\t", line.strip().removeprefix("#").strip())


def _split_at_header(rows: list[_Row], columns: Sequence[Column]) -> tuple[_Row | None, list[_Row]]:
    """Titles may stand above the header. Every row below it must be data."""
    counts = (sum(map(is_quantity, row.cells)) for row in rows)
    first = next((index for index, count in enumerate(counts) if count >= len(columns)), len(rows))
    above = [
        row
        for row in rows[: min(first, _MAX_ROWS_ABOVE)]
        if not any(map(_looks_like_data, row.cells))
    ]
    named = [row for row in above if any(c.fits(cell) for c in columns for cell in row.cells)]
    wide = [row for row in named or above if len(row.cells) >= len(columns)]
    if not wide:
        return None, rows[rows.index(above[-1]) + 1 if above else 0 :]
    header, position = wide[-1], rows.index(wide[-1])
    if position > 0 and all(is_unit(cell) or cell in _NO_UNIT for cell in header.cells):
        header = _with_units(rows[position - 1], header)
    return header, rows[position + 1 :] if first < len(rows) else []


def _with_units(names: _Row, units: _Row) -> _Row:
    """A header in two rows, where the upper is no mere title."""
    if len(names.cells) < len(units.cells):
        return units
    labels = []
    for index, name in enumerate(names.cells):
        unit = units.cell(index).strip("()[]")
        is_new = unit not in _NO_UNIT and f"({unit})" not in name and f"[{unit}]" not in name
        labels.append(f"{name} ({unit})" if is_new else name)
    return _Row(units.place, labels)


def _looks_like_data(cell: str) -> bool:
    """So that a mistyped first reading is never taken for a heading."""
    return is_quantity(cell) or (cell[:1].isdigit() and not is_unit(cell))


def _filled(rows: list[_Row]) -> list[int]:
    return sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})


def _doubts(headings: list[Heading], bare: list[bool]) -> list[tuple[str, str]]:
    """Refuse bare numbers whose unit is in real doubt. Return warnings for lesser doubts."""
    in_hours = all(h.size in (None, Decimal(1)) for h in headings)
    doubts = []
    for heading, has_bare in zip(headings, bare, strict=True):
        column = heading.column
        if heading.size is not None or not has_bare:
            continue
        hint = f"give it in the header, as in {column.example}"
        if column.needs_unit or not in_hours:
            raise InputError(f"the {column.name} has no unit", hint=hint)
        if not heading.is_plain:
            doubts.append((f'"{heading.label}" names no unit, so hours are assumed', hint))
    return doubts


def _units_in_titles(titles: Iterable[_Row]) -> Iterator[Problem]:
    for row in titles:
        for word in re.findall(r"[^\W\d_]{2,}", row.place.text):
            if (unit := find_unit(word)) and unit.size != 1:
                message = f"a title speaks of {word}, but without a unit the columns are in hours"
                yield row.problem(message, "give the units in the header")
                break


def _values(
    rows: list[_Row], headings: dict[int, Heading], width: int, delimiter: str
) -> list[list[float | str]]:
    notation = notation_of((row.cell(index) for row in rows for index in headings), delimiter)
    values, problems = [], []
    for row in rows:
        try:
            _check_row(row, width)
            values.append([read_cell(row.cell(i), notation, h.size) for i, h in headings.items()])
        except InputError as error:
            problems += [row.problem(each.message, each.hint) for each in error.problems]
            if len(problems) >= _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(problems)
    return values


def _check_row(row: _Row, width: int) -> None:
    if len(row.cells) > width:
        message = f"this row has {len(row.cells)} cells, but the table has {width} columns"
        raise InputError(message, hint="with decimal commas, put semicolons between the cells")
    if _SUMMARY.fullmatch(next(filter(None, row.cells)).lower()):
        raise InputError("this row is a summary, not a reading", hint="remove it")
