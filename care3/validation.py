"""Recompute the published figures that fixtures/published/*.toml list.

Each file has a `source`, and `[[cases]]` that are solved once each:

    [[cases]]
    name = "SIFT 1a, 10 + 5"
    deck = "sift-1a.toml"             # in fixtures/
    set = { processors = 10 }         # optional, as are time and options
    time = "10 h"
    options = { classic = 50 }        # the keywords of care3.solve
    figures = [{ name = "Table 3.2", published = 2.486e-8, tolerance = 1e-3 }]

A figure reads the `field` (the unreliability by default; a measure's name serves too) at the time
`at` (the end by default; between reported times, linearly). With `detail` it reads that column of
the table's rows that match `where`, summed; without a field, it counts those rows. A `factor`
multiplies what is read. A printed figure that cannot be reproduced has a `note` that says why, and
`expected`, an independent value to which the tolerance then applies.
"""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from care3.api import solve
from care3.examples import FIXTURES
from care3.result import Result
from shared.binding import bind
from shared.model import Model


@dataclass(frozen=True)
class Figure:
    source: str
    case: str
    name: str
    ours: float
    published: float
    expected: float
    """The published value, unless a note says why not."""
    tolerance: float
    note: str

    @property
    def difference(self) -> float:
        """Relative to the published value."""
        return _relative(self.ours, self.published)

    @property
    def holds(self) -> bool:
        return abs(_relative(self.ours, self.expected)) <= self.tolerance


def published_files() -> list[Path]:
    return sorted((FIXTURES / "published").glob("*.toml"))


def recompute(path: Path) -> Iterator[Figure]:
    listing = tomllib.loads(path.read_text("utf-8"))
    for case in listing["cases"]:
        result = solve(
            FIXTURES / case["deck"],
            settings=case.get("set"),
            time=case.get("time"),
            **case.get("options", {}),
        )
        for figure in case["figures"]:
            yield Figure(
                listing["source"],
                case["name"],
                figure.get("name", ""),
                _read(result, figure) * figure.get("factor", 1),
                figure["published"],
                figure.get("expected", figure["published"]),
                figure["tolerance"],
                figure.get("note", ""),
            )


def _relative(ours: float, theirs: float) -> float:
    return (ours - theirs) / theirs if theirs else ours


def _read(result: Result, figure: Mapping[str, Any]) -> float:
    fields = result.to_dict()
    if "detail" in figure:
        where = figure.get("where", {}).items()
        rows = [row for row in fields["details"][figure["detail"]] if where <= row.items()]
        return float(sum(row[figure["field"]] if "field" in figure else 1 for row in rows))
    field = figure.get("field", "unreliability")
    curve = fields["measures"].get(field) or fields[field]
    if "at" not in figure:
        return float(curve[-1])
    return float(np.interp(bind(Model(), time=figure["at"]).end, result.time, curve))
