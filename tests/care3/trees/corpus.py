"""The public Galileo and Open-PSA files, which are found through CARE3_CORPUS."""

import csv
import os
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    files: list[Path]
    time: float | None
    unreliability: float
    tolerance: float
    depends_on_order: bool
    """Then `unreliability` is that of the best order."""

    @property
    def name(self):
        return self.files[0].name


def cases(kind):
    if "CARE3_CORPUS" not in os.environ:
        return []
    folder = Path(os.environ["CARE3_CORPUS"]) / kind
    with (folder / "expected.tsv").open(newline="") as table:
        return [
            Case(
                [folder / name for name in row["files"].split()],
                float(row["time"]) if row["time"] else None,
                float(row["unreliability"]),
                float(row["tolerance"]),
                "depends on the order" in (row["note"] or ""),
            )
            for row in csv.DictReader(table, delimiter="\t")
        ]
